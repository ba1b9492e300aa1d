import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from drbd_dsl.numerics.value import from_mpf, make_value, to_mpf


def value(number, digits=30):
    return make_value(number, digits=digits, error=1e-60, method="test")


THIRD = value(Fraction(1, 3))


@pytest.mark.parametrize("dps", [3, 15, 200])
def test_a_value_prints_its_digits_at_any_precision(dps):
    with mpmath.workdps(dps):
        assert str(THIRD) == repr(THIRD) == f"{THIRD}" == "0." + "3" * 30
        assert float(THIRD) == 1 / 3
        assert mpmath.mp.dps == dps


def test_trailing_zeros_count_unless_the_value_is_exact():
    assert str(value(0.5, 5)) == "0.50000"
    assert str(make_value(0.5, digits=5, error=0, method="")) == "0.5"
    assert str(value(Fraction(2, 3 * 10**40), 3)) == "6.67e-41"


def test_formats_work_as_for_floats():
    for number in (1 / 3, 1.25e-7 / 3, 12345.678, math.inf):
        for spec in (".4f", ".3e", ">12.2%", ",.1f", ".4g", "g", "e", "f", "10.3E", ".5"):
            assert format(value(number), spec) == format(number, spec)
    assert f"{THIRD:.25f}" == "0." + "3" * 25
    assert f"{THIRD:>34}" == "  0." + "3" * 30


def test_it_is_an_mpf():
    assert isinstance(THIRD, mpmath.mpf)
    with mpmath.workdps(40):
        results = [-THIRD, +THIRD, abs(THIRD), 1 - THIRD, THIRD * THIRD, THIRD**2, mpmath.exp(THIRD), mpmath.mpf(THIRD)]
        assert {type(result) for result in results} == {mpmath.mpf}
        assert abs(3 * THIRD - 1) < 1e-39
    assert 0.3 < THIRD < 0.4
    assert value(0.5) in {0.5}


def test_copies_keep_everything():
    for clone in (pickle.loads(pickle.dumps(THIRD)), copy.copy(THIRD), copy.deepcopy(THIRD)):
        assert (clone, clone.digits, clone.error, clone.method) == (THIRD, 30, THIRD.error, "test")


def test_the_bridge_to_mpfr_does_not_round():
    with mpmath.workdps(100):
        numbers = [mpmath.sqrt(2), -mpmath.exp(-100_000), mpmath.mpf(0), mpmath.inf, -mpmath.inf]
    assert [to_mpf(from_mpf(number)) for number in numbers] == numbers


def test_a_format_never_pads_the_printed_digits_with_zeros():
    two_digits = value(Fraction(7408182, 10**7), 2)
    assert (f"{two_digits}", f"{two_digits:.4f}", f"{two_digits:.2%}") == ("0.74", "0.7408", "74.08%")
    assert f"{value(Fraction(7451, 10**4), 3):.2f}" == "0.75"
    assert f"{value(Fraction(7408182, 10**407), 2):.3e}" == "7.408e-401"


def test_round():
    assert (round(THIRD, 3), round(value(Fraction(10**25 + 1) + Fraction(2, 3)))) == (0.333, 10**25 + 2)


@pytest.mark.parametrize("kind", [Fraction, Decimal])
def test_comparisons_are_exact(kind):
    below = kind("0." + "3" * 28)
    assert (below < THIRD, below <= THIRD, below < THIRD, below != THIRD) == (True,) * 4
    assert (below > THIRD, below >= THIRD, below == THIRD) == (False,) * 3
    assert value(0.5) == kind("0.5") < value(math.inf)


def test_numpy_takes_it_as_a_number():
    assert np.log(THIRD) == pytest.approx(-math.log(3))
    assert np.log10(value(Fraction(1, 10**500))) == -500
    assert np.log([THIRD, THIRD]).astype(float) == pytest.approx([-math.log(3)] * 2)
    assert np.isclose(THIRD, 1 / 3)
    assert np.isinf(value(math.inf))
    assert np.sin(THIRD) == math.sin(1 / 3)
    assert (np.array([3.0, 6.0]) * THIRD).tolist() == [1, 2]
    assert (np.array([0.3, 0.4]) < THIRD).tolist() == [True, False]
