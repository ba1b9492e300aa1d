"""Whether a system has any chance of working for ever, which makes its mean life infinite."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    DormantLaw,
    KOfN,
    LoadSharing,
    Network,
    Operation,
    Operator,
    Spared,
    Standby,
    Struck,
    fold,
)
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.derived import Aged, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.horizons import FAR_BEYOND, TooHeavy, far_time, last_edge
from drbd_dsl.numerics.arithmetic import Digits, exact_array, log_of

_FEW_STATES = 2000
"""A chain up to this size is built in less time than it takes to read R far out."""
_LOG_CHANCES = (-44.0, -700.0)
"""The least chances of lasting that are looked for in R: first one that is quick to see, then a float's least."""


def may_last(block: Block, model: engine.CompiledModel) -> bool:
    """Decided from the structure where that is possible, and otherwise from R at a very late time."""
    if fold(block, _wears_out):
        return False
    if model.program.root.timed:  # all that outlasts the last phase may last, however little that is
        at_the_end = engine.tail_at(model, mpq(last_edge(model.program.root)), WORKS, 1).approx(0).value
        (log_left,) = log_of(np.array([at_the_end]))
        return log_left > -math.inf and _levels_off(model, log_left)
    if not model.program.integrated:
        return _may_end_working(model.program)
    with suppress(UnsupportedError):
        if (chain := _with_exponential_parts(block)) is not None:
            return _may_end_working(chain)
    return _levels_off(model)


def _wears_out(term: Block, operands: list[bool]) -> bool:
    """Whether a term fails for certain just because enough of its operands do. False may also mean "can't tell"."""
    match term:
        case Component(lifetime=law):
            return law is not None and not law._traits().immortal
        case Constant(failed=failed):
            return failed
        case Operation(operator=Operator.AND) | Struck():
            return any(operands)
        case Operation(operator=Operator.OR):
            return all(operands)
        case Spared(mains=mains, spares=spares):
            return all(operands[: len(mains) + len(spares)])
        case KOfN(k=k) | LoadSharing(k=k):
            return operands.count(False) < k
        case Network(links=links):
            return all(operands[: len(links)])
        case _:
            return False


def _with_exponential_parts(block: Block) -> engine.Program | None:
    """Laws that can fail at any age allow the same orders of failure as exponentials do, so those may stand in."""
    graph = graph_of(block)
    ageing = {name: part.lifetime for name, part in graph.parts.items() if not _is_inert(part.lifetime)}
    has_own_wait = any(isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) for term in graph.terms)
    if has_own_wait or not all(map(_fails_at_any_age, ageing.values())):
        return None
    plan = engine.plan_for(substitute(block, dict.fromkeys(ageing, Exponential(1))))
    return engine.Program(plan.module, Limits(states=_FEW_STATES), 1, purpose=engine.Purpose.EXACT)


def _is_inert(law: Lifetime | None) -> bool:
    return isinstance(law, Bernoulli) or law == Exponential(0)


def _fails_at_any_age(law: Lifetime | None) -> bool:
    while isinstance(law, Aged | ScaledHazard):
        law = law.law
    return isinstance(law, Exponential | Weibull | Gamma | LogNormal) and not _is_inert(law)


def _may_end_working(program: engine.Program) -> bool:
    """For a program without integrals. In place of the chance of each final outcome it takes 1 if that is possible."""
    ends: dict[engine.Source, dict[int, int]] = {s: dict.fromkeys(s.chain.final_labels, 1) for s in program.markov}
    ar = Digits(64)
    for module in program.order:
        if module.law:
            with ar.active():
                may_fail = not module.inert or bool(module.law._at(ar, exact_array([0])).cdf[0])
            ends[module] = {WORKS: int(module.traits.immortal), FAILS: int(may_fail)}
            continue
        diagram, sources, _ = program.diagrams[module]
        ends[module] = {end: min(count, 1) for end, count in enumerate(diagram.tails([ends[s] for s in sources]))}
    return bool(ends[program.root][WORKS])


def _levels_off(model: engine.CompiledModel, log_unit: float = 0) -> bool:
    """Whether R is still there when no part should fail any more, and is as large far beyond that.

    Chances are taken in units of exp(`log_unit`).
    """

    def left(time: mpq, log_chance: float) -> float:
        chance = engine.tail_at(model, time, WORKS, 1, log_unit + log_chance).approx(0).value
        return math.exp(log_of(np.array([chance]))[0] - log_unit)

    with suppress(TooHeavy):  # then, if the system may last, its mean is refused
        for log_chance in _LOG_CHANCES:
            far, visible = far_time(model.program, log_unit + log_chance), 4 * math.exp(log_chance)
            at_far = left(far, log_chance)
            if at_far > visible and left(far * FAR_BEYOND, log_chance) > max(visible, at_far / 2):
                return True
    return False
