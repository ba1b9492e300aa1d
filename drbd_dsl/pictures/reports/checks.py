"""Holding a report's figures against methods that compute them in another way."""

from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from drbd_dsl.certified.enclosure import enclose
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.value import MAX_DIGITS, Value
from drbd_dsl.pictures.reports.headlines import Headline, Headlines
from drbd_dsl.pictures.reports.page import Heading, Html, note, table
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.simulation.confidence import Estimate
from drbd_dsl.simulation.simulation import simulate

_CONFIDENCE = 1 - Fraction(1, 10**6)
"""So high that a disagreement is worth an alarm."""
_PART_LIVES = 4_000_000
"""Lives of single parts that a simulation draws: under a second's work for most models."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 1000, 200_000
_FEWEST_EVENTS = 30
"""With fewer failures or survivals, the interval is several times as wide as the rarer chance, and says little."""


class Verdict(StrEnum):
    AGREES = "agrees"
    DISAGREES = "DISAGREES"
    TOO_RARE = "consistent, but too rare for sampling to confirm"
    ALONE = "nothing to compare with"
    NOT_DONE = "not done"


class Check(NamedTuple):
    """A row of the table of checks."""

    subject: str
    method: str
    finding: str
    verdict: Verdict


class _Finding(NamedTuple):
    """What a second method found: the figure lies from `low` to `high`."""

    low: Fraction
    high: Fraction
    words: str
    is_telling: bool = True


class _Method(NamedTuple):
    """A second way to get one figure."""

    subject: Headline
    name: str
    find: Callable[[], _Finding]


def checks_of(study: Study, headlines: Headlines) -> list[Check]:
    """Run each check that applies. A simulation runs even without a figure to check, as it may be all there is."""
    failed = headlines[Headline.UNRELIABILITY]
    methods = [_Method(Headline.UNRELIABILITY, "simulation", partial(_sampled_unreliability, study))]
    if isinstance(failed, Value):
        methods.append(_Method(Headline.UNRELIABILITY, "interval arithmetic", partial(_enclosed, study, failed)))
    return [_check(study, method, headlines[method.subject]) for method in methods]


def _check(study: Study, method: _Method, figure: Value | Missing) -> Check:
    def compare() -> tuple[str, Verdict]:
        finding = method.find()
        if isinstance(figure, Missing):
            return finding.words, Verdict.ALONE
        number = exact(figure, "the figure")
        last_digit = abs(number) / 10 ** (figure.digits - 1)
        if not finding.low - last_digit <= number <= finding.high + last_digit:
            return finding.words, Verdict.DISAGREES
        return finding.words, Verdict.AGREES if finding.is_telling else Verdict.TOO_RARE

    outcome = study.attempt(compare)
    words, verdict = (outcome.reason, Verdict.NOT_DONE) if isinstance(outcome, Missing) else outcome
    return Check(method.subject.words(study), method.name, words, verdict)


def _enclosed(study: Study, failed: Value) -> _Finding:
    """`enclose` bounds the reliability, so it needs a digit more for each zero that the unreliability starts with."""
    zeros = max(0, -Decimal(str(failed)).adjusted())
    bounds = enclose(study.block, study.t, digits=min(study.digits + zeros, MAX_DIGITS), limits=study.limits)
    high, low = (1 - exact(bound, "the reliability") for bound in bounds)
    down, up = (Context(study.digits + 2, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    ends = down.divide(low.numerator, low.denominator), up.divide(high.numerator, high.denominator)
    return _Finding(low, high, f"for certain between {ends[0]:g} and {ends[1]:g}")


def _sampled_unreliability(study: Study) -> _Finding:
    samples = min(max(_PART_LIVES // max(len(study.parts), 1), _FEWEST_SAMPLES), _MOST_SAMPLES)
    run = simulate(study.block, samples, seed=0, times=[study.t])
    return _sampled(run.unreliability(study.t, confidence=_CONFIDENCE), samples)


def _sampled(estimate: Estimate, samples: int) -> _Finding:
    value, low, high = estimate
    words = f"{value:.4g} in {samples:,} samples; between {low:.4g} and {high:.4g} with 99.9999% confidence"
    return _Finding(Fraction(low), Fraction(high), words, min(value, 1 - value) * samples >= _FEWEST_EVENTS)


def checks_table(checks: Sequence[Check]) -> list[Html]:
    scope = "Each check uses a method of its own. Figures that are not listed here were not checked a second way."
    return [note(scope), table([Heading("Figure"), Heading("Check"), Heading("Finding"), Heading("Verdict")], checks)]
