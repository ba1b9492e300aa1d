"""The sheets of an .xlsx workbook, read with openpyxl. A formula gives the value that was saved with it."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from drbd_dsl.algebra.graph import listed
from drbd_dsl.errors import DrbdError, ModelError, ParseError, UnsupportedError, how_to_install
from drbd_dsl.formats.parts.sheets import HEADER_ROWS, Cell, Cells, Sheet, StoredNumber, Unreadable, within_limit

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet, _Cell

MAX_UNPACKED_BYTES = 50_000_000
"""Of all the files in a workbook. A sheet of 100,000 parts takes about 35 MB."""
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")


def workbook_sheets(path: str, data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet of that name, or else all that are visible. Raises `ParseError` if the file is broken or too large."""
    with _as_workbook(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ParseError(
                    f"{path}: once unpacked it is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                    "save the table of parts by itself"
                )
            if broken := archive.testzip():  # so the sizes are true
                raise zipfile.BadZipFile(f"{broken} is damaged")
        sheets = {sheet.title: sheet for sheet in _opened(data, data_only=True).worksheets}
        if wanted is not None and wanted not in sheets:
            raise ModelError(f'{path} has no sheet "{wanted}"; it has {listed(list(sheets))}')
        found = []
        for name, sheet in sheets.items():
            if name == wanted or (wanted is None and sheet.sheet_state == "visible"):
                place = f'{path}, sheet "{name}"'
                first_rows: list[Cells] = [[*map(_value, row)] for row in islice(_cells(sheet), HEADER_ROWS)]
                found.append(Sheet(place, first_rows, _rows(place, data, sheet)))
        return found


@contextmanager
def _as_workbook(place: str) -> Iterator[None]:
    """openpyxl raises errors of every kind for a broken file, and warns of styles and charts that it leaves out."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except DrbdError:
        raise
    except Exception as error:
        raise ParseError(f"{place}: is no readable .xlsx ({error!s:.200}); save it again as .xlsx or CSV") from None


def _opened(data: bytes, *, data_only: bool) -> "Workbook":
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise UnsupportedError(
            f"reading a workbook needs openpyxl: {how_to_install('openpyxl', 'xlsx')}; or save it as CSV"
        ) from None
    return load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)


def _cells(sheet: "ReadOnlyWorksheet") -> Iterator[tuple["_Cell", ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    return sheet.iter_rows()


def _rows(place: str, data: bytes, sheet: "ReadOnlyWorksheet") -> Iterator[Cells]:
    with _as_workbook(place):
        with sheet._get_source() as source:  # read row by row, openpyxl doesn't tell what is merged
            xml = source.read()
        values: Iterator[Cells] = ([*map(_value, row)] for row in _cells(sheet))
        if _FORMULA.search(xml):
            written = _cells(_opened(data, data_only=False)[sheet.title])
            values = ([*map(_result, row, formulas)] for row, formulas in zip(_cells(sheet), written))
        rows = list(within_limit(_merged_down(values, xml), place))
    yield from rows


def _merged_down(rows: Iterator[Cells], xml: bytes) -> Iterator[Cells]:
    """A merged cell counts in each of its rows, and only in its first column."""
    from openpyxl.utils import column_index_from_string

    starts: dict[int, list[tuple[int, int]]] = {}
    for letters, top, bottom in _MERGED.findall(xml):
        starts.setdefault(int(top), []).append((column_index_from_string(letters.decode()) - 1, int(bottom)))
    carried: list[tuple[int, int, Cell]] = []
    for number, row in enumerate(rows, 1):
        carried = [(column, bottom, cell) for column, bottom, cell in carried if bottom >= number]
        cells = list(row)
        for column, _, cell in carried:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        carried += [(column, bottom, cells[column]) for column, bottom in starts.get(number, ()) if column < len(cells)]
        yield cells


def _result(cell: "_Cell", written: "_Cell") -> Cell:
    """A program that writes formulas without computing them saves nothing as their value, or 0."""
    if written.data_type == "f" and not cell.value and cell.data_type not in ("s", "str"):
        return Unreadable("the formula's saved value is missing or 0; recalculate and save the file, or type the value")
    return _value(cell)


def _value(cell: "_Cell") -> Cell:
    match value := cell.value:
        case None | str() | bool():
            return "" if value is None else str(value)
        case int() | float() if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return StoredNumber(f"{100 * value:.15g}", "%")
        case int() | float():  # a spreadsheet shows 15 digits, and the rest are the noise of binary arithmetic
            shown = re.findall(r'"([^"]*)"|\\(.)', (cell.number_format or "").partition(";")[0])
            unit = "".join(quoted + escaped for quoted, escaped in shown).strip()
            return StoredNumber(f"{value:.15g}", unit if any(map(str.isalpha, unit)) else "")
        case datetime.timedelta():
            return StoredNumber(f"{value.total_seconds():.15g}", "s")
        case datetime.time():
            return StoredNumber(str(3600 * value.hour + 60 * value.minute + value.second), "s")
    return Unreadable(f"the cell is the date {value!s:.10}; format it as a number or as text, and type it again")
