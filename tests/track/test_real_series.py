"""Tracks in real runs, beside those of HBT-HERONS and GADGET-4."""

import sys

import h5py
import numpy as np
import pytest
from support import ROOT, datasets
from tracked import contents, track
from tree_figures import assert_few_faults, assert_same_satellites

sys.path.insert(0, str(ROOT / "bench"))
from harness import tracking


@pytest.fixture(scope="module")
def deep(module_cli, shared_data):
    return track(module_cli, [shared_data / "deep64" / "series"], folder="deep")[0]


@pytest.fixture(scope="module")
def figures(deep):
    return tracking.figures_beside_hbt([frame.path for frame in deep])


def test_the_trees_have_no_more_faults_than_those_of_hbt_herons(figures):
    assert_few_faults(figures)


def test_the_satellites_are_those_of_hbt_herons(figures):
    assert_same_satellites(figures)


@pytest.mark.parametrize(
    ("tracks", "outputs"),
    [((2, 7), range(29, 36)), ((3,), range(11)), ((0, 1), range(15, 18))],
    ids=["a merger of 1 to 3", "the largest halo's youth", "a central and its satellite"],
)
def test_a_hard_case_has_unbroken_tracks_of_the_right_mass(deep, shared_data, tracks, outputs):
    for theirs in tracks:
        ours = set()
        for output in outputs:
            with h5py.File(shared_data / "deep64" / "hbt" / f"subhalos_{output:03}.hdf5") as file:
                most_bound, mass = file["MostBoundID"][theirs], file["Mass"][theirs]
            frame = deep[output]
            (row,) = [row for row, members in enumerate(frame.members) if most_bound in members]
            assert 1 / 1.5 < frame["Mass"][row] / mass < 1.5, (theirs, output)
            ours.add(frame["TrackID"][row])
        assert len(ours) == 1


def test_the_columns_of_a_history_follow_from_the_frames(deep):
    count = 1 + max(frame["TrackID"].max() for frame in deep)
    peak_mass, peak_vmax, infall_mass, infall_vmax = np.zeros((4, count))
    birth, infall = np.full((2, count), -1)
    for number, frame in enumerate(deep):
        ids, is_central = frame["TrackID"], frame["RankInGr"] == 0
        new = ids[birth[ids] < 0]
        np.testing.assert_array_equal(new, (birth >= 0).sum() + np.arange(len(new)))
        birth[new] = number
        peak_mass[ids] = np.maximum(peak_mass[ids], frame["Mass"])
        peak_vmax[ids] = np.maximum(peak_vmax[ids], frame["Vmax"])
        infall[ids[is_central]] = number
        infall_mass[ids[is_central]] = frame["Mass"][is_central]
        infall_vmax[ids[is_central]] = frame["Vmax"][is_central]
        expected = {"PeakMass": peak_mass, "PeakVmax": peak_vmax, "BirthSnap": birth, "InfallSnap": infall}
        for name, values in (expected | {"InfallMass": infall_mass, "InfallVmax": infall_vmax}).items():
            np.testing.assert_array_equal(frame[name], values[ids], err_msg=name)
        orphans = frame.data["Orphan/TrackID"]
        np.testing.assert_array_equal(orphans, np.setdiff1d(np.flatnonzero(birth >= 0), ids))
        np.testing.assert_array_equal(frame.data["Orphan/PeakMass"], peak_mass[orphans])
    assert (infall < 0).sum() > 10
    assert (deep[-1].data["Orphan/DeathSnap"] < 0).sum() > 10


def test_a_descendant_is_the_same_track_or_the_one_that_took_it(deep):
    merged = 0
    for earlier, later in zip(deep, deep[1:], strict=False):
        row_of = dict(zip(later["TrackID"].tolist(), range(len(later["Len"])), strict=True))
        taker = dict(zip(later.data["Orphan/TrackID"], later.data["Orphan/DescendantTrackID"], strict=True))
        expected = [row_of.get(taker.get(each, each), -1) for each in earlier["TrackID"].tolist()]
        assert earlier["Descendant"].tolist() == expected
        merged += sum(taker.get(each, -1) >= 0 for each in earlier["TrackID"].tolist())
    assert merged > 100


@pytest.mark.parametrize("outputs", [slice(-5, None), slice(3, None, 4)], ids=["the last five", "every fourth"])
def test_a_series_may_start_late_or_be_sparse(cli, shared_data, outputs):
    frames, _ = track(cli, sorted((shared_data / "deep64" / "series").iterdir())[outputs])
    last = tracking.satellites_beside_hbt([frames[-1].path], [39])
    assert last["found"][1] == 31
    assert last["found"][0] >= 30
    assert last["mass"] == pytest.approx(1, abs=0.04)


@pytest.fixture(scope="module")
def box32(shared_data):
    return sorted((shared_data / "box32" / "series").glob("snapshot_*"))


@pytest.fixture(scope="module")
def small(module_cli, box32):
    return track(module_cli, box32, folder="small")[0]


def test_descendants_agree_with_gadget(small, box32):
    ours_of = []
    for number, frame in enumerate(small):
        theirs = datasets(box32[0].parent / f"fof_subhalo_tab_{number:03}.hdf5")
        ids = datasets(box32[number])["PartType1/ParticleIDs"]
        spans = zip(theirs["Subhalo/SubhaloOffsetType"][:, 1], theirs["Subhalo/SubhaloLen"], strict=True)
        ours_of.append([frame.row_of(ids[start:][:length]) for start, length in spans])
    agree, outlive = [], 0
    for number, frame in enumerate(small[:-1]):
        descendants = datasets(box32[0].parent / f"subhalo_desc_{number:03}.hdf5")["Subhalo/DescSubhaloNr"]
        for row, theirs in zip(ours_of[number], descendants, strict=True):
            expected = ours_of[number + 1][theirs] if theirs >= 0 else -1
            if row >= 0 and (theirs < 0 or expected >= 0):
                ours, later = frame["Descendant"][row], small[number + 1]
                agree.append(ours == expected)
                if not agree[-1] and ours >= 0 and ours not in ours_of[number + 1]:
                    outlive += later["TrackID"][ours] == frame["TrackID"][row] and later["RankInGr"][ours] > 0
    print(f"{sum(agree)} of {len(agree)} descendants agree, and {outlive} more are satellites that SUBFIND has lost")
    assert len(agree) >= 540
    assert np.mean(agree) >= 0.96
    assert sum(agree) + outlive >= 0.995 * len(agree)


def test_satellites_do_not_jump_where_updates_begin(small):
    before, after = small[7:9]
    assert (before.full, after.full) == (1, 0)
    rows = np.flatnonzero((before["RankInGr"] > 0) & (before["Descendant"] >= 0))
    changes = np.abs(after["Mass"][before["Descendant"][rows]] / before["Mass"][rows] - 1)
    print(f"the median change of {len(rows)} satellites is {np.median(changes):.1%}")
    assert len(rows) >= 10
    assert np.median(changes) < 0.1


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_ranks_and_pages_change_nothing_in_a_real_run(cli, module_cli, small, box32, ranks):
    assert any((frame.data["Orphan/DeathSnap"] < 0).any() for frame in small)
    track(cli, box32, "--threads", 1, "--memory", "1MiB", ranks=ranks)
    assert contents(cli.folder / "trees") == contents(module_cli.folder / "small")
