"""A call leaves its program's OpenMP as it found it, and its threads do not spin on a core that they share."""

import os
import subprocess
import sys

import pytest
from support import BUILD, run_program

pytestmark = pytest.mark.unsanitized

# It prints what `ask` gives during a run, which waits in its first report of progress.
PROGRAM = """
import ctypes, os, resource, time
os.sched_setaffinity(0, {cores})
import isohalo, numpy
openmp = ctypes.CDLL("libgomp.so.1")
answers = []
def run(ask, **keywords):
    count = len(answers)
    ask_once = lambda *_: answers[count:] or answers.append(ask())
    isohalo.fof(numpy.eye(3), link_length=1, device="cpu", progress=ask_once, **keywords)
{steps}
print(*answers)
"""

# Two threads meet many times, a tenth of a millisecond apart. One that spins never sleeps between.
MEETINGS = """
def sleeps():
    begun = time.monotonic()
    while time.monotonic() < begun + 0.3:
        pass
    idle = ctypes.cast(ctypes.CDLL(None).getpid, ctypes.c_void_p)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw
    for _ in range(50):
        openmp.GOMP_parallel(idle, None, 2, 0)
        begun = time.monotonic()
        while time.monotonic() < begun + 1e-4:
            pass
    return resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw - before
run(sleeps)
begun = time.monotonic()
while len(os.listdir("/proc/self/task")) > 2 and time.monotonic() < begun + 10:
    time.sleep(0.01)
answers.append(len(os.listdir("/proc/self/task")))
"""


@pytest.fixture
def cores():
    allowed = sorted(os.sched_getaffinity(0))
    if len(allowed) < 2:
        pytest.skip("needs two cores")
    return set(allowed[:2])


def answers(cores, steps, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "GOMP_"))}
    environment |= {"PYTHONPATH": str(BUILD / "python"), "OPENBLAS_NUM_THREADS": "1", **variables}
    program = PROGRAM.format(cores=cores, steps=steps)
    return list(map(int, run_program(sys.executable, "-c", program, env=environment).split()))


def test_threads_follow_the_mask_and_the_caller_has_its_own_back(cores):
    steps = f"""
openmp.omp_set_num_threads(5)
run(openmp.omp_get_max_threads, threads=3)
answers.append(openmp.omp_get_max_threads())
os.sched_setaffinity(0, {{{min(cores)}}})
run(openmp.omp_get_max_threads)
"""
    assert answers(cores, steps) == [3, 5, 1]


def test_threads_sleep_on_shared_cores_unless_the_user_chose(cores):
    busy = "import os, sys\nos.sched_setaffinity(0, [int(sys.argv[1])])\nwhile True: pass"
    rivals = [subprocess.Popen([sys.executable, "-S", "-c", busy, str(core)]) for core in cores]
    try:
        sleeps, threads_left = answers(cores, MEETINGS, OMP_NUM_THREADS="2")
        chosen, _ = answers(cores, MEETINGS, OMP_NUM_THREADS="2", OMP_WAIT_POLICY="active")
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()
    assert sleeps >= 40 > chosen
    assert threads_left == 2, "what ends the spinning must end with the call"
