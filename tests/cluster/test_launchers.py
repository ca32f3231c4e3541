"""Which processes share a job. Open MPI's mpirun stands in for the other launchers, with their variables."""

import sys

import pytest
from stand_ins import errors_in
from support import mpirun_prefix

SHELL = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40000", "SLURM_TASK_PID": "1"}
ON_A_TERMINAL = [sys.executable, "-c", "import os, pty, sys; exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))"]


@pytest.fixture
def fof(example):
    return ["fof", example, "--device", "cpu", "--force", "--json"]


def disguised(assignments):
    """Two ranks that do not have Open MPI's own sign."""
    return [*mpirun_prefix(2), "sh", "-c", f'unset OMPI_COMM_WORLD_SIZE; {assignments} exec "$@"', "sh"]


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_version_and_help_need_no_mpi(cli, flag):
    assert cli(flag, env={"SLURM_STEP_NUM_TASKS": "4"}).stdout == cli(flag).stdout


def test_ranks_answer_once(cli, mpirun):
    assert cli("--version", launcher=mpirun(2)).stdout == cli("--version").stdout
    assert len(errors_in(cli("fof", "--no-such-option", launcher=mpirun(2), code=2))) == 1


@pytest.mark.parametrize("more", [{}, {"PMI_SIZE": "4", "PMI_RANK": "0"}, {"PMIX_RANK": "0"}], ids=str)
def test_a_command_typed_in_the_shell_of_srun_runs_alone(cli, fof, more):
    assert '"ranks":1,' in cli(*fof, launcher=ON_A_TERMINAL, env=SHELL | more, input="").stdout


def test_mpirun_typed_in_that_shell_starts_ranks(cli, fof, mpirun):
    assert '"ranks":2,' in cli(*fof, launcher=[*ON_A_TERMINAL, *mpirun(2)], env=SHELL, input="").stdout


@pytest.mark.parametrize(
    "assignments",
    ["", "PALS_RANKID=$PMIX_RANK PALS_LOCAL_SIZE=2", "PMI_SIZE=2", "ISOHALO_LAUNCHER=mpi SLURM_STEP_NUM_TASKS=1"],
    ids=["PMIx", "PALS", "PMI", "override"],
)
@pytest.mark.usefixtures("mpirun")
def test_ranks_join(cli, fof, assignments):
    output = cli(*fof, launcher=disguised(assignments)).stdout
    assert output.count('"ranks":') == output.count('"ranks":2,') == 1


@pytest.mark.parametrize(
    "variables",
    [{"PALS_RANKID": "3"}, {"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "4"}, SHELL],
    ids=["PALS", "PALS's first", "srun typed in the shell of srun"],
)
def test_a_process_that_cannot_find_its_peers_does_not_run_the_whole_job(cli, fof, tmp_path, variables):
    message = cli(*fof, env=variables, code=2, start_new_session=True).stderr
    assert "started on 4 ranks" in message
    assert "ISOHALO_LAUNCHER=none" in message
    assert list(tmp_path.iterdir()) == []
    assert '"ranks":1,' in cli(*fof, env=variables | {"ISOHALO_LAUNCHER": "none"}, start_new_session=True).stdout


def test_a_launcher_of_unknown_size_may_have_started_one(cli, fof):
    assert '"ranks":1,' in cli(*fof, env={"PALS_RANKID": "0"}).stdout


def test_a_bad_override_is_refused(cli, fof):
    assert "ISOHALO_LAUNCHER is 'srun'" in cli(*fof, env={"ISOHALO_LAUNCHER": "srun"}, code=2).stderr
