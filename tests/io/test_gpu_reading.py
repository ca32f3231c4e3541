"""A GPU converts and checks a file's bytes just as the host does."""

import h5py
import numpy as np
import pytest
import snapshot_files as files
from support import assert_same_catalogue

P = files.particles({0: 100, 1: 500, 4: 20}, box=2)
OPTIONS = ["--link-length", 0.2, "--min-size", 3, "--particles"]


def same_on_both(cli, launcher, *arguments):
    cli("fof", *arguments, "--device", "cpu", "--force", "-o", "cpu.hdf5")
    summary = cli.json("fof", *arguments, "--device", "cuda", "--force", "-o", "gpu.hdf5", launcher=launcher)
    assert summary["groups"] > 5
    assert_same_catalogue(cli.folder / "cpu.hdf5", cli.folder / "gpu.hdf5")
    return summary["counts"]


def with_other_types(folder):
    """Integer positions, velocities that are scaled from doubles, and IDs whose sign is their highest bit."""
    with h5py.File(files.write_hdf5(folder / "snap.hdf5", P, a=0.3), "r+") as file:
        for group in (file[f"PartType{kind}"] for kind in (0, 1, 4)):
            group["IntCoordinates"] = (group.pop("Coordinates")[()] / 25 * 2**32).astype("u4")
            group["Velocities"] = group.pop("Velocities")[()].astype("f8") / 3
            group["ParticleIDs"] = -group.pop("ParticleIDs")[()].astype("i4")
    return folder / "snap.hdf5"


def big_endian(folder):
    (folder / "snap").write_bytes(files.gadget_bytes(P, ">"))
    return folder / "snap"


def in_parts(folder):
    return files.write_virtual_swift(folder, [P[::2], P[1::2]])


@pytest.mark.parametrize("write", [with_other_types, big_endian, in_parts])
def test_each_way_of_storing(cli, gpu_once, write):
    same_on_both(cli, gpu_once, write(cli.folder), *OPTIONS)


def test_several_threads_feed_the_gpu_and_fields_wait_on_the_host_where_they_do_not_fit(cli, gpu):
    path = cli.folder / "snap"
    path.write_bytes(files.gadget_bytes(files.particles({1: 40_000})))
    line = [path, "--link-length", 0.3, "--min-size", 5, "--threads", 2]
    roomy, tight = same_on_both(cli, gpu, *line), same_on_both(cli, gpu, *line, "--memory", "2MiB")
    assert roomy["pages"] == tight["pages"] == 1
    assert tight["peak_bytes"] < 0.8 * roomy["peak_bytes"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("Coordinates", np.nan, "position is NaN"), ("Velocities", 1e300, "velocity is infinite")],
)
def test_the_first_bad_value_is_named(cli, gpu_once, name, value, cause):
    with h5py.File(files.write_hdf5(cli.folder / "snap.hdf5", files.particles({1: 40_000})), "r+") as file:
        values = file["PartType1"].pop(name)[()].astype("f8")
        values[[20_000, 39_999], 2] = value
        file["PartType1"][name] = values
    result = cli("fof", "snap.hdf5", "--box", 25, "--device", "cuda", "--threads", 2, launcher=gpu_once, code=2)
    assert f"snap.hdf5: /PartType1/{name}, row 20000: the {cause}" in result.stderr
    assert [path.name for path in cli.folder.iterdir()] == ["snap.hdf5"]


def test_a_repeated_id_within_a_whole_range_is_noticed(cli, backend):
    """The least and the greatest ID, and their sum, are those of a range without repeats."""
    p = P[P["type"] == 1].copy()
    p["id"] = np.arange(len(p))
    p["id"][[10, 12]] = 11
    line = [files.write_hdf5(cli.folder / "snap.hdf5", p), "--device", backend.device]
    assert "IDs are repeated" in cli("fof", *line, launcher=backend.launcher).stderr
