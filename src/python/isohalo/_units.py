"""Columns as quantities of unyt or astropy, which are imported only when asked for."""

import importlib
import re
from collections.abc import Mapping
from typing import Any, Literal

from numpy.typing import NDArray

from . import _core
from ._errors import InputError

Library = Literal["unyt", "astropy"]

_ARRAY_TYPES = {"unyt": ("unyt", "unyt_array"), "astropy": ("astropy.units", "Quantity")}
_SCALES = ("UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s")


def _array_type(library: Library) -> Any:
    if library not in _ARRAY_TYPES:
        raise InputError(f"library is {library!r}, but must be unyt or astropy")
    module, name = _ARRAY_TYPES[library]
    try:
        return getattr(importlib.import_module(module), name)
    except ImportError as error:
        raise ImportError(f"these quantities need {library}: pip install {library}") from error


def _power_of_a(words: str, frame: str) -> int:
    """Of the scale factor, which makes physical a value in a unit such as "mass / (comoving length * velocity)^3"."""
    length = re.search(r"(/ \(?)?comoving length(?:[^()]*\))?(?:\^(\d+))?", words)
    if length is None:
        return -1 if frame == "peculiar * a" else 0
    return int(length[2] or 1) * (-1 if length[1] else 1)


def attach_unit(
    name: str, values: NDArray[Any], words: str, attributes: Mapping[str, Any], library: Library, physical: bool
) -> Any:
    """A copy of a column, whose unit is in the catalogue's `words`. `attributes` are of /Header and /Parameters."""
    array_type = _array_type(library)
    if words in ("", "as stored"):
        raise InputError(f"the catalogue does not know the unit of {name}")
    length, mass, velocity = (attributes.get(scale, 0) for scale in _SCALES)
    if not (length and mass and velocity) and re.search("length|mass|velocity", words):
        raise InputError(f"{name} has no physical unit: the run had no length_unit, mass_unit and velocity_unit")
    h = attributes.get("HubbleParam", 0) if attributes.get("UnitsPerH") else 1
    if not h and re.search("length|mass", words):
        raise InputError(f"the unit of {name} depends on h, and the run had no hubble_param")
    expression, frame = _core.unit_attributes(name, words, length, mass, velocity, h or 1)
    number, _, symbols = (expression if expression[0].isdigit() else f"1*{expression}").partition("*")
    a = attributes["Time"] if physical and attributes.get("ComovingIntegrationOn") else 1
    return array_type(values * (float(number) * a ** _power_of_a(words, frame)), symbols)
