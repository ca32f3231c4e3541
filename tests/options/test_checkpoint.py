"""`track` does not resume a run whose snapshots were read with other input options."""

import pytest


@pytest.fixture(scope="module")
def track(module_cli):
    module_cli("mock", "--frames", 2, "--count", 3000, "-o", "frames")
    line = ["track", *sorted((module_cli.folder / "frames").iterdir()), "--device", "cpu"]
    module_cli(*line)
    assert module_cli.json(*line)["counts"]["frames_resumed"] == 2
    return lambda *options: module_cli(*line, *options, code=2)


# Without --raw, --columns and --particle-mass, which do not apply to these files.
@pytest.mark.parametrize(
    "options",
    [
        "--box 60",
        "--open",
        "--softening 0.123",
        "--length-unit kpc/h",
        "--mass-unit Msun/h",
        "--velocity-unit m/s",
        "--velocity-convention comoving",
        "--gravity 2",
        "--no-comoving",
        "--omega-matter 0.5",
        "--omega-lambda 0.5",
        "--hubble-param 0.5",
    ],
)
def test_an_input_option_makes_another_run(track, options):
    assert "holds a run in which" in track(*options.split()).stderr
