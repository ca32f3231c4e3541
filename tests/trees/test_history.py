"""Python's History, and its pictures."""

import sys

import isohalo
import made_run
import matplotlib
import numpy as np
import pytest
from isohalo import plot
from made_run import LIVES, MERGERS, TIMES, tracks_in
from matplotlib.figure import Figure

matplotlib.use("agg")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return isohalo.History(made_run.write_run(tmp_path_factory.mktemp("made") / "output"))


def test_a_track_has_its_whole_life_as_arrays(history):
    assert (history.times.tolist(), history.numbers.tolist()) == (TIMES, list(range(10, 17)))
    for number, life in enumerate(LIVES):
        track, birth = history.track(number), np.flatnonzero(life.masses)[0]
        masses = np.array([mass or np.nan for mass in life.masses[birth:]])
        assert track.times.tolist() == TIMES[birth:]
        np.testing.assert_array_equal(track["SubhaloMass"], masses)
        np.testing.assert_array_equal(track["SubhaloLen"], np.nan_to_num(10 * masses, nan=-1))
        np.testing.assert_array_equal(track.is_orphan, np.isnan(masses))
        np.testing.assert_array_equal(track["SubhaloPos"], [made_run.position(number, f) for f in track.frames])
        assert track.descendant == MERGERS.get(number, (None, None))[1]
    satellite = history.track_of(tracks_in(3).index(1), frame=3)
    np.testing.assert_array_equal(satellite["Group_M_Crit200"], [80, 150, 90, 420, 510, np.nan, np.nan])
    assert history.track(3)["DeathSnap"].tolist() == [-1, -1, -1, -1, 14, 14, 14]
    assert history._loaded == {}, "no whole catalogue was needed"


def test_main_branches_bridge_gaps(history):
    row = tracks_in(6).index(2)
    assert history.main_branch(row) == [(frame, tracks_in(frame).index(2)) for frame in (0, 1, 4, 5, 6)]
    assert history.progenitors(tracks_in(4).index(2), 4).tolist() == []
    assert history.progenitors(0, 5).tolist() == [0, tracks_in(4).index(1)]
    assert isohalo.History(history.paths[:3]).descendant(tracks_in(1).index(2), 1) is None


def test_a_catalogue_has_its_orphans(history):
    assert isohalo.load(history.paths[2]).orphans["TrackID"].tolist() == [2, 3, 4, 5, 6]
    assert isohalo.load(history.paths[0], "Orphan/").orphans["Pos"].shape == (0, 3)


def test_what_does_not_exist_is_an_error(history, example):
    with pytest.raises(isohalo.InputError, match="no track 8"):
        history.track(8)
    with pytest.raises(KeyError, match="SubhaloColour"):
        history.track(0)["SubhaloColour"]
    with pytest.raises(IndexError):
        history.main_branch(3)
    with pytest.raises(isohalo.InputError, match="not written by track"):
        isohalo.History([example.with_name("groups_z0.hdf5")]).main_branch(0)
    with pytest.raises(isohalo.InputError, match="a frame between them is missing"):
        isohalo.History(history.paths[::2]).main_branch(0)


def test_a_mass_history_shows_gaps_and_satellites(history):
    ax = plot.mass_history(history, tracks_in(6).index(2), tracks=[1], ax=Figure().subplots()).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 1e10 * np.array([30, 40, np.nan, np.nan, 70, 80, 90]))
    assert ax.lines[1].get_xdata().tolist() == [0.4, 0.5, 0.8, 0.9, 1.0]
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[0.5, 60e10], [0.7, 40e10]])
    dots = plot.merger_tree(history, ax=Figure().subplots()).axes[0].collections[0].get_offsets()
    assert len(dots) == sum(np.count_nonzero(LIVES[track].masses) for track in (0, 1, 3, 6))


def test_the_command_draws_mass_histories(history, cli):
    cli(
        "plot", history.paths[0].parent, "--kind", "mass-history", "-o", "m.svg", env={"ISOHALO_PYTHON": sys.executable}
    )
    drawn = (cli.folder / "m.svg").read_text()
    assert [track for track in range(len(LIVES)) if f"track {track}" in drawn] == [0, 2, 7]
