"""`solve`, and slopes by a parameter, against closed forms."""

import math
import warnings

import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, mp

RATE, CHANCE, INTERVAL = d.Parameter("rate", "1e-3"), d.Parameter("p", "0.3"), d.Parameter("interval", 1000)
FAN = d.Component("fan", d.Exponential(RATE))
HUMP = d.Component("a", d.Bernoulli(CHANCE)) + d.Component("b", d.Bernoulli(1 - CHANCE))
TESTED = [d.Component(name, d.Exponential("1e-5"), repair=d.ProofTest(interval=INTERVAL)) for name in "ab"]


@pytest.mark.parametrize("target", ["0.9", "1e-200", "0." + "9" * 25])
@pytest.mark.parametrize("digits", [3, 40])
def test_a_rate_for_a_reliability(target, digits):
    found, expected = d.solve(FAN, 100, target=target, parameter=RATE, digits=digits), -mp.log(mp.mpf(target)) / 100
    assert_digits(found, expected, digits)
    assert abs(found - expected) <= found.error


def test_a_question_without_a_time_and_a_parameter_below_zero():
    block = d.Component("seal", d.LogNormal(mu=d.Parameter("mu", 1), sigma=1))
    assert_digits(d.solve(block, of=d.mttf, target="0.1", parameter="mu", digits=4), mp.log("0.1") - 0.5, 4)


def pfd(interval):
    x = interval * mp.mpf("1e-5")
    return 1 + 2 * mp.expm1(-x) / x - mp.expm1(-2 * x) / (2 * x)


def test_an_interval_for_a_pfdavg():
    found = d.solve(
        d.parallel(*TESTED), math.inf, of=d.mean_unavailability, target="1e-4", parameter=INTERVAL, digits=8
    )
    assert_digits(found, mp.findroot(lambda x: pfd(x) - mp.mpf("1e-4"), 1700), 8)


@pytest.mark.parametrize("target", ["0", "0.3", "0.95", "1"])
def test_a_solution_on_a_point_of_the_scan_or_at_a_bound(target):
    block = d.Component("a", d.Bernoulli(CHANCE))
    assert abs(d.solve(block, 1, of=d.unreliability, target=target, parameter="p") - mp.mpf(target)) < 1e-16


def test_several_solutions_are_not_passed_over():
    """p(1 − p) is 0.2499 at 0.49 and 0.51, and no point of the scan lies between those."""
    ask = {"of": d.unreliability, "parameter": "p"}
    for target in ("0.16", "0.2499"):
        with pytest.raises(d.ModelError, match=r"more than once.*between="):
            d.solve(HUMP, 1, target=target, **ask)
    assert_digits(d.solve(HUMP, 1, target="0.2499", between=("0.5", 1), **ask), mp.mpf("0.51"), 15)
    with pytest.raises(d.ModelError, match=r"from 0.0 \(at 0\) to 0.250000 \(at 0.[45]"):
        d.solve(HUMP, 1, target="0.3", **ask)


def test_one_solution_of_an_answer_that_turns_is_warned_of():
    block = d.Component("a", d.Bernoulli(CHANCE)) + d.Component("b", d.Bernoulli(1 - CHANCE * "0.75"))
    ask = {"of": d.unreliability, "parameter": "p", "target": "0.0925"}
    with pytest.warns(d.ModelWarning, match='turns near "p" = 0.66'):
        assert_digits(d.solve(block, 1, **ask), mp.mpf("0.1"), 15)
    with warnings.catch_warnings(action="error"):
        d.solve(block, 1, between=(0, 1), **ask)


@pytest.mark.parametrize(
    ("block", "options", "message"),
    [
        (FAN * d.Component("x", d.Bernoulli("0.5")), {}, r"no value of \"rate\".* to 0.5000000 \(at 0\)"),
        (FAN, {"between": (1, 2)}, 'no value of "rate" from 1 to 2'),
        (FAN, {"between": (-1, 2)}, "rate"),
        (FAN, {"between": (2, 1)}, "the lesser first"),
        (FAN, {"between": 3}, "give two numbers"),
        (FAN, {"parameter": "mttr"}, 'no parameter named "mttr"'),
        (FAN, {"parameter": 2 * RATE}, "give one Parameter"),
        (d.Component("x", d.Fixed(RATE)), {}, "jumps past the target, from 0.0 to 1.0.* is 100;"),
        (FAN + d.NEVER, {"target": 1}, "more than once"),
    ],
)
def test_refusals(block, options, message):
    with pytest.raises(d.ModelError, match=message):
        d.solve(block, 100, **{"target": "0.9", "parameter": "rate", "digits": 4} | options)


def test_slopes_by_parameters():
    found = d.sensitivity(FAN * d.Component("pump", d.Exponential(2 * RATE)), 100, digits=10)
    assert list(found) == [("fan", "rate"), ("pump", "rate"), ("rate", "value")]
    assert_digits(found["rate", "value"], -300 * mp.exp("-0.3"), 10)
    at_a_bound = d.Component("a", d.Bernoulli(d.Parameter("p", 1))) * d.Component(
        "b", d.Exponential(d.Parameter("r", 0))
    )
    assert_digits(d.sensitivity(at_a_bound, 1)["p", "value"], -1, 15)
    by_interval = d.sensitivity(d.parallel(*TESTED), math.inf, of=d.mean_unavailability, digits=6)["interval", "value"]
    assert_digits(by_interval, mp.diff(pfd, 1000), 6)
    just_tested = d.sensitivity(TESTED[0], 3000, of=d.unavailability, digits=6)["interval", "value"]
    assert_digits(just_tested, mp.mpf("-3e-5"), 6)


def test_tests_that_pass_each_other_or_the_time():
    mixed = TESTED[0] * d.Component("c", d.Exponential("1e-5"), repair=d.ProofTest(interval=500))
    with pytest.raises(d.UnsupportedError, match="give a finite time"):
        d.solve(mixed, math.inf, of=d.mean_unavailability, target="0.01", parameter=INTERVAL)
    with pytest.warns(d.ModelWarning, match='leaves out "interval"'):
        assert ("interval", "value") not in d.sensitivity(mixed, math.inf, of=d.mean_unavailability, digits=2)
    ask = {"of": d.unavailability, "target": "0.0042", "parameter": INTERVAL, "digits": 4}
    with pytest.raises(d.ModelError, match=r"jumps past the target.* is 900; .*between="):
        d.solve(TESTED[0], 900, **ask)
    assert_digits(d.solve(TESTED[0], 900, between=(460, 890), **ask), 900 + mp.log("0.9958") * 10**5, 4)
