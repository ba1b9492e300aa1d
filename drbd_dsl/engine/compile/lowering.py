"""From the graph of a term to gates. A run of `*` or of `+` becomes one gate, and so does a pool or a shared load."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import NamedTuple, assert_never

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, Position
from drbd_dsl.algebra.terms import Component, Constant, KOfN, Meets, Network, Operation, Operator, Paced, Standby, Timed
from drbd_dsl.algebra.waiting import speed_of_wait
from drbd_dsl.engine.compile.gates import (
    ALWAYS_GATE,
    LEAF,
    NEVER_GATE,
    VOTE,
    Gate,
    GateKind,
    LoadNode,
    Node,
    PoolNode,
    timed_gate,
)
from drbd_dsl.engine.compile.networks import with_votes
from drbd_dsl.engine.compile.upkeep import Upkeep
from drbd_dsl.repair.structure import repair_in_an_order

_TEMPORAL = {
    Operator.AFTER: GateKind.AFTER,
    Operator.BEFORE: GateKind.BEFORE,
    Operator.SIMULTANEOUS: GateKind.SIMULTANEOUS,
    Operator.INCLUSIVE_AFTER: GateKind.INCLUSIVE_AFTER,
}
_FIRST_VOTE = 1 << 40
"""The number of the first vote that counts like units of a flow. It is past those of all other gates."""
_TRICHOTOMY = (Operator.AFTER, Operator.BEFORE, Operator.SIMULTANEOUS)


class Lowered(NamedTuple):
    gates: dict[int, Gate]
    """One for each part, and for each other node that is not inside a run, a pool or a load. Pools get new numbers."""
    nodes: dict[int, Node]
    """The data of each pool and load, by the number of its gate."""


def gates_of(graph: Graph) -> Lowered:
    """A pool is kept whole unless a spare of it is also reached in another way, as by its `spare_states`."""
    dormancies, loads, upkeep = _dormancies(graph), _loads(graph), Upkeep(graph)
    positions = {node: p for node, p in graph.positions.items() if all(map(dormancies.__contains__, p.spares))}
    # With one main, a hot spare is a plain parallel.
    positions = {node: p for node, p in positions.items() if len(p.mains) > 1 or dormancies[p.spares[0]] != 1}
    positions = {node: p for node, p in positions.items() if node not in upkeep.with_repair}
    while True:
        lowered = _lowered(graph, positions, dormancies, loads, upkeep)
        uses = Counter(chain.from_iterable(gate.operands for gate in lowered.gates.values()) if positions else ())
        whole = {node: p for node, p in positions.items() if all(uses[spare] <= 1 for spare in p.spares)}
        if len(whole) == len(positions):
            _join_pools(lowered, uses)
            if upkeep.with_repair:
                upkeep.tie_together(*lowered)
            return lowered
        positions = whole


def _lowered(
    graph: Graph,
    positions: Mapping[int, Position],
    dormancies: Mapping[int, mpq],
    loads: Mapping[int, LoadNode],
    upkeep: Upkeep,
) -> Lowered:
    runs = _Runs(graph, positions, upkeep.gates)
    gates = dict.fromkeys([node for node, term in enumerate(graph.terms) if type(term) is Component], Gate(LEAF))
    nodes: dict[int, Node] = {}
    pools: dict[tuple[tuple[int, ...], ...], int] = {}
    pending, new_numbers = [graph.root], count(_FIRST_VOTE)
    while pending:
        node = pending.pop()
        if node in gates:
            continue
        if node in upkeep.gates:
            gates[node] = gate = upkeep.gates[node]
            if gate.is_node:
                nodes[node] = upkeep.nodes[node]
        elif node in positions:
            mains, spares, main = positions[node]
            pool = pools.setdefault((mains, spares), len(graph.terms) + len(pools))
            gates[node] = Gate(GateKind.POSITION, (pool,), main)
            if pool in gates:
                continue
            gates[pool] = gate = Gate(GateKind.POOL, mains + spares)
            nodes[pool] = PoolNode(len(mains), tuple([dormancies[spare] for spare in spares]))
        elif isinstance(term := graph.terms[node], Meets):
            gates |= with_votes(graph, node, term.layout, new_numbers)
            gate = gate_of(graph, node)
        elif node in loads:
            units = graph.operands[graph.operands[node][0]]
            gates[node] = gate = Gate(GateKind.LOAD, units, len(loads[node].speeds))
            nodes[node] = loads[node]
        else:
            gates[node] = gate = runs.gate_from(node) or gate_of(graph, node)
            if gate.is_dynamic and node in upkeep.with_repair:
                raise repair_in_an_order(graph, node)
        pending += [operand for operand in gate.operands if operand not in gates]
    return Lowered(gates, nodes)


def _join_pools(lowered: Lowered, uses: Counter[int]) -> None:
    """A pool that has all the positions of another to itself, for its mains, is that pool with more spares."""
    gates, nodes = lowered
    unrepaired = ((number, node) for number, node in nodes.items() if not gates[number].is_maintained)
    pools = {number: node for number, node in unrepaired if isinstance(node, PoolNode) and node.mains > 1}
    for number in sorted(pools, key=lambda number: gates[number].operands[0]):  # inner ones first
        size, operands = pools[number].mains, gates[number].operands
        inner = next(iter(gates[operands[0]].operands), number)
        mains = [gates[main] for main in operands[:size] if uses[main] == 1]
        is_over_it = mains == [Gate(GateKind.POSITION, (inner,), main) for main in range(size)]
        if is_over_it and inner in pools and pools[inner].mains == size:
            gates[number] = Gate(GateKind.POOL, gates[inner].operands + operands[size:])
            nodes[number] = pools[number] = PoolNode(size, pools[inner].dormancies + pools[number].dormancies)


def dormancy_of(graph: Graph, standby: int) -> mpq | None:
    """The speed at which the spare of a `Standby` ages while it waits. None if a law of its own is no such speed."""
    term, spare = graph.terms[standby], graph.terms[graph.operands[standby][1]]
    speed = speed_of_wait(spare, term.waiting) if isinstance(term, Standby) else None
    return None if speed is None else mpq(speed)


def _dormancies(graph: Graph) -> dict[int, mpq]:
    """That of each spare that a `POOL` gate can hold."""
    standbys = [node for node, term in enumerate(graph.terms) if type(term) is Standby] if graph.positions else []
    found = {graph.operands[node][1]: dormancy_of(graph, node) for node in standbys}
    with_parts = _with_parts(graph) if found else set()
    return {spare: dormancy for spare, dormancy in found.items() if dormancy is not None and spare in with_parts}


def _loads(graph: Graph) -> dict[int, LoadNode]:
    """The shared loads that change some speed, and whose units are different blocks with parts."""
    with_parts, found = _with_parts(graph) if graph.loads else set(), {}
    for node in graph.loads:
        paces = list(graph.paces(node))[::-1]
        if any(speed != 1 and len(with_parts.intersection(units)) == len(units) for units, speed, _, _ in paces[:1]):
            found[node] = LoadNode((mpq(1), *(mpq(speed) for _, speed, _, _ in paces)))
    return found


def _with_parts(graph: Graph) -> set[int]:
    """The nodes that have a part in them, and so may be the leaf of a module."""
    found: set[int] = set()
    for node, term in enumerate(graph.terms):
        if type(term) is Component or not found.isdisjoint(graph.operands[node]):
            found.add(node)
    return found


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
        case Timed():
            return timed_gate(operands[0], term.timing)
        case Network() | Meets():
            return Gate(GateKind.NETWORK, operands)
        case _:
            assert_never(term)


class _Runs:
    """Finds the operands of a run of one operator. A run stops at a node that is also used elsewhere."""

    def __init__(self, graph: Graph, positions: Mapping[int, Position], others: Iterable[int]) -> None:
        """No run passes through the `positions` of pools, or the `others`."""
        self._graph, self._positions = graph, positions
        self._uses = Counter(chain.from_iterable(graph.operands))
        self._operators = [term.operator if type(term) is Operation else None for term in graph.terms]
        for node in [node for node, term in enumerate(graph.terms) if type(term) is Standby and term.waiting == 1]:
            self._operators[node] = Operator.AND  # a hot spare doesn't depend on its main: it is a series of itself
        for node in chain(positions, others):
            if node < len(graph.terms):
                self._operators[node] = None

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
            for position in [self._positions[node] for node in run.keys() & self._positions.keys()]:
                run.pop(position.mains[position.main], None)  # it never outlasts its position, as in `in_order`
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
