"""The progenitors of one subhalo."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._history import History, Node
from .._options import StrPath
from ._common import Units, as_history, figure_of, new_panels, require_subhalo


def _branches(history: History, subhalo: int) -> list[tuple[list[Node], Node | None]]:
    """Each line of first progenitors, with the node that it merges into. No two cross when drawn in this order."""
    branches = []
    waiting: list[tuple[Node, Node | None]] = [((len(history) - 1, subhalo), None)]
    while waiting:
        (frame, row), descendant = waiting.pop()
        branch = history.main_branch(row, frame)
        branches.append((branch, descendant))
        for frame, row in reversed(branch):
            waiting += [(other, (frame, row)) for other in history.all_progenitors(row, frame)[1:]]
    return branches


def merger_tree(history: History | StrPath, subhalo: int = 0, *, ax: Axes | None = None) -> Figure:
    """The tree that ends in a subhalo of the last frame, from the folder that `track` wrote. Dots grow with mass."""
    history = as_history(history)
    units, branches = Units.of_history(history), _branches(history, require_subhalo(history, subhalo))
    ax = ax or new_panels(1, 1)[0]
    places = {node: (column, history.times[node[0]]) for column, (branch, _) in enumerate(branches) for node in branch}
    for branch, descendant in branches:
        line = np.array([places[node] for node in [*branch, *([descendant] if descendant else [])]])
        ax.plot(*line.T, color="0.6", linewidth=1, zorder=1)
    masses = units.suns * np.array([history.column("SubhaloMass", frame)[row] for frame, row in places])
    x, y = np.array(list(places.values())).T
    dots = ax.scatter(x, y, 260 * np.sqrt(masses / masses.max()), masses, norm=LogNorm(), edgecolors="white", zorder=2)
    figure_of(ax).colorbar(dots, ax=ax, label=f"bound mass{units.mass_name}")
    ax.set(xticks=[], xlim=(-0.7 - 0.03 * len(branches), len(branches) - 0.3), ylabel=units.time_name)
    ax.set_title(units.dated(f"Merger tree of subhalo {subhalo}", y.min(), y.max()))
    return figure_of(ax)
