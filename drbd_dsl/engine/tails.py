"""Either tail of a model's law: at one time to any digits, or at many times as floats."""

import math
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.effort import Effort
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.precision import Answers, Solver
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, exact_array
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.value import Value, make_value

_CURVE_DIGITS = 11.4
"""A quarter of a unit in this digit is 1e-12."""
_LEAST_FLOAT = -745.0


def tails_at(solver: Solver, time: mpq, end: int, digits: float = 0) -> tuple[Answers, bool]:
    """The chance of this end, WORKS or FAILS, and whether the other came out as 0."""
    alone = False

    def compute(effort: Effort, _: Array) -> Array:
        nonlocal alone
        tails = Evaluation(solver.program, effort, time).read(solver.program.root, exact_array([time])).tails
        alone = not tails[1 - end][0]
        return np.asarray(np.minimum(tails[end], effort.ar.number(1)))

    return solver.solve(compute, 1, (time, time), digits=digits), alone


def tail(solver: Solver, time: mpq, end: int) -> Value:
    answers, alone = tails_at(solver, time, end)
    with suppress(PrecisionError):
        if alone and tails_at(solver, time, 1 - end, 1)[0].log_errors[0] == -math.inf:
            return make_value(1, digits=solver.digits, error=0, method=answers.method)
    return answers.value(0, solver.digits)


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
        return Evaluation(program, effort, mpq(times[index[-1]]), index.size).read(program.root, x).tails[end]

    digits = min([_CURVE_DIGITS, *(module.traits.digits or 0 for module in solver.coarse)])
    answers = solver.solve(compute, times.size, span, digits=digits, negligible=_LEAST_FLOAT)
    return np.asarray(np.minimum(FLOAT64.convert(answers.values), 1)[which])
