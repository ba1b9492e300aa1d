"""The states and rates of an acyclic Markov chain, and how to get them from an automaton."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.residuals import outcome
from drbd_dsl.engine.states.symmetry import Symmetry
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential

_State = TypeVar("_State", bound=Hashable)
_ZERO = mpq(0)
_WAY_OUT = "estimate the answer with simulate"


class ChainRates(NamedTuple):
    """States are numbered so that every move goes to a later one."""

    starts: dict[int, mpq]
    """The chance of each state just after time 0."""
    moves: list[dict[int, mpq]]
    """The rates from each state to later ones."""
    results: list[int]
    """The outcome in each state."""


def explored(
    starts: Mapping[_State, mpq],
    moves_from: Callable[[_State], Iterable[tuple[_State, mpq]]],
    outcome_of: Callable[[_State], int],
    max_states: int,
) -> ChainRates:
    """The chain of all that can be reached. `moves_from` gives next states with their rates, which may be 0.

    Raises `TooLarge` past `max_states`.
    """
    moves: dict[_State, dict[_State, mpq]] = {}

    def targets(state: _State) -> dict[_State, mpq]:
        if len(moves) > max_states:
            raise TooLarge(f"need over {max_states:,} states (Limits.states)")
        work.advance()
        found = moves[state] = {}
        for target, rate in moves_from(state):
            if rate:
                found[target] = found.get(target, _ZERO) + rate
        return found

    with progress.task("finding the states of a Markov chain", way_out=_WAY_OUT) as work:
        order = postorder(starts, targets)[::-1]
    place = {state: index for index, state in enumerate(order)}
    return ChainRates(
        {place[state]: chance for state, chance in starts.items()},
        [{place[target]: rate for target, rate in moves[state].items()} for state in order],
        [outcome_of(state) for state in order],
    )


def chain_of(automaton: Automaton) -> ChainRates:
    """For an automaton whose leaves are exponential or Bernoulli parts. Like states are merged as they are met."""
    rates = [mpq(leaf.law.rate) if isinstance(leaf.law, Exponential) else _ZERO for leaf in automaton.leaves]
    starts = automaton.starts(automaton.live[automaton.first], lambda leaf: _at_zero(automaton.leaves[leaf]))
    symmetry = Symmetry(automaton, rates)

    def moves(state: int) -> Iterator[tuple[int, mpq]]:
        for leaf, speed in symmetry.speeds(state).items():
            if speed:
                yield symmetry.representative(automaton.after(state, 1 << leaf)), speed * rates[leaf]

    chances = {state: mpq(chance) for state, chance in starts.items()}
    return explored(chances, moves, lambda state: outcome(automaton.states[state].roots), automaton.max_states)


def _at_zero(leaf: Module) -> tuple[mpq, mpq]:
    """The chances that a leaf is alive and dead at time 0."""
    dead = mpq(leaf.law.p) if isinstance(leaf.law, Bernoulli) else _ZERO
    return 1 - dead, dead
