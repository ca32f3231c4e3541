"""Tracks against the truth of mock series, and the schedule of full finds."""

import resource
import shutil

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, with_little_memory
from tracked import Frame, contents, track

HOST, ORBITER, PLUNGER, FLY_BY, ABSORBER, MERGING, NEWBORN, EJECTING = range(8)
FRAMES = 9
BUDGET = "512KiB"


def find(cli, snapshot):
    cli("find", snapshot, "--device", "cpu", "--force", "-o", "find.hdf5")
    return Frame(cli.folder / "find.hdf5")


def ids_of(snapshot, row):
    with h5py.File(snapshot) as file:
        return int(file["Truth/FirstID"][row]) + np.arange(file["Truth/Len"][row], dtype=np.uint64)


def mock_series(cli, name, *options):
    cli("mock", *options, "-o", name)
    return sorted((cli.folder / name).glob("*.hdf5"))


@pytest.fixture(scope="module")
def orbits(module_cli):
    return mock_series(module_cli, "orbits", "--model", "orbits", "--frames", FRAMES, "-n", 30000)


@pytest.fixture(scope="module")
def tracked(module_cli, orbits):
    """Full finds in the first, the middle and the last frame."""
    return track(module_cli, orbits, "--full-every", 4)[0]


def rows_through(frames, orbits, which):
    """Inside a host, `find` sees only a subhalo's inner part."""
    return [frame.row_of(ids_of(orbits[0], which), 1 / 3) for frame in frames]


def assert_one_track(frames, rows):
    assert min(rows) >= 0
    assert len({frame["TrackID"][row] for frame, row in zip(frames, rows, strict=True)}) == 1
    assert [frame["Descendant"][row] for frame, row in zip(frames, rows, strict=True)] == [*rows[1:], -1]


@pytest.mark.parametrize("which", [HOST, ORBITER, PLUNGER, FLY_BY, ABSORBER, EJECTING])
def test_each_lasting_halo_keeps_its_track(tracked, orbits, which):
    assert [frame.full for frame in tracked] == [1, 0, 0, 0, 1, 0, 0, 0, 1]
    rows = rows_through(tracked, orbits, which)
    if which == ABSORBER:  # after the merger its own particles may be under half of its members
        own = set(ids_of(orbits[0], ABSORBER).tolist())
        shared = [[len(own.intersection(members.tolist())) for members in frame.members] for frame in tracked]
        assert min(map(max, shared)) > len(own) / 2
        rows = [int(np.argmax(counts)) for counts in shared]
    assert_one_track(tracked, rows)


@pytest.mark.parametrize("full_every", [1, 8])
def test_a_subhalo_keeps_its_mass_where_the_centre_of_its_host_hides_it(cli, orbits, full_every):
    ids = ids_of(orbits[0], PLUNGER)
    assert find(cli, orbits[FRAMES // 2]).row_of(ids) == -1
    frames, _ = track(cli, orbits, "--full-every", full_every)
    rows = rows_through(frames, orbits, PLUNGER)
    assert_one_track(frames, rows)
    masses = np.array([frame["Mass"][row] for frame, row in zip(frames, rows, strict=True)])
    assert np.all(masses >= 0.9 * masses[0])
    assert masses[FRAMES // 2] <= 1.2 * masses[0]


def test_a_merger_ends_a_track_in_its_absorber(tracked, orbits):
    last = FRAMES // 2 + 1
    rows = rows_through(tracked, orbits, MERGING)
    assert [row >= 0 for row in rows] == [frame <= last for frame in range(FRAMES)]
    before, after = tracked[last : last + 2]
    absorber = before.row_of(ids_of(orbits[0], ABSORBER))
    assert before["Descendant"][rows[last]] == before["Descendant"][absorber] >= 0
    assert before["TrackID"][rows[last]] not in after["TrackID"]


def test_a_halo_begins_in_the_frame_of_its_birth(tracked, orbits):
    birth = FRAMES // 2 - 2
    rows = rows_through(tracked, orbits, NEWBORN)
    assert rows[:birth] == [-1] * birth
    assert_one_track(tracked[birth:], rows[birth:])


@pytest.fixture(scope="module")
def late_subhalo(module_cli):
    objects = ["nfw count=1200 at=4,4,4", "nfw count=120 parent=0 at=0.25,0,0 velocity=0,900,0 radius=0.1 birth=2"]
    options = [word for each in objects for word in ("--object", each)]
    return mock_series(module_cli, "late", *options, "--frames", 4, "--frame-step", 0.001, "-n", 1500, "--box", 8)


def test_a_subhalo_born_inside_a_group_is_rolled_back(cli, late_subhalo):
    frames, counts = track(cli, late_subhalo, "--full-every", 3)
    rows = rows_through(frames, late_subhalo, 1)
    assert rows[:2] == [-1, -1]
    assert_one_track(frames[2:], rows[2:])
    assert frames[2]["RankInGr"][rows[2]] > 0
    assert (counts["full_finds"], counts["updates"]) == (2, 2)
    assert counts["roll_backs"] > 0


def test_no_particle_and_no_track_comes_twice(tracked):
    for frame in tracked:
        assert len(np.unique(frame.data["IDs/ID"])) == len(frame.data["IDs/ID"])
        assert len(np.unique(np.concatenate(frame.members))) == frame["Len"].sum()
        assert len(np.unique(frame["TrackID"])) == len(frame["Len"])


def test_updates_agree_with_full_finds(cli, shared_data):
    snapshots = sorted((shared_data / "box32" / "series").glob("snapshot_*"))[-5:]
    frames, _ = track(cli, snapshots)
    assert [frame.full for frame in frames] == [1, 0, 0, 0, 1]
    differences = []
    for snapshot, frame in zip(snapshots[1:-1], frames[1:-1], strict=True):
        full = find(cli, snapshot)
        for members, mass in zip(full.members, full["Mass"], strict=True):
            if len(members) >= 50:
                row = frame.row_of(members)
                differences.append(abs(frame["Mass"][row] / mass - 1) if row >= 0 else np.inf)
    print(f"{np.isfinite(differences).sum()} of {len(differences)} tracked; median {np.median(differences):.2%}")
    assert np.isfinite(differences).sum() >= len(differences) - 1 >= 120
    assert np.median(differences) < 1e-4


def test_frames_go_by_time_and_not_by_name(cli, module_cli, tracked, orbits):
    names = [shutil.copy(path, cli.folder / f"snap_{50 - 3 * number:03}.hdf5") for number, path in enumerate(orbits)]
    track(cli, sorted(names), "--full-every", 4)
    for path in (module_cli.folder / "trees").glob("*.hdf5"):
        assert_same_catalogue(path, cli.folder / "trees" / path.name)


def test_a_long_gap_gets_a_full_find_and_a_notice(cli):
    series = mock_series(cli, "wide", "--model", "nfw", "-n", 1000, "--box", 8, "--frames", 12, "--frame-step", 0.02)
    result = cli("track", *series[:2], *series[8:], "--full-every", 100, "--device", "cpu")
    assert "snapshot_008.hdf5 gets a full find" in result.stderr
    assert [Frame(path).full for path in sorted(cli.folder.glob("trees/*.hdf5"))] == [1, 0, 1, 0, 0, 1]
    # By default there is one in each tenth of an e-fold of the scale factor, which runs from 0.78 to 1.
    assert [n for n, frame in enumerate(track(cli, series, folder="all")[0]) if frame.full] == [0, 5, 10, 11]


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
def test_ranks_and_pages_change_nothing(cli, module_cli, tracked, orbits, ranks):
    """`track` reports no pages, but it plans each frame as `find` does."""
    options = ["--threads", 1, "--memory", BUDGET]
    assert cli.json("find", orbits[0], "--device", "cpu", *options, ranks=ranks)["counts"]["pages"] > (ranks or 1)
    track(cli, orbits, "--full-every", 4, *options, ranks=ranks)
    assert contents(cli.folder / "trees") == contents(module_cli.folder / "trees")


def test_a_full_find_takes_up_the_search_for_seeds_and_changes_nothing(cli, orbits):
    """With a budget, however large, each full find searches again."""
    reused = [
        track(cli, orbits, "--full-every", 4, *options, folder=folder)[1]["searches_reused"]
        for folder, options in (("plain", []), ("budgeted", ["--memory", "1GiB"]))
    ]
    assert reused == [2, 0]
    assert contents(cli.folder / "plain") == contents(cli.folder / "budgeted")


def test_that_budget_sends_pages_to_the_disk(cli, orbits):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 16, 1 << 16))

    result = cli("track", *orbits, "--device", "cpu", "--memory", BUDGET, code=1, preexec_fn=limit)
    assert "cannot write the scratch file" in result.stderr


def test_the_gpu_keeps_the_same_lost_particles_in_the_sources(cli, gpu):
    series = mock_series(cli, "stripped", "--model", "subhalos", "-n", 4000, "--frames", 3, "--frame-step", 0.001)
    frames, _ = track(cli, series, folder="cpu")
    assert frames[-1]["RankInGr"].max() > 0
    track(cli, series, folder="gpu", device="cuda", launcher=gpu)
    assert contents(cli.folder / "cpu") == contents(cli.folder / "gpu")


def test_the_host_follows_the_tracks_of_a_group_too_large_for_the_gpu(cli, gpu_once):
    series = mock_series(cli, "large", "--model", "subhalos", "-n", 20_000, "--frames", 3, "--frame-step", 0.001)
    frames, counts = track(cli, series, folder="cpu")
    assert frames[-1]["RankInGr"].max() > 0
    assert counts["roll_backs"] > 0
    result = cli("track", *series, "--device", "cuda", "-o", "gpu", launcher=with_little_memory(gpu_once))
    assert "the host works on the 1 that are larger" in result.stderr
    assert contents(cli.folder / "cpu") == contents(cli.folder / "gpu")
