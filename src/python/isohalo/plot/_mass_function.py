"""The abundance of halos by mass, over a published fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._catalogue import Catalogue
from .._errors import InputError
from .._options import StrPath
from ._common import Units, as_catalogue, box_sides, figure_of, new_panels

# By column: its symbol, and colossus's name for the definition.
MASSES = {
    "Group_M_Mean200": ("M_\\mathrm{200m}", "200m"),
    "Group_M_Crit200": ("M_\\mathrm{200c}", "200c"),
    "Group_M_Crit500": ("M_\\mathrm{500c}", "500c"),
    "Group_M_Crit2500": ("M_\\mathrm{2500c}", "2500c"),
    "Group_M_TopHat200": ("M_\\mathrm{vir}", "vir"),
    "GroupMass": ("M_\\mathrm{FOF}", "fof"),
}


def _fit(
    catalogue: Catalogue, definition: str, masses: NDArray[np.float64], sigma8: float, n_s: float
) -> tuple[NDArray[np.float64], str]:
    """dn/dlog10 M at masses in solar masses, per cubic Mpc, with the catalogue's h if it has one; and its source."""
    try:
        from colossus.cosmology import cosmology
        from colossus.lss import mass_function as fits
    except ImportError as error:
        raise ImportError('the fit needs colossus: pip install "isohalo[plot]"') from error

    header = catalogue.parameters | catalogue.header  # GADGET-4 keeps the cosmology in the first
    h, matter = header.get("HubbleParam") or 0.7, header["Omega0"]
    missing_h = 1.0 if Units(catalogue).per_h else h
    model, source = ("watson13", "Watson et al. 2013") if definition == "fof" else ("tinker08", "Tinker et al. 2008")
    previous = cosmology.current_cosmo
    try:
        background = {"H0": 100 * h, "Om0": matter, "Ode0": header["OmegaLambda"], "Ob0": 0.157 * matter}
        cosmology.setCosmology(
            "isohalo", flat=False, relspecies=False, sigma8=sigma8, ns=n_s, persistence="", **background
        )
        per_ln = fits.massFunction(missing_h * masses, max(header["Redshift"], 0), "M", "dndlnM", definition, model)
    finally:
        cosmology.setCurrent(previous)
    return np.log(10) * missing_h**3 * per_ln, f"{source}, $\\sigma_8$ = {sigma8:g}, $n_s$ = {n_s:g}"


def _poisson_errors(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Below and above, at one standard deviation. Unlike a square root, the score interval stays above 0."""
    spread = np.sqrt(counts + 0.25)
    return np.array([spread - 0.5, spread + 0.5])


def _volume(catalogue: Catalogue) -> float:
    """In cubic Mpc; 0 for open data."""
    return float((Units(catalogue).mpc * box_sides(catalogue)).prod())


def choose_halo_mass(catalogue: Catalogue, asked: str | None, usual: str) -> str:
    mass = asked or (usual if usual in catalogue.groups else "GroupMass")
    if mass not in MASSES or mass not in catalogue.groups:
        raise InputError(f"mass must be one of {', '.join(name for name in MASSES if name in catalogue.groups)}")
    return mass


def draw_abundance(
    ax: Axes, catalogue: Catalogue, masses: NDArray[np.float64], bins_per_decade: int, what: str, lightest: float = 0
) -> float:
    """Draws the masses' counts in bins from `lightest` on, or from the least. Returns the middle of the last bin."""
    units, volume, lightest = Units(catalogue), _volume(catalogue), lightest or masses.min()
    counts = np.bincount((bins_per_decade * np.log10(masses[masses >= lightest] / lightest)).astype(int))
    centres = lightest * 10 ** ((np.flatnonzero(counts) + 0.5) / bins_per_decade)
    counts, scale = counts[counts > 0], bins_per_decade / (volume or 1)
    ax.errorbar(centres, scale * counts, scale * _poisson_errors(counts), fmt="o", label=f"{counts.sum():,} {what}")
    per_volume = f" [({units.frame} Mpc{units.h})$^{{-3}}$]" if units.known and volume else ""
    ax.set(xscale="log", yscale="log", ylabel=f"d{'n' if volume else 'N'} / d log$_{{10}}$M{per_volume}")
    ax.tick_params(which="minor", labelleft=False)
    ax.set_ylim(bottom=0.1 * scale)
    return float(centres[-1])


def mass_function(
    catalogue: Catalogue | StrPath,
    *,
    mass: str | None = None,
    bins_per_decade: int = 4,
    fit: bool = True,
    sigma8: float = 0.81,
    n_s: float = 0.965,
    ax: Axes | None = None,
) -> Figure:
    """Halos per volume and decade of mass, with Poisson errors, over the fit of Tinker et al. or Watson et al.

    Args:
        mass: the column; Group_M_Mean200 where there is one, else GroupMass.
        fit: is drawn only for a periodic cosmological run with units.
        sigma8, n_s: of the run's power spectrum, which no snapshot holds. The legend shows them.
    """
    catalogue = as_catalogue(catalogue)
    units = Units(catalogue)
    mass = choose_halo_mass(catalogue, mass, "Group_M_Mean200")
    symbol, definition = MASSES[mass]
    masses = units.suns * catalogue[mass][catalogue[mass] > 0]
    ax = ax or new_panels(1, 1)[0]
    ax.set(xlabel=f"${symbol}${units.mass_name}", title=units.dated("Mass function" if len(masses) else "No halos"))
    if not len(masses):
        return figure_of(ax)

    # The smallest group's mass starts the bins: below it the catalogue is incomplete.
    lightest = min(units.suns * catalogue["GroupMass"].min(), masses.max())
    heaviest = draw_abundance(ax, catalogue, masses, bins_per_decade, "halos", lightest)
    if fit and units.comoving and units.known and _volume(catalogue):
        curve = np.geomspace(lightest, 1.5 * heaviest, 60)
        expected, source = _fit(catalogue, definition, curve, sigma8, n_s)
        ax.plot(curve, expected, "k", linewidth=1, label=source)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.2 * expected.max()))
    ax.legend(frameon=False, loc="lower left")
    return figure_of(ax)
