"""The order of a report: that in which its sections are computed, and that in which they are shown."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import NamedTuple

from drbd_dsl import engine
from drbd_dsl.errors import ModelWarning
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.checks import Verdict, checks_of, checks_table, confirmation
from drbd_dsl.pictures.reports.contributors import contributors, main_contributor, ranking_of
from drbd_dsl.pictures.reports.conventions import conventions
from drbd_dsl.pictures.reports.curves import curves
from drbd_dsl.pictures.reports.datasheet import data_sheet
from drbd_dsl.pictures.reports.headlines import Headlines, headlines_of, leading
from drbd_dsl.pictures.reports.page import Content, Heading, Html, Row, bullets, element, note, sections, table
from drbd_dsl.pictures.reports.results import explanations, figures_in_full, leads_of, results
from drbd_dsl.pictures.reports.sampling import samples_of, with_estimates
from drbd_dsl.pictures.reports.sections import block_diagram, leading_cut_sets, phases, ratings
from drbd_dsl.pictures.reports.study import Study
from drbd_dsl.pictures.reports.subsystems import subsystem_table
from drbd_dsl.pictures.reports.uncertain import uncertainty_section
from drbd_dsl.pictures.reports.wording import without_mend

_DISAGREEMENT = (
    "An independent check disagrees with the figures of this report. Trust none of them: see its last section."
)
_ERRORS = "An estimated error is the method's own estimate of its absolute error, and no guarantee."
_KINDS = {"plant": "A plant", "safety": "A safety function", "mission": "A system"}


class _Chapter(NamedTuple):
    """All that the page says of one design."""

    study: Study
    headlines: Headlines
    remarks: Mapping[str, str]
    """On the leading figures, by their labels."""
    main_contributor: str
    body: dict[str, list[Html]]
    """The reader's sections by their titles."""
    technical: dict[str, list[Html]]
    warnings: list[Warning]
    disagrees: bool


def contents_of(
    studies: Iterable[tuple[str, Study]], title: str, notes: Sequence[str]
) -> tuple[list[Html], list[Warning], bool]:
    """The page on the named designs from its heading down, the warnings on the way, and whether time ran short."""
    chapters = {name: _chapter(study) for name, study in studies}
    alarms = [_DISAGREEMENT] * any(chapter.disagrees for chapter in chapters.values())
    own_notes = {"Notes": [bullets(notes)] * bool(notes)}
    if (only := chapters.get("")) is not None:
        summary, technical = _summary(only.study), sections(only.technical)
        body = sections({"Results": only.body["Results"]} | own_notes | only.body)
    else:
        summary, technical = f"{len(chapters)} design{'s' * (len(chapters) > 1)}.", []
        body = sections({"Side by side": _side_by_side(chapters)} | own_notes)
        for name, chapter in chapters.items():
            body.append(element("article", element("h1", name), note(_summary(chapter.study)), *sections(chapter.body)))
            technical += sections({f"{name}: {heading}": inside for heading, inside in chapter.technical.items()})
    contents = [
        element("h1", title),
        note(f"{summary} Made by drbd_dsl {_version()}."),
        *(element("p", alarm, style_class="alarm") for alarm in alarms),
        *body,
        element("details", element("summary", "For the analyst: methods, checks and advice"), *technical),
    ]
    given = {str(warning): warning for chapter in chapters.values() for warning in chapter.warnings}
    is_hurried = any(chapter.study.is_hurried for chapter in chapters.values())
    return contents, [*given.values(), *map(RuntimeWarning, alarms)], is_hurried


def _chapter(study: Study) -> _Chapter:
    with warnings.catch_warnings(record=True) as caught, engine.remembering_plants():
        warnings.simplefilter("always", ModelWarning)
        # What is cheap or matters most comes first, in case the time runs out.
        diagram, headlines = block_diagram(study), headlines_of(study)
        for headline, value in headlines.items():
            if isinstance(value, Value):
                study.record(headline.words(study), [value])
        are_exact = all(isinstance(headlines[risk], Value) for risk in leading(study))
        samples = None if are_exact else samples_of(study, headlines)
        headlines = with_estimates(study, headlines, samples or {})
        by_phase, ranking = phases(study), ranking_of(study, headlines)
        spread, remarks = uncertainty_section(study, headlines)
        charts, pieces, cut_sets = curves(study, headlines), subsystem_table(study, headlines), leading_cut_sets(study)
        samples = samples or samples_of(study, headlines)
        headlines = with_estimates(study, headlines, samples)
        checks = checks_of(study, headlines, samples)
    given = {str(each.message): each.message for each in caught if isinstance(each.message, Warning)}
    advice = [words for words, warning in given.items() if isinstance(warning, ModelWarning)]
    body = {
        "Results": results(study, headlines, remarks),
        "Warnings": [bullets(dict.fromkeys(map(without_mend, advice)))] * bool(advice),
        "By phase": by_phase,
        "Main contributors": contributors(study, ranking),
        "Uncertainty": spread,
        "Diagram": diagram,
        "Ratings": ratings(study),
        "Over time": charts,
        "Sub-systems": pieces,
        "Leading cut sets": cut_sets * (not study.proof_tests),
        "Parts": data_sheet(study) if study.parts else [],
        "Modelling conventions": [bullets(conventions(study))],
        "The figures in full": [*figures_in_full(study, headlines), *confirmation(checks)],
    }
    methods = table([Heading("Figure"), Heading("Method"), Heading("Accuracy")], study.provenance)
    technical = {
        "Cut sets at one instant": cut_sets * bool(study.proof_tests),  # their order turns with the dates of the tests
        "How the numbers were computed": [note(_ERRORS), methods] * bool(study.provenance),
        "How they were checked": checks_table(study, checks),
        "What was not computed, and why": [table([Heading("What"), Heading("Why")], study.gaps)] * bool(study.gaps),
        "Advice": [bullets(advice)] * bool(advice),
    }
    disagrees = any(check.verdict is Verdict.DISAGREES for check in checks)
    first = main_contributor(study, ranking)
    return _Chapter(study, headlines, remarks, first, body, technical, list(given.values()), disagrees)


def _side_by_side(chapters: Mapping[str, _Chapter]) -> list[Html]:
    """A column for each design. They are of one kind, but only some may have a flow."""
    widest = max((chapter.study for chapter in chapters.values()), key=lambda study: len(leads_of(study)))
    rows: list[Row] = []
    for lead in leads_of(widest):
        cells: list[Content] = []
        for chapter in chapters.values():
            figure = chapter.headlines.get(lead.source)
            remark = "" if figure is None else lead.range_of(figure) or chapter.remarks.get(lead.label, "")
            cells.append(
                "" if figure is None else element("div", element("b", lead.of(figure)), element("small", remark))
            )
        rows.append([lead.label, *cells])
    rows.append(["Main contributor", *(chapter.main_contributor for chapter in chapters.values())])
    rows.append(["Parts", *(f"{len(chapter.study.parts):,}" for chapter in chapters.values())])
    warned = ["see below" * bool(chapter.body["Warnings"]) for chapter in chapters.values()]
    rows += [["Warnings", *warned]] * any(warned)
    compared = element("div", table([Heading("Figure"), *map(Heading, chapters)], rows), style_class="designs")
    return [compared, *explanations(widest, *(chapter.headlines for chapter in chapters.values()))]


def _summary(study: Study) -> str:
    count, span = len(study.parts), f", over {study.span}" * (not study.is_timeless)
    return f"{'A mission' if study.missions else _KINDS[study.kind]} of {count:,} part{'s' * (count != 1)}{span}."


def _version() -> str:
    try:
        return metadata.version("drbd_dsl")
    except metadata.PackageNotFoundError:  # a clone that is used without being installed
        return "(version unknown)"
