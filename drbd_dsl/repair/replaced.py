"""The first life of a part that is replaced by age."""

import math
from fractions import Fraction

import attrs
import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.intervals import tails_at
from drbd_dsl.lifetimes.laws import Exponential, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.lifetimes.new_parts import age_at_start, as_new, rate_of_every_life
from drbd_dsl.lifetimes.reading import Reading, Traits, cumulative_hazard
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, to_exact

_ROUGH = Digits(64)
_MOST_KINKS = 2000
"""An integral over this many stretches takes some seconds. It has to find any later kinks by itself, or refuse."""
_DEEPEST_HAZARD = 100
"""Kinks beyond this cumulative hazard, a survival of 4e-44, are left to be found too."""


def first_replacement(law: Lifetime, repair: Repair) -> Fraction | None:
    """When a part that goes on working is first replaced. None if it never is, or if that changes nothing."""
    if repair.replace_at is None or (not repair.replacement_time and rate_of_every_life(law) is not None):
        return None
    return max(Fraction(0), repair.replace_at - age_at_start(law))


def until_first_down(law: Lifetime, repair: Repair, name: str) -> list[Lifetime]:
    """Independent lives, of which the shortest is the time at which the part is first down."""
    first, new = first_replacement(law, repair), as_new(law)
    if first is None or repair.replace_at is None or not tails_at(law, _ROUGH, mpq(first))[0][0]:
        return [law]
    if repair.replacement_time:
        return [law, Fixed(first)]
    if new._traits().dead_at_start:
        raise UnsupportedError(
            f'a replacement for "{name}" may be dead on arrival, so its first failure may come at any of countless '
            "set times; use availability, or estimate it with simulate(block, n, seed=...)"
        )
    return [Exponential(0) if isinstance(law, Fixed) else Replaced(law, first, repair.replace_at)]


@attrs.frozen(repr=False)
class Replaced(BuiltIn):
    """The time to the first failure of a part that is renewed in no time at `first`, and then `every` so often.

    Its cumulative hazard is the sum of those of the lives so far.
    """

    law: Lifetime
    first: Fraction
    every: Fraction

    def _traits(self) -> Traits:
        own, new = self.law._traits(), as_new(self.law)._traits()
        with _ROUGH.active():
            hazard = float(self._hazard(_ROUGH, as_new(self.law), self.every)[0])
        kinks = [age for age in (Fraction(0), *new.kinks) if age < self.every]
        count = 1 + math.ceil(min(_MOST_KINKS / len(kinks), _DEEPEST_HAZARD / hazard)) if hazard else 1
        starts = [self.first + self.every * life for life in range(count)]
        later = (start + age for start in starts for age in kinks if start + age)
        return own._replace(
            log_scale=min(own.log_scale, new.log_scale),
            kinks=(*(age for age in own.kinks if age < self.first), *later),
            peaks=(*own.peaks, *(start + age for start in starts for age in new.peaks if age < self.every)),
            stiffness=2 * max(own.stiffness, new.stiffness) + 4,
            immortal=not hazard,
            powers=(*own.powers, *new.powers),
        )

    @staticmethod
    def _hazard(ar: Arithmetic, law: Lifetime, age: Fraction) -> Array:
        return cumulative_hazard(ar, *tails_at(law, ar, mpq(age)))

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        new, times, every = as_new(self.law), to_exact(x), exact_array([self.every])
        is_first, since = times < self.first, np.maximum(times - exact_array([self.first]), exact_array([0]))
        whole_lives = since // every
        early, late = self.law._at(ar, times * is_first), new._at(ar, since - whole_lives * every)
        lived = ar.convert(exact_array(whole_lives)) * self._hazard(ar, new, self.every)
        hazard = self._hazard(ar, self.law, self.first) + np.where(whole_lives > 0, lived, ar.number(0))
        reached, failed = ar.decay(hazard)
        return Reading(
            lambda: (
                np.where(is_first, early.sf, reached * late.sf),
                np.where(is_first, early.cdf, failed + reached * late.cdf),
            ),
            lambda: np.where(is_first, early.pdf, reached * late.pdf),
        )
