"""Output appears whole or not at all, and replaces nothing unasked."""

import resource
import shutil
import signal
import time
from pathlib import Path

import pytest
from support import assert_same_catalogue, datasets

EARLIER = b"an earlier result"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow_sanitized
def test_the_default_name_has_the_snapshots_number(cli, example):
    shutil.copy(example, cli.folder / "snapshot_042.hdf5")
    cli("fof", "snapshot_042.hdf5")
    cli("fof", "snapshot_042.hdf5", "-o", "groups_042/")
    assert (cli.folder / "fof_subhalo_tab_042.0.hdf5").exists()
    assert (cli.folder / "groups_042/fof_subhalo_tab_042.0.hdf5").exists()


@pytest.mark.parametrize("option", ["-o", "--csv", "--sorted-snapshot", "--offsets"])
def test_nothing_is_replaced_without_force(cli, example, option):
    (cli.folder / "taken").write_bytes(EARLIER)
    assert "--force" in cli("fof", example, option, "taken", code=2).stderr
    assert contents(cli.folder) == {"taken": EARLIER}
    cli("fof", example, option, "taken", "--force")
    assert (cli.folder / "taken").read_bytes() != EARLIER


@pytest.mark.parametrize("option", ["-o", "--sorted-snapshot"])
def test_not_even_force_replaces_a_part_of_the_input(cli, shared_data, option):
    for part in (shared_data / "box32/formats").glob("snap_z0_multi.*"):
        shutil.copyfile(part, cli.folder / part.name)
    before = contents(cli.folder)
    for part in before:
        assert "is the input" in cli("fof", "snap_z0_multi.0.hdf5", option, part, "--force", code=2).stderr
    assert contents(cli.folder) == before


def test_two_outputs_cannot_share_a_name(cli, example):
    assert "two outputs" in cli("fof", example, "-o", "out", "--csv", "./out", "--force", code=2).stderr


@pytest.mark.parametrize("path", ["absent/out.hdf5", "plain/out.hdf5", "x" * 300])
def test_an_unwritable_path_is_found_before_the_work(cli, example, path):
    """The finder would refuse --types 4, had it started."""
    (cli.folder / "plain").write_bytes(EARLIER)
    assert "cannot write" not in cli("find", example, "--types", 4, code=2).stderr
    assert f"cannot write {path}" in cli("find", example, "--types", 4, "-o", path, code=2).stderr


@pytest.mark.parametrize(
    ("room", "options"),
    [(1024, []), (4096, []), (100_000, []), (500_000, ["--csv", "groups.csv", "--sorted-snapshot", "sorted.hdf5"])],
)
def test_a_full_disk_leaves_the_earlier_catalogue_alone(cli, example, room, options):
    """A limit on file size fails a write as a full disk does. The last is met by the sorted snapshot only."""
    (cli.folder / "out.hdf5").write_bytes(EARLIER)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    result = cli("fof", example, "--device", "cpu", "-o", "out.hdf5", "--force", *options, code=1, preexec_fn=limit)
    assert "cannot write" in result.stderr
    assert "File too large" in result.stderr
    assert contents(cli.folder) == {"out.hdf5": EARLIER}


@pytest.fixture
def on_gpu(cli):
    cli("mock", "--model", "halos", "-n", 4000, "-o", "small.hdf5")
    return ["find", "small.hdf5", "--particles", "--threads", 2, "--device", "cuda", "-o", "out.hdf5"]


def test_beside_a_gpu_another_thread_writes_the_same_catalogue(cli, on_gpu, gpu_once):
    tracer = ["strace", "--seccomp-bpf", "-f", "-y", "-s", "0", "-e", "trace=write", "-o", "writes"]
    cli(*on_gpu, launcher=[*gpu_once, *tracer])
    lines = (cli.folder / "writes").read_text().splitlines()
    assert len({line.split()[0] for line in lines if f"<{cli.folder}/" in line}) == 2
    cli(*on_gpu, "--device", "cpu", "-o", "cpu.hdf5")
    assert_same_catalogue(cli.folder / "out.hdf5", cli.folder / "cpu.hdf5")


def test_a_full_disk_that_the_writer_thread_meets_ends_the_run(cli, on_gpu, gpu_once):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)  # a launcher may write a log before the command does so itself
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    result = cli(*on_gpu, launcher=gpu_once, code=1, preexec_fn=limit)
    assert "cannot write out.hdf5: File too large" in result.stderr
    assert list(contents(cli.folder)) == ["small.hdf5"]


def has_begun_to_write(process, folder):
    try:
        files = [link for link in Path(f"/proc/{process.pid}/fd").iterdir() if link.readlink().parent == folder]
        return any(file.stat().st_size > 0 for file in files)
    except OSError:  # it closed a file, or ended, as we looked
        return False


@pytest.mark.slow_sanitized
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_kill_while_writing_leaves_the_earlier_catalogue_or_the_whole_new_one(cli, example, how):
    output = cli.folder / "out.hdf5"
    for _ in range(20):
        output.write_bytes(EARLIER)
        with cli.start("fof", example, "--device", "cpu", "--particles", "-o", output, "--force") as process:
            while process.poll() is None and not has_begun_to_write(process, cli.folder):
                time.sleep(1e-4)
            process.send_signal(how)
        if output.read_bytes() == EARLIER:
            assert process.returncode == -how
            # A kill in the instant before the rename leaves the whole new catalogue under a hidden name.
            for left in set(cli.folder.iterdir()) - {output}:
                assert len(datasets(left)["Particles/ID"]) == 32768
            return
        assert len(datasets(output)["Particles/ID"]) == 32768
    pytest.fail("no kill came in time")
