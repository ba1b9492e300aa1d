"""The parts, ranked by their share of the figure that the report leads with."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from drbd_dsl.measures.importance import Measure, importance
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Headline, Headlines, leading, main_risk, model_for
from drbd_dsl.pictures.reports.page import Heading, Html, Row, bar, first_of, note, table
from drbd_dsl.pictures.reports.sampling import estimated_shares
from drbd_dsl.pictures.reports.study import Missing, Provenance, Study
from drbd_dsl.pictures.reports.wording import number
from drbd_dsl.simulation.confidence import Estimate

_MAX_RANKED = 20
"""They fill at most a page."""
_FIRST_SHARE, _LATER_SHARE = 0.4, 0.15
"""Of the time left: for the column that ranks, and for each other."""
_NOUNS = {
    Headline.MEAN_UNAVAILABILITY: "downtime",
    Headline.LOST_PRODUCTION: "lost production",
    Headline.FREQUENCY: "trips",
    Headline.PFD: "PFDavg",
    Headline.PFH: "PFH",
    Headline.UNRELIABILITY: "failures",
}
_Weights: TypeAlias = Mapping[str, Value | Estimate]


class Column(NamedTuple):
    heading: str
    risk: Headline
    measure: Measure = "fussell_vesely"


Ranking: TypeAlias = dict[Column, _Weights | Missing]


def ranking_of(study: Study, headlines: Headlines) -> Ranking:
    """The weights of the parts, each column from the largest down. A risk of 0 has no shares."""
    risks = [risk for risk in leading(study) if isinstance(headlines[risk], Estimate | Missing) or headlines[risk]]
    columns = [Column(f"Share of {_NOUNS[risk]}", risk) for risk in risks]
    if study.kind != "plant" and isinstance(main := headlines[main_risk(study)], Value) and main:
        columns.append(Column("Risk achievement", main_risk(study), "risk_achievement"))
        columns += [Column("Birnbaum", main_risk(study), "birnbaum")] * (study.kind == "mission")
    found: Ranking = {}
    before, cost = study.seconds_left, 0.0
    for column in columns:
        first = next(iter(found.values()), None)
        found[column] = study.beyond_reach(cost, _LATER_SHARE) or _weights(study, column, headlines, first)
        cost = cost or before - study.seconds_left
    return found


def _weights(
    study: Study, column: Column, headlines: Headlines, first: _Weights | Missing | None
) -> _Weights | Missing:
    if isinstance(figure := headlines[column.risk], Missing):
        return figure
    if isinstance(figure, Estimate):
        if not isinstance(shares := estimated_shares(study, column.risk), Missing):
            study.provenance.append(Provenance(column.heading, "a simulation with each part perfect", "estimates"))
        return shares
    model, question = model_for(study, column.risk), leading(study)[column.risk]
    ask = partial(importance, model, study.t, of=question, measure=column.measure, digits=study.wording.digits)
    found = study.attempt(partial(ask, limits=study.limits), _LATER_SHARE if first else _FIRST_SHARE, after=first)
    if isinstance(found, Missing):
        return found
    study.record(column.heading, list(found.values()))
    return {name: value for name, value in found.items() if name in study.parts}


def main_contributor(study: Study, ranking: Ranking) -> str:
    """The first part of the first column, with its share."""
    column, weights = next(iter(ranking.items()), (None, None))
    if column is None or isinstance(weights, Missing) or not weights:
        return ""
    name, share = next(iter(weights.items()))
    ties = sum(_said(study, column, other) == _said(study, column, share) for other in weights.values()) - 1
    others = f" and {ties:,} more" * bool(ties)
    return f"{name}{others}: {_said(study, column, share)} of {_NOUNS[column.risk]}{' each' * bool(ties)}"


def contributors(study: Study, ranking: Ranking) -> list[Html]:
    columns = {column: weights for column, weights in ranking.items() if not isinstance(weights, Missing)}
    absent = study.absences({column.heading: weights for column, weights in ranking.items()})
    if not (first := next(iter(columns.values()), None)):
        return absent
    ranked = list(first)[:_MAX_RANKED]
    sizes = {name: weight.value if isinstance(weight, Estimate) else float(weight) for name, weight in first.items()}
    largest = max(map(abs, sizes.values())) or 1
    rows: list[Row] = [
        [
            name,
            study.descriptions.get(name, ""),
            bar(sizes[name] / largest),
            *(_said(study, column, weights[name]) for column, weights in columns.items()),
        ]
        for name in ranked
    ]
    meanings = {
        "fussell_vesely": "A part's share is what would be saved if it never failed (Fussell–Vesely). "
        "Redundant parts each get the whole of what they cause together, so shares may add up to over 100%.",
        "risk_achievement": "Risk achievement is the factor by which the risk grows if the part is out of service.",
        "birnbaum": "Birnbaum is the risk without the part, less that with a perfect one.",
    }
    meaning = " ".join(dict.fromkeys(meanings[column.measure] for column in columns))
    if any(isinstance(weights[ranked[0]], Estimate) for weights in columns.values()):
        meaning += " Shares marked ≈ are estimates by simulation, with about 95% confidence."
    headings = [Heading("Part"), Heading("Description"), Heading(""), *(Heading(c.heading, True) for c in columns)]
    return [note(meaning + first_of(len(ranked), len(first), "parts")), table(headings, rows), *absent]


def _said(study: Study, column: Column, weight: Value | Estimate) -> str:
    if isinstance(weight, Estimate):
        return f"≈ {round(100 * weight.value)}% ± {max(1, round(100 * (weight.high - weight.value)))}"
    if column.measure != "fussell_vesely":
        return study.wording.rounded(weight)
    return "under 0.01%" if 0 < abs(number(weight)) < 1e-4 else study.wording.percent(weight)
