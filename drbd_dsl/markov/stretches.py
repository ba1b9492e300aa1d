"""A chain that runs for a stretch of time, jumps on a set date, and runs on.

Once every kind of jump has begun, the dates repeat with a common period. One period is then a matrix, whose powers
reach any time in few products, and whose fixed point is the long run.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.long_run import GUARD_BITS, long_run
from drbd_dsl.markov.squaring import MAX_SECONDS, Powers, Squaring, squaring_seconds
from drbd_dsl.markov.steps import Step, Sums, step_rate
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, to_exact
from drbd_dsl.numerics.periods import common_period, first_and_last

MAX_DATES = 20_000
"""Before the dates repeat. Each takes a few products of a matrix."""
_FEW_PERIODS = 16
"""Up to this many periods are followed date by date, which is quicker than to build the matrix of one."""
_ROUNDINGS, _ROUNDINGS_PER_DATE = 256, 4


class Jump(NamedTuple):
    """On the dates `first`, `first + interval` and so on, each state goes to others with these chances, or stays."""

    first: mpq
    interval: mpq | None
    """None if it comes only once."""
    moves: Sequence[Mapping[int, mpq]]
    last: mpq | None = None
    """Its last date, if it doesn't go on for ever."""

    def dates(self, start: mpq, end: mpq) -> list[mpq]:
        """Those from `start` to `end`."""
        if self.interval is None:
            return [self.first] if start <= self.first <= end else []
        end = end if self.last is None else min(end, self.last)
        low, high = first_and_last(self.first, self.interval, start, end)
        if high - low > MAX_DATES:
            raise TooLarge(f"have over {MAX_DATES:,} dates to follow; take intervals that are multiples of each other")
        return [self.first + self.interval * number for number in range(low, high + 1)]

    def falls_on(self, date: mpq) -> bool:
        return bool(self.dates(date, date))


class Stretches:
    """A chain with its jumps. Those of one date come in the order given, and at that date they have been made."""

    def __init__(self, chain: Chain, jumps: Sequence[Jump]) -> None:
        self.chain, self.jumps = chain, jumps
        self.regular_from = max(jump.last or jump.first for jump in jumps)
        """The date after which the jumps repeat themselves."""
        self.period = common_period(jump.interval for jump in jumps if jump.interval and jump.last is None)
        self._passes: dict[Arithmetic, _Pass] = {}

    def dates(self, start: mpq, end: mpq) -> list[mpq]:
        """Those of any jump from `start` to `end`, in order."""
        return sorted({date for jump in self.jumps for date in jump.dates(start, end)})

    def up_to(self, horizon: mpq) -> "Stretches":
        """The same until then. If that is within one period, the rest of the period is spared: it may be vast."""
        if self.period is None or self.period <= horizon:
            return self
        ended = [jump._replace(last=max([jump.first, *jump.dates(mpq(0), horizon)])) for jump in self.jumps]
        return Stretches(self.chain, ended)

    @cached_property
    def first_dates(self) -> list[mpq]:
        """Time 0, and the dates up to the end of the first regular period."""
        return sorted({mpq(0), *self.dates(mpq(0), self.regular_from + (self.period or 0))})

    def roundings(self, horizon: mpq) -> float:
        """About how many rounding errors a chance gathers, at a time up to `horizon`."""
        per_period = len(self.first_dates)
        periods = min(_FEW_PERIODS, int(horizon // self.period)) if self.period else 0
        return _ROUNDINGS + _ROUNDINGS_PER_DATE * per_period * (1 + periods)

    def at(self, ar: Arithmetic, times: Array, readouts: Sequence[Readout], *, in_the_long_run: bool = False) -> Array:
        """A row for each time, with a column for each readout. In the long run, a time is a place in the period."""
        found = ar.full((times.size, len(readouts)), 0)
        by_date: dict[tuple[int | None, int], list[tuple[int, mpq]]] = {}
        for row, time in enumerate(to_exact(times) if readouts else ()):
            periods = 0
            if self.period and (in_the_long_run or time > self.regular_from):
                periods = int((time - self.regular_from) // self.period)
                time -= periods * self.period
            index = bisect_right(self.first_dates, time) - 1
            rows = by_date.setdefault((None if in_the_long_run else periods, index), [])
            rows.append((row, time - self.first_dates[index]))
        for (passed, index), rows in by_date.items():
            own, (chosen, since) = self._pass(ar), zip(*rows)
            found[list(chosen)] = Sums(readouts, ar).of(own.run(own.after(passed, index), exact_array(since)))
        return found

    def mean_time_in(self, label: int, bits: int) -> mpfr:
        """The mean total time with a label that the chain is sure to leave for good, to a relative error of 2⁻ᵇⁱᵗˢ.

        While it has the label, let it also stop at a minute rate ε. The chance that it ever does is the mean of
        1 − exp(−εT). That is ε times the mean of T, to a relative error of about εT.
        """
        chain, stop = self.chain, self.chain.size
        rate = chain.slowest / 4**bits
        while True:
            moves = [{**row, stop: rate} if own == label else row for row, own in zip(chain.moves, chain.labels)]
            jumps = [jump._replace(moves=[*jump.moves, {}]) for jump in self.jumps]
            timed = Stretches(Chain(chain.starts, [*moves, {}], [*chain.labels, label]), jumps)
            with (wide := Digits(bits + GUARD_BITS)).active():
                ((chance,),) = timed.at(wide, exact_array([0]), [{stop: mpq(1)}], in_the_long_run=True)
                if chance < mpfr(2) ** -(bits + GUARD_BITS // 4):
                    return mpfr(chance / rate)
            rate /= 4**bits

    def _pass(self, ar: Arithmetic) -> "_Pass":
        if ar not in self._passes:
            longest = float(min(self.first_dates[-1] * self.chain.fastest, mpq(10**60)))
            if squaring_seconds(self.chain, ar, longest, self.chain.size * len(self.first_dates)) > MAX_SECONDS:
                raise TooLarge(f"need a Markov chain of {self.chain.size:,} states, too many for one with set dates")
            self._passes[ar] = _Pass(self, ar)
        return self._passes[ar]


class _Pass:
    """The chances just after the dates, in one arithmetic. A date is some periods after one of the `first_dates`."""

    def __init__(self, stretches: Stretches, ar: Arithmetic) -> None:
        self._stretches, self._ar, self._dates = stretches, ar, stretches.first_dates
        self._regular = self._dates.index(stretches.regular_from)
        step = Step(stretches.chain, ar)
        self._squaring, self._rate = Squaring(step), step_rate(stretches.chain)
        self._jumps = [(jump, Sums(inflows(jump), ar).of) for jump in stretches.jumps]
        self._known: dict[tuple[int | None, int], Array] = {(0, 0): self._jumped(step.start[None], 0)}

    def run(self, chances: Array, durations: Array) -> Array:
        return self._squaring.after(chances, self._ar.convert(durations * self._rate))

    def after(self, periods: int | None, index: int) -> Array:
        """The one row of chances just after that date. With None for the `periods`, in the long run."""
        if (periods, index) not in self._known:
            latest = index if periods == 0 else self._regular
            if periods != 0 and (periods, latest) not in self._known:
                self._known[periods, latest] = self._start_of_period(periods)
            latest = next(earlier for earlier in range(index, -1, -1) if (periods, earlier) in self._known)
            for later in range(latest + 1, index + 1):
                self._known[periods, later] = self._next(self._known[periods, later - 1], later)
        return self._known[periods, index]

    def _start_of_period(self, periods: int | None) -> Array:
        if periods is not None and periods <= _FEW_PERIODS:
            return self.after(periods - 1, len(self._dates) - 1)
        start = self.after(0, self._regular)
        if periods is not None:
            return self._period.times(start, np.array([periods], dtype=object))
        rows = [_positive(row, but=state) for state, row in enumerate(self._period.matrix)]
        with Digits(self._ar.bits + GUARD_BITS).active():
            limit = long_run(Chain(_positive(start[0]), rows, self._stretches.chain.labels))
        return self._ar.array(limit)[None]

    @cached_property
    def _period(self) -> Powers:
        size = self._stretches.chain.size
        matrix = self._ar.full((size, size), 1) * np.eye(size, dtype=int)
        for index in range(self._regular + 1, len(self._dates)):
            matrix = self._next(matrix, index)
        return Powers(matrix, self._ar)

    def _next(self, chances: Array, index: int) -> Array:
        """From just after the date before, to just after this one."""
        progress.tick()
        duration = self._dates[index] - self._dates[index - 1]
        return self._jumped(self.run(chances, exact_array([duration] * len(chances))), index)

    def _jumped(self, chances: Array, index: int) -> Array:
        for jump, made in self._jumps:
            chances = made(chances) if jump.falls_on(self._dates[index]) else chances
        return chances


def inflows(jump: Jump) -> list[dict[int, mpq]]:
    found = [{state: 1 - sum(row.values(), mpq(0))} for state, row in enumerate(jump.moves)]
    for state, row in enumerate(jump.moves):
        for target, chance in row.items():
            found[target][state] = chance
    return found


def _positive(chances: Array, but: int = -1) -> dict[int, mpq]:
    return {state: chance for state, chance in enumerate(to_exact(chances)) if chance and state != but}
