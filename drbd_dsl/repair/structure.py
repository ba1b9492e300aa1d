"""Where a repaired part may stand: under series, parallels, votes and networks, and nowhere else."""

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.terms import Block, Component, Operation, Operator, Paced, Standby, Timed
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import beyond_rates, check_crews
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


def refuse_dynamic_repair(graph: Graph) -> None:
    """Raises `UnsupportedError` if a repaired part is inside a spare, an order or a shared load.

    Those are defined by times of failure, and a repaired part has many. A hot spare is refused too, though without
    repair it equals a parallel: whether a mended main takes its place back is more than the term says.
    """
    if not graph.repaired:
        return
    check_crews((name, part.repair) for name, part in graph.parts.items())
    for name, part in graph.parts.items():
        if what := beyond_rates(part.repair):
            raise UnsupportedError(f'the {what} of "{name}" is not computed; ask it of without_repair(block)')
    for node in sorted(nodes_with_repair(graph)):
        if construct := _dynamic_construct(graph.terms[node]):
            names = [name for name in graph.names(node) if graph.parts[name].repair is not None]
            raise UnsupportedError(
                f"the repair of {listed(names)} is inside {construct}, where it has no defined meaning; repair only "
                "parts in series, parallels, votes and networks, or ask it of without_repair(block)"
            )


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
