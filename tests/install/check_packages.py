"""What scripts/package makes, on a machine that seems to lack its libraries. `scripts/test package` runs this file."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from types import SimpleNamespace

import isohalo
import numpy as np
import pytest
import ytree
from astropy import constants
from astropy.cosmology import FlatLambdaCDM
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from support import BUILD, EXAMPLE, ROOT, assert_same_catalogue, run_program

# What the manylinux standard expects of every system.
ALWAYS_THERE = re.compile(r"lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+|z)\.so")
FIND = "import isohalo, sys; isohalo.find(sys.argv[1], device=sys.argv[2]).save(sys.argv[3])"

# The run of examples/jaxpm_trees.py. With H0 = 100, astropy's units are those with h.
BOX, SIDE, UNIVERSE = 25, 64, FlatLambdaCDM(H0=100, Om0=0.3075)
# Runs that script unchanged, and keeps the last positions that it hands over.
WATCH_JAXPM = """import isohalo, numpy, runpy, sys
assert isohalo.__file__.startswith(sys.prefix), isohalo.__file__
class Watched(isohalo.Tracker):
    def step(self, positions, *others, **options):
        numpy.save("../positions.npy", positions)
        return super().step(positions, *others, **options)
isohalo.Tracker = Watched
runpy.run_path("jaxpm_trees.py", run_name="__main__")"""


def libraries_of(program):
    return {name: Path(path).resolve() for name, path in re.findall(r"(\S+) => (/\S+)", run_program("ldd", program))}


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # ccache hands over the ordinary build's GPU objects only if nvcc is told the same folders, MPI's among them.
    nvcc = re.search(r"nvcc .*", (BUILD / "compile_commands.json").read_text())
    folders = ";".join(re.findall(r"-isystem[= ](\S+)", nvcc[0] if nvcc else ""))
    options = f"{os.environ.get('CMAKE_ARGS', '')} -DCMAKE_CUDA_STANDARD_INCLUDE_DIRECTORIES={folders}"
    subprocess.run([ROOT / "scripts" / "package", folder], env={**os.environ, "CMAKE_ARGS": options}, check=True)
    return folder


@pytest.fixture(scope="module")
def bare():
    """What to put before a command to hide from it the libraries that the ordinary build links."""
    ours = re.compile("hdf5|mpi|cuda|hwy|fmt|toml|gomp|blosc|lzf|deflate")
    hidden = [path for name, path in libraries_of(BUILD / "isohalo").items() if ours.search(name)]
    line = ["bwrap", "--dev-bind", "/", "/", *(word for path in hidden for word in ("--ro-bind", "/dev/null", path))]
    failure = subprocess.run([*line, BUILD / "isohalo", "--version"], capture_output=True, text=True)
    assert "error while loading shared libraries" in failure.stderr
    return [*line, "env", "-u", "PYTHONPATH", "PATH=/absent"]


@pytest.fixture(scope="module")
def installed(dist, tmp_path_factory):
    """The programs of a fresh environment with the wheel."""
    folder = tmp_path_factory.mktemp("venv")
    run_program(sys.executable, "-m", "venv", "--without-pip", folder)
    (wheel,) = dist.glob("isohalo-*manylinux*.whl")
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    run_program(*pip, "install", "--only-binary", ":all:", "--no-compile", wheel)
    return folder / "bin"


@pytest.fixture(scope="module")
def unpacked(dist, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (archive,) = dist.glob("isohalo-*.tar.gz")
    with tarfile.open(archive) as file:
        file.extractall(folder, filter="data")
    (command,) = folder.glob("isohalo-*/bin/isohalo")
    return command


@pytest.fixture(scope="module")
def small(module_cli):
    """A snapshot for the interpreted GPU, with the ordinary build's catalogue."""
    module_cli("mock", "--model", "nfw", "-n", 2000, "-o", "small.hdf5")
    assert module_cli.json("find", "small.hdf5", "--device", "cpu", "-o", "expected.hdf5")["subhalos"] > 0
    return module_cli.folder / "small.hdf5", module_cli.folder / "expected.hdf5"


@pytest.mark.parametrize("way", ["wheel", "module", "archive"])
def test_find(way, backend, installed, unpacked, bare, small, cli):
    snapshot, expected = small
    if backend.device == "cpu":
        snapshot, expected = EXAMPLE, cli.folder / "expected.hdf5"
        cli("find", snapshot, "--device", "cpu", "-o", expected)
    found = cli.folder / "found.hdf5"
    options = ["find", snapshot, "--device", backend.device, "-o", found]
    lines = {
        "wheel": [installed / "isohalo", *options],
        "module": [installed / "python", "-c", FIND, snapshot, backend.device, found],
        "archive": [unpacked, *options],
    }
    run_program(*backend.launcher, *bare, *lines[way], cwd=cli.folder)
    assert_same_catalogue(found, expected)


def test_all_other_libraries_come_with_the_packages(installed, unpacked):
    package = next(installed.parent.glob("lib/*/site-packages/isohalo"))
    for program in (unpacked, package / "bin/isohalo", *package.glob("_core*.so")):
        own = {name: path for name, path in libraries_of(program).items() if not ALWAYS_THERE.match(name)}
        assert any("hdf5" in name for name in own)
        assert [name for name, path in own.items() if not path.is_relative_to(program.parents[2])] == []
        assert [name for name in own if re.match("lib(mpi|nccl)", name)] == []


def test_the_command_needs_no_environment_of_its_own(dist, tmp_path, bare):
    """As after `pip install --user`, where the package is not in Python's own folders."""
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile"]
    run_program(*pip, "--target", tmp_path, *dist.glob("*.whl"))
    assert "isohalo" in run_program(*bare, f"PYTHONPATH={tmp_path}", tmp_path / "bin/isohalo", "--version")


def test_plot_asks_the_python_that_holds_the_wheel(installed, bare, small, tmp_path):
    line = [*bare, installed / "isohalo", "plot", small[1], "-o", tmp_path / "picture.png"]
    assert str(installed / "python") in subprocess.run(line, capture_output=True, text=True).stderr


def test_several_ranks_are_refused(unpacked, mpirun, small, tmp_path):
    line = [*mpirun(2), unpacked, "find", small[0], "-o", tmp_path / "found.hdf5"]
    assert "this build has no MPI" in subprocess.run(line, capture_output=True, text=True).stderr
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def jaxpm(installed, tmp_path_factory):
    """A copy of the JaxPM example, run with nothing but the wheel and the example's requirements."""
    packages = Path(sys.prefix) / "jaxpm"
    if not (packages / "jaxpm").is_dir():
        pytest.skip("needs JaxPM, which `scripts/test package` installs")
    folder = tmp_path_factory.mktemp("jaxpm") / "run"
    folder.mkdir()
    shutil.copy(ROOT / "examples/jaxpm_trees.py", folder)
    environment = {**os.environ, "PYTHONPATH": str(packages), "CUDA_VISIBLE_DEVICES": ""}
    printed = run_program(installed / "python", "-c", WATCH_JAXPM, "trees", cwd=folder, env=environment)
    positions = np.load(folder.with_name("positions.npy")).astype(float) % BOX
    return SimpleNamespace(
        folder=folder, printed=printed, positions=positions, history=isohalo.History(folder / "trees")
    )


def heaviest(catalogue, count):
    return np.argsort(-catalogue["SubhaloMass"])[:count]


def test_jaxpm_reports_its_frames_and_writes_no_snapshot(jaxpm):
    history = jaxpm.history
    frames = re.findall(r"frame +(\d+): a = \S+, +(\d+) groups, +(\d+) subhalos", jaxpm.printed)
    assert len(frames) > 20 and history.times[-1] == 1
    assert np.array(frames, int).tolist() == [
        [number, history[i].group_count, history[i].subhalo_count] for i, number in enumerate(history.numbers)
    ]
    masses = np.array(re.findall(r"(\S+) Msun/h", jaxpm.printed), float)
    np.testing.assert_allclose(masses, 1e10 * history.track_of(heaviest(history[-1], 1)[0])["SubhaloMass"], 0.005)
    assert sorted(path.name for path in jaxpm.folder.iterdir()) == ["jaxpm_trees.py", "trees"]
    assert sorted(jaxpm.folder.rglob("*.hdf5")) == sorted(map(Path, history.paths))


def test_jaxpm_groups_are_those_of_scipy(jaxpm):
    last, tree = jaxpm.history[-1], cKDTree(jaxpm.positions, boxsize=BOX)
    pairs = tree.query_pairs(0.2 * BOX / SIDE, output_type="ndarray")
    _, labels = connected_components(
        coo_array((np.ones(len(pairs), bool), pairs.T), (SIDE**3, SIDE**3)), directed=False
    )
    expected = [np.flatnonzero(labels == label).tolist() for label in np.flatnonzero(np.bincount(labels) >= 32)]
    assert len(expected) > 100
    assert sorted(sorted(last.members(group).tolist()) for group in range(last.group_count)) == sorted(expected)
    density = UNIVERSE.Om0 * UNIVERSE.critical_density0.to_value("1e10 Msun / Mpc3")
    np.testing.assert_allclose(last["GroupMass"], density * (BOX / SIDE) ** 3 * last["GroupLen"], 1e-4)


def test_jaxpm_halos_move_as_their_velocities_say(jaxpm):
    """At early times too, where a wrong power of the scale factor would show."""
    history = jaxpm.history
    tracks = [history.track_of(row) for row in heaviest(history[-1], 30)]
    for earliest, latest in [(0.25, 0.5), (0.5, 1)]:
        ratios = []
        for track in tracks:
            a = np.sqrt(track.times[1:] * track.times[:-1])
            duration = np.diff(np.log(track.times)) / UNIVERSE.H(1 / a - 1).value
            moved = (np.diff(track["SubhaloCM"], axis=0) + BOX / 2) % BOX - BOX / 2
            velocity = (track["SubhaloVel"][1:] + track["SubhaloVel"][:-1]) / 2
            ratio = a / duration * np.sum(moved * velocity, 1) / np.sum(velocity**2, 1)
            ratios.extend(ratio[(a > earliest) & (a < latest) & np.isfinite(ratio)])
        assert len(ratios) > 100
        assert np.median(ratios) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("time", [0.5, 1])
def test_jaxpm_halos_are_bound_and_near_virial_equilibrium(jaxpm, time):
    frame = np.argmin(abs(jaxpm.history.times - time))
    halos, a = jaxpm.history[frame], jaxpm.history.times[frame]
    rows = heaviest(halos, 5)
    bound = np.bincount(halos["SubhaloGroupNr"], halos["SubhaloLen"])[:5] / halos["GroupLen"][:5]
    assert np.median(bound) > 0.7
    gravity = constants.G.to_value("Mpc km2 / (s2 Msun)") * 1e10
    circular = gravity * halos["SubhaloMass"][rows] / (a * halos["SubhaloHalfmassRad"][rows])
    # In equilibrium the mean square speed is about 0.4 G M over the half-mass radius, whatever the profile.
    assert np.median(3 * halos["SubhaloVelDisp"][rows] ** 2 / circular) == pytest.approx(0.4, abs=0.1)


def test_jaxpm_trees_grow_and_merge(jaxpm):
    history = jaxpm.history
    arbor = ytree.load(str(jaxpm.folder / "trees/out_0.list"))
    trees = {int(tree["halo_id"]): tree for tree in arbor if tree["redshift"] == 0}
    assert len(trees) == history[-1].subhalo_count
    for row in heaviest(history[-1], 3):
        track, tree = history.track_of(row), trees[row]
        assert len(track.frames) >= 20 and not track.is_orphan.any()
        assert track["SubhaloMass"][-1] > 10 * track["SubhaloMass"][0]
        assert any(len(list(node.ancestors)) > 1 for node in tree["prog"])
