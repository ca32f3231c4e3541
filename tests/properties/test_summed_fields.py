"""A field that is read by name reaches its column, whatever way the particles take."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets


@pytest.fixture(scope="module")
def with_gas(module_cli, example):
    """A quarter of the example's box, with every third particle made gas. Some rates are negative."""
    path = module_cli.folder / "gas.hdf5"
    with h5py.File(example) as source, h5py.File(path, "w") as file:
        for name in ("Header", "Parameters"):
            source.copy(name, file)
        rows = np.flatnonzero((source["PartType1/Coordinates"][:, :2] < 12.5).all(axis=1))
        by_type = [rows[::3], np.setdiff1d(rows, rows[::3])]
        for kind, chosen in enumerate(by_type):
            for name, dataset in source["PartType1"].items():
                file[f"PartType{kind}/{name}"] = dataset[()][chosen]
        file["PartType0/StarFormationRate"] = np.random.default_rng(1).normal(1, 1, len(by_type[0])).astype("f4")
        header = file["Header"].attrs
        header["NumPart_ThisFile"] = header["NumPart_Total"] = [len(chosen) for chosen in by_type]
        header["MassTable"] = [1.0, 4.0]
    return path


FIND = ["--link-length", 0.2, "--particles"]


def assert_sums(snapshot, path):
    found = datasets(path)
    with h5py.File(snapshot) as file:
        rates = np.maximum(file["PartType0/StarFormationRate"][()].astype(float), 0)
    for table in ("Group", "Subhalo"):
        rows = found[f"Particles/{table}"][: len(rates)]
        expected = np.bincount(rows[rows >= 0], rates[rows >= 0], len(found[f"{table}/{table}Len"]))
        assert np.count_nonzero(expected) > 5
        np.testing.assert_allclose(found[f"{table}/{table}SFR"], expected, rtol=1e-13)


@pytest.fixture(scope="module")
def plain(module_cli, with_gas):
    module_cli("find", with_gas, *FIND, "--device", "cpu", "-o", "plain.hdf5")
    return module_cli.folder / "plain.hdf5"


def test_the_rates_are_the_sums_over_the_members(with_gas, plain):
    assert_sums(with_gas, plain)


def test_the_rates_of_a_real_run(cli, shared_data):
    snapshot = shared_data / "hydro32" / "snap.hdf5"
    cli("find", snapshot, "--particles", "--device", "cpu", "-o", "found.hdf5")
    assert_sums(snapshot, cli.folder / "found.hdf5")


@pytest.mark.mpi
def test_ranks_and_pages_change_nothing(cli, with_gas, plain):
    summary = cli.json("find", with_gas, *FIND, "--device", "cpu", "--memory", "256KiB", "-o", "split.hdf5", ranks=2)
    assert summary["counts"]["pages"] > 1
    assert_same_catalogue(cli.folder / "split.hdf5", plain)


def test_the_gpu_changes_nothing(cli, with_gas, plain, gpu):
    cli("find", with_gas, *FIND, "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu)
    assert_same_catalogue(cli.folder / "gpu.hdf5", plain)


def test_a_snapshot_without_the_field_has_no_such_column(cli, example):
    cli("find", example, "--device", "cpu", "-o", "dark.hdf5")
    assert [name for name in datasets(cli.folder / "dark.hdf5") if "SFR" in name] == []


def test_a_bad_rate_is_named(cli, with_gas):
    (cli.folder / "bad.hdf5").write_bytes(with_gas.read_bytes())
    with h5py.File(cli.folder / "bad.hdf5", "r+") as file:
        file["PartType0/StarFormationRate"][7] = np.nan
    message = cli("find", "bad.hdf5", *FIND, "--device", "cpu", code=2).stderr
    assert all(words in message for words in ("bad.hdf5", "row 7", "StarFormationRate is NaN"))
