"""A broken snapshot is refused with its name and the place, before any large allocation."""

import gzip
import io
import os
import resource
import struct

import h5py
import numpy as np
import pytest
import snapshot_files as files
from snapshot_files import refusal

GOOD = files.particles({0: 30, 1: 200, 4: 5})
HALVES = [GOOD[::2], GOOD[1::2]]


def npy_bytes(p):
    stream = io.BytesIO()
    np.save(stream, files.npy_records(p))
    return stream.getvalue()


WRITERS = {
    "gadget1": lambda path, p: path.write_bytes(files.gadget_bytes(p)),
    "gadget2": lambda path, p: path.write_bytes(files.gadget_bytes(p, ">", labels=True, types=6)),
    "tipsy": lambda path, p: path.write_bytes(files.tipsy_bytes(p)),
    "npy": lambda path, p: path.write_bytes(npy_bytes(p)),
    "hdf5": files.write_hdf5,
    "swift": files.write_swift,
}


def written(folder, form, p=GOOD):
    WRITERS[form](folder / "broken", p)
    return folder / "broken"


@pytest.mark.parametrize("form", WRITERS)
def test_truncated(tmp_path, form):
    path = written(tmp_path, form)
    size = path.stat().st_size
    for kept in (size - 1, size - 4, size // 2, 300, 20):
        os.truncate(path, kept)
        message = refusal(path)
        assert message.startswith(str(path))
        assert "truncated" in message or (kept == 20 and "HDF5" in message)


@pytest.mark.parametrize(("blocks", "missing"), [(0, "POS"), (2, "ID"), (3, "MASS")])
def test_gadget_file_cut_between_blocks(tmp_path, blocks, missing):
    (tmp_path / "cut").write_bytes(files.gadget_bytes(GOOD, blocks=blocks))
    assert f"without block {missing}" in refusal(tmp_path / "cut")


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [("pos", np.nan, "position is NaN"), ("vel", np.inf, "velocity is infinite"), ("mass", -1, "mass is negative")],
)
def test_unusable_value(tmp_path, form, field, value, cause):
    bad = GOOD.copy()
    bad[field][17] = value
    message = refusal(written(tmp_path, form, bad))
    assert message.startswith(str(tmp_path / "broken"))
    assert "row 17" in message
    assert cause in message


def patch(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def inflate(path, form):
    """Makes the header claim two thousand million particles."""
    many = 2 * 10**9
    if form == "gadget1":
        patch(path, 8, struct.pack("<I", many))
    elif form == "gadget2":
        patch(path, 28, struct.pack(">q", many))
    elif form == "tipsy":
        patch(path, 8, struct.pack(">5I", many, 3, 0, many, 0))
    elif form == "npy":
        patch(path, path.read_bytes().index(b"(235,)"), b"(%d,)}" % many)
    else:
        with h5py.File(path, "r+") as file:
            file["Header"].attrs["NumPart_ThisFile"] = [30, many, 0, 0, 5, 0]
            del file["PartType1/Coordinates"]  # for a dataset of that size, which nobody wrote
            file.create_dataset("PartType1/Coordinates", (many, 3), "f4", chunks=(1000, 3) if form == "swift" else None)


def limit_memory(most):
    return lambda: resource.setrlimit(resource.RLIMIT_DATA, (most, most))


def test_a_bad_last_value_is_found_before_any_output(tmp_path, cli):
    table = np.random.default_rng(1).random((100_000, 6), "f4")
    table[-1, -1] = np.nan
    np.save(tmp_path / "large.npy", table)
    options = ["--box", 1, "--columns", "x,y,z,vx,vy,vz", "--device", "cpu"]
    message = cli("find", "large.npy", *options, code=2).stderr
    assert "row 99999" in message
    assert "velocity is NaN" in message
    assert os.listdir(tmp_path) == ["large.npy"]


@pytest.mark.unsanitized
@pytest.mark.parametrize("form", WRITERS)
def test_header_claims_more_than_the_file_holds(tmp_path, cli, form):
    path = written(tmp_path, form)
    inflate(path, form)
    result = cli("fof", path, code=2, preexec_fn=limit_memory(2**28))
    assert str(path) in result.stderr
    assert "claims 20000000" in result.stderr
    assert os.listdir(tmp_path) == ["broken"]


@pytest.mark.parametrize("form", ["gadget", "hdf5"])
@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (None, "this part is missing"),
        ({"p": HALVES[1], "a": 0.5}, "part of a different snapshot"),
        ({"p": HALVES[1], "whole": GOOD[:100]}, "part of a different snapshot"),
    ],
)
def test_parts_that_do_not_fit(tmp_path, form, second, cause):
    for index, part in enumerate([{"p": HALVES[0]}, second]):
        path, keywords = tmp_path / f"snap.{index}", {"whole": GOOD, "files": 2, **(part or {})}
        if part and form == "hdf5":
            files.write_hdf5(path, **keywords)
        elif part:
            path.write_bytes(files.gadget_bytes(**keywords))
    message = refusal(tmp_path / "snap.0")
    assert message.startswith(str(tmp_path / "snap.1"))
    assert cause in message


def test_a_bad_part_behind_a_virtual_file_is_never_zeros(tmp_path):
    path, part = files.write_virtual_swift(tmp_path, HALVES), tmp_path / "snap_0007.1.hdf5"
    files.write_swift(part, HALVES[1], GOOD, 2, a=0.5)
    assert "different snapshot" in refusal(path)
    files.write_swift(part, HALVES[1][1:], GOOD, 2)
    assert f"{part}: /PartType0/Coordinates: it holds 14 rows" in refusal(path)
    part.unlink()
    assert f"{part}: this part is missing" in refusal(path)


@pytest.mark.parametrize("side", [0, 1e30])
def test_a_box_without_a_usable_side_is_refused_unless_opened(tmp_path, cli, side):
    path = files.write_swift(tmp_path / "slab.hdf5", GOOD, box=(25, 25, side))
    assert f"25 x 25 x {side}, differ by more than" in refusal(path)
    assert cli.json("info", path, "--box", "25,25,50")["box"] == [25, 25, 50]
    assert cli.json("info", path, "--open")["box"] == 0


def test_tipsy_side_files_that_do_not_fit(tmp_path):
    path = written(tmp_path, "tipsy")
    (tmp_path / "broken.iord").write_text("2\n1\n2\n")
    assert "broken.iord: it has 3 lines" in refusal(path)
    (tmp_path / "broken.iord").unlink()
    (tmp_path / "a.param").write_text("bComove = maybe\n")
    assert "a.param: bComove is 'maybe'" in refusal(path)
    (tmp_path / "a.param").write_text("bComove = 0\n")
    (tmp_path / "b.param").write_text("bComove = 1\n")
    assert "b.param may describe it, and they disagree" in refusal(path)


def test_truncated_external_storage(tmp_path):
    path, raw = written(tmp_path, "hdf5"), tmp_path / "rows"
    with h5py.File(path, "r+") as file:
        file.create_dataset("PartType1/Velocities", data=file.pop("PartType1/Velocities")[()], external=str(raw))
    files.assert_same(files.read(path), GOOD)
    os.truncate(raw, raw.stat().st_size - 1)
    assert refusal(path).startswith(f"{raw}: it is truncated")


def test_a_catalogue_with_zeros_among_its_texts(cli, example):
    """HDF5 never returns from a heap of texts with zeros in it."""
    cli("fof", example, "-o", "whole.hdf5")
    whole = (cli.folder / "whole.hdf5").read_bytes()
    start = whole.index(b"GCOL") + 200
    for zeros in (512, len(whole) - start):
        (cli.folder / "damaged.hdf5").write_bytes(whole[:start] + bytes(zeros) + whole[start + zeros :])
        assert "damaged.hdf5" in cli("info", "damaged.hdf5", code=2, timeout=60).stderr


def test_a_catalogue_with_zeros_in_an_attribute(cli, example):
    cli("fof", example, "-o", "whole.hdf5")
    whole = (cli.folder / "whole.hdf5").read_bytes()
    start = whole.index(b"UnitMass_in_g") - 8  # the message's version and sizes come before its name
    (cli.folder / "damaged.hdf5").write_bytes(whole[:start] + bytes(24) + whole[start + 24 :])
    assert "damaged.hdf5: /Parameters: cannot read its attributes" in cli("info", "damaged.hdf5", code=2).stderr


def test_what_is_no_snapshot(tmp_path, example):
    assert "holds no snapshot" in refusal(tmp_path)
    assert "No such file" in refusal(tmp_path / "absent")
    assert "it is a catalogue" in refusal(example.with_name("groups_z0.hdf5"))
    os.mkfifo(tmp_path / "pipe")
    assert "a pipe" in refusal(tmp_path / "pipe")
    for content, cause in [(b"", "empty"), (gzip.compress(b"1 2 3"), "compressed"), (bytes(range(99)), "--raw")]:
        (tmp_path / "file").write_bytes(content)
        assert cause in refusal(tmp_path / "file")
    assert "not whole rows" in refusal(tmp_path / "file", raw="float32")
    for array, cause in [
        (np.zeros(9), "1-dimensional"),
        (np.zeros((9, 3), "c8"), "'<c8'"),
        (np.zeros((9, 2)), "three"),
    ]:
        np.save(tmp_path / "file.npy", array)
        assert cause in refusal(tmp_path / "file.npy")
    written(tmp_path, "gadget1")
    assert "several snapshots, such as broken and file.npy" in refusal(tmp_path)
