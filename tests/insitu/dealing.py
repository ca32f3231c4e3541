"""Snapshots dealt to the ranks as a simulation would hold them, and a way to run a test's function on those ranks."""

import os
import sys

import isohalo
import numpy as np
from support import BUILD, ROOT, run_program


def run_on(prefix, function, *arguments, cwd=None):
    """Calls function(MPI.COMM_WORLD, *arguments) in the processes that `prefix` starts. A failure ends them all."""
    call = f"{function.__name__}(MPI.COMM_WORLD, *{[str(a) if isinstance(a, os.PathLike) else a for a in arguments]})"
    program = f"from mpi4py import MPI; from {function.__module__} import {function.__name__}; {call}"
    folders = [BUILD / "python", ROOT / "tests", ROOT / "tests" / "insitu"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, folders)), "OMP_WAIT_POLICY": "passive"}
    return run_program(*prefix, sys.executable, "-m", "mpi4py", "-c", program, env=environment, cwd=cwd)


def options_of(catalogue):
    """What arrays must be told, for them to mean what the catalogue's snapshot did. The scale factor is left out."""
    header, parameters = catalogue.header, catalogue.parameters
    return {
        "box": header["BoxSize"],
        "omega_matter": header["Omega0"],
        "omega_lambda": header["OmegaLambda"],
        "hubble_param": header["HubbleParam"],
        "length_unit": f"{parameters['UnitLength_in_cm']} cm/h",
        "mass_unit": f"{parameters['UnitMass_in_g']} g/h",
        "velocity_unit": "km/s",
        "velocity_convention": "peculiar",
        "softening": parameters["Softening"],
    }


def own_rows(comm, how, positions):
    """A rank's rows, in no order. With "uneven" the first rank has none, and the last has nine in ten."""
    random = np.random.default_rng(24)
    if how == "slabs":
        owners = np.argsort(np.argsort(positions[:, 0])) * comm.size // len(positions)
    elif how == "random" or comm.size == 1:
        owners = random.integers(comm.size, size=len(positions))
    else:
        owners = np.where(random.random(len(positions)) < 0.9, comm.size - 1, 1)
    return random.permutation(np.flatnonzero(owners == comm.rank))


def arrays_of(path):
    """By the names of the keywords."""
    snapshot = isohalo.Snapshot(path)
    particles = snapshot.read()
    arrays = {name: getattr(particles, name) for name in ("positions", "velocities", "masses", "ids")}
    if np.count_nonzero(snapshot.counts) > 1:
        arrays |= {"particle_types": particles.types, **snapshot.quantities()}
    return arrays


def dealt(comm, how, arrays):
    rows = own_rows(comm, how, arrays["positions"])
    return {name: values[rows] for name, values in arrays.items()}


def labels_in(catalogue, ids):
    """From the lists of members, which the labels do not come from."""
    labels = {}
    for table, count, members in (
        ("Group", catalogue.group_count, catalogue.members),
        ("Subhalo", catalogue.subhalo_count, catalogue.subhalo_members),
    ):
        row_of = {member: row for row in range(count) for member in members(row).tolist()}
        labels[table] = np.array([row_of.get(each, -1) for each in ids.tolist()], np.int64)
    return labels


def assert_same(found, expected):
    assert sorted(found) == sorted(expected)
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name, strict=True)
        assert found[name].tobytes() == expected[name].tobytes(), name
