"""One group with its gas, stars and dark matter apart."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from .._catalogue import Catalogue
from .._finders import density
from .._options import StrPath
from .._snapshot import Snapshot
from ._common import DARK, GAS, STARS, Axis, Units, as_catalogue, figure_of, new_panels, plane
from ._group import members_and_offsets

Reals = NDArray[np.float64]

_COMPONENTS = ((GAS, "Gas", "viridis"), (STARS, "Stars", "afmhot"), (DARK, "Dark matter", "magma"))
_PIXELS = 320
_NEIGHBOURS = 12
_DECADES = 4


def _spacings(offsets: Reals) -> Reals:
    """The local distance between particles; 0 where they are too few to tell."""
    if len(offsets) <= _NEIGHBOURS:
        return np.zeros(len(offsets))
    return 1 / np.cbrt(density(offsets, n_kern=_NEIGHBOURS, device="cpu"))


def _surface_density(offsets: Reals, masses: Reals, across: list[int], reach: float) -> Reals:
    """Mass per area. Each particle is a Gaussian about as wide as the local spacing, and at least a pixel."""
    edges, pixel = np.linspace(-reach, reach, _PIXELS + 1, retstep=True)
    levels = np.round(2 * np.log2(np.clip(0.7 * _spacings(offsets) / pixel, 1, _PIXELS / 16)))
    apart = np.subtract.outer(np.arange(_PIXELS), np.arange(_PIXELS))
    image = np.zeros((_PIXELS, _PIXELS))
    for level in np.unique(levels):
        width, (x, y) = 2 ** (level / 2), offsets[levels == level][:, across].T
        blur = np.exp(-0.5 * (apart / width) ** 2) / (np.sqrt(2 * np.pi) * width)
        image += blur @ np.histogram2d(y, x, (edges, edges), weights=masses[levels == level])[0] @ blur
    return image / float(pixel) ** 2


def components(
    catalogue: Catalogue | StrPath,
    snapshot: Snapshot | StrPath,
    row: int = 0,
    *,
    axis: Axis = "z",
    radius: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """The surface densities of a group's gas, stars and dark matter, with a circle at R200c.

    Args:
        radius: half the side of a panel, in the catalogue's lengths. By default nearly all members are shown.
        axes: three.
    """
    catalogue = as_catalogue(catalogue)
    members, offsets = members_and_offsets(catalogue, snapshot, row)
    across, units = plane(axis), Units(catalogue)
    reach = radius or 1.2 * float(np.percentile(np.abs(offsets[:, across]).max(axis=1), 99)) or 1.0
    panels = new_panels(1, 3) if axes is None else axes
    for ax, (kind, name, colours) in zip(panels, _COMPONENTS, strict=True):
        own = members.types == kind
        image = _surface_density(offsets[own], units.suns * members.masses[own], across, reach)
        image /= (1000 * units.mpc) ** 2 if units.known else 1
        brightest = image.max() or 1
        norm = LogNorm(brightest / 10**_DECADES, brightest)
        shown = ax.imshow(np.maximum(image, brightest / 10**_DECADES), colours, norm, origin="lower")
        shown.set_extent((-reach, reach, -reach, reach))
        if own.any():
            per_area = f" [M$_\\odot${units.h} / ({units.frame} kpc{units.h})$^2$]" if units.known else ""
            figure_of(ax).colorbar(shown, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=f"surface density{per_area}")
        if "Group_R_Crit200" in catalogue.groups:
            ax.add_artist(Circle((0, 0), catalogue["Group_R_Crit200"][row], fill=False, color="w", ls=":", lw=0.8))
        ax.set(xlabel=f"Δ{'xyz'[across[0]]}{units.length_name}", ylabel=f"Δ{'xyz'[across[1]]}{units.length_name}")
        ax.set_title(units.dated(f"{name} of group {row}"))
    return figure_of(panels[0])
