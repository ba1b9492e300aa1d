"""The density of the time to failure, and the hazard rate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
import numpy.typing as npt

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.measures.curves import (
    CURVE_DIGITS,
    CURVE_WORKING_DIGITS,
    LOG_SMALLEST_FLOAT,
    checked_times,
    over_distinct,
    solve_at,
)
from drbd_dsl.measures.density_methods import at_time_zero, compiled_for_densities, densities_at, density_at
from drbd_dsl.measures.reliability import HALF_ERROR, survival
from drbd_dsl.numerics.approx import INFINITY
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value


def density(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The density of the time to failure: −dR/dt just after t.

    It comes from the parts' densities, or by finite differences, as `method` then says, in these cases: a `Fixed` life
    ends at a random time; a spare's life after `dormant=` has a kink or a narrow peak; or t is just at a kink, where a
    pole meets another pole or a chance of 0, or where a standby group is read from tables.

    Args:
        block: The model.
        t: The time.
        digits: How many significant digits must be right.
        limits: Bounds on the work.

    Returns:
        The density, which may be infinite. A jump of the reliability, as a `Fixed` life makes, is no part of it.

    Raises:
        ModelError: If the model or the time makes no sense.
        PrecisionError: If the digits can't be had.
        UnsupportedError: Past a limit, or at time 0 if the density there is only a limit of the form ∞·0.

    Example:
        >>> density(Component("A", Exponential(1)) + Component("B", Exponential(2)), 1, digits=6)
        0.489189
    """
    time = checked_time(block, t)
    model = compiled_for_densities(block if time else at_time_zero(block), digits, limits)
    found, method = density_at(model, time, model.digits)
    return found.as_value(model.digits, method)


def hazard(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The failure rate at t of a system that still works.

    Args:
        block: The model.
        t: The time.
        digits: How many significant digits must be right.
        limits: Bounds on the work.

    Returns:
        `density` over `reliability`.

    Raises:
        ModelError: If the system has failed for certain by t.
        PrecisionError: If the digits can't be had.
        UnsupportedError: As for `density`.

    Example:
        >>> hazard(Component("bearing", Weibull(shape=2, scale=100)), 50, digits=3)
        0.0100
    """
    time = checked_time(block, t)
    model = compiled_for_densities(block if time else at_time_zero(block), digits, limits)
    alive, _ = survival(model, time)
    found, method = density_at(model, time, model.digits + HALF_ERROR)
    return (found if found is INFINITY else found / alive).as_value(model.digits, method)


def density_curve(block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS) -> npt.NDArray[np.float64]:
    """`density` at many times, to about 1e-12 relative.

    Args:
        block: The model.
        times: A list or an array of times, in any order.
        limits: Bounds on the work.

    Returns:
        Floats in the shape of `times`. At time 0 it is NaN if `density` is refused there.

    Raises:
        ModelError: If the model or a time makes no sense.
        PrecisionError: If the digits can't be had.
        UnsupportedError: Past a limit.

    Example:
        >>> density_curve(Component("battery", Uniform(low=1, high=5)), [0, 1, 3, 5]).tolist()
        [0.0, 0.25, 0.25, 0.0]
    """

    def values_at(model: engine.CompiledModel, times: Array) -> Array:
        found = densities_at(model, times, min(CURVE_WORKING_DIGITS, model.most_digits), LOG_SMALLEST_FLOAT)
        return np.array([float(number.value) for number in found])

    return _curve(block, times, limits, values_at)


def hazard_curve(block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS) -> npt.NDArray[np.float64]:
    """`hazard` at many times, to about 1e-12 relative, even where the reliability is too small for a float.

    Args:
        block: The model.
        times: A list or an array of times, in any order.
        limits: Bounds on the work.

    Returns:
        Floats in the shape of `times`. It is NaN where the system has failed for certain, and where the density is.

    Raises:
        ModelError: If the model or a time makes no sense.
        PrecisionError: If the digits can't be had.
        UnsupportedError: Past a limit.

    Example:
        >>> hazard_curve(Component("bearing", Weibull(shape=2, scale=100)), [0, 50, 5000]).round(9).tolist()
        [0.0, 0.01, 1.0]
    """

    def values_at(model: engine.CompiledModel, times: Array) -> Array:
        digits = min(CURVE_WORKING_DIGITS + HALF_ERROR, model.most_digits)
        alive = solve_at(model, times, lambda reading, _, __: reading.sf, digits)
        working, rates = np.flatnonzero(alive.values > 0), np.full(times.shape, math.nan)
        for index, found in zip(working.tolist(), densities_at(model, times[working], digits, -math.inf)):
            rates[index] = float((found / alive.approx(index)).value)
        return rates

    return _curve(block, times, limits, values_at)


def _curve(
    block: Block, times: Iterable[Number], limits: Limits, values_at: Callable[[engine.CompiledModel, Array], Array]
) -> Array:
    given, model = checked_times(block, times), compiled_for_densities(block, CURVE_DIGITS, limits)

    def in_order(distinct: Array) -> Array:
        zero, later = distinct[distinct == 0], distinct[distinct > 0]
        first = values_at(compiled_for_densities(at_time_zero(block), CURVE_DIGITS, limits), zero) if zero.size else ()
        return np.concatenate([first, values_at(model, later) if later.size else ()])

    return over_distinct(model, given, in_order)
