"""The time until a chain first fails, as a law like any other."""

from collections.abc import Sequence

from drbd_dsl.algebra.graph import listed
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.markov import chain as markov
from drbd_dsl.markov.transient import Transient
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, log_exact
from drbd_dsl.repair.first_failure.chains import Chain


class FirstFailure(BuiltIn):
    """For a chain whose last state is the failure. `names` are its parts, for a refusal."""

    __slots__ = ("_chain", "_names", "_transient")

    def __init__(self, chain: Chain, names: Sequence[str]) -> None:
        self._chain, self._names = markov.Chain(chain.starts, chain.moves, chain.outcomes), names
        failing = self._chain.by_change.get((WORKS, FAILS), {0: 0 * self._chain.fastest})
        self._transient = Transient(self._chain, [*self._chain.by_label.values(), failing])

    def __repr__(self) -> str:
        return f"the first failure of {listed(self._names, 4)}"

    def _traits(self) -> Traits:
        return Traits(
            -log_exact(self._chain.fastest),
            stiffness=32,
            dead_at_start=self._chain.size - 1 in self._chain.starts,
            immortal=WORKS in self._chain.final_labels,
            smooth=True,
            method=f"Markov chain with repair ({self._chain.size:,} states)",
        )

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        alive, failed, failing = self._transient.at(ar, x).T
        return Reading(lambda: (alive, failed), lambda: failing)
