"""How far the integral of the reliability must go. It is read off the reliability itself, not reasoned out."""

from typing import NamedTuple

from gmpy2 import mpq
from mpmath import mpf

from drbd_dsl.derivation.expressions import Expression
from drbd_dsl.errors import PrecisionError
from drbd_dsl.mpmath_backend.arithmetic import binary_size
from drbd_dsl.mpmath_backend.evaluator import MpmathEvaluator

_BEYOND = 256
"""The tail must be negligible up to 2²⁵⁶ times the horizon, and as far past the last scale of any law."""
_FURTHEST = 2048
"""log₂ of how far past the last scale a tail is followed: enough for 30 digits of a tail that falls as t^−1.05."""


class Horizon(NamedTuple):
    time: mpq
    beyond: mpf
    """A bound on the rest of the integral."""


def horizon_of(evaluator: MpmathEvaluator, works: Expression, bits: int) -> Horizon:
    """A time past which ∫ R dt is under 2^−bits of the whole.

    R only falls. So the whole is at least t·R(t) for any t, and the rest from t to a later u is at most u·R(t): each
    reading clears a stretch. Times are powers of 2, given by their exponents.

    Raises:
        PrecisionError: If the tail is too heavy, as it is when the mean is infinite.
    """
    mp = evaluator.mp
    scales = [max(position, mpq(0)) + width for position, width in evaluator.breakpoints.in_time(works)]
    exponents = [binary_size(scale) for scale in scales if scale] or [0]
    at, last, step = min(exponents) - 2, max(exponents), 1
    at_least, clear_from, stretches = mp.zero, None, 0
    while at < last + _FURTHEST:
        allowed = mp.ldexp(at_least, -bits)
        goal = max(last, at if clear_from is None else clear_from) + _BEYOND
        found = evaluator.at(works, mpq(2) ** at, mp.ldexp(allowed, -goal - bits))
        at_least, most = max(at_least, mp.ldexp(found.value - found.error, at)), found.value + found.error
        cleared_to = goal if not most else mp.mag(allowed / most) - 2 if allowed else at
        if cleared_to <= at:
            at, clear_from, stretches, step = at + 1 + step // 16, None, 0, step + 1 + step // 16
            continue
        at, clear_from, stretches = cleared_to, at if clear_from is None else clear_from, stretches + 1
        if at >= goal:
            return Horizon(mpq(2) ** clear_from, allowed * stretches)
    raise PrecisionError(
        "the tail of the system is too heavy to follow, and its mean may be infinite; ask for a time_to_reliability"
    )
