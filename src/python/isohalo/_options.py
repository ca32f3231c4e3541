"""The keyword arguments. Each is the command's option of that name, with `_` for `-`; None means the default."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

StrPath = str | os.PathLike[str]


class InputOptions(TypedDict, total=False):
    """What the stored numbers mean, in place of a file's word."""

    box: float | None
    open: bool
    softening: float | None
    raw: str
    columns: str | Sequence[str]
    length_unit: str
    mass_unit: str
    velocity_unit: str
    velocity_convention: Literal["peculiar", "gadget", "comoving"]
    gravity: float | None
    particle_mass: float | None
    comoving: bool | None
    scale_factor: float | None
    omega_matter: float | None
    omega_lambda: float | None
    hubble_param: float | None


class RunOptions(InputOptions, total=False):
    """Those, and where and how a job runs, which changes nothing in the result."""

    device: Literal["auto", "cpu", "cuda"]
    threads: int | None
    memory: int | str | None
    scratch: StrPath | None
    progress: Callable[[str, float], object] | None


class GroupOptions(RunOptions, total=False):
    """Those, and what makes a friends-of-friends group."""

    types: Sequence[int]
    b: float | None
    link_length: float | None
    min_density: float | None
    min_size: int
    min_friends: int
    bound: bool
    theta: float
    particles: bool


class FindOptions(GroupOptions, total=False):
    """Those, and what makes a subhalo."""

    n_kern: int
    n_link: int
    sigma: float
    density: Literal["space", "phase"]
    noise_test: Literal["sigma", "bound"]
    min_peak: float
    min_bound: int


class StreamOptions(GroupOptions, total=False):
    """The options for groups, and those of the sketch."""

    sketch: Literal["count", "pick-drop", "exact"]
    cell: float | None
    top: int
    seed: int
    sketch_size: int | str | None
    shift: bool
    cells_only: bool
    velocity: bool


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
    typed = {name: _as_text(value) for name, value in options.items() if value is not None and name != "progress"}
    for name in ("comoving", "shift"):
        if typed.get(name) == "false":
            del typed[name]
            typed[f"no_{name}"] = "true"
    if typed.get("shift") == "true":
        del typed["shift"]
    # Other libraries take a box as its three sides.
    if len(sides := set(typed.get("box", "").split(","))) == 1 and "box" in typed:
        typed["box"] = sides.pop()
    return typed
