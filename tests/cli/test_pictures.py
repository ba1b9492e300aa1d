from pathlib import Path

import pytest


@pytest.mark.parametrize("curve", ["unavailability", "hazard"])
def test_any_curve_can_be_plotted(drbd, curve):
    drbd(f"plot pumps.dft curve.svg -t 2 --curve {curve}")
    assert curve.capitalize() in Path("curve.svg").read_text()


def test_one_plot_shows_one_thing(drbd):
    assert "only one of" in drbd("plot pumps.dft curve.svg -t 2 --curve hazard --unreliability", 2).stderr
