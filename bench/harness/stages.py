"""Where the CPU's time and memory go, and how they grow."""

from functools import partial
from pathlib import Path

import numpy as np

from .bench import BUILD, Bench, Json, by_turns, require_equal, run_json, total

# The reference's steps, and the stages of `find` that do the same. It reads no file and measures no property.
STEPS = {
    "files": ("read", "write"),
    "sort": ("exchange", "sort"),
    "fof": ("fof",),
    "density": ("neighbours", "density"),
    "isoden": ("peaks", "overlaps", "tree"),
    "subhalos": ("members", "subhalos", "properties", "spheres"),
    "total": ("total",),
}


def reference(snapshot: Path, link_length: float) -> Json:
    result = run_json(BUILD / "bench" / "bench_reference", snapshot, link_length)
    result["seconds"]["total"] = sum(result["seconds"].values())
    return result


def beside_the_reference(bench: Bench) -> None:
    find = partial(bench.timed, "find", bench.input("box"), "--threads", 1)
    ours, plain = by_turns(find, partial(reference, bench.input("box"), find()["link_length"]))
    for count in ("groups", "tree_nodes"):
        require_equal(f"the number of {count}", ours[count], plain[count])
    # Large candidates are unbound in batches, where the reference takes one particle at a time.
    require_equal("the number of subhalos", ours["subhalos"], plain["subhalos"], 0.01)
    theirs = plain["seconds"]
    scale = 1e9 / ours["particles"]
    rows = []
    for step, stages in STEPS.items():
        costs = {stage: scale * ours["seconds"].pop(stage) for stage in stages if stage in ours["seconds"]}
        listed = ", ".join(f"{stage} {cost:,.0f}" for stage, cost in costs.items())
        ratio = [scale * theirs[step], scale * theirs[step] / sum(costs.values())] if step in theirs else [None, None]
        rows.append([step, listed, *ratio])
    if ours["seconds"]:
        raise LookupError(f"STEPS lacks the stages {list(ours['seconds'])}")
    bench.report.times("cpu-stages", ["step", "isohalo by stage, ns", "reference, ns", "reference ÷ isohalo"], rows)


def profile(bench: Bench) -> None:
    beside_the_reference(bench)
    cases = [(name, job) for name in bench.inputs for job in ("fof", "find")]
    # All the cases share their turns, since one input's time is also held against another's.
    contenders = [partial(bench.timed, job, bench.input(name), "--threads", n) for name, job in cases for n in (1, 2)]
    results = by_turns(*contenders)
    rows = []
    for (name, job), one, two in zip(cases, results[::2], results[1::2], strict=True):
        bench.check_tiles(name, one)
        require_equal("the number of subhalos on two threads", two["subhalos"], one["subhalos"])
        count = one["particles"]
        times = [1e6 * total(one) / count, total(two), total(one) / total(two)]
        rows.append([name, f"`{job}`", one["groups"], *times, two["resident"][0] / count])
    header = ["input", "job", "groups", "one thread, µs", "two threads, s in all", "gain", "resident bytes"]
    bench.report.times("cpu-scaling", header, rows)


def crowds(bench: Bench) -> None:
    counts = (25_000, 100_000, 400_000)
    rows = []
    for label, width in (("at one point", 0), ("within a linking length", 0.05)):
        costs = []
        for count in counts:
            random = np.random.default_rng(1)
            table = np.hstack([50 + width * random.random((count, 3)), random.normal(0, 1e-3, (count, 3))])
            np.save(bench.scratch / "crowd.npy", table)
            summary = bench.timed(
                "find", bench.scratch / "crowd.npy", "--box", 100, "--link-length", 0.1, "--threads", 1
            )
            require_equal("the size of the one group", summary["largest_group"], count)
            costs.append(1e6 * total(summary) / count)
        rows.append([label, *costs])
    bench.report.times("crowds", ["`find`, µs", *(f"{count:,} particles" for count in counts)], rows)
