"""The figures that a report computes for each kind of model."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import PrecisionError
from drbd_dsl.measures.asked import Of
from drbd_dsl.measures.availability import failure_frequency, unavailability
from drbd_dsl.measures.availability_means import mean_failure_frequency, mean_unavailability
from drbd_dsl.measures.mttf import mttf
from drbd_dsl.measures.quantiles import time_to_reliability
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.production import short_of_demand
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.simulation.confidence import Estimate

_FIRST_SHARE, _LEADING_SHARE, _FURTHER_SHARE = 0.5, 0.25, 0.1
"""Of the time left: for the first figure, on which all else builds, the other leading ones, and the rest."""
_FLOAT_DIGITS = 15
"""More digits than these cost much more."""


class Headline(Enum):
    """The figures, in the order shown, each with its words."""

    MEAN_UNAVAILABILITY = "Mean unavailability over {t}"
    LOST_PRODUCTION = "Share of the demand not delivered over {t}"
    FREQUENCY = "Mean failure frequency over {t}{per}"
    PFD = "PFDavg over {t}"
    PFH = "Mean frequency of hidden failures over {t}{per}"
    UNAVAILABILITY = "Unavailability {at}"
    LONG_RUN_UNAVAILABILITY = "Long-run unavailability"
    LONG_RUN_FREQUENCY = "Long-run failure frequency{per}"
    TRIP = "Chance of at least one trip in {t}"
    RELIABILITY = "Reliability over {t}"
    UNRELIABILITY = "Unreliability over {t}"
    MTTF = "Mean time to first failure{unit}"
    B10_LIFE = "B10 life, by which one in ten has failed{unit}"

    def words(self, study: Study) -> str:
        name = study.wording.duration(Fraction(1)).removeprefix("1 ")
        per, unit = (f", per {name}", f", in {name.removesuffix('s')}s") if study.wording.hours else ("", "")
        words = self.value.replace(" over {t}", "") if study.is_timeless else self.value
        return words.format(t=study.span, at=study.moment_in_words, per=per, unit=unit)


Figure: TypeAlias = Value | Estimate | Missing
Headlines: TypeAlias = dict[Headline, Figure]
_Question: TypeAlias = Callable[[], Value]


def leading(study: Study) -> dict[Headline, Of]:
    """The risks that the page leads with, the main one first, and the question that is put to `model_for` each."""
    if study.kind == "safety":
        return {Headline.PFD: mean_unavailability, Headline.PFH: partial(mean_failure_frequency, hidden_only=True)}
    risks: dict[Headline, Of] = {Headline.MEAN_UNAVAILABILITY: mean_unavailability}
    if study.kind == "mission":
        risks = {Headline.UNRELIABILITY: unreliability}
    if isinstance(study.production, Block):
        risks[Headline.LOST_PRODUCTION] = mean_unavailability
    return risks | ({Headline.FREQUENCY: mean_failure_frequency} if study.kind == "plant" else {})


def model_for(study: Study, headline: Headline) -> Block:
    return short_of_demand(study.block) if headline is Headline.LOST_PRODUCTION else study.block


def main_risk(study: Study) -> Headline:
    return next(iter(leading(study)))


def headlines_of(study: Study) -> Headlines:
    """The exact figures, or why each is missing."""
    found: Headlines = {}
    first: Value | Missing | None = None
    for headline in leading(study):
        ask = partial(_risk, study, headline)
        found[headline] = outcome = study.attempt(ask, _FIRST_SHARE if first is None else _LEADING_SHARE, after=first)
        first = outcome if first is None else first
    for headline, further in _further(study, first):
        after = found.get(Headline.TRIP, first) if headline is Headline.MTTF else first
        found[headline] = study.attempt(further, _FURTHER_SHARE if study.is_repaired else _LEADING_SHARE, after=after)
    return {headline: found[headline] for headline in Headline if headline in found}


def _risk(study: Study, headline: Headline) -> Value:
    return leading(study)[headline](model_for(study, headline), study.t, digits=study.digits, limits=study.limits)


def _further(study: Study, risk: Value | Missing | None) -> Iterator[tuple[Headline, _Question]]:
    if study.kind == "mission":
        yield Headline.RELIABILITY, partial(_reliability, study, risk)
        if not study.is_timeless and not study.missions:
            yield Headline.MTTF, study.asking(mttf)
            yield Headline.B10_LIFE, study.asking(time_to_reliability, "0.9")
        return
    yield Headline.UNAVAILABILITY, study.asking(unavailability, study.moment)
    if study.has_steady_state:
        yield Headline.LONG_RUN_UNAVAILABILITY, study.asking(unavailability, math.inf)
        yield Headline.LONG_RUN_FREQUENCY, study.asking(failure_frequency, math.inf)
    if study.kind == "plant":
        yield Headline.TRIP, study.asking(unreliability, study.t)
        yield Headline.MTTF, study.asking(mttf)


def _reliability(study: Study, failed: Value | Missing | None) -> Value:
    """With the digits that were asked for after its leading nines, where so many can be had."""
    ask = partial(reliability, study.block, study.t, limits=study.limits)
    if isinstance(failed, Value):
        nines = sum(0 < float(failed) < 10.0**-power for power in range(1, _FLOAT_DIGITS))
        with suppress(PrecisionError):
            return ask(digits=max(study.digits, min(study.digits + nines, _FLOAT_DIGITS)))
    return ask(digits=study.digits)
