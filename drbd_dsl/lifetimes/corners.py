"""A user's density at age 0 and at its kinks, where it may be undefined or give the wrong side's value.

Near such a corner a density tends to a constant, or behaves like c·x**(p − 1) at a distance x. Three values, at
distances that shrink by the same large factor, tell which: they agree, or they form a geometric sequence.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.calls import FLOAT_DIGITS, Law, call
from drbd_dsl.lifetimes.reading import rough_powers

_FLOAT_HALVINGS_AT_ZERO = (120, 240, 360)
_FLOAT_HALVINGS_AT_A_KINK = (30, 38, 46)
"""A float can't come closer to a kink and still hold the distance."""
_FLOAT_AGREEMENT = 10.0 ** (2 - FLOAT_DIGITS)
"""The nearest value is at least 256 times closer to the limit than the one before, if the density has a slope."""
_GEOMETRIC = 1e-2
"""How closely the logarithms of two successive ratios must agree."""
_POWER_DENOMINATOR = 10**6
"""A measured power is rounded to a fraction, so that noise in a power of 1 doesn't count as roughness."""


@lru_cache(maxsize=256)
def density_after(law: Law, corner: mpq, log_scale: float, bits: int, in_floats: bool) -> mpfr:
    """The limit of the density from the right, to `bits` bits: it may be infinite, and is NaN if it can't be told."""
    with suppress(ModelError), gmpy2.context(precision=bits + 32):
        far, near, nearest = _approach(
            law, corner, corner or _unit(log_scale), _halvings(corner, bits, in_floats), bits
        )
        if abs(nearest - near) <= nearest * (_FLOAT_AGREEMENT if in_floats else mpfr(2) ** -bits):
            return nearest
        if not nearest:
            return nearest
        first, second = gmpy2.log(near / far), gmpy2.log(nearest / near)
        if abs(first - second) <= abs(second) * _GEOMETRIC or second < first < -1:
            return mpfr(0 if second < 0 else math.inf)
    return mpfr(math.nan)


def corner_powers(law: Law, kinks: Sequence[Fraction], log_scale: float, in_floats: bool) -> tuple[Fraction, ...]:
    """The law's `Traits.powers`, measured just after age 0 and on both sides of each kink."""

    def powers() -> Iterator[Fraction]:
        sides = [(mpq(0), _unit(log_scale)), *((mpq(kink), side * mpq(kink)) for kink in kinks for side in (1, -1))]
        for corner, reach in sides:
            halvings = _halvings(corner, 64, in_floats)
            with suppress(ModelError):
                _, near, nearest = _approach(law, corner, reach, halvings, 64)
                if near > 0 < nearest:
                    power = 1 + float(gmpy2.log(near / nearest)) / math.log(2) / (halvings[2] - halvings[1])
                    yield Fraction(power).limit_denominator(_POWER_DENOMINATOR)

    return rough_powers(*powers())


def _unit(log_scale: float) -> mpq:
    return mpq(2) ** math.floor(log_scale / math.log(2))


def _halvings(corner: mpq, bits: int, in_floats: bool) -> Sequence[int]:
    """How often to halve the distance. At the second, a term in √x has already dropped below the last bit."""
    if in_floats:
        return _FLOAT_HALVINGS_AT_A_KINK if corner else _FLOAT_HALVINGS_AT_ZERO
    return [2 * bits, 4 * bits, 6 * bits]


def _approach(law: Law, corner: mpq, reach: mpq, halvings: Sequence[int], bits: int) -> list[mpfr]:
    return [call(law.pdf, corner + reach / 2**count, bits + count + 32) for count in halvings]
