"""A folder of `track` that an earlier release wrote: it is migrated and extended, or refused if damaged."""

import os
import tarfile

import h5py
import numpy as np
import pytest
from support import ROOT, datasets
from tracked import CHECKPOINT, catalogue, contents


@pytest.fixture
def released(cli):
    """Five snapshots, and what release 0.1 made of the first three, in `finished`."""
    with tarfile.open(ROOT / "tests" / "release" / "0.1.0.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(cli.folder)
    return sorted((cli.folder / "series").iterdir())


def test_a_released_folder_is_migrated_and_extended_without_its_snapshots(cli, released):
    folder, options = cli.folder / "finished", ["--full-every", 2, "-o", "finished"]
    before = contents(folder)
    assert cli.json("info", folder)["format"] == 1
    assert "from format 1 to format 2" in cli("track", *released[:3], *options).stderr
    assert (folder / CHECKPOINT).read_text().startswith("isohalo-track-2 ")
    assert all(data == before[name] for name, data in contents(folder).items() if name.endswith(".hdf5"))
    assert np.genfromtxt(folder / "out_0.list", names=True)["PID"].tolist() == [-1, -1, 1]
    for path in released[:3]:
        path.unlink()
    assert cli.json("track", *released[3:], *options)["counts"]["tracks"] == 3
    last = datasets(catalogue(folder, 4))
    assert last["Subhalo/SubhaloTrackID"].tolist() == [0, 1, 2]
    assert last["Subhalo/SubhaloBirthSnap"].tolist() == [0, 0, 0]
    masses = [datasets(catalogue(folder, number))["Subhalo/SubhaloMass"] for number in range(5)]
    np.testing.assert_array_equal(last["Subhalo/SubhaloPeakMass"], np.max(masses, axis=0))


@pytest.mark.parametrize("harm", ["cut", "found anew", "wild track", "swapped tracks"])
def test_a_damaged_released_folder_is_refused(cli, released, harm):
    path, line = catalogue(cli.folder / "finished", 2), ["track", *released, "--full-every", 2, "-o", "finished"]
    if harm == "cut":
        os.truncate(path, 20000)
    elif harm == "found anew":
        cli("find", released[2], "-o", path, "--force")
    else:
        with h5py.File(path, "r+") as file:
            file["Subhalo/SubhaloTrackID"][:2] = [1 << 40, 1] if harm == "wild track" else [1, 0]
    assert f"{path.name} is damaged" in cli(*line, code=2).stderr
    assert cli.json(*line, "--force")["counts"]["frames_resumed"] == 1
