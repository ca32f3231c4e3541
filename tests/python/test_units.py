"""unyt and astropy read the unit of every dataset, and Python's quantities have the right values."""

import sys

import astropy.units
import h5py
import isohalo
import numpy as np
import pytest
import unyt
from every_field import copy_with_every_field
from support import datasets

H, A = 0.678, 0.6717488841604593  # of hydro32, which is in Mpc/h, 1e10 Msun/h and km/s
SUNS, KPC = 1e10 / H, 1000 / H

# A column, a unit, what one of the column is in that unit, and the power of a that makes it physical.
BY_HAND = [
    ("GroupMass", "Msun", SUNS, 0),
    ("SubhaloMassType_30kpc", "kg", SUNS * 1.98841e30, 0),
    ("SubhaloBHMass", "Msun", SUNS, 0),
    ("GroupPos", "kpc", KPC, 1),
    ("SubhaloHalfmassRadType_30kpc", "pc", 1000 * KPC, 1),
    ("GroupVel", "km/s", 1, -1),
    ("SubhaloVel", "m/s", 1000, 0),
    ("SubhaloVmax", "km/s", 1, 0),
    ("SubhaloSpin", "kpc*km/s", KPC, 0),
    ("Subhalo_Jstars", "Msun*kpc*km/s", SUNS * KPC, 0),
    ("SubhaloEkin", "erg", SUNS * 1.98841e33 * 1e10, 0),
    ("SubhaloStellarVelDispMatrix", "km**2/s**2", 1, 0),
    ("SubhaloSFR", "Msun/Gyr", 1e9, 0),
    ("SubhaloBHMdot", "Msun/yr", 1, 0),
    ("SubhaloStellarAge", "yr", 1e9, 0),
    ("Group_GasTemperature_Crit500", "K", 1, 0),
    ("Group_ComptonY_Crit500", "kpc**2", 1e6, 0),
    ("Profile/Density", "Msun/kpc**3", SUNS / KPC**3, -3),
    ("IsoDen/PeakDensity", "Msun/kpc**3", SUNS / KPC**3, -3),
    ("GroupLen", "", 1, 0),
]


@pytest.fixture(scope="module")
def path(shared_data, module_cli):
    snapshot = copy_with_every_field(shared_data / "hydro32" / "snap.hdf5", module_cli.folder / "snap.hdf5")
    module_cli("find", snapshot, "--properties", "all,sum:Density", "--profiles", "--particles", "-o", "all.hdf5")
    return module_cli.folder / "all.hdf5"


@pytest.fixture(scope="module")
def catalogue(path):
    return isohalo.load(path)


def test_both_libraries_read_every_dataset_as_the_unit_that_python_gives(path, catalogue):
    with h5py.File(path) as file:
        attributes = {name: dict(file[name].attrs) for name in datasets(path)}
    assert len(attributes) > 300
    for name, stated in attributes.items():
        one, other = unyt.Unit(stated["unit_expression"]), astropy.units.Unit(stated["unit_expression"])
        in_si = unyt.unyt_quantity(1.0, one).in_base("mks")
        assert other.to(astropy.units.Unit(str(in_si.units).replace("dimensionless", ""))) == pytest.approx(
            in_si.value, rel=1e-5, abs=0
        ), name
        assert (stated["frame"] == "comoving") == ("comoving" in stated["unit"]), name
        if stated["frame"] != "as stored" and name in catalogue:
            np.testing.assert_allclose(catalogue.with_units(name).to_value(one), catalogue[name], 1e-12, err_msg=name)


@pytest.mark.parametrize("library", ["unyt", "astropy"])
def test_converted_values(catalogue, library):
    for name, unit, factor, power in BY_HAND:
        assert catalogue[name].any()
        for physical in (False, True):
            found = catalogue.with_units(name, library, physical=physical).to_value(unit)
            np.testing.assert_allclose(found, catalogue[name] * factor * A ** (power * physical), 1e-5, err_msg=name)


def test_a_sphere_has_its_overdensity_by_astropy(catalogue):
    from astropy.cosmology import FlatLambdaCDM

    mass, radius = (catalogue.with_units(f"Group_{x}_Crit500", "astropy", physical=True)[0] for x in "MR")
    critical = FlatLambdaCDM(100 * H, 0.308).critical_density(1 / A - 1)
    assert float(mass / (4 / 3 * np.pi * radius**3) / critical) == pytest.approx(500, rel=1e-3)


def test_a_density_in_phase_space_from_arrays():
    positions, velocities = np.random.default_rng(1).random((2, 300, 3))
    units = {"length_unit": "kpc", "mass_unit": "Msun", "velocity_unit": "km/s"}
    cosmology = {"box": 1, "scale_factor": 0.5, "omega_matter": 0.3, "hubble_param": 0.7}
    found = isohalo.find(positions, velocities, np.ones(300), density="phase", particles=True, **units, **cosmology)
    physical = found.with_units("Particles/Density", physical=True).to_value("Msun/(kpc*km/s)**3")
    np.testing.assert_allclose(physical, 8 * found["Particles/Density"])


def test_an_unknown_unit_is_refused(catalogue, shared_data, monkeypatch):
    with pytest.raises(isohalo.InputError, match="does not know the unit of Group/GroupSum_Density"):
        catalogue.with_units("GroupSum_Density")
    with pytest.raises(isohalo.InputError, match="does not know the unit"):
        isohalo.load(shared_data / "hydro32" / "groups.hdf5").with_units("GroupMass")
    with pytest.raises(isohalo.InputError, match="no physical unit"):
        isohalo.find(np.random.default_rng(1).random((50, 3)), link_length=1, subhalos=False).with_units("GroupPos")
    with pytest.raises(isohalo.InputError, match="unyt or astropy"):
        catalogue.with_units("GroupMass", "pint")
    monkeypatch.setitem(sys.modules, "unyt", None)
    with pytest.raises(ImportError, match="pip install unyt"):
        catalogue.with_units("GroupMass")
