"""--csv, --subhalo-csv and --sorted-snapshot."""

import csv

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets


@pytest.mark.slow_sanitized
@pytest.mark.parametrize(("option", "table"), [("--csv", "Group"), ("--subhalo-csv", "Subhalo")])
def test_csv_has_every_column_to_the_last_bit(cli, example, option, table):
    cli("find", example, "-o", "out.hdf5", option, "table.csv")
    with open(cli.folder / "table.csv") as file:
        columns = {name: values for name, *values in zip(*csv.reader(file), strict=True)}
    found = datasets(cli.folder / "out.hdf5")
    assert columns.pop(f"{table}Nr") == [str(row) for row in range(len(found[f"{table}/{table}Len"]))]
    for path, values in found.items():
        group, name = path.split("/")
        if group != table or name in ("SubhaloGrNr", "SubhaloParent"):
            continue
        width = values.shape[1] if values.ndim == 2 else 1
        endings = [""] if width == 1 else ["_x", "_y", "_z"] if width == 3 else [f"_{i}" for i in range(width)]
        read = np.array([columns.pop(name + ending) for ending in endings]).astype(values.dtype)
        np.testing.assert_array_equal(read.T.reshape(values.shape), values, err_msg=name)
    assert columns == {}


def test_csv_of_no_groups_is_its_heading(cli, example):
    cli("fof", example, "--min-size", 10**6, "--csv", "table.csv", "--sorted-snapshot", "sorted.hdf5")
    (heading,) = (cli.folder / "table.csv").read_text().splitlines()
    assert "GroupMass" in heading.split(",")


def write_two_types_in_two_parts(example, folder):
    """The example, shuffled, with a third of it as gas that has a field of its own, and with every ID used twice."""
    with h5py.File(example) as source:
        order = np.random.default_rng(1).permutation(32768)
        fields = {name: dataset[()][order] for name, dataset in source["PartType1"].items()}
        fields["ParticleIDs"] = np.arange(32768, dtype=np.uint32) // 2
        fields["Row"] = np.arange(32768)
        starts = {0: (0, 4000, 11000), 1: (11000, 20000, 32768)}
        for part in (0, 1):
            with h5py.File(folder / f"snap_005.{part}.hdf5", "w") as file:
                for group in ("Header", "Parameters"):
                    source.copy(group, file)
                header = file["Header"].attrs
                header["NumFilesPerSnapshot"] = 2
                header["MassTable"] = [1, 4, 0, 0, 0, 0]
                header["NumPart_Total"] = [11000, 21768, 0, 0, 0, 0]
                header["NumPart_ThisFile"] = [s[part + 1] - s[part] for s in starts.values()] + [0] * 4
                for kind, start in starts.items():
                    for name, values in fields.items():
                        file[f"PartType{kind}/{name}"] = values[start[part] : start[part + 1]]
                    file[f"PartType{kind}/Row"].attrs["meaning"] = "the row in the input"
    return fields


@pytest.mark.parametrize("command", ["fof", pytest.param("find", marks=pytest.mark.slow_sanitized)])
def test_offsets_slice_the_sorted_snapshot_into_members(cli, example, command):
    fields = write_two_types_in_two_parts(example, cli.folder)
    cli(command, "snap_005.1.hdf5", "-o", "out.hdf5", "--particles", "--sorted-snapshot", "sorted.hdf5")
    found, copy = datasets(cli.folder / "out.hdf5"), datasets(cli.folder / "sorted.hdf5")
    assert sorted([*copy["PartType0/Row"], *copy["PartType1/Row"]]) == list(range(32768))
    for kind in (0, 1):
        rows = copy[f"PartType{kind}/Row"]
        for name, values in fields.items():
            np.testing.assert_array_equal(copy[f"PartType{kind}/{name}"], values[rows], strict=True)
        for table in ["Group", "Subhalo"] if command == "find" else ["Group"]:
            expected = np.full(len(rows), -1)
            starts, lengths = (found[f"{table}/{table}{name}Type"][:, kind] for name in ("Offset", "Len"))
            assert lengths.sum() > 1000
            for halo, (start, length) in enumerate(zip(starts, lengths, strict=True)):
                expected[start : start + length] = halo
            np.testing.assert_array_equal(found[f"Particles/{table}"][rows], expected)
        # Particles that the catalogue cannot tell apart keep their input order, as do those in no group.
        labels = np.array([found[f"Particles/{name}"][rows] for name in ("Group", table, "ID")], dtype=np.int64)
        labels[2, labels[0] < 0] = 0
        order = np.lexsort(labels)
        alike = (np.diff(labels[:, order]) == 0).all(axis=0)
        assert (alike & (labels[0, order[1:]] >= 0)).sum() > 10
        assert (np.diff(rows[order])[alike] > 0).all()
    with h5py.File(cli.folder / "sorted.hdf5") as file:
        assert file["PartType0/Row"].attrs["meaning"] == "the row in the input"
    assert cli.json("info", "sorted.hdf5")["type_counts"][:2] == [11000, 21768]


@pytest.mark.slow_sanitized
@pytest.mark.parametrize("name", ["series/snapshot_004.hdf5", "formats/snap_z0_format2_gadget2header"])
def test_the_sorted_snapshot_gives_the_same_catalogue(cli, shared_data, name):
    snapshot = shared_data / "box32" / name
    cli("find", snapshot, "-o", "plain.hdf5")
    cli("find", snapshot, "-o", "first.hdf5", "--sorted-snapshot", "sorted.hdf5")
    cli("find", "sorted.hdf5", "-o", "second.hdf5")
    assert_same_catalogue(cli.folder / "plain.hdf5", cli.folder / "first.hdf5")
    assert_same_catalogue(cli.folder / "plain.hdf5", cli.folder / "second.hdf5")
    members = datasets(cli.folder / "first.hdf5")["IDs/ID"]
    np.testing.assert_array_equal(
        datasets(cli.folder / "sorted.hdf5")["PartType1/ParticleIDs"][: len(members)], members
    )


def test_a_converted_snapshot_keeps_the_meaning_of_its_numbers(cli):
    (cli.folder / "points.csv").write_text("x,y,z,vx,vy,vz,mass\n1,2,3,10,20,30,5\n4,5,6,40,50,60,7\n")
    options = [
        "--box",
        10,
        "--scale-factor",
        0.25,
        "--hubble-param",
        0.5,
        "--length-unit",
        "Mpc",
        "--mass-unit",
        "Msun",
    ]
    cli("fof", "points.csv", *options, "--sorted-snapshot", "sorted.hdf5")
    copy = datasets(cli.folder / "sorted.hdf5")
    assert copy["PartType1/Velocities"].tolist() == [[20, 40, 60], [80, 100, 120]], "peculiar / sqrt(a)"
    assert copy["PartType1/Masses"].tolist() == [5, 7]
    before, after = cli.json("info", "points.csv", *options), cli.json("info", "sorted.hdf5")
    assert after["cosmology"] == before["cosmology"]
    assert after["units"]["per_h"]
    assert after["units"]["length_in_cm"] / 0.5 == before["units"]["length_in_cm"]
    assert after["units"]["gravity"] == before["units"]["gravity"]
    assert after["units"]["hubble_constant"] == before["units"]["hubble_constant"]
