"""A network or a flow as a gate: its decision diagram."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.levels import layers_of, like_ratings
from drbd_dsl.algebra.terms import Layout
from drbd_dsl.bdd.circuit import Lookup
from drbd_dsl.bdd.diagram import DecisionDiagram
from drbd_dsl.bdd.frontier.build import network_diagram
from drbd_dsl.bdd.manager import too_many_nodes
from drbd_dsl.bdd.wide import Level, diagram_of_levels
from drbd_dsl.engine.compile.gates import NEVER_GATE, VOTE, Gate, GateKind, Wiring
from drbd_dsl.shortcuts import Shortcut

LIKE_RATINGS = Shortcut("like units of a flow are counted")


@lru_cache(maxsize=4)
def remembered_diagram(
    wiring: Wiring, can_fail: Sequence[bool], max_nodes: int
) -> tuple[DecisionDiagram, Sequence[int]]:
    """The diagram, and the operand that each of its variables is. A later question finds it ready."""
    if not isinstance(wiring, Layout):
        return network_diagram(wiring, can_fail, max_nodes)
    layers, root = layers_of(wiring, can_fail)
    if root > max_nodes + 1:
        raise too_many_nodes(max_nodes)
    levels = [Level(len(layers) - 1 - height, *branches) for height, (_, *branches) in enumerate(layers)]
    diagram, operands = diagram_of_levels(levels, root), [layer.operand for layer in reversed(layers)]
    diagram.selectors = frozenset(n for n, at in enumerate(operands) if at > len(can_fail) - len(wiring.demands))
    return diagram, operands


def lookup_of(wiring: Wiring, operands: Sequence[int], gates: Sequence[Gate], max_nodes: int) -> Lookup:
    """The diagram of a network or a flow over these of the `gates`, with the gate for each variable."""
    diagram, elements = remembered_diagram(wiring, tuple([gates[n] != NEVER_GATE for n in operands]), max_nodes)
    return Lookup(tuple([operands[element] for element in elements]), diagram)


def with_votes(graph: Graph, node: int, layout: Layout, new_numbers: Iterator[int]) -> dict[int, Gate]:
    """The gate of a flow, in which like units that share a crew or a pool give way to votes on how many are down.

    The sum is the same, and their group then needn't tell which ones those are.
    """
    operands, gates = list(graph.operands[node]), {}
    for positions in like_ratings(layout.steps) if LIKE_RATINGS.is_on else ():
        ties: dict[object, list[int]] = {}
        for at in positions:
            ties.setdefault(_tie(graph, operands[at]) or at, []).append(at)
        for tied in (tied for tied in ties.values() if len(tied) > 1):
            units = tuple([operands[at] for at in tied])
            for needed, at in enumerate(tied, 1):
                operands[at] = next(new_numbers)
                gates[operands[at]] = Gate(VOTE, units, needed)
    return gates | {node: Gate(GateKind.NETWORK, tuple(operands))}


def _tie(graph: Graph, unit: int) -> object:
    """The crew, or else the last spare or the common cause, through which a unit may depend on others. Or None."""
    shared = (graph.constructs[n].operands[-1:] for n in reversed(graph.below(unit)) if n in graph.constructs)
    crews = (part.repair.crew for part in map(graph.parts.__getitem__, graph.names(unit)) if part.repair)
    return next(filter(None, crews), None) or next(shared, None)
