"""How finely a table is made, and operations on arrays that work in every arithmetic of tables."""

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr

from drbd_dsl.numerics.arithmetic import FLOAT64, Array, Digits
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import (
    TableArithmetic as TableArithmetic,
    as_array as as_array,
    gauss_rule,
    open_basis,
)
from drbd_dsl.numerics.double_double import DoubleDoubles, carried, rough

_GAUSS_SHARE = 0.7
"""Gauss's rule with n points is exact to degree 2n − 1. A product of two functions that each need degree p needs at
most √2·p, the case of two Gaussian peaks."""
_FEW_INTEGRALS = 100
"""So few all take the finer rule, since a second batch would cost more than the points that it saves."""
_DOUBLE_ERROR = 2.0**-47
"""Of a sum of terms in doubles, relative to the sum of their sizes: 2⁻⁵³, times 16 for its growth and 4 to spare."""
_LEAST_DOUBLE = 1e-290
"""Below this the lower half of a double-double underflows."""


class OutOfRange(Unresolved):
    """A table needs numbers beyond the range of a double."""


class Resolution:
    """Each polynomial is held to `tolerance` of its least value, or to `floor` absolutely.

    Args:
        ar: The arithmetic.
        digits: Those of the tolerance.
        log_floor: The natural logarithm of the floor.
        size: How many coefficients a polynomial has. By default two for each digit.
        graded_points: The least number of points for a convolution over a stretch that is graded.
    """

    def __init__(
        self, ar: TableArithmetic, digits: float, log_floor: float, size: int = 0, graded_points: int = 0
    ) -> None:
        self.ar = ar
        self.basis = open_basis(ar, size or 4 * max(4, math.ceil(digits / 2)))
        self._graded_points = graded_points
        self.is_wide = isinstance(ar, Digits)
        """Whether it has MPFR's range, and not a double's."""
        number = (Digits(53) if self.is_wide else FLOAT64).number
        self.tolerance, self.floor = number(mpfr(10) ** -digits), number(gmpy2.exp(mpfr(log_floor)))
        self._epsilon = number(mpfr(2) ** (1 - ar.bits))

    def gauss_rules(self, is_even: Array) -> list[tuple[Array, tuple[Array, Array]]]:
        """For integrals of products of two tables: those that are spaced evenly and the rest, each with their rule."""
        plain = math.ceil(_GAUSS_SHARE * self.basis.size) + 2
        counts = np.where(is_even & (is_even.size > _FEW_INTEGRALS), plain, max(plain, self._graded_points))
        return [(np.flatnonzero(counts == count), gauss_rule(self.ar, count)) for count in np.unique(counts).tolist()]

    def error(self, values: Array) -> Array:
        """The estimated error of the polynomial through each row of values, rounding included."""
        tail = self.basis.tail(values)
        if not (tail < math.inf).all():
            raise OutOfRange("a tabulated function is infinite or undefined")
        return np.asarray(tail + abs(rough(values)).max(axis=-1) * self._epsilon)

    def allowed(self, values: Array, floor: Array | None = None) -> Array:
        """The error that each row of values may have."""
        return np.asarray(abs(rough(values)).min(axis=-1) * self.tolerance + (self.floor if floor is None else floor))

    def allowed_in_masses(self, masses: Array) -> Array:
        """As `allowed`, for rows of a density that may vanish at z = 0, and be read between there and the first point.

        No point shows how small it is on that stretch. So the error must be small beside its value at 0 too, or else
        add up to less than the floor over the stretch.
        """
        basis, rows = self.basis, rough(masses)
        at_start = abs(rows @ basis.value_at_start)
        return np.asarray(np.minimum(self.allowed(rows), at_start * self.tolerance + self.floor / basis.first_point))

    def is_fine(self, values: Array) -> bool:
        """Whether the polynomial through every row is good enough."""
        return bool((self.error(values) <= self.allowed(values)).all())

    def leading_terms(self, sizes: Array, allowed: Array) -> Array:
        """For each row of sizes of terms, how many must be summed in the arithmetic. Doubles serve for the rest."""
        tails = np.cumsum(sizes[..., ::-1], axis=-1) * _DOUBLE_ERROR
        is_needed = (tails > allowed[..., None]) | (allowed[..., None] < _LEAST_DOUBLE)
        return np.asarray(is_needed.sum(axis=-1) * (self.ar.bits > 53))


def doubles(values: Array) -> Array:
    """Numbers of any arithmetic, rounded to doubles."""
    return rough(values).astype(float, copy=False)


def transferred(values: Array, ar: TableArithmetic) -> Array:
    """Numbers of any arithmetic, or exact ones, in this one, which must be active."""
    return ar.convert(values) if isinstance(ar, DoubleDoubles) else carried(values, ar.convert)


def raised(base: Array, exponent: int) -> Array:
    """A whole power of 1 or more, by repeated squaring."""
    result = base
    for digit in f"{exponent:b}"[1:]:
        result = result * result * base if digit == "1" else result * result
    return result


def least(a: Array, b: Array) -> Array:
    return np.where(a < b, a, b)


def greatest(a: Array, b: Array) -> Array:
    return np.where(a < b, b, a)


def sums_before(rows: Array) -> Array:
    """For each row, and for one more past the end, the sum of the rows before it."""
    sums = np.concatenate([rows[:1] * 0, rows])
    reach = 1
    while reach < len(rows):  # each round doubles the number of rows in every sum
        sums[reach:] = sums[reach:] + sums[:-reach]
        reach *= 2
    return sums
