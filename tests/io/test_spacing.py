"""The default linking length of a zoom or a cut-out is that of a whole box of its finest dark particles."""

import boxes
import numpy as np
import pytest
import snapshot_files as files
from boxes import COSMIC_MASS, OMEGA, SIDE, ball, lattice, records, run, write

CELL = COSMIC_MASS / 32**3
LINK = 0.2 * SIDE / 32
BARYONS = 0.16
# Eight of the 8^3 coarse cells are refined to those of a 32^3 grid.
COARSE = lattice(8)[np.abs(lattice(8) - SIDE / 2).max(axis=1) > SIDE / 8]
FINE = SIDE * 3 / 8 + lattice(8, SIDE / 4)
DARK, GAS = (1 - BARYONS) * CELL, BARYONS * CELL

ZOOMS = {
    **{f"boundary in type {kind}": {1: (FINE, CELL), kind: (COARSE, 64 * CELL)} for kind in (2, 3, 4, 5)},
    "one dark type": {1: (np.vstack([COARSE, FINE]), np.repeat([64 * CELL, CELL], [len(COARSE), len(FINE)]))},
    "gas in the fine region": {0: (FINE + 0.1, GAS), 1: (FINE, DARK), 2: (COARSE, 64 * CELL)},
    "gas everywhere": {
        0: (np.vstack([COARSE, FINE]) + 0.1, np.repeat([64 * GAS, GAS], [len(COARSE), len(FINE)])),
        1: (FINE, DARK),
        2: (COARSE, 64 * DARK),
    },
}


@pytest.mark.parametrize("stated", [None, BARYONS * OMEGA], ids=["without OmegaBaryon", "with it"])
@pytest.mark.parametrize("name", ZOOMS)
def test_zoom(cli, name, stated):
    found, notices = run(cli, "fof", write(cli.folder / "zoom.hdf5", records(ZOOMS[name]), OmegaBaryon=stated))
    assert found["LinkLength"] == pytest.approx(LINK, rel=1e-4)
    assert "times the mass" not in notices


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=pytest.mark.mpi)])
def test_tipsy_zoom(cli, ranks):
    zoom = records(ZOOMS["one dark type"])
    zoom["pos"], zoom["mass"] = zoom["pos"] / SIDE - 0.45, zoom["mass"] * OMEGA / COSMIC_MASS
    (cli.folder / "zoom").write_bytes(files.tipsy_bytes(zoom))
    assert run(cli, "fof", "zoom", ranks=ranks)[0]["LinkLength"] == pytest.approx(0.2 / 32, rel=1e-6)


@pytest.mark.parametrize(
    "by_type",
    [
        {0: (lattice(8) + 1, 64 * GAS), 1: (lattice(8), 64 * DARK), 5: (FINE[:2], 130 * DARK)},
        {1: (lattice(8), 64 * DARK)},
        {1: (lattice(8), 64 * CELL * np.linspace(0.2, 1.8, 512))},
    ],
    ids=["black holes", "without its gas", "masses without levels"],
)
def test_a_whole_box_keeps_the_spacing_of_its_count(cli, by_type):
    found, _ = run(cli, "fof", write(cli.folder / "box.hdf5", records(by_type), OmegaBaryon=BARYONS * OMEGA))
    assert found["LinkLength"] == 0.2 * (SIDE / 8)


@pytest.mark.parametrize(
    "by_type",
    [
        {1: (ball(90, 0.5), CELL)},
        {1: (ball(90, 0.5), DARK)},
        {0: (ball(50, 0.5), GAS), 1: (ball(90, 0.5), DARK)},
        {0: (ball(50, 0.5), GAS), 4: (ball(90, 0.5), GAS)},
    ],
    ids=["run without baryons", "dark matter alone", "with gas", "baryons alone"],
)
def test_cut_out(cli, by_type):
    path = write(cli.folder / "cut.hdf5", records(by_type), OmegaBaryon=BARYONS * OMEGA)
    found, notices = run(cli, "fof", path)
    assert found["LinkLength"] == pytest.approx(LINK, rel=1e-4)
    assert "give --link-length" in notices
    # Without its parent's box, nothing tells that dark matter alone comes from a run with baryons.
    share = 1 if 0 in by_type else by_type[1][1] / CELL
    assert run(cli, "fof", path, "--open")[0]["LinkLength"] == pytest.approx(LINK * np.cbrt(share), rel=1e-4)


def test_a_cut_out_with_gas_and_no_omega_baryon_has_the_usual_share(cli):
    path = write(cli.folder / "cut.hdf5", records({0: (ball(50, 0.5), GAS), 1: (ball(90, 0.5), DARK)}))
    assert run(cli, "fof", path)[0]["LinkLength"] == pytest.approx(LINK, rel=1e-4)


def test_a_cut_out_without_units_is_named_as_one(cli):
    path = write(cli.folder / "cut.hdf5", records({1: (ball(90, 0.5), CELL)}), UnitLength_in_cm=None)
    assert "If they are a cut-out, the linking length is too long" in run(cli, "fof", path)[1]
    assert run(cli, "fof", path, "--length-unit", "Mpc/h")[0]["LinkLength"] == pytest.approx(LINK, rel=1e-4)


@pytest.mark.parametrize("fractions", [[1, 0.125, 1, 1, 1, 1, 1], None], ids=["of known size", "of unknown size"])
def test_a_declared_subsample_has_its_own_spacing(cli, fractions):
    sample = records({1: (lattice(8), COSMIC_MASS * 0.678**2 / 16**3)})
    path = files.write_swift(cli.folder / "snip.hdf5", sample)
    header = {"OutputType": np.bytes_("SubSampled")} | ({"SubSampleFractions": fractions} if fractions else {})
    boxes.annotate(path, "Header", header)
    found, notices = run(cli, "fof", path, "--sorted-snapshot", "copy.hdf5")
    assert found["LinkLength"] == run(cli, "fof", "copy.hdf5")[0]["LinkLength"] == 0.2 * (SIDE / 8)
    assert "sample" in notices
    np.testing.assert_array_equal(files.read(path)["mass"], sample["mass"] * (8 if fractions else 1))
