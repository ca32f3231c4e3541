"""`isohalo export`: its links against History's and a plain search, and its files in the tools that they are for."""

import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import illustris_python as il
import isohalo
import made_run
import numpy as np
import pytest
import ytree
from scipy.integrate import quad
from support import ROOT, datasets, run_program
from tree_files import consistent_trees_links, gadget4_links, read_halos, sublink_links

OUTPUTS = {"gadget4": "trees.hdf5", "consistent-trees": "ctrees", "sublink": "."}


def export_all(cli, place):
    """`place` holds the tracked folder, `output`."""
    for kind, name in OUTPUTS.items():
        cli("export", "output", "--format", kind, "-o", name, cwd=place)
    return SimpleNamespace(place=place, history=isohalo.History(place / "output"))


@pytest.fixture(scope="module")
def made(module_cli, tmp_path_factory):
    return export_all(module_cli, made_run.write_run(tmp_path_factory.mktemp("made") / "output").parent)


@pytest.fixture(scope="module")
def box32(module_cli, tmp_path_factory, shared_data):
    place = tmp_path_factory.mktemp("box32")
    module_cli("track", *(shared_data / "box32/series").glob("snapshot_*"), "--device", "cpu", "-o", place / "output")
    return export_all(module_cli, place)


@pytest.fixture(params=["made", "box32"])
def run(request):
    return request.getfixturevalue(request.param)


def main_masses(history, row):
    return [history[frame]["SubhaloMass"][each] for frame, each in reversed(history.main_branch(row))]


def past_of(history, frame, row):
    return [(frame, row), *(node for f, r in history.all_progenitors(row, frame) for node in past_of(history, f, r))]


def test_the_exported_pointers_are_those_of_history(run):
    history = run.history
    expected = made_run.descendants_by_search(history)
    for links in (
        gadget4_links(run.place / "trees.hdf5", history.numbers),
        sublink_links(run.place, history.numbers),
        consistent_trees_links(run.place / "ctrees", history.numbers),
    ):
        assert {key: node.descendant for key, node in links.items()} == expected
        for (frame, row), node in links.items():
            assert node.descendant == history.descendant(row, frame)
            assert node.progenitors == history.all_progenitors(row, frame)
            assert node.progenitors[:1] == history.main_branch(row, frame)[-2:-1]
            assert node.central == (frame, row - history[frame]["SubhaloRankInGr"][row])
        assert max(len(node.progenitors) for node in links.values()) > 1


@pytest.mark.parametrize("read", [gadget4_links, sublink_links, consistent_trees_links])
def test_main_progenitors_keep_to_the_track_and_bridge_gaps(made, read):
    name = {gadget4_links: "trees.hdf5", sublink_links: ".", consistent_trees_links: "ctrees"}[read]
    links = read(made.place / name, made.history.numbers)

    def node(frame, track):
        return frame, made_run.tracks_in(frame).index(track)

    assert links[node(4, 2)].progenitors == [node(1, 2), node(1, 5)]
    assert links[node(4, 0)].progenitors == [node(3, 0), node(1, 3), node(1, 6)]
    assert links[node(5, 0)].progenitors == [node(4, 0), node(4, 1)], "the heavier one is on another track"
    assert links[node(1, 4)].descendant is None


def test_ytree_walks_the_gadget4_trees(run):
    history, arbor = run.history, ytree.load(str(run.place / "trees.hdf5"))
    arbor.set_selector("max_field_value", "TreeFirstDescendant")
    assert arbor.box_size.to("Mpc/h").value == pytest.approx(history[-1].header["BoxSize"])
    tree = arbor[0]
    np.testing.assert_allclose(tree["prog", "mass"].to("1e10*Msun/h").value, main_masses(history, 0), 1e-6)
    times = [history.times[frame] for frame, _ in reversed(history.main_branch(0))]
    np.testing.assert_allclose(1 / (1 + tree["prog", "redshift"].value), times, 1e-6)
    assert len(list(tree["tree"])) == len(past_of(history, len(history) - 1, 0)) > len(times)
    assert sum(len(list(each["forest"])) for each in arbor) == len(made_run.descendants_by_search(history))


@pytest.mark.parametrize("name", ["tree_0_0_0.dat", "locations.dat", "hlist_1.00000.list"])
def test_ytree_walks_the_consistent_trees(run, name):
    history, arbor = run.history, ytree.load(str(run.place / "ctrees" / name))
    arbor.set_selector("max_field_value", "mmp?")
    assert arbor.size == list(made_run.descendants_by_search(history).values()).count(None)
    for row in range(3):
        branch = [node for node in arbor[row]["prog"] if not node["phantom"]][::-1]
        assert [(node["Snap_num"], node["Orig_halo_ID"]) for node in branch] == [
            (history.numbers[frame], each) for frame, each in history.main_branch(row)
        ]
    root, last = arbor[0], history[-1]
    assert root["mass"].to("1e10*Msun/h").value == pytest.approx(last["Group_M_TopHat200"][0], 1e-6)
    assert root["virial_radius"].to("Mpc/h").value == pytest.approx(last["Group_R_TopHat200"][0], 1e-6)
    np.testing.assert_allclose(root["position"].to("Mpc/h").value, last["SubhaloPos"][0], 1e-6)


def test_illustris_python_loads_branches_and_counts_mergers(run):
    history, base, last = run.history, str(run.place / "output"), len(run.history) - 1
    counts = []
    for row in range(min(history[-1].subhalo_count, 12)):
        branch = il.sublink.loadTree(base, history.numbers[-1], row, ["SubhaloMass", "MassHistory"], onlyMPB=True)
        assert branch["SubhaloMass"].tolist() == main_masses(history, row)
        assert branch["MassHistory"][0] == pytest.approx(branch["SubhaloMass"].sum())
        tree = il.sublink.loadTree(base, history.numbers[-1], row)
        past = past_of(history, last, row)
        assert list(zip(tree["SnapNum"], tree["SubfindID"], strict=True)) == [(history.numbers[f], r) for f, r in past]
        spheres = [history[f]["Group_M_Crit200"][history[f]["SubhaloGroupNr"][r]] for f, r in past]
        assert tree["Group_M_Crit200"].tolist() == spheres
        counts.append(sum(len(history.all_progenitors(r, f)[1:]) for f, r in history.main_branch(row)))
        assert il.sublink.numMergers(tree, massPartType="dm") == counts[-1]
    assert max(counts) > 0
    frame, row = history.main_branch(0)[0]
    future = il.sublink.loadTree(base, history.numbers[frame], row, "SubhaloMass", onlyMDB=True)
    assert future.tolist() == main_masses(history, 0)


def test_halotools_makes_a_mock_by_vpeak(box32, tmp_path):
    folder = Path(sys.prefix) / "halotools"
    if not (folder / "halotools").is_dir():
        pytest.skip("needs halotools, which scripts/test installs")
    environment = {**os.environ, "PYTHONPATH": str(folder), "HOME": str(tmp_path), "PYTHONWARNINGS": "ignore"}
    script, hlist = Path(__file__).with_name("halotools_mock.py"), box32.place / "ctrees/hlist_1.00000.list"
    printed = run_program(sys.executable, script, hlist, 25, cwd=tmp_path, env=environment)
    galaxies = {name: np.array(values) for name, values in json.loads(printed.splitlines()[-1]).items()}
    history, last = box32.history, box32.history[-1]
    branches = [history.main_branch(row) for row in range(last.subhalo_count)]
    peaks = np.array([max(history[frame]["SubhaloVmax"][row] for frame, row in branch) for branch in branches])
    assert np.sum(peaks > 1.05 * last["SubhaloVmax"]) > 3
    np.testing.assert_allclose(galaxies["stellar_mass"], 10 * peaks**4, 1e-5)
    np.testing.assert_allclose(galaxies["x"], last["SubhaloPos"][:, 0], 1e-6)
    np.testing.assert_array_equal(galaxies["halo_upid"] >= 0, last["SubhaloRankInGr"] > 0)
    spheres = 1e10 * last["Group_M_TopHat200"][last["SubhaloGroupNr"]]
    np.testing.assert_allclose(galaxies["halo_mvir_host_halo"][spheres > 0], spheres[spheres > 0], 1e-6)


def halo(run, track, frame):
    halos = read_halos(run.place / "ctrees" / f"hlist_{made_run.TIMES[frame]:.5f}.list")
    (row,) = np.flatnonzero(halos["TrackID"] == track)
    return {name: values[row] for name, values in halos.items()}


def assert_has(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def years_between(a, b):
    return 9.7779e9 / made_run.H * quad(lambda x: 1 / x / np.sqrt(0.3 / x**3 + 0.7), a, b)[0]


def test_hosts_and_satellites_in_an_hlist(made):
    host, satellite, inner = (halo(made, track, 3) for track in (0, 1, 7))
    assert_has(host, pid=-1, upid=-1, Mvir=1.25 * 420e10, M200c=420e10, Xoff=5, Macc=1.25 * 420e10, Acc_Scale=0.7)
    assert_has(satellite, pid=host["id"], upid=host["id"], Mvir=40e10, M200c=0, desc_pid=-1, Jy=40e10 * 80)
    assert_has(inner, pid=satellite["id"], upid=host["id"], desc_pid=halo(made, 0, 4)["id"])
    for found in (host, satellite):
        assert found["Mvir"] / (4 / 3 * np.pi * found["Rvir"] ** 3) == pytest.approx(
            10 * made_run.virial_density(0.7), 1e-5
        )


def test_the_derived_columns(box32):
    halos, last = read_halos(box32.place / "ctrees/hlist_1.00000.list"), box32.history[-1]
    speed = np.sqrt(4.30092e-6 * halos["Mvir"] / halos["Rvir"])
    c, peaked = halos["Rvir"] / halos["Rs_Klypin"], halos["vmax"] > 1.01 * speed
    assert peaked.sum() > 20
    nfw = speed * np.sqrt(0.21622 * c / (np.log1p(c) - c / (1 + c)))
    np.testing.assert_allclose(nfw[peaked], halos["vmax"][peaked], 1e-4)
    bullock = 1000 * np.linalg.norm(last["SubhaloSpin"], axis=1) / (np.sqrt(2) * speed * halos["Rvir"])
    np.testing.assert_allclose(halos["Spin_Bullock"], bullock, 1e-4)
    listed = np.loadtxt(box32.place / "output/out_11.list")[:, 2:7].T
    np.testing.assert_allclose([halos[name] for name in ("Mvir", "vmax", "vrms", "Rvir", "rs")], listed, 1e-6)


def test_the_history_columns(made):
    vmax = made_run.vmax
    again = halo(made, 1, 3)
    assert_has(again, Mpeak=1.25 * 90e10, Mpeak_Scale=0.6, Vpeak=vmax(1, 2), Halfmass_Scale=0.4)
    assert_has(again, Macc=1.25 * 90e10, Vacc=vmax(1, 2), Acc_Scale=0.6)
    assert_has(again, First_Acc_Mvir=1.25 * 80e10, First_Acc_Vmax=vmax(1, 0), First_Acc_Scale=0.4)
    assert_has(again, Future_merger_MMP_ID=halo(made, 0, 3)["id"], Time_to_future_merger=years_between(0.7, 0.9) / 1e9)
    assert_has(halo(made, 7, 6), Acc_Scale=0.7, Macc=12e10, Mpeak=12e10, Time_to_future_merger=-1)
    assert_has(halo(made, 0, 4), scale_of_last_MM=0, num_prog=3)
    assert_has(halo(made, 0, 5), scale_of_last_MM=0.9, Mpeak_Scale=0.8, **{"Vmax@Mpeak": vmax(0, 4)})

    last, masses = halo(made, 0, 6), 1.25e10 * np.array(made_run.LIVES[0].masses)
    years = np.array([years_between(0.4, a) for a in made_run.TIMES])
    dynamical = 9.7779e11 / made_run.H / np.sqrt(4 / 3 * np.pi * made_run.GRAVITY * made_run.virial_density(1))
    spans = {"Inst": years[-1] - years[-2], "100Myr": 1e8, "1*Tdyn": dynamical, "2*Tdyn": 2 * dynamical}
    for name, span in spans.items():
        rate = (masses[-1] - np.interp(years[-1] - span, years, masses)) / span
        assert last[f"Acc_Rate_{name}"] == pytest.approx(rate, 1e-4)
    growth = masses[-1] - np.interp(2 / 3, made_run.TIMES, np.maximum.accumulate(masses))
    assert last["Acc_Rate_Mpeak"] == pytest.approx(growth / years_between(2 / 3, 1), 1e-2)
    assert_has(last, Halfmass_Scale=0.8)


def test_phantoms_fill_the_gaps(made, cli):
    halos = read_halos(made.place / "ctrees/tree_0_0_0.dat")
    assert sorted(halos["TrackID"][halos["phantom"] == 1]) == [2, 2, 3, 3, 5, 5, 6, 6]
    linked = halos["desc_id"] >= 0
    np.testing.assert_allclose(halos["desc_scale"][linked], halos["scale"][linked] + 0.1)
    assert_has(halo(made, 2, 3), phantom=1, pid=-1, Mvir=1.25 * 60e10, y=made_run.position(2, 3)[1], vx=7)
    assert_has(halo(made, 3, 3), phantom=1, Mvir=1.25 * 22e10)

    for path in made_run.write_run(cli.folder / "output").iterdir():
        with h5py.File(path, "r+") as file:
            del file["Orphan"]
    assert cli.json("export", "output", "--format", "consistent-trees", "-o", "ctrees")["phantoms"] == 2
    moved = [halo(SimpleNamespace(place=cli.folder), 2, frame)["x"] for frame in (2, 3)]
    assert moved == pytest.approx([19.9, 0.15], abs=1e-5)


def test_forests_join_trees_that_share_a_group(made):
    with h5py.File(made.place / "trees.hdf5") as file:
        pairs = set(zip(file["TreeHalos/SubhaloTrackID"][:], file["TreeHalos/TreeID"][:], strict=True))
        satellites = file["TreeHalos/TreeFirstHaloInFOFgroup"][:] != file["TreeHalos/TreeIndex"][:]
        np.testing.assert_array_equal(file["TreeHalos/Group_M_Crit200"][:] == 0, satellites)
    assert sorted(pairs) == list(enumerate([0, 0, 1, 0, 2, 1, 0, 0]))
    roots = [halo(made, track, frame)["id"] for track, frame in [(0, 6), (7, 6), (2, 6), (4, 1)]]
    assert np.loadtxt(made.place / "ctrees/forests.list").T.tolist() == [roots, [roots[0], roots[0], *roots[2:]]]


def test_lists_have_the_same_units_whatever_the_snapshots_had(made, cli):
    lengths = ("Pos", "CM", "VmaxRad", "HalfmassRad", "Spin", "R_TopHat200")
    for path in made_run.write_run(cli.folder / "output").iterdir():
        with h5py.File(path, "r+") as file:
            for name in datasets(path):
                if name.endswith(lengths):
                    file[name][...] = 1000 * file[name][()]
            file["Header"].attrs["BoxSize"] *= 1000
            for name, factor in {"UnitLength_in_cm": 1e-3, "Gravity": 1e3, "Hubble": 1e-3}.items():
                file["Parameters"].attrs[name] *= factor
    cli("export", "output", "--format", "consistent-trees", "-o", "ctrees")
    for path in (made.place / "ctrees").glob("hlist*"):
        found = read_halos(cli.folder / "ctrees" / path.name)
        for name, values in read_halos(path).items():
            np.testing.assert_allclose(found[name], values, 1e-5, 1e-6, err_msg=name)
    assert "ytree will take them for Mpc/h" in cli("export", "output", "--format", "gadget4").stderr


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("kind", OUTPUTS)
def test_output_is_replaced_only_by_force_and_only_when_whole(cli, kind):
    paths = sorted(made_run.write_run(cli.folder / "output").iterdir())
    (out := cli.folder / "out").mkdir()
    (out / "notes.txt").write_text("mine")
    line = ("export", "output", "--format", kind, "-o", "out")
    cli(*line)
    before = files_in(out)
    assert "give --force" in cli(*line, code=2).stderr
    full = cli(*line, "--force", launcher=["prlimit", "--fsize=3000"], code=1).stderr
    assert "cannot write out/" in full and "partial" not in full
    assert files_in(out) == before
    cli("export", "output", "--format", kind, "-o", "new", launcher=["prlimit", "--fsize=3000"], code=1)
    assert sorted(os.listdir(cli.folder)) == ["out", "output"]

    paths[-1].unlink()
    assert cli.json(*line, "--force")["frames"] == 6
    (cli.folder / "fresh").mkdir()
    cli("export", "output", "--format", kind, "-o", "fresh")
    assert files_in(out) == files_in(cli.folder / "fresh") | {"notes.txt": b"mine"}


def edit(name, change):
    def damage(path):
        with h5py.File(path, "r+") as file:
            values = change(file[name][()])
            del file[name]
            if values is not None:
                file[name] = values

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: os.truncate(path, 3000), "truncated"),
        (lambda path: shutil.copy(path.with_name("fof_subhalo_tab_012.0.hdf5"), path), "is not after"),
        (edit("Subhalo/SubhaloTrackID", lambda _: None), "was not written by track"),
        (edit("Subhalo/SubhaloTrackID", np.zeros_like), "track 0 twice"),
        (edit("Subhalo/SubhaloDescendant", lambda rows: rows + 50), "does not lead to"),
        (edit("Subhalo/SubhaloGroupNr", lambda rows: rows + 50), "out of range"),
        (edit("Subhalo/SubhaloPos", lambda values: values[1:]), "rows"),
        (edit("Subhalo/SubhaloPos", lambda values: values[:, :2]), "SubhaloPos"),
        (edit("Subhalo/SubhaloMass", lambda values: values * np.nan), "not finite"),
    ],
)
def test_a_damaged_frame_is_named(cli, damage, cause):
    damage(made_run.write_run(cli.folder / "output") / "fof_subhalo_tab_013.0.hdf5")
    for kind in OUTPUTS:
        message = cli("export", "output", "--format", kind, "-o", "out", code=2).stderr
        assert "fof_subhalo_tab_013.0.hdf5" in message and cause in message
        assert os.listdir(cli.folder) == ["output"]


def test_bad_usage(made, cli):
    folder = made.place / "output"
    assert "needs --format" in cli("export", folder, code=2).stderr
    assert "no folder with the catalogues" in cli("export", ".", "--format", "sublink", code=2).stderr
    assert "there is no folder" in cli("export", folder, "--format", "sublink", "-o", "a/b", code=2).stderr
    own = made.history.paths[2]
    assert "is the input" in cli("export", folder, "--format", "gadget4", "-o", own, "--force", code=2).stderr
    assert os.listdir(cli.folder) == []


def test_a_run_in_sets_is_exported_beside_its_offsets_and_extended(cli):
    cli("mock", "--model", "orbits", "--frames", 4, "-n", 12000, "-o", "series")
    snapshots = sorted((cli.folder / "series").iterdir())
    options = ["--device", "cpu", "--full-every", 1]
    in_sets = [*options, "-o", "output", "--files", 3, "--offsets", "postprocessing/offsets"]
    in_sets += ["--sorted-snapshot", "output"]
    cli("track", *snapshots[:3], *in_sets)
    plain = datasets(cli.folder / "postprocessing/offsets/offsets_002.hdf5")
    cli("export", "output", "--format", "sublink", "-o", "postprocessing")
    extended = datasets(cli.folder / "postprocessing/offsets/offsets_002.hdf5")
    for name, values in plain.items():
        np.testing.assert_array_equal(extended[name], values, err_msg=name, strict=True)
    assert cli.json("track", *snapshots, *in_sets)["counts"]["frames_resumed"] == 3
    cli("export", "output", "--format", "sublink", "--force")

    history, base = isohalo.History(cli.folder / "output"), str(cli.folder / "output")
    row = history[-1].subhalo_count - 1
    assert [path.parent.name for path in history.paths] == [f"groups_{number:03}" for number in range(4)]
    assert il.groupcat.loadSingle(base, 3, subhaloID=row)["SubhaloMass"] == history[-1]["SubhaloMass"][row]
    members = il.snapshot.loadSubhalo(base, 3, row, "dm", ["ParticleIDs"])
    np.testing.assert_array_equal(members, history[-1].subhalo_members(row))
    assert il.sublink.loadTree(base, 3, row, "SubhaloMass", onlyMPB=True).tolist() == main_masses(history, row)

    cli("track", *snapshots, *options, "-o", "single")
    for name in ("output", "single"):
        cli("export", name, "--format", "consistent-trees", "-o", f"of_{name}")
    assert files_in(cli.folder / "of_output") == files_in(cli.folder / "of_single")
    (cli.folder / "single/fof_subhalo_tab_003.0.hdf5").unlink()
    assert "003.0.hdf5: this frame is missing" in cli("export", "single", "--format", "gadget4", code=2).stderr
    (cli.folder / "output/groups_001/fof_subhalo_tab_001.2.hdf5").unlink()
    assert "001.2.hdf5: this part is missing" in cli("export", "output", "--format", "gadget4", code=2).stderr


def test_folders_of_the_first_release(cli):
    run_program("tar", "-xf", ROOT / "tests/release/0.1.0.tar.xz", cwd=cli.folder)
    assert "its run is unfinished" in cli("export", "half_done", "--format", "gadget4", code=2).stderr
    assert cli.json("export", "finished", "--format", "consistent-trees")["subhalos"] == 9

    cli("track", *(cli.folder / "series").iterdir(), "--full-every", 2, "--device", "cpu", "-o", "finished")
    assert "leave out Subhalo/SubhaloPeakMass" in cli("export", "finished", "--format", "sublink").stderr
    history = isohalo.History(cli.folder / "finished")
    links = sublink_links(cli.folder, history.numbers)
    assert {key: node.descendant for key, node in links.items()} == made_run.descendants_by_search(history)
    assert np.isnan(history.track(0)["SubhaloPeakMass"]).tolist() == [True, True, True, False, False]
