"""The automaton of a group for a question that has no lifetimes, only the order in which leaves fail."""

from collections.abc import Sequence

from drbd_dsl.engine.compile.gates import LEAF, Gate, GatePace
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import NEVER_FAILS, part
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.residuals import AT_ZERO_SET, outcome


class FailureOrders:
    """Leaves fail one at a time, after time 0, and only while their speed isn't 0. States are numbers.

    Args:
        gates: By any numbers, operands first.
        paces: On those gates.
        roots: The gates whose failure is of interest.
        max_states: Past this many, `moves` raises `TooLarge`.
    """

    def __init__(self, gates: dict[int, Gate], paces: list[GatePace], roots: Sequence[int], max_states: int) -> None:
        group = EntangledGroup(gates, paces, [part(NEVER_FAILS)], roots)
        self._automaton = Automaton(group, lambda _: False, max_states)
        self._gate_of_leaf = dict(enumerate((number for number, gate in gates.items() if gate.kind is LEAF), 1))
        self.start = self._automaton.after(self._automaton.first, AT_ZERO_SET)

    def moves(self, state: int) -> dict[int, int]:
        """For each leaf gate that can fail and still matters, the state after it has."""
        ageing = (leaf for leaf, speed in self._automaton.speeds(state).items() if speed)
        return {self._gate_of_leaf[leaf]: self._automaton.after(state, 1 << leaf) for leaf in ageing}

    def outcome(self, state: int) -> int:
        """Bit n is set if root n has failed."""
        return outcome(self._automaton.states[state].roots)
