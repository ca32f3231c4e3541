"""Merger trees from frames in memory."""

import operator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from typing_extensions import Unpack

from . import _core
from ._arrays import Array, Quantities, take_quantities
from ._options import StrPath, TrackOptions, as_typed
from ._own import Call, Communicator, LabelPlace, Labels, as_labels, handle_of, on_this_rank


@dataclass(frozen=True)
class Step:
    """A frame that a `Tracker` has written."""

    number: int
    time: float
    full: bool
    """Whether it had a full find, and not an update."""
    path: Path
    """Of its catalogue."""
    summary: dict[str, Any]
    labels: dict[str, Labels]
    """Where they were asked for: under "Group" and "Subhalo", the row of each of the rank's particles, or -1."""


def _real(value: float | None) -> float | None:
    return None if value is None else float(value)


class Tracker:
    """Follows subhalos through frames that come one after another, and writes the folder that `track` would.

    A new Tracker goes on with the run in its folder. Where its first frame is not after the folder's last, as when the
    simulation has restarted from a checkpoint, it replaces the frames from that time on. After every step the folder
    is whole, and `History(folder)` opens it. With `comm`, all ranks make the Tracker and take each step.

    Args:
        comm: the simulation's communicator, of mpi4py.
        stream: the CUDA stream to work on.
        keep_states: how many of the last frames keep the state from which a restart goes on; all by default.
        options: those of `track`. Arrays have no units: give the box, the units and the cosmology.
    """

    def __init__(
        self,
        folder: StrPath,
        *,
        comm: Communicator | None = None,
        stream: object = None,
        keep_states: int | None = None,
        **options: Unpack[TrackOptions],
    ) -> None:
        self._comm, self._stream, self._options = comm, stream, options
        with on_this_rank(comm):
            keywords = as_typed({**options, "full_every": options.get("full_every") or None})
            self.folder = Path(folder)
            self._native = _core.Tracker(self.folder, keywords, keep_states or 0)
        _core.meet(handle_of(comm))

    def step(
        self,
        positions: Array,
        velocities: Array,
        masses: Array | None = None,
        ids: Array | None = None,
        *,
        scale_factor: float | None = None,
        time: float | None = None,
        full: bool = False,
        particle_types: Array | None = None,
        softening: float | None = None,
        number: int | None = None,
        labels: LabelPlace = False,
        comm: Communicator | None = None,
        stream: object = None,
        **quantities: Unpack[Quantities],
    ) -> Step:
        """Adds a frame. The arrays are this rank's own particles, as for `find`; each must keep its ID throughout.

        Args:
            scale_factor, time: when the frame is; `time` is for a run that is not cosmological.
            full: asks for a full find even if none is due, as for the last frame.
            softening, comm, stream: for this frame, in place of the Tracker's.
            number: in the names of the frame's files; by default one more than the frame before.
            labels: "host" or "gpu", for where to put the group and the subhalo of each particle.
        """
        comm = self._comm if comm is None else comm
        with on_this_rank(comm):
            rest: dict[str, Any] = dict(quantities)
            arrays = {"positions": positions, "velocities": velocities, "masses": masses, "ids": ids}
            arrays |= take_quantities(rest, positions, particle_types)
            if rest:
                raise TypeError(f"step() got an unexpected keyword argument '{next(iter(rest))}'")
            call = Call(arrays, self._options, comm, self._stream if stream is None else stream, labels)
            moment = _real(scale_factor), _real(time), _real(softening)
            number = None if number is None else operator.index(number)
        number, time, full, path, summary, filled = self._native.step(call, *moment, number, bool(full))
        return Step(number, time, full, path, summary, as_labels(filled))
