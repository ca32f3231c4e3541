"""A program built for GPUs, on machines where its kernels cannot run or NCCL is absent."""

from pathlib import Path

import pytest
from support import NcclMeter, assert_same_catalogue, run_program

NO_KERNEL_IMAGE, PTX_TOO_NEW, GPU_BUSY = 209, 222, 46


@pytest.fixture(scope="module")
def snapshot(module_cli):
    """A small snapshot, with the CPU's catalogue beside it."""
    module_cli("mock", "--model", "nfw", "-n", 2000, "-o", "snapshot.hdf5")
    assert module_cli.json("fof", "snapshot.hdf5", "--device", "cpu", "-o", "cpu.hdf5")["groups"] > 0
    return module_cli.folder / "snapshot.hdf5"


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "failing_launch.so"
    run_program("c++", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("failing_launch.cpp"))
    first = ["sh", "-c", f'LD_PRELOAD="{library} $LD_PRELOAD" exec "$@"', "sh"]
    return lambda gpu, status: ["env", f"FAILING_GPU={gpu}", f"FAILING_STATUS={status}", *first]


@pytest.mark.parametrize("status", [NO_KERNEL_IMAGE, PTX_TOO_NEW, GPU_BUSY])
def test_auto_takes_the_cpu_where_no_kernel_runs(cli, gpu_once, failing, snapshot, status):
    launcher = [*gpu_once, *failing(0, status)]
    said = cli("fof", snapshot, "-o", "auto.hdf5", launcher=launcher).stderr
    assert "using the CPU: GPU 0 cannot run a kernel" in said
    assert ("-DCMAKE_CUDA_ARCHITECTURES=" in said) == (status != GPU_BUSY)
    assert_same_catalogue(cli.folder / "auto.hdf5", snapshot.with_name("cpu.hdf5"))
    said = cli("fof", snapshot, "--device", "cuda", "-o", "cuda.hdf5", launcher=launcher, code=2).stderr
    assert "--device cuda cannot be used: GPU 0 cannot run a kernel" in said


def test_each_rank_probes_its_own_gpu(cli, gpu_once, failing, snapshot, mpirun):
    launcher = [*gpu_once, *failing(1, GPU_BUSY)]
    assert cli.json("fof", snapshot, "-o", "one.hdf5", launcher=launcher)["device"] == "cuda"
    said = cli("fof", snapshot, "-o", "two.hdf5", launcher=launcher, ranks=2).stderr
    assert "using the CPU: GPU 1 cannot run a kernel" in said
    assert_same_catalogue(cli.folder / "two.hdf5", snapshot.with_name("cpu.hdf5"))


def test_nccl_is_not_linked(cli, gpu_once):
    needed = run_program("ldd", cli.path)
    assert "libcudart" in needed
    assert "nccl" not in needed


@pytest.mark.parametrize("library", ["", "/absent/libnccl.so.2", "libm.so.6"])
def test_ranks_exchange_through_mpi_unless_all_load_nccl(cli, gpu_once, snapshot, mpirun, library):
    nccl = NcclMeter(gpu_once, cli.folder)
    job = [cli.path, "fof", snapshot, "--device", "cuda", "-o", cli.folder / "gpu.hdf5"]
    run_program(*nccl.launcher, *mpirun(1), *job, ":", "-np", 1, "env", f"ISOHALO_NCCL_LIBRARY={library}", *job)
    assert_same_catalogue(cli.folder / "gpu.hdf5", snapshot.with_name("cpu.hdf5"))
    assert [sent > 0 for sent in nccl.bytes_by_rank()] == [library == ""] * 2
