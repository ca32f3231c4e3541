"""`load` and `info` on a catalogue in many files, most of which these tests cut from one file themselves."""

import shutil

import h5py
import isohalo
import numpy as np
import pytest
from support import datasets

COUNTS = {"Ngroups": "Group", "Nsubhalos": "Subhalo", "Nsubgroups": "Subhalo", "Nids": "IDs"}


def part(folder, k):
    return folder / "groups_007" / f"fof_subhalo_tab_007.{k}.hdf5"


def cut(whole, folder, omit_empty=False):
    """Three files. Each table is cut at its own rows, and the first file has no subhalo."""
    (folder / "groups_007").mkdir(parents=True)
    with h5py.File(whole) as source:
        for k in range(3):
            with h5py.File(part(folder, k), "w") as file:
                rows = {}
                for table, group in source.items():
                    file.create_group(table).attrs.update(group.attrs)
                    for name, dataset in group.items():
                        size = len(dataset)
                        edges = [0, 0 if table == "Subhalo" else len(table), size // 2, size]
                        rows[table] = edges[k + 1] - edges[k]
                        if rows[table] or not omit_empty:
                            file[table][name] = dataset[edges[k] : edges[k + 1]]
                            file[table][name].attrs.update(dataset.attrs)
                file["Header"].attrs.update({f"{name}_ThisFile": rows[table] for name, table in COUNTS.items()})
                file["Header"].attrs["NumFiles"] = file["Group"].attrs["NTask"] = 3
    return folder


@pytest.fixture(scope="module")
def whole(module_cli, example):
    module_cli("find", example, "--device", "cpu", "--particles", "-o", "whole.hdf5")
    return module_cli.folder / "whole.hdf5"


@pytest.fixture
def output(whole, tmp_path):
    return cut(whole, tmp_path / "output")


@pytest.mark.parametrize("path", ["groups_007/fof_subhalo_tab_007.2.hdf5", "groups_007", "."])
def test_any_file_or_folder_gives_the_whole(cli, whole, output, path):
    loaded, expected = isohalo.load(output / path), datasets(whole)
    assert set(expected) - set(loaded) == {"Subhalo/SubhaloGrNr", "Subhalo/SubhaloParent"}
    for name, values in loaded.items():
        np.testing.assert_array_equal(values, expected[name], strict=True)
    assert loaded.header == isohalo.load(whole).header
    described, single = cli.json("info", output / path), cli.json("info", whole)
    assert (described["files"], single["files"]) == (3, 1)
    assert [described[key] for key in ("groups", "subhalos", "columns")] == [
        single[key] for key in ("groups", "subhalos", "columns")
    ]


def test_a_set_of_the_command_is_read_and_two_files_that_changed_places_are_not(cli, example, whole):
    cli("find", example, "--device", "cpu", "--particles", "--files", 4, "-o", "output")
    loaded, expected = isohalo.load(cli.folder / "output"), isohalo.load(whole)
    assert (loaded, loaded.header) == (expected, expected.header)
    _, one, two, _ = sorted(cli.folder.glob("output/groups_*/*"))
    spare = one.rename(cli.folder / "spare")
    two.rename(one)
    spare.rename(two)
    assert f"{one.name}: it was written as part 2" in cli("info", "output", code=2).stderr


def test_a_file_may_leave_out_an_empty_table_as_gadget_does(whole, tmp_path):
    assert isohalo.load(cut(whole, tmp_path / "output", omit_empty=True)) == isohalo.load(whole)


def test_the_parts_are_saved_as_one_file(whole, output):
    isohalo.load(output).save(output / "saved.hdf5")
    assert isohalo.load(output / "saved.hdf5") == isohalo.load(whole)
    with h5py.File(output / "saved.hdf5") as file:
        assert file["Header"].attrs["NumFiles"] == file["Group"].attrs["NTask"] == 1


def test_chosen_columns_are_read_without_the_others(whole, output):
    with h5py.File(part(output, 1), "r+") as file:
        shape = file["IDs/ID"].shape
        del file["IDs/ID"]
        file.create_dataset("IDs/ID", shape, "u8", external=[(str(output / "absent"), 0, 8 * shape[0])])
    with pytest.raises(isohalo.InputError, match="/IDs/ID"):
        isohalo.load(output)
    full = isohalo.load(whole)
    some = isohalo.load(output, columns=["GroupPos", "Subhalo/SubhaloGrNr", "IsoDen/"])
    assert set(some) == {"Group/GroupPos", "Subhalo/SubhaloGroupNr", *(f"IsoDen/{name}" for name in full.tree)}
    assert all(np.array_equal(values, full[name]) for name, values in some.items())
    assert list(isohalo.load(whole, "GroupMass")) == ["Group/GroupMass"]
    none = isohalo.load(output, columns=[])
    assert (len(none), none.group_count, none.subhalo_count) == (0, full.group_count, full.subhalo_count)


@pytest.mark.parametrize(("name", "words"), [("GroupMas", "no column GroupMas"), ("ID", "IDs/ID or Particles/ID")])
def test_a_name_that_is_not_one_column_is_refused(output, name, words):
    with pytest.raises(isohalo.InputError, match=words):
        isohalo.load(output, columns=[name])


def replace(file, name, values):
    del file[name]
    file[name] = values


DAMAGE = {
    "its Time is 0.5": lambda file: file["Header"].attrs.update(Time=0.5),
    "its MinSize is 20": lambda file: file["Parameters"].attrs.update(MinSize=20),
    "lacks the column Group/GroupMass": lambda file: file.pop("Group/GroupMass"),
    "rows, but its table has": lambda file: replace(file, "Group/GroupMass", file["Group/GroupMass"][1:]),
    "differs in type": lambda file: replace(file, "Group/GroupLen", file["Group/GroupLen"][()].astype("f8")),
}


@pytest.mark.parametrize("k", [0, 2])
@pytest.mark.parametrize("words", DAMAGE)
def test_a_foreign_or_damaged_part_is_named(output, words, k):
    with h5py.File(part(output, k), "r+") as file:
        DAMAGE[words](file)
    with pytest.raises(isohalo.InputError, match=words) as refusal:
        isohalo.load(part(output, 1))
    assert str(part(output, k)) in str(refusal.value)


def test_a_missing_or_repeated_part_is_refused(cli, output):
    part(output, 0).unlink()
    assert f"{part(output, 0)}: this part is missing" in cli("info", output, code=2).stderr
    shutil.copy(part(output, 1), part(output, 0))
    with pytest.raises(isohalo.InputError, match="there twice"):
        isohalo.load(output)


def test_a_folder_must_hold_one_catalogue_and_a_snapshot_comes_first(cli, example, output):
    shutil.copy(example, output)
    assert cli.json("info", output)["kind"] == "snapshot"
    shutil.copytree(output / "groups_007", output / "groups_008")
    with pytest.raises(isohalo.InputError, match="several catalogues, such as groups_007/.* and groups_008/"):
        isohalo.load(output)
