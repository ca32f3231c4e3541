"""Compressed chunks, which isohalo unpacks itself and on all threads, and how often a file's bytes are read."""

import re
import zlib
from collections import Counter

import h5py
import numpy as np
import pytest
import snapshot_files as files
from support import assert_same_catalogue, was_built_with

P = files.particles({1: 3000})
GZIP = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
POSITIONS = "PartType1/Coordinates"


def write_chunked(path, p, rows, columns=3, **filters):
    with h5py.File(files.write_hdf5(path, p), "r+") as file:
        for name, dataset in list(file["PartType1"].items()):
            values, chunks = dataset[()], (rows, columns)[: dataset.ndim]
            del file["PartType1"][name]
            file["PartType1"].create_dataset(name, data=values, chunks=chunks, **filters)
    return path


def replace_chunk(path, row, change):
    with h5py.File(path, "r+") as file:
        dataset = file[POSITIONS].id
        dataset.write_direct_chunk((row, 0), change(dataset.read_direct_chunk((row, 0))[1]))


@pytest.mark.parametrize("shape", [(7, 3), (1100, 1), (3000, 3), (700, 2)], ids=str)
@pytest.mark.parametrize(
    "filters",
    [{}, {"shuffle": True}, {"fletcher32": True}, {"compression": "gzip"}, GZIP | {"fletcher32": True}],
    ids=["none", "shuffle", "checksum", "gzip", "all"],
)
def test_every_shape_and_filter(tmp_path, shape, filters):
    files.assert_same(files.read(write_chunked(tmp_path / "snap.hdf5", P, *shape, **filters)), P)


def test_a_chunk_may_have_skipped_its_filters(tmp_path):
    path = write_chunked(tmp_path / "snap.hdf5", P, 1000, **GZIP)
    with h5py.File(path, "r+") as file:
        del file[POSITIONS]
        dataset = file.create_dataset(POSITIONS, (3000, 3), "f8", chunks=(1000, 3), **GZIP)
        plain = [rows.tobytes() for rows in np.split(P["pos"], 3)]
        shuffled = np.frombuffer(plain[1], "u1").reshape(-1, 8).T.tobytes()
        for k, chunk in enumerate([zlib.compress(plain[0]), shuffled, plain[2]]):
            dataset.id.write_direct_chunk((1000 * k, 0), chunk, filter_mask=k + 1)
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file[POSITIONS], P["pos"])
    files.assert_same(files.read(path), P)


def flipped(chunk):
    return chunk[:99] + bytes([chunk[99] ^ 4]) + chunk[100:]


@pytest.mark.parametrize(
    ("filters", "change", "cause"),
    [
        ({"fletcher32": True}, flipped, "Fletcher32"),
        ({"fletcher32": True}, lambda chunk: chunk[8:16] + chunk[:8] + chunk[16:], "Fletcher32"),
        ({"shuffle": True}, lambda chunk: chunk[:-8], "wrong size"),
        (GZIP, flipped, "gzip"),
        (GZIP, lambda chunk: chunk[:-9], "gzip"),
        (GZIP, lambda chunk: zlib.compress(zlib.decompress(chunk)[:-8]), "gzip"),
        (GZIP, lambda chunk: zlib.compress(2 * zlib.decompress(chunk)), "gzip"),
        (GZIP, lambda chunk: chunk[:3], "cannot be stored in 3"),
    ],
)
def test_a_damaged_chunk_is_refused(tmp_path, filters, change, cause):
    if filters is GZIP and not was_built_with("ISOHALO_BUILT_DEFLATE"):
        pytest.skip("needs a build with libdeflate")
    path = write_chunked(tmp_path / "snap.hdf5", P, 1000, **filters)
    replace_chunk(path, 1000, change)
    message = files.refusal(path)
    assert f"snap.hdf5: /{POSITIONS}: cannot read from row 1000" in message
    assert cause in message


def bytes_by_thread(cli, name, *arguments):
    """What each thread has read from the files whose names begin so, in the order in which the threads began."""
    for old in cli.folder.glob("reads.*"):
        old.unlink()
    tracer = ["strace", "--seccomp-bpf", "-ff", "-y", "-s", "0", "-e", "trace=read,pread64", "-o", "reads"]
    cli(*arguments, "--device", "cpu", launcher=tracer)
    read = Counter()
    for log in sorted(cli.folder.glob("reads.*"), key=lambda log: int(log.suffix[1:])):
        read[log.suffix] += sum(map(int, re.findall(rf"/{name}[^/>]*>, .* = (\d+)$", log.read_text(), re.MULTILINE)))
    return list(read.values())


def stored_bytes(path):
    with h5py.File(path) as file:
        return sum(dataset.id.get_storage_size() for dataset in file["PartType1"].values())


@pytest.mark.unsanitized
def test_a_large_file_is_read_once(cli):
    path = files.write_hdf5(cli.folder / "snap.hdf5", files.particles({1: 1_100_000}))
    read = sum(bytes_by_thread(cli, "snap", "fof", path, "--box", 25, "--threads", 2))
    assert read == pytest.approx(stored_bytes(path), rel=0.01)


@pytest.mark.unsanitized
def test_what_is_needed_before_the_loading_is_kept_for_it(cli):
    """Masses and the positions of open data. A budget has no room for them, and shows what a second read would add."""
    count = 600_000
    random = np.random.default_rng(2)
    with h5py.File(files.write_hdf5(cli.folder / "snap.hdf5", files.particles({1: count})), "r+") as file:
        file["Header"].attrs["MassTable"] = 0 * file["Header"].attrs["MassTable"]
        file["PartType1"].pop("Masses", None)
        file["PartType1/Masses"] = random.uniform(1, 2, count)
        early = sum(file[f"PartType1/{name}"].nbytes for name in ("Coordinates", "Masses"))
    line = ["fof", "snap.hdf5", "--open", "--link-length", 0.2, "--threads", 2]
    once = sum(bytes_by_thread(cli, "snap", *line, "-o", "once.hdf5"))
    twice = sum(bytes_by_thread(cli, "snap", *line, "-o", "twice.hdf5", "--memory", "1GiB"))
    assert twice - once >= early
    assert once < 1.25 * stored_bytes(cli.folder / "snap.hdf5")  # opening it takes samples
    assert_same_catalogue(cli.folder / "once.hdf5", cli.folder / "twice.hdf5")


@pytest.mark.unsanitized
@pytest.mark.parametrize(("rows", "columns"), [(4096, 3), (196_608, 1)], ids=["many chunks", "one for all threads"])
def test_threads_share_the_unpacking(cli, rows, columns):
    if not was_built_with("ISOHALO_BUILT_DEFLATE"):
        pytest.skip("needs a build with libdeflate")
    p = files.particles({1: 196_608})
    path = write_chunked(cli.folder / "snap.hdf5", p, rows, columns, **GZIP)
    options = ["--box", 25, "--link-length", 0.3, "--min-size", 5]
    read = bytes_by_thread(cli, "snap", "fof", path, *options, "--threads", 3, "-o", "packed.hdf5")
    assert sum(read) == pytest.approx(stored_bytes(path), rel=0.05)
    if rows < len(p):
        assert sorted(read)[-3:] == pytest.approx(3 * [sum(read) / 3], rel=0.1)
    plain = files.write_hdf5(cli.folder / "plain.hdf5", p)
    assert cli.json("fof", plain, *options, "--device", "cpu", "--threads", 1, "-o", "alone.hdf5")["groups"] > 100
    assert_same_catalogue(cli.folder / "packed.hdf5", cli.folder / "alone.hdf5")


@pytest.mark.unsanitized
def test_track_reads_the_next_frame_ahead(cli):
    """A frame this small is loaded by the first thread alone, so any other's bytes were read ahead."""
    cli("mock", "--model", "orbits", "--frames", 4, "-n", 4000, "-o", "series")
    line = ["track", "series", "--full-every", 3, "--threads", 2, "-o"]
    ahead = bytes_by_thread(cli, "snap", *line, "ahead")
    in_turn = bytes_by_thread(cli, "snap", *line, "in_turn", "--memory", "1GiB")
    assert sum(ahead[1:]) > 0 == sum(in_turn[1:])
    assert sum(ahead) < 1.25 * sum(in_turn)
    catalogues = sorted((cli.folder / "ahead").glob("*.hdf5"))
    assert len(catalogues) == 4
    for path in catalogues:
        assert_same_catalogue(path, cli.folder / "in_turn" / path.name)
