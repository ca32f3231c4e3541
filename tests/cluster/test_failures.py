"""A failure on one rank ends all of them, with its cause, though the others be stuck."""

import pytest
from stand_ins import CUDA, HOST, errors_in, with_gpus
from support import NcclMeter, assert_same_catalogue

pytestmark = pytest.mark.unsanitized
PATIENCE = 120  # of the tests, in seconds; a hang never ends


@pytest.fixture(scope="module")
def box(module_cli):
    module_cli("mock", "--model", "subhalos", "--count", 2048, "-o", "box.hdf5")
    return module_cli.folder / "box.hdf5"


def test_a_failed_rank_does_not_wait_for_a_stuck_one(cli, mpirun):
    second_fails = ["sh", "-c", '[ "$OMPI_COMM_WORLD_RANK" = 1 ] && exec "$@" --tile 2; exec "$@"', "sh"]
    environment = {"STAND_IN_FSYNC": "1", "ISOHALO_DEADLINE": "3"}
    launcher = [*mpirun(2), *second_fails, *HOST]
    result = cli("mock", "-n", 1000, "-o", "box.hdf5", launcher=launcher, env=environment, code=2, timeout=PATIENCE)
    assert "stuck in fsync" in result.stderr
    assert errors_in(result) == ["isohalo: error: --tile and a SNAPSHOT go together"]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ("ncclCommInitRank", "ncclCommInitRank"),
        ("ncclSend", "ncclSend"),
        ("ncclGroupEnd", "ncclGroupEnd"),
        ("later", "a transfer"),
        ("ncclSend hang:ncclCommAbort", "ncclSend"),
    ],
)
def test_an_error_of_nccl_ends_all_ranks(cli, gpu_once, mpirun, box, tmp_path, faults, cause):
    launcher = [*with_gpus(gpu_once, 2), *mpirun(2), *CUDA]
    environment = {"STAND_IN_NCCL": faults, "ISOHALO_DEADLINE": "2"}
    result = cli("fof", box, "--device", "cuda", launcher=launcher, env=environment, code=1, timeout=PATIENCE)
    assert f"stand-in: {faults.split()[0]} fails" in result.stderr
    (error,) = errors_in(result)
    assert f"NCCL failed on rank 1, in {cause}" in error
    assert "ISOHALO_EXCHANGE=mpi" in error
    assert list(tmp_path.iterdir()) == []


def test_nccl_that_never_answers_ends_all_ranks(cli, gpu_once, mpirun, box):
    launcher = [*with_gpus(gpu_once, 2), *mpirun(2), *CUDA]
    environment = {"STAND_IN_NCCL": "hang:ncclCommInitRank", "ISOHALO_DEADLINE": "0.1"}
    result = cli("fof", box, "--device", "cuda", launcher=launcher, env=environment, code=1, timeout=PATIENCE)
    assert "stuck in ncclCommInitRank" in result.stderr
    assert "NCCL has not answered" in errors_in(result)[0]


def test_the_switch_of_any_rank_exchanges_through_mpi(cli, gpu_once, mpirun, box, tmp_path):
    meter = NcclMeter(with_gpus(gpu_once, 2), tmp_path)
    second_asks = ["sh", "-c", '[ "$OMPI_COMM_WORLD_RANK" = 1 ] && export ISOHALO_EXCHANGE=mpi; exec "$@"', "sh"]
    launcher = [*meter.launcher, *mpirun(2), *second_asks, *CUDA]
    environment = {"STAND_IN_NCCL": "ncclCommInitRank"}
    summary = cli.json("fof", box, "--device", "cuda", "-o", "gpus.hdf5", launcher=launcher, env=environment)
    assert summary["counts"]["bytes_sent"] > 0 == sum(meter.bytes_by_rank())
    cli("fof", box, "--device", "cpu", "-o", "cpu.hdf5")
    assert_same_catalogue(tmp_path / "cpu.hdf5", tmp_path / "gpus.hdf5")


def test_a_bad_deadline_is_refused(cli, mpirun, box):
    result = cli("fof", box, launcher=mpirun(2), env={"ISOHALO_DEADLINE": "soon"}, code=2, timeout=PATIENCE)
    assert "ISOHALO_DEADLINE is 'soon'" in result.stderr
