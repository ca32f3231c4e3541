"""The particles of a file in any format that the finder reads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Unpack

from . import _core
from ._errors import InputError
from ._options import InputOptions, StrPath, as_typed


class Particles(NamedTuple):
    """A row per particle. Positions are comoving and as stored; velocities are peculiar, and 0 where there are none."""

    positions: NDArray[np.float64]
    velocities: NDArray[np.float32]
    ids: NDArray[np.uint64]
    masses: NDArray[np.float64]
    types: NDArray[np.uint8]


def join(chunks: list[Particles]) -> Particles:
    """The rows of one or more chunks, in order."""
    return Particles(*map(np.concatenate, zip(*chunks, strict=True)))


def _one_or_three(values: list[float]) -> float | tuple[float, ...]:
    return values[0] if len(set(values)) == 1 else tuple(values)


class Snapshot:
    """A file, a folder or any one part of a snapshot, opened as the finder opens it.

    Attributes:
        counts: particles by type.
        box, box_origin: the side of the periodic box, or 0, and its lower corner. Each is a number where that serves
            all axes, and else a tuple of three.
        time: the scale factor of a cosmological run, else the file's time.
        assumptions: what the file did not say, a sentence each.
    """

    def __init__(self, path: StrPath, **options: Unpack[InputOptions]) -> None:
        self._native = _core.Snapshot(path, as_typed(options))
        facts = self._native.describe()
        self.counts: list[int] = facts["counts"]
        self.box = _one_or_three(facts["box"])
        self.box_origin = _one_or_three(facts["box_origin"])
        self.time: float = facts["time"]
        self.has_velocities: bool = facts["has_velocities"]
        self.assumptions: list[str] = facts["assumptions"]

    def _chunk(self, kind: int, first: int, count: int) -> Particles:
        return Particles(*self._native.read(kind, first, count), np.full(count, kind, np.uint8))

    def chunks(self, size: int = 2**20) -> Iterator[Particles]:
        """All the particles, at most `size` at a time, type by type: the order of a catalogue's /Particles."""
        for kind, total in enumerate(self.counts):
            for first in range(0, total, size):
                yield self._chunk(kind, first, min(size, total - first))

    def read(self) -> Particles:
        """All the particles at once."""
        return join([self._chunk(0, 0, 0), *self.chunks()])

    def _check_type(self, particle_type: int) -> None:
        if particle_type not in range(len(self.counts)):
            raise InputError(f"the type must be from 0 to {len(self.counts) - 1}, not {particle_type}")

    def _quantity(self, name: str, particle_type: int) -> NDArray[np.float32] | None:
        if name not in _core.quantities:
            raise InputError(f"{name!r} is no quantity; they are {', '.join(_core.quantities)}")
        self._check_type(particle_type)
        values = self._native.quantity(particle_type, _core.quantities.index(name))
        self.assumptions = self._native.describe()["assumptions"]
        return values

    def quantity(self, name: str, particle_type: int) -> NDArray[np.float32]:
        """A physical quantity of one type, such as "temperature" of the gas (0) or "age" of the stars (4)."""
        values = self._quantity(name, particle_type)
        if values is None:
            raise InputError(f"the snapshot gives no {name} for type {particle_type}")
        return values

    def quantities(self, *names: str) -> dict[str, NDArray[np.float32]]:
        """Those that the snapshot gives, of `names` or of all, as `find` takes them.

        Each has the rows of `read()`, with 0 for the types that lack it.
        """
        starts = np.cumsum([0, *self.counts])
        found: dict[str, NDArray[np.float32]] = {}
        for name in names or _core.quantities:
            for kind in range(len(self.counts)):
                if (values := self._quantity(name, kind)) is not None:
                    if name not in found:
                        found[name] = np.zeros((starts[-1], *values.shape[1:]), np.float32)
                    found[name][starts[kind] : starts[kind + 1]] = values
        return found

    def dataset(self, name: str, particle_type: int) -> NDArray[np.float32]:
        """Any dataset of one type as it is stored, by its name in the file; "Name[2]" is one column of a wider one."""
        self._check_type(particle_type)
        values = self._native.dataset(particle_type, name)
        if values is None:
            raise InputError(f"the snapshot has no dataset {name} for type {particle_type}")
        return values
