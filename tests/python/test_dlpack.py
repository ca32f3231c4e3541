import os
import subprocess
import sys
from pathlib import Path

from support import BUILD, ROOT


def test_gpu_arrays_come_in_by_dlpack(gpu):
    line = [*gpu, sys.executable, Path(__file__).with_name("gpu_array_check.py")]
    environment = {**os.environ, "PYTHONPATH": f"{BUILD / 'python'}:{ROOT / 'tests'}"}
    result = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    assert "velocities and positions must be on the same device" in result.stdout
    if any(Path(word).name == "ptxrun" for word in gpu):  # a real machine may have one GPU
        assert result.stdout.count("came from the second GPU") == 2
