"""The files that version 0.1.0 wrote. record.py says how."""

import json
import shutil
import tarfile
from pathlib import Path

import h5py
import numpy as np
from support import assert_same_catalogue

HERE = Path(__file__).parent
ARCHIVE = HERE / "0.1.0.tar.xz"
CATALOGUES = ["find.hdf5", "fof.hdf5", "stream.hdf5", "format_1.hdf5", "finished/fof_subhalo_tab_001.0.hdf5"]


def unpack(folder):
    """format_1.hdf5 is that version's `find --particles` of `mock --model subhalos -n 1500`."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    shutil.copy(HERE / "format_1.hdf5", folder)
    return folder


def recorded_commands():
    with tarfile.open(ARCHIVE) as archive:
        return json.load(archive.extractfile("commands.json"))


def layout(path):
    """What a reader relies on: each dataset's type, width and unit, and the names of the attributes."""
    with h5py.File(path) as file:
        columns = {
            (d.name, d.dtype, d.shape[1:], d.attrs.get("unit")) for table in file.values() for d in table.values()
        }
        return columns | {(group, name) for group in {"Header", "Parameters"} & set(file) for name in file[group].attrs}


def attributes(path):
    with h5py.File(path) as file:
        return {group: dict(file[group].attrs) for group in ("Header", "Parameters", "Run") if group in file}


def assert_whole_copy(original, copy):
    assert_same_catalogue(original, copy)
    assert layout(copy) == layout(original)
    np.testing.assert_equal(attributes(copy), attributes(original))
