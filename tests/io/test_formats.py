"""Each format gives back the particles that were written, and what the file says of its run."""

import struct

import h5py
import numpy as np
import pytest
import snapshot_files as files
from snapshot_files import assert_same, read

MIXED = files.particles({0: 300, 1: 20000, 4: 50})
SMALL = files.particles({0: 30, 1: 200, 4: 5})
# The second part is empty, and only the last has stars.
PARTS = [SMALL[:200:2], SMALL[:0], np.concatenate([SMALL[1:200:2], SMALL[200:]])]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(("real", "ids", "types"), [("f4", "u4", None), ("f8", "u4", 6), ("f4", "u8", 5)])
def test_gadget_binary(tmp_path, order, labels, real, ids, types):
    (tmp_path / "snap").write_bytes(files.gadget_bytes(MIXED, order, labels, real, ids, types))
    assert_same(read(tmp_path / "snap"), MIXED)


@pytest.mark.parametrize("name", ["", "snap_007.2", "snap_007"])
@pytest.mark.parametrize("ending", ["", ".hdf5"])
def test_any_part_the_stem_or_the_folder_gives_the_whole_snapshot(tmp_path, cli, name, ending):
    for index, part in enumerate(PARTS):
        path = tmp_path / f"snap_007.{index}{ending}"
        if ending:
            files.write_hdf5(path, part, SMALL, 3)
        else:
            path.write_bytes(files.gadget_bytes(part, whole=SMALL, files=3))
    (tmp_path / "notes.txt").write_text("1 2 3\n")
    given = tmp_path / (name + ending if "." in name else name)
    assert_same(read(given), files.by_type(*PARTS))
    assert cli.json("info", given)["number"] == 7


@pytest.mark.parametrize("name", ["", "snap_0007.hdf5", "snap_0007.1.hdf5"])
def test_swift_virtual_file_and_its_parts_are_one_snapshot(tmp_path, name):
    files.write_virtual_swift(tmp_path, PARTS)
    assert_same(read(tmp_path / name), files.by_type(*PARTS))


@pytest.mark.parametrize("layout", ["user block", "external link", "external storage", "big-endian"])
def test_hdf5_rows_that_do_not_lie_plainly_in_their_file(tmp_path, layout):
    plain, path = files.write_hdf5(tmp_path / "plain", MIXED), tmp_path / "snap.hdf5"
    with h5py.File(plain) as source, h5py.File(path, "w", userblock_size=1024 * (layout == "user block")) as file:
        source.copy("Header", file)
        for name in (f"{group}/{name}" for group in source for name in source[group]):
            values = source[name][()]
            if layout == "external link":
                file[name] = h5py.ExternalLink("plain", name)
            elif layout == "external storage":
                file.create_dataset(name, data=values, external=str(tmp_path / name.replace("/", "_")))
            else:
                file[name] = values.astype(values.dtype.newbyteorder(">" if layout == "big-endian" else "="))
    assert_same(read(path), MIXED)


def test_velocities_become_peculiar(tmp_path):
    (tmp_path / "gadget").write_bytes(files.gadget_bytes(SMALL, a=0.25))
    (tmp_path / "tipsy").write_bytes(files.tipsy_bytes(SMALL, time=0.25))
    (tmp_path / "tipsy.param").write_text("bComove = 1\n")
    files.write_hdf5(tmp_path / "hdf5", SMALL, a=0.25)
    files.write_swift(tmp_path / "swift", SMALL, a=0.25)
    for name, factor in {"gadget": 0.5, "hdf5": 0.5, "tipsy": 0.25, "swift": 1}.items():
        np.testing.assert_array_equal(read(tmp_path / name)["vel"], factor * SMALL["vel"], err_msg=name)


@pytest.mark.parametrize(
    "header",
    [
        {"UnitLength_in_cm": 3.085678e21, "UnitMass_in_g": 1.989e43, "UnitVelocity_in_cm_per_s": 1e5},
        {"UnitLength_In_CGS": 3.085678e21 / 0.68, "UnitMass_In_CGS": 1.989e43 / 0.68, "UnitVelocity_In_CGS": 1e5},
    ],
    ids=["arepo", "gizmo"],
)
def test_stated_units_are_used_and_can_be_overridden(tmp_path, cli, header):
    path = files.write_hdf5(tmp_path / "snap.hdf5", SMALL, **header)
    info = cli.json("info", path)
    assert (info["units"]["gravity"], info["units"]["hubble_constant"]) == pytest.approx((43009, 0.1), rel=1e-4)
    assert not [sentence for sentence in info["assumptions"] if "unit" in sentence]
    info = cli.json("info", path, "--length-unit", "Mpc/h", "--box", 30, "--scale-factor", 0.5, "--softening", 0.1)
    assert (info["units"]["gravity"], info["units"]["hubble_constant"]) == pytest.approx((43.009, 100), rel=1e-4)
    assert (info["box"], info["cosmology"]["scale_factor"], info["softening"]) == (30, 0.5, 0.1)


@pytest.mark.parametrize(("scale", "unit"), [(1, "Mpc/h"), (1000, "kpc/h")])
def test_an_unstated_length_unit_follows_from_the_mass_and_is_announced(tmp_path, cli, scale, unit):
    side = (SMALL["mass"].sum() / (0.3 * 27.754)) ** (1 / 3)
    info = cli.json("info", files.write_hdf5(tmp_path / "snap.hdf5", SMALL, BoxSize=side * scale))
    assert info["units"]["length_in_cm"] == pytest.approx(files.MPC_IN_CM / scale)
    assert any(f"taken as {unit}, which fits" in sentence for sentence in info["assumptions"])


def test_half_precision_and_integer_coordinates_of_gadget4(tmp_path):
    path = files.write_hdf5(tmp_path / "snap.hdf5", files.particles({1: 2}))
    with h5py.File(path, "r+") as file:
        file.create_group("Config").attrs["OUTPUT_COORDINATES_AS_INTEGERS"] = ""
        del file["PartType1/Coordinates"], file["PartType1/Velocities"]
        file["PartType1/Coordinates"] = np.array([[0, 2**31, 2**30]] * 2, "u4")
        file["PartType1/Velocities"] = np.array([[1.5, -2, 300]] * 2, "f2")
    first = read(path)[0]
    assert (first["pos"].tolist(), first["vel"].tolist()) == ([0, 12.5, 6.25], [1.5, -2, 300])


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"order": "<"},
        {"order": "<", "pad": b""},
        {"order": "<", "pad": b"junk"},
        {"pos": "f8"},
        {"pos": "f8", "vel": "f8"},
        {"order": "<", "time": struct.unpack("<d", b"\0\0\0\xc0\0\0\xe0\x3f")[0]},  # starts as GADGET-4's files do
    ],
    ids=str,
)
def test_tipsy(tmp_path, layout):
    (tmp_path / "run.00128").write_bytes(files.tipsy_bytes(MIXED, **layout))
    found = read(tmp_path / "run.00128")
    assert_same(found, MIXED, ["type", "mass", "pos", "vel"])
    np.testing.assert_array_equal(found["id"], np.arange(len(MIXED)))


@pytest.mark.parametrize("form", ["text", ">i4", "<i4", ">i8"])
def test_tipsy_ids(tmp_path, form):
    (tmp_path / "run").write_bytes(files.tipsy_bytes(MIXED))
    if form == "text":
        np.savetxt(tmp_path / "run.iord", [len(MIXED), *MIXED["id"].tolist()], "%d")
    else:
        count = struct.pack(form[0] + "i", len(MIXED))
        (tmp_path / "run.iord").write_bytes(count + MIXED["id"].astype(form).tobytes())
    assert_same(read(tmp_path), MIXED)


def test_tipsy_parameters(tmp_path, cli):
    (tmp_path / "00128").mkdir()
    path = tmp_path / "00128" / "cosmo.00128"
    path.write_bytes(files.tipsy_bytes(SMALL, vel="f8"))
    (tmp_path / "other.param").write_text("achOutName = disc\nbComove = 0\n")
    (tmp_path / "mine.param").write_text(
        "achOutName = cosmo # as the snapshots\nbComove=1\nbPeriodic = 1\ndPeriod = 1.0\nbDoubleVel = 1\n"
        "dOmega0 = 0.3\ndLambda = 0.7\ndHubble0 = 2.894405\ndKpcUnit = 50000\ndMsolUnit = 1.69991e16\n#dOmega0 = 1\n"
    )
    assert_same(read(path), SMALL, ["pos", "vel"])
    info = cli.json("info", path)
    assert (info["box"], info["box_origin"], info["number"], info["cosmology"]["omega_matter"]) == (1, -0.5, 128, 0.3)
    # The mass unit is the critical density of h = 0.7 times (50 Mpc)^3.
    assert (info["cosmology"]["hubble_param"], info["units"]["gravity"]) == pytest.approx((0.7, 1), rel=1e-4)
    assert info["softening"] == pytest.approx(0.01)


def test_omega_from_unequal_masses_does_not_depend_on_their_order(tmp_path, cli):
    zoom = files.particles({1: 150000}, box=1)
    zoom["pos"] -= 0.5
    zoom["mass"] = np.where(np.arange(150000) < 140000, 0.05 / 140000, 0.25 / 10000)
    for order in (zoom, zoom[::-1]):
        (tmp_path / "zoom").write_bytes(files.tipsy_bytes(order))
        assert cli.json("info", "zoom")["cosmology"]["omega_matter"] == 0.3


DARK = files.particles({1: 20000})
MATRIX = np.column_stack([DARK["pos"], DARK["vel"], DARK["mass"]])


@pytest.mark.parametrize(
    ("array", "fields"),
    [
        (MATRIX, ["pos", "vel", "mass"]),
        (MATRIX[:, :3].astype(">f4"), ["pos"]),
        (np.asfortranarray(MATRIX[:, :6]), ["pos", "vel"]),
        (MATRIX[:, :3].T.copy(), ["pos"]),
        (MATRIX[:, [0, 1, 2, 6]].copy().T, ["pos", "mass"]),
    ],
)
def test_npy(tmp_path, array, fields):
    np.save(tmp_path / "points.npy", array)
    assert_same(read(tmp_path / "points.npy"), DARK, fields)


def test_npy_records_with_shuffled_types(tmp_path):
    shuffled = np.random.default_rng(2).permutation(MIXED)
    np.save(tmp_path / "points.npy", files.npy_records(shuffled))
    assert_same(read(tmp_path / "points.npy"), files.by_type(shuffled))


def test_raw(tmp_path):
    MATRIX[:, :3].astype("<f4").tofile(tmp_path / "xyz")
    MATRIX[:, ::-1].astype(">f8").tofile(tmp_path / "reversed")
    assert_same(read(tmp_path / "xyz", raw="float32"), DARK, ["pos"])
    assert_same(read(tmp_path / "reversed", "mass,-,-,-,z,y,x", ">f8"), DARK, ["pos", "mass"])
