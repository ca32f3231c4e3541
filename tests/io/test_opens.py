"""One rank scans the parts of a snapshot. The others open only those that they read, as strace counts."""

import re
from collections import Counter

import h5py
import numpy as np
import pytest
import snapshot_files as files
from support import assert_same_catalogue, datasets

RANKS = 3
# Twelve parts with the same counts, so that each rank's share of each type is four whole parts.
PARTS = [files.particles({0: 10, 1: 40}, box=0.4, seed=k) for k in range(12)]
for k, part in enumerate(PARTS):
    part["id"] += 1000 * k
WHOLE = files.by_type(*PARTS)


def write_parts(folder, kind, number=7, a=1.0):
    if kind == "virtual":
        return files.write_virtual_swift(folder, PARTS)
    for k, part in enumerate(PARTS):
        path = folder / f"snap_{number:04}.{k}{'.hdf5' if kind == 'hdf5' else ''}"
        if kind == "binary":
            path.write_bytes(files.gadget_bytes(part, whole=WHOLE, files=len(PARTS)))
        else:
            with h5py.File(files.write_hdf5(path, part, WHOLE, len(PARTS), a), "r+") as file:
                file["PartType0/StarFormationRate"] = np.full(10, k + 1, "f4")
    return path


def parts_opened(cli, mpirun, *arguments):
    """For each rank, how often it opened each part."""
    tracer = ["sh", "-c", 'exec strace -f -e trace=/^open -o "opens.$OMPI_COMM_WORLD_RANK" "$@"', "sh"]
    cli(*arguments, "--device", "cpu", "--threads", 1, launcher=[*mpirun(RANKS), *tracer])
    logs = [(cli.folder / f"opens.{rank}").read_text() for rank in range(RANKS)]
    return [Counter(re.findall(r'snap_\d+\.?(\d*)(?:\.hdf5)?"', log)) for log in logs]


def assert_only_own_parts(opened):
    assert set(opened[0]) >= set(map(str, range(12)))
    assert [sorted(map(int, theirs)) for theirs in opened[1:]] == [[4, 5, 6, 7], [8, 9, 10, 11]]


@pytest.mark.parametrize("kind", ["hdf5", "virtual", "binary"])
def test_the_other_ranks_open_only_their_own_parts(cli, mpirun, kind):
    snapshot = write_parts(cli.folder, kind)
    assert_only_own_parts(parts_opened(cli, mpirun, "find", snapshot, "--particles", "-o", "ranks.hdf5"))
    cli("find", snapshot, "--device", "cpu", "--particles", "-o", "alone.hdf5")
    assert_same_catalogue(cli.folder / "ranks.hdf5", cli.folder / "alone.hdf5")
    if kind == "hdf5":
        assert datasets(cli.folder / "ranks.hdf5")["Group/GroupSFR"].tolist() == [10 * sum(range(1, 13))]


def test_so_do_those_of_track(cli, mpirun):
    series = [write_parts(cli.folder, "hdf5", number, a) for number, a in [(6, 0.99), (7, 1.0)]]
    assert_only_own_parts(parts_opened(cli, mpirun, "track", *series, "-o", "tracked"))


@pytest.mark.mpi
def test_a_part_that_the_first_rank_misses_ends_all_with_one_message(cli):
    snapshot = write_parts(cli.folder, "hdf5")
    (cli.folder / "snap_0007.5.hdf5").unlink()
    result = cli("fof", snapshot, "--device", "cpu", ranks=RANKS, code=2)
    assert result.stderr.count("snap_0007.5.hdf5: this part is missing") == 1


@pytest.mark.mpi
def test_every_rank_opens_a_text_table_for_itself(cli):
    (cli.folder / "points.csv").write_text(files.table_text(WHOLE))
    for name, ranks in [("ranks.hdf5", RANKS), ("alone.hdf5", None)]:
        assert cli.json("fof", "points.csv", "--box", 25, "--device", "cpu", "-o", name, ranks=ranks)["groups"] == 1
    assert_same_catalogue(cli.folder / "ranks.hdf5", cli.folder / "alone.hdf5")
