"""Inputs that have broken other finders and are too large for the reference. Small ones are in finder_test.cpp."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets


def write_snapshot(path, positions, box):
    with h5py.File(path, "w") as file:
        counts = [0, len(positions), 0, 0, 0, 0]
        file.create_group("Header").attrs.update(
            NumPart_ThisFile=counts, NumPart_Total=counts, MassTable=[0, 1.0, 0, 0, 0, 0], BoxSize=box, Time=0.0
        )
        file["PartType1/Coordinates"] = positions
        file["PartType1/Velocities"] = np.random.default_rng(2).normal(0, 1e-3, positions.shape)
        file["PartType1/ParticleIDs"] = np.arange(len(positions))
    return path


@pytest.fixture
def find(backend, cli):
    """Runs `find` on points, on each back end in turn, and returns the catalogue and the notices."""

    def run(positions, *options, box=100.0, code=0):
        snapshot = write_snapshot(cli.folder / "in.hdf5", positions, box)
        result = cli(
            "find",
            snapshot,
            "--device",
            backend.device,
            "-o",
            "out.hdf5",
            *options,
            launcher=backend.launcher,
            code=code,
        )
        if code != 0:
            return {}, result.stderr
        found = datasets(cli.folder / "out.hdf5")
        assert all(np.isfinite(values).all() for values in found.values())
        return found, result.stderr

    return run


@pytest.mark.parametrize("width", [0, 0.05])
def test_a_crowd_within_one_linking_length_is_one_group(find, width):
    count = 100_000
    found, _ = find(50 + width * np.random.default_rng(1).random((count, 3)), "--link-length", 0.1)
    assert found["Group/GroupLen"].tolist() == [count]
    assert found["Subhalo/SubhaloLen"].sum() == count


@pytest.mark.parametrize(("distance", "code"), [(1e5, 0), (1e13, 2)])
def test_a_remote_outlier_is_named_and_either_handled_or_refused(find, distance, code):
    pairs = [[x, y, 0] for x in range(40) for y in (0, 0.01)]
    points = np.array([*pairs, [distance, 0, 0]])
    found, notices = find(points, "--link-length", 0.02, "--min-size", 2, box=0.0, code=code)
    assert "outlier" in notices
    if code == 0:
        assert found["Group/GroupLen"].tolist() == [2] * 40


def test_no_halos_give_a_valid_empty_catalogue(find, cli):
    found, _ = find(100 * np.random.default_rng(1).random((500, 3)))
    assert found["Group/GroupPos"].shape == found["Subhalo/SubhaloPos"].shape == (0, 3)
    assert found["IDs/ID"].shape == (0,)
    cli("info", "out.hdf5")


@pytest.mark.parametrize("options", [[], ["--halo-tree", "groups", "--min-friends", 3, "--particles"]])
def test_what_fresh_memory_holds_is_never_taken_for_a_particle(cli, options):
    """glibc fills it with 0x5a. As coordinates that is the halo's centre, and as an index far out of bounds."""
    positions = 0x5A5A5A5A / 2**32 + np.random.default_rng(1).normal(0, 1e-3, (5001, 3))
    find = ["find", write_snapshot(cli.folder / "in.hdf5", positions, 1.0), "--device", "cpu", "--link-length", 0.01]
    cli(*find, *options, "-o", "plain.hdf5")
    cli(*find, *options, "-o", "filled.hdf5", env={"MALLOC_PERTURB_": str(0xFF - 0x5A)})
    assert datasets(cli.folder / "filled.hdf5")["Group/GroupLen"].tolist() == [5001]
    assert_same_catalogue(cli.folder / "filled.hdf5", cli.folder / "plain.hdf5")
