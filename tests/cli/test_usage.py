"""Help, exit codes, the summary and the progress bar."""

import os
import pty
import re
import shlex

import h5py
import pytest
from support import ROOT, datasets


def commands(cli):
    return re.findall(r"^  (\w+) ", cli("--help").stdout.split("Commands:")[1].split("Examples:")[0], re.MULTILINE)


def options_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def test_every_command_has_examples_that_use_its_own_options(cli):
    assert {"find", "fof", "info"} <= set(commands(cli))
    for command in commands(cli):
        usage, examples = cli(command, "--help").stdout.split("Examples:")
        lines = [line.partition(f"isohalo {command} ")[2] for line in examples.strip().splitlines()]
        assert any(lines), command
        assert options_in(" ".join(lines)) <= options_in(usage), command


def test_the_manual_lists_every_option(cli):
    manual = {page.name: options_in(page.read_text()) for page in (ROOT / "docs").glob("*.md")}
    offered = set().union(*(options_in(cli(command, "--help").stdout) for command in commands(cli)))
    assert offered - set().union(*manual.values()) == set()
    assert manual["options.md"] - offered == {"--version"}


def test_version(cli):
    assert re.fullmatch(r"isohalo \d+\.\d+\.\d+\n", cli("--version").stdout)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "a command is needed"),
        ("fnid {}", "'fnid' is not a command"),
        ("find", "SNAPSHOT"),
        ("find absent.hdf5", "absent.hdf5"),
        ("find {} --bogus", "--bogus"),
        ("fnid {}", "did you mean find?"),
        ("find {} --linking-length 1", "no option --linking-length; did you mean --link-length?"),
        ("find {} --min_size=20", "did you mean --min-size?"),
        ("find {} --boxsize 25", "did you mean --box?"),
        ("fof {} --n-kern 12", "--n-kern"),
        ("fof {} -b 0", "-b is 0"),
        ("fof {} -b nan", "finite number"),
        ("fof {} -b 0,2", "finite number"),
        ("fof {} -b 0.2 --link-length 1", "not both"),
        ("fof {} --box 25 --open", "not both"),
        ("fof {} --min-size 2.5", "whole number"),
        ("fof {} --types 1,9", "--types"),
        ("fof {} --threads 0", "--threads"),
        ("fof {} --device gpu", "auto|cpu|cuda"),
        ("fof {} --memory lots", "512MiB"),
        ("fof {} --length-unit furlong", "furlong"),
        ("find {} --n-kern 65", "1 to 64"),
        ("find {} --theta 2", "--theta"),
    ],
)
def test_bad_usage_gets_exit_2_and_its_cause(cli, example, line, cause):
    result = cli(*(example if word == "{}" else word for word in shlex.split(line)), code=2)
    assert cause in result.stderr
    assert result.stdout == ""
    assert list(cli.folder.iterdir()) == []


@pytest.mark.slow_sanitized
def test_json_summary_describes_the_catalogue(cli, example):
    summary = cli.json("find", example, "--device", "cpu")
    found = datasets(cli.folder / summary["output"])
    assert (summary["particles"], summary["groups"], summary["device"]) == (32768, 58, "cpu")
    assert summary["subhalos"] == len(found["Subhalo/SubhaloLen"])
    assert summary["link_length"] == pytest.approx(0.2 * 25 / 32)
    stages = summary["seconds"]
    total = stages.pop("total")
    assert {"read", "write"} <= set(stages)
    assert all(0 <= seconds <= total for seconds in stages.values())


def test_summary_for_a_person(cli, example):
    result = cli("fof", example, "--device", "cpu")
    assert "32,768" in result.stdout
    assert "58, holding 35.7% of the particles; the largest has 2,030" in result.stdout
    assert "fof_subhalo_tab_000.0.hdf5" in result.stdout
    assert "\r" not in result.stderr, "a bar belongs in a terminal only"


def test_quiet_says_nothing(cli, example):
    result = cli("fof", example, "--quiet")
    assert (result.stdout, result.stderr) == ("", "")
    assert (cli.folder / "fof_subhalo_tab_000.0.hdf5").exists()


@pytest.mark.slow_sanitized
def test_long_work_draws_a_bar_in_a_terminal_and_erases_it(cli, example):
    """The bar waits half a second, so the work is made several times as long."""
    cli("mock", "--tile", 3, example, "-o", "tiled.hdf5")
    screen, terminal = pty.openpty()
    with cli.start("find", "tiled.hdf5", "--device", "cpu", "--threads", 1, "--n-kern", 64, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        try:
            while block := os.read(screen, 4096):
                shown += block
        except OSError:  # how Linux ends a terminal
            os.close(screen)
    assert process.returncode == 0
    percentages = [int(number) for number in re.findall(rb"\[[#.]{30}\] +(\d+)%", shown)]
    assert percentages
    assert percentages == sorted(percentages)
    assert shown.endswith(b"\r\x1b[K")


def test_info_on_a_snapshot(cli, example):
    info = cli.json("info", example)
    with h5py.File(example) as file:
        assert info["type_counts"] == list(file["Header"].attrs["NumPart_Total"])
        assert info["type_masses"] == list(file["Header"].attrs["MassTable"])
        assert info["cosmology"]["omega_matter"] == file["Parameters"].attrs["Omega0"]
    assert (info["kind"], info["box"], info["assumptions"]) == ("snapshot", 25, [])
    assert "1 Mpc/h, 1e+10 Msun/h, 1 km/s" in cli("info", example).stdout


def test_input_options_override_the_file(cli, example):
    info = cli.json("info", example, "--length-unit", "kpc/h", "--scale-factor", 0.5, "--omega-matter", 0.25, "--open")
    assert info["units"]["length_in_cm"] == pytest.approx(3.0857e21, rel=1e-4)
    assert (info["cosmology"]["scale_factor"], info["cosmology"]["omega_matter"], info["box"]) == (0.5, 0.25, 0)
    assert cli.json("info", example, "--no-comoving")["cosmology"]["comoving"] is False


def test_info_on_another_codes_catalogue(cli, example):
    info = cli.json("info", example.with_name("groups_z0.hdf5"))
    assert (info["kind"], info["groups"], info["subhalos"]) == ("catalogue", 58, 68)
