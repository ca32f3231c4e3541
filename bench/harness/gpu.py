"""Times on a real GPU. CUDA events mark the work of each stage, which is also an NVTX range for Nsight."""

from .bench import EXAMPLE, Bench, Json, Unavailable, WrongAnswer, fastest, fingerprint, require_cuda_build, total

# What a stage must read and write per particle, were each byte moved once: 12 for a point, 4 for a radius or a label.
LEAST_BYTES = {"sort": 28, "neighbours": 16, "peaks": 20, "overlaps": 20, "fof": 16, "tree": 12}


def stage_rows(summary: Json) -> list[list[object]]:
    count, counts = summary["particles"], summary["counts"]
    rows: list[list[object]] = []
    for stage in list(summary["seconds"])[:-1]:
        nanoseconds = counts[f"gpu_nanoseconds_{stage}"]
        movable = 1e-9 * nanoseconds * counts["gpu_bytes_per_second"]
        share = f"{LEAST_BYTES[stage] * count / movable:.1%}" if stage in LEAST_BYTES and movable else None
        rows.append([stage, 1e-6 * nanoseconds, nanoseconds / count, share])
    return rows


def fastest_find(bench: Bench, name: str) -> Json:
    bench.job("find", bench.input(name))
    expected = fingerprint(bench.catalogue)
    summary = fastest(lambda: bench.job("find", bench.input(name), device="cuda"), total)
    if fingerprint(bench.catalogue) != expected:
        raise WrongAnswer(f"the GPU's catalogue of {name} is not the CPU's")
    return summary


def profile(bench: Bench) -> None:
    require_cuda_build()
    probe = bench.job("fof", EXAMPLE, device="auto")
    if probe["device"] != "cuda":
        raise Unavailable("it needs a GPU")
    rows = [[name, *row] for name in bench.inputs for row in stage_rows(fastest_find(bench, name))]
    bandwidth = probe["counts"]["gpu_bytes_per_second"]
    header = ["input", "stage", "ms", "ns per particle", f"share of {bandwidth / 1e9:.0f} GB/s, at least"]
    bench.report.times("gpu-times", header, rows)
