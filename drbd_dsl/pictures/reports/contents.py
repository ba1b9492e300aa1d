"""The order of a report: that in which its sections are computed, and that in which they are shown."""

import warnings
from collections.abc import Sequence
from importlib import metadata

from drbd_dsl.errors import ModelWarning
from drbd_dsl.numerics.exact import text
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports import sections
from drbd_dsl.pictures.reports.checks import Verdict, checks_of, checks_table
from drbd_dsl.pictures.reports.curves import curves
from drbd_dsl.pictures.reports.headlines import in_order, of_availability, of_first_failure, results
from drbd_dsl.pictures.reports.page import Heading, Html, element, note, section, table
from drbd_dsl.pictures.reports.study import Study
from drbd_dsl.pictures.reports.subsystems import subsystem_table

_DISAGREEMENT = (
    "An independent check disagrees with the figures of this report. Trust none of them: see its last table."
)
_ESTIMATE = "In place of what is missing, the last table has an estimate by simulation."


def contents_of(study: Study, title: str, notes: Sequence[str]) -> tuple[list[Html], list[Warning]]:
    """The page from its heading down, and the warnings that were given on the way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        # What is cheap or matters most comes first, in case the time runs out.
        diagram = sections.block_diagram(study)
        headlines = in_order(of_availability(study) | of_first_failure(study))
        for headline, value in headlines.items():
            if isinstance(value, Value):
                study.record(headline.words(study), [value])
        charts = curves(study, headlines)
        pieces = subsystem_table(study)
        ranking = sections.ranking(study, headlines)
        cut_sets = sections.leading_cut_sets(study)
        checks = checks_of(study, headlines)
    given = {str(each.message): each.message for each in caught if isinstance(each.message, Warning)}
    of_the_model = [words for words, warning in given.items() if isinstance(warning, ModelWarning)]
    alarms = [_DISAGREEMENT] if any(check.verdict is Verdict.DISAGREES for check in checks) else []
    is_estimated = any(check.verdict is Verdict.ALONE for check in checks)
    contents = [
        element("h1", title),
        note(_summary(study)),
        *(element("p", alarm, style_class="alarm") for alarm in alarms),
        section("Results", results(study, headlines) + [note(_ESTIMATE)] * is_estimated),
        section("Warnings and notes", _listed([*of_the_model, *notes])),
        section("Diagram", diagram),
        section("Curves", charts),
        *([section("Sub-systems", pieces)] if pieces else []),
        section("Importance", ranking),
        section("Leading cut sets", cut_sets),
        section("Parts", sections.parts(study)),
        section("How the numbers were computed", _methods(study)),
        section("How they were checked", checks_table(study, checks)),
    ]
    return contents, [*given.values(), *map(RuntimeWarning, alarms)]


def _summary(study: Study) -> str:
    count, repaired = len(study.parts), sum(part.repair is not None for part in study.parts.values())
    parts = f"{count:,} part{'s' * (count != 1)}, {f'{repaired:,}' if repaired else 'none'} repaired or proof-tested"
    try:
        version = metadata.version("drbd_dsl")
    except metadata.PackageNotFoundError:  # a clone that is used without being installed
        version = "(version unknown)"
    return f"Mission time t = {text(study.t)}. {parts}. Made by drbd_dsl {version}."


def _listed(remarks: Sequence[str]) -> list[Html]:
    return [element("ul", *(element("li", remark) for remark in remarks)) if remarks else element("p", "None.")]


def _methods(study: Study) -> list[Html]:
    if not study.provenance:
        return [element("p", "None could be computed.")]
    meaning = (
        "Parts fail independently, except as the diagram shows. No figure above comes from sampling. "
        "An estimated error is the method's own estimate of its absolute error, and no guarantee."
    )
    return [note(meaning), table([Heading("Figure"), Heading("Method"), Heading("Accuracy")], study.provenance)]
