"""Every way between the host's memory and a GPU's gives the answer of the host alone."""

import ctypes

import isohalo
import numpy as np
import pytest
from c_job import GPU, Job
from dealing import assert_same, dealt, labels_in, run_on
from support import with_little_memory

OPTIONS = {"link_length": 0.2, "length_unit": "kpc", "mass_unit": "1e10 Msun", "velocity_unit": "km/s", "min_size": 20}


def galaxies(field=0):
    """Four clumps of gas, dark matter and stars, and `field` particles around them."""
    random, count = np.random.default_rng(5), 600 + field
    clumps = np.repeat(random.uniform(0, 10, (4, 3)), 150, axis=0) + random.normal(0, 0.1, (600, 3))
    return {
        "positions": np.vstack([clumps, random.uniform(-200, 200, (field, 3))]),
        "velocities": random.normal(0, 1, (count, 3)).astype("f4"),
        "masses": random.uniform(1, 2, count),
        "ids": random.permutation(count).astype("f8"),
        "particle_types": random.choice(np.array([0, 1, 1, 4], "i2"), count),
        "internal_energy": random.uniform(0, 1, count).astype("f4"),
        "star_formation_rate": random.uniform(-1, 1, count),  # the host's reader makes 0 of a negative one
        "luminosity": random.uniform(0, 1, (count, 2)),
    }


def on_gpu(arrays):
    from gpu_arrays import GpuArray

    return {name: GpuArray(values.copy()) for name, values in arrays.items()}


def on_host(labels):
    from gpu_arrays import downloaded

    return {name: each if isinstance(each, np.ndarray) else downloaded(each) for name, each in labels.items()}


def every_way(comm):
    from gpu_arrays import current_gpu, take_gpu

    take_gpu(comm.rank + 1)
    mine, arrays = current_gpu(), galaxies()
    options = {**OPTIONS, "properties": "all"}
    expected = isohalo.find(**arrays, device="cpu", **options)
    assert expected.subhalo_count >= 4
    assert expected["SubhaloSFR"].min() > 0
    own = dealt(comm, "uneven", arrays)
    ways = [(True, "cuda", "gpu"), (False, "cuda", "gpu"), (True, "cpu", "gpu"), (True, "cuda", "host")]
    for lies_on_gpu, device, place in ways:
        share = isohalo.find(**(on_gpu(own) if lies_on_gpu else own), comm=comm, device=device, labels=place, **options)
        assert_same(share.gather(), expected)
        assert_same(on_host(share.labels), labels_in(expected, own["ids"].astype("u8")))
        assert current_gpu() == mine
        options, expected = OPTIONS, isohalo.find(**arrays, device="cpu", **OPTIONS)


def test_arrays_and_labels_on_either_side(gpu):
    run_on(gpu, every_way)


def test_the_same_on_three_gpus_of_which_one_has_no_particles(gpu_once, mpirun):
    run_on([*gpu_once, *mpirun(3)], every_way)


def in_pages(comm):
    """The types are mixed over several of the reader's blocks, and the pages begin within those."""
    arrays = {name: galaxies(60_000)[name] for name in ("positions", "masses", "particle_types")}
    arrays = dealt(comm, "random", arrays)
    expected = isohalo.find(**arrays, device="cpu", subhalos=False, **OPTIONS)
    share = isohalo.find(**on_gpu(arrays), device="cuda", subhalos=False, labels="gpu", memory="1MiB", **OPTIONS)
    assert share.summary["counts"]["pages"] > 3, share.summary
    assert share.summary["counts"]["peak_bytes"] < 1 << 20
    assert_same(share, expected)
    assert_same(on_host(share.labels), labels_in(expected, np.arange(60_600)))


def test_a_budget_holds_for_arrays_on_the_gpu(gpu_once):
    run_on(gpu_once, in_pages)


def with_a_group_on_the_host(comm):
    random = np.random.default_rng(6)
    arrays = {name: galaxies(20_000)[name].astype("f4") for name in ("positions", "velocities")}
    arrays["positions"][600:] = random.normal(20, 0.3, (20_000, 3))
    options = {**OPTIONS, "particle_mass": 1, "halo_tree": "groups"}
    expected = isohalo.find(**arrays, device="cpu", **options)
    share = isohalo.find(**on_gpu(arrays), device="cuda", labels="gpu", **options)
    assert share.summary["counts"]["groups_on_host"] == 1
    assert_same(share, expected)
    assert_same(on_host(share.labels), labels_in(expected, np.arange(20_600)))


def test_a_group_that_the_gpu_cannot_hold_gets_its_labels_there(gpu_once):
    run_on(with_little_memory(gpu_once), with_a_group_on_the_host)


def with_bad_values(comm):
    faults = {"positions": np.nan, "velocities": np.inf, "masses": -1, "ids": 0.5, "particle_types": 7}
    for name, value in (faults | {"internal_energy": -1}).items():
        arrays = galaxies()
        arrays["particle_types"][77] = 0
        arrays[name][77] = value
        messages = []
        for given, device in ((arrays, "cpu"), (on_gpu(arrays), "cuda")):
            with pytest.raises(isohalo.InputError) as caught:
                isohalo.find(**given, comm=comm, device=device, box=10, **OPTIONS)
            messages.append(str(caught.value))
        assert messages[0] == messages[1]
        assert f"{name.removeprefix('particle_')}[77]" in messages[0] or name not in faults


def test_a_bad_value_on_the_gpu_is_named_as_on_the_host(gpu_once):
    run_on(gpu_once, with_bad_values)


def on_the_callers_stream(comm):
    """The positions are still on their way when the call begins, on a stream that no other waits for."""
    from gpu_arrays import DEVICE_TO_HOST, GpuArray, runtime

    non_blocking, device_to_device, per_thread = 1, 3, ctypes.c_void_p(2)
    positions, stream = galaxies(200)["positions"], ctypes.c_void_p()
    expected = isohalo.fof(positions, device="cpu", **OPTIONS)
    source, target, labels = GpuArray(positions.copy()), GpuArray(0 * positions), GpuArray(0 * expected)
    assert runtime.cudaStreamCreateWithFlags(ctypes.byref(stream), non_blocking) == 0

    def send_late(stream):
        to, size = ctypes.c_void_p(target.address), ctypes.c_size_t(positions.nbytes)
        assert runtime.cudaMemset(to, 0, size) == runtime.cudaDeviceSynchronize() == 0
        assert runtime.cudaMemcpyAsync(to, ctypes.c_void_p(source.address), size, device_to_device, stream) == 0

    for each in (stream, per_thread):
        send_late(each)
        np.testing.assert_array_equal(isohalo.fof(target, stream=each.value, **OPTIONS), expected)

    job = Job(comm, **OPTIONS)
    job("set_stream", stream)
    job.give({"positions": target})
    job("set_labels", ctypes.c_void_p(labels.address), None, GPU)
    send_late(stream)
    assert job("fof") == 0, job.error()
    found = np.empty_like(expected)
    to, size = ctypes.c_void_p(found.ctypes.data), ctypes.c_size_t(found.nbytes)
    assert runtime.cudaMemcpy(to, ctypes.c_void_p(labels.address), size, DEVICE_TO_HOST) == 0
    np.testing.assert_array_equal(found, expected)
    assert runtime.cudaStreamSynchronize(stream) == runtime.cudaStreamDestroy(stream) == 0

    job("set_stream", None)
    job.give({"positions": positions})
    job("set_labels", to, None, GPU)
    assert (job("fof"), job.error()) == (2, "arrays and labels: they are not all on one GPU")


def test_work_follows_that_of_the_callers_stream(gpu_once):
    run_on(gpu_once, on_the_callers_stream)
