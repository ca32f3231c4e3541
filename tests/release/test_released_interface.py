"""What was written against version 0.1.0 keeps working: a C++ program, a Python script, and command lines."""

import os
import re
import shlex
import sys

import numpy as np
import pytest
from command_lines import REFUSED, outcome
from released import CATALOGUES, HERE, assert_whole_copy, recorded_commands, unpack
from support import BUILD, ROOT, run_program

RECORDED = recorded_commands()
# These must stay, with their types. Their values follow the method of finding subhalos, the version or the machine.
FREE = re.compile(
    r"stdout/(subhalos|tree_nodes|device|counts/.*|seconds/.*|columns/.*/description)"
    r"|files/.*/Header/(Nsub\w+|FormatVersion)"
)
# The stages of a run are its own affair.
STAGE = re.compile(r"stdout/seconds/(?!read$|write$|total$)")


@pytest.mark.unsanitized
def test_the_program(prefix, tmp_path):
    run_program("cmake", "-S", HERE / "program", "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run_program("cmake", "--build", tmp_path / "build")
    assert run_program(tmp_path / "build/user_program", cwd=unpack(tmp_path)) == "all holds\n"
    for original in (tmp_path / name for name in CATALOGUES):
        assert_whole_copy(original, tmp_path / f"copy_of_{original.name}")


@pytest.mark.parametrize(
    ("version", "wanted", "satisfies"),
    [("0.1.7", "0.1", True), ("0.2.0", "0.1", True), ("3.0.0", "0.1", True), ("0.2.0", "0.3", False)],
)
def test_a_later_version_satisfies_a_request_for_an_earlier(tmp_path, version, wanted, satisfies):
    """The project's own Install.cmake writes the version file of a made-up release, whose targets are empty."""
    for name in ("cmake", "include", "LICENSE"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "empty.cpp").touch()
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(isohalo VERSION {version} LANGUAGES CXX)
        add_library(isohalo STATIC empty.cpp)
        add_executable(isohalo_command empty.cpp)
        add_library(isohalo::hdf5 INTERFACE IMPORTED)
        include(cmake/Install.cmake)
        file(WRITE ${{PROJECT_BINARY_DIR}}/package/isohalo-config.cmake "")
        find_package(isohalo {wanted} QUIET PATHS ${{PROJECT_BINARY_DIR}}/package NO_DEFAULT_PATH)
        message(STATUS "found ${{isohalo_FOUND}} among ${{isohalo_CONSIDERED_VERSIONS}}")
    """)
    assert f"found {int(satisfies)} among {version}" in run_program("cmake", "-S", tmp_path, "-B", tmp_path / "build")


def test_the_script(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    assert run_program(sys.executable, HERE / "user_script.py", cwd=unpack(tmp_path), env=environment) == "all holds\n"


@pytest.mark.parametrize("command", RECORDED["flags"])
def test_the_recorded_lines_use_every_flag(cli, command):
    used = {word for line in RECORDED["outcomes"] if line.startswith(f"{command} ") for word in shlex.split(line)}
    assert set(RECORDED["flags"][command]) - used == {"-h", "--help"}
    assert f"isohalo {command}" in cli(command, "-h").stdout == cli(command, "--help").stdout


@pytest.mark.parametrize(("line", "old"), RECORDED["outcomes"].items(), ids=range(len(RECORDED["outcomes"])))
def test_a_command_line_keeps_its_keys_and_its_meaning(cli, line, old):
    new = outcome(cli.path, line, unpack(cli.folder))
    assert new["exit"] == old["exit"] == (2 if line == REFUSED else 0), line
    for key, value in old.items():
        if STAGE.match(key):
            continue
        assert type(new.get(key)) is type(value), f"{key} of {line}"
        expected = pytest.approx(value, rel=1e-9) if np.asarray(value).dtype.kind == "f" else value
        assert FREE.fullmatch(key) or new[key] == expected, f"{key} of {line}"
