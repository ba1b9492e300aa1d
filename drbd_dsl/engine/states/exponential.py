"""The Markov chain of an automaton whose leaves are all exponential or Bernoulli parts."""

from collections.abc import Iterator

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.residuals import outcome
from drbd_dsl.engine.states.symmetry import Symmetry
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.explorer import explore

_ZERO = mpq(0)


def chain_of(automaton: Automaton) -> Chain:
    """A move is the failure of a leaf, whose number is its slot. Like states are merged as they are met."""
    rates = [mpq(leaf.law.rate) if isinstance(leaf.law, Exponential) else _ZERO for leaf in automaton.leaves]
    starts = automaton.starts(automaton.live[automaton.first], lambda leaf: _at_zero(automaton.leaves[leaf]))
    symmetry = Symmetry(automaton, rates)

    def moves(state: int) -> Iterator[tuple[int, int, mpq]]:
        for leaf, speed in symmetry.speeds(state).items():
            if speed and rates[leaf]:
                yield symmetry.representative(automaton.after(state, 1 << leaf)), leaf, speed

    chances = {state: mpq(chance) for state, chance in starts.items()}
    system = explore(chances, moves, lambda state: outcome(automaton.states[state].roots), automaton.max_states)
    return system.bound(rates.__getitem__)


def _at_zero(leaf: Module) -> tuple[mpq, mpq]:
    """The chances that a leaf is alive and dead at time 0."""
    dead = mpq(leaf.law.p) if isinstance(leaf.law, Bernoulli) else _ZERO
    return 1 - dead, dead
