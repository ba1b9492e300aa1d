"""The first step of every numeric question: from a block to a model that the engine can compute."""

from __future__ import annotations

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.redundancy import warn_of_equal_operands
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import Limits


def compiled(block: Block, digits: int, limits: Limits) -> engine.CompiledModel:
    """The block's time to failure, compiled once for any number of questions. It also checks `digits` and `limits`.

    With repair that is the time to its first failure, and each redundant block with repair is one part of the plan.
    """
    digits, limits = checked_digits(digits), checked_limits(limits)
    with without_collection():
        graph = checked_graph(block)
        if not graph.repaired:
            return engine.CompiledModel(engine.plan_of(graph), digits, limits)
        from drbd_dsl.repair.first_failure.plan import first_failure_plan

        return engine.CompiledModel(first_failure_plan(graph, limits), digits, limits)


def checked_graph(block: Block) -> Graph:
    """The graph that the engine plans from. Every part has a lifetime, and redundancy in name only is warned of."""
    graph = engine.graph_for(block)
    graph.require_lifetimes()
    warn_of_equal_operands(block)
    return graph
