"""The commands and the Python of the README, the tutorial and the pages on Python, trees and galaxies run."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import BUILD, ROOT

# Installing and testing are what brought the tests here, and the demo has a test of its own.
NOT_RUN = re.compile(r"^(git |cd |pip |sudo |cmake |scripts/(build|test|lint|bench|fuzz|demo))")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["docs/tutorial.md", "docs/python.md", "docs/trees.md", "docs/galaxies.md"])
def test_page(page, tmp_path, request):
    if page == "docs/galaxies.md":
        (tmp_path / "snapshot.hdf5").symlink_to(request.getfixturevalue("shared_data") / "hydro32" / "snap.hdf5")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "build").symlink_to(BUILD)
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(BUILD), str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(BUILD / "python"),
        "MPLBACKEND": "agg",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    }
    commands = "\n".join(line for line in "".join(blocks(page, "sh")).splitlines() if not NOT_RUN.match(line))
    program = "".join(blocks(page, "python"))
    assert "isohalo" in commands + program
    for line in (["bash", "-euc", commands], [sys.executable, "-c", program]):
        result = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
        assert result.returncode == 0, f"{line[-1]}\n{result.stderr}"
    for name in re.findall(r"[\w-]+\.png", commands + program):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_the_commands_in_the_table_of_the_readme(cli, example, tmp_path):
    cli("mock", "--frames", 2, "--count", 3000, "-o", "frames")
    meanings = {"SNAPSHOT": [example], "SNAPSHOT...": sorted((tmp_path / "frames").iterdir()), "FILE": [example]}
    cli("track", *meanings["SNAPSHOT..."], "-o", "trees")
    first, second = sorted((tmp_path / "trees").glob("fof_subhalo_tab_*"))
    meanings |= {"FOLDER": [tmp_path / "trees"], "FORMAT": ["sublink"], "A": [first], "B": [second]}
    lines = re.findall(r"^\| `isohalo (.*?)` \|", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert len(lines) >= 6
    for index, line in enumerate(lines):
        inputs, _, output = line.partition(" -o ")
        words = [meaning for word in inputs.split() for meaning in meanings.get(word, [word])]
        (folder := tmp_path / str(index)).mkdir()
        assert cli(*words, *(["-o", "output"] if output else []), cwd=folder).stdout
        assert os.listdir(folder) or words[0] == "info"


def test_the_demo_of_the_readme(tmp_path):
    result = subprocess.run([ROOT / "scripts" / "demo", "--json", "-o", "out.hdf5"], cwd=tmp_path, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert json.loads(result.stdout)["groups"] == 58
    assert os.listdir(tmp_path) == ["out.hdf5"]
