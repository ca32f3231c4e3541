"""The catalogues of a tracked run, and the merger trees that join them."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._catalogue import Catalogue, Rows, load
from ._errors import InputError
from ._frames import Frames
from ._options import StrPath
from ._track import Track

Node = tuple[int, int]  # frame and row


class History:
    """The frames that `track` wrote, by time: `history[-1]` is the last catalogue. Each is read when asked for.

    Attributes:
        paths: a file of each catalogue.
        summary: counts and times of the run; empty for a folder that was opened later.
    """

    def __init__(self, frames: StrPath | Sequence[Path], summary: dict[str, Any] | None = None) -> None:
        """Opens the folder of a run, or its catalogue files in the order of their times."""
        self.summary = summary or {}
        self._loaded: dict[Path, Catalogue] = {}
        if isinstance(frames, Sequence) and not isinstance(frames, str):
            self.paths = list(frames)
        else:
            self.paths = _core.frames_in(frames)
        if not self.paths:
            raise InputError("a history needs at least one catalogue")
        self._frames = Frames(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, frame: int) -> Catalogue:
        path = self.paths[frame]
        if path not in self._loaded:
            self._loaded[path] = load(path)
        return self._loaded[path]

    @property
    def times(self) -> NDArray[np.float64]:
        """Each frame's time: in a cosmological run, its scale factor."""
        return self._frames.times

    @property
    def numbers(self) -> Rows:
        """The NNN in each frame's name, which `SubhaloBirthSnap` and its like hold."""
        return self._links["Number"]

    def column(self, name: str, frame: int = -1) -> NDArray[Any]:
        """One column of one frame. It reads no other, and keeps this one."""
        return self._frames.read(name, range(len(self))[frame])

    @cached_property
    def _links(self) -> Catalogue:
        """A row for each subhalo of each frame, the same that `isohalo export` writes."""
        return Catalogue(_core.link_frames(self.paths))

    @cached_property
    def _starts(self) -> Rows:
        return np.append(self._links["FirstNode"], len(self._links["TrackID"]))

    def _index(self, subhalo: int, frame: int) -> int:
        frame = range(len(self))[frame]
        return range(self._starts[frame], self._starts[frame + 1])[subhalo]

    def _node(self, index: int) -> Node:
        frame = int(np.searchsorted(self._starts, index, side="right")) - 1
        return frame, int(index - self._starts[frame])

    def _follow(self, index: int, pointer: str) -> list[Node]:
        nodes, pointers = [], self._links[pointer]
        while index >= 0:
            nodes.append(self._node(index))
            index = pointers[index]
        return nodes

    def descendant(self, subhalo: int, frame: int) -> Node | None:
        """The (frame, row) that a subhalo next becomes, or merges into. After a gap, that is not the next frame."""
        index = self._links["Descendant"][self._index(subhalo, frame)]
        return self._node(index) if index >= 0 else None

    def all_progenitors(self, subhalo: int, frame: int = -1) -> list[Node]:
        """The (frame, row) of each whose descendant a subhalo is: the one on its own track first, then by mass."""
        return self._follow(self._links["FirstProgenitor"][self._index(subhalo, frame)], "NextProgenitor")

    def progenitors(self, subhalo: int, frame: int = -1) -> Rows:
        """The rows of those of `all_progenitors` that are in the frame before."""
        before = range(len(self))[frame] - 1
        return np.array([row for earlier, row in self.all_progenitors(subhalo, frame) if earlier == before], np.int64)

    def main_branch(self, subhalo: int, frame: int = -1) -> list[Node]:
        """The (frame, row) of a subhalo and of its first progenitors, from the earliest on.

        It follows the subhalo's track, and leaves out the frames in which that had no group.
        """
        return self._follow(self._index(subhalo, frame), "FirstProgenitor")[::-1]

    @cached_property
    def _by_track(self) -> tuple[Rows, Rows]:
        order = np.argsort(self._links["TrackID"], kind="stable")
        return order, self._links["TrackID"][order]

    def track(self, track_id: int) -> Track:
        """The whole life of the track with this `SubhaloTrackID`."""
        order, tracks = self._by_track
        first, end = np.searchsorted(tracks, [track_id, track_id + 1])
        nodes = [self._node(index) for index in order[first:end]]
        heir = self._links["Descendant"][order[end - 1]] if nodes else -1
        return Track(self._frames, int(track_id), dict(nodes), int(self._links["TrackID"][heir]) if heir >= 0 else None)

    def track_of(self, subhalo: int, frame: int = -1) -> Track:
        """The whole life of the track that a subhalo is on, before that frame and after it."""
        return self.track(self._links["TrackID"][self._index(subhalo, frame)])
