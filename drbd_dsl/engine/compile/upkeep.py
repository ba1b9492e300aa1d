"""The gates of the constructs through which repaired parts depend on each other.

A definition without repair says when such a construct first fails, which is no guide once its parts come back. So
they are lowered as they were written, and only `engine/maintained/` gives their gates a meaning.
"""

from collections import Counter
from fractions import Fraction
from itertools import count

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Construct, Graph, listed
from drbd_dsl.algebra.terms import Component, LoadSharing, Paced, Spared, Timed
from drbd_dsl.algebra.waiting import speed_of_wait
from drbd_dsl.engine.compile.gates import (
    VOTE,
    CauseNode,
    CrewNode,
    Gate,
    GateKind,
    LoadNode,
    Node,
    PaceNode,
    PoolNode,
)
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.maintenance import Crew, ProofTest
from drbd_dsl.numerics.exact import power
from drbd_dsl.repair.structure import is_unchanging, nodes_with_repair


class Upkeep:
    """`gates` and `nodes` are by the numbers of the graph's nodes, with new numbers past any that a pool may take."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._new_numbers = graph, count(2 * len(graph.terms))
        self.with_repair = nodes_with_repair(graph) if graph.repaired else set()
        self.gates: dict[int, Gate] = {}
        self.nodes: dict[int, Node] = {}
        self._pools: dict[tuple[tuple[int, ...], PoolNode], int] = {}
        self._causes = graph.recurring_causes if self.with_repair else {}
        for node in self.with_repair:
            if isinstance(graph.terms[node], Paced):
                self.gates[node] = self._paced(node)
            elif isinstance(term := graph.terms[node], Timed):
                self.gates[node] = Gate(GateKind.REPAIRED_TIMED, graph.operands[node], timing=term.timing)
                self.nodes[node] = term.timing
        for node, construct in graph.constructs.items() if self.with_repair else ():
            if node in self.with_repair and isinstance(construct.term, Spared):
                self._pool(node, construct.term, construct)
            elif node in self.with_repair and isinstance(construct.term, LoadSharing):
                self._load(node, construct.term, construct.operands)
            elif construct.operands[-1] in self._causes:
                self.gates[node] = Gate(VOTE, construct.operands[:1], 1)

    def _add(self, gate: Gate, node: Node) -> int:
        self.gates[number := next(self._new_numbers)], self.nodes[number] = gate, node
        return number

    def _paced(self, node: int) -> Gate:
        body = self._graph.operands[node][0]
        for units, speed, start, until in self._graph.paces(node):
            body = self._add(Gate(GateKind.REPAIRED_PACE, (body, start, until, *units)), PaceNode(mpq(speed)))
        return Gate(VOTE, (body,), 1)

    def _load(self, node: int, load: LoadSharing, units: tuple[int, ...]) -> None:
        """The survivors carry the load even while too few are left for it to work."""
        speeds = (power(Fraction(len(units), left), load.exponent)[0] for left in range(len(units), 0, -1))
        self.gates[node] = Gate(GateKind.REPAIRED_LOAD, units, len(units) - load.k + 1)
        self.nodes[node] = LoadNode(tuple(map(mpq, speeds)))

    def _pool(self, node: int, pool: Spared, construct: Construct) -> None:
        graph, spares = self._graph, construct.operands[len(pool.mains) :][: len(pool.spares)]
        speeds = [speed_of_wait(graph.terms[spare], pool.waiting) for spare in spares]
        if pool._is_plain and len(pool.mains) == 1 and set(speeds) == {1}:  # a plain parallel
            return
        if construct.is_ambiguous:
            raise _in_two_pools(graph, spares)
        if None in speeds:
            raise UnsupportedError(
                f"the spare {listed(graph.names(*spares))} waits under a law of its own, which has no defined meaning "
                "under repair; give dormancy=, or ask it of without_repair(block)"
            )
        for name in graph.names(*spares):
            if isinstance(test := graph.parts[name].repair, ProofTest) and not test.mttr:
                raise ModelError(
                    f'the spare "{name}" is proof-tested with an mttr of 0, but a failure in service shows at once and '
                    "takes time to mend; give ProofTest(mttr=...) above 0"
                )
        data = PoolNode(len(pool.mains), tuple([mpq(speed or 0) for speed in speeds]), mpq(pool.fails_to_start))
        if (key := (construct.operands, data)) not in self._pools:
            self._pools[key] = self._add(Gate(GateKind.REPAIRED_POOL, construct.operands), data)
        self.gates[node] = Gate(GateKind.POSITION, (self._pools[key],), pool.index)

    def tie_together(self, gates: dict[int, Gate], nodes: dict[int, Node]) -> None:
        """Make all the `gates` read each struck or crewed part through the one gate of its cause or its crew."""
        pools = ((gates[n], node) for n, node in nodes.items() if isinstance(node, PoolNode))
        uses = Counter(n for gate, pool in pools for n in gate.operands[pool.mains :][: len(pool.dormancies)])
        if twice := [spare for spare, pools in uses.items() if pools > 1 and self._graph.names(spare)]:
            raise _in_two_pools(self._graph, tuple(twice))
        for cause, struck in self._causes.items():
            self._read_through(gates, nodes, Gate(GateKind.CAUSE, (cause, *struck)), CauseNode(), struck)
        for crew, members in self._crews().items():
            if len(members) > crew.size:  # or else no part ever waits
                data = CrewNode(crew.size, crew.time_sharing)
                self._read_through(gates, nodes, Gate(GateKind.CREW, tuple(members)), data, members)

    def _crews(self) -> dict[Crew, list[int]]:
        found: dict[Crew, list[int]] = {}
        for node in sorted(self.with_repair):
            if isinstance(part := self._graph.terms[node], Component) and part.repair and part.repair.crew:
                if part.lifetime and is_unchanging(part.lifetime) and part.lifetime._traits().dead_at_start:
                    raise ModelError(
                        f'"{part.name}" is dead on every arrival, so its crew would never be done with it; '
                        "give it no repair"
                    )
                found.setdefault(part.repair.crew, []).append(node)
        return found

    def _read_through(
        self, gates: dict[int, Gate], nodes: dict[int, Node], tie: Gate, data: Node, parts: list[int]
    ) -> None:
        number, positions = next(self._new_numbers), {part: next(self._new_numbers) for part in parts}
        for user, gate in gates.items():
            if not positions.keys().isdisjoint(gate.operands):
                gates[user] = gate._replace(operands=tuple([positions.get(n, n) for n in gate.operands]))
        gates[number], nodes[number] = tie, data
        gates.update({positions[part]: Gate(GateKind.POSITION, (number,), at) for at, part in enumerate(parts)})


def _in_two_pools(graph: Graph, spares: tuple[int, ...]) -> ModelError:
    return ModelError(
        f"the spare {listed(graph.names(*spares))} stands in two different pools, which under repair would use it in "
        "different ways; write its pool in one way everywhere"
    )
