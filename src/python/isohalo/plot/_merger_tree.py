"""The progenitors of one subhalo."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._errors import InputError
from .._history import History
from .._options import StrPath
from ._common import Units, figure_of, new_panels

Node = tuple[int, int]  # frame and row


def _branches(history: History, subhalo: int) -> list[tuple[list[Node], Node | None]]:
    """Each line of first progenitors, with the node that it merges into. No two cross when drawn in this order."""
    branches = []
    waiting: list[tuple[Node, Node | None]] = [((len(history) - 1, subhalo), None)]
    while waiting:
        (frame, row), descendant = waiting.pop()
        branch = history.main_branch(row, frame)
        branches.append((branch, descendant))
        for frame, row in reversed(branch):
            waiting += [((frame - 1, int(other)), (frame, row)) for other in history.progenitors(row, frame)[1:]]
    return branches


def merger_tree(history: History | StrPath, subhalo: int = 0, *, ax: Axes | None = None) -> Figure:
    """The tree that ends in a subhalo of the last frame, from the folder that `track` wrote. Dots grow with mass."""
    history = history if isinstance(history, History) else History(history)
    if not 0 <= subhalo < history[-1].subhalo_count:
        raise InputError(f"there is no subhalo {subhalo}: the last frame has {history[-1].subhalo_count}")
    units, branches = Units(history[-1]), _branches(history, subhalo)
    ax = ax or new_panels(1, 1)[0]
    places = {
        node: (column, history[node[0]].header["Time"])
        for column, (branch, _) in enumerate(branches)
        for node in branch
    }
    for branch, descendant in branches:
        line = np.array([places[node] for node in [*branch, *([descendant] if descendant else [])]])
        ax.plot(*line.T, color="0.6", linewidth=1, zorder=1)
    masses = units.suns * np.array([history[frame]["SubhaloMass"][row] for frame, row in places])
    x, y = np.array(list(places.values())).T
    dots = ax.scatter(x, y, 260 * np.sqrt(masses / masses.max()), masses, norm=LogNorm(), edgecolors="white", zorder=2)
    figure_of(ax).colorbar(dots, ax=ax, label=f"bound mass{units.mass_name}")
    ax.set(xticks=[], xlim=(-0.7, len(branches) - 0.3), ylabel="scale factor" if units.comoving else "time")
    ax.set_title(f"Merger tree of subhalo {subhalo}")
    return figure_of(ax)
