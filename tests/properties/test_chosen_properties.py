"""--properties and --apertures choose the columns, whose fields reach them whatever way the particles take.

test_every_column.py compares each column with its definition.
"""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets

FIND = ["--link-length", 0.2, "--particles"]
EVERYTHING = [*FIND, "--properties", "all,sum:Tag,mean:PartType4/Tag", "--apertures", "150"]


def write_types(example, path, rows_of_type, masses):
    """A quarter of the example's box. rows_of_type(rows) deals its particles to the types."""
    with h5py.File(example) as source, h5py.File(path, "w") as file:
        for name in ("Header", "Parameters"):
            source.copy(name, file)
        by_type = rows_of_type(np.flatnonzero((source["PartType1/Coordinates"][:, :2] < 12.5).all(axis=1)))
        for kind, chosen in by_type.items():
            for name, dataset in source["PartType1"].items():
                file[f"PartType{kind}/{name}"] = dataset[()][chosen]
        header = file["Header"].attrs
        header["NumPart_ThisFile"] = header["NumPart_Total"] = [len(by_type.get(kind, ())) for kind in range(6)]
        header["MassTable"] = masses
    return path


@pytest.fixture(scope="module")
def galaxies(module_cli, example):
    """With gas, stars and a few black holes. Some rates are negative, and the stars have no age."""

    def deal(rows):
        lot = np.arange(len(rows)) % 100
        return {0: rows[lot < 20], 4: rows[(lot >= 20) & (lot < 33)], 5: rows[lot == 33], 1: rows[lot > 33]}

    path = write_types(example, module_cli.folder / "galaxies.hdf5", deal, [1.0, 4.0, 0, 0, 0.75, 1.5])
    random = np.random.default_rng(1)
    fields = {0: ["InternalEnergy", "Metallicity", "Tag"], 4: ["Metallicity", "Tag"], 5: ["BH_Mass"]}
    with h5py.File(path, "r+") as file:
        counts = file["Header"].attrs["NumPart_Total"]
        file["PartType0/StarFormationRate"] = random.normal(1, 1, counts[0]).astype("f4")
        for kind, names in fields.items():
            for name in names:
                file[f"PartType{kind}/{name}"] = random.uniform(0, 0.04, counts[kind]).astype("f4")
    return path


@pytest.fixture(scope="module")
def everything(module_cli, galaxies):
    module_cli("find", galaxies, *EVERYTHING, "--device", "cpu", "-o", "everything.hdf5")
    return module_cli.folder / "everything.hdf5"


def found_with(cli, snapshot, *options):
    """The datasets by their bare names, and the notices of what is left out."""
    result = cli("find", snapshot, *FIND, "--device", "cpu", "--force", "-o", "found.hdf5", *options)
    columns = {name.split("/")[1]: values for name, values in datasets(cli.folder / "found.hdf5").items()}
    return columns, [line for line in result.stderr.splitlines() if "left out" in line]


def sums_by_row(snapshot, found, table, values_of):
    """values_of(group, type) summed over each row's members. It gives 0 for a type that does not count."""
    with h5py.File(snapshot) as file:
        counts = file["Header"].attrs["NumPart_Total"]
        values = [np.full(n, values_of(file[f"PartType{k}"], k), dtype=float) for k, n in enumerate(counts) if n]
    rows = found[f"Particles/{table}"]
    return np.bincount(rows[rows >= 0], np.concatenate(values)[rows >= 0], len(found[f"{table}/{table}Len"]))


@pytest.mark.parametrize("table", ["Group", "Subhalo"])
def test_sums_and_means_are_over_the_members(galaxies, everything, table):
    found = datasets(everything)

    def total(name, kinds, least=-np.inf):
        return sums_by_row(galaxies, found, table, lambda g, k: np.maximum(g[name][()], least) if k in kinds else 0)

    stars = found[f"{table}/{table}LenType"][:, 4]
    expected = {
        "SFR": total("StarFormationRate", [0], 0),
        "BHMass": total("BH_Mass", [5]),
        "Sum_Tag": total("Tag", [0, 4]),
        "Mean_PartType4_Tag": total("Tag", [4]) / np.maximum(stars, 1),
    }
    for name, values in expected.items():
        assert np.count_nonzero(values) > 3
        np.testing.assert_allclose(found[f"{table}/{table}{name}"], values, rtol=1e-13, err_msg=name)


@pytest.mark.mpi
def test_ranks_and_pages_change_nothing(cli, galaxies, everything):
    options = [*EVERYTHING, "--device", "cpu", "--memory", "256KiB"]
    assert cli.json("find", galaxies, *options, "-o", "split.hdf5", ranks=2)["counts"]["pages"] > 1
    assert_same_catalogue(cli.folder / "split.hdf5", everything)


def test_the_gpu_changes_nothing(cli, galaxies, everything, gpu):
    cli("find", galaxies, *EVERYTHING, "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu)
    assert_same_catalogue(cli.folder / "gpu.hdf5", everything)


@pytest.mark.parametrize(
    ("words", "present", "absent"),
    [
        (
            "default",
            "GroupSFR SubhaloSFR SubhaloGasMassSFR SubhaloSFR_150kpc SubhaloMassInRadType SubhaloBHMass",
            "SubhaloEkin SubhaloMassInHalfRadType SubhaloSFR_150kpc_projx",
        ),
        ("none", "SubhaloVmax", "GroupSFR SubhaloSFR SubhaloMassType_150kpc"),
        ("bound", "Subhalo_Jgas SubhaloDMConcentration", "GroupSFR SubhaloSFR_150kpc"),
        ("projected,groups", "SubhaloHalfmassRadType_150kpc_projz GroupEthr", "SubhaloSFR SubhaloMassType_150kpc"),
        ("apertures", "SubhaloStellarKappaCorot_150kpc SubhaloSFRinMaxRad", "SubhaloSFR"),
        ("Jstars,SubhaloSFRinRad,SubhaloVmax", "Subhalo_Jstars Subhalo_Jstars_150kpc SubhaloSFRinRad", "SubhaloSFR"),
    ],
)
def test_a_choice_gives_its_columns_with_the_same_values(cli, galaxies, everything, words, present, absent):
    columns, _ = found_with(cli, galaxies, "--properties", words, "--apertures", 150)
    assert set(present.split()) <= set(columns)
    assert not set(absent.split()) & set(columns)
    whole = datasets(everything)
    for name, values in datasets(cli.folder / "found.hdf5").items():
        np.testing.assert_array_equal(values, whole[name], err_msg=name)
    for name in present.split():
        assert np.any(columns[name]), name


def test_apertures_are_named_by_their_sizes(cli, galaxies):
    def sizes(*options):
        return sorted(name[11:] for name in found_with(cli, galaxies, *options)[0] if name.startswith("SubhaloSFR_"))

    assert sizes() == ["30kpc", "50kpc"]
    assert sizes("--apertures", "100,2.5,100") == ["100kpc", "2.5kpc"]
    assert sizes("--apertures", "none") == []


def test_an_aperture_beyond_all_members_holds_them_all(cli, example):
    columns, notices = found_with(cli, example, "--apertures", "1e5")
    assert notices == []
    assert [name for name in columns if "SFR" in name or "InRad" in name] == []
    np.testing.assert_allclose(columns["SubhaloMassType_100000kpc"], columns["SubhaloMassType"], rtol=1e-14)
    np.testing.assert_array_equal(columns["SubhaloHalfmassRadType_100000kpc"], columns["SubhaloHalfmassRadType"])


def test_missing_fields_get_one_notice(cli, galaxies):
    assert found_with(cli, galaxies)[1] == []
    columns, (notice,) = found_with(cli, galaxies, "--properties", "StellarAge,BHMdot,SFR,sum:Unheard")
    assert all(words in notice for words in ("birth time of stars", "accretion rate of black holes", "Unheard"))
    assert "SubhaloSFR" in columns
    assert [name for name in columns if "Age" in name or "Mdot" in name or "Unheard" in name] == []


def test_apertures_need_physical_units(cli):
    random = np.random.default_rng(2)
    np.save(cli.folder / "ball.npy", np.hstack([random.normal(0, 0.1, (200, 3)), np.zeros((200, 3))]))
    assert found_with(cli, "ball.npy")[1] == []
    columns, (notice,) = found_with(cli, "ball.npy", "--apertures", 10)
    assert "--length-unit" in notice
    assert len(columns["SubhaloLen"]) > 0
    assert [name for name in columns if "kpc" in name] == []


def test_a_zoom_gives_each_halos_share_of_boundary_particles(cli, example, everything):
    def deal(rows):
        return {1: np.setdiff1d(rows, rows[::40]), 2: rows[::40]}

    zoom = write_types(example, cli.folder / "zoom.hdf5", deal, [0, 4.0, 32.0, 0, 0, 0])
    columns, _ = found_with(cli, zoom)
    for table in ("Group", "Subhalo"):
        expected = columns[f"{table}MassType"][:, 2] / columns[f"{table}Mass"]
        assert np.count_nonzero(expected) > 3
        np.testing.assert_allclose(columns[f"{table}BoundaryMassFraction"], expected, rtol=1e-13)
    assert [name for name in datasets(everything) if "Boundary" in name] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--properties StelarAge", "did you mean StellarAge?"),
        ("--properties SubhaloSFR_70kpc", "must be among --apertures"),
        ("--properties max:Tag", "as in sum:NAME"),
        ("--properties sum:", "as in sum:NAME"),
        ("--properties sum:PartType9/Tag", "as in sum:NAME"),
        ("--properties bound,,groups", "no set, property or column"),
        ("--apertures 30,0", "above 0"),
        ("--apertures large", "a finite number"),
    ],
)
def test_a_bad_choice_is_refused(cli, galaxies, options, cause):
    assert cause in cli("find", galaxies, *options.split(), "--device", "cpu", "-o", "no.hdf5", code=2).stderr
    assert not (cli.folder / "no.hdf5").exists()


def test_a_run_holds_sixteen_fields_of_a_type(cli, galaxies):
    (cli.folder / "wide.hdf5").write_bytes(galaxies.read_bytes())
    with h5py.File(cli.folder / "wide.hdf5", "r+") as file:
        for k in range(17):
            file[f"PartType0/Field{k}"] = np.full(len(file["PartType0/Tag"]), k, "f4")
    words = [f"sum:Field{k}" for k in range(17)]
    columns, _ = found_with(cli, "wide.hdf5", "--properties", ",".join(words[1:]))
    for k in range(1, 17):
        np.testing.assert_array_equal(columns[f"GroupSum_Field{k}"], k * columns["GroupLenType"][:, 0])
    assert "at most 16" in cli("find", "wide.hdf5", "--properties", ",".join(words), "--device", "cpu", code=2).stderr


def test_a_bad_rate_is_named(cli, galaxies):
    (cli.folder / "bad.hdf5").write_bytes(galaxies.read_bytes())
    with h5py.File(cli.folder / "bad.hdf5", "r+") as file:
        file["PartType0/StarFormationRate"][7] = np.nan
    message = cli("find", "bad.hdf5", *FIND, "--device", "cpu", code=2).stderr
    assert all(words in message for words in ("bad.hdf5", "row 7", "StarFormationRate is NaN"))


def test_unyt_and_astropy_read_every_unit(everything):
    import astropy.units
    import unyt

    with h5py.File(everything) as file:
        h = file["Parameters"].attrs["HubbleParam"]
        attributes = {name: dict(file[name].attrs) for name in datasets(everything)}
    for name, own in attributes.items():
        assert own["frame"], name
        unyt.Unit(own["unit_expression"])
        astropy.units.Unit(own["unit_expression"])
    expected = {
        "Group/GroupMass": (1e10 / h, "Msun", "physical"),
        "Group/GroupPos": (1 / h, "Mpc", "comoving"),
        "Group/GroupVel": (1, "km/s", "peculiar * a"),
        "Group/GroupSFR": (1, "Msun/yr", "physical"),
        "Subhalo/SubhaloVel": (1, "km/s", "peculiar"),
        "Subhalo/SubhaloVmax": (1, "km/s", "physical"),
        "Subhalo/Subhalo_Jgas": (1e10 / h**2, "Msun*Mpc*km/s", "physical"),
        "Subhalo/SubhaloEkin": (1e10 / h, "Msun*km**2/s**2", "physical"),
        "IsoDen/PeakDensity": (1e10 * h**2, "Msun/Mpc**3", "comoving"),
        "IDs/ID": (1, "", "none"),
    }
    for name, (factor, unit, frame) in expected.items():
        expression = attributes[name]["unit_expression"]
        assert attributes[name]["frame"] == frame
        assert unyt.unyt_quantity(1.0, expression).to_value(unit) == pytest.approx(factor, rel=1e-10)
        assert astropy.units.Unit(expression).to(unit) == pytest.approx(factor, rel=1e-10)
