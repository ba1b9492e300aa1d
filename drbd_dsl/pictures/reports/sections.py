"""The sections in the body of a report. Each function gives the contents of one, or says why it has none."""

from functools import partial
from itertools import islice

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance
from drbd_dsl.measures.cuts.families import Family, cut_sets
from drbd_dsl.measures.importance import Measure, importance
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Headlines, leading_figure, shown
from drbd_dsl.pictures.reports.page import Heading, Html, Row, absence, bar, element, first_of, note, table
from drbd_dsl.pictures.reports.study import Missing, Study, absences
from drbd_dsl.pictures.sketch.sketching import sketch_of
from drbd_dsl.pictures.svg.drawing import Options
from drbd_dsl.pictures.svg.sheets import sheets_of

# The rows of each table. Rankings fill at most a page, and lists about ten.
_MAX_RANKED, _MAX_CUT_SETS, _MAX_PARTS = 20, 15, 500
_MAX_SHEETS = 20
_RANKING_DIGITS = 4
_LONGEST_RUN = 6
"""A line of so many boxes fits the width of a page."""
_MEASURES: dict[Measure, str] = {
    "fussell_vesely": "Fussell–Vesely",
    "birnbaum": "Birnbaum",
    "risk_achievement": "Risk achievement",
    "risk_reduction": "Risk reduction",
}


def block_diagram(study: Study) -> list[Html]:
    sheets = study.attempt(lambda: sheets_of(sketch_of(study.block), Options(_LONGEST_RUN, laws=False), _MAX_SHEETS))
    if isinstance(sheets, Missing):
        return [absence("The diagram", sheets.reason)]
    figures = [element("figure", Html(s.svg), style_class="" if s.fits_a_page else "wide") for s in sheets.drawn]
    if len(figures) == 1:
        return figures
    rest = f" There is no room for {sheets.left_out:,} of them." if sheets.left_out else ""
    return [
        note(f"The first drawing is the whole model. Each folded sub-system is opened once, under its name.{rest}"),
        element("div", *figures, style_class="sheets"),
    ]


def ranking(study: Study, headlines: Headlines) -> list[Html]:
    """The most important parts by the first measure that can be computed, with the other measures beside it."""
    digits = min(study.digits, _RANKING_DIGITS)
    outcomes: dict[str, dict[str, Value] | Missing] = {}
    previous: object = leading_figure(study, headlines)
    for measure, name in _MEASURES.items():
        ask = partial(importance, study.block, study.moment, measure=measure, digits=digits, limits=study.limits)
        previous = outcomes[name] = study.attempt(ask, after=previous)
    columns = {name: values for name, values in outcomes.items() if not isinstance(values, Missing)}
    if not (first := next(iter(columns.values()), None)):
        return absences(outcomes) or [element("p", "The model has no parts.")]
    ranked = list(first)[:_MAX_RANKED]
    study.record("Importance", [values[part] for values in columns.values() for part in ranked])
    largest = max(abs(float(first[part])) for part in ranked) or 1
    rows: list[Row] = [
        [part, bar(float(first[part]) / largest), *(shown(c[part]) for c in columns.values())] for part in ranked
    ]
    meaning = (
        f"Q is the system's {study.failure_measure} {study.moment_in_words}, Q₁ that with the part failed, "
        "and Q₀ that with the part perfect. "
        "Fussell–Vesely is (Q − Q₀)/Q, Birnbaum Q₁ − Q₀, risk achievement Q₁/Q and risk reduction Q/Q₀."
    )
    headings = [Heading("Part"), Heading(""), *(Heading(name, is_number=True) for name in columns)]
    return [note(meaning + first_of(len(ranked), len(first), "parts")), table(headings, rows), *absences(outcomes)]


def leading_cut_sets(study: Study) -> list[Html]:
    """The most probable cut sets, or the smallest where they can't be weighed."""
    family = study.attempt(partial(cut_sets, study.block, limits=study.limits))
    if isinstance(family, Missing):
        return [absence("The cut sets", family.reason)]
    digits = min(study.digits, _RANKING_DIGITS)
    weighed = study.attempt(lambda: list(islice(family.by_probability(study.moment, digits=digits), _MAX_CUT_SETS)))
    if isinstance(weighed, Missing):
        return _smallest_cut_sets(study, family, weighed)
    study.record("Cut sets", [cut.probability for cut in weighed])
    rows: list[Row] = [
        [_members(cut.parts), bar(min(1, float(cut.share))), shown(cut.probability), shown(cut.share)]
        for cut in weighed
    ]
    meaning = (
        f"A cut set's probability is the system's {study.failure_measure} {study.moment_in_words} if no other part "
        "can fail. Cut sets overlap, so their shares may add up to more than 1."
    )
    headings = [Heading("Parts"), Heading(""), Heading("Probability", is_number=True), Heading("Share", is_number=True)]
    count = study.attempt(family.count)
    if isinstance(count, Missing):
        return [note(meaning), table(headings, rows), absence("The number of cut sets", count.reason)]
    return [note(meaning + first_of(len(weighed), count, "minimal cut sets")), table(headings, rows)]


def _smallest_cut_sets(study: Study, family: Family[frozenset[str]], weights: Missing) -> list[Html]:
    found = study.attempt(lambda: list(islice(family, _MAX_CUT_SETS)))
    if isinstance(found, Missing):
        return [absence("The cut sets", found.reason)]
    rows: list[Row] = [[_members(cut), str(len(cut))] for cut in found]
    smallest = table([Heading("Parts"), Heading("Size", is_number=True)], rows)
    return [note("The smallest come first."), smallest, absence("Their probabilities", weights.reason)]


def _members(cut: frozenset[str]) -> str:
    return ", ".join(sorted(cut)) or "(no part)"


def parts(study: Study) -> list[Html]:
    """Each part with its laws."""
    listed = list(study.parts.values())[:_MAX_PARTS]
    headings = [Heading("Part"), Heading("Lifetime"), *([Heading("Repair")] if study.is_repaired else [])]
    rows: list[Row] = [[part.name, _law(part.lifetime), _law(part.repair)][: len(headings)] for part in listed]
    remarks = [note(first_of(len(listed), len(study.parts), "parts"))] if len(listed) < len(study.parts) else []
    return [*remarks, table(headings, rows)]


def _law(law: Lifetime | Maintenance | None) -> str:
    return "none" if law is None else repr(law).replace('"', "")
