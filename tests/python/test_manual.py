"""The commands of the README and the tutorial, and the Python of those and of its own page, run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import BUILD, ROOT

# Installing and testing are what brought the tests here.
NOT_RUN = re.compile(r"^(git |cd |pip |sudo |cmake |scripts/(build|test|lint|bench|fuzz|demo))")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_page(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "build").symlink_to(BUILD)
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(BUILD), str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(BUILD / "python"),
        "MPLBACKEND": "agg",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    }
    commands = "\n".join(line for line in "".join(blocks(page, "sh")).splitlines() if not NOT_RUN.match(line))
    program = "".join(blocks(page, "python"))
    assert "isohalo" in commands + program
    for line in (["bash", "-euc", commands], [sys.executable, "-c", program]):
        result = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
        assert result.returncode == 0, f"{line[-1]}\n{result.stderr}"
    for name in re.findall(r"[\w-]+\.png", commands + program):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
