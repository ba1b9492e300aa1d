"""The backend's numbers. Ages and times are exact fractions, and all else is in a private mpmath context."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq
from mpmath import MPContext, libmp, mpf

from drbd_dsl.lifetimes.calls import MPMATH_LOCK

MPMATH_LOCK = MPMATH_LOCK
GUARD_BITS = 40
"""How many bits the arithmetic has beyond the tolerance of a pass. exp(−z) loses log₂ z of them, at most 30."""
LEAST_EXPONENT = -(10**9)
"""Chances below 2 to this power count as lost. A `Value` could hold little less."""

_LOST_IN_ROUNDING = 32
"""How many of the last bits of an operand may be wrong, where two of them cancel."""
_HARMLESS_LOSS = 8
"""So many cancelled bits are within the guard bits."""
_MAX_EXACT_EXPONENT = 1 << 22
"""A fraction takes a bit for each power of 2, so ages beyond 10^±1,000,000 are taken to be at that limit."""

_threads = threading.local()


def own_context() -> MPContext:
    """This thread's context for the backend. It is neither `mpmath.mp` nor the one that users' laws are given."""
    if not hasattr(_threads, "context"):
        _threads.context = MPContext()
    context: MPContext = _threads.context
    return context


def rounded(mp: MPContext, number: mpq) -> mpf:
    """A fraction at the present precision."""
    return mp.make_mpf(libmp.from_rational(number.numerator, number.denominator, mp.prec, "n"))


def as_fraction(number: mpf) -> mpq:
    """The same finite number, exactly."""
    sign, mantissa, exponent, _ = number._mpf_
    exponent = max(-_MAX_EXACT_EXPONENT, min(exponent, _MAX_EXACT_EXPONENT))
    size = mpq(mantissa << exponent) if exponent >= 0 else mpq(mantissa, 1 << -exponent)
    return -size if sign else size


def binary_size(number: mpq) -> int:
    """log₂ |number|, to within 1."""
    return number.numerator.bit_length() - number.denominator.bit_length()


def sum_without_cancellation(mp: MPContext, terms: Callable[[], list[mpf]], most_bits: int) -> mpf | None:
    """A sum whose terms are computed anew with as many more bits as cancel. None if that is over `most_bits`."""
    extra = 0
    while extra <= most_bits:
        with mp.extraprec(extra):
            found = terms()
            total = mp.fsum(found)
        if not any(found) or mp.isinf(total):
            return total
        lost = max(mp.mag(term) for term in found if term) - mp.mag(total) if total else mp.prec + extra
        if lost <= extra + _HARMLESS_LOSS:
            return total
        extra = lost + _HARMLESS_LOSS if lost < mp.prec + extra - _LOST_IN_ROUNDING else 2 * lost
    return None


class WithError:
    """A number, and an estimate of its absolute error. Arithmetic carries the errors along to first order and beyond.

    The error holds what quadrature left, what a law couldn't tell, and what a subtraction uncovered. Other rounding is
    relative, and stays within the guard bits. So an error of 0, which is usual, means just that: right but for those.
    """

    __slots__ = ("error", "value")

    def __init__(self, value: mpf, error: mpf | int = 0) -> None:
        self.value, self.error = value, error

    def __add__(self, other: "WithError") -> "WithError":
        a, b = self.value, other.value
        error = self.error + other.error
        if a._mpf_[0] != b._mpf_[0] and a and b:  # unlike signs
            mp = a.context
            error += mp.ldexp(abs(a) + abs(b), _LOST_IN_ROUNDING - mp.prec)
        return WithError(a + b, error)

    def __sub__(self, other: "WithError") -> "WithError":
        return self + WithError(-other.value, other.error)

    def __mul__(self, other: "WithError") -> "WithError":
        error = self.error and self.error * (abs(other.value) + other.error)
        return WithError(self.value * other.value, error + other.error * abs(self.value) if other.error else error)

    @property
    def is_zero(self) -> bool:
        """Whether it is exactly 0. mpmath has no underflow, so a product of positive numbers never is."""
        return not self.value and not self.error


class PassSettings(NamedTuple):
    """What sets one pass apart from another."""

    bits: int
    """Each integral aims at a relative error of 2^−bits."""
    confirming: bool = False
    """Whether it is the second of two, which has other nodes and a wider arithmetic."""

    @property
    def working_bits(self) -> int:
        return self.bits + GUARD_BITS + (GUARD_BITS // 2 if self.confirming else 0)
