"""A report's curves against time."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from drbd_dsl.measures.reliability import unreliability, unreliability_curve
from drbd_dsl.pictures.reports.charts import chart
from drbd_dsl.pictures.reports.headlines import Headline, Headlines
from drbd_dsl.pictures.reports.page import Html, element
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study, absences
from drbd_dsl.pictures.times import plotted_times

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
    easier = headlines[Headline.UNRELIABILITY]
    curve = study.attempt(partial(_unreliability, study), after=easier)
    if isinstance(curve, Missing):
        curve = study.attempt(partial(_rough_unreliability, study), after=easier)
    if isinstance(curve, Missing):
        return absences({"Reliability and unreliability": curve})
    return [element("div", *_charts(study, curve, "Reliability", "Unreliability"), style_class="charts")]


def _unreliability(study: Study) -> _Curve:
    times = plotted_times(study.t)
    return _Curve(times, unreliability_curve(study.block, times, limits=study.limits).tolist(), "finer than is drawn")


def _rough_unreliability(study: Study) -> _Curve:
    times = [study.t * step / _ROUGH_STEPS for step in range(_ROUGH_STEPS + 1)]
    chances = [float(unreliability(study.block, time, digits=_ROUGH_DIGITS, limits=study.limits)) for time in times]
    return _Curve(times, chances, f"{_ROUGH_DIGITS} digits at those times")


def _charts(study: Study, curve: _Curve, working: str, failed: str) -> list[Html]:
    """The chance of working, and on a logarithmic scale that of being failed, under these names."""
    method = f"computed at {len(curve.times):,} times, and joined by straight lines"
    study.provenance.append(Provenance(f"{working} curves", method, curve.accuracy))
    axis = [float(time) for time in curve.times]
    return [
        chart(working, axis, [1 - chance for chance in curve.chances]),
        chart(failed, axis, curve.chances, logarithmic=True),
    ]
