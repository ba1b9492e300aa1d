"""A polynomial through values at Chebyshev points. It is in fixed point, as Python's loops over `mpf` are slow."""

from collections.abc import Sequence
from functools import lru_cache

from mpmath import MPContext, libmp, mpf


@lru_cache(maxsize=64)
def chebyshev_points(mp: MPContext, degree: int, bits: int) -> Sequence[mpf]:
    """cos(πj/degree) for j from 0 to `degree`. Every other one is a point of half the degree."""
    with mp.workprec(bits):
        return [mp.cospi(mp.mpf(j) / degree) for j in range(degree + 1)]


class Interpolant:
    """Σ cₖ·Tₖ(x) on the interval from −1 to 1, with an absolute precision of 2^−bits.

    Args:
        mp: The context.
        values: Those at the `chebyshev_points` of some degree, in their order.
        bits: How many are kept after the binary point.
    """

    def __init__(self, mp: MPContext, values: Sequence[mpf], bits: int) -> None:
        self._mp, self._bits, degree = mp, bits, len(values) - 1
        cosines = [self._fixed(point) for point in chebyshev_points(mp, degree, bits)]
        cosines += cosines[-2:0:-1]  # the whole period
        level = self._fixed(values[0])  # taken out, so that a large constant doesn't magnify the cosines' rounding
        weighted = [(self._fixed(value) - level) * (2 if 0 < j < degree else 1) for j, value in enumerate(values)]
        self._coefficients = [
            sum((value * cosines[j * k % (2 * degree)] for j, value in enumerate(weighted)))
            // ((degree if 0 < k < degree else 2 * degree) << bits)
            for k in range(degree + 1)
        ]
        self._coefficients[0] += level

    def size_from(self, order: int) -> mpf:
        """Σ |cₖ| for k ≥ order, which bounds what those terms add anywhere."""
        return self._floating(sum(map(abs, self._coefficients[order:])))

    def at(self, x: mpf) -> mpf:
        """By Clenshaw's recurrence."""
        point, shift = self._fixed(x), self._bits - 1
        latest = before = 0
        for coefficient in self._coefficients[:0:-1]:
            latest, before = (latest * point >> shift) - before + coefficient, latest
        return self._floating((latest * point >> self._bits) - before + self._coefficients[0])

    def _fixed(self, number: mpf) -> int:
        sign, mantissa, exponent, _ = number._mpf_
        shift = exponent + self._bits
        size = libmp.MPZ(mantissa << shift if shift >= 0 else mantissa >> -shift)
        return -size if sign else size

    def _floating(self, number: int) -> mpf:
        return self._mp.make_mpf(libmp.from_man_exp(libmp.MPZ(number), -self._bits))
