"""Jobs split into pages or among ranks: their time, memory and traffic."""

from functools import partial

from .bench import Bench, Json, WrongAnswer, by_turns, fingerprint, total

MIB = 2**20
PROJECTED_PARTICLES, PROJECTED_RANKS = 1e11, 512


def require_catalogue(bench: Bench, expected: dict[str, int], way: str) -> None:
    if fingerprint(bench.catalogue) != expected:
        raise WrongAnswer(f"the catalogue {way} is not that of one process")


def pages(bench: Bench) -> None:
    rows = []
    for job in ("fof", "find"):
        whole = bench.timed(job, bench.input("tile4"))
        expected = fingerprint(bench.catalogue)
        split = bench.timed(job, bench.input("tile4"), "--memory", "256MiB")
        require_catalogue(bench, expected, "in pages")
        resident = [summary["resident"][0] / MIB for summary in (split, whole)]
        rows.append([f"`{job}`", split["counts"]["pages"], *resident, total(split), total(split) / total(whole)])
    bench.report.times("pages", ["job", "pages", "resident MiB", "without a budget", "seconds", "÷ without"], rows)


def ranks(bench: Bench) -> None:
    find = partial(bench.timed, "find", bench.input("tile4"), "--threads", 1)
    find()
    expected, catalogue_bytes = fingerprint(bench.catalogue), bench.catalogue.stat().st_size

    def on_ranks(size: int) -> Json:
        summary = find(ranks=size)
        require_catalogue(bench, expected, f"of {size} ranks")
        return summary

    alone, pair = by_turns(find, partial(on_ranks, 2))
    count = alone["particles"]
    rows: list[list[object]] = [
        [1, None, None, None, 1e3 * alone["counts"]["tree_thread_microseconds"] / count, None, None]
    ]
    for size, shared in ((2, pair), (8, on_ranks(8))):
        counts, resident = shared["counts"], shared["resident"]
        traffic = [f"{counts['ghosts'] / count:.1%}", counts["bytes_sent"] / count, counts["rounds"]]
        serial = 1e3 * counts["tree_thread_microseconds"] / count
        rows.append([size, *traffic, serial, max(resident) * size / sum(resident), total(alone) / total(shared)])
    header = ["ranks", "ghosts", "bytes sent", "rounds", "tree's thread, ns", "fullest rank ÷ mean", "gain over one"]
    bench.report.times("ranks", header, rows)
    project(bench, shared, 1e-6 * alone["counts"]["tree_thread_microseconds"], catalogue_bytes)


def project(bench: Bench, measured: Json, serial_seconds: float, catalogue_bytes: int) -> None:
    count, size = measured["particles"], len(measured["resident"])
    growth, each = PROJECTED_PARTICLES / count, PROJECTED_PARTICLES / PROJECTED_RANKS
    ghosts = measured["counts"]["ghosts"] / count * (count / size / each) ** (1 / 3)
    sent = measured["counts"]["bytes_sent"] / count * each * size / (size - 1)
    rows = [
        ["particles on a GPU", "even shares", f"{each:.2e}"],
        ["ghosts", "surface over volume", f"{ghosts:.1%}"],
        ["sent by a GPU", "the same bytes per particle, with none staying at home", f"{sent / 1e9:.0f} GB"],
        ["density peaks", "in proportion", f"{growth * measured['counts']['density_peaks']:.1e}"],
        [
            "tree and tables, held by every rank",
            "an estimate of 5 bytes a particle",
            f"{5 * PROJECTED_PARTICLES / 1e9:.0f} GB",
        ],
        ["nodes of the halo tree", "in proportion", f"{growth * measured['tree_nodes']:.1e}"],
        ["serial work on the halo tree", "in proportion", f"{growth * serial_seconds:.0f} s"],
        ["catalogue, written by one rank", "in proportion", f"{growth * catalogue_bytes / 1e9:.0f} GB"],
    ]
    bench.report.times("projection", ["quantity", "scaled by", "projected"], rows)


def large(bench: Bench) -> None:
    found = bench.timed("find", bench.input("tile8"), "--memory", "2GiB")
    bench.check_tiles("tile8", found)
    row = [found["particles"], found["groups"], found["counts"]["pages"], found["resident"][0] / MIB, total(found)]
    bench.report.times("large", ["particles", "groups", "pages", "resident MiB", "seconds"], [row])
