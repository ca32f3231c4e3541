"""Includes point one way, and only the back end knows which compiler is at work."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# A folder includes only itself and those of earlier steps. docs/architecture.md has the same order.
STEPS = (
    "core < backend < particles < options < io < catalogue < octree < fof < isoden < binding < halos < properties"
    " < ranks < domain < pipeline < stream track mock < insitu trees < c cli python"
)
STEP_OF = {folder: step for step, folders in enumerate(STEPS.split("<")) for folder in folders.split()}
PUBLIC = "isohalo"
BACK_ENDS = {"cpu", "cuda", "warp"}


def faults_of(folder, text):
    faults = []
    for quote, path in re.findall(r'^\s*#\s*include\s*(["<])([^">]+)', text, re.MULTILINE):
        other = path.split("/")[0]
        if other in BACK_ENDS:
            # A warp program opens with this one header; the rest of kernels/ is for the back end alone.
            allowed = folder == "backend" or (path == "warp/program.hpp" and STEP_OF.get(folder, 0) > 0)
        elif other in STEP_OF:
            allowed = other == folder or STEP_OF[other] < STEP_OF.get(folder, 0)
        else:
            allowed = other == PUBLIC or quote == "<"
        if not allowed:
            faults.append(path)
    return faults + (["__CUDACC__"] if "__CUDACC__" in text and folder not in ("core", "backend") else [])


def sources():
    for top, folder in [("include", PUBLIC), ("kernels", "backend"), ("src", None)]:
        for path in (ROOT / top).rglob("*"):
            if path.suffix in (".hpp", ".cpp", ".cu", ".cuh"):
                yield folder or path.relative_to(ROOT / top).parts[0], path


def test_no_include_points_down_the_order_of_folders():
    assert {folder for folder, _ in sources()} == {*STEP_OF, PUBLIC}
    faults = {str(path.relative_to(ROOT)): faults_of(folder, path.read_text()) for folder, path in sources()}
    assert {path: found for path, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("folder", "line"),
    [
        ("binding", '#include "halos/members.hpp"'),
        ("track", "#include <stream/keys.hpp>"),
        ("python", '#  include "cli/command.hpp"'),
        ("io", '#include "../pipeline/job.hpp"'),
        ("fof", '#include "cuda/execution.cuh"'),
        (PUBLIC, '#include "core/grid.hpp"'),
        ("octree", "#ifdef __CUDACC__"),
    ],
)
def test_the_check_sees_a_planted_fault(folder, line):
    assert len(faults_of(folder, f'#include <vector>\n#include "isohalo/error.hpp"\n{line}\n')) == 1
