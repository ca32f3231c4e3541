"""CPU times beside the peers, all on one thread."""

import os
import subprocess
import sys
from pathlib import Path

from .bench import BUILD, Bench, Json, fastest, require_equal, run_json, search, total

PEERS_K = 23
SINGLE_PRECISION = 1e-5


def python_peer(name: str, snapshot: Path, value: float, timeout: float | None = None) -> Json:
    script, environment = Path(__file__).with_name("contenders.py"), os.environ | {"OMP_NUM_THREADS": "1"}
    return fastest(lambda: run_json(sys.executable, script, name, snapshot, value, env=environment, timeout=timeout))


def agreeing(results: dict[str, Json], tolerance: float) -> dict[str, float]:
    """The seconds of contenders whose answers all agree with ours."""
    for name, result in results.items():
        require_equal(f"the answer of {name}", result["check"], results["isohalo"]["check"], tolerance)
    return {name: result["seconds"] for name, result in results.items()}


def race_fof(snapshot: Path, link_length: float) -> dict[str, float]:
    results = {"isohalo": fastest(lambda: search(snapshot, "periodic", "fof", link_length))}
    limit = 60 + 2e-5 * results["isohalo"]["particles"]
    try:
        results["kdcount"] = python_peer("kdcount", snapshot, link_length, limit)
    except subprocess.TimeoutExpired:
        print(f"kdcount did not finish {snapshot.name} in {limit:.0f} s, so our answer there is unchecked")
    # Among millions of pairs, a few lie within a step of our grid of the linking length.
    return agreeing(results, 1e-6)


def race_neighbours(snapshot: Path) -> dict[str, dict[str, float]]:
    periodic = {
        "isohalo": fastest(lambda: search(snapshot, "periodic", "knn", PEERS_K)),
        "SciPy": python_peer("scipy", snapshot, PEERS_K),
    }
    unbounded = {
        "isohalo": fastest(lambda: search(snapshot, "open", "knn", PEERS_K)),
        "nanoflann": fastest(lambda: run_json(BUILD / "bench" / "bench_nanoflann", snapshot, PEERS_K)),
        "pykdtree": python_peer("pykdtree", snapshot, PEERS_K),
    }
    return {
        "23rd neighbour, periodic": agreeing(periodic, SINGLE_PRECISION),
        "23rd neighbour, open": agreeing(unbounded, SINGLE_PRECISION),
    }


def compare(bench: Bench) -> None:
    searches: list[list[object]] = []
    for name in bench.inputs:
        snapshot = bench.input(name)
        fof = bench.job("fof", snapshot)
        scale = 1e6 / fof["particles"]
        races = {"FOF, periodic": race_fof(snapshot, fof["link_length"]), **race_neighbours(snapshot)}
        races = {job: {who: scale * seconds for who, seconds in race.items()} for job, race in races.items()}
        for job, race in races.items():
            others = {who: cost for who, cost in race.items() if who != "isohalo"}
            listed = ", ".join(f"{who} {cost:.2f}" for who, cost in others.items()) or "kdcount did not finish"
            ratio = min(others.values()) / race["isohalo"] if others else None
            searches.append([name, job, race["isohalo"], listed, ratio])
        if name == bench.inputs[0]:
            bench.report.bars("cpu_peers", f"µs per particle ({name})", races)
    bench.report.times("cpu-searches", ["input", "job", "isohalo, µs", "peers, µs", "fastest peer ÷ isohalo"], searches)


def yardstick(bench: Bench) -> None:
    jobs: list[list[object]] = []
    for name in bench.inputs:
        snapshot = bench.input(name)
        fof, find = (bench.timed(job, snapshot, "--threads", 1) for job in ("fof", "find"))
        bench.check_tiles(name, find)
        require_equal("the number of groups from fof", fof["groups"], find["groups"])
        scale = 1e6 / fof["particles"]
        scipy = python_peer("scipy", snapshot, 12)["seconds"]
        jobs.append([name, scale * scipy, *(x for s in (fof, find) for x in (scale * total(s), total(s) / scipy))])
    header = ["input", "SciPy's 12th neighbour, µs", "`fof`, µs", "÷ SciPy", "`find`, µs", "÷ SciPy"]
    bench.report.times("cpu-jobs", header, jobs)
