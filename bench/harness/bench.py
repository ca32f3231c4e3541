"""What the parts share: the inputs, running the programs, and checking their answers."""

import json
import math
import os
import shutil
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import h5py

from .report import ROOT, Report

BUILD = ROOT / os.environ.get("ISOHALO_BUILD", "build")
EXAMPLE = ROOT / "examples" / "data" / "snap_z0.hdf5"
BOX64 = ROOT.parent / "shared" / "data" / "box64" / "snap_z0.hdf5"
DEFAULT_SNAPSHOT = BOX64 if BOX64.exists() else EXAMPLE

INPUTS = ("box", "tile2", "tile4", "uniform", "nfw4m")
TILES = {"box": 1, "tile2": 2, "tile4": 4, "tile6": 6, "tile8": 8}
MODELS = {"uniform": ("uniform", 2_097_152), "nfw4m": ("subhalos", 5_333_334)}  # three quarters are the host's

Json = dict[str, Any]
Words = Sequence[object]


class Unavailable(Exception):
    """This machine lacks what a part needs."""


class WrongAnswer(Exception):
    """A contender failed, or its answer is not the others'."""


def require_equal(what: str, found: float, expected: float, tolerance: float = 0) -> None:
    if not math.isclose(found, expected, rel_tol=tolerance):
        raise WrongAnswer(f"{what} is {found}, not {expected}")


def run(*words: object, **keywords: Any) -> subprocess.CompletedProcess[str]:
    line = [str(word) for word in words]
    result = subprocess.run(line, capture_output=True, text=True, **keywords)
    if result.returncode != 0:
        raise WrongAnswer(f"exit {result.returncode} from {' '.join(line)}\n{result.stderr}")
    return result


def run_json(*words: object, **keywords: Any) -> Json:
    return dict(json.loads(run(*words, **keywords).stdout))


def fastest(attempt: Callable[[], Json], seconds: Callable[[Json], float] = lambda result: result["seconds"]) -> Json:
    """The best of five attempts, or of as many as start within five seconds."""
    results = [attempt()]
    while len(results) < 5 and sum(map(seconds, results)) < 5:
        results.append(attempt())
    return min(results, key=seconds)


def total(summary: Json) -> float:
    return float(summary["seconds"]["total"])


def by_turns(*contenders: Callable[[], Json]) -> list[Json]:
    """The fastest summary of each over three turns, so that a slow spell of the machine does not fall on one alone."""
    turns = [[contender() for contender in contenders] for _ in range(3)]
    return [min(summaries, key=total) for summaries in zip(*turns, strict=True)]


def mpirun(ranks: int) -> list[object]:
    if not shutil.which("mpirun"):
        raise Unavailable("it needs mpirun")
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-np", ranks]


def require_cuda_build() -> None:
    if "ISOHALO_BUILT_CUDA:INTERNAL=ON" not in (BUILD / "CMakeCache.txt").read_text():
        raise Unavailable("it needs a build with CUDA")


def fingerprint(catalogue: Path) -> dict[str, int]:
    with h5py.File(catalogue) as file:
        return {
            f"{table}/{name}": zlib.crc32(data[()].tobytes()) for table in file for name, data in file[table].items()
        }


class Bench:
    """One run of the benchmarks. It owns a scratch folder beside the inputs."""

    def __init__(self, snapshot: Path, data: Path | None, inputs: Sequence[str], docs: bool) -> None:
        self.snapshot = snapshot.resolve()
        self.data = (data or BUILD / "bench-data" / f"{zlib.crc32(bytes(self.snapshot)):08x}").resolve()
        self.data.mkdir(parents=True, exist_ok=True)
        self.inputs = inputs
        self.report = Report(BUILD, docs)
        self.scratch = Path(tempfile.mkdtemp(dir=self.data))
        self.catalogue = self.scratch / "catalogue.hdf5"

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.scratch)

    def mock(self, name: str, *options: object) -> Path:
        path = self.data / f"{name}.hdf5"
        if not path.exists():
            run(BUILD / "isohalo", "mock", *options, "-o", path)
        return path

    def input(self, name: str) -> Path:
        if name in TILES:
            return self.mock(name, "--tile", TILES[name], self.snapshot, "--order", "id")
        model, count = MODELS[name]
        return self.mock(name, "--model", model, "-n", count)

    def job(self, job: str, snapshot: Path, *options: object, device: str = "cpu", prefix: Words = ()) -> Json:
        """Runs `fof` or `find`, which leaves its catalogue in `self.catalogue`."""
        self.catalogue.unlink(missing_ok=True)
        line = [BUILD / "isohalo", job, snapshot, "--device", device, "--json", "-o", self.catalogue, *options]
        return run_json(*prefix, *line, "--scratch", self.scratch)

    def timed(self, job: str, snapshot: Path, *options: object, ranks: int = 1) -> Json:
        """The fastest CPU run's summary, with the peak resident bytes of each rank under "resident"."""
        if not Path("/usr/bin/time").exists():
            raise Unavailable("it needs GNU time")
        log = self.scratch / "resident"
        prefix = [*(mpirun(ranks) if ranks > 1 else []), "/usr/bin/time", "--format=%M", "--append", "--output", log]

        def attempt() -> Json:
            log.unlink(missing_ok=True)
            summary = self.job(job, snapshot, *options, prefix=prefix)
            return summary | {"resident": [1024 * int(word) for word in log.read_text().split()]}

        return fastest(attempt, total)

    def check_tiles(self, name: str, summary: Json) -> None:
        """K^3 copies of a box hold K^3 times its groups."""
        if name in TILES:
            groups = self.job("fof", self.snapshot)["groups"] * TILES[name] ** 3
            require_equal(f"the number of groups in {name}", summary["groups"], groups)


def search(snapshot: Path, edges: str, *task: object, device: str = "cpu", prefix: Words = ()) -> Json:
    """Our neighbour search or FOF alone, on one thread."""
    return run_json(*prefix, BUILD / "bench" / "bench_neighbours", snapshot, device, edges, 1, *task)
