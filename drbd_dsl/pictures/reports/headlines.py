"""The figures at the head of a report."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import TypeAlias

from drbd_dsl.measures.mttf import mttf
from drbd_dsl.measures.quantiles import time_to_reliability
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.exact import text
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.page import Html, element, note
from drbd_dsl.pictures.reports.study import Missing, Study, absences

_FIRST_SHARE = 0.5
"""Of the report's time, for its first figure. Without that one, little else can be had."""
_FLOAT_DIGITS = 15
"""More digits than these cost much more."""


class Headline(Enum):
    """The figures, in the order shown, each with its words."""

    RELIABILITY = "Reliability at {t}"
    UNRELIABILITY = "Unreliability at {t}"
    MTTF = "Mean time to failure"
    B10_LIFE = "B10 life"

    def words(self, study: Study) -> str:
        return self.value.format(t=f"t = {text(study.t)}")


Headlines: TypeAlias = dict[Headline, Value | Missing]


def headlines_of(study: Study) -> Headlines:
    """Compute each figure, and record how."""
    found = _first_failure(study)
    ordered = {headline: found[headline] for headline in Headline if headline in found}
    for headline, value in ordered.items():
        if isinstance(value, Value):
            study.record(headline.words(study), [value])
    return ordered


def _first_failure(study: Study) -> Headlines:
    block, t, limits, digits = study.block, study.t, study.limits, study.digits
    failed = study.attempt(partial(unreliability, block, t, digits=digits, limits=limits), _FIRST_SHARE)
    others: dict[Headline, Callable[[], Value]] = {
        Headline.RELIABILITY: partial(
            reliability, block, t, digits=digits_of_complement(failed, digits), limits=limits
        ),
    }
    if not study.is_timeless:
        others[Headline.MTTF] = partial(mttf, block, digits=digits, limits=limits)
        others[Headline.B10_LIFE] = partial(time_to_reliability, block, "0.9", digits=digits, limits=limits)
    return {Headline.UNRELIABILITY: failed} | {name: study.attempt(ask, after=failed) for name, ask in others.items()}


def digits_of_complement(chance: Value | Missing, digits: int) -> int:
    """The digits that 1 − chance needs, if `digits` of them are to follow its leading nines."""
    if isinstance(chance, Missing):
        return digits
    nines = sum(0 < float(chance) < 10.0**-power for power in range(1, _FLOAT_DIGITS))
    return max(digits, min(digits + nines, _FLOAT_DIGITS))


def results(study: Study, headlines: Headlines) -> list[Html]:
    """A card for each figure, and then those that are missing, by their reason."""
    worded = {headline.words(study): value for headline, value in headlines.items()}
    cards = [
        element("div", words, element("b", shown(value)), style_class="card")
        for words, value in worded.items()
        if isinstance(value, Value)
    ]
    meaning = "Times are in the unit of the parts' laws. By the B10 life, one system in ten has failed."
    return [element("div", *cards, style_class="cards"), *absences(worded), note(meaning)]


def shown(value: Value) -> str:
    return str(value).replace("+inf", "∞").removesuffix(".0")
