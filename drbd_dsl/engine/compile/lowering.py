"""From the graph of a term to gates: each run of `*` or of `+` becomes one gate with many operands."""

from collections import Counter
from itertools import chain
from typing import assert_never

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import Component, Constant, KOfN, Network, Operation, Operator, Paced, Standby
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, NEVER_GATE, VOTE, Gate, GateKind

_TEMPORAL = {
    Operator.AFTER: GateKind.AFTER,
    Operator.BEFORE: GateKind.BEFORE,
    Operator.SIMULTANEOUS: GateKind.SIMULTANEOUS,
    Operator.INCLUSIVE_AFTER: GateKind.INCLUSIVE_AFTER,
}
_TRICHOTOMY = (Operator.AFTER, Operator.BEFORE, Operator.SIMULTANEOUS)


def gates_of(graph: Graph) -> dict[int, Gate]:
    """The gate for each part, and for each other node that is not inside a run. Operands are nodes of the graph."""
    runs = _Runs(graph)
    gates = dict.fromkeys([node for node, term in enumerate(graph.terms) if type(term) is Component], Gate(LEAF))
    pending = [graph.root]
    while pending:
        node = pending.pop()
        if node not in gates:
            gates[node] = gate = runs.gate_from(node) or gate_of(graph, node)
            pending += [operand for operand in gate.operands if operand not in gates]
    return gates


def gate_of(graph: Graph, node: int) -> Gate:
    """The gate of one node, over its own operands."""
    term, operands = graph.terms[node], graph.operands[node]
    match term:
        case Component():
            return Gate(LEAF)
        case Constant():
            return ALWAYS_GATE if term.failed else NEVER_GATE
        case Operation(operator=Operator.AND | Operator.OR):
            return Gate(VOTE, operands, 1 if term.operator is Operator.AND else 2)
        case Operation():
            return Gate(_TEMPORAL[term.operator], operands)
        case KOfN():
            return Gate(VOTE, operands, len(operands) - term.k + 1)
        case Standby():
            return Gate(GateKind.STANDBY, operands)
        case Paced():
            return Gate(GateKind.PACED, operands)
        case Network():
            return Gate(GateKind.NETWORK, operands)
        case _:
            assert_never(term)


class _Runs:
    """Finds the operands of a run of one operator. A run stops at a node that is also used elsewhere."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._uses = Counter(chain.from_iterable(graph.operands))
        self._operators = [term.operator if type(term) is Operation else None for term in graph.terms]
        for node in [node for node, term in enumerate(graph.terms) if type(term) is Standby and term.waiting == 1]:
            self._operators[node] = Operator.AND  # a hot spare doesn't depend on its main: it is a series of itself

    def gate_from(self, top: int) -> Gate | None:
        """The series or parallel gate whose run starts at this node, if one does."""
        terms, operands, operators, uses = self._graph.terms, self._graph.operands, self._operators, self._uses
        operator = operators[top]
        if operator is not Operator.AND and operator is not Operator.OR:
            return None
        run: dict[int, None] = {}
        stack = [top]
        while stack:
            node = stack.pop()
            if node != top and (operators[node] is not operator or uses[node] > 1):
                run[node] = None
            elif type(terms[node]) is Standby:
                _, spare = operands[node]
                stack.append(spare)
            else:
                stack += operands[node][::-1]
        if operator is Operator.OR:
            return Gate(VOTE, tuple(run), len(run))
        return Gate(VOTE, self._without_trichotomies(run), 1)

    def _without_trichotomies(self, series: dict[int, None]) -> tuple[int, ...]:
        """(X >> Y) * (X << Y) * (X @ Y) is X. That is what `Xa * Xd` unfolds to."""
        comparisons: dict[tuple[int, ...], list[int]] = {}
        for node in series:
            if self._operators[node] is not None and self._operators[node] in _TRICHOTOMY:
                comparisons.setdefault(self._graph.operands[node], []).append(node)
        same = {node: pair[0] for pair, nodes in comparisons.items() if len(nodes) == 3 for node in nodes}
        return tuple(dict.fromkeys(same.get(node, node) for node in series) if same else series)
