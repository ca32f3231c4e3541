"""Each kind of file that version 0.1.0 wrote opens whole, and a new file of that kind means the same."""

import csv

import h5py
import isohalo
import numpy as np
import pytest
from released import CATALOGUES, assert_whole_copy, attributes, layout, unpack
from support import datasets

AREPO_SPELLINGS = {"Subhalo/SubhaloGrNr", "Subhalo/SubhaloParent"}


@pytest.fixture(autouse=True)
def folder(cli):
    return unpack(cli.folder)


@pytest.mark.parametrize("name", CATALOGUES)
def test_python_opens_a_catalogue_whole(folder, name):
    catalogue, stored = isohalo.load(folder / name), datasets(folder / name)
    assert set(catalogue) == set(stored) - AREPO_SPELLINGS
    for column, values in catalogue.items():
        np.testing.assert_array_equal(values, stored[column], err_msg=column, strict=True)
    read = {"Header": catalogue.header, "Parameters": catalogue.parameters, "Run": catalogue.run}
    np.testing.assert_equal(read, {"Run": {}} | attributes(folder / name))
    assert len(catalogue.members(0)) == stored["Group/GroupLen"][0] > 400
    catalogue.save(folder / "again.hdf5")
    assert_whole_copy(folder / name, folder / "again.hdf5")


@pytest.mark.parametrize("name", CATALOGUES)
def test_info_lists_all_of_a_catalogue(cli, folder, name):
    info = cli.json("info", name)
    rows = {
        f"{table}/{key}": it["shape"][0] for table, columns in info["columns"].items() for key, it in columns.items()
    }
    assert rows == {key: len(values) for key, values in datasets(folder / name).items() if key not in AREPO_SPELLINGS}
    np.testing.assert_equal(info["attributes"], attributes(folder / name))


def test_a_later_format_is_refused(cli, folder):
    with h5py.File(folder / "find.hdf5", "r+") as file:
        file["Header"].attrs["FormatVersion"] = 1000
    assert "needs a newer isohalo" in cli("info", "find.hdf5", code=2).stderr


def assert_same_meaning(new, old, name):
    """Reals may move by rounding. Sums that cancel are held to the scale of their column."""
    if old.dtype.kind == "f":
        np.testing.assert_allclose(new, old, rtol=0, atol=1e-5 * np.abs(old).max(initial=0), err_msg=name)
    else:
        np.testing.assert_array_equal(new, old, err_msg=name)


@pytest.mark.parametrize("line", ["find", "fof", "stream --velocity --top 3 --cell 2"])
def test_a_new_catalogue_has_each_column_with_its_meaning(cli, folder, line):
    """Subhalos may be found otherwise, so of `find` only the first group counts, which has no satellite."""
    command, *options = line.split()
    cli(command, "mock.hdf5", "--particles", *options, "-o", "new.hdf5")
    assert layout(folder / f"{command}.hdf5") <= layout(folder / "new.hdf5")
    new, old = datasets(folder / "new.hdf5"), datasets(folder / f"{command}.hdf5")
    assert command != "find" or old["Group/GroupNsubs"][0] == 1
    first_group = {"Group": 1, "Subhalo": 1, "IDs": old["Group/GroupLen"][0]}
    for name, values in old.items():
        assert len(values) > 0 or (command != "find" and name.startswith("Subhalo/")), name
        rows = first_group.get(name.split("/")[0]) if command == "find" else None
        if name != "Particles/Subhalo":
            assert_same_meaning(new[name][:rows], values[:rows], name)


def test_new_exports_have_all_that_the_old_have(cli, folder):
    exports = {"--csv": "groups.csv", "--subhalo-csv": "subhalos.csv"}
    exports |= {"--sorted-snapshot": "sorted.hdf5", "--offsets": "offsets.hdf5"}
    cli("find", "mock.hdf5", *(word for flag, name in exports.items() for word in (flag, f"new_{name}")))
    for name in ("groups.csv", "subhalos.csv"):
        new, old = (next(csv.DictReader((folder / each).read_text().splitlines())) for each in (f"new_{name}", name))
        assert next(iter(new)) == next(iter(old))
        for column, text in old.items():
            assert float(new[column]) == pytest.approx(float(text), rel=1e-4), column
    for name in ("sorted.hdf5", "offsets.hdf5"):
        assert layout(folder / name) <= layout(folder / f"new_{name}")
        new = datasets(folder / f"new_{name}")
        for column, values in datasets(folder / name).items():
            np.testing.assert_array_equal(new[column][:1], values[:1], err_msg=column)


@pytest.mark.parametrize("name", ["mock.hdf5", "sorted.hdf5"])
def test_a_snapshot_opens_whole_and_gives_the_old_groups(cli, folder, name):
    snapshot, stored = isohalo.Snapshot(folder / name), datasets(folder / name)
    particles = snapshot.read()
    assert (snapshot.box, snapshot.time, snapshot.assumptions) == (8, 0.8, [])
    np.testing.assert_array_equal(particles.ids, stored["PartType1/ParticleIDs"])
    np.testing.assert_array_equal(particles.positions, stored["PartType1/Coordinates"])
    np.testing.assert_allclose(particles.velocities, np.sqrt(0.8) * stored["PartType1/Velocities"], rtol=1e-6)
    found, old = isohalo.find(folder / name, subhalos=False), datasets(folder / "fof.hdf5")
    for column in ("IDs/ID", "Group/GroupMass", "Group/GroupVel"):
        assert_same_meaning(found[column], old[column], column)


def test_the_offsets_slice_the_sorted_snapshot_into_what_python_calls_members(folder):
    catalogue, ids = isohalo.load(folder / "find.hdf5"), isohalo.Snapshot(folder / "sorted.hdf5").read().ids
    offsets = datasets(folder / "offsets.hdf5")
    for table, members in (("Group", catalogue.members), ("Subhalo", catalogue.subhalo_members)):
        assert len(offsets[f"{table}/SnapByType"]) == len(catalogue[f"{table}Len"]) >= 3
        for row, first in enumerate(offsets[f"{table}/SnapByType"][:, 1]):
            np.testing.assert_array_equal(ids[first:][: catalogue[f"{table}Len"][row]], members(row))


def test_a_new_mock_has_the_old_truth(cli, folder):
    lone = "nfw count=500 at=6,6,6 velocity=300,0,0"
    cli("mock", "--object", lone, "-n", 1500, "--box", 8, "--scale-factor", 0.8, "-o", "new.hdf5")
    assert layout(folder / "mock.hdf5") <= layout(folder / "new.hdf5")
    new, old = (datasets(folder / name) for name in ("new.hdf5", "mock.hdf5"))
    truth = [name for name in old if name.startswith("Truth/")]
    assert len(truth) == 15
    for name in truth:
        assert_same_meaning(new[name], old[name][:1], name)


def tracks_of_the_planted_halos(history, folder):
    """For each frame, the track of the subhalo that holds most of each object of the mock."""
    truth = datasets(folder / "series/snapshot_000.hdf5")
    spans = zip(truth["Truth/FirstID"].tolist(), truth["Truth/Len"].tolist(), strict=True)
    planted = [range(first, first + count) for first, count in spans]
    tracks = []
    for frame in (history[i] for i in range(len(history))):
        members = [frame.subhalo_members(row) for row in range(frame.subhalo_count)]
        rows = [np.argmax([np.isin(ids, each).sum() for ids in members]) for each in planted]
        tracks.append(frame["SubhaloTrackID"][rows].tolist())
    return tracks


@pytest.mark.parametrize(("trees", "frames"), [("finished", 3), ("finished", 5), ("half_done", 5)])
def test_a_folder_of_trees_is_resumed_or_extended(cli, folder, trees, frames):
    assert (folder / trees / ".isohalo-drafts").is_dir() == (trees == "half_done")
    before = [datasets(path) for path in isohalo.History(folder / trees).paths]
    old_names = (folder / trees / "out_0.list").read_text().splitlines()[0].split()
    snapshots = sorted((folder / "series").iterdir())[:frames]
    assert cli.json("track", *snapshots, "--full-every", 2, "-o", trees)["counts"]["frames_resumed"] == len(before) == 3

    history = isohalo.History(folder / trees)
    for number, stored in enumerate(before):
        now = datasets(history.paths[number])
        for name, values in stored.items():
            if (name, number) != ("Subhalo/SubhaloDescendant", 2):  # the last old frame now leads on
                np.testing.assert_array_equal(now[name], values, err_msg=name, strict=True)
    assert tracks_of_the_planted_halos(history, folder) == [[0, 1, 2]] * frames
    for row in range(3):
        assert [frame for frame, _ in history.main_branch(row)] == list(range(frames))
    last_list = (folder / trees / f"out_{frames - 1}.list").read_text().splitlines()
    assert last_list[0].split()[: len(old_names)] == old_names
    assert len(np.loadtxt(folder / trees / "DescScales.txt")) == frames
