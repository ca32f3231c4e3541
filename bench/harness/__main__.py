"""Runs the parts named on the command line."""

import argparse
import sys
from pathlib import Path

from . import (
    counts,
    doubles,
    feeding,
    gpu,
    peers,
    registers,
    satellites,
    scale,
    split,
    stages,
    streaming,
    tracking,
    whole_jobs,
)
from .bench import DEFAULT_SNAPSHOT, INPUTS, Bench, Unavailable, WrongAnswer

PARTS = {
    "jobs": whole_jobs.compare,
    "peers": peers.compare,
    "yardstick": peers.yardstick,
    "stages": stages.profile,
    "crowds": stages.crowds,
    "pages": split.pages,
    "ranks": split.ranks,
    "scale": scale.scale,
    "large": split.large,
    "satellites": satellites.compare,
    "recall": streaming.recall,
    "sketches": streaming.sketch_sizes,
    "streamed": streaming.groups,
    "centres": streaming.centres,
    "stream-cost": streaming.cost,
    "doubles": doubles.compare,
    "trees": tracking.trees,
    "updates": tracking.updates,
    "track-scale": tracking.scale,
    "unpacking": feeding.unpacking,
    "host": feeding.host,
    "gpu": gpu.profile,
    "counts": counts.compare,
    "resolved": counts.resolved,
    "growth": counts.growth,
    "columns": counts.columns,
    "identity": counts.identity,
    "guard": counts.guard,
    "registers": registers.inspect,
}
FOR_README = ("jobs", "satellites", "counts", "resolved")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--docs", action="store_true")
    parser.add_argument("--inputs", type=lambda text: text.split(","), default=list(INPUTS))
    parser.add_argument("--snapshot", type=Path, default=DEFAULT_SNAPSHOT)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--no-build", action="store_true")
    options = parser.parse_args()
    for chosen, known in ((options.parts, [*PARTS, "all"]), (options.inputs, INPUTS)):
        if unknown := set(chosen) - set(known):
            parser.error(f"{', '.join(sorted(unknown))}: not among {', '.join(known)}")

    named = [] if "all" in options.parts else options.parts
    failed = False
    with Bench(options.snapshot, options.data, options.inputs, options.docs) as bench:
        for name in named or (PARTS if options.parts else FOR_README):
            print(f"== {name}", flush=True)
            bench.report.other_work.restart()
            try:
                PARTS[name](bench)
            except Unavailable as reason:
                print(f"not run: {reason}", file=sys.stderr)
                failed |= bool(named)
            except WrongAnswer as reason:
                print(f"FAILED: {reason}", file=sys.stderr)
                failed = True
    return int(failed)


sys.exit(main())
