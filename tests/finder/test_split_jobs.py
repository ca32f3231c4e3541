"""Ranks and pages give the catalogue of one process. The awkward shapes are in finder_test.cpp."""

import resource
import shutil

import h5py
import pytest
from support import NcclMeter, assert_same_catalogue


@pytest.fixture(scope="module")
def box64(shared_data):
    return shared_data / "box64" / "snap_z0.hdf5"


@pytest.fixture(scope="module")
def whole(module_cli):
    """The catalogue of one process with no budget."""

    def catalogue(job, snapshot):
        path = module_cli.folder / f"{job}_{snapshot.parent.name}.hdf5"
        if not path.exists():
            module_cli(job, snapshot, "--device", "cpu", "--particles", "-o", path)
        return path

    return catalogue


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("job", "ranks"), [("fof", 3), ("find", 1), ("find", 2), ("find", 3), ("find", 5), ("find", 8)]
)
def test_cpu_ranks_change_nothing(cli, whole, box64, job, ranks):
    summary = cli.json(job, box64, "--device", "cpu", "--threads", 1, "--particles", "-o", "split.hdf5", ranks=ranks)
    assert (summary.get("counts", {}).get("bytes_sent", 0) > 0) == (ranks > 1)
    assert_same_catalogue(cli.folder / "split.hdf5", whole(job, box64))


@pytest.mark.parametrize("job", ["fof", "find"])
def test_pages_change_nothing_and_leave_nothing(cli, whole, box64, job):
    (cli.folder / "scratch").mkdir()
    budget = ["--memory", "4MiB", "--scratch", "scratch"]
    summary = cli.json(job, box64, "--device", "cpu", *budget, "--particles", "-o", "paged.hdf5")
    assert summary["counts"]["pages"] > 2
    assert_same_catalogue(cli.folder / "paged.hdf5", whole(job, box64))
    assert not list((cli.folder / "scratch").iterdir())


@pytest.mark.mpi
def test_gpu_ranks_change_nothing(cli, whole, example, gpu):
    nccl = NcclMeter(gpu, cli.folder)
    options = ["--device", "cuda", "--particles", "-o", "split.hdf5"]
    summary = cli.json("find", example, *options, launcher=nccl.launcher, ranks=3)
    assert_same_catalogue(cli.folder / "split.hdf5", whole("find", example))
    assert [sent > 0 for sent in nccl.bytes_by_rank()] == [True] * 3
    assert 0.5 < sum(nccl.bytes_by_rank()) / summary["counts"]["bytes_sent"] <= 1  # the output goes between hosts


def test_a_full_scratch_disk_is_named(cli, box64):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20))

    result = cli("find", box64, "--device", "cpu", "--memory", "4MiB", "--scratch", ".", code=1, preexec_fn=limit)
    assert "cannot write the scratch file" in result.stderr
    assert not list(cli.folder.iterdir())


@pytest.mark.mpi
def test_a_fault_that_the_last_rank_meets_ends_all_with_one_message(cli, example):
    with h5py.File(shutil.copy(example, cli.folder / "bad.hdf5"), "r+") as file:
        file["PartType1/Velocities"][30_000] = float("nan")
    result = cli("find", "bad.hdf5", "--device", "cpu", ranks=3, code=2)
    assert result.stderr.count("isohalo: error") == 1
    assert "row 30000" in result.stderr
    assert [path.name for path in cli.folder.iterdir()] == ["bad.hdf5"]


def test_spheres_that_all_hold_one_halo_are_taken_a_few_at_a_time(cli):
    cli("mock", "--model", "nfw", "-n", 20_000, "-o", "halo.hdf5")
    options = ["find", "halo.hdf5", "--device", "cpu", "-b", 0.04, "--min-size", 3]
    assert cli.json(*options, "-o", "whole.hdf5")["groups"] > 100
    paged = cli.json(*options, "--memory", "1MiB", "-o", "paged.hdf5")
    assert paged["counts"]["pages"] > 1
    assert paged["counts"]["peak_bytes"] < 4 << 20
    assert_same_catalogue(cli.folder / "paged.hdf5", cli.folder / "whole.hdf5")
