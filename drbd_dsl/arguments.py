"""The checks on the arguments that all questions share: the time, the digits and the limits."""

from collections.abc import Iterable

from gmpy2 import mpq

from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError
from drbd_dsl.numerics.exact import non_negative, whole
from drbd_dsl.numerics.value import MAX_DIGITS


def checked_digits(digits: int) -> int:
    return whole(digits, "digits", 1, MAX_DIGITS)


def checked_limits(limits: Limits) -> Limits:
    if not isinstance(limits, Limits):
        raise KindError(f"limits is {limits!r:.60}; give Limits(states=..., dimensions=..., nodes=...)")
    return limits


def checked_time(block: Block, t: object, what: str = "the time") -> mpq:
    as_block(block, "the model (which comes before the time)")
    if isinstance(t, Iterable) and not isinstance(t, str):
        raise KindError(f"{what} is {t!r:.60}; give one number. reliability_curve and unreliability_curve take many")
    return mpq(non_negative(t, what))
