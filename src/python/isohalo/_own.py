"""One rank's side of a call from inside a simulation: its communicator, its stream, its arrays and its labels."""

import logging
import operator
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import DLPACK_CUDA, is_flat, viewable_arrays
from ._errors import InputError
from ._listener import Listener

LabelPlace = Literal["host", "gpu"] | bool | None


class Communicator(Protocol):
    """A communicator of mpi4py."""

    def py2f(self) -> int: ...
    def Get_rank(self) -> int: ...  # noqa: N802
    def Get_size(self) -> int: ...  # noqa: N802


class GpuLabels:
    """64-bit integers on a GPU, for `cupy.from_dlpack`, `torch.from_dlpack`, `jax.numpy.from_dlpack` and the like."""

    def __init__(self, native: _core.LabelArray) -> None:
        self._native = native
        self.shape, self.dtype = (native.count,), np.dtype(np.int64)

    def __len__(self) -> int:
        return self._native.count

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._native.gpu or 0

    def __dlpack__(self, **_: object) -> object:
        """The values are complete, so no stream need wait for them."""
        return self._native.export()

    @property
    def __cuda_array_interface__(self) -> dict[str, object]:
        return {"shape": self.shape, "typestr": self.dtype.str, "data": (self._native.address(), False), "version": 3}


Labels = NDArray[np.int64] | GpuLabels


def as_labels(filled: Mapping[str, _core.LabelArray]) -> dict[str, Labels]:
    return {name: native.export() if native.gpu is None else GpuLabels(native) for name, native in filled.items()}


def handle_of(comm: Communicator | None) -> int | None:
    """Fortran's handle, which is the same in every binding of one MPI. A lone rank has none, and needs no MPI."""
    if comm is None:
        return None
    if not hasattr(comm, "py2f"):
        raise TypeError(f"comm must be a communicator of mpi4py, not {type(comm).__name__}")
    if not comm:
        raise InputError("comm is MPI.COMM_NULL, which has no ranks")
    return comm.py2f() if comm.Get_size() > 1 or getattr(comm, "is_inter", False) else None


@contextmanager
def on_this_rank(comm: Communicator | None) -> Iterator[None]:
    """Around what a rank does alone before a collective call. The others hear of a failure in that call."""
    handle = handle_of(comm)
    try:
        yield
    except BaseException as error:
        cause = (str(error) or type(error).__name__).encode(errors="replace").decode()
        _core.tell_other_ranks(handle, cause, isinstance(error, ValueError | TypeError))
        raise


def _address_of(stream: Any) -> int:
    """CuPy, PyTorch and cuda.core each have their own name for it."""
    if hasattr(stream, "__cuda_stream__"):
        return int(stream.__cuda_stream__()[1])
    return operator.index(getattr(stream, "cuda_stream", getattr(stream, "ptr", stream or 0)))


class Call:
    """The library reads these attributes."""

    def __init__(
        self,
        arrays: Mapping[str, Any],
        options: Mapping[str, Any],
        comm: Communicator | None,
        stream: object,
        place: LabelPlace,
        labels: tuple[str, ...] = ("Group", "Subhalo"),
        level: int = logging.WARNING,
    ) -> None:
        if isinstance(arrays["positions"], str | os.PathLike):
            raise InputError("comm, stream, labels and output go with arrays; for a file, use the command")
        if is_flat(arrays["positions"]) and options.get("link_length") is None and options.get("min_density") is None:
            raise InputError("points in a plane need link_length here")
        if place not in ("host", "gpu", True, False, None):
            raise InputError(f"labels is {place!r}, but must be 'host', 'gpu' or False")
        self.communicator = handle_of(comm)
        self.stream = _address_of(stream)
        self.arrays = viewable_arrays(arrays, self.stream)
        self.labels, self.labels_on_gpu = labels if place else (), place == "gpu"
        # The ranks have the same notices.
        is_first = comm is None or comm.Get_rank() == 0
        self.listener = Listener(level if is_first else logging.DEBUG, options.get("progress"))
