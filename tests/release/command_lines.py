"""Command lines that use every flag of version 0.1.0, on the files of its archive. Never change one."""

import json
import os
import shlex
import subprocess
import sys

import h5py
import numpy as np

TABLE = (
    "--raw float32 --columns vx,vy,vz,x,y,z --box 8 --softening 0.03 --length-unit Mpc/h --mass-unit '1e10 Msun/h' "
    "--velocity-unit km/s --velocity-convention gadget --particle-mass 3 --comoving --scale-factor 0.8 "
    "--omega-matter 0.31 --omega-lambda 0.69 --hubble-param 0.7"
)
ISOLATED = "--open --no-comoving --gravity 50"
GROUPS = "--types 1 -b 0.25 --min-size 60 --min-friends 3 --theta 0.4"
SUBHALOS = "--n-kern 16 --n-link 10 --sigma 2 --density phase --noise-test bound --min-peak 10 --min-bound 25"
RESOURCES = "--device cpu --threads 1 --memory 64MiB --scratch ."
EXPORTS = "--csv new.csv --sorted-snapshot new_sorted.hdf5 --offsets new_offsets.hdf5"
SERIES = "series/snapshot_000.hdf5 series/snapshot_001.hdf5 series/snapshot_002.hdf5"
SKETCH = "--cell 2 --top 2 --seed 7 --sketch-size 64KiB"
REFUSED = "mock --tile 1 mock.hdf5 --open -o new.hdf5 -q"  # `mock` knows the flag, and has no use for it


def finder_lines(command, snapshot, own, taken):
    return [
        f"{command} {snapshot} --json",
        f"{command} {snapshot} {GROUPS} {RESOURCES} {own} --particles --output new --json",
        f"{command} table.raw {TABLE} --link-length 0.15 --bound --device auto -o {taken} --force --json",
        f"{command} {snapshot} {ISOLATED} --min-density 500 --quiet",
        f"{command} {snapshot} --config run.toml -q",
    ]


LINES = [
    *finder_lines("find", "mock.hdf5", f"{SUBHALOS} {EXPORTS} --subhalo-csv new_subhalos.csv", "fof.hdf5"),
    "find mock.hdf5 --density space --noise-test sigma -o folder/ --json",
    *finder_lines("fof", "mock.hdf5", EXPORTS, "find.hdf5"),
    *finder_lines("stream", "mock.hdf5", f"--sketch count {SKETCH} --velocity --csv new.csv", "find.hdf5"),
    f"stream mock.hdf5 --sketch pick-drop {SKETCH} --no-shift --cells-only --json",
    f"stream mock.hdf5 --sketch exact {SKETCH} --json",
    *finder_lines("track", SERIES, f"{SUBHALOS} --full-every 1", "finished"),
    "info mock.hdf5 --json",
    "info find.hdf5 --json",
    f"info table.raw {TABLE} --json",
    f"info mock.hdf5 {ISOLATED} --velocity-convention peculiar --json",
    "info mock.hdf5 --velocity-convention comoving --config run.toml --quiet",
    "info stream.hdf5 -q",
    *(f"mock --model {model} -n 9000 -o new.hdf5 --json" for model in ("halos", "uniform", "nfw", "plummer", "pairs")),
    "mock --model subhalos --count 2000 --seed 3 --box 10 --softening 0.1 --scale-factor 0.5 --output new.hdf5 --json",
    "mock --model orbits -n 3000 --frames 9 --frame-step 0.01 --order id -o new --json",
    "mock --object 'plummer count=90 at=1,2,3 velocity=4,5,6 radius=0.5 concentration=8' --object 'clump count=50 "
    "parent=0 at=0.1,0,0 dispersion=9 merge=2 eject=1' --object 'stream count=50 velocity=9,0,0 length=2 birth=1' "
    "-n 500 --frames 3 --order source -o new --json",
    f"mock --tile 2 table.raw {TABLE} --order shuffled -o find.hdf5 --force --json",
    "mock --tile 1 mock.hdf5 --no-comoving --gravity 50 --config run.toml -o new.hdf5 --quiet",
    REFUSED,
    "plot find.hdf5 mock.hdf5 --kind overview --row 1 --axis x --sigma8 0.9 --n-s 1 --json",
    "plot find.hdf5 --kind projection --axis y --output new.svg --config run.toml --quiet",
    "plot find.hdf5 mock.hdf5 --kind group --axis z -o new.pdf -q",
    "plot find.hdf5 --kind mass-function -o new.png --force --json",
    "plot finished --kind tree --json",
]


def flattened(tree, prefix=""):
    """Nested dictionaries as one, with keys such as "units/gravity"."""
    flat = {}
    for key, value in tree.items():
        flat |= flattened(value, f"{prefix}{key}/") if isinstance(value, dict) else {prefix + key: value}
    return flat


def describe(path):
    """The header and options of an HDF5 file, and the type of each of its datasets."""
    if not h5py.is_hdf5(path):
        return "written"
    with h5py.File(path) as file:
        facts = {table: {name: str(dataset.dtype) for name, dataset in file[table].items()} for table in file}
        for group in {"Header", "Parameters"} & set(file):
            for name, value in file[group].attrs.items():
                facts[group][name] = value.decode() if isinstance(value, bytes) else np.asarray(value).tolist()
    return facts


def outcome(isohalo, line, folder):
    """What a user sees of one line: the exit code, the JSON summary, and the files that it wrote."""

    def files():
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}

    before, words = files(), shlex.split(line)
    environment = {**os.environ, "ISOHALO_PYTHON": sys.executable, "PYTHONPATH": str(isohalo.parent / "python")}
    run = subprocess.run([isohalo, *words], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, timeout=600)
    written = {str(path.relative_to(folder)): describe(path) for path, at in files().items() if before.get(path) != at}
    summary = json.loads(run.stdout) if "--json" in words and run.returncode == 0 else run.stdout
    return flattened({"exit": run.returncode, "stdout": summary, "files": written})
