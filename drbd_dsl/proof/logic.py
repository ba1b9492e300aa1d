"""The decision step for static diagrams of any size, by a decision diagram.

Two times are equal if at every instant both have passed or neither has. And whether a series, a parallel or a vote has
failed by an instant is a Boolean function of its operands at that instant.
"""

from collections.abc import Iterable
from fractions import Fraction

from drbd_dsl.algebra.meaning import Time
from drbd_dsl.algebra.terms import ALWAYS, Block, KOfN, Operation, Operator
from drbd_dsl.bdd.build import build, build_as_listed
from drbd_dsl.bdd.circuit import INPUT, BooleanGate, Circuit, Not, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.proof.goal import Gates, is_static
from drbd_dsl.proof.hypotheses import Hypothesis

MAX_NODES = 200_000
"""Coq builds the diagram again, and takes some minutes for so many."""
_FEW_CONDITIONS = 8
"""The usual orders of the variables see only the diagrams. Each condition that they ignore may double the nodes."""


class Logic(Gates):
    """Decides an equation. Raises `UnsupportedError` if its decision diagram is too large."""

    def __init__(self, lhs: Block, rhs: Block, hypotheses: Iterable[Hypothesis], hide: Iterable[Block] = ()) -> None:
        super().__init__(lhs, rhs, hypotheses, hide, is_static)
        self._circuit: list[BooleanGate] = [INPUT] * len(self.nodes.terms)
        for node in self.gates:
            self._circuit[node] = Vote(self.nodes.operands[node], _fatal(self.nodes.terms[node]))
        met = [self._add(Not((self._parted(x, y, sign),))) for x, sign, y in self.conditions]
        root = self._add(Vote((self._parted(self.lhs, self.rhs, "="), *met), 1 + len(met)))
        circuit = Circuit(tuple(self._circuit), root, tuple(Variable((atom,)) for atom in self._by_last_part()))
        try:
            listed = build_as_listed(circuit, MAX_NODES // 2) if len(met) > _FEW_CONDITIONS else None
            diagram, variables = listed or build(circuit, MAX_NODES)
        except TooLarge:
            raise UnsupportedError(f"a goal needs a decision diagram of over {MAX_NODES:,} nodes") from None
        self.asked = [variable.gates[0] for variable in variables]
        """The atoms, in an order that keeps the diagram small."""
        failed, node = set(), diagram.root
        while node > FAILS:  # every node but WORKS leads on to FAILS, which here means that the sides are parted
            if diagram.branches[node][WORKS] == WORKS:
                failed.add(self.asked[diagram.asks[node]])
            node = diagram.branches[node][WORKS] or diagram.branches[node][FAILS]
        self.refutation: dict[int, Time] | None = None
        """Times of the atoms for which only one side has failed by time 1, or None if there are none."""
        if node == FAILS:
            self.refutation = {atom: Fraction(1 if atom in failed else 2) for atom in self.atoms}

    def _by_last_part(self) -> list[int]:
        """The atoms, each near its last part. Those that a condition ties together share a part, and so stay close."""
        last: list[int] = []
        for node, operands in enumerate(self.nodes.operands):
            last.append(max([last[operand] for operand in operands], default=node))
        return sorted(self.atoms, key=last.__getitem__, reverse=True)

    def _add(self, gate: BooleanGate) -> int:
        self._circuit.append(gate)
        return len(self._circuit) - 1

    def _parted(self, x: int, y: int, sign: str) -> int:
        """The gate that is true at an instant which shows `x = y`, or `x < y`, to be false."""
        only = [self._add(Vote((a, self._add(Not((b,)))), 2)) for a, b in [(y, x), (x, y)][: 1 + (sign == "=")]]
        return self._add(Vote(tuple(only), 1))


def _fatal(term: Block) -> int:
    """How many of its operands must fail for a static term to."""
    if isinstance(term, KOfN):
        return len(term.blocks) - term.k + 1
    if isinstance(term, Operation):
        return 1 if term.operator is Operator.AND else 2
    return 0 if term is ALWAYS else 1
