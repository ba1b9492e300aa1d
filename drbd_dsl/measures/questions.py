"""The first step of every numeric question: from a block to a model that the engine can compute."""

from __future__ import annotations

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.shares import warn_of_shares
from drbd_dsl.algebra.slips import warn_of_slips
from drbd_dsl.algebra.terms import Block, Constant, Paced, Standby
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.laws import Bernoulli


def compiled(block: Block, digits: int, limits: Limits, *, keeps_parts: bool = True) -> engine.CompiledModel:
    """The block's time to failure, compiled once for any number of questions. It also checks `digits` and `limits`.

    With repair that is the time to its first failure.
    A question that doesn't ask about single parts may turn off `keeps_parts`, and those that can't change are left out.
    """
    digits, limits = checked_digits(digits), checked_limits(limits)
    with without_collection():
        graph = checked_graph(block)
        if graph.repaired:
            warn_of_shares(graph.parts)
        certain = {} if keeps_parts or graph.repaired else certain_events(graph)
        return engine.CompiledModel(engine.plan_of(graph.with_parts(certain) if certain else graph), digits, limits)


def checked_graph(block: Block) -> Graph:
    """The graph that the engine plans from. Every part has a lifetime, and likely slips are warned of."""
    graph = engine.graph_for(block)
    graph.require_lifetimes()
    warn_of_slips(block, graph)
    return graph


def certain_events(graph: Graph) -> dict[str, Constant]:
    """The constant for each event of probability 0 or 1. Plant models switch whole branches on and off with them."""
    laws = ((name, part.lifetime) for name, part in graph.parts.items() if part.repair is None)
    certain = {name: Constant(bool(law.p)) for name, law in laws if type(law) is Bernoulli and law.p.denominator == 1}
    if certain and any(isinstance(term, Standby | Paced) for term in graph.terms):  # only a part can have a pace
        return {}
    return certain
