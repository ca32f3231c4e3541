"""`cmake --install`, find_package and the programs in examples/."""

import shutil

import h5py
import pytest
from support import ROOT, run_program

pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def examples(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "examples", folder / "source", ignore=shutil.ignore_patterns("data"))
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"]
    run_program("cmake", "-S", folder / "source", "-B", folder / "build", *options)
    run_program("cmake", "--build", folder / "build")
    return folder / "build"


def test_the_package_names_no_path_of_the_checkout(prefix):
    files = list(prefix.rglob("*.cmake"))
    assert len(files) >= 3
    assert [file.name for file in files if f"{ROOT}/" in file.read_text()] == []


def test_the_installed_command_and_library_agree(prefix, examples, tmp_path, example):
    run_program(prefix / "bin/isohalo", "find", example, "-o", tmp_path / "found.hdf5")
    with h5py.File(tmp_path / "found.hdf5") as found, h5py.File(example.with_name("groups_z0.hdf5")) as gadget:
        rows = zip(gadget["Group/GroupLen"][:5], found["Group/GroupNsubs"][:5], strict=True)
        expected = [f"group {i}: {length} particles, {subhalos} subhalos" for i, (length, subhalos) in enumerate(rows)]
    assert run_program(examples / "find_in_file", example).splitlines() == expected


def test_the_example_finds_halos_in_gpu_arrays(examples, gpu):
    expected = [
        f"step {step}, group {group}: mass {mass} at x = {20 + 30 * group + step}.0"
        for step in (0, 1)
        for group, mass in enumerate((300, 200, 100))
    ]
    assert run_program(*gpu, examples / "find_on_gpu").splitlines() == expected
