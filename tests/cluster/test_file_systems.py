"""File systems without locks, and scratch folders that are in memory."""

import errno
import os
import subprocess
import sys
import tempfile

import h5py
import pytest
from stand_ins import HOST
from support import BUILD, assert_same_catalogue, run_program

pytestmark = pytest.mark.unsanitized
REFUSALS = pytest.mark.parametrize("code", [errno.ENOLCK, 524], ids=["NFS", "DVS"])


@REFUSALS
def test_the_commands_work_where_flock_fails(cli, tmp_path, code):
    without = {"launcher": HOST, "env": {"STAND_IN_FLOCK": str(code)}}
    cli("mock", "--frames", 2, "--count", 3000, "-o", "frames", **without)
    frames = sorted((tmp_path / "frames").iterdir())
    cli("find", frames[0], "-o", "usual.hdf5")
    cli("find", frames[0], "-o", "one.hdf5", "--sorted-snapshot", "sorted.hdf5", **without)
    assert_same_catalogue(tmp_path / "usual.hdf5", tmp_path / "one.hdf5")
    assert "stand-in: flock" in cli("find", frames[0], "--files", 6, "-o", "set", **without).stderr
    cli("info", "set", **without)
    cli("track", *frames, "-o", "trees", **without)


@REFUSALS
def test_the_library_works_where_flock_fails(cli, example, tmp_path, code):
    with h5py.File(example) as source, h5py.File(tmp_path / "linked.hdf5", "w") as linked:
        for name in set(source) - {"PartType1"}:
            source.copy(name, linked)
        linked["PartType1"] = h5py.ExternalLink(str(example), "PartType1")
    program = "import isohalo; isohalo.find('linked.hdf5').save('found.hdf5'); isohalo.load('found.hdf5')"
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python"), "STAND_IN_FLOCK": str(code)}
    environment.pop("HDF5_USE_FILE_LOCKING", None)
    line = [*HOST, sys.executable, "-c", program]
    result = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    assert "stand-in: flock" in result.stderr
    cli("find", example, "-o", "usual.hdf5")
    assert_same_catalogue(tmp_path / "usual.hdf5", tmp_path / "found.hdf5")


def is_in_memory(folder):
    return run_program("stat", "--file-system", "--format=%T", folder).strip() == "tmpfs"


def test_a_scratch_folder_in_memory_gets_a_warning(cli, example):
    if not is_in_memory("/dev/shm") or is_in_memory(BUILD):
        pytest.skip("needs one folder in memory and one on a disk")
    paged = ["fof", example, "--force", "--memory", "512KiB"]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as memory, tempfile.TemporaryDirectory(dir=BUILD) as disk:
        warning = f"the scratch folder {memory} is in memory"
        assert cli(*paged, "--scratch", memory).stderr.count(warning) == 1
        assert warning in cli(*paged, env={"TMPDIR": memory}).stderr
        assert warning in cli("stream", example, "--force", "--memory", "256MiB", "--scratch", memory).stderr
        assert "in memory" not in cli(*paged, "--scratch", disk).stderr
        assert "in memory" not in cli("fof", example, "--force", "--memory", "1GiB", "--scratch", memory).stderr
