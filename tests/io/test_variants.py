"""What other tools and builds make of a format is read too."""

import struct

import h5py
import numpy as np
import pytest
import snapshot_files as files
from snapshot_files import assert_same, read
from support import was_built_with

P = files.particles({0: 30, 1: 200, 4: 5})
PARENT = [500, 4000, 0, 0, 70, 0]


def replace(path, name, values=None, **keywords):
    with h5py.File(path, "r+") as file:
        del file[name]
        file.create_dataset(name, data=values, **keywords)


@pytest.mark.parametrize(
    "stale",
    [
        {"NumPart_ThisFile": PARENT},
        {"NumPart_Total": PARENT},
        {"NumPart_ThisFile": PARENT, "NumPart_Total": PARENT, "NumFilesPerSnapshot": 8, "OutputType": "VolumeSubset"},
    ],
    ids=["this file's", "the total", "both, and the files"],
)
def test_stale_counts_of_a_subset(cli, stale):
    path = files.write_hdf5(cli.folder / "subset.hdf5", P, **stale)
    assert_same(read(path), P)
    assert "claims 500 particles of type 0, but the file holds 30" in cli("fof", path, "--sorted-snapshot", "c").stderr
    assert_same(np.sort(read(cli.folder / "c"), order="id"), np.sort(P, order="id"))


def test_stale_totals_of_a_binary_subset(tmp_path):
    (tmp_path / "subset").write_bytes(files.gadget_bytes(P[::2], whole=P))
    assert_same(read(tmp_path / "subset"), P[::2])


@pytest.mark.parametrize("size", [4, 8])
def test_signed_ids_keep_their_bits(tmp_path, size):
    path = files.write_hdf5(tmp_path / "snap.hdf5", files.particles({1: 3}))
    ids = np.array([5, 2 ** (8 * size - 1) + 5, 2 ** (8 * size) - 1], f"u{size}")
    replace(path, "PartType1/ParticleIDs", ids.view(f"i{size}"))
    assert read(path)["id"].tolist() == ids.tolist()


@pytest.mark.parametrize("bits", [32, 64])
def test_integer_positions_of_gadget4(tmp_path, bits):
    p = files.particles({1: 2})
    steps = np.array([[0, 2 ** (bits - 1), 3 * 2 ** (bits - 2)]] * 2, f"u{bits // 8}")
    path = files.write_hdf5(tmp_path / "snap.hdf5", p)
    with h5py.File(path, "r+") as file:
        del file["PartType1/Coordinates"]
        file["PartType1/IntCoordinates"] = steps
    real = f"f{bits // 8}"
    data = files.gadget_bytes(p, labels=True, real=real, types=6)
    data = data.replace(b"POS ", b"IPOS").replace(p["pos"].astype(real).tobytes(), steps.tobytes())
    (tmp_path / "snap").write_bytes(data)
    for name in ("snap.hdf5", "snap"):
        assert read(tmp_path / name)["pos"].tolist() == [[0, 12.5, 18.75]] * 2


def test_a_second_header(tmp_path):
    data, marker = files.gadget_bytes(P), struct.pack("<I", 256)
    (tmp_path / "snap").write_bytes(data[:264] + marker + bytes(256) + marker + data[264:])
    assert_same(read(tmp_path / "snap"), P)


def test_the_high_word_of_lgadget(cli):
    """The parts are sparse files, of which only the headers and markers are read."""
    parts, count = 20, 2**28
    high, low = divmod(parts * count, 2**32)
    header = bytearray(files.gadget_bytes(P[:0], files=parts))
    for offset, value in {8: count, 104: low, 108: high}.items():
        struct.pack_into("<I", header, offset, value)
    for part in range(parts):
        with (cli.folder / f"snap.{part}").open("wb") as file:
            file.write(header)
            for size in (12 * count, 12 * count, 8 * count):
                file.write(struct.pack("<I", size))
                file.seek(size, 1)
                file.write(struct.pack("<I", size))
    assert cli.json("info", "snap.0")["type_counts"][1:3] == [parts * count, 0]


@pytest.mark.parametrize(
    ("config", "sides"),
    [
        ({"LONG_X": 2.0, "LONG_Z": "1.5"}, [50, 25, 37.5]),
        ({"PERIODIC": "", "LONG_Y_BITS": 2.0, "LONG_Z_BITS": 1.0}, [25, 6.25, 12.5]),
        ({"LONG_X": 2.0, "LONG_Y": 2.0, "LONG_Z": 2.0}, 50),
    ],
)
def test_the_stretched_boxes_of_arepo_and_gadget4(tmp_path, cli, config, sides):
    with h5py.File(files.write_hdf5(tmp_path / "snap.hdf5", P), "r+") as file:
        file.create_group("Config").attrs.update(config)
    assert cli.json("info", "snap.hdf5")["box"] == sides


def test_the_unequal_sides_of_swift_and_tipsy(tmp_path, cli):
    assert "25 x 30 x 50, periodic" in cli("info", files.write_swift(tmp_path / "a.hdf5", P, box=(25, 30, 50))).stdout
    (tmp_path / "run").write_bytes(files.tipsy_bytes(P))
    (tmp_path / "run.param").write_text("bPeriodic = 1\ndPeriod = 30\ndzPeriod = 7\n")
    info = cli.json("info", "run")
    assert (info["box"], info["box_origin"]) == ([30, 30, 7], [-15, -15, -3.5])
    cli("fof", "run", "--min-size", 1, "-o", "out.hdf5")
    with h5py.File(tmp_path / "out.hdf5") as file:
        np.testing.assert_allclose(np.abs(file["Group/GroupPos"]).max(axis=0), [15, 15, 3.5], rtol=0.05)


@pytest.mark.parametrize("name", ["LZF", "BLOSC"])
def test_filters_need_no_plugin(tmp_path, monkeypatch, name):
    if not was_built_with(f"ISOHALO_BUILT_{name}"):
        pytest.skip(f"needs a build with {name}")
    monkeypatch.setenv("HDF5_PLUGIN_PRELOAD", "::")  # turns plugins off
    path, x = files.write_hdf5(tmp_path / "snap.hdf5", P), P["pos"][P["type"] == 1]
    filters = {"compression": "lzf", "shuffle": True} if name == "LZF" else {"compression": 32001}
    replace(
        path, "PartType1/Coordinates", shape=x.shape, dtype="f8", chunks=x.shape, allow_unknown_filter=True, **filters
    )
    with h5py.File(path, "r+") as file:
        dataset = file["PartType1/Coordinates"]
        if name == "LZF":
            dataset[...] = x
        else:
            dataset.id.write_direct_chunk((0, 0), files.blosc_frame(x.tobytes()))
        chunk = dataset.id.read_direct_chunk((0, 0))[1]
    assert len(chunk) < 0.8 * x.nbytes
    assert_same(read(path), P)
    # Neither filter has a checksum, so a damaged chunk may well unpack, to the wrong size.
    pack = files.blosc_frame if name == "BLOSC" else lambda raw: b"".join(bytes([0, byte]) for byte in raw)
    for damaged in (chunk[: len(chunk) // 2], pack(x.tobytes()[:-8]), pack(2 * x.tobytes())):
        with h5py.File(path, "r+") as file:
            file["PartType1/Coordinates"].id.write_direct_chunk((0, 0), damaged)
        assert "cannot read" in files.refusal(path)
