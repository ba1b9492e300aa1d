"""`Aged` against the quotient of mpmath's own survival functions."""

import math
import pickle
from fractions import Fraction

import pytest
from scipy import stats

import drbd_dsl as d
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Digits
from tests.lifetimes.test_laws import mp, number, read, reference
from tests.oracles import assert_digits

WEIBULL, GAMMA = d.Weibull(shape="2.5", scale=3), d.Gamma(shape="2.5", scale=1)
SPANS = [Fraction(span) for span in ("1e-60", "1e-9", "0.01", "0.3", 2, 9)]


@pytest.mark.parametrize("law", [WEIBULL, d.Weibull(shape="0.5", scale=1), GAMMA, d.LogNormal(mu=0, sigma=1)], ids=repr)
@pytest.mark.parametrize("age", ["1e-40", "0.2", 3, 2000])
def test_tails_and_density(law, age):
    aged = d.Aged(law=law, age=age)
    for ar in (FLOAT64, LONG_DOUBLE, Digits(120)):
        for span, got in zip(SPANS, read(aged, ar, SPANS)):
            with mp.workprec(1000):
                sf, _, pdf = reference(law, number(aged.age + span))
                alive = reference(law, number(aged.age))[0]
                true = sf / alive, 1 - sf / alive, pdf / alive
            if min(true) > 1e-250:
                slack = 8 * (aged._traits().stiffness + 1) * (1 - mp.log(min(true[:2]))) * mp.mpf(2) ** -ar.bits
                assert max(abs(number(a) / b - 1) for a, b in zip(got, true)) < slack, (ar, span)


def test_laws_with_corners():
    def chance(law, age, t):
        return d.unreliability(d.Component("X", d.Aged(law=law, age=age)), t, digits=20)

    assert_digits(chance(d.Uniform(low=1, high=5), 3, "1e-30"), "0.5e-30")
    late = d.Adjusted(law=d.Exponential(1), offset=5, dead="0.25")
    assert chance(late, 2, 3) == chance(d.Bernoulli("0.5"), 0, 1) == 0
    assert_digits(chance(late, 2, 3 + Fraction(1, 10**50)), "1e-50")
    assert d.Aged(law=d.Fixed(10), age=3) == d.Fixed(7)


def test_a_law_in_floats_keeps_its_digits():
    part = d.Component("X", d.Aged(law=d.lifetime_from(stats.fisk(2)), age=1))
    assert_digits(d.unreliability(part, "1e-20", digits=10), "1e-20")
    assert_digits(d.mttf(part, digits=6), mp.pi / 2)


def test_every_question():
    # Erlang's law of two phases, at age 1, is in either phase with chance 1/2: R(t) = (1 + t/2)·exp(−t).
    part, main = d.Component("X", d.Aged(law=d.Gamma(shape=2, scale=1), age=1)), d.Component("Y", d.Exponential(1))
    assert_digits(d.mttf(part), "1.5")
    assert_digits(d.hazard(part, 2), "0.75")
    assert_digits(d.reliability(d.cold_spare(main, part), 2), 4 * mp.exp(-2))
    assert_digits(d.time_to_reliability(part, 2 * mp.exp(-2)), 2)
    assert d.mttf(part >> main) == math.inf
    estimate = d.simulate(part, 20_000, seed=1).reliability(2)
    assert estimate.low < 2 * math.exp(-2) < estimate.high
    assert eval(repr(part), vars(d)) == part == pickle.loads(pickle.dumps(part))


@pytest.mark.parametrize(
    ("law", "age"), [(d.Uniform(low=0, high=1), 1), (d.Fixed(2), 2), (d.Bernoulli(1), 0), (WEIBULL, -1), (3, 1)]
)
def test_an_age_that_no_part_reaches_is_refused(law, age):
    with pytest.raises(d.ModelError, match="of Aged"):
        d.Aged(law=law, age=age)
