"""Grown satellites beside HBT-HERONS's and beside planted ones, and clumps without binding."""

import sys

import h5py
import numpy as np
import pytest
from support import ROOT, assert_same_catalogue, datasets

sys.path.insert(0, str(ROOT / "bench"))
from harness import satellites


def test_against_hbt_herons(cli, shared_data):
    def catalogue_of(output):
        snapshot = shared_data / "deep64" / "series" / f"snapshot_{output:03}.hdf5"
        cli("find", snapshot, "--particles", "--device", "cpu", "-o", f"{output}.hdf5")
        return satellites.read_ours(cli.folder / f"{output}.hdf5")

    ours = satellites.recovery(catalogue_of)
    inner = ours.found[ours.distance < 0.25]
    assert (len(ours.found), len(inner)) == (206, 19)
    assert ours.found.mean() >= 0.95
    assert inner.sum() >= 17
    assert ours.confirmed.mean() >= 0.97
    assert ours.median() == pytest.approx(1, abs=0.04)
    for median in [*(ours.median(*shell) for shell in satellites.SHELLS), ours.median(least=1000)]:
        assert median == pytest.approx(1, abs=0.15)
    assert ours.share_within(1.25) >= 0.8
    assert np.mean(ours.ratio[ours.found] > 1.5) < 0.03


def planted(cli, speed):
    """The lengths of the satellite, as grown and at its saddle, that is planted with 1000 at 0.2 R200c of its host."""
    host = ["mock", "-n", 150_000, "--force", "-o", "scene.hdf5", "--object", "nfw count=100000 at=25,25,25"]
    cli(*host)
    with h5py.File(cli.folder / "scene.hdf5") as file:
        radius, vmax = file["Truth/R_Crit200"][0], file["Truth/Vmax"][0]
    cli(*host, "--object", f"nfw count=1000 parent=0 at={0.2 * radius},0,0 velocity=0,{speed * vmax},0")
    lengths = []
    for kind in ("grown", "saddle"):
        cli("find", "scene.hdf5", "--satellites", kind, "--device", "cpu", "-o", f"{kind}.hdf5")
        found = datasets(cli.folder / f"{kind}.hdf5")
        lengths.append(found["Subhalo/SubhaloLen"][found["Subhalo/SubhaloRankInGr"] > 0].max())
    return lengths


def test_a_satellite_at_rest_does_not_run_away_with_its_host(cli):
    grown, saddle = planted(cli, 0)
    assert 100 < saddle <= grown <= 1200


def test_a_moving_satellite_gets_most_of_its_mass(cli):
    grown, saddle = planted(cli, 1)
    assert saddle < 300
    assert 600 < grown <= 1100


def test_every_member_is_bound_and_in_one_subhalo(cli, shared_data):
    snapshot = shared_data / "deep64" / "series" / "snapshot_039.hdf5"
    cli("find", snapshot, "--particles", "--device", "cpu", "-o", "found.hdf5")
    found, info = datasets(cli.folder / "found.hdf5"), cli.json("info", snapshot)
    assert len(np.unique(found["IDs/ID"])) == len(found["IDs/ID"])
    lengths = found["Subhalo/SubhaloLen"]
    np.testing.assert_array_equal(np.bincount(found["Particles/Subhalo"] + 1)[1:], lengths)
    with h5py.File(snapshot) as file, h5py.File(cli.folder / "found.hdf5") as catalogue:
        positions, velocities = (file[f"PartType1/{name}"][()].astype(float) for name in ("Coordinates", "Velocities"))
        strength = catalogue["Parameters"].attrs["Gravity"] * file["Header"].attrs["MassTable"][1]
    rows = np.flatnonzero((found["Subhalo/SubhaloRankInGr"] > 0) & (lengths <= 1000))
    assert len(rows) > 50
    for row in rows:
        own = found["Particles/Subhalo"] == row
        x = (positions[own] - positions[own][0] + 4) % 8 - 4
        v = velocities[own] + 100 * x
        nearness = 1 / np.sqrt(((x[:, None] - x) ** 2).sum(axis=2) + info["softening"] ** 2)
        depth = strength * (nearness.sum(axis=1) - 1 / info["softening"])
        assert (((v - v.mean(axis=0)) ** 2).sum(axis=1) / 2 < depth * (1 + 1e-5)).all(), row


@pytest.fixture
def nested_clumps(cli):
    """A large clump of points with a small one in its skirts, and no velocities."""
    random = np.random.default_rng(3)
    points = np.vstack([random.normal(0, 1, (3000, 3)), random.normal((2, 0, 0), 0.1, (300, 3))])
    np.save(cli.folder / "points.npy", points)
    return ["find", "points.npy", "--link-length", 0.6, "--sigma", 6, "--particles"]


def test_without_binding_the_clumps_of_any_points_are_subhalos(cli, nested_clumps):
    assert "--no-binding" in cli(*nested_clumps, "--device", "cpu", "-o", "plain.hdf5").stderr
    assert "--no-binding" not in cli(*nested_clumps, "--no-binding", "--device", "cpu", "-o", "found.hdf5").stderr
    found = datasets(cli.folder / "found.hdf5")
    labels, in_group = found["Particles/Subhalo"], found["Particles/Group"] >= 0
    assert (labels[in_group] >= 0).all()
    small = np.bincount(labels[3000:]).argmax()
    assert (labels[3000:] == small).mean() > 0.95
    assert found["Subhalo/SubhaloLen"][small] < 350
    assert (found["Subhalo/SubhaloRankInGr"][small], found["Subhalo/SubhaloParentRank"][small]) == (1, 0)
    np.testing.assert_allclose(found["Subhalo/SubhaloPos"][small], [2, 0, 0], atol=0.1)


def test_without_binding_the_gpu_changes_nothing(cli, nested_clumps, gpu_once):
    cli(*nested_clumps, "--no-binding", "--device", "cpu", "-o", "cpu.hdf5")
    cli(*nested_clumps, "--no-binding", "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu_once)
    assert_same_catalogue(cli.folder / "gpu.hdf5", cli.folder / "cpu.hdf5")


def test_without_binding_a_hot_halo_keeps_all_its_members(cli, example):
    for name, options in (("all", ["--no-binding"]), ("bound", [])):
        cli("find", example, *options, "--device", "cpu", "-o", f"{name}.hdf5")
    everything, bound = (datasets(cli.folder / f"{name}.hdf5") for name in ("all", "bound"))
    assert everything["Subhalo/SubhaloLen"].sum() == everything["Group/GroupLen"].sum()
    assert bound["Subhalo/SubhaloLen"].sum() < bound["Group/GroupLen"].sum()
