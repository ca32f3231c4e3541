"""The finder with gas and stars: beside GADGET-4's run, with a planted galaxy, and beside sums in NumPy."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets

AS_GADGET = ["--min-size-of", "all", "--attach-within", 6]
GAS, DARK, STARS = 0, 1, 4
GRAVITY = 43.0


def run(cli, job, snapshot, *options, output="found.hdf5", device="cpu", **keywords):
    summary = cli.json(job, snapshot, "--device", device, "--force", "-o", output, *options, **keywords)
    with h5py.File(cli.folder / output) as file:
        parameters = dict(file["Parameters"].attrs)
    return datasets(cli.folder / output) | {"parameters": parameters, "counts": summary["counts"]}


@pytest.fixture(scope="module")
def hydro(shared_data):
    """GADGET-4's catalogue, and each particle's type, rate, group and subhalo in it."""
    path, theirs = shared_data / "hydro32" / "snap.hdf5", datasets(shared_data / "hydro32" / "groups.hdf5")
    with h5py.File(path) as file:
        counts = file["Header"].attrs["NumPart_Total"].astype(int)
        rate = np.pad(file["PartType0/StarFormationRate"][()], (0, counts[1:].sum()))
    labels = {}
    for table in ("Group", "Subhalo"):
        labels[table] = np.full(counts.sum(), -1)
        firsts = theirs[f"{table}/{table}OffsetType"] + np.cumsum(counts) - counts
        for (row, kind), length in np.ndenumerate(theirs[f"{table}/{table}LenType"]):
            labels[table][firsts[row, kind] : firsts[row, kind] + length] = row
    return SimpleNamespace(path=path, theirs=theirs, rate=rate, group=labels["Group"], subhalo=labels["Subhalo"])


@pytest.mark.parametrize("job", ["fof", "find"])
def test_the_groups_have_exactly_gadgets_members(cli, hydro, job):
    ours = run(cli, job, hydro.path, *AS_GADGET, "--particles")
    pairs = np.unique([hydro.group, ours["Particles/Group"]], axis=1)
    assert pairs[:, 0].tolist() == [-1, -1]
    assert pairs.shape[1] == 1 + 80 == 1 + len(ours["Group/GroupLen"])
    assert len(run(cli, job, hydro.path)["Group/GroupLen"]) == 47


def test_stream_has_the_same_groups(cli, hydro):
    ours = run(cli, "stream", hydro.path, *AS_GADGET, "--top", 80, "--cell", 0.2)
    np.testing.assert_array_equal(ours["IDs/ID"], run(cli, "fof", hydro.path, *AS_GADGET)["IDs/ID"])


def compare_galaxies(cli, hydro, *options):
    """Two subhalos match if each has over half of the other's particles."""
    ours = run(cli, "find", hydro.path, *AS_GADGET, "--satellites", "saddle", "--particles", *options)
    labels, lengths = ours["Particles/Subhalo"], ours["Subhalo/SubhaloLen"]
    theirs = hydro.theirs["Subhalo/SubhaloMassType"]
    galaxies, pairs = np.flatnonzero(theirs[:, STARS] > 0), []
    for row in galaxies:
        shared = np.bincount(labels[hydro.subhalo == row] + 1, minlength=2)[1:]
        if 2 * shared.max() > max(hydro.theirs["Subhalo/SubhaloLen"][row], lengths[shared.argmax()]):
            pairs.append((row, shared.argmax()))
    rows, our_rows = np.transpose(pairs)
    masses = ours["Subhalo/SubhaloMassType"][our_rows]
    rates, their_rates = np.bincount(labels + 1, hydro.rate)[1:][our_rows], hydro.theirs["Subhalo/SubhaloSFR"][rows]
    satellite = hydro.theirs["Subhalo/SubhaloRankInGr"][rows] > 0
    figures = SimpleNamespace(
        galaxies=len(galaxies),
        matched=len(rows),
        satellites=satellite.sum(),
        stars=np.median(abs(masses[:, STARS] / theirs[rows, STARS] - 1)),
        rates=np.median(abs(rates[their_rates > 0] / their_rates[their_rates > 0] - 1)),
        gas=masses[satellite, GAS].sum() / theirs[rows[satellite], GAS].sum() - 1,
    )
    print(*options, figures)
    return figures


def test_the_galaxies_are_subfinds(cli, hydro):
    figures = compare_galaxies(cli, hydro)
    assert figures.galaxies == 57
    assert figures.matched >= 0.95 * 57
    assert figures.satellites >= 5
    assert figures.stars < 0.01
    assert figures.rates < 0.01
    assert abs(figures.gas) < 0.07
    assert compare_galaxies(cli, hydro, "--no-thermal").gas > figures.gas + 0.02


def test_stream_unbinds_groups_with_the_thermal_energy_as_fof_does(cli, hydro):
    full, cold = (run(cli, "fof", hydro.path, "--bound", *more) for more in ([], ["--no-thermal"]))
    assert full["Group/GroupLenType"][:10, GAS].sum() < cold["Group/GroupLenType"][:10, GAS].sum()
    ids = run(cli, "stream", hydro.path, "--bound", "--top", 10)["IDs/ID"]
    np.testing.assert_array_equal(ids, full["IDs/ID"][: full["Group/GroupLen"][:10].sum()])


@pytest.mark.mpi
@pytest.mark.parametrize("tree", ["auto", "whole"])
def test_ranks_and_pages_change_nothing(cli, hydro, tree):
    options = [*AS_GADGET, "--particles", "--halo-tree", tree]
    plain = run(cli, "find", hydro.path, *options, output="plain.hdf5")
    assert plain["parameters"]["HaloTree"] == {"auto": "groups"}.get(tree, tree)
    assert plain["parameters"]["PeakTypes"].tolist() == [DARK, STARS]
    assert run(cli, "find", hydro.path, *options, "--memory", "2MiB", ranks=3)["counts"]["pages"] > 1
    assert_same_catalogue(cli.folder / "found.hdf5", cli.folder / "plain.hdf5")


def plummer(random, count, mass, radius):
    """Positions and velocities in a Plummer sphere, out to four radii and under 0.8 of the escape speed."""
    share = random.uniform(0, 0.91, count)
    r = radius / np.sqrt(share ** (-2 / 3) - 1)
    directions = random.normal(size=(2, count, 3))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    escape = np.sqrt(2 * GRAVITY * mass / np.hypot(r, radius))
    return directions[0] * r[:, None], directions[1] * (escape * random.uniform(0.1, 0.8, count))[:, None]


def add_particles(file, kind, positions, velocities, mass):
    """Returns their IDs."""
    header = file["Header"].attrs
    counts, masses = header["NumPart_Total"].copy(), header["MassTable"].copy()
    ids = counts.sum() + 1 + np.arange(len(positions), dtype="u8")
    for name, values in {"Coordinates": positions, "Velocities": velocities, "ParticleIDs": ids}.items():
        path = f"PartType{kind}/{name}"
        before = file.pop(path)[()] if path in file else values[:0]
        file[path] = np.concatenate([before, values])
    counts[kind] += len(positions)
    masses[kind] = mass
    header.update(NumPart_Total=counts, NumPart_ThisFile=counts, MassTable=masses)
    return ids


def plant(cli, dark_count, star_share=0.186, name="scene.hdf5", turn=0.0):
    """2000 stars and some dark particles at half of R200c in an NFW host. Returns the stars' IDs."""
    cli("mock", "-n", 30_000, "--softening", 0.005, "--force", "-o", name, "--object", "nfw count=20000 at=25,25,25")
    random = np.random.default_rng(1)
    with h5py.File(cli.folder / name, "r+") as file:
        dark, radius, vmax = file["Header"].attrs["MassTable"][1], file["Truth/R_Crit200"][0], file["Truth/Vmax"][0]
        x, v = plummer(random, 2000 + dark_count, dark * (2000 * star_share + dark_count), 0.02 * radius)
        x += 25 + radius / 2 * np.array([np.cos(turn), np.sin(turn), 0])
        v += vmax * np.array([-np.sin(turn), np.cos(turn), 0])
        add_particles(file, DARK, x[2000:], v[2000:], dark)
        return add_particles(file, STARS, x[:2000], v[:2000], dark * star_share)


def stars_of_satellites(found):
    return found["Subhalo/SubhaloLenType"][found["Subhalo/SubhaloRankInGr"] > 0, STARS]


@pytest.mark.parametrize("dark_count", [10, 0])
def test_a_planted_galaxy_is_found_by_its_stars(cli, dark_count):
    plant(cli, dark_count)
    for options in ([], ["--satellites", "saddle"], ["--halo-tree", "whole"]):
        stars = stars_of_satellites(run(cli, "find", "scene.hdf5", *options))
        print(dark_count, *options, stars.max())
        assert np.count_nonzero(stars) == 1
        assert stars.max() >= 1950
    if dark_count == 0:
        dark_peaks = run(cli, "find", "scene.hdf5", "--peak-types", DARK)
        assert dark_peaks["parameters"]["HaloTree"] == "whole"
        assert stars_of_satellites(dark_peaks).sum() == 0


def test_track_follows_a_galaxy_without_dark_matter(cli):
    for frame in range(3):
        plant(cli, 0, name=f"snap_{frame}.hdf5", turn=0.5 * frame)
        with h5py.File(cli.folder / f"snap_{frame}.hdf5", "r+") as file:
            a = 0.98 + frame / 100
            file["Header"].attrs.update(Time=a, Redshift=1 / a - 1)
    cli("track", *sorted(cli.folder.glob("snap_*")), "--full-every", 5, "--device", "cpu", "-o", "trees")
    frames = [datasets(path) for path in sorted((cli.folder / "trees").glob("fof_subhalo_tab_*.hdf5"))]
    assert len(frames) == 3
    assert all(stars_of_satellites(frame).max() >= 1950 for frame in frames)
    assert (
        len({frame["Subhalo/SubhaloTrackID"][frame["Subhalo/SubhaloLenType"][:, STARS].argmax()] for frame in frames})
        == 1
    )


def test_heavy_particles_of_type_4_without_gas_are_no_stars(cli):
    plant(cli, 0, star_share=8)
    parameters = run(cli, "find", "scene.hdf5")["parameters"]
    assert (np.ravel(parameters["PeakTypes"]).tolist(), parameters["HaloTree"]) == ([DARK], "whole")
    refusal = cli("find", "scene.hdf5", "--peak-types", "0,5", "-o", "none.hdf5", code=2).stderr
    assert "scene.hdf5: no particle is of --peak-types 0,5; it has types 1,4" in refusal


SOFTENINGS = {GAS: 0.3, DARK: 0.1, STARS: 0.01}


def write_galaxy(path, each):
    """One galaxy, not cosmological, with `each` particles of a type. Half of the gas is hot enough to leave."""
    random = np.random.default_rng(each)
    with h5py.File(path, "w") as file:
        none = np.zeros(6, "u8")
        file.create_group("Header").attrs.update(
            NumPart_Total=none, MassTable=np.zeros(6), NumFilesPerSnapshot=1, Time=1.0, Redshift=0.0, BoxSize=50.0
        )
        parameters = file.create_group("Parameters").attrs
        parameters.update(ComovingIntegrationOn=0, GravityConstantInternal=GRAVITY)
        for number, (kind, softening) in enumerate(SOFTENINGS.items()):
            parameters.update({f"SofteningClassOfPartType{kind}": number, f"SofteningComovingClass{number}": softening})
            x, v = plummer(random, each, 3, 0.2)
            add_particles(file, kind, 25 + x, v / 2, 1 / each)
        heat = random.uniform(0, 100, each) + 5000 * (np.arange(each) % 2)
        file["PartType0/InternalEnergy"] = heat.astype("f4")
        x, v = (
            np.concatenate([file[f"PartType{k}/{name}"] for k in SOFTENINGS]) for name in ("Coordinates", "Velocities")
        )
    return x, v, np.pad(heat, (0, 2 * each)), np.repeat(list(SOFTENINGS.values()), each)


ONE_GALAXY = ["--link-length", 1, "--sigma", 100, "--satellites", "saddle", "--particles"]


@pytest.mark.parametrize(("each", "tolerance"), [(300, 1e-5), (900, 1e-3)], ids=["direct", "tree"])
def test_the_energies_are_those_of_a_plain_sum(cli, each, tolerance):
    x, v, heat, softening = write_galaxy(cli.folder / "galaxy.hdf5", each)
    found = run(cli, "find", "galaxy.hdf5", *ONE_GALAXY)
    assert found["parameters"]["SofteningType"][list(SOFTENINGS)].tolist() == list(SOFTENINGS.values())
    bound = found["Particles/Subhalo"] == 0

    def potentials(lengths):
        squares = ((x[:, None] - x[bound]) ** 2).sum(axis=2) + np.maximum(lengths[:, None], lengths[bound]) ** 2
        return -GRAVITY / each * ((squares**-0.5).sum(axis=1) - bound / lengths)

    potential, u = potentials(softening), v - v[bound].mean(axis=0)
    energy = (u**2).sum(axis=1) / 2 + potential
    np.testing.assert_array_equal(bound, energy + heat <= 0)
    assert (energy[~bound] < 0).sum() >= each // 2
    # The thermal energy sways neither the centre nor the order.
    listed = found["IDs/ID"][: bound.sum()] - 1
    assert (np.diff(energy[listed]) > 10 * tolerance * potential.min()).all()
    at_centre = np.linalg.norm(x - found["Subhalo/SubhaloPos"][0], axis=1).argmin()
    assert potential[at_centre] == pytest.approx(potential[bound].min(), rel=tolerance)

    def spin_parameter(depths):
        mass, spin = bound.sum() / each, np.linalg.norm(found["Subhalo/SubhaloSpin"][0])
        total = ((u**2).sum(axis=1) + depths)[bound].sum() / 2 / each
        return mass * spin * np.sqrt(abs(total)) / (GRAVITY * mass**2.5)

    ours = found["Subhalo/SubhaloSpinParameter"][0]
    assert ours == pytest.approx(spin_parameter(potential), rel=tolerance)
    assert ours != pytest.approx(spin_parameter(potentials(np.full(3 * each, SOFTENINGS[DARK]))), rel=0.02)


def test_the_gpu_gives_the_same_bits(cli, gpu):
    write_galaxy(cli.folder / "galaxy.hdf5", 420)
    run(cli, "find", "galaxy.hdf5", *ONE_GALAXY, output="cpu.hdf5")
    found = run(cli, "find", "galaxy.hdf5", *ONE_GALAXY, device="cuda", launcher=gpu)
    assert 1000 < found["Subhalo/SubhaloLen"][0] < found["Group/GroupLen"][0]
    assert_same_catalogue(cli.folder / "found.hdf5", cli.folder / "cpu.hdf5")
