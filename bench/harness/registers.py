"""Registers and spills of the kernels in the files that hold the hot ones, as ptxas reports them."""

import json
import re
import shlex
from pathlib import Path

from .bench import BUILD, Bench, Json, require_cuda_build, run
from .counts import kernel_label

ARCHITECTURES = ("sm_80", "sm_90")
HOT_UNITS = tuple(
    f"{source}.cpp.cu"
    for source in (
        "octree/neighbours",
        "octree/reach",
        "octree/tree",
        "fof/friends",
        "isoden/density",
        "isoden/slopes",
        "binding/gravity_tree",
        "binding/small_sets",
    )
)
KERNEL = re.compile(
    r"Compiling entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers",
    re.DOTALL,
)


def make_ptx(unit: Json, ptx: Path) -> None:
    words = shlex.split(unit["command"])
    compiler = next(place for place, word in enumerate(words) if Path(word).name == "nvcc")
    flags = [word for word in words[compiler + 1 :] if word.startswith(("-D", "-I", "-O", "-std", "--ex", "--fmad"))]
    system = [f"-I{words[place + 1]}" for place, word in enumerate(words) if word == "-isystem"]
    run(words[compiler], *flags, *system, "-arch=compute_80", "--ptx", unit["file"], "-o", ptx, cwd=unit["directory"])


def inspect(bench: Bench) -> None:
    require_cuda_build()
    kernels: dict[str, list[tuple[str, int, int, int]]] = {architecture: [] for architecture in ARCHITECTURES}
    ptx = bench.scratch / "unit.ptx"
    for unit in json.loads((BUILD / "compile_commands.json").read_text()):
        if not unit["file"].endswith(HOT_UNITS):
            continue
        make_ptx(unit, ptx)
        for architecture, found in kernels.items():
            log = run("ptxas", "-v", f"-arch={architecture}", ptx, "-o", ptx.with_suffix(".cubin")).stderr
            for symbol, stack, spilled, registers in KERNEL.findall(log):
                if symbol.startswith("_ZN7isohalo"):
                    label = kernel_label(run("c++filt", symbol).stdout)
                    found.append((f"`{label}`", int(stack), int(spilled), int(registers)))
    rows = []
    for architecture, found in kernels.items():
        largest = max(found, key=lambda kernel: kernel[3])
        with_stack, with_spills = (", ".join(sorted({k[0] for k in found if k[i] > 0})) or "none" for i in (1, 2))
        rows.append([architecture, len(found), f"{largest[3]}, {largest[0]}", with_spills, with_stack])
    bench.report.table("gpu-registers", ["target", "kernels", "most registers", "with spills", "with a stack"], rows)
