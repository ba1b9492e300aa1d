"""What a model does in the end: whether it may last for ever, and its mean life if not."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, DormantLaw, Standby
from drbd_dsl.algebra.waiting import remaining_law
from drbd_dsl.engine.diagram import WORKS
from drbd_dsl.engine.effort import Effort
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.modules import Module, bottom_up, part
from drbd_dsl.engine.plan import plan_of
from drbd_dsl.engine.precision import Answers, Solver
from drbd_dsl.engine.program import Origin, Program
from drbd_dsl.engine.tails import tails_at
from drbd_dsl.errors import PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array, log_exact, log_of
from drbd_dsl.numerics.quadrature import Mesh, refine

_LN10 = math.log(10)
_MAX_REACH = 2300
"""The logarithm of how far past its own scale a law's tail is followed."""
_WIDE = Digits(64)
_FEW_STATES = 2000
_LEAST_CHANCE = -700
"""The logarithm of the least chance of lasting for ever that is looked for, where the structure doesn't tell."""


def may_last(block: Block, solver: Solver) -> bool:
    """Laws that can fail at any age allow the same orders of failure as exponentials do, and those are counted."""
    if not solver.program.integrated and all(module.memoryless for module in solver.program.order):
        return _may_last_in_chains(solver.program)
    graph = graph_of(block)
    parts = {name: part(each.lifetime) for name, each in graph.parts.items() if each.lifetime}
    others = {name: module.traits for name, module in parts.items() if not module.inert}
    if not any(traits.kinks or traits.dead_at_start or traits.immortal for traits in others.values()) and not any(
        isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) for term in graph.terms
    ):
        with suppress(UnsupportedError):
            alike = substitute(block, dict.fromkeys(others, Exponential(1)))
            return _may_last_in_chains(
                Program(
                    plan_of(graph_of(alike, almost_surely=True)).module, Limits(states=_FEW_STATES), 1, chains_only=True
                )
            )
    for chance in (_LEAST_CHANCE / 16, _LEAST_CHANCE):
        left = tails_at(solver, far_time(solver.program.root, chance), WORKS, 1, chance)[0].approx(0)
        if left.value > 4 * math.exp(chance):
            return True
    return False


def _may_last_in_chains(program: Program) -> bool:
    """Whether a model that is compiled to chains alone has any chance of never failing."""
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


def _laws(module: Module) -> list[Lifetime]:
    if module.remainder and not isinstance(module.remainder.then, Lifetime):
        scale = Fraction(math.exp(max(-700, min(module.traits.log_scale, 700))))
        return [remaining_law(module.remainder.then, scale * 2**n / 64) for n in (0, 6, 12)]
    law = module.remainder.then if module.remainder else module.law
    return [law] if isinstance(law, Lifetime) else []


def _power_of_two(log: float) -> mpq:
    return mpq(2) ** math.ceil(log / math.log(2))


def far_time(root: Module, log_chance: float, per: mpq | None = None) -> mpq:
    """A time after which parts go on failing with a chance below exp(`log_chance`).

    With `per` that holds for the chance times the time, in units of `per`. The last failure comes no later than
    the sum of all finite lives, at the lowest speed; and each law's tail is judged by its density in log-time.
    """
    modules = list(bottom_up(root, lambda module: () if module.law else module.leaves))
    slowness: dict[Module, float] = {}
    for module in modules:
        own = sum(max(0.0, -log_exact(speed)) for speed in {clock.speed for clock in module.clocks} if speed)
        slowness[module] = 0 if module.law else own + max([slowness[leaf] for leaf in module.leaves], default=0)
    stretch = slowness[root] + math.log(root.size)
    shift = 0 if per is None else stretch - log_exact(per)
    laws = {law for module in modules for law in _laws(module)}
    ages = [_far_age(law, log_chance - math.log(root.size) - shift - 4, per is not None) for law in laws]
    return _power_of_two(max(ages, default=0) + stretch) if max(ages, default=0) > -math.inf else mpq(1)


def _far_age(law: Lifetime, allowed: float, weighted: bool) -> float:
    traits = law._traits()
    marks = [log_exact(age) + 0.01 for age in (*traits.kinks, *traits.peaks)]
    if traits.log_scale == math.inf:
        return max(marks, default=-math.inf)
    start, step, previous = max([traits.log_scale, *marks]), 0.25, math.inf
    with _WIDE.active():
        while step < _MAX_REACH:
            x = _WIDE.exp(_WIDE.array([mpfr(start + step)]))
            size = log_of(law._at(_WIDE, x).pdf)[0] + (start + step) * (1 + weighted)
            if size == -math.inf or size < min(allowed, previous - 0.01):
                return start + step
            step, previous = step * 1.4 + 0.25, size
    raise PrecisionError(f"the tail of {law!r:.80} is too heavy to follow to its end; its mean may be infinite")


def mean(solver: Solver) -> tuple[Approx, str]:
    """∫ R(t) dt, for a model that fails for certain."""
    program = solver.program
    traits = program.traits(program.root)
    shortest = min([traits.log_scale, *map(log_exact, traits.kinks)])
    unit = _power_of_two(shortest if shortest < math.inf else 0)
    rough = _mean_in(solver, unit, 2)
    if rough.values[0]:  # so that the floors are in proportion to the answer
        unit *= _power_of_two(log_of(rough.values)[0] - 1)
    answers = _mean_in(solver, unit, solver.digits)
    return answers.approx(0).times(unit), answers.method


def _mean_in(solver: Solver, unit: mpq, digits: int) -> Answers:
    program = solver.program
    end = far_time(program.root, -(digits + 8) * _LN10, unit)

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
