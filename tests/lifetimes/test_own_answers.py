"""What a law says of itself, against its values, and that every question takes its word."""

import math
from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.oracles import in_disguise, mp, number

HALF = d.Exponential("1/2")
ALIASES = [
    d.Weibull(shape=1, scale=2),
    d.Gamma(shape=1, scale=2),
    d.ScaledHazard(law=d.Exponential(2), factor="1/4"),
    d.Adjusted(law=HALF),
    d.Aged(law=d.ScaledHazard(law=d.Weibull(shape=1, scale=6), factor=3), age=7),
    d.Aged(law=d.Adjusted(law=HALF, dead="0.1"), age=1),
]
WITH_DEAD = [d.Bernoulli("0.3"), d.Fixed(0), d.Adjusted(law=d.Adjusted(law=HALF, dead="0.2"), dead="0.5")]
AGEING = [
    d.Weibull(shape=2, scale=2),
    d.Gamma(shape="1.5", scale=2),
    d.LogNormal(mu=1, sigma="0.5"),
    d.Uniform(low=1, high=4),
    d.Fixed(3),
]


@pytest.mark.parametrize("law", [HALF, d.Exponential(0), *ALIASES, *WITH_DEAD], ids=repr)
def test_a_constant_hazard_is_that_of_the_survival_function(law):
    rate, dead = law._constant_hazard()
    assert abs(law.sf(mp.mpf(3), mp) - number(1 - dead) * mp.exp(-3 * number(rate))) < 1e-30
    assert law._phase_rates(1) == (None if dead else (rate,))


@pytest.mark.parametrize(
    "law", [*AGEING, d.Adjusted(law=HALF, offset=1), d.Adjusted(law=HALF, immortal="0.1")], ids=repr
)
def test_other_laws_claim_none(law):
    assert (law._constant_hazard(), law._phase_rates(100)) == (None, None)


def test_an_erlang_law_has_its_phases_up_to_a_limit():
    assert d.Gamma(shape=3, scale=4)._phase_rates(3) == (Fraction(1, 4),) * 3
    assert d.Gamma(shape=10**15, scale=4)._phase_rates(64) is None


@pytest.mark.parametrize("law", [*AGEING, *ALIASES[2:4], *WITH_DEAD[1:]], ids=repr)
def test_the_mean_is_the_integral_of_the_survival(law):
    with mp.workdps(12):
        area = mp.quad(lambda t: law.sf(t, mp), [0, 1, 3, 4, 40, 1000], maxdegree=4)
    assert float(law._exact_mean(53)) == pytest.approx(float(area), rel=1e-9)


def test_a_part_that_may_never_fail_has_no_finite_mean():
    assert d.Bernoulli("0.3")._exact_mean(53) == d.Exponential(0)._exact_mean(53) == math.inf


@pytest.mark.parametrize("law", ALIASES, ids=repr)
def test_an_exponential_law_by_another_name_has_a_closed_form(law):
    pair = d.cold_spare(d.Component("main", law), d.Component("spare", law))
    assert d.closed_form(pair).text == "exp(-0.5*t) + 0.5*t*exp(-0.5*t)"


def test_the_disguise_of_other_tests_still_hides_a_law():
    with pytest.raises(d.UnsupportedError, match="needs exponential"):
        d.closed_form(in_disguise(d.Component("X", HALF)))
