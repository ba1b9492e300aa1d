"""A network as a gate: its decision diagram, and its series and parallels for a solver that follows each failure."""

from collections.abc import Sequence
from functools import lru_cache

import attrs

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import NEVER, Component, Network, Topology
from drbd_dsl.bdd.circuit import Lookup
from drbd_dsl.bdd.frontier.build import network_diagram
from drbd_dsl.engine.compile.gates import NEVER_GATE, Gate, GateKind, GatePace
from drbd_dsl.engine.compile.lowering import gates_of
from drbd_dsl.engine.compile.modules import Module

remembered_diagram = lru_cache(maxsize=4)(network_diagram)
"""A later question on the same network finds its diagram ready."""


def lookup_of(topology: Topology, operands: Sequence[int], gates: Sequence[Gate], max_nodes: int) -> Lookup:
    """The diagram of a network whose links and nodes are these of the `gates`, with the gate for each variable."""
    diagram, elements = remembered_diagram(topology, tuple([gates[n] != NEVER_GATE for n in operands]), max_nodes)
    return Lookup(tuple([operands[element] for element in elements]), diagram)


def without_networks(module: Module) -> Module:
    """The same module over the same leaves, with series and parallels in the place of each network."""
    if not module.networks:
        return module
    gates: list[Gate] = []
    moved: list[int] = []
    for gate in module.gates:
        operands = tuple([moved[operand] for operand in gate.operands])
        if gate.kind is GateKind.NETWORK:
            moved.append(_unfold(module.networks[gate.leaf], operands, gates))
        else:
            moved.append(len(gates))
            gates.append(gate._replace(operands=operands))
    paces = (
        GatePace(tuple([moved[n] for n in p.leaves]), p.speed, moved[p.start], moved[p.until]) for p in module.paces
    )
    return attrs.evolve(module, gates=tuple(gates), root=moved[module.root], paces=tuple(paces), networks=())


def _unfold(topology: Topology, operands: Sequence[int], gates: list[Gate]) -> int:
    """Append the gates of a network's definition, and return the position of the top one."""
    blocks = tuple([NEVER if gates[operand] == NEVER_GATE else Component(str(operand)) for operand in operands])
    graph = graph_of(Network(topology, blocks[: len(topology.links)], blocks[len(topology.links) :]))
    position: dict[int, int] = {}
    for node, gate in sorted(gates_of(graph).gates.items()):
        if isinstance(term := graph.terms[node], Component):
            position[node] = int(term.name)
        else:
            position[node] = len(gates)
            gates.append(gate._replace(operands=tuple([position[operand] for operand in gate.operands])))
    return position[graph.root]
