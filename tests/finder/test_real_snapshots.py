"""The command on simulated boxes, against GADGET-4's groups and an IsoDen tree computed apart in double precision."""

import shutil

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets

PAIRS = [(f"{box}/snap_z0.hdf5", f"{box}/groups_z0.hdf5") for box in ("box32", "box64")] + [
    (f"box32/series/snapshot_{n:03}.hdf5", f"box32/series/fof_subhalo_tab_{n:03}.hdf5") for n in range(12)
]


def member_sets(ids, lengths):
    return {frozenset(part.tolist()) for part in np.split(ids[: lengths.sum()], np.cumsum(lengths)[:-1])}


def node_names(parents, is_leaf, peak_ids):
    """Each node as the set of the peaks under it, which does not depend on how nodes are numbered."""
    peaks = [{int(peak)} if leaf else set() for peak, leaf in zip(peak_ids, is_leaf, strict=True)]
    for node, parent in enumerate(parents):
        if parent >= 0:
            peaks[parent] |= peaks[node]
    return np.array([hash(frozenset(under)) for under in peaks] + [0])  # the last is for node -1


def node_of_each_particle(tree):
    return node_names(tree["IsoDen/Parent"], tree["IsoDen/IsLeaf"], tree["IsoDen/PeakID"])[tree["Particles/Node"]]


@pytest.fixture(scope="module")
def on_one_thread(module_cli, example):
    module_cli("find", example, "--device", "cpu", "--threads", 1, "--particles", "-o", "one.hdf5")
    return module_cli.folder / "one.hdf5"


@pytest.mark.parametrize(("snapshot", "groups"), PAIRS)
def test_groups_have_gadgets_members(cli, shared_data, snapshot, groups):
    cli("fof", shared_data / snapshot, "--device", "cpu", "-o", "ours.hdf5")
    ours, theirs = datasets(cli.folder / "ours.hdf5"), datasets(shared_data / groups)
    sorted_ids = datasets(shared_data / snapshot)["PartType1/ParticleIDs"]  # GADGET-4 writes them group by group
    assert member_sets(ours["IDs/ID"], ours["Group/GroupLen"]) == member_sets(sorted_ids, theirs["Group/GroupLen"])
    assert np.array_equal(ours["Group/GroupLen"], theirs["Group/GroupLen"])


@pytest.mark.parametrize(("box", "limit"), [("box32", 8e-7), ("box64", 2e-6)])
def test_the_tree_is_the_one_computed_apart(cli, shared_data, box, limit):
    cli("find", shared_data / box / "snap_z0.hdf5", "--device", "cpu", "--particles", "-o", "ours.hdf5")
    ours, theirs = datasets(cli.folder / "ours.hdf5"), datasets(shared_data / box / "isoden_z0.hdf5")
    error = np.abs(ours["Particles/Density"] / theirs["Particles/Density"] - 1).max()
    agreeing = (node_of_each_particle(ours) == node_of_each_particle(theirs)).mean()
    print(f"{box}: densities within {error:.1e}, {agreeing:.4%} in the same node, {len(ours['IsoDen/Parent'])} nodes")
    assert error < limit
    assert agreeing == 1
    assert len(ours["IsoDen/Parent"]) == len(theirs["IsoDen/Parent"])


@pytest.mark.parametrize("threads", [2, 7])
def test_threads_change_nothing(cli, example, on_one_thread, threads):
    cli("find", example, "--device", "cpu", "--threads", threads, "--particles", "-o", "many.hdf5")
    assert_same_catalogue(cli.folder / "many.hdf5", on_one_thread)


def test_the_gpu_changes_nothing(cli, example, on_one_thread, gpu):
    assert (
        cli.json("find", example, "--device", "cuda", "--particles", "-o", "gpu.hdf5", launcher=gpu)["device"] == "cuda"
    )
    assert_same_catalogue(cli.folder / "gpu.hdf5", on_one_thread)


def test_the_order_of_particles_changes_only_their_own_table(cli, example, on_one_thread):
    with h5py.File(shutil.copyfile(example, cli.folder / "shuffled.hdf5"), "r+") as file:
        order = np.random.default_rng(1).permutation(len(file["PartType1/ParticleIDs"]))
        for dataset in file["PartType1"].values():
            dataset[...] = dataset[()][order]
    cli("find", "shuffled.hdf5", "--device", "cpu", "--particles", "-o", "found.hdf5")
    assert_same_catalogue(cli.folder / "found.hdf5", on_one_thread, ignore=["Particles/"])
    found, expected = datasets(cli.folder / "found.hdf5"), datasets(on_one_thread)
    for name in ("ID", "Group", "Density", "Node", "Subhalo"):
        assert np.array_equal(found[f"Particles/{name}"], expected[f"Particles/{name}"][order]), name


def test_a_tiled_box_has_each_group_eight_times(cli, example, on_one_thread):
    cli("mock", "--tile", 2, example, "-o", "tiled.hdf5")
    cli("find", "tiled.hdf5", "--device", "cpu", "-o", "found.hdf5")
    lengths = datasets(on_one_thread)["Group/GroupLen"]
    assert np.array_equal(datasets(cli.folder / "found.hdf5")["Group/GroupLen"], np.repeat(lengths, 8))


def test_a_tree_large_enough_for_its_own_thread_has_each_leaf_eight_times(cli, example):
    cli("mock", "--tile", 2, example, "-o", "tiled.hdf5")
    cli("find", example, "--device", "cpu", "--n-link", 5, "-o", "one.hdf5")
    summary = cli.json("find", "tiled.hdf5", "--device", "cpu", "--n-link", 5, "-o", "eight.hdf5")
    assert summary["counts"]["density_peaks"] > 10_000
    one, eight = datasets(cli.folder / "one.hdf5"), datasets(cli.folder / "eight.hdf5")
    assert eight["IsoDen/IsLeaf"].sum() == 8 * one["IsoDen/IsLeaf"].sum()
    assert np.array_equal(np.sort(eight["Subhalo/SubhaloLen"]), np.repeat(np.sort(one["Subhalo/SubhaloLen"]), 8))


def test_a_density_gives_the_linking_length(cli, example):
    with h5py.File(example) as file:
        mass = file["Header"].attrs["MassTable"][1]
    density = 2 * mass / (4 / 3 * np.pi * 0.1**3)
    summary = cli.json("fof", example, "--device", "cpu", "--min-density", density)
    assert summary["link_length"] == pytest.approx(0.1, rel=1e-12)
