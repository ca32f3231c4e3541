"""Seeded snapshots whose particles differ much in mass and spacing, in Mpc/h and 1e10 Msun/h, today."""

import h5py
import numpy as np

CRITICAL = 27.7536627


def directions(random, count):
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]


def hernquist(random, count, scale, edge):
    """Positions out to `edge` scale radii."""
    root = np.sqrt(random.random(count)) * edge / (1 + edge)
    return directions(random, count) * (scale * root / (1 - root))[:, None]


def write_at_rest(path, box, types):
    """`types` maps a type to its positions and its masses."""
    counts = [len(types[kind][0]) if kind in types else 0 for kind in range(6)]
    with h5py.File(path, "w") as file:
        header = file.create_group("Header").attrs
        header.update(NumPart_ThisFile=counts, NumPart_Total=counts, NumFilesPerSnapshot=1, MassTable=np.zeros(6))
        header.update(Time=1.0, Redshift=0.0, BoxSize=box, Omega0=0.3, OmegaLambda=0.7, HubbleParam=0.7)
        header.update(UnitLength_in_cm=3.085678e24, UnitMass_in_g=1.989e43, UnitVelocity_in_cm_per_s=1e5)
        for kind, (positions, masses) in types.items():
            group = file.create_group(f"PartType{kind}")
            group["Coordinates"] = positions % box
            group["Velocities"] = np.zeros(positions.shape, "f4")
            group["ParticleIDs"] = 1 + sum(counts[:kind]) + np.arange(counts[kind], dtype="u8")
            group["Masses"] = np.broadcast_to(masses, counts[kind])
    return path
