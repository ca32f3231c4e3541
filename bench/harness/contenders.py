"""One Python peer in a process of its own: python contenders.py NAME SNAPSHOT VALUE

It prints JSON like bench_neighbours: the seconds from unsorted points in memory, and a check of the answer.
"""

import json
import sys
import time

import h5py
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.floating]
CHUNK = 1 << 18


def scipy_periodic(points: Points, box: float, k: float) -> tuple[float, float]:
    from scipy.spatial import cKDTree

    start = time.perf_counter()
    distances = cKDTree(points, boxsize=box).query(points, k=[int(k) + 1])[0]
    return time.perf_counter() - start, float(distances.sum())


def pykdtree_open(points: Points, _box: float, k: float) -> tuple[float, float]:
    from pykdtree.kdtree import KDTree

    points = points.astype(np.float32)
    start = time.perf_counter()
    tree = KDTree(points)
    chunks = (tree.query(points[first : first + CHUNK], k=int(k) + 1)[0] for first in range(0, len(points), CHUNK))
    check = sum(distances[:, -1].sum(dtype=float) for distances in chunks)
    return time.perf_counter() - start, float(check)


def kdcount_fof(points: Points, box: float, link_length: float) -> tuple[float, float]:
    from kdcount import KDTree

    heads = np.empty(len(points), np.intp)
    start = time.perf_counter()
    KDTree(points, boxsize=box).root.fof(link_length, heads)
    return time.perf_counter() - start, len(np.unique(heads))


if __name__ == "__main__":
    contender = {"scipy": scipy_periodic, "pykdtree": pykdtree_open, "kdcount": kdcount_fof}[sys.argv[1]]
    with h5py.File(sys.argv[2]) as file:
        side = float(file["Header"].attrs["BoxSize"])
        seconds, check = contender(file["PartType1/Coordinates"][()] % side, side, float(sys.argv[3]))
    print(json.dumps({"seconds": seconds, "check": check}))
