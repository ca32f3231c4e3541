"""A job plans within the memory and the processor time that its control groups leave it. The trees here are made up."""

import os

import pytest
from stand_ins import HOST

pytestmark = pytest.mark.unsanitized
MIB = 1 << 20
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
NO_LIMIT_V1 = 9223372036854771712

# The process's lines in /proc/self/cgroup, the groups' files, and the MiB that are left.
TREES = {
    "version 2, limit on the job": (
        "0::/slurm/job_7/step_0/task_0",
        {
            f"{V2}/slurm/memory.max": "max",
            f"{V2}/slurm/job_7/memory.max": 300 * MIB,
            f"{V2}/slurm/job_7/memory.current": 200 * MIB,
            f"{V2}/slurm/job_7/memory.stat": f"anon {50 * MIB}\nactive_file {40 * MIB}\ninactive_file {110 * MIB}",
            f"{V2}/slurm/job_7/step_0/memory.max": 280 * MIB,
            f"{V2}/slurm/job_7/step_0/task_0/memory.max": "max",
            f"{V2}/slurm/job_8/memory.max": MIB,
        },
        250,
    ),
    "version 1, limit on the step": (
        "5:cpu,cpuacct:/other\n4:hugetlb,memory:/slurm/job_7/step_0\n0::/",
        {
            f"{V1}/memory.limit_in_bytes": NO_LIMIT_V1,
            f"{V1}/other/memory.limit_in_bytes": MIB,
            f"{V1}/slurm/job_7/memory.limit_in_bytes": 400 * MIB,
            f"{V1}/slurm/job_7/step_0/memory.limit_in_bytes": 200 * MIB,
            f"{V1}/slurm/job_7/step_0/memory.usage_in_bytes": 90 * MIB,
            f"{V1}/slurm/job_7/step_0/memory.stat": f"inactive_file {MIB}\ntotal_inactive_file {70 * MIB}",
        },
        180,
    ),
    "version 1, container": ("4:memory:/docker/abc", {f"{V1}/memory.limit_in_bytes": 100 * MIB}, 100),
    "version 2, container": ("0::/", {f"{V2}/memory.max": 120 * MIB}, 120),
}


def within(folder, lines, files):
    for name, text in {"proc/self/cgroup": lines, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    return {"launcher": HOST, "env": {"STAND_IN_CGROUPS": str(folder)}}


@pytest.mark.parametrize("name", TREES)
def test_the_tightest_limit_on_the_path_holds(cli, example, tmp_path, name):
    lines, files, left = TREES[name]
    plan = cli.json("find", example, "--dry-run", "--device", "cpu", **within(tmp_path, lines, files))
    assert plan["host_free_bytes"] == left * MIB


def test_a_job_beyond_the_limit_is_refused_with_a_budget(cli, tmp_path):
    cli("mock", "--count", 500_000, "-o", "box.hdf5")
    limited = within(tmp_path, "0::/job/task", {f"{V2}/job/memory.max": 16 * MIB})
    message = cli("find", "box.hdf5", "--device", "cpu", code=1, **limited).stderr
    assert "16 MiB are free" in message
    assert "--memory" in message


# The process's lines, the groups' files, and the cores that they allow.
CPU_V1 = {"sys/fs/cgroup/cpu/job/cpu.cfs_period_us": 100_000}
QUOTAS = {
    "version 2": ("0::/job/task", {f"{V2}/job/cpu.max": "50000 100000", f"{V2}/job/task/cpu.max": "max 100000"}, 1),
    "version 2, rounded up": ("0::/", {f"{V2}/cpu.max": "150000 100000"}, 2),
    "version 1": (
        "3:cpuset:/other\n2:cpu,cpuacct:/job",
        CPU_V1 | {"sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": 100_000},
        1,
    ),
    "version 1, none": ("2:cpu:/job", CPU_V1 | {"sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": -1}, None),
}


@pytest.mark.parametrize("name", QUOTAS)
def test_threads_follow_the_quota_unless_the_user_chose(cli, example, tmp_path, monkeypatch, name):
    lines, files, cores = QUOTAS[name]
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def threads(**more):
        limited = within(tmp_path, lines, files)
        limited["env"] |= {"STAND_IN_THREADS": "1", **more}
        return 1 + cli("fof", example, "--device", "cpu", "--force", **limited).stderr.count("OpenMP thread")

    allowed = len(os.sched_getaffinity(0))
    assert threads() == cores if cores and cores <= allowed else threads() >= allowed
    assert threads(OMP_NUM_THREADS="3") == 3
