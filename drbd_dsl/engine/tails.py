"""A model's law: its tails and density at one time to any digits, or a tail at many times as floats."""

import math
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.precision import Answers, Solver
from drbd_dsl.engine.solvers.effort import Effort
from drbd_dsl.errors import PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Uniform
from drbd_dsl.numerics.approx import ZERO, Approx, derivative
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, exact_array
from drbd_dsl.numerics.exact import exact, fraction_of
from drbd_dsl.numerics.value import Value, make_value

_CURVE_DIGITS = 11.4
"""A quarter of a unit in this digit is 1e-12."""
_LEAST_FLOAT = -745.0


def _tail_of(tails: tuple[Array, Array], end: int) -> Array:
    """A chance near 1 is best got from the other, small one."""
    return np.where(tails[1 - end] < 0.25, 1 - tails[1 - end], tails[end])


def tails_at(
    solver: Solver, time: mpq, end: int, digits: float = 0, negligible: float = -math.inf
) -> tuple[Answers, bool]:
    """The chance of this end, WORKS or FAILS, and whether the other came out as 0."""
    alone = False

    def compute(effort: Effort, _: Array) -> Array:
        nonlocal alone
        tails = Evaluation(solver.program, effort, time).read(solver.program.root, exact_array([time])).tails
        alone = not tails[1 - end][0]
        return _tail_of(tails, end)

    return solver.solve(compute, 1, (time, time), digits=digits, negligible=negligible), alone


def tail(solver: Solver, time: mpq, end: int) -> Value:
    answers, alone = tails_at(solver, time, end)
    with suppress(PrecisionError):
        if alone and tails_at(solver, time, 1 - end, 1)[0].log_errors[0] == -math.inf:
            return make_value(1, digits=solver.digits, error=0, method=answers.method)
    return answers.approx(0).as_value(solver.digits, answers.method)


def _has_density_at_zero(module: Module) -> bool:
    return module.law is None or isinstance(module.law, Exponential | Bernoulli | Uniform)


def density_at(solver: Solver, time: mpq, digits: float) -> tuple[Approx, str]:
    """The density of the continuous part just after a time, and the method."""
    program, root = solver.program, solver.program.root
    if not time and (program.integrated or not all(map(_has_density_at_zero, program.order))):
        raise UnsupportedError("at time 0 the density of this model is only a limit; give a time above 0")
    is_hidden = (root.jumps and root.paced) or any(module.remainder for module in program.order)
    if is_hidden or (program.integrated and time in map(mpq, program.traits(root).kinks)):
        # A fixed life that starts at a random time has a density that no part's density shows, and the
        # peaks of what remains of a spare after its own wait are not tracked.
        rough = tails_at(solver, time, FAILS, 2)[0]
        end = FAILS if rough.values[0] < 0.5 else WORKS
        unit = fraction_of(time) / (10**8 if program.traits(root).kinks else 1)
        slope = derivative(
            lambda x, more: tails_at(solver, time + mpq(x), end, more)[0].approx(0), unit, digits, solver.spare_digits
        )
        return slope if end == FAILS else ZERO - slope, f"finite differences; {rough.method}"
    unit_time = time or mpq(1)

    def compute(effort: Effort, _: Array) -> Array:
        reading = Evaluation(program, effort, time).read(root, exact_array([time]))
        if program.integrated:
            _ = reading.sf  # reading the tails checks that quadrature misses nothing
        return np.asarray(reading.pdf * effort.ar.number(unit_time))

    answers = solver.solve(compute, 1, (time, time), digits=digits)
    return answers.approx(0).times(1 / unit_time), answers.method


def curve(solver: Solver, times: Array, end: int) -> Array:
    """`times` are float64 or fractions."""
    program = solver.program
    if not times.size:
        return np.zeros(0)
    times, which = np.unique(times, return_inverse=True)
    if times.dtype == object or any(module.traits.kinks or module.traits.peaks for module in program.order):
        times = exact_array(exact(time, "a time") for time in times)  # a float means the decimal that it prints as
    span = mpq(times[min(1, times.size - 1)] if not times[0] else times[0]), mpq(times[-1])

    def compute(effort: Effort, index: Array) -> Array:
        x = times[index] if times.dtype == object else effort.ar.convert(times[index])
        return _tail_of(Evaluation(program, effort, mpq(times[index[-1]]), index.size).read(program.root, x).tails, end)

    digits = min(_CURVE_DIGITS, solver.most_digits)
    answers = solver.solve(compute, times.size, span, digits=digits, negligible=_LEAST_FLOAT)
    with FLOAT64.active():
        return np.asarray(FLOAT64.convert(answers.values)[which])
