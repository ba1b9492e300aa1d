from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st

from drbd_dsl import ModelError
from drbd_dsl.numerics.exact import exact, literal, power, text, whole


@pytest.mark.parametrize(
    "value", [1e-5, "1e-5", " 1/100000 ", Decimal("0.00001"), Fraction(1, 10**5), np.float64(1e-5), np.float32(1e-5)]
)
def test_a_number_means_what_it_prints_as(value):
    assert exact(value, "x") == Fraction(1, 100_000)


def test_integers_and_binary_numbers():
    assert exact(np.int8(100), "x") ** 2 == 10_000
    assert exact(Fraction(np.int64(2**62), np.int64(3)), "x") * 12 == 2**64
    assert [exact(mpmath.mpf(x), "x") for x in (0, -0.375, 2.0**80)] == [0, Fraction(-3, 8), 2**80]


BAD = [np.nan, np.inf, "-inf", Decimal("NaN"), mpmath.inf, mpmath.nan, "1/0", "", "1,5", True, None, 1j, [1]]
HUGE = ["1e999999999", "1e-999999999", mpmath.mpf(2) ** 10**9, 10**20_000, Fraction(1, 10**20_000)]


@pytest.mark.parametrize("value", BAD + HUGE, ids=range(len(BAD + HUGE)))
def test_what_is_no_usable_number_is_refused(value):
    with pytest.raises(ModelError, match=r"^the rate is"):
        exact(value, "the rate")


@pytest.mark.parametrize("value", [True, 2.5, "2", 0, 4, 10**5000], ids=range(6))
def test_whole_numbers(value):
    assert whole(np.int64(3), "k", 1, 3) == 3
    with pytest.raises(ModelError, match="from 1 to 3"):
        whole(value, "k", 1, 3)


@given(st.fractions() | st.decimals(allow_nan=False, allow_infinity=False).map(Fraction))
def test_text_reads_back(number):
    assert Fraction(text(number)) == number == exact(eval(literal(number)), "x")


def test_text_is_short():
    written = ["800", "0.3", "1e-5", "1/3", "-2.5e20", "0", "1e-9000"]
    assert [text(Fraction(number)) for number in written] == written


def test_powers_say_whether_they_are_exact():
    assert power(Fraction(8, 27), Fraction(-2, 3)) == (Fraction(9, 4), True)
    root, is_exact = power(Fraction(2), Fraction(1, 2))
    assert not is_exact
    assert abs(root**2 - 2) < Fraction(1, 10**1200)
