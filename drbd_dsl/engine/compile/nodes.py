"""The plain gates and paces that a pool or a shared load stands for, for a solver that follows each part by name."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count

from drbd_dsl.algebra.definitions import served_in_turn
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Component, KOfN
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, VOTE, Gate, GateKind, GatePace, LoadNode, Node, PoolNode
from drbd_dsl.engine.compile.lowering import gates_of
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.shortcuts import Shortcut

POOLS_WITHOUT_TIES = Shortcut("pools without ties")
"""A pool whose parts can't fail at one instant needs no rule for who is served first."""


class Unfolding:
    """Some gates, with each pool and load among them replaced by its definition.

    Args:
        gates: By their numbers, operands first. All but the `POOL` gates keep their numbers and their meanings.
        nodes: What their pools and loads count in.
        leaves: What their leaves count in.
    """

    def __init__(self, gates: Mapping[int, Gate], nodes: Sequence[Node], leaves: Sequence[Module]) -> None:
        self.gates: dict[int, Gate] = {}
        """Operands first."""
        self.paces: list[GatePace] = []
        """Those of the definitions."""
        self._folded, self._leaves, self._new_numbers = gates, leaves, count(max(gates) + 1)
        positions: dict[int, Sequence[int]] = {}
        for number, gate in gates.items():
            if gate.kind is GateKind.POSITION:
                self.gates[number] = Gate(VOTE, (positions[gate.operands[0]][gate.needed],), 1)
            elif not gate.is_node:
                self.gates[number] = gate
            elif isinstance(node := nodes[gate.leaf], PoolNode):
                positions[number] = self._pool(node, gate.operands)
            else:
                self.gates[number] = self._load(node, gate)

    def _add(self, gate: Gate) -> int:
        self.gates[number := next(self._new_numbers)] = gate
        return number

    def _load(self, load: LoadNode, gate: Gate) -> Gate:
        """The units have one pace from each failure up to the next."""
        failures = [self._add(Gate(VOTE, gate.operands, failed)) for failed in range(1, gate.needed + 1)]
        self.paces += (GatePace(gate.operands, *rule) for rule in zip(load.speeds[1:], failures, failures[1:]))
        return Gate(VOTE, (failures[-1],), 1)

    def _pool(self, pool: PoolNode, operands: Sequence[int]) -> Sequence[int]:
        """Add the gates of a pool, and return those of its positions."""
        dormancy_of = dict(zip(operands[pool.mains :], pool.dormancies))
        may_tie = pool.mains == 1 or not POOLS_WITHOUT_TIES.is_on or self._may_tie(operands)
        *definition, top = _definition(pool.mains, len(pool.dormancies), may_tie)
        numbers, always = list(operands), self._add(ALWAYS_GATE)
        for gate in definition:
            below = tuple([numbers[operand] for operand in gate.operands])
            if gate.kind is GateKind.STANDBY:
                first, spare = below
                if dormancy_of[spare] != 1:
                    self.paces.append(GatePace((spare,), dormancy_of[spare], always, first))
                numbers.append(spare)
            else:
                numbers.append(self._add(gate._replace(operands=below)))
        return [numbers[position] for position in top.operands]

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
def _definition(mains: int, spares: int, may_tie: bool) -> tuple[Gate, ...]:
    """The algebra's definition of a pool, as gates that are numbered on from its mains and spares.

    The operands of the last gate are the positions.
    """
    parts = [Component(str(number)) for number in range(mains + spares)]
    graph = graph_of(KOfN(1, tuple(served_in_turn(parts[:mains], parts[mains:], Fraction(0), may_tie))))
    numbers = {node: int(term.name) for node, term in enumerate(graph.terms) if isinstance(term, Component)}

    def renumbered() -> Iterator[Gate]:
        for node, gate in sorted(gates_of(graph).gates.items()):
            if gate.kind is not LEAF:
                numbers[node] = len(numbers)
                yield gate._replace(operands=tuple([numbers[operand] for operand in gate.operands]))

    return tuple(renumbered())
