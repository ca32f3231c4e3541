"""A user's script, with every function, member and keyword of version 0.1.0. Every later version must run it unchanged.

It runs in a copy of that version's files.
"""

import logging
from pathlib import Path

import isohalo
import numpy as np
from matplotlib.figure import Figure

INPUT = {
    "box": 8,
    "softening": 0.03,
    "length_unit": "Mpc/h",
    "mass_unit": "1e10 Msun/h",
    "velocity_unit": "km/s",
    "velocity_convention": "peculiar",
    "particle_mass": 3,
    "comoving": True,
    "scale_factor": 0.8,
    "omega_matter": 0.31,
    "omega_lambda": 0.69,
    "hubble_param": 0.7,
}
RAW = {"raw": "float32", "columns": ["vx", "vy", "vz", "x", "y", "z"], **INPUT}
ISOLATED = {"open": True, "comoving": False, "gravity": 50}
RUN = {"device": "cpu", "threads": 1, "memory": "64MiB", "scratch": Path(), "progress": lambda stage, fraction: None}
GROUPS = {"types": [1], "b": 0.25, "min_size": 60, "min_friends": 3, "bound": False, "theta": 0.4, "particles": True}
SUBHALOS = {"n_kern": 16, "n_link": 10, "sigma": 2, "density": "phase", "noise_test": "bound"}
SUBHALOS |= {"min_peak": 10, "min_bound": 25}
SKETCH = {"cell": 2, "top": 2, "seed": 7, "sketch_size": "64KiB", "shift": False}
SERIES = sorted(Path("series").iterdir())


def raises(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind:
        return True
    return False


def use_the_package():
    assert isohalo.__version__.count(".") == 2
    assert isohalo.has_cuda in (True, False)
    assert issubclass(isohalo.Error, RuntimeError)
    assert {isohalo.Error, ValueError} <= set(isohalo.InputError.__mro__)
    assert {isohalo.Error, MemoryError} <= set(isohalo.OutOfMemory.__mro__)
    assert raises(isohalo.InputError, isohalo.load, path="absent.hdf5")
    assert raises(TypeError, isohalo.find, "mock.hdf5", no_such_option=1)


def read_snapshots():
    snapshot = isohalo.Snapshot(path="mock.hdf5")
    assert (snapshot.counts[:2], snapshot.box, snapshot.box_origin, snapshot.time) == ([0, 1500], 8, 0, 0.8)
    assert snapshot.has_velocities
    assert snapshot.assumptions == []
    assert [len(chunk.ids) for chunk in snapshot.chunks(size=1000)] == [1000, 500]
    particles = snapshot.read()
    positions, velocities, ids, masses, types = particles
    same = isohalo.Particles(positions=positions, velocities=velocities, ids=ids, masses=masses, types=types)
    assert all(one is other for one, other in zip(same, particles, strict=True))
    assert [column.dtype for column in particles] == ["f8", "f4", "u8", "f8", "u1"]
    assert np.allclose(isohalo.Snapshot("table.raw", **RAW).read().positions, next(snapshot.chunks()).positions)
    assert isohalo.Snapshot("mock.hdf5", **ISOLATED).box == 0
    return particles


def use_arrays(particles):
    positions, velocities, ids, masses, types = particles
    old = isohalo.load("find.hdf5")
    length = old.parameters["LinkLength"]
    labels = isohalo.fof(positions=positions, velocities=velocities, masses=masses, ids=ids, box=8, link_length=length)
    assert np.array_equal(labels, old["Particles/Group"])
    least = 2 * masses[0] / (4 / 3 * np.pi * length**3)
    assert np.array_equal(isohalo.fof("mock.hdf5", min_density=least, memory=2**26, b=None), labels)

    densities = isohalo.density(positions=positions, masses=masses, box=8, kind="space")
    assert np.allclose(densities, old["Particles/Density"], rtol=1e-9)
    in_phase_space = isohalo.density(positions, velocities=velocities, n_kern=20, kind="phase", **INPUT, **RUN)
    assert np.all((in_phase_space > 0) & (in_phase_space < densities))

    by_name = {"positions": positions, "velocities": velocities, "masses": masses, "ids": ids}
    for finder in (isohalo.find, isohalo.stream):
        found = finder(positions, velocities, masses, ids, **INPUT)
        assert set(found.members(0)) == set(old.members(0))
        assert found == finder(**by_name, **INPUT)
    groups = isohalo.find(positions, particle_types=types + 3, subhalos=False, box=8)
    assert (groups["GroupLenType"][0, 4], groups.subhalo_count) == (old["GroupLen"][0], 0)


def use_options():
    expected = {"Softening": 0.03, "MinSize": 60, "MinFriends": 3}
    for finder, own in ((isohalo.find, SUBHALOS), (isohalo.stream, SKETCH)):
        found = finder("table.raw", **RAW, **RUN, **GROUPS, **own)
        assert expected.items() <= found.parameters.items()
        assert (found.header["Time"], found.header["Omega0"], found.header["HubbleParam"]) == (0.8, 0.31, 0.7)
        assert found["GroupMass"][0] == 3 * found["GroupLen"][0] == 3 * np.sum(found.particles["Group"] == 0)
        assert finder("mock.hdf5", **ISOLATED, link_length=0.1, bound=True).parameters["Gravity"] == 50
        assert np.isclose(finder("mock.hdf5", min_density=500).parameters["LinkLength"], 0.140, rtol=0.01)
    parameters = isohalo.find("mock.hdf5", **SUBHALOS, theta=0.4).parameters
    assert (parameters["Density"], parameters["NoiseTest"], parameters["Theta"]) == ("phase", "bound", 0.4)
    assert [parameters[name] for name in ("NKern", "NLink", "Sigma", "MinPeak", "MinBound")] == [16, 10, 2, 10, 25]
    assert isohalo.fof("table.raw", **RAW, **RUN, **GROUPS).max() == 2
    assert np.array_equal(isohalo.density("table.raw", **RAW) > 0, isohalo.density("mock.hdf5", **ISOLATED) > 0)
    assert isohalo.fof("mock.hdf5", **ISOLATED, bound=True, device="auto").max() >= 1
    for sketch in ("count", "pick-drop", "exact"):
        cells = isohalo.stream("mock.hdf5", sketch=sketch, cells_only=True, velocity=True, **SKETCH)
        assert (len(cells.table("Cells")["Count"]), cells.group_count) == (2, 0)
        assert "PeakVel" in cells.table("DoubleHalo")


def use_a_catalogue(found):
    assert isinstance(found, isohalo.Catalogue)
    assert found["GroupMass"] is found["Group/GroupMass"] is found.groups["GroupMass"] is found.get("GroupMass")
    assert len(found) == len(list(found)) == len(found.keys()) == len(found.items()) == len(found.values())
    assert "IDs/ID" in found
    assert len(found.table(name="Group")["GroupLen"]) == found.group_count == 3
    assert len(found.subhalos["SubhaloLen"]) == found.subhalo_count
    assert found.tree["Len"].sum() == len(found.particles["ID"]) == 1500
    assert (found.header["BoxSize"], found.parameters["MinSize"], found.run["Ranks"]) == (8, 32, 1)
    assert "velocity" in found.describe(name="SubhaloVmax")
    assert "3 groups" in repr(found)
    host, satellite = found.subhalos_of(group=1)
    assert (found.parents[host], found.parents[satellite]) == (-1, host)
    assert found.children(subhalo=host).tolist() == [satellite]
    assert set(found.subhalo_members(subhalo=satellite)) < set(found.members(group=1))
    found.save(path="saved.hdf5", force=True)
    assert raises(isohalo.InputError, found.save, "saved.hdf5")
    assert isohalo.load("saved.hdf5") == found


def hear_of_a_run():
    stages, notices = [], []
    logging.getLogger("isohalo").addFilter(lambda record: notices.append(record.getMessage()))
    found = isohalo.find("table.raw", raw="float32", columns="-,-,-,x,y,z", progress=lambda *step: stages.append(step))
    assert all(isinstance(stage, str) and 0 <= fraction <= 1 for stage, fraction in stages)
    assert stages and any("box" in notice for notice in notices)
    assert {"particles", "groups", "subhalos", "link_length", "device", "seconds", "counts"} <= set(found.summary)


def use_histories():
    history = isohalo.track(snapshots=SERIES, folder="finished", full_every=2)
    assert (len(history), history.summary["counts"]["frames_resumed"]) == (5, 3)
    assert history.paths == isohalo.History(frames="finished").paths
    assert isohalo.History(history.paths[:2], summary={"mine": 1}).summary == {"mine": 1}
    assert history[-1].header["Time"] > history[0].header["Time"]
    assert history.progenitors(subhalo=0, frame=3).tolist() == history.progenitors(0).tolist() == [0]
    assert history.main_branch(subhalo=0, frame=-1) == history.main_branch(0) == [(frame, 0) for frame in range(5)]
    described = {name: INPUT[name] for name in INPUT if name != "scale_factor"}
    for options in ({**described, **RUN, **GROUPS, **SUBHALOS}, {**ISOLATED, "link_length": 0.1}, {"min_density": 500}):
        assert len(isohalo.track(SERIES[:2], "half_done", force=True, **options)) == 2
    assert len(isohalo.track(["table.raw"], "raw", **RAW)) == 1
    return history


def draw(found, history):
    plot, snapshot = isohalo.plot, isohalo.Snapshot("mock.hdf5")
    figure = Figure()
    axes = list(figure.subplots(1, 5))
    for drawn in (
        plot.projection(catalogue=found, snapshot=snapshot, axis="x", most=2, ax=axes[0]),
        plot.group(catalogue=found, snapshot="mock.hdf5", row=1, axis="y", axes=axes[1:3]),
        plot.mass_function(
            catalogue=found, mass="GroupMass", bins_per_decade=3, fit=True, sigma8=0.9, n_s=1, ax=axes[3]
        ),
        plot.merger_tree(history=history, subhalo=1, ax=axes[4]),
    ):
        assert drawn is figure
    assert all(each.has_data() for each in axes)
    for drawn in (
        plot.overview(catalogue="find.hdf5", snapshot="mock.hdf5", row=1, axis="z", sigma8=0.9, n_s=1),
        plot.overview(found),
        plot.projection("find.hdf5"),
        plot.group(found, snapshot),
        plot.mass_function(found),
        plot.merger_tree("finished"),
    ):
        assert drawn.axes[0].has_data()


use_the_package()
use_arrays(read_snapshots())
use_options()
catalogue = isohalo.find("mock.hdf5", particles=True)
use_a_catalogue(catalogue)
use_a_catalogue(isohalo.load("find.hdf5"))
hear_of_a_run()
draw(catalogue, use_histories())
print("all holds")
