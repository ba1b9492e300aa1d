"""From a sheet to the rows of a table of parts, with exact numbers in one unit of time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple, NoReturn

from drbd_dsl.algebra.graph import listed
from drbd_dsl.errors import ModelError, ParseError, warn
from drbd_dsl.formats.limits import MAX_ELEMENTS
from drbd_dsl.formats.parts.columns import Column, Field, Header, letters
from drbd_dsl.formats.parts.figures import Figure, Notation, figure_in, number_of
from drbd_dsl.formats.parts.sheets import Cell, Cells, Sheet, Unreadable, within_limit
from drbd_dsl.formats.text import composed
from drbd_dsl.numerics import units

_NOTHING = frozenset({"", "-", "--", "---", "n/a", "n.a.", "n.a", "na", "none", "null", "nan"})
_UNIT_IN_A_NOTE = re.compile(r"\b(?:minutes|hours|days|weeks|months|years|per (?:year|million)|fit|fpmh)\b")


class Entry(NamedTuple):
    """A number, and the column in which it stood."""

    value: Fraction
    column: Column


class Row(NamedTuple):
    """What a table says of one part."""

    number: int
    """From 1, as a spreadsheet shows it."""
    texts: dict[Field, str]
    entries: list[Entry]


class Table:
    """Reads a sheet under its header. Raises `ParseError` with the cell, and warns of all that it leaves out."""

    def __init__(self, sheet: Sheet, header: Header, hours: Fraction) -> None:
        """`hours` is the length of the unit of time: that of the results, and of numbers that state none."""
        self.place, self._delimiter, self._hours = sheet.place, sheet.delimiter, hours
        rows = list(within_limit(sheet.rows, sheet.place))
        self._titles, self._headings = rows[: header.row], rows[header.row]
        self._body = {
            number: cells
            for number, cells in enumerate(rows[header.row + 1 :], header.row + 2)
            if cells != self._headings and not all(map(_is_blank, cells))  # a printed list repeats its header
        }
        if len(self._body) > MAX_ELEMENTS:
            raise ParseError(f"{self.place}: is past the limit of {MAX_ELEMENTS:,} parts; keep those of the model")
        self._columns = self._with_row_of_units(header.columns)
        self._bare: dict[Column, int] = {}
        """The columns with a number that has no unit, and the row of the first."""

    def column_of(self, field: Field) -> Column:
        """The first that holds this field."""
        return next(column for column in self._columns if column.field is field)

    def fail(self, row: int, column: Column, cause: object) -> NoReturn:
        """Raises `ParseError`, with the file, the row and the column."""
        cell = f'row {row}, column {letters(column.position)} "{column.heading}"'
        raise ParseError(f"{self.place}, {cell}: {cause}") from None

    @contextmanager
    def at(self, row: int, column: Column) -> Iterator[None]:
        """Blame this cell for a `ModelError`."""
        try:
            yield
        except ModelError as error:
            self.fail(row, column, error)

    def rows(self) -> list[Row]:
        """Those that describe a part."""
        self._check_widths()
        left_out = self._left_out()
        if left_out:
            warn(
                f"{self.place}: the column {listed(list(left_out.values()), 50)} is left out; those that are read "
                "are tag, description, MTTF, MTBF, failure rate, shape, scale, MTTR, test interval, crew, crew size "
                "and error factor"
            )
        read = [self._read(number, cells) for number, cells in self._body.items()]
        if notes := [number for number, texts, figures in read if not _is_part(texts, figures)]:
            numbers = ", ".join(map(str, notes[:20])) + " and others" * (len(notes) > 20)
            warn(f"{self.place}: row {numbers} is left out, as a heading, a note or a total")
        notation = Notation.of(figure for _, _, figures in read for figure in figures.values())
        rows = [
            Row(number, texts, [self._entry(number, column, figure, notation) for column, figure in figures.items()])
            for number, texts, figures in read
            if _is_part(texts, figures)
        ]
        self._check_bare_numbers(left_out, [*self._titles, *(self._body[number] for number in notes)])
        return rows

    def _with_row_of_units(self, columns: list[Column]) -> list[Column]:
        """The row under the headings gives units if it has one where a number should be."""
        number, cells = next(iter(self._body.items()), (0, ()))
        stated = {c: units.plain(str(_cell(cells, c.position))).strip("()[]") for c in columns if c.field.has_unit}
        words = {column: unit for column, unit in stated.items() if unit not in _NOTHING}
        tag = next(units.plain(str(_cell(cells, c.position))) for c in columns if c.field is Field.TAG)
        has_tag = tag not in {*_NOTHING, "unit", "units", *(units.plain(column.heading) for column in columns)}
        if has_tag or not any(column.field.worth(unit) for column, unit in words.items()):
            return columns
        del self._body[number]
        for column, unit in words.items():
            if unit == units.plain(column.heading):  # a heading merged over both rows
                stated[column] = ""
            elif column.unit and column.field.worth(unit) != column.field.worth(column.unit):
                self.fail(number, column, f"the unit {unit!r:.60} contradicts the heading; keep one of them")
        return [c._replace(unit=stated[c] or c.unit) if c in words else c for c in columns]

    def _check_widths(self) -> None:
        """An unquoted `1,5` or `17,520` moves all the cells after it."""
        for number, cells in self._body.items() if self._delimiter == "," else ():
            if len(cells) > len(self._headings) and sum(not _is_blank(cell) for cell in cells) > 1:
                raise ParseError(
                    f"{self.place}, row {number}, column {letters(len(self._headings))}: the row has more cells than "
                    "the header; put quotes round a number or a text that holds a comma"
                )

    def _left_out(self) -> dict[int, str]:
        """The name of each column that holds something and isn't read, by its position."""
        filled = {n for cells in (self._headings, *self._body.values()) for n, c in enumerate(cells) if str(c).strip()}
        unread = sorted(filled - {column.position for column in self._columns})
        return {n: " ".join(str(_cell(self._headings, n)).split())[:60] or f"column {letters(n)}" for n in unread}

    def _read(self, number: int, cells: Cells) -> tuple[int, dict[Field, str], dict[Column, Figure]]:
        texts, figures = {}, {}
        for column in self._columns:
            field, cell = column.field, _cell(cells, column.position)
            if isinstance(cell, Unreadable):
                self.fail(number, column, cell.cause)
            if _is_blank(cell):
                continue
            if field.is_text:
                texts[field] = composed(" ".join(str(cell).replace("\u200b", "").split()))
                continue
            with self.at(number, column):
                figures[column] = figure_in(cell, is_small=not field.has_unit, is_interval=field is Field.INTERVAL)
        return number, texts, figures

    def _entry(self, number: int, column: Column, figure: Figure, notation: Notation) -> Entry:
        field = column.field
        with self.at(number, column):
            value = number_of(figure, notation, self._delimiter)
        unit = figure.unit.strip("()[]") or (column.unit if field.has_unit else "")
        if not unit:
            if field is Field.RATE and value > self._hours and column not in self._bare:
                warn(
                    f'{self.place}, row {number}: "{column.heading}" has no unit, and is read as over one failure an '
                    f"hour; if it is in another, write that in the heading: {units.RATES}"
                )
            if field.has_unit:
                self._bare.setdefault(column, number)
            return Entry(value, column)
        if (worth := field.worth(unit)) is None:
            known = units.RATES if field is Field.RATE else units.TIMES if field.has_unit else "none"
            self.fail(number, column, f"the unit {unit!r:.60} is unknown; use {known}")
        return Entry(value * worth * self._hours if field is Field.RATE else value * worth / self._hours, column)

    def _check_bare_numbers(self, left_out: dict[int, str], notes: list[Cells]) -> None:
        """A number with no unit may have one elsewhere: in a column of units, in a title or in a note."""
        if not self._bare:
            return
        column, number = next(iter(self._bare.items()))
        mend = 'write the unit in the heading, as in "MTBF (years)", or in each cell'
        for position, name in left_out.items():
            words = {units.plain(str(_cell(cells, position))) for cells in self._body.values()} - _NOTHING - {"a"}
            if words and all(self._is_unit(word) for word in words) and not all(map(self._is_own_unit, words)):
                self.fail(number, column, f'the number has no unit, and those in "{name}" are not read; {mend}')
        said = _UNIT_IN_A_NOTE.findall(units.plain(" ".join(str(cell) for cells in notes for cell in cells)))
        if others := [word for word in said if not self._is_own_unit(word)]:
            bare = listed([column.heading for column in self._bare])
            warn(f"{self.place}: a title or note says {others[0]!r}, which is not applied to {bare}; {mend}")

    @staticmethod
    def _is_unit(word: str) -> bool:
        return bool(units.hours_in(word) or units.per_hour_in(word))

    def _is_own_unit(self, word: str) -> bool:
        return units.hours_in(word) == self._hours or units.per_hour_in(word) == 1 / self._hours


def _is_part(texts: dict[Field, str], figures: dict[Column, Figure]) -> bool:
    is_total = units.plain(texts.get(Field.TAG, "")).rstrip(":") in ("total", "totals", "subtotal", "grand total")
    return not is_total and (bool(figures) or len(texts) > 1)


def _cell(cells: Cells, position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and units.plain(cell) in _NOTHING
