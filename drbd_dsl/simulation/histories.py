"""The samples of a model with repair, each of which is a history of being up and down."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.confidence import Moments
from drbd_dsl.simulation.events import Samples
from drbd_dsl.simulation.parts import FOUND, KINDS, SAME_TIME
from drbd_dsl.simulation.sampling import Sampling, Stream
from drbd_dsl.simulation.systems import System
from drbd_dsl.simulation.trials import to_float

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_EVENTS = 1_000_000
"""In one sample. A full batch of that many takes a quarter of an hour or more."""
_EVENTS_BEFORE_JUDGING = 5000
"""After so many, the pace so far shows whether `_MAX_EVENTS` will be passed."""
_MOST_PERIODS = 8
"""For no more times than this, the means up to each are taken in the first run. Each holds three floats a sample."""


class Period(NamedTuple):
    """Over the samples: the share of a period that is spent down, its failures, and those of them that are hidden."""

    share_down: Moments
    failures: Moments
    hidden_failures: Moments


class Histories:
    """Runs the samples for each question, as far as that needs. Those for `times` are run at once."""

    def __init__(
        self,
        block: Block,
        sampling: Sampling,
        times: Sequence[Fraction],
        executor: "Executor | None",
        *,
        by_shares: bool = False,
    ) -> None:
        self._system, self._sampling = System(block, by_shares=by_shares), sampling
        self._failed: dict[Fraction, int] = {}
        self._down: dict[Fraction, int] = {}
        self._periods: dict[tuple[Fraction, Fraction], Period] = {}
        self._first_failures: Moments | None = None
        if times:
            self._run(sorted(set(times)), Fraction(0), executor)

    def failed_by(self, time: Fraction) -> int:
        """How many samples have been down at some time up to this."""
        if time not in self._failed:
            self._run([time], Fraction(0), None)
        return self._failed[time]

    def down_at(self, time: Fraction) -> int:
        self.failed_by(time)
        return self._down[time]

    def period(self, start: Fraction, end: Fraction) -> Period:
        if (start, end) not in self._periods:
            self._run([end], start, None)
        return self._periods[start, end]

    def first_failures(self) -> Moments:
        if self._first_failures is None:
            found = self._sampling.run(partial(_first_failures, self._system), self._system.batch, 1, None)
            self._first_failures = reduce(Moments.plus, found)
        return self._first_failures

    def _run(self, times: Sequence[Fraction], start: Fraction, executor: "Executor | None") -> None:
        ends = [time for time in times if time > start and len(times) <= _MOST_PERIODS]
        job = partial(_tally, self._system, [*map(to_float, times)], to_float(start), [*map(to_float, ends)])
        total = reduce(_Tally.plus, self._sampling.run(job, self._system.batch, 1, executor))
        self._failed.update(zip(times, total.failed.tolist()))
        self._down.update(zip(times, total.down.tolist()))
        self._periods.update(zip([(start, end) for end in ends], total.periods))


class _Outages(NamedTuple):
    """Stretches between two events in which a sample is down."""

    numbers: Array
    starts: Array
    ends: Array
    is_failure: Array
    """Whether the sample was up before."""
    is_hidden: Array
    """Whether it starts with an event of a proof-tested part."""
    depth: Array
    """The share of the demand that is lost, if the system goes by shares. Otherwise it is true."""


class _Follower:
    """Reads the outages of a batch from its rounds. A state between two events of one instant doesn't count."""

    def __init__(self, system: System, stream: Stream, size: int) -> None:
        self.samples, self._parts, self.events = Samples(system, stream, size), system.parts, 0
        self._most_rounds = max(1, system.states_at_once // size)
        self.now = np.zeros(size)
        """How far the outages of each sample that is still followed have been read."""
        self._was_down, self._is_hidden = np.zeros((2, size), dtype=bool)

    def outages(self) -> _Outages:
        """Those of the next few rounds. There are fewer at first, as many histories are short."""
        rounds = min(self._most_rounds, 2 + self.events // 8)
        was_down, events, ends = self.samples.advance(rounds)
        starts = np.concatenate([self.now[None], ends[:-1]])
        down = _held(self._was_down, was_down, self._parts.ends_an_instant(starts, events, ends))
        hidden = np.zeros(down.shape, dtype=bool)
        if self._parts.has_tests:  # finding a failure is no event that fails the system, but follows one that did
            hidden = _held(self._is_hidden, self._parts.is_tested.take(events // KINDS), events % KINDS != FOUND)
        self.now, self._was_down, self._is_hidden, self.events = ends[-1], down[-1], hidden[-1], self.events + rounds
        at = np.flatnonzero(np.logical_and(down[1:], starts < math.inf))
        numbers = self.samples.numbers[at % self.now.size]
        return _Outages(numbers, starts.take(at), ends.take(at), down.take(at) == 0, hidden.take(at), down[1:].take(at))

    def goes_on_with(self, going: Array) -> bool:
        """Whether any sample is `going`. The others are dropped once they are enough to pay for the copying."""
        count = np.count_nonzero(going)
        if 0 < count < 0.8 * going.size:
            self.samples.keep(going)
            self.now, self._was_down, self._is_hidden = self.now[going], self._was_down[going], self._is_hidden[going]
        return bool(count)

    def require_pace(self, share_done: float, goal: str) -> None:
        if self.events > _MAX_EVENTS * min(1.0, share_done):
            raise UnsupportedError(
                f"a sample would take over {_MAX_EVENTS:,} failures, tests and repairs to {goal}; "
                "ask the simulation about a shorter time"
            )


def _held(before: Array, rows: Array, counts: Array) -> Array:
    """`before` and then the rows, in which each entry that doesn't count repeats the one above it."""
    held = np.concatenate([before[None], rows])
    for row in np.flatnonzero(~counts.all(axis=1)).tolist():
        held[row + 1] = np.where(counts[row], rows[row], held[row])
    return held


def _outages(system: System, stream: Stream, size: int, horizon: float) -> Iterator[_Outages]:
    """Until every sample has passed the horizon."""
    follower = _Follower(system, stream, size)
    while follower.goes_on_with(follower.now <= horizon * SAME_TIME):
        if follower.events >= _EVENTS_BEFORE_JUDGING:
            follower.require_pace(float(np.nanmedian(follower.now)) / (horizon or math.inf), "reach that time")
        yield follower.outages()


class _Tally(NamedTuple):
    """How many samples have failed by each of some times, and how many are down at it."""

    failed: Array
    down: Array
    periods: list[Period]

    def plus(self, other: "_Tally") -> "_Tally":
        periods = [Period(*map(Moments.plus, mine, theirs)) for mine, theirs in zip(self.periods, other.periods)]
        return _Tally(self.failed + other.failed, self.down + other.down, periods)


def _tally(system: System, times: list[float], start: float, ends: list[float], stream: Stream, size: int) -> _Tally:
    """The times are in order. A period runs from just after `start` to each of `ends`."""
    marks, first = np.array(times) * SAME_TIME, np.full(size, math.inf)
    changes, totals = np.zeros(marks.size + 1, dtype=np.int64), np.zeros((len(ends), len(Period._fields), size))
    with np.errstate(all="ignore"):
        for numbers, since, until, is_failure, is_hidden, depth in _outages(system, stream, size, times[-1]):
            np.minimum.at(first, numbers, since)
            np.add.at(changes, np.searchsorted(marks, since), 1)
            np.add.at(changes, np.searchsorted(marks, until), -1)
            for end, (downtime, failures, hidden_failures) in zip(ends, totals):
                np.add.at(downtime, numbers, (until.clip(start, end) - since.clip(start, end)) * depth)
                counts = is_failure & (since > start * SAME_TIME) & (since <= end * SAME_TIME)
                np.add.at(failures, numbers[counts], 1.0)
                np.add.at(hidden_failures, numbers[counts & is_hidden], 1.0)
    totals[:, 0] /= np.array(ends)[:, None] - start
    periods = [Period(*map(Moments.of, rows)) for rows in totals]
    return _Tally(np.searchsorted(np.sort(first), marks, side="right"), np.cumsum(changes[:-1]), periods)


def _first_failures(system: System, stream: Stream, size: int) -> Moments:
    first = np.full(size, math.inf)
    with np.errstate(all="ignore"):
        follower = _Follower(system, stream, size)
        while follower.goes_on_with((first[follower.samples.numbers] == math.inf) & (follower.now < math.inf)):
            samples = follower.samples
            if (system.needs or not follower.events) and (first[samples.numbers[samples.may_last()]] == math.inf).any():
                return Moments(greatest=math.inf)
            if follower.events >= _EVENTS_BEFORE_JUDGING:  # with none failed yet, the share may still be 3 in `size`
                follower.require_pace((np.count_nonzero(first < math.inf) + 3) / size, "fail")
            outages = follower.outages()
            np.minimum.at(first, outages.numbers, outages.starts)
    return Moments.of(first)
