"""Holding a report's headline figures against methods that compute them in another way."""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from functools import partial
from typing import NamedTuple

from mpmath import mpf, nstr

from drbd_dsl.certified.enclosure import enclose
from drbd_dsl.measures.backends import Backend
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.value import MAX_DIGITS, Value, private_context
from drbd_dsl.pictures.reports.headlines import Figure, Headline, Headlines
from drbd_dsl.pictures.reports.page import Heading, Html, note, table
from drbd_dsl.pictures.reports.sampling import Sample, Samples
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.pictures.reports.wording import in_full

_BITS = 8 * MAX_DIGITS
"""Over twice what the most digits take, so that comparing and subtracting from 1 lose none."""
_SHARE = 0.1
"""Of the time left, for one check. They are often far slower than the engine, and shouldn't hold the report up."""


class Verdict(StrEnum):
    AGREES = "agrees"
    DISAGREES = "DISAGREES"
    TOO_RARE = "consistent, but too rare for sampling to confirm"
    CONSISTENT = "outside the interval, by no more than rare events that no sample met could explain"
    ALONE = "an estimate only: there is no figure to compare it with"
    NOT_DONE = "not done"


class Check(NamedTuple):
    """A row of the table of checks."""

    subject: Headline
    method: str
    finding: str
    verdict: Verdict


class _Finding(NamedTuple):
    """What a second method found: the figure lies from `low` to `high`."""

    low: mpf | float
    high: mpf | float
    words: str
    margin: float = 0
    """How far outside those ends it may be without a disagreement."""
    is_rare: bool = False


def checks_of(study: Study, headlines: Headlines, samples: Samples) -> list[Check]:
    """Run each check that applies."""
    by_simulation = [
        _compared(
            subject, "simulation", sample if isinstance(sample, Missing) else _sampled(sample), headlines[subject]
        )
        for subject, sample in samples.items()
    ]
    return [*by_simulation, *_by_exact_methods(study, headlines)]


def _compared(subject: Headline, method: str, finding: _Finding | Missing, figure: Figure) -> Check:
    if isinstance(finding, Missing):
        return Check(subject, method, finding.reason, Verdict.NOT_DONE)
    if not isinstance(figure, Value):
        return Check(subject, method, finding.words, Verdict.ALONE)
    miss = max(finding.low - _number(figure), _number(figure) - finding.high) - _last_digit(figure)
    if miss > finding.margin:
        return Check(subject, method, finding.words, Verdict.DISAGREES)
    if finding.is_rare and figure:
        return Check(subject, method, finding.words, Verdict.TOO_RARE)
    return Check(subject, method, finding.words, Verdict.AGREES if miss <= 0 else Verdict.CONSISTENT)


def _number(value: Value) -> mpf:
    """In mpmath, since a chance such as 10^(−10^9) is too long for a fraction. Its precision exceeds any figure's."""
    return private_context(_BITS).mpf(value)


def _last_digit(value: Value) -> mpf:
    """At least a unit in the last digit that is claimed."""
    scale: int = 10 ** (value.digits - 1)
    return abs(_number(value)) / scale


def _by_exact_methods(study: Study, headlines: Headlines) -> Iterator[Check]:
    """None of them accounts for repair."""
    if study.is_repaired or study.kind != "mission":
        return
    how = {
        Headline.UNRELIABILITY: partial(unreliability, study.block, study.t),
        Headline.RELIABILITY: partial(reliability, study.block, study.t),
    }
    finding: _Finding | Missing | None = None
    for subject, question in how.items():
        if isinstance(figure := headlines.get(subject), Value):
            backend: Backend = "panels" if "mpmath" in figure.method else "mpmath"  # the one that didn't give it
            ask = partial(question, digits=figure.digits, backend=backend, limits=study.limits)
            finding = study.attempt(partial(_recomputed, ask), _SHARE, after=finding)
            yield _compared(subject, f"the {backend} backend", finding, figure)
    if isinstance(failed := headlines[Headline.UNRELIABILITY], Value):
        finding = study.attempt(partial(_enclosed, study, failed), _SHARE)
        yield _compared(Headline.UNRELIABILITY, "interval arithmetic", finding, failed)


def _recomputed(question: Callable[[], Value]) -> _Finding:
    value = question()
    return _Finding(_number(value) - _last_digit(value), _number(value) + _last_digit(value), in_full(value))


def _enclosed(study: Study, failed: Value) -> _Finding:
    """`enclose` bounds the reliability, so it needs a digit more for each zero that the unreliability starts with."""
    zeros = max(0, -int(private_context(_BITS).log10(failed))) + 1 if failed else 0
    bounds = enclose(study.block, study.t, digits=min(study.digits + zeros, MAX_DIGITS), limits=study.limits)
    high, low = (1 - _number(bound) for bound in bounds)
    # The rounding of nstr is made up for by moving each end outward by a unit of its last digit.
    digits = study.digits + 2
    ends = [nstr(end + side * end / 10 ** (digits - 1), digits) for end, side in ((low, -1), (high, 1))]
    return _Finding(low, high, f"for certain between {ends[0]} and {ends[1]}")


def _sampled(sample: Sample) -> _Finding:
    value, low, high = sample.for_a_check
    words = f"{value:.4g}, from {sample.n:,} samples; between {low:.4g} and {high:.4g} with 99.9999% confidence"
    return _Finding(low, high, words, sample.margin, sample.is_rare)


def confirmation(checks: Sequence[Check]) -> list[Html]:
    """A line for the reader, who may never open the table."""
    done = [check for check in checks if check.verdict not in (Verdict.NOT_DONE, Verdict.ALONE)]
    if not done or any(check.verdict is Verdict.DISAGREES for check in done):
        return []
    agreed = len({check.subject for check in done if check.verdict is Verdict.AGREES})
    confirmed = f"confirm {agreed} of them" if agreed else "are consistent with them, but too coarse to confirm any"
    return [note(f"Independent checks {confirmed}{', and contradict none' * bool(agreed)}.")]


def checks_table(study: Study, checks: Sequence[Check]) -> list[Html]:
    scope = "Figures that are not listed here, and the curves and tables, were not checked a second way."
    rows = [[check.subject.words(study), check.method, check.finding, check.verdict] for check in checks]
    return [note(scope), table([Heading("Figure"), Heading("Check"), Heading("Finding"), Heading("Verdict")], rows)]
