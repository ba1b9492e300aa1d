"""A model with its lifetimes left out: what the failure of each operand does to a node."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from enum import Enum, auto
from typing import NamedTuple

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import Component, Standby
from drbd_dsl.algebra.walks import survey
from drbd_dsl.engine import Gate, GateKind, gate_of


class Outset(Enum):
    """What time 0 makes of a node, with no part failed."""

    OPEN = auto()
    FAILED = auto()
    SAFE = auto()
    """It can never fail."""


class Hold(NamedTuple):
    """The units can't fail from the failure of `start`, or from time 0 if that is None, up to that of `until`."""

    units: list[int]
    start: int | None
    until: int


class Logic:
    """A model in which a speed of ageing is only zero or not. So a warm spare is just one more part.

    The nodes are those of a graph without networks. A node with holds is a `PACED` gate, which fails with its first
    operand. Its other operands are the nodes that the holds mention.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.gates: list[Gate] = []
        self.holds: dict[int, list[Hold]] = {}
        self.fates: list[Outset] = []
        self._same: list[int] = []
        """For each node, itself, or the operand that it amounts to once speeds other than 0 are ignored."""
        for node in range(len(graph.terms)):
            self._add(node)
        self.root = self._same[-1]
        self.modules = survey(self.root, self.open_operands).modules
        """The nodes below which nothing is used from elsewhere."""
        self.needed: dict[int, int] = {}
        """For each static gate, how many of its open operands must fail."""
        self._users = defaultdict[int, list[int]](list)
        for node, gate in enumerate(self.gates):
            if gate.kind is GateKind.VOTE:
                self.needed[node] = gate.needed - sum(self.fates[below] is Outset.FAILED for below in gate.operands)
                for below in self.open_operands(node):
                    self._users[below].append(node)

    def _add(self, node: int) -> None:
        same, term, gate = self._same, self.graph.terms[node], gate_of(self.graph, node)
        operands, holds = [same[operand] for operand in gate.operands], list[Hold]()
        if isinstance(term, Standby):
            main, spare = operands
            body, holds = spare, [] if term.waiting else [Hold([spare], None, main)]
        elif gate.kind is GateKind.PACED:
            stops = ((units, start, until) for units, speed, start, until in self.graph.paces(node) if not speed)
            body = operands[0]
            holds = [Hold([same[unit] for unit in units], same[start], same[until]) for units, start, until in stops]
        else:
            body = node
        if body != node:
            mentioned = (n for units, start, until in holds for n in (start, until, *units) if n is not None)
            gate, operands = Gate(GateKind.PACED), list(dict.fromkeys([body, *mentioned]))
        same.append(node if holds else body)
        self.holds[node] = holds
        self.gates.append(gate._replace(operands=tuple(operands)))
        self.fates.append(_fate(gate, [self.fates[operand] for operand in operands]))

    def name(self, part: int) -> str:
        term = self.graph.terms[part]
        return term.name if isinstance(term, Component) else ""

    def is_part(self, node: int) -> bool:
        return self.gates[node].kind is GateKind.LEAF

    def is_static(self, node: int) -> bool:
        """Whether the order of its operands' failures is nothing to it."""
        return not self.gates[node].is_dynamic or self.fates[node] is not Outset.OPEN

    def open_operands(self, node: int) -> list[int]:
        """Those that time 0 has left undecided, if it has left the node so."""
        operands = self.gates[node].operands if self.fates[node] is Outset.OPEN else ()
        return [below for below in operands if self.fates[below] is Outset.OPEN]

    def decides(self, gates: Set[int], failed: Iterable[int]) -> bool:
        """Whether these nodes fail a module that holds all their group's `gates`, so that no other one matters."""
        pending, counts = list(failed), Counter[int]()
        for node in pending:
            for user in self._users[node]:
                counts[user] += 1
                if counts[user] == self.needed[user]:
                    if user in self.modules and user not in gates:
                        return True
                    pending.append(user)
        return False


def _fate(gate: Gate, operands: list[Outset]) -> Outset:
    if gate.kind is GateKind.LEAF:
        return Outset.OPEN
    if gate.kind is GateKind.PACED:
        return operands[0]
    if gate.kind is GateKind.VOTE:
        if operands.count(Outset.FAILED) >= gate.needed:
            return Outset.FAILED
        return Outset.SAFE if len(operands) - operands.count(Outset.SAFE) < gate.needed else Outset.OPEN
    x, y = operands
    if gate.kind is GateKind.BEFORE:
        return Outset.SAFE if y is Outset.FAILED else x
    if x is Outset.FAILED:
        return Outset.FAILED if y is Outset.FAILED and gate.kind is not GateKind.AFTER else Outset.SAFE
    can_no_longer_tie = gate.kind is GateKind.SIMULTANEOUS and y is Outset.FAILED
    return Outset.SAFE if Outset.SAFE in operands or can_no_longer_tie else Outset.OPEN
