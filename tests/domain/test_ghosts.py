"""What parts tell each other stays small, whatever their shapes and however many they are."""

import numpy as np
import pytest
from support import assert_same_catalogue
from zooms import directions, write_at_rest


def write_zoom(path, count, strays):
    """A cube of primaries among boundary particles, with some strays far outside it."""
    random = np.random.default_rng(1)
    fine = 125 + (random.random((count, 3)) - 0.5) * 50
    fine[:strays] = 125 + 60 * directions(random, strays)
    coarse = random.random((count // 2, 3)) * 200
    return write_at_rest(path, 200.0, {1: (fine, 1.0), 2: (coarse[(abs(coarse - 125) > 25).any(axis=1)], 100.0)})


def ghosts_of(cli, snapshot, memory, device="cpu", launcher=()):
    """The ghosts of a paged run, whose catalogue must be that of a whole one."""
    options = ["find", snapshot, "--link-length", 0.2, "--particles", "--force"]
    cli(*options, "--device", "cpu", "-o", "whole.hdf5")
    counts = cli.json(*options, "--device", device, "--memory", memory, "-o", "paged.hdf5", launcher=launcher)["counts"]
    assert counts["pages"] >= 5
    assert_same_catalogue(cli.folder / "paged.hdf5", cli.folder / "whole.hdf5")
    return counts["ghosts"]


@pytest.mark.parametrize("strays", [10, 300], ids=["fewer_than_a_kernel", "scattered"])
def test_stray_primaries_add_few_ghosts(cli, strays):
    count = 60_000
    without, given = (ghosts_of(cli, write_zoom(cli.folder / "zoom.hdf5", count, n), "2MiB") for n in (0, strays))
    assert without < given < without + count / 15


def test_the_gpu_narrows_the_balls_of_strays(cli, gpu):
    count = 6000
    ghosts = ghosts_of(cli, write_zoom(cli.folder / "zoom.hdf5", count, 10), "256KiB", "cuda", gpu)
    assert ghosts < count


@pytest.mark.mpi
def test_the_bytes_that_a_rank_sends_do_not_grow_with_the_ranks(cli):
    """Few particles, so that anything which each rank sends to all would show. No two are linked."""
    each, costs = 8000, {}
    for ranks in (4, 12):
        np.save(cli.folder / "points.npy", np.random.default_rng(ranks).random((each * ranks, 3)))
        options = ["--link-length", 1e-5, "--device", "cpu", "--threads", 1, "--force"]
        costs[ranks] = cli.json("fof", "points.npy", *options, ranks=ranks)["counts"]
        assert costs[ranks]["peak_bytes"] < 1.15 * costs[ranks]["mean_peak_bytes"]
    # A particle that is read at random stays on its rank once in `ranks` times.
    few, many = (costs[ranks]["bytes_sent"] / (each * (ranks - 1)) for ranks in costs)
    assert many < 1.05 * few
    assert costs[12]["rounds"] == costs[4]["rounds"]
