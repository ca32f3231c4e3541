"""Merger trees from frames in memory."""

import logging
import os
import shutil
import sys
from pathlib import Path

import isohalo
import numpy as np
import pytest
from dealing import arrays_of, assert_same, dealt, labels_in, options_of, run_on
from support import ROOT, assert_same_catalogue
from test_gpu_arrays import OPTIONS, galaxies, on_gpu, on_host
from tree_figures import assert_few_faults, assert_same_satellites

sys.path.insert(0, str(ROOT / "bench"))
from harness import tracking


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def feed(folder, snapshots, outputs, comm=None, change=None, **options):
    """Stands for one job of a simulation, which makes those of its outputs."""
    stated = options_of(isohalo.find(snapshots[0], subhalos=False, device="cpu"))
    tracker, steps = isohalo.Tracker(folder, comm=comm, device="cpu", **stated | options), []
    for output in outputs:
        arrays = arrays_of(snapshots[output])
        arrays = dealt(comm, "slabs", arrays) if comm else arrays
        arrays["positions"] = arrays["positions"] + (change or 0)
        time = isohalo.Snapshot(snapshots[output]).time
        steps.append(tracker.step(**arrays, scale_factor=time, full=output == len(snapshots) - 1))
    return steps


def series_in(folder):
    return sorted(Path(folder).glob("snapshot_*"))


@pytest.fixture(scope="module")
def deep(shared_data, tmp_path_factory):
    snapshots, folder = series_in(shared_data / "deep64" / "series"), tmp_path_factory.mktemp("deep")
    steps = feed(folder / "unbroken", snapshots, range(40))
    return snapshots, folder, steps


def test_deep64_meets_the_figures_of_the_trees(deep):
    steps = deep[2]
    assert steps[-1].full
    assert sum(not step.full for step in steps) > 10
    figures = tracking.figures_beside_hbt([step.path for step in steps])
    print(figures)
    assert_few_faults(figures)
    assert_same_satellites(figures)


def test_deep64_has_the_same_files_after_a_restart(deep):
    snapshots, folder, steps = deep
    first = next(step.number for step in steps[32:] if not steps[step.number - 1].full)
    shutil.copytree(folder / "unbroken", folder / "restarted")
    feed(folder / "restarted", snapshots, [first, first + 1], change=0.01)
    assert len(isohalo.History(folder / "restarted")) == first + 2
    assert isohalo.History(folder / "restarted")[first] != isohalo.load(steps[first].path)
    feed(folder / "restarted", snapshots, range(first, 40))
    assert files_in(folder / "restarted") == files_in(folder / "unbroken")


@pytest.fixture(scope="module")
def box32(shared_data):
    return shared_data / "box32" / "series"


def feed_on_ranks(comm, folder, series, first, end, options):
    feed(folder, series_in(series), range(first, end), comm, **options)


def test_with_a_full_find_in_every_frame_the_folder_is_that_of_track(cli, box32, mpirun):
    cli("track", box32, "-o", "command", "--full-every", 1, "--files", 2, "--device", "cpu")
    options = {"full_every": 1, "files": 2, "keep_states": 1}
    run_on(mpirun(3), feed_on_ranks, cli.folder / "tracker", box32, 0, 12, options)
    ours, theirs = files_in(cli.folder / "tracker"), files_in(cli.folder / "command")
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == ["track_progress.txt"]
    assert cli.json("info", "tracker")["frames"] == 12


def test_a_restart_may_have_other_ranks_and_another_budget(box32, mpirun, tmp_path):
    steps = feed(tmp_path / "unbroken", series_in(box32), range(12))
    assert not steps[8].full
    run_on(mpirun(3), feed_on_ranks, tmp_path / "restarted", box32, 0, 11, {})
    run_on(mpirun(2), feed_on_ranks, tmp_path / "restarted", box32, 9, 12, {"memory": "1MiB"})
    assert files_in(tmp_path / "restarted") == files_in(tmp_path / "unbroken")


def test_track_and_a_tracker_go_on_with_each_others_runs(cli, box32):
    snapshots = series_in(box32)
    cli("track", *snapshots[:8], "-o", "mixed", "--device", "cpu")
    assert [(step.number, step.full) for step in feed(cli.folder / "mixed", snapshots, [8])] == [(8, False)]
    counts = cli.json("track", *snapshots[9:], "-o", "mixed", "--device", "cpu")["counts"]
    assert (counts["frames_resumed"], counts["frames"]) == (9, 12)
    assert len(isohalo.History(cli.folder / "mixed").track_of(0).frames) > 8


def drifting(time, comm=None):
    arrays = galaxies()
    arrays["positions"] += time * 0.01
    return dealt(comm, "uneven", arrays) if comm else arrays


def follow(folder, times, comm=None, convert=dict, labels=False, **options):
    tracker = isohalo.Tracker(folder, comm=comm, **OPTIONS | {"device": "cpu", "full_every": 3} | options)
    return [tracker.step(**convert(drifting(time, comm)), time=time * 1e-6, labels=labels) for time in times]


def with_galaxies(comm, folder, device):
    if device == "cuda":
        from gpu_arrays import take_gpu

        take_gpu(comm.rank)
    convert, place = (on_gpu, "gpu") if device == "cuda" else (dict, "host")
    exports = {"sorted_snapshot": f"{folder}/sorted", "subhalo_csv": f"{folder}/tables"}
    steps = follow(folder, range(2), comm, convert, place, device=device, **exports)
    assert [step.full for step in steps] == [True, False]
    for step in steps:
        catalogue = isohalo.load(step.path)
        assert catalogue["SubhaloSFR"].min() > 0
        labels = on_host(step.labels) if device == "cuda" else step.labels
        assert_same(labels, labels_in(catalogue, drifting(0, comm)["ids"].astype("u8")))
        copy = isohalo.Snapshot(f"{folder}/sorted/snapshot_{step.number:03}.hdf5").read()
        assert sorted(copy.ids) == list(range(600))
        stars = copy.ids[copy.types == 4][: catalogue["GroupLenType"][0, 4]]
        assert len(stars) > 10
        assert set(stars) < set(catalogue.members(0))


def test_types_gas_and_labels_on_ranks(backend, mpirun, tmp_path):
    expected = follow(tmp_path / "alone", range(2))
    run_on([*backend.launcher, *mpirun(3)], with_galaxies, tmp_path / "ranks", backend.device)
    for step in expected:
        assert_same_catalogue(step.path, tmp_path / "ranks" / step.path.name)


def killed_while_writing(comm, folder):
    def die(stage, fraction):
        if stage == "write" and (Path(folder) / "out_1.list").exists():
            os._exit(0)

    follow(folder, range(4), progress=die)


def test_a_step_that_was_killed_leaves_the_folder_whole(tmp_path):
    run_on([], killed_while_writing, tmp_path / "killed")
    assert (tmp_path / "killed" / ".isohalo-drafts").exists()
    assert len(isohalo.History(tmp_path / "killed")) == 2
    follow(tmp_path / "killed", [2, 3])
    follow(tmp_path / "unbroken", range(4))
    assert files_in(tmp_path / "killed") == files_in(tmp_path / "unbroken")


def test_what_is_assumed_is_said_once(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "isohalo"):
        follow(tmp_path, range(3))
        assert sum("boundaries are open" in message for message in caplog.messages) == 1
        follow(tmp_path, [1])
    assert any("its frames from 1 on are replaced" in message for message in caplog.messages)


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        ([5], {"min_size": 21}, "holds a run with other options; force replaces it"),
        ([5], {"box": 100}, "holds a run with other options"),
        ([0], {}, "holds a run that begins with another frame"),
        ([2], {}, "frame 0 has not kept its state.* after time 3e-06"),
    ],
)
def test_a_frame_that_does_not_fit_the_folder_changes_nothing(tmp_path, times, options, words):
    follow(tmp_path, range(1, 5), keep_states=2)
    before = files_in(tmp_path)
    assert sum(name.endswith(".state") for name in before) == 2
    with pytest.raises(isohalo.InputError, match=words):
        follow(tmp_path, times, **options)
    assert files_in(tmp_path) == before


def test_a_restart_from_the_first_frame_and_a_replaced_run_leave_nothing_of_the_old(tmp_path):
    follow(tmp_path / "fresh", [1, 2], csv=tmp_path / "fresh" / "groups.csv")
    for name, first, options in (("again", 1, {}), ("forced", 0.5, {"min_size": 21})):
        follow(tmp_path / name, [first, 2, 3, 4], csv=tmp_path / name / "groups.csv", **options)
        follow(tmp_path / name, [1, 2], csv=tmp_path / name / "groups.csv", force=bool(options))
        assert files_in(tmp_path / name) == files_in(tmp_path / "fresh")


def test_a_tracker_goes_only_forward_and_survives_a_failed_step(tmp_path):
    tracker = isohalo.Tracker(tmp_path / "trees", **OPTIONS, device="cpu", full_every=3)
    tracker.step(**drifting(1), time=1e-6)
    with pytest.raises(isohalo.InputError, match="is not after frame 0"):
        tracker.step(**drifting(1), time=1e-6)
    with pytest.raises(isohalo.InputError, match="the mass is negative"):
        tracker.step(**drifting(2) | {"masses": -np.ones(600)}, time=2e-6)
    with pytest.raises(TypeError, match="scalefactor"):
        tracker.step(**drifting(2), scalefactor=1)
    tracker.step(**drifting(2), time=2e-6)
    follow(tmp_path / "unbroken", [1, 2])
    assert files_in(tmp_path / "trees") == files_in(tmp_path / "unbroken")

    assert tracker.step(**drifting(3), time=3e-6, number=17, full=True).path.name == "fof_subhalo_tab_017.0.hdf5"
    follow(tmp_path / "trees", [2.5])
    with pytest.raises(isohalo.InputError, match="another job has removed or replaced frame 17"):
        tracker.step(**drifting(4), time=4e-6)


@pytest.mark.parametrize("name", ["tracks_001.0.state", "fof_subhalo_tab_001.0.hdf5"])
def test_a_damaged_frame_is_named_and_never_costs_the_run(tmp_path, name):
    follow(tmp_path, [1, 2])
    before = files_in(tmp_path)
    (tmp_path / name).write_bytes(before[name][:-1] + bytes([before[name][-1] ^ 1]))
    with pytest.raises(isohalo.InputError, match=f"{name} is damaged.*restart with a frame at time 2e-06"):
        follow(tmp_path, [3], force=True)
    follow(tmp_path, [2])
    assert files_in(tmp_path) == before
