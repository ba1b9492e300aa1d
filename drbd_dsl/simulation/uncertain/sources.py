"""The chances of parts and of small chains, in doubles, for a batch of draws. A NaN is a draw that they can't serve."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.algebra.terms import Component
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import ProofTest, beyond_rates
from drbd_dsl.markov import batches
from drbd_dsl.markov.batch_jumps import Moves, jumps
from drbd_dsl.measures.probes import ChainOfFormulas
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.expression import Expression

_FOR_EVER = 1e300
"""The age of a part in the long run. Infinity itself would give NaN at a rate of 0."""
MAX_DENSE_STATES = 120
"""Past this, a chain's dense matrices cost more for each draw than the engine's sparse steps."""
_MAX_TICKS, _TICKS_PER_STATE = 4000, 100
"""Of a chain that is followed jump by jump. Past the second, dense matrices are quicker."""

Numbers: TypeAlias = Callable[[Fraction], Array]
"""Gives a number of the model for each draw of the batch."""


class Moment(NamedTuple):
    """A time, as an exact start and what has passed since, during which there is no test."""

    start: Fraction
    since: float = 0.0
    in_the_long_run: bool = False
    """Then the time only places the tests."""

    @property
    def age(self) -> float:
        return _FOR_EVER if self.in_the_long_run else float(self.start) + self.since


class Chances(NamedTuple):
    """Those of each outcome, and a way to the frequency of each change of outcome."""

    of: Mapping[int, Array]
    changes: Callable[[], Mapping[tuple[int, int], Array]]


Reader: TypeAlias = Callable[[Moment], Chances]


def two_way(works: Array, fails: Array, frequency: Callable[[], Array]) -> Chances:
    return Chances({WORKS: works, FAILS: fails}, lambda: {(WORKS, FAILS): frequency()})


def has_a_formula(part: Component) -> bool:
    law, repair = part.lifetime, part.repair
    if repair is not None:
        dates = (repair.first, repair.interval) if isinstance(repair, ProofTest) else ()
        is_plain = not beyond_rates(repair) and not any(isinstance(date, Expression) for date in dates)
        return type(law) is Exponential and is_plain
    if type(law) is Adjusted and not law.offset:
        law = law.law
    elif type(law) is Bernoulli:
        return True
    return type(law.law if type(law) is ScaledHazard else law) in (Exponential, Weibull)


def reader_of(part: Component, numbers: Numbers) -> Reader:
    """For a part that `has_a_formula`."""
    law, repair = part.lifetime, part.repair
    assert law is not None
    if isinstance(law, Bernoulli):
        return lambda _: two_way(numbers(1 - law.p), numbers(law.p), lambda: 0 * numbers(law.p))
    if repair is None:
        return lambda moment: _life(law, numbers, moment.age)
    assert isinstance(law, Exponential)
    rate, mttr = numbers(law.rate), numbers(repair.mttr or Fraction(0))
    tails = _tested(repair, rate, mttr) if isinstance(repair, ProofTest) else partial(_repaired, rate, mttr)

    def read(moment: Moment) -> Chances:
        works, fails = tails(moment)
        return two_way(works, fails, lambda: works * rate)

    return read


def _repaired(rate: Array, mttr: Array, moment: Moment) -> tuple[Array, Array]:
    load, exponent = rate * mttr, -(rate + 1 / mttr) * moment.age
    return (1 + load * np.exp(exponent)) / (1 + load), -load * np.expm1(exponent) / (1 + load)


def _life(law: Lifetime, numbers: Numbers, age: float) -> Chances:
    if isinstance(law, Adjusted):
        inner, share = _life(law.law, numbers, age), numbers(1 - law.dead - law.immortal)
        share = np.where(share > 0, share, np.nan)
        works, fails = inner.of[WORKS] * share + numbers(law.immortal), inner.of[FAILS] * share + numbers(law.dead)
        return two_way(works, fails, lambda: inner.changes()[WORKS, FAILS] * share)
    factor, law = (numbers(law.factor), law.law) if isinstance(law, ScaledHazard) else (None, law)
    if isinstance(law, Exponential):
        hazard = numbers(law.rate) if factor is None else numbers(law.rate) * factor
        exponent = hazard * -age
    else:
        assert isinstance(law, Weibull)
        shape = numbers(law.shape)
        exponent = (age / numbers(law.scale)) ** shape * (-1 if factor is None else -factor)
        hazard = np.minimum(-exponent, _FOR_EVER) / age * shape
    works = np.exp(exponent)
    return two_way(works, -np.expm1(exponent), lambda: works * hazard)


def _tested(test: ProofTest, rate: Array, mttr: Array) -> Callable[[Moment], tuple[Array, Array]]:
    """A time x after a test that sent it to repair with the chance r, it is up with (1 − r)·exp(−λx) + r·back(x).

    So from test to test r goes to 1 − exp(−λT) + r·(exp(−λT) − back(T)), and approaches its limit geometrically.
    """

    def back(time: float) -> Array:
        """The chance that a part in repair is up after this time: μ·(exp(−λx) − exp(−μx))/(μ − λ)."""
        gap = np.maximum(abs(1 / mttr - rate) * time, 1 / _FOR_EVER)
        mended = time / mttr * np.exp(-np.minimum(rate, 1 / mttr) * time) * -np.expm1(-gap) / gap
        return np.where(mttr > 0, mended, np.exp(-rate * time))

    failing, returning = -np.expm1(-rate * float(test.interval)), back(float(test.interval))
    limit = failing / (failing + returning)

    @lru_cache(maxsize=1)
    def in_repair(later_tests: int) -> Array:
        return np.asarray(
            limit - (np.expm1(-rate * float(test.first)) + limit) * (1 - failing - returning) ** later_tests
        )

    def tails(moment: Moment) -> tuple[Array, Array]:
        later_tests, phase = divmod(moment.start - test.first, test.interval)
        is_untested = later_tests < 0 and not moment.in_the_long_run
        time = moment.age if is_untested else float(phase) + moment.since
        survives, fails = np.exp(-rate * time), -np.expm1(-rate * time)
        if is_untested or not test.mttr:
            return survives, fails
        found, up_again = limit if moment.in_the_long_run else in_repair(later_tests), back(time)
        return (1 - found) * survives + found * up_again, (1 - found) * fails + found * (1 - up_again)

    return tails


class VaryingChain(NamedTuple):
    """A `ChainOfFormulas` in arrays."""

    products: list[Fraction]
    multiples: Array
    """By product and move."""
    sources: Array
    """Of each move, or −1 for a start."""
    targets: Array
    labels: Array
    closed_class: list[int] | None
    """Where it ends up, if that is certain."""

    @staticmethod
    def of(formulas: ChainOfFormulas) -> "VaryingChain":
        chain, moves, products, multiples = formulas
        closed = chain.closed_classes[0] if len(chain.closed_classes) == 1 else None
        sources, targets = np.array(moves).T
        return VaryingChain(
            products, np.array(multiples, dtype=float), sources, targets, np.array(chain.labels), closed
        )

    @property
    def most_ticks(self) -> int:
        return min(_MAX_TICKS, _TICKS_PER_STATE * self.labels.size)

    def floats(self, is_over_a_period: bool) -> int:
        """About how many it holds for each draw."""
        dense = self.labels.size**2 if self.labels.size <= MAX_DENSE_STATES else 0
        return dense + is_over_a_period * (8 * self.sources.size + self.most_ticks * np.unique(self.labels).size)

    def _values(self, numbers: Numbers) -> Array:
        """By draw and move."""
        products = np.stack([numbers(each) for each in self.products], axis=1)
        return np.asarray(np.maximum(products @ self.multiples, 0))

    def bound(self, numbers: Numbers) -> tuple[Array, Array]:
        """Its rates and its start, for `markov/batches.py`."""
        values = self._values(numbers)
        table = np.zeros((len(values), self.labels.size + 1, self.labels.size))
        table[:, self.sources, self.targets] = values
        return table[:, :-1], table[:, -1]

    def reader_up_to(self, horizon: float, numbers: Numbers, needs_frequency: bool) -> Reader:
        """For many times up to a horizon."""
        values, is_move, outcomes = self._values(numbers).T, self.sources >= 0, np.unique(self.labels).tolist()
        moves = Moves(self.sources[is_move], self.targets[is_move], values[is_move])
        starts = np.zeros((self.labels.size, values.shape[1]))
        starts[self.targets[~is_move]] = values[~is_move]
        before, after = self.labels[moves.sources], self.labels[moves.targets]
        changes = sorted({(a, b) for a, b in zip(before.tolist(), after.tolist()) if a != b and needs_frequency})
        of_moves = np.array([(before == a) & (after == b) for a, b in changes]).reshape(len(changes), before.size)
        of_states = np.equal.outer(outcomes, self.labels).astype(float)
        run = jumps(moves, starts, of_states, of_moves, horizon, self.most_ticks)
        if run is None and self.labels.size <= MAX_DENSE_STATES:
            return self.reader(numbers)

        def read(moment: Moment) -> Chances:
            found = run.at(moment.age) if run else np.full((len(outcomes) + len(changes), values.shape[1]), math.nan)
            return Chances(dict(zip(outcomes, found)), lambda: dict(zip(changes, found[len(outcomes) :])))

        return read

    def reader(self, numbers: Numbers) -> Reader:
        """For any time, and the long run, by dense matrices."""
        (rates, starts), outcomes = self.bound(numbers), sorted(set(self.labels.tolist()))
        has = np.equal.outer(self.labels, outcomes).astype(float)
        latest: dict[float, Array] = {}

        @cache
        def limit() -> Array:
            closed, chances = self.closed_class, np.zeros_like(starts)
            if closed is None:
                return chances * math.nan
            chances[:, closed] = batches.stationary(rates[:, closed][:, :, closed])
            return chances

        @lru_cache(maxsize=1)
        def at_start(start: Fraction) -> Array:
            return batches.after(starts, batches.transitions(rates, float(start)))

        def at_time(moment: Moment) -> Array:
            halfway = latest.get((since := moment.since) / 2)
            latest.clear()
            latest[since] = batches.transitions(rates, since) if halfway is None else batches.doubled(halfway)
            return batches.after(at_start(moment.start), latest[since])

        def read(moment: Moment) -> Chances:
            chances = limit() if moment.in_the_long_run else at_time(moment)

            def changes() -> dict[tuple[int, int], Array]:
                flows = has.T @ (chances[:, :, None] * rates) @ has
                pairs = ((i, j) for i in range(len(outcomes)) for j in range(len(outcomes)) if i != j)
                return {(outcomes[i], outcomes[j]): flows[:, i, j] for i, j in pairs}

            return Chances(dict(zip(outcomes, (chances @ has).T)), changes)

        return read
