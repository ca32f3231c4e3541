"""The finders. Each takes a snapshot's path, or an array of positions with more arrays beside it."""

import logging
import operator
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Unpack

from . import _core
from ._arrays import Array, FindArguments, as_source, in_a_plane, take_quantities
from ._catalogue import Catalogue
from ._errors import InputError
from ._history import History
from ._listener import Listener
from ._options import GroupOptions, RunOptions, StreamOptions, StrPath, TrackOptions, as_typed
from ._own import Call, Communicator, GpuLabels, LabelPlace, Labels, as_labels, on_this_rank
from ._share import Share


def _run(
    name: str, source: StrPath | dict[str, object], options: Mapping[str, Any], level: int = logging.WARNING
) -> Catalogue:
    return Catalogue(*_core.run(name, source, as_typed(options), Listener(level, options.get("progress"))))


@overload
def fof(
    positions: StrPath | Array,
    *,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    comm: Communicator | None = None,
    stream: object = None,
    labels: Literal["host"] = "host",
    **options: Unpack[GroupOptions],
) -> NDArray[np.int64]: ...
@overload
def fof(
    positions: StrPath | Array,
    *,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    comm: Communicator | None = None,
    stream: object = None,
    labels: Literal["gpu"],
    **options: Unpack[GroupOptions],
) -> GpuLabels: ...
def fof(
    positions: StrPath | Array,
    *,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    comm: Communicator | None = None,
    stream: object = None,
    labels: Literal["host", "gpu"] = "host",
    **options: Unpack[GroupOptions],
) -> Labels:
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
        comm: a communicator of mpi4py. All its ranks call this with their own points, and get the labels of those.
        stream: the CUDA stream to work on.
        labels: "gpu" leaves the labels on the GPU.
    """
    # Labels depend on no unit, so notices about those would be noise.
    level = logging.WARNING if options.get("bound") or isinstance(positions, str | os.PathLike) else logging.INFO
    if comm is not None or stream is not None or labels != "host":
        with on_this_rank(comm):
            arrays = {"positions": positions, "velocities": velocities, "masses": masses, "ids": ids}
            call = Call(arrays, options, comm, stream, labels or "host", ("Group",), level)
            keywords = as_typed(in_a_plane(positions, options))
        return as_labels(_core.find_own("fof", call, keywords, "", 0, 0, False)[2])["Group"]
    source = as_source(positions, velocities=velocities, masses=masses, ids=ids)
    return np.array(
        _run("fof", source, {**in_a_plane(positions, options), "particles": True}, level)["Particles/Group"]
    )


@overload
def find(
    positions: StrPath | Array,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    *,
    particle_types: Array | None = None,
    subhalos: bool = True,
    **options: Unpack[FindArguments],
) -> Catalogue: ...
@overload
def find(
    positions: StrPath | Array,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    *,
    particle_types: Array | None = None,
    subhalos: bool = True,
    comm: Communicator | None = None,
    stream: object = None,
    labels: LabelPlace = None,
    output: StrPath | None = None,
    files: int | None = None,
    number: int | None = None,
    force: bool | None = None,
    **options: Unpack[FindArguments],
) -> Share: ...
def find(
    positions: StrPath | Array,
    velocities: Array | None = None,
    masses: Array | None = None,
    ids: Array | None = None,
    *,
    particle_types: Array | None = None,
    subhalos: bool = True,
    comm: Communicator | None = None,
    stream: object = None,
    labels: LabelPlace = None,
    output: StrPath | None = None,
    files: int | None = None,
    number: int | None = None,
    force: bool | None = None,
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
        comm: a communicator of mpi4py. All its ranks call this with their own particles. With it, or with any of
            the keywords below, the result is the rank's `Share`.
        stream: the CUDA stream to work on.
        labels: where the share's labels go: "host", as by default, or "gpu"; False for none.
        output: the ranks write the catalogue to this file; or with `files` to that many in `output/groups_NNN`, where
            NNN is `number`. `force` replaces what is there.
    """
    name = "find" if subhalos else "fof"
    settings: dict[str, Any] = dict(options)
    arrays = {"velocities": velocities, "masses": masses, "ids": ids}
    if all(given is None for given in (comm, stream, labels, output, files, number, force)):
        source = as_source(positions, **arrays, **take_quantities(settings, positions, particle_types))
        return _run(name, source, in_a_plane(positions, settings))
    with on_this_rank(comm):
        arrays = {"positions": cast(Array, positions), **arrays, **take_quantities(settings, positions, particle_types)}
        call = Call(arrays, settings, comm, stream, "host" if labels is None else labels)
        keywords = as_typed(in_a_plane(positions, settings))
        target = os.fspath(output or ""), operator.index(files or 0), operator.index(number or 0), bool(force)
    native, summary, filled, rows = _core.find_own(name, call, keywords, *target)
    return Share(native, summary, as_labels(filled), rows, comm)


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
    return History(*_core.track(list(snapshots), folder, keywords, Listener(logging.WARNING, options.get("progress"))))
