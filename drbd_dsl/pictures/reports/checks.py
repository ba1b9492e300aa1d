"""Holding a report's headline figures against methods that compute them in another way."""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from mpmath import mpf, nstr

from drbd_dsl.certified.enclosure import enclose
from drbd_dsl.measures.backends import Backend
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.value import MAX_DIGITS, Value, private_context
from drbd_dsl.pictures.reports.headlines import Headline, Headlines, leading_figure, shown
from drbd_dsl.pictures.reports.page import Heading, Html, note, table
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.simulation.confidence import Estimate
from drbd_dsl.simulation.simulation import simulate

_BITS = 8 * MAX_DIGITS
"""Over twice what the most digits take, so that comparing and subtracting from 1 lose none."""
_SIMULATION = "simulation"
_SAMPLED = (Headline.UNAVAILABILITY, Headline.MEAN_UNAVAILABILITY, Headline.UNRELIABILITY)
_CONFIDENCE = 1 - Fraction(1, 10**6)
"""So high that a disagreement is worth an alarm."""
_SAMPLES = (2000, 20_000, 200_000)
"""The sizes of the simulations that are run in turn. The last one that ends in time counts."""
_FEWEST_EVENTS = 30
"""So many samples may have been missed of a kind that none has met."""
_WIDEST = 6.5
"""An interval whose ends are further apart than this factor says little. It takes about 30 failures to do better."""
_SHARE = 0.1
"""Of the time left, for one check. They are often far slower than the engine, and shouldn't hold the report up."""
_SOLE_SHARE = 0.5
"""For a simulation that gives the only figures that there will be."""


class Verdict(StrEnum):
    AGREES = "agrees"
    DISAGREES = "DISAGREES"
    TOO_RARE = "consistent, but too rare for sampling to confirm"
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


def checks_of(study: Study, headlines: Headlines) -> list[Check]:
    """Run each check that applies. The simulation runs even without a figure to check, as it may be all there is."""
    return [*_by_simulation(study, headlines), *_by_exact_methods(study, headlines)]


def _compared(subject: Headline, method: str, finding: _Finding | Missing, figure: Value | Missing) -> Check:
    if isinstance(finding, Missing):
        return Check(subject, method, finding.reason, Verdict.NOT_DONE)
    if isinstance(figure, Missing):
        return Check(subject, method, finding.words, Verdict.ALONE)
    miss = max(finding.low - _number(figure), _number(figure) - finding.high) - _last_digit(figure)
    if miss > finding.margin:
        return Check(subject, method, finding.words, Verdict.DISAGREES)
    is_telling = method != _SIMULATION or not figure or finding.high <= _WIDEST * finding.low
    return Check(subject, method, finding.words, Verdict.AGREES if miss <= 0 and is_telling else Verdict.TOO_RARE)


def _number(value: Value) -> mpf:
    """In mpmath, since a chance such as 10^(−10^9) is too long for a fraction. Its precision exceeds any figure's."""
    return private_context(_BITS).mpf(value)


def _last_digit(value: Value) -> mpf:
    """At least a unit in the last digit that is claimed."""
    scale: int = 10 ** (value.digits - 1)
    return abs(_number(value)) / scale


def _by_exact_methods(study: Study, headlines: Headlines) -> Iterator[Check]:
    """None of them accounts for repair."""
    if study.is_repaired:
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
    return _Finding(_number(value) - _last_digit(value), _number(value) + _last_digit(value), shown(value))


def _enclosed(study: Study, failed: Value) -> _Finding:
    """`enclose` bounds the reliability, so it needs a digit more for each zero that the unreliability starts with."""
    zeros = max(0, -int(private_context(_BITS).log10(failed))) + 1 if failed else 0
    bounds = enclose(study.block, study.t, digits=min(study.digits + zeros, MAX_DIGITS), limits=study.limits)
    high, low = (1 - _number(bound) for bound in bounds)
    # The rounding of nstr is made up for by moving each end outward by a unit of its last digit.
    digits = study.digits + 2
    ends = [nstr(end + side * end / 10 ** (digits - 1), digits) for end, side in ((low, -1), (high, 1))]
    return _Finding(low, high, f"for certain between {ends[0]} and {ends[1]}")


def _by_simulation(study: Study, headlines: Headlines) -> Iterator[Check]:
    is_alone = isinstance(leading_figure(study, headlines), Missing)
    found = study.attempt_best(_simulations(study), _SOLE_SHARE if is_alone else _SHARE)
    for subject, figure in headlines.items():
        if subject in _SAMPLED:
            yield _compared(subject, _SIMULATION, found if isinstance(found, Missing) else found[subject], figure)


def _simulations(study: Study) -> Iterator[dict[Headline, _Finding]]:
    t = study.t
    for samples in _SAMPLES:
        run = simulate(study.block, samples, seed=0, times=[t])
        found = {Headline.UNRELIABILITY: _sampled(run.unreliability(t, confidence=_CONFIDENCE), samples)}
        if study.is_repaired:
            found[Headline.UNAVAILABILITY] = _sampled(run.unavailability(t, confidence=_CONFIDENCE), samples)
            mean = run.mean_unavailability(t, confidence=_CONFIDENCE)
            # A mean's interval is blind to long outages that no sample has met, and those must raise no false alarm.
            found[Headline.MEAN_UNAVAILABILITY] = _sampled(mean, samples)._replace(margin=_FEWEST_EVENTS / samples)
        yield found


def _sampled(estimate: Estimate, samples: int) -> _Finding:
    value, low, high = estimate
    words = f"{value:.4g}, from {samples:,} samples; between {low:.4g} and {high:.4g} with 99.9999% confidence"
    return _Finding(low, high, words)


def checks_table(study: Study, checks: Sequence[Check]) -> list[Html]:
    scope = "Figures that are not listed here, and the curves and tables, were not checked a second way."
    rows = [[check.subject.words(study), check.method, check.finding, check.verdict] for check in checks]
    return [note(scope), table([Heading("Figure"), Heading("Check"), Heading("Finding"), Heading("Verdict")], rows)]
