"""`simulate`, and the questions that its samples answer."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from drbd_dsl.algebra.flows import as_meets
from drbd_dsl.algebra.graph import Graph, graph_of
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.slips import warn_of_slips
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import KindError, ModelError, PrecisionError
from drbd_dsl.lifetimes.maintenance import check_crews
from drbd_dsl.numerics.exact import Number, non_negative, text, whole
from drbd_dsl.simulation.confidence import Estimate, share, tail_of
from drbd_dsl.simulation.jobs import Progress
from drbd_dsl.simulation.sampling import Sampling

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from drbd_dsl.simulation.histories import Period


def simulate(
    block: Block,
    n: int | float,
    *,
    seed: int,
    times: Iterable[Number] = (),
    executor: "Executor | None" = None,
    progress: Progress = None,
) -> "Simulation":
    """Draw lives of the system, or with repair its histories of failures, tests and repairs. It takes any laws.

    Args:
        block: The model.
        n: How many samples, as a whole number such as 100_000 or 1e5.
        seed: The result depends on the model, `n` and this, and not on the executor.
        times: Times that will be asked about. Any can be, but another may need the samples to be run again, without
            the executor: always with repair, and otherwise if over 4 million samples fail by then.
        executor: Any `concurrent.futures.Executor`. Without one the samples run in this thread.
        progress: As for `sweep`.

    Returns:
        A `Simulation`, which gives estimates with confidence intervals.

    Raises:
        ModelError: If a part has no lifetime, or `n` or `seed` is no whole number.
        UnsupportedError: If a repaired part stands where repair has no meaning, as in an order of failures, or a
            sample would take over a million events to reach the times.

    Example:
        >>> pump = Component("pump", Weibull(shape=2, scale=1000), repair=Repair(mttr=100))
        >>> run = simulate(pump, 1e4, seed=1, times=[2000])
        >>> round(run.availability(2000).value, 1), round(run.reliability(2000).value, 1)
        (0.9, 0.0)
    """
    sampling = Sampling(whole(n, "the number of samples", 1, 10**13), whole(seed, "the seed", 0, 2**128 - 1), progress)
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise KindError(f"times is {times!r:.60}; give a list of times")
    marks = [non_negative(t, "a time") for t in times]
    graph = graph_of(block, keep_networks=True)
    graph.require_lifetimes()
    check_crews((name, part.repair) for name, part in graph.parts.items())
    warn_of_slips(block, graph)
    return Simulation(at_values(block), graph, sampling, marks, executor)


class Simulation:
    """The outcome of `simulate`. Every question is answered from the same `n` samples.

    With repair, `failures`, `reliability`, `unreliability` and `mttf` speak of the system's first failure.

    Attributes:
        n: The number of samples.
        seed: Their seed.

    Example:
        >>> run = simulate(Component("pump", Exponential("1e-3")), 10_000, seed=1)
        >>> run
        <Simulation of 10,000 samples, seed 1>
        >>> round(run.mttf().value, -2)
        1000.0
    """

    def __init__(
        self, block: Block, graph: Graph, sampling: Sampling, times: Sequence[Fraction], executor: "Executor | None"
    ) -> None:
        from drbd_dsl.simulation.histories import Histories
        from drbd_dsl.simulation.lives import Lives

        self.n, self.seed = sampling.n, sampling.seed
        self._block, self._sampling = block, sampling
        self._samples = (
            Histories(block, sampling, times, executor) if graph.repaired else Lives(graph, sampling, times, executor)
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled the graph, and read a model with repair in another way. What they counted stays."""
        from drbd_dsl.simulation.histories import Histories

        graph = state.pop("_graph", None)
        vars(self).update(state)
        if isinstance(graph, Graph):
            self._block = graph.terms[graph.root]
            if isinstance(old := self._samples, Histories):
                self._samples = new = Histories(self._block, self._sampling, (), None)
                new._failed, new._down, new._first_failures = old._failed, old._down, old._first_failures

    def __repr__(self) -> str:
        return f"<Simulation of {self.n:,} samples, seed {self.seed}>"

    def failures(self, t: Number) -> int:
        """How many samples have failed by a time.

        Args:
            t: The time. A failure at that very time counts.

        Returns:
            A count from 0 to `n`.

        Raises:
            ModelError: If t is negative.

        Example:
            >>> simulate(Component("seal", Fixed(10)), 100, seed=1).failures(10)
            100
        """
        return self._samples.failed_by(non_negative(t, "the time"))

    def unreliability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share of the samples that has failed by a time.

        Args:
            t: The time.
            confidence: The Clopper–Pearson interval holds with at least this chance, at zero failures too.

        Returns:
            The share and its interval.

        Raises:
            ModelError: If t is negative, or `confidence` is not between 0 and 1.

        Example:
            >>> round(simulate(Component("seal", Fixed(10)), 100, seed=1).unreliability(5).high, 4)
            0.0362
        """
        tail = tail_of(confidence)
        return share(self.failures(t), self.n, tail)

    def reliability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share of the samples that has not failed by a time.

        Args:
            t: The time.
            confidence: As for `unreliability`.

        Returns:
            The share and its interval.

        Raises:
            ModelError: If t is negative, or `confidence` is not between 0 and 1.

        Example:
            >>> round(simulate(Component("pump", Exponential(1)), 1e5, seed=1).reliability(1).value, 2)
            0.37
        """
        tail = tail_of(confidence)
        return share(self.n - self.failures(t), self.n, tail)

    def unavailability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share of the samples that is down at a time. Without repair it is the unreliability.

        Args:
            t: The time, which is finite.
            confidence: As for `unreliability`.

        Returns:
            The share and its interval.

        Raises:
            ModelError: If t is negative, or `confidence` is not between 0 and 1.
            UnsupportedError: If a sample would take over a million events to reach t.

        Example:
            >>> pump = Component("pump", Exponential(1), repair=Repair(mttr=1))
            >>> round(simulate(pump, 1e4, seed=1).unavailability(10).value, 1)
            0.5
        """
        tail = tail_of(confidence)
        return share(self._samples.down_at(non_negative(t, "the time")), self.n, tail)

    def availability(self, t: Number, *, confidence: Number = 0.95) -> Estimate:
        """The share of the samples that is up at a time. Without repair it is the reliability.

        Args:
            t: The time, which is finite.
            confidence: As for `unreliability`.

        Returns:
            The share and its interval.

        Raises:
            ModelError: If t is negative, or `confidence` is not between 0 and 1.
            UnsupportedError: If a sample would take over a million events to reach t.

        Example:
            >>> valve = Component("valve", Exponential(1), repair=ProofTest(interval=2))
            >>> simulate(valve, 100, seed=1).availability(4).value
            1.0
        """
        tail = tail_of(confidence)
        return share(self.n - self._samples.down_at(non_negative(t, "the time")), self.n, tail)

    def mean_unavailability(self, t: Number, *, start: Number = 0, confidence: Number = 0.95) -> Estimate:
        """The mean share of the time from `start` to t for which the samples are down.

        Args:
            t: The end of the period, which is finite.
            start: Its beginning.
            confidence: For an approximate interval, which allows for skew and for one more of the worst sample. If
                fewer than ten samples are ever down, it allows for one that is down throughout.

        Returns:
            The mean and its interval.

        Raises:
            ModelError: If `start` is after t, or `confidence` is not between 0 and 1.
            UnsupportedError: If a sample would take over a million events to reach t.

        Example:
            >>> seal = Component("seal", Fixed(3), repair=ProofTest(interval=4))
            >>> simulate(seal, 100, seed=1).mean_unavailability(8).value
            0.25
        """
        tail, (begin, end) = tail_of(confidence), _span(start, t)
        if begin == end:
            return self.unavailability(end, confidence=confidence)
        found = self._period(begin, end).share_down.sparse_mean(self.n, tail)
        return found._replace(high=min(found.high, 1.0))

    def mean_failure_frequency(
        self, t: Number, *, start: Number = 0, hidden_only: bool = False, confidence: Number = 0.95
    ) -> Estimate:
        """The mean number of times that the system goes from up to down after `start` and up to t, per unit of time.

        Args:
            t: The end of the period, which is finite.
            start: Its beginning, before t.
            hidden_only: Whether to count only the failures whose last event is that of a proof-tested part.
            confidence: For an approximate interval, which allows for skew and for one more of the worst sample.

        Returns:
            The frequency and its interval.

        Raises:
            ModelError: If `start` is not before t, or `confidence` is not between 0 and 1.
            UnsupportedError: If a sample would take over a million events to reach t.

        Example:
            >>> seal = Component("seal", Fixed(3), repair=Repair(time=Fixed(1)))
            >>> simulate(seal, 100, seed=1).mean_failure_frequency(40).value
            0.25
        """
        tail, (begin, end) = tail_of(confidence), _span(start, t)
        if begin == end:
            raise ModelError(f"start and the time are both {text(end)}; failures can only be counted over a period")
        period = self._period(begin, end)
        counts = (period.hidden_failures if hidden_only else period.failures).sparse_mean(self.n, tail)
        return Estimate(*(float(Fraction(count) / (end - begin)) if count else 0.0 for count in counts))

    def production_availability(self, t: Number, *, start: Number = 0, confidence: Number = 0.95) -> Estimate:
        """For a simulation of `meets(flow, demand)`, the mean of min(flow, demand) / demand from `start` to t.

        Args:
            t: The end of the period, which is finite.
            start: Its beginning, before t.
            confidence: As for `mean_unavailability`.

        Returns:
            The mean and its interval.

        Raises:
            ModelError: If the model is no `meets`, `start` is not before t, or `confidence` is not between 0 and 1.
            UnsupportedError: If a sample would take over a million events to reach t.

        Example:
            >>> plant = rated(Component("seal", Fixed(5)), 60) + rated(NEVER, 50)
            >>> simulate(meets(plant, 100), 100, seed=1).production_availability(10).value
            0.75
        """
        from drbd_dsl.simulation.histories import Histories

        tail, (begin, end) = tail_of(confidence), _span(start, t)
        if begin == end:
            raise ModelError(f"start and the time are both {text(end)}; production is only simulated over a period")
        histories = Histories(as_meets(self._block), self._sampling, (), None, by_shares=True)
        lost = histories.period(begin, end).share_down.sparse_mean(self.n, tail)
        return Estimate(1 - lost.value, max(0.0, 1 - lost.high), 1 - lost.low)

    def _period(self, start: Fraction, end: Fraction) -> "Period":
        from drbd_dsl.simulation.histories import Histories

        if isinstance(self._samples, Histories):
            return self._samples.period(start, end)
        return Histories(self._block, self._sampling, (), None).period(start, end)

    def mttf(self, *, confidence: Number = 0.95) -> Estimate:
        """The mean time to failure, which is infinite if a sample never fails.

        Args:
            confidence: For an interval by the normal approximation, which is too narrow for heavy tails, and blind to
                what no sample has met.

        Returns:
            The mean and its interval.

        Raises:
            PrecisionError: If the lives are beyond the range of floats.
            UnsupportedError: If under repair a sample would take over a million events to fail.

        Example:
            >>> simulate(Component("seal", Fixed(10)), 100, seed=1).mttf()
            Estimate(value=10.0, low=10.0, high=10.0)
        """
        tail, lives = tail_of(confidence), self._samples.first_failures()
        if lives.greatest == math.inf:
            return Estimate(math.inf, math.inf, math.inf)
        if lives.greatest and not 1e-280 < lives.greatest < 1e300:
            raise PrecisionError("the simulated lives are beyond the range of floats, so their mean can't be given")
        return lives.mean(self.n, tail)


def _span(start: Number, t: Number) -> tuple[Fraction, Fraction]:
    begin, end = non_negative(start, "start"), non_negative(t, "the time")
    if begin > end:
        raise ModelError(f"start is {text(begin)}, after the time {text(end)}; swap them")
    return begin, end
