"""The C interface of an installed copy, as pkg-config gives it."""

import os
import subprocess

import numpy as np
import pytest
from support import ROOT, datasets, run_program

pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def flags(prefix):
    (file,) = prefix.rglob("isohalo.pc")
    assert f"{ROOT}/" not in file.read_text()
    environment = {**os.environ, "PKG_CONFIG_PATH": str(file.parent)}
    return run_program("pkg-config", "--cflags", "--libs", "isohalo", env=environment).split()


def test_the_example_writes_trees_under_mpi(flags, mpirun, tmp_path):
    program = tmp_path / "track_with_mpi"
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    run_program("mpicc", *strict, ROOT / "examples" / "track_with_mpi.c", *flags, "-lm", "-o", program)
    apart, merged = "2 groups, 2 tracks, 400", "1 groups, 2 tracks, 600"
    expected = [f"time {time}: {apart if time < 3 else merged} particles in the largest" for time in range(5)]
    result = subprocess.run([*mpirun(3), program, tmp_path / "trees"], capture_output=True, text=True, timeout=600)
    assert (result.returncode, result.stdout.splitlines()) == (0, expected), result.stderr
    assert "a unit is wrong" not in result.stderr
    frames = [datasets(path) for path in sorted((tmp_path / "trees").glob("*.hdf5"))]
    assert [frame["Subhalo/SubhaloDescendant"].tolist() for frame in frames] == [[0, 1], [0, 1], [0, 0], [0], [-1]]
    np.testing.assert_allclose(frames[1]["Subhalo/SubhaloCM"][:, 0], [30, 70], atol=0.05)

    (tmp_path / "file").touch()
    result = subprocess.run([*mpirun(3), program, tmp_path / "file"], capture_output=True, text=True, timeout=600)
    assert result.returncode == 2
    assert f"cannot make the folder {tmp_path / 'file'}" in result.stderr


def test_fortran_binds_it(flags, tmp_path):
    run_program("gfortran", "-std=f2018", ROOT / "tests/install/from_fortran.f90", *flags, "-o", tmp_path / "program")
    assert run_program(tmp_path / "program").split() == ["-1", "0", "0"]


def test_only_the_functions_of_the_header_are_exported(prefix):
    (library,) = prefix.rglob("libisohalo_c.so")
    names = [line.split()[-1] for line in run_program("nm", "-D", "--defined-only", library).splitlines()]
    header = (prefix / "include/isohalo/isohalo.h").read_text()
    assert len(names) > 10
    assert [name for name in names if f" {name}(" not in header] == []
