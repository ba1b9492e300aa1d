"""The times at which a curve is computed, so that straight lines between them show its true shape."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from drbd_dsl.algebra.terms import Component
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.numerics.exact import Number, non_negative, plain, positive, text

_STEPS = 200
"""A step is then two or three pixels wide."""
_STEPS_BETWEEN_TESTS = 4
_MAX_TESTS = 2000
"""More teeth than a picture has pixels."""
_INSTANT = Fraction(1, 10**9)
"""As a share of the whole axis: too short to see, and long enough for a float to tell."""
_SETTLING = (Fraction(1, 2), 1, 2, 4)
"""Multiples of a mean time to repair. By the last, 98% of repairs are done."""


def plotted_times(times: Number | Iterable[Number], steps: int = _STEPS) -> list[Fraction]:
    """The given times in rising order, or for one time, even steps from 0 up to it."""
    if isinstance(times, Iterable) and not isinstance(times, str):
        found = sorted(plain(non_negative(time, "a time of the plot")) for time in times)
    else:
        end = plain(positive(times, "the last time of the plot"))
        found = [end * step / steps for step in range(steps + 1)]
    if not found:
        raise ModelError("there is nothing to plot; give at least one time")
    plottable(found[-1])
    return found


def plottable(end: Fraction) -> Fraction:
    """The end of a time axis, if floats can hold it and the steps up to it. Raises `ModelError` if not."""
    if end > 1e300 or 0 < end < 1e-280:
        raise ModelError(f"a plot can't show the time {text(end):.20}; choose units that bring it nearer to 1")
    return end


def with_boundaries(times: list[Fraction], boundaries: Iterable[Fraction]) -> list[Fraction]:
    """The times, with those of the boundaries between phases, and an instant before each: the curve may jump there."""
    start, end = times[0], times[-1]
    added = {boundary - side * (end - start) * _INSTANT for boundary in boundaries for side in (0, 1)}
    return sorted([*times, *(time for time in added.difference(times) if start < time < end)])


def with_maintenance(times: list[Fraction], parts: Iterable[Component]) -> list[Fraction]:
    """The times, and those between them that an availability curve needs.

    It jumps at each proof test, which even steps would blunt or miss. It also bends sharply for a few mean times to
    repair, after each test and after time 0.
    """
    start, end = times[0], times[-1]
    repairs = {part.repair for part in parts if part.repair is not None}
    tests = _tests([repair for repair in repairs if isinstance(repair, ProofTest)], start, end)
    added = {test + side * (end - start) * _INSTANT for test in tests for side in (-1, 1)}
    for earlier, later in pairwise([start, *tests, end] if tests else []):
        added.update(earlier + (later - earlier) * n / _STEPS_BETWEEN_TESTS for n in range(1, _STEPS_BETWEEN_TESTS))
    after_tests = [repair.mttr for repair in repairs if isinstance(repair, ProofTest) and repair.mttr]
    at_once = [_usual_time(repair) for repair in repairs if isinstance(repair, Repair)]
    for moments, mttrs in ((tests, after_tests), ([Fraction(0)], at_once)):
        extremes = {min(mttrs), max(mttrs)} if mttrs else set()
        added.update(moment + mttr * multiple for moment in moments for mttr in extremes for multiple in _SETTLING)
    return sorted({*times, *(time for time in added if start < time < end)})


def _usual_time(repair: Repair) -> Fraction:
    """The mean time to repair, or the scale of a law that has none in closed form."""
    law = repair._time_law()
    return Fraction(law._exact_mean(53) or math.exp(min(law._traits().log_scale, 700)))


def _tests(schedules: Iterable[ProofTest], start: Fraction, end: Fraction) -> list[Fraction]:
    """The instants from `start` to `end` at which some part is tested."""
    instants: set[Fraction] = set()
    for schedule in schedules:
        first = max(0, -((schedule.first - start) // schedule.interval))
        last = min((end - schedule.first) // schedule.interval, first + _MAX_TESTS)
        instants.update(schedule.first + n * schedule.interval for n in range(first, last + 1))
        if len(instants) > _MAX_TESTS:
            raise UnsupportedError(
                f"there are over {_MAX_TESTS:,} proof tests up to the time {text(end):.20}, too many for a curve to "
                "show; give a shorter span of time, or ask for mean_unavailability"
            )
    return sorted(instants)
