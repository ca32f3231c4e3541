"""Satellites of one snapshot beside those of HBT-HERONS, which knows their history, and of SUBFIND and Rockstar."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .bench import Bench, Unavailable
from .report import ROOT

DEEP64 = ROOT.parent / "shared" / "data" / "deep64"
OUTPUTS = (27, 30, 33, 36, 39)  # those for which HBT-HERONS's members are kept
SHELLS = ((0, 0.25), (0.25, 0.5), (0.5, 1), (1, np.inf))  # in the host's R200m
LEAST_SATELLITE, LEAST_HOST = 50, 5000
PARTICLES = 64**3

Array = NDArray[Any]


@dataclass
class Subhalos:
    label: Array  # by particle ID: a row, or -1
    length: Array
    mass: Array
    is_satellite: Array

    def matches(self, other: "Subhalos") -> Array:
        """For each row the other's, or -1: each is the other's best, and they share over half of the smaller."""
        both = (self.label >= 0) & (other.label >= 0)
        shared = np.zeros((len(self.length), len(other.length)))
        np.add.at(shared, (self.label[both], other.label[both]), 1)
        own, theirs = (np.bincount(one.label + 1, minlength=len(one.length) + 1)[1:] for one in (self, other))
        merit = shared**2 / np.maximum(np.outer(own, theirs), 1)
        rows, best = np.arange(len(own)), merit.argmax(axis=1)
        agree = (merit.argmax(axis=0)[best] == rows) & (2 * shared[rows, best] > np.minimum(own, theirs[best]))
        return np.where(agree, best, -1)


def read_ours(path: Path) -> Subhalos:
    label = np.full(PARTICLES + 1, -1)
    with h5py.File(path) as file:
        label[file["Particles/ID"][()]] = file["Particles/Subhalo"][()]
        length, mass, rank = (file[f"Subhalo/Subhalo{name}"][()] for name in ("Len", "Mass", "RankInGr"))
    return Subhalos(label, length, mass, rank > 0)


def read_theirs(code: str, output: int) -> tuple[Subhalos, Array]:
    """With each subhalo's distance from the nearest large host, in that one's R200m."""
    with h5py.File(DEEP64 / code / f"subhalos_{output:03}.hdf5") as file:
        columns, box = {name: dataset[()] for name, dataset in file.items()}, file.attrs["BoxSize"]
    label = np.full(PARTICLES + 1, -1)
    for row, (first, count) in enumerate(zip(columns["MemberOffset"], columns["MemberCount"], strict=True)):
        label[columns["MemberIDs"][first : first + count]] = row
    is_satellite = columns["CentralRow"] != np.arange(len(columns["Len"]))
    hosts = ~is_satellite & (columns["Len"] >= LEAST_HOST)
    apart = np.abs(columns["Pos"][:, None] - columns["Pos"][hosts])
    distance = np.linalg.norm(np.minimum(apart, box - apart), axis=2) / columns["R200m"][hosts]
    return Subhalos(label, columns["Len"], columns["Mass"], is_satellite), distance.min(axis=1, initial=1e9)


@dataclass
class Recovery:
    """A row for each of HBT-HERONS's satellites; the mass ratio is NaN where there is no match."""

    distance: Array
    length: Array
    ratio: Array
    confirmed: Array  # for each of the code's own satellites

    @property
    def found(self) -> Array:
        return np.isfinite(self.ratio)

    def median(self, low: float = 0, high: float = np.inf, least: int = 0) -> float:
        chosen = (self.distance >= low) & (self.distance < high) & (self.length > least)
        return float(np.nanmedian(self.ratio[chosen]))

    def share_within(self, factor: float) -> float:
        return float(np.mean(np.abs(np.log(self.ratio[self.found])) < np.log(factor)))


def recovery(catalogue_of: Callable[[int], Subhalos], outputs: tuple[int, ...] = OUTPUTS) -> Recovery:
    rows = []
    for output in outputs:
        found, (truth, distance) = catalogue_of(output), read_theirs("hbt", output)
        wanted, match = truth.is_satellite & (truth.length >= LEAST_SATELLITE), truth.matches(found)
        ratio = np.where(match >= 0, found.mass[match], np.nan)[wanted] / truth.mass[wanted]
        confirmed = found.matches(truth)[found.is_satellite & (found.length >= LEAST_SATELLITE)] >= 0
        rows.append((distance[wanted], truth.length[wanted], ratio, confirmed))
    return Recovery(*map(np.concatenate, zip(*rows, strict=True)))


def compare(bench: Bench) -> None:
    if not DEEP64.is_dir():
        raise Unavailable(f"it needs {DEEP64}")

    def ours(kind: str) -> Callable[[int], Subhalos]:
        def catalogue_of(output: int) -> Subhalos:
            bench.job("find", DEEP64 / "series" / f"snapshot_{output:03}.hdf5", "--particles", "--satellites", kind)
            return read_ours(bench.catalogue)

        return catalogue_of

    last = OUTPUTS[-1:]
    pooled = {f"isohalo, {kind}": recovery(ours(kind)) for kind in ("grown", "saddle")}
    today = {f"isohalo, {kind}": recovery(ours(kind), last) for kind in ("grown", "saddle")}
    today["SUBFIND"] = recovery(lambda output: read_theirs("subfind", output)[0], last)
    today["Rockstar"] = recovery(lambda output: read_theirs("rockstar", output)[0], last)
    rows = []
    for outputs, codes in (("five", pooled), ("z = 0", today)):
        for code, one in codes.items():
            shares = (one.found, one.found[one.distance < 0.25], one.confirmed)
            medians = [one.median(), *(one.median(*shell) for shell in SHELLS), one.median(least=1000)]
            cells = [*(f"{flags.sum()} of {len(flags)}" for flags in shares), *(f"{value:.2f}" for value in medians)]
            rows.append([outputs, code, *cells, f"{one.share_within(1.25):.0%}"])
    header = ["outputs", "code", "found", "inside 0.25", "confirmed", "mass ratio", "under 0.25", "to 0.5", "to 1"]
    bench.report.table("satellites", [*header, "beyond", "over 1000", "within 1.25"], rows, ROOT / "docs/accuracy.md")
    draw(bench, {"five outputs": pooled, "z = 0": today})


def draw(bench: Bench, panels: dict[str, dict[str, Recovery]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (title, codes) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        styles = zip(codes.items(), ("tab:orange", "0.6", "tab:blue", "tab:green"), "o.x+", strict=False)
        for (code, one), colour, marker in styles:
            axes.loglog(one.distance, one.ratio, marker, color=colour, markersize=4, label=code)
        axes.axhline(1, color="k", linewidth=0.5)
        axes.set(title=title, xlabel="distance from the nearest large host / R200m", xlim=(0.04, 20), ylim=(0.1, 3))
        axes.legend(frameon=False, loc="lower right")
        axes.spines[["top", "right"]].set_visible(False)
    figure.supylabel("mass / that in HBT-HERONS", fontsize="medium")
    bench.report.save(figure, "satellites")
