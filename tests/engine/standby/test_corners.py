"""Spares and shared loads at extreme numbers, where a table is read beyond its points or a difference cancels."""

from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.engine.standby.groups import parts
from tests.oracles import assert_digits, mp, number, tails

WEAR = d.Weibull(shape=2, scale=3000)
UNIFORM = d.Uniform(low=1, high=2)


@pytest.mark.parametrize("zeros", [10, 20, 400])
def test_spares_that_are_all_but_hot_are_a_parallel(zeros):
    main = d.Weibull(shape="3.5", scale=10**7)
    block = d.warm_spare(*parts([main, WEAR, WEAR]), dormancy=1 - Fraction(1, 10**zeros))
    value = d.unreliability(block, 610, digits=6)
    assert "counts of the spares" in value.method
    assert_digits(value, tails(main, 610)[1] * tails(WEAR, 610)[1] ** 2, 6)


@pytest.mark.parametrize("exponent", ["1e-30"])
def test_a_load_with_a_minute_exponent_is_a_vote(exponent):
    late = d.Weibull(shape=20, scale=1000)
    units = parts([d.Uniform(low=100, high=300), late, late, d.Uniform(low=100, high=300)])
    value = d.unreliability(d.load_sharing(*units, k=2, exponent=exponent), 300, digits=4)
    assert "tables over the age" in value.method
    assert_digits(value, 1 - tails(late, 300)[0] ** 2, 4)


@pytest.mark.parametrize(("t", "digits"), [("1e-8", 15), ("1e-5", 8)])
def test_early_failure_of_cold_spares_whose_densities_start_at_0(t, digits):
    """Each density is 2t·(1 − O(t²)), and three of 2t convolve to 8t⁵/5!."""
    value = d.unreliability(d.cold_spare(*parts([d.Weibull(shape=2, scale=1)] * 3)), t, digits=digits)
    assert "counts of the spares" in value.method
    assert_digits(value, 8 * number(t) ** 6 / 720, digits)


def test_a_law_with_its_weight_on_millions_of_orders_of_magnitude():
    block = d.cold_spare(*parts([d.Gamma(shape="1e-6", scale=1), d.Gamma(shape="0.5", scale=1)]))
    assert_digits(d.reliability(block, 1), tails(d.Gamma(shape="0.500001", scale=1), 1)[0])


def test_one_that_is_steeper_still_is_refused():
    block = d.cold_spare(*parts([d.Gamma(shape="1e-12", scale=1), d.Gamma(shape="0.5", scale=1)]))
    with pytest.raises(d.PrecisionError, match="add up to 1"):
        d.reliability(block, 1, digits=5)


@pytest.mark.parametrize("zeros", [7, 20])
@pytest.mark.parametrize(("construct", "speed"), [(d.cold_spare, 1), (d.load_sharing, 3)])
def test_times_beside_the_first_and_the_last_possible_failure(construct, speed, zeros):
    """Both last the sum of three uniform lives over the speed. Within x of either end that sum has the chance x³/6."""
    block, x = construct(*parts([UNIFORM] * 3)), Fraction(1, 10**zeros)
    assert_digits(d.unreliability(block, (3 + x) / speed, digits=4), x**3 / 6)
    assert_digits(d.reliability(block, (6 - x) / speed, digits=4), x**3 / 6)


def test_a_curve_keeps_its_digits_beside_a_kink():
    x = Fraction(1, 10**6)
    curve = d.unreliability_curve(d.cold_spare(*parts([UNIFORM] * 3)), [0, 2, 3 + x, "3.5", 4, "4.5"])
    assert list(curve) == pytest.approx([0, 0, float(x**3 / 6), 1 / 48, 1 / 6, 1 / 2], rel=1e-11, abs=0)


@pytest.mark.parametrize(("construct", "speed"), [(d.cold_spare, 1), (d.load_sharing, 3)])
def test_a_curve_keeps_its_digits_at_early_times(construct, speed):
    times = ["1e-9", "1e-5", "0.05", "0.1", "0.2", "0.3"]
    curve = d.unreliability_curve(construct(*parts([d.Uniform(low=0, high=1)] * 3)), times)
    assert list(curve) == pytest.approx([float((speed * number(t)) ** 3 / mp.mpf(6)) for t in times], rel=1e-11, abs=0)
