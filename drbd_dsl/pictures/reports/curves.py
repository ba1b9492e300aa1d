"""A report's curves against time."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from drbd_dsl.measures.availability import unavailability_curve
from drbd_dsl.measures.reliability import unreliability, unreliability_curve
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.charts import chart
from drbd_dsl.pictures.reports.headlines import Headline, Headlines
from drbd_dsl.pictures.reports.page import Html, element
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study, absences
from drbd_dsl.pictures.times import plotted_times, with_maintenance

_FINE = "finer than is drawn"
_ROUGH_STEPS, _ROUGH_DIGITS = 10, 3
"""For a model whose full curve, with its 12 digits at 200 times, is too slow or is refused."""


class _Curve(NamedTuple):
    """The chance of being failed at each of some times."""

    times: list[Fraction]
    chances: list[float]
    accuracy: str


def curves(study: Study, headlines: Headlines) -> list[Html]:
    if study.is_timeless:
        return [element("p", "None: each part has a constant probability of failure, so nothing changes with time.")]
    outcomes = {}
    if study.is_repaired:
        down = study.attempt(partial(_unavailability, study), after=headlines[Headline.UNAVAILABILITY])
        outcomes["Availability"] = down
    outcomes["Reliability"] = _best_unreliability(study, headlines[Headline.UNRELIABILITY])
    drawn = [each for name, c in outcomes.items() if isinstance(c, _Curve) for each in _charts(study, name, c)]
    return [element("div", *drawn, style_class="charts"), *absences(outcomes)]


def _unavailability(study: Study) -> _Curve:
    times = with_maintenance(plotted_times(study.t), study.parts.values())
    return _Curve(times, unavailability_curve(study.block, times, limits=study.limits).tolist(), _FINE)


def _best_unreliability(study: Study, at_the_end: Value | Missing) -> _Curve | Missing:
    if isinstance(at_the_end, Missing):
        return at_the_end
    curve = study.attempt(partial(_unreliability, study))
    return curve if isinstance(curve, _Curve) else study.attempt(partial(_rough_unreliability, study))


def _unreliability(study: Study) -> _Curve:
    times = plotted_times(study.t)
    return _Curve(times, unreliability_curve(study.block, times, limits=study.limits).tolist(), _FINE)


def _rough_unreliability(study: Study) -> _Curve:
    times = [study.t * step / _ROUGH_STEPS for step in range(_ROUGH_STEPS + 1)]
    chances = [float(unreliability(study.block, time, digits=_ROUGH_DIGITS, limits=study.limits)) for time in times]
    return _Curve(times, chances, f"{_ROUGH_DIGITS} digits at those times")


def _charts(study: Study, working: str, curve: _Curve) -> list[Html]:
    """The chances of working and of being failed. Only one that never falls back to 0 gets a logarithmic scale."""
    method = f"computed at {len(curve.times):,} times, and joined by straight lines"
    study.provenance.append(Provenance(f"{working} curves", method, curve.accuracy))
    axis = [float(time) for time in curve.times]
    return [
        chart(working, axis, [1 - chance for chance in curve.chances]),
        chart(f"Un{working.lower()}", axis, curve.chances, logarithmic=working == "Reliability"),
    ]
