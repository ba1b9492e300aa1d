"""What all numeric questions share. They import the engine late, so that `import drbd_dsl` stays quick."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gmpy2 import mpq

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError
from drbd_dsl.numerics.exact import non_negative, whole
from drbd_dsl.numerics.value import MAX_DIGITS

if TYPE_CHECKING:
    from drbd_dsl.engine.precision import Solver


def solver_for(block: Block, digits: int, limits: Limits) -> "Solver":
    from drbd_dsl.engine.compile.plan import plan_for
    from drbd_dsl.engine.precision import Solver

    digits, limits = checked_digits(digits), checked_limits(limits)
    with without_collection():
        return Solver(plan_for(block), digits, limits)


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
