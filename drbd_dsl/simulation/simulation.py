"""Monte Carlo simulation, which follows the definitions and shares nothing with the engine."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
import numpy as np

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.redundancy import warn_of_equal_operands
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import KindError, PrecisionError
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, non_negative, whole
from drbd_dsl.simulation.confidence import Estimate, share, tail_of
from drbd_dsl.simulation.jobs import Progress, completed, reporter

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from drbd_dsl.simulation.trials import Plan

_KEPT = 1 << 22
_JOB_SAMPLES = 1 << 17
_JOB_CELLS = 1 << 23


def simulate(
    block: Block,
    n: int,
    *,
    seed: int,
    times: Iterable[Number] = (),
    executor: "Executor | None" = None,
    progress: Progress = None,
) -> "Simulation":
    """Draw `n` lives of the system. The result depends on the model, `n` and `seed`, and not on the executor.

    It can be asked about any time. Naming the `times` here saves a second run when over 4 million samples fail by
    then. `progress` is as for `sweep`.
    """
    from drbd_dsl.simulation.trials import Plan

    n, seed = whole(n, "the number of samples", 1, 10**13), whole(seed, "the seed", 0, 2**128 - 1)
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise KindError(f"times is {times!r:.60}; give a list of times")
    marks = [non_negative(t, "a time") for t in times]
    graph = graph_of(block, keep_networks=True)
    graph.require_lifetimes()
    graph.refuse_repair("simulate")
    warn_of_equal_operands(block)
    return Simulation(Plan(graph), n, seed, marks, executor, progress)


class _Tally(NamedTuple):
    """What a job found. The sums are exact, so the order in which jobs end doesn't matter."""

    failures: Array
    counts: Array
    total: Fraction
    squares: Fraction
    longest: float


def _run_job(plan: "Plan", seed: int, start: int, stop: int, times: list[Fraction]) -> _Tally:
    from drbd_dsl.simulation.trials import run_batch

    found, counts, total, squares = [], np.zeros(len(times), dtype=np.int64), Fraction(0), Fraction(0)
    for first in range(start, stop, plan.batch):
        words = (seed >> 96, *(seed >> shift & 0xFFFFFFFF for shift in (64, 32, 0)), first // plan.batch)
        failures, counted = run_batch(plan, words, min(plan.batch, stop - first), times)
        found.append(failures)
        counts += np.array(counted, dtype=np.int64)
        if 0 < failures.max() < math.inf:
            unit = math.ldexp(1, math.frexp(failures.max())[1])  # so that squares don't overflow
            scaled = failures / unit
            mean = Fraction(np.mean(scaled - scaled[0])) + Fraction(scaled[0])
            total += Fraction(unit) * failures.size * mean
            squares += Fraction(unit) ** 2 * failures.size * (Fraction(np.var(scaled - scaled[0])) + mean**2)
    failures = np.concatenate(found)
    return _Tally(failures[failures < math.inf], counts, total, squares, float(failures.max()))


class Simulation:
    """The outcome of `simulate`. Every question is answered from the same `n` samples."""

    def __init__(
        self, plan: "Plan", n: int, seed: int, times: list[Fraction], executor: "Executor | None", progress: Progress
    ) -> None:
        self.n, self.seed = n, seed
        self._plan, self._progress = plan, progress
        self._counts: dict[Fraction, int] = {}
        self._run(times, executor)

    def __repr__(self) -> str:
        return f"<Simulation of {self.n:,} samples, seed {self.seed}>"

    def failures(self, t: Number) -> int:
        """How many samples have failed by time `t`, inclusive."""
        from drbd_dsl.simulation.trials import CLOSE, to_float

        time = non_negative(t, "the time")
        if time not in self._counts:
            mark = to_float(time)
            before, after = np.searchsorted(self._earliest, [mark * (1 - CLOSE), mark * (1 + CLOSE)], side="right")
            if before == after and mark * (1 + CLOSE) < self._horizon:
                return int(after)
            self._run([time], None)  # the floats that were kept can't tell
        return self._counts[time]

    def unreliability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share that has failed by `t`. The interval holds with at least this confidence, at zero failures too."""
        tail = tail_of(confidence)
        return share(self.failures(t), self.n, tail)

    def reliability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share that still works after `t`, with an interval as for `unreliability`."""
        tail = tail_of(confidence)
        return share(self.n - self.failures(t), self.n, tail)

    def mttf(self, *, confidence: Number = 0.95) -> Estimate:
        """The mean life, which is infinite if a sample never fails.

        The interval is the normal approximation: too narrow for heavy tails, and blind to what no sample has met.
        """
        from statistics import NormalDist

        deviations = -NormalDist().inv_cdf(tail_of(confidence))
        if self._longest == math.inf:
            return Estimate(math.inf, math.inf, math.inf)
        if self._longest and not 1e-280 < self._longest < 1e300:
            raise PrecisionError("the simulated lives are beyond the range of floats, so their mean can't be given")
        mean = self._total / self.n
        if self.n == 1:
            return Estimate(float(mean), 0.0, math.inf)
        variance = (self._squares / self.n - mean**2) / (self.n - 1)
        reach = deviations * float(gmpy2.sqrt(gmpy2.mpfr(variance)))
        return Estimate(float(mean), max(0.0, float(mean) - reach), float(mean) + reach)

    def _run(self, times: list[Fraction], executor: "Executor | None") -> None:
        """Count the failures by `times`, and keep the earliest failure times: all those before `_horizon`."""
        plan, n = self._plan, self.n
        step = plan.batch * max(1, min(_JOB_SAMPLES, _JOB_CELLS // len(plan.rules)) // plan.batch)
        jobs = (partial(_run_job, plan, self.seed, at, min(n, at + step), times) for at in range(0, n, step))
        report = reporter(self._progress, "samples", n)
        counts, total, squares, longest = np.zeros(len(times), dtype=np.int64), Fraction(0), Fraction(0), 0.0
        kept, size, horizon, done = np.empty(min(n, _KEPT + 8 * step)), 0, math.inf, 0
        for index, tally in completed(jobs, executor):
            counts, total, squares = counts + tally.counts, total + tally.total, squares + tally.squares
            longest = max(longest, tally.longest)
            early = tally.failures[tally.failures < horizon]
            if size + early.size > kept.size:
                kept[:size].partition(_KEPT)
                size, horizon = _KEPT, min(horizon, kept[_KEPT])
            kept[size : size + early.size] = early
            size += early.size
            report(done := done + min(step, n - index * step))
        kept[:size].sort()
        self._earliest, self._horizon = kept[:size], horizon
        self._total, self._squares, self._longest = total, squares, longest
        self._counts.update(zip(times, counts.tolist()))
