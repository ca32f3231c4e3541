"""The double halos of `stream --velocity`, beside exact histograms and mock pairs."""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.spatial import cKDTree

from .bench import Bench
from .streaming import COPIES, ORDERS, PAGE, TOP, Array, cell_numbers, read, side_of, tiled

LEAST_DIP = 3
CHANCES = (1e-2, 1e-3, 1e-4)
DRAWS = 50_000
MOCK_BOX = 100
MOCK_SEEDS = range(1, 9)


def deepest_dips(histograms: Array) -> Array:
    """Of each column, in standard errors, over 2, 3 or 4 bins."""
    running = np.cumsum(np.pad(histograms, ((1, 0), (0, 0))), axis=0, dtype=np.float32)
    deepest = np.zeros(histograms.shape[1])
    for width in (2, 3, 4):
        sums = running[width:] - running[:-width]
        before, after = np.maximum.accumulate(sums), np.maximum.accumulate(sums[::-1])[::-1]
        peak, dip = np.minimum(before[: -2 * width], after[2 * width :]), sums[width:-width]
        deepest = np.maximum(deepest, np.max((peak - dip) / np.sqrt(peak + dip + 1), axis=0))
    return deepest


def nearest_single_peak(histogram: Array) -> Array:
    fits = [
        np.concatenate([isotonic_regression(rise).x, isotonic_regression(fall, increasing=False).x])
        for rise, fall in (np.split(histogram, [top]) for top in range(1, len(histogram)))
    ]
    return min(fits, key=lambda fit: np.sum((fit - histogram) ** 2 / (fit + 1)))


def chance_of_noise(cells: list[Array]) -> Array:
    """For each cell's velocities: how often Poisson draws of one peak dip as deeply as its clearest histogram does."""
    histograms = np.array([np.histogram(along, 80, (-2000, 2000))[0] for cell in cells for along in cell.T])
    dips = deepest_dips(histograms.T)
    chances = np.ones(len(dips))
    for i in np.flatnonzero(dips >= LEAST_DIP):
        draws = np.random.default_rng(1).poisson(nearest_single_peak(histograms[i]), (DRAWS, 80))
        chances[i] = np.mean(deepest_dips(draws.T) >= dips[i])
    return np.asarray(chances.reshape(-1, 3).min(axis=1))


def chances_and_recovery(bench: Bench, order: str) -> tuple[Array, Array]:
    """For each heavy cell. It is recovered where a reported one overlaps it, as overlapping ones are reported once."""
    side = side_of(bench.snapshot)
    bench.job("stream", tiled(bench, order), "--cells-only", "--velocity", "--top", 10 * TOP)
    cells, grids, reported = read(bench.catalogue, "Cells/Pos", "Cells/Grid", "DoubleHalo/Pos")
    positions, velocities = read(bench.snapshot, "PartType1/Coordinates", "PartType1/Velocities")
    chances = np.ones(len(cells))
    for grid in range(8):
        heavy, copy_of = np.unique(cell_numbers(cells[grids == grid], grid, side), return_inverse=True)
        own = cell_numbers(positions, grid, side)
        chances[grids == grid] = chance_of_noise([velocities[own == cell] for cell in heavy])[copy_of]
    box = side * COPIES
    return chances, cKDTree(reported % box, boxsize=box).query(cells % box, p=np.inf)[0] < 0.75


def in_cell(positions: Array, centre: Array) -> Array:
    return np.asarray(np.all((positions - centre + 0.5) % MOCK_BOX < 1, axis=1))


def mock_pairs(bench: Bench, seed: int) -> tuple[Array, Array, Array]:
    """Whether each pair is counted and each single halo flagged, and NumPy's least chance in a single halo's cells."""
    snapshot = bench.mock(f"pairs-{seed}", "--model", "pairs", "-n", 2_097_152, "--box", MOCK_BOX, "--seed", seed)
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
    around = cKDTree(heavy % MOCK_BOX, boxsize=MOCK_BOX).query_ball_point(places[singles], 1, p=np.inf)
    chances = [
        chance_of_noise([velocities[own][in_cell(positions[own], cell)] for cell in heavy[near]]).min()
        for own, near in zip((members[halo] for halo in singles), around, strict=True)
    ]
    return np.array([is_counted(pair) for pair in pairs]), distances[singles] < 1, np.array(chances)


def compare(bench: Bench) -> None:
    mocks = [mock_pairs(bench, seed) for seed in MOCK_SEEDS]
    counted, flagged, single_chances = map(np.concatenate, zip(*mocks, strict=True))
    rows: list[list[object]] = [
        ["pairs at 4 to 6 times their dispersion, with counts within 15%", len(counted), int(counted.sum())],
        ["single halos", len(flagged), int(flagged.sum())],
    ]
    bench.report.table("mock-doubles", ["mock halos", "number", "flagged"], rows, PAGE)

    runs = [chances_and_recovery(bench, order) for order in ORDERS]
    rows = [
        [
            f"1 in {1 / most:,.0f}",
            f"{np.mean(single_chances <= most):.1%}",
            int(np.sum(runs[0][0] <= most)),
            *(f"{np.mean(recovered[chances <= most]):.1%}" for chances, recovered in runs),
        ]
        for most in CHANCES
    ]
    header = ["NumPy's chance of noise, at most", "mock singles that it flags", "cells that it flags"]
    bench.report.table("doubles", [*header, *(f"recovered, {order}" for order in ORDERS.values())], rows, PAGE)
