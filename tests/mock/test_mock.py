"""What `isohalo mock` writes, measured with NumPy and held against its own truth and the analytic laws."""

import h5py
import numpy as np
import pytest
from scipy.spatial import cKDTree

GRAVITY = 43.009


class Written:
    def __init__(self, path):
        with h5py.File(path) as file:
            self.box = file["Header"].attrs["BoxSize"]
            self.a = file["Header"].attrs["Time"]
            self.mass = file["Header"].attrs["MassTable"][1]
            self.ids = file["PartType1/ParticleIDs"][:]
            self.positions = file["PartType1/Coordinates"][:].astype(float)
            self.velocities = file["PartType1/Velocities"][:] * np.sqrt(self.a)
            self.truth = {name: column[:] for name, column in file.get("Truth", {}).items()}
        self.hubble = 100 * np.sqrt(0.308 / self.a**3 + 0.692)

    def about(self, row):
        """Physical offsets and velocities of one object's particles."""
        first, count = int(self.truth["FirstID"][row]), int(self.truth["Len"][row])
        own = (self.ids >= first) & (self.ids < first + count)
        offsets = self.a * ((self.positions[own] - self.truth["Pos"][row] + self.box / 2) % self.box - self.box / 2)
        return offsets, self.velocities[own] - self.truth["Vel"][row] + self.hubble * offsets

    def radii(self, row):
        return np.linalg.norm(self.about(row)[0], axis=1)


@pytest.fixture
def mock(cli, tmp_path):
    def write(*arguments):
        cli("mock", *arguments, "-o", "mock.hdf5", "--force")
        return Written(tmp_path / "mock.hdf5")

    return write


@pytest.mark.parametrize("order", ["source", "id", "shuffled"])
def test_tiles_are_exact_copies(mock, example, order):
    source, tiles = Written(example), mock("--tile", 3, example, "--order", order)
    count = len(source.ids)
    assert (tiles.box, tiles.mass) == (3 * source.box, source.mass)
    by_id = np.argsort(tiles.ids)
    assert np.array_equal(tiles.ids[by_id], np.arange(1, 27 * count + 1))
    corners = source.box * np.array(list(np.ndindex(3, 3, 3)))
    copies = tiles.positions[by_id].reshape(27, count, 3) - corners[:, None]
    assert (copies == source.positions[np.argsort(source.ids)] % source.box).all()
    assert np.allclose(tiles.velocities[by_id][-count:], source.velocities[np.argsort(source.ids)], rtol=1e-7)
    assert np.array_equal(tiles.ids[:count], source.ids) == (order == "source")
    assert (np.diff(tiles.ids.astype(int)) == 1).all() == (order == "id")


def test_tiles_keep_the_description(cli, example):
    cli("mock", "--tile", 1, example, "-o", "copy.hdf5")
    source, copy = cli.json("info", example), cli.json("info", "copy.hdf5")
    for key in ("cosmology", "units", "softening", "box", "type_masses", "assumptions"):
        assert copy[key] == source[key]


@pytest.mark.parametrize("a", [1, 0.5])
@pytest.mark.parametrize("model", ["nfw", "plummer"])
def test_a_halo_follows_its_law_and_is_in_equilibrium(mock, model, a):
    halo = mock("--model", model, "-n", 125000, "--scale-factor", a)
    truth = {name: column[0] for name, column in halo.truth.items()}
    offsets, velocities = halo.about(0)
    order = np.argsort(np.linalg.norm(offsets, axis=1))
    r, speed2 = np.linalg.norm(offsets[order], axis=1), (velocities[order] ** 2).sum(axis=1)
    enclosed = halo.mass * np.arange(1, len(r) + 1)

    x = np.array([0.5, 1, 3, 10])
    law = np.log1p(x) - x / (1 + x) if model == "nfw" else x**3 / (1 + x * x) ** 1.5
    within = np.interp(x * a * truth["ScaleRadius"], r, enclosed)
    assert within / within[-1] == pytest.approx(law / law[-1], rel=0.04)
    assert within[-1] == pytest.approx(truth["M_Crit200"], rel=0.005)
    assert within[-1] == pytest.approx(100 * halo.hubble**2 * (a * truth["R_Crit200"]) ** 3 / GRAVITY, rel=0.005)
    assert np.sqrt(GRAVITY * enclosed / r)[100:].max() == pytest.approx(truth["Vmax"], rel=0.01)
    assert np.sqrt(speed2.mean() / 3) == pytest.approx(truth["VelDisp"], rel=0.01)

    # Jeans: the pressure at a radius bears the weight of all that lies outside it.
    pressure = np.cumsum((GRAVITY * enclosed / r**4)[::-1])[::-1]
    for shell in np.array_split(np.arange(1, len(r)), 8):
        needed = (pressure[shell] * (r[shell] ** 3 - r[shell - 1] ** 3)).sum()
        assert speed2[shell].sum() == pytest.approx(needed, rel=0.05)


def test_objects_stand_where_they_are_put(mock):
    host = "nfw count=5000 at=49.9,1,2 velocity=100,0,0"
    scene = mock("-n", 20000, "--object", host, "--object", "plummer count=800 parent=0 at=0.5,0,0 velocity=0,300,0")
    assert scene.truth["Pos"][1] == pytest.approx([0.4, 1, 2])
    assert scene.truth["Vel"][1] == pytest.approx([100, 300, 0])
    offsets, velocities = scene.about(1)
    assert np.abs(np.median(offsets, axis=0)).max() < 0.2 * scene.truth["ScaleRadius"][1]
    assert np.abs(velocities.mean(axis=0)).max() < 0.15 * scene.truth["VelDisp"][1]
    assert scene.mass * 20000 == pytest.approx(0.308 * 27.754 * 50**3, rel=1e-3)


def test_a_uniform_box_has_poisson_counts_and_follows_its_seed(mock):
    box = mock("--model", "uniform", "-n", 40960)
    counts = np.histogramdd(box.positions, bins=16, range=[(0, 50)] * 3)[0]
    assert counts.var() == pytest.approx(10, rel=0.1)
    assert np.array_equal(mock("--model", "uniform", "-n", 40960).positions, box.positions)
    assert not np.array_equal(mock("--model", "uniform", "-n", 40960, "--seed", 2).positions, box.positions)


def test_pairs_pass_through_each_other(mock):
    truth = mock("--model", "pairs", "-n", 32768).truth
    second = np.flatnonzero(truth["Parent"] >= 0)
    first = truth["Parent"][second]
    assert (len(second), len(truth["Parent"])) == (4, 12)
    assert np.array_equal(truth["Pos"][first], truth["Pos"][second])
    assert (np.linalg.norm(truth["Vel"][first] - truth["Vel"][second], axis=1) >= 4 * truth["VelDisp"][first]).all()


def test_a_series_has_an_orbit_a_passage_a_merger_and_a_birth(cli, tmp_path):
    cli("mock", "--model", "orbits", "--frames", 9, "-n", 30000, "-o", "series")
    frames = [Written(tmp_path / f"series/snapshot_{frame:03}.hdf5") for frame in range(9)]
    host, orbiting, plunging, merging, born = 0, 1, 2, 5, 6

    def apart(row):
        return np.array([f.a * np.linalg.norm(f.truth["Pos"][row] - f.truth["Pos"][host]) for f in frames])

    assert apart(orbiting) == pytest.approx(apart(orbiting)[4], rel=0.05)
    assert apart(plunging)[4] == 0 < apart(plunging)[3] < apart(plunging)[0]
    assert [f.truth["Present"][merging] for f in frames] == [1] * 6 + [0] * 3
    assert [f.truth["Present"][born] for f in frames] == [0] * 2 + [1] * 7
    assert [np.median(f.radii(born)) < f.truth["Radius"][born] for f in frames] == [False] * 2 + [True] * 7
    assert np.median(frames[6].radii(merging)) > 1.5 * np.median(frames[5].radii(merging))


def test_the_default_has_a_halo_at_each_true_place(mock):
    scene = mock()
    near = cKDTree(scene.positions, boxsize=scene.box).query_ball_point(
        scene.truth["Pos"], scene.truth["Radius"], return_length=True
    )
    assert len(near) > 200
    assert (scene.truth["Parent"] >= 0).sum() > 5
    assert (near > 0.6 * scene.truth["Len"]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--model", "cube"], "--model is cube"),
        (["--tile", 2], "SNAPSHOT"),
        (["--object", "nfw count=10 colour=red"], "concentration=C"),
        (["--object", "nfw at=1,2"], "three numbers"),
        (["--object", "nfw parent=0"], "earlier object"),
        (["--object", "nfw count=11", "-n", 10], "10 particles"),
        (["--frames", 300], "scale factor"),
        (["--open"], "without --tile"),
    ],
)
def test_a_senseless_mock_is_refused(cli, tmp_path, arguments, cause):
    assert cause in cli("mock", *arguments, "-o", "out", code=2).stderr
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten_without_force(cli, tmp_path):
    (tmp_path / "kept").write_text("kept")
    assert "--force" in cli("mock", "-n", 100, "-o", "kept", code=2).stderr
    assert (tmp_path / "kept").read_text() == "kept"
