"""Runs `track`, and reads its frames."""

import h5py
import numpy as np
from support import datasets

CHECKPOINT = "track_progress.txt"


class Frame:
    def __init__(self, path):
        self.path = path
        self.data = datasets(path)
        with h5py.File(path) as file:
            self.full = file["Parameters"].attrs.get("FullFind")
        lengths = self["Len"]
        group_starts = np.cumsum(self.data["Group/GroupLen"]) - self.data["Group/GroupLen"]
        before = np.cumsum(lengths) - lengths
        starts = group_starts[self["GroupNr"]] + before - before[self.data["Group/GroupFirstSub"][self["GroupNr"]]]
        self.members = [self.data["IDs/ID"][start:][:length] for start, length in zip(starts, lengths, strict=True)]

    def __getitem__(self, name):
        return self.data[f"Subhalo/Subhalo{name}"]

    def row_of(self, ids, share=0.5):
        """The subhalo that has over `share` of `ids`, which are over half of its members, or -1."""
        wanted = set(ids.tolist())
        for row, members in enumerate(self.members):
            if len(wanted.intersection(members.tolist())) > max(share * len(ids), len(members) / 2):
                return row
        return -1

    def orphan(self, track_id):
        (row,) = np.flatnonzero(self.data["Orphan/TrackID"] == track_id)
        return {name[7:]: values[row] for name, values in self.data.items() if name.startswith("Orphan/")}


def track(cli, snapshots, *options, folder="trees", device="cpu", **keywords):
    summary = cli.json("track", *snapshots, "-o", folder, "--device", device, *options, **keywords)
    return [Frame(path) for path in sorted((cli.folder / folder).glob("*.hdf5"))], summary["counts"]


def contents(folder, without=()):
    """Hidden files count too, and so does an empty folder."""
    paths = (path for path in folder.rglob("*") if path.name not in without)
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}


def catalogue(folder, number):
    return folder / f"fof_subhalo_tab_{number:03}.0.hdf5"
