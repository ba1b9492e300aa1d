"""The built-in laws against mpmath's own functions, far into both tails and in each arithmetic."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import drbd_dsl as d
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Digits, exact_array

mp = mpmath.MPContext()
mp.prec = 500
ARITHMETICS = [FLOAT64, LONG_DOUBLE, Digits(64), Digits(360)]
SMOOTH = [
    d.Exponential("0.3"),
    *(d.Weibull(shape=shape, scale="1.5") for shape in ("0.1", "0.5", "1.25", "2.3", 30)),
    *(d.Gamma(shape=shape, scale="1.5") for shape in ("0.001", "0.7", 1, 3, "40.5", 1000)),
    *(d.LogNormal(mu="0.4", sigma=sigma) for sigma in ("0.05", 1, 5)),
    d.ScaledHazard(law=d.Weibull(shape=2, scale=1), factor="0.001"),
    d.ScaledHazard(law=d.Gamma(shape=2, scale=1), factor=7),
]
AGES = [Fraction(age) for age in ["1e-200", "1e-40", "1e-6", "0.1", 1, "1.5", "1.6", 3, 20, 62, 100, 900, 1500, "1e4"]]


def number(x):
    top, bottom = x.as_integer_ratio()
    return mp.mpf(int(top)) / int(bottom)


def reference(law, t):
    """(sf, cdf, pdf)"""
    match law:
        case d.Exponential():
            return reference(d.Weibull(shape=1, scale=1 / law.rate), t)
        case d.Weibull():
            k = number(law.shape)
            z = (t / number(law.scale)) ** k
            return mp.exp(-z), -mp.expm1(-z), k * z / t * mp.exp(-z)
        case d.Gamma():
            k, z = number(law.shape), t / number(law.scale)
            upper, lower = mp.gammainc(k, z, regularized=True), mp.gammainc(k, 0, z, regularized=True)
            return upper, lower, z**k * mp.exp(-z) / mp.gamma(k) / t
        case d.LogNormal():
            z = (mp.log(t) - number(law.mu)) / number(law.sigma)
            return mp.ncdf(-z), mp.ncdf(z), mp.npdf(z) / t / number(law.sigma)
    sf, cdf, pdf = reference(law.law, t)
    z = number(law.factor) * (mp.log1p(-cdf) if cdf < 0.5 else mp.log(sf))
    return mp.exp(z), -mp.expm1(z), number(law.factor) * pdf / sf * mp.exp(z)


def read(law, ar, ages):
    with ar.active():
        reading = law._at(ar, exact_array(ages))
        return list(zip(reading.sf, reading.cdf, reading.pdf))


@pytest.mark.parametrize("law", SMOOTH, ids=repr)
def test_tails_and_density(law):
    expected = [reference(law, number(age)) for age in AGES]
    for ar in ARITHMETICS:
        floor = mp.mpf("1e-100000" if isinstance(ar, Digits) else "1e-280")
        for age, got, true in zip(AGES, read(law, ar, AGES), expected):
            if min(true[:2]) < floor:
                assert min(got[:2]) < 1e-270
                assert max(got[:2]) == 1
                assert 0 <= got[2] < 1e-60 or age < 1e-100
                continue
            # A tail of exp(−z) magnifies the rounding of z by z.
            slack = 8 * (law._traits().stiffness + 1) * (1 - mp.log(min(true[:2]))) * mp.mpf(2) ** -ar.bits
            assert max(abs(number(a) / b - 1) for a, b in zip(got, true)) < slack, (ar, age)


@pytest.mark.parametrize("law", SMOOTH, ids=repr)
@pytest.mark.parametrize("ar", ARITHMETICS[:3], ids=lambda ar: str(ar.bits))
def test_the_ends_of_time(law, ar):
    assert read(law, ar, [0])[0][:2] == (1, 0)
    for sf, cdf, pdf in read(law, ar, [10**300, 10**400, 10**6000]):
        assert (sf < 1e-300, cdf, pdf < 1e-300) == (True, 1, True)


@pytest.mark.parametrize("ar", ARITHMETICS, ids=lambda ar: str(ar.bits))
def test_laws_with_corners(ar):
    ages = [0, Fraction(1, 10) - Fraction(1, 10**200), Fraction(1, 10), Fraction(6, 10), 3]
    for law, cdf, pdf in [
        (d.Fixed(0.1), [0, 0, 1, 1, 1], [0] * 5),
        (d.Fixed(0), [1] * 5, [0] * 5),
        (d.Bernoulli(0.25), [0.25] * 5, [0] * 5),
        (d.Exponential(0), [0] * 5, [0] * 5),
        (d.Uniform(low=0.1, high=2.1), [0, 0, 0, 0.25, 1], [0, 0, 0.5, 0.5, 0]),
    ]:
        assert read(law, ar, ages) == [(1 - failed, failed, density) for failed, density in zip(cdf, pdf)]
        assert read(law, ar, [10**6000])[0][1] == cdf[-1]
    assert float(read(d.Uniform(low=0, high=1), ar, [1 - Fraction(1, 10**50)])[0][0]) == pytest.approx(1e-50, abs=0)


@pytest.mark.parametrize("law", [*SMOOTH[:6], *SMOOTH[7:]], ids=repr)
@pytest.mark.parametrize("ar", [FLOAT64, Digits(150)], ids=lambda ar: str(ar.bits))
def test_ages_invert_the_tails(law, ar):
    chances = [Fraction(1, 10**20), Fraction(3, 10), Fraction(1, 2), 1 - Fraction(1, 10**20)]
    with ar.active():
        ages = age_at(law, ar, ar.array(1 - p for p in chances), ar.array(chances))
    for age, chance in zip(ages, chances):
        sf, cdf, _ = reference(law, number(age))
        assert max(abs(cdf / number(chance) - 1), abs(sf / number(1 - chance) - 1)) < 2.0 ** (16 - ar.bits)


def test_ages_of_laws_with_corners():
    cdf = np.array([0.125, 0.75])
    with FLOAT64.active():
        assert list(age_at(d.Bernoulli(0.5), FLOAT64, 1 - cdf, cdf)) == [0, math.inf]
        assert list(age_at(d.Uniform(low=8, high=16), FLOAT64, 1 - cdf, cdf)) == pytest.approx([9, 14])


def test_a_scaled_hazard_knows_its_own_scale():
    assert d.ScaledHazard(law=d.Exponential(1), factor=10**9)._traits().log_scale < math.log(1e-8)


@pytest.mark.parametrize("law", [*SMOOTH, d.Uniform(low=0, high="1/3"), d.Fixed(1e-5), d.Bernoulli(1)], ids=repr)
def test_laws_print_and_pickle(law):
    assert eval(repr(law), vars(d)) == law == pickle.loads(pickle.dumps(law))


def test_other_ways_to_give_a_rate():
    assert d.Exponential.from_mttf(2000) == d.Exponential("5e-4") == d.Exponential.from_fit(500_000)


def test_laws_serve_as_functions_at_the_callers_precision():
    law, t = d.Gamma(shape="2.5", scale=3), mp.mpf(7)
    for got, true in zip((law.sf(t, mp), law.cdf(t, mp), law.pdf(t, mp)), reference(law, t)):
        assert abs(got / true - 1) < mp.mpf(2) ** -490
