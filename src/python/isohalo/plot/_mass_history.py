"""How the masses of some tracks change with time."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .._errors import InputError
from .._history import History
from .._options import StrPath
from .._track import Track
from ._common import Units, as_history, figure_of, new_panels, require_subhalo

DEFAULT_COUNT = 8
MOST_IN_LEGEND = 10


def _draw(track: Track, masses: NDArray[np.float64], ax: Axes) -> Line2D:
    """A thin dotted line joins all frames, so it shows only where it bridges a gap."""
    known = masses > 0
    (line,) = ax.plot(track.times, np.where(known, masses, np.nan), marker=".", label=f"track {track.id}")
    ax.plot(track.times[known], masses[known], ":", color=line.get_color(), linewidth=1)
    satellite = known & (track["SubhaloRankInGr"] > 0)
    ax.scatter(track.times[satellite], masses[satellite], 28, "white", edgecolors=line.get_color(), zorder=3)
    return line


def mass_history(
    history: History | StrPath,
    subhalos: int | Iterable[int] | None = None,
    *,
    tracks: Iterable[int] = (),
    mass: str = "SubhaloMass",
    ax: Axes | None = None,
) -> Figure:
    """Mass against time, with open circles where a track is a satellite.

    Args:
        history: a history, or the folder that `track` wrote.
        subhalos: rows of the last frame. The default, where there are no `tracks` either, is the eight heaviest.
        tracks: values of `SubhaloTrackID`, for tracks that need not reach the last frame.
        mass: a column of /Subhalo or /Group, such as "Group_M_Crit200".
    """
    history, tracks = as_history(history), list(tracks)
    if subhalos is None:
        subhalos = [] if tracks else np.argsort(-history.column("SubhaloMass"), kind="stable")[:DEFAULT_COUNT]
    rows = subhalos if isinstance(subhalos, Iterable) else [subhalos]
    lives = [history.track_of(require_subhalo(history, row)) for row in rows] + [history.track(t) for t in tracks]
    if not lives:
        raise InputError("there is no subhalo to draw")
    if mass not in lives[0] or lives[0][mass].ndim != 1:
        raise InputError(f"{mass} is no column of /Subhalo or /Group with one value in a row")
    units = Units.of_history(history)
    ax = ax or new_panels(1, 1)[0]
    lines = [_draw(track, units.suns * track[mass], ax) for track in lives]
    satellite = Line2D([], [], color="0.3", marker="o", markerfacecolor="white", linestyle="", label="as a satellite")
    named = lines if len(lines) <= MOST_IN_LEGEND else []
    ax.legend(handles=[*named, satellite], fontsize="small", loc="lower right", ncols=2)
    name = "bound mass" if mass == "SubhaloMass" else mass
    ax.set(yscale="log", xlabel=units.time_name, ylabel=f"{name}{units.mass_name}")
    ax.set_title(units.dated("Mass histories", *history.times[[0, -1]]))
    return figure_of(ax)
