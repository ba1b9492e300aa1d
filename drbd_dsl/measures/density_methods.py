"""The ways to a model's density.

The engine gives it from the densities of the parts, and as a limit from the right, as each law does. That is the way
taken wherever it is complete. `_needs_differences` lists the cases in which it is not.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import components, substitute
from drbd_dsl.algebra.terms import Block, Component, Spared, fold, rebuild
from drbd_dsl.algebra.walks import survey
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.measures.corners import clearance, is_corner, laws_of, part_traits, roughness
from drbd_dsl.measures.curves import (
    solve_at,
)
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import INFINITY, ZERO, Approx
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, log_of
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.differences import SMOOTH, derivative, digits_below_one
from drbd_dsl.numerics.exact import fraction_of

_LOG_SHARP = -14.0
"""A remaining life that is this much shorter than the time, about a millionth, is a peak that a mesh may miss."""
_MAX_HIDDEN_DIGITS = 400
"""How far below the reliability a density is sought by differences. Beyond that they would take hours."""


class Density(NamedTuple):
    number: Approx
    method: str


class _Pole(Exception):
    """The density is infinite."""


def compiled_for_densities(block: Block, digits: int, limits: Limits) -> engine.CompiledModel:
    model = compiled(block, digits, limits)
    if _hides_a_density(model) and (reordered := _fixed_lives_first(block)) is not block:
        return model.like(engine.plan_for(reordered))
    return model


def at_time_zero(block: Block) -> Block:
    """A model with the same density at time 0. A part whose own is 0 there fails too rarely to count."""
    graph_of(block, keep_networks=True).require_lifetimes()
    parts = components(block)
    slow = {law for law in {part.lifetime for part in parts.values()} if law is not None and _starts_slowly(law)}
    return substitute(block, {name: engine.NEVER_FAILS for name, part in parts.items() if part.lifetime in slow})


def _starts_slowly(law: Lifetime) -> bool:
    ar = Digits(64)
    with ar.active():
        at_zero = law._at(ar, exact_array([0]))
        return bool(at_zero.cdf[0] == at_zero.pdf[0] == 0) and not ar.underflowed()


def _fixed_lives_first(block: Block) -> Block:
    """The same law. A cold chain whose parts occur nowhere else is a sum of lives, which may be taken in any order."""
    independent = survey(block, lambda term: term._operands).modules

    def is_random(unit: Block) -> bool:
        return not (isinstance(unit, Component) and isinstance(unit.lifetime, Fixed))

    def visit(term: Block, operands: list[Block]) -> Block:
        is_cold = isinstance(term, Spared) and len(term.mains) == 1 and term.waiting == 0 and term._is_plain
        is_a_sum = is_cold and term in independent
        return rebuild(term, sorted(operands, key=is_random) if is_a_sum else operands)

    return fold(block, visit)


def densities_at(model: engine.CompiledModel, times: Array, digits: float, negligible: float) -> list[Approx]:
    """At distinct times in rising order. Those that are no special case share their passes."""
    exact = [mpq(time) for time in times]
    all_special = bool(exact) and _needs_differences(model, exact[-1], at_a_corner=False)
    plain = [index for index, time in enumerate(exact) if not all_special and not is_corner(model, time)]
    found = [Approx.of(math.nan)] * len(exact)
    if plain:
        answers = solve_at(model, times[plain], _per_unit_time(model), digits, negligible + log_exact(exact[plain[0]]))
        for position, index in enumerate(plain):
            found[index] = answers.approx(position).times(1 / exact[index])
    for index in sorted(set(range(len(exact))).difference(plain)):
        with suppress(*([] if exact[index] else [UnsupportedError])):
            found[index] = density_at(model, exact[index], digits).number
    return found


def density_at(model: engine.CompiledModel, time: mpq, digits: float) -> Density:
    at_a_corner = is_corner(model, time)
    if not _needs_differences(model, time, at_a_corner=at_a_corner):
        try:
            return _from_the_model(model, time, digits, at_a_corner)
        except Unresolved:
            if not at_a_corner:  # at one, the pole of a part may have met a chance of 0
                raise
    if not time:
        raise UnsupportedError("at time 0 the density of this model is only a limit; give a time above 0")
    return _from_differences(model, time, digits)


def _per_unit_time(model: engine.CompiledModel) -> Callable[[Reading, Arithmetic, Array], Array]:
    """Picks density × time, which has no unit, as the engine's answers must."""

    def pick(reading: Reading, ar: Arithmetic, times: Array) -> Array:
        if model.program.integrated:
            _ = reading.sf  # reading the tails checks that quadrature misses nothing
        return np.asarray(reading.pdf * np.where(times > 0, ar.convert(times), ar.number(1)))

    return pick


def _from_the_model(model: engine.CompiledModel, time: mpq, digits: float, at_a_corner: bool) -> Density:
    scaled = _per_unit_time(model)

    def pick(reading: Reading, ar: Arithmetic, times: Array) -> Array:
        found = scaled(reading, ar, times)
        if at_a_corner and found[0] == math.inf and isinstance(ar, Digits):  # in floats it might be an overflow
            raise _Pole
        return found

    try:
        answers = solve_at(model, exact_array([time]), pick, digits)
    except _Pole:
        return Density(INFINITY, "a part whose density has a pole here decides the failure")
    return Density(answers.approx(0).times(1 / (time or mpq(1))), answers.method)


def _needs_differences(model: engine.CompiledModel, time: mpq, *, at_a_corner: bool) -> bool:
    """Whether the density that the engine gives may be incomplete."""
    return _hides_a_density(model) or _has_sharp_remainder(model, time) or (at_a_corner and _poles_meet(model, time))


def _hides_a_density(model: engine.CompiledModel) -> bool:
    """Whether a fixed life may end at a random time. The system then has a density that no part's density shows."""
    for solver in model.program.integrated if model.program.root.jumps else ():
        if not isinstance(solver, engine.NestedIntegrals):
            if any(module.jumps for module, _ in solver.inputs):
                return True
            continue
        transitions, fixed = solver.stages.transitions, solver.stages.fixed
        steps = (
            (here.speeds, transitions[to].speeds) for here in transitions.values() for to in here.failures.values()
        )
        if any(after[leaf] != before[leaf] for before, after in steps for leaf in fixed if leaf in after):
            return True
    return False


def _has_sharp_remainder(model: engine.CompiledModel, time: mpq) -> bool:
    """Whether a spare's life after `dormant=` has a jump or a peak. Their places move with the switch, untracked."""
    laws = (law for module in model.program.order if module.remainder for law in laws_of(module, time))
    shortest = log_exact(time) + _LOG_SHARP
    return any(
        traits.kinks or traits.peaks or traits.log_scale < shortest for traits in (law._traits() for law in laws)
    )


def _poles_meet(model: engine.CompiledModel, time: mpq) -> bool:
    """Whether an integral over no time at all may have a positive limit.

    Two parts whose CDFs start like x**p and x**q both fail within x with a density like x**(p + q − 1).
    """
    if not model.program.integrated:
        return False
    powers = ([power for traits in part for power in traits.powers] for part in part_traits(model, time))
    least = sorted(min(some) for some in powers if some)[:2]
    return len(least) == 2 and sum(least) <= 1


def _from_differences(model: engine.CompiledModel, time: mpq, digits: float) -> Density:
    """The slope of the smaller tail. One that is lost is sought again as deep as the parts' own densities lie."""
    rough = engine.tail_at(model, time, FAILS, 2)
    end = FAILS if rough.values[0] < 0.5 else WORKS
    room = clearance(model, time)
    unit, cusp = fraction_of(time) * room, roughness(model, time) if room < 1 else SMOOTH

    def tail(offset: Fraction, working: float) -> Approx:
        return engine.tail_at(model, time + mpq(offset), end, working + digits_below_one(room)).approx(0)

    slope = derivative(tail, unit, digits, model.spare_digits, cusp)
    if not slope.value and slope.error and (depth := _depth_of_densities(model, time)) > model.spare_digits / 2:
        if depth > _MAX_HIDDEN_DIGITS:
            raise PrecisionError(
                f"the density is 0 or below {float(slope.error):.0e}, and differences can't tell which; "
                "take a time at which the parts' own densities are larger"
            )
        slope = derivative(tail, unit, digits, model.spare_digits + depth, cusp)
    return Density(slope if end == FAILS else ZERO - slope, f"finite differences; {rough.method}")


def _depth_of_densities(model: engine.CompiledModel, time: mpq) -> float:
    """How many digits below 1 the product of the parts' densities is at this age, leaving out those that are 0."""
    ar, ages = Digits(64), exact_array([time])
    laws = {law for module in model.program.order for law in laws_of(module, time)[:1]}
    with ar.active():
        logs = [float(log_of(law._at(ar, ages).pdf)[0]) + log_exact(time) for law in laws]
    return -sum(log for log in logs if -math.inf < log < 0) / math.log(10)
