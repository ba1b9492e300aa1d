"""The chance that a repaired system is up at a time, or down, and how often it goes down."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.measures.availability_long_run import LongRun
from drbd_dsl.measures.availability_models import RepairedModel, Result, confirmed, time_or_long_run
from drbd_dsl.measures.curves import (
    CURVE_DIGITS,
    CURVE_WORKING_DIGITS,
    LOG_SMALLEST_FLOAT,
    checked_times,
    over_distinct,
    solve_at,
)
from drbd_dsl.measures.density import density
from drbd_dsl.numerics.approx import ONE, ZERO
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, Digits, exact_array
from drbd_dsl.numerics.exact import Number, exact
from drbd_dsl.numerics.value import Value
from drbd_dsl.repair.policy import Refinement

_TABULATED_CURVE_DIGITS = 10
"""What the renewal equation can promise in doubles."""
_NEGLIGIBLE_IN_A_CURVE = 1e-25
"""Following a tabulated law's early tail further than this would take several times as long."""


def availability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The chance that the system is up at a time, whether or not it has been down before.

    A repair or a test makes a part new. At the time of a proof test, the test has been done. Without repair this is
    `reliability`.

    Args:
        block: The model. Its repaired parts may be in any series, parallels, votes and networks.
        t: The time, or `math.inf` for the long run.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The availability.

    Raises:
        ModelError: If t is infinite and proof tests leave no limit. `mean_unavailability` has one.
        UnsupportedError: If a repaired part is inside an order of failures, or parts that depend on each other under
            repair have times that aren't exponential or Erlang, or too many states.
        PrecisionError: If the digits can't be had. A repaired law that isn't exponential has 10 to 15 at a finite time.

    Example:
        >>> pump = Component("pump", Exponential("1e-3"), repair=Repair(mttr=10))
        >>> availability(pump, 5, digits=6), availability(pump, float("inf"), digits=6)
        (0.996074, 0.990099)
    """
    return _tail(block, t, WORKS, digits, limits)


def unavailability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The chance that the system is down at a time, with all its digits however small it is.

    Args:
        block: The model, as for `availability`.
        t: The time, or `math.inf` for the long run.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        1 less the availability.

    Raises:
        ModelError: If t is infinite and proof tests leave no limit. `mean_unavailability` has one.
        UnsupportedError: As for `availability`.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> pumps = copies(3, "pump", Component("p", Exponential("1e-3"), repair=Repair(mttr=10)))
        >>> unavailability(parallel(*pumps), float("inf"), digits=6)
        9.70590e-7
    """
    return _tail(block, t, FAILS, digits, limits)


def availability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The availability at many times, as floats.

    Args:
        block: The model, as for `availability`.
        times: Finite times, as a list or an array of any shape.
        limits: How large the calculation may grow.

    Returns:
        An array of the shape of `times`, right to about 1e-12 relative. With repaired laws that aren't exponential
        it is right to 1e-10 relative, or 1e-25 absolute.

    Raises:
        UnsupportedError: As for `availability`.
        PrecisionError: If that accuracy can't be had.

    Example:
        >>> valve = Component("valve", Exponential("1e-4"), repair=ProofTest(interval=1000))
        >>> availability_curve(valve, [0, 999, 1000]).round(4).tolist()
        [1.0, 0.9049, 1.0]
    """
    return _curve(block, times, WORKS, limits)


def unavailability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The unavailability at many times, as floats.

    Args:
        block: The model, as for `availability`.
        times: Finite times, as a list or an array of any shape.
        limits: How large the calculation may grow.

    Returns:
        An array of the shape of `times`, as accurate as that of `availability_curve`.

    Raises:
        UnsupportedError: As for `availability`.
        PrecisionError: If that accuracy can't be had.

    Example:
        >>> valve = Component("valve", Exponential("1e-4"), repair=ProofTest(interval=1000))
        >>> unavailability_curve(valve, [500, 1500]).round(4).tolist()
        [0.0488, 0.0488]
    """
    return _curve(block, times, FAILS, limits)


def failure_frequency(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The expected number of system failures per unit of time, just after t.

    It is the sum over the parts of their own frequency times their Birnbaum importance. Without repair it is `density`,
    and like that it leaves out failures that come at one set time, as at the end of a first `Fixed` life.

    Args:
        block: The model, as for `availability`.
        t: The time, or `math.inf` for the long run.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The frequency, also called the unconditional failure intensity.

    Raises:
        ModelError: If t is infinite and proof tests leave no limit. `mean_up_time` and `mean_down_time` have one.
        UnsupportedError: As for `availability`, or if some part's density has no finite value at t.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> pump = Component("pump", Exponential("1e-3"), repair=Repair(mttr=10))
        >>> failure_frequency(pump, float("inf"), digits=6)
        0.000990099
    """
    time, model = time_or_long_run(block, t), RepairedModel(block, digits, limits)
    if time is None:
        long_run = LongRun(model)
        long_run.require_limit("failure frequency")
        return model.value(long_run.answer(lambda compiled, late: frequency_at(compiled, late, model.digits), ZERO))
    if not model.graph.repaired:
        return density(block, t, digits=digits, limits=limits)
    return model.value(model.answer(model.up_to(time), lambda compiled: frequency_at(compiled, time, model.digits)))


def frequency_at(model: engine.CompiledModel, time: mpq, digits: float) -> Result:
    """The failure frequency of a model that is compiled for it. Unlike a density, it is no slope of the tails."""
    program, unit = model.program, time or mpq(1)
    _require_densities(program, time)

    def compute(accuracy: engine.Accuracy, _: Array) -> Array:
        reading = engine.Evaluation(program, accuracy, time).read(program.root, exact_array([time]))
        if program.integrated:
            _ = reading.sf  # reading the tails checks that quadrature misses nothing
        return np.asarray(reading.pdf * accuracy.ar.number(unit))

    failures, method = Result.of(model.solve(compute, 1, (time, time), digits=digits))
    return Result(failures.times(1 / unit), method)


def require_whole_densities(program: engine.Program) -> None:
    """Raises `UnsupportedError` if the engine's densities would miss something at any time."""
    if any((module.jumps and module.paced) or module.remainder for module in program.order):
        raise UnsupportedError(
            "the failure frequency with repair doesn't take spares or shared loads that have Fixed lives or dormant=, "
            "or are in a mission without repair; ask for unavailability, or for the density of without_repair(block)"
        )


def _require_densities(program: engine.Program, time: mpq) -> None:
    """Raises `UnsupportedError` where the engine's densities would miss something, or be infinite."""
    require_whole_densities(program)
    kinks = {kink for solver in program.integrated for kink in solver.traits(program.traits).kinks}
    wide = Digits(64)
    with wide.active():
        readings = [module.law._at(wide, exact_array([time])) for module in program.order if module.law]
        readings += [policy.at(wide, exact_array([time])) for policy in program.policies.values()]
        are_finite = all(reading.pdf[0] < np.inf for reading in readings)
    if not are_finite or (program.integrated and time in {0, *map(mpq, kinks)}):
        raise UnsupportedError("at this time the failure frequency is infinite or only a limit; give a later time")


def _tail(block: Block, t: Number, end: int, digits: int, limits: Limits) -> Value:
    time, model = time_or_long_run(block, t), RepairedModel(block, digits, limits)

    def ask(compiled: engine.CompiledModel, when: mpq) -> Result:
        return Result.of(engine.tail_at(compiled, when, end))

    if time is None:
        long_run = LongRun(model)
        long_run.require_limit("availability")
        return model.value(long_run.answer(ask, ZERO if end == WORKS else ONE))
    if not model.graph.repaired:
        return engine.value_of_tail(model.up_to(time)(Refinement(model.digits)), time, end)
    return model.value(model.answer(model.up_to(time), lambda compiled: ask(compiled, time)))


def _curve(block: Block, times: Iterable[Number], end: int, limits: Limits) -> npt.NDArray[np.float64]:
    given, model = checked_times(block, times), RepairedModel(block, CURVE_DIGITS, limits)
    horizon = mpq(exact(given.max(), "a time")) if given.size else mpq(0)

    def ask(compiled: engine.CompiledModel) -> Array:
        digits = min(CURVE_WORKING_DIGITS, compiled.most_digits)

        def values_at(distinct: Array) -> Array:
            found = solve_at(compiled, distinct, pick, digits, LOG_SMALLEST_FLOAT)
            with FLOAT64.active():
                return FLOAT64.convert(found.values)

        return over_distinct(compiled, given, values_at)

    def pick(reading: Reading, ar: Arithmetic, times: Array) -> Array:
        return engine.tail_of(reading.tails, end)

    def merged(coarse: Array, fine: Array) -> Array | None:
        allowed = fine * 10.0**-_TABULATED_CURVE_DIGITS + _NEGLIGIBLE_IN_A_CURVE
        return fine if (abs(fine - coarse) <= allowed).all() else None

    return confirmed(model.up_to(horizon), ask, merged, _TABULATED_CURVE_DIGITS)
