"""The double halos of `stream --velocity`, beside exact histograms and mock pairs."""

import itertools

import numpy as np
from scipy.spatial import cKDTree

from .bench import Bench
from .streaming import COPIES, ORDERS, PAGE, TOP, Array, cell_numbers, read, side_of, tiled

DIPS = (3.25, 3.5, 3.75)
MOCK_BOX = 100


def dip_in_exact_histograms(velocities: Array) -> float:
    """The deepest dip along an axis, in standard errors, with bins of 50 km/s across ±2000 km/s."""
    deepest = 0.0
    for component, width in itertools.product(velocities.T, (2, 3, 4)):
        sums = np.convolve(np.histogram(component, 80, (-2000, 2000))[0], np.ones(width), "valid")
        before, after = np.maximum.accumulate(sums), np.maximum.accumulate(sums[::-1])[::-1]
        peak, dip = np.minimum(before[: -2 * width], after[2 * width :]), sums[width:-width]
        deepest = max(deepest, np.max((peak - dip) / np.sqrt(peak + dip + 1)))
    return deepest


def dips_and_recovery(bench: Bench, order: str) -> tuple[Array, Array]:
    """For each heavy cell. It is recovered where a reported one overlaps it, as overlapping ones are reported once."""
    side = side_of(bench.snapshot)
    bench.job("stream", tiled(bench, order), "--cells-only", "--velocity", "--top", 10 * TOP)
    cells, grids, reported = read(bench.catalogue, "Cells/Pos", "Cells/Grid", "DoubleHalo/Pos")
    positions, velocities = read(bench.snapshot, "PartType1/Coordinates", "PartType1/Velocities")
    dips = np.zeros(len(cells))
    for grid in range(8):
        heavy, copy_of = np.unique(cell_numbers(cells[grids == grid], grid, side), return_inverse=True)
        own = cell_numbers(positions, grid, side)
        dips[grids == grid] = np.array([dip_in_exact_histograms(velocities[own == cell]) for cell in heavy])[copy_of]
    box = side * COPIES
    return dips, cKDTree(reported % box, boxsize=box).query(cells % box, p=np.inf)[0] < 0.75


def in_cell(positions: Array, centre: Array) -> Array:
    return np.asarray(np.all((positions - centre + 0.5) % MOCK_BOX < 1, axis=1))


def mock_pairs(bench: Bench) -> Array:
    """Reports on the mock, and returns the deepest dip that NumPy finds in a heavy cell of each single halo."""
    snapshot = bench.mock("pairs", "--model", "pairs", "-n", 2_097_152, "--box", MOCK_BOX)
    bench.job("stream", snapshot, "--cells-only", "--velocity", "--top", 10 * TOP)
    heavy, cells, counts = read(bench.catalogue, "Cells/Pos", "DoubleHalo/Pos", "DoubleHalo/PeakCount")
    places, first_ids, lengths = read(snapshot, "Truth/Pos", "Truth/FirstID", "Truth/Len")
    positions, velocities, ids = read(
        snapshot, *(f"PartType1/{x}" for x in ("Coordinates", "Velocities", "ParticleIDs"))
    )
    members = [
        np.s_[int(first) - 1 : int(first) - 1 + length] for first, length in zip(first_ids, lengths, strict=True)
    ]
    by_id = np.argsort(ids)
    positions, velocities = positions[by_id], velocities[by_id]
    pairs = cKDTree(places, boxsize=MOCK_BOX).query_pairs(1, output_type="ndarray")
    distances, nearest = cKDTree(cells % MOCK_BOX, boxsize=MOCK_BOX).query(places, p=np.inf)

    def is_counted(pair: Array) -> bool:
        row = nearest[pair[0]]
        truth = sorted(in_cell(positions[members[halo]], cells[row]).sum() for halo in pair)
        return bool(distances[pair[0]] < 1 and np.allclose(np.sort(counts[row]), truth, rtol=0.15))

    singles = np.setdiff1d(np.arange(len(places)), pairs)
    rows = [
        ["pairs at 4 to 6 times their dispersion, with counts within 15%", len(pairs), sum(map(is_counted, pairs))],
        ["single halos", len(singles), int(np.sum(distances[singles] < 1))],
    ]
    bench.report.table("mock-doubles", ["mock halos", "number", "flagged"], rows, PAGE)

    around = cKDTree(heavy % MOCK_BOX, boxsize=MOCK_BOX).query_ball_point(places[singles], 1, p=np.inf)
    return np.array(
        [
            max(dip_in_exact_histograms(velocities[own][in_cell(positions[own], cell)]) for cell in heavy[near])
            for own, near in zip((members[halo] for halo in singles), around, strict=True)
        ]
    )


def compare(bench: Bench) -> None:
    single_dips = mock_pairs(bench)
    runs = [dips_and_recovery(bench, order) for order in ORDERS]
    rows = [
        [
            dip,
            f"{np.mean(single_dips >= dip):.1%}",
            int(np.sum(runs[0][0] >= dip)),
            *(f"{np.mean(recovered[dips >= dip]):.1%}" for dips, recovered in runs),
        ]
        for dip in DIPS
    ]
    header = ["NumPy's least dip", "mock singles that it flags", "cells that it flags"]
    bench.report.table("doubles", [*header, *(f"recovered, {order}" for order in ORDERS.values())], rows, PAGE)
