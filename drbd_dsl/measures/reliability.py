"""The chance that a system still works at a time, or has failed by it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_time
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, exact_array
from drbd_dsl.numerics.exact import Number, exact, fraction_of, non_negative, text
from drbd_dsl.numerics.value import Value

_CURVE_DIGITS = 12
_CURVE_WORKING_DIGITS = 11.4
"""A quarter of a unit in this digit is 1e-12."""
_LEAST_FLOAT = -745.0
HALF_ERROR = math.log10(2)
"""The extra digits that halve an error."""


def reliability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """P(block > t), to `digits` correct significant digits."""
    return _tail(block, t, WORKS, digits, limits)


def unreliability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """P(block ≤ t), to `digits` correct significant digits, however small it is."""
    return _tail(block, t, FAILS, digits, limits)


def reliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The reliability at each time, to about 1e-12 relative. The result has the shape of `times`."""
    return _curve(block, times, WORKS, limits)


def unreliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The unreliability at each time, to about 1e-12 relative. The result has the shape of `times`."""
    return _curve(block, times, FAILS, limits)


def _tail(block: Block, t: Number, end: int, digits: int, limits: Limits) -> Value:
    time = checked_time(block, t)
    return engine.value_of_tail(compiled(block, digits, limits), time, end)


def _curve(block: Block, times: Iterable[Number], end: int, limits: Limits) -> npt.NDArray[np.float64]:
    as_block(block, "the model (which comes before the times)")
    if isinstance(times, str | bytes) or not isinstance(times, Iterable):
        raise KindError(f"times is {times!r:.60}; give a list or an array of times, or use reliability for one")
    given = np.asarray(times) if isinstance(times, np.ndarray) else np.array(list(times), dtype=object)
    flat = given.ravel()
    if flat.dtype == object and all(type(t) is float for t in flat):
        flat = flat.astype(float)
    if flat.dtype != np.float64 or not (np.isfinite(flat) & (flat >= 0)).all():
        flat = np.array([non_negative(t, "a time") for t in flat], dtype=object)
    return _float_curve(compiled(block, _CURVE_DIGITS, limits), flat, end).reshape(given.shape)


def conditional_reliability(
    block: Block, t: Number, *, age: Number, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The chance of working for a further t, given that the system works at `age`: R(age + t) / R(age)."""
    more, start = checked_time(block, t), checked_time(block, age, "the age")
    model = compiled(block, digits, limits)
    (alive, _), (later, method) = survival(model, start), survival(model, start + more, surely=False)
    return (later / alive).as_value(model.digits, method)


def survival(model: engine.CompiledModel, time: mpq, *, surely: bool = True) -> tuple[Approx, str]:
    answers = engine.tail_at(model, time, WORKS, model.digits + HALF_ERROR)
    if surely and not answers.values[0]:
        shown = text(fraction_of(time))
        raise ModelError(f"the system has failed for certain by {shown}; give a time at which it may still work")
    return answers.approx(0), answers.method


def _float_curve(model: engine.CompiledModel, times: Array, end: int) -> Array:
    """`times` are float64 or fractions."""
    program = model.program
    if not times.size:
        return np.zeros(0)
    times, which = np.unique(times, return_inverse=True)
    if times.dtype == object or any(module.traits.kinks or module.traits.peaks for module in program.order):
        times = exact_array(exact(time, "a time") for time in times)  # a float means the decimal that it prints as
    span = mpq(times[min(1, times.size - 1)] if not times[0] else times[0]), mpq(times[-1])

    def compute(accuracy: engine.Accuracy, index: Array) -> Array:
        x = times[index] if times.dtype == object else accuracy.ar.convert(times[index])
        return engine.tail_of(
            engine.Evaluation(program, accuracy, mpq(times[index[-1]]), index.size).read(program.root, x).tails, end
        )

    digits = min(_CURVE_WORKING_DIGITS, model.most_digits)
    answers = model.solve(compute, times.size, span, digits=digits, negligible=_LEAST_FLOAT)
    with FLOAT64.active():
        return np.asarray(FLOAT64.convert(answers.values)[which])
