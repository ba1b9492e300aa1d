"""The Boolean gates that a diagram is built from. As in a fault tree, true means failed."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import WORKS, DecisionDiagram


class Vote(NamedTuple):
    """True if `needed` of its operands are. They are positions in the circuit's list of gates."""

    operands: tuple[int, ...]
    needed: int


class Not(NamedTuple):
    operands: tuple[int]


class Lookup(NamedTuple):
    """True if a diagram leads to FAILS, with one operand for each of its variables."""

    operands: tuple[int, ...]
    diagram: DecisionDiagram
    """If the gate is the root, its `selectors` are its last operands, and stay at the bottom of any order."""


BooleanGate: TypeAlias = Vote | Not | Lookup

INPUT = Vote((), 1)
"""What stands in the list at the position of a variable's gate."""


class Variable(NamedTuple):
    """Gates that are decided together. An outcome has bit n set if gate n is true."""

    gates: tuple[int, ...]
    outcomes: tuple[int, ...] = (0, 1)
    """All that can happen."""


class Cutoff(NamedTuple):
    """Wherever `gate` is true, the answer is of no interest, and every gate is taken to have `value`."""

    gate: int
    value: bool


class Circuit(NamedTuple):
    gates: tuple[BooleanGate, ...]
    root: int
    variables: tuple[Variable, ...]
    cutoff: Cutoff | None = None

    def operands(self, gate: int) -> Sequence[int]:
        return self.gates[gate].operands

    def below(self, *tops: int) -> list[int]:
        """These gates and all that they read, operands first."""
        return postorder(tops, self.operands)

    def negated_gates(self) -> set[int]:
        """Those that lie below a `Not`."""
        return set(self.below(*(gate.operands[0] for gate in self.gates if isinstance(gate, Not))))

    def cut_off(self, inputs: Iterable[int], most: int, end: int) -> "Circuit":
        """One that is right while at most `most` of these inputs have the outcome `end`, and may be far simpler."""
        read = set(self.below(self.root))
        gates, counted = list(self.gates), [gate for gate in inputs if gate in read]
        if end == WORKS:
            gates += (Not((gate,)) for gate in counted)
            counted = list(range(len(self.gates), len(gates)))
        return self._replace(gates=(*gates, Vote(tuple(counted), most + 1)), cutoff=Cutoff(len(gates), end != WORKS))
