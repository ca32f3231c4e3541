"""Each code's datasets for gas, stars and black holes give the same physical quantities."""

import galaxy_files as files
import h5py
import isohalo
import numpy as np
import pytest
from galaxy_files import COUNTS, GALAXY, GAS, STARS, H
from support import assert_same_catalogue, datasets

# For each code: its units in Msun and Mpc, and what it does not store.
CODES = {
    "gadget4": (1e10 / H, 1 / H, "initial_mass luminosity"),
    "tng": (1e10 / H, 1e-3 / H, ""),
    "gizmo": (1e10 / H, 1e-3 / H, "initial_mass luminosity"),
    "eagle": (1e10 / H, 1 / H, "luminosity"),
    "swift": (1e10, 1, ""),
    "flamingo": (1e10, 1, ""),
    "format1": (1e10 / H, 1e-3 / H, "initial_mass luminosity"),
    "magneticum": (1e10 / H, 1e-3 / H, "luminosity"),
    "tipsy": (files.TIPSY_MASS, files.BOX, "star_formation_rate luminosity accretion_rate"),
}
NAMES = set(isohalo._core.quantities)


def write(code, folder):
    return getattr(files, f"write_{code}")(folder)


def find(cli, code, path, *options, **keywords):
    return cli("find", path, "--link-length", 0.1 / CODES[code][1], "--device", "cpu", *options, **keywords)


def in_physical_units(name, code):
    mass, length, _ = CODES[code]
    speed = 100 * H * files.BOX / np.sqrt(8 * np.pi / 3) if code == "tipsy" else 1
    factors = {"internal_energy": speed**2, "gas_density": mass / length**3}
    return mass if name.endswith("_mass") else factors.get(name, 1)


@pytest.mark.parametrize("code", CODES)
def test_each_code_gives_the_physical_values(tmp_path, code):
    snapshot = isohalo.Snapshot(write(code, tmp_path))
    assert set(snapshot.quantities()) == NAMES - set(CODES[code][2].split())
    for name in snapshot.quantities():
        for kind in (kind for kind, own in GALAXY.items() if name in own):
            found = snapshot.quantity(name, kind).astype(float) * in_physical_units(name, code)
            # GADGET's Sun is 3 parts in 10,000 heavier than the true one.
            error = 4e-4 if name == "electron_density" else 1e-5
            np.testing.assert_allclose(found, GALAXY[kind][name], rtol=error, err_msg=f"{name} of type {kind}")


@pytest.mark.parametrize("code", ["gadget4", "tng", "gizmo", "eagle", "swift", "tipsy"])
def test_the_softening_of_each_type(cli, code):
    path = write(code, cli.folder)
    info = cli.json("info", path)
    expected = files.SOFTENING | ({0: files.SOFTENING[4]} if code == "swift" else {})
    found = {kind: (info["type_softening"][kind] or info["softening"]) * CODES[code][1] for kind in expected}
    assert found == pytest.approx(expected)
    assert not any(cli.json("info", path, "--softening", 0.5)["type_softening"])


def test_what_is_derived_says_what_it_assumes(tmp_path):
    path = files.write_tipsy(tmp_path, with_ions=False)
    per_weight = GAS["internal_energy"] * 4 / (1 + 3 * 0.76 + 4 * 0.76 * GAS["electrons"])
    for setting, weight, words in (("", 4 / (3 + 5 * 0.76), "fully ionised"), ("dMeanMolWeight = 1.2", 1.2, "of 1.2")):
        with open(tmp_path / "run.param", "a") as file:
            file.write(setting)
        snapshot = isohalo.Snapshot(path)
        assert words not in " ".join(snapshot.assumptions)
        found = snapshot.quantity("internal_energy", 0) * in_physical_units("internal_energy", "tipsy")
        np.testing.assert_allclose(found, per_weight / weight, rtol=1e-5)
        assert words in " ".join(snapshot.assumptions)


def test_a_run_says_and_records_it(cli):
    said = find(
        cli, "tipsy", files.write_tipsy(cli.folder, with_ions=False), "--properties", "Ethr", "-o", "found.hdf5"
    )
    assert said.stderr.count("fully ionised") == 1
    with h5py.File(cli.folder / "found.hdf5") as file:
        assert "fully ionised" in str(file["Run"].attrs["Assumptions"])


SUMS = [
    "SFR",
    "GasMetallicity",
    "StarMetallicity",
    "StellarAge",
    "StellarInitialMass",
    "StellarLuminosity",
    "BHMass",
    "BHMdot",
    "Ethr",
]


def mean(own, name):
    return np.average(own[name], weights=own["mass"])


@pytest.mark.parametrize("code", CODES)
def test_each_code_gives_the_same_columns(tmp_path, code):
    mass, length, lacking = CODES[code]
    found = isohalo.find(write(code, tmp_path), link_length=0.1 / length, properties=SUMS, device="cpu")
    assert found["GroupLen"].tolist() == [sum(COUNTS.values())]
    columns = {
        "GroupSFR": ("star_formation_rate", GAS["star_formation_rate"].sum()),
        "GroupGasMetallicity": ("metallicity", mean(GAS, "metallicity")),
        "GroupStarMetallicity": ("metallicity", mean(STARS, "metallicity")),
        "GroupStellarAge": ("age", mean(STARS, "age")),
        "GroupStellarInitialMass": ("initial_mass", STARS["initial_mass"].sum()),
        "GroupStellarLuminosity": ("luminosity", STARS["luminosity"].sum(axis=0)),
        "GroupBHMass": ("black_hole_mass", GALAXY[5]["black_hole_mass"].sum()),
        "GroupBHMdot": ("accretion_rate", GALAXY[5]["accretion_rate"].sum()),
        "GroupEthr": ("internal_energy", GAS["internal_energy"] @ GAS["mass"] / mass),
    }
    for column, (name, expected) in columns.items():
        if name in lacking.split():
            assert column not in found
        else:
            assert found[column][0] * in_physical_units(name, code) == pytest.approx(expected, rel=1e-5), column


def test_arrays_give_what_their_file_does(tmp_path):
    path = files.write_swift(tmp_path)
    snapshot = isohalo.Snapshot(path)
    options = {"link_length": 0.1, "properties": SUMS, "softening": 0.005, "device": "cpu"}
    expected = isohalo.find(path, **options)
    options |= {"box": files.BOX, "scale_factor": files.A, "omega_matter": files.OMEGA, "hubble_param": H}
    options |= {"length_unit": "Mpc", "mass_unit": "1e10 Msun"}
    p, mixed = snapshot.read(), np.random.default_rng(2).permutation(sum(COUNTS.values()))
    options |= {name: values[mixed] for name, values in snapshot.quantities().items()}
    found = isohalo.find(
        p.positions[mixed], p.velocities[mixed], p.masses[mixed], p.ids[mixed], particle_types=p.types[mixed], **options
    )
    for name in SUMS:
        assert expected[f"Group{name}"].all()
        np.testing.assert_array_equal(found[f"Group{name}"], expected[f"Group{name}"], err_msg=name)


def test_ages_without_expansion(tmp_path):
    found = isohalo.Snapshot(files.write_tng(tmp_path), comoving=False).quantity("age", 4)
    np.testing.assert_allclose(found, (files.A - STARS["birth"]) * 0.977792, rtol=1e-5)


def test_wind_cells_are_gas(tmp_path):
    made = files.tng_datasets()
    wind = np.arange(COUNTS[4]) % 7 == 0
    made[4]["GFM_StellarFormationTime"][wind] *= -1
    made[4]["GFM_StellarPhotometrics"][wind] = -99
    made[4]["InternalEnergy"] = np.full(COUNTS[4], 25.0)
    snapshot = isohalo.Snapshot(files.write_tng(tmp_path, made))
    for name in ("age", "initial_mass", "luminosity"):
        found = snapshot.quantity(name, 4) * in_physical_units(name, "tng")
        assert not found[wind].any()
        np.testing.assert_allclose(found[~wind], STARS[name][~wind], rtol=1e-5)
    np.testing.assert_array_equal(snapshot.quantity("internal_energy", 4), 25 * wind)
    np.testing.assert_allclose(snapshot.quantity("metallicity", 4), STARS["metallicity"], rtol=1e-6)


def test_any_dataset_by_its_name(tmp_path):
    tng, tipsy, binary = (isohalo.Snapshot(write(code, tmp_path)) for code in ("tng", "tipsy", "magneticum"))
    magnitudes = -2.5 * np.log10(STARS["luminosity"])
    np.testing.assert_allclose(tng.dataset("GFM_StellarPhotometrics[2]", 4), magnitudes[:, 2], rtol=1e-6)
    np.testing.assert_allclose(tipsy.dataset("massform", 4) * files.TIPSY_MASS, STARS["initial_mass"], rtol=1e-6)
    np.testing.assert_array_equal(tipsy.dataset("tform", 5), np.full(3, -0.01, "f4"))
    np.testing.assert_allclose(binary.dataset("POT", 4), STARS["mass"] * H / 1e10, rtol=1e-6)
    np.testing.assert_allclose(binary.dataset("Zs[0]", 0), 0.25 * GAS["mass"] * H / 1e10, rtol=1e-6)
    for name in ("GFM_StellarPhotometrics", "GFM_StellarPhotometrics[8]"):
        with pytest.raises(isohalo.InputError, match=r"has 8 columns; name one of them"):
            tng.dataset(name, 4)
    with pytest.raises(isohalo.InputError, match="no dataset Density for type 4"):
        tng.dataset("Density", 4)


def test_unlabelled_blocks_in_another_order_are_left_alone(tmp_path):
    blocks = {"U": "InternalEnergy", "RHO": "Density", "MORE": "Density"} | files.GADGET3_BLOCKS
    snapshot = isohalo.Snapshot(files.write_binary(tmp_path / "snap", files.gadget_datasets(1e-3), blocks, False))
    assert set(snapshot.quantities()) == {"internal_energy", "gas_density", "temperature", "electron_density"}
    assert "are taken as U, RHO." in " ".join(snapshot.assumptions)


@pytest.mark.parametrize(
    ("dataset", "value", "name", "words"),
    [
        ("PartType0/ElectronAbundance", np.nan, "temperature", "row 7: the ElectronAbundance is NaN"),
        ("PartType4/GFM_StellarPhotometrics", np.inf, "luminosity", "row 7: the GFM_StellarPhotometrics is infinite"),
        ("PartType0/InternalEnergy", -2, "internal_energy", "particle 7 of type 0: its internal_energy comes to -2"),
        ("PartType4/GFM_StellarFormationTime", 3, "age", "born at a = 3, after the snapshot's 0.5"),
    ],
)
def test_a_bad_value_is_named(tmp_path, dataset, value, name, words):
    path = files.write_tng(tmp_path)
    with h5py.File(path, "r+") as file:
        file[dataset][7] = value
    with pytest.raises(isohalo.InputError, match=f"tng.hdf5.*{words}"):
        isohalo.Snapshot(path).quantities(name)


def test_an_array_of_another_snapshot_is_refused(tmp_path):
    path = files.write_tipsy(tmp_path)
    (tmp_path / "run.00100.massform").write_text("2\n0.5\n0.5\n")
    with pytest.raises(isohalo.InputError, match="massform: it has 3 lines"):
        isohalo.Snapshot(path).quantities()


@pytest.mark.parametrize("code", ["tng", "swift", "tipsy", "magneticum"])
def test_the_sorted_snapshot_keeps_them(cli, code):
    path = write(code, cli.folder)
    find(cli, code, path, "--sorted-snapshot", "sorted.hdf5")
    given, copy = isohalo.Snapshot(path), isohalo.Snapshot(cli.folder / "sorted.hdf5")
    assert not np.array_equal(given.read().ids, copy.read().ids)
    assert set(copy.quantities()) == set(given.quantities())
    for name, values in given.quantities().items():
        found = copy.quantities(name)[name][np.argsort(copy.read().ids)]
        np.testing.assert_array_equal(found, values[np.argsort(given.read().ids)], err_msg=name)
    assert cli.json("info", "sorted.hdf5")["type_softening"] == cli.json("info", path)["type_softening"]


@pytest.mark.mpi
@pytest.mark.parametrize("code", ["swift", "format1", "tipsy"])
def test_ranks_read_the_same(cli, code):
    path = write(code, cli.folder)
    # A Tipsy file without black holes is opened by the first rank alone, but its arrays in text by each.
    if code == "tipsy":
        (cli.folder / "run.param").write_text("bComove = 0\ndKpcUnit = 20000\ndMsolUnit = 1e15\n")
    find(cli, code, path, "--sorted-snapshot", "one.hdf5", "-o", "alone.hdf5")
    find(cli, code, path, "--sorted-snapshot", "two.hdf5", "-o", "split.hdf5", ranks=2)
    assert "PartType0/ElectronsPerCm3" in datasets(cli.folder / "one.hdf5")
    assert_same_catalogue(cli.folder / "one.hdf5", cli.folder / "two.hdf5")
    assert_same_catalogue(cli.folder / "alone.hdf5", cli.folder / "split.hdf5")


def test_arrays_are_checked():
    kinds, points = np.arange(40) % 2, np.random.default_rng(0).random((40, 3))
    options = {"link_length": 2, "min_size": 2, "gravity": 1}
    with pytest.raises(isohalo.InputError, match="age needs particle_types"):
        isohalo.find(points, age=np.ones(40), **options)
    with pytest.raises(isohalo.InputError, match="age has 3 rows, but positions has 40"):
        isohalo.find(points, particle_types=kinds, age=np.ones(3), **options)
    rates = np.where(kinds == 0, 2, np.nan)
    assert (
        isohalo.find(points, 0 * points, particle_types=kinds, star_formation_rate=rates, **options)["GroupSFR"] == 40
    )
    rates[6] = np.nan
    with pytest.raises(isohalo.InputError, match=r"star_formation_rate\[6\]: .* is NaN"):
        isohalo.find(points, 0 * points, particle_types=kinds, star_formation_rate=rates, **options)


@pytest.mark.parametrize(
    ("run", "length", "rate_unit", "metals"),
    [
        ("EAGLE", 1, 1, "SmoothedMetallicity"),
        ("IllustrisTNG", 1000, 1, "GFM_Metallicity"),
        ("Colibre", 1, 1e10 * files.YEAR * 1e5 / files.MPC, "MetalMassFractions"),
        ("Magneticum", 1000, 1, "Metallicity"),
    ],
)
def test_a_real_galaxy_is_one_group_with_its_files_sums(shared_data, run, length, rate_unit, metals):
    path = shared_data / "public" / f"SimSpin_example_{run}.hdf5"
    stored = datasets(path)
    gas, stars = (stored.get(f"PartType{kind}/Masses", stored.get(f"PartType{kind}/Mass")) for kind in (0, 4))
    wind = stored.get("PartType4/GFM_StellarFormationTime", np.ones(len(stars))) <= 0
    rates = stored.get("PartType0/StarFormationRate", stored.get("PartType0/StarFormationRates"))
    found = isohalo.find(path, link_length=length, device="cpu")
    assert found["GroupLen"].tolist() == [len(gas) + len(stars)]
    assert found["GroupMassType"][0, [0, 4]] == pytest.approx([gas.sum() + stars[wind].sum(), stars[~wind].sum()])
    assert found["GroupSFR"][0] == pytest.approx(rates.sum() * rate_unit)

    shares = stored[f"PartType0/{metals}"]
    snapshot = isohalo.Snapshot(path)
    expected = shares if shares.ndim == 1 else shares[:, 1:].sum(axis=1) / gas
    np.testing.assert_allclose(snapshot.quantity("metallicity", 0), expected, rtol=1e-6)
    assert 8 < snapshot.quantity("age", 4).max() < 13.8
