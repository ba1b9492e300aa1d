"""A chain whose rates change at set times. Each *leg* has its own rates, and starts from where the last one ended."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.steps import Sums
from drbd_dsl.markov.stretches import Jump, Stretches, inflows
from drbd_dsl.markov.transient import Transient, roundings
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array, to_exact

_ROUNDINGS_PER_LEG = 4


class Leg(NamedTuple):
    """It lasts from `start` up to that of the next. All the legs have the same states."""

    start: mpq
    entry: Sequence[Mapping[int, mpq]]
    """The chances with which each state goes to others at the start, after any jumps of that date."""
    chain: Chain
    jumps: Sequence[Jump]
    """With their dates counted from time 0."""

    def stretches(self, chain: Chain) -> Stretches:
        """On a clock that starts with the leg. The jumps of that very date belong to the leg before, if any."""

        def next_date(jump: Jump) -> mpq:
            late = jump.first - self.start
            if late > 0 or not self.start or not jump.interval:
                return late
            return late + jump.interval * (1 + -late // jump.interval)

        return Stretches(chain, [jump._replace(first=next_date(jump)) for jump in self.jumps])


class Relay:
    """The first leg starts at time 0, as its own chain does, and the last has no end."""

    def __init__(self, legs: Sequence[Leg]) -> None:
        self._legs, self._starts = legs, exact_array([leg.start for leg in legs])
        self._chains: dict[Arithmetic, list[Chain]] = {}
        """Those of the legs that have been reached, each with the chances that it starts from."""

    def reader(self, readouts: Sequence[Sequence[Readout]]) -> Callable[[Arithmetic, Array], Array]:
        """Given equally many readouts for each leg, what gives a row of them for each of some times."""
        known: dict[tuple[Arithmetic, int], Callable[[Arithmetic, Array], Array]] = {}

        def read(ar: Arithmetic, times: Array) -> Array:
            found, times = ar.full((times.size, len(readouts[0])), 0), to_exact(times)
            numbers = np.searchsorted(self._starts, times, side="right") - 1
            for number in np.unique(numbers).tolist():
                rows, columns = np.flatnonzero(numbers == number), [n for n, own in enumerate(readouts[number]) if own]
                if (ar, number) not in known:
                    possible = [readouts[number][column] for column in columns]
                    known[ar, number] = self._runner(number, self._chain(ar, number), possible)
                found[rows[:, None], columns] = known[ar, number](ar, times[rows] - self._starts[number])
            return found

        return read

    def roundings(self, horizon: mpq) -> float:
        """About how many rounding errors a chance gathers, at a time up to `horizon`."""
        lengths = ((leg, min(horizon, end) - leg.start) for leg, end in zip(self._legs, [*self._starts[1:], horizon]))
        return sum(
            _ROUNDINGS_PER_LEG + (leg.stretches(leg.chain).roundings(time) if leg.jumps else roundings(leg.chain, time))
            for leg, time in lengths
            if time >= 0
        )

    def _runner(self, number: int, chain: Chain, readouts: Sequence[Readout]) -> Callable[[Arithmetic, Array], Array]:
        leg = self._legs[number]
        return partial(leg.stretches(chain).at, readouts=readouts) if leg.jumps else Transient(chain, readouts).at

    def _chain(self, ar: Arithmetic, number: int) -> Chain:
        chains = self._chains.setdefault(ar, [self._legs[0].chain])
        for later, leg in list(enumerate(self._legs))[len(chains) : number + 1]:
            progress.tick()
            run = self._runner(later - 1, chains[-1], [{state: mpq(1)} for state in range(leg.chain.size)])
            at_the_end = run(ar, exact_array([leg.start - self._starts[later - 1]]))
            (chances,) = Sums(inflows(Jump(leg.start, None, leg.entry)), ar).of(at_the_end)
            starts = {state: chance for state, chance in enumerate(to_exact(chances)) if chance}
            chains.append(Chain(starts, leg.chain.moves, leg.chain.labels))
        return chains[number]
