"""The figures at the head of a report."""

import math
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import partial
from typing import Protocol, TypeAlias

from drbd_dsl.algebra.terms import Block
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import PrecisionError
from drbd_dsl.measures.availability import availability, failure_frequency, unavailability
from drbd_dsl.measures.availability_means import mean_unavailability
from drbd_dsl.measures.mttf import mttf
from drbd_dsl.measures.quantiles import time_to_reliability
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.exact import Number, text
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.page import Html, element, note
from drbd_dsl.pictures.reports.study import Missing, Study, absences

_FIRST_SHARE = 0.5
"""Of the report's time, for its first figure. Without that one, little else can be had."""
_FLOAT_DIGITS = 15
"""More digits than these cost much more."""


class Headline(Enum):
    """The figures, in the order shown, each with its words."""

    AVAILABILITY = "Availability at {t}"
    UNAVAILABILITY = "Unavailability at {t}"
    BEFORE_THE_TEST = "Unavailability just before the test at {t}"
    MEAN_UNAVAILABILITY = "Mean unavailability (PFDavg) up to {t}"
    LONG_RUN_UNAVAILABILITY = "Long-run unavailability"
    LONG_RUN_FREQUENCY = "Long-run failure frequency"
    RELIABILITY = "Reliability at {t}"
    UNRELIABILITY = "Unreliability at {t}"
    MTTF = "Mean time to failure"
    B10_LIFE = "B10 life"

    def words(self, study: Study) -> str:
        return self.value.format(t=f"t = {text(study.t)}")


Headlines: TypeAlias = dict[Headline, Value | Missing]
_Questions: TypeAlias = dict[Headline, Callable[[], Value]]


class _Chance(Protocol):
    def __call__(self, block: Block, t: Number, *, digits: int, limits: Limits) -> Value: ...


def leading_figure(study: Study, headlines: Headlines) -> Value | Missing:
    """The chance of being failed at the mission time, on which the rankings build."""
    return headlines[Headline.UNAVAILABILITY if study.is_repaired else Headline.UNRELIABILITY]


def of_availability(study: Study) -> Headlines:
    """The figures of a model with repair. A model without has none."""
    if not study.is_repaired:
        return {}
    down = study.attempt(study.asking(unavailability, study.t), _FIRST_SHARE)
    others: _Questions = {
        Headline.AVAILABILITY: partial(_chance_of_working, availability, study, down),
        Headline.MEAN_UNAVAILABILITY: study.asking(mean_unavailability, study.t),
    }
    if study.ends_with_a_test:
        others[Headline.BEFORE_THE_TEST] = partial(study.chance_of_failure, study.block)
    if study.has_steady_state:
        others[Headline.LONG_RUN_UNAVAILABILITY] = study.asking(unavailability, math.inf)
        others[Headline.LONG_RUN_FREQUENCY] = study.asking(failure_frequency, math.inf)
    return {Headline.UNAVAILABILITY: down} | {name: study.attempt(ask, after=down) for name, ask in others.items()}


def of_first_failure(study: Study) -> Headlines:
    """The figures of the system's life, which with repair ends at its first failure."""
    first = study.asking(unreliability, study.t)
    failed = study.attempt(first) if study.is_repaired else study.attempt(first, _FIRST_SHARE)
    others: _Questions = {Headline.RELIABILITY: partial(_chance_of_working, reliability, study, failed)}
    if not study.is_timeless:
        others[Headline.MTTF] = study.asking(mttf)
        others[Headline.B10_LIFE] = study.asking(time_to_reliability, "0.9")
    return {Headline.UNRELIABILITY: failed} | {name: study.attempt(ask, after=failed) for name, ask in others.items()}


def _chance_of_working(question: _Chance, study: Study, failed: Value | Missing) -> Value:
    """With the digits that were asked for after its leading nines, where so many can be had."""
    ask = partial(question, study.block, study.t, limits=study.limits)
    if isinstance(failed, Value):
        nines = sum(0 < float(failed) < 10.0**-power for power in range(1, _FLOAT_DIGITS))
        with suppress(PrecisionError):
            return ask(digits=max(study.digits, min(study.digits + nines, _FLOAT_DIGITS)))
    return ask(digits=study.digits)


def in_order(headlines: Headlines) -> Headlines:
    return {headline: headlines[headline] for headline in Headline if headline in headlines}


def results(study: Study, headlines: Headlines) -> list[Html]:
    """A card for each figure, then those that are missing by their reason, and what the figures mean."""
    worded = {headline.words(study): value for headline, value in headlines.items()}
    cards = [
        element("div", words, element("b", shown(value)), style_class="card")
        for words, value in worded.items()
        if isinstance(value, Value)
    ]
    meanings = ["Times are in the unit of the parts' laws."]
    if study.is_repaired:
        meanings.append("Availability is the chance of working at a time, and reliability that of never having failed.")
    if isinstance(headlines.get(Headline.B10_LIFE), Value):
        meanings.append("By the B10 life, one system in ten has failed.")
    return [element("div", *cards, style_class="cards"), *absences(worded), note(" ".join(meanings))]


def shown(value: Value) -> str:
    return str(value).replace("+inf", "∞").removesuffix(".0").removesuffix(".")
