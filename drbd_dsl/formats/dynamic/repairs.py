"""Repair beside dynamic gates.

A term accounts for repair under `and`, `or` and votes, and so under a dependency, which is an `or`. Every question
refuses repair inside an order or a wait. But the translation simplifies on the premise that a failure is for good,
so a dynamic gate may leave no such trace in the term. Then the tree is refused here.
"""

from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.terms import Block
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.tree import STATIC, ElementKind, FaultTree
from drbd_dsl.repair.structure import dynamic_nodes


def _repaired_inside_dynamics(graph: Graph) -> list[str]:
    """The names of the repaired parts on which an order, a wait or a pace depends."""
    dynamic = dynamic_nodes(graph) if graph.repaired else []
    return [name for name in graph.names(*dynamic) if graph.parts[name].repair is not None]


def refuse_repair_inside_dynamics(graph: Graph) -> None:
    """For a writer: such a model has no meaning here, and other tools would give it one of their own."""
    if names := _repaired_inside_dynamics(graph):
        raise UnsupportedError(
            f"the repair of {listed(names)} is inside a spare, an order or a shared load, where it has no meaning; "
            "leave repair out by without_repair(block), or write Python (.py)"
        )


def check_repairs(tree: FaultTree, block: Block) -> None:
    """Raises `UnsupportedError` if a dynamic gate depends on a repaired event, and the tree's term doesn't show it."""
    repaired = {name for name, element in tree.elements.items() if element.event and element.event.repair}
    if not repaired:
        return
    triggers: dict[str, list[str]] = {}
    watched: list[str] = []
    for element in tree.elements.values():
        if element.kind is ElementKind.DEPENDENCY:
            for dependent in element.inputs[1:]:
                triggers.setdefault(dependent, []).append(element.inputs[0])
            if element.probability != 1:  # each failure of its trigger would need a draw of its own
                watched.append(element.inputs[0])
        elif element.kind not in STATIC:
            watched += element.inputs

    def causes(name: str) -> list[str]:
        return [*tree.inputs_of(name), *triggers.get(name, ())]

    entangled = [name for name in postorder(watched, causes) if name in repaired]
    if entangled and not _repaired_inside_dynamics(graph_of(block)):
        raise UnsupportedError(
            f"{tree.place_of(entangled[0])}: {listed(entangled)} is repaired, but a spare gate, a priority gate, a "
            "constraint or a pdep depends on it; repair is supported under and, or, votes and fdep only"
        )
    involved = [*triggers, *(trigger for found in triggers.values() for trigger in found)]
    for name in postorder(involved, tree.inputs_of):
        if name in repaired:
            tree.doubt(
                name, "{} is repaired under a dependency; a dependent counts as down for as long as its trigger is"
            )
