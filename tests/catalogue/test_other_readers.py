"""The real yt, pynbody and illustris_python read the default output under its default name, and a set of files."""

import h5py
import numpy as np
import pytest
from support import datasets

# pynbody and yt remark on things in GADGET-4's own files too.
pytestmark = pytest.mark.filterwarnings("ignore")

CATALOGUE = "output/groups_007/fof_subhalo_tab_007"
SORTED = "output/snapdir_007/snap_007"


@pytest.fixture(scope="module", params=[1, 7], ids=["one file", "a set"])
def files(request):
    return request.param


@pytest.fixture(scope="module")
def run(module_cli, example, files):
    """A folder laid out as IllustrisTNG's are. The example is sorted by group already, so the input is shuffled."""
    folder = module_cli.folder / str(files)
    folder.mkdir()
    with h5py.File(example) as source, h5py.File(folder / "snapshot_007.hdf5", "w") as shuffled:
        for group in source:
            source.copy(group, shuffled)
        order = np.random.default_rng(7).permutation(32768)
        for dataset in shuffled["PartType1"].values():
            dataset[...] = dataset[()][order]
    for name in ("output/snapdir_007", "postprocessing/offsets"):
        (folder / name).mkdir(parents=True)
    exports = ["--sorted-snapshot", f"{SORTED}.0.hdf5", "--offsets", "postprocessing/offsets/offsets_007.hdf5"]
    output = ["-o", "output/groups_007/"] if files == 1 else ["-o", "output", "--files", files]
    module_cli("find", "snapshot_007.hdf5", *output, "--csv", "groups.csv", *exports, cwd=folder)
    module_cli("find", "snapshot_007.hdf5", "--particles", "-o", "ours.hdf5", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def ours(run):
    return datasets(run / "ours.hdf5")


def assert_members(ids, ours, table, row):
    expected = ours["Particles/ID"][ours[f"Particles/{table}"] == row]
    assert len(expected) >= 20
    assert sorted(np.asarray(ids).astype(np.uint64)) == sorted(expected)


def some_rows(ours, table):
    return (0, 1, 2, len(ours[f"{table}/{table}Len"]) - 1)


@pytest.mark.parametrize("table", ["Group", "Subhalo"])
def test_yt(run, ours, table):
    yt = pytest.importorskip("yt")
    data = yt.load(run / f"{CATALOGUE}.0.hdf5")
    everything = data.all_data()
    order = np.argsort(everything[table, "particle_identifier"].d)
    masses, positions = everything[table, "particle_mass"][order], everything[table, "particle_position"][order]
    np.testing.assert_allclose(masses.to("Msun/h").d, 1e10 * ours[f"{table}/{table}Mass"], rtol=1e-12)
    np.testing.assert_allclose(positions.to("Mpccm/h").d, ours[f"{table}/{table}Pos"], rtol=1e-12)
    for row in some_rows(ours, table):
        assert_members(data.halo(table, row)[table, "member_ids"].d, ours, table, row)


@pytest.mark.parametrize("table", ["Group", "Subhalo"])
def test_pynbody(run, files, ours, table):
    pynbody = pytest.importorskip("pynbody")
    ending = ".0.hdf5" if files == 1 else ""
    snapshot = pynbody.load(run / (SORTED + ending))
    halos = snapshot.halos(filename=run / (CATALOGUE + ending), subhalos=table == "Subhalo")
    assert len(halos) == len(ours[f"{table}/{table}Len"])
    properties = halos.get_properties_all_halos(with_units=False)
    for name in (f"{table}Mass", f"{table}Pos"):
        np.testing.assert_array_equal(properties[name], ours[f"{table}/{name}"])
    for row in some_rows(ours, table):
        assert_members(halos[row]["iord"], ours, table, row)
        assert float(halos[row]["mass"].sum()) == pytest.approx(ours[f"{table}/{table}Mass"][row], rel=1e-5)


@pytest.mark.parametrize("table", ["Group", "Subhalo"])
def test_illustris_python(run, files, ours, table):
    illustris = pytest.importorskip("illustris_python")
    base = str(run / "output")
    load_table, load_members, keyword = {
        "Group": (illustris.groupcat.loadHalos, illustris.snapshot.loadHalo, "haloID"),
        "Subhalo": (illustris.groupcat.loadSubhalos, illustris.snapshot.loadSubhalo, "subhaloID"),
    }[table]
    names = [f"{table}Mass", f"{table}Pos"]
    loaded = load_table(base, 7, fields=names)
    for name in names:
        np.testing.assert_array_equal(loaded[name], ours[f"{table}/{name}"])
    if files > 1:
        everything = illustris.groupcat.load(base, 7)["halos" if table == "Group" else "subhalos"]
        for name in filter(lambda name: name.startswith(f"{table}/"), ours):
            np.testing.assert_array_equal(everything[name.split("/")[1]], ours[name])
    for row in some_rows(ours, table):
        assert_members(load_members(base, 7, row, "dm", fields=["ParticleIDs"]), ours, table, row)
        assert illustris.groupcat.loadSingle(base, 7, **{keyword: row})[names[0]] == ours[f"{table}/{names[0]}"][row]


def test_pandas(run, ours):
    pandas = pytest.importorskip("pandas")
    table = pandas.read_csv(run / "groups.csv", index_col="GroupNr", float_precision="round_trip")
    np.testing.assert_array_equal(table["GroupMass"], ours["Group/GroupMass"])
    np.testing.assert_array_equal(table[["GroupPos_x", "GroupPos_y", "GroupPos_z"]], ours["Group/GroupPos"])
