"""One track through the frames of a run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._catalogue import full_name
from ._errors import InputError
from ._frames import Frames


class Track(Mapping[str, NDArray[Any]]):
    """A track's life as arrays, with an entry for each frame from its birth on: `track["SubhaloMass"]`.

    Any column of /Subhalo, /Group or /Orphan can be asked for. Those of /Group are of the group that it is in. Where
    the track is an orphan, `SubhaloPos` and the other columns that /Orphan has too come from there. An entry that does
    not exist is NaN, or in a column of integers -1.

    Attributes:
        id: its `SubhaloTrackID`.
        frames, times: the places of the frames in the history, and their times.
        rows: its row of /Subhalo in each; -1 where it is an orphan.
        is_orphan: where it is not in /Subhalo, because it has ended or has no group.
        descendant: the ID of the track that it merged into, or None.
    """

    def __init__(self, frames: Frames, track_id: int, rows: dict[int, int], descendant: int | None) -> None:
        self.id, self.descendant, self._source = track_id, descendant, frames
        absent = (frame for frame in range(len(frames.times)) if frame not in rows)
        self._orphan_rows = {frame: row for frame in absent if (row := frames.orphan_row(track_id, frame)) >= 0}
        if not (known := [*rows, *self._orphan_rows]):
            raise InputError(f"there is no track {track_id}")
        self.frames = np.arange(min(known), max(known) + 1)
        self.times = frames.times[self.frames]
        self.rows = np.array([rows.get(frame, -1) for frame in self.frames.tolist()], np.int64)
        self.is_orphan = self.rows < 0

    def _rows_in(self, table: str) -> list[int]:
        if table == "Orphan":
            return [self._orphan_rows.get(frame, -1) for frame in self.frames.tolist()]
        return list(self["SubhaloGroupNr"] if table == "Group" else self.rows)

    def __getitem__(self, name: str) -> NDArray[Any]:
        name = full_name(name, self._source.empty_columns)
        if name not in set(self):
            raise KeyError(f"{name} is no column of /Subhalo, /Group or /Orphan")
        empty = self._source.empty_columns[name]
        values = np.full((len(self.frames), *empty.shape[1:]), np.nan if empty.dtype.kind == "f" else -1)
        values = values.astype(empty.dtype)
        for source in {name, name.replace("Subhalo/Subhalo", "Orphan/")}:
            rows = self._rows_in(source.partition("/")[0])
            for place, (frame, row) in enumerate(zip(self.frames.tolist(), rows, strict=True)):
                if row >= 0 and (column := self._source.column(source, frame)) is not None:
                    values[place] = column[row]
        return values

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._source.empty_columns if name.startswith(("Subhalo/", "Group/", "Orphan/")))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<isohalo.Track {self.id}: {len(self.frames)} frames, {self.is_orphan.sum()} of them as an orphan>"
