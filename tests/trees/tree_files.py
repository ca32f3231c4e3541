"""Reads each kind of export back as links between (frame, row)."""

import re
from typing import NamedTuple

import h5py
import numpy as np


class Node(NamedTuple):
    descendant: tuple | None
    progenitors: list  # the main one first
    central: tuple


def chain(first, following):
    while first >= 0:
        yield first
        first = following[first]


def from_pointers(keys, descendant, first, following, central):
    return {
        key: Node(
            keys[descendant[k]] if descendant[k] >= 0 else None,
            [keys[each] for each in chain(first[k], following)],
            keys[central[k]],
        )
        for k, key in enumerate(keys)
    }


def keys_of(numbers, snapshots, rows):
    return [(list(numbers).index(snapshot), int(row)) for snapshot, row in zip(snapshots, rows, strict=True)]


def gadget4_links(path, numbers):
    with h5py.File(path) as file:
        halos = {name: values[:] for name, values in file["TreeHalos"].items()}
        starts = np.repeat(file["TreeTable/StartOffset"][:], file["TreeTable/Length"][:])
    names = ("Descendant", "MainProgenitor", "NextProgenitor", "FirstHaloInFOFgroup")
    pointers = [np.where(halos[f"Tree{name}"] < 0, -1, halos[f"Tree{name}"] + starts) for name in names]
    return from_pointers(keys_of(numbers, halos["SnapNum"], halos["SubhaloNr"]), *pointers)


def sublink_links(folder, numbers):
    with h5py.File(folder / "postprocessing/trees/SubLink/tree_extended.0.hdf5") as file:
        names = ("DescendantID", "FirstProgenitorID", "NextProgenitorID", "FirstSubhaloInFOFGroupID")
        return from_pointers(keys_of(numbers, file["SnapNum"][:], file["SubfindID"][:]), *(file[n][:] for n in names))


def read_halos(path):
    """The columns of an hlist or a tree file, by the names of its first line."""
    lines = path.read_text().splitlines()
    names = [re.fullmatch(rf"(.+)\({k}\)", word)[1] for k, word in enumerate(lines[0][1:].split())]
    rows = [line.split() for line in lines if not line.startswith("#") and " " in line]
    return dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))


def consistent_trees_links(folder, numbers):
    """Phantoms are stepped over."""
    halos = {name: values.astype(np.int64) for name, values in read_halos(folder / "tree_0_0_0.dat").items()}
    halos = {name: values[np.argsort(halos["Depth_first_ID"])] for name, values in halos.items()}
    places = {-1: -1} | {each: k for k, each in enumerate(halos["id"])}
    descendant = [places[each] for each in halos["desc_id"]]
    first = [k + 1 if count else -1 for k, count in enumerate(halos["num_prog"])]
    keys = keys_of(numbers, halos["Snap_num"], halos["Orig_halo_ID"])

    def real(place, pointers):
        return next((keys[each] for each in chain(place, pointers) if not halos["phantom"][each]), None)

    return {
        keys[k]: Node(
            real(descendant[k], descendant),
            [real(each, first) for each in chain(first[k], halos["Next_coprogenitor_depthfirst_ID"])],
            keys[places[halos["upid"][k]] if halos["upid"][k] >= 0 else k],
        )
        for k in np.flatnonzero(halos["phantom"] == 0)
    }
