"""Launchers that preload the libraries of this folder, whose sources say what each variable does."""

from pathlib import Path

import pytest
from support import BUILD


def preloading(library):
    """Goes after any other launcher, so that its functions come first."""
    return ["sh", "-c", 'LD_PRELOAD="$0${LD_PRELOAD:+:$LD_PRELOAD}" exec "$@"', BUILD / "tests" / f"{library}.so"]


HOST, CUDA = preloading("host_stand_in"), preloading("cuda_stand_in")


def with_gpus(launcher, count):
    """The interpreter, showing so many GPUs."""
    if not any(Path(word).name == "ptxrun" for word in launcher):
        pytest.skip("needs ptxrun, to choose the number of GPUs")
    return [*launcher, "--devices", str(count)]


def errors_in(result):
    return [line for line in result.stderr.splitlines() if line.startswith("isohalo: error: ")]
