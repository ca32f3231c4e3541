"""Every column that `find` can write equals its definition in plain NumPy. A column without one there fails."""

import re
from types import SimpleNamespace

import definitions
import h5py
import numpy as np
import pytest
from every_field import copy_with_every_field
from support import ROOT, datasets

APERTURES = (10, 30)
# With an opening angle of 0, potentials are the direct sums that define them.
EVERYTHING = ["--properties", "all,sum:SmoothingLength,mean:Metallicity", "--profiles", "--particles", "--theta", 0]
# These say who belongs to whom, and are compared with the sequential finder in tests/reference.
MEMBERSHIP = re.compile(r"(IDs|IsoDen|Particles)/.*|Subhalo/SubhaloParent(Rank)?")
ITERATED = re.compile(r"Group/Group_\w*(AxisRatios|MajorAxis)_Crit200")
VECTOR = re.compile(r".*(Vel|Spin|_J[a-z]+|Matrix|MajorAxis)(_\w+)?")
NOT_MEASURED = {"SubhaloDescendant", "SubhaloParent", "SubhaloParentRank"}
NEEDS_MORE_FIELDS = re.compile(r".*(BH|InitialMass|Luminosity|Photometrics|Boundary).*")


@pytest.fixture(scope="module", params=["as written", "with every field"])
def columns(request, module_cli, shared_data):
    snapshot, is_complete = shared_data / "hydro32" / "snap.hdf5", request.param == "with every field"
    if is_complete:
        snapshot = copy_with_every_field(snapshot, module_cli.folder / "snap.hdf5")
    sizes = ",".join(map(str, APERTURES))
    module_cli("find", snapshot, *EVERYTHING, "--apertures", sizes, "--device", "cpu", "-o", "all.hdf5", "--force")
    found = datasets(module_cli.folder / "all.hdf5")
    with h5py.File(module_cli.folder / "all.hdf5") as file:
        gravity, link_length = (file["Parameters"].attrs[name] for name in ("Gravity", "LinkLength"))
    assert gravity == pytest.approx(43.01, rel=1e-3)
    run = definitions.Run(snapshot, gravity)
    rows = found["Particles/Group"], found["Particles/Subhalo"]
    expected = definitions.every_column(run, *rows, link_length, APERTURES)
    return SimpleNamespace(
        is_complete=is_complete,
        found={name: values for name, values in found.items() if not MEMBERSHIP.fullmatch(name)},
        expected={name: one for name, one in expected.items() if is_complete or not NEEDS_MORE_FIELDS.match(name)},
    )


def disagreement(name, found, expected):
    """Describes the worst row, if that is beyond the tolerance. A vector is judged by its largest component."""
    if found.shape != expected.shape:
        return f"{name} has the shape {found.shape}, not {expected.shape}"
    scale = np.abs(expected)
    if VECTOR.fullmatch(name):
        scale = scale.max(axis=1, keepdims=True)
    tolerance = 0 if found.dtype.kind in "iu" else 1e-3 if ITERATED.fullmatch(name) else 1e-5
    excess = np.abs(found.astype(float) - expected) - tolerance * scale - 1e-12 * np.abs(expected).max()
    excess = excess.reshape(len(found), -1).max(axis=1)
    if (excess <= 0).all():
        return None
    row = np.argmax(excess)
    return f"{name} differs in {np.sum(~(excess <= 0))} rows: row {row} has {found[row]}, not {expected[row]}"


def test_every_column_has_a_definition_and_every_definition_a_column(columns):
    assert sorted(columns.found) == sorted(columns.expected)


def test_every_column_equals_its_definition(columns):
    both = sorted(columns.found.keys() & columns.expected.keys())
    faults = [fault for name in both if (fault := disagreement(name, columns.found[name], columns.expected[name]))]
    assert not faults, "\n".join(faults)


def test_no_column_agrees_for_being_empty(columns):
    assert [name for name, values in columns.found.items() if np.count_nonzero(values) < 3] == []


def test_the_names_that_replace_those_of_other_codes_exist(columns):
    page = (ROOT / "docs" / "migrating.md").read_text()
    rows = [line.split(" | ") for line in page[page.index("### IllustrisTNG") :].splitlines() if line.startswith("|")]
    names = {name for cells in rows for name in re.findall(r"`((?:Subhalo|Group)\w+)`", " ".join(cells[1:]))}
    absent = names - {name.partition("/")[2] for name in columns.found}
    assert len(names) > 60
    assert {name for name in absent if columns.is_complete or not NEEDS_MORE_FIELDS.match(name)} == NOT_MEASURED
