"""The plain gates and paces that a pool, a load or a network stands for, for a solver that follows each failure."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.definitions import served_in_turn
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import NEVER, Block, Component, KOfN, Layout, Meets, Network
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import (
    ALWAYS_GATE,
    LEAF,
    NEVER_GATE,
    VOTE,
    Gate,
    GateKind,
    GatePace,
    LoadNode,
    Node,
    PoolNode,
    Wiring,
)
from drbd_dsl.engine.compile.lowering import gates_of
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.shortcuts import Shortcut

POOLS_WITHOUT_TIES = Shortcut("pools without ties")
"""A pool whose parts can't fail at one instant needs no rule for who is served first."""


def without_networks(module: Module, *, keeps_nodes: bool = True) -> Module:
    """The same module over the same leaves, with the definitions of its networks, and if asked of its nodes."""
    if not module.networks and keeps_nodes:
        return module
    kept, unfolded = (module.nodes, ()) if keeps_nodes else ((), module.nodes)
    plain = Unfolding(dict(enumerate(module.gates)), module.leaves, unfolded, module.networks)
    moved = {number: position for position, number in enumerate(plain.gates)}
    gates = tuple([gate._replace(operands=tuple([moved[n] for n in gate.operands])) for gate in plain.gates.values()])
    paces = tuple(
        GatePace(tuple([moved[n] for n in pace.leaves]), pace.speed, moved[pace.start], moved[pace.until])
        for pace in (*module.paces, *plain.paces)
    )
    return attrs.evolve(module, gates=gates, root=moved[module.root], paces=paces, networks=(), nodes=kept)


class Unfolding:
    """Some gates, with the pools, loads and networks among them replaced by their definitions.

    Args:
        gates: By their numbers, operands first. All but the `POOL` gates keep their numbers and their meanings.
        leaves: Those of their module.
        nodes: Those of their module, or none to leave the pools and loads as they are.
        networks: Those of their module.
    """

    def __init__(
        self, gates: Mapping[int, Gate], leaves: Sequence[Module], nodes: Sequence[Node], networks: Sequence[Wiring]
    ) -> None:
        self.gates: dict[int, Gate] = {}
        """Operands first."""
        self.paces: list[GatePace] = []
        """Those of the definitions."""
        self._folded, self._leaves, self._new_numbers = gates, leaves, count(max(gates) + 1)
        positions: dict[int, Sequence[int]] = {}
        for number, gate in gates.items():
            if gate.kind is GateKind.NETWORK:
                self.gates[number] = Gate(VOTE, self._network(networks[gate.leaf], gate.operands), 1)
            elif not nodes or gate.kind < GateKind.POSITION:
                self.gates[number] = gate
            elif gate.kind is GateKind.POSITION:
                self.gates[number] = Gate(VOTE, (positions[gate.operands[0]][gate.needed],), 1)
            elif isinstance(node := nodes[gate.leaf], PoolNode):
                positions[number] = self._pool(node, gate.operands)
            elif isinstance(node, LoadNode):
                self.gates[number] = self._load(node, gate)

    def _add(self, gate: Gate) -> int:
        self.gates[number := next(self._new_numbers)] = gate
        return number

    def _load(self, load: LoadNode, gate: Gate) -> Gate:
        """The units have one pace from each failure up to the next."""
        failures = [self._add(Gate(VOTE, gate.operands, failed)) for failed in range(1, gate.needed + 1)]
        self.paces += (GatePace(gate.operands, *rule) for rule in zip(load.speeds[1:], failures, failures[1:]))
        return Gate(VOTE, (failures[-1],), 1)

    def _network(self, topology: Wiring, operands: Sequence[int]) -> tuple[int, ...]:
        blocks = tuple([NEVER if self._folded[n] == NEVER_GATE else Component(str(i)) for i, n in enumerate(operands)])
        term = Meets(topology, blocks) if isinstance(topology, Layout) else Network._build(topology, blocks)
        return self._write(_definition([term], len(operands)), operands, {})

    def _pool(self, pool: PoolNode, operands: Sequence[int]) -> tuple[int, ...]:
        may_tie = pool.mains == 1 or not POOLS_WITHOUT_TIES.is_on or self._may_tie(operands)
        dormancy_of = dict(zip(operands[pool.mains :], pool.dormancies))
        return self._write(_pool_definition(pool.mains, len(pool.dormancies), may_tie), operands, dormancy_of)

    def _write(
        self, definition: Sequence[Gate], operands: Sequence[int], dormancy_of: Mapping[int, mpq]
    ) -> tuple[int, ...]:
        """Add the gates of a `_definition` over these operands, and return those of the blocks that it defines."""
        numbers = list(operands)
        for gate in definition[:-1]:
            below = tuple([numbers[operand] for operand in gate.operands])
            if gate.kind is GateKind.STANDBY:
                first, spare = below
                if dormancy_of[spare] != 1:
                    self.paces.append(GatePace((spare,), dormancy_of[spare], self._add(ALWAYS_GATE), first))
                numbers.append(spare)
            else:
                numbers.append(self._add(gate._replace(operands=below)))
        return tuple([numbers[block] for block in definition[-1].operands])

    def _may_tie(self, blocks: Sequence[int]) -> bool:
        """Blocks can't fail together if they share no gate, and nothing in them fails at a given instant."""
        seen: set[int] = set()
        for block in blocks:
            below = postorder([block], lambda number: self._folded[number].operands)
            if not seen.isdisjoint(below) or any(self._may_jump(self._folded[number]) for number in below):
                return True
            seen.update(below)
        return False

    def _may_jump(self, gate: Gate) -> bool:
        if gate.kind is not LEAF:
            return gate.is_constant
        leaf = self._leaves[gate.leaf]
        return leaf.jumps or leaf.dead_at_start or leaf.remainder is not None


@lru_cache(maxsize=16)
def _pool_definition(mains: int, spares: int, may_tie: bool) -> Sequence[Gate]:
    parts = [Component(str(number)) for number in range(mains + spares)]
    return _definition(served_in_turn(parts[:mains], parts[mains:], Fraction(0), may_tie), len(parts))


def _definition(blocks: Sequence[Block], parts: int) -> Sequence[Gate]:
    """The gates of some blocks over parts named "0", "1", ..., numbered on from those. The last lists the blocks."""
    graph = graph_of(KOfN(1, tuple(blocks)))
    numbers = {node: int(term.name) for node, term in enumerate(graph.terms) if isinstance(term, Component)}
    gates: list[Gate] = []
    for node, gate in sorted(gates_of(graph).gates.items()):
        if gate.kind is not LEAF:
            numbers[node] = parts + len(gates)
            gates.append(gate._replace(operands=tuple([numbers[operand] for operand in gate.operands])))
    return gates
