"""The life that is left to a spare after a wait under a law of its own."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from drbd_dsl.algebra.waiting import ASSUMED_OF_ACTIVE, remaining_law
from drbd_dsl.engine.compile.modules import Module, Remainder
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.lifetimes.custom import require_digits
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import fraction_of

_GUARD_DIGITS = 2
"""A pass works to about this many digits more than the answer needs of a law."""


class _Piece(NamedTuple):
    """Some of the points that are read, and the law at them."""

    points: Array
    reading: Reading


def remaining(remainder: Remainder, accuracy: Accuracy, x: Array, switched: Array) -> Reading:
    """The spare's law at x after the switch, given that it was alive when switched in at these times."""

    def pieces(points: Array) -> list[_Piece]:
        if isinstance(remainder.then, Lifetime):
            return _resumed(remainder.dormant, remainder.then, accuracy, points, x, switched)
        return _given(remainder.then, accuracy, points, x, switched)

    def gathered(some: Iterable[_Piece], pick: Callable[[Reading], Array], elsewhere: int) -> Array:
        values = accuracy.ar.full(x.shape, elsewhere)
        for points, reading in some:
            values[points] = pick(reading)
        return values

    # Where x is 0 the switch may be yet to come, and the tails are known without asking the user's function.
    served = cache(lambda: pieces(np.flatnonzero(x > 0)))
    return Reading(
        lambda: (gathered(served(), lambda r: r.sf, 1), gathered(served(), lambda r: r.cdf, 0)),
        lambda: gathered([*served(), *pieces(np.flatnonzero(x == 0))], lambda r: r.pdf, 0),
    )


def assumption(modules: Iterable[Module]) -> str:
    """What to add to the method of a value that is computed from these modules."""
    is_sampled = any(module.remainder and not isinstance(module.remainder.then, Lifetime) for module in modules)
    return f", {ASSUMED_OF_ACTIVE}" if is_sampled else ""


def _given(
    active: Callable[[Fraction], Lifetime], accuracy: Accuracy, points: Array, x: Array, switched: Array
) -> list[_Piece]:
    """One piece for each switch time, with the law that the user's function gives for it."""
    by_time: dict[Fraction, list[int]] = {}
    for point in points.tolist():
        by_time.setdefault(fraction_of(switched[point]), []).append(point)
    pieces = []
    for time, some in by_time.items():
        law = remaining_law(active, time)
        require_digits(law, law._traits(), int(accuracy.digits) - _GUARD_DIGITS)
        pieces.append(_Piece(np.array(some), law._at(accuracy.ar, x[some])))
    return pieces


def _resumed(
    dormant: Lifetime, law: Lifetime, accuracy: Accuracy, points: Array, x: Array, switched: Array
) -> list[_Piece]:
    """`law` from the age at which it has the survival of the wait. A spare that it leaves immortal has no piece."""
    if not points.size:
        return []
    ar = accuracy.ar
    times, which = np.unique(switched[points], return_inverse=True)
    waited = dormant._at(ar, times)
    ages = age_at(law, ar, *waited.tails)
    is_mortal = ((ages < np.inf) & (waited.sf > 0))[which]
    if not is_mortal.any():
        return []
    age, span = ages[which[is_mortal]], x[points[is_mortal]]
    before, after = law._at(ar, age), law._at(ar, age + ar.convert(span))
    alive = np.where(before.sf > 0, before.sf, ar.number(1))
    reading = Reading(
        lambda: (after.sf / alive, accuracy.between(before, after, span) / alive), lambda: after.pdf / alive
    )
    return [_Piece(points[is_mortal], reading)]
