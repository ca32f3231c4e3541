"""A call leaves the simulation as it was, and fails on all ranks or on none. simulation.cpp checks its settings."""

import os
from pathlib import Path

import isohalo
import numpy as np
import pytest
from c_job import Job
from dealing import arrays_of, assert_same, dealt, run_on
from test_dealt import case_of
from test_gpu_arrays import OPTIONS, galaxies, on_gpu


def in_halves(comm, snapshot, catalogue):
    """Each half waits, in the middle of its job, until the other is in the middle of its own."""
    arrays, options, expected, columns = case_of(snapshot, catalogue)
    half, met = comm.Split(comm.rank % 2), []

    def meet(stage, fraction):
        if stage == "fof" and not met:
            met.append(comm.allreduce(1))

    own = dealt(half, "slabs", arrays)
    if comm.rank % 2 == 0:
        assert_same(isohalo.find(**own, comm=half, progress=meet, **options).gather(), columns)
    else:
        options |= {"b": 0.1, "subhalos": False}
        expected = isohalo.find(**arrays, **options)
        assert expected["GroupLen"][0] < columns["Group/GroupLen"][0]
        assert_same(isohalo.find(**own, comm=half, progress=meet, **options).gather(), expected)
    assert met == [4]


def test_two_halves_of_a_communicator_run_different_jobs_at_once(small, mpirun):
    run_on(mpirun(4), in_halves, *small)


def footprint():
    resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return resident, len(os.listdir("/proc/self/fd")), len(os.listdir("/proc/self/task"))


def assert_level(call, most_bytes, calls=100):
    for _ in range(10):
        call()
    before = footprint()
    for _ in range(calls):
        call()
    after = footprint()
    print(f"{(after[0] - before[0]) / 1024:.0f} KiB more after {calls} calls")
    assert after[0] - before[0] < most_bytes
    assert after[1:] == before[1:]


def many_calls(comm, snapshot):
    own = dealt(comm, "slabs", arrays_of(snapshot))
    assert_level(lambda: isohalo.find(**own, comm=comm, box=25, device="cpu", threads=1), 512 << 10)
    # MPI has only so many handles, and the next one shows whether the calls have freed theirs.
    assert comm.Dup().py2f() < 10


@pytest.mark.unsanitized
def test_a_hundred_calls_leave_the_hosts_memory_level(example, mpirun):
    print(run_on(mpirun(2), many_calls, example))


def many_calls_on_gpu(comm):
    from gpu_arrays import free_bytes

    positions = on_gpu(galaxies())["positions"]
    isohalo.fof(positions, comm=comm, **OPTIONS)  # a real GPU loads the kernels at their first launch
    free = free_bytes()

    def call():
        assert len(isohalo.fof(positions, comm=comm, labels="gpu", **OPTIONS)) == 600
        assert free_bytes() == free

    assert_level(call, 2 << 20)  # an interpreter in place of the GPU keeps a record of each stream


def test_a_hundred_calls_leave_the_gpus_memory_level(gpu_once):
    print(run_on(gpu_once, many_calls_on_gpu))


def failing_on_one_rank(comm):
    arrays = dealt(comm, "random", galaxies())
    good = {**arrays, **OPTIONS, "device": "cpu"}
    expected = isohalo.find(**galaxies(), **OPTIONS, device="cpu")

    def stop(stage, fraction):
        if stage == "members":
            raise ZeroDivisionError("stopped here")

    nan = arrays["velocities"].copy()
    nan[5, 1] = np.nan
    for change, mine, others, words in (
        ({"velocities": nan}, isohalo.InputError, isohalo.InputError, r"velocities\[5\]: the velocity is NaN"),
        ({"masses": arrays["masses"][1:]}, isohalo.InputError, isohalo.InputError, "masses has .* rows"),
        ({"masses": ["heavy"]}, isohalo.InputError, isohalo.InputError, "masses must hold real numbers"),
        ({"ids": None}, isohalo.InputError, isohalo.InputError, "rank 0 gives ids, but rank 1 does not"),
        ({"min_size": 21}, isohalo.InputError, isohalo.InputError, "min_size is '21' on rank 1, but '20' on rank 0"),
        ({"subhalos": False}, isohalo.InputError, isohalo.InputError, "the call is 'fof' on rank 1"),
        ({"min_sise": 20}, TypeError, isohalo.InputError, "min_sise.*min_size"),
        ({"memory": 1}, isohalo.OutOfMemory, isohalo.OutOfMemory, "need a larger budget"),
        ({"progress": stop}, ZeroDivisionError, isohalo.Error, "stopped here"),
    ):
        with pytest.raises(mine if comm.rank == 1 else others, match=words):
            isohalo.find(**good | (change if comm.rank == 1 else {}), comm=comm)
    assert_same(isohalo.find(**good, comm=comm).gather(), expected)

    with pytest.raises(isohalo.InputError, match="no rank has a particle"):
        isohalo.fof([], comm=comm)
    with pytest.raises(isohalo.InputError, match="COMM_NULL"):
        isohalo.fof(arrays["positions"], comm=type(comm)())

    job = Job(comm, **OPTIONS, device="cpu")
    job.give(arrays | ({"mases": arrays["masses"]} if comm.rank == 2 else {}))
    assert job("find") == 2
    assert job.error().startswith(("" if comm.rank == 2 else "on rank 2: ") + "there is no array 'mases'")
    job.give(arrays)
    assert (job("find"), job.error(), job("count", "groups")) == (0, "", expected.group_count)
    assert any("boundaries are open" in notice for notice in job.notices)


def test_an_error_on_one_rank_is_returned_on_all_and_the_next_call_works(mpirun):
    run_on(mpirun(3), failing_on_one_rank)


def test_a_communicator_without_mpi_is_refused():
    job = Job()
    job("set_communicator", 0)
    job.give({"positions": np.zeros((1, 3))})
    assert job("fof") == 2
    assert "a communicator is given, but" in job.error()
