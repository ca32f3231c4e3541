"""What scripts/package makes, on a machine that seems to lack its libraries. `scripts/test package` runs this file."""

import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from support import BUILD, EXAMPLE, ROOT, assert_same_catalogue, run_program

# What the manylinux standard expects of every system.
ALWAYS_THERE = re.compile(r"lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+|z)\.so")
FIND = "import isohalo, sys; isohalo.find(sys.argv[1], device=sys.argv[2]).save(sys.argv[3])"


def libraries_of(program):
    return {name: Path(path).resolve() for name, path in re.findall(r"(\S+) => (/\S+)", run_program("ldd", program))}


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # ccache hands over the ordinary build's GPU objects only if nvcc is told the same folders, MPI's among them.
    nvcc = re.search(r"nvcc .*", (BUILD / "compile_commands.json").read_text())
    folders = ";".join(re.findall(r"-isystem[= ](\S+)", nvcc[0] if nvcc else ""))
    options = f"{os.environ.get('CMAKE_ARGS', '')} -DCMAKE_CUDA_STANDARD_INCLUDE_DIRECTORIES={folders}"
    subprocess.run([ROOT / "scripts" / "package", folder], env={**os.environ, "CMAKE_ARGS": options}, check=True)
    return folder


@pytest.fixture(scope="module")
def bare():
    """What to put before a command to hide from it the libraries that the ordinary build links."""
    ours = re.compile("hdf5|mpi|cuda|hwy|fmt|toml|gomp|blosc|lzf|deflate")
    hidden = [path for name, path in libraries_of(BUILD / "isohalo").items() if ours.search(name)]
    line = ["bwrap", "--dev-bind", "/", "/", *(word for path in hidden for word in ("--ro-bind", "/dev/null", path))]
    failure = subprocess.run([*line, BUILD / "isohalo", "--version"], capture_output=True, text=True)
    assert "error while loading shared libraries" in failure.stderr
    return [*line, "env", "-u", "PYTHONPATH", "PATH=/absent"]


@pytest.fixture(scope="module")
def installed(dist, tmp_path_factory):
    """The programs of a fresh environment with the wheel."""
    folder = tmp_path_factory.mktemp("venv")
    run_program(sys.executable, "-m", "venv", "--without-pip", folder)
    (wheel,) = dist.glob("isohalo-*manylinux*.whl")
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    run_program(*pip, "install", "--only-binary", ":all:", "--no-compile", wheel)
    return folder / "bin"


@pytest.fixture(scope="module")
def unpacked(dist, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (archive,) = dist.glob("isohalo-*.tar.gz")
    with tarfile.open(archive) as file:
        file.extractall(folder, filter="data")
    (command,) = folder.glob("isohalo-*/bin/isohalo")
    return command


@pytest.fixture(scope="module")
def small(module_cli):
    """A snapshot for the interpreted GPU, with the ordinary build's catalogue."""
    module_cli("mock", "--model", "nfw", "-n", 2000, "-o", "small.hdf5")
    assert module_cli.json("find", "small.hdf5", "--device", "cpu", "-o", "expected.hdf5")["subhalos"] > 0
    return module_cli.folder / "small.hdf5", module_cli.folder / "expected.hdf5"


@pytest.mark.parametrize("way", ["wheel", "module", "archive"])
def test_find(way, backend, installed, unpacked, bare, small, cli):
    snapshot, expected = small
    if backend.device == "cpu":
        snapshot, expected = EXAMPLE, cli.folder / "expected.hdf5"
        cli("find", snapshot, "--device", "cpu", "-o", expected)
    found = cli.folder / "found.hdf5"
    options = ["find", snapshot, "--device", backend.device, "-o", found]
    lines = {
        "wheel": [installed / "isohalo", *options],
        "module": [installed / "python", "-c", FIND, snapshot, backend.device, found],
        "archive": [unpacked, *options],
    }
    run_program(*backend.launcher, *bare, *lines[way], cwd=cli.folder)
    assert_same_catalogue(found, expected)


def test_all_other_libraries_come_with_the_packages(installed, unpacked):
    package = next(installed.parent.glob("lib/*/site-packages/isohalo"))
    for program in (unpacked, package / "bin/isohalo", *package.glob("_core*.so")):
        own = {name: path for name, path in libraries_of(program).items() if not ALWAYS_THERE.match(name)}
        assert any("hdf5" in name for name in own)
        assert [name for name, path in own.items() if not path.is_relative_to(program.parents[2])] == []
        assert [name for name in own if re.match("lib(mpi|nccl)", name)] == []


def test_the_command_needs_no_environment_of_its_own(dist, tmp_path, bare):
    """As after `pip install --user`, where the package is not in Python's own folders."""
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile"]
    run_program(*pip, "--target", tmp_path, *dist.glob("*.whl"))
    assert "isohalo" in run_program(*bare, f"PYTHONPATH={tmp_path}", tmp_path / "bin/isohalo", "--version")


def test_plot_asks_the_python_that_holds_the_wheel(installed, bare, small, tmp_path):
    line = [*bare, installed / "isohalo", "plot", small[1], "-o", tmp_path / "picture.png"]
    assert str(installed / "python") in subprocess.run(line, capture_output=True, text=True).stderr


def test_several_ranks_are_refused(unpacked, mpirun, small, tmp_path):
    line = [*mpirun(2), unpacked, "find", small[0], "-o", tmp_path / "found.hdf5"]
    assert "this build has no MPI" in subprocess.run(line, capture_output=True, text=True).stderr
    assert not list(tmp_path.iterdir())
