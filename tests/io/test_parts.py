"""Snapshots in parts, through the whole finder on each back end."""

import numpy as np
import pytest
import snapshot_files as files
from support import assert_same_catalogue, datasets

CLUMP = files.particles({0: 30, 1: 200, 4: 5})
CLUMP["pos"] = (CLUMP["pos"] / 64).astype("f4")
# The second part is empty, and only the last has stars.
PARTS = [CLUMP[:200:2], CLUMP[:0], np.concatenate([CLUMP[1:200:2], CLUMP[200:]])]


@pytest.fixture(params=["plain", "virtual"])
def parts_and_whole(request, tmp_path):
    if request.param == "virtual":
        return files.write_virtual_swift(tmp_path, PARTS), files.write_swift(tmp_path / "whole", CLUMP)
    paths = [files.write_hdf5(tmp_path / f"snap_0007.{k}.hdf5", part, CLUMP, 3) for k, part in enumerate(PARTS)]
    return paths[0], files.write_hdf5(tmp_path / "whole", CLUMP)


def test_an_empty_part_and_a_type_in_one_part(cli, parts_and_whole, backend):
    parts, whole = parts_and_whole
    cli("find", whole, "--device", "cpu", "-o", "whole.hdf5")
    cli("find", parts, "--device", backend.device, "-o", "parts.hdf5", launcher=backend.launcher)
    assert datasets(cli.folder / "parts.hdf5")["Group/GroupLenType"][:, :5].tolist() == [[30, 200, 0, 0, 5]]
    assert_same_catalogue(cli.folder / "whole.hdf5", cli.folder / "parts.hdf5")


def test_a_missing_part_is_an_error(cli, parts_and_whole, backend):
    (cli.folder / "snap_0007.2.hdf5").unlink()
    options = ["--device", backend.device, "-o", "out.hdf5"]
    result = cli("find", parts_and_whole[0], *options, launcher=backend.launcher, code=2)
    assert "snap_0007.2.hdf5: this part is missing" in result.stderr
    assert not (cli.folder / "out.hdf5").exists()
