"""Prints the table of docs/properties.md: what `find` recovers of one subhalo, against its distance from its host."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import h5py
import numpy as np

DISTANCES = [0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0]  # in the host's R200c
KINDS = ["grown", "saddle"]
HOST, SUBHALO = 100_000, 1000


def run(program: Path, *arguments: object) -> None:
    subprocess.run([program, *map(str, arguments), "--force", "--quiet"], check=True, stdout=subprocess.DEVNULL)


def make_scene(program: Path, path: Path, seed: int, distance: float, speed: float) -> dict[str, np.ndarray]:
    host = f"nfw count={HOST} at=25,25,25"
    subhalo = f"nfw count={SUBHALO} parent=0 at={distance},0,0 velocity=0,{speed},0"
    run(program, "mock", "-o", path, "-n", 3 * HOST // 2, "--seed", seed, "--object", host, "--object", subhalo)
    with h5py.File(path) as file:
        return {name: dataset[()] for name, dataset in file["Truth"].items()}


def recovered(path: Path, truth: dict[str, np.ndarray]) -> tuple[float, float] | None:
    """Mass and Vmax over the truth, for the largest subhalo that is mostly made of the planted one's particles."""
    with h5py.File(path) as file:
        place = file["Particles/ID"][()].astype(np.int64) - int(truth["FirstID"][1])
        labels = file["Particles/Subhalo"][()][(place >= 0) & (place < SUBHALO)]
        sizes = file["Subhalo/SubhaloLen"][()]
        shared = np.bincount(labels[labels >= 0], minlength=len(sizes))
        shared[2 * shared <= sizes] = 0
        if not shared.any():
            return None
        row = shared.argmax()
        return file["Subhalo/SubhaloMass"][row] / truth["Mass"][1], file["Subhalo/SubhaloVmax"][row] / truth["Vmax"][1]


def cells(results: list[tuple[float, float] | None]) -> list[str]:
    found = [result for result in results if result is not None]
    medians = [f"{value:.2f}" for value in np.median(found, axis=0)] if found else ["–", "–"]
    return [f"{len(found)} of {len(results)}", *medians]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path(__file__).resolve().parent.parent / "build" / "isohalo")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print("| distance / R200c |", *(f"{kind}: found | mass | Vmax |" for kind in KINDS))
    print("|" + " --- |" * (1 + 3 * len(KINDS)))
    with tempfile.TemporaryDirectory() as folder:
        scene, catalogue = Path(folder, "scene.hdf5"), Path(folder, "found.hdf5")
        host = make_scene(options.program, scene, 1, 1, 0)
        for distance in DISTANCES:
            results: dict[str, list[tuple[float, float] | None]] = {kind: [] for kind in KINDS}
            for seed in range(1, options.seeds + 1):
                truth = make_scene(options.program, scene, seed, distance * host["R_Crit200"][0], host["Vmax"][0])
                for kind in KINDS:
                    run(options.program, "find", scene, "-o", catalogue, "--particles", "--satellites", kind)
                    results[kind].append(recovered(catalogue, truth))
            row = [f"{distance:g}", *(cell for kind in KINDS for cell in cells(results[kind]))]
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
