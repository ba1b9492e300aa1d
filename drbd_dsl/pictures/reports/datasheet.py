"""The parts as on a data sheet: rounded figures in everyday units, and only the columns that some part fills."""

from fractions import Fraction

from drbd_dsl.algebra.terms import Component
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, LogNormal
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.numerics.value import private_context
from drbd_dsl.pictures.reports.page import Heading, Html, first_of, note, table
from drbd_dsl.pictures.reports.study import Study
from drbd_dsl.pictures.reports.wording import Wording, number

_MAX_PARTS = 500
"""About ten pages."""
_TIMES = ("scale", "time", "low", "high", "offset", "age")
"""The arguments of the built-in laws that are times."""
_UPPER_QUANTILE = Fraction("1.644854")
"""Of the normal law, at 95%."""


def data_sheet(study: Study) -> list[Html]:
    listed, words = list(study.parts.values())[:_MAX_PARTS], study.wording._replace(digits=3)
    rate = "Failures per million hours" if words.hours else "Failure rate"
    headings = [Heading("Part"), Heading("Description"), Heading("Life"), Heading("Probability", is_number=True)]
    headings += [Heading(name, is_number=True) for name in ("MTTF", rate, "MTTR", "Test interval", "Replaced at")]
    rows = [
        [part.name, study.descriptions.get(part.name, ""), *_life(part, words), *_maintenance(part, words)]
        for part in listed
    ]
    meaning = "A part with a failure rate keeps that rate at any age." * any(
        isinstance(p.lifetime, Exponential) for p in listed
    )
    meaning += first_of(len(listed), len(study.parts), "parts")
    return [*[note(meaning)] * bool(meaning), table([*headings, Heading("Crew")], rows)]


def _life(part: Component, words: Wording) -> list[str]:
    """The law, or its probability, mean and rate."""
    match law := part.lifetime:
        case None:
            return ["not given", "", "", ""]
        case Bernoulli():
            return ["", words.given(law.p), "", ""]
        case Exponential():
            return ["", "", words.duration(1 / law.rate) if law.rate else "∞", words.per(law.rate, 10**6)]
    mean = law._exact_mean(53)
    return [law_in_words(law, words), "", "" if mean is None else words.duration(mean), ""]


def _maintenance(part: Component, words: Wording) -> list[str]:
    """The time to repair, the tests, the replacement and the crew."""
    if (repair := part.repair) is None:
        return [""] * 4
    mttr = law_in_words(repair.time, words) if isinstance(repair, Repair) and repair.time else ""
    tests = replaced = ""
    if isinstance(repair, ProofTest):
        first = f", first at {words.duration(repair.first)}" * (repair.first != repair.interval)
        tests = words.duration(repair.interval) + first
    elif repair.replace_at:
        stop = f", in {words.duration(repair.replacement_time)}" * bool(repair.replacement_time)
        replaced = words.duration(repair.replace_at) + stop
    return [mttr or words.duration(repair.mttr or 0), tests, replaced, repair.crew.name if repair.crew else ""]


def law_in_words(law: object, words: Wording) -> str:
    """Such as "Weibull (shape 2.5, scale 6 months)". A user's own law says what it likes."""
    if not isinstance(law, BuiltIn):
        return repr(law) if type(law).__repr__ is not object.__repr__ else type(law).__name__
    if isinstance(law, LogNormal):
        median, factor = (private_context(64).exp(number(x)) for x in (law.mu, law.sigma * _UPPER_QUANTILE))
        spread = f"sigma {words.given(law.sigma)}, error factor {words.rounded(factor)}"
        return f"LogNormal (median {words.duration(median)}, {spread})"
    said = [
        f"{name} {words.duration(value) if name in _TIMES else words.given(value)}"
        if isinstance(value, Fraction)
        else law_in_words(value, words)
        for name, value in law._arguments().items()
        if value or len(law._arguments()) == 1 or name == "low"
    ]
    return f"{type(law).__name__} ({', '.join(said)})"
