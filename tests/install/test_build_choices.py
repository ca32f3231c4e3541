"""What the build chooses on machines unlike this one, which stand-ins for their programs describe."""

import os
import re
import shutil
import subprocess

import pytest
from support import ROOT

pytestmark = pytest.mark.unsanitized

CUDA_12_4 = "50 70 75 80 86 87 89 90"
CUDA_13 = "75 80 86 87 88 89 90 100 103 110 120 121"
PROJECT = f"""cmake_minimum_required(VERSION 3.25)
project(choice NONE)
include({ROOT}/cmake/Gpus.cmake)
get_directory_property(options COMPILE_OPTIONS)
message("chosen: ${{CMAKE_CUDA_ARCHITECTURES}} | ${{options}}")
"""


def stand_in(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def choose(folder, toolkit, gpus, *options):
    """The architectures, and the machine code that is made besides them. With `gpus` None there is no driver."""
    stand_in(folder, "nvcc", f"printf 'sm_%s\\n' {toolkit}")
    stand_in(folder, "nvidia-smi", "echo error 90; exit 9" if gpus is None else f"printf '%s\\n' {gpus}")
    (folder / "CMakeLists.txt").write_text(PROJECT)
    line = ["cmake", "-S", folder, "-B", folder / "build", f"-DCMAKE_CUDA_COMPILER={folder}/nvcc", *options]
    environment = {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}", "CUDAARCHS": ""}
    result = subprocess.run(line, env=environment, capture_output=True, text=True)
    if result.returncode != 0:
        return result.stderr
    architectures, flags = re.search(r"chosen: (.*) \| ?(.*)", result.stderr).groups()
    return architectures, " ".join(re.findall(r"arch=compute_80,code=sm_(\d+)", flags))


@pytest.mark.parametrize(
    ("toolkit", "gpus", "options", "expected"),
    [
        (CUDA_13, "9.0 9.0", [], ("90", "")),
        (CUDA_13, "7.5 8.0 12.0", [], ("80;120", "")),
        (CUDA_13, None, [], ("80", "90 100 120")),
        (CUDA_13, "6.1", [], ("80", "90 100 120")),
        (CUDA_12_4, None, [], ("80", "90")),
        (CUDA_12_4, "10.0", [], ("80", "90")),
        (CUDA_13, "9.0", ["-DCMAKE_CUDA_ARCHITECTURES=80"], ("80", "")),
        (CUDA_13, "9.0", ["-DISOHALO_GPUS=usual"], ("80", "90 100 120")),
        (CUDA_13, None, ["-DISOHALO_TESTS=ON"], ("80", "")),
    ],
)
def test_the_gpus_to_build_for(tmp_path, toolkit, gpus, options, expected):
    assert choose(tmp_path, toolkit, gpus, *options) == expected


def test_a_build_folder_keeps_its_choice_until_told(tmp_path):
    assert choose(tmp_path, CUDA_13, "9.0") == choose(tmp_path, CUDA_13, None) == ("90", "")
    assert choose(tmp_path, CUDA_13, None, "-DCMAKE_CUDA_ARCHITECTURES=100") == ("100", "")
    assert "needs 80" in choose(tmp_path, CUDA_13, None, "-DCMAKE_CUDA_ARCHITECTURES=70-real;80")


@pytest.mark.parametrize("machine", ["not Debian", "cannot install", "complete", "conda"])
def test_the_script_points_to_conda_where_it_cannot_install(tmp_path, machine):
    tools = tmp_path / "bin"
    tools.mkdir()
    for name in ("bash", "dirname", "env", "getconf", "rm"):
        (tools / name).symlink_to(shutil.which(name))
    stand_in(tools, "cmake", "echo building")
    stand_in(tools, "apt-get", "exit 100")
    if machine != "not Debian":
        stand_in(tools, "dpkg-query", "echo installed" if machine == "complete" else "exit 1")
    if machine == "conda":
        stand_in(tools, "c++", "")
        (tmp_path / "include/hwy").mkdir(parents=True)
    environment = {"PATH": tools, "CONDA_PREFIX": tmp_path, "ISOHALO_BUILD": tmp_path / "build"}
    result = subprocess.run([ROOT / "scripts/build"], env=environment, capture_output=True, text=True, check=True)
    assert "building" in result.stdout
    lacks_packages = machine in ("not Debian", "cannot install")
    assert ("conda env create -f environment.yml" in result.stderr) == lacks_packages
    assert ("libhwy-dev" in result.stderr) == lacks_packages
