"""The transition system of an automaton whose leaves are all exponential or Bernoulli parts."""

from collections.abc import Iterator

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.residuals import AT_ZERO, NEVER, outcome
from drbd_dsl.engine.states.symmetry import Symmetry
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.markov.explorer import TransitionSystem, explore

_ZERO = mpq(0)


class AutomatonMoves:
    """A move is the failure of a leaf, whose rate is its slot. Like states are merged as they are met."""

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self._rates = [mpq(leaf.law.rate) if isinstance(leaf.law, Exponential) else _ZERO for leaf in automaton.leaves]
        self._symmetry = Symmetry(automaton, self._rates)

    def starts(self, odd: Module | None = None, *, dead: bool = False) -> dict[int, mpq]:
        """The chances just after time 0. The leaf that alone is `odd` is `dead` by then, or else never fails."""
        automaton, first = self._automaton, self._automaton.first
        if odd:
            first = automaton.after(first, 1 << automaton.leaves.index(odd), AT_ZERO if dead else NEVER)
        chances = automaton.starts(automaton.live[first], lambda leaf: _at_zero(automaton.leaves[leaf]), first)
        return {state: mpq(chance) for state, chance in chances.items()}

    def moves(self, state: int) -> Iterator[tuple[int, mpq, mpq]]:
        for leaf, speed in self._symmetry.speeds(state).items():
            if speed and self._rates[leaf]:
                yield self._symmetry.representative(self._automaton.after(state, 1 << leaf)), self._rates[leaf], speed

    def outcome(self, state: int) -> int:
        return outcome(self._automaton.states[state].roots)


def system_of(automaton: Automaton) -> TransitionSystem[mpq]:
    moves = AutomatonMoves(automaton)
    return explore(moves.starts(), moves.moves, moves.outcome, automaton.max_states)


def _at_zero(leaf: Module) -> tuple[mpq, mpq]:
    """The chances that a leaf is alive and dead at time 0."""
    dead = mpq(leaf.law.p) if isinstance(leaf.law, Bernoulli) else _ZERO
    return 1 - dead, dead
