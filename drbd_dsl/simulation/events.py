"""Failures, proof tests and repairs, one after another, in a batch of samples at once.

In each *round* every sample moves on to the next event of any of its units. Its k-th event always gets the same random
numbers, so a sample's history doesn't depend on how far it is followed. Arrays have a row for each unit and a column
for each sample, and a *cell* is a position in such an array, flattened.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.draws import Draws
from drbd_dsl.simulation.parts import FAILS, FOUND, KINDS, MENDED, PASSES, SAME_TIME, STARTS, STRUCK, WORN
from drbd_dsl.simulation.pools import Places, Pool
from drbd_dsl.simulation.sampling import Stream
from drbd_dsl.simulation.systems import Needed, States, System as System
from drbd_dsl.simulation.trials import failure_times


class _Parts:
    """Only for loading a `Simulation` that the second release pickled, which names it and `System` in this module."""

    def __new__(cls, *fields: object) -> "_Parts":
        return super().__new__(cls)


class Rounds(NamedTuple):
    """A row for each of some rounds: whether the system was down before its event, the event, and its time.

    For a system that goes by shares, the first is the share of the demand that was lost.
    """

    was_down: Array
    events: Array
    times: Array


class Samples:
    """The state of the samples that are still being followed. Use it with NumPy's warnings off."""

    def __init__(self, system: System, stream: Stream, size: int) -> None:
        self._system, self._parts, self._size, self._round = system, system.parts, size, 0
        self._rng, self._starts_rng = np.random.default_rng((*stream, 1)), np.random.default_rng((*stream, 2))
        self._draws, parts = Draws((0,), 1), system.parts
        self.numbers = self._columns = np.arange(size)
        """Which samples of the batch these are."""
        self._first_events = np.arange(parts.count)[:, None] * KINDS
        self._event = np.repeat(self._first_events + FAILS, size, axis=1)
        once = failure_times(system.unrepaired, stream, size), np.repeat(system.alarms[:, None], size, axis=1)
        self._end = np.concatenate([np.empty((parts.recurring, size)), *once])
        """When the life, the repair or the wait of each unit ends, in its `_event`, if its speed stays as it is."""
        self._up = np.ones(self._end.shape, dtype=bool)
        self._test = np.repeat(parts.first_test[:, None], size, axis=1) if parts.has_tests else np.empty((0, size))
        """The first test since the unit was last renewed."""
        self._free = [np.zeros((queue.size, size)) for queue in parts.queues]
        """When each fitter of each crew will have finished all the jobs that are known, the earliest first."""
        self._places = {pool: Places.at_first(pool, size) for pool in system.pools.values()}
        self._speed, self._left = np.ones((2, parts.count * system.is_dynamic, size))
        """The speed that `_end` assumes, and for a speed of 0 the life that is left."""
        self._shows = np.zeros(self._speed.shape, dtype=bool)
        """Whether a unit is in a spare that is in service, where no failure is hidden."""
        self._now, self._lost = np.zeros(size), np.zeros((2, len(system.needs), size), dtype=bool)
        """Whether each need of a mission went unmet before the present instant, and whether it does in it so far."""
        for unit in range(parts.recurring):
            events = np.full(size, unit * KINDS + STARTS)
            self._start(unit * size + self.numbers, events, np.zeros(size), self._rng.standard_exponential(size))
        self._is_up = self._settle(np.zeros(size)) if system.is_dynamic else None

    def may_last(self) -> Array:
        """Whether the units that never fail, and the needs that are past, keep each sample up for ever."""
        lasts = self._up & (self._end == math.inf) & self._parts.never_fails[:, None]
        if self._system.is_dynamic:
            lasts &= (self._speed > 0) | (self._left == math.inf)
        for cause, units in self._system.struck.items():
            lasts[units] &= lasts[cause]
        return self._system.states(lasts, Pool.lasting, self._stays_met)[self._system.root]

    def _stays_met(self, need: Needed, lasts: Array) -> Array:
        return np.asarray(~self._lost[0, need.row] & (lasts | (self._now > need.end * SAME_TIME)))

    def keep(self, going: Array) -> None:
        """Drop the other samples."""
        kept = partial(np.compress, going, axis=-1)
        self.numbers, self._columns = self.numbers[going], np.arange(np.count_nonzero(going))
        state = self._event, self._end, self._up, self._test, self._speed, self._left, self._shows
        self._event, self._end, self._up, self._test, self._speed, self._left, self._shows = map(kept, state)
        self._now, self._lost = kept(self._now), kept(self._lost)
        self._free = [kept(free) for free in self._free]
        self._places = {pool: Places(*map(kept, places)) for pool, places in self._places.items()}
        self._is_up = None if self._is_up is None else self._is_up[going]

    def advance(self, rounds: int) -> Rounds:
        """Unless the units need them, the gates are worked out for all these rounds together, which saves most time."""
        system, shape = self._system, (rounds, self.numbers.size)
        levels = self._rng.standard_exponential((rounds, self._size)).take(self.numbers, axis=1)
        events, times = np.empty(shape, dtype=int), np.empty(shape)
        up = np.empty(
            (1 if system.is_dynamic else self._parts.count, *shape), bool if self._is_up is None else self._is_up.dtype
        )
        for at in range(rounds):
            up[:, at] = self._up if self._is_up is None else self._is_up
            events[at], times[at] = self._step(levels[at])
            if system.needs:
                self._lost[0] |= self._lost[1] & self._parts.ends_an_instant(self._now, events[at], times[at])
                self._now = times[at]
            if system.is_dynamic:
                self._is_up = self._settle(times[at])
        was_up = up[0] if system.is_dynamic else system.states(up, Pool.lasting, self._watch)[system.root]
        return Rounds(1 - was_up if system.by_shares else ~was_up, events, times)

    def _step(self, levels: Array) -> tuple[Array, Array]:
        """Take each sample through its next event. Those of one instant come in the order of their units."""
        parts, due = self._parts, self._end
        if renewing := parts.has_tests and parts.is_renewed_by_tests.any():
            due = np.where(parts.is_renewed_by_tests[:, None] & self._up, np.minimum(due, self._test), due)
        now = np.minimum.reduce(due)
        cells = (due <= now * SAME_TIME).argmax(axis=0) * now.size + self._columns
        events = self._event.take(cells)
        if renewing:
            events = np.where(self._end.take(cells) > now * SAME_TIME, events - FAILS + PASSES, events)
        self._start(cells, events, now, levels)
        for cause, units in self._system.struck.items():
            self._interrupt(units, self._up[units] & (events == cause * KINDS + FAILS), STRUCK, now)
        return events, now

    def _start(self, cells: Array, events: Array, now: Array, levels: Array) -> None:
        """Start the life or the repair that follows each event. A repair in a queue gets its whole schedule at once."""
        parts = self._parts
        spans, following = parts.spans(events, levels, self._draws), parts.following.take(events)
        if parts.has_limits:
            limits = parts.age_limit.take(events)
            following += (spans > limits * SAME_TIME) * (WORN - FAILS)
            spans = np.minimum(spans, limits)
        ends = now + spans
        hidden = self._follow_tests(cells, events, now, spans, ends, following) if parts.has_tests else None
        for queue, free in zip(parts.queues, self._free):
            joins = queue.joins.take(events) if hidden is None else queue.joins.take(events) & ~hidden
            ends = np.where(joins, np.maximum(now, free[0]) + spans, ends)
            np.putmask(free[0], joins, ends)
            if queue.size > 1:
                free.sort(axis=0)
        self._end.put(cells, ends)
        self._event.put(cells, following)
        self._up.put(cells, parts.leaves_up.take(events))
        if self._system.is_dynamic:
            self._speed.put(cells, 1)

    def _follow_tests(
        self, cells: Array, events: Array, now: Array, spans: Array, ends: Array, following: Array
    ) -> Array:
        """Note the next test of a renewed unit, and mend `ends` and `following` for the failures that are hidden."""
        parts, units, hidden = self._parts, events // KINDS, self._parts.hides.take(events)
        renewed = np.flatnonzero(parts.leaves_up.take(events) & (events % KINDS != STARTS))
        self._test.put(cells[renewed], parts.test_after(units[renewed], now[renewed]))
        if self._places:
            hidden &= ~self._shows.take(cells)
        at = np.flatnonzero(hidden)
        found = np.maximum(self._test.take(cells[at]), parts.test_from(units[at], now[at]))
        waits = parts.waits_to_be_found[units[at]]
        ends[at] = np.maximum(found, now[at]) + np.where(waits, 0, spans[at])
        following[at] += waits * (FOUND - MENDED)
        return np.asarray(hidden)

    def _interrupt(self, units: Array | list[int], chosen: Array, kind: int, now: Array) -> None:
        """Give some cells an event of this kind, at once. `chosen` has a row for each of the units."""
        rows, samples = chosen.nonzero()
        cells = np.take(units, rows), samples
        self._event[cells], self._end[cells] = cells[0] * KINDS + kind, now[samples]
        self._up[cells] &= kind != FOUND
        if self._system.is_dynamic:
            self._speed[cells] = 1

    def _settle(self, now: Array) -> Array:
        """Serve the pools, set each unit's speed, and say whether the system is up.

        Parts that fail at one instant all do so before a spare is switched in.
        """
        system, self._round = self._system, self._round + 1
        ending = (self._end <= now * SAME_TIME) & ~self._parts.is_alone.take(self._event)
        speed, ready = np.ones(self._end.shape), np.asarray(~(ending & self._up).any(axis=0))
        up = system.states(self._up, partial(self._serve, now, ready), self._watch)
        for pool, places in self._places.items():
            in_service = places.in_service[pool.spare_of]
            speed[pool.units] *= np.where(in_service, 1, pool.dormancy)
            self._shows[pool.units] = np.where(pool.reveals, in_service, self._shows[pool.units])
        for units, factor, start, until in system.paces:
            speed[units] *= np.where(up[until] & ~up[start], factor, 1)
        for units, carriers, speeds in system.loads:
            speed[units] *= speeds[np.sum([up[carrier] for carrier in carriers], axis=0)]
        for units, ends, speeds in system.duties:
            speed[units] *= speeds[np.searchsorted(ends, now * SAME_TIME, side="right")]
        np.putmask(speed, ~self._up, 1)
        for size, units in self._parts.sharing:
            in_repair = self._event[units] == self._first_events[units] + MENDED
            speed[units] *= np.where(in_repair, np.minimum(1, size / in_repair.sum(axis=0)), 1)
        self._change_speeds(np.flatnonzero((speed != self._speed) & ~ending), speed, now)
        return up[system.root]

    def _change_speeds(self, cells: Array, speed: Array, now: Array) -> None:
        old, new, now = self._speed.take(cells), speed.take(cells), now[cells % now.size]
        left = np.where(old > 0, (self._end.take(cells) - now) * old, self._left.take(cells))
        self._end.put(cells, np.where(new > 0, now + left / new, math.inf))
        self._left.put(cells, left)
        self._speed.put(cells, new)

    def _serve(self, now: Array, ready: Array, pool: Pool, up: States) -> Array:
        """A spare that fails to start, and a hidden failure in one that is tried, go to repair in the next rounds."""
        unlucky = None
        if pool.fails_to_start:
            chances = self._starts_rng.random((len(pool.spares), self._size)).take(self.numbers, axis=1)
            unlucky = chances < pool.fails_to_start
        filled, tried, not_started = self._places[pool].serve(pool, up, unlucky, ready, self._round)
        if pool.fails_to_start or self._parts.has_tests:
            hidden = pool.reveals & (self._event[pool.units] == self._first_events[pool.units] + FOUND)
            self._interrupt(pool.units, not_started[pool.spare_of] | (tried[pool.spare_of] & hidden), FOUND, now)
        return filled

    def _watch(self, need: Needed, is_up: Array) -> Array:
        """A need that is unmet once all the events of an instant are over is lost for good."""
        is_due = (self._now * SAME_TIME >= need.start) & (self._now <= need.end * SAME_TIME)
        self._lost[1, need.row] = is_due & ~is_up
        return np.asarray(~self._lost[:, need.row].any(axis=0))
