"""Runs the parts named on the command line."""

import argparse
import sys
from pathlib import Path

from . import counts, doubles, feeding, gpu, peers, registers, satellites, scale, split, stages, streaming, tracking
from .bench import DEFAULT_SNAPSHOT, INPUTS, Bench, Unavailable, WrongAnswer

PARTS = {
    "peers": peers.compare,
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
    "growth": counts.growth,
    "columns": counts.columns,
    "identity": counts.identity,
    "guard": counts.guard,
    "registers": registers.inspect,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--docs", action="store_true")
    parser.add_argument("--inputs", type=lambda text: text.split(","), default=list(INPUTS))
    parser.add_argument("--snapshot", type=Path, default=DEFAULT_SNAPSHOT)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--no-build", action="store_true")
    options = parser.parse_args()
    for chosen, known in ((options.parts, PARTS), (options.inputs, INPUTS)):
        if unknown := set(chosen) - set(known):
            parser.error(f"{', '.join(sorted(unknown))}: not among {', '.join(known)}")

    failed = False
    with Bench(options.snapshot, options.data, options.inputs, options.docs) as bench:
        for name in options.parts or PARTS:
            print(f"== {name}", flush=True)
            bench.report.other_work.restart()
            try:
                PARTS[name](bench)
            except Unavailable as reason:
                print(f"not run: {reason}", file=sys.stderr)
                failed |= bool(options.parts)
            except WrongAnswer as reason:
                print(f"FAILED: {reason}", file=sys.stderr)
                failed = True
    return int(failed)


sys.exit(main())
