"""The particles of a RAMSES output are those that pynbody reads, and give the catalogue that they do as GADGET's."""

import os

import numpy as np
import pytest
import snapshot_files as files
from boxes import run
from ramses_files import info_text, write_output
from snapshot_files import assert_same, read, refusal

P = files.particles({1: 200, 4: 20, 5: 7}, box=1.0)
PARTS = [P[::2], P[:0], P[1::2]]
KEPT = files.by_type(*(part[part["type"] != 5] for part in PARTS))
ISOLATED = info_text(3, time=2.5, aexp=1.0, H0=1.0, boxlen=4.0, unit_l=3e21, unit_d=1e-24, unit_t=3e15)


@pytest.mark.parametrize(
    "layout",
    [{}, {"described": False}, {"described": False, "families": False}, {"order": ">", "ids": "i8"}],
    ids=str,
)
def test_layouts(tmp_path, layout):
    assert_same(read(write_output(tmp_path, PARTS, ISOLATED, **layout)), KEPT)


@pytest.mark.parametrize("name", ["", "info_00042.txt", "part_00042.out00003"])
def test_the_folder_or_any_file_gives_the_output(cli, name):
    folder = write_output(cli.folder, PARTS, ISOLATED)
    (folder / "sink_00042.csv").write_text("1,2,3\n")
    (folder / "group_00001").mkdir()
    (folder / "part_00042.out00001").rename(folder / "group_00001" / "part_00042.out00001")
    for part in ("part_00042.out00002", "part_00042.out00003"):
        (folder / "group_00001" / part).write_bytes((folder / part).read_bytes())
    info = cli.json("info", folder / name)
    assert (info["format"], info["number"], info["particles"], info["box"], info["time"]) == ("RAMSES", 42, 220, 4, 2.5)
    assert (info["cosmology"]["comoving"], info["units"]["gravity"]) == (False, 1)


@pytest.mark.filterwarnings("ignore")
def test_pynbody_reads_the_same_particles(tmp_path):
    pynbody = pytest.importorskip("pynbody")
    folder = write_output(tmp_path, PARTS, info_text(3, a=0.5))
    ours, theirs = read(folder), pynbody.load(str(folder), with_gas=False)
    for kind, family in {1: theirs.dm, 4: theirs.star}.items():
        own = ours[ours["type"] == kind]
        np.testing.assert_array_equal(own["id"], family["iord"])
        np.testing.assert_allclose(own["pos"], family["pos"].in_units("Mpc a h^-1"), rtol=1e-5)
        np.testing.assert_allclose(own["vel"], family["vel"].in_units("km s^-1"), rtol=1e-5)
        np.testing.assert_allclose(own["mass"], family["mass"].in_units("1e10 Msol h^-1"), rtol=5e-4)


@pytest.mark.parametrize(("mpc", "ranks"), [(3.08e24, None), pytest.param(3.085678e24, 3, marks=pytest.mark.mpi)])
def test_the_catalogue_is_that_of_the_same_particles_from_gadget(cli, shared_data, mpc, ranks):
    original = shared_data / "box32" / "series" / "snapshot_004.hdf5"
    p, info = read(original).copy(), cli.json("info", original)
    p["pos"] /= 25
    p["vel"] /= 100 * 25 / info["time"]
    p["mass"] = 1 / len(p)
    folder = write_output(cli.folder, np.array_split(p, 4), info_text(4, a=info["time"], mpc=mpc))
    expected, _ = run(cli, "find", original)
    found, _ = run(cli, "find", folder, "--softening", info["softening"], ranks=ranks)
    assert len(found["SubhaloLen"]) > 50
    for name in ("GroupLen", "SubhaloLen", "SubhaloIDMostbound"):
        np.testing.assert_array_equal(found[name], expected[name])
    # GADGET-4's value of G makes its masses 2.2e-4 lower.
    for name in ("GroupPos", "GroupMass", "Group_M_Crit200", "SubhaloVel", "SubhaloVmax"):
        np.testing.assert_allclose(found[name], expected[name], rtol=3e-4, err_msg=name)


def test_other_units_than_the_usual_are_taken_as_stated(cli):
    folder = write_output(cli.folder, PARTS, info_text(3, unit_t=3e17))
    assert cli.json("info", folder)["box"] == pytest.approx(25)
    np.testing.assert_allclose(read(folder)["vel"], KEPT["vel"] * 25 / 0.678 * files.MPC_IN_CM / 3e22, rtol=1e-6)


def test_damage(tmp_path):
    folder = write_output(tmp_path, PARTS, ISOLATED)
    last = folder / "part_00042.out00003"
    os.truncate(last, last.stat().st_size - 5)
    assert f"{last}: it is truncated" in refusal(folder)
    last.unlink()
    assert f"{last}: this part is missing" in refusal(folder)
    (folder / "info_00042.txt").unlink()
    assert "no info_00042.txt beside it" in refusal(folder / "part_00042.out00001")
