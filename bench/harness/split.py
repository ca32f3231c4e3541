"""Jobs split into pages or among ranks: their time, memory and traffic."""

from functools import partial

from .bench import Bench, Json, WrongAnswer, by_turns, fingerprint, total

MIB = 2**20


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
    expected = fingerprint(bench.catalogue)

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


def large(bench: Bench) -> None:
    found = bench.timed("find", bench.input("tile8"), "--memory", "2GiB")
    bench.check_tiles("tile8", found)
    row = [found["particles"], found["groups"], found["counts"]["pages"], found["resident"][0] / MIB, total(found)]
    bench.report.times("large", ["particles", "groups", "pages", "resident MiB", "seconds"], [row])
