"""The life that is left to a spare after a wait under a law of its own."""

from fractions import Fraction

import numpy as np

from drbd_dsl.algebra.waiting import remaining_law
from drbd_dsl.engine.compile.modules import Remainder
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.lifetimes.custom import require_digits
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import fraction_of


def remaining(remainder: Remainder, accuracy: Accuracy, x: Array, switched: Array) -> Reading:
    """Its law at x after the switch, given that it was alive when switched in at these times."""
    ar, (dormant, then) = accuracy.ar, remainder
    served = np.flatnonzero(x > 0)
    pieces: list[tuple[Array, Reading]] = []
    if not isinstance(then, Lifetime):
        by_time: dict[Fraction, list[int]] = {}
        for index in served.tolist():
            by_time.setdefault(fraction_of(switched[index]), []).append(index)
        for time, indices in by_time.items():
            law = remaining_law(then, time)
            require_digits(law, law._traits(), int(accuracy.digits) - 2)
            pieces.append((np.array(indices), law._at(ar, x[indices])))
    elif served.size:
        times, which = np.unique(switched[served], return_inverse=True)
        waited = dormant._at(ar, times)
        ages = age_at(then, ar, *waited.tails)
        mortal = ((ages < np.inf) & (waited.sf > 0))[which]
        if mortal.any():
            pieces.append((served[mortal], _resumed(then, accuracy, ages[which[mortal]], x[served[mortal]])))

    def gather(default: int, column: int) -> Array:
        values = ar.full(x.shape, default)
        for index, reading in pieces:
            values[index] = reading.pdf if column == 2 else reading.tails[column]
        return values

    return Reading(lambda: (gather(1, 0), gather(0, 1)), lambda: gather(0, 2))


def _resumed(law: Lifetime, accuracy: Accuracy, age: Array, x: Array) -> Reading:
    before, after = law._at(accuracy.ar, age), law._at(accuracy.ar, age + accuracy.ar.convert(x))
    alive = np.where(before.sf > 0, before.sf, accuracy.ar.number(1))
    return Reading(lambda: (after.sf / alive, accuracy.between(before, after, x) / alive), lambda: after.pdf / alive)
