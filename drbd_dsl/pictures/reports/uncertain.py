"""A report's section on how far its figures move with the uncertain parameters."""

import time
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from drbd_dsl.algebra.parameters import parameters
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.datasheet import law_in_words
from drbd_dsl.pictures.reports.headlines import Headline, Headlines, leading, main_risk
from drbd_dsl.pictures.reports.page import Heading, Html, Row, first_of, note, table
from drbd_dsl.pictures.reports.production import short_of_demand
from drbd_dsl.pictures.reports.results import leads_of
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study
from drbd_dsl.pictures.reports.wording import Wording
from drbd_dsl.simulation.uncertain.analysis import uncertainty
from drbd_dsl.simulation.uncertain.results import Uncertainty

_FEWEST_DRAWS, _MOST_DRAWS = 200, 20_000
_FIRST_SHARE, _LATER_SHARE = 0.5, 0.35
"""Of the time left: for the main risk, and for each other."""
_WORTH_WAITING = 0.08
"""Of the time left, for more than the fewest draws."""
_DIGITS = 2
"""More would show only the noise of the draws."""
_MAX_PARAMETERS = 20


def uncertainty_section(study: Study, headlines: Headlines) -> tuple[list[Html], dict[str, str]]:
    """The section, which is empty if nothing is uncertain, and a remark for each card that it speaks of."""
    uncertain = {name: each for name, each in parameters(study.written).items() if each.uncertainty is not None}
    if not uncertain:
        return [], {}
    outcomes: dict[Headline, Uncertainty | Missing] = {}
    before, cost = study.seconds_left, 0.0
    for risk in leading(study):
        outcomes[risk] = study.beyond_reach(cost, _LATER_SHARE) or _drawn(study, risk, headlines)
        cost = cost or before - study.seconds_left
    found = {
        lead: each for lead in leads_of(study, digits=_DIGITS) if isinstance(each := outcomes[lead.source], Uncertainty)
    }
    ranges = {
        lead: lead.between(each.quantile("0.05").value, each.quantile("0.95").value) for lead, each in found.items()
    }
    rows: list[Row] = [
        [lead.label, lead.say(each.point), lead.say(each.mean.value), ranges[lead], f"{each.samples.size:,}"]
        for lead, each in found.items()
    ]
    meaning = (
        "The uncertain parameters were drawn independently from their laws, and the figures computed for each draw. "
        "Nine draws in ten fall in the range. The means, ranges and shares are estimates. A parameter's share is "
        "that of the first figure's variance which would go if it were known exactly."
    )
    headings = [
        Heading("Figure"),
        *(
            Heading(h, True)
            for h in (
                "At stated values",
                "At the mean risk" if study.kind == "safety" else "Mean",
                "90% range",
                "Draws",
            )
        ),
    ]
    by_figure = {f"The range of {leads_of(study, risk)[0].label}": each for risk, each in outcomes.items()}
    absent = study.absences(by_figure if rows else {"The ranges": outcomes[main_risk(study)]})
    contents = [*[note(meaning), table(headings, rows)] * bool(rows), *absent]
    remarks = {lead.label: f"90% range: {words}" for lead, words in ranges.items()}
    return [*contents, *_parameters(study, uncertain, outcomes[main_risk(study)])], remarks


def _drawn(study: Study, risk: Headline, headlines: Headlines) -> Uncertainty | Missing:
    if not isinstance(headlines[risk], Value):
        return Missing("each draw needs the exact figure, and there is none")
    is_production = risk is Headline.LOST_PRODUCTION
    model = study.attempt(partial(short_of_demand, study.written)) if is_production else study.written
    if isinstance(model, Missing):
        return model
    ask = partial(uncertainty, model, study.t, of=leading(study)[risk], seed=0, limits=study.limits)
    share = _FIRST_SHARE if risk is main_risk(study) else _LATER_SHARE
    deadline = time.monotonic() + _WORTH_WAITING * study.seconds_left

    def ever_more() -> Iterator[Uncertainty]:
        """Each run is up to ten times the last, and is planned to end well before the deadline."""
        n, last = _FEWEST_DRAWS, 0
        while n >= 2 * last:
            started = time.monotonic()
            yield ask(n=n)
            fitting = n * (deadline - time.monotonic()) / (1.5 * (time.monotonic() - started) + 1e-3)
            n, last = min(10 * n, _MOST_DRAWS, int(fitting) // 100 * 100), n

    found = study.attempt_best(ever_more(), share)
    if isinstance(found, Uncertainty):
        accuracy = f"{found.samples.size:,} draws, seed 0"
        study.provenance.append(Provenance(f"Uncertainty: {risk.words(study)}", found.method, accuracy))
    return found


def _parameters(study: Study, uncertain: dict[str, Parameter], found: Uncertainty | Missing) -> list[Html]:
    """Those that matter most, if that is known. A parameter has no unit of its own, so only the model's is said."""
    shares, words = found.variance_shares if isinstance(found, Uncertainty) else {}, Wording()
    names = list(shares or uncertain)[:_MAX_PARAMETERS]
    rows: list[Row] = [
        [
            name,
            words.given(uncertain[name].value),
            law_in_words(uncertain[name].uncertainty, words),
            _share_in_words(shares[name], len(shares)) if shares else "",
        ]
        for name in names
    ]
    headings = [Heading("Parameter"), Heading("Stated value", True), Heading("Law"), Heading("Share of variance", True)]
    rest = first_of(len(names), len(uncertain), "parameters")
    if study.wording.hours:
        rest = f"Times and rates here are in the model's unit of time, {study.wording.duration(Fraction(1))}.{rest}"
    return [table(headings, rows), *[note(rest)] * bool(rest)]


def _share_in_words(share: float, among: int) -> str:
    """An estimate can't tell all from nearly all, or none from nearly none."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 and among > 1 else f"{share:.0%}"
