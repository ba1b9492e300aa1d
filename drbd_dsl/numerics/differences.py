"""Differences and one-sided derivatives that keep their digits, by working with as many more as cancel."""

import math
from collections.abc import Callable
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.approx import ZERO, Approx, settle
from drbd_dsl.numerics.arithmetic import log_exact

SMOOTH = 0.5
"""The `roughness` of a function with no power of the offset between 1/2 and 3/2, but for the first."""


class NoSlope(PrecisionError):
    """No number of digits would give this derivative."""


def derivative(
    at: Callable[[Fraction, float], Approx], unit: Fraction, digits: float, most: float, roughness: float = SMOOTH
) -> Approx:
    """The derivative at 0 of a function of an offset, from the side that `unit` is on.

    With a, b and c the rises over one, two and three steps h, the three-point formula is (4a − b) / 2h, and the
    four-point one adds T = (3a − 3b + c) / 3h. If the function is smooth, T is the error of the first and far above
    that of the second. But a term k·x**(1 + ε), which has no slope at 0, passes for one of about k·h**ε, and adds
    only ε·(6 log 2 − 3 log 3) / 3 = 0.29·ε of that to T. So the error is estimated as 4·|T| / ε.

    Args:
        at: The function at an offset, to so many digits.
        unit: An offset over which the function changes much. The steps are tiny parts of it.
        digits: The digits wanted.
        most: As for `settle`. A slope that is still lost then is 0, with an error that bounds it.
        roughness: The least such ε, in size, that the function may have.

    Raises:
        PrecisionError: If smaller steps don't bring the error down.
    """
    margin, first = Fraction(4 / roughness), None
    for places in _places(digits, most, roughness):
        slope, correction = _four_points(at, unit / 10**places, digits + math.log10(margin / 2.5), places, most)
        total = Approx(slope.value, slope.error + abs(correction.times(margin).value))
        if not slope.value or total.digits >= digits:
            return total
        first = first or slope
    assert first is not None
    has_shrunk = abs(total.value) < abs(first.times(Fraction(1, 10 ** math.ceil(digits))).value)
    if total.digits < 1 and (has_shrunk or abs(total.value * mpq(unit)) < mpq(1, 10**places)):
        return Approx(ZERO.value, abs(total.value) + total.error)
    raise NoSlope(
        "the derivative doesn't settle: the answer jumps here, or has a cusp or a vertical slope; "
        "ask a little to one side"
    )


def digits_below_one(share: Fraction) -> float:
    """The further digits that cancel in a difference, if the step must be cut to this share."""
    return -log_exact(share) / math.log(10)


def _places(digits: float, most: float, roughness: float) -> list[int]:
    """For each try, the decimal places of the step. The relative error is h², h and √h in turn, and at worst h**ε."""
    tries = [math.ceil(digits / 2) + 2, math.ceil(digits) + 8, 2 * math.ceil(digits) + 32]
    for_a_cusp = tries[0] + math.ceil((digits + 2) / roughness)
    return [*tries, for_a_cusp] if tries[-1] < for_a_cusp <= most else tries


def _four_points(
    at: Callable[[Fraction, float], Approx], step: Fraction, digits: float, places: int, most: float
) -> tuple[Approx, Approx]:
    """The four-point slope, and the correction T that it holds."""
    correction = ZERO

    def slope(working: float) -> Approx:
        nonlocal correction
        start = at(Fraction(0), working + places + 1)
        a, b, c = (at(step * n, working + places + 1) - start for n in (1, 2, 3))
        correction = ((a - b).times(3) + c).times(1 / (3 * step))
        return (a.times(4) - b).times(1 / (2 * step)) + correction

    return settle(slope, digits, most), correction
