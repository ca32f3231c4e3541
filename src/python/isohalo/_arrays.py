"""Turns whatever holds the particles into something that the library can view."""

import math
import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._errors import InputError
from ._options import FindOptions, StrPath

DLPACK_CUDA, _DLPACK_CUDA_MANAGED = 2, 13
_DEFAULT_STREAM = 1


class SupportsDLPack(Protocol):
    """An array of CuPy, PyTorch, JAX or the like."""

    def __dlpack_device__(self) -> tuple[int, int]: ...


Array = ArrayLike | SupportsDLPack


class Quantities(TypedDict, total=False):
    """The physical quantities of gas, stars and black holes, each with a row for every particle."""

    internal_energy: Array | None
    gas_density: Array | None
    temperature: Array | None
    electron_density: Array | None
    star_formation_rate: Array | None
    metallicity: Array | None
    age: Array | None
    initial_mass: Array | None
    luminosity: Array | None
    black_hole_mass: Array | None
    accretion_rate: Array | None


class FindArguments(FindOptions, Quantities, total=False):
    """The options, and the quantities."""


def take_quantities(
    keywords: dict[str, Any], positions: object, particle_types: Array | None
) -> dict[str, Array | None]:
    """Removes the quantities from the keywords, and returns them with the types that they need."""
    quantities = {name: keywords.pop(name, None) for name in _core.quantities}
    given = [name for name, values in quantities.items() if values is not None]
    if given and particle_types is None and not isinstance(positions, str | os.PathLike):
        raise InputError(f"{given[0]} needs particle_types: 0 for gas, 4 for stars and 5 for black holes")
    return {"particle_types": particle_types, **quantities}


def is_flat(given: Any) -> bool:
    shape = getattr(given, "shape", None)
    if shape is None and isinstance(given, list | tuple) and given:
        shape = (len(given), *np.shape(given[0]))
    return shape is not None and tuple(shape[1:]) == (2,)


def in_a_plane(particles: Any, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Points in two dimensions fill the area of a periodic box and not its volume, which sets their mean spacing."""
    if not is_flat(particles) or options.get("box") is None:
        return options
    sides = np.ravel(options["box"]).tolist()
    if len(sides) == 2:
        options = {**options, "box": [*sides, max(sides)]}
    if any(options.get(name) is not None for name in ("link_length", "min_density")):
        return options
    x, y = np.resize(np.array(sides, float), 2)
    spacing = math.sqrt(abs(x * y)) / math.sqrt(max(len(particles), 1))
    b = options.get("b")
    return {**options, "b": None, "link_length": (0.2 if b is None else b) * spacing}


def _exported(given: Any, gpu: int, stream: int) -> object:
    """The capsule of an array on a GPU. Its library may refuse to export it unless that GPU is the current one."""
    with ExitStack() as restoring:
        restoring.callback(_core.swap_gpu, _core.swap_gpu(gpu))
        # PyTorch has a note of its own of the current GPU, which it trusts above CUDA's.
        torch: Any = sys.modules.get("torch")
        if isinstance(given, getattr(torch, "Tensor", ())):
            restoring.enter_context(torch.cuda.device(gpu))
        return given.__dlpack__(stream=stream or _DEFAULT_STREAM)


def _viewable(name: str, given: Any, stream: int) -> object:
    if hasattr(given, "__dlpack_device__") and not isinstance(given, np.ndarray):
        kind, number = given.__dlpack_device__()
        if kind in (DLPACK_CUDA, _DLPACK_CUDA_MANAGED):
            return _exported(given, number, stream)
        if not hasattr(given, "__array__"):
            given = np.from_dlpack(given)
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked values; leave those rows out")
    # NumPy would take a list that mixes small integers with those above 2^63 for reals.
    exact = name == "ids" and isinstance(given, list | tuple) and all(type(x) is int and 0 <= x < 2**64 for x in given)
    try:
        array = np.asarray(given, np.uint64 if exact else None)
    except ValueError as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.shape == (0,) and name in ("positions", "velocities"):
        array = array.reshape(0, 3)
    if is_flat(array) and name in ("positions", "velocities"):
        array = np.column_stack([array, np.zeros(len(array), array.dtype)])
    if array.dtype.kind == "f" and array.itemsize not in (4, 8):
        return array.astype(np.float64)
    if array.dtype.isnative and array.flags.aligned and not any(step % array.itemsize for step in array.strides):
        return array
    return array.astype(array.dtype.newbyteorder("="))


def viewable_arrays(arrays: Mapping[str, Array | None], stream: int = 0) -> dict[str, object]:
    """Those that are given, copied only where their type or alignment demands it. On a GPU, `stream` waits for them."""
    given = {name: array for name, array in arrays.items() if array is not None or name == "positions"}
    return {name: _viewable(name, array, stream) for name, array in given.items()}


def as_source(particles: StrPath | Array, **others: Array | None) -> StrPath | dict[str, object]:
    """A path as it is; else the arrays by name."""
    if not isinstance(particles, str | os.PathLike):
        return viewable_arrays({"positions": particles, **others})
    given = [name for name, array in others.items() if array is not None]
    if given:
        raise InputError(f"{given[0]} can go with an array of positions, but not with a path")
    return particles
