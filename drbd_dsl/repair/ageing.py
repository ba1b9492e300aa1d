"""Proof-tested parts that keep their age when they pass a test.

Only a failure that a test finds renews such a part. Let uₙ be the chance that test n finds one, and pₖ the chance that
the next is then found k tests later. So uₙ = (the first life ends in the interval before n) + Σ uₙ₋ₖ·pₖ, which in the
long run is 1 over the mean number of tests from one find to the next. At a time s after test n, the part is up, in
repair or failed unseen with a chance that is a sum over k of uₙ₋ₖ times that chance at k intervals and s after a find.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.intervals import MAX_CANCELLATION, chance_within, tails_at
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, bits_for, exact_array, to_exact
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.cycles import LOG_FLOORS, Cycle
from drbd_dsl.repair.policy import Policy, Refinement
from drbd_dsl.repair.schedule import check_count, dates
from drbd_dsl.repair.tested import Tested, distinct, marks

_LONGEST_MEMORY = 20_000
"""Tests that one life may outlast. Each costs a reading of the law at every time that is asked for."""
_MOST_PRODUCTS = 20_000_000
"""In the sums for all uₙ, which take some seconds."""
_GUARD_BITS = 64
_INTERVALS_AT_ONCE = 32
"""Each takes a row of values for all the times, so this bounds the memory in use."""


class Ageing(Policy):
    """At the time of a test it gives the state just after that test.

    Args:
        first_life: The part's law.
        test: Its tests.
        horizon: The latest time at which it will be read, or None for the long run.
        refinement: Sets the age, or *memory*, past which the rest of a life is left out.
        cycle: Gives a new part's tables up to a time, for a repair that takes time.
    """

    def __init__(
        self,
        first_life: Lifetime,
        test: ProofTest,
        horizon: mpq | None,
        refinement: Refinement,
        cycle: Callable[[mpq], Cycle],
    ) -> None:
        self._first_life, self._law, self._test = first_life, as_new(first_life), test
        self._first, self._interval = mpq(test.first), mpq(test.interval)
        self._wide = Digits(bits_for(refinement.digits) + _GUARD_BITS)
        tests = None if horizon is None else max(0, int((horizon - self._first) // self._interval)) + 1
        check_count(tests or 0)
        with self._wide.active():
            self._memory, self._left_out = self._remembered(tests, refinement)
            reach = self._memory * self._interval
            self._renewing = Tested.of(first_life, test, lambda: cycle(reach), in_the_long_run=tests is None)
            self._finds = self._chances_of_finds(tests)

    def _remembered(self, tests: int | None, refinement: Refinement) -> tuple[int, Array]:
        """The intervals that a repair and a life are followed for, and a bound on the share of the time beyond."""
        ar, count = self._wide, 1
        floor = ar.number(10) ** -(refinement.digits - LOG_FLOORS[refinement.level])
        while tests is None or count < tests:
            span = count * self._interval  # if both outlast it, the repair passes `mending` or the life the rest
            mending = min(span, mpq(self._test.mttr) * math.ceil(-1.5 * float(ar.log(np.array([floor]))[0])))
            beyond = tails_at(self._law, ar, span - mending)[0] * count
            if beyond[0] <= floor and mending < span:
                return count, beyond + (floor if mending else 0)
            count += 1 + count // 8
            if count > _LONGEST_MEMORY:
                raise UnsupportedError(
                    f"a life may outlast {_LONGEST_MEMORY:,} tests that don't renew it, the most that are followed; "
                    "ask for an earlier time or fewer digits, or use simulate"
                )
        return tests, ar.full(1, 0)

    def _chances_of_finds(self, tests: int | None) -> Array:
        """uₙ for each test up to the horizon, or its one value in the long run."""
        ar, whole = self._wide, exact_array([self._interval])
        if (tests or 0) * self._memory > _MOST_PRODUCTS:
            raise UnsupportedError(f"{tests:,} tests that don't renew are too many; ask for the long run with math.inf")
        next_finds = self._failed_unseen(ar, np.arange(self._memory), whole)[:, 0]
        if tests is None:
            if (step := math.gcd(*(np.flatnonzero(next_finds) + 1).tolist())) > 1:
                raise UnsupportedError(
                    f"each life is found ended after a multiple of {step} tests, so the part never forgets its start; "
                    "give a finite time, or an mttr above 0"
                )
            return np.array([1 / (next_finds * np.arange(1, self._memory + 1).astype(object)).sum()])
        finds = ar.full(tests, 0)
        finds[0] = tails_at(self._first_life, ar, self._first)[1][0]
        for n in range(1, tests):
            earlier = finds[max(0, n - self._memory) : n][::-1]
            first_life = chance_within(self._first_life, ar, self._first + (n - 1) * self._interval, whole)
            finds[n] = first_life[0] + earlier @ next_finds[: earlier.size]
        return finds

    def _since_find(self, ar: Arithmetic, ages: Array) -> Reading:
        """Up, down, and the density of the next failure, for a grid of exact times after a find. It comes flat."""
        from_repair = self._renewing.from_repair
        return (self._law._at if from_repair is None else from_repair)(ar, ages.ravel())

    def _unmended(self, ar: Arithmetic, ages: Array) -> Array:
        return ar.exp(ar.convert(ages / exact_array([-self._test.mttr])))

    def _failed_unseen(self, ar: Arithmetic, intervals: Array, spans: Array) -> Array:
        """By whole intervals since a find, and by span: the chance that the next failure comes within that span."""
        starts = exact_array(intervals.tolist()) * self._interval
        if not self._test.mttr:
            rows = (chance_within(self._law, ar, a, spans) if a else self._law._at(ar, spans).cdf for a in starts)
            return np.stack(list(rows))
        ages = starts[:, None] + np.append(exact_array([0]), spans)
        up, down = (tail.reshape(ages.shape) for tail in self._since_find(ar, ages).tails)
        unmended = self._unmended(ar, ages)
        failed, to_come = (down - unmended) * (ages > 0), up + unmended
        is_early = failed[:, :1] < 0.5
        return np.asarray(abs(np.where(is_early, failed[:, 1:] - failed[:, :1], to_come[:, :1] - to_come[:, 1:])))

    def _tails_since_find(self, ar: Arithmetic, intervals: Array, spans: Array) -> Array:
        """The chances of being up, and of being down with no later find, each laid out as by `_failed_unseen`."""
        ages = exact_array(intervals.tolist())[:, None] * self._interval + spans
        down = self._failed_unseen(ar, intervals, spans) + (self._unmended(ar, ages) if self._test.mttr else 0)
        return np.stack([self._since_find(ar, ages).sf.reshape(ages.shape), down])

    def _density_since_find(self, ar: Arithmetic, intervals: Array, spans: Array) -> Array:
        ages = exact_array(intervals.tolist())[:, None] * self._interval + spans
        return self._since_find(ar, ages).pdf.reshape((1, *ages.shape))

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        times, is_late = to_exact(x), self._renewing.in_the_long_run
        whole = (times - self._first) // self._interval
        spans, which = distinct(times - self._first - whole * self._interval)
        tests = np.full(times.shape, self._memory) if is_late else np.maximum(whole, -1).astype(int)
        finds, left_out = ar.convert(self._finds), ar.convert(self._left_out) * (tests >= self._memory)

        def summed(since_find: Callable[[Arithmetic, Array, Array], Array]) -> Array:
            total, count = ar.full((1, times.size), 0), min(self._memory, tests.max() + 1)
            for first in range(0, count, _INTERVALS_AT_ONCE):
                intervals = np.arange(first, min(count, first + _INTERVALS_AT_ONCE))
                found, terms = tests - intervals[:, None], since_find(ar, intervals, spans)[..., which]
                terms = terms * (finds if is_late else finds[np.maximum(found, 0)])
                total = total + np.where(found >= 0, terms, ar.number(0)).sum(axis=1)
            return total

        def tails() -> tuple[Array, Array]:
            up, down = np.broadcast_to(summed(self._tails_since_find), (2, times.size))
            if not is_late:
                up, down = up + self._first_life._at(ar, times).sf, down + self._first_unseen(ar, times, tests)
            return up + left_out * (up > 0), down + left_out * (down > 0)

        def frequency() -> Array:
            found = summed(self._density_since_find)[0] + (0 if is_late else self._first_life._at(ar, times).pdf)
            return np.asarray(found + left_out * (found > 0) / ar.number(self._interval))

        return Reading(tails, frequency)

    def _first_unseen(self, ar: Arithmetic, times: Array, tests: Array) -> Array:
        """The chance that the first life has ended since the last test, which has the number in `tests`."""
        found = np.array(self._first_life._at(ar, times).cdf)
        for number in np.unique(tests[tests >= 0]).tolist():
            date, chosen = self._first + number * self._interval, tests == number
            found[chosen] = chance_within(self._first_life, ar, date, times[chosen] - date)
        return found

    @property
    def period(self) -> Fraction | None:
        return self._test.interval

    @property
    def may_end_in_a_pole(self) -> bool:
        return self._renewing.may_end_in_a_pole

    @property
    def table(self) -> str | None:
        return "a sum over the tests that a life may pass"

    def traits(self) -> Traits:
        """A difference magnifies errors, and the rounding of a sum grows with its length."""
        own = self._renewing.traits()
        growth = self._memory if self._test.mttr else math.log2(2 * self._memory)
        return own._replace(stiffness=own.stiffness * 2 + MAX_CANCELLATION * growth)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        yield from marks(self._first_life, end)
        for age in (mpq(0), *marks(self._law, self._memory * self._interval)):
            yield from dates(mpq(fraction_of(self._first + age) % self._test.interval), self._interval, start, end)

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return mpq(0) if self._renewing.in_the_long_run else None
