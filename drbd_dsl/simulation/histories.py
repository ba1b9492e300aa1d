"""The samples of a model with repair, each of which is a history of being up and down."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.confidence import Moments
from drbd_dsl.simulation.events import SAME_TIME, Samples, System
from drbd_dsl.simulation.sampling import Sampling, Stream
from drbd_dsl.simulation.trials import to_float

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_EVENTS = 1_000_000
"""In one sample. A full batch of that many takes a quarter of an hour or more."""
_EVENTS_BEFORE_JUDGING = 5000
"""After so many, the pace so far shows whether `_MAX_EVENTS` will be passed."""


class Histories:
    """Runs the samples for each question, as far as that needs. Those for `times` are run at once."""

    def __init__(
        self, graph: Graph, sampling: Sampling, times: Sequence[Fraction], executor: "Executor | None"
    ) -> None:
        self._system, self._sampling = System(graph), sampling
        self._failed: dict[Fraction, int] = {}
        self._down: dict[Fraction, int] = {}
        self._first_failures: Moments | None = None
        self._count(times, executor)

    def failed_by(self, time: Fraction) -> int:
        """How many samples have been down at some time up to this."""
        self._count([time], None)
        return self._failed[time]

    def down_at(self, time: Fraction) -> int:
        self._count([time], None)
        return self._down[time]

    def first_failures(self) -> Moments:
        if self._first_failures is None:
            found = self._sampling.run(partial(_first_failures, self._system), self._system.batch, 1, None)
            self._first_failures = reduce(Moments.plus, found)
        return self._first_failures

    def shares_down(self, start: Fraction, end: Fraction) -> Moments:
        """Of the share of the time from `start` to `end` for which each sample is down."""
        job = partial(_shares_down, self._system, to_float(start), to_float(end))
        return reduce(Moments.plus, self._sampling.run(job, self._system.batch, 1, None))

    def _count(self, times: Sequence[Fraction], executor: "Executor | None") -> None:
        if new := sorted(set(times) - self._down.keys()):
            job = partial(_counts, self._system, np.array([to_float(time) for time in new]))
            failed = down = np.zeros(len(new), dtype=np.int64)
            for counts in self._sampling.run(job, self._system.batch, 1, executor):
                failed, down = failed + counts.failed, down + counts.down
            self._failed.update(zip(new, failed.tolist()))
            self._down.update(zip(new, down.tolist()))


class _Outages(NamedTuple):
    """In one round, the samples that are down, and from when to when."""

    numbers: Array
    starts: Array
    ends: Array

    @staticmethod
    def of(samples: Samples) -> "_Outages":
        """A state between two events of one instant is no outage."""
        down = samples.is_down & (samples.until > samples.now * SAME_TIME)
        return _Outages(samples.numbers[down], samples.now[down], samples.until[down])


def _outages(system: System, stream: Stream, size: int, horizon: float) -> Iterator[_Outages]:
    """Round by round, until every sample has passed the horizon."""
    samples = Samples(system, stream, size)
    for events in count():
        yield _Outages.of(samples)
        going = samples.until <= horizon * SAME_TIME
        if not going.any():
            return
        if _is_time_to_judge(events):
            _require_pace(events, float(np.median(samples.until)) / (horizon or math.inf), "reach that time")
        samples.advance(going)


class _Counts(NamedTuple):
    failed: Array
    down: Array


def _counts(system: System, times: Array, stream: Stream, size: int) -> _Counts:
    """How many samples have failed by each of these times, which are in order, and how many are down at it."""
    marks, first, changes = times * SAME_TIME, np.full(size, math.inf), np.zeros(times.size + 1, dtype=np.int64)
    with np.errstate(all="ignore"):
        for numbers, starts, ends in _outages(system, stream, size, times[-1]):
            first[numbers] = np.minimum(first[numbers], starts)
            np.add.at(changes, np.searchsorted(marks, starts), 1)
            np.add.at(changes, np.searchsorted(marks, ends), -1)
    return _Counts(np.searchsorted(np.sort(first), marks, side="right"), np.cumsum(changes[:-1]))


def _shares_down(system: System, start: float, end: float, stream: Stream, size: int) -> Moments:
    totals = np.zeros(size)
    with np.errstate(all="ignore"):
        for numbers, starts, ends in _outages(system, stream, size, end):
            totals[numbers] += ends.clip(start, end) - starts.clip(start, end)
    return Moments.of(totals / (end - start))


def _first_failures(system: System, stream: Stream, size: int) -> Moments:
    first = np.full(size, math.inf)
    with np.errstate(all="ignore"):
        samples = Samples(system, stream, size)
        if samples.may_last().any():
            return Moments.of(first)
        for events in count():
            outages = _Outages.of(samples)
            first[outages.numbers] = outages.starts
            going = (first[samples.numbers] == math.inf) & (samples.until < math.inf)
            if not going.any():
                break
            if _is_time_to_judge(events):  # with none failed yet, the share may still be 3 in `size`
                _require_pace(events, (size - int(going.sum()) + 3) / size, "fail")
            samples.advance(going)
    return Moments.of(first)


def _is_time_to_judge(events: int) -> bool:
    return events > 0 and events % _EVENTS_BEFORE_JUDGING == 0


def _require_pace(events: int, share_done: float, goal: str) -> None:
    if events > _MAX_EVENTS * min(1.0, share_done):
        raise UnsupportedError(
            f"a sample would take over {_MAX_EVENTS:,} failures, tests and repairs to {goal}; "
            "ask the simulation about a shorter time"
        )
