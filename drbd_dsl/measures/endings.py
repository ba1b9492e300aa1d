"""What a model does in the end: whether it may last for ever, and its mean life if not."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, DormantLaw, Standby
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.engine.compile.plan import plan_for
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.precision import Answers, Solver
from drbd_dsl.engine.program import Origin, Program
from drbd_dsl.engine.solvers.effort import Effort
from drbd_dsl.engine.tails import tails_at
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.horizons import TooHeavy, end_of_life, far_time, is_open_ended, time_near
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array, log_exact, log_of
from drbd_dsl.numerics.quadrature.adaptive import Mesh, refine

_LN10 = math.log(10)
_WIDE = Digits(64)
_FEW_STATES = 2000
_LEAST_CHANCE = -700
"""The logarithm of the least chance of lasting for ever that is looked for, where the structure doesn't tell."""


def may_last(block: Block, solver: Solver) -> bool:
    """Laws that can fail at any age allow the same orders of failure as exponentials do, and those are counted."""
    if not solver.program.integrated:
        return _may_last_as_compiled(solver.program)
    graph = graph_of(block)
    others = {name: part.lifetime for name, part in graph.parts.items() if not _is_inert(part.lifetime)}
    if all(isinstance(law, Exponential | Weibull | Gamma | LogNormal) for law in others.values()) and not any(
        isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) for term in graph.terms
    ):
        with suppress(UnsupportedError):
            alike = plan_for(substitute(block, dict.fromkeys(others, Exponential(1))))
            return _may_last_as_compiled(Program(alike.module, Limits(states=_FEW_STATES), 1, chains_only=True))
    root = solver.program.root
    with suppress(TooHeavy):  # then, if the system may last, its mean is refused
        for chance in (_LEAST_CHANCE / 16, _LEAST_CHANCE):
            far = far_time(root, chance)
            times = (far, far * 2**100) if is_open_ended(root) else (far,)
            left = [tails_at(solver, time, WORKS, 1, chance)[0].approx(0).value for time in times]
            if left[-1] > 4 * math.exp(chance) and left[-1] > left[0] / 2:
                return True
    return False


def _is_inert(law: Lifetime | None) -> bool:
    return isinstance(law, Bernoulli) or law == Exponential(0)


def _may_last_as_compiled(program: Program) -> bool:
    """Whether a model that is compiled without integrals has any chance of never failing."""
    ends: dict[Origin, dict[int, int]] = {chain: dict.fromkeys(chain.endings, 1) for chain in program.chains}
    for module in program.order:
        if module.law:
            with _WIDE.active():
                mortal = not module.inert or bool(module.law._at(_WIDE, exact_array([0])).cdf[0])
            ends[module] = {0: int(module.traits.immortal), 1: int(mortal)}
            continue
        diagram, sources, _ = program.routines[module]
        chances = [ends[s] for s in sources]
        ends[module] = {end: min(count, 1) for end, count in enumerate(diagram.tails(chances))}
    return bool(ends[program.root][0])


def mean(solver: Solver) -> tuple[Approx, str]:
    """∫ R(t) dt, for a model that fails for certain."""
    program = solver.program
    traits = program.traits(program.root)
    shortest = min([traits.log_scale, *map(log_exact, traits.kinks)])
    unit = time_near(shortest if shortest < math.inf else 0)
    if rough := _mean_in(solver, unit, 2).approx(0).value:  # so that the floors are in proportion to the answer
        unit *= time_near(log_of(np.array([rough]))[0] - 1)
    answers = _mean_in(solver, unit, solver.digits)
    return answers.approx(0).times(unit), answers.method


def _mean_in(solver: Solver, unit: mpq, digits: int) -> Answers:
    program = solver.program
    end = end_of_life(solver, -(digits + 6) * _LN10, unit)

    def compute(effort: Effort, _: Array) -> Array:
        ar, floor = effort.ar, effort.floor
        effort.note(ar.full(1, 0))
        effort.floor = floor * ar.number(min(mpq(1), unit / end))
        evaluation = Evaluation(program, effort, end, times=1000)

        def sample(mesh: Mesh) -> dict[None, Array]:
            x, _, slope = mesh.nodes()
            floors = floor / (1 + 64 * ar.convert(x.ravel()) / ar.number(unit))
            return {
                None: evaluation.read(program.root, x.ravel(), floors).sf.reshape(x.shape) * slope / ar.number(unit)
            }

        def judge(mesh: Mesh, data: Mapping[None, Array]) -> tuple[dict[None, Array], Array]:
            total = mesh.totals(data[None])
            return {None: total}, mesh.too_coarse(data[None], effort.tolerance * total + floor)

        return refine(evaluation.mesh(program.root, end), sample, judge)[None]

    return solver.solve(compute, 1, (unit, end), digits=digits, integrates=True)
