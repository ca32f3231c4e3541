"""One rank's part of a catalogue."""

from typing import Any

from . import _core
from ._catalogue import Catalogue
from ._errors import InputError
from ._options import StrPath
from ._own import Communicator, Labels, handle_of, on_this_rank


class Share(Catalogue):
    """A run of rows of each table. Laid end to end by rank, the shares are the whole catalogue.

    Columns that name rows, such as `GroupFirstSub`, count in the whole catalogue. `particles` has the rank's own
    particles, in their order. Where the catalogue was written to files, a share has no columns.

    Attributes:
        labels: under "Group" and "Subhalo", the row of each of the rank's particles in the whole catalogue, or -1.
        first_rows, total_rows: by table, where this share begins, and how many rows all shares have.
    """

    def __init__(
        self,
        native: _core.Catalogue,
        summary: dict[str, Any],
        labels: dict[str, Labels],
        rows: dict[str, tuple[int, int]],
        comm: Communicator | None,
    ) -> None:
        super().__init__(native, summary)
        self.labels, self._comm, self._is_whole = labels, comm, handle_of(comm) is None
        self.first_rows = {table: first for table, (first, _) in rows.items()}
        self.total_rows = {table: total for table, (_, total) in rows.items()}

    def __repr__(self) -> str:
        return f"<isohalo.Share with {self.group_count} of {self.summary['groups']} groups>"

    def _require_whole(self) -> None:
        if not self._is_whole:
            raise InputError("members and hierarchies span the ranks' shares; gather() gives the whole catalogue")

    def gather(self, root: int | None = None) -> Catalogue:
        """The whole catalogue, on every rank; with a `root`, the others get an empty one. All ranks must call it."""
        return Catalogue(_core.gather(self._native, handle_of(self._comm), root), self.summary)

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Gathers the catalogue on the first rank, which writes it. All ranks must call it."""
        if not self:
            raise InputError("this share has no columns, since its catalogue was written to files")
        whole = self.gather(root=0)
        with on_this_rank(self._comm):
            if whole:
                whole.save(path, force=force)
        _core.meet(handle_of(self._comm))
