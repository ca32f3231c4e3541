"""The GPU's counts do not vary from run to run, so a change that makes them worse can fail here."""

import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.usefixtures("gpu_once")
def test_the_counts_are_no_worse_than_recorded(tmp_path):
    line = [sys.executable, "-m", "harness", "guard", "--data", tmp_path]
    result = subprocess.run(line, cwd=ROOT / "bench", capture_output=True, text=True)
    if "not run" in result.stderr:
        pytest.skip(result.stderr)
    assert result.returncode == 0, result.stdout + result.stderr
