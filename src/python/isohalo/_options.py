"""The keyword arguments. Each is the command's option of that name, with `_` for `-`; None means the default."""

import os
from collections.abc import Mapping, Sized

import numpy as np

from ._errors import InputError
from ._keywords import *  # noqa: F403 (the TypedDicts, which the build writes from the table of options)

StrPath = str | os.PathLike[str]
_TYPE_COUNT = 7


def _as_text(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple | range):
        return ",".join(map(_as_text, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def as_typed(options: Mapping[str, object]) -> dict[str, str]:
    """The options as they would be typed on the command line. The text of a float gives back the same bits."""
    types = options.get("types")
    if (
        isinstance(types, Sized)
        and not isinstance(types, str)
        and getattr(types, "shape", None) != ()
        and len(types) > _TYPE_COUNT
    ):
        raise InputError(
            f"types has {len(types)} values, but it lists the types to link, as in [1, 4]; "
            "give the type of each particle to find or stream, as particle_types"
        )
    typed = {name: _as_text(value) for name, value in options.items() if value is not None and name != "progress"}
    # Other libraries take a square as its two sides.
    if len(sides := set(typed.get("box", "").split(","))) == 1 and "box" in typed:
        typed["box"] = sides.pop()
    return typed
