"""The mean time to failure, and whether a system may last for ever."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, DormantLaw, Spared, Standby
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.horizons import TooHeavy, end_of_life, far_time, is_open_ended, time_near
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import INFINITY, ZERO, Approx
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array, log_exact, log_of
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.numerics.quadrature.adaptive import Mesh, refine
from drbd_dsl.numerics.value import Value

_LN10 = math.log(10)
_WIDE = Digits(64)
_FEW_STATES = 2000
_LEAST_CHANCE = -700
"""The logarithm of the least chance of lasting for ever that is looked for, where the structure doesn't tell."""


def mttf(block: Block, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The mean time to failure. It is infinite if the system has any chance of never failing."""
    graph_of(block).require_lifetimes()
    total, method, pending = ZERO, "", [block]
    while pending:
        piece = pending.pop()
        if isinstance(piece, Spared) and len(piece.mains) == 1 and not piece.waiting:
            pending += (*piece.mains, *piece.spares)  # cold spares add their lives
            continue
        model = compiled(piece, digits, limits)
        if _may_last(piece, model):
            return INFINITY.as_value(model.digits, "the system may never fail")
        found, method = _mean(model)
        total += found
    return total.as_value(model.digits, f"the integral of the reliability; {method}")


def exact_mttf(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> Fraction | float:
    """The mean time to failure as a `Fraction`, or `math.inf`. Parts may be exponential, Erlang or Bernoulli."""
    from drbd_dsl.symbolic.exponentials import terms_of

    terms = terms_of(block, limits, "mttf(block) gives the mean in digits")
    if any(not rate for _, _, rate in terms):
        return math.inf
    total = sum((mpq(c) * math.factorial(k) / mpq(rate) ** (k + 1) for c, k, rate in terms), mpq(0))
    return fraction_of(total)


def _may_last(block: Block, model: engine.CompiledModel) -> bool:
    """Laws that can fail at any age allow the same orders of failure as exponentials do, and those are counted."""
    if not model.program.integrated:
        return _may_last_as_compiled(model.program)
    graph = graph_of(block)
    others = {name: part.lifetime for name, part in graph.parts.items() if not _is_inert(part.lifetime)}
    if all(isinstance(law, Exponential | Weibull | Gamma | LogNormal) for law in others.values()) and not any(
        isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) for term in graph.terms
    ):
        with suppress(UnsupportedError):
            alike = engine.plan_for(substitute(block, dict.fromkeys(others, Exponential(1))))
            return _may_last_as_compiled(
                engine.Program(alike.module, Limits(states=_FEW_STATES), 1, purpose=engine.Purpose.EXACT)
            )
    root = model.program.root
    with suppress(TooHeavy):  # then, if the system may last, its mean is refused
        for chance in (_LEAST_CHANCE / 16, _LEAST_CHANCE):
            far = far_time(root, chance)
            times = (far, far * 2**100) if is_open_ended(root) else (far,)
            left = [engine.tail_at(model, time, WORKS, 1, chance).approx(0).value for time in times]
            if left[-1] > 4 * math.exp(chance) and left[-1] > left[0] / 2:
                return True
    return False


def _is_inert(law: Lifetime | None) -> bool:
    return isinstance(law, Bernoulli) or law == Exponential(0)


def _may_last_as_compiled(program: engine.Program) -> bool:
    """Whether a model that is compiled without integrals has any chance of never failing."""
    ends: dict[engine.Source, dict[int, int]] = {chain: dict.fromkeys(chain.endings, 1) for chain in program.chains}
    for module in program.order:
        if module.law:
            with _WIDE.active():
                mortal = not module.inert or bool(module.law._at(_WIDE, exact_array([0])).cdf[0])
            ends[module] = {0: int(module.traits.immortal), 1: int(mortal)}
            continue
        diagram, sources, _ = program.diagrams[module]
        chances = [ends[s] for s in sources]
        ends[module] = {end: min(count, 1) for end, count in enumerate(diagram.tails(chances))}
    return bool(ends[program.root][0])


def _mean(model: engine.CompiledModel) -> tuple[Approx, str]:
    """∫ R(t) dt, for a model that fails for certain."""
    program = model.program
    traits = program.traits(program.root)
    shortest = min([traits.log_scale, *map(log_exact, traits.kinks)])
    unit = time_near(shortest if shortest < math.inf else 0)
    if rough := _mean_in(model, unit, 2).approx(0).value:  # so that the floors are in proportion to the answer
        unit *= time_near(log_of(np.array([rough]))[0] - 1)
    answers = _mean_in(model, unit, model.digits)
    return answers.approx(0).times(unit), answers.method


def _mean_in(model: engine.CompiledModel, unit: mpq, digits: int) -> engine.Answers:
    program = model.program
    end = end_of_life(model, -(digits + 6) * _LN10, unit)

    def compute(accuracy: engine.Accuracy, _: Array) -> Array:
        ar, floor = accuracy.ar, accuracy.floor
        accuracy.note(ar.full(1, 0))
        accuracy.floor = floor * ar.number(min(mpq(1), unit / end))
        evaluation = engine.Evaluation(program, accuracy, end, times=1000)

        def sample(mesh: Mesh) -> dict[None, Array]:
            x, _, slope = mesh.nodes()
            floors = floor / (1 + 64 * ar.convert(x.ravel()) / ar.number(unit))
            return {
                None: evaluation.read(program.root, x.ravel(), floors).sf.reshape(x.shape) * slope / ar.number(unit)
            }

        def judge(mesh: Mesh, data: Mapping[None, Array]) -> tuple[dict[None, Array], Array]:
            total = mesh.totals(data[None])
            return {None: total}, mesh.too_coarse(data[None], accuracy.tolerance * total + floor)

        return refine(evaluation.mesh(program.root, end), sample, judge)[None]

    return model.solve(compute, 1, (unit, end), digits=digits, integrates=True)
