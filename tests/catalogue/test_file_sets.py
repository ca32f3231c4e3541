"""--files: the concatenated files are the single file, and a set appears whole or not at all."""

import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import datasets, mpirun_prefix

CPU = ["--device", "cpu", "--threads", 1]
EXPORTS = ["--csv", "groups.csv", "--sorted-snapshot", "sorted.hdf5", "--offsets", "offsets.hdf5"]
COUNTS = {"Ngroups": "Group/GroupLen", "Nsubgroups": "Subhalo/SubhaloLen", "Nids": "IDs/ID"}


def parts(folder, count, stem="groups_005/fof_subhalo_tab_005"):
    return [folder / f"{stem}.{k}.hdf5" for k in range(count)]


def assert_concatenation(files, single):
    pieces, whole = [datasets(path) for path in files], datasets(single)
    assert [sorted(piece) for piece in pieces] == [sorted(whole)] * len(files)
    for name, values in whole.items():
        lengths = [len(piece[name]) for piece in pieces]
        assert max(lengths) - min(lengths) <= 1, name
        joined = np.concatenate([piece[name] for piece in pieces])
        assert (joined.dtype, joined.shape, joined.tobytes()) == (values.dtype, values.shape, values.tobytes()), name


def tree(folder):
    """Everything under a folder, hidden or not."""
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def snapshot(module_cli, example):
    """A third of the example, shuffled. It has gas with more datasets than travel together, and five stars."""
    path = module_cli.folder / "snap_005.hdf5"
    with h5py.File(example) as source, h5py.File(path, "w") as file:
        order = np.random.default_rng(1).permutation(32768)[:11000]
        rows = {0: order[:3000], 1: order[3000:-5], 4: order[-5:]}
        for group in ("Header", "Parameters"):
            source.copy(group, file)
        counts = [len(rows.get(kind, ())) for kind in range(6)]
        masses = np.array([1, 3, 0, 0, 1, 0]) * source["Header"].attrs["MassTable"][1]
        file["Header"].attrs.update(NumPart_ThisFile=counts, NumPart_Total=counts, MassTable=masses)
        for kind, chosen in rows.items():
            for name, dataset in source["PartType1"].items():
                file[f"PartType{kind}/{name}"] = dataset[()][chosen]
        file["PartType0/Metals/Fractions"] = np.outer(rows[0], np.arange(9.0))
        file["PartType0/Flag"] = (rows[0] % 251).astype("u1")
    return path


def job(command, snapshot):
    extra = ["--subhalo-csv", "subhalos.csv"] if command[0] == "find" else []
    return [command[0], snapshot, *command[1:], "--min-size", 5, "--particles", *EXPORTS, *extra]


@pytest.fixture(scope="module")
def single(module_cli, snapshot):
    """The folder with all that one process writes for a command."""

    def folder_of(command):
        folder = module_cli.folder / "_".join(command)
        if not folder.exists():
            folder.mkdir()
            module_cli(*job(command, snapshot), *CPU, "-o", "whole.hdf5", cwd=folder)
        return folder

    return folder_of


def assert_same_outputs(folder, files, single):
    assert_concatenation(parts(folder, files), single / "whole.hdf5")
    for path in single.glob("*.csv"):
        assert (folder / path.name).read_text() == path.read_text()
    offsets = datasets(folder / "offsets.hdf5")
    for name in set(offsets) - {"FileOffsets/Group", "FileOffsets/Subhalo", "FileOffsets/SnapByType"}:
        np.testing.assert_array_equal(offsets[name], datasets(single / "offsets.hdf5")[name], strict=True)
    copies = parts(folder, files, "sorted")
    assert_concatenation(copies, single / "sorted.hdf5")

    groups, particles = 0, np.zeros(6, "u8")
    for k, (part, copy) in enumerate(zip(parts(folder, files), copies, strict=True)):
        assert (offsets["FileOffsets/Group"][k], *offsets["FileOffsets/SnapByType"][k]) == (groups, *particles)
        with h5py.File(part) as file, h5py.File(single / "whole.hdf5") as whole, h5py.File(copy) as sorted_copy:
            header = file["Header"].attrs
            assert header["NumFiles"] == file["Group"].attrs["NTask"] == files
            assert header["BoxSize"] == whole["Header"].attrs["BoxSize"]
            for name, column in COUNTS.items():
                assert header[f"{name}_ThisFile"] == len(file.get(column, ()))
                assert header[f"{name}_Total"] == len(whole.get(column, ()))
            groups += header["Ngroups_ThisFile"]
            particles += sorted_copy["Header"].attrs["NumPart_ThisFile"]
            assert sorted_copy["Header"].attrs["NumFilesPerSnapshot"] == files
    assert particles.tolist() == [3000, 7995, 0, 0, 5, 0]
    assert not list(folder.rglob(".*"))


FOF, FIND, FIND_BY_GROUP = ("fof",), ("find",), ("find", "--halo-tree", "groups")


@pytest.mark.parametrize(
    ("command", "ranks", "files", "memory"),
    [
        (FOF, None, 1, None),
        (FIND, None, 7, "1MiB"),
        pytest.param(FIND, 3, 2, None, marks=pytest.mark.mpi),
        pytest.param(FIND_BY_GROUP, 3, 4, "400KiB", marks=pytest.mark.mpi),
        pytest.param(FOF, 8, 3, None, marks=pytest.mark.mpi),
        pytest.param(FIND_BY_GROUP, 8, 9, None, marks=pytest.mark.mpi),
    ],
)
def test_the_files_are_the_single_file_cut_up(cli, snapshot, single, command, ranks, files, memory):
    budget = ["--memory", memory] if memory else []
    counts = cli.json(*job(command, snapshot), *CPU, *budget, "--files", files, ranks=ranks)["counts"]
    assert (counts["pages"] > 1) == bool(memory)
    assert_same_outputs(cli.folder, files, single(command))
    assert counts["mean_bytes_written"] == sum(len(data or b"") for data in tree(cli.folder).values()) // (ranks or 1)


@pytest.mark.mpi
def test_three_gpus_write_the_same_files(cli, snapshot, single, gpu):
    cli(*job(FOF, snapshot), "--device", "cuda", "--files", 4, launcher=gpu, ranks=3)
    assert_same_outputs(cli.folder, 4, single(FOF))


@pytest.mark.mpi
def test_ranks_pass_their_rows_to_one_file(cli, snapshot, single):
    cli(*job(FIND, snapshot), *CPU, "-o", "whole.hdf5", ranks=3)
    for name in ("whole.hdf5", "sorted.hdf5", "offsets.hdf5"):
        assert_concatenation([cli.folder / name], single(FIND) / name)


@pytest.mark.mpi
@pytest.mark.parametrize(("files", "most"), [(3, 1.02), (4, 1.52)])
def test_ranks_write_even_shares(cli, example, files, most):
    counts = cli.json("find", example, *CPU, "--files", files, ranks=3)["counts"]
    assert 1 <= counts["bytes_written"] / counts["mean_bytes_written"] < most


def test_more_files_than_groups_and_than_may_be_open(cli, snapshot):
    options = ["fof", snapshot, *CPU, "--min-size", 100]
    assert 0 < cli.json(*options, "-o", "whole.hdf5")["groups"] < 40
    cli(*options, "--files", 40, launcher=["prlimit", "--nofile=24"])
    assert_concatenation(parts(cli.folder, 40), cli.folder / "whole.hdf5")


@pytest.mark.parametrize("output", ["out", "out/", "out/groups_005/"])
def test_the_set_lies_in_groups_nnn(cli, snapshot, output):
    if "groups" in output:
        (cli.folder / "out").mkdir()
    assert cli.json("fof", snapshot, "--files", 2, "-o", output)["output"] == str(parts(Path("out"), 1)[0])
    assert sorted(cli.folder.rglob("*.hdf5")) == parts(cli.folder / "out", 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--files", 0], "--files"),
        (["--files", 2, "-o", "out.hdf5"], "must name a folder"),
        (["--files", 2, "-o", "absent/out"], "there is no folder"),
        (["--files", 2, "--sorted-snapshot", "copy.hdf5", "--csv", "copy.1.hdf5"], "two outputs"),
    ],
)
def test_bad_names_are_refused_before_the_work(cli, snapshot, options, cause):
    assert cause in cli("fof", snapshot, *options, code=2).stderr
    assert tree(cli.folder) == {}


def test_not_even_force_removes_the_input_as_an_older_part(cli, snapshot):
    (cli.folder / "snap.7.hdf5").write_bytes(snapshot.read_bytes())
    result = cli("fof", "snap.7.hdf5", "--files", 2, "--sorted-snapshot", "snap.hdf5", "--force", code=2)
    assert "is the input" in result.stderr
    assert list(tree(cli.folder)) == ["snap.7.hdf5"]


def test_a_huge_snapshot_gets_many_files_unless_one_is_named(cli, snapshot):
    """The finder refuses --types 2 before it reads a particle."""
    counts = [0, 2**31 + 1, 0, 0, 0, 0]
    with h5py.File(snapshot) as source, h5py.File(cli.folder / "huge.hdf5", "w") as file:
        for group in ("Header", "Parameters"):
            source.copy(group, file)
        file["Header"].attrs.update(NumPart_ThisFile=counts, NumPart_Total=counts)
        for name, dataset in source["PartType1"].items():
            file.create_dataset(f"PartType1/{name}", (counts[1], *dataset.shape[1:]), dataset.dtype)[0] = dataset[0]
    assert "in 9 files" in cli("fof", "huge.hdf5", "--types", 2, code=2).stderr
    assert "files" not in cli("fof", "huge.hdf5", "--types", 2, "-o", "one.hdf5", code=2).stderr
    assert [path.name for path in cli.folder.iterdir()] == ["huge.hdf5"]


@pytest.mark.parametrize("others", [[], ["notes.txt", "fof_subhalo_tab_006.0.hdf5"]])
@pytest.mark.parametrize(("older", "newer"), [(5, 2), (2, 5)])
def test_force_replaces_a_whole_set_and_nothing_else(cli, snapshot, older, newer, others):
    cli("fof", snapshot, "--files", older)
    for name in others:
        (cli.folder / "groups_005" / name).write_text(name)
    parts(cli.folder, 1)[0].unlink()
    before = tree(cli.folder)
    assert "--force" in cli("fof", snapshot, "--files", newer, code=2).stderr
    assert tree(cli.folder) == before
    cli("fof", snapshot, "--files", newer, "--force")
    expected = [cli.folder / "groups_005", *parts(cli.folder, newer), *(cli.folder / "groups_005" / n for n in others)]
    assert sorted(cli.folder.rglob("*")) == sorted(expected)
    assert cli.json("info", "groups_005/fof_subhalo_tab_005.0.hdf5")["files"] == newer


@pytest.mark.mpi
@pytest.mark.usefixtures("mpirun")
@pytest.mark.parametrize("rank", [0, 2])
def test_a_full_disk_on_one_rank_leaves_the_older_set(cli, rank):
    """The limit on a file's size leaves room for MPI's shared memory."""
    cli("mock", "--model", "uniform", "-n", 150_000, "-o", "points.hdf5")
    cli("fof", "points.hdf5", "--files", 5)
    before = tree(cli.folder)
    limited = f'[ "$OMPI_COMM_WORLD_RANK" = {rank} ] && exec prlimit --fsize={8 << 20} "$@"; exec "$@"'
    launcher = [*mpirun_prefix(3), "sh", "-c", limited, "sh"]
    result = cli("fof", "points.hdf5", *CPU, "--min-size", 1, "--files", 3, "--force", launcher=launcher, code=1)
    assert result.stderr.count("isohalo: error") == 1
    assert f"fof_subhalo_tab_000.{rank}.hdf5: File too large" in result.stderr
    assert tree(cli.folder) == before


@pytest.mark.parametrize("rank", [0, 1])
def test_a_killed_rank_leaves_the_older_set_and_the_next_run_tidies_up(cli, mpirun, example, rank):
    """The kill comes once the rank has written /Particles/ID, long before the end."""
    cli("fof", example, "--files", 5)
    before = tree(cli.folder / "groups_000")
    noting = ["sh", "-c", 'echo $$ > "pid$OMPI_COMM_WORLD_RANK"; exec "$@"', "sh"]
    line = [
        *mpirun(2),
        *noting,
        cli.path,
        "find",
        example,
        *CPU,
        "--n-kern",
        64,
        "--particles",
        "--files",
        2,
        "--force",
    ]
    with subprocess.Popen(list(map(str, line)), cwd=cli.folder, stderr=subprocess.DEVNULL) as process:
        while not any(path.stat().st_size for path in cli.folder.glob(f".*/*.{rank}.hdf5")):
            assert process.poll() is None
            time.sleep(1e-3)
        os.kill(int((cli.folder / f"pid{rank}").read_text()), signal.SIGKILL)
    assert process.returncode != 0
    assert tree(cli.folder / "groups_000") == before
    assert len(list(cli.folder.glob(".*"))) == 1
    cli("fof", example, "--files", 2, "--force")
    assert not list(cli.folder.rglob(".*"))


def test_records_and_the_sorted_snapshot_keep_the_budget(cli, example):
    """Every particle is in a group, and the records alone are several times the budget."""
    options = ["fof", example, *CPU, "--min-size", 1]
    free = cli.json(*options, "-o", "whole.hdf5", "--sorted-snapshot", "copy.hdf5")
    assert free["counts"]["peak_bytes"] > 9 << 20
    bounded = cli.json(*options, "--memory", "3MiB", "--files", 2, "--sorted-snapshot", "sorted.hdf5")
    assert bounded["counts"]["peak_bytes"] < 3 << 20
    assert_concatenation(parts(cli.folder, 2, "groups_000/fof_subhalo_tab_000"), cli.folder / "whole.hdf5")
    assert_concatenation(parts(cli.folder, 2, "sorted"), cli.folder / "copy.hdf5")
