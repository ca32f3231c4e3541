"""Files that other codes wrote give the published facts and groups, and one run gives one answer in any format."""

import h5py
import numpy as np
import pytest
import snapshot_files as files
from snapshot_files import assert_same, read
from support import datasets

# Counts by type, the first position, the total mass and the box.
FACTS = {
    "dark.std": ({1: 32768}, (0.42394739, -0.39289579, 0.36700001), 1.0000007, 1),
    "model3_child_compact.tipsy": ({1: 20000, 4: 2000}, (-0.012085864, -0.041026674, -0.0043712361), 97.278090, 0),
    "test_g2_snap.1": ({0: 4039, 1: 4096, 4: 57}, (53.318974, 177.84364, 128.22311), 200.010839, 3000),
    "gadget_snapshot": ({0: 1000, 1: 10000, 2: 1000}, (3.6934362e-11, 7.4375596e-11, 2.5777075e-5), 0.22394168, 0),
    "dummy_glass_big_endian.dat": ({1: 4096}, (0, 0, 0), 4096, 100),
    "snapshot_004.hdf5": ({0: 32768, 1: 32768}, (2524.4272, 18178.094, 9965.4385), 1040812.37, 50000),
    "lambs.00200_subsamp_30K": (
        {1: 30000},
        (0.050259911, -0.054038722, 0.46079588),
        30000 * np.float32(1.004e-7).item(),
        1,
    ),
    "L50n32_ics": ({1: 32768}, (13.256163, 49989.070, 57.892513), 1071689.84, 50000),
    "reduced_snap_247.hdf5": ({0: 12515}, (398974.386640, 211664.992419, 629966.187993), 17424.2112, 1e6),
    "swift_test.hdf5": ({0: 100, 4: 1}, (0.098591361, 0.14226945, 0.10086707), 1.17618677, 1),
}


@pytest.mark.parametrize("name", FACTS)
def test_public_file(shared_data, cli, name):
    counts, first, mass, box = FACTS[name]
    found = read(shared_data / "public" / name)
    assert dict(zip(*np.unique(found["type"], return_counts=True), strict=True)) == counts
    np.testing.assert_allclose([*found["pos"][0], found["mass"].sum()], [*first, mass], rtol=1e-7)
    assert cli.json("info", shared_data / "public" / name)["box"] == box


@pytest.mark.parametrize(
    ("name", "particles", "unit", "per_h", "box"),
    [
        ("SimSpin_example_IllustrisTNG.hdf5", 2100, 1e-3, True, 75000),
        ("SimSpin_example_Magneticum.hdf5", 2100, 1e-3, True, 48000),
        ("SimSpin_example_Colibre.hdf5", 997, 1, False, 50),
        ("SimSpin_example_HorizonAGN.hdf5", 2100, 1e-3, False, 0),
        ("SimSpin_example_EAGLE.hdf5", 2100, 1, True, 67.77),
        ("swiftsimio_subset.hdf5", 1512, 1, False, 20),
        ("gizmo_h068.hdf5", 12000, 1e-3, True, 10000),
    ],
)
def test_public_extracts(shared_data, cli, name, particles, unit, per_h, box):
    info = cli.json("info", shared_data / "public" / name)
    assert (len(read(shared_data / "public" / name)), info["units"]["per_h"]) == (particles, per_h)
    assert (info["units"]["length_in_cm"] / files.MPC_IN_CM, info["box"]) == pytest.approx((unit, box), rel=2e-3)
    assert info["cosmology"]["comoving"]


def test_the_mass_that_gizmo_itself_gives(shared_data, cli, tmp_path):
    cli("find", shared_data / "public" / "gizmo_h068.hdf5", "-o", "out.hdf5")
    assert datasets(tmp_path / "out.hdf5")["Group/Group_M_Crit200"][0] == pytest.approx(822.4, rel=1e-3)


def test_public_ids_and_velocities(shared_data):
    found = read(shared_data / "public" / "test_g2_snap.0")
    assert (found["id"][0], found["id"][1994]) == (3859, 3845)
    np.testing.assert_allclose(found["vel"][0], np.array([53.009186, 9.4559155, -18.990490]) / np.sqrt(3.6), rtol=1e-6)
    assert sorted(read(shared_data / "public" / "gadget_snapshot")["id"]) == list(range(1, 12001))


@pytest.mark.parametrize(
    ("name", "length", "groups", "large", "largest"),
    [
        ("lambs.00200_subsamp_30K", 0.0064365959, 14377, 137, [605, 581, 524]),
        ("dark.std", 0.00625, 11142, 80, [4889, 1341, 910]),
        ("snapshot_004.hdf5", 312.5, 20484, 106, [777, 398, 331]),
    ],
)
def test_public_groups(shared_data, cli, tmp_path, name, length, groups, large, largest):
    summary = cli.json("fof", shared_data / "public" / name, "--min-size", 1, "-o", "out.hdf5")
    sizes = np.sort(datasets(tmp_path / "out.hdf5")["Group/GroupLenType"][:, 1])[::-1]
    assert summary["link_length"] == pytest.approx(length, rel=1e-6)
    assert (len(sizes), np.sum(sizes >= 20), sizes[:3].tolist()) == (groups, large, largest)


@pytest.mark.parametrize(
    ("boundary", "counts"),
    [(["--box", 65536], [27823, 14488, 9580, 396, 1]), (["--open"], [27824, 14497, 9600, 461, 2])],
)
def test_the_table_of_hfof(shared_data, cli, boundary, counts):
    line = ["fof", shared_data / "public" / "cosmo32768.dat", "--raw", "uint16", "--min-size", 1, "--force", *boundary]
    found = [cli.json(*line, "--link-length", 65536 * h)["groups"] for h in (0.001, 0.005, 0.01, 0.05, 0.1)]
    assert found == counts


def member_sets(ids, offsets, lengths):
    return {frozenset(ids[first : first + count].tolist()) for first, count in zip(offsets, lengths, strict=True)}


def members(catalogue, ids, table):
    return member_sets(ids, catalogue[f"{table}/{table}OffsetType"][:, 1], catalogue[f"{table}/{table}Len"])


@pytest.mark.parametrize(
    "name", ["multi.1.hdf5", *(f"format{form}_gadget{header}header" for form in "12" for header in "24")]
)
def test_every_form_of_box32_gives_the_groups_of_gadget4(shared_data, cli, tmp_path, name):
    path, original = shared_data / "box32" / "formats" / f"snap_z0_{name}", read(shared_data / "box32" / "snap_z0.hdf5")
    assert_same(read(path), original)
    cli("fof", path, "-o", "out.hdf5")
    ours = datasets(tmp_path / "out.hdf5")
    with h5py.File(shared_data / "box32" / "groups_z0.hdf5") as theirs:
        expected = members(theirs, original["id"], "Group")
    assert (
        member_sets(ours["IDs/ID"], np.cumsum(ours["Group/GroupLen"]) - ours["Group/GroupLen"], ours["Group/GroupLen"])
        == expected
    )


def as_swift(folder, p, a):
    h = 0.678
    p["pos"] /= h
    p["mass"] /= h
    return files.write_swift(folder / "swift.hdf5", p, a=a, box=(25 / h,) * 3, h=h, softening=0.026 / h)


def as_tipsy(folder, p, a):
    p["pos"] = p["pos"] / 25 - 0.5
    p["vel"] /= a * 100 * 25 / np.sqrt(8 * np.pi / 3)
    p["mass"] = 0.308 / len(p)
    (folder / "run.std").write_bytes(files.tipsy_bytes(p, pos="f8", time=a, softening=0.026 / 25))
    np.savetxt(folder / "run.std.iord", [len(p), *p["id"].tolist()], "%d")
    return folder / "run.std"


@pytest.mark.parametrize("convert", [as_swift, as_tipsy])
@pytest.mark.parametrize("number", ["004", "011"])
def test_the_same_particles_give_the_same_subhalos(shared_data, cli, tmp_path, convert, number):
    original = shared_data / "box32" / "series" / f"snapshot_{number}.hdf5"
    found = []
    for path in (original, convert(tmp_path, read(original).copy(), cli.json("info", original)["time"])):
        cli("find", path, "-o", "out.hdf5", "--force")
        catalogue = datasets(tmp_path / "out.hdf5")
        found.append(members(catalogue, catalogue["IDs/ID"], "Subhalo"))
    assert len(found[0]) > 50
    assert found[0] == found[1]
