"""Tracks in a series that is made by hand, so that what becomes of each is known."""

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue
from tracked import contents, track

GRAVITY, DARK, BARYON, BOX = 43.0091, 0.1, 0.01, 20.0
OPTIONS = ["--link-length", 0.06, "--softening", 0.001, "--full-every", 2]
FRAMES = 5
NUMBERS = [10 + 2 * frame for frame in range(FRAMES)]


class Ball:
    """Particles with fixed IDs, well within their escape speed."""

    next_id = 1

    def __init__(self, count, radius, mass=None):
        random = np.random.default_rng(Ball.next_id)
        self.ids = Ball.next_id + np.arange(count, dtype="u8")
        Ball.next_id += 1000 * (1 + count // 1000)
        direction = random.normal(size=(count, 3))
        self.x = direction * radius * random.random((count, 1)) / np.linalg.norm(direction, axis=1, keepdims=True)
        self.v = random.normal(size=(count, 3)) * 0.2 * np.sqrt(GRAVITY * (mass or count * DARK) / radius)

    def at(self, position, velocity=(0, 0, 0), swelling=1.0, part=slice(None), ids=None):
        ids = self.ids[part] if ids is None else ids
        x = self.x[part] * swelling
        return ids, x + position, self.v[part] / swelling - 100 * x + velocity  # without the Hubble flow


HOST, GALAXY, LEFT, RIGHT = Ball(700, 0.3), Ball(120, 0.02), Ball(80, 0.015), Ball(50, 0.015)
GAS, STARS = Ball(60, 0.01, mass=12), Ball(30, 0.004, mass=3)
LOOSE, TORN, LATE, FLICKER = Ball(40, 0.03), Ball(40, 0.02), Ball(60, 0.015), Ball(40, 0.03)
TWIN, OTHER_TWIN, ESCORT = Ball(100, 0.03), Ball(90, 0.03), Ball(35, 0.02)
CENTRE = np.array([0.1, 5, 5])  # across a face of the box


def scattered(ball, about, size, seed, speed=3000.0):
    random = np.random.default_rng(seed)
    count = len(ball.ids)
    return ball.ids, about + random.uniform(-size, size, (count, 3)), random.normal(size=(count, 3)) * speed


def scene(frame):
    """By type, the IDs, positions and velocities of some balls. All satellites fall in at frame 1."""
    inside = frame > 0
    galaxy = (CENTRE + ([0.15, 0, 0] if inside else [2, 0, 0]), (0, 900, 0))
    left = (CENTRE + ([0, 0.15, 0] if inside else [0, 2, 0]), (0, 0, 900))
    right = left if frame >= 3 else (CENTRE + ([0, -0.15, 0] if inside else [0, -2, 0]), (900, 0, 0))
    twins = [10, 15, 15]
    dark = [
        HOST.at(CENTRE),
        GALAXY.at(*galaxy),
        LEFT.at(*left),
        RIGHT.at(*right),
        LOOSE.at([10, 10, 10], swelling=10 if frame == 2 else 1),
        TORN.at(CENTRE + [0, 0, 2]) if frame < 2 else scattered(TORN, CENTRE, 0.05, frame, speed=60),
        LATE.at(CENTRE + [0, 0, -0.15], (-900, 0, 0)) if frame >= 3 else scattered(LATE, [15, 5, 15], 2, frame),
        scattered(FLICKER, [5, 15, 5], 2, frame) if frame == 1 else FLICKER.at([5, 15, 5]),
        # The lighter twin is at rest in its group, since an escort moves against the heavier.
        TWIN.at(np.add(twins, [0.07 if inside else 2, 0, 0]), (0, 700, 0)),
        OTHER_TWIN.at(twins),
        ESCORT.at(np.add(twins, [-0.06 if inside else -2, 0, 0]), (0, -2000, 0)),
    ]
    gas, stars = [GAS.at(*galaxy)], [STARS.at(*galaxy)]
    if frame >= 2:  # ten cells are swallowed, ten turn into stars, and twenty split: half of them keep their ID
        split = np.r_[GAS.ids[20:30], GAS.ids[30:40] + 500]
        gas = [GAS.at(*galaxy, part=slice(20, None)), GAS.at(*galaxy, 0.9, slice(20, 40), split)]
        stars += [GAS.at(*galaxy, part=slice(10, 20)), STARS.at(*galaxy, 1.1, slice(0, 5), STARS.ids[:5] + 500)]
    return {0: gas, 1: dark, 4: stars}


def write(path, types, a):
    with h5py.File(path, "w") as file:
        counts = np.zeros(6, int)
        for kind, balls in types.items():
            ids, x, v = map(np.concatenate, zip(*balls, strict=True))
            counts[kind] = len(ids)
            for name, values in {"ParticleIDs": ids, "Coordinates": x % BOX, "Velocities": v / np.sqrt(a)}.items():
                file[f"PartType{kind}/{name}"] = values
        file.create_group("Header").attrs.update(
            NumPart_ThisFile=counts,
            NumPart_Total=counts,
            NumFilesPerSnapshot=1,
            MassTable=[BARYON, DARK, 0, 0, BARYON, 0],
            Time=a,
            Redshift=1 / a - 1,
            BoxSize=BOX,
            Omega0=0.3,
            OmegaLambda=0.7,
            HubbleParam=0.7,
            UnitLength_in_cm=3.085678e24,
            UnitMass_in_g=1.989e43,
            UnitVelocity_in_cm_per_s=1e5,
        )
    return path


@pytest.fixture(scope="module")
def series(module_cli):
    names = [module_cli.folder / f"snapshot_{number:03}.hdf5" for number in NUMBERS]
    return [write(name, scene(frame), 0.96 + 0.01 * frame) for frame, name in enumerate(names)]


@pytest.fixture(scope="module")
def frames(module_cli, series):
    frames, _ = track(module_cli, series, *OPTIONS)
    assert [frame.full for frame in frames] == [1, 0, 1, 0, 1]
    return frames


def life(frames, ball):
    """The ball's row in each frame, and its one track."""
    rows = [frame.row_of(ball.ids) for frame in frames]
    (track_id,) = {frame["TrackID"][row] for frame, row in zip(frames, rows, strict=True) if row >= 0}
    return rows, track_id


def test_a_track_without_a_group_is_carried_on(frames):
    rows, track_id = life(frames, LOOSE)
    assert [row >= 0 for row in rows] == [True, True, False, True, True]
    assert not np.isin(LOOSE.ids, frames[2].data["IDs/ID"]).any()
    orphan = frames[2].orphan(track_id)
    assert (orphan["DeathSnap"], orphan["GroupNr"], orphan["DescendantTrackID"]) == (-1, -1, -1)
    assert orphan["PeakMass"] == pytest.approx(40 * DARK)
    assert frames[1]["Descendant"][rows[1]] == -1
    assert frames[3]["BirthSnap"][rows[3]] == NUMBERS[0]


def test_a_dissolved_track_revives_as_a_central(frames):
    rows, track_id = life(frames, FLICKER)
    assert [row >= 0 for row in rows] == [True, False, True, True, True]
    assert frames[1].orphan(track_id)["DeathSnap"] == NUMBERS[1]
    assert track_id not in frames[2].data["Orphan/TrackID"]


def test_an_orphan_stays_at_its_most_bound_tracer(frames):
    rows, track_id = life(frames[:1], TORN)
    host_rows, host = life(frames, HOST)
    last = max(f for f, frame in enumerate(frames) if track_id in frame["TrackID"])
    assert last == 1
    (row,) = np.flatnonzero(frames[last]["TrackID"] == track_id)
    assert frames[last]["Descendant"][row] == host_rows[last + 1]
    tracer = frames[last]["IDMostbound"][row] - TORN.ids[0]
    for number in range(last + 1, FRAMES):
        orphan, (_, x, v) = frames[number].orphan(track_id), scene(number)[1][5]
        assert (orphan["DeathSnap"], orphan["DescendantTrackID"]) == (NUMBERS[last + 1], host)
        assert orphan["GroupNr"] == frames[number]["GroupNr"][host_rows[number]]
        np.testing.assert_allclose(orphan["Pos"], x[tracer] % BOX, atol=1e-7)
        np.testing.assert_allclose(orphan["Vel"], v[tracer], rtol=1e-6)


def test_satellites_that_coincide_merge_though_neither_is_nested_in_the_other(frames):
    (left_rows, left), (right_rows, right) = life(frames, LEFT), life(frames[:3], RIGHT)
    before, after = frames[2:4]
    for row in (left_rows[2], right_rows[2]):
        assert before["RankInGr"][row] > 0
        assert before["ParentRank"][row] == 0
        assert before["Descendant"][row] == left_rows[3]
    assert after.orphan(right)["DescendantTrackID"] == left
    assert np.isin(np.r_[LEFT.ids, RIGHT.ids], after.members[left_rows[3]]).all()


def test_a_satellite_that_was_never_alone_is_rolled_back_to_its_birth(frames):
    rows, _ = life(frames, LATE)
    assert [row >= 0 for row in rows] == [False, False, False, True, True]
    history = [frames[4][name][rows[4]] for name in ("BirthSnap", "InfallSnap", "InfallMass")]
    assert history == [NUMBERS[3], -1, 0]


def test_the_slower_of_two_near_equals_holds_the_other(frames):
    """The central has the rest of the group, so that neither is lost in the other. The heavier then comes first."""
    (rows, _), (other_rows, _) = life(frames, TWIN), life(frames, OTHER_TWIN)
    assert frames[1]["GroupNr"][rows[1]] == frames[1]["GroupNr"][other_rows[1]]
    assert [frames[1]["Len"][row] for row in (rows[1], other_rows[1])] == [100, 90]
    assert frames[1]["RankInGr"][rows[1]] == frames[1]["ParentRank"][rows[1]] == 0


def test_gas_and_stars_come_and_go_within_their_satellite(frames):
    rows, _ = life(frames, GALAXY)
    for number, (frame, row) in enumerate(zip(frames, rows, strict=True)):
        assert (frame["RankInGr"][row] > 0) == (number > 0)
        assert frame["LenType"][row].tolist() == [60, 120, 0, 0, 45 if number >= 2 else 30, 0]
    assert len(np.unique(frames[2].data["IDs/ID"])) == len(frames[2].data["IDs/ID"]) - 10


def test_the_first_frame_is_that_of_find(cli, series):
    """From the second frame on, the scene has satellites."""
    for satellites in ("grown", "saddle"):
        options = [*OPTIONS[:4], "--satellites", satellites]
        (frame,), _ = track(cli, series[3:4], *options, folder=satellites)
        assert frame["RankInGr"].max() >= 3
        cli("find", series[3], *options, "--halo-tree", "groups", "--device", "cpu", "--force", "-o", "find.hdf5")
        of_tracks = [f"Subhalo/Subhalo{name}" for name in ("TrackID", "Descendant", "Peak", "Birth", "Infall")]
        assert_same_catalogue(cli.folder / "find.hdf5", frame.path, [*of_tracks, "Orphan/"])


@pytest.mark.parametrize("more", [["--bound", "--min-size", 45], ["--halo-tree", "whole", "--particles"]], ids=str)
@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_ranks_and_pages_change_nothing(cli, series, ranks, more):
    frames, _ = track(cli, series, *OPTIONS, *more, folder="plain")
    life(frames, GALAXY)
    track(cli, series, *OPTIONS, *more, "--threads", 1, "--memory", "48KiB", ranks=ranks)
    assert contents(cli.folder / "trees") == contents(cli.folder / "plain")


def test_the_gpu_changes_nothing(cli, module_cli, gpu, series, frames):
    """One rank takes the short way where there is one part, so the other launcher has two."""
    ranks = 2 if "2" in gpu[-1:] else None
    track(cli, series, *OPTIONS, device="cuda", launcher=gpu, ranks=ranks)
    assert contents(cli.folder / "trees") == contents(module_cli.folder / "trees")


def test_dark_particles_may_not_share_an_id(cli):
    types = scene(0)
    types[1].append(LOOSE.at([15, 15, 15]))
    path = write(cli.folder / "snapshot_000.hdf5", types, 1)
    assert "snapshot_000.hdf5: tracking needs unique IDs for the dark matter" in cli("track", path, code=2).stderr
