"""What an update frame of `track` costs beside a full find."""

import shutil

from .bench import BUILD, Bench, Json, Unavailable, fastest, run_json, total
from .report import ROOT

SERIES = ROOT.parent / "shared" / "data" / "box32" / "series"


def without_files(seconds: Json) -> float:
    return float(seconds["total"] - seconds["read"] - seconds["write"])


def updates(bench: Bench) -> None:
    sources = sorted(SERIES.glob("snapshot_*"))[-5:]
    if not sources:
        raise Unavailable(f"it needs the snapshots in {SERIES}")
    frames = [bench.mock(f"series-{source.stem}", "--tile", 4, source, "--order", "id") for source in sources]
    folder = bench.scratch / "trees"

    def track() -> Json:
        shutil.rmtree(folder, ignore_errors=True)
        return run_json(BUILD / "isohalo", "track", *frames, "-o", folder, "--device", "cpu", "--threads", 1, "--json")

    plain = without_files(bench.timed("find", frames[2], "--satellites", "saddle", "--threads", 1)["seconds"])
    summary = fastest(track, total)
    rows = [["`find` on the middle frame", 1, plain, 1.0]]
    for kind, label in (("full_finds", "full find"), ("updates", "update"), ("roll_backs", "roll-back")):
        if count := summary["counts"][kind]:
            each = summary["seconds"][kind] / count
            rows.append([label, count, each, each / plain])
    header = ["step", "times", "seconds each, without reading and writing", "beside `find`"]
    bench.report.times("updates", header, rows, ROOT / "docs" / "tracking.md")
