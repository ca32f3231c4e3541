"""Periodic boxes that are not cubes: against a cube that they are tiled from, and against SciPy."""

import shutil

import h5py
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from support import assert_same_catalogue, datasets

CPU = ["--device", "cpu"]
COPIES = 6
POSITIONS = ("Pos", "CM")
# Rows and places in the file, which differ between the copies.
BOOKKEEPING = ("Offset", "FirstSub", "GroupNr", "GrNr", "Node", "TrackID")


def tile(source, target, counts=(1, 2, 3)):
    """ID n becomes 6 n + the copy's number, so that ties break as they did."""
    shutil.copyfile(source, target)
    with h5py.File(target, "r+") as file:
        header = file["Header"].attrs
        shifts = header["BoxSize"] * np.array(list(np.ndindex(counts)))
        header["BoxSize"] = header["BoxSize"] * np.array(counts)
        for name in ("NumPart_ThisFile", "NumPart_Total"):
            header[name] = COPIES * header[name]
        for group in (file[name] for name in file if name.startswith("PartType")):
            for name in list(group):
                values = group.pop(name)[()]
                copies = {
                    "Coordinates": lambda k, values=values: values + shifts[k],
                    "ParticleIDs": lambda k, values=values: COPIES * values + k,
                }.get(name, lambda _, values=values: values)
                group[name] = np.concatenate([copies(k) for k in range(COPIES)])
    return target


def members(found, table, copies):
    """Each row's members, as the IDs that they had before the tiling."""
    ids = found["IDs/ID"] // copies
    starts = np.cumsum(found["Group/GroupLen"]) - found["Group/GroupLen"]
    lengths = found[f"{table}/{table}Len"]
    if table == "Subhalo":
        group, before = found["Subhalo/SubhaloGroupNr"], np.cumsum(lengths) - lengths
        starts = starts[group] + before - before[found["Group/GroupFirstSub"][group]]
    return [frozenset(ids[start : start + length]) for start, length in zip(starts, lengths, strict=True)]


def assert_six_copies(tiled, cube, side):
    """Each row of the cube's catalogue is there six times, with its members and its properties."""
    for table in ("Group", "Subhalo"):
        row_of = {ids: row for row, ids in enumerate(members(cube, table, 1))}
        rows = np.array([row_of.get(ids, -1) for ids in members(tiled, table, COPIES)])
        np.testing.assert_array_equal(np.sort(rows), np.repeat(np.arange(len(row_of)), COPIES), table)
        for name in cube:
            if not name.startswith(f"{table}/") or any(word in name for word in BOOKKEEPING):
                continue
            ours, theirs = tiled[name], cube[name][rows]
            if name.endswith(POSITIONS):
                assert np.abs((ours - theirs + side / 2) % side - side / 2).max() < 1e-6 * side, name
            elif ours.dtype.kind == "f":
                size = np.abs(theirs).reshape(len(rows), -1).max(axis=1)
                assert (np.abs(ours - theirs).reshape(len(rows), -1).max(axis=1) <= 1e-4 * size).all(), name
            else:
                np.testing.assert_array_equal(ours // COPIES if "ID" in name else ours, theirs, name)


@pytest.fixture(scope="module")
def brick(module_cli, example):
    """The example tiled to 25 x 50 x 75, and its catalogue."""
    snapshot = tile(example, module_cli.folder / "brick.hdf5")
    module_cli("find", snapshot, *CPU, "-o", "brick_halos.hdf5")
    return snapshot, module_cli.folder / "brick_halos.hdf5"


def test_a_tiled_box_has_six_copies_of_each_halo(cli, example, brick):
    cli("find", example, *CPU, "-o", "cube.hdf5")
    found, cube = datasets(brick[1]), datasets(cli.folder / "cube.hdf5")
    assert_six_copies(found, cube, 25)
    assert np.count_nonzero(cube["Subhalo/SubhaloRankInGr"]) > 5
    centres, radii, sides = found["Group/GroupPos"], found["Group/Group_R_Mean200"][:, None], np.array([25, 50, 75])
    assert ((centres >= 0) & (centres < sides)).all()
    assert (np.minimum(centres, sides - centres) < radii)[:, :2].any(axis=0).all(), "no halo wraps round a short side"
    with h5py.File(brick[1]) as file:
        assert file["Header"].attrs["BoxSize"].tolist() == [25, 50, 75]


def test_so_it_has_with_gas_and_a_tree_for_each_group(cli, example):
    shutil.copyfile(example, cli.folder / "mixed.hdf5")
    with h5py.File(cli.folder / "mixed.hdf5", "r+") as file:
        for name in list(file["PartType1"]):
            values = file["PartType1"].pop(name)[:12000]
            file[f"PartType0/{name}"], file[f"PartType1/{name}"] = values[::4], np.delete(values, np.s_[::4], 0)
        header = file["Header"].attrs
        header["NumPart_ThisFile"] = header["NumPart_Total"] = [3000, 9000, 0, 0, 0, 0]
        header["MassTable"] = [1.0, 5.0, 0, 0, 0, 0]
    tile(cli.folder / "mixed.hdf5", cli.folder / "tiled.hdf5", (3, 1, 2))
    for name in ("mixed", "tiled"):
        cli("find", f"{name}.hdf5", *CPU, "--halo-tree", "groups", "--link-length", 0.17, "-o", f"{name}_halos.hdf5")
    cube = datasets(cli.folder / "mixed_halos.hdf5")
    assert cube["Subhalo/SubhaloLenType"][:, 0].sum() > 1000
    assert_six_copies(datasets(cli.folder / "tiled_halos.hdf5"), cube, 25)


@pytest.mark.mpi
def test_ranks_change_nothing_in_a_brick(cli, brick):
    summary = cli.json("find", brick[0], *CPU, "--threads", 1, "-o", "split.hdf5", ranks=3)
    assert summary["counts"]["bytes_sent"] > 0
    assert_same_catalogue(cli.folder / "split.hdf5", brick[1])


def test_pages_change_nothing_in_a_brick(cli, brick):
    assert cli.json("find", brick[0], *CPU, "--memory", "4MiB", "-o", "paged.hdf5")["counts"]["pages"] > 2
    assert_same_catalogue(cli.folder / "paged.hdf5", brick[1])


def test_a_gpu_changes_nothing_in_a_brick(cli, brick, gpu_once):
    cli("find", brick[0], "--device", "cuda", "-o", "gpu.hdf5", launcher=gpu_once)
    assert_same_catalogue(cli.folder / "gpu.hdf5", brick[1])


@pytest.mark.parametrize("is_copied", [True, False])
def test_the_sorted_snapshot_keeps_the_sides(cli, example, is_copied):
    np.save(cli.folder / "points.npy", datasets(example)["PartType1/Coordinates"])
    source = example if is_copied else "points.npy"
    cli("fof", source, *CPU, "--box", "25,26,27", "--sorted-snapshot", "sorted.hdf5", "-o", "first.hdf5")
    assert cli.json("info", "sorted.hdf5")["box"] == [25, 26, 27]
    cli("fof", "sorted.hdf5", *CPU, "-o", "second.hdf5")
    assert_same_catalogue(cli.folder / "first.hdf5", cli.folder / "second.hdf5")
    assert cli.json("mock", "--tile", 2, "sorted.hdf5", "-o", "twice.hdf5")["box"] == [50, 52, 54]


def test_tracks_in_a_tiled_series(cli, shared_data):
    frames = [shared_data / "box32" / "series" / f"snapshot_{number:03}.hdf5" for number in (9, 10, 11)]
    cli("track", *frames, *CPU, "-o", "cube")
    cli("track", *(tile(frame, cli.folder / frame.name) for frame in frames), *CPU, "-o", "brick")
    tiled, cube = (datasets(max((cli.folder / run).rglob("fof_subhalo_tab_011*"))) for run in ("brick", "cube"))
    assert_six_copies(tiled, cube, 25)
    cli("export", "brick", "--format", "consistent-trees", "-o", "trees")
    listed = max((cli.folder / "trees").glob("hlist*"))
    names = [word.rpartition("(")[0] for word in listed.read_text().splitlines()[0][1:].split()]
    halos = dict(zip(names, np.loadtxt(listed).T, strict=True))
    positions = tiled["Subhalo/SubhaloPos"][halos["Orig_halo_ID"].astype(int)]
    np.testing.assert_allclose(np.column_stack([halos[axis] for axis in "xyz"]), positions, atol=1e-4)
    assert halos["Xoff"].max() < 1000, "a centre of mass was not wrapped"

    tile(frames[1], cli.folder / frames[1].name, (2, 1, 3))
    refused = cli("track", frames[0].name, frames[1].name, "-o", "mixed", code=2)
    assert "boxes of 25 x 50 x 75 and 50 x 25 x 75" in refused.stderr


# In the slab and the needle, a particle's neighbours lie farther off than half the short side.
@pytest.mark.parametrize(
    ("sides", "ranks"),
    [((7.3, 11.9, 3.1), None), ((0.3, 900, 0.4), None), pytest.param((60, 45, 0.1), 3, marks=pytest.mark.mpi)],
)
def test_groups_and_densities_are_scipys(cli, backend, sides, ranks):
    random, count = np.random.default_rng(4), 1000
    points, masses = random.random((count, 3)) * sides, random.uniform(1, 2, count)
    link = 0.7 * np.median(KDTree(points, boxsize=sides).query(points, 4)[0][:, -1])
    np.save(cli.folder / "points.npy", np.column_stack([points + sides * random.integers(-1, 2, (count, 3)), masses]))
    options = ["--box", ",".join(map(str, sides)), "--link-length", link, "--min-size", 1, "--n-kern", 8]
    line = ["find", "points.npy", "--device", backend.device, "--particles", "-o", "out.hdf5", *options]
    cli(*line, launcher=backend.launcher, ranks=ranks)
    found = datasets(cli.folder / "out.hdf5")

    tree = KDTree(points, boxsize=sides)
    groups, labels = connected_components(tree.sparse_distance_matrix(tree, link))
    assert groups == len(found["Group/GroupLen"]) == len(set(zip(labels, found["Particles/Group"], strict=True)))
    distances, neighbours = tree.query(points, 9)
    expected = masses[neighbours[:, 1:]].sum(axis=1) / (4 / 3 * np.pi * distances[:, -1] ** 3)
    np.testing.assert_allclose(found["Particles/Density"], expected, rtol=1e-5)
    assert len(KDTree(points).query_pairs(link)) < len(tree.query_pairs(link)), "no link crosses a face"


def test_a_lattice_at_the_linking_length_is_one_group(cli):
    np.save(cli.folder / "lattice.npy", 0.1 * np.array(list(np.ndindex(7, 301, 13))))
    line = ["fof", "lattice.npy", *CPU, "--box", "0.7,30.1,1.3", "--min-size", 1, "--force", "--link-length"]
    assert cli.json(*line, 0.1, "-o", "out.hdf5")["groups"] == 1
    assert cli.json(*line, 0.09999, "-o", "out.hdf5")["groups"] == 7 * 301 * 13


@pytest.mark.parametrize(("box", "cause"), [("1,2", "one side, or three"), ("1,0,2", "above 0"), ("1,2,x", "number")])
def test_bad_sides_are_refused(cli, example, box, cause):
    assert cause in cli("fof", example, "--box", box, code=2).stderr
