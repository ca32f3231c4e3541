"""The trees of `track` beside those of HBT-HERONS, what its steps cost, and how a rank's memory grows with the job."""

import importlib.util
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from .bench import BUILD, Bench, Json, Unavailable, fastest, mpirun, run_json, total
from .report import ROOT
from .satellites import DEEP64, OUTPUTS

SERIES = ROOT.parent / "shared" / "data" / "box32" / "series"
JUDGE = ROOT.parent / "shared" / "subhalo_match.py"
MANUAL = ROOT / "docs" / "tracking.md"


def judge() -> ModuleType:
    """The comparison that comes with the data, which shares nothing with isohalo."""
    spec = importlib.util.spec_from_file_location("subhalo_match", JUDGE)
    if not JUDGE.exists() or spec is None or spec.loader is None:
        raise Unavailable(f"it needs {JUDGE}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def of_hbt(outputs: Sequence[int]) -> list[Path]:
    return [DEEP64 / "hbt" / f"subhalos_{output:03}.hdf5" for output in outputs]


def satellites_beside_hbt(catalogues: Sequence[Path], outputs: Sequence[int]) -> Json:
    pairs = list(zip(catalogues, of_hbt(outputs), strict=True))
    every, large = (judge().recovery(pairs, least)[0, math.inf] for least in (50, 1000))
    return dict(every | {"mass over 1000": large["mass"]})


def figures_beside_hbt(catalogues: Sequence[Path]) -> Json:
    """Of all of deep64's outputs."""
    satellites = satellites_beside_hbt([catalogues[output] for output in OUTPUTS], OUTPUTS)
    return dict(satellites | judge().trees(catalogues) | judge().histories(catalogues, of_hbt(range(len(catalogues)))))


def run_track(bench: Bench, frames: Sequence[Path], *options: object, prefix: Sequence[object] = ()) -> Json:
    shutil.rmtree(bench.scratch / "trees", ignore_errors=True)
    line = [BUILD / "isohalo", "track", *frames, "-o", bench.scratch / "trees", "--device", "cpu", "--json"]
    return run_json(*prefix, *line, *options)


def cell(value: object) -> str:
    if isinstance(value, tuple):
        return "{:,} of {:,}".format(*value)
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def trees(bench: Bench) -> None:
    snapshots = sorted((DEEP64 / "series").glob("snapshot_*"))
    if not snapshots:
        raise Unavailable(f"it needs {DEEP64}")

    def catalogues_of(frames: Sequence[Path]) -> list[Path]:
        run_track(bench, frames)
        return sorted((bench.scratch / "trees").glob("*.hdf5"))

    ours, theirs = figures_beside_hbt(catalogues_of(snapshots)), judge().trees(of_hbt(range(len(snapshots))))
    labels = {
        "swaps": "a satellite of 50 or more becomes the central of its own central",
        "steps that jump by over 2": "steps in which a track of 50 or more changes its mass by over a factor of 2",
        "links broken": "links of HBT-HERONS, with 100 or more, that change track",
        "halos over 20% too light": "its halos of 500 or more that are over 20% lighter, satellites included",
        "begins over 3 outputs late": "its last subhalos of 100 or more whose history begins over 3 outputs later",
    }
    rows = [[label, cell(ours[name]), cell(theirs.get(name, ""))] for name, label in labels.items()]
    bench.report.table("trees", ["fault", "isohalo", "HBT-HERONS"], rows, MANUAL)

    runs = [("all 40", "five outputs", ours)]
    for given, frames in (("the last 5", snapshots[-5:]), ("every fourth", snapshots[3::4])):
        runs.append((given, "the last", satellites_beside_hbt(catalogues_of(frames)[-1:], OUTPUTS[-1:])))
    names = ("found", "confirmed", "mass", "mass over 1000")
    rows = [[given, compared, *(cell(figures[name]) for name in names)] for given, compared, figures in runs]
    header = ["outputs given", "compared in", "found", "confirmed", "median mass ratio", "over 1000 particles"]
    bench.report.table("tracked-satellites", header, rows, MANUAL)


def tiled_frames(bench: Bench, tiles: int, count: int) -> list[Path]:
    sources = sorted(SERIES.glob("snapshot_*"))[-count:]
    if not sources:
        raise Unavailable(f"it needs the snapshots in {SERIES}")
    return [bench.mock(f"series{tiles}-{source.stem}", "--tile", tiles, source, "--order", "id") for source in sources]


def without_files(seconds: Json) -> float:
    return float(seconds["total"] - seconds["read"] - seconds["write"])


def updates(bench: Bench) -> None:
    frames = tiled_frames(bench, 4, 5)
    plain = without_files(bench.timed("find", frames[2], "--halo-tree", "groups", "--threads", 1)["seconds"])
    summary = fastest(lambda: run_track(bench, frames, "--threads", 1), total)
    rows = [["`find --halo-tree groups` on the middle frame", 1, plain, 1.0]]
    for kind, label in (("full_finds", "full find"), ("updates", "update"), ("roll_backs", "peaks for the updates")):
        count = 1 if kind == "roll_backs" else summary["counts"][kind]
        each = summary["seconds"][kind] / count
        rows.append([label, count, each, each / plain])
    header = ["step", "times", "seconds each, without reading and writing", "beside `find`"]
    bench.report.times("updates", header, rows, MANUAL)


def scale(bench: Bench) -> None:
    """Each rank has eight copies of the series."""
    if not Path("/usr/bin/time").exists():
        raise Unavailable("it needs GNU time")
    rows = []
    for ranks, tiles in ((8, 4), (27, 6)):
        log = bench.scratch / f"resident{ranks}"
        prefix = [*mpirun(ranks), "/usr/bin/time", "--format=%M", "--append", "--output", log]
        summary = run_track(bench, tiled_frames(bench, tiles, 3), "--threads", 1, "--files", ranks, prefix=prefix)
        resident = [int(word) / 1024 for word in log.read_text().split()]
        rows.append([ranks, summary["particles"], summary["counts"]["tracks"], max(resident), min(resident)])
    header = ["ranks", "particles", "tracks", "fullest rank, MiB", "emptiest rank, MiB"]
    bench.report.table("track-scale", header, rows, MANUAL)
