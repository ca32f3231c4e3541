"""Finds halos in N-body snapshots, with one answer on any device.

>>> catalogue = isohalo.find("snapshot_042.hdf5")
>>> catalogue["GroupMass"], catalogue.members(0)

Keyword arguments are the command's options, with `_` for `-`. Notices go to the logger "isohalo".
Pictures are in `isohalo.plot`, which needs `pip install "isohalo[plot]"`.
"""

import importlib
from types import ModuleType

from ._catalogue import Catalogue, load
from ._core import has_cuda
from ._core import version as __version__
from ._errors import Error, InputError, OutOfMemory
from ._finders import density, find, fof, stream, track
from ._history import History
from ._own import GpuLabels
from ._share import Share
from ._snapshot import Particles, Snapshot
from ._track import Track
from ._tracker import Step, Tracker

__all__ = [
    "Catalogue",
    "Error",
    "GpuLabels",
    "History",
    "InputError",
    "OutOfMemory",
    "Particles",
    "Share",
    "Snapshot",
    "Step",
    "Track",
    "Tracker",
    "__version__",
    "density",
    "find",
    "fof",
    "has_cuda",
    "load",
    "stream",
    "track",
]


def __getattr__(name: str) -> ModuleType:
    """Imports `isohalo.plot` on first use, as matplotlib is optional and slow to load."""
    if name != "plot":
        raise AttributeError(f"module 'isohalo' has no attribute {name!r}")
    return importlib.import_module("isohalo.plot")
