"""Units, cosmologies and kinds of particle mean what the code that wrote them meant."""

import boxes
import h5py
import numpy as np
import pytest
import snapshot_files as files
from boxes import CRITICAL, OMEGA, SIDE, annotate, ball, halo_in_box, records, run, write

NO_UNITS = dict.fromkeys(boxes.UNITS)
SPELLINGS = {
    "arepo": ("to_cgs", "a_scaling", "h_scaling"),
    "eagle": ("CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent"),
    "swift": (
        "Conversion factor to CGS (not including cosmological corrections)",
        "a-scale exponent",
        "h-scale exponent",
    ),
}


def critical_density(cli, path, a, *options):
    """Physical, as the first group's M200c and R200c tell it."""
    found, _ = run(cli, "find", path, *options)
    return found["Group_M_Crit200"][0] / (200 * 4 / 3 * np.pi * (a * found["Group_R_Crit200"][0]) ** 3)


@pytest.mark.parametrize(("w", "radiation"), [(-1, 0), (-0.8, 0), (-1, 0.01)])
def test_gizmo_units_hold_h_and_its_expansion_has_all_terms(cli, w, radiation):
    h, a, dark_energy = 0.68, 0.5, 1 - OMEGA - radiation
    units = {"UnitLength_In_CGS": files.MPC_IN_CM / h, "UnitMass_In_CGS": 1.989e43 / h, "UnitVelocity_In_CGS": 1e5}
    densities = {"OmegaLambda": dark_energy, "Omega_Radiation": radiation, "DarkEnergyConstantW": w}
    path = write(cli.folder / "gizmo.hdf5", halo_in_box(), a=a, **NO_UNITS, **units, **densities)
    right = CRITICAL * (OMEGA / a**3 + radiation / a**4 + dark_energy * a ** (-3 * (1 + w)))
    assert critical_density(cli, path, a) == pytest.approx(right, rel=1e-4)


def test_swift_expansion_and_that_of_its_copies(cli):
    h, a, neutrinos, photons, w0, wa = 0.678, 0.25, 0.0114, 5e-4, -0.7, 0.2
    dark_energy = 1 - 0.308 - neutrinos - photons
    path = files.write_swift(cli.folder / "swift.hdf5", halo_in_box(h), a=a)
    stated = {"Omega_lambda": dark_energy, "Omega_nu_0": neutrinos, "Omega_r": photons, "w_0": w0, "w_a": wa}
    annotate(path, "Cosmology", stated)
    dark_energy *= a ** (-3 * (1 + w0 + wa)) * np.exp(3 * wa * (a - 1))
    right = CRITICAL * h**2 * ((0.308 + neutrinos) / a**3 + photons / a**4 + dark_energy)
    assert critical_density(cli, path, a, "--sorted-snapshot", "copy.hdf5") == pytest.approx(right, rel=1e-4)
    cli("mock", "--tile", 1, path, "-o", "tile.hdf5")
    for copy in ("copy.hdf5", "tile.hdf5"):
        assert critical_density(cli, copy, a) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("h_power", "a_of_length", "a_of_speed"), [(-1, 1, 0.5), (0, 1, 0), (0, 0, 1)])
def test_units_on_the_datasets(cli, spelling, h_power, a_of_length, a_of_speed):
    p, a = files.particles({4: 20}), 0.25
    path = write(cli.folder / "extract.hdf5", p, a=a, **NO_UNITS)
    stated = {
        "Coordinates": (files.MPC_IN_CM / 1000, a_of_length, h_power),
        "Masses": (files.SUN_IN_G, 0, h_power),
        "Velocities": (100.0, a_of_speed, 0),
    }
    for name, values in stated.items():
        annotate(path, f"PartType4/{name}", dict(zip(SPELLINGS[spelling], values, strict=True)))
    units, found = cli.json("info", path)["units"], files.read(path)
    assert [units[name] for name in ("length_in_cm", "mass_in_g", "velocity_in_cm_per_s")] == [
        values[0] for values in stated.values()
    ]
    assert units["hubble_constant"] == pytest.approx(100 if h_power else 68)
    np.testing.assert_array_equal(found["pos"], p["pos"] * a ** (a_of_length - 1))
    np.testing.assert_array_equal(found["vel"], p["vel"] * a**a_of_speed)


def test_types_in_different_units_are_refused(tmp_path):
    path = write(tmp_path / "extract.hdf5", files.particles({0: 5, 4: 5}))
    for kind, unit in {0: 3e21, 4: 3e24}.items():
        annotate(path, f"PartType{kind}/Coordinates", {"to_cgs": unit, "a_scaling": 1})
    assert "state different units" in files.refusal(path)


def test_own_masses_win_over_the_table_unless_they_only_round_it(tmp_path):
    p = records({0: (ball(4, 1), [0.3, 0.2, np.float32(0.1), 0])})
    path = write(tmp_path / "extract.hdf5", p, MassTable=[0.1, 0, 0, 0, 0, 0])
    assert files.read(path)["mass"].tolist() == [0.3, 0.2, 0.1, 0.1]


def test_neutrinos_join_no_halo(cli):
    cold = halo_in_box(0.678)
    alone, _ = run(cli, "fof", files.write_swift(cli.folder / "cold.hdf5", cold))
    hot = np.concatenate([cold, records({6: (ball(300, 1), 0.1)})])
    found, notices = run(cli, "fof", files.write_swift(cli.folder / "hot.hdf5", hot))
    assert found["GroupLen"].tolist() == alone["GroupLen"].tolist() != []
    assert "neutrinos" in notices


@pytest.mark.parametrize(
    ("command", "ranks"), [("find", None), ("stream", None), pytest.param("find", 2, marks=pytest.mark.mpi)]
)
def test_wind_is_listed_with_the_stars_and_weighed_as_gas(cli, command, ranks):
    p = np.concatenate([halo_in_box(), records({4: (ball(16, 0.1), 0.5)})])
    path = write(cli.folder / "arepo.hdf5", p)
    with h5py.File(path, "r+") as file:
        file["PartType4/GFM_StellarFormationTime"] = np.repeat([-0.01, 0.2, 0], [5, 10, 1])
    found, _ = run(cli, command, path, ranks=ranks)
    for table in ["Group", "Subhalo"][: 1 + (command == "find")]:
        assert found[f"{table}LenType"][0, [0, 4]].tolist() == [0, 16]
        assert found[f"{table}MassType"][0, [0, 4]].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("settings", "holes"), [("bComove = 1", 2), ("bComove = 0\nbDoSinks = 1", 2), ("bComove = 0", 0)]
)
def test_tipsy_black_holes(tmp_path, settings, holes):
    p = files.particles({0: 3, 1: 4, 4: 5})
    data = bytearray(files.tipsy_bytes(p))
    np.frombuffer(data, ">f4")[-55:].reshape(5, 11)[[1, 3], 8] = -1
    (tmp_path / "run").write_bytes(data)
    (tmp_path / "run.param").write_text(settings)
    found = files.read(tmp_path / "run")
    assert found["id"][found["type"] == 5].tolist() == [8, 10][:holes]
    files.assert_same(np.sort(found, order="id"), p, ["pos", "mass"])


@pytest.mark.parametrize(
    ("positions", "box"),
    [
        (np.vstack([ball(50, 5, -150), ball(50, 5, 150)]), 0),
        (ball(100, 2, 0), 0),
        (boxes.lattice(12) - SIDE / 2, SIDE),
        (np.vstack([ball(100, 2), [[-0.01, 3, 3]]]), SIDE),
    ],
    ids=["far apart", "about the origin", "a centred box", "one astray"],
)
def test_a_box_that_an_isolated_run_never_used(cli, positions, box):
    path = write(cli.folder / "model.hdf5", records({1: (positions, 1)}), ComovingIntegrationOn=0)
    assert cli.json("info", path)["box"] == box


def tipsy_info(cli, **parameter_files):
    (cli.folder / "run.00128").write_bytes(files.tipsy_bytes(files.particles({1: 9}), time=0.25, softening=2**-10))
    for name, text in parameter_files.items():
        (cli.folder / f"{name}.param").write_text(text.replace("; ", "\n"))
    return cli.json("info", "run.00128")


@pytest.mark.parametrize(
    ("settings", "factor"),
    [
        ("bPhysicalSoft = 0", 1),
        ("bPhysicalSoft = 1; dSoftMax = 9", 4),
        ("bPhysicalSoft = 1; dSoftMax = 3", 3),
        (f"bPhysicalSoft = 1; bSoftMaxMul = 0; dSoftMax = {2**-9}", 2),
    ],
)
def test_tipsy_physical_softening(cli, settings, factor):
    assert tipsy_info(cli, run=f"bComove = 1; {settings}")["softening"] == factor * 2**-10


def test_the_parameters_of_another_run_are_not_used(cli):
    assert tipsy_info(cli, other="achOutName = disc; bPeriodic = 1; dPeriod = 7")["box"] == 0
    assert tipsy_info(cli, other="bPeriodic = 1; dPeriod = 7")["box"] == 7


def test_ordinary_parameter_files(cli):
    common = "achOutName = run (the name); bComove = 1 cosmological; dOmega0 = 0.3 // matter; dMsolUnit = 1.36e11; "
    info = tipsy_info(cli, first=common + "nSteps = 128", restart=common + "nSteps = 256; dLambda = 0")
    assert (info["cosmology"]["omega_matter"], info["units"]["length_in_cm"]) == pytest.approx((0.3, files.MPC_IN_CM))
    (cli.folder / "restart.param").write_text("achOutName = run\nbComove = 1\ndOmega0 = 0.25 + 0.05")
    assert "dOmega0 is '0.25 + 0.05', not a number" in files.refusal(cli.folder / "run.00128")
