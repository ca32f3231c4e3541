"""The part of the benchmarks that times a GPU. Under a launcher its figures mean nothing, but they must add up."""

import re
import subprocess
import sys

from support import ROOT


def test_each_stage_is_timed_by_events(cli, gpu_once, tmp_path):
    cli("mock", "--model", "halos", "-n", 2000, "-o", "small.hdf5")
    summary = cli.json("find", "small.hdf5", "--device", "cuda", launcher=gpu_once)
    by_events = {name: summary["counts"][f"gpu_nanoseconds_{name}"] for name in summary["seconds"] if name != "total"}
    assert min(by_events[name] for name in ("read", "sort", "fof", "neighbours", "members")) > 0
    assert by_events["write"] == 0 < summary["seconds"]["write"]  # that is the host's work
    assert sum(by_events.values()) <= 1e9 * summary["seconds"]["total"]

    options = ["--data", tmp_path, "--snapshot", tmp_path / "small.hdf5", "--inputs", "box"]
    line = [*gpu_once, sys.executable, "-m", "harness", "gpu", *options]
    table = subprocess.run(line, cwd=ROOT / "bench", capture_output=True, text=True, check=True).stdout
    assert re.findall(r"^\| box \| (\w+)", table, re.MULTILINE) == list(by_events)
