"""The head of a report: its figures in the words of their reader."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from drbd_dsl.algebra.parameters import parameters
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Figure, Headline, Headlines, leading, main_risk
from drbd_dsl.pictures.reports.page import Heading, Html, Row, element, note, table
from drbd_dsl.pictures.reports.study import Missing, Study
from drbd_dsl.pictures.reports.wording import YEAR, Amount, Wording, in_full, number
from drbd_dsl.simulation.confidence import Estimate

_PFD_POWER, _PFH_POWER = -1, -5
"""The band of SIL 1 ends at ten to this power in IEC 61508, and each higher band a power lower."""
_ESTIMATED = (
    "The figures marked ≈ are estimates by simulation, since the exact methods gave none. "
    "Each has the range in which it lies with 95% confidence."
)
_NO_SIL = (
    "A band alone is no SIL, which also takes the architecture and the systematic capability that IEC 61508 asks for. "
    "The PFDavg applies to a function that is demanded at most once a year, and the PFH to any other."
)


class Lead(NamedTuple):
    """One way to say a figure."""

    label: str
    source: Headline
    say: Callable[[Amount], str]
    falls: bool = False
    """Whether it falls as its source rises."""

    def of(self, figure: Figure) -> str:
        if isinstance(figure, Missing):
            return "not computed"
        if not isinstance(figure, Estimate):
            return self.say(figure)
        return f"≈ {self.say(figure.value)}" if figure.value else "too rare to estimate"

    def between(self, low: Amount, high: Amount) -> str:
        first, last = (self.say(high), self.say(low)) if self.falls else (self.say(low), self.say(high))
        unit = last[last.rfind(" ") :] if " " in last and last[-1].isalpha() else ""
        return last if first == last else f"{first.removesuffix(unit)} to {last}"

    def range_of(self, figure: Figure) -> str:
        return f"estimate: {self.between(figure.low, figure.high)}" if isinstance(figure, Estimate) else ""


def leads_of(study: Study, source: Headline | None = None, *, digits: int = 3) -> list[Lead]:
    """What the page leads with, or that part of it which says one figure."""
    words = study.wording._replace(digits=min(digits, study.wording.digits))
    return [lead for lead in _leads(study, words) if lead.source in leading(study) and source in (None, lead.source)]


def _leads(study: Study, words: Wording) -> Iterator[Lead]:
    period, each = (number(YEAR / words.hours), "a year") if words.hours else (number(study.t), f"in {study.span}")
    down = Headline.MEAN_UNAVAILABILITY
    yield Lead("Availability", down, words.percent_left, falls=True)
    yield Lead(f"Downtime {each}", down, lambda share: words.duration(number(share) * period))
    yield Lead(f"Trips {each}", Headline.FREQUENCY, lambda rate: words.rounded(number(rate) * period))
    yield Lead("Chance of success", Headline.UNRELIABILITY, words.percent_left, falls=True)
    yield Lead("Chance of failure", Headline.UNRELIABILITY, words.rounded)
    yield Lead(
        "Odds of failure", Headline.UNRELIABILITY, lambda p: f"1 in {words.rounded(1 / number(p))}" if p else "none"
    )
    yield Lead("Lost production", Headline.LOST_PRODUCTION, words.percent)
    yield Lead("PFDavg", Headline.PFD, words.rounded)
    yield Lead("Risk reduction factor", Headline.PFD, lambda p: words.rounded(1 / number(p)) if p else "∞", True)
    yield Lead("Band of the PFDavg", Headline.PFD, lambda p: _band(p, _PFD_POWER), falls=True)
    yield Lead("PFH, per hour" if words.hours else "PFH, per unit of time", Headline.PFH, lambda f: words.per(f, 1))
    if hours := words.hours:
        yield Lead("Band of the PFH", Headline.PFH, lambda f: _band(number(f) / number(hours), _PFH_POWER), falls=True)


def _band(figure: Amount, power: int) -> str:
    """A figure that rounds to the edge of two bands is put in the worse."""
    level = sum(number(figure) * 10 ** (step - power) < 0.9995 for step in range(4))
    return f"SIL {level} band" if level else "below SIL 1"


def results(study: Study, headlines: Headlines, remarks: Mapping[str, str]) -> list[Html]:
    """A card for each leading figure, and what they mean. `remarks` go on the cards of those labels."""
    figures = {lead: headlines[lead.source] for lead in leads_of(study)}
    cards = [
        element(
            "div",
            lead.label,
            element("b", lead.of(figure)),
            element("small", lead.range_of(figure) or remarks.get(lead.label, "")),
            style_class="card",
        )
        for lead, figure in figures.items()
        if not isinstance(figure, Missing)
    ]
    absent = study.absences({lead.label: figure for lead, figure in figures.items()})
    return [element("div", *cards, style_class="cards"), *absent, *explanations(study, headlines)]


def explanations(study: Study, *designs: Headlines) -> list[Html]:
    """What the leading figures mean, and first whether any is an estimate."""
    mean = f"The figures are means over {study.span}."
    meaning = {
        "plant": f"{mean} A trip is any fall from working to {'less than the demand' if study.flows else 'failed'}.",
        "safety": f"{mean} The PFDavg is the chance of failing on demand, and the risk reduction factor is 1 over it. "
        f"The PFH is the frequency of failures that stay hidden until a test. {_NO_SIL}",
        "mission": "Success means no failure of the system" + f" in {study.span}" * (not study.is_timeless) + ".",
    }[study.kind]
    if study.kind == "plant" and study.proof_tests:
        meaning += " A failure that stays hidden until a test counts from when it happens."
    if Headline.LOST_PRODUCTION in leading(study):
        meaning += " Lost production is the share of the demand that is not delivered, with credit for part load."
    if any(each.uncertainty is not None for each in parameters(study.written).values()):
        meaning += " A 90% range is how far the uncertainty of the data moves a figure."
    is_estimated = any(isinstance(each[risk], Estimate) for each in designs for risk in leading(study) if risk in each)
    return [*[element("p", _ESTIMATED, style_class="estimate")] * is_estimated, note(meaning)]


def figures_in_full(study: Study, headlines: Headlines) -> list[Html]:
    """Each figure under its technical name, with all the digits that were asked for."""
    rows: list[Row] = []
    for headline, figure in headlines.items():
        if isinstance(figure, Value):
            is_a_time = headline in (Headline.MTTF, Headline.B10_LIFE) and study.wording.hours
            rows.append([headline.words(study), in_full(figure), study.wording.duration(figure) if is_a_time else ""])
        elif isinstance(figure, Estimate):
            plain = Lead("", headline, study.wording.rounded)
            rows.append([headline.words(study), plain.of(figure), plain.range_of(figure)])
    headings = [Heading("Figure"), Heading("Value", is_number=True), Heading("That is")]
    absent = {headline.words(study): figure for headline, figure in headlines.items() if headline != main_risk(study)}
    return [*[table(headings, rows)] * bool(rows), *study.absences(absent)]
