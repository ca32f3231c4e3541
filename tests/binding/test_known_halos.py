"""`find` on mock halos, beside the truth that they were made from."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets

HOST, SUBHALO, SUB_SUBHALO, HOT_CLUMP, STREAM = range(5)


class Scene:
    def __init__(self, cli, *mock_options):
        self.cli = cli
        cli("mock", "-o", "scene.hdf5", "--force", *mock_options)
        with h5py.File(cli.folder / "scene.hdf5") as file:
            self.truth = {name: dataset[()] for name, dataset in file["Truth"].items()}

    def run(self, *options, command="find"):
        self.cli(command, "scene.hdf5", "-o", "found.hdf5", "--force", "--particles", *options)
        return datasets(self.cli.folder / "found.hdf5")

    def labels(self, found, row, column="Subhalo"):
        """Of the particles of one object."""
        place = found["Particles/ID"].astype(np.int64) - int(self.truth["FirstID"][row])
        return found[f"Particles/{column}"][(place >= 0) & (place < self.truth["Len"][row])]

    def subhalo_of(self, found, row):
        """The subhalo that has most of an object's particles, among those made mostly of them; else -1."""
        sizes = found["Subhalo/SubhaloLen"]
        shared = np.bincount(self.labels(found, row) + 1, minlength=len(sizes) + 1)[1:]
        shared[2 * shared <= sizes] = 0
        return shared.argmax() if shared.any() else -1


@pytest.fixture(scope="module")
def family(module_cli):
    return Scene(module_cli, "--model", "subhalos", "-n", 100_000)


def test_an_nfw_halo_of_a_million(cli):
    scene = Scene(cli, "--model", "nfw", "-n", 1_250_000)
    found, truth = scene.run(), scene.truth
    assert truth["Len"][0] == 1_000_000
    assert found["Group/GroupNsubs"][0] == 1
    assert found["Group/Group_M_Crit200"][0] == pytest.approx(truth["M_Crit200"][0], rel=0.002)
    assert found["Subhalo/SubhaloVmax"][0] == pytest.approx(truth["Vmax"][0], rel=0.0015)
    concentration = truth["R_Crit200"][0] / truth["ScaleRadius"][0]
    assert found["Subhalo/SubhaloConcentration"][0] == pytest.approx(concentration, rel=0.012)
    assert found["Subhalo/SubhaloAxisRatios"][0].min() > 0.98
    assert found["Subhalo/SubhaloSpinParameter"][0] < 0.002


@pytest.mark.parametrize(("model", "scale_factor"), [("nfw", 0.25), ("plummer", 0.5)])
def test_halos_at_high_redshift(cli, model, scale_factor):
    scene = Scene(cli, "--model", model, "-n", 50_000, "--scale-factor", scale_factor)
    found, truth = scene.run(), scene.truth
    assert found["Group/Group_M_Crit200"][0] == pytest.approx(truth["M_Crit200"][0], rel=0.02)
    assert found["Group/Group_R_Crit200"][0] == pytest.approx(truth["R_Crit200"][0], rel=0.01)
    assert found["Subhalo/SubhaloVmax"][0] == pytest.approx(truth["Vmax"][0], rel=0.02)


@pytest.mark.parametrize("options", [[], ["--density", "phase"], ["--noise-test", "bound"]], ids=" ".join)
def test_nested_subhalos_have_the_right_parents(family, options):
    found = family.run(*options)
    host, subhalo, inner = (family.subhalo_of(found, row) for row in (HOST, SUBHALO, SUB_SUBHALO))
    assert host == 0
    assert min(subhalo, inner) > 0
    assert found["Subhalo/SubhaloVmax"][subhalo] == pytest.approx(family.truth["Vmax"][SUBHALO], rel=0.05)
    assert found["Subhalo/SubhaloParentRank"][[subhalo, inner]].tolist() == [host, subhalo]


def test_a_hot_clump_is_a_peak_but_no_subhalo(family):
    found = family.run()
    first = family.truth["FirstID"][HOT_CLUMP]
    peaks = found["IsoDen/PeakID"][found["IsoDen/IsLeaf"] == 1]
    assert ((peaks >= first) & (peaks < first + family.truth["Len"][HOT_CLUMP])).any()
    assert (family.labels(found, HOT_CLUMP) <= 0).all()


def test_a_fast_stream_does_not_move_the_host(cli):
    objects = ["--object", "nfw count=20000 at=25,25,25", "--object", "stream count=2000 parent=0 velocity=0,0,20000"]
    scene = Scene(cli, "-n", 30_000, *objects)
    found, truth = scene.run(), scene.truth
    noise = 4 * truth["VelDisp"][HOST] / np.sqrt(truth["Len"][HOST])
    assert np.linalg.norm(found["Group/GroupVel"][0] - truth["Vel"][HOST]) > 3 * noise
    assert np.linalg.norm(found["Subhalo/SubhaloVel"][0] - truth["Vel"][HOST]) < noise
    assert (scene.labels(found, 1) != 0).all()


def test_no_particle_is_in_two_subhalos(family):
    found = family.run()
    assert len(np.unique(found["IDs/ID"])) == len(found["IDs/ID"])
    firsts, sizes = found["Subhalo/SubhaloOffsetType"].sum(axis=1), found["Subhalo/SubhaloLen"]
    for row, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
        assert set(found["IDs/ID"][first : first + size]) == set(
            found["Particles/ID"][found["Particles/Subhalo"] == row]
        )
    assert all(np.isfinite(values).all() for values in found.values())


def test_bound_groups_lose_the_stream(family):
    plain, bound = family.run(command="fof"), family.run("--bound", command="fof")
    assert (family.labels(plain, STREAM, "Group") == 0).mean() > 0.2
    assert (family.labels(bound, STREAM, "Group") != 0).all()
    kept = [(family.labels(found, HOST, "Group") == 0).sum() for found in (plain, bound)]
    assert kept[1] > 0.97 * kept[0]


def test_min_peak_leaves_only_the_central(family):
    assert family.run("--min-peak", 178)["Group/GroupNsubs"][0] >= 3
    assert family.run("--min-peak", 1e12)["Group/GroupNsubs"][0] == 1


def test_kiloparsecs_give_the_same_halos(cli):
    scene = Scene(cli, "-n", 40_000, "--scale-factor", 0.5)
    mpc = scene.run()
    with h5py.File(cli.folder / "scene.hdf5", "r+") as file:
        coordinates = file["PartType1"].pop("Coordinates")[()]
        file["PartType1/Coordinates"] = coordinates.astype(np.float64) * 1000
        file["Header"].attrs["BoxSize"] *= 1000
        settings = file["Parameters"].attrs
        for name, power in {"GravityConstantInternal": 1, "SofteningComovingClass0": 1, "Hubble": -1}.items():
            settings[name] *= 1000.0**power
        settings["UnitLength_in_cm"] /= 1000
    kpc = scene.run()
    assert len(mpc["Subhalo/SubhaloLen"]) > len(mpc["Group/GroupLen"])
    for name in filter(lambda name: name.startswith(("Group/", "Subhalo/")), mpc):
        is_length = name.endswith(("Pos", "CM", "Rad", "Spin")) or "_R_" in name or "HalfmassRad" in name
        np.testing.assert_allclose(
            kpc[name], mpc[name] * (1000 if is_length else 1), rtol=1e-4, atol=1e-5, err_msg=name
        )


def test_a_plummer_sphere_without_cosmology(cli):
    """G = M = a = 1, with speeds by the rejection method of Aarseth, Henon & Wielen."""
    random, count = np.random.default_rng(1), 20_000
    radii = (random.random(count) ** (-2 / 3) - 1) ** -0.5
    trials = random.random(20 * count)
    shares = trials[0.1 * random.random(20 * count) < trials**2 * (1 - trials**2) ** 3.5][:count]
    directions = random.normal(size=(2, count, 3))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    velocities = directions[1] * (shares * np.sqrt(2) * (1 + radii**2) ** -0.25)[:, None]
    np.save(cli.folder / "sphere.npy", np.hstack([directions[0] * radii[:, None], velocities]))
    options = ["--gravity", 1, "--particle-mass", 1 / count, "--link-length", 3, "--softening", 0.01]
    cli("find", "sphere.npy", "-o", "found.hdf5", *options)
    found = datasets(cli.folder / "found.hdf5")
    assert found["Subhalo/SubhaloMass"][0] == pytest.approx(1, rel=0.02)
    assert found["Subhalo/SubhaloVmax"][0] == pytest.approx((4 / 27) ** 0.25, rel=0.015)
    assert found["Subhalo/SubhaloHalfmassRad"][0] == pytest.approx(1.3048, rel=0.03)
    assert found["Subhalo/SubhaloVelDisp"][0] == pytest.approx(np.sqrt(np.pi / 32), rel=0.015)
    assert found["Group/Group_M_Crit200"][0] == 0
    assert all(np.isfinite(values).all() for values in found.values())


def test_the_gpu_gives_the_same_bits(cli, gpu):
    cli("mock", "-o", "scene.hdf5", "--model", "subhalos", "-n", 4000)
    options = ["--bound", "--noise-test", "bound", "--density", "phase", "--min-peak", 178, "--particles"]
    cli("find", "scene.hdf5", "-o", "cpu.hdf5", "--device", "cpu", *options)
    cli("find", "scene.hdf5", "-o", "gpu.hdf5", "--device", "cuda", *options, launcher=gpu)
    assert datasets(cli.folder / "cpu.hdf5")["Subhalo/SubhaloLen"].max() > 1000
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")
