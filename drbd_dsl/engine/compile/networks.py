"""A network as a gate: its decision diagram."""

from collections.abc import Sequence
from functools import lru_cache

from drbd_dsl.algebra.terms import Topology
from drbd_dsl.bdd.circuit import Lookup
from drbd_dsl.bdd.frontier.build import network_diagram
from drbd_dsl.engine.compile.gates import NEVER_GATE, Gate

remembered_diagram = lru_cache(maxsize=4)(network_diagram)
"""A later question on the same network finds its diagram ready."""


def lookup_of(topology: Topology, operands: Sequence[int], gates: Sequence[Gate], max_nodes: int) -> Lookup:
    """The diagram of a network whose links and nodes are these of the `gates`, with the gate for each variable."""
    diagram, elements = remembered_diagram(topology, tuple([gates[n] != NEVER_GATE for n in operands]), max_nodes)
    return Lookup(tuple([operands[element] for element in elements]), diagram)
