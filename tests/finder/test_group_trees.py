"""`--halo-tree groups` on real runs, and groups that the GPU cannot hold. finder_test.cpp has the reference."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets, with_little_memory


def found_with(cli, snapshot, tree):
    cli("find", snapshot, "--halo-tree", tree, "--particles", "--device", "cpu", "-o", f"{tree}.hdf5")
    with h5py.File(cli.folder / f"{tree}.hdf5") as file:
        assert file["Parameters"].attrs["HaloTree"] == tree
    return datasets(cli.folder / f"{tree}.hdf5")


@pytest.mark.parametrize("snapshot", ["box64/snap_z0.hdf5", "deep64/series/snapshot_039.hdf5"])
def test_the_subhalos_of_the_whole_tree_have_a_match(cli, shared_data, snapshot):
    whole, groups = (found_with(cli, shared_data / snapshot, tree) for tree in ("whole", "groups"))
    assert len(groups["IsoDen/Parent"]) < len(whole["IsoDen/Parent"])
    np.testing.assert_array_equal(groups["Particles/Density"], whole["Particles/Density"])
    assert (groups["Particles/Node"][groups["Particles/Group"] < 0] == -1).all()

    pairs, shared = np.unique([whole["Particles/Subhalo"], groups["Particles/Subhalo"]], axis=1, return_counts=True)
    larger = np.maximum(whole["Subhalo/SubhaloLen"][pairs[0]], groups["Subhalo/SubhaloLen"][pairs[1]])
    matched = pairs[0][(pairs >= 0).all(axis=0) & (2 * shared > larger)]
    wanted = np.flatnonzero(whole["Subhalo/SubhaloLen"] >= 50)
    assert np.count_nonzero(whole["Subhalo/SubhaloRankInGr"][wanted]) > 20
    print(np.isin(wanted, matched).sum(), "of", len(wanted))
    assert np.isin(wanted, matched).mean() >= 0.99


def test_a_small_snapshot_takes_the_whole_tree_unasked(cli, example):
    cli("find", example, "--device", "cpu", "-o", "found.hdf5")
    with h5py.File(cli.folder / "found.hdf5") as file:
        assert file["Parameters"].attrs["HaloTree"] == "whole"
        assert "Group" not in file["IsoDen"]


@pytest.fixture(scope="module")
def host_and_satellites(module_cli):
    module_cli("mock", "--model", "subhalos", "-n", 8000, "-o", "halo.hdf5")
    return module_cli.folder / "halo.hdf5"


def test_a_floor_for_peaks_holds_on_the_gpu(cli, host_and_satellites, gpu):
    find = ["find", host_and_satellites, "--halo-tree", "groups", "--density", "phase", "--min-bound", 5, "--sigma", 1]
    floor = ["--min-peak", 500_000]
    with_floor = cli.json(*find, *floor, "--device", "cpu", "-o", "cpu.hdf5")["subhalos"]
    assert 0 < with_floor < cli.json(*find, "--device", "cpu", "-o", "all.hdf5")["subhalos"]
    cli(*find, *floor, "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu)
    assert_same_catalogue(cli.folder / "gpu.hdf5", cli.folder / "cpu.hdf5")


@pytest.fixture(scope="module")
def large_halo(module_cli):
    module_cli("mock", "--model", "subhalos", "-n", 30_000, "-o", "large.hdf5")
    return module_cli.folder / "large.hdf5"


@pytest.mark.parametrize(("tree", "ranks"), [("whole", None), pytest.param("groups", 2, marks=pytest.mark.mpi)])
def test_a_group_too_large_for_the_gpu_is_worked_on_the_host(cli, large_halo, gpu_once, tree, ranks):
    find = ["find", large_halo, "--halo-tree", tree, "--min-size", 5, "--particles"]
    expected = cli.json(*find, "--device", "cpu", "-o", "cpu.hdf5")
    assert expected["groups"] > 1
    result = cli(*find, "--device", "cuda", "-o", "gpu.hdf5", launcher=with_little_memory(gpu_once), ranks=ranks)
    assert f"the host works on the 1 that are larger (the largest has {expected['largest_group']})" in result.stderr
    assert_same_catalogue(cli.folder / "gpu.hdf5", cli.folder / "cpu.hdf5")
