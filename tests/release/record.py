"""Records what a release writes, for later releases to be held to: python tests/release/record.py ISOHALO ARCHIVE

0.1.0.tar.xz was made so by version 0.1.0, and is never made again: users keep such files for years.
"""

import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import h5py
import numpy as np
from command_lines import LINES, outcome

# The largest halo has no satellite, so that its properties do not depend on how satellites are found.
LONE = "--object 'nfw count=500 at=6,6,6 velocity=300,0,0'"
FAMILY = "--object 'nfw count=350 at=2,2,2' --object 'nfw count=80 parent=1 at=0.45,0,0 velocity=0,350,0 radius=0.08'"
PAIR = "--object 'nfw count=200 at=2,6,4 velocity=1500,0,0' --object 'nfw count=200 at=2,6,4 velocity=-1500,0,0'"

SCRIPT = f"""
isohalo mock {LONE} {FAMILY} {PAIR} -n 1500 --box 8 --scale-factor 0.8 -o mock.hdf5
isohalo find mock.hdf5 --particles -o find.hdf5 --csv groups.csv --subhalo-csv subhalos.csv \
    --sorted-snapshot sorted.hdf5 --offsets offsets.hdf5
isohalo fof mock.hdf5 --particles -o fof.hdf5
isohalo stream mock.hdf5 --particles --velocity --top 3 --cell 2 -o stream.hdf5
isohalo mock {LONE} {FAMILY} -n 1000 --box 8 --frames 5 --frame-step 0.002 -o series
isohalo track series/snapshot_00[0-2].hdf5 --full-every 2 -o finished
"""

CONFIG = """b = 0.168
types = [1]
Min_Size = 40
memory = "8GiB"
top = 2

[find]
density = "phase"
particles = true
"""


def write_half_done(isohalo, folder):
    """A fault in the last row of the last snapshot ends the run as a kill would: three frames done, and one draft."""
    with tempfile.TemporaryDirectory() as scratch:
        snapshots = sorted(shutil.copytree(folder / "series", Path(scratch) / "series").iterdir())
        with h5py.File(snapshots[-1], "r+") as file:
            file["PartType1/Velocities"][-1] = float("nan")
        run = subprocess.run([isohalo, "track", *snapshots, "--full-every", "2", "-o", folder / "half_done"])
    assert run.returncode == 2


def write_table(folder):
    """Velocities stand first, so that the table is read rightly only by --columns."""
    with h5py.File(folder / "mock.hdf5") as file:
        columns = [file[f"PartType1/{name}"][()] for name in ("Velocities", "Coordinates")]
    np.hstack(columns).astype("<f4").tofile(folder / "table.raw")


def flags_of(isohalo, command):
    text = subprocess.check_output([isohalo, command, "--help"], text=True)
    return [flag for names in re.findall(r"^  (-\S+)", text, re.MULTILINE) for flag in names.split(",")]


def anonymous(entry):
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


def main(isohalo, archive):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "files"
        folder.mkdir()
        # A catalogue names its host, so the commands run under a name of their own.
        script = f'hostname localhost; isohalo() {{ "{isohalo}" "$@" --quiet; }}\n{SCRIPT}'
        subprocess.run(["unshare", "--map-root-user", "--uts", "bash", "-euc", script], cwd=folder, check=True)
        write_half_done(isohalo, folder)
        write_table(folder)
        (folder / "run.toml").write_text(CONFIG)
        recorded = {
            "flags": {command: flags_of(isohalo, command) for command in sorted({line.split()[0] for line in LINES})},
            "outcomes": {
                line: outcome(isohalo, line, shutil.copytree(folder, Path(scratch) / str(number)))
                for number, line in enumerate(LINES)
            },
        }
        (folder / "commands.json").write_text(json.dumps(recorded, indent=1))
        with tarfile.open(archive, "w:xz") as packed:
            for path in sorted(folder.iterdir()):
                packed.add(path, path.name, filter=anonymous)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
