"""A group whose times are all exponential, as a Markov chain whose labels are the group's outcomes."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

from gmpy2 import mpfr, mpq

from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Laws
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.long_run import GUARD_BITS, mean_time_in
from drbd_dsl.markov.transient import Transient, roundings
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, log_of

Reader: TypeAlias = Callable[[Arithmetic, Array], Array]
"""Gives a row for each time, with a column for each of some readouts."""


class MarkovSolver(GroupSolver):
    """Reads the chain at a time. With cycles, a density is the frequency of that change."""

    method = "Markov chains"
    integrates = False

    def __init__(self, chain: Chain, group: EntangledGroup | None = None, *, counted: Chain | None = None) -> None:
        """`counted` has those of the chain's moves that count in a density. By default all do."""
        self.group = group
        """The group whose states were explored for it, if it came from one."""
        self.chain, self.states, self.outcomes = chain, chain.size, list(chain.by_label)
        self._counted, self._chances = counted or chain, self._reader(list(chain.by_label.values()))

    def _reader(self, readouts: Sequence[Readout]) -> Reader:
        return Transient(self.chain, readouts).at

    @cached_property
    def _densities(self) -> tuple[list[Change], Reader]:
        """Only failures change an outcome for the worse."""
        changes = [Change(before, after) for before, after in self._counted.by_change if after & ~before]
        return changes, self._reader([self._counted.by_change[change] for change in changes])

    def mean_time_in(self, outcome: int, bits: int) -> mpfr:
        """The mean of the total time that it has this outcome, to a relative error of 2⁻ᵇⁱᵗˢ."""
        with Digits(bits + GUARD_BITS).active():
            return mean_time_in(self.chain, outcome)

    def log_unsettled(self, time: mpq) -> float:
        """Roughly, the logarithm of the chance that it is not yet among the states that it never leaves."""
        read, known = self._unsettled
        if time not in known:
            with (ar := Digits(64)).active():
                known[time] = float(log_of(read(ar, exact_array([time])).sum(axis=1))[0])
        return known[time]

    @cached_property
    def _unsettled(self) -> tuple[Reader, dict[mpq, float]]:
        """With the readings so far, since each search for a horizon tries the same times."""
        passing = set(range(self.chain.size)).difference(*self.chain.closed_classes)
        return self._reader([dict.fromkeys(sorted(passing), mpq(1))] if passing else []), {}

    def roundings(self, horizon: mpq) -> float:
        """About how many rounding errors a chance gathers, at a time up to `horizon`."""
        return roundings(self.chain, horizon)

    def rates(self) -> Iterable[mpq]:
        return self.chain.fastest, self.chain.slowest

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        return Traits(-log_exact(self.chain.fastest), smooth=True)

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        return dict(zip(self.outcomes, self._chances(laws.accuracy.ar, times).T))

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        changes, read = self._densities
        return dict(zip(changes, read(laws.accuracy.ar, times).T))
