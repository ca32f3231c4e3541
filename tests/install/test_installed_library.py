"""`cmake --install`, find_package and the programs in examples/."""

import shutil
import subprocess

import h5py
import pytest
from support import BUILD, ROOT

pytestmark = pytest.mark.unsanitized


def run(*line):
    result = subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The prefix is moved after the installation, so nothing may depend on its first place."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    (folder / "first").rename(folder / "prefix")
    shutil.copytree(ROOT / "examples", folder / "source", ignore=shutil.ignore_patterns("data"))
    options = [f"-DCMAKE_PREFIX_PATH={folder / 'prefix'}", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"]
    run("cmake", "-S", folder / "source", "-B", folder / "examples", *options)
    run("cmake", "--build", folder / "examples")
    return folder


def test_the_package_names_no_path_of_the_checkout(installed):
    files = list((installed / "prefix").rglob("*.cmake"))
    assert len(files) >= 3
    assert [file.name for file in files if f"{ROOT}/" in file.read_text()] == []


def test_the_installed_command_and_library_agree(installed, example):
    run(installed / "prefix/bin/isohalo", "find", example, "-o", installed / "found.hdf5")
    with h5py.File(installed / "found.hdf5") as found, h5py.File(example.with_name("groups_z0.hdf5")) as gadget:
        rows = zip(gadget["Group/GroupLen"][:5], found["Group/GroupNsubs"][:5], strict=True)
        expected = [f"group {i}: {length} particles, {subhalos} subhalos" for i, (length, subhalos) in enumerate(rows)]
    assert run(installed / "examples/find_in_file", example).splitlines() == expected


def test_the_example_finds_halos_in_gpu_arrays(installed, gpu):
    expected = [
        f"step {step}, group {group}: mass {mass} at x = {20 + 30 * group + step}.0"
        for step in (0, 1)
        for group, mass in enumerate((300, 200, 100))
    ]
    assert run(*gpu, installed / "examples/find_on_gpu").splitlines() == expected
