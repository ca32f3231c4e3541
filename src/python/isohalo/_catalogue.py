"""A catalogue in memory."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import InputError
from ._options import StrPath
from ._units import Library, attach_unit

Table = dict[str, NDArray[Any]]
Rows = NDArray[np.int64]


def _starts(lengths: Rows) -> Rows:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _row_count(table: Table, stated: int) -> int:
    """A catalogue of chosen columns may hold none of a table."""
    return len(next(iter(table.values()))) if table else stated


def full_name(name: str, columns: Collection[str]) -> str:
    """The one of `columns` that has this name, with or without its table."""
    if name in columns:
        return name
    found = [full for full in columns if name == full.partition("/")[2]]
    if len(found) != 1:
        raise KeyError(f"{name} may be {' or '.join(found)}" if found else name)
    return found[0]


class Catalogue(Mapping[str, NDArray[Any]]):
    """Columns as read-only NumPy arrays: `catalogue["GroupMass"]`, or in full `catalogue["Group/GroupMass"]`.

    Rows count from 0, and -1 stands for none. Groups run from most members to fewest.

    Attributes:
        groups, subhalos, tree, particles: the tables /Group, /Subhalo, /IsoDen and /Particles, by column name.
        orphans: the table /Orphan, of a frame that `track` wrote.
        profiles: the table /Profile, with `profiles=True`.
        header, parameters, run: the attributes of /Header, /Parameters and /Run.
        summary: counts and times of the run that made it; empty for a catalogue that was loaded.
    """

    def __init__(self, native: _core.Catalogue, summary: dict[str, Any] | None = None) -> None:
        self._native = native
        self._columns = native.columns()
        attributes = native.attributes()
        self.header = attributes.get("Header", {})
        self.parameters = attributes.get("Parameters", {})
        self.run = attributes.get("Run", {})
        self.summary = summary or {}
        self.groups = self.table("Group")
        self.subhalos = self.table("Subhalo")
        self.orphans = self.table("Orphan")
        self.profiles = self.table("Profile")
        self.tree = self.table("IsoDen")
        self.particles = self.table("Particles")

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[full_name(name, self._columns)][0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        """Whether the two have the same columns with the same values."""
        if not isinstance(other, Catalogue):
            return NotImplemented
        return self.keys() == other.keys() and all(np.array_equal(self[name], other[name]) for name in self)

    def __repr__(self) -> str:
        return f"<isohalo.Catalogue of {self.group_count} groups and {self.subhalo_count} subhalos>"

    @property
    def group_count(self) -> int:
        """The rows of /Group."""
        return _row_count(self.groups, self.header.get("Ngroups_Total", 0))

    @property
    def subhalo_count(self) -> int:
        """The rows of /Subhalo."""
        return _row_count(self.subhalos, self.header.get("Nsubhalos_Total", 0))

    def table(self, name: str) -> Table:
        """The columns of one table, such as "Group" or "Cells"; empty where there is none."""
        return {full.partition("/")[2]: self[full] for full in self if full.startswith(f"{name}/")}

    def describe(self, name: str) -> str:
        """What a column means, and its unit."""
        _, unit, description = self._columns[full_name(name, self._columns)]
        return f"{description} [{unit}]"

    def with_units(self, name: str, library: Library = "unyt", *, physical: bool = False) -> Any:
        """A column as a quantity of unyt or astropy, in Msun, Mpc or kpc, and km/s, with h multiplied in.

        Args:
            physical: also applies the scale factor, so that no length is comoving and `GroupVel` is peculiar.
        """
        name = full_name(name, self._columns)
        values, words, _ = self._columns[name]
        return attach_unit(name, values, words, self.parameters | self.header, library, physical)

    def _require_whole(self) -> None:
        """Before a row of one table leads to those of another."""

    @cached_property
    def _group_starts(self) -> Rows:
        self._require_whole()
        return _starts(self["GroupLen"])

    @cached_property
    def _subhalo_starts(self) -> Rows:
        return _starts(self["SubhaloLen"])

    def _ids(self, start: int, count: int) -> NDArray[np.uint64]:
        if "IDs/ID" not in self:
            raise InputError("this catalogue lists no members: it has no /IDs/ID")
        return self["IDs/ID"][start : start + count]

    def members(self, group: int) -> NDArray[np.uint64]:
        """The IDs of a group's particles: its subhalos in order, then the rest. Without IDs, rows of the input."""
        return self._ids(self._group_starts[:-1][group], self["GroupLen"][group])

    def subhalo_members(self, subhalo: int) -> NDArray[np.uint64]:
        """The IDs of a subhalo's bound particles, the most bound first."""
        self._require_whole()
        group = self["SubhaloGroupNr"][subhalo]
        earlier = self._subhalo_starts[:-1][subhalo] - self._subhalo_starts[self["GroupFirstSub"][group]]
        return self._ids(self._group_starts[group] + earlier, self["SubhaloLen"][subhalo])

    def subhalos_of(self, group: int) -> Rows:
        """The rows of a group's subhalos, heaviest first."""
        self._require_whole()
        first = int(self["GroupFirstSub"][group])
        return np.arange(first, first + int(self["GroupNsubs"][group]), dtype=np.int64)

    @cached_property
    def parents(self) -> Rows:
        """For each subhalo, the row of the one that holds it; -1 for a central."""
        self._require_whole()
        rows = self["GroupFirstSub"][self["SubhaloGroupNr"]] + self["SubhaloParentRank"].astype(np.int64)
        return np.where(rows == np.arange(len(rows)), -1, rows)

    def children(self, subhalo: int) -> Rows:
        """The rows of the subhalos that lie directly within one."""
        rows = self.subhalos_of(self["SubhaloGroupNr"][subhalo])
        return np.compress(self.parents[rows] == subhalo % self.subhalo_count, rows)

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Writes the file that the command would. It appears whole or not at all, and replaces one only by `force`."""
        self._native.save(path, force)


def load(path: StrPath, columns: str | Iterable[str] | None = None) -> Catalogue:
    """Reads a catalogue of isohalo's, GADGET-4's or AREPO's, in one file or in many.

    Args:
        path: any one of its files, their folder, or the folder above that.
        columns: the only columns to read, as "GroupMass", "Group/GroupMass", or "Group/" for a whole table.
    """
    if columns is None:
        return Catalogue(_core.load(path))
    return Catalogue(_core.load_columns(path, [columns] if isinstance(columns, str) else list(columns)))
