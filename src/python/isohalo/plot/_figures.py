"""Several pictures in one figure."""

import numpy as np
from matplotlib.figure import Figure

from .._catalogue import Catalogue
from .._options import StrPath
from .._snapshot import Snapshot
from ._common import Axis, as_catalogue, as_snapshot, new_panels
from ._components import components
from ._galaxies import has_galaxies, stellar_halo_mass, stellar_mass_function
from ._group import group
from ._mass_function import mass_function
from ._projection import projection


def richest_group(catalogue: Catalogue) -> int:
    """The row of the largest among the groups with the most subhalos."""
    return int(np.argmax(catalogue["GroupNsubs"])) if catalogue.subhalo_count else 0


def overview(
    catalogue: Catalogue | StrPath,
    snapshot: Snapshot | StrPath | None = None,
    *,
    row: int | None = None,
    axis: Axis = "z",
    sigma8: float = 0.81,
    n_s: float = 0.965,
) -> Figure:
    """The projection and the mass function; with a snapshot also one group, by default that with the most subhalos.

    A run with stars also gets the two pictures of stellar masses, and that group's components.
    """
    catalogue = as_catalogue(catalogue)
    particles = None if snapshot is None else as_snapshot(snapshot, catalogue)
    shows_group = bool(particles and catalogue.group_count and "IDs/ID" in catalogue)
    shows_galaxies = has_galaxies(catalogue)
    panels = new_panels(1 + shows_group + shows_galaxies, 3 if shows_group and shows_galaxies else 2)
    projection(catalogue, particles, axis=axis, ax=panels[0])
    rest = panels[2:]
    if shows_galaxies:
        stellar_mass_function(catalogue, ax=rest.pop(0))
        stellar_halo_mass(catalogue, ax=rest.pop(0))
    if particles and shows_group:
        row = richest_group(catalogue) if row is None else row
        group(catalogue, particles, row, axis=axis, axes=rest[:2])
        if shows_galaxies:
            components(catalogue, particles, row, axis=axis, axes=rest[2:])
    return mass_function(catalogue, sigma8=sigma8, n_s=n_s, ax=panels[1])
