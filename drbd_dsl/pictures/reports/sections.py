"""The sections in the body of a report. Each function gives the contents of one, or says why it has none."""

from collections.abc import Mapping
from functools import partial
from itertools import accumulate, islice

from drbd_dsl.algebra.flows import capacities
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import NEVER, Block, Meets, Mission, titles_of
from drbd_dsl.measures.availability_means import mean_unavailability
from drbd_dsl.measures.cuts.families import Family, cut_sets
from drbd_dsl.measures.phases import failure_by_phase
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Headline
from drbd_dsl.pictures.reports.page import Heading, Html, Row, bar, element, first_of, note, table
from drbd_dsl.pictures.reports.production import short_of_demand
from drbd_dsl.pictures.reports.results import Lead
from drbd_dsl.pictures.reports.sampling import estimated_phases
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.pictures.reports.wording import number
from drbd_dsl.pictures.sketch.sketching import sketch_of
from drbd_dsl.pictures.svg.drawing import Options
from drbd_dsl.pictures.svg.sheets import sheets_of
from drbd_dsl.simulation.confidence import Estimate

_MAX_CUT_SETS, _MAX_RATINGS = 15, 100
_MAX_TABLES = 5
"""Of missions or of flows."""
_MAX_SHEETS = 20
_LONGEST_RUN = 6
"""A line of so many boxes fits the width of a page."""


def block_diagram(study: Study) -> list[Html]:
    sheets = study.attempt(lambda: sheets_of(sketch_of(study.block), Options(_LONGEST_RUN, laws=False), _MAX_SHEETS))
    if isinstance(sheets, Missing):
        return study.absences({"The diagram": sheets})
    figures = [element("figure", Html(s.svg), style_class="" if s.fits_a_page else "wide") for s in sheets.drawn]
    if len(figures) == 1:
        return figures
    rest = f" There is no room for {sheets.left_out:,} of them." if sheets.left_out else ""
    return [
        note(f"The first drawing is the whole model. Each folded sub-system is opened once, under its name.{rest}"),
        element("div", *figures, style_class="sheets"),
    ]


def phases(study: Study) -> list[Html]:
    """A table for each mission."""
    rest = first_of(min(_MAX_TABLES, len(study.missions)), len(study.missions), "missions")
    return [each for mission in study.missions[:_MAX_TABLES] for each in _phases(study, mission)] + [note(rest)] * bool(
        rest
    )


def _phases(study: Study, mission: Mission) -> list[Html]:
    words, meaning = study.wording, "A phase that finds what it needs already lost counts as the one that fails."
    exact = study.attempt(partial(failure_by_phase, mission, digits=study.digits, limits=study.limits))
    chances: Mapping[str, Value | Estimate] | Missing = exact
    if isinstance(exact, Missing):
        study.gaps.append(("The chance of failing in each phase, exactly", exact.reason))
        chances, meaning = estimated_phases(study, mission), f"{meaning} These figures are estimates by simulation."
    else:
        study.record("Phases", list(exact.values()))
    if isinstance(chances, Missing):
        return study.absences({"The chance of failing in each phase": chances})
    sizes = [number(chance.value if isinstance(chance, Estimate) else chance) for chance in chances.values()]
    totals, failing = list(accumulate(sizes)), Lead("", Headline.UNRELIABILITY, words.rounded)
    rows: list[Row] = []
    found: Mapping[str, Value | Estimate] = chances
    for phase, (title, chance), size, so_far in zip(mission.phases, found.items(), sizes, totals):
        share, about = size / (totals[-1] or 1), "≈ " * isinstance(chance, Estimate)
        figures = failing.of(chance), about + words.percent(share), about + words.percent_left(so_far)
        rows.append([title, words.duration(phase.duration), bar(float(share)), *figures, failing.range_of(chance)])
    if mission is not study.block:
        meaning += f" This is {_name(mission)} alone, without the rest of the model or any work that it gives a crew."
    if study.t < (end := mission.windows[-1].end):
        meaning += (
            f" The table runs to the mission's end at {words.duration(end)}, and the results only to {study.span}."
        )
    figures_are = ("Chance of failing in it", "Share of failures", "Success to its end")
    headings = [
        Heading("Phase"),
        Heading("Duration"),
        Heading(""),
        *(Heading(name, True) for name in figures_are),
        Heading("Range of the chance"),
    ]
    return [note(meaning), table(headings, rows)]


def ratings(study: Study) -> list[Html]:
    """For each flow, what each of its blocks delivers."""
    contents = []
    for flow in study.flows[:_MAX_TABLES]:
        rated, words = list(zip(flow.blocks, capacities(flow.layout.steps))), study.wording._replace(digits=3)
        rows: list[Row] = [
            [
                _name(block),
                study.descriptions.get(_name(block), ""),
                words.given(rating),
                words.percent(rating / flow.demand),
            ]
            for block, rating in rated[:_MAX_RATINGS]
        ]
        headings = [Heading("Block"), Heading("Description"), Heading("Rating", True), Heading("Of the demand", True)]
        meaning = f"The demand is {words.given(flow.demand)}.{first_of(len(rows), len(rated), 'rated blocks')}"
        if isinstance(study.production, Missing) and len(study.flows) > 1 and not study.missions:
            lost = study.attempt(partial(_shortfall, study, flow))
            meaning += f" These blocks fail to deliver {words.percent(lost)} of it." if isinstance(lost, Value) else ""
        contents += [note(meaning), table(headings, rows)]
    rest = first_of(min(_MAX_TABLES, len(study.flows)), len(study.flows), "flows")
    return contents and [
        *contents,
        *[note(rest)] * bool(rest),
        *study.absences({"The lost production of the whole model": study.production}),
    ]


def _shortfall(study: Study, flow: Meets) -> Value:
    """The rest of the model is there to keep the crews busy, and decides nothing."""
    model = short_of_demand(flow) * (study.block + NEVER)
    return mean_unavailability(model, study.t, digits=study.wording.digits, limits=study.limits)


def _name(block: Block) -> str:
    """Its own, or else those of its first parts."""
    names = part_names(block)
    if titles_of(block) or not names:
        return next(iter(titles_of(block)), "a fixed limit" if block is NEVER else "a constant")
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def leading_cut_sets(study: Study) -> list[Html]:
    """The most probable cut sets, or the smallest where they can't be weighed."""
    family = study.attempt(partial(cut_sets, study.block, limits=study.limits))
    if isinstance(family, Missing):
        return study.absences({"The cut sets": family})
    words = study.wording
    weighed = study.attempt(
        lambda: list(islice(family.by_probability(study.moment, digits=words.digits), _MAX_CUT_SETS))
    )
    if isinstance(weighed, Missing):
        return _smallest_cut_sets(study, family, weighed)
    study.record("Cut sets", [cut.probability for cut in weighed])
    rows: list[Row] = [
        [_members(study, cut.parts), bar(float(cut.share)), words.rounded(cut.probability), words.percent(cut.share)]
        for cut in weighed
    ]
    meaning = (
        "Each is a smallest set of failures that fails the system. They overlap, so shares may add up to over 100%."
    )
    if not study.is_timeless:
        meaning += f" The figures are of the {study.failure_measure} {study.moment_in_words}"
        meaning += ": one instant, and not the mean that leads this report." if study.kind != "mission" else "."
    if study.recurring_causes:
        meaning += " A set of parts also counts while a common cause has them all down."
    headings = [Heading("Parts"), Heading(""), Heading("Probability", is_number=True), Heading("Share", is_number=True)]
    count = study.attempt(family.count)
    rest = "" if isinstance(count, Missing) else first_of(len(weighed), count, "minimal cut sets")
    return [note(meaning + rest), table(headings, rows), *study.absences({"The number of cut sets": count})]


def _smallest_cut_sets(study: Study, family: Family[frozenset[str]], weights: Missing) -> list[Html]:
    found = study.attempt(lambda: list(islice(family, _MAX_CUT_SETS)))
    if isinstance(found, Missing):
        return study.absences({"The cut sets": found})
    rows: list[Row] = [[_members(study, cut), str(len(cut))] for cut in found]
    smallest = table([Heading("Parts"), Heading("Size", is_number=True)], rows)
    meaning = "Each is a smallest set of failures that fails the system. The smallest come first."
    return [note(meaning), smallest, *study.absences({"The probabilities of the cut sets": weights})]


def _members(study: Study, cut: frozenset[str]) -> Html | str:
    """A line for each part if any is described."""
    if cut.isdisjoint(study.descriptions):
        return ", ".join(sorted(cut)) or "(no part)"
    lines = (element("div", name, " ", element("small", study.descriptions.get(name, ""))) for name in sorted(cut))
    return element("div", *lines)
