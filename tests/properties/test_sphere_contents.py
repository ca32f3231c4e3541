"""What the spheres hold: masses by type, profiles and the summed properties, however the job is cut."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets
from zooms import hernquist, write_at_rest

BOX = 20.0
SPHERES = ["Crit200", "Crit500", "Mean200", "TopHat200", "Crit2500"]
EVERYTHING = ["--link-length", 0.06, "--properties", "spheres", "--profiles"]


def write_halos(path, count, equal=False, seed=None):
    """A triaxial cluster across the box's corner, and small halos whose spheres overlap it. `seed` shuffles them."""
    random = np.random.default_rng(3)
    sites = np.array([[0.3, 0, 0], [0, 1.3, 0], [0, -1.2, 0.7], [5, 5, 5], [-1, 0, -1.4]])

    def places(size):
        small = hernquist(random, size // 50 * len(sites), 0.01, 3) + sites.repeat(size // 50, axis=0)
        return np.vstack([hernquist(random, size, 0.2, 12) * [1, 0.7, 0.5], small])

    types = {}
    for kind, size in {0: count // 2, 1: count, 4: count // 8}.items():
        positions = places(size)
        types[kind] = positions, 5e3 / count * (1 if equal else (0.5 + random.random(len(positions))) / (1 + kind % 2))
    write_at_rest(path, BOX, types)
    with h5py.File(path, "r+") as file:
        for kind, (positions, _) in types.items():
            file[f"PartType{kind}/Velocities"][:] = random.normal(0, 100, positions.shape)
        gas, size = file["PartType0"], len(types[0][0])
        gas["InternalEnergy"] = 10 ** random.uniform(2, 4.5, size)
        gas["Density"] = 10 ** random.uniform(2, 5, size)
        gas["ElectronAbundance"] = random.uniform(0.5, 1.2, size)
        for kind in types if seed is not None else ():
            order = np.random.default_rng(seed).permutation(len(types[kind][0]))
            for dataset in file[f"PartType{kind}"].values():
                dataset[:] = dataset[:][order]
    return path


def particles_about(snapshot, centre):
    """The distances, masses and types as weighed, and the IDs."""
    columns = []
    with h5py.File(snapshot) as file:
        for kind in (0, 1, 4):
            group = file[f"PartType{kind}"]
            distances = np.linalg.norm((group["Coordinates"][:] - centre + BOX / 2) % BOX - BOX / 2, axis=1)
            is_wind = group["GFM_StellarFormationTime"][:] <= 0 if "GFM_StellarFormationTime" in group else False
            types = np.where(is_wind, 0, np.full(len(distances), kind))
            columns.append((distances, group["Masses"][:], types, group["ParticleIDs"][:]))
    return [np.concatenate(column) for column in zip(*columns, strict=True)]


@pytest.fixture(scope="module")
def halos(module_cli):
    snapshot = write_halos(module_cli.folder / "halos.hdf5", 12_000)
    summary = module_cli.json("find", snapshot, *EVERYTHING, "--device", "cpu", "-o", "plain.hdf5")
    return snapshot, module_cli.folder / "plain.hdf5", summary


@pytest.mark.parametrize(("equal", "wind"), [(False, False), (True, False), (False, True)])
def test_masses_by_type_and_profiles_are_those_of_all_particles(cli, equal, wind):
    snapshot = write_halos(cli.folder / "halos.hdf5", 4000, equal)
    if wind:
        with h5py.File(snapshot, "r+") as file:
            stars = file["PartType4"]
            stars["GFM_StellarFormationTime"] = np.where(np.arange(len(stars["Masses"])) % 3 == 0, -0.5, 0.5)
    summary = cli.json("find", snapshot, "--link-length", 0.06, "--profiles", "--device", "cpu", "-o", "out.hdf5")
    assert summary["groups"] >= 4
    assert summary["counts"]["sphere_particles_gathered"] == 0
    found = datasets(cli.folder / "out.hdf5")
    assert found["Group/Group_M_Crit2500"].min() > 0
    for row, centre in enumerate(found["Group/GroupPos"]):
        distances, masses, types, _ = particles_about(snapshot, centre)
        for name in SPHERES:
            by_type = found[f"Group/Group_MassType_{name}"][row]
            inside = distances <= found[f"Group/Group_R_{name}"][row]
            np.testing.assert_allclose(by_type, np.bincount(types[inside], masses[inside], 6), rtol=1e-12)
            assert by_type.sum() == pytest.approx(found[f"Group/Group_M_{name}"][row], rel=1e-12)
        radii = found["Group/Group_R_Crit200"][row] * np.logspace(-2, 0.3, 24)
        inside = distances <= radii[:, None]
        expected = {"Radii": radii, "Len": inside.sum(axis=1), "Mass": inside @ masses}
        expected |= {f"MassType{kind}": inside @ (masses * (types == kind)) for kind in (0, 1, 4)}
        expected["Density"] = np.diff(expected["Mass"], prepend=0) / np.diff(4 / 3 * np.pi * radii**3, prepend=0)
        for name, values in expected.items():
            np.testing.assert_allclose(found[f"Profile/{name}"][row], values, rtol=1e-9, atol=1e-6, err_msg=name)
        speeds = np.sqrt(43.02 * expected["Mass"] / radii)
        np.testing.assert_allclose(found["Profile/CircularVelocity"][row], speeds, rtol=1e-3)


def test_one_type_asks_the_parts_nothing_more(cli, example):
    usual = cli.json("find", example, "--device", "cpu", "-o", "usual.hdf5")["counts"]
    bare = cli.json("find", example, "--device", "cpu", "--properties", "none", "-o", "bare.hdf5")["counts"]
    assert usual["sphere_requests"] == bare["sphere_requests"]
    found = datasets(cli.folder / "usual.hdf5")
    assert found["Group/Group_M_Crit500"].max() > 0
    np.testing.assert_array_equal(found["Group/Group_MassType_Crit500"][:, 1], found["Group/Group_M_Crit500"])


def test_a_model_without_a_critical_density_has_profiles(cli):
    positions = hernquist(np.random.default_rng(4), 500, 1, 2)
    np.savetxt(cli.folder / "model.txt", positions, header="x y z")
    cli("find", "model.txt", "--link-length", 1, "--no-binding", "--profiles", "--device", "cpu", "-o", "out.hdf5")
    found = datasets(cli.folder / "out.hdf5")
    assert found["Group/Group_R_Crit200"][0] == 0
    radii = np.cbrt(found["Group/GroupLen"][0]) / 3 * np.logspace(-2, 0.3, 24)
    distances = np.linalg.norm(positions - found["Group/GroupPos"][0], axis=1)
    np.testing.assert_array_equal(found["Profile/Len"][0], (distances <= radii[:, None]).sum(axis=1))
    assert found["Profile/Len"][0, -1] == 500


def test_the_ellipsoid_finds_the_planted_shape(halos):
    found = datasets(halos[1])
    # The reduced tensor sees only the particles' directions, whose moments are rounder than the halo.
    squares = (np.random.default_rng(6).normal(size=(100_000, 3)) * [1, 0.7, 0.5]) ** 2
    moments = (squares / squares.sum(axis=1, keepdims=True)).mean(axis=0)
    for kind in ("", "Reduced", "DM", "DMReduced"):
        expected = np.sqrt(moments[1:] / moments[0]) if "Reduced" in kind else [0.7, 0.5]
        np.testing.assert_allclose(found[f"Group/Group_{kind}AxisRatios_Crit200"][0], expected, atol=0.04)
        assert found[f"Group/Group_{kind}MajorAxis_Crit200"][0, 0] > 0.99


def test_the_satellites_share_is_that_of_their_members(halos):
    snapshot, catalogue, _ = halos
    found = datasets(catalogue)
    lengths = found["Subhalo/SubhaloLen"][: found["Group/GroupNsubs"][0]]
    distances, masses, _, ids = particles_about(snapshot, found["Group/GroupPos"][0])
    is_satellite = np.isin(ids, found["IDs/ID"][lengths[0] : lengths.sum()])
    assert is_satellite.sum() > 100
    for name in SPHERES:
        inside = distances <= found[f"Group/Group_R_{name}"][0]
        expected = masses[inside & is_satellite].sum() / masses[inside].sum()
        assert found[f"Group/Group_SatelliteMassFraction_{name}"][0] == pytest.approx(expected, rel=1e-9)


def test_a_column_has_the_same_bits_when_it_is_chosen_alone(cli, halos):
    snapshot, catalogue, summary = halos
    names = ["Group_SpinParameter_Crit500", "Group_ComptonY_Crit2500"]
    options = ["--link-length", 0.06, "--properties", ",".join(names), "--device", "cpu", "-o", "few.hdf5"]
    counts = cli.json("find", snapshot, *options)["counts"]
    assert 0 < counts["sphere_particles_gathered"] < summary["counts"]["sphere_particles_gathered"]
    few, whole = datasets(cli.folder / "few.hdf5"), datasets(catalogue)
    for name in names:
        assert whole[f"Group/{name}"].min() > 0
        np.testing.assert_array_equal(few[f"Group/{name}"], whole[f"Group/{name}"])


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_pages_ranks_and_the_order_of_the_input_change_no_bit(cli, halos, ranks):
    shuffled = write_halos(cli.folder / "shuffled.hdf5", 12_000, seed=1)
    options = [*EVERYTHING, "--device", "cpu", "--threads", 1, "--memory", "512KiB", "-o", "paged.hdf5"]
    counts = cli.json("find", shuffled, *options, ranks=ranks)["counts"]
    assert counts["pages"] > 1
    assert_same_catalogue(cli.folder / "paged.hdf5", halos[1])


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_spheres_that_come_short_are_asked_for_again(cli, ranks):
    """Each galaxy's sphere holds the whole cluster, so a part has no room to answer all at once."""
    random = np.random.default_rng(7)
    galaxies = hernquist(random, 600, 0.0003, 2) + random.uniform(-0.1, 0.1, (12, 3)).repeat(50, axis=0)
    types = {1: (hernquist(random, 12_000, 0.15, 4), 0.75), 4: (galaxies, 0.03)}
    snapshot = write_at_rest(cli.folder / "cluster.hdf5", BOX, types)
    options = ["--types", 4, "--link-length", 0.002, "--properties", "Group_CentreOffset_Crit200", "--device", "cpu"]
    whole = cli.json("find", snapshot, *options, "-o", "whole.hdf5")["counts"]
    paged = cli.json("find", snapshot, *options, "--threads", 1, "--memory", "512KiB", "-o", "paged.hdf5", ranks=ranks)
    assert paged["counts"]["sphere_particles_gathered"] > whole["sphere_particles_gathered"] > 12 * 10_000
    assert_same_catalogue(cli.folder / "paged.hdf5", cli.folder / "whole.hdf5")


def test_the_gpu_gives_the_same_bits(cli, gpu):
    snapshot = write_halos(cli.folder / "halos.hdf5", 1600)
    cli("find", snapshot, *EVERYTHING, "--device", "cpu", "-o", "cpu.hdf5")
    cli("find", snapshot, *EVERYTHING, "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu)
    found = datasets(cli.folder / "gpu.hdf5")
    for name in ("GasTemperatureNoCore", "VirialRatio", "SatelliteMassFraction", "DMReducedAxisRatios"):
        assert found[f"Group/Group_{name}_Crit200"][0].min() > 0, name
    assert_same_catalogue(cli.folder / "gpu.hdf5", cli.folder / "cpu.hdf5")


def test_a_sphere_too_large_for_the_budget_is_refused_with_one_that_works(cli):
    random = np.random.default_rng(5)
    types = {1: (hernquist(random, 300_000, 0.15, 4), 0.03), 4: (hernquist(random, 50, 0.0003, 2), 0.03)}
    snapshot = write_at_rest(cli.folder / "cluster.hdf5", BOX, types)
    options = ["--types", 4, "--link-length", 0.002, "--properties", "Group_CentreOffset_Crit200", "--device", "cpu"]
    refused = cli("find", snapshot, *options, "--memory", "16MiB", "-o", "out.hdf5", code=None)
    assert refused.returncode != 0
    assert "spheres take 300050 particles" in refused.stderr
    budget = refused.stderr.split("give --memory ")[1].split("MiB")[0]
    counts = cli.json("find", snapshot, *options, "--memory", f"{budget}MiB", "-o", "out.hdf5")["counts"]
    assert counts["sphere_particles_gathered"] == 300_050
    assert counts["peak_bytes"] < int(budget) << 20
