"""Times on a real GPU. Each stage ends in a synchronisation, and is an NVTX range for Nsight."""

import ctypes

from .bench import Bench, Unavailable, WrongAnswer, fastest, fingerprint, require_cuda_build, total

# What a stage must read and write per particle, were each byte moved once: 12 for a point, 4 for a radius or a label.
LEAST_BYTES = {"sort": 28, "neighbours": 16, "peaks": 20, "overlaps": 20, "fof": 16, "tree": 12}
MEMORY_CLOCK_KILOHERTZ, MEMORY_BUS_BITS = 36, 37  # of CUdevice_attribute


def peak_bandwidth() -> float:
    """Of the first GPU, in bytes a second."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        raise Unavailable("it needs a GPU") from None
    clock, bits = ctypes.c_int(), ctypes.c_int()
    wanted = ((clock, MEMORY_CLOCK_KILOHERTZ), (bits, MEMORY_BUS_BITS))
    if driver.cuInit(0) or any(driver.cuDeviceGetAttribute(ctypes.byref(value), name, 0) for value, name in wanted):
        raise Unavailable("it needs a GPU")
    return 2 * 1e3 * clock.value * bits.value / 8


def rows_of(bench: Bench, name: str, bandwidth: float) -> list[list[object]]:
    bench.job("find", bench.input(name))
    expected = fingerprint(bench.catalogue)
    summary = fastest(lambda: bench.job("find", bench.input(name), device="cuda"), total)
    if fingerprint(bench.catalogue) != expected:
        raise WrongAnswer(f"the GPU's catalogue of {name} is not the CPU's")
    count = summary["particles"]
    rows: list[list[object]] = []
    for stage, seconds in summary["seconds"].items():
        share = f"{LEAST_BYTES[stage] * count / seconds / bandwidth:.1%}" if stage in LEAST_BYTES else None
        rows.append([name, stage, 1e3 * seconds, 1e9 * seconds / count, share])
    return rows


def profile(bench: Bench) -> None:
    require_cuda_build()
    bandwidth = peak_bandwidth()
    rows = [row for name in bench.inputs for row in rows_of(bench, name, bandwidth)]
    header = ["input", "stage", "ms", "ns per particle", f"share of {bandwidth / 1e9:.0f} GB/s, at least"]
    bench.report.times("gpu-times", header, rows)
