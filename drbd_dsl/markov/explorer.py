"""The one state explorer. A construct supplies the moves of a state, and gets all that can be reached.

A move is (state, slot, multiplier). Its rate is the multiplier times the number in the slot, which is looked up only
when the system is bound. So three like parts that may each fail are one move, with their rate's slot and the
multiplier 3, and another rate for them costs no new exploration.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.chain import Chain

_State = TypeVar("_State", bound=Hashable)
_Slot = TypeVar("_Slot", bound=Hashable)


class TransitionSystem(NamedTuple, Generic[_Slot]):
    """A Markov chain but for its rates. If it has no cycle, every move goes to a later state."""

    starts: Mapping[int, mpq]
    moves: Sequence[Sequence[tuple[int, _Slot, mpq | int]]]
    """For each state, the target, the slot and the multiplier of each move."""
    labels: Sequence[int]

    def bound(self, rate_in: Callable[[_Slot], mpq]) -> Chain:
        """The chain with these numbers in the slots. A move whose rate is 0 is left out."""
        rows: list[dict[int, mpq]] = []
        for moves in self.moves:
            row: dict[int, mpq] = {}
            for target, slot, multiplier in moves:
                if rate := rate_in(slot) * multiplier:
                    row[target] = row[target] + rate if target in row else rate
            rows.append(row)
        return Chain(self.starts, rows, self.labels)


def explore(
    starts: Mapping[_State, mpq],
    moves_from: Callable[[_State], Iterable[tuple[_State, _Slot, mpq | int]]],
    label_of: Callable[[_State], int],
    max_states: int,
) -> TransitionSystem[_Slot]:
    """Follow the moves from the `starts`, which map states to their chances. Raises `TooLarge` past `max_states`."""
    moves: dict[_State, list[tuple[_State, _Slot, mpq | int]]] = {}

    def targets(state: _State) -> list[_State]:
        if len(moves) > max_states:
            raise TooLarge(f"need over {max_states:,} states (Limits.states)")
        work.advance()
        found = moves[state] = [move for move in moves_from(state) if move[2] and move[0] != state]
        return [move[0] for move in found]

    possible = [state for state, chance in starts.items() if chance]
    with progress.task("finding the states of a Markov chain", way_out="estimate the answer with simulate") as work:
        order = postorder(possible, targets)[::-1]
    number = {state: index for index, state in enumerate(order)}
    return TransitionSystem(
        {number[state]: starts[state] for state in possible},
        [[(number[target], slot, multiplier) for target, slot, multiplier in moves[state]] for state in order],
        [label_of(state) for state in order],
    )
