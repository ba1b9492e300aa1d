"""Means over time: unavailability and failure frequency (the PFDavg and PFH of IEC 61508), and up and down times."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.maintenance_slips import warn_of_untested
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.measures.availability import failure_frequency, frequency_at, require_whole_densities, unavailability
from drbd_dsl.measures.availability_long_run import LongRun
from drbd_dsl.measures.availability_models import RepairedModel, Result, time_or_long_run
from drbd_dsl.numerics.approx import ONE, ZERO, Approx, settle
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, mesh_over, refine
from drbd_dsl.numerics.exact import Number, fraction_of, non_negative, text
from drbd_dsl.numerics.periods import common_period
from drbd_dsl.numerics.value import Value
from drbd_dsl.repair.policy import Course, Refinement
from drbd_dsl.repair.schedule import check_count
from drbd_dsl.repair.set_times import refuse_failures_after_tests, refuse_missions, set_times

_Integrand: TypeAlias = Callable[[Reading], Array]
Integrands: TypeAlias = Callable[["engine.Evaluation", Array, Array], Sequence[Array]]
"""Given an evaluation, times and indices, the functions of those indices at those times."""
_STRETCHES_AT_ONCE = 128
"""Each has some tens or hundreds of points, which is enough to keep the arrays busy."""
_INTEGRALS_AT_ONCE = 8192
"""With many integrands fewer stretches are taken, so that their samples fit in memory."""
_INSTANT_DIGITS = 20
"""For each digit asked, an instant is this many digits shorter than its time. A life that ends in a pole of a power
down to the inverse of this then adds nothing within it."""
_HALF_ERROR = math.log10(2)
"""The extra digits for each of the two numbers in a quotient."""


def mean_unavailability(
    block: Block, t: Number, *, start: Number = 0, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The share of the time from `start` to t that the system is expected to be down.

    For a safety function with proof tests this is the PFDavg of IEC 61508. It is the integral of the exact
    unavailability from test to test, and not an approximation for small rates.

    Args:
        block: The model.
        t: The end of the period, or `math.inf` for the mean in the long run.
        start: Its beginning.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The mean of `unavailability(block, s)` over s from `start` to t.

    Raises:
        ModelError: If `start` is after t.
        UnsupportedError: As for `availability`, or if there are over 200,000 tests before the pattern repeats.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> valves = copies(2, "valve", Component("v", Exponential("2e-6"), repair=ProofTest(interval=8760)))
        >>> mean_unavailability(parallel(*valves), 87600, digits=6)
        0.000100983
    """
    begin, end = checked_span(block, start, t)
    if begin == end:
        return unavailability(block, t, digits=digits, limits=limits)
    model = RepairedModel(block, digits, limits)
    return model.value(mean_tail(model, begin, end, FAILS, model.digits))


def mean_tail(model: RepairedModel, start: mpq, end: mpq | None, tail: int, digits: float) -> Result:
    """The mean chance of `tail`, which is WORKS or FAILS. The period may be an instant, or with no end the long run."""
    if end is None:
        return _long_run_tail(LongRun(model), tail, digits)

    def ask(compiled: engine.CompiledModel) -> Result:
        if start == end:
            return Result.of(engine.tail_at(compiled, end, tail, digits))
        return _mean(compiled, lambda reading: reading.tails[tail], start, end, digits)

    return model.answer(model.up_to(end), ask, digits)


def mean_failure_frequency(
    block: Block,
    t: Number,
    *,
    start: Number = 0,
    hidden_only: bool = False,
    digits: int = 15,
    limits: Limits = DEFAULT_LIMITS,
) -> Value:
    """The expected number of system failures after `start` and up to t, for each unit of that time.

    Unlike `failure_frequency` it also counts those at a set time, such as a first planned stop.

    Args:
        block: The model.
        t: The end of the period, or `math.inf` for the mean in the long run.
        start: Its beginning.
        hidden_only: Count only the failures whose last event is that of a proof-tested part. That is the PFH of
            IEC 61508, which takes a detected failure to trip the plant.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The mean frequency, or if `start` is t the frequency at that time.

    Raises:
        ModelError: If `start` is after t.
        UnsupportedError: As for `mean_unavailability`, if parts may fail and be restored at one set time, or for a
            mission with repair.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> valves = copies(2, "valve", Component("v", Exponential("5e-6"), repair=ProofTest(interval=8760)))
        >>> mean_failure_frequency(parallel(*valves), 87600, hidden_only=True, digits=6)
        2.09648e-7
    """
    begin, end = checked_span(block, start, t)
    if not isinstance(hidden_only, bool | np.bool_):
        raise KindError(f"hidden_only is {hidden_only!r:.60}; give True or False")
    if begin == end and not hidden_only:
        return failure_frequency(block, t, digits=digits, limits=limits)
    model = RepairedModel(block, digits, limits, hidden_only=bool(hidden_only))
    if hidden_only:
        warn_of_untested(model.graph)
    if end is None:
        return model.value(_long_run_frequency(LongRun(model), model.digits))
    if not model.graph.repaired and not hidden_only:
        compiled = model.up_to(end)(Refinement(model.digits))
        failures, method = _rise(compiled, begin, end, model.digits)
        return model.value(Result(failures.times(1 / (end - begin)), method))
    refuse_failures_after_tests(model.graph)
    refuse_missions(model.graph)
    sudden = [] if hidden_only else set_times(model.graph, begin, end)

    def ask(compiled: engine.CompiledModel) -> Result:
        frequency, method = _mean_frequency(compiled, begin, end, model.digits, hidden_only=hidden_only)
        for time in sudden:
            just_before = time * (1 - mpq(1, 10 ** (_INSTANT_DIGITS * (model.digits + 2))))
            expected = frequency.times(end - begin)
            frequency += _rise(compiled, just_before, time, model.digits, expected).number.times(1 / (end - begin))
        return Result(frequency, method)

    return model.value(model.answer(model.up_to(end), ask))


def checked_span(block: Block, start: object, t: object) -> tuple[mpq, mpq | None]:
    """The ends of a period. The long run has None for its last."""
    end, begin = time_or_long_run(block, t), mpq(non_negative(start, "start"))
    if end is not None and begin > end:
        raise ModelError(f"start is {text(fraction_of(begin))}, after the time {text(fraction_of(end))}; swap them")
    return begin, end


def _rise(model: engine.CompiledModel, early: mpq, late: mpq, digits: float, beside: Approx = ZERO) -> Result:
    """By how much the chance of being down rises between two times, to the digits of its sum with `beside`."""
    rough = engine.tail_at(model, early, FAILS, 1)
    end, times = (FAILS, (late, early)) if rough.approx(0).value < 0.5 else (WORKS, (early, late))
    exact_beside = Approx(beside.value, ZERO.error)

    def total(working: float) -> Approx:
        more, less = (engine.tail_at(model, time, end, working).approx(0) for time in times)
        return more - less + exact_beside

    return Result(settle(total, digits + 1, model.spare_digits) - exact_beside, rough.method)


def mean_up_time(block: Block, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """How long the system stays up once it has been restored, on average in the long run.

    Added to `mean_down_time` it gives the mean time between failures. `mttf` is the time to the first failure from new.

    Args:
        block: The model.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The mean availability over the mean failure frequency, both in the long run.

    Raises:
        ModelError: If in the long run the system doesn't go on failing and being restored.
        UnsupportedError: As for `availability`.
        PrecisionError: If the digits can't be had.

    Example:
        >>> pumps = copies(2, "pump", Component("p", Exponential("1e-3"), repair=Repair(mttr=10)))
        >>> mean_up_time(parallel(*pumps), digits=6)
        51000.0
    """
    return _mean_spell(block, WORKS, digits, limits)


def mean_down_time(block: Block, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """How long the system stays down once it has failed, on average in the long run. Hidden failures count as down.

    Args:
        block: The model.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        The mean unavailability over the mean failure frequency, both in the long run.

    Raises:
        ModelError: If in the long run the system doesn't go on failing and being restored.
        UnsupportedError: As for `availability`.
        PrecisionError: If the digits can't be had.

    Example:
        >>> pumps = copies(2, "pump", Component("p", Exponential("1e-3"), repair=Repair(mttr=10)))
        >>> mean_down_time(parallel(*pumps), digits=6)
        5.00000
    """
    return _mean_spell(block, FAILS, digits, limits)


def _mean_spell(block: Block, end: int, digits: int, limits: Limits) -> Value:
    model = RepairedModel(block, digits, limits)
    long_run, working = LongRun(model), model.digits + _HALF_ERROR
    frequency = _long_run_frequency(long_run, working)
    if not frequency.number.value:
        raise ModelError(
            "in the long run this system doesn't go on failing and being restored, so it has no mean up or down time; "
            "give its parts a repair, or ask for mttf"
        )
    share = _long_run_tail(long_run, end, working)
    return model.value(share._replace(number=share.number / frequency.number))


def _long_run_tail(long_run: LongRun, end: int, digits: float) -> Result:
    """The share of the time up or down."""

    def ask(model: engine.CompiledModel, time: mpq) -> Result:
        if long_run.period is None:
            return Result.of(engine.tail_at(model, time, end, digits))
        return _mean(model, lambda reading: reading.tails[end], time, time + long_run.period, digits)

    return long_run.answer(ask, ONE if end == FAILS else ZERO, digits)


def _long_run_frequency(long_run: LongRun, digits: float) -> Result:
    refuse_failures_after_tests(long_run.model.graph)
    period, hidden_only = long_run.period or 0, long_run.model.hidden_only

    def ask(model: engine.CompiledModel, time: mpq) -> Result:
        return _mean_frequency(model, time, time + period, digits, hidden_only=hidden_only)

    return long_run.answer(ask, ZERO, digits)


def _mean_frequency(model: engine.CompiledModel, start: mpq, end: mpq, digits: float, *, hidden_only: bool) -> Result:
    """The mean of the failure frequency, which leaves out failures at set times."""
    if hidden_only and not any(course.period for course in _courses(model.program)):
        return Result(ZERO, "no failure is hidden")
    if start == end:
        return frequency_at(model, start, digits)
    require_whole_densities(model.program)
    failures, method = _mean(model, attrgetter("pdf"), start, end, digits, unit=end - start)
    return Result(failures.times(1 / (end - start)), method)


class _Stretch(NamedTuple):
    """A time within which nothing jumps or bends."""

    start: mpq
    length: mpq
    repeats: int
    """For how many like it this one stands."""


def _mean(
    model: engine.CompiledModel, integrand: _Integrand, start: mpq, end: mpq, digits: float, unit: mpq | int = 1
) -> Result:
    """The mean of `integrand` from `start` to `end`, times `unit`, which makes a pure number of a frequency."""

    def integrands(evaluation: engine.Evaluation, times: Array, _: Array) -> list[Array]:
        return [np.asarray(integrand(evaluation.read(evaluation.program.root, times)) * evaluation.ar.number(unit))]

    return Result.of(means(model, integrands, 1, start, end, digits))


def means(
    model: engine.CompiledModel, integrands: Integrands, count: int, start: mpq, end: mpq, digits: float
) -> engine.Answers:
    """The means from `start` to `end` of `count` functions without units, on one mesh, each to its own digits."""
    program = model.program
    stretches, log_scale = list(_stretches(program, start, end, digits)), program.traits(program.root).log_scale
    horizon = stretches[-1].start + stretches[-1].length
    ends_smoothly = not any(module.law and module.traits.kinks for module in program.order) and not any(
        course.may_end_in_a_pole for course in _courses(program)
    )

    def compute(accuracy: engine.Accuracy, index: Array) -> Array:
        ar, total = accuracy.ar, accuracy.ar.full(index.size, 0)
        at_once = max(1, min(_STRETCHES_AT_ONCE, _INTEGRALS_AT_ONCE // index.size))
        accuracy.note(total)  # every stretch is held to the floor, so that must be low beside the answer
        evaluation = engine.Evaluation(program, accuracy, horizon, times=1000)

        def read(times: Array) -> Sequence[Array]:
            return integrands(evaluation, times, index)

        with progress.task("integrating from test to test", total=len(stretches)) as work:
            for first in range(0, len(stretches), at_once):
                some = stretches[first : first + at_once]
                shares = ar.array([stretch.length * stretch.repeats / (end - start) for stretch in some])
                total = total + _weighted_means(some, shares, read, accuracy, log_scale, ends_smoothly)
                work.advance(len(some))
        return total

    span = min(stretch.length for stretch in stretches), horizon
    found = model.solve(compute, count, span, digits=digits, integrates=True)
    pieces = f" ({len(stretches):,} stretches)" * (len(stretches) > 1)
    return found._replace(method=f"an integral over time{pieces}; {found.method}")


def _weighted_means(
    stretches: list[_Stretch],
    shares: Array,
    read: Callable[[Array], Sequence[Array]],
    accuracy: engine.Accuracy,
    log_scale: float,
    ends_smoothly: bool,
) -> Array:
    """For each function that is `read`, the sum of its mean over each stretch times that stretch's share.

    Unless a stretch `ends_smoothly` it is graded towards its end too, where a life may end in a pole. The end itself is
    read just early, since the next test may be at that very time. No other point is moved.
    """
    ar = accuracy.ar
    starts, lengths = exact_array(s.start for s in stretches), exact_array(s.length for s in stretches)
    latest, rounded = lengths * (1 - mpq(1, 2 ** (ar.bits + 16))), ar.convert(lengths)

    def sample(mesh: Mesh) -> dict[int, Array]:
        offsets, left, slope = mesh.nodes()
        times = starts[mesh.owner, None] + np.where(left > 0, offsets, latest[mesh.owner, None])
        weights = slope / rounded[mesh.owner, None]
        return {n: values.reshape(times.shape) * weights for n, values in enumerate(read(times.ravel()))}

    def judge(mesh: Mesh, data: Mapping[int, Array]) -> tuple[dict[int, Array], Array]:
        found, coarse = {n: mesh.totals(values) for n, values in data.items()}, []
        for n, mean in found.items():
            # Half of the tolerance is dealt out evenly, so a sliver that adds nearly nothing needn't be resolved.
            allowed = (mean + (mean * shares).sum() / (shares * shares.size)) * (accuracy.tolerance / 2)
            coarse.append(mesh.too_coarse(data[n], allowed[mesh.owner] + accuracy.floor))
        return found, np.asarray(np.any(coarse, axis=0))

    first_mesh = mesh_over(accuracy.rule, lengths, log_scale, smooth=True, one_sided=ends_smoothly)
    found = refine(first_mesh, sample, judge)
    return np.array([(found[n] * shares).sum() for n in range(len(found))])


def _courses(program: engine.Program) -> list[Course]:
    return [*program.policies.values(), *program.solvers]


def _stretches(program: engine.Program, start: mpq, end: mpq, digits: float) -> Iterator[_Stretch]:
    """Once every part repeats itself, one common period of the tests stands for all the rest."""
    courses, traits = _courses(program), program.traits(program.root)

    def between(low: mpq, high: mpq, repeats: int) -> Iterator[_Stretch]:
        marks = {low, high, *map(mpq, traits.kinks), *map(mpq, traits.peaks)}
        for course in courses:
            marks.update(course.breakpoints(low, high))
            check_count(len(marks))
        inside = sorted(mark for mark in marks if low <= mark <= high)
        return (_Stretch(a, b - a, repeats) for a, b in pairwise(inside))

    period = common_period(course.period for course in courses if course.period)
    regular = None if period is None else _regular_from(program, start, digits)
    if period is None or regular is None or regular + period >= end:
        yield from between(start, end, 1)
        return
    periods = int((end - regular) // period)
    left_over = end - periods * period
    yield from between(start, regular, 1)
    yield from between(regular, left_over, periods + 1)
    yield from between(left_over, regular + period, periods)


def _regular_from(program: engine.Program, start: mpq, digits: float) -> mpq | None:
    """A time from which the whole model repeats itself, so closely that the digits can't tell."""
    log_tolerance = -(digits + 3) * math.log(10) - math.log(program.root.size)
    times = [course.regular_from(log_tolerance) for course in _courses(program)]
    if None in times or any(module.law and not module.inert for module in program.order):
        return None
    return max([start, *filter(None, times)])
