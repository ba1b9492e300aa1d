"""The first step of every numeric question: from a block to a model that the engine can compute."""

from __future__ import annotations

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.redundancy import warn_of_equal_operands
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import Limits


def compiled(block: Block, digits: int, limits: Limits) -> engine.CompiledModel:
    """The block, compiled once for any number of questions. It also checks `digits` and `limits`."""
    digits, limits = checked_digits(digits), checked_limits(limits)
    with without_collection():
        warn_of_equal_operands(block)
        return engine.CompiledModel(engine.plan_for(block), digits, limits)
