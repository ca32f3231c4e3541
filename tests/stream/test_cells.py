"""The heaviest cells, against NumPy's counts."""

import os
import subprocess
import threading

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets

BOX = 40.0
SKETCHES = ["count", "pick-drop", "exact"]


@pytest.fixture(scope="module")
def points():
    """Three chunks' worth of clumps of many sizes on a uniform background, some across the box's faces."""
    random = np.random.default_rng(5)
    sizes = (6000 / np.arange(1, 400) ** 0.8).astype(int)
    centres = random.uniform(0, BOX, (len(sizes), 3))
    centres[:3] = [[0, 0, 0], [BOX, 7, 7], [3.5, 0, 20]]
    clumps = np.repeat(centres, sizes, axis=0) + random.normal(0, 0.3, (sizes.sum(), 3))
    return np.concatenate([clumps, random.uniform(0, BOX, (200_000, 3))]).astype(np.float32)


def save(cli, points, name="points.npy"):
    np.save(cli.folder / name, points)
    return name


def cells_of(cli, snapshot, *options, output="cells.hdf5", device="cpu", **keywords):
    line = ["stream", snapshot, "--cells-only", "--device", device, "--force", "-o", output, *options]
    summary = cli.json(*line, **keywords)
    return datasets(cli.folder / output), summary["counts"]


def shift_of(grid):
    return 0.5 * np.array([grid & 1, grid >> 1 & 1, grid >> 2])


def true_counts(points, found, grid, cell, box):
    """NumPy's count of each reported cell of one grid, and all that grid's counts from the top."""

    def keys(positions):
        indices = np.floor(positions.astype(float) / cell - shift_of(grid)).astype(np.int64)
        indices %= round(box / cell) if box else 1 << 20
        return indices[:, 0] << 42 | indices[:, 1] << 21 | indices[:, 2]

    occupied, counts = np.unique(keys(points), return_counts=True)
    wanted = keys(found["Cells/Pos"][found["Cells/Grid"] == grid])
    places = np.searchsorted(occupied, wanted)
    assert np.array_equal(occupied[places], wanted)
    assert len(set(wanted)) == len(wanted)
    return counts[places], np.sort(counts)[::-1]


def assert_heaviest(points, found, top, cell=1.0, box=BOX, grids=8):
    assert len(found["Cells/Count"]) == grids * top
    assert np.all(np.diff(found["Cells/Count"]) <= 0)
    for grid in range(grids):
        counts, ranked = true_counts(points, found, grid, cell, box)
        np.testing.assert_array_equal(found["Cells/Count"][found["Cells/Grid"] == grid], counts)
        np.testing.assert_array_equal(counts, ranked[:top])


def pipe(cli, points, *options, **keywords):
    path = cli.folder / "points.raw"
    points.tofile(path)
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as source:
        return cells_of(cli, "-", "--box", BOX, *options, stdin=source.stdout, **keywords)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("sketch", SKETCHES)
def test_each_method_finds_the_heaviest_cells_of_every_grid(cli, points, sketch, shuffled):
    snapshot = save(cli, np.random.default_rng(1).permutation(points) if shuffled else points)
    found, counts = cells_of(
        cli, snapshot, "--box", BOX, "--cell", 1, "--top", 100, "--sketch", sketch, "--sketch-size", "400kB"
    )
    assert_heaviest(points, found, 100)
    assert counts["count_error"] == 0
    assert sketch == "exact" or counts["sketch_bytes"] <= 400_000


def test_without_shifts_there_is_one_grid(cli, points):
    found, _ = cells_of(cli, save(cli, points), "--box", BOX, "--cell", 2, "--top", 50, "--no-shift")
    assert_heaviest(points, found, 50, cell=2, grids=1)


def test_open_data_does_not_wrap(cli, points):
    moved = points - np.float32(100)
    found, _ = cells_of(cli, save(cli, moved), "--open", "--cell", 1, "--top", 20)
    assert_heaviest(moved, found, 20, box=None)


@pytest.mark.parametrize("sketch", SKETCHES[:2])
def test_a_grid_of_10_to_the_17_cells(cli, points, sketch):
    cell = BOX / 2**19
    specks = np.repeat(points[-10:], np.arange(20, 30), axis=0)
    all_points = np.random.default_rng(2).permutation(np.concatenate([points, specks]))
    found, _ = cells_of(cli, save(cli, all_points), "--box", BOX, "--cell", cell, "--top", 10, "--sketch", sketch)
    assert_heaviest(all_points, found, 10, cell=cell)


def test_no_missed_cell_passes_the_reported_bound(cli, points):
    options = ["--box", BOX, "--cell", 1, "--top", 300, "--no-shift", "--sketch-size", "4KiB"]
    found, counts = cells_of(cli, save(cli, points), *options)
    reported, ranked = true_counts(points, found, 0, 1, BOX)
    assert np.any(reported != ranked[:300]), "the sketch is too large to miss anything"
    above = ranked[ranked > counts["missed_cell_bound"]]
    assert len(above) > 5
    np.testing.assert_array_equal(reported[: len(above)], above)


TINY = ["--box", BOX, "--cell", 1, "--top", 300, "--sketch-size", "4KiB"]


def test_count_sketch_depends_on_the_seed_but_not_on_order_or_threads(cli, points):
    first, _ = cells_of(cli, save(cli, points), *TINY, "--threads", 1, output="one.hdf5")
    cells_of(cli, save(cli, np.random.default_rng(3).permutation(points)), *TINY, "--threads", 3, output="other.hdf5")
    assert_same_catalogue(cli.folder / "one.hdf5", cli.folder / "other.hdf5")
    reseeded, _ = cells_of(cli, "points.npy", *TINY, "--seed", 2)
    assert not np.array_equal(first["Cells/Pos"], reseeded["Cells/Pos"])


@pytest.mark.mpi
@pytest.mark.parametrize(("sketch", "size"), [("count", "4KiB"), ("exact", "4KiB"), ("pick-drop", "4MB")])
def test_ranks_merge_their_sketches(cli, points, sketch, size):
    options = [save(cli, points), "--box", BOX, "--cell", 1, "--top", 100, "--sketch", sketch, "--sketch-size", size]
    cells_of(cli, *options, output="one.hdf5")
    _, counts = cells_of(cli, *options, ranks=3, output="three.hdf5")
    assert_same_catalogue(cli.folder / "one.hdf5", cli.folder / "three.hdf5")
    assert sketch == "exact" or counts["bytes_sent"] > 0


def test_count_sketch_on_a_pipe_keeps_to_its_error_bound(cli, points):
    found, counts = pipe(cli, points, "--top", 100, "--sketch-size", "400kB")
    assert counts["passes"] == 1
    assert 0 < counts["count_error"] < 50
    errors = []
    for grid in range(8):
        truth, ranked = true_counts(points, found, grid, 1, BOX)
        errors.extend(np.abs(found["Cells/Count"][found["Cells/Grid"] == grid] - truth))
        assert np.mean(truth >= ranked[99]) >= 0.93
    assert np.mean(np.array(errors) <= counts["count_error"]) >= 0.97


def test_pick_and_drop_on_a_pipe_never_counts_too_many(cli, points):
    found, counts = pipe(cli, points.astype(np.float64), "--raw", "float64", "--top", 100, "--sketch", "pick-drop")
    assert "count_error" not in counts
    truth, ranked = true_counts(points, found, 0, 1, BOX)
    assert np.all(found["Cells/Count"][found["Cells/Grid"] == 0] <= truth)
    assert np.mean(truth >= ranked[99]) >= 0.8


def test_a_named_pipe_counted_exactly(cli, points):
    os.mkfifo(cli.folder / "fifo")
    threading.Thread(target=(cli.folder / "fifo").write_bytes, args=[points.tobytes()], daemon=True).start()
    found, _ = cells_of(cli, "fifo", "--box", BOX, "--top", 20, "--sketch", "exact")
    assert_heaviest(points, found, 20)


def test_the_default_cell_is_a_megaparsec_in_any_unit(cli, points):
    cells_of(cli, save(cli, points[:1000] * 1000), "--box", 1000 * BOX, "--length-unit", "kpc/h")
    with h5py.File(cli.folder / "cells.hdf5") as file:
        assert file["Parameters"].attrs["CellSize"] == 1000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--top", 0], "--top"),
        (["--cell", 0], "--cell"),
        (["--cell", 1e-9], "64 bits"),
        (["--memory", "1MiB"], "--memory must be at least"),
        (["--sketch-size", "10"], "--sketch-size"),
        (["--velocity"], "velocities"),
        (["--scratch", "absent"], "absent"),
    ],
)
def test_bad_options_are_refused(cli, points, options, cause):
    result = cli("stream", save(cli, points[:100]), "--box", BOX, "-o", "out.hdf5", *options, code=2)
    assert cause in result.stderr
    assert not (cli.folder / "out.hdf5").exists()


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (bytes(24), ["--box", 1], "--cells-only"),
        (bytes(24), ["--cells-only"], "--box"),
        (bytes(25), ["--cells-only", "--box", 1], "within a particle"),
        (b"", ["--cells-only", "--box", 1], "no positions"),
        (np.float32([0, 0, 0, 0, np.nan, 0]).tobytes(), ["--cells-only", "--box", 1], "position 1 is not finite"),
    ],
)
def test_bad_pipes_are_refused(cli, content, options, cause):
    (cli.folder / "bytes").write_bytes(content)
    with (cli.folder / "bytes").open("rb") as source:
        assert cause in cli("stream", "-", "-o", "out.hdf5", *options, stdin=source, code=2).stderr
    assert not (cli.folder / "out.hdf5").exists()


@pytest.mark.parametrize("sketch", SKETCHES)
def test_the_gpu_gives_the_same_cells(cli, gpu, points, sketch):
    """The sketch is so small that any difference in it would show. Two types make two blocks."""
    with h5py.File(cli.folder / "two.hdf5", "w") as file:
        header = file.create_group("Header").attrs
        header.update(BoxSize=BOX, NumPart_ThisFile=[0, 2000, 2000], MassTable=[0, 1.0, 1.0], Time=0.0)
        file["PartType1/Coordinates"] = points[:120_000:60]
        file["PartType2/Coordinates"] = points[1:120_000:60]
    options = ["two.hdf5", "--types", "1,2", "--cell", 4, "--top", 30, "--sketch", sketch, "--sketch-size", "1KiB"]
    _, expected = cells_of(cli, *options, output="cpu.hdf5")
    _, counts = cells_of(cli, *options, device="cuda", launcher=gpu, output="gpu.hdf5")
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")
    assert counts == expected


def test_the_gpu_gives_the_same_estimates_from_a_pipe(cli, gpu, points):
    options = [points[:100_000:50], "--cell", 4, "--top", 30, "--no-shift", "--sketch-size", "1KiB"]
    pipe(cli, *options, output="cpu.hdf5")
    pipe(cli, *options, device="cuda", launcher=gpu, output="gpu.hdf5")
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")


@pytest.mark.parametrize("piped", [False, True])
def test_cells_divide_each_side_of_the_box(cli, points, piped):
    sides, counts = np.array([40.4, 9.7, 20]), np.array([40, 10, 20])
    options = ["--box", "40.4,9.7,20", "--cell", 1, "--top", 20, "--sketch", "exact"]
    points.tofile(cli.folder / "points.bin")
    with open(cli.folder / "points.bin") as pipe:
        found, _ = cells_of(cli, "-" if piped else save(cli, points), *options, stdin=pipe)
    for grid in range(8):
        cells = np.floor(points / (sides / counts) - shift_of(grid)).astype(int) % counts
        expected = np.bincount(np.ravel_multi_index(cells.T, counts), minlength=counts.prod()).reshape(counts)
        own = found["Cells/Grid"] == grid
        reported = np.floor(found["Cells/Pos"][own] / (sides / counts) - shift_of(grid)).astype(int) % counts
        np.testing.assert_array_equal(found["Cells/Count"][own], expected[tuple(reported.T)])
        np.testing.assert_array_equal(found["Cells/Count"][own], np.sort(expected, None)[:-21:-1])
    with h5py.File(cli.folder / "cells.hdf5") as file:
        np.testing.assert_array_equal(file["Header"].attrs["BoxSize"], sides)
        np.testing.assert_allclose(file["Parameters"].attrs["CellSize"], sides / counts)
