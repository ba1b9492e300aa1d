"""A report's curves against time."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from drbd_dsl.algebra.missions import boundaries
from drbd_dsl.measures.availability import unavailability_curve
from drbd_dsl.measures.reliability import unreliability, unreliability_curve
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.charts import chart
from drbd_dsl.pictures.reports.headlines import Headlines, main_risk
from drbd_dsl.pictures.reports.page import Html, element
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study
from drbd_dsl.pictures.times import plotted_times, with_boundaries, with_maintenance

_FINE = "finer than is drawn"
_ROUGH_STEPS, _ROUGH_DIGITS = 10, 3
"""For a model whose full curve, with its 12 digits at 200 times, is too slow or is refused."""


class _Curve(NamedTuple):
    """The chance of being failed at each of some times."""

    times: list[Fraction]
    chances: list[float]
    accuracy: str


def curves(study: Study, headlines: Headlines) -> list[Html]:
    """There are none if nothing changes with time, or if not even the main figure could be computed exactly."""
    if study.is_timeless or not isinstance(headlines[main_risk(study)], Value):
        return []
    curve = _best_unreliability(study) if study.kind == "mission" else study.attempt(partial(_unavailability, study))
    if isinstance(curve, Missing):
        return study.absences({"The curves": curve})
    return [element("div", *_charts(study, curve), style_class="charts")]


def _unavailability(study: Study) -> _Curve:
    times = with_maintenance(plotted_times(study.t), study.parts.values())
    return _Curve(times, unavailability_curve(study.block, times, limits=study.limits).tolist(), _FINE)


def _best_unreliability(study: Study) -> _Curve | Missing:
    curve = study.attempt(partial(_unreliability, study))
    return curve if isinstance(curve, _Curve) else study.attempt(partial(_rough_unreliability, study))


def _unreliability(study: Study) -> _Curve:
    times = with_boundaries(plotted_times(study.t), boundaries(study.block))
    return _Curve(times, unreliability_curve(study.block, times, limits=study.limits).tolist(), _FINE)


def _rough_unreliability(study: Study) -> _Curve:
    times = [study.t * step / _ROUGH_STEPS for step in range(_ROUGH_STEPS + 1)]
    chances = [float(unreliability(study.block, time, digits=_ROUGH_DIGITS, limits=study.limits)) for time in times]
    return _Curve(times, chances, f"{_ROUGH_DIGITS} digits at those times")


def _charts(study: Study, curve: _Curve) -> list[Html]:
    """Only a chance that never falls back to 0 gets a logarithmic scale."""
    method = f"computed at {len(curve.times):,} times, and joined by straight lines"
    study.provenance.append(Provenance("Curves", method, curve.accuracy))
    across, scale = study.wording.axis(study.t)
    draw = partial(chart, across=across, times=[float(time) * scale for time in curve.times], logarithmic=False)
    if study.kind == "safety":
        return [draw("Chance of failing on demand", values=curve.chances)]
    if study.kind == "plant":
        return [draw("Chance of being down", values=curve.chances)]
    return [
        draw("Chance of success so far", values=[1 - chance for chance in curve.chances]),
        draw("Chance of having failed", values=curve.chances, logarithmic=True),
    ]
