"""How a rank's costs grow with the job, at a fixed number of particles on each, and what that means for a huge run."""

import math
import shutil
from pathlib import Path

from .bench import BUILD, Bench, Json, Unavailable, mpirun, run_json

MIB = 2**20
SIZES = {8: "tile4", 27: "tile6"}
PROJECTED_PARTICLES, PROJECTED_RANKS = 1e12, 4096
JOBS = {"`fof`": ["fof"], "`find --halo-tree groups`": ["find", "--halo-tree", "groups"]}


def on_ranks(bench: Bench, job: list[str], ranks: int) -> Json:
    """One run, since none of its figures is a time."""
    if not Path("/usr/bin/time").exists():
        raise Unavailable("it needs GNU time")
    log, folder = bench.scratch / "resident", bench.scratch / "files"
    log.unlink(missing_ok=True)
    folder.mkdir()
    timer = ["/usr/bin/time", "--format=%M", "--append", "--output", log]
    options = ["--device", "cpu", "--threads", 1, "--files", ranks, "--json", "-o", folder]
    summary = run_json(*mpirun(ranks), *timer, BUILD / "isohalo", *job, bench.input(SIZES[ranks]), *options)
    bench.check_tiles(SIZES[ranks], summary)
    written = [path.stat().st_size for path in folder.glob("*/*.hdf5")]
    shutil.rmtree(folder)
    counts, particles = summary["counts"], summary["particles"]
    return {
        "resident": 1024 * max(int(word) for word in log.read_text().split()),
        "ghosts": counts["ghosts"] / particles,
        "sent": counts["bytes_sent"] / particles,
        "rounds": counts["rounds"],
        "unevenness": max(written) * ranks / sum(written),
        "written": sum(written) / particles,
        "particles": particles,
    }


def scale(bench: Bench) -> None:
    rows = []
    for name, job in JOBS.items():
        few, many = (on_ranks(bench, job, ranks) for ranks in SIZES)
        for ranks, one in zip(SIZES, (few, many), strict=True):
            traffic = [f"{one['ghosts']:.1%}", one["sent"], one["rounds"], one["unevenness"]]
            rows.append([name, ranks, one["resident"] / MIB, *traffic])
    header = ["job", "ranks", "fullest rank, MiB", "ghosts", "bytes sent", "rounds", "largest file ÷ mean"]
    bench.report.table("scale", header, rows)
    project(bench, few, many)


def project(bench: Bench, few: Json, many: Json) -> None:
    small, large = SIZES
    each = PROJECTED_PARTICLES / PROJECTED_RANKS
    measured_each = many["particles"] / large
    ghosts = many["ghosts"] * (measured_each / each) ** (1 / 3)
    sent = many["sent"] * large / (large - 1) * each
    per_doubling = max(many["rounds"] - few["rounds"], 0) / math.log2(large / small)
    rounds = many["rounds"] + per_doubling * math.log2(PROJECTED_RANKS / large)
    memory = many["resident"] / measured_each * each
    rows = [
        ["particles on a GPU", "even shares", f"{each:.2e}"],
        ["memory of a rank", "in proportion to its share, the program included", f"{memory / 1e9:.0f} GB"],
        ["ghosts", "surface over volume", f"{ghosts:.1%}"],
        ["sent by a GPU", "the same bytes per particle, with none staying at home", f"{sent / 1e9:.0f} GB"],
        ["rounds", f"their growth from {small} ranks to {large}, with the logarithm", f"{rounds:.0f}"],
        ["written by a rank", "in proportion to its share", f"{many['written'] * each / 1e9:.1f} GB"],
    ]
    bench.report.table("projection", ["quantity", "scaled by", "projected"], rows)
