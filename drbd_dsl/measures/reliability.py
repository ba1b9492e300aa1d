"""The chance that a system still works at a time, or has failed by it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import cache

import numpy as np
import numpy.typing as npt
from gmpy2 import mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.repaired import dynamic_with_repair
from drbd_dsl.algebra.structures import parallel, parts_of
from drbd_dsl.algebra.subsystems import driven_parts, shares_a_crew, subsystems
from drbd_dsl.algebra.terms import NEVER, Block, Component, Operator, walk
from drbd_dsl.arguments import checked_digits, checked_limits, checked_time
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError, PrecisionError, UnsupportedError, warn
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.measures.backends import Backend, checked_backend, suits_mpmath
from drbd_dsl.measures.curves import (
    CURVE_DIGITS,
    CURVE_WORKING_DIGITS,
    LOG_SMALLEST_FLOAT,
    checked_times,
    over_distinct,
    solve_at,
)
from drbd_dsl.measures.questions import checked_graph, compiled
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import FLOAT64, Array
from drbd_dsl.numerics.exact import Number, fraction_of, text
from drbd_dsl.numerics.value import Value

HALF_ERROR = math.log10(2)
"""The extra digits that halve an error."""
_STATES_IN_PLACE = 5000
"""By default a sub-system is solved beside the rest only up to this size, since there may be many."""


def reliability(
    block: Block, t: Number, *, digits: int = 15, backend: Backend = "auto", limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The chance that a system has not failed by a time: P(block > t). With repair, that is its first failure.

    Args:
        block: The model. Each part needs a lifetime.
        t: The time, 0 or more.
        digits: How many correct significant digits are wanted, from 1 to 1000.
        backend: "mpmath" integrates the model's formula with `mpmath.quad`, and "panels" uses the engine's Markov
            chains and Chebyshev panels. They share no laws and no quadrature. "auto" takes the quicker.
        limits: Bounds on the work.

    Returns:
        The chance. Its `method` says how it was computed.

    Raises:
        ModelError: If the model or an argument makes no sense.
        UnsupportedError: Past a limit. The mpmath backend takes a sequence of spares to 110 digits, other
            integrals nested up to three deep, and no repair.
        PrecisionError: If the digits can't be had. Fewer are never returned.

    Example:
        >>> Y, X = Component("Y", Weibull(shape="1.5", scale=1000)), Component("X", Weibull(shape="2.5", scale=800))
        >>> reliability(warm_spare(Y, X, dormancy="0.3"), 1200, digits=10)
        0.5738929500
        >>> reliability(warm_spare(Y, X, dormancy="0.3"), 1200, digits=10, backend="mpmath")
        0.5738929500
    """
    return _tail(block, t, WORKS, digits, backend, limits)


def unreliability(
    block: Block, t: Number, *, digits: int = 15, backend: Backend = "auto", limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The chance that a system has failed by a time: P(block ≤ t). It keeps its digits however small it is.

    Args:
        block: The model. Each part needs a lifetime.
        t: The time, 0 or more.
        digits: How many correct significant digits are wanted, from 1 to 1000.
        backend: As for `reliability`.
        limits: Bounds on the work.

    Returns:
        The chance. Its `method` says how it was computed.

    Raises:
        DrbdError: As for `reliability`.

    Example:
        >>> A, B = Component("A", Exponential("1e-20")), Component("B", Exponential("1e-20"))
        >>> unreliability(cold_spare(A, B), 1, digits=5)
        5.0000e-41
    """
    return _tail(block, t, FAILS, digits, backend, limits)


def _tail(block: Block, t: Number, end: int, digits: int, backend: Backend, limits: Limits) -> Value:
    time, digits, limits = checked_time(block, t), checked_digits(digits), checked_limits(limits)
    if checked_backend(backend) == "mpmath":
        graph = checked_graph(block)
        graph.refuse_repair('backend="mpmath"')
        return _by_mpmath(engine.plan_of(graph), time, end, digits, limits)
    model = compiled(block, digits, limits, keeps_parts=False)
    if backend == "auto" and suits_mpmath(model):
        with suppress(UnsupportedError, PrecisionError):  # the panels take more
            return _by_mpmath(model.plan, time, end, digits, limits)
    return engine.value_of_tail(model, time, end)


def _by_mpmath(plan: engine.Occurrence, time: mpq, end: int, digits: int, limits: Limits) -> Value:
    from drbd_dsl.mpmath_backend.questions import tail  # here, so that `import drbd_dsl` stays quick

    return tail(plan, time, end, digits, limits)


def conditional_reliability(
    block: Block, t: Number, *, age: Number, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The chance of working for a further time, given that the system works at some age: R(age + t) / R(age).

    Args:
        block: The model.
        t: The further time.
        age: How long the system has worked. Nothing is taken to be known of its parts.
        digits: How many correct significant digits are wanted.
        limits: Bounds on the work.

    Returns:
        The chance.

    Raises:
        ModelError: If the system has failed for certain by that age.
        DrbdError: As for `reliability`.

    Example:
        >>> conditional_reliability(Component("A", Uniform(low=0, high=10)), 2, age=2, digits=3)
        0.750
    """
    more, start = checked_time(block, t), checked_time(block, age, "the age")
    model = compiled(block, digits, limits)
    (alive, _), (later, method) = survival(model, start), survival(model, start + more, surely=False)
    return (later / alive).as_value(model.digits, method)


def survival(model: engine.CompiledModel, time: mpq, *, surely: bool = True) -> tuple[Approx, str]:
    """R at a time, fit to be one side of a quotient, and its method. With `surely`, 0 is a `ModelError`."""
    answers = engine.tail_at(model, time, WORKS, model.digits + HALF_ERROR)
    if surely and not answers.values[0]:
        shown = text(fraction_of(time))
        raise ModelError(f"the system has failed for certain by {shown}; give a time at which it may still work")
    return answers.approx(0), answers.method


def subsystem_reliability(
    block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[str, Value]:
    """The reliability of each named piece of a model. Pieces that differ only in their parts' names are computed once.

    Each is taken on its own: one that is a spare, or shares a load, counts as in normal service from time 0. But
    a crew that it shares works on the rest of the model too. Where that can't be counted, there is a `ModelWarning`.

    Args:
        block: The model. Its pieces are those that `subsystems` gives.
        t: The time.
        digits: How many correct significant digits are wanted.
        limits: Bounds on the work for each piece. By default one that shares a crew gets 5,000 states.

    Returns:
        Each piece's reliability by its name, inner pieces before those that hold them.

    Raises:
        ModelError: If one name stands for two different pieces.
        DrbdError: As for `reliability`.

    Example:
        >>> train = Component("pump", Bernoulli("0.1"))
        >>> subsystem_reliability(named("plant", parallel(*copies(2, "train", train))), 1, digits=2)
        {'train 1': 0.90, 'train 2': 0.90, 'plant': 0.99}
    """
    time, digits, limits = fraction_of(checked_time(block, t)), checked_digits(digits), checked_limits(limits)
    pieces, found = subsystems(block), dict[str, Value]()
    by_design: dict[Hashable, Value] = {}
    parts, driven, is_in_reach, too_hopeful = parts_of(block), driven_parts(block), True, list[str]()
    rest = cache(lambda: _as_work_for_crews(block))
    in_place = Limits(states=_STATES_IN_PLACE) if limits is DEFAULT_LIMITS else limits
    with progress.task("computing each sub-system", total=len(pieces)) as work:
        for name, piece in pieces.items():
            if shares_a_crew(piece, parts) and not _is_series(piece):
                if is_in_reach and driven.intersection(parts_of(piece)) <= driven_parts(piece):
                    try:
                        found[name] = reliability(piece * rest(), time, digits=digits, limits=in_place)
                    except (ModelError, UnsupportedError):
                        is_in_reach = False
                if name not in found:
                    too_hopeful.append(name)
            if name not in found:
                if (design := _design_of(piece)) not in by_design:
                    by_design[design] = reliability(piece, time, digits=digits, limits=limits)
                found[name] = by_design[design]
            work.advance()
    if too_hopeful:
        warn(
            f"the reliability of {listed(too_hopeful)} leaves out waiting while a shared crew works elsewhere, so it "
            "may be too high; give higher limits, or use simulate on piece * (block + NEVER)"
        )
    return found


def _as_work_for_crews(block: Block) -> Block:
    """A block that never fails, and whose parts fail as in this one. Without its structure, more of them are alike."""
    if dynamic_with_repair(block):
        return block + NEVER
    return parallel(*(part for part in parts_of(block).values() if part.repair and part.repair.crew), NEVER)


def _is_series(block: Block) -> bool:
    """If so, it fails with its first part, whatever the crews do."""
    return all(isinstance(term, Component) or term._label is Operator.AND for term in walk(block))


def _design_of(block: Block) -> Hashable:
    """The same for two blocks if one is the other with its parts renamed."""
    parts: dict[str, int] = {}
    places: dict[int, int] = {}
    rows: list[Hashable] = []
    for term in walk(block):
        places[id(term)] = len(rows)
        if isinstance(term, Component):
            rows.append((parts.setdefault(term.name, len(parts)), term.lifetime, term.repair))
        else:
            rows.append((type(term), term._label, *[places[id(operand)] for operand in term._operands]))
    return tuple(rows)


def reliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The reliability at many times, as floats. It is far quicker than asking for each.

    Args:
        block: The model.
        times: A list or an array of any shape.
        limits: Bounds on the work.

    Returns:
        An array of the same shape, right to about 1e-12 of each value.

    Raises:
        DrbdError: As for `reliability`.

    Example:
        >>> reliability_curve(Component("A", Uniform(low=0, high=4)), [0, 1, 2])
        array([1.  , 0.75, 0.5 ])
    """
    return _curve(block, times, WORKS, limits)


def unreliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The unreliability at many times, as floats. Small values keep their digits, as 1 − R wouldn't.

    Args:
        block: The model.
        times: A list or an array of any shape.
        limits: Bounds on the work.

    Returns:
        An array of the same shape, right to about 1e-12 of each value.

    Raises:
        DrbdError: As for `reliability`.

    Example:
        >>> unreliability_curve(Component("A", Exponential("1e-20")), [1, 2])
        array([1.e-20, 2.e-20])
    """
    return _curve(block, times, FAILS, limits)


def _curve(block: Block, times: Iterable[Number], end: int, limits: Limits) -> npt.NDArray[np.float64]:
    given = checked_times(block, times)
    return float_curve(compiled(block, CURVE_DIGITS, limits, keeps_parts=False), given, end)


def float_curve(model: engine.CompiledModel, times: Array, end: int) -> Array:
    """The chance of `end`, which is WORKS or FAILS, at times that `checked_times` has given."""

    def tail(reading: Reading, *_: object) -> Array:
        return engine.tail_of(reading.tails, end)

    def values_at(distinct: Array) -> Array:
        answers = solve_at(model, distinct, tail, min(CURVE_WORKING_DIGITS, model.most_digits), LOG_SMALLEST_FLOAT)
        with FLOAT64.active():
            return FLOAT64.convert(answers.values)

    return over_distinct(model, times, values_at)
