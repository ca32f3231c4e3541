"""The stellar masses of subhalos: their abundance, and their relation to halo mass."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._catalogue import Catalogue
from .._errors import InputError
from .._options import StrPath
from ._common import STARS, Units, as_catalogue, figure_of, new_panels
from ._mass_function import MASSES, choose_halo_mass, draw_abundance

_USUAL_MASS = "SubhaloMassType_30kpc"
_WITHIN = {
    "SubhaloMassType": "bound",
    "SubhaloMassInRadType": "within 2 $r_*$",
    "SubhaloMassInHalfRadType": "within $r_*$",
    "SubhaloMassInMaxRadType": "within $R_\\mathrm{max}$",
}
_FEWEST_FOR_MEDIAN = 3


def has_galaxies(catalogue: Catalogue) -> bool:
    return "SubhaloMassType" in catalogue.subhalos and bool(catalogue["SubhaloMassType"][:, STARS : STARS + 1].any())


def _stellar_masses(catalogue: Catalogue, column: str | None) -> tuple[NDArray[np.float64], str]:
    """In solar masses, with the label of their axis."""
    known = [name for name in catalogue.subhalos if name in _WITHIN or name.startswith("SubhaloMassType_")]
    column = column or (_USUAL_MASS if _USUAL_MASS in known else "SubhaloMassType")
    if known and column not in known:
        raise InputError(f"the stellar mass must be one of {', '.join(known)}")
    if not known or not catalogue[column][:, STARS : STARS + 1].any():
        raise InputError("this catalogue has no subhalo with stars")
    units = Units(catalogue)
    where = _WITHIN.get(column) or re.sub(r".*?_(.*)kpc", r"within \1 physical kpc", column).replace("_proj", " along ")
    return units.suns * catalogue[column][:, STARS].astype(np.float64), f"$M_*$ {where}{units.mass_name}"


def stellar_mass_function(
    catalogue: Catalogue | StrPath, *, mass: str | None = None, bins_per_decade: int = 3, ax: Axes | None = None
) -> Figure:
    """Galaxies per volume and decade of stellar mass, with Poisson errors. Satellites count too.

    Args:
        mass: a column of masses by type; SubhaloMassType_30kpc where there is one, else SubhaloMassType.
    """
    catalogue = as_catalogue(catalogue)
    masses, label = _stellar_masses(catalogue, mass)
    ax = ax or new_panels(1, 1)[0]
    draw_abundance(ax, catalogue, masses[masses > 0], bins_per_decade, "galaxies")
    ax.set(xlabel=label, title=Units(catalogue).dated("Stellar mass function"))
    ax.legend(frameon=False, loc="lower left")
    return figure_of(ax)


def _draw_medians(ax: Axes, halos: NDArray[np.float64], stars: NDArray[np.float64]) -> None:
    bins = np.floor(3 * np.log10(halos))
    numbers, counts = np.unique(bins, return_counts=True)
    members = [bins == number for number in numbers[counts >= _FEWEST_FOR_MEDIAN]]
    medians = np.array([[np.median(halos[rows]), np.median(stars[rows])] for rows in members]).reshape(-1, 2)
    ax.plot(*medians[medians[:, 1] > 0].T, "k", linewidth=1, label="median, halos without stars included")


def stellar_halo_mass(
    catalogue: Catalogue | StrPath, *, mass: str | None = None, halo_mass: str | None = None, ax: Axes | None = None
) -> Figure:
    """The stellar mass of each central galaxy against the mass of its halo, with the median.

    Args:
        mass: as in `stellar_mass_function`.
        halo_mass: a column of /Group; Group_M_Crit200 where there is one, else GroupMass.
    """
    catalogue = as_catalogue(catalogue)
    units = Units(catalogue)
    stars, label = _stellar_masses(catalogue, mass)
    halo_mass = choose_halo_mass(catalogue, halo_mass, "Group_M_Crit200")
    measured = (catalogue["GroupNsubs"] > 0) & (catalogue[halo_mass] > 0)
    halos = units.suns * catalogue[halo_mass][measured].astype(np.float64)
    stars = stars[catalogue["GroupFirstSub"][measured]]
    ax = ax or new_panels(1, 1)[0]
    lit = stars > 0
    size = float(np.clip(3000 / max(lit.sum(), 1), 0.5, 20))
    ax.scatter(halos[lit], stars[lit], size, linewidths=0, rasterized=True, label=f"{lit.sum():,} central galaxies")
    _draw_medians(ax, halos, stars)
    ax.set(xscale="log", yscale="log", xlabel=f"${MASSES[halo_mass][0]}${units.mass_name}", ylabel=label)
    ax.set_title(units.dated("Stellar against halo mass"))
    ax.legend(frameon=False, loc="upper left")
    return figure_of(ax)
