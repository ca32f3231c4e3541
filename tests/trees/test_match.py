"""`isohalo match`, on pairs that are known by construction."""

import os

import h5py
import isohalo
import numpy as np
import pytest
from support import datasets


def write_catalogue(path, groups):
    """A group is a list of subhalos' IDs, and last its unbound ones. IDs over 1000 are gas."""
    subhalos = [(row, np.array(ids)) for row, group in enumerate(groups) for ids in group[:-1]]
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs["Ngroups_Total"] = len(groups)
        file["IDs/ID"] = np.array([each for group in groups for ids in group for each in ids], np.uint64)
        file["Group/GroupLen"] = np.array([sum(map(len, group)) for group in groups], np.int64)
        file["Subhalo/SubhaloGroupNr"] = np.array([row for row, _ in subhalos], np.int64)
        file["Subhalo/SubhaloLen"] = np.array([len(ids) for _, ids in subhalos], np.int64)
        counts = [[np.sum(ids > 1000), np.sum(ids <= 1000)] for _, ids in subhalos]
        file["Subhalo/SubhaloLenType"] = np.array(counts, np.int64).reshape(-1, 2)


def span(first, end):
    return list(range(first, end))


def match(cli, a, b):
    cli("match", a, b, "-o", "match.hdf5", "--force")
    return {name.removeprefix("Match/"): values for name, values in datasets(cli.folder / "match.hdf5").items()}


def test_cores_decide(cli):
    write_catalogue(
        cli.folder / "a.hdf5",
        [
            # A host whose centre is all gas. It has taken most of one satellite, and another has survived.
            [span(2000, 2300) + span(0, 300) + span(320, 400), span(300, 320), span(400, 430), []],
            [[*span(500, 530), 650], []],  # shares one stray particle with a halo that A lacks
            [span(700, 730) + [3000] * 40, []],  # has gas with one ID
            [span(800, 830) + span(860, 880), []],  # the merger of two, with the core of the smaller
        ],
    )
    write_catalogue(
        cli.folder / "b.hdf5",
        [
            [span(830, 900), span(800, 830), []],
            [span(0, 300) + span(400, 430), span(300, 400), []],
            [span(650, 680), []],
            [span(700, 730), [3000] * 40, []],
        ],
    )
    found, back = match(cli, "a.hdf5", "b.hdf5"), match(cli, "b.hdf5", "a.hdf5")
    assert found["AToB"].tolist() == [2, 3, -1, -1, 5, 1]
    assert found["BToA"].tolist() == [-1, 5, 0, 1, -1, 4, -1]
    assert found["SharedAToB"].tolist() == [300, 20, 0, 0, 30, 30]
    harmonic = np.cumsum(1 / np.arange(1, 101))
    assert found["MeritAToB"][[1, 4]] == pytest.approx([np.sqrt(harmonic[19] / harmonic[99]), 1])
    for name in ("", "Shared", "Merit"):
        np.testing.assert_array_equal(found[f"{name}AToB"], back[f"{name}BToA"])


def test_a_run_with_gas_against_its_dark_matter(cli, shared_data):
    with h5py.File(shared_data / "hydro32/snap.hdf5") as source, h5py.File(cli.folder / "dark.hdf5", "w") as dark:
        for name in ("Header", "Parameters", "PartType1"):
            source.copy(name, dark)
        header = dark["Header"].attrs
        for name in ("NumPart_ThisFile", "NumPart_Total"):
            header[name] = header[name] * (np.arange(len(header[name])) == 1)
        header["MassTable"] = header["MassTable"] * 0.308 / (0.308 - 0.0482)
    cli("find", shared_data / "hydro32/snap.hdf5", "--device", "cpu", "--files", 3, "-o", "hydro")
    cli("find", "dark.hdf5", "--device", "cpu", "-o", "b.hdf5")
    a, b = isohalo.load(cli.folder / "hydro"), isohalo.load(cli.folder / "b.hdf5")
    found = match(cli, "hydro/groups_000", "b.hdf5")
    rows = np.flatnonzero(found["AToB"] >= 0)
    np.testing.assert_array_equal(found["BToA"][found["AToB"][rows]], rows)
    assert np.sum(found["BToA"] >= 0) == len(rows) > 0.9 * b.subhalo_count
    apart = np.linalg.norm((a["SubhaloPos"][rows, None] - b["SubhaloPos"] + 5) % 10 - 5, axis=2)
    np.testing.assert_array_equal(apart.argmin(axis=1), found["AToB"][rows])
    assert a["SubhaloLenType"][0, 4] > 500 and np.any(a["SubhaloRankInGr"][rows] > 0)


def test_catalogues_that_cannot_be_matched(cli, example):
    write_catalogue(cli.folder / "a.hdf5", [[span(0, 30), []]])
    write_catalogue(cli.folder / "empty.hdf5", [])
    write_catalogue(cli.folder / "other.hdf5", [[span(30, 60), []]])
    write_catalogue(cli.folder / "short.hdf5", [[span(0, 30), []]])
    with h5py.File(cli.folder / "short.hdf5", "r+") as file:
        file["Subhalo/SubhaloLen"][0] = file["Group/GroupLen"][0] = 20
    cli("fof", example, "--device", "cpu", "-o", "groups.hdf5")
    before = sorted(os.listdir(cli.folder))
    for arguments, cause in [
        (["groups.hdf5"], "groups.hdf5: match needs subhalos"),
        ([example.with_name("groups_z0.hdf5")], "it has no /IDs/ID"),
        ([example], "is not a halo catalogue"),
        (["short.hdf5"], "short.hdf5: it is damaged"),
        (["other.hdf5", "-o", "empty.hdf5"], "give --force"),
        (["other.hdf5", "-o", "other.hdf5", "--force"], "is the input"),
    ]:
        assert cause in cli("match", "a.hdf5", *arguments, code=2).stderr
    assert sorted(os.listdir(cli.folder)) == before
    assert "same initial conditions" in cli("match", "a.hdf5", "other.hdf5").stderr
    found = match(cli, "a.hdf5", "empty.hdf5")
    assert (found["AToB"].tolist(), found["BToA"].tolist()) == ([-1], [])
