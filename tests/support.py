"""What the Python tests share: paths, the command, and comparisons of catalogues."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("ISOHALO_BUILD", "build")
SHARED_DATA = ROOT.parent / "shared" / "data"
EXAMPLE = ROOT / "examples" / "data" / "snap_z0.hdf5"


def was_built_with(feature):
    return re.search(rf"^{feature}:INTERNAL=ON$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE) is not None


def mpirun_prefix(ranks):
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-np", str(ranks)]


def run_program(*line, **keywords):
    """The output of a program that must succeed."""
    result = subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=600, **keywords)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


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


class NcclMeter:
    """A GPU launcher that also counts what NCCL sends, where it is the interpreter."""

    def __init__(self, launcher, folder):
        self.report = folder / "launcher_report.json"
        self.counts = any(Path(word).name == "ptxrun" for word in launcher)
        self.launcher = [*launcher, "--report", self.report] if self.counts else launcher

    def bytes_by_rank(self):
        if not self.counts:
            pytest.skip("the results agree, but only ptxrun tells whether NCCL carried them")
        return [json.loads(line)["nccl_sent_bytes"] for line in self.report.read_text().splitlines()]


# A child starts with its parent's peak, so a small process stands between.
METER = """import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(code)"""


def resident(cli, *arguments, code=0):
    """The result of a run on one thread, and its most resident bytes."""
    options = ["--device", "cpu", "--threads", 1, "--json", "--force"]
    result = cli(*arguments, *options, launcher=[sys.executable, "-S", "-c", METER], code=code)
    return result, 1024 * int(result.stderr.split()[-1])


def with_little_memory(launcher):
    if not any(word.endswith("ptxrun") for word in launcher):
        pytest.skip("needs a launcher that can limit the GPU's memory")
    return [*launcher, "--memory", "2"]


def datasets(path):
    """Every dataset of an HDF5 file, under each of its names, as in "Group/GroupLen"."""
    with h5py.File(path) as file:
        return _datasets_in(file)


def _datasets_in(group, prefix=""):
    found = {}
    for name, item in group.items():
        found |= _datasets_in(item, f"{prefix}{name}/") if isinstance(item, h5py.Group) else {prefix + name: item[()]}
    return found


def assert_same_catalogue(one, other, ignore=()):
    """The datasets of two files agree in name, type, shape and every bit. `ignore` has beginnings of names."""
    left, right = ({k: v for k, v in datasets(p).items() if not k.startswith(tuple(ignore))} for p in (one, other))
    assert sorted(left) == sorted(right)
    assert left, "there is nothing to compare"
    for name, values in left.items():
        np.testing.assert_array_equal(values, right[name], err_msg=name, strict=True)
        assert values.tobytes() == right[name].tobytes(), f"{name} differs in the sign of a zero"
