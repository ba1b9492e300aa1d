"""Units of time and of rate, exactly. A year is 8,760 hours, and a month a twelfth of that."""

import re
import unicodedata
from fractions import Fraction

_HOURS = {
    name: hours
    for names, hours in (
        ("s sec secs second seconds", Fraction(1, 3600)),
        ("min mins minute minutes", Fraction(1, 60)),
        ("h hr hrs hour hours", Fraction(1)),
        ("d day days", Fraction(24)),
        ("w wk wks week weeks", Fraction(168)),
        ("mo mos mon mth mths month months", Fraction(730)),
        ("a y yr yrs year years annum", Fraction(8760)),
    )
    for name in names.split()
}
_NAMED_RATES = {"fit": Fraction(1, 10**9), "fits": Fraction(1, 10**9), "fpmh": Fraction(1, 10**6)}
_MULTIPLES = {"": 0, "thousand": 3, "k": 3, "million": 6, "mio": 6, "billion": 9}
_TIME = re.compile(
    rf"(?:(?:1e\+?|10\^)(?P<power>\d\d?)|1(?P<zeros>0*(?:[ ,.']000)*)|(?P<word>{'|'.join(_MULTIPLES)}))"
    r"\.? ?(?P<name>[a-z]+)\.?"
)
_RATE = re.compile(
    r"(?:[x×*] ?)?(?:1|(?:1?e|10\^?)-(?P<power>\d\d?))? ?(?:failures? ?|f)?"
    r"(?:(?:/|per) ?(?P<per>.+)|(?P<inverse>[a-z]+)\^?-1)"
)
_RAISED = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
TIMES = "min, h, d, weeks, months or y"
RATES = "FIT, /h, per year or per million hours"


def plain(text: str) -> str:
    """In lower case, with single spaces, ASCII's digits and signs, and `10^6` for `10⁶`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text))
        text = re.sub("[−–—‐]", "-", text).replace("’", "'").replace("\u200b", "")
    return " ".join(text.lower().split())


def hours_in(unit: str) -> Fraction | None:
    """The length of a `plain` unit such as `d` or `million hours`, or None if it is unknown."""
    found = _TIME.fullmatch(unit)
    if not found or found["name"] not in _HOURS:
        return None
    power = int(found["power"] or 0) + (found["zeros"] or "").count("0") + _MULTIPLES[found["word"] or ""]
    return _HOURS[found["name"]] * Fraction(10) ** power


def per_hour_in(unit: str) -> Fraction | None:
    """The rate per hour of one `plain` unit such as `fit`, `per year` or `1e-6/h`, or None if it is unknown."""
    if not (found := _RATE.fullmatch(unit)):
        return _NAMED_RATES.get(unit)
    hours = hours_in((found["per"] or found["inverse"]).strip("()"))
    return hours and Fraction(10) ** -int(found["power"] or 0) / hours
