"""What the later stages need to know of a law: its traits once, and its values at arrays of ages.

The *tails* of a law at an age are its survival function `sf` and its distribution function `cdf`. They add up to 1,
but both are kept, since the smaller would lose its digits if it were got from the other.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from drbd_dsl.numerics.arithmetic import LOG_LEAST, Arithmetic, Array

NARROW = 0.15
"""A density narrower than this fraction of its position counts as a peak that quadrature could step over."""


class Traits(NamedTuple):
    """Where a law is hard to integrate, and what it does at the ends of time."""

    log_scale: float = float("inf")
    """The logarithm of the shortest time over which the law changes."""
    kinks: tuple[Fraction, ...] = ()
    """Positive ages at which the law is not smooth."""
    peaks: tuple[Fraction, ...] = ()
    """Positions of narrow peaks of the density."""
    stiffness: float = 1
    """By how much the law magnifies a relative error in the age, near its median."""
    digits: int | None = None
    """How many digits the law has, if they are limited."""
    dead_at_start: bool = False
    """Whether it may fail at time 0."""
    immortal: bool = False
    """Whether it may never fail."""
    log_least: float = LOG_LEAST
    """The logarithm of the least tail that it can tell from 0."""
    smooth: bool = False
    """Whether it is known to have a power series at age 0. This is only a hint for speed."""
    powers: tuple[Fraction, ...] = ()
    """The p such that the CDF changes like x**p at a distance x from age 0 or a kink, as `rough_powers` picks them."""


class ConstantHazard(NamedTuple):
    """A law that is dead at the start with the chance `dead`, and otherwise exponential."""

    rate: Fraction
    dead: Fraction = Fraction(0)


def rough_powers(*powers: Fraction) -> tuple[Fraction, ...]:
    """The powers that make a slope hard to find: below 1 the density has a pole, and from 1 to 2 a cusp."""
    return tuple(sorted({power for power in powers if power < 2 and power != 1}))


class Reading:
    """A law at an array of ages. The tails and the density are each worked out on first use."""

    __slots__ = ("_density", "_pdf", "_tails", "_work_out_tails")

    def __init__(self, tails: Callable[[], tuple[Array, Array]], density: Callable[[], Array]) -> None:
        self._work_out_tails, self._density = tails, density
        self._tails: tuple[Array, Array] | None = None
        self._pdf: Array | None = None

    @property
    def tails(self) -> tuple[Array, Array]:
        """`sf` and `cdf`."""
        if self._tails is None:
            self._tails = self._work_out_tails()
        return self._tails

    @property
    def sf(self) -> Array:
        """P(life > age)."""
        return self.tails[0]

    @property
    def cdf(self) -> Array:
        """P(life ≤ age), never got from `sf` where that would lose digits."""
        return self.tails[1]

    @property
    def pdf(self) -> Array:
        """The density of the continuous part, as its limit from the right: infinite at a pole, NaN if unknown."""
        if self._pdf is None:
            self._pdf = self._density()
        return self._pdf

    def take(self, index: Array) -> "Reading":
        """The same law at some of the ages."""
        return Reading(lambda: (self.sf[index], self.cdf[index]), lambda: self.pdf[index])


class Hazards(NamedTuple):
    """A law at an array of ages, in a form that stays in range long after its survival has underflowed."""

    cumulative: Array
    """−log R."""
    rate: Array
    """The density over R."""

    def reading(self, ar: Arithmetic) -> Reading:
        tails = cache(lambda: ar.decay(self.cumulative))
        return Reading(tails, lambda: np.where(tails()[0] > 0, self.rate * tails()[0], ar.number(0)))


def cumulative_hazard(ar: Arithmetic, sf: Array, cdf: Array) -> Array:
    """−log R, from whichever tail has the digits for it."""
    return np.asarray(abs(np.where(cdf < 0.5, ar.log1p(-cdf), ar.log(sf))))
