"""Spheres that hold far more than their groups: the right masses, for few particles listed, however the job is cut."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets
from zooms import CRITICAL, hernquist, write_at_rest

GALAXIES = ["--types", 4, "--link-length", 0.002]


def write_cluster(path, count, galaxies, equal=False):
    """The cluster lies across the box's corner."""
    random = np.random.default_rng(1)
    stars = hernquist(random, 50 * galaxies, 0.0003, 2) + hernquist(random, galaxies, 0.2, 3).repeat(50, axis=0)
    masses = 1e4 / count * (1 if equal else 0.5 + random.random(count))
    return write_at_rest(
        path, 20.0, {1: (hernquist(random, count, 0.15, 12), masses), 4: (stars, masses if equal else 0.03)}
    )


def assert_walks_outwards(snapshot, catalogue):
    """Returns how many particles the largest spheres hold in all."""
    with h5py.File(snapshot) as file:
        box = file["Header"].attrs["BoxSize"]
        groups = [group for name, group in file.items() if name != "Header"]
        positions, masses = (np.concatenate([group[name] for group in groups]) for name in ("Coordinates", "Masses"))
    found, held = datasets(catalogue), 0
    for row, centre in enumerate(found["Group/GroupPos"]):
        radii = np.linalg.norm((positions - centre + box / 2) % box - box / 2, axis=1)
        order = np.argsort(radii)
        inside, volumes = np.cumsum(masses[order]), 4 / 3 * np.pi * np.append(radii[order], np.inf) ** 3
        for name, multiple in {"Crit2500": 2500, "Crit500": 500, "Crit200": 200, "Mean200": 60}.items():
            last = 4 + np.argmax((inside < multiple * CRITICAL * volumes[1:])[4:])
            expected = inside[last] * (inside[last] >= multiple * CRITICAL * volumes[last])
            # The last bits of the critical density can move the crossing by a particle or two.
            assert found[f"Group/Group_M_{name}"][row] == pytest.approx(expected, rel=1e-4), (row, name)
        held += last + 1
    return held


@pytest.fixture(scope="module")
def cluster(module_cli):
    snapshot = write_cluster(module_cli.folder / "cluster.hdf5", 150_000, 30)
    summary = module_cli.json("find", snapshot, *GALAXIES, "--device", "cpu", "-o", "plain.hdf5")
    return snapshot, module_cli.folder / "plain.hdf5", summary


def test_galaxies_list_a_small_share_of_their_cluster(cluster):
    snapshot, catalogue, summary = cluster
    held = assert_walks_outwards(snapshot, catalogue)
    assert held > 30 * 100_000
    assert summary["counts"]["sphere_particles_listed"] < held / 15


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_they_keep_a_budget_that_one_whole_sphere_would_break(cli, cluster, ranks):
    snapshot, catalogue, _ = cluster
    options = [*GALAXIES, "--device", "cpu", "--threads", 1, "--memory", "2MiB", "-o", "paged.hdf5"]
    counts = cli.json("find", snapshot, *options, ranks=ranks)["counts"]
    assert counts["pages"] > 1
    assert counts["peak_bytes"] < 2 << 20
    assert_same_catalogue(cli.folder / "paged.hdf5", catalogue)


@pytest.mark.parametrize("equal", [False, True])
def test_the_gpu_counts_and_lists_shells_as_the_cpu_does(cli, gpu, equal):
    snapshot = write_cluster(cli.folder / "cluster.hdf5", 12_000, 3, equal)
    cli("find", snapshot, *GALAXIES, "--device", "cpu", "-o", "cpu.hdf5")
    summary = cli.json("find", snapshot, *GALAXIES, "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu)
    assert summary["counts"]["sphere_particles_listed"] < assert_walks_outwards(snapshot, cli.folder / "gpu.hdf5")
    assert_same_catalogue(cli.folder / "gpu.hdf5", cli.folder / "cpu.hdf5")


def test_heavy_particles_far_away_do_not_widen_the_spheres(cli):
    random = np.random.default_rng(2)
    halos = hernquist(random, 100 * 60, 0.03, 3) + (random.random((60, 3)) * 10).repeat(100, axis=0)
    fine = np.vstack([halos, random.random((14_000, 3)) * 10])
    coarse = (np.indices((4, 4, 4)).reshape(3, -1).T[1:] + 0.5) * 10
    region = 0.3 * CRITICAL * 10**3
    snapshot = write_at_rest(cli.folder / "zoom.hdf5", 40.0, {1: (fine, region / len(fine)), 2: (coarse, region)})
    summary = cli.json("find", snapshot, "--device", "cpu", "-o", "zoom_groups.hdf5")
    assert summary["groups"] > 50
    held = assert_walks_outwards(snapshot, cli.folder / "zoom_groups.hdf5")
    assert summary["counts"]["sphere_particles_listed"] < 1.2 * held


def test_a_sphere_goes_only_to_the_parts_that_it_touches(cli, example):
    whole = cli.json("find", example, "--device", "cpu", "-o", "whole.hdf5")["counts"]
    paged = cli.json("find", example, "--device", "cpu", "--memory", "512KiB", "-o", "paged.hdf5")["counts"]
    assert paged["pages"] >= 8
    assert whole["sphere_requests"] < paged["sphere_requests"] < 2 * whole["sphere_requests"]
