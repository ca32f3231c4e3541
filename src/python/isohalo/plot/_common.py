"""What the pictures share: their inputs, their units and their figures."""

import math
from typing import Literal

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._catalogue import Catalogue, load
from .._errors import InputError
from .._history import History
from .._options import StrPath
from .._snapshot import Snapshot

MPC_IN_CM = 3.085678e24
SUN_IN_G = 1.989e33
PANEL_INCHES = 5.2
GAS, DARK, STARS = 0, 1, 4

Axis = Literal["x", "y", "z"]


def as_catalogue(catalogue: Catalogue | StrPath) -> Catalogue:
    return catalogue if isinstance(catalogue, Catalogue) else load(catalogue)


def as_history(history: History | StrPath) -> History:
    return history if isinstance(history, History) else History(history)


def require_subhalo(history: History, subhalo: int) -> int:
    count = len(history.column("SubhaloMass"))
    if not 0 <= subhalo < count:
        raise InputError(f"there is no subhalo {subhalo}: the last frame has {count}")
    return subhalo


def box_sides(catalogue: Catalogue) -> NDArray[np.float64]:
    """Of the periodic box; 0 for open data."""
    return np.full(3, catalogue.header["BoxSize"], np.float64)


def as_snapshot(snapshot: Snapshot | StrPath, catalogue: Catalogue) -> Snapshot:
    """Opens it with the catalogue's box, which the run may have had from an option."""
    if not isinstance(snapshot, Snapshot):
        sides = box_sides(catalogue)
        snapshot = Snapshot(snapshot, box=sides.tolist()) if sides.any() else Snapshot(snapshot, open=True)
    if snapshot.time and not math.isclose(snapshot.time, catalogue.header["Time"], rel_tol=1e-3):
        raise InputError(f"the snapshot has the time {snapshot.time:g}, but the catalogue {catalogue.header['Time']:g}")
    return snapshot


def plane(axis: Axis) -> list[int]:
    """The two axes that remain when looking along one."""
    if axis not in ("x", "y", "z"):
        raise InputError(f"axis is {axis!r}, but must be x, y or z")
    return [k for k, name in enumerate("xyz") if name != axis]


def new_panels(rows: int, columns: int) -> list[Axes]:
    size = (PANEL_INCHES * columns, 0.95 * PANEL_INCHES * rows)
    return list(pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1].flat)


def figure_of(ax: Axes) -> Figure:
    assert ax.figure is not None
    return ax.figure.figure


class Units:
    """A catalogue's units in Mpc and solar masses, and their names. A model without a scale keeps its own."""

    def __init__(self, catalogue: Catalogue) -> None:
        parameters = catalogue.parameters
        self.comoving = bool(parameters.get("ComovingIntegrationOn", 0))
        self.per_h = bool(parameters.get("UnitsPerH", self.comoving))
        self.known = parameters.get("UnitLength_in_cm", 0) > 0
        self.mpc: float = parameters["UnitLength_in_cm"] / MPC_IN_CM if self.known else 1.0
        self.suns: float = parameters["UnitMass_in_g"] / SUN_IN_G if self.known else 1.0
        self.time_name = "scale factor" if self.comoving else "time"
        self.frame = "comoving" if self.comoving else "physical"
        self.time: float = catalogue.header["Time"]
        self.h = "/h" if self.per_h else ""
        self.mass_name = f" [M$_\\odot${self.h}]" if self.known else ""

    @classmethod
    def of_history(cls, history: History) -> "Units":
        return cls(load(history.paths[-1], columns=[]))

    @property
    def length_name(self) -> str:
        """Lengths are drawn as stored."""
        names = [name for name, mpc in {"Mpc": 1, "kpc": 1e-3, "pc": 1e-6}.items() if abs(self.mpc / mpc - 1) < 1e-3]
        unit = f" {names[0] if names else f'{self.mpc:.3g} Mpc'}{self.h}" if self.known else ""
        return f" [{self.frame}{unit}]" if self.known or self.comoving else ""

    def dated(self, title: str, *times: float) -> str:
        """Adds the redshift, or without a cosmology the time: the catalogue's, or the first and last of a span."""
        shown = [round(1 / time - 1, 2) + 0.0 if self.comoving else time for time in times or [self.time]]
        return f"{title}, {'z' if self.comoving else 't'} = {' to '.join(f'{value:.4g}' for value in shown)}"
