"""Ranks and pages give the catalogue of one process. The awkward shapes are in finder_test.cpp."""

import pytest
from support import assert_same_catalogue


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
def test_gpu_ranks_change_nothing(cli, whole, example, gpu_once):
    cli("find", example, "--device", "cuda", "--particles", "-o", "split.hdf5", launcher=gpu_once, ranks=3)
    assert_same_catalogue(cli.folder / "split.hdf5", whole("find", example))
