"""A budget is kept or refused with a figure that works, and a dry run tells what a job will take."""

import json
import re
import shutil

import h5py
import numpy as np
import pytest
from support import assert_same_catalogue, datasets, resident

pytestmark = pytest.mark.unsanitized

MIB = 1 << 20
PROGRAM = 40 * MIB  # the manual's "about 30 MiB" beside the budget
CPU = ["--device", "cpu", "--threads", 1]
JOBS = {"fof": ["fof"], "whole": ["find", "--halo-tree", "whole"], "groups": ["find", "--halo-tree", "groups"]}


def follow_advice(cli, budget, *arguments):
    """A refusal within `budget` MiB, and then a run within the budget that it names. Returns the message."""
    refused, held = resident(cli, *arguments, "--memory", f"{budget}MiB", code=None)
    assert refused.returncode in (1, 2)
    assert held < budget * MIB + PROGRAM
    advised = int(re.search(r"(\d+)MiB", refused.stderr)[1])
    _, held = resident(cli, *arguments, "--memory", f"{advised}MiB")
    assert advised * MIB / 3 < held < advised * MIB + PROGRAM
    return refused.stderr


def write_header(file, counts, masses=(0, 1e-2), **more):
    counts, masses = (np.pad(values, (0, 6 - len(values))) for values in (counts, masses))
    header = {"NumPart_ThisFile": counts, "NumPart_Total": counts, "NumFilesPerSnapshot": 1, "MassTable": masses}
    cosmos = {"Time": 1.0, "Redshift": 0.0, "BoxSize": 20.0, "Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": 0.7}
    file.create_group("Header").attrs.update(header | cosmos | {"UnitLength_in_cm": 3.085678e24} | more)


def test_a_large_group_with_gas_is_refused_with_a_budget_that_holds_it(cli):
    random = np.random.default_rng(1)
    with h5py.File(cli.folder / "halo.hdf5", "w") as file:
        write_header(file, [150_000, 250_000])
        for kind, count in enumerate([150_000, 250_000]):
            file[f"PartType{kind}/Coordinates"] = random.normal(10, 0.2, (count, 3))
            file[f"PartType{kind}/Velocities"] = random.normal(0, 200, (count, 3)).astype("f4")
        file["PartType0/Masses"] = file["PartType0/StarFormationRate"] = random.uniform(2e-3, 4e-3, 150_000)
    assert "one group has 39" in follow_advice(cli, 16, "find", "halo.hdf5", "--link-length", 0.05)


def test_very_many_groups_are_refused_with_a_budget_that_holds_their_lists(cli):
    np.save(cli.folder / "lone.npy", np.random.default_rng(1).random((1_000_000, 3), dtype="f4"))
    assert "so many" in follow_advice(cli, 32, "fof", "lone.npy", "--link-length", 1e-4, "--min-size", 1)


def cold_crowd(count):
    """Its chance peaks are bound, and each can reach most of the others' members."""
    random = np.random.default_rng(1)
    return np.hstack([50 + 0.05 * random.random((count, 3)), random.normal(0, 1e-3, (count, 3))])


CROWDED = ["--box", 100, "--link-length", 0.1]


def test_satellites_that_each_reach_their_whole_group_grow_within_the_budget(cli):
    np.save(cli.folder / "crowd.npy", cold_crowd(120_000))
    result, held = resident(cli, "find", "crowd.npy", *CROWDED, "--memory", "32MiB")
    assert json.loads(result.stdout)["subhalos"] > 10
    assert held < 32 * MIB + PROGRAM


def test_satellites_grow_alike_a_few_at_a_time(cli):
    """The room for the seeds' lists follows the members, so a large group elsewhere lets the crowd's fit at once."""
    crowd = cold_crowd(25_000)
    np.save(cli.folder / "alone.npy", crowd)
    np.save(cli.folder / "beside.npy", np.vstack([crowd, np.full((400_000, 6), 10.0)]))
    labels = []
    for name in ("alone", "beside"):
        cli("find", f"{name}.npy", *CROWDED, *CPU, "--particles", "-o", f"{name}.hdf5")
        own = datasets(cli.folder / f"{name}.hdf5")["Particles/Subhalo"][: len(crowd)]
        labels.append(np.where(own < 0, own, own - own[own >= 0].min()))
    assert labels[0].max() > 5
    np.testing.assert_array_equal(*labels)


@pytest.fixture(scope="module")
def one_chunk(module_cli):
    """Each dataset is one compressed chunk. The masses are among them, and opening a file samples those."""
    count, path = 1_500_000, module_cli.folder / "chunk.hdf5"
    lattice = np.indices((115,) * 3).reshape(3, -1).T[:count] * (20 / 115)
    with h5py.File(path, "w") as file:
        write_header(file, [0, count], [0, 0])
        for name, values in {"Coordinates": lattice, "Masses": np.full(count, 0.04)}.items():
            storage = {"chunks": values.shape, "compression": "gzip", "compression_opts": 1, "shuffle": True}
            file.create_dataset(f"PartType1/{name}", data=values, **storage)
    return path


@pytest.mark.parametrize("job", [["fof"], ["stream", "--cells-only", "--top", 10]], ids=["fof", "stream"])
def test_a_huge_chunk_is_refused_before_it_is_read(cli, one_chunk, job):
    assert "chunks" in follow_advice(cli, 4, *job, one_chunk)


def test_stream_names_the_budget_for_all_of_a_halo_of_which_it_has_seen_a_part(cli):
    cli("mock", "--model", "nfw", "-n", 300_000, "-o", "halo.hdf5")
    assert "one group" in follow_advice(cli, 40, "stream", "halo.hdf5", "--top", 10, "-o", "tight.hdf5")
    cli("stream", "halo.hdf5", "--top", 10, *CPU, "-o", "roomy.hdf5")
    assert_same_catalogue(cli.folder / "tight.hdf5", cli.folder / "roomy.hdf5")


@pytest.fixture(scope="module")
def tiled(module_cli, shared_data):
    module_cli("mock", "--tile", 2, shared_data / "box64" / "snap_z0.hdf5", "-o", "tiled.hdf5")
    return module_cli.folder / "tiled.hdf5"


@pytest.mark.parametrize("budget", [[], ["--memory", "64MiB"]], ids=["unpaged", "paged"])
@pytest.mark.parametrize("job", JOBS)
def test_a_dry_run_foretells_the_host_memory(cli, tiled, job, budget):
    line = [*JOBS[job], tiled, *budget]
    foretold = cli.json(*line, *CPU, "--dry-run")
    assert not list(cli.folder.iterdir())
    result, held = resident(cli, *line)
    assert json.loads(result.stdout)["counts"]["pages"] == foretold["pages"]
    assert (foretold["pages"] > 1) == bool(budget)
    assert held == pytest.approx(foretold["host_bytes"], rel=0.25)


@pytest.mark.parametrize("budget", [[], ["--memory", "1MiB"]], ids=["unpaged", "paged"])
@pytest.mark.parametrize("job", JOBS)
def test_a_dry_run_foretells_the_gpu_memory(cli, example, gpu_once, job, budget):
    line = [*JOBS[job], example, *budget, "--device", "cuda"]
    foretold = cli.json(*line, "--dry-run", launcher=gpu_once)
    counts = cli.json(*line, launcher=gpu_once)["counts"]
    assert counts["pages"] == foretold["pages"]
    assert (foretold["pages"] > 1) == bool(budget)
    assert counts["peak_bytes"] == pytest.approx(foretold["gpu_bytes"], rel=0.25)


def test_a_dry_run_reads_no_particle(cli, example):
    with h5py.File(shutil.copy(example, cli.folder / "bad.hdf5"), "r+") as file:
        file["Header"].attrs["MassTable"] = 0 * file["Header"].attrs["MassTable"]
        file["PartType1/Masses"] = np.full(32768, np.nan)
    assert "mass is NaN" in cli("find", "bad.hdf5", *CPU, code=2).stderr
    foretold = cli.json("find", "bad.hdf5", *CPU, "--dry-run")
    assert foretold["particles"] == 32768
    assert "taken to differ" in foretold["assumptions"][0]


@pytest.mark.parametrize("job", ["fof", "find"])
def test_a_dry_run_is_refused_as_the_real_one_is(cli, tiled, job):
    line = [job, tiled, *CPU, "-q", "--memory", "64KiB"]
    message = cli(*line, code=1).stderr
    assert cli(*line, "--dry-run", code=1).stderr == message
    cli(*line, "--dry-run", "--memory", re.search(r"--memory (\d+MiB)", message)[1])


@pytest.fixture(params=["unwritten", "one of many parts"])
def trillion(request, tmp_path):
    with h5py.File(tmp_path / "snap_000.0.hdf5", "w") as file:
        if request.param == "unwritten":
            write_header(file, [0, 10**12])
            file.create_dataset("PartType1/Coordinates", (10**12, 3), "f4", chunks=(1 << 20, 3))
        else:
            high, low = ([0, word, 0, 0, 0, 0] for word in divmod(10**12, 1 << 32))
            write_header(file, [0, 10**12 // 4096], NumPart_Total=low, NumPart_Total_HighWord=high)
            file["Header"].attrs["NumFilesPerSnapshot"] = 4096
    return ["snap_000.0.hdf5", "--dry-run", "--gpu-memory", "80GiB"]


@pytest.mark.parametrize("job", ["fof", "find"])
def test_a_trillion_particles_fit_4096_gpus(cli, trillion, job):
    foretold = cli.json(job, *trillion, "--ranks", 4096)
    assert (foretold["particles"], foretold["device"], foretold["pages"]) == (10**12, "cuda", 1)
    assert foretold["halo_tree"] == ("groups" if job == "find" else "none")
    on_host, on_gpu = (foretold[key] / (10**12 / 4096) for key in ("host_bytes", "gpu_bytes"))
    assert 5 < on_host < 20 < on_gpu < 100  # the host holds the results alone
    assert "a real run would stop" in foretold["assumptions"][0]
    fewest = foretold["fewest_gpus"]
    assert [cli.json(job, *trillion, "--ranks", ranks)["pages"] for ranks in (fewest, fewest - 1)] == [1, 2]


def test_a_dry_run_checks_both_memories(cli, trillion):
    line = ["find", *trillion, "--ranks", 4096]
    small_gpu = cli.json(*line, "--gpu-memory", "8GiB")
    assert (small_gpu["pages"] > 2, small_gpu["pages_wait_in"], small_gpu["gpu_bytes"] < 8 << 30) == (
        True,
        "host",
        True,
    )
    advice = re.search(r"--memory (\d+MiB)", cli(*line, "--host-memory", "4GiB", code=1).stderr)[1]
    assert cli.json(*line, "--host-memory", "4GiB", "--memory", advice)["pages_wait_in"] == "scratch"
    assert "--halo-tree groups" in cli(*line, "--halo-tree", "whole", code=1).stderr


def test_ranks_go_only_with_a_dry_run(cli, example):
    assert "mpirun" in cli("find", example, "--ranks", 4, code=2).stderr
