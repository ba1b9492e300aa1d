"""How a model is read for its cut sets. Lifetimes play no role, except to tell constants and negations."""

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import ALWAYS, Component, Constant, DormantLaw, Operation, Operator, Standby
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed
from drbd_dsl.repair.structure import dynamic_nodes

_FAILED_LAWS, _PERFECT_LAWS = (Bernoulli(1), Fixed(0)), (Bernoulli(0), Exponential(0))


def constant_parts(graph: Graph) -> dict[str, Constant]:
    """The parts that have surely failed from the start, or never fail. A repair or a `dormant=` law rules that out."""
    found: dict[str, Constant] = {}
    for name, part in graph.parts.items():
        law = part.lifetime
        if part.repair is None and isinstance(law, Bernoulli | Exponential | Fixed):
            if law in _FAILED_LAWS:
                found[name] = Constant(failed=True)
            elif law in _PERFECT_LAWS:
                found[name] = Constant(failed=False)
    waiting = set(spares_with_dormant_laws(graph))
    return {name: constant for name, constant in found.items() if name not in waiting}


def spares_with_dormant_laws(graph: Graph) -> list[str]:
    waits = (n for n, term in enumerate(graph.terms) if isinstance(term, Standby) and type(term.waiting) is DormantLaw)
    return graph.names(*(graph.operands[node][1] for node in waits))


def negations(graph: Graph) -> list[int]:
    """The nodes `ALWAYS << x` whose parts are all `Bernoulli`. Such an x fails at 0 or never, so this is "not x".

    If none of them has a part, they are mere constants, and the model has no negation.
    """
    timed: set[int] = set()
    found = []
    for node, (term, operands) in enumerate(zip(graph.terms, graph.operands)):
        if (isinstance(term, Component) and type(term.lifetime) is not Bernoulli) or not timed.isdisjoint(operands):
            timed.add(node)
        elif isinstance(term, Operation) and term.operator is Operator.BEFORE and graph.terms[operands[0]] == ALWAYS:
            found.append(node)
    return found if graph.names(*found) else []


def is_boolean(graph: Graph) -> bool:
    """Whether it has only series, parallels, votes, networks and negations."""
    return set(negations(graph)).issuperset(dynamic_nodes(graph))
