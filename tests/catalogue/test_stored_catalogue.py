"""data/format_1.hdf5 was written by version 0.1.0, and is never written again: users keep such files for years.

It is `find --particles` of `mock --model subhalos -n 1500`.
"""

import shutil
from pathlib import Path

import h5py
import isohalo
import numpy as np
from support import assert_same_catalogue, datasets

STORED = Path(__file__).parent / "data" / "format_1.hdf5"
AREPO_SPELLINGS = {"Subhalo/SubhaloGrNr", "Subhalo/SubhaloParent"}


def layout(path):
    """What a reader relies on: each dataset's type, width and unit, and the names of the attributes."""
    with h5py.File(path) as file:
        columns = {(d.name, d.dtype, d.shape[1:], d.attrs["unit"]) for table in file.values() for d in table.values()}
        return columns | {(group, name) for group in ("Header", "Parameters") for name in file[group].attrs}


def test_it_opens_whole(tmp_path):
    catalogue = isohalo.load(STORED)
    stored = datasets(STORED)
    assert set(catalogue) == set(stored) - AREPO_SPELLINGS
    for name, values in catalogue.items():
        np.testing.assert_array_equal(values, stored[name], err_msg=name, strict=True)
    with h5py.File(STORED) as file:
        for group, read in {
            "Header": catalogue.header,
            "Parameters": catalogue.parameters,
            "Run": catalogue.run,
        }.items():
            np.testing.assert_equal(dict(read), dict(file[group].attrs))
    assert (catalogue.header["FormatVersion"], len(catalogue.members(0)), catalogue.subhalo_count) == (1, 1121, 2)

    catalogue.save(tmp_path / "again.hdf5")
    assert_same_catalogue(STORED, tmp_path / "again.hdf5")
    assert layout(tmp_path / "again.hdf5") == layout(STORED)


def test_a_new_catalogue_has_all_that_it_has(cli, example):
    cli("find", example, "--particles", "-o", "new.hdf5")
    assert layout(STORED) - layout(cli.folder / "new.hdf5") == set()


def test_a_later_format_is_refused(cli):
    shutil.copyfile(STORED, cli.folder / "later.hdf5")
    with h5py.File(cli.folder / "later.hdf5", "r+") as file:
        file["Header"].attrs["FormatVersion"] = 2
    assert cli.json("info", STORED)["subhalos"] == 2
    assert "needs a newer isohalo" in cli("info", "later.hdf5", code=2).stderr
