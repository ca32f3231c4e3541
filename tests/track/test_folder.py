"""The folder of `track`: its files, and what resuming, extending, damage, kills and --force do to it."""

import os
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets, run_program
from tracked import CHECKPOINT, catalogue, contents

FRAMES = 8  # with full finds in frames 0, 3, 6 and 7
USUAL = ["--device", "cpu", "--threads", 1, "--full-every", 3]
EXPORTS = ["--csv", "trees", "--subhalo-csv", "trees/tables/subs.csv", "--sorted-snapshot", "sorted/"]
EXPORTS += ["--offsets", "postprocessing/offsets"]


def track(cli, snapshots, *options, folder="trees", **keywords):
    return cli("track", *snapshots, "-o", folder, *USUAL, *options, **keywords)


def resumed(cli, snapshots, *options, **keywords):
    line = ["track", *snapshots, "-o", "trees", *USUAL, *options]
    return cli.json(*line, **keywords)["counts"]["frames_resumed"]


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.fixture(scope="module")
def series(module_cli):
    objects = ["nfw count=1200 at=4,4,4", "nfw count=150 parent=0 at=0.3,0,0 velocity=0,900,0 radius=0.1"]
    objects += ["nfw count=300 at=1,1,1 birth=2"]
    options = [word for each in objects for word in ("--object", each)]
    module_cli("mock", *options, "--frames", FRAMES, "--frame-step", 0.001, "-n", 2000, "--box", 8, "-o", "series")
    return sorted((module_cli.folder / "series").iterdir())


@pytest.fixture(scope="module")
def unbroken(module_cli, series):
    track(module_cli, series)
    return module_cli.folder / "trees"


@pytest.fixture
def trees(cli):
    return cli.folder / "trees"


@pytest.fixture
def finished(unbroken, trees):
    return shutil.copytree(unbroken, trees)


@pytest.fixture
def own_series(cli, series):
    """A copy with new times, which a test may change."""
    (cli.folder / "series").mkdir()
    return [Path(shutil.copy(path, cli.folder / "series")) for path in series]


@pytest.fixture(scope="module")
def shim(module_cli):
    """A library to preload: KILL_AT=N kills at the N-th rename, STOP_AT=N suspends there, and NO_LOCKS fails flock."""
    source = module_cli.folder / "shim.cpp"
    source.write_text("""
        #include <dlfcn.h>
        #include <errno.h>
        #include <signal.h>
        #include <stdlib.h>
        static bool is(const char* name, int n) { return getenv(name) && atoi(getenv(name)) == n; }
        extern "C" int rename(const char* from, const char* to) {
            static int calls;
            if (is("KILL_AT", ++calls)) raise(SIGKILL);
            if (is("STOP_AT", calls)) raise(SIGSTOP);
            return ((int (*)(const char*, const char*))dlsym(RTLD_NEXT, "rename"))(from, to);
        }
        extern "C" int flock(int file, int how) {
            if (is("NO_LOCKS", 1)) return errno = ENOSYS, -1;
            return ((int (*)(int, int))dlsym(RTLD_NEXT, "flock"))(file, how);
        }
    """)
    run_program("c++", "-shared", "-fPIC", source, "-o", source.with_suffix(".so"), "-ldl")
    return {"LD_PRELOAD": str(source.with_suffix(".so")), "ASAN_OPTIONS": "verify_asan_link_order=0"}


def test_the_folder_holds_only_what_a_reader_or_a_later_job_needs(unbroken):
    names = {f"out_{n}.list" for n in range(FRAMES)} | {catalogue(unbroken, n).name for n in range(FRAMES)}
    assert set(contents(unbroken)) == names | {CHECKPOINT, "DescScales.txt", "tracks_006.0.state", "tracks_007.0.state"}


def test_the_lists_have_spherical_hosts_and_name_them(unbroken):
    for number in range(FRAMES):
        rows, data = np.genfromtxt(unbroken / f"out_{number}.list", names=True), datasets(catalogue(unbroken, number))
        group, is_host = data["Subhalo/SubhaloGroupNr"], data["Subhalo/SubhaloRankInGr"] == 0
        assert 0 < is_host.sum() < len(is_host)
        np.testing.assert_array_equal(rows["PID"], np.where(is_host, -1, data["Group/GroupFirstSub"][group]))
        np.testing.assert_array_equal(rows["DescID"], data["Subhalo/SubhaloDescendant"])
        assert np.all((rows["DescID"] >= 0) == (number < FRAMES - 1))
        sphere, bound = data["Group/Group_M_TopHat200"][group], data["Subhalo/SubhaloMass"]
        assert sphere[0] > 1.02 * bound[0]
        np.testing.assert_allclose(rows["Mvir"], 1e10 * np.where(is_host, sphere, bound), rtol=1e-6)
        np.testing.assert_allclose(rows["Rvir"][is_host], 1e3 * data["Group/Group_R_TopHat200"][group[is_host]], 1e-6)
        density = rows["Mvir"] / rows["Rvir"] ** 3
        np.testing.assert_allclose(density, density[0], rtol=1e-5)


def test_ytree_walks_a_main_branch(unbroken):
    ytree = pytest.importorskip("ytree")
    frames = [datasets(catalogue(unbroken, number)) for number in range(FRAMES)]
    arbor = ytree.load(str(unbroken / "out_0.list"))
    tree = arbor[int(np.argmax(arbor["mass"]))]
    masses = [1e10 * frame["Group/Group_M_TopHat200"][0] for frame in frames[::-1]]
    np.testing.assert_allclose(tree["prog", "mass"].to("Msun/h").d, masses, rtol=1e-5)
    positions = [frame["Subhalo/SubhaloPos"][0] for frame in frames[::-1]]
    np.testing.assert_allclose(tree["prog", "position"].to("Mpc/h").d, positions, rtol=1e-5)
    assert sum(each.tree_size for each in arbor) == sum(len(frame["Subhalo/SubhaloLen"]) for frame in frames)
    scales = np.loadtxt(unbroken / "DescScales.txt")
    np.testing.assert_allclose(scales, np.transpose([range(FRAMES), tree["prog", "scale_factor"][::-1]]), rtol=1e-6)


def test_info_describes_the_folder(cli, unbroken, series):
    info = cli.json("info", unbroken)
    frames = [datasets(catalogue(unbroken, number)) for number in range(FRAMES)]
    assert (info["kind"], info["format"], info["frames"]) == ("trees", 2, FRAMES)
    assert info["tracks"] == 1 + max(frame["Subhalo/SubhaloTrackID"].max() for frame in frames)
    assert info["by_frame"]["full_find"] == [1, 0, 0, 1, 0, 0, 1, 1]
    assert info["by_frame"]["subhalos"] == [len(frame["Subhalo/SubhaloLen"]) for frame in frames]
    assert info["by_frame"]["snapshot"] == list(map(str, series))


def test_more_snapshots_extend_the_trees(cli, series, unbroken, trees):
    counts = [resumed(cli, series[:count]) for count in (2, 3, 4, 6, FRAMES, FRAMES)]
    assert counts == [0, 1, 1, 4, 4, FRAMES]
    assert contents(trees) == contents(unbroken)


@pytest.mark.parametrize("numbered", ["by name", "by place"])
def test_trees_are_extended_after_their_snapshots_are_deleted(cli, own_series, unbroken, trees, numbered):
    if numbered == "by place":
        own_series = [path.rename(path.with_name(f"snap_{50 - 3 * n:03}.hdf5")) for n, path in enumerate(own_series)]
    track(cli, sorted(own_series[:5]))
    for path in own_series[:4]:
        path.unlink()
    assert resumed(cli, own_series[:7]) == 4
    for path in own_series[4:7]:
        path.unlink()
    assert resumed(cli, ["series"], "--force") == 7
    assert contents(trees, [CHECKPOINT]) == contents(unbroken, [CHECKPOINT])


def test_a_last_full_find_stays_where_its_snapshot_is_gone(cli, own_series, unbroken, trees):
    track(cli, own_series[:5])
    before = datasets(catalogue(trees, 4))
    for path in own_series[:5]:
        path.unlink()
    assert "frame 4 keeps its full find" in track(cli, own_series[5:]).stderr
    assert cli.json("info", "trees")["by_frame"]["full_find"] == [1, 0, 0, 1, 1, 0, 0, 1]
    np.testing.assert_array_equal(datasets(catalogue(trees, 4))["IDs/ID"], before["IDs/ID"])
    last, expected = (datasets(catalogue(folder, FRAMES - 1)) for folder in (trees, unbroken))
    np.testing.assert_array_equal(last["Subhalo/SubhaloTrackID"], expected["Subhalo/SubhaloTrackID"])


def test_old_snapshots_are_not_read_again(cli, own_series, unbroken, trees):
    track(cli, own_series[:4])
    for path in own_series[:4]:
        stamp = path.stat()
        path.write_bytes(bytes(stamp.st_size))
        os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert resumed(cli, own_series) == 4
    assert contents(trees, [CHECKPOINT]) == contents(unbroken, [CHECKPOINT])


@pytest.mark.parametrize(("frame", "kept"), [(1, 0), (7, 7)])
def test_a_copied_series_resumes_and_a_changed_one_does_not(cli, finished, own_series, frame, kept):
    assert resumed(cli, own_series) == FRAMES
    before = contents(finished)
    with h5py.File(own_series[frame], "r+") as file:
        file["PartType1/Velocities"][1000] *= 2
    assert f"{own_series[frame]} was another snapshot" in track(cli, own_series, code=2).stderr
    assert contents(finished) == before
    assert resumed(cli, own_series, "--force") == kept
    track(cli, own_series, folder="fresh")
    assert contents(finished) == contents(cli.folder / "fresh") != before


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("fof_subhalo_tab_002.0.hdf5", 0),
        ("fof_subhalo_tab_007.0.hdf5", 7),
        ("tracks_006.0.state", 0),
        ("tracks_007.0.state", 7),
        ("out_3.list", FRAMES),
        ("DescScales.txt", FRAMES),
    ],
)
def test_a_damaged_file_is_refused_and_a_missing_one_is_made_again(cli, series, unbroken, finished, name, kept):
    flip_a_bit(finished / name)
    before = contents(finished)
    assert f"{name} is damaged" in track(cli, series, code=2).stderr
    assert contents(finished) == before
    assert resumed(cli, series, "--force") == kept
    assert contents(finished) == contents(unbroken)
    (finished / name).unlink()
    assert f"{name} is missing" in track(cli, series).stderr
    assert contents(finished) == contents(unbroken)


def test_a_lost_catalogue_is_named_where_its_snapshot_is_not_given(cli, series, finished):
    catalogue(finished, 1).unlink()
    assert "fof_subhalo_tab_001.0.hdf5 is missing" in track(cli, series[4:], code=2).stderr


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.write_text(""), Path.unlink])
def test_force_clears_a_run_without_a_sound_checkpoint(cli, series, finished, harm):
    harm(finished / CHECKPOINT)
    (finished / "out_9.list").write_text("#ID DescID of another program\n")
    message = track(cli, series[:2], code=2).stderr
    assert (CHECKPOINT if (finished / CHECKPOINT).exists() else "exists") in message
    track(cli, series[:2], "--force")
    track(cli, series[:2], folder="fresh")
    (finished / "out_9.list").unlink()
    assert contents(finished) == contents(cli.folder / "fresh")


def test_another_run_is_replaced_only_by_force(cli, series, unbroken, finished):
    for option in (["-b", 0.1], ["--satellites", "saddle"], ["--halo-tree", "whole"], ["--no-binding"], ["--files", 2]):
        assert "other options" in track(cli, series, *option, code=2).stderr
    for some in (series[:2], series[1::2]):
        assert "more snapshots" in track(cli, some, code=2).stderr
    assert resumed(cli, series, "--force", "--halo-tree", "groups") == resumed(cli, series[6:]) == FRAMES
    assert contents(finished) == contents(unbroken)
    assert resumed(cli, series[6:], "--force") == 0
    track(cli, series[6:], folder="fresh")
    assert contents(finished) == contents(cli.folder / "fresh")


def test_a_forced_run_that_fails_removes_nothing(cli, own_series, unbroken, finished):
    with h5py.File(own_series[0], "r+") as file:
        file["PartType1/Velocities"][1000] = np.nan
    track(cli, own_series, "-b", 0.15, "--force", code=2)
    assert contents(finished) == contents(unbroken)


def test_bad_series_are_refused(cli, series, trees):
    cli("mock", "-n", 1000, "--box", 9, "--scale-factor", 0.5, "-o", "other.hdf5")
    assert "both at time" in track(cli, [series[0], series[0]], code=2).stderr
    assert "not of one run" in track(cli, [series[0], "other.hdf5"], code=2).stderr
    assert "--full-every" in cli("track", *series, "--full-every", 0, code=2).stderr
    assert "absent.hdf5" in track(cli, [series[0], "absent.hdf5"], code=2).stderr
    assert "is an input" in track(cli, series, "--sorted-snapshot", series[0].parent, "--force", code=2).stderr
    assert "two outputs" in track(cli, series, "--csv", "a.csv", "--subhalo-csv", "a.csv", code=2).stderr
    assert set(contents(cli.folder)) == {"other.hdf5"}


def test_a_kill_at_any_rename_leaves_nothing_after_the_next_run(cli, series, shim):
    """The killed job redoes a frame, extends the trees, and writes exports in the folder and beside it."""
    options = ["--sorted-snapshot", "sorted/", "--csv", "trees/groups.csv"]
    work, start = cli.folder / "work", cli.folder / "start"
    work.mkdir()
    track(cli, series[:2], *options, cwd=work)
    shutil.copytree(work, start)
    track(cli, series[:3], *options, cwd=work)
    expected = contents(work)
    for kill in range(1, 100):
        shutil.rmtree(work)
        shutil.copytree(start, work)
        code = track(cli, series[:3], *options, cwd=work, env=shim | {"KILL_AT": str(kill)}, code=None).returncode
        if code == 0:
            break
        assert code == -signal.SIGKILL
        assert (work / "trees" / ".isohalo-drafts").is_dir()
        track(cli, series[:3], *options, cwd=work)
        assert contents(work) == expected, kill
    assert 12 < kill < 99


def test_the_drafts_of_a_killed_search_go_with_the_next_run(cli, series, unbroken, trees, shim):
    """A set of files is renamed as it is finished, so this kill comes before anything is published."""
    options = ["--files", 2, "--sorted-snapshot", "sorted/"]
    track(cli, series, *options, env=shim | {"KILL_AT": "3"}, code=-signal.SIGKILL)
    assert not (trees / CHECKPOINT).exists()
    assert any(name.endswith(".hdf5") for name in contents(cli.folder / "sorted"))
    assert resumed(cli, series) == 0
    assert contents(trees) == contents(unbroken)
    assert contents(cli.folder / "sorted") == {}


def test_a_second_job_is_refused(cli, series, unbroken, trees, shim):
    line = ["track", *series, *USUAL, "--quiet"]
    with cli.start(*line, env=os.environ | shim | {"STOP_AT": "7"}) as first:
        try:
            assert os.WIFSTOPPED(os.waitpid(first.pid, os.WUNTRACED)[1])
            assert "in use by another job" in track(cli, series, "-b", 0.15, "--force", code=2).stderr
        finally:
            first.send_signal(signal.SIGCONT)
    assert first.returncode == 0
    assert contents(trees) == contents(unbroken)


def test_without_locks_the_run_says_so_and_goes_on(cli, series, unbroken, trees, shim):
    assert "has no locks" in track(cli, series, env=shim | {"NO_LOCKS": "1"}).stderr
    assert contents(trees) == contents(unbroken)


def test_a_folder_of_snapshots_is_a_series(cli, series, own_series, unbroken, trees):
    shutil.copy(series[0], cli.folder / "series" / "ics.hdf5")
    shutil.copy(catalogue(unbroken, 0), cli.folder / "series")
    assert "ics.hdf5 is left out" in track(cli, ["series"]).stderr
    assert contents(trees, [CHECKPOINT]) == contents(unbroken, [CHECKPOINT])
    plan = cli.json("track", "series", "--dry-run", "-o", "planned")
    assert (plan["frames"], plan["particles"], plan["halo_tree"]) == (FRAMES, 2000, "groups")
    assert not (cli.folder / "planned").exists()


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
def test_sets_of_files_and_exports(cli, series, unbroken, trees, ranks):
    il = pytest.importorskip("illustris_python")
    track(cli, series[:5], "--files", 3, *EXPORTS, ranks=ranks)
    assert resumed(cli, series, "--files", 3, *EXPORTS, ranks=ranks) == 4
    shutil.copytree(cli.folder / "sorted", trees, dirs_exist_ok=True)  # where illustris_python looks
    for number in range(FRAMES):
        whole = datasets(catalogue(unbroken, number))
        parts = [datasets(path) for path in sorted((trees / f"groups_{number:03}").iterdir())]
        assert len(parts) == 3
        for name, values in whole.items():
            np.testing.assert_array_equal(np.concatenate([part[name] for part in parts]), values, err_msg=name)
        assert (trees / f"out_{number}.list").read_bytes() == (unbroken / f"out_{number}.list").read_bytes()
        table = np.genfromtxt(trees / f"tables/subs_{number:03}.csv", delimiter=",", names=True)
        np.testing.assert_array_equal(table["SubhaloDescendant"], whole["Subhalo/SubhaloDescendant"])
        table = np.genfromtxt(trees / f"groups_{number:03}.csv", delimiter=",", names=True)
        np.testing.assert_array_equal(table["GroupMass"], whole["Group/GroupMass"])
        first, length = whole["Subhalo/SubhaloLen"][:2]
        satellite = il.snapshot.loadSubhalo(str(trees), number, 1, "dm", ["ParticleIDs"])
        np.testing.assert_array_equal(satellite, whole["IDs/ID"][first:][:length])

    track(cli, ["sorted"], folder="again")  # a folder of snapdirs
    assert_same_catalogue(catalogue(cli.folder / "again", FRAMES - 1), catalogue(unbroken, FRAMES - 1))


def test_exports_are_added_to_a_finished_run(cli, series, finished):
    assert resumed(cli, series, "--subhalo-csv", "trees/subs.csv") == FRAMES
    assert resumed(cli, series, "--subhalo-csv", "trees/subs.csv", "--sorted-snapshot", "trees/sorted.hdf5") == 0
    track(cli, series, "--subhalo-csv", "fresh/subs.csv", "--sorted-snapshot", "fresh/sorted.hdf5", folder="fresh")
    assert contents(finished) == contents(cli.folder / "fresh")
    assert {"subs_007.csv", "sorted_007.hdf5"} < set(contents(finished))
