"""The projected density, with the halos circled."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._catalogue import Catalogue
from .._options import StrPath
from .._snapshot import Snapshot
from ._common import Axis, Units, as_catalogue, as_snapshot, box_sides, figure_of, new_panels, plane

Reals = NDArray[np.float64]


def _radii(catalogue: Catalogue) -> Reals:
    """R200m; where there is none, what it would be for a group of that many members found with b = 0.2."""
    estimate = 0.53 * catalogue.parameters.get("LinkLength", 0) * np.cbrt(catalogue["GroupLen"])
    measured = catalogue.groups.get("Group_R_Mean200", estimate)
    return np.where(measured > 0, measured, estimate)


def _rectangle(catalogue: Catalogue, snapshot: Snapshot | None, axes: list[int]) -> tuple[Reals, Reals]:
    """The lower corner and the sides of what is shown."""
    if (box := box_sides(catalogue)).any():
        return np.full(3, catalogue.parameters.get("BoxOrigin", 0.0))[axes], box[axes]
    if snapshot:
        # A few strays must not shrink the rest to a dot.
        ends = [np.percentile(chunk.positions[:, axes], [0.5, 99.5], axis=0) for chunk in snapshot.chunks()]
    else:
        ends = [catalogue["GroupPos"][:, axes] + sign * _radii(catalogue)[:, None] for sign in (-1, 1)]
    points = np.concatenate([*ends, catalogue["GroupPos"][:, axes]])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.zeros(2))
    side = 1.1 * float((high - low).max()) or 1.0
    return (low + high - side) / 2, np.full(2, side)


def _surface_density(snapshot: Snapshot, axes: list[int], corner: Reals, sides: Reals, periodic: bool) -> Reals:
    """Mass per pixel over its mean. Each particle is shared among the four nearest pixels."""
    pixels = int(np.clip(1.1 * np.sqrt(sum(snapshot.counts)), 64, 1024))
    image = np.zeros(pixels * pixels)
    for chunk in snapshot.chunks():
        whole, fraction = np.divmod((chunk.positions[:, axes] - corner) * (pixels / sides) - 0.5, 1)
        for step in np.ndindex(2, 2):
            cell = (whole + step) % pixels if periodic else whole + step
            inside = ((cell >= 0) & (cell < pixels)).all(axis=1)
            share = chunk.masses * np.where(step, fraction, 1 - fraction).prod(axis=1)
            image += np.bincount((cell[inside] @ [1, pixels]).astype(np.int64), share[inside], len(image))
    return image.reshape(pixels, pixels) / (image.mean() or 1)


def projection(
    catalogue: Catalogue | StrPath,
    snapshot: Snapshot | StrPath | None = None,
    *,
    axis: Axis = "z",
    most: int = 300,
    ax: Axes | None = None,
) -> Figure:
    """The density summed along `axis`, with a circle of radius R200m about each of the `most` largest groups.

    The snapshot is read in chunks. Without one, there are only the circles.
    """
    catalogue = as_catalogue(catalogue)
    particles = None if snapshot is None else as_snapshot(snapshot, catalogue)
    axes = plane(axis)
    corner, sides = _rectangle(catalogue, particles, axes)
    ax = ax or new_panels(1, 1)[0]
    left, right, bottom, top = corner[0], corner[0] + sides[0], corner[1], corner[1] + sides[1]
    if particles:
        image = _surface_density(particles, axes, corner, sides, bool(box_sides(catalogue).any()))
        faintest = 0.2
        norm = LogNorm(faintest, max(image.max(), 1))
        extent = (left, right, bottom, top)
        shown = ax.imshow(
            np.maximum(image, faintest), "magma", norm, origin="lower", extent=extent, interpolation="bilinear"
        )
        figure_of(ax).colorbar(shown, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label="projected density / mean")

    diameters, centres = 2 * _radii(catalogue)[:most], catalogue["GroupPos"][:most, axes]
    colour = "#7fdbff" if particles else "C0"
    circles = EllipseCollection(diameters, diameters, 0, units="xy", offsets=centres, offset_transform=ax.transData)
    circles.set(facecolor="none", edgecolor=colour, linewidth=0.7)
    ax.add_collection(circles)
    units, count = Units(catalogue), catalogue.group_count
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set(xlabel="xyz"[axes[0]] + units.length_name, ylabel="xyz"[axes[1]] + units.length_name)
    ax.set_title(units.dated(f"{count:,} groups" if count <= most else f"The {most:,} largest of {count:,} groups"))
    return figure_of(ax)
