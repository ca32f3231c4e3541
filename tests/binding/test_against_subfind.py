"""`find --satellites saddle` beside GADGET-4's SUBFIND. Two subhalos match if each has over half of the other."""

import numpy as np
import pytest
from support import EXAMPLE, datasets

SPHERES = ["Crit200", "Crit500", "Mean200", "TopHat200"]
# Of the median difference: in softening lengths for a position, and otherwise relative. See docs/properties.md.
LIMITS = {
    **{f"Subhalo{name}": 2e-4 for name in ("Mass", "Vmax", "VelDisp", "Vel", "Spin", "VmaxRad", "Pos", "CM")},
    "SubhaloHalfmassRad": 0.015,
    "GroupMass": 1e-6,
    "GroupVel": 1e-6,
    **{f"Group_M_{sphere}": 1e-4 for sphere in SPHERES},
    **{f"Group_R_{sphere}": 2e-4 for sphere in SPHERES},
}


class Comparison:
    def __init__(self, cli, snapshot, catalogue, *options):
        cli("find", snapshot, "-o", "ours.hdf5", "--particles", "--force", "--satellites", "saddle", *options)
        self.ours, self.theirs = datasets(cli.folder / "ours.hdf5"), datasets(catalogue)
        info = cli.json("info", snapshot)
        self.scale_factor, self.softening = info["time"], info["softening"]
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

    def of_large_centrals(self, name):
        """Our values and SUBFIND's, for the centrals of 100 particles or more, or for their groups."""
        rows = np.flatnonzero(self.central & self.found & (self.sizes >= 100))
        assert len(rows) > 0
        our_rows = self.match[rows]
        if name.startswith("Group"):
            rows, our_rows = self.theirs["Subhalo/SubhaloGroupNr"][rows], self.ours["Subhalo/SubhaloGroupNr"][our_rows]
        path = f"Group/{name}" if name.startswith("Group") else f"Subhalo/{name}"
        return self.ours[path][our_rows].reshape(len(rows), -1), self.theirs[path][rows].reshape(len(rows), -1)

    def assert_same_properties(self, looser=None):
        for name, limit in (LIMITS | (looser or {})).items():
            ours, theirs = self.of_large_centrals(name)
            if name.endswith("Rad"):  # physical in GADGET-4
                ours = ours * self.scale_factor
            scale = self.softening if name.endswith(("Pos", "CM")) else np.linalg.norm(theirs, axis=1)
            assert np.median(np.linalg.norm(ours - theirs, axis=1) / scale) <= limit, name


def test_the_example(cli):
    both = Comparison(cli, EXAMPLE, EXAMPLE.with_name("groups_z0.hdf5"))
    assert both.found.all()
    assert not both.central.all()
    both.assert_same_properties()


@pytest.mark.parametrize("tree", ["whole", "groups"])
def test_box64(cli, shared_data, tree):
    folder = shared_data / "box64"
    both = Comparison(cli, folder / "snap_z0.hdf5", folder / "groups_z0.hdf5", "--halo-tree", tree)
    assert both.found[both.central].sum() == 431
    assert both.found[~both.central].sum() >= 64
    assert both.found[~both.central & (both.sizes >= 50)].sum() >= 34
    both.assert_same_properties()


def test_the_series(cli, shared_data):
    centrals = satellites = large_satellites = 0
    for number in range(12):
        folder = shared_data / "box32/series"
        both = Comparison(cli, folder / f"snapshot_{number:03}.hdf5", folder / f"fof_subhalo_tab_{number:03}.hdf5")
        if number >= 2:  # the first two have no halo of 100
            both.assert_same_properties({"Group_M_Crit500": 6e-3, "Group_R_Crit500": 2e-3} if number == 6 else None)
        centrals += both.found[both.central].sum()
        satellites += both.found[~both.central].sum()
        large_satellites += both.found[~both.central & (both.sizes >= 50)].sum()
    assert (centrals, large_satellites) == (577, 36)
    assert satellites >= 68
