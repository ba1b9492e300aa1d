"""What all curves share: many times in, and an array of floats of the same shape out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.errors import KindError
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array
from drbd_dsl.numerics.exact import Number, exact, non_negative

CURVE_DIGITS = 12
"""As many as a pass in doubles can mostly give."""
CURVE_WORKING_DIGITS = 11.4
"""A quarter of a unit in this digit is 1e-12."""
LOG_SMALLEST_FLOAT = -745.0
"""Anything less is 0 in the array that is returned."""


def checked_times(block: Block, times: Iterable[Number]) -> Array:
    """The times in their own shape: as float64 if they all are floats, and otherwise as fractions."""
    as_block(block, "the model (which comes before the times)")
    if isinstance(times, str | bytes) or not isinstance(times, Iterable):
        raise KindError(f"times is {times!r:.60}; give a list or an array of times, or leave out `_curve` for one")
    given = np.asarray(times) if isinstance(times, np.ndarray) else np.array(list(times), dtype=object)
    flat = given.ravel()
    if flat.dtype == object and all(type(t) is float for t in flat):
        flat = flat.astype(float)
    if flat.dtype != np.float64 or not (np.isfinite(flat) & (flat >= 0)).all():
        flat = np.array([non_negative(t, "a time") for t in flat], dtype=object)
    return flat.reshape(given.shape)


def over_distinct(model: engine.CompiledModel, times: Array, values_at: Callable[[Array], Array]) -> Array:
    """Floats in the shape of `times`, from a function of the distinct times in rising order.

    It gets them exact if the last bit of a time may matter, since a float means the decimal that it prints as.
    """
    if not times.size:
        return np.zeros(times.shape)
    distinct, which = np.unique(times.ravel(), return_inverse=True)
    if distinct.dtype == object or any(traits.kinks or traits.peaks for traits in model.program.own_traits.values()):
        distinct = exact_array(exact(time, "a time") for time in distinct)
    return np.asarray(values_at(distinct)[which]).reshape(times.shape)


def solve_at(
    model: engine.CompiledModel,
    times: Array,
    pick: Callable[[Reading, Arithmetic, Array], Array],
    digits: float,
    negligible: float = -math.inf,
) -> engine.Answers:
    """`pick(the model's law, the arithmetic, the times)` at distinct times in rising order, in shared passes."""
    span = mpq(times[min(1, times.size - 1)] if not times[0] else times[0]), mpq(times[-1])

    def compute(accuracy: engine.Accuracy, index: Array) -> Array:
        if not model.program.tabulates:
            return together(accuracy, index)
        batches = engine.batches_for_tables(model.program.traits(model.program.root), times[index])
        return np.concatenate([together(accuracy, index[batch]) for batch in batches])

    def together(accuracy: engine.Accuracy, index: Array) -> Array:
        x = times[index] if times.dtype == object else accuracy.ar.convert(times[index])
        program = model.program
        evaluation = engine.Evaluation(program, accuracy, mpq(times[index[-1]]), index.size)
        return pick(evaluation.read(program.root, x), accuracy.ar, x)

    return model.solve(compute, times.size, span, digits=digits, negligible=negligible)
