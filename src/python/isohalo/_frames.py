"""Single columns of the frames of a run."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._catalogue import Catalogue, load


class Frames:
    """Reads each column when it is asked for, and keeps it. A column need not be in every frame."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._kept: dict[tuple[str, int], NDArray[Any]] = {}

    @cached_property
    def outlines(self) -> list[Catalogue]:
        """Each catalogue, with no rows."""
        return [Catalogue(_core.outline(path)) for path in self._paths]

    @cached_property
    def times(self) -> NDArray[np.float64]:
        return np.array([outline.header["Time"] for outline in self.outlines], np.float64)

    @cached_property
    def empty_columns(self) -> dict[str, NDArray[Any]]:
        """The type and width of every column that some frame has."""
        return {name: values for outline in self.outlines for name, values in outline.items()}

    def read(self, name: str, frame: int) -> NDArray[Any]:
        if (name, frame) not in self._kept:
            (self._kept[name, frame],) = load(self._paths[frame], name).values()
        return self._kept[name, frame]

    def column(self, name: str, frame: int) -> NDArray[Any] | None:
        """`name` has its table. None where the frame lacks it."""
        return self.read(name, frame) if name in self.outlines[frame] else None

    def orphan_row(self, track_id: int, frame: int) -> int:
        """A track's row of /Orphan, or -1."""
        tracks = self.column("Orphan/TrackID", frame)
        if tracks is None:
            return -1
        row = int(np.searchsorted(tracks, track_id))
        return row if row < len(tracks) and tracks[row] == track_id else -1
