"""Prints, as JSON, the galaxies that halotools puts into an hlist by Vpeak. It runs with halotools' own NumPy."""

import json
import sys

import numpy as np
from halotools.empirical_models import PrimGalpropModel, SubhaloModelFactory
from halotools.sim_manager import RockstarHlistReader, UserSuppliedHaloCatalog
from halotools.utils import broadcast_host_halo_property


class TullyFisher(PrimGalpropModel):
    def __init__(self):
        super().__init__("stellar_mass", prim_haloprop_key="halo_vpeak", scatter_abscissa=[2], scatter_ordinates=[0])

    def mean_stellar_mass(self, table, **_):
        return 10 * table["halo_vpeak"] ** 4


hlist, box = sys.argv[1], float(sys.argv[2])
# The indices of the public Bolshoi-Planck catalogues.
reals = {"mvir": 10, "rvir": 11, "rs": 12, "x": 17, "y": 18, "z": 19, "vx": 20, "vy": 21, "vz": 22, "vpeak": 62}
columns = {f"halo_{name}": (index, "f8") for name, index in reals.items()}
columns |= {"halo_id": (1, "i8"), "halo_pid": (5, "i8"), "halo_upid": (6, "i8"), "halo_mpeak": (60, "f8")}
reader = RockstarHlistReader(hlist, columns, "halos.hdf5", "test", "isohalo", 0, "1", box, 1e10)
reader.read_halocat(["halo_rvir", "halo_rs"])
halos = {name: np.asarray(reader.halo_table[name]) for name in reader.halo_table.keys()}  # noqa: SIM118
model = SubhaloModelFactory(stellar_mass=TullyFisher())
model.populate_mock(UserSuppliedHaloCatalog(redshift=0, Lbox=box, particle_mass=1e10, **halos), seed=1)
galaxies = model.mock.galaxy_table
galaxies.sort("halo_id")
broadcast_host_halo_property(galaxies, "halo_mvir")
print(json.dumps({name: galaxies[name].tolist() for name in ("stellar_mass", "x", "halo_upid", "halo_mvir_host_halo")}))
