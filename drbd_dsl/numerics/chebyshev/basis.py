"""Polynomials Σ c_k T_k(2z − 1) on z in [0, 1], found from their values at Chebyshev points.

**The error estimate.** If a function's own coefficients fall like ρ⁻ᵏ, the polynomial is off by at most twice the sum
of those that were left out, which is 2·|c_last| / (ρ − 1). A piece passes only if its coefficients have fallen by about
half a digit each, so ρ is near 3 and that sum near |c_last|. We take the last three, since any one may be small by
chance or by symmetry, and so overestimate about tenfold. It is an estimate and no bound: the decay is assumed.
"""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache
from typing import Generic, Protocol, TypeAlias, TypeVar

import gmpy2
import numpy as np
from gmpy2 import mpfr

from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Rational
from drbd_dsl.numerics.double_double import rough

_GUARD_BITS = 40
"""For constants that are worked out in MPFR, and then rounded to the arithmetic."""


class TableArithmetic(Protocol):
    """What polynomials need of an arithmetic. Every `Arithmetic` has it, and so have double-doubles."""

    @property
    def bits(self) -> int: ...
    def __hash__(self) -> int: ...
    def active(self) -> AbstractContextManager[object]: ...
    def convert(self, x: Array) -> Array: ...
    def array(self, values: "Iterable[Rational | mpfr]") -> Array: ...
    def full(self, shape: int | tuple[int, ...], value: int) -> Array: ...
    def exp(self, x: Array) -> Array: ...
    def log(self, x: Array) -> Array: ...


_A_co = TypeVar("_A_co", bound=TableArithmetic, covariant=True)


class Basis(Generic[_A_co]):
    """The points and matrices for polynomials with `size` coefficients. Use it while the arithmetic is active.

    Values and coefficients lie along the last axis of an array, so a row times a matrix is a row.

    Args:
        ar: The arithmetic.
        size: How many points and coefficients there are.
        closed: Whether the points are the extrema of the last polynomial, which include 0 and 1: the rule of Clenshaw
            and Curtis. Otherwise they are the zeros of the next, so a jump or a pole at an end is never sampled.
    """

    def __init__(self, ar: _A_co, size: int, *, closed: bool) -> None:
        self.ar, self.size, self._closed = ar, size, closed
        self._gaps = gaps = size - closed
        self._angles = np.arange(2 * size - 1 - closed, -1, -2)
        """2z − 1 is the cosine of π/2 times this, over `_gaps`."""
        with Digits(ar.bits + _GUARD_BITS).active():
            half = np.array([gmpy2.cos(gmpy2.const_pi() * n / (2 * gaps)) for n in range(2 * gaps + 1)])
            self.points, self._cosines = ar.array((half[self._angles] + 1) / 2), ar.array([*half, *half[-2:0:-1]])
        with ar.active():
            self.areas = ar.full((size, 1), 0)
            """A column: the integral of each T_k over [0, 1]."""
            self.areas[::2] = ar.full(1, 1) / (1 - np.arange(0, size, 2) ** 2)[:, None]
            self.weights = self._analysis(np.arange(0, size, 2)) @ self.areas[::2]
            """A column: values times it are the integral over [0, 1]."""
            self._last_three = self._analysis(np.arange(size - 3, size))

    def _polynomials(self, orders: Array) -> Array:
        """T_k at each point: a row for each point, and a column for each order k."""
        return as_array(self._cosines[np.outer(self._angles, orders) % (4 * self._gaps)])

    def _analysis(self, orders: Array) -> Array:
        """By the discrete orthogonality of cosines. The first order counts half, as do the ends if it is closed."""
        shares = np.where((orders == 0) | (orders == self._gaps), 1, 2) * np.ones((self.size, 1))
        shares[[0, -1]] /= 1 + self._closed
        return as_array(self._polynomials(orders) * shares / self._gaps)

    @cached_property
    def analysis(self) -> Array:
        """Takes values to coefficients."""
        return self._analysis(np.arange(self.size))

    def integral(self, values: Array) -> Array:
        """Over [0, 1]."""
        return as_array((values @ self.weights)[..., 0])

    def tail(self, values: Array) -> Array:
        """The size of the last three coefficients, which estimates the error of the polynomial."""
        return np.asarray(abs(rough(values @ self._last_three)).sum(axis=-1))

    @cached_property
    def running_from_start(self) -> Array:
        """Takes values to the integrals from 0 to each point."""
        return as_array(_from_start(self.analysis) @ self._polynomials(np.arange(self.size + 1)).swapaxes(0, 1))

    @cached_property
    def running_to_end(self) -> Array:
        """Takes values to the integrals from each point to 1. The points are symmetric."""
        return self.running_from_start[np.arange(self.size)[::-1, None], np.arange(self.size)[::-1]]

    @cached_property
    def partial_areas(self) -> Array:
        """The integral of each T_k from 0 to each point."""
        return as_array(self._polynomials(np.arange(self.size)).swapaxes(0, 1) @ self.running_from_start)

    def integral_to_end(self, coefficients: Array) -> Array:
        """The coefficients of the integral from z to 1, which are one more. Mirroring z flips the odd ones."""
        signs = (-1) ** np.arange(self.size + 1)
        return as_array(_from_start(coefficients * signs[:-1]) * signs)

    @cached_property
    def mean_from_start(self) -> Array:
        """Takes coefficients to those of the mean over [0, z]. Times z, that keeps its digits however small z is.

        The integral is divided by z by undoing 4·z·T_k = T_(k−1) + 2·T_k + T_(k+1).
        """
        with Digits(self.ar.bits + _GUARD_BITS).active():
            integrals = _from_start(np.eye(self.size, dtype=object) * mpfr(1))
            quotient = [integrals[:, 0] * 0] * 2
            for order in range(self.size, 0, -1):
                quotient.append(4 * integrals[:, order] - 2 * quotient[-1] - quotient[-2])
            means = np.stack([quotient[-1] / 2, *quotient[-2:1:-1]], axis=1)
        return self.ar.convert(means)

    @cached_property
    def first_point(self) -> float:
        """The least z, roughly."""
        return float(rough(self.points)[0])

    @cached_property
    def value_at_start(self) -> Array:
        """Takes rough values to the polynomial's rough value at z = 0."""
        return as_array(rough(self.analysis) @ (-1) ** np.arange(self.size))


Rule: TypeAlias = Basis[Arithmetic]
"""A closed basis, for quadrature."""


@lru_cache(maxsize=16)
def rule(ar: Arithmetic, degree: int) -> Rule:
    """The rule of Clenshaw and Curtis that is exact up to this degree."""
    return Basis(ar, degree + 1, closed=True)


@lru_cache(maxsize=32)
def open_basis(ar: TableArithmetic, size: int) -> Basis[TableArithmetic]:
    """The basis of tables."""
    return Basis(ar, size, closed=False)


@lru_cache(maxsize=32)
def gauss_rule(ar: TableArithmetic, count: int) -> tuple[Array, Array]:
    """The points and weights of the Gauss–Legendre rule on [0, 1], which is exact below the degree 2·`count`."""
    with Digits(ar.bits + _GUARD_BITS).active():
        x = np.array([mpfr(float(root)) for root in np.polynomial.legendre.leggauss(count)[0]])
        for _ in range(2 + math.ceil(math.log2(ar.bits / 40))):  # each of Newton's steps doubles the bits
            earlier, value = x * 0 + 1, x
            for order in range(2, count + 1):
                earlier, value = value, ((2 * order - 1) * x * value - (order - 1) * earlier) / order
            slope = count * (earlier - x * value) / (1 - x * x)
            x = x - value / slope
        points, weights = (x + 1) / 2, 1 / ((1 - x * x) * slope * slope)
    return ar.convert(points), ar.convert(weights)


def _from_start(coefficients: Array) -> Array:
    """The coefficients of the integral from 0 to z: (c_(k−1) − c_(k+1)) / 4k, with c_0 counted twice."""
    first, orders = coefficients[..., :1], np.arange(1, coefficients.shape[-1] + 1)
    padded = np.concatenate([first * 2, coefficients[..., 1:], first * 0, first * 0], axis=-1)
    higher = (padded[..., :-2] - padded[..., 2:]) / (4 * orders)
    return np.concatenate([(higher * -((-1) ** orders)).sum(axis=-1)[..., None], higher], axis=-1)


def chebyshev(x: Array, count: int) -> list[Array]:
    """T_0(x) up to T_(count − 1)(x)."""
    found, twice = [x * 0 + 1, x], x + x
    while len(found) < count:
        found.append(twice * found[-1] - found[-2])
    return found[:count]


def as_array(values: Array) -> Array:
    """The same. NumPy's types lose track of some sums and products, and `np.asarray` would refuse double-doubles."""
    return values
