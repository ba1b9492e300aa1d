"""A model's reliability or unreliability at one time: the two *tails* of its law."""

import math
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.precision import Answers, CompiledModel
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.value import Value, make_value


def tail_of(tails: tuple[Array, Array], end: int) -> Array:
    """The tail for `end`, which is WORKS or FAILS. A chance near 1 is best got from the other, small one."""
    return np.where(tails[1 - end] < 0.25, 1 - tails[1 - end], tails[end])


def tail_at(model: CompiledModel, time: mpq, end: int, digits: float = 0, negligible: float = -math.inf) -> Answers:
    """The chance of `end` at a time, to `digits` (by default the model's) or an absolute error of exp(`negligible`)."""
    return _tail_and_certainty(model, time, end, digits, negligible)[0]


def value_of_tail(model: CompiledModel, time: mpq, end: int) -> Value:
    """The chance of `end` at a time, for the user. It is exactly 1 if the other end can't happen."""
    answers, may_be_certain = _tail_and_certainty(model, time, end, 0, -math.inf)
    with suppress(PrecisionError):
        if may_be_certain and _is_impossible(model, time, 1 - end):
            return make_value(1, digits=model.digits, error=0, method=answers.method)
    return answers.approx(0).as_value(model.digits, answers.method)


def _is_impossible(model: CompiledModel, time: mpq, end: int) -> bool:
    """Tables are only asked whether the chance is 0. To find how small a tiny one is would take them long."""
    if not model.program.tabulates:
        return bool(tail_at(model, time, end, 1).log_errors[0] == -math.inf)

    def compute(accuracy: Accuracy, _: Array) -> Array:
        return Evaluation(model.program, accuracy, time).read(model.program.root, exact_array([time])).tails[end]

    return model.is_zero(compute, np.zeros(1, dtype=int))


def _tail_and_certainty(
    model: CompiledModel, time: mpq, end: int, digits: float, negligible: float
) -> tuple[Answers, bool]:
    """As `tail_at`, and whether the other tail came out as 0."""
    other_is_zero = False

    def compute(accuracy: Accuracy, _: Array) -> Array:
        nonlocal other_is_zero
        tails = Evaluation(model.program, accuracy, time).read(model.program.root, exact_array([time])).tails
        other_is_zero = not tails[1 - end][0]
        return tail_of(tails, end)

    return model.solve(compute, 1, (time, time), digits=digits, negligible=negligible), other_is_zero
