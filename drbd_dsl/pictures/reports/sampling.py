"""A report's simulations. They check its figures, and stand in for those that the exact methods don't give."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, Mission
from drbd_dsl.measures.variants import perfected
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Headline, Headlines, leading, main_risk
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study
from drbd_dsl.simulation.confidence import Estimate, share, tail_of
from drbd_dsl.simulation.simulation import Simulation, simulate

_CONFIDENCE = 1 - Fraction(1, 10**6)
"""For a check: so high that a disagreement is worth an alarm."""
_SAMPLES = (200, 2000, 20_000, 200_000)
"""The sizes of the simulations that are run in turn. The last one that ends in time counts."""
_FEWEST_EVENTS = 30
"""Fewer failed samples say little, and so many may have been missed of a kind that none has met."""
_CHECK_SHARE, _SOLE_SHARE = 0.1, 0.4
"""Of the time left: for a check, and for a simulation that gives the only figure that there will be."""
_CLOSE_ENOUGH = 0.01
"""No more samples are drawn once each 95% interval reaches only this share of its figure to either side."""
_INSTANT = Fraction(1, 10**12)
"""As a share of a time: a float can still tell it."""
_WIDEST_SHARE = 0.25
"""Shares that are known no better than to this much either way are not worth ranking."""


class Sample(NamedTuple):
    """What a simulation found for one figure."""

    estimate: Estimate
    """At 95%."""
    for_a_check: Estimate
    n: int
    margin: float
    """A mean's interval is blind to long outages that no sample has met. They might add this much."""
    is_rare: bool


Samples: TypeAlias = dict[Headline, Sample | Missing]


def samples_of(study: Study, headlines: Headlines) -> Samples:
    """For each figure that a simulation can estimate."""
    subjects = [*leading(study), *[Headline.TRIP] * (Headline.TRIP in headlines)]
    is_sole = not all(isinstance(headlines[subject], Value) for subject in leading(study))
    found = study.attempt_best(_ever_better(study, subjects), _SOLE_SHARE if is_sole else _CHECK_SHARE)
    return {subject: found if isinstance(found, Missing) else found[subject] for subject in subjects}


def with_estimates(study: Study, headlines: Headlines, samples: Samples) -> Headlines:
    """The figures, with an estimate in place of each that is missing and has one."""
    filled = dict(headlines)
    for subject, sample in samples.items():
        if isinstance(exact := headlines[subject], Missing) and isinstance(sample, Sample):
            filled[subject] = sample.estimate
            study.gaps.append((f"{subject.words(study)}, exactly", exact.reason))
            accuracy = f"an estimate from {sample.n:,} samples, seed 0"
            study.provenance.append(Provenance(subject.words(study), "simulation", accuracy))
    return filled


def _ever_better(study: Study, subjects: list[Headline]) -> Iterator[dict[Headline, Sample]]:
    model = _model(study)
    for n in _SAMPLES:
        run = _run(study, model, n)
        yield (found := {subject: _sample(study, run, subject) for subject in subjects})
        if all(0 < high - low <= 2 * _CLOSE_ENOUGH * value for (value, low, high), *_ in found.values()):
            return


def _model(study: Study) -> Block:
    return study.production if isinstance(study.production, Block) else study.block


def _run(study: Study, model: Block, n: int) -> Simulation:
    return simulate(model, n, seed=0, times=[study.t])


def _question(run: Simulation, subject: Headline) -> Callable[..., Estimate]:
    if subject in (Headline.UNRELIABILITY, Headline.TRIP):
        return run.unreliability
    if subject in (Headline.FREQUENCY, Headline.PFH):
        return partial(run.mean_failure_frequency, hidden_only=subject is Headline.PFH)
    return partial(_lost_production, run) if subject is Headline.LOST_PRODUCTION else run.mean_unavailability


def _lost_production(run: Simulation, t: Fraction, confidence: Number = "0.95") -> Estimate:
    value, low, high = run.production_availability(t, confidence=confidence)
    return Estimate(1 - value, 1 - high, 1 - low)


def _sample(study: Study, run: Simulation, subject: Headline) -> Sample:
    ask, margin = partial(_question(run, subject), study.t), _FEWEST_EVENTS / run.n
    if subject in (Headline.UNRELIABILITY, Headline.TRIP):
        margin = 0
    elif subject in (Headline.FREQUENCY, Headline.PFH):
        margin /= float(study.t)
    return Sample(ask(), ask(confidence=_CONFIDENCE), run.n, margin, run.failures(study.t) < _FEWEST_EVENTS)


def estimated_phases(study: Study, mission: Mission) -> dict[str, Estimate] | Missing:
    """The chance of failing in each phase. A failure at a boundary is taken to be that of the later phase."""
    if not all(phase.duration for phase in mission.phases):
        return Missing("there is no exact answer, and a simulation can't tell a phase of no length from the next")
    *earlier, last = (window.end for window in mission.windows)
    ends = [*(end * (1 - _INSTANT) for end in earlier), last]

    def by_phase(n: int) -> dict[str, Estimate]:
        counts = pairwise([0, *map(simulate(mission, n, seed=0, times=ends).failures, ends)])
        return {title: share(b - a, n, tail_of("0.95")) for title, (a, b) in zip(mission.titles, counts)}

    return study.attempt_best(map(by_phase, _SAMPLES))


def estimated_shares(study: Study, subject: Headline) -> dict[str, Estimate] | Missing:
    """Each part's share of a risk, largest first, from a simulation with that part perfect."""
    model = _model(study)

    def shares(n: int) -> dict[str, Estimate]:
        whole, found = _question(_run(study, model, n), subject)(study.t), {}
        for name, part in study.parts.items() if whole.value else ():
            rest = _question(_run(study, substitute(model, {name: perfected(part)}), n), subject)(study.t)
            left = rest.value / whole.value
            # The error of a ratio of independent estimates, to first order. The common seed only makes it smaller.
            reach = math.hypot(rest.high - rest.low, left * (whole.high - whole.low)) / (2 * whole.value)
            found[name] = Estimate(1 - left, 1 - left - reach, 1 - left + reach)
        return dict(sorted(found.items(), key=lambda item: -item[1].value))

    def ever_better() -> Iterator[dict[str, Estimate]]:
        for n in _SAMPLES[1:]:
            yield (found := shares(n))
            if found and all(each.high - each.value < 3 * _CLOSE_ENOUGH for each in found.values()):
                return

    best = study.attempt_best(ever_better(), _SOLE_SHARE if subject is main_risk(study) else _CHECK_SHARE)
    if isinstance(best, dict) and (not best or any(each.high - each.value > _WIDEST_SHARE for each in best.values())):
        return Missing("too few simulated histories failed for the shares to be estimated")
    return best
