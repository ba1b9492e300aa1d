"""A repaired model, compiled so that the engine's reliability is its availability, and its density the frequency."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError, PrecisionError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.questions import checked_graph
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.exact import non_negative
from drbd_dsl.numerics.quadrature.adaptive import Unresolved
from drbd_dsl.numerics.value import Value
from drbd_dsl.repair.choice import Refinement, over_time, stand_ins
from drbd_dsl.repair.cycles import LOG_FLOORS, WIDE_FROM_LEVEL
from drbd_dsl.repair.standin import StandIn
from drbd_dsl.repair.structure import refuse_dynamic_repair

_T = TypeVar("_T")
Laws: TypeAlias = Mapping[str, Lifetime]
"""What stands in for some parts, by their names."""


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

    def __init__(self, block: Block, digits: int, limits: Limits) -> None:
        self.block, self.digits, self.limits = block, checked_digits(digits), checked_limits(limits)
        with without_collection():
            self.graph = checked_graph(block)
        refuse_dynamic_repair(self.graph)

    def compile(self, laws: Laws) -> engine.CompiledModel:
        with without_collection():
            return engine.CompiledModel(engine.plan_of(self.graph.with_laws(laws)), self.digits, self.limits)

    def up_to(self, horizon: mpq) -> Callable[[Refinement], Laws]:
        """The stand-ins for times up to `horizon`."""
        return lambda refinement: stand_ins(self.graph, partial(over_time, horizon=horizon, refinement=refinement))

    def answer(
        self, laws_at: Callable[[Refinement], Laws], ask: Callable[[engine.CompiledModel], Result], digits: float = 0
    ) -> Result:
        """What `ask` finds, to `digits` or the model's own. With tables, their last change joins its error."""
        digits = digits or self.digits

        def ask_with(laws: Laws) -> Result:
            number, method = ask(self.compile(laws))
            steps = dict.fromkeys(law.method for law in laws.values() if isinstance(law, StandIn) and law.method)
            return Result(number, "; ".join([*steps, method]))

        def merged(coarse: Result, fine: Result) -> Result | None:
            change = Approx(ZERO.value, abs((fine.number - coarse.number).value))
            is_close = change.error <= abs(fine.number.value) * 10.0**-digits / 4
            return fine._replace(number=fine.number + change) if is_close else None

        return confirmed(laws_at, ask_with, merged, digits)

    def value(self, result: Result) -> Value:
        return result.number.as_value(self.digits, result.method)


def confirmed(
    laws_at: Callable[[Refinement], Laws],
    ask: Callable[[Laws], _T],
    merged: Callable[[_T, _T], _T | None],
    digits: float,
) -> _T:
    """The answer from closed forms, or from ever finer tables until `merged` accepts two in a row.

    Two levels differ in their degree, panels, tolerance and floor, so their errors have nothing in common, and the
    finer one's is well below their difference.
    """
    previous: list[_T] = []
    level, reason = 0, "this far into a law's tail its tables have too few digits"
    while level < len(LOG_FLOORS):
        try:
            laws = laws_at(Refinement(digits, level))
        except Unresolved as error:
            level, reason = WIDE_FROM_LEVEL if level < WIDE_FROM_LEVEL else len(LOG_FLOORS), str(error)
            continue
        found = ask(laws)
        if not any(isinstance(law, StandIn) and law.is_tabulated for law in laws.values()):
            return found
        if previous and (accepted := merged(previous[-1], found)) is not None:
            return accepted
        previous.append(found)
        level += 1
    raise PrecisionError(f"{reason}; ask for fewer digits, for the long run with math.inf, or use simulate")
