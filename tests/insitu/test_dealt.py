"""Particles that are dealt to the ranks give the command's catalogue, and each rank gets the labels of its own."""

import json
import os
import re
import sys
from pathlib import Path

import isohalo
import numpy as np
import pytest
from c_job import Job
from dealing import arrays_of, assert_same, dealt, labels_in, options_of, own_rows, run_on
from support import BUILD, ROOT, NcclMeter, assert_same_catalogue, run_program


def case_of(snapshot, catalogue, device="cpu"):
    expected = isohalo.load(catalogue)
    options = {**options_of(expected), "scale_factor": expected.header["Time"], "device": device}
    # A file has a second name for some columns.
    names = isohalo.find(np.zeros((1, 3)), np.zeros((1, 3)), **options | {"device": "cpu"})
    return arrays_of(snapshot), options, expected, {name: expected[name] for name in names}


def assert_share_of(columns, share):
    assert sorted(share) == sorted(columns)
    for name, (first, total, values) in share.items():
        assert total == len(columns[name])
        assert_same({name: values}, {name: columns[name][first:][: len(values)]})


def from_python_and_c(comm, snapshot, catalogue):
    arrays, options, expected, columns = case_of(snapshot, catalogue)
    for how in ("slabs", "random"):
        own = dealt(comm, how, arrays)
        labels = labels_in(expected, own["ids"])
        assert 0.2 < np.mean(labels["Subhalo"] >= 0) < np.mean(labels["Group"] >= 0) < 0.8

        share = isohalo.find(**own, comm=comm, **options)
        assert_same(share.gather(), columns)
        assert_same(share.labels, labels)
        assert share.parameters.items() <= expected.parameters.items()
        assert abs(share.group_count - expected.group_count / comm.size) < 1
        assert share.first_rows["Group"] == (comm.exscan(share.group_count) or 0)
        found = isohalo.fof(own["positions"], ids=own["ids"], comm=comm, box=options["box"], device="cpu")
        np.testing.assert_array_equal(found, labels["Group"], strict=True)

        job = Job(comm, **options)
        job.give(own)
        found = job.ask_for_labels(len(own["ids"]))
        assert job("find") == 0, job.error()
        assert_same(found, labels)
        assert_share_of(columns, job.share())
        assert comm.allreduce(len(job.share()["IDs/ID"][2])) == len(columns["IDs/ID"])
        assert job("count", "subhalos") == expected.subhalo_count
        job("destroy")


@pytest.mark.parametrize("ranks", [1, 3, 4])
def test_box64_from_python_and_c(box64, mpirun, ranks):
    run_on(mpirun(ranks), from_python_and_c, *box64)


@pytest.mark.parametrize("ranks", [1, 3, 4])
@pytest.mark.parametrize("how", ["slabs", "random"])
def test_box64_from_cpp(box64, mpirun, tmp_path, ranks, how):
    run_program(*mpirun(ranks), BUILD / "tests" / "simulation", box64[0], how, tmp_path / "found.hdf5")
    assert_same_catalogue(tmp_path / "found.hdf5", box64[1])


def from_gpu_arrays(comm, snapshot, catalogue):
    from gpu_arrays import GpuArray, downloaded, take_gpu

    take_gpu(comm.rank)
    arrays, options, expected, columns = case_of(snapshot, catalogue, "cuda")
    own = dealt(comm, "random", arrays)
    on_gpu = {name: GpuArray(values.copy()) for name, values in own.items()}
    share = isohalo.find(**on_gpu, comm=comm, labels="gpu", **options)
    assert_same(share.gather(), columns)
    assert_same({name: downloaded(values) for name, values in share.labels.items()}, labels_in(expected, own["ids"]))
    Path(f"uploaded{comm.rank}").write_text(str(sum(values.nbytes for values in own.values())))


def test_box64_on_three_gpus_takes_under_two_bytes_a_particle_from_the_host(box64, gpu_once, mpirun, tmp_path):
    meter = NcclMeter(gpu_once, tmp_path)
    run_on([*meter.launcher, *mpirun(3)], from_gpu_arrays, *box64, cwd=tmp_path)
    assert [sent > 0 for sent in meter.bytes_by_rank()] == [True] * 3
    by_all = sum(json.loads(line)["host_to_device_bytes"] for line in meter.report.read_text().splitlines())
    by_test = sum(int(path.read_text()) for path in tmp_path.glob("uploaded*"))
    print(f"{(by_all - by_test) / 64**3:.2f} bytes a particle")
    assert 0 < by_all - by_test < 2 * 64**3


def with_gas_and_stars(comm, snapshot, catalogue):
    arrays = arrays_of(snapshot)
    options = {**options_of(isohalo.load(catalogue)), "scale_factor": 1, "device": "cpu", "particles": True}
    expected = isohalo.find(**arrays, **options)
    assert expected["SubhaloSFR"].max() > 0
    assert expected["SubhaloMassType"][:, 4].max() > 0
    rows = own_rows(comm, "uneven", arrays["positions"])
    assert (len(rows) == 0) == (comm.rank == 0)
    own = {name: values[rows] for name, values in arrays.items()}
    for memory in (None, "2MiB" if comm.rank == 1 else None):
        share = isohalo.find(**own, comm=comm, memory=memory, **options)
        assert (share.summary["counts"]["pages"] > 1) == comm.allreduce(memory is not None)
        assert (share.summary["counts"]["peak_bytes"] < 2 << 20) == comm.allreduce(memory is not None)
        whole = share.gather()
        assert_same(*({k: v for k, v in c.items() if not k.startswith("Particles")} for c in (whole, expected)))
        assert_same(share.particles, {name: values[rows] for name, values in expected.particles.items()})
        assert_same(share.labels, labels_in(expected, own["ids"]))


def test_types_and_quantities_may_be_dealt_unevenly_and_paged(cli, shared_data, mpirun):
    snapshot = shared_data / "hydro32" / "snap.hdf5"
    cli("find", snapshot, "-o", "found.hdf5", "--device", "cpu")
    run_on(mpirun(3), with_gas_and_stars, snapshot, cli.folder / "found.hdf5")


def without_ids(comm):
    """Equal groups are ordered by their IDs, which are the rows of all ranks' arrays laid end to end."""
    points = np.repeat(np.random.default_rng(2).uniform(0, 1, (40, 3)), 3, axis=0)
    parts = np.array_split(np.random.default_rng(3).permutation(points), [0, 50])
    options = {"link_length": 1e-3, "min_size": 3, "device": "cpu"}
    expected = isohalo.fof(np.concatenate(parts), **options)
    assert expected.max() == 39
    found = isohalo.fof(parts[comm.rank] if comm.rank > 0 else [], comm=comm, **options)
    np.testing.assert_array_equal(np.concatenate(comm.allgather(found)), expected)


def test_open_data_without_ids(mpirun):
    run_on(mpirun(3), without_ids)


def into_files(comm, snapshot, catalogue):
    arrays, options, expected, _ = case_of(snapshot, catalogue)
    own = dealt(comm, "slabs", arrays)
    written = isohalo.find(**own, comm=comm, output="set", files=2, number=7, **options)
    assert (len(written), written.summary["groups"]) == (0, expected.group_count)
    assert_same(written.labels, labels_in(expected, own["ids"]))
    isohalo.find(**own, comm=comm, output="one.hdf5", labels=False, **options)
    share = isohalo.find(**own, comm=comm, **options)
    share.save("saved.hdf5")
    with pytest.raises(isohalo.InputError, match="saved.hdf5"):
        share.save("saved.hdf5")
    with pytest.raises(isohalo.InputError, match="one.hdf5"):
        isohalo.find(**own, comm=comm, output="one.hdf5", **options)
    with pytest.raises(isohalo.InputError, match="gather"):
        share.members(0)
    assert bool(share.gather(root=1)) == (comm.rank == 1)


def test_the_ranks_write_the_files_of_the_command(small, mpirun, tmp_path):
    run_on(mpirun(3), into_files, *small, cwd=tmp_path)
    for name in ("one.hdf5", "saved.hdf5"):
        assert_same_catalogue(tmp_path / name, small[1])
    assert len(list((tmp_path / "set" / "groups_007").iterdir())) == 2
    assert isohalo.load(tmp_path / "set") == isohalo.load(small[1])


def test_the_python_of_the_manual_runs_on_three_ranks(mpirun, tmp_path):
    (program,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/in-situ.md").read_text(), re.MULTILINE | re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    run_program(*mpirun(3), sys.executable, "-m", "mpi4py", "-c", program, cwd=tmp_path, env=environment)
    history = isohalo.History(tmp_path / "trees")
    assert (history.times.tolist(), history[-1].group_count) == ([0.96, 0.98, 1], 58)
