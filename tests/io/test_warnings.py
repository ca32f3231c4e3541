"""Numbers that do not fit together draw a warning that names the option, and sound runs draw none."""

import re

import boxes
import h5py
import numpy as np
import pytest
import snapshot_files as files
from boxes import run

WARNING = re.compile("times the mass|for their masses|may be neutrinos")


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (["--length-unit", "kpc/h"], ["1e+09 times the mass", "mixed up: check --length-unit", "too slowly"]),
        (["--mass-unit", "Msun/h"], ["1e-10 times the mass", "mixed up: check --mass-unit", "No group has a bound"]),
        (["--omega-matter", 0.15], ["2.05 times the mass", "--omega-matter"]),
        (["--velocity-unit", "100 km/s"], ["too fast", "--velocity-unit"]),
        (["--velocity-unit", "m/s"], ["too slowly", "--velocity-unit"]),
    ],
    ids=lambda value: value[0] if value[0].startswith("--") else "",
)
def test_a_wrong_unit_is_named_and_leaves_the_groups(cli, example, options, phrases):
    found, notices = run(cli, "find", example, *options)
    assert [phrase for phrase in phrases if phrase not in notices] == []
    assert len(found["GroupLen"]) == 58


@pytest.mark.mpi
def test_ranks_judge_the_halos_together(cli, example):
    assert run(cli, "find", example, "--velocity-unit", "m/s", ranks=3)[1].count("too slowly") == 1


def test_light_particles_of_type_2(cli):
    p = boxes.records({1: (boxes.lattice(8), 0), 2: (boxes.lattice(8) + 1, 0)})
    table = boxes.COSMIC_MASS / 512 * np.array([0, 0.98, 0.02, 0, 0, 0])
    path = files.write_hdf5(cli.folder / "nu.hdf5", p, MassTable=table, **boxes.UNITS)
    with h5py.File(path, "r+") as file:
        del file["PartType2/Masses"]
    assert "may be neutrinos" in run(cli, "fof", path)[1]


@pytest.mark.parametrize(
    "name", ["box32/series/snapshot_001.hdf5", "box32/formats/snap_z0_format1_gadget4header", "hydro32/snap.hdf5"]
)
def test_real_runs_draw_none(cli, shared_data, name):
    assert not WARNING.search(run(cli, "find", shared_data / name)[1])


@pytest.mark.parametrize("model", ["halos", "uniform", "nfw", "plummer", "pairs"])
def test_mocks_draw_none(cli, model):
    cli("mock", "--model", model, "-n", 9000, "-o", "mock.hdf5")
    assert run(cli, "find", "mock.hdf5")[1] == ""


def test_points_draw_none(cli):
    np.save(cli.folder / "points.npy", boxes.halo_in_box()["pos"])
    assert not WARNING.search(run(cli, "find", "points.npy", "--box", 25, "--scale-factor", 1)[1])
