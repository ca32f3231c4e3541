import re

import pytest
from stand_ins import CUDA, errors_in, with_gpus
from support import NcclMeter

SMALL = ["selftest", "--count", 8192]
TRIALS = {"fof", "find", "find, paged", "find, phase", "stream", "track"}


def results(report):
    assert set(report["runs"]) == TRIALS
    return {(target, run["result"]) for runs in report["runs"].values() for target, run in runs.items()}


def test_a_lone_cpu_passes_and_leaves_nothing(cli, tmp_path):
    text = cli(*SMALL, "--device", "cpu").stdout
    for line in (
        r"isohalo +\d.*HDF5 \d",
        r"find on cpu +reference .* read \d",
        r"find, paged on 1 thread +same .* exchange \d",
        r"track on 1 thread +same",
        r"trees .* export \d.* match \d",
        "result +passed",
    ):
        assert re.search(f"^{line}", text, re.MULTILINE), text
    assert list(tmp_path.iterdir()) == []


def test_one_gpu_passes(cli, gpu_once):
    report = cli.json(*SMALL, launcher=with_gpus(gpu_once, 1))
    assert results(report) == {("cpu", "reference"), ("gpu 0", "same")}
    assert "sm_80" in report["machine"]["gpu 0"]


def test_three_ranks_with_a_gpu_each_pass(cli, gpu_once, mpirun, tmp_path):
    meter = NcclMeter(with_gpus(gpu_once, 3), tmp_path)
    report = cli.json(*SMALL, launcher=[*meter.launcher, *mpirun(3)])
    targets = ["gpu 0", "gpu 1", "gpu 2", "3 cpus", "3 gpus"]
    assert results(report) == {("cpu", "reference"), *((target, "same") for target in targets)}
    assert "exchange through NCCL" in report["machine"]["ranks"]
    assert sum(sent > 0 for sent in meter.bytes_by_rank()) == 3


@pytest.mark.unsanitized
def test_a_wrong_kernel_fails(cli, gpu_once, tmp_path):
    launcher = [*with_gpus(gpu_once, 1), *CUDA]
    result = cli(*SMALL, launcher=launcher, env={"STAND_IN_KERNEL": "addCounts"}, code=1)
    assert "stand-in: wrong kernel" in result.stderr
    assert re.search(r"^find on gpu 0 +FAILED .*\.hdf5: \w+/\w+ has ", result.stdout, re.MULTILINE), result.stdout
    assert re.search(r"^fof on gpu 0 +same", result.stdout, re.MULTILINE)
    assert "did not give the CPU's answer" in errors_in(result)[0]
    assert list(tmp_path.iterdir()) == []


def test_a_gpu_can_be_demanded(cli):
    hidden = {"CUDA_VISIBLE_DEVICES": ""}
    assert "--device cuda cannot be used" in cli(*SMALL, "--device", "cuda", env=hidden, code=2).stderr


def test_a_folder_that_cannot_be_written_is_named(cli):
    assert "absent: cannot make a folder here" in cli(*SMALL, "--scratch", "absent", code=2).stderr
