"""How far the integral of the reliability must go. It is read off the reliability itself, not reasoned out."""

from typing import NamedTuple

from gmpy2 import mpq
from mpmath import mpf

from drbd_dsl.derivation.expressions import Expression
from drbd_dsl.errors import PrecisionError
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, binary_size
from drbd_dsl.mpmath_backend.evaluator import FormulaProblem, evaluator_for

_ROUGH = PassSettings(bits=16)
"""Only the size of R matters here."""
_SHORT_STEPS = 8
"""The time is doubled this often, which is all that a light tail needs. Then the steps grow."""
_BEYOND = 256
"""The tail must be negligible up to 2²⁵⁶ times the horizon, and as far past the last scale of any law."""
_FURTHEST = 2048
"""log₂ of how far past the last scale a tail is followed: enough for 30 digits of a tail that falls as t^−1.05."""


class Horizon(NamedTuple):
    time: mpq
    beyond: mpf
    """A bound on the rest of the integral."""


def horizon_of(problem: FormulaProblem, works: Expression, bits: int) -> Horizon:
    """A time past which ∫ R dt is under 2^−bits of the whole.

    R only falls. So the whole is at least t·R(t) for any t, and the rest from t to a later u is at most u·R(t): each
    reading clears a stretch. Times are powers of 2, given by their exponents.

    Raises:
        PrecisionError: If the tail is too heavy, as it is when the mean is infinite.
    """
    with evaluator_for(problem, _ROUGH) as evaluator:
        mp = evaluator.mp
        scales = [max(position, mpq(0)) + width for position, width in evaluator.breakpoints.in_time(works)]
        exponents = [binary_size(scale) for scale in scales if scale] or [0]
        at, last_scale = min(exponents) - 2, max(exponents)
        least_mean, misses, cleared = mp.zero, 0, list[int]()
        while at < last_scale + _FURTHEST:
            allowed = mp.ldexp(least_mean, -bits)
            goal = max(last_scale, cleared[0] if cleared else at) + _BEYOND
            found = evaluator.at(works, mpq(2) ** at, mp.ldexp(allowed, -goal - _ROUGH.bits))
            least_mean = max(least_mean, mp.ldexp(found.value - found.error, at))
            most = 2 * (found.value + found.error)
            clear_to = goal if not most else mp.mag(allowed / most) - 1 if allowed else at
            if clear_to <= at:
                at, misses, cleared = at + 1 + misses**2 // _SHORT_STEPS**2, misses + 1, []
                continue
            at, cleared = clear_to, [*cleared, at]
            if at >= goal:
                return Horizon(mpq(2) ** cleared[0], allowed * len(cleared))
    raise PrecisionError(
        "the tail of the system is too heavy to follow, and its mean may be infinite; ask for a time_to_reliability"
    )
