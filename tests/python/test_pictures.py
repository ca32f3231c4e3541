"""Each picture holds the catalogue's numbers."""

import os
import sys

import isohalo
import matplotlib
import numpy as np
import pytest
from isohalo import plot
from matplotlib import pyplot

matplotlib.use("agg")
PYTHON = {"ISOHALO_PYTHON": sys.executable}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def catalogue(example):
    return isohalo.find(example)


def test_circles_lie_on_the_dense_pixels(catalogue, example):
    ax = plot.projection(catalogue, example, axis="x").axes[0]
    image, centres = ax.images[0].get_array(), ax.collections[0].get_offsets()
    np.testing.assert_array_equal(centres, catalogue["GroupPos"][:, 1:])
    columns, rows = (centres / 25 * len(image)).astype(int).T
    assert image[rows, columns].min() > 5


def test_pictures_of_a_box_with_unequal_sides(example):
    assert isohalo.Snapshot(example, box=(25, 30, 50)).box == (25, 30, 50)
    found = isohalo.find(example, box=(25, 30, 50), link_length=0.15)
    ax = plot.projection(found, example, axis="x").axes[0]
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 30), (0, 50))
    image = ax.images[0].get_array()
    columns, rows = (ax.collections[0].get_offsets() / (30, 50) * len(image)).astype(int).T
    assert image[rows, columns].min() > 5
    assert len(plot.group(found, example, 0).axes[0].collections[0].get_offsets()) == found["GroupLen"][0]
    assert plot.mass_function(found).axes[0].get_ylabel().startswith("dn")


def test_a_group_has_a_colour_for_each_subhalo_and_levels_under_their_peaks(catalogue, example):
    row = int(np.argmax(catalogue["GroupNsubs"]))
    space, peaks = plot.group(catalogue, example, row, axes=pyplot.figure().subplots(1, 2)).axes
    _, counts = np.unique(space.collections[0].get_facecolors(), axis=0, return_counts=True)
    bound = catalogue["SubhaloLen"][catalogue.subhalos_of(row)]
    assert sorted(counts) == sorted([*bound, catalogue["GroupLen"][row] - bound.sum()])
    assert len(peaks.lines) >= len(bound) - 1
    dots = peaks.collections[0].get_offsets()
    for line in peaks.lines:
        assert line.get_ydata()[0] > line.get_ydata()[1]
        assert np.isclose(dots, line.get_xydata()[0], rtol=0.3, atol=1e-6).all(axis=1).any()


@pytest.mark.parametrize("mass", ["Group_M_Mean200", "GroupMass"])
def test_the_mass_function_of_box64_follows_the_published_fit(shared_data, mass):
    found = isohalo.load(shared_data / "box64" / "groups_z0.hdf5")
    ax = plot.mass_function(found, mass=mass, sigma8=0.9, n_s=1).axes[0]
    (masses, measured), (curve, fit) = ax.lines[0].get_data(), ax.lines[-1].get_data()
    counts = measured.astype(float) * 50**3 / 4
    assert counts.sum() == pytest.approx(np.sum(found[mass] >= found["GroupMass"].min()))
    expected = np.exp(np.interp(np.log(masses.astype(float)), np.log(curve), np.log(fit))) * 50**3 / 4
    assert np.all(np.abs(counts - expected) < 3 * np.sqrt(expected) + 0.2 * expected)


@pytest.mark.parametrize("min_size", [5, 10**6])
def test_open_data_without_units_or_subhalos(tmp_path, min_size):
    np.save(tmp_path / "points.npy", np.random.default_rng(1).normal(1000, 1, (500, 3)))
    found = isohalo.find(tmp_path / "points.npy", min_size=min_size, link_length=0.3, subhalos=False)
    figure = plot.overview(found, tmp_path / "points.npy")
    assert len(figure.axes) == (4 if min_size == 5 else 2)
    assert 990 < figure.axes[0].get_xlim()[0] < 1000


def test_a_merger_tree_has_every_progenitor(shared_data, tmp_path):
    snapshots = [shared_data / "box32" / "series" / f"snapshot_{number:03}.hdf5" for number in (7, 3, 5, 4, 6)]
    history = isohalo.track(snapshots, tmp_path / "trees")
    assert isohalo.History(tmp_path / "trees").paths == history.paths
    track = [history[frame]["SubhaloTrackID"][row] for frame, row in history.main_branch(0)]
    assert track == [history[-1]["SubhaloTrackID"][0]] * 5
    rows, total = [0], 1
    for frame in (3, 2, 1, 0):
        rows = np.flatnonzero(np.isin(history[frame]["SubhaloDescendant"], rows))
        total += len(rows)
    assert len(plot.merger_tree(tmp_path / "trees").axes[0].collections[0].get_offsets()) == total > 5


def test_the_command_leaves_nothing_after_an_error(catalogue, cli, tmp_path):
    catalogue.save(tmp_path / "halos.hdf5")
    assert "needs its SNAPSHOT" in cli("plot", "halos.hdf5", "--kind", "group", code=2, env=PYTHON).stderr
    assert "ends in .png" in cli("plot", "halos.hdf5", "-o", "halos.hdf5", "--force", code=2).stderr
    assert "cannot run" in cli("plot", "halos.hdf5", code=1, env={"ISOHALO_PYTHON": "./absent"}).stderr
    assert os.listdir(tmp_path) == ["halos.hdf5"]
