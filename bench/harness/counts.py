"""The GPU's work as the ptxrun interpreter counts it. The counts are the same on every machine, and are not times."""

import json
import os
import re
from pathlib import Path

from .bench import (
    EXAMPLE,
    Bench,
    Json,
    Unavailable,
    WrongAnswer,
    fingerprint,
    mpirun,
    require_cuda_build,
    require_equal,
    search,
)
from .peers import PEERS_K, SINGLE_PRECISION
from .report import ROOT
from .satellites import DEEP64

PTXRUN = Path(os.environ.get("ISOHALO_PTXRUN", ROOT.parent / "shared" / "ptxrun" / "ptxrun"))
HYDRO32 = ROOT.parent / "shared" / "data" / "hydro32" / "snap.hdf5"
GUARDED = ROOT / "bench" / "gpu_counts.json"
GUARDED_COUNTS = (
    "warp_instructions",
    "global_sectors",
    "local_requests",
    "peak_device_bytes",
    "launches",
    "synchronizations",
)
ALLOWED_RISE = 0.02
GRAVITY = ("sumPotentialsByTree", "sumPotentialsDirectly", "subtractFromPotentials")

# Counted once with the same interpreter on box64, with open boundaries; these codes do not install as packages.
# Warp instructions, active lanes, global sectors and device bytes per particle, and launches.
RECORDED_PEERS = {
    "FOF": {"ArborX": (317, 11, 314, 88, 19), "jz-tree": (645, 21, 74, 33, 47)},
    "23rd neighbour": {
        "cudaKDTree": (1053, 12, 478, 103, 80),
        "ArborX": (1646, 12, 2029, 264, 27),
        "jz-tree": (3882, 23, 225, 294, 42),
    },
}


class Counter:
    """A launcher, and the counts of what it last launched."""

    def __init__(self, bench: Bench) -> None:
        require_cuda_build()
        if not PTXRUN.exists():
            raise Unavailable("it needs the ptxrun interpreter; set ISOHALO_PTXRUN")
        self.bench = bench
        self.log = bench.scratch / "counts.jsonl"

    def launcher(self, *options: object) -> list[object]:
        self.log.unlink(missing_ok=True)
        return [PTXRUN, "--report", self.log, *options]

    def reports(self) -> list[Json]:
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def job(self, job: str, snapshot: Path, *options: object, under: tuple[object, ...] = ()) -> Json:
        """The summary and the first rank's counts of a job whose catalogue is the CPU's."""
        self.bench.job(job, snapshot, *options)
        expected = fingerprint(self.bench.catalogue)
        summary = self.bench.job(job, snapshot, *options, device="cuda", prefix=self.launcher(*under))
        if fingerprint(self.bench.catalogue) != expected:
            raise WrongAnswer(f"the GPU's catalogue of {snapshot} is not the CPU's")
        return summary | self.reports()[0]

    def search(self, snapshot: Path, *task: object) -> Json:
        result = search(snapshot, "open", *task, device="cuda", prefix=self.launcher())
        require_equal("the GPU's answer", result["check"], search(snapshot, "open", *task)["check"], SINGLE_PRECISION)
        return result | self.reports()[0]


def kernel_label(name: str) -> str:
    """What a kernel does: the last of our names in its template arguments, or a library kernel's own name."""
    ours = re.findall(
        r"isohalo::gpu::(?:warp::|lanes::)?(\w+)", name.replace("(anonymous namespace)::", "").split("(")[0]
    )
    return str(ours[-1]) if ours and not name.startswith("cub::") else name.split("<")[0].split("::")[-1]


def per_particle(result: Json) -> tuple[float, float, float, float, int]:
    count = result["particles"]
    sizes = (result[name] / count for name in ("global_sectors", "peak_device_bytes"))
    return (result["warp_instructions"] / count, result["active_lanes"], next(sizes), next(sizes), result["launches"])


def hot_kernels(result: Json) -> list[list[object]]:
    count = result["particles"]
    return [
        [f"`{kernel_label(kernel['name'])}`", kernel["warp_instructions"] / count, kernel["active_lanes"]]
        + [kernel["global_sectors"] / count, kernel["local_requests"]]
        + [f"{kernel['fp64_instructions'] / kernel['warp_instructions']:.1%}", kernel["launches"]]
        for kernel in result["kernels"]
        if kernel["warp_instructions"] > 0.02 * result["warp_instructions"]
    ]


def compare(bench: Bench) -> None:
    counter, box = Counter(bench), bench.input("box")
    fof, find = counter.job("fof", box), counter.job("find", box)
    ours = {
        "FOF": {"isohalo": counter.search(box, "fof", fof["link_length"]), "isohalo fof": fof},
        "23rd neighbour": {"isohalo": counter.search(box, "knn", PEERS_K)},
    }
    jobs = {job: {who: per_particle(result) for who, result in ours[job].items()} | RECORDED_PEERS[job] for job in ours}
    rows: list[list[object]] = [[job, who, *counts] for job in jobs for who, counts in jobs[job].items()]
    rows.append(["everything", "isohalo find", *per_particle(find)])
    header = ["job", "code", "warp instructions", "lanes of 32", "global sectors", "device bytes", "launches in all"]
    bench.report.table("gpu-counts", header, rows)
    header = ["kernel", "warp instructions", "lanes of 32", "global sectors", "local accesses", "double", "launches"]
    bench.report.table("gpu-kernels", header, hot_kernels(find))
    panels = {job: {who: counts[0] for who, counts in jobs[job].items()} for job in jobs}
    bench.report.bars("gpu_peers", "warp instructions per particle", panels)


def resolved(bench: Bench) -> None:
    last = DEEP64 / "series" / "snapshot_039.hdf5"
    if not last.exists():
        raise Unavailable(f"it needs {last}")
    counter = Counter(bench)
    inputs = {"box": bench.input("box"), "deep64's last output": last}
    rows = []
    for label, snapshot in inputs.items():
        found = counter.job("find", snapshot, "--halo-tree", "groups")
        gravity = [kernel for kernel in found["kernels"] if kernel_label(kernel["name"]) in GRAVITY]
        shares = [sum(kernel["warp_instructions"] for kernel in some) for some in (found["kernels"], gravity)]
        totals = [found[name] for name in ("longest_warp", "launches", "synchronizations")]
        rows.append([label, *(share / found["particles"] for share in shares), *totals])
    header = ["input", "warp instructions", "of those, potentials", "longest warps", "launches", "synchronisations"]
    bench.report.table("gpu-resolved", header, rows)


def growth(bench: Bench) -> None:
    counter = Counter(bench)
    rows = []
    for model, label in (("subhalos", "one NFW halo with subhalos"), ("halos", "a field of halos")):
        for count in (8192, 32_768, 131_072):
            found = counter.job("find", bench.mock(f"{model}{count}", "--model", model, "-n", count))
            sizes = [found[name] for name in ("subhalos", "longest_warp", "launches", "synchronizations")]
            rows.append([label, count, *sizes, found["warp_instructions"] / count])
    header = ["input", "particles", "subhalos", "longest warps", "launches", "synchronisations", "warp instructions"]
    bench.report.table("gpu-growth", header, rows)


def columns(bench: Bench) -> None:
    if not HYDRO32.exists():
        raise Unavailable(f"it needs {HYDRO32}")
    counter = Counter(bench)
    choices = {"none": (), "default": (), "all": ("--profiles",)}
    names = ("warp_instructions", "global_sectors", "launches")
    rows = []
    for label, snapshot in (("box", bench.input("box")), ("hydro32", HYDRO32)):
        runs = {word: counter.job("find", snapshot, "--properties", word, *more) for word, more in choices.items()}
        for word in ("default", "all"):
            typed = " ".join((word, *choices[word]))
            rows.append([label, f"`{typed}`", *(runs[word][name] / runs["none"][name] for name in names)])
    bench.report.table(
        "gpu-columns", ["input", "`--properties`", "warp instructions", "global sectors", "launches"], rows
    )


def identity(bench: Bench) -> None:
    counter = Counter(bench)
    ways = {f"{ranks} GPUs": tuple(mpirun(ranks)) for ranks in (2, 3, 4)} | {"one GPU of 8 MiB": ("--memory", 8)}
    rows = []
    for label, under in ways.items():
        count = counter.job("find", bench.snapshot, "--particles", under=under)["particles"]
        reports = counter.reports()
        sent = sum(report["nccl_sent_bytes"] for report in reports)
        if (sent > 0) != (len(reports) > 1):
            raise WrongAnswer(f"on {label}, NCCL carried {sent} bytes")
        work = sum(report["warp_instructions"] for report in reports)
        rows.append([label, sent / count, max(report["peak_device_bytes"] for report in reports) / 2**20, work / count])
    bench.report.table("gpu-split", ["`find` on", "bytes by NCCL", "fullest GPU, MiB", "warp instructions"], rows)


def guard(bench: Bench) -> None:
    counter = Counter(bench)
    results = {job: counter.job(job, EXAMPLE) for job in ("fof", "find")}
    results["neighbours"] = counter.search(EXAMPLE, "knn", PEERS_K)
    now = {f"{job} {name}": result[name] for job, result in results.items() for name in GUARDED_COUNTS}
    if bench.report.docs:
        GUARDED.write_text(json.dumps(now, indent=2) + "\n")
    before = json.loads(GUARDED.read_text())
    for name, count in now.items():
        print(f"{name:32}{count:12,}, recorded {before[name]:12,}")
    if worse := [name for name, count in now.items() if count > (1 + ALLOWED_RISE) * before[name]]:
        raise WrongAnswer(f"these rose: {', '.join(worse)}. If that is meant, run scripts/bench guard --docs")
