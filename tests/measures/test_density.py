"""Densities and hazards against closed forms, above all at kinks and where they are tiny."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest

import drbd_dsl as d
from tests.measures.test_life import switched_to
from tests.oracles import assert_digits, mp


def part(law, name="X"):
    return d.Component(name, law)


def weibull(shape, name="W"):
    return part(d.Weibull(shape=shape, scale=1), name)


A, B = part(d.Exponential(2), "A"), part(d.Exponential(3), "B")
ONE, UNIFORM = part(d.Fixed(1), "F"), part(d.Uniform(low=0, high=1), "U")
COIN = part(d.Bernoulli("0.5"), "C")


@attrs.frozen
class Ramp(d.Lifetime):
    """Its density falls from 1/2 to 1/4 at 1, where it gives the value from the left."""

    def cdf(self, t, mp):
        return t / 2 if t <= 1 else min((t + 1) / 4, mp.mpf(1))

    def pdf(self, t, mp):
        return mp.mpf(1) / (2 if t <= 1 else 4) * (t <= 3)

    def kinks(self):
        return 1, 3


def test_density_and_hazard():
    block = d.cold_spare(*(part(d.Gamma(shape=k, scale=1), n) for n, k in (("X", "0.5"), ("Y", "2.5"))))
    assert_digits(d.density(block, 3, digits=30), 9 * mp.exp(-3) / 2)
    assert_digits(d.hazard(block, 3, digits=30), Fraction(9, 17))
    assert_digits(d.hazard(weibull("2.5"), 100), 2500)


@pytest.mark.parametrize(
    ("block", "t", "expected"),
    [
        (A * B, 0, 5),
        (weibull(2) * A, 0, 2),
        (d.cold_spare(weibull("1.7"), weibull("1.7", "V")), 0, 0),
        (d.warm_spare(*(weibull(2, name) for name in "STUVW"), dormancy="0.5") * A, 0, 2),
        (part(d.LogNormal(mu=0, sigma=1)), 0, 0),
        (part(d.Aged(law=d.Weibull(shape="0.5", scale=1), age=4)), 0, "0.25"),
        (part(d.Adjusted(law=d.Exponential(2), offset=5)), 5, 2),
        (part(d.Adjusted(law=d.Gamma(shape=1, scale=4), offset=5, immortal="0.5")), 5, "0.125"),
        (part(d.ScaledHazard(law=d.Adjusted(law=d.Weibull(shape=1, scale=1), offset=5), factor=3)), 5, 3),
        (part(d.Adjusted(law=d.Weibull(shape="1.001", scale=1), offset=5)), 5, 0),
        (part(Ramp()), 0, "0.5"),
        (part(Ramp()), 1, "0.25"),
        (part(Ramp()), 3, 0),
        (d.cold_spare(ONE, weibull("1.001")), 1, 0),
        (d.cold_spare(weibull("1.001"), ONE) * part(d.Exponential(0)), 1, 0),
        (d.cold_spare(ONE, A), 1, 2),
        (d.cold_spare(A, ONE), 3, 2 * mp.exp(-4)),
        (d.cold_spare(A, ONE) + COIN, 300, mp.exp(-598)),
        (d.cold_spare(UNIFORM, weibull("0.2")), 1, -mp.expm1(-1)),
        (d.warm_spare(ONE, B, dormant=d.Weibull(shape=2, scale=1)), 1, 3 * mp.exp(-1)),
        (d.warm_spare(COIN, part(d.Gamma(shape="1.5", scale=1)), dormant=d.Exponential(1)), 0, 0),
        (d.spare_states(weibull(2), main=A, dormant=d.Exponential(1))[1], 100, mp.exp(-300)),
        (switched_to(lambda y: d.Exponential(2)) + COIN, 200, 400 * mp.exp(-400)),
    ],
)
def test_the_density_comes_from_the_model(block, t, expected):
    found = d.density(block, t)
    assert_digits(found, expected)
    assert "differences" not in found.method


def test_a_pole_is_infinite():
    assert d.density(weibull("0.5") * A, 0) == d.hazard(weibull("0.5"), 0) == math.inf
    assert d.density(d.cold_spare(ONE, weibull("0.999")), 1) == math.inf


@pytest.mark.parametrize(
    ("block", "t", "expected"),
    [
        # With half its speed while it waits, the spare ends at 1 + y/2 if the switch is at y.
        (d.warm_spare(A, ONE, dormancy="0.5"), "1.5", 4 * mp.exp(-2)),
        (d.warm_spare(part(d.Exponential(150)), ONE, dormancy="0.5") + COIN, "1.5", 150 * mp.exp(-150)),
        (d.warm_spare(A, ONE, dormancy="0.5") * B, 1 + Fraction(1, 10**60), 7 * mp.exp(-3)),
        (switched_to(lambda y: d.Fixed(5)), 6, 2 * mp.exp(-2)),
        (d.cold_spare(ONE, *(part(d.Gamma(shape="0.5", scale=1), name) for name in "XY")), 1, 1),
    ],
)
def test_a_density_that_no_part_shows(block, t, expected):
    assert_digits(d.density(block, t, digits=4), expected)


def test_a_cusp_does_not_pass_for_a_slope():
    with pytest.raises(d.PrecisionError, match="cusp"):
        d.density(d.warm_spare(weibull("1.001"), ONE, dormancy="0.5"), 1, digits=2)


def test_a_limit_at_time_zero_is_refused():
    block = weibull("0.5") + weibull("0.5", "V")
    with pytest.raises(d.UnsupportedError, match="above 0"):
        d.density(block, 0)
    assert np.isnan(d.density_curve(block, [0, 1])).tolist() == [True, False]


def test_curves():
    times = np.array([[3, 0], [0.5, 3]])
    erlang = d.cold_spare(*(part(d.Gamma(shape=k, scale=1), n) for n, k in (("X", "1.25"), ("Y", "1.75"))))
    np.testing.assert_allclose(d.density_curve(erlang, times), times**2 * np.exp(-times) / 2, rtol=1e-12)
    np.testing.assert_allclose(d.hazard_curve(erlang, times), times**2 / (2 + 2 * times + times**2), rtol=1e-12)
    np.testing.assert_allclose(d.hazard_curve(weibull(2), [1e-200, 100]), [2e-200, 200], rtol=1e-12)
    np.testing.assert_allclose(d.density_curve(weibull(2), [1e-200, 100]), [2e-200, 0], rtol=1e-12)
    np.testing.assert_allclose(d.hazard_curve(UNIFORM, [0, "1/2", 1, 2]), [1, 2, math.nan, math.nan])
    np.testing.assert_allclose(d.density_curve(d.cold_spare(A, ONE), [0.5, 1, 2]), [0, 2, 2 * math.exp(-2)])
    assert d.hazard_curve(A, []).shape == (0,)
    assert np.isnan(d.hazard_curve(d.ALWAYS, [1])).all()
