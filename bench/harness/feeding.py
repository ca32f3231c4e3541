"""What the host spends to feed a GPU, beside the least that reading the file can take."""

import mmap
import re
import shutil
import time
from pathlib import Path

import h5py

from .bench import BUILD, Bench, Unavailable, WrongAnswer, fingerprint, run
from .counts import Counter

ATTEMPTS, TURNS = 3, 5
BUFFER_BYTES = 4 << 20
# Rows of a chunk: h5py's own choice, and SWIFT's.
CHUNKINGS = {"h5py's": None, "2²⁰ rows": 1 << 20}


def plain_read_seconds(path: Path) -> float:
    buffer = mmap.mmap(-1, BUFFER_BYTES)  # aligned to a page, which some processors copy into several times faster

    def attempt() -> float:
        start = time.process_time()
        with path.open("rb", buffering=0) as file:
            while file.readinto(buffer):
                pass
        return time.process_time() - start

    return min(attempt() for _ in range(ATTEMPTS))


def host(bench: Bench) -> None:
    counter, snapshot = Counter(bench), bench.input("tile2")
    rows: list[list[object]] = []
    for job, *options in (["fof"], ["find", "--halo-tree", "groups"]):
        attempts = [counter.job(job, snapshot, *options, "--threads", 1) for _ in range(ATTEMPTS)]
        best = min(attempts, key=lambda counts: counts["host_seconds"])
        seconds, plain, count = best["host_seconds"], plain_read_seconds(snapshot), best["particles"]
        copied = best["host_to_device_bytes"] + best["device_to_host_bytes"]
        times = [1e9 * seconds / count, 1e9 * plain / count, seconds / plain]
        rows.append(
            [f"`{' '.join([job, *options])}`", *times, copied / count, f"{best['pageable_bytes'] / copied:.1%}"]
        )
    header = ["job", "host, ns", "plain read, ns", "ratio", "bytes copied", "of them pageable"]
    bench.report.times("host-time", header, rows)


def compressed(bench: Bench, snapshot: Path, rows: int | None) -> Path:
    path = bench.data / f"{snapshot.stem}-gzip-{rows or 'auto'}.hdf5"
    if path.exists():
        return path
    draft = bench.scratch / path.name
    with h5py.File(snapshot) as plain, h5py.File(draft, "w") as packed:
        for name in set(plain) - {"PartType1"}:
            plain.copy(name, packed)
        for dataset in plain["PartType1"].values():
            chunks = (min(rows, len(dataset)), *dataset.shape[1:]) if rows else True
            copy = packed.create_dataset(
                dataset.name, data=dataset[()], chunks=chunks, compression="gzip", shuffle=True
            )
            copy.attrs.update(dataset.attrs)
    return draft.rename(path)


def read_with_h5py(path: Path) -> float:
    start = time.perf_counter()
    with h5py.File(path) as file:
        held = [dataset[()] for dataset in file["PartType1"].values()]
    seconds = time.perf_counter() - start
    del held
    return seconds


def busiest_share(bench: Bench, path: Path, threads: int) -> float:
    """Of the bytes that all threads read from the file; each unpacks what it has read."""
    folder = bench.scratch / f"{path.stem}-reads"
    folder.mkdir()
    tracer = ["strace", "-ff", "-s", 0, "-P", path, "-e", "trace=read,pread64", "-o", folder / "thread"]
    line = [BUILD / "isohalo", "fof", path, "--device", "cpu", "--threads", threads, "--force", "-o", bench.catalogue]
    run(*tracer, *line)
    read = [sum(map(int, re.findall(r"= (\d+)$", log.read_text(), re.MULTILINE))) for log in folder.iterdir()]
    return max(read) / sum(read)


def fastest_reads(bench: Bench, path: Path) -> list[float]:
    """The seconds of h5py, and ours on one thread and on two, by turns."""

    def turn() -> list[float]:
        ours = [bench.job("fof", path, "--threads", threads)["seconds"]["read"] for threads in (1, 2)]
        return [read_with_h5py(path), *ours]

    return [min(seconds) for seconds in zip(*(turn() for _ in range(TURNS)), strict=True)]


def unpacking(bench: Bench) -> None:
    if not shutil.which("strace"):
        raise Unavailable("it needs strace")
    snapshot = bench.input("tile2")
    count = bench.job("fof", snapshot)["particles"]
    expected = fingerprint(bench.catalogue)
    rows: list[list[object]] = []
    for name, chunk_rows in CHUNKINGS.items():
        path = compressed(bench, snapshot, chunk_rows)
        theirs, one, two = (1e9 * seconds / count for seconds in fastest_reads(bench, path))
        if fingerprint(bench.catalogue) != expected:
            raise WrongAnswer(f"the catalogue of {path} is not that of the plain file")
        rows.append([name, theirs, one, one / theirs, two, f"{busiest_share(bench, path, 2):.0%}"])
    header = ["chunks", "h5py, ns", "isohalo, ns", "ratio", "on two threads, ns", "the busier one's share"]
    bench.report.times("unpacking", header, rows)
