"""The examples, against formulas derived for each."""

import math
import re
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
import surpyval
from matplotlib.figure import Figure

import drbd_dsl as d
from examples import data_to_decision, figures, safety_function, spacecraft, verification_run
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange

ROOT = Path(__file__).parent.parent
mp = mpmath.MPContext()
mp.dps = 60


def with_spare(main, spare, dormancy, t):
    gap = main + dormancy * spare - spare
    return mp.exp(-main * t) + main * mp.exp(-spare * t) * (-mp.expm1(-gap * t) / gap if gap else t)


def car(hours):
    t = mp.mpf(hours) / 10_000
    return mp.exp(-13 * t) * with_spare(10, 20, mp.mpf("0.5"), t)


def network(hours, spares):
    t = mp.mpf(hours) / 100_000
    end = with_spare(1, 1, mp.mpf("0.1"), t) if spares else mp.exp(-t)
    return end**2 * (1 - (1 - mp.exp(-16 * t)) ** 2)


def test_the_case_studies():
    assert abs(car(1200) - d.reliability(drive_by_wire(), 1200, digits=40)) < 1e-41
    for spares in (False, True):
        assert abs(network(10_000, spares) - d.reliability(shuffle_exchange(spares=spares), 10_000, digits=40)) < 1e-40


def test_the_case_studies_print_without_any_extra():
    extras = "matplotlib", "scipy", "sympy", "flint", "z3"
    code = (
        f"import runpy, sys; sys.modules |= dict.fromkeys({extras}); runpy.run_module('examples', run_name='__main__')"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert "illustrative" in printed
    for value in (car(1200), network(10_000, False), network(10_000, True)):
        assert mp.nstr(value, 30, strip_zeros=False) in printed
    for on_both_backends in (car(1200), network(10_000, True)):
        assert printed.count(mp.nstr(on_both_backends, 30, strip_zeros=False)) == 2


def test_three_spares_agree_on_both_backends(capsys):
    verification_run.compare_three_spares(digits=6)
    panels, by_mpmath = re.findall(r"^(?:panels|mpmath) +(0\.\d{6})$", capsys.readouterr().out, re.MULTILINE)
    assert panels == by_mpmath


@pytest.mark.parametrize("has_coq", [True, False])
def test_the_verification_run(has_coq, capsys, monkeypatch, request):
    if has_coq:
        request.getfixturevalue("coq_with_reals")
    else:
        monkeypatch.setenv("PATH", "")
    verification_run.main()
    verification_run.decide_and_certify()
    printed = capsys.readouterr().out
    assert printed.splitlines()[-1].startswith("Coq accepts the certificate" if has_coq else "coqc is not on the PATH")
    assert ("Coq accepts that it is at least as reliable" in printed) == has_coq
    low, high = map(mp.mpf, re.findall(r"^at (?:least|most) +(\S+)", printed, re.MULTILINE))
    assert abs(low - d.reliability(verification_run.pumping_station(), 1000, digits=20)) < 1e-19
    assert 0 < high - low < 1e-50
    panels, by_mpmath = map(mp.mpf, re.findall(r"^(?:panels|mpmath) +(\S+)", printed, re.MULTILINE))
    assert abs(panels - low) + abs(by_mpmath - low) < 1e-49
    low, high = map(mp.mpf, re.search(r"(\S+) <= P .* <= (\S+)\.", printed).groups())
    assert mp.mpf("0.6579") <= low < high <= low * (1 + mp.mpf("1e-10")) < mp.mpf("0.65791")


def test_the_safety_function_against_the_standards_approximations(capsys):
    """IEC 61508-6 gives λT/2 for one channel, and (λT)² for 2oo3, each with a small term for the repair."""
    year, mttr, mission = safety_function.YEAR, safety_function.MTTR, safety_function.MISSION
    logic = 0.99e-6 * mttr + 1e-8 * (year / 2 + mttr)
    sensors = 0.05 * 4e-7 * (year / 2 + mttr) + (0.95 * 4e-7 * year) ** 2
    assert float(d.mean_unavailability(safety_function.logic(), mission)) == pytest.approx(logic, rel=2e-3)
    assert float(d.mean_unavailability(safety_function.sensors(), mission)) == pytest.approx(sensors, rel=2e-3)
    safety_function.main()
    assert re.findall(r"SIL (\d)", capsys.readouterr().out) == ["2", "3", "3"]


def test_the_papers_figures(tmp_path):
    (line,) = figures.drive_by_wire_figure(Figure().add_subplot()).lines
    spared, plain = figures.shuffle_exchange_figure(Figure().add_subplot()).lines
    for curve, formula in ((line, car), (spared, lambda t: network(t, True)), (plain, lambda t: network(t, False))):
        np.testing.assert_allclose(curve.get_ydata(), [float(formula(t)) for t in curve.get_xdata()], rtol=1e-9)
    figures.main(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} <= {path.name for path in (ROOT / "docs/images").iterdir()}
    assert (tmp_path / "shuffle_exchange.svg").read_text() == (ROOT / "docs/images/shuffle_exchange.svg").read_text()


def test_from_data_to_a_decision(tmp_path, capsys):
    failed, running = data_to_decision.FAILED, data_to_decision.RUNNING
    scale, shape = surpyval.Weibull.fit([*failed, *running], c=[0] * len(failed) + [1] * len(running)).params
    law = data_to_decision.fit_pump()
    assert (float(law.shape), float(law.scale)) == pytest.approx((shape, scale), rel=1e-4)

    data_to_decision.main(tmp_path)
    printed = capsys.readouterr().out
    rest, pump = math.exp(-8760 * 4e-6), math.exp(-((8760 / scale) ** shape))
    assert f"{rest * pump:.4f}" in printed
    assert f"{rest * (1 - (1 - pump) ** 3):.4f}" in printed
    assert "Cheapest that reaches 0.9: standby pump" in printed
    assert {path.name for path in tmp_path.iterdir()} == {"cooling_loop.png", "cooling_loop.svg"}


def test_the_spacecraft_is_lost_at_launch_as_in_200_hours_of_service(capsys):
    unit, computers = mp.exp(-(mp.mpf("1e-3") ** 1.5)), mp.exp(-mp.mpf("2e-3")) * mp.mpf("1.002")
    lost = 1 - computers * (1 - (1 - unit) ** 4 - 4 * unit * (1 - unit) ** 3)
    assert abs(d.failure_by_phase(spacecraft.Q)["launch"] / lost - 1) < 1e-14
    spacecraft.main()
    assert "lost in capture" in capsys.readouterr().out
