"""The cells of a table, whatever file they came from, and reading them from CSV or TSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from drbd_dsl.errors import ParseError
from drbd_dsl.formats.text import decode_by_guess, marked_encoding

MAX_CELLS = 2_000_000
"""Of one sheet, with the empty ones between others. That is 100,000 parts in 20 columns."""
HEADER_ROWS = 100
"""The header is looked for in so many rows."""


class StoredNumber(NamedTuple):
    """A cell that a workbook holds as a number, so that its decimal mark is in no doubt."""

    digits: str
    unit: str = ""
    """What its format shows after it."""

    def __str__(self) -> str:
        return f"{self.digits} {self.unit}".strip()


class Unreadable(NamedTuple):
    """A cell that holds no value. That matters only in a column that is read."""

    cause: str

    def __str__(self) -> str:
        return "?"


Cell: TypeAlias = str | StoredNumber | Unreadable
Cells: TypeAlias = Sequence[Cell]


class Sheet(NamedTuple):
    """One way to read a file as a table: a sheet of a workbook, or a text split at one delimiter."""

    place: str
    """The file, and the sheet of a workbook, for messages."""
    first_rows: list[Cells]
    rows: Iterable[Cells]
    """All of them, read only once this sheet is chosen."""
    delimiter: str = ""


def within_limit(rows: Iterable[Cells], place: str) -> Iterator[Cells]:
    """Raises `ParseError` once the rows have more than `MAX_CELLS`."""
    count = 0
    for row in rows:
        if (count := count + max(len(row), 1)) > MAX_CELLS:
            raise ParseError(f"{place}: is past the limit of {MAX_CELLS:,} cells; keep only the table of parts")
        yield row


def text_sheets(path: str, data: bytes) -> list[Sheet]:
    """The text split at each usual delimiter. Raises `ParseError` if it is no text."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or (b"\0" in data and not marked_encoding(data)):
        raise ParseError(f"{path}: is no text, and no .xlsx without a password; save it as .xlsx or CSV")
    text = decode_by_guess(data, path).text
    return [Sheet(path, _first_rows(text, mark), _rows(path, text, mark), mark) for mark in "\t;,|"]


def _first_rows(text: str, delimiter: str) -> list[Cells]:
    try:
        start = io.StringIO(text[: csv.field_size_limit()])
        return list(islice(csv.reader(start, delimiter=delimiter, skipinitialspace=True), HEADER_ROWS))
    except csv.Error:
        return []


def _rows(path: str, text: str, delimiter: str) -> Iterator[Cells]:
    """The reading is strict, or a quote that is never closed would swallow the rows after it."""
    number = 0
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise ParseError(
            f'{path}, row {number + 1}: {error}; close each quote at the end of its cell, and write one inside as ""'
        ) from None
