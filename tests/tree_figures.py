"""The limits on the figures of deep64's trees beside those of HBT-HERONS."""

import pytest


def assert_few_faults(figures):
    assert figures["swaps"] <= 14
    assert figures["steps that jump by over 2"][0] <= 130
    for name, most in (
        ("links broken", 0.01),
        ("halos over 20% too light", 0.01),
        ("begins over 3 outputs late", 0.03),
    ):
        assert figures[name][0] <= most * figures[name][1], name


def assert_same_satellites(figures):
    assert figures["found"][1] == 206
    for name in ("found", "confirmed"):
        assert figures[name][0] >= 0.98 * figures[name][1]
    assert figures["mass"] == pytest.approx(1, abs=0.02)
    assert figures["mass over 1000"] == pytest.approx(1, abs=0.04)
