"""Small tails of laws that compute with floats, where `1 - exp(-t)` leaves few digits or none."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.lifetimes.calls import CHECK_BITS, Function, Law, call, horizon_of, quantile
from drbd_dsl.lifetimes.checks import examine
from drbd_dsl.numerics.arithmetic import Array, Digits

_SMALL = 1e-4
"""Below this, a tail that is got by subtracting from 1 has under 12 digits."""
_STEP = 0.2
"""The trapezoid rule errs by about exp(−π²/step) on an exponential tail, which is far below a float's rounding."""
_LOG_DISTANCES = np.arange(-36, math.log(700), _STEP)
"""From the least relative distance that a float can hold, to the end of a float's range."""


def _restore_tail(tail: Array, ages: Array, density: Callable[[Array], Array], direction: int) -> Array:
    """`tail` with its small values integrated afresh: ∫ f(s)·s dy over y > 0, with s = age·exp(direction·y).

    The rule is the trapezoid's in log y. The density must be smooth over that side of each age.
    """
    small = np.flatnonzero((tail < _SMALL) & (ages > 0))
    total, live = np.zeros(small.size), np.arange(small.size)
    for y in np.exp(_LOG_DISTANCES):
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


def restore_tails(law: Law, ages: Array, sf: Array, cdf: Array, density: Callable[[Array], Array]) -> list[Array]:
    """The float64 tails of a law that computes with floats, with the digits that it loses by subtracting from 1."""
    kinks = [float(kink) for kink in examine(law).kinks]
    smooth = (ages > max(kinks, default=0), ages < min(kinks, default=math.inf))
    tails = [sf.copy(), cdf.copy()]
    for tail, where, direction, is_coarse in zip(tails, smooth, (1, -1), _coarse_tails(law)):
        if is_coarse:
            tail[where] = _restore_tail(tail[where], ages[where], density, direction)
    return tails


@lru_cache(maxsize=256)
def _coarse_tails(law: Law) -> tuple[bool, bool]:
    """Whether `sf`, and whether `cdf`, moves in steps where it is 1e-10."""
    traits = examine(law)

    def is_coarse(function: Function, level: float) -> bool:
        age = quantile(law, mpfr(level), horizon_of(law, traits.kinks))
        return len({call(function, age * (1 + mpq(n, 10**11)), CHECK_BITS) for n in range(3)}) < 3

    with Digits(CHECK_BITS).active():
        return (
            not traits.immortal and is_coarse(law.sf, 1 - 1e-10),
            not traits.dead_at_start and is_coarse(law.cdf, 1e-10),
        )
