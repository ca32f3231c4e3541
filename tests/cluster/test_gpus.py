"""How ranks tell their GPUs apart, and what a job on a GPU leaves alone."""

import pytest
from stand_ins import CUDA, HOST, with_gpus
from support import assert_same_catalogue

pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def box(module_cli):
    module_cli("mock", "--model", "subhalos", "--count", 2048, "-o", "box.hdf5")
    return module_cli.folder / "box.hdf5"


def test_ranks_that_each_see_one_gpu_share_it_only_if_it_is_the_same(cli, gpu_once, mpirun, box):
    def free(launcher, **environment):
        line = [*with_gpus(gpu_once, 1), *launcher, *CUDA]
        return cli.json("find", box, "--dry-run", "--device", "cuda", launcher=line, env=environment)["gpu_free_bytes"]

    whole = free([])
    assert free(mpirun(4), STAND_IN_UUIDS="1") == whole
    assert free(mpirun(4)) == pytest.approx(whole / 4)


def test_slices_of_one_card_exchange_through_mpi(cli, gpu_once, mpirun, box, tmp_path):
    # The interpreter's NCCL refuses two ranks on one card, as the real one does.
    launcher = [*with_gpus(gpu_once, 1), *mpirun(2), *CUDA]
    cli("fof", box, "--device", "cuda", "-o", "slices.hdf5", launcher=launcher, env={"STAND_IN_UUIDS": "1"})
    cli("fof", box, "--device", "cpu", "-o", "cpu.hdf5")
    assert_same_catalogue(tmp_path / "cpu.hdf5", tmp_path / "slices.hdf5")


def test_the_default_pool_is_left_alone_and_every_copy_is_pinned(cli, gpu_once, box):
    result = cli("find", box, "--device", "cuda", launcher=[*gpu_once, *CUDA], env={"STAND_IN_MEMORY": "1"})
    events = {line.removeprefix("stand-in: ") for line in result.stderr.splitlines() if line.startswith("stand-in")}
    assert events == {"own pool", "pinned upload", "pinned download"}


def test_track_connects_its_ranks_once(cli, gpu_once, mpirun):
    cli("mock", "--model", "orbits", "--frames", 2, "-n", 2000, "-o", "series")
    line = ["track", "series", "--device", "cuda", "-o", "trees"]
    result = cli(*line, launcher=[*with_gpus(gpu_once, 2), *mpirun(2), *CUDA], env={"STAND_IN_CONNECTS": "1"})
    assert len(list((cli.folder / "trees").glob("*.hdf5"))) == 2
    assert result.stderr.count("stand-in: connects") == 2


@pytest.mark.parametrize("command", ["find", "stream"])
def test_threads_are_as_many_as_asked_for(cli, backend, box, command):
    def started(*option):
        environment = {"STAND_IN_THREADS": "1", "OMP_NUM_THREADS": "7"}
        arguments = [command, box, "--device", backend.device, "--force", *option]
        return cli(*arguments, launcher=[*backend.launcher, *HOST], env=environment).stderr.count("OpenMP thread")

    assert started("--threads", 1) == 0 < started()
