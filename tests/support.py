"""What the Python tests share: paths, the command, and comparisons of catalogues."""

import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("ISOHALO_BUILD", "build")
SHARED_DATA = ROOT.parent / "shared" / "data"
EXAMPLE = ROOT / "examples" / "data" / "snap_z0.hdf5"


def mpirun_prefix(ranks):
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-np", str(ranks)]


class Command:
    """Runs the built `isohalo` in one folder."""

    def __init__(self, folder, require_mpi):
        self.folder = folder
        self.path = BUILD / "isohalo"
        self._require_mpi = require_mpi

    def __call__(self, *arguments, code=0, launcher=(), ranks=None, env=None, timeout=600, **keywords):
        """Asserts the exit code, unless `code` is None. `env` adds to the environment."""
        if ranks is not None:
            self._require_mpi()
        line = [*launcher, *(mpirun_prefix(ranks) if ranks else []), self.path, *map(str, arguments)]
        keywords.setdefault("cwd", self.folder)
        environment = {"OMP_WAIT_POLICY": "passive", **os.environ, **(env or {})}
        result = subprocess.run(line, capture_output=True, text=True, env=environment, timeout=timeout, **keywords)
        assert code is None or result.returncode == code, f"exit {result.returncode}:\n{result.stdout}{result.stderr}"
        return result

    def start(self, *arguments, **keywords):
        """The running process, for a test that watches or stops it."""
        return subprocess.Popen(
            [self.path, *map(str, arguments)], cwd=self.folder, stdout=subprocess.DEVNULL, **keywords
        )

    def json(self, *arguments, **keywords):
        return json.loads(self(*arguments, "--json", **keywords).stdout)


def datasets(path):
    """Every dataset of an HDF5 file, under each of its names, as in "Group/GroupLen"."""
    with h5py.File(path) as file:
        return {f"{table}/{name}": dataset[()] for table in file for name, dataset in file[table].items()}


def assert_same_catalogue(one, other, ignore=()):
    """The datasets of two files agree in name, type, shape and every bit. `ignore` has beginnings of names."""
    left, right = ({k: v for k, v in datasets(p).items() if not k.startswith(tuple(ignore))} for p in (one, other))
    assert sorted(left) == sorted(right)
    assert left, "there is nothing to compare"
    for name, values in left.items():
        np.testing.assert_array_equal(values, right[name], err_msg=name, strict=True)
        assert values.tobytes() == right[name].tobytes(), f"{name} differs in the sign of a zero"
