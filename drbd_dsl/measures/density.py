"""The density of the time to failure, and the hazard rate."""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_time
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Uniform
from drbd_dsl.measures.questions import compiled
from drbd_dsl.measures.reliability import HALF_ERROR, survival
from drbd_dsl.numerics.approx import ZERO, Approx, derivative
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.exact import Number, fraction_of
from drbd_dsl.numerics.value import Value


def density(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """−dR/dt, just after t. Jumps of the reliability, as a `Fixed` life makes, are no part of it."""
    time, model = checked_time(block, t), compiled(block, digits, limits)
    found, method = density_at(model, time, model.digits)
    return found.as_value(model.digits, method)


def hazard(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The failure rate at t of a system that still works: the density over the reliability."""
    time, model = checked_time(block, t), compiled(block, digits, limits)
    alive, _ = survival(model, time)
    found, method = density_at(model, time, model.digits + HALF_ERROR)
    return (found / alive).as_value(model.digits, method)


def _has_density_at_zero(module: engine.Module) -> bool:
    return module.law is None or isinstance(module.law, Exponential | Bernoulli | Uniform)


def density_at(model: engine.CompiledModel, time: mpq, digits: float) -> tuple[Approx, str]:
    """The density of the continuous part just after a time, and the method."""
    program, root = model.program, model.program.root
    if not time and (program.integrated or not all(map(_has_density_at_zero, program.order))):
        raise UnsupportedError("at time 0 the density of this model is only a limit; give a time above 0")
    is_hidden = (root.jumps and root.paced) or any(module.remainder for module in program.order)
    if is_hidden or (program.integrated and time in map(mpq, program.traits(root).kinks)):
        # A fixed life that starts at a random time has a density that no part's density shows, and the
        # peaks of what remains of a spare after its own wait are not tracked.
        rough = engine.tail_at(model, time, FAILS, 2)
        end = FAILS if rough.values[0] < 0.5 else WORKS
        unit = fraction_of(time) / (10**8 if program.traits(root).kinks else 1)
        slope = derivative(
            lambda x, more: engine.tail_at(model, time + mpq(x), end, more).approx(0), unit, digits, model.spare_digits
        )
        return slope if end == FAILS else ZERO - slope, f"finite differences; {rough.method}"
    unit_time = time or mpq(1)

    def compute(accuracy: engine.Accuracy, _: Array) -> Array:
        reading = engine.Evaluation(program, accuracy, time).read(root, exact_array([time]))
        if program.integrated:
            _ = reading.sf  # reading the tails checks that quadrature misses nothing
        return np.asarray(reading.pdf * accuracy.ar.number(unit_time))

    answers = model.solve(compute, 1, (time, time), digits=digits)
    return answers.approx(0).times(1 / unit_time), answers.method
