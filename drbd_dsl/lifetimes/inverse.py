"""The age at which a law reaches a given chance of failure."""

import math

import gmpy2
import numpy as np

from drbd_dsl.lifetimes.laws import Exponential, Fixed, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import cumulative_hazard
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Floats

_LOG_REACH_IN_FLOATS = 700
"""exp of more than this is near the end of their range."""
LOG_REACH = 20_000
"""Ages are sought within exp(±reach): a float's range, or nearly all that a time may be."""
_LOG_FIRST_GUESS = 600.0
"""Within that reach, with room for the first steps."""
_BISECT_EVERY = 8
"""Newton's steps may stay inside the bracket and yet crawl, so every so often one is a bisection."""


def age_at(law: Lifetime, ar: Arithmetic, sf: Array, cdf: Array) -> Array:
    """The least age at which `law` has failed with chance `cdf`, or infinity. `sf` is 1 − cdf, to its own digits."""
    if isinstance(law, Weibull) or (isinstance(law, Exponential) and law.rate):
        z = cumulative_hazard(ar, sf, cdf)
        if isinstance(law, Exponential):
            return np.asarray(z / ar.number(law.rate))
        return np.asarray(ar.power(z, 1 / law.shape) * ar.number(law.scale))
    if isinstance(law, Fixed):
        return ar.full(sf.shape, law.time)
    with gmpy2.context(gmpy2.get_context()):  # a copy, as an underflow at an age that is only tried loses nothing
        return _by_search(law, ar, sf, cdf)


def _by_search(law: Lifetime, ar: Arithmetic, sf: Array, cdf: Array) -> Array:
    reach = _LOG_REACH_IN_FLOATS if isinstance(ar, Floats) else LOG_REACH
    early, ages = cdf < 0.5, ar.full(sf.shape, 0)
    at_start, at_end = (law._at(ar, x) for x in (ages[:1], ar.exp(ar.array([reach]))))
    never = np.where(early, at_end.cdf < cdf, at_end.sf > sf)
    ages[never] = ar.number(math.inf)
    inside = ~never & np.where(early, at_start.cdf < cdf, at_start.sf > sf)
    ages[inside] = _newton(law, ar, early[inside], np.where(early, cdf, sf)[inside], reach)
    return ages


def _newton(law: Lifetime, ar: Arithmetic, early: Array, target: Array, reach: int) -> Array:
    """Newton's method on the logarithms of the age and of the smaller tail, bisecting when it leaves the bracket.

    `target` is the CDF where `early` is set, and the survival elsewhere.
    """
    low, high = ar.full(target.shape, -reach), ar.full(target.shape, reach)
    y = np.full(target.shape, ar.number(max(-_LOG_FIRST_GUESS, min(_LOG_FIRST_GUESS, law._traits().log_scale))))
    found, live = y.copy(), np.arange(target.size)
    for step in range(2 * ar.bits + 64):
        if not live.size:
            break
        x = ar.exp(y)
        reading = law._at(ar, x)
        tail = np.where(early, reading.cdf, reading.sf)
        reached = np.where(early, tail >= target, tail <= target)
        low, high = np.where(reached, low, y), np.where(reached, y, high)
        guess = y - np.where(early, 1, -1) * ar.log(tail / target) * tail / (reading.pdf * x)
        usable = (guess >= low) & (guess <= high) & ((step + 1) % _BISECT_EVERY > 0)
        guess = np.where(usable, guess, (low + high) / 2)
        found[live] = guess
        going = abs(guess - y) > 4 * ar.epsilon * (1 + abs(y))
        live, y, low, high, early, target = (a[going] for a in (live, guess, low, high, early, target))
    return ar.exp(found)
