"""Whole jobs on one thread: beside version 0.1.0, and through that beside the times recorded for other codes."""

import json
import resource
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import h5py

from .bench import BUILD, Bench, Json, Unavailable, require_equal, run
from .report import ROOT
from .satellites import DEEP64

RELEASE = "c6006f2"
TURNS = 3

FIND, TRACK = "`find`, deep64's last output", "`track`, deep64's 40 outputs, uncompressed"
# CPU seconds on one Zen 3 core, which come with the data: the other code's, and those of the release beside it.
RECORDED = (
    (FIND, "Rockstar", 1.96, 0.41),
    (FIND, "GADGET-4's FOF and SUBFIND", 15.9, 0.41),
    (TRACK, "HBT-HERONS, given its groups", 33.9, 12.6),
)


def build_release(bench: Bench) -> Path:
    folder = bench.data.parent / RELEASE
    program = folder / "build" / "isohalo"
    if not program.exists():
        source = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
        if source.returncode != 0:
            raise Unavailable(f"it needs a clone that has the commit {RELEASE}")
        folder.mkdir(exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=source.stdout, check=True)
        run("cmake", "-S", folder, "-B", program.parent, "-DCMAKE_UNITY_BUILD=ON", "-DISOHALO_CUDA=OFF")
        run("cmake", "--build", program.parent, "--target", "isohalo_command")
    return program


def uncompressed(bench: Bench, snapshot: Path) -> Path:
    path = bench.scratch / snapshot.name
    with h5py.File(snapshot) as source, h5py.File(path, "w") as copy:
        for name, group in source.items():
            copy.create_group(name).attrs.update(group.attrs)
            for column, data in group.items():
                copy[name].create_dataset(column, data=data[()]).attrs.update(data.attrs)
    return path


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(bench: Bench, *line: object) -> Json:
    """The summary, with the processor time of all threads, so that reading ahead on another core is not free."""
    output = bench.scratch / "out"
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir()
    target = output if line[1] == "track" else output / "catalogue.hdf5"
    before = processor_seconds()
    summary = json.loads(run(*line, "-o", target, "--device", "cpu", "--threads", 1, "--json").stdout)
    return dict(summary, processor=processor_seconds() - before)


def race(bench: Bench, release: Path, line: Sequence[object], only_ours: Sequence[object]) -> tuple[int, float, float]:
    """The particles of one frame, and the best seconds of this build and of the release."""
    turns = [(timed(bench, BUILD / "isohalo", *line, *only_ours), timed(bench, release, *line)) for _ in range(TURNS)]
    ours, theirs = (min(side, key=lambda summary: summary["processor"]) for side in zip(*turns, strict=True))
    for count in ("groups", "grouped_particles"):
        require_equal(f"the number of {count}", ours[count], theirs[count])
    return ours["particles"], ours["processor"], theirs["processor"]


def compare(bench: Bench) -> None:
    series = sorted((DEEP64 / "series").glob("snapshot_*"))
    if not series:
        raise Unavailable(f"it needs {DEEP64}")
    release, tiled = build_release(bench), bench.input("tile4")
    jobs: dict[str, tuple[Sequence[object], Sequence[object]]] = {
        "`fof`, tile4": (["fof", tiled], []),
        "`find --halo-tree groups`, tile4": (["find", tiled], ["--halo-tree", "groups"]),
        FIND: (["find", series[-1]], []),
        "`track`, deep64's 40 outputs": (["track", *series], []),
        TRACK: (["track", *(uncompressed(bench, snapshot) for snapshot in series)], []),
    }
    times = {job: race(bench, release, *lines) for job, lines in jobs.items()}
    rows: list[list[object]] = [
        [job, count, ours, theirs, ours / theirs] for job, (count, ours, theirs) in times.items()
    ]
    bench.report.times("whole-jobs", ["job", "particles", "seconds", "version 0.1.0", "÷ that"], rows)
    rows = []
    for job, code, recorded, release_recorded in RECORDED:
        _, ours, release_here = times[job]
        here = recorded * release_here / release_recorded
        rows.append([job, code, recorded, release_recorded, here, here / ours])
    header = ["job", "other code", "its seconds", "version 0.1.0 beside it", "scaled to this machine", "÷ isohalo"]
    bench.report.times("other-codes", header, rows)
