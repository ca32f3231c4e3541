"""One group: its subhalos in space, and as peaks of the density."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._catalogue import Catalogue
from .._errors import InputError
from .._finders import density
from .._options import StrPath
from .._snapshot import Particles, Snapshot, join
from ._common import Axis, Units, as_catalogue, as_snapshot, box_sides, figure_of, new_panels, plane

_UNBOUND_COLOUR = "0.75"
_SATELLITE_COLOURS = [1, 2, 3, 4, 5, 6, 8, 9]  # of tab10, without the central's blue and without grey
_MOST_LEVELS = 30


def _read_members(snapshot: Snapshot, ids: NDArray[np.uint64]) -> Particles:
    found = []
    for chunk in snapshot.chunks():
        wanted = np.isin(chunk.ids, ids)
        found.append(Particles._make(column[wanted] for column in chunk))
    members = join(found or [snapshot.read()])
    if len(members.ids) < len(ids):
        raise InputError(f"the snapshot has only {len(members.ids)} of the group's {len(ids)} members")
    return members


def _offsets(catalogue: Catalogue, row: int, positions: NDArray[np.float64]) -> NDArray[np.float64]:
    offsets: NDArray[np.float64] = positions - catalogue["GroupPos"][row]
    box = box_sides(catalogue)
    return offsets - box * np.round(offsets / box) if box.any() else offsets


def members_and_offsets(
    catalogue: Catalogue, snapshot: Snapshot | StrPath, row: int
) -> tuple[Particles, NDArray[np.float64]]:
    """A group's particles, and where they lie from its centre."""
    if not 0 <= row < catalogue.group_count:
        raise InputError(f"there is no group {row}: the catalogue has {catalogue.group_count}")
    members = _read_members(as_snapshot(snapshot, catalogue), catalogue.members(row))
    return members, _offsets(catalogue, row, members.positions)


def _ranks(catalogue: Catalogue, row: int, ids: NDArray[np.uint64]) -> NDArray[np.int64]:
    """Each member's subhalo by its rank in the group; -1 for none."""
    listed = catalogue.members(row)
    lengths = catalogue["SubhaloLen"][catalogue.subhalos_of(row)] if catalogue.subhalo_count else np.zeros(0, int)
    ranks = np.full(len(listed), -1, np.int64)
    ranks[: lengths.sum()] = np.repeat(np.arange(len(lengths)), lengths)
    order = np.argsort(listed)
    return np.take(ranks, order[np.searchsorted(listed, ids, sorter=order)])


def _scatter(ax: Axes, x: NDArray[Any], y: NDArray[Any], ranks: NDArray[np.int64]) -> None:
    palette = colormaps["tab10"]
    colours = palette(np.where(ranks > 0, np.take(_SATELLITE_COLOURS, ranks - 1, mode="wrap"), 0))
    colours[ranks < 0] = to_rgba(_UNBOUND_COLOUR)
    order = np.argsort(ranks, kind="stable")  # the smallest on top
    size = float(np.clip(12000 / len(x), 0.3, 14))
    ax.scatter(x[order], y[order], size, colours[order], linewidths=0, rasterized=True)


def _has_density(catalogue: Catalogue, members: Particles) -> NDArray[np.bool_]:
    """The peaks are those of some types alone, and the density of all types is another."""
    types = catalogue.parameters.get("PeakTypes", catalogue.parameters.get("Types", members.types))
    chosen = np.isin(members.types, types)
    return chosen if chosen.any() else ~chosen


def _densities(catalogue: Catalogue, members: Particles, offsets: NDArray[np.float64]) -> NDArray[np.float64]:
    """The run's own where it kept them; else from the members alone, which differs only at the group's edge."""
    if "Density" in catalogue.particles:
        ids = catalogue["Particles/ID"]
        rows = np.flatnonzero(np.isin(ids, members.ids))
        rows = rows[np.argsort(ids[rows])]
        return np.take(catalogue["Particles/Density"], rows[np.searchsorted(ids[rows], members.ids)])
    kind, neighbours = catalogue.parameters.get("Density", "space"), catalogue.parameters.get("NKern", 12)
    velocities = members.velocities if kind == "phase" else None
    return density(offsets, masses=members.masses, velocities=velocities, n_kern=neighbours, kind=kind, device="cpu")


def _mean_density(catalogue: Catalogue) -> float:
    """What densities are divided by: 1 where there is no mean, as in open data and in phase space."""
    has_mean = box_sides(catalogue).any() and catalogue.parameters.get("Density") != "phase"
    return float(catalogue.parameters.get("MeanDensity", 1)) if has_mean else 1


def _draw_levels(ax: Axes, catalogue: Catalogue, row: int, along: int) -> None:
    """Each peak drops to the density at which it meets a denser one, and runs across to that."""
    tree = catalogue.tree
    if not tree:
        return
    inside = np.isin(tree["PeakID"], catalogue.members(row))
    parents = tree["Parent"]
    ends = np.flatnonzero(inside & (parents >= 0) & inside[parents] & (tree["PeakID"] != tree["PeakID"][parents]))
    mean = _mean_density(catalogue)
    for index, node in enumerate(ends[np.argsort(-tree["TotalLen"][ends])][:_MOST_LEVELS]):
        own, denser = _offsets(catalogue, row, tree["PeakPos"][[node, parents[node]]])[:, along]
        peak, level = tree["PeakDensity"][node] / mean, tree["OverlapDensity"][node] / mean
        label = None if index else "a peak, and its overlap with a denser one"
        ax.plot([own, own, denser], [peak, level, level], "k", lw=0.7, marker=".", markevery=[0], label=label)
    if len(ends):
        ax.legend(loc="upper left", frameon=False, fontsize="small")


def group(
    catalogue: Catalogue | StrPath,
    snapshot: Snapshot | StrPath,
    row: int = 0,
    *,
    axis: Axis = "z",
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """A group's members with each subhalo in a colour, beside their density against position with the overlap levels.

    The central subhalo is blue, and unbound members are grey. `axes` are two.
    """
    catalogue = as_catalogue(catalogue)
    members, offsets = members_and_offsets(catalogue, snapshot, row)
    ranks = _ranks(catalogue, row, members.ids)
    across, up = sorted(plane(axis), key=lambda k: -offsets[:, k].std())  # peaks stand apart along the longer axis
    space, peaks = new_panels(1, 2) if axes is None else axes
    units = Units(catalogue)

    _scatter(space, offsets[:, across], offsets[:, up], ranks)
    space.set_aspect("equal", "datalim")
    space.set(xlabel=f"Δ{'xyz'[across]}{units.length_name}", ylabel=f"Δ{'xyz'[up]}{units.length_name}")
    subhalos = {0: "", 1: ", 1 subhalo"}.get(ranks.max() + 1, f", {ranks.max() + 1:,} subhalos")
    space.set_title(units.dated(f"Group {row}: {len(ranks):,} particles{subhalos}"))

    mean, dense = _mean_density(catalogue), _has_density(catalogue, members)
    densities = _densities(catalogue, Particles._make(column[dense] for column in members), offsets[dense])
    _scatter(peaks, offsets[dense, across], densities / mean, ranks[dense])
    _draw_levels(peaks, catalogue, row, across)
    peaks.set(yscale="log", xlabel=space.get_xlabel(), title=units.dated("Its density peaks"), ymargin=0.1)
    peaks.set_ylabel("density [snapshot units]" if mean == 1 else "density / mean")
    return figure_of(space)
