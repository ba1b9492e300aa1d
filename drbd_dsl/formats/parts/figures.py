"""The number and the unit in a cell. Whether `1,000` is one or a thousand is settled by the table's other numbers."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.errors import ModelError
from drbd_dsl.formats.parts.sheets import Cell, StoredNumber
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.units import plain

_LONGEST_FIGURE = 200
_FIGURE = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*)"
    r"(?:(?:e| ?[x×*·] ?10\^)(?P<power>[-+]?\d+))? ?(?P<unit>.*)"
)
_WITH_DECIMAL_MARK = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?"),
}
"""Digits with no separators, in threes, or in India's lakhs."""
_INTERVALS = {"daily": "1 d", "weekly": "1 w", "monthly": "1 mo", "quarterly": "3 mo"} | dict.fromkeys(
    ("annual", "annually", "yearly"), "1 y"
)


class Figure(NamedTuple):
    """What a cell may mean."""

    readings: dict[str, Fraction]
    """Its number, by each decimal mark with which it can be read."""
    unit: str
    has_three_decimals: bool = False


def figure_in(cell: Cell, *, is_small: bool, is_interval: bool) -> Figure:
    """A figure that `is_small`, as a shape is, has no thousands. Raises `ModelError` if the cell has no number."""
    if isinstance(cell, StoredNumber):
        return Figure(dict.fromkeys(".,", exact(cell.digits, "the number")), plain(cell.unit))
    words = re.sub(r"^10\^", "1e", plain(str(cell)))
    found = _FIGURE.fullmatch(_INTERVALS.get(words, words) if is_interval else words)
    readings = {}
    if found and len(words) <= _LONGEST_FIGURE:
        digits = found["digits"]
        marks = [mark for mark, form in _WITH_DECIMAL_MARK.items() if form.fullmatch(digits)]
        if is_small or found["power"]:
            marks = [mark for mark in marks if mark in digits] or marks
        for mark in marks:
            number = re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
            readings[mark] = exact(f"{found['sign']}{number}e{found['power'] or 0}", "the number")
    if not found or not readings:
        raise ModelError(f"{str(cell).strip()!r:.60} is no number; write one such as 1.5 or 2e-6, or nothing")
    has_three_decimals = not found["power"] and any(found["digits"][-4:-3] == mark for mark in readings)
    return Figure(readings, found["unit"], has_three_decimals)


class Notation(NamedTuple):
    """How a table writes numbers, as shown by those that can be read in only one way."""

    marks: set[str]
    has_three_decimals: bool

    @staticmethod
    def of(figures: Iterable[Figure]) -> "Notation":
        sure = [figure for figure in figures if len(figure.readings) == 1]
        return Notation({mark for f in sure for mark in f.readings}, any(f.has_three_decimals for f in sure))


def number_of(figure: Figure, notation: Notation, delimiter: str) -> Fraction:
    """Raises `ModelError` if it has two readings, and the table's notation doesn't choose between them.

    Where commas part the cells and no figure shows a mark, it is the point. `8.760` or `30,000` is a decimal only
    beside others of three decimals, since it would hardly be written with that last 0.
    """
    low, high = min(figure.readings.values(), key=abs), max(figure.readings.values(), key=abs)
    if low == high:
        return low
    may_be_decimal = bool(high % 10) or notation.has_three_decimals
    if len(notation.marks) == 1 and figure.readings[min(notation.marks)] == high:
        return high
    marks = notation.marks or ({"."} if delimiter == "," else set())
    if len(marks) == 1 and figure.readings[min(marks)] == low and may_be_decimal:
        return low
    raise ModelError(
        f"the number is ambiguous, and may be {float(low):g} or {high}; write it with no separator of thousands, "
        "or with other than three decimals"
    )
