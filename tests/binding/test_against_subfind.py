"""`find` beside GADGET-4's SUBFIND. Two subhalos match if each has over half of the other's particles."""

import h5py
import numpy as np
from support import EXAMPLE, datasets

SPHERES = ["Crit200", "Crit500", "Mean200", "TopHat200"]


class Comparison:
    def __init__(self, cli, snapshot, catalogue):
        cli("find", snapshot, "-o", "ours.hdf5", "--particles", "--force")
        self.ours, self.theirs = datasets(cli.folder / "ours.hdf5"), datasets(catalogue)
        with h5py.File(snapshot) as file:
            self.scale_factor = file["Header"].attrs["Time"]
        self.sizes = self.theirs["Subhalo/SubhaloLen"]
        self.central = self.theirs["Subhalo/SubhaloRankInGr"] == 0
        # SUBFIND sorted the snapshot by subhalo.
        firsts = self.theirs["Subhalo/SubhaloOffsetType"][:, 1]
        self.match = np.array([self.match_of(first, size) for first, size in zip(firsts, self.sizes, strict=True)])
        self.found = self.match >= 0

    def match_of(self, first, size):
        shared = np.bincount(self.ours["Particles/Subhalo"][first : first + size] + 1, minlength=2)[1:]
        best = shared.argmax()
        return best if 2 * shared[best] > max(size, self.ours["Subhalo/SubhaloLen"][best]) else -1

    def median_difference(self, name, factor=1.0):
        """Over the centrals of 100 particles or more."""
        rows = np.flatnonzero(self.central & self.found & (self.sizes >= 100))
        assert len(rows) > 0
        our_rows = self.match[rows]
        if name.startswith("Group/"):
            rows, our_rows = self.theirs["Subhalo/SubhaloGroupNr"][rows], self.ours["Subhalo/SubhaloGroupNr"][our_rows]
        return np.median(np.abs(factor * self.ours[name][our_rows] / self.theirs[name][rows] - 1))

    def assert_same_properties(self):
        for name in ["Mass", "Vmax", "VelDisp", "Vel", "Spin", "Pos", "CM"]:
            assert self.median_difference(f"Subhalo/Subhalo{name}") < 0.02, name
        for name in ["VmaxRad", "HalfmassRad"]:  # physical in GADGET-4
            assert self.median_difference(f"Subhalo/Subhalo{name}", self.scale_factor) < 0.02, name
        for name in ["GroupMass", "GroupVel", *(f"Group_{kind}_{sphere}" for kind in "MR" for sphere in SPHERES)]:
            assert self.median_difference(f"Group/{name}") < 0.01, name


def test_the_example(cli):
    both = Comparison(cli, EXAMPLE, EXAMPLE.with_name("groups_z0.hdf5"))
    assert both.found[both.central].all()
    assert both.found[~both.central].mean() >= 0.9
    both.assert_same_properties()


def test_box64(cli, shared_data):
    both = Comparison(cli, shared_data / "box64/snap_z0.hdf5", shared_data / "box64/groups_z0.hdf5")
    assert both.found[both.central].mean() >= 0.99
    assert both.found[~both.central].mean() >= 0.9
    assert both.found[~both.central & (both.sizes >= 50)].sum() >= 33
    both.assert_same_properties()


def test_the_series(cli, shared_data):
    centrals, satellites = [], []
    for number in range(12):
        folder = shared_data / "box32/series"
        both = Comparison(cli, folder / f"snapshot_{number:03}.hdf5", folder / f"fof_subhalo_tab_{number:03}.hdf5")
        if number >= 2:  # the first two have no halo of 100
            both.assert_same_properties()
        centrals += list(both.found[both.central])
        satellites += list(both.found[~both.central])
    assert np.mean(centrals) >= 0.99
    assert np.mean(satellites) >= 0.9
