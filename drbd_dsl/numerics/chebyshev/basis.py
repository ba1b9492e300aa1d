"""Polynomials through the Chebyshev–Lobatto points of [0, 1]: their integrals, tails and values."""

from functools import cached_property, lru_cache

import gmpy2
import numpy as np

from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Scalar, each

_GUARD_BITS = 14
"""The recurrence can magnify a rounding by about the square of the degree."""
_FLOAT_BITS = 56
"""Coefficients that add up to less than this many bits are summed in floats. The guard bits take up their rounding."""


class Rule:
    """Works on rows of `degree` + 1 values. Use it inside the arithmetic's `active()`."""

    def __init__(self, ar: Arithmetic, degree: int) -> None:
        self.ar, self.degree = ar, degree
        with Digits(ar.bits + 32).active():
            quarter = [gmpy2.cos(gmpy2.const_pi() * j / (2 * degree)) for j in range(degree)]
            self.points = ar.array([0, *(c * c for c in reversed(quarter))])
            half = [1 - 2 * c * c for c in quarter[::-1]]
        self._cosines = ar.array([1, *half, *half[-2::-1]])
        self.weights = self._analysis(np.arange(0, degree + 1, 2)) @ self._areas()
        self._last = self._analysis(np.arange(degree - 2, degree + 1))

    def _basis(self, orders: Array) -> Array:
        """T_k(1 − 2z) at each point z (rows), for each order k (columns)."""
        return np.asarray(self._cosines[np.outer(np.arange(self.degree + 1), orders) % (2 * self.degree)])

    def _analysis(self, orders: Array) -> Array:
        """The matrix that takes values to the coefficients of these orders."""
        matrix: Array = self._basis(orders) * 2 / self.degree
        matrix[[0, -1]] /= 2
        matrix[:, (orders == 0) | (orders == self.degree)] /= 2
        return matrix

    def _areas(self) -> Array:
        return 1 / self.ar.array([1 - k * k for k in range(0, self.degree + 1, 2)])

    @cached_property
    def _all(self) -> Array:
        return self._analysis(np.arange(self.degree + 1))

    @cached_property
    def _running(self) -> Array:
        return np.asarray(antiderivative(self._all) @ self._basis(np.arange(self.degree + 2)).T)

    def coefficients(self, values: Array) -> Array:
        return np.asarray(values @ self._all)

    def running(self, values: Array) -> Array:
        """The integral from 0 to each point."""
        return np.asarray(values @ self._running)

    def tail(self, values: Array) -> Array:
        """The size of the last three coefficients, which estimates the error of the polynomial."""
        return np.asarray(abs(values @ self._last).sum(axis=-1))


@lru_cache(maxsize=16)
def rule(ar: Arithmetic, degree: int) -> Rule:
    return Rule(ar, degree)


def antiderivative(coefficients: Array) -> Array:
    """The coefficients of the integral from z = 0, one more to a row."""
    padded = np.concatenate([coefficients[:, :1] * 2, coefficients[:, 1:], coefficients[:, :2] * 0], axis=1)
    higher = (padded[:, 2:] - padded[:, :-2]) / (4 * np.arange(1, padded.shape[1] - 1)).astype(padded.dtype)
    return np.concatenate([-higher.sum(axis=1, keepdims=True), higher], axis=1)


class Series:
    """Σ c_k T_k(1 − 2z), by Clenshaw's recurrence, to an absolute error of `slack`."""

    def __init__(self, ar: Arithmetic, coefficients: Array, slack: Scalar) -> None:
        self._ar, self._coefficients = ar, coefficients[::-1]
        if isinstance(ar, Digits) and coefficients.any():
            # Whole numbers take a third of the time of MPFR's, and floats serve for the small coefficients.
            size = abs(coefficients).max()
            self._unit = max(min(slack, size), size * ar.epsilon) / 2**_GUARD_BITS
            self._bits = int(size / self._unit).bit_length() + _GUARD_BITS
            self._coefficients = each(int, self._coefficients / self._unit)
            self._small = int((np.cumsum(abs(self._coefficients[:-1])) < 2**_FLOAT_BITS).sum())

    def at(self, z: Array) -> Array:
        if not self._coefficients.any():
            return self._ar.full(z.shape, 0)
        if not isinstance(self._ar, Digits):
            b, c = _recur(self._coefficients[:-1], 2 - 4 * z)
            return np.asarray((1 - 2 * z) * b + (self._coefficients[-1] - c))
        bits, small = self._bits, self._small
        b, c = (each(int, v) for v in _recur(self._coefficients[:small].astype(float), 2 - 4 * z.astype(float)))
        twice = (2 << bits) - each(int, z * self._ar.number(4 << bits))
        for coefficient in self._coefficients[small:-1]:
            b, c = (twice * b >> bits) + (coefficient - c), b
        return np.asarray(((twice * b >> bits + 1) + (self._coefficients[-1] - c)) * self._unit)


def _recur(coefficients: Array, twice: Array) -> tuple[Array, Array]:
    b = c = np.zeros_like(twice)
    for coefficient in coefficients:
        b, c = twice * b + (coefficient - c), b
    return b, c
