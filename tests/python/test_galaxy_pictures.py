"""The pictures of a run with gas and stars hold the catalogue's numbers, and say their redshift and frame."""

import isohalo
import numpy as np
import pytest
from isohalo import plot
from matplotlib import pyplot
from matplotlib.figure import Figure


@pytest.fixture(scope="module")
def snapshot(shared_data):
    return shared_data / "hydro32" / "snap.hdf5"


@pytest.fixture(scope="module")
def catalogue(snapshot):
    return isohalo.find(snapshot, device="cpu")


@pytest.mark.parametrize("options", [{}, {"particles": True}, {"peak_types": [1]}])
def test_the_markers_sit_on_their_spires(snapshot, options):
    found = isohalo.find(snapshot, device="cpu", **options)
    peaks = plot.group(found, snapshot, int(np.argmax(found["GroupNsubs"])), axes=Figure().subplots(1, 2)).axes[1]
    dots = np.asarray(peaks.collections[0].get_offsets())
    assert len(peaks.lines) >= 3
    assert dots[:, 1].min() > 0
    for line in peaks.lines:
        place, height = line.get_xydata()[0]
        assert dots[np.argmin(np.abs(dots[:, 0] - place)), 1] == pytest.approx(height, rel=1e-3)


@pytest.mark.parametrize("column", [None, "SubhaloMassType"])
def test_the_stellar_mass_function_counts_every_galaxy(catalogue, column):
    ax = plot.stellar_mass_function(catalogue, mass=column, bins_per_decade=2, ax=Figure().subplots()).axes[0]
    masses = 1e10 * catalogue[column or "SubhaloMassType_30kpc"][:, 4]
    centres, heights = np.array(ax.lines[0].get_data(), float)
    counts = [np.sum(np.abs(np.log10(masses[masses > 0] * (1 + 1e-9) / centre)) < 0.25) for centre in centres]
    np.testing.assert_allclose(heights * 10**3 / 2, counts)
    assert sum(counts) == np.count_nonzero(masses) > 40
    assert ("bound" if column else "30 physical kpc") in ax.get_xlabel()


def test_each_central_stands_at_the_mass_of_its_halo(catalogue):
    dots = plot.stellar_halo_mass(catalogue, ax=Figure().subplots()).axes[0].collections[0].get_offsets()
    halos, stars = catalogue["Group_M_Crit200"][catalogue["SubhaloGroupNr"]], catalogue["SubhaloMassType_30kpc"][:, 4]
    chosen = (catalogue["SubhaloRankInGr"] == 0) & (halos * stars > 0)
    assert chosen.sum() > 30
    np.testing.assert_allclose(dots, 1e10 * np.transpose([halos, stars])[chosen])


def test_each_component_has_its_mass_and_the_stars_lie_at_the_subhalos(catalogue, snapshot):
    axes = Figure().subplots(1, 3)
    plot.components(catalogue, snapshot, 1, axis="x", radius=1, axes=axes)
    images = [np.asarray(ax.images[0].get_array()) for ax in axes]
    pixel = 2000 / len(images[0])  # kpc/h
    masses = [(image[image > image.min()]).sum() * pixel**2 for image in images]
    np.testing.assert_allclose(masses, 1e10 * catalogue["GroupMassType"][1, [0, 4, 1]], rtol=0.1)
    rows = [row for row in catalogue.subhalos_of(1) if catalogue["SubhaloLenType"][row, 4] >= 10]
    y, z = ((catalogue["SubhaloPos"][rows] - catalogue["GroupPos"][1] + 1)[:, 1:] * 1000 / pixel).astype(int).T
    assert len(rows) >= 3
    assert images[1][z, y].min() > 100 * images[1].min()


def test_every_panel_says_its_redshift_and_frame(catalogue, snapshot):
    panels = plot.overview(catalogue, snapshot).axes
    pyplot.close("all")
    assert len(panels) == 9
    for ax in panels:
        assert ax.get_title().endswith("z = 0.49")
        labels = [label for label in (ax.get_xlabel(), ax.get_ylabel()) if "pc" in label]
        assert labels
        assert all("comoving" in label or "physical" in label for label in labels)


def test_the_catalogue_of_another_code_and_one_without_stars(shared_data):
    theirs = plot.stellar_mass_function(shared_data / "hydro32" / "groups.hdf5", ax=Figure().subplots()).axes[0]
    assert theirs.get_legend().get_texts()[0].get_text() == "57 galaxies"
    for draw in (plot.stellar_mass_function, plot.stellar_halo_mass):
        with pytest.raises(isohalo.InputError, match="no subhalo with stars"):
            draw(shared_data / "box32" / "groups_z0.hdf5")
