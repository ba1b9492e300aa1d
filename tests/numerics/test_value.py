import copy
import math
import pickle
from fractions import Fraction

import mpmath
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
