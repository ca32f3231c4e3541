"""Fixtures for all the Python tests. A test that lacks something skips and says so; in CI that is a failure."""

import os
import shlex
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("support", "tree_figures")

from support import BUILD, EXAMPLE, SHARED_DATA, Command, mpirun_prefix, run_program, was_built_with  # noqa: E402

sys.path.insert(0, str(BUILD / "python"))

LAUNCHERS = [shlex.split(line) for line in os.environ.get("ISOHALO_GPU_LAUNCHERS", "").split(";") if line.strip()]


def has_gpu():
    return shutil.which("nvidia-smi") and subprocess.run(["nvidia-smi", "-L"], capture_output=True).returncode == 0


def require_mpi():
    if not was_built_with("ISOHALO_BUILT_MPI") or not shutil.which("mpirun"):
        pytest.skip("needs a build with MPI, and mpirun")


def usable(launcher):
    if not was_built_with("ISOHALO_BUILT_CUDA"):
        pytest.skip("needs a build with CUDA")
    if not launcher and not has_gpu():
        pytest.skip("needs a GPU, or a launcher in ISOHALO_GPU_LAUNCHERS")
    return launcher


@pytest.fixture
def cli(tmp_path):
    """The command, run in the test's own folder."""
    return Command(tmp_path, require_mpi)


@pytest.fixture(scope="module")
def module_cli(tmp_path_factory):
    """The same, for fixtures that the tests of one file share."""
    return Command(tmp_path_factory.mktemp("module"), require_mpi)


@pytest.fixture(scope="session")
def example():
    """The snapshot that comes with the repository."""
    return EXAMPLE


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """The build, installed. It is moved afterwards, so nothing may depend on its first place."""
    folder = tmp_path_factory.mktemp("installed")
    run_program("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "prefix")


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(f"needs the test snapshots in {SHARED_DATA}")
    return SHARED_DATA


@pytest.fixture(params=range(len(LAUNCHERS) or 1), ids=lambda index: f"launcher{index}")
def gpu(request):
    """What to put before a command that uses the GPU. The test runs once for each launcher."""
    return usable(LAUNCHERS[request.param] if LAUNCHERS else [])


@pytest.fixture
def gpu_once():
    """The first launcher only, for a test that reaches no kernel of its own."""
    return usable(LAUNCHERS[0] if LAUNCHERS else [])


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def backend(request):
    """Each `device` in turn, with the `launcher` that it needs."""
    launcher = request.getfixturevalue("gpu_once") if request.param == "cuda" else []
    return SimpleNamespace(device=request.param, launcher=launcher)


@pytest.fixture
def mpirun():
    """`mpirun(3)` is what to put before a command to run it on three ranks."""
    require_mpi()
    return mpirun_prefix


def pytest_itemcollected(item):
    for fixture, marker in {"gpu": "gpu", "gpu_once": "gpu", "mpirun": "mpi"}.items():
        if fixture in getattr(item, "fixturenames", ()):
            item.add_marker(marker)


def fail_a_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"A skipped test is a failure in CI. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_a_skip_in_ci((yield))
