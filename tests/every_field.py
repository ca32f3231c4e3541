"""A copy of a run with gas and stars that has all the fields from which columns are made."""

import shutil

import h5py
import numpy as np


def _move(file, source, target, every):
    """Gives one in `every` particles another type."""
    old, new = file[f"PartType{source}"], file.create_group(f"PartType{target}")
    for name in list(old):
        values = old.pop(name)[()]
        old[name] = np.delete(values, np.s_[::every], axis=0)
        if name in ("Coordinates", "Velocities", "ParticleIDs", "Masses"):
            new[name] = values[::every]
    return new, len(new["ParticleIDs"])


def copy_with_every_field(source, path):
    """Adds black holes, the birth masses and light of stars, and the heavy particles of a zoom's boundary."""
    shutil.copyfile(source, path)
    random = np.random.default_rng(1)
    with h5py.File(path, "r+") as file:
        header, stars = file["Header"].attrs, file["PartType4"]
        holes, count = _move(file, 4, 5, 25)
        holes["BH_Mass"], holes["BH_Mdot"] = random.lognormal(-7, 1, (2, count)).astype("f4")
        boundary, count = _move(file, 1, 2, 50)
        boundary["Masses"] = np.full(count, 2.5 * header["MassTable"][1], "f4")
        count = len(stars["Masses"])
        stars["GFM_InitialMass"] = (stars["Masses"][()] * random.uniform(1, 2, count)).astype("f4")
        stars["GFM_StellarPhotometrics"] = random.normal(-15, 1, (count, 8)).astype("f4")
        counts = [len(file.get(f"PartType{kind}/ParticleIDs", ())) for kind in range(6)]
        header["NumPart_ThisFile"] = header["NumPart_Total"] = np.array(counts, "u8")
    return path
