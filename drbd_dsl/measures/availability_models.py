"""A repaired model at a time or in the long run, and the second pass that confirms the tables of its parts."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError, PrecisionError
from drbd_dsl.lifetimes.maintenance import beyond_rates
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.measures.questions import certain_events, checked_graph
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.exact import non_negative
from drbd_dsl.numerics.value import Value
from drbd_dsl.repair.cycles import LOG_FLOORS, WIDE_FROM_LEVEL
from drbd_dsl.repair.policy import Refinement

_T = TypeVar("_T")
Compiler: TypeAlias = Callable[[Refinement], "engine.CompiledModel"]
"""Gives a model for one query, with the tables of its repaired parts as fine as asked."""


class Result(NamedTuple):
    """A number with its error, and how it was computed."""

    number: Approx
    method: str

    @staticmethod
    def of(answers: engine.Answers) -> Result:
        return Result(answers.approx(0), answers.method)


def time_or_long_run(block: Block, t: object) -> mpq | None:
    """The time, or None for infinity, under any of its spellings."""
    as_block(block, "the model (which comes before the time)")
    if isinstance(t, list | tuple | range | np.ndarray):
        raise KindError(f"the time is {t!r:.60}; give one number. availability_curve takes many")
    is_infinite = t.strip().lower() in ("inf", "infinity") if isinstance(t, str) else t == math.inf
    return None if is_infinite else mpq(non_negative(t, "the time"))


class RepairedModel:
    """A checked model, of which any parts or none are repaired."""

    def __init__(
        self, block: Block, digits: int, limits: Limits, *, keeps_parts: bool = True, hidden_only: bool = False
    ) -> None:
        """Without `keeps_parts`, the plan has constants for the `certain` events, unless a repaired part may need a
        table: that is confirmed only if the plan holds the part."""
        self.block, self.digits, self.limits = block, checked_digits(digits), checked_limits(limits)
        self.hidden_only = hidden_only
        with without_collection():
            self.graph = checked_graph(block)
            repaired = ((part.lifetime, part.repair) for part in self.graph.parts.values() if part.repair)
            may_fold = not keeps_parts and all(
                law and as_new(law)._constant_hazard() and not beyond_rates(repair) for law, repair in repaired
            )
            self.certain = certain_events(self.graph) if may_fold else {}
            self.plan = engine.plan_of(self.graph.with_parts(self.certain) if self.certain else self.graph)

    def compile(self, query: engine.Query, plan: engine.Occurrence | None = None) -> engine.CompiledModel:
        with without_collection():
            return engine.CompiledModel(plan or self.plan, self.digits, self.limits, query=query)

    def up_to(self, horizon: mpq) -> Compiler:
        """The model for times up to `horizon`."""
        return lambda refinement: self.compile(engine.AtATime(horizon, refinement, self.hidden_only))

    def answer(self, compiler: Compiler, ask: Callable[[engine.CompiledModel], Result], digits: float = 0) -> Result:
        """What `ask` finds, to `digits` or the model's own. With tables, their last change joins its error."""
        digits = digits or self.digits

        def merged(coarse: Result, fine: Result) -> Result | None:
            change = Approx(ZERO.value, abs((fine.number - coarse.number).value))
            is_close = change.error <= abs(fine.number.value) * 10.0**-digits / 4
            return fine._replace(number=fine.number + change) if is_close else None

        return confirmed(compiler, ask, merged, digits)

    def value(self, result: Result) -> Value:
        return result.number.as_value(self.digits, result.method)


def confirmed(
    compiler: Compiler, ask: Callable[[engine.CompiledModel], _T], merged: Callable[[_T, _T], _T | None], digits: float
) -> _T:
    """The answer from closed forms, or from ever finer tables until `merged` accepts two in a row.

    Two levels differ in their degree, panels, tolerance and floor, so their errors have nothing in common, and the
    finer one's is well below their difference.
    """
    previous: list[_T] = []
    level, reason = 0, "this far into a law's tail its tables have too few digits"
    while level < len(LOG_FLOORS):
        try:
            model = compiler(Refinement(digits, level))
        except Unresolved as error:
            level, reason = WIDE_FROM_LEVEL if level < WIDE_FROM_LEVEL else len(LOG_FLOORS), str(error)
            continue
        found = ask(model)
        if not any(policy.table for policy in model.program.policies.values()):
            return found
        if previous and (accepted := merged(previous[-1], found)) is not None:
            return accepted
        previous.append(found)
        level += 1
    raise PrecisionError(f"{reason}; ask for fewer digits, for the long run with math.inf, or use simulate")
