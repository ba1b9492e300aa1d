import math
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import pytest

import drbd_dsl as d
from drbd_dsl.lifetimes.custom import require_digits
from drbd_dsl.numerics.arithmetic import FLOAT64, Digits
from tests.lifetimes.test_laws import mp, number, read


@dataclass(frozen=True)
class Law(d.Lifetime):
    failed: object
    density: object
    corners: tuple = ()

    def cdf(self, t, mp):
        return self.failed(t, mp)

    def pdf(self, t, mp):
        return self.density(t, mp)

    def kinks(self):
        return self.corners


def decay(t, mp):
    return mp.exp(-t)


def growth(t, mp):
    return 1 - mp.exp(-t)


def test_tails_keep_their_digits_though_the_law_subtracts():
    ages = [Fraction(1, 10**60), 1, 500]
    law = Law(growth, decay)
    with mpmath.workdps(5):
        readings = read(law, Digits(200), ages)
    for age, got in zip(map(number, ages), readings):
        for a, b in zip(got, (mp.exp(-age), -mp.expm1(-age), mp.exp(-age))):
            assert abs(number(a) / b - 1) < 1e-58
    assert law._traits().digits is None


def test_a_law_that_starts_late_and_subtracts():
    law = Law(lambda t, mp: growth(t - 1, mp) if t > 1 else 0, lambda t, mp: decay(t - 1, mp) * (t > 1), (1,))
    early, late = read(law, FLOAT64, [Fraction(1, 2), 1 + Fraction(1, 10**80)])
    assert early == (1, 0, 0)
    assert late == pytest.approx((1, 1e-80, 1), abs=0)


def test_weight_at_the_ends_of_time():
    traits = Law(lambda t, mp: (1 + growth(t, mp)) / 4, lambda t, mp: decay(t, mp) / 4)._traits()
    assert (traits.dead_at_start, traits.immortal) == (True, True)
    heavy = Law(lambda t, mp: 1 - (1 + t) ** -0.125, lambda t, mp: (1 + t) ** -1.125 / 8)._traits()
    assert (heavy.dead_at_start, heavy.immortal) == (False, False)


def test_a_narrow_peak_is_found():
    law = Law(lambda t, mp: mp.ncdf(t, 1000, 1), lambda t, mp: mp.npdf(t, 1000, 1))
    assert [round(peak) for peak in law._traits().peaks] == [1000]


@pytest.mark.parametrize("shape", [0.5, 1, 4])
def test_a_law_in_floats_has_few_digits_but_has_them_in_the_tails(shape):
    law = Law(
        lambda t, _: 1 - math.exp(-(float(t) ** shape)),
        lambda t, _: shape * float(t) ** (shape - 1) * math.exp(-(float(t) ** shape)),
    )
    require_digits(law, law._traits(), 11)
    with pytest.raises(d.PrecisionError, match="only 11 digits"):
        require_digits(law, law._traits(), 15)
    hazards = [1e-30, 1e-9, 1, 25, 200]
    for z, (sf, cdf, _) in zip(hazards, read(law, FLOAT64, [Fraction(z ** (1 / shape)) for z in hazards])):
        assert (sf, cdf) == pytest.approx((math.exp(-z), -math.expm1(-z)), rel=1e-11, abs=0)


def stepped(t, mp):
    return growth(t, mp) * 99 / 100 + mp.mpf(int(t >= 1)) / 100


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (Law(growth, lambda t, mp: 2 * decay(t, mp)), "derivative of the CDF"),
        (Law(growth, lambda t, mp: decay(t, mp) * 1.00001), "derivative of the CDF"),
        (Law(growth, lambda t, mp: decay(t, mp) * (1 + mp.mpf("1e-9"))), "derivative of the CDF"),
        (Law(growth, lambda t, mp: decay(t, mp) * (t < 12)), "derivative of the CDF"),
        (Law(stepped, lambda t, mp: decay(t, mp) * 99 / 100), "jump"),
        (Law(stepped, lambda t, mp: decay(t, mp) * 99 / 100, (1,)), "jump"),
        (Law(decay, decay), "must rise"),
        (Law(lambda t, mp: 2 * growth(t, mp), lambda t, mp: 2 * decay(t, mp)), "within 0 to 1"),
        (Law(lambda t, mp: mp.exp(-1 / t), decay), "fails at t = 0"),
        (Law(lambda t, mp: mp.nan, decay), "finite"),
        (Law(lambda t, mp: None, decay), "give a number"),
        (Law(growth, decay, 3), "tuple of times"),
    ],
)
def test_a_wrong_law_is_refused(law, message):
    with pytest.raises(d.ModelError, match=message):
        law._traits()


def test_an_unhashable_law_is_refused():
    class Mutable(Law):
        __hash__ = None

    with pytest.raises(d.ModelError, match="frozen"):
        d.Component("X", Mutable(growth, decay))
