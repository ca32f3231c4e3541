"""The finders. Each takes a snapshot's path, or an array of positions with more arrays beside it."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Unpack

from . import _core
from ._arrays import Array, FindArguments, as_source, in_a_plane
from ._catalogue import Catalogue
from ._errors import InputError
from ._history import History
from ._options import GroupOptions, RunOptions, StreamOptions, StrPath, TrackOptions, as_typed

_log = logging.getLogger("isohalo")


class _Listener:
    def __init__(self, level: int, progress: Callable[[str, float], object] | None) -> None:
        self._level = level
        self.progress = progress or (lambda stage, fraction: None)

    def notice(self, message: str) -> None:
        _log.log(self._level, message)


def _run(
    name: str, source: StrPath | dict[str, object], options: Mapping[str, Any], level: int = logging.WARNING
) -> Catalogue:
    return Catalogue(*_core.run(name, source, as_typed(options), _Listener(level, options.get("progress"))))


def fof(
    positions: StrPath | Array,
    *,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    **options: Unpack[GroupOptions],
) -> NDArray[np.int64]:
    """Labels each point with its friends-of-friends group: 0 for the largest, and -1 for none.

    >>> fof([[0, 0, 0], [0, 0, 9.5], [5, 5, 5]], link_length=1, box=10, min_size=2)
    array([ 0,  0, -1])

    Args:
        positions: an N x 3 array, on the host or a GPU; an N x 2 array on the host; or a snapshot's path.
        velocities, masses: needed only for `bound=True` and `min_density`.
        ids: break ties between groups of one size; the row numbers by default.
        link_length: points this close are friends. By default `b` (0.2) mean spacings.
        box: the side of the periodic box, or a side for each axis. Without one the boundaries are open.
        min_size: the fewest points in a group (32).
    """
    source = as_source(positions, velocities=velocities, masses=masses, ids=ids)
    # Labels depend on no unit, so notices about those would be noise.
    level = logging.WARNING if options.get("bound") or not isinstance(source, dict) else logging.INFO
    return np.array(
        _run("fof", source, {**in_a_plane(positions, options), "particles": True}, level)["Particles/Group"]
    )


def find(
    positions: StrPath | Array,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    *,
    particle_types: Array | None = None,
    subhalos: bool = True,
    **options: Unpack[FindArguments],
) -> Catalogue:
    """Finds groups, the halo tree, bound subhalos and their properties.

    Args:
        positions: a snapshot's path, or an N x 3 array of comoving positions, on the host or a GPU.
            An N x 2 array on the host lies in the plane z = 0.
        velocities: peculiar, of the same shape. Without them there are subhalos only with `binding=False`.
        masses: one for each particle; or give `particle_mass`.
        ids: the row numbers by default.
        particle_types: 0 to 6, as in GADGET; all 1 by default.
        subhalos: False stops at the groups, as `isohalo fof` does.
        options: those of `isohalo find`. Arrays have no units: give `gravity`, or the units and the cosmology.
            Also the arrays that `Snapshot.quantities` gives, such as `star_formation_rate`, with `particle_types`.
    """
    settings: dict[str, Any] = dict(options)
    quantities = {name: settings.pop(name, None) for name in _core.quantities}
    given = [name for name, values in quantities.items() if values is not None]
    if given and particle_types is None and not isinstance(positions, str | os.PathLike):
        raise InputError(f"{given[0]} needs particle_types: 0 for gas, 4 for stars and 5 for black holes")
    source = as_source(
        positions, velocities=velocities, masses=masses, ids=ids, particle_types=particle_types, **quantities
    )
    return _run("find" if subhalos else "fof", source, in_a_plane(positions, settings))


def density(
    positions: StrPath | Array,
    *,
    masses: Array | None = None,
    velocities: Array | None = None,
    n_kern: int = 12,
    kind: Literal["space", "phase"] = "space",
    **options: Unpack[RunOptions],
) -> NDArray[np.float64]:
    """The density at each point: the mass of its `n_kern` nearest others, over the sphere that just holds them.

    With `kind="phase"` it is divided by the cube of their velocity dispersion. Masses are 1 by default.
    """
    source = as_source(positions, masses=masses, velocities=velocities)
    no_groups = {"b": 1e-3, "min_size": 2**62}
    settings = {**options, **no_groups, "n_kern": n_kern, "n_link": n_kern, "density": kind, "particles": True}
    return np.array(_run("find", source, settings, logging.INFO)["Particles/Density"])


def stream(
    positions: StrPath | Array,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    *,
    particle_types: Array | None = None,
    **options: Unpack[StreamOptions],
) -> Catalogue:
    """Finds the `top` largest groups in little memory, without ever holding the snapshot.

    Each is exactly a group of `fof`. `catalogue.table("Cells")` has the heaviest cells.
    """
    source = as_source(positions, velocities=velocities, masses=masses, ids=ids, particle_types=particle_types)
    return _run("stream", source, options)


def track(snapshots: Iterable[StrPath] | StrPath, folder: StrPath, **options: Unpack[TrackOptions]) -> History:
    """Follows subhalos through snapshots, given in any order, and writes a catalogue for each into `folder`.

    Args:
        snapshots: their paths, or the folder that holds them.
        full_every: frames from one full find to the next; by default it follows from their spacing.
        force: replaces another run in the folder, or a damaged one. The same run is resumed or extended without it.
        files, csv, subhalo_csv, sorted_snapshot, offsets: as the command's options, for each frame.
    """
    if isinstance(snapshots, str | os.PathLike):
        if not os.path.isdir(snapshots):
            raise InputError("snapshots must be a list of paths or a folder, not one string")
        snapshots = [snapshots]
    keywords = as_typed({**options, "full_every": options.get("full_every") or None})
    return History(*_core.track(list(snapshots), folder, keywords, _Listener(logging.WARNING, options.get("progress"))))
