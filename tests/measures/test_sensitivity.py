"""Slopes at bounds, beside corners and at extreme scales, against derivatives taken by hand."""

from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, mp

TINY = Fraction(1, 10**30)


@pytest.mark.parametrize(
    ("law", "t", "expected"),
    [
        (d.Uniform(low=0, high=2 * TINY), TINY, {"low": 1 / (4 * TINY), "high": 1 / (4 * TINY)}),
        (d.Uniform(low=1, high=1 + 4 * TINY), 1 + TINY, {"low": 3 / (16 * TINY), "high": 1 / (16 * TINY)}),
        (d.Uniform(low=1, high=2), 1 + TINY, {"low": 1 - TINY}),
        (d.Uniform(low=1, high=2), 2 + TINY, {"high": 0}),
        (d.Exponential(0), 1 / TINY**9, {"rate": -1 / TINY**9}),
        (d.Adjusted(law=d.Exponential(1 / TINY**9)), TINY**9, {"offset": mp.exp(-1) * 10**270}),
        (d.Bernoulli(1), 1, {"p": -1}),
        (d.LogNormal(mu=TINY**20, sigma=1), 1, {"mu": mp.npdf(0)}),
        (d.Aged(law=d.Weibull(shape=2, scale=1), age=3), 1, {"age": -2 * mp.exp(-7), "law.scale": 14 * mp.exp(-7)}),
        (d.Aged(law=d.Weibull(shape="1.2", scale=1), age=0), 1, {"age": mp.mpf("-1.2") * mp.exp(-1)}),
    ],
)
def test_slopes_of_one_part(law, t, expected):
    found = d.sensitivity(d.Component("X", law), t, digits=10)
    for name, slope in expected.items():
        assert_digits(found["X", name], slope)


def test_a_cusp_does_not_pass_for_a_slope():
    with pytest.raises(d.PrecisionError, match='age of "X"'):
        d.sensitivity(d.Component("X", d.Aged(law=d.Weibull(shape="1.0001", scale=1), age=0)), 1, digits=2)


def test_a_tiny_rate_in_an_entangled_group():
    main, spare = d.Component("Y", d.Uniform(low=0, high=2)), d.Component("X", d.Exponential(TINY**3))
    block = d.cold_spare(main, spare * d.Component("Z", d.Exponential(1)))
    assert_digits(d.sensitivity(block, 1, digits=3)["X", "rate"], mp.exp(-1) - mp.mpf("0.5"))


def test_nested_groups_keep_their_exponents_apart():
    a, b, c = (d.Component(name, d.Exponential(1)) for name in "ABC")

    def block(inner, outer):
        return d.load_sharing(d.load_sharing(a, b, exponent=inner), c, exponent=outer)

    def slope(inner, outer):
        step = Fraction(1, 10**9)
        up, down = (d.reliability(block(1 + inner * x, 2 + outer * x), 1, digits=25) for x in (step, -step))
        return (mp.mpf(up) - down) * 10**9 / 2

    found = d.sensitivity(block(1, 2), 1, digits=6)
    assert_digits(found["A", "exponent"], slope(0, 1), 6)
    assert_digits(found["A", "exponent 2"], slope(1, 0), 6)


def test_each_switched_spare_has_a_dormancy_of_its_own():
    a, b, c, switch = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABCS", 1))

    def block(first, second):
        inner = d.switched_spare(a, b, switch=switch, dormancy=Fraction(1, 2) + first)
        return d.switched_spare(inner, c, switch=switch, dormancy=Fraction(1, 2) + second)

    found, step = (
        d.sensitivity(d.switched_spare(a, b, c, switch=switch, dormancy="0.5"), 1, digits=4),
        Fraction(1, 10**6),
    )
    for name, (first, second) in {"B": (1, 0), "C": (0, 1)}.items():
        up, down = (d.reliability(block(first * x, second * x), 1) for x in (step, -step))
        assert_digits(found[name, "dormancy"], (mp.mpf(up) - down) * 10**6 / 2, 4)
