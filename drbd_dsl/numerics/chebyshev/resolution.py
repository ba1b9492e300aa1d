"""How finely a table is made, and the polynomials that it is made of.

A function on z in [0, 1] is held as Σ c_k T_k(2z − 1), found from its values at the zeros of the next Chebyshev
polynomial. Those are all inside, so a jump or a pole at an end is never sampled.

**The error estimate.** If the function's own coefficients fall like ρ⁻ᵏ, the polynomial is off by at most twice the sum
of those that were left out, which is 2·|c_last| / (ρ − 1). A piece passes only if its coefficients have fallen by about
half a digit each, so ρ is near 3 and that sum near |c_last|. We take the last three, since any one may be small by
chance or by symmetry, and so overestimate about tenfold. It is an estimate and no bound: the decay is assumed.
"""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache
from typing import Protocol

import gmpy2
import numpy as np
from gmpy2 import mpfr

from drbd_dsl.numerics.arithmetic import FLOAT64, Array, Digits, Rational
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import antiderivative
from drbd_dsl.numerics.double_double import DoubleDoubles, carried, rough

_GAUSS_SHARE = 0.7
"""Gauss's rule with n points is exact to degree 2n − 1. A product of two functions that each need degree p needs at
most √2·p, the case of two Gaussian peaks."""
_DOUBLE_ERROR = 2.0**-47
"""Of a sum of terms in doubles, relative to the sum of their sizes: 2⁻⁵³, times 16 for its growth and 4 to spare."""
_LEAST_DOUBLE = 1e-290
"""Below this the lower half of a double-double underflows."""


class OutOfRange(Unresolved):
    """A table needs numbers beyond the range of a double."""


class TableArithmetic(Protocol):
    """What tables need of an arithmetic."""

    @property
    def bits(self) -> int: ...
    def __hash__(self) -> int: ...
    def active(self) -> AbstractContextManager[object]: ...
    def convert(self, x: Array) -> Array: ...
    def array(self, values: "Iterable[Rational | mpfr]") -> Array: ...
    def full(self, shape: int | tuple[int, ...], value: int) -> Array: ...
    def exp(self, x: Array) -> Array: ...
    def log(self, x: Array) -> Array: ...


class Basis:
    """The points and matrices for polynomials with `size` coefficients. A row of values times a matrix is a row."""

    def __init__(self, ar: TableArithmetic, size: int) -> None:
        self.ar, self.size = ar, size
        with Digits(ar.bits + 40).active():
            cosines = np.array([gmpy2.cos(gmpy2.const_pi() * n / (2 * size)) for n in range(4 * size)])
            at_points = cosines[np.outer(np.arange(size + 1), np.arange(2 * size - 1, 0, -2)) % (4 * size)]
            analysis = at_points[:size].T * 2 / size
            analysis[:, 0] /= 2
            # `antiderivative` is for T_k(1 − 2z). Read with T_k(2z − 1), it gives the integral from z to 1.
            to_end = antiderivative(np.eye(size, dtype=object) * mpfr(1))
            signs = (-1) ** np.arange(size + 1)
            from_start = signs[:size, None] * to_end * signs
            exact = (at_points[1] + 1) / 2, analysis, from_start, to_end, at_points, from_start.sum(axis=1)[:, None]
            means = _divided_by_z(from_start)
        with ar.active():
            self.points, self.analysis, self.from_start, self.to_end, self._at_points, self.areas = map(
                ar.convert, exact
            )
            self.mean_from_start = ar.convert(means)
            """Takes coefficients to those of the mean over [0, z]. Times z, that has its digits at any small z."""
            self.weights = self.analysis @ self.areas
            """A column: values times it are the integral over [0, 1]."""

    @cached_property
    def first_point(self) -> float:
        return float(rough(self.points)[0])

    @cached_property
    def value_at_start(self) -> Array:
        """Takes rough values to the polynomial's rough value at z = 0."""
        return as_array(rough(self.analysis) @ (-1) ** np.arange(self.size))

    @cached_property
    def running_from_start(self) -> Array:
        """Takes values to the integrals from 0 to each point."""
        return self.analysis @ self.partial_areas

    @cached_property
    def partial_areas(self) -> Array:
        """The integral of each T_k from 0 to each point. `areas` has those up to 1."""
        return as_array(self.from_start @ self._at_points)

    @cached_property
    def running_to_end(self) -> Array:
        return as_array(self.analysis @ self.to_end @ self._at_points)

    @cached_property
    def gauss(self) -> tuple[Array, Array]:
        """The points and weights of a Gauss–Legendre rule on [0, 1], for a product of two such polynomials."""
        count = math.ceil(_GAUSS_SHARE * self.size) + 2
        with Digits(self.ar.bits + 40).active():
            x = np.array([mpfr(float(root)) for root in np.polynomial.legendre.leggauss(count)[0]])
            for _ in range(2 + math.ceil(math.log2(self.ar.bits / 40))):  # each of Newton's steps doubles the bits
                earlier, value = x * 0 + 1, x
                for order in range(2, count + 1):
                    earlier, value = value, ((2 * order - 1) * x * value - (order - 1) * earlier) / order
                slope = count * (earlier - x * value) / (1 - x * x)
                x = x - value / slope
            points, weights = (x + 1) / 2, 1 / ((1 - x * x) * slope * slope)
        return self.ar.convert(points), self.ar.convert(weights)


def _divided_by_z(rows: Array) -> Array:
    """For rows of coefficients of polynomials that are 0 at z = 0. It undoes 4·z·T_k = T_(k−1) + 2·T_k + T_(k+1)."""
    quotient = [rows[:, 0] * 0] * 2
    for order in range(rows.shape[1] - 1, 0, -1):
        quotient.append(4 * rows[:, order] - 2 * quotient[-1] - quotient[-2])
    return np.stack([quotient[-1] / 2, *quotient[-2:1:-1]], axis=1)


@lru_cache(maxsize=16)
def _basis(ar: TableArithmetic, size: int) -> Basis:
    return Basis(ar, size)


class Resolution:
    """Each polynomial is held to `tolerance` of its least value, or to `floor` absolutely."""

    def __init__(self, ar: TableArithmetic, digits: float, log_floor: float) -> None:
        self.ar = ar
        self.basis = _basis(ar, 4 * max(4, math.ceil(digits / 2)))
        self.is_wide = isinstance(ar, Digits)
        """Whether it has MPFR's range, and not a double's."""
        number = (Digits(53) if self.is_wide else FLOAT64).number
        self.tolerance, self.floor = number(mpfr(10) ** -digits), number(gmpy2.exp(mpfr(log_floor)))
        self._epsilon = number(mpfr(2) ** (1 - ar.bits))

    def error(self, values: Array) -> Array:
        """The estimated error of the polynomial through each row of values, rounding included."""
        tail = abs(rough(values @ self.basis.analysis[:, -3:])).sum(axis=-1)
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


def as_array(values: Array) -> Array:
    """The same. NumPy's types lose track of some sums and products, and `np.asarray` would refuse double-doubles."""
    return values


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


def chebyshev(x: Array, count: int) -> list[Array]:
    """T_0(x) up to T_(count − 1)(x)."""
    found, twice = [x * 0 + 1, x], x + x
    while len(found) < count:
        found.append(twice * found[-1] - found[-2])
    return found[:count]
