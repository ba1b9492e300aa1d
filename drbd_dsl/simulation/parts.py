"""What can happen to each unit of a model with repair, as tables that many samples look up at once.

An *event* is a number: a unit's row times `KINDS`, plus a kind. Each starts a life or a repair, which the next ends.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from drbd_dsl.algebra.terms import Component
from drbd_dsl.lifetimes.derived import Adjusted, Aged, RestOfFixed, ScaledHazard
from drbd_dsl.lifetimes.laws import Exponential, Fixed, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Crew, ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.draws import Draws
from drbd_dsl.simulation.trials import to_float

SAME_TIME = 1 + 1e-12
"""Times within this factor are one instant, so that 3 × 0.1 and 0.3 are the same test."""

KINDS = 8
FAILS, STRUCK, WORN, FOUND, MENDED, PASSES, STARTS = range(7)
"""It fails by itself or from a cause; reaches the age for replacement; is found failed; is back from repair; is renewed
by a test that it passes; or starts its first life."""

_WITHOUT_TIES = Exponential | Weibull | Gamma | LogNormal
"""A time drawn from one of these is above 0 and ends at an instant of its own, however short it is."""


class Queue(NamedTuple):
    """A crew that finishes each job in turn, and for each event whether it gives that crew a job."""

    size: int
    joins: Array


class Sharing(NamedTuple):
    """A crew that works on all its jobs at once."""

    size: int
    units: list[int]


class Parts:
    """The tables for these repaired parts and causes, and for a number of units after them that fail `once`."""

    def __init__(self, parts: Sequence[Component], once: int, in_spares: Collection[int]) -> None:
        self.recurring, self.count = len(parts), len(parts) + once
        kinds = np.tile(np.arange(KINDS), self.count)
        self.leaves_up: Array = kinds >= MENDED
        self.following: Array = np.arange(kinds.size) - kinds + np.where(self.leaves_up, FAILS, MENDED)
        """The event that ends what each one starts, unless a test or a replacement comes first."""
        self.is_alone = np.zeros(kinds.size, dtype=bool)
        """Whether an event is sure to come at an instant of its own."""
        self.age_limit = np.full(kinds.size, math.inf)
        """How long the life that an event starts may last before the part is replaced."""
        self._scale, self._power = np.full(kinds.size, math.inf), np.ones(kinds.size)
        self._law, self._laws = np.full(kinds.size, -1), dict[Lifetime, int]()
        self.first_test, self.interval = np.full((2, self.count), math.nan)
        self.is_renewed_by_tests, self.waits_to_be_found = np.zeros((2, self.count), dtype=bool)
        """For a hidden failure, the second says whether its repair can't be planned as soon as it happens."""
        crews: dict[Crew, list[int]] = defaultdict(list)
        for unit, part in enumerate(parts):
            if part.lifetime is not None:
                self._describe(unit, part.lifetime, part.repair)
            if part.repair is not None and part.repair.crew is not None:
                crews[part.repair.crew].append(unit)
        shared = {crew: units for crew, units in crews.items() if crew.size < len(units)}
        self.sharing = [Sharing(crew.size, units) for crew, units in shared.items() if crew.time_sharing]
        self.queues = [
            Queue(crew.size, np.isin(np.arange(kinds.size) // KINDS, units) & ~self.leaves_up)
            for crew, units in shared.items()
            if not crew.time_sharing
        ]
        self.waits_to_be_found[[*in_spares, *(unit for units in shared.values() for unit in units)]] = True
        self.is_tested: Array = ~np.isnan(self.interval)
        self.hides: Array = np.repeat(self.is_tested, KINDS) & (kinds <= STRUCK)
        self.has_tests, self.has_limits = bool(self.is_tested.any()), bool((self.age_limit < math.inf).any())
        self._has_powers = bool((self._power != 1).any())
        self.never_fails: Array = (self._scale[MENDED::KINDS] == math.inf) & (self.age_limit[MENDED::KINDS] == math.inf)
        self.never_fails &= self._law[MENDED::KINDS] < 0
        """In a life after a repair."""

    def _describe(self, unit: int, first: Lifetime, repair: Repair | ProofTest | None) -> None:
        at, new = unit * KINDS, as_new(first)
        self._set_law([at + STARTS], first)
        self._set_law([at + MENDED, at + PASSES], new)
        self.is_alone[at + FAILS] = isinstance(first, _WITHOUT_TIES)
        work: Lifetime
        match repair:
            case None:  # a cause
                self._renew_at_once(at + FAILS, new)
                return
            case ProofTest():
                work = Exponential(1 / repair.mttr) if repair.mttr else Fixed(0)
                self.first_test[unit], self.interval[unit] = to_float(repair.first), to_float(repair.interval)
                self.is_renewed_by_tests[unit] = repair.renews and not isinstance(new, Exponential)
            case Repair():
                work = repair._time_law()
                if repair.replace_at is not None:
                    self.age_limit[[at + WORN, at + MENDED]] = to_float(repair.replace_at)
                    self.age_limit[at + STARTS] = to_float(max(Fraction(0), repair.replace_at - _age_at_first(first)))
                if repair.replacement_time:
                    self._set_law([at + WORN], Exponential(1 / repair.replacement_time))
                    self.age_limit[at + WORN] = math.inf
                else:
                    self._renew_at_once(at + WORN, new)
        self._set_law([at + FAILS, at + STRUCK, at + FOUND], work)
        self.is_alone[at + MENDED] = isinstance(work, _WITHOUT_TIES)

    def _renew_at_once(self, event: int, law: Lifetime) -> None:
        self._set_law([event], law)
        self.leaves_up[event], self.following[event] = True, event - event % KINDS + FAILS

    def _set_law(self, events: list[int], law: Lifetime) -> None:
        """The commonest laws are all a scale times a power of the level, so unlike parts are drawn in one step."""
        match law:
            case Exponential(rate=rate):
                self._scale[events] = to_float(1 / rate) if rate else math.inf
            case Weibull(shape=shape, scale=scale):
                self._scale[events], self._power[events] = to_float(scale), to_float(1 / shape)
            case Fixed(time=time):
                self._scale[events], self._power[events] = to_float(time), 0
            case _:
                self._law[events] = self._laws.setdefault(law, len(self._laws))

    def spans(self, events: Array, levels: Array, draws: Draws) -> Array:
        """How long what each event starts takes at full speed, from a standard exponential level for each."""
        found = self._scale.take(events) * (levels ** self._power.take(events) if self._has_powers else levels)
        if self._laws:
            laws, positions = list(self._laws), self._law.take(events)
            for position in set(positions.tolist()) - {-1}:
                chosen = positions == position
                found[chosen] = _ages(laws[position], levels[chosen], draws)
        return np.asarray(found)

    def ends_an_instant(self, before: Array, events: Array, times: Array) -> Array:
        """Whether these events, at these times, come later than the events before them."""
        return np.asarray((times > before * SAME_TIME) | self.is_alone.take(events))

    def test_after(self, units: Array, times: Array) -> Array:
        """The first test of each unit that is later than its time."""
        first, interval = self.first_test[units], self.interval[units]
        return np.asarray(first + interval * np.maximum(0, np.floor((times * SAME_TIME - first) / interval) + 1))

    def test_from(self, units: Array, times: Array) -> Array:
        """The first test of each unit that is at its time or later."""
        first, interval = self.first_test[units], self.interval[units]
        return np.asarray(first + interval * np.maximum(0, np.ceil((times / SAME_TIME - first) / interval)))


def _age_at_first(law: Lifetime) -> Fraction:
    if not isinstance(law, Aged | RestOfFixed | Adjusted | ScaledHazard):
        return Fraction(0)
    return _age_at_first(law.law) + (law.age if isinstance(law, Aged | RestOfFixed) else 0)


def _ages(law: Lifetime, levels: Array, draws: Draws) -> Array:
    """In floats, and from the law itself where its table has no piece."""
    ages = draws.age(law, levels)
    if (unknown := np.isnan(ages)).any():
        exact = Draws((0,), 1, np.arange(1))
        with exact.ar.active():
            ages[unknown] = [to_float(age) for age in exact.age(law, levels[unknown])]
    return ages
