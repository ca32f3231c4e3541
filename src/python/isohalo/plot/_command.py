"""The drawing half of `isohalo plot`, which has checked its options and passes them on as NAME=VALUE."""

import sys
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .._catalogue import load
from .._errors import InputError
from . import components, group, mass_function, mass_history, merger_tree, overview, projection
from ._figures import richest_group
from ._galaxies import stellar_halo_mass, stellar_mass_function


def _draw(options: dict[str, Any]) -> Figure:
    kind, snapshot, axis = options["kind"], options["snapshot"] or None, options["axis"]
    row = int(options["row"]) if options["row"] else None
    if kind == "mass-history":
        return mass_history(options["catalogue"], row)
    if kind == "tree" or Path(options["catalogue"]).is_dir():
        return merger_tree(options["catalogue"], row or 0)
    catalogue = load(options["catalogue"])
    spectrum: dict[str, Any] = {name: float(options[name]) for name in ("sigma8", "n_s") if options[name]}
    if kind == "projection":
        return projection(catalogue, snapshot, axis=axis)
    if kind == "mass-function":
        return mass_function(catalogue, **spectrum)
    if kind == "stellar-mass-function":
        return stellar_mass_function(catalogue)
    if kind == "stellar-halo-mass":
        return stellar_halo_mass(catalogue)
    if kind == "overview":
        return overview(catalogue, snapshot, row=row, axis=axis, **spectrum)
    if snapshot is None:
        raise InputError("a picture of a group needs its SNAPSHOT")
    draw = components if kind == "components" else group
    return draw(catalogue, snapshot, richest_group(catalogue) if row is None else row, axis=axis)


def main(arguments: list[str]) -> int:
    options = dict(argument.split("=", 1) for argument in arguments)
    matplotlib.use("agg")
    try:
        with open(int(options["descriptor"]), "wb") as file:
            _draw(options).savefig(file, format=options["format"], dpi=120)
    except (InputError, ImportError, OSError) as error:
        print(f"isohalo: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
