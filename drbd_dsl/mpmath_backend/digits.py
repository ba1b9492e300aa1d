"""Passes, until two of them agree to the digits that were asked for.

A pass estimates its own error, but mpmath's estimate is an extrapolation, and rounding is left to the guard bits. So
each result is confirmed by a second pass that has other nodes and a wider arithmetic. The error that is reported is the
larger of their estimates, plus their difference. If that is too much, both are done again with more bits.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from mpmath import MPContext, mpf

from drbd_dsl import progress
from drbd_dsl.errors import PrecisionError
from drbd_dsl.mpmath_backend.arithmetic import GUARD_BITS, LEAST_EXPONENT, PassSettings, WithError, own_context
from drbd_dsl.mpmath_backend.evaluator import FormulaProblem, MpmathEvaluator, evaluator_for
from drbd_dsl.numerics.arithmetic import bits_for

Compute: TypeAlias = Callable[[MpmathEvaluator], WithError]

_MARGIN = 12
"""Bits by which each integral aims past the digits, so that the errors of some hundred pieces may add up."""
_LEAST_BITS = 32
"""Fewer would save little, and leave the first degrees of the rule too few nodes to judge by."""
_AGREEMENT = 8
"""Two passes may err alike by chance, so their difference must be this many times less than the error allowed."""
_MAX_CANCELLED = 4096
"""A difference of which nothing shows in this many more bits is taken to be 0."""
_MAX_RETRIES = 12
"""Each retry adds the bits that were lacking, or doubles them, so this many pass `_MAX_CANCELLED`."""
_ROUNDING = GUARD_BITS // 4
"""The bits past its tolerance that a pass is sure of, where it has nothing to integrate."""


class Settled(NamedTuple):
    result: WithError
    method: str


def one_pass(problem: FormulaProblem, compute: Compute, settings: PassSettings) -> Settled:
    """A result with only its own estimate of the error."""
    with evaluator_for(problem, settings) as evaluator:
        found = compute(evaluator)
        error = evaluator.mp.ldexp(abs(found.value), -settings.bits - _ROUNDING) + found.error
    points = evaluator.integrator.points
    how = f"mpmath.quad ({points:,} points)" if points else "mpmath, with nothing to integrate"
    return Settled(WithError(found.value, error), f"{how}, in {settings.working_bits}-bit arithmetic")


def first_settings(digits: int) -> PassSettings:
    return PassSettings(max(bits_for(digits) + _MARGIN, _LEAST_BITS))


def settle(problem: FormulaProblem, compute: Compute, cancelling_digits: int = 0) -> Settled:
    """A result that is 0 or more, right to a quarter of a unit in the last of `problem.digits` digits.

    A caller that knows how many digits will cancel saves the passes that would find that out.

    Raises:
        PrecisionError: If more bits don't bring the error down.
    """
    mp, least_bits = own_context(), first_settings(problem.digits + cancelling_digits).bits
    least_bits += len(problem.nesting.tabulated).bit_length()  # the errors of the tables add up
    bits = least_bits
    last_error: mpf | int = mp.inf
    with progress.task("integrating with mpmath"), mp.workprec(GUARD_BITS):
        for _ in range(_MAX_RETRIES):
            found, method = one_pass(problem, compute, PassSettings(bits))
            if found.error <= _allowed(mp, found, problem.digits):
                second, method = one_pass(problem, compute, PassSettings(bits, confirming=True))
                gap = abs(second.value - found.value)
                found = WithError(second.value, max(found.error, second.error) + gap)
                if max(found.error, _AGREEMENT * gap) <= _allowed(mp, found, problem.digits):
                    return Settled(_representable(mp, found), method)
                last_error, shortfall = mp.inf, _shortfall(mp, found, problem.digits) + bits // 8
            elif found.error > last_error / 4:
                break
            elif found.error < abs(found.value):
                last_error, shortfall = found.error, _shortfall(mp, found, problem.digits)
            elif bits < least_bits + _MAX_CANCELLED:
                last_error, shortfall = found.error, bits
            else:
                return Settled(WithError(mp.zero, found.error + abs(found.value)), method)
            bits += shortfall
    raise PrecisionError(
        f"mpmath can't bring the error under {mp.nstr(found.error, 2)} in a result of {mp.nstr(found.value, 3)}, as a "
        "law's tail is lost or it computes with floats; ask for fewer digits, or take another time"
    )


def _allowed(mp: MPContext, found: WithError, digits: int) -> mpf:
    return found.value / (4 * mp.mpf(10) ** digits)


def _shortfall(mp: MPContext, found: WithError, digits: int) -> int:
    """How many bits more a pass needs, with a margin."""
    allowed = abs(_allowed(mp, found, digits))
    return _MARGIN + (max(0, min(mp.mag(found.error) - mp.mag(allowed), _MAX_CANCELLED)) if allowed else 0)


def _representable(mp: MPContext, found: WithError) -> WithError:
    if found.value and mp.mag(found.value) < LEAST_EXPONENT:
        raise PrecisionError(f"the result is about {mp.nstr(found.value, 1)}, less than can be held; take another time")
    return found
