"""Pictures of a catalogue. Each function draws into the axes it is given, or into a new figure, and returns the figure.

>>> isohalo.plot.overview(catalogue, "snapshot_042.hdf5").savefig("halos.png")
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError('pictures need matplotlib: pip install "isohalo[plot]"') from error

from ._components import components
from ._figures import overview
from ._galaxies import stellar_halo_mass, stellar_mass_function
from ._group import group
from ._mass_function import mass_function
from ._mass_history import mass_history
from ._merger_tree import merger_tree
from ._projection import projection

__all__ = [
    "components",
    "group",
    "mass_function",
    "mass_history",
    "merger_tree",
    "overview",
    "projection",
    "stellar_halo_mass",
    "stellar_mass_function",
]
