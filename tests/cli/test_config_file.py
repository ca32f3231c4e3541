"""--config, in the forms that editors save."""

import pytest

CLEAN = '# box and units\nbox = 12.5\nlength-unit = "kpc/h"\n'


def info_with(cli, example, content, *options, **keywords):
    (cli.folder / "run.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    run = cli if "code" in keywords else cli.json
    return run("info", example, "--config", "run.toml", *options, **keywords)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.replace("units", "unités").encode("cp1252"),
        CLEAN.replace("length-unit", "Length_Unit"),
        CLEAN.replace("box =", "--box ="),
        CLEAN.replace("12.5", '"12.5"'),
        CLEAN + "open = false\n",
        CLEAN + "n-kern = 24 # for another command\n",
        "box = 1\n[fof]\nbox = 2\n[info]\n" + CLEAN,
    ],
    ids=repr,
)
def test_every_form_means_the_typed_options(cli, example, content):
    assert info_with(cli, example, content) == cli.json("info", example, "--box", 12.5, "--length-unit", "kpc/h")


def test_typed_options_win(cli, example):
    assert info_with(cli, example, CLEAN, "--box", 3)["box"] == 3
    assert info_with(cli, example, CLEAN, "--open")["box"] == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\nbxo = 3", "line 2: there is no option 'bxo'; did you mean box?"),
        pytest.param("a." * 100_000 + "a = 1", "dotted parts", id="a deep key"),
        ("box = 12,5", "decimal point"),
        ("length-unit = kpc/h", "quotes"),
        ('box = "wide"', "line 1: --box is 'wide'"),
        ("box = 1\nBox = 2", "comes twice"),
        ("box = 1\nopen = true", "not both"),
        ("[groups]\nb = 0.2", "[groups] is not named after a command"),
        ("box = 2024-01-02", "a value must be"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(cli, example, content, cause):
    message = info_with(cli, example, content, code=2).stderr
    assert "run.toml, line" in message
    assert cause in message


def test_a_snapshot_in_its_place_is_refused(cli, example):
    assert f"{example}: --config takes a TOML file" in cli("info", example, "--config", example, code=2).stderr
    assert "over 1 MiB" in info_with(cli, example, "1 2 3\n" * 200_000, code=2).stderr


def test_a_missing_file_is_named(cli, example):
    assert "absent.toml" in cli("info", example, "--config", "absent.toml", code=2).stderr


@pytest.mark.slow_sanitized
def test_scientific_options_reach_the_finder(cli, example):
    (cli.folder / "run.toml").write_text('b = 0.1\nmin_size = 100\ntypes = [1]\noutput = "from_file.hdf5"\n')
    from_file = cli.json("fof", example, "--config", "run.toml")
    assert from_file["link_length"] == pytest.approx(0.1 * 25 / 32)
    assert from_file["groups"] == cli.json("fof", example, "-b", 0.1, "--min-size", 100)["groups"] < 58
    assert (cli.folder / "from_file.hdf5").exists()
