"""The catalogues of a tracked run, and the merger trees that join them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._catalogue import Catalogue, Rows, load
from ._errors import InputError
from ._options import StrPath


class History:
    """The frames that `track` wrote, by time: `history[-1]` is the last catalogue. Each is read when asked for.

    Attributes:
        paths: the catalogue files.
        summary: counts and times of the run; empty for a folder that was opened later.
    """

    def __init__(self, frames: StrPath | Sequence[Path], summary: dict[str, Any] | None = None) -> None:
        """Opens the folder of a run, or its catalogue files in the order of their times."""
        self.summary = summary or {}
        self._loaded: dict[Path, Catalogue] = {}
        if isinstance(frames, Sequence) and not isinstance(frames, str):
            self.paths = list(frames)
        else:
            found = Path(frames).glob("fof_subhalo_tab_*.hdf5")
            self.paths = sorted(found, key=lambda path: _core.outline(path).attributes()["Header"]["Time"])
        if not self.paths:
            raise InputError(f"{frames}: this is no folder with the catalogues of a tracked run")

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, frame: int) -> Catalogue:
        path = self.paths[frame]
        if path not in self._loaded:
            self._loaded[path] = load(path)
        return self._loaded[path]

    def progenitors(self, subhalo: int, frame: int = -1) -> Rows:
        """The rows, in the frame before, that descend to a subhalo: the one on its own track first, then by mass."""
        frame = range(len(self))[frame]
        if "SubhaloTrackID" not in self[frame]:
            raise InputError(f"{self.paths[frame]} was not written by track: it has no SubhaloTrackID")
        subhalo = range(self[frame].subhalo_count)[subhalo]
        if frame == 0:
            return np.zeros(0, np.int64)
        before = self[frame - 1]
        rows = np.flatnonzero(before["SubhaloDescendant"] == subhalo)
        elsewhere = before["SubhaloTrackID"][rows] != self[frame]["SubhaloTrackID"][subhalo]
        return rows[np.lexsort((-before["SubhaloMass"][rows], elsewhere))]

    def main_branch(self, subhalo: int, frame: int = -1) -> list[tuple[int, int]]:
        """The (frame, row) of a subhalo and of its first progenitors, from the earliest on."""
        branch = [(range(len(self))[frame], range(self[frame].subhalo_count)[subhalo])]
        while len(rows := self.progenitors(branch[-1][1], branch[-1][0])):
            branch.append((branch[-1][0] - 1, int(rows[0])))
        return branch[::-1]
