"""The groups of `stream` are the first of `fof`, in every column and member."""

import h5py
import numpy as np
import pytest
from support import NcclMeter, assert_same_catalogue, datasets, resident


def run(cli, job, snapshot, *options, output=None, device="cpu", **keywords):
    output = output or f"{job}.hdf5"
    summary = cli.json(job, snapshot, "--device", device, "--force", "-o", output, *options, **keywords)
    return datasets(cli.folder / output), summary


def assert_first_groups(found, full, top):
    names = [name for name in full if name.startswith("Group/")]
    assert sorted(names) == sorted(name for name in found if name.startswith("Group/"))
    assert len(found["Group/GroupLen"]) == min(top, len(full["Group/GroupLen"])) > 0
    for name in names:
        np.testing.assert_array_equal(found[name], full[name][:top], err_msg=name, strict=True)
    np.testing.assert_array_equal(found["IDs/ID"], full["IDs/ID"][: full["Group/GroupLen"][:top].sum()], strict=True)


@pytest.mark.parametrize("sketch", ["count", "pick-drop", "exact"])
def test_the_largest_groups_of_the_example(cli, example, sketch):
    found, summary = run(cli, "stream", example, "--top", 30, "--sketch", sketch)
    assert_first_groups(found, run(cli, "fof", example)[0], 30)
    assert summary["groups"] == 30


@pytest.mark.parametrize(
    "options", [["--bound"], ["--min-friends", 100], ["--min-size", 200], ["--open"], ["-b", 0.6], ["--link-length", 3]]
)
def test_the_options_of_fof_apply(cli, example, options):
    full, plain = run(cli, "fof", example, *options)[0], run(cli, "fof", example)[0]
    assert full["Group/GroupLen"][:20].tolist() != plain["Group/GroupLen"][:20].tolist(), "the option does nothing here"
    assert_first_groups(run(cli, "stream", example, "--top", 20, *options)[0], full, 20)


def test_groups_that_tie_in_size_and_ids_come_in_one_order(cli):
    random = np.random.default_rng(3)
    clumps = random.permutation(8)[:, None, None] * 10 + 5 + random.normal(0, 0.05, (8, 40, 3))
    table = np.column_stack([np.tile(np.arange(40), 8), clumps.reshape(-1, 3)])
    options = ["--columns", "id,x,y,z", "--box", 80, "--link-length", 0.5]
    for rows in (table, table[::-1]):
        np.save(cli.folder / "points.npy", rows)
        full = run(cli, "fof", "points.npy", *options)[0]
        assert full["Group/GroupLen"].tolist() == [40] * 8
        assert_first_groups(run(cli, "stream", "points.npy", "--top", 5, "--cell", 4, *options)[0], full, 5)


def test_members_are_those_of_gadget(cli, shared_data):
    found, _ = run(cli, "stream", shared_data / "box64" / "snap_z0.hdf5", "--top", 200)
    lengths = datasets(shared_data / "box64" / "groups_z0.hdf5")["Group/GroupLen"]
    with h5py.File(shared_data / "box64" / "snap_z0.hdf5") as file:
        theirs = {frozenset(ids) for ids in np.split(file["PartType1/ParticleIDs"][()], np.cumsum(lengths))[:-1]}
    np.testing.assert_array_equal(found["Group/GroupLen"], lengths[:200])
    assert {frozenset(ids) for ids in np.split(found["IDs/ID"], np.cumsum(lengths[:199]))} <= theirs


def test_particles_name_only_the_reported_groups(cli, example):
    found, _ = run(cli, "stream", example, "--top", 10, "--particles")
    full, _ = run(cli, "fof", example, "--particles")
    np.testing.assert_array_equal(found["Particles/ID"], full["Particles/ID"], strict=True)
    rows = full["Particles/Group"]
    np.testing.assert_array_equal(found["Particles/Group"], np.where(rows < 10, rows, -1), strict=True)


def write_with_gas(cli, example):
    random = np.random.default_rng(4)
    with h5py.File(example) as source, h5py.File(cli.folder / "gas.hdf5", "w") as file:
        for name in source:
            source.copy(name, file)
        positions = source["PartType1/Coordinates"][::3]
        count = len(positions)
        file["PartType0/Coordinates"] = positions + random.normal(0, 0.2, positions.shape)
        file["PartType0/Velocities"] = source["PartType1/Velocities"][::3]
        file["PartType0/ParticleIDs"] = np.arange(count) + 10**6
        file["PartType0/Masses"] = random.uniform(0.5, 1, count)
        for name in ("NumPart_ThisFile", "NumPart_Total"):
            file["Header"].attrs[name] = [count, *source["Header"].attrs[name][1:]]
    return "gas.hdf5"


@pytest.mark.parametrize("options", [[], ["--bound"]])
def test_secondary_particles_join_as_in_fof(cli, example, options):
    snapshot = write_with_gas(cli, example)
    found, _ = run(cli, "stream", snapshot, "--top", 25, *options)
    assert_first_groups(found, run(cli, "fof", snapshot, *options)[0], 25)
    assert np.all(found["Group/GroupLenType"][:, 0] > 0)


def test_a_thin_arm_is_followed_through_the_face_of_the_box(cli):
    """Decoys fill the list of heavy parts, so only the knot at the arm's end is kept at first."""
    random = np.random.default_rng(6)
    knot = 90 + random.normal(0, 0.05, (500, 3))
    arm = 90 + np.outer(np.arange(200) * 0.09, [1, 0, 0])
    decoys = np.repeat(random.uniform(0, 80, (5000, 3)), 10, axis=0)
    np.save(cli.folder / "arm.npy", np.concatenate([knot, arm, decoys]))
    options = ["arm.npy", "--box", 100, "--link-length", 0.1]
    found, summary = run(cli, "stream", *options, "--cell", 1, "--top", 1)
    assert_first_groups(found, run(cli, "fof", *options)[0], 1)
    assert found["Group/GroupLen"][0] > 680
    assert summary["counts"]["passes"] > 8


@pytest.fixture(scope="module")
def tiled(module_cli, example):
    module_cli("mock", "--tile", 2, example, "--order", "shuffled", "-o", "tiled.hdf5")
    return module_cli.folder / "tiled.hdf5"


SMALL = ["--top", 100, "--sketch-size", "1MiB"]


def test_a_budget_adds_passes_and_changes_nothing(cli, tiled):
    found, roomy = run(cli, "stream", tiled, *SMALL, output="roomy.hdf5")
    _, tight = run(cli, "stream", tiled, *SMALL, "--memory", "40MiB", output="tight.hdf5")
    assert tight["counts"]["passes"] > roomy["counts"]["passes"] + 2
    assert_same_catalogue(cli.folder / "roomy.hdf5", cli.folder / "tight.hdf5")
    assert_first_groups(found, run(cli, "fof", tiled)[0], 100)


def test_a_group_that_cannot_fit_is_an_error(cli, tiled):
    result = cli("stream", tiled, *SMALL, "--memory", "40MiB", "-b", 1.5, "-o", "out.hdf5", code=1)
    assert "--memory" in result.stderr
    assert not (cli.folder / "out.hdf5").exists()


@pytest.mark.mpi
def test_ranks_change_nothing(cli, tiled):
    options = [tiled, *SMALL, "--velocity", "--particles"]
    run(cli, "stream", *options, output="one.hdf5")
    run(cli, "stream", *options, "--memory", "40MiB", ranks=3, output="three.hdf5")
    assert_same_catalogue(cli.folder / "one.hdf5", cli.folder / "three.hdf5")


@pytest.mark.mpi
def test_every_rank_links_a_share(cli, tiled):
    snapshot = write_with_gas(cli, tiled)
    found, summary = run(cli, "stream", snapshot, "--top", 25, ranks=3)
    assert_first_groups(found, run(cli, "fof", snapshot)[0], 25)
    assert 0 < summary["counts"]["most_linked"] < summary["counts"]["linked"] / 2


@pytest.mark.unsanitized
def test_memory_follows_the_reported_members(cli, shared_data):
    cli("mock", "--tile", 2, shared_data / "box64" / "snap_z0.hdf5", "--order", "shuffled", "-o", "tiled.hdf5")
    _, held_by_fof = resident(cli, "fof", "tiled.hdf5", "-o", "fof.hdf5")
    _, held = resident(cli, "stream", "tiled.hdf5", "--top", 100, "-o", "stream.hdf5")
    assert_first_groups(datasets(cli.folder / "stream.hdf5"), datasets(cli.folder / "fof.hdf5"), 100)
    assert held < 0.7 * held_by_fof


def few_pairs(cli):
    halo = "nfw count=300 at={} velocity={},0,0"
    objects = [halo.format("1,1,1", 900), halo.format("1,1,1", -900), halo.format("5,5,8", 0)]
    cli("mock", "-n", 1500, "--box", 8, *(word for each in objects for word in ("--object", each)), "-o", "few.hdf5")
    return ["few.hdf5", "--top", 2, "--velocity", "--sketch-size", "16KiB", "--cell", 2]


def test_the_gpu_changes_nothing(cli, gpu):
    options = few_pairs(cli)
    _, summary = run(cli, "stream", *options, output="cpu.hdf5")
    run(cli, "stream", *options, device="cuda", launcher=gpu, output="gpu.hdf5")
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")
    assert (summary["groups"], summary["counts"]["double_halos"]) == (2, 1)


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [2, 5], ids=["own GPUs", "shared GPUs"])
def test_several_gpus_change_nothing(cli, gpu, ranks):
    options = few_pairs(cli)
    run(cli, "stream", *options, output="cpu.hdf5")
    nccl = NcclMeter(gpu, cli.folder)
    run(cli, "stream", *options, device="cuda", launcher=nccl.launcher, ranks=ranks, output="gpu.hdf5")
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")
    # The interpreter shows four GPUs, and NCCL cannot join ranks that share one.
    assert [sent > 0 for sent in nccl.bytes_by_rank()] == [ranks <= 4] * ranks


def test_groups_across_the_faces_of_a_box_with_unequal_sides(cli, backend):
    random, sides = np.random.default_rng(6), np.array([30.4, 7.7, 90.1])
    centres = np.concatenate([np.array(list(np.ndindex(2, 2, 2))) / 2, random.random((12, 3))]) * sides
    clumps = np.repeat(centres, 400 - 10 * np.arange(20), axis=0)
    np.save(cli.folder / "points.npy", clumps + random.normal(0, 0.3, clumps.shape))
    options = ["--box", "30.4,7.7,90.1", "--link-length", 0.3]
    full = run(cli, "fof", "points.npy", *options)[0]
    assert full["Group/GroupLen"][0] > 350, "the clump on the corner is not whole"
    where = {"device": backend.device, "launcher": backend.launcher}
    assert_first_groups(run(cli, "stream", "points.npy", "--top", 10, "--cell", 1, *options, **where)[0], full, 10)
