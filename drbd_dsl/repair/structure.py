"""Where a repaired part may stand: anywhere but in an order of failures."""

from collections.abc import Sequence

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.terms import Block, Component, Operation, Operator, Paced, Standby, Timed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.new_parts import as_new


def is_unchanging(law: Lifetime) -> bool:
    """Whether a part never fails, or is dead on every arrival, so that repair makes no difference to it."""
    hazard = law._constant_hazard()
    if hazard is None or hazard != as_new(law)._constant_hazard():
        return False
    return hazard.dead == 1 or not (hazard.rate or hazard.dead)


def nodes_with_repair(graph: Graph) -> set[int]:
    """The repaired parts, and all the nodes that depend on one."""
    found: set[int] = set()
    for node, (term, operands) in enumerate(zip(graph.terms, graph.operands)):
        if (isinstance(term, Component) and term.repair is not None) or not found.isdisjoint(operands):
            found.add(node)
    return found


def repair_in_an_order(graph: Graph, node: int) -> UnsupportedError:
    """The refusal of a node that is defined by times of failure, of which a repaired part has many."""
    names = [name for name in graph.names(node) if graph.parts[name].repair is not None]
    return UnsupportedError(
        f"the repair of {listed(names)} is inside {_dynamic_construct(graph.terms[node])}, where it has no defined "
        "meaning; write standby with warm_spare or switched_spare, or ask it of without_repair(block)"
    )


def refuse_repair_in_orders(graph: Graph) -> None:
    """Raises `UnsupportedError` if a repaired part is in an order that is no mere definition of a pool or a load."""
    with_repair = nodes_with_repair(graph) if graph.repaired else set()

    def as_written(node: int) -> Sequence[int]:
        return graph.constructs[node].operands if node in graph.constructs else graph.operands[node]

    for node in postorder([graph.root], as_written) if with_repair else ():
        term = graph.terms[node]
        if (
            node in with_repair
            and node not in graph.constructs
            and type(term) is not Paced
            and _dynamic_construct(term)
        ):
            raise repair_in_an_order(graph, node)


def dependent_parts(graph: Graph) -> set[str]:
    """The parts that a crew, a common cause, a pool, a load or a pace may tie to others under repair."""
    with_repair = nodes_with_repair(graph) if graph.repaired else set()
    crewed = (name for name, part in graph.parts.items() if part.repair and part.repair.crew)
    ties = (node for node in with_repair if node in graph.constructs or _dynamic_construct(graph.terms[node]))
    return {*crewed, *graph.struck_parts, *graph.names(*ties)}


def dynamic_nodes(graph: Graph) -> list[int]:
    """Its spares, orders and shared loads."""
    return [node for node, term in enumerate(graph.terms) if _dynamic_construct(term)]


def is_static(graph: Graph) -> bool:
    """Whether it has no spare, order or shared load."""
    return not dynamic_nodes(graph)


def _dynamic_construct(term: Block) -> str | None:
    if isinstance(term, Standby):
        return "a spare or its main"
    if isinstance(term, Timed):
        return "a mission"
    if isinstance(term, Paced):
        return "a shared load or a paced block"
    if isinstance(term, Operation) and term.operator not in (Operator.AND, Operator.OR):
        return f"an order of failures ({term.operator})"
    return None
