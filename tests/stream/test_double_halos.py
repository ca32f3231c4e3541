"""Pairs of halos that pass through each other, against the velocities that they were given."""

import numpy as np
import pytest
from support import datasets

SPACING = 4


def flagged(cli, positions, speeds, *more):
    np.save(cli.folder / "pairs.npy", np.hstack([positions, speeds]))
    options = ["--columns", "x,y,z,vx,vy,vz", "--box", 8 * SPACING, "--cell", 1, "--cells-only", "--velocity", *more]
    cli("stream", "pairs.npy", *options, "--device", "cpu", "-o", "out.hdf5", "--force")
    return {name.split("/")[1]: data for name, data in datasets(cli.folder / "out.hdf5").items() if "Double" in name}


def double_halos(cli, counts, separation, seed=8):
    """A site for each row of `counts`, with two Gaussian clumps that move apart in a random direction."""
    random = np.random.default_rng(seed)
    sites = SPACING * (np.argwhere(np.ones((8, 8, 8)))[: len(counts)] + random.uniform(0.3, 0.7, (len(counts), 3)))
    dispersions = random.uniform(30, 600, len(counts))
    directions = random.normal(size=(len(counts), 3))
    half = 0.5 * separation * dispersions[:, None] * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    velocities = random.normal(0, 500, (len(counts), 1, 3)) + np.stack([-half, half], axis=1)
    site = np.repeat(np.arange(len(counts)), counts.sum(axis=1))
    positions = sites[site] + random.normal(0, 0.08, (len(site), 3))
    speeds = np.repeat(velocities.reshape(-1, 3), counts.ravel(), axis=0)
    speeds += random.normal(size=speeds.shape) * dispersions[site, None]
    found = flagged(cli, positions, speeds)
    rows = np.ravel_multi_index((found["Pos"] // SPACING).astype(int).T, (8, 8, 8))
    assert len(set(rows)) == len(rows), "a pair was reported twice"
    return found, rows, velocities, dispersions


def test_pairs_at_four_times_their_dispersion(cli):
    counts = np.random.default_rng(7).integers(300, 800, (200, 2))
    found, rows, velocities, dispersions = double_halos(cli, counts, 4)
    along = velocities[rows, :, found["Axis"]]
    order = np.argsort(along, axis=1)
    counted = np.abs(found["PeakCount"] / np.take_along_axis(counts[rows], order, axis=1) - 1).max(axis=1) < 0.15
    placed = np.abs(found["PeakVel"] - np.sort(along, axis=1)).max(axis=1) < 0.5 * dispersions[rows]
    assert np.sum(counted & placed) >= 0.95 * len(counts)


def test_a_small_fast_companion(cli):
    found, rows, _, _ = double_halos(cli, np.tile([1000, 60], (50, 1)), 10)
    assert len(rows) == 50
    np.testing.assert_allclose(found["PeakCount"].min(axis=1), 60, rtol=0.15)


def test_a_cold_pair_within_a_hot_halo_shows_where_speeds_have_a_unit(cli):
    """The hot halo makes the bins that follow the cell's spread wider than the gap between the two."""
    random = np.random.default_rng(3)
    cold = random.normal(0, 30, (800, 3)) + np.repeat([[-150, 0, 0], [150, 0, 0]], 400, axis=0)
    speeds = np.vstack([cold, random.normal(0, 3000, (800, 3))])
    positions = random.normal(10.25, 0.03, speeds.shape)
    assert len(flagged(cli, positions, speeds)["Pos"]) == 0
    found = flagged(cli, positions, speeds, "--velocity-unit", "km/s")
    assert found["Axis"].tolist() == [0]
    assert found["PeakVel"].min() < 0 < found["PeakVel"].max()


def test_single_halos_are_not_flagged(cli):
    counts = np.geomspace(20, 1000, 1000).astype(int).reshape(-1, 2)
    assert len(double_halos(cli, counts, 0)[1]) < 0.01 * len(counts)


@pytest.mark.parametrize("dispersion", [150, 400, 1200])
def test_single_halos_are_not_flagged_by_bins_of_a_fixed_speed(cli, dispersion):
    """Each halo spreads over many cells of the eight grids, and a hot one over many bins: all are chances for noise."""
    random = np.random.default_rng(dispersion)
    sites = SPACING * (np.argwhere(np.ones((8, 8, 8))) + random.uniform(0.3, 0.7, (512, 3)))
    positions = random.normal(np.repeat(sites, 600, axis=0), 0.15)
    speeds = random.normal(0, dispersion, positions.shape)
    found = flagged(cli, positions, speeds, "--velocity-unit", "km/s", "--top", 5000)
    assert len(found["Pos"]) < 0.01 * len(sites)
