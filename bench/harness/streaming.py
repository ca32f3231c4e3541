"""The streaming finder on the tiled box: what it recalls, and at what cost."""

import functools
import itertools
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from .bench import Bench, Unavailable, WrongAnswer
from .report import ROOT

PAGE = ROOT / "docs" / "streaming.md"
SKETCHES = {"count": "Count-Sketch", "pick-drop": "Pick-and-Drop"}
ORDERS = {"source": "sorted by group", "shuffled": "shuffled"}
SHIFTS = [0.5 * np.array([grid & 1, grid >> 1 & 1, grid >> 2]) for grid in range(8)]
COPIES = 4
TOP = 1000
TIME = Path("/usr/bin/time")

Array = NDArray[Any]


def read(path: Path, *names: str) -> list[Array]:
    with h5py.File(path) as file:
        return [file[name][()] for name in names]


def tiled(bench: Bench, order: str) -> Path:
    return bench.mock(f"tile{COPIES}-{order}", "--tile", COPIES, bench.snapshot, "--order", order)


@functools.cache
def side_of(snapshot: Path) -> int:
    with h5py.File(snapshot) as file:
        return round(float(file["Header"].attrs["BoxSize"]))


def cell_numbers(positions: Array, grid: int, side: int) -> Array:
    """For cells of 1 Mpc/h, folded into the box that was tiled."""
    indices = np.floor(positions.astype(float) - SHIFTS[grid]).astype(int) % side
    return np.asarray(np.ravel_multi_index(tuple(indices.T), (side,) * 3))


@functools.cache
def true_counts(snapshot: Path, grid: int) -> Array:
    side = side_of(snapshot)
    return np.bincount(cell_numbers(read(snapshot, "PartType1/Coordinates")[0], grid, side), minlength=side**3)


def cell_recall(bench: Bench, order: str, *options: object) -> float:
    """The share of the heaviest cells that a run reports, ties allowed for, in the worst of the eight grids."""
    bench.job("stream", tiled(bench, order), "--cells-only", "--cell", 1, *options)
    positions, counts, grids = read(bench.catalogue, "Cells/Pos", "Cells/Count", "Cells/Grid")
    shares = []
    for grid in range(8):
        truth = true_counts(bench.snapshot, grid)
        reported = truth[cell_numbers(positions[grids == grid], grid, side_of(bench.snapshot))]
        if not np.array_equal(reported, counts[grids == grid]):
            raise WrongAnswer("a cell's count is not NumPy's")
        shares.append(np.sum(reported >= np.sort(truth)[::-1][(TOP - 1) // COPIES**3]) / TOP)
    return float(min(shares))


def recall(bench: Bench) -> None:
    rows = []
    for sketch, order in itertools.product(SKETCHES, ORDERS):
        shares = [100 * cell_recall(bench, order, "--sketch", sketch, "--seed", seed) for seed in range(1, 21)]
        rows.append([SKETCHES[sketch], ORDERS[order], f"{np.mean(shares):.2f}%", f"{min(shares):.1f}%"])
    bench.report.table("recall", ["method", "input", "mean of 20 seeds", "worst seed"], rows, PAGE)


def sketch_sizes(bench: Bench) -> None:
    sizes = [0.02, 0.06, 0.25, 1, 4]
    curves = {
        f"{SKETCHES[sketch]}, {ORDERS[order]}": (
            sizes,
            [cell_recall(bench, order, "--sketch", sketch, "--sketch-size", f"{size}MB") for size in sizes],
        )
        for sketch, order in itertools.product(SKETCHES, ORDERS)
    }
    bench.report.curves("stream-recall", "sketch for all eight grids (MB)", "recall of the 1000 heaviest cells", curves)


def groups_of(catalogue: Path) -> list[bytes]:
    lengths, ids = read(catalogue, "Group/GroupLen", "IDs/ID")
    return [members.tobytes() for members in np.split(ids, np.cumsum(lengths)[:-1])]


def groups(bench: Bench) -> None:
    bench.job("fof", tiled(bench, "source"))
    rank_of = {members: rank for rank, members in enumerate(groups_of(bench.catalogue))}
    rows = []
    for top, sketch, order in itertools.product((TOP, 10 * TOP), SKETCHES, ORDERS):
        summary = bench.job("stream", tiled(bench, order), "--top", top, "--sketch", sketch)
        found = groups_of(bench.catalogue)
        if not all(members in rank_of for members in found):
            raise WrongAnswer("a reported group is no group of fof")
        share = 100 * sum(rank_of[members] < top for members in found) / min(top, len(rank_of))
        rows.append([top, SKETCHES[sketch], ORDERS[order], f"{share:.2f}%", summary["counts"]["passes"]])
    bench.report.table("groups", ["`--top`", "method", "input", "of the largest groups", "passes"], rows, PAGE)


def centres(bench: Bench) -> None:
    """Q(θ) of Liu et al.: the share of the top k FOF halos with a found centre within θ."""
    snapshot = tiled(bench, "shuffled")
    box = side_of(snapshot)
    bench.job("fof", snapshot)
    truth = read(bench.catalogue, "Group/GroupPos")[0][:TOP]
    distances = np.geomspace(0.01, 10, 60)
    curves = {}
    for label, column, options in (
        ("groups", "Group/GroupPos", []),
        ("cells of eight grids", "Cells/Pos", ["--cells-only"]),
        ("cells of one grid", "Cells/Pos", ["--cells-only", "--no-shift"]),
    ):
        bench.job("stream", snapshot, *options)
        nearest = cKDTree(read(bench.catalogue, column)[0] % box, boxsize=box).query(truth % box)[0]
        curves[label] = (list(distances), [float(np.mean(nearest <= distance)) for distance in distances])
    bench.report.curves("stream-centres", "θ (Mpc/h)", "Q(θ) of the 1000 largest groups", curves)


def cost(bench: Bench) -> None:
    if not TIME.exists():
        raise Unavailable("it needs GNU time")
    rows = []

    def measure(snapshot: Path, job: str, *options: object) -> list[object]:
        log = bench.scratch / "usage"
        summary = bench.job(job, snapshot, "--threads", 1, *options, prefix=[TIME, "--format=%U %S %M", "-o", log])
        user, system, kibibytes = map(float, log.read_text().split())
        return [f"`{' '.join(map(str, [job, *options]))}`", summary["particles"], user + system, kibibytes / 1024]

    against_fof = []
    inputs = {"by ID": bench.input("tile4")} | {ORDERS[order]: tiled(bench, order) for order in ORDERS}
    for label, snapshot in inputs.items():
        turns = [[measure(snapshot, job)[2:] for job in ("fof", "stream")] for _ in range(3)]
        (fof_seconds, fof_memory), (seconds, memory) = np.min(np.array(turns, float), axis=0).tolist()
        against_fof.append([label, fof_seconds, seconds, seconds / fof_seconds, fof_memory, memory])
    header = ["input", "`fof`, CPU seconds", "`stream`, CPU seconds", "ratio", "`fof`, MiB", "`stream`, MiB"]
    bench.report.times("against-fof", header, against_fof, PAGE)

    for options in (["--top", 10 * TOP], ["--memory", "64MiB"]):
        rows.append([ORDERS["shuffled"], *measure(tiled(bench, "shuffled"), "stream", *options)])
    for order in ORDERS:
        for line in (["stream", "--cells-only"], ["stream", "--cells-only", "--sketch", "pick-drop"]):
            rows.append([ORDERS[order], *measure(tiled(bench, order), *line)])
    for name, sketch in itertools.product(("tile4", "tile8"), SKETCHES):
        rows.append(["by ID", *measure(bench.input(name), "stream", "--cells-only", "--sketch", sketch)])
    bench.report.times("cost", ["input", "command", "particles", "CPU seconds", "resident MiB"], rows, PAGE)
