"""Small cosmological runs whose right answers are known by construction, and files of them."""

import h5py
import numpy as np
import snapshot_files as files

CRITICAL = 27.7536627  # today, in (1e10 Msun/h) / (Mpc/h)^3
SIDE, OMEGA = 25.0, 0.3
COSMIC_MASS = OMEGA * CRITICAL * SIDE**3
UNITS = {"UnitLength_in_cm": files.MPC_IN_CM, "UnitMass_in_g": 1e10 * files.SUN_IN_G, "UnitVelocity_in_cm_per_s": 1e5}


def lattice(cells, side=SIDE):
    return (np.indices((cells,) * 3).reshape(3, -1).T + 0.5) * side / cells


def ball(count, radius, centre=SIDE / 2):
    """Its enclosed mass grows as the radius."""
    direction = np.random.default_rng(count).normal(size=(count, 3))
    radii = radius * (np.arange(count) + 0.5) / count
    return centre + direction * (radii / np.linalg.norm(direction, axis=1))[:, None]


def records(by_type):
    """Particles at rest, from each type's positions and masses."""
    made = np.zeros(sum(len(x) for x, _ in by_type.values()), files.RECORD)
    made["type"] = np.repeat(list(by_type), [len(x) for x, _ in by_type.values()])
    made["pos"] = np.vstack([x for x, _ in by_type.values()])
    made["mass"] = np.concatenate([np.broadcast_to(mass, len(x)) for x, mass in by_type.values()])
    made["id"] = 1 + np.arange(len(made))
    return made


def halo_in_box(h=1.0):
    """A whole box with one halo. With `h`, its units are Mpc and 1e10 Msun."""
    x = np.vstack([ball(1000, 3.0), lattice(12)])
    return records({1: (x, COSMIC_MASS * h**2 / len(x))})


def write(path, p, **header):
    """GADGET HDF5 with a mass for each particle, in Mpc/h unless `header` says otherwise. None drops an attribute."""
    files.write_hdf5(path, p[:0], p, **{k: v for k, v in (UNITS | header).items() if v is not None})
    with h5py.File(path, "r+") as file:
        attributes = file["Header"].attrs
        attributes["NumPart_ThisFile"] = header.get("NumPart_ThisFile", files.counts_of(p))
        attributes["MassTable"] = header.get("MassTable", np.zeros(6))
        for name in (name for name, value in header.items() if value is None and name in attributes):
            del attributes[name]
        files.write_groups(file, p, True)
    return path


def annotate(path, name, attributes):
    with h5py.File(path, "r+") as file:
        file[name].attrs.update(attributes)


def run(cli, command, path, *options, **keywords):
    """The catalogue's datasets and parameters by their bare names, and the notices."""
    notices = cli(command, path, *options, "-o", "out.hdf5", "--force", "--device", "cpu", **keywords).stderr
    with h5py.File(cli.folder / "out.hdf5") as file:
        columns = {name: values[()] for table in file.values() for name, values in table.items()}
        return columns | dict(file["Parameters"].attrs), notices
