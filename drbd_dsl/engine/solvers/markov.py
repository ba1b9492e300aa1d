"""A group whose times are all exponential, as a Markov chain whose labels are the group's outcomes."""

from collections.abc import Callable, Iterable
from functools import cached_property

from gmpy2 import mpq

from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Laws
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.transient import Transient, roundings
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array, log_exact, log_of


class MarkovSolver(GroupSolver):
    """Reads the chain at a time. With cycles, a density is the frequency of that change, for better or worse."""

    method = "Markov chains"
    integrates = False

    def __init__(self, chain: Chain, group: EntangledGroup | None = None) -> None:
        self.group = group
        """The group whose states were explored for it, if it came from one."""
        self.chain, self.states, self.outcomes = chain, chain.size, list(chain.by_label)
        self._chances = Transient(chain, list(chain.by_label.values()))

    @cached_property
    def _densities(self) -> Transient:
        return Transient(self.chain, list(self.chain.by_change.values()))

    def log_unsettled(self, time: mpq) -> float:
        """Roughly, the logarithm of the chance that it is not yet among the states that it never leaves."""
        transient, known = self._unsettled
        if time not in known:
            with (ar := Digits(64)).active():
                known[time] = float(log_of(transient.at(ar, exact_array([time])).sum(axis=1))[0])
        return known[time]

    @cached_property
    def _unsettled(self) -> tuple[Transient, dict[mpq, float]]:
        """With the readings so far, since each search for a horizon tries the same times."""
        passing = set(range(self.chain.size)).difference(*self.chain.closed_classes)
        return Transient(self.chain, [dict.fromkeys(sorted(passing), mpq(1))] if passing else []), {}

    def roundings(self, horizon: mpq) -> float:
        """About how many rounding errors a chance gathers, at a time up to `horizon`."""
        return roundings(self.chain, horizon)

    def rates(self) -> Iterable[mpq]:
        return self.chain.fastest, self.chain.slowest

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        return Traits(-log_exact(self.chain.fastest), smooth=True)

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        return dict(zip(self.outcomes, self._chances.at(laws.accuracy.ar, times).T))

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        return dict(zip(map(Change._make, self.chain.by_change), self._densities.at(laws.accuracy.ar, times).T))
