"""The mpmath backend against closed forms, and against the panels on random models."""

import functools
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest

import drbd_dsl as d
from tests.models import EVERYTHING, any_law, random_model
from tests.oracles import assert_digits, mp, sum_over_states, tails

SHALLOW = d.Limits(dimensions=1)


def gammas(*shapes):
    """In cold standby their lives add up to one gamma life."""
    return d.cold_spare(*(d.Component(f"g{n}", d.Gamma(shape=shape, scale=1)) for n, shape in enumerate(shapes)))


def in_order(count):
    """Fails only if so many like parts all fail, in one order."""
    parts = [d.Component(f"p{n}", d.Weibull(shape=2, scale=1)) for n in range(count)]
    return functools.reduce(lambda earlier, part: part >> earlier, parts)


@pytest.mark.parametrize(("t", "digits"), [("1e-20", 30), (1, 5), (1, 120), (200, 30)])
def test_both_tails_of_a_spare_with_infinite_densities(t, digits):
    works, failed = tails(d.Gamma(shape="0.8", scale=1), t)
    assert_digits(d.reliability(gammas("0.3", "0.5"), t, digits=digits, backend="mpmath"), works)
    assert_digits(d.unreliability(gammas("0.3", "0.5"), t, digits=digits, backend="mpmath"), failed)


def test_a_sequence_of_spares_with_conditional_densities():
    """With i spares waiting, the next failure comes at the rate i + 1. So the life is the longest of four."""
    law = d.Exponential(1)
    block = d.Component("Y", law)
    for name in "ABC":
        active, dormant = d.spare_states(d.Component(name, law), main=block, dormant=law, active=lambda _: law)
        block = (active >> block) * (block >> dormant)
    assert_digits(d.reliability(block, 2, digits=5, backend="mpmath"), 1 - (1 - mp.exp(-2)) ** 4)


def test_a_sequence_of_spares_keeps_the_digits_of_a_tiny_chance():
    """So early each density is 2t, and four of them convolve to the CDF 2⁴·t⁸/8!."""
    block = d.cold_spare(*(d.Component(name, d.Weibull(shape=2, scale=1)) for name in "ABCD"))
    assert_digits(d.unreliability(block, "1e-9", digits=5, backend="mpmath"), mp.mpf("16e-72") / 40320)


@pytest.mark.parametrize("shape", ["1e-6", "1e-15"])
def test_a_main_with_nearly_all_its_mass_at_age_0(shape):
    works = tails(d.Gamma(shape=Fraction(shape) + Fraction(1, 2), scale=1), 1)[0]
    assert_digits(d.reliability(gammas(shape, "0.5"), 1, backend="mpmath"), works)


def test_a_narrow_peak_is_found():
    main, spare = d.Component("Y", d.Uniform(low="0.7", high="0.7000001")), d.Component("X", d.Exponential(1))
    width = mp.mpf("1e-7")
    value = d.reliability(d.cold_spare(main, spare), 1, digits=20, backend="mpmath")
    assert_digits(value, mp.exp(mp.mpf("-0.3")) * mp.expm1(width) / width)


def test_a_users_law():
    class Lomax(d.Lifetime):
        def cdf(self, t, mp):
            return t / (1 + t)

        def pdf(self, t, mp):
            return 1 / (1 + t) ** 2

    block = d.Component("X", d.Uniform(low=0, high=1)) >> d.Component("Y", Lomax())
    assert_digits(d.unreliability(block, 1, digits=30, backend="mpmath"), 1 - mp.log(2))


def test_a_mean():
    a, b = (d.Component(name, d.Weibull(shape="0.5", scale=1)) for name in "ab")
    assert_digits(d.mttf(a + b, digits=30, backend="mpmath"), mp.mpf("3.5"))


@pytest.mark.parametrize("seed", range(10))
def test_static_models_match_the_sum_over_states(seed):
    block = random_model(random.Random(seed), any_law, ("*", "+", "vote"), parts=5, steps=6)
    assert_digits(d.unreliability(block, "0.9", digits=30, backend="mpmath"), sum_over_states(block, "0.9"))


@pytest.mark.parametrize("first_seed", [0, 20, 40])
def test_random_models_match_the_panels(first_seed):
    compared = 0
    for seed in range(first_seed, first_seed + 20):
        block = random_model(random.Random(seed), any_law, EVERYTHING, parts=3, steps=3)
        try:
            value = d.unreliability(block, "1.3", digits=10, backend="mpmath", limits=SHALLOW)
        except d.UnsupportedError:
            continue
        assert_digits(value, d.unreliability(block, "1.3", digits=22, backend="panels"))
        compared += 1
    assert compared >= 14


def test_threads_and_the_callers_precision():
    expected = tails(d.Gamma(shape=3, scale=1), 1)[0]

    def ask(digits):
        return d.reliability(gammas("1.5", "1.5"), 1, digits=digits, backend="mpmath")

    with mpmath.workdps(7), ThreadPoolExecutor(4) as pool:
        for value in pool.map(ask, [5, 50, 20, 40] * 2):
            assert_digits(value, expected)
        assert mpmath.mp.dps == 7


def test_the_method_says_which_ran():
    block = gammas("1.5", "1.5")
    assert "mpmath" in d.reliability(block, 1, backend="mpmath").method
    assert "mpmath" not in d.reliability(block, 1).method
    assert "mpmath" in d.reliability(block, 1, digits=130).method


def test_refusals():
    with pytest.raises(d.UnsupportedError, match=r'"g0".*at most 1 beyond 110 digits'):
        d.reliability(gammas(*["1.5"] * 4), 1, digits=111, backend="mpmath")
    with pytest.raises(d.UnsupportedError, match=r'"p0".*at most 2 beyond 20 digits'):
        d.reliability(in_order(4), 1, digits=21, backend="mpmath")
    with pytest.raises(d.UnsupportedError, match=r'"p0".*at most 3,'):
        d.reliability(in_order(5), 1, backend="mpmath")
    with pytest.raises(d.PrecisionError, match="too steep"):
        d.reliability(gammas("1e-15", "1e-15", "1.5"), 1, backend="mpmath")
    with pytest.raises(d.ModelError, match='give "auto", "panels" or "mpmath"'):
        d.reliability(gammas(1, 1), 1, backend="scipy")
