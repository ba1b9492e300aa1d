"""Small tails of laws that compute with floats, where `1 - exp(-t)` leaves few digits or none."""

import math
from collections.abc import Callable

import numpy as np

from drbd_dsl.numerics.arithmetic import Array

_SMALL = 1e-4
_STEP = 0.2


def restore_tail(tail: Array, ages: Array, density: Callable[[Array], Array], direction: int) -> Array:
    """`tail` with its small values integrated afresh: ∫ f(s)·s dy over y > 0, with s = age·exp(direction·y).

    The rule is the trapezoid's in log y. The density must be smooth over that side of each age.
    """
    small = np.flatnonzero((tail < _SMALL) & (ages > 0))
    total, live = np.zeros(small.size), np.arange(small.size)
    for y in np.exp(np.arange(-36, math.log(700), _STEP)):
        s = ages[small[live]] * math.exp(direction * y)
        inside = (s > 0) & np.isfinite(s)
        live, s = live[inside], s[inside]
        if not live.size:
            break
        term = density(s) * s * (y * _STEP)
        total[live] += term
        live = live[term > total[live] * 1e-17]
    restored = tail.copy()
    restored[small] = total
    return restored
