"""The Python module, against SciPy, GADGET-4's catalogue of the example, and the command."""

import logging
import os
import signal
import sys
import threading
import typing

import h5py
import isohalo
import numpy as np
import pytest
from isohalo import _options
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from support import assert_same_catalogue

POINTS = np.random.default_rng(5).integers(0, 1000, (3000, 3)) / 16  # exact in every type that is tried
BOX, LENGTH = 62.5, 3.01
COSMOLOGY = {"scale_factor": 1, "omega_matter": 0.308, "length_unit": "Mpc/h", "mass_unit": "1e10 Msun/h"}


@pytest.fixture(scope="module")
def catalogue(example):
    return isohalo.find(example, particles=True, device="cpu")


def partition(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in np.unique(labels[labels >= 0])}


@pytest.mark.parametrize("box", [None, BOX, (BOX, 64, 63)])
def test_labels_are_scipys_components(box):
    tree = KDTree(POINTS, boxsize=box)
    _, components = connected_components(tree.sparse_distance_matrix(tree, LENGTH), directed=False)
    expected = np.where(np.bincount(components)[components] >= 5, components, -1)
    labels = isohalo.fof(POINTS, link_length=LENGTH, box=box, min_size=5)
    assert len(partition(labels)) > 20
    assert partition(labels) == partition(expected)
    assert np.all(np.diff(np.bincount(labels[labels >= 0])) <= 0)


def test_points_in_a_periodic_rectangle():
    points = np.random.default_rng(6).random((2000, 2)) * (40, 5)
    tree = KDTree(points, boxsize=(40, 5))
    _, expected = connected_components(tree.sparse_distance_matrix(tree, 0.8 * np.sqrt(40 * 5 / 2000)))
    assert partition(isohalo.fof(points, box=(40, 5), b=0.8, min_size=1)) == partition(expected)


class OnlyDLPack:
    def __dlpack__(self, **keywords):
        return POINTS.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return POINTS.__dlpack_device__()


def field_of_packed_records():
    records = np.zeros(len(POINTS), [("flag", "u1"), ("position", "f8", 3)])
    records["position"] = POINTS
    return records["position"]


FORMS = {
    "float32": POINTS.astype("f4"),
    "float16": POINTS.astype("f2"),
    "big-endian": POINTS.astype(">f8"),
    "Fortran order": np.asfortranarray(POINTS),
    "strided": np.repeat(np.repeat(POINTS, 2, axis=0), 2, axis=1)[::2, ::2],
    "backwards": POINTS[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": np.broadcast_to(POINTS, POINTS.shape),
    "unaligned": field_of_packed_records(),
    "list": POINTS.tolist(),
    "DLPack": OnlyDLPack(),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_ordinary_array(form):
    options = {"link_length": np.float64(LENGTH), "box": [BOX] * 3, "min_size": np.int32(5)}
    np.testing.assert_array_equal(isohalo.fof(FORMS[form], **options), isohalo.fof(POINTS, **options))


def test_few_points():
    assert isohalo.fof([[0, 0, 0], [0, 0, 9], [5, 5, 5]], link_length=2, box=10, min_size=2).tolist() == [0, 0, -1]
    assert isohalo.fof([], link_length=1).shape == (0,)
    pair = isohalo.find([[0, 0, 0], [0, 0, 1]], ids=[2**64 - 1, 2], link_length=2, min_size=2, subhalos=False)
    assert pair.members(0).tolist() == [2, 2**64 - 1]


def test_density_is_the_neighbours_mass_over_their_sphere():
    random = np.random.default_rng(6)
    points, masses = random.random((2000, 3)), random.uniform(1, 2, 2000)
    distances, neighbours = KDTree(points, boxsize=1).query(points, 9)
    expected = masses[neighbours[:, 1:]].sum(axis=1) / (4 / 3 * np.pi * distances[:, -1] ** 3)
    np.testing.assert_allclose(isohalo.density(points, masses=masses, n_kern=8, box=1), expected, rtol=2e-6)


def test_the_module_and_the_command_give_one_catalogue(catalogue, example, cli, tmp_path):
    summary = cli.json("find", example, "--particles", "-o", "command.hdf5")
    catalogue.save(tmp_path / "module.hdf5")
    assert_same_catalogue(tmp_path / "command.hdf5", tmp_path / "module.hdf5")
    assert isohalo.load(tmp_path / "command.hdf5") == catalogue
    assert (catalogue.summary["groups"], catalogue.subhalo_count) == (58, summary["subhalos"])
    with pytest.raises(isohalo.InputError, match="exists already; give force"):
        catalogue.save(tmp_path / "module.hdf5")
    catalogue.save(tmp_path / "module.hdf5", force=True)


def test_arrays_give_the_subhalos_of_their_file(catalogue, example):
    particles = isohalo.Snapshot(example).read()
    with h5py.File(example) as file:
        np.testing.assert_array_equal(particles.positions, file["PartType1/Coordinates"])
    found = isohalo.find(*particles[:2], particles.masses, particles.ids, box=25, softening=0.026, **COSMOLOGY)
    np.testing.assert_array_equal(found["IDs/ID"], catalogue["IDs/ID"])
    np.testing.assert_allclose(found["SubhaloVmax"], catalogue["SubhaloVmax"], rtol=1e-4)


def test_members_are_those_of_gadget4(catalogue, example):
    theirs, ids = isohalo.load(example.with_name("groups_z0.hdf5")), isohalo.Snapshot(example).read().ids
    ranges = zip(theirs["GroupOffsetType"][:, 1], theirs["GroupLen"].astype(int), strict=True)
    expected = {frozenset(ids[first : first + count]) for first, count in ranges}
    assert {frozenset(catalogue.members(row)) for row in range(58)} == expected
    np.testing.assert_array_equal(catalogue.members(-1), catalogue.members(57))
    with pytest.raises(IndexError):
        catalogue.members(58)


def test_the_hierarchy_agrees_with_the_particles(catalogue):
    ids, owners = catalogue["Particles/ID"], catalogue["Particles/Subhalo"]
    for row in range(catalogue.subhalo_count):
        assert set(catalogue.subhalo_members(row)) == set(ids[owners == row])
        assert row in catalogue.subhalos_of(catalogue["SubhaloGroupNr"][row])
        assert catalogue.children(row).tolist() == np.flatnonzero(catalogue.parents == row).tolist()
    np.testing.assert_array_equal(catalogue.parents < 0, catalogue["SubhaloRankInGr"] == 0)
    assert np.sum(catalogue.parents >= 0) > 5


def test_columns_are_read_only_and_outlive_their_catalogue(example):
    lengths = isohalo.find(example, subhalos=False)["GroupLen"]
    isohalo.fof(POINTS, link_length=LENGTH)
    assert (lengths[0], lengths.flags.writeable) == (2030, False)


def test_stream_gives_the_largest_groups(catalogue, example):
    largest = isohalo.stream(example, top=5, shift=True, sketch="count")
    assert [set(largest.members(row)) for row in range(5)] == [set(catalogue.members(row)) for row in range(5)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isohalo.fof(POINTS[:, :1]), r"positions must have the shape \(N, 3\)"),
        (lambda: isohalo.fof([[1, 2, 3], [4, 5]]), "positions is not an array of numbers"),
        (lambda: isohalo.fof(POINTS.astype(complex)), "must hold real numbers"),
        (lambda: isohalo.fof(np.ma.masked_less(POINTS, 1)), "masked values"),
        (lambda: isohalo.fof([[1, 2, 3], [4, np.nan, 6]]), r"positions\[1\]: the position is NaN"),
        (lambda: isohalo.find(POINTS, masses=[1, 2]), "masses has 2 rows, but positions has 3000"),
        (lambda: isohalo.find("snap.hdf5", POINTS), "not with a path"),
        (lambda: isohalo.find("absent--file.hdf5"), "absent--file.hdf5: cannot be opened"),
        (lambda: isohalo.fof(POINTS, link_length=-1), "^link_length"),
        (lambda: isohalo.fof(POINTS, link_length=1, b=0.2), "give b or link_length, not both"),
        (lambda: isohalo.fof(POINTS, device="tpu"), "device is 'tpu'"),
    ],
)
def test_bad_input_is_a_value_error(call, message):
    with pytest.raises(ValueError, match=message) as caught:
        call()
    assert isinstance(caught.value, isohalo.InputError)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="linking_length"):
        isohalo.fof(POINTS, linking_length=1)


def test_false_means_the_flag_that_turns_an_option_off(example):
    for shift in (False, True):
        assert isohalo.stream(example, top=5, cells_only=True, shift=shift).parameters["Shift"] == shift
    for comoving in (False, True):
        found = isohalo.find(example, subhalos=False, comoving=comoving)
        assert found.parameters["ComovingIntegrationOn"] == comoving


@pytest.mark.parametrize(
    ("call", "options"),
    [("find", _options.FindOptions), ("stream", _options.StreamOptions), ("track", _options.TrackOptions)],
)
def test_each_typed_keyword_is_an_option(cli, call, options):
    help_text = cli(call, "--help").stdout.replace("--no-", "--").replace("-", "_")
    assert [name for name in typing.get_type_hints(options) if f"_{name} " not in help_text] == ["progress"]


def test_a_type_for_each_particle_goes_by_its_own_keyword():
    kinds = np.arange(len(POINTS)) % 2
    with pytest.raises(isohalo.InputError, match="as particle_types"):
        isohalo.find(POINTS, types=kinds)
    options = {"link_length": LENGTH, "box": BOX, "min_size": 3}
    mixed, alone = isohalo.find(POINTS, particle_types=kinds, **options), isohalo.find(POINTS[1::2], **options)
    assert sorted(mixed["GroupLenType"][:, 1]) == sorted(alone["GroupLen"]) != []
    assert isohalo.stream(POINTS, particle_types=kinds, **options)["GroupLenType"][:, 0].sum() > 0
    with pytest.raises(TypeError, match="did you mean link_length"):
        isohalo.fof(POINTS, linking_length=1)


def test_points_in_two_dimensions(caplog):
    random = np.random.default_rng(2)
    clumps = [random.normal(centre, size, (count, 2)) for centre, size, count in [(5, 0.5, 2000), (5.6, 0.02, 200)]]
    points = np.vstack([*clumps, random.uniform(0, 10, (300, 2))])
    found = isohalo.find(points, box=10, b=0.5, sigma=12, binding=False, particles=True)
    link = 0.5 * 10 / 50
    _, labels = connected_components(
        KDTree(points, boxsize=10).sparse_distance_matrix(KDTree(points, boxsize=10), link)
    )
    assert found["GroupLen"][0] == np.bincount(labels).max()
    assert "too slowly" not in caplog.text
    small = np.bincount(found["Particles/Subhalo"][2000:2200]).argmax()
    assert found["SubhaloRankInGr"][small] == 1
    np.testing.assert_allclose(found["SubhaloPos"][small], [5.6, 5.6, 0], atol=0.03)
    np.testing.assert_array_equal(isohalo.fof(points.tolist(), box=10, b=0.5), found["Particles/Group"])


def test_assumptions_are_logged(caplog):
    with caplog.at_level(logging.WARNING, "isohalo"):
        isohalo.fof(POINTS, link_length=LENGTH)
        assert not caplog.messages
        isohalo.find(POINTS, link_length=LENGTH)
    assert caplog.messages.count("No box is given, so the boundaries are open. For periodic ones, give box.") == 1


def test_another_thread_runs_meanwhile_and_its_ctrl_c_stops_the_run(example):
    """With a long switch interval, the other thread can get the GIL only if the run gives it up."""
    started, fractions = threading.Event(), []

    def interrupt():
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    def note(_stage, fraction):
        fractions.append(fraction)
        started.set()

    thread = threading.Thread(target=interrupt, daemon=True)
    interval, handler = sys.getswitchinterval(), signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.setswitchinterval(100)
    try:
        thread.start()
        with pytest.raises(KeyboardInterrupt):
            isohalo.find(example, progress=note)
    finally:
        sys.setswitchinterval(interval)
        signal.signal(signal.SIGINT, handler)
    assert len(fractions) > 0 and max(fractions) < 1
    assert isohalo.fof(example).max() == 57
