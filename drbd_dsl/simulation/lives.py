"""The samples of a model without repair, each of which is one time of failure."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.confidence import Moments
from drbd_dsl.simulation.plans import CELLS, Plan
from drbd_dsl.simulation.sampling import Sampling, Stream
from drbd_dsl.simulation.trials import CLOSE, run_batch, to_float

if TYPE_CHECKING:
    from concurrent.futures import Executor

_KEPT = 1 << 22
"""How many of the earliest failure times are kept for later questions: 32 MB."""
_JOB_SAMPLES = 1 << 17
"""A job of a small model takes some milliseconds, which is well above the cost of sending it to a worker."""


class _Tally(NamedTuple):
    failures: Array
    """The finite ones."""
    counts: list[int]
    lives: Moments


def _tally(plan: Plan, times: Sequence[Fraction], stream: Stream, size: int) -> _Tally:
    failures, counts = run_batch(plan, stream, size, times)
    return _Tally(failures[failures < math.inf], counts, Moments.of(failures))


class Lives:
    """Runs the samples at once, and again for a question that the failure times which it keeps can't settle."""

    def __init__(
        self, graph: Graph, sampling: Sampling, times: Sequence[Fraction], executor: "Executor | None"
    ) -> None:
        self._plan, self._sampling = Plan(graph), sampling
        self._counts: dict[Fraction, int] = {}
        self._run(times, executor)

    def failed_by(self, time: Fraction) -> int:
        if time not in self._counts:
            mark = to_float(time)
            before, after = np.searchsorted(self._earliest, [mark * (1 - CLOSE), mark * (1 + CLOSE)], side="right")
            if before == after and mark * (1 + CLOSE) < self._horizon:
                return int(after)
            self._run([time], None)
        return self._counts[time]

    def down_at(self, time: Fraction) -> int:
        return self.failed_by(time)

    def first_failures(self) -> Moments:
        return self._lives

    def _run(self, times: Sequence[Fraction], executor: "Executor | None") -> None:
        """Count the failures by `times`, and keep the earliest failure times: all those before `_horizon`."""
        plan = self._plan
        per_job = max(1, min(_JOB_SAMPLES, CELLS // len(plan.rules)) // plan.batch)
        counts, lives = np.zeros(len(times), dtype=np.int64), Moments()
        kept, size, horizon = np.empty(min(self._sampling.n, _KEPT + 8 * per_job * plan.batch)), 0, math.inf
        for tally in self._sampling.run(partial(_tally, plan, times), plan.batch, per_job, executor):
            counts, lives = counts + np.array(tally.counts, dtype=np.int64), lives.plus(tally.lives)
            early = tally.failures[tally.failures < horizon]
            if size + early.size > kept.size:
                kept[:size].partition(_KEPT)
                size, horizon = _KEPT, min(horizon, kept[_KEPT])
            kept[size : size + early.size] = early
            size += early.size
        kept[:size].sort()
        self._earliest, self._horizon, self._lives = kept[:size], horizon, lives
        self._counts.update(zip(times, counts.tolist()))
