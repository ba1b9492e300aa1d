"""`read_parts`: from a file to its table, and from each row to a part."""

import math
import os
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Component
from drbd_dsl.errors import KindError, ModelError, ParseError, warn
from drbd_dsl.formats.limits import MAX_ELEMENTS
from drbd_dsl.formats.parts.columns import Field, find_header
from drbd_dsl.formats.parts.sheets import HEADER_ROWS, text_sheets
from drbd_dsl.formats.parts.table import Entry, Row, Table
from drbd_dsl.formats.parts.workbooks import workbook_sheets
from drbd_dsl.formats.text import read_bytes
from drbd_dsl.lifetimes.laws import Exponential, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Crew, Maintenance, ProofTest, Repair
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics import units
from drbd_dsl.numerics.exact import Bounds, Number, non_negative, positive, within
from drbd_dsl.writing import path_name

_AGREEMENT = Fraction(1, 100)
"""How far two columns that state one thing may differ. Rounding each to three digits stays within it."""
_NAMED_PARTS = 3
"""The most tags in the name of a parameter."""


def read_parts(
    path: str | os.PathLike[str], *, unit: str = "h", sheet: str | None = None, error_factor: Number | None = None
) -> dict[str, Component]:
    """The parts of an equipment list in CSV, TSV or .xlsx. A workbook needs the `xlsx` extra.

    Columns go by their usual names, in any case and order: tag, description, MTTF or MTBF, failure rate (lambda),
    Weibull shape and scale (beta, eta), MTTR, test interval, crew, crew size and error factor. A `ModelWarning`
    names any other. A unit stands in the heading, in the row under it or in the cell: minutes to years, FIT, per
    year or per million hours. Conversion is exact, with 8,760 hours to a year and 730 to a month.

    An MTBF is read as the mean time up. A test interval gives a `ProofTest`, and an MTTR alone a `Repair`.

    Args:
        path: The file.
        unit: The model's unit of time. Results are in it, and so are numbers that state no unit.
        sheet: The name of a workbook's sheet. It is needed only if several hold a table of parts.
        error_factor: For rows with none of their own. Such a factor makes the rate, or Weibull's scale, a `Parameter`
            with a lognormal uncertainty of that mean. Parts with the same figure and factor share one.

    Returns:
        Each part by its tag. One with no failure data has no lifetime, and gets a warning.

    Raises:
        ParseError: With the file, row and column, for a repeated tag, an unknown unit, a number that is ambiguous or
            out of range, or figures that differ by over 1%, as a rate and an MTBF may. Also past 16 MB, 50 MB once
            unpacked, 100,000 parts or 2,000,000 cells.
        ModelError: If an argument is out of range, or `sheet` is needed. It lists the choices.

    Example:
        >>> with open("parts.csv", "w") as file:
        ...     print("Tag;Description;MTBF (years);MTTR", "P-101;Feed pump;2;1,5 d", sep="\\n", file=file)
        >>> read_parts("parts.csv")["P-101"]
        Component("P-101", Exponential("1/17520"), repair=Repair(mttr=36), description="Feed pump")
        >>> list(parameters(read_parts("parts.csv", error_factor=3)["P-101"]))
        ['rate of P-101']
    """
    hours = units.hours_in(units.plain(unit)) if isinstance(unit, str) else None
    if hours is None:
        raise ModelError(f"unit of read_parts is {unit!r:.60}; give {units.TIMES}")
    if not isinstance(sheet, str | None):
        raise KindError(f"sheet of read_parts is {sheet!r:.60}; give the name on its tab")
    usual_factor = None if error_factor is None else _error_factor(error_factor)
    table = _table(path_name(path), sheet, hours)
    rows = _by_tag(table)
    crews = _crews(table, list(rows.values()))
    parts = {tag: _part(table, row, crews) for tag, row in rows.items()}
    if lifeless := [tag for tag, part in parts.items() if part.lifetime is None]:
        warn(f"{table.place}: {listed(lifeless)} has no MTTF, failure rate or Weibull law, and so no lifetime")
    factors = {tag: _value(table, row, Field.ERROR_FACTOR) or usual_factor for tag, row in rows.items()}
    return parts | _uncertain(parts, factors)


def _table(path: str, sheet: str | None, hours: Fraction) -> Table:
    data = read_bytes(path, "a table of parts")
    is_workbook = data.startswith(b"PK\3\4")
    if sheet is not None and not is_workbook:
        raise ModelError(f'{path} is no workbook, so it has no sheet "{sheet}"; leave that out')
    sheets = workbook_sheets(path, data, sheet) if is_workbook else text_sheets(path, data)
    found = [(each, header) for each in sheets if (header := find_header(each.first_rows))]
    if not found:
        raise ParseError(
            f"{path}: none of the first {HEADER_ROWS} rows is a header; it needs a column named tag, and others "
            "such as MTBF, failure rate or MTTR"
        )
    with_numbers = [(each, header) for each, header in found if header.has_numbers]
    if is_workbook and len(found := with_numbers or found) > 1:
        names = ", ".join(each.place.removeprefix(f"{path}, sheet ") for each, _ in found)
        raise ModelError(f'{path} has tables of parts on the sheets {names}; choose one by sheet="NAME"')
    return Table(*max(found, key=lambda pair: len(pair[1].columns)), hours)


def _by_tag(table: Table) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in table.rows():
        if Field.TAG not in row.texts:
            table.fail(row.number, table.column_of(Field.TAG), "the row has data but no tag; give it one")
        if (first := rows.setdefault(tag := row.texts[Field.TAG], row)) is not row:
            cause = f'the tag "{tag}" is repeated from row {first.number}; give each part one row, and its own tag'
            table.fail(row.number, table.column_of(Field.TAG), cause)
    if not rows:
        raise ParseError(f"{table.place}: has a header but no parts; list them under it")
    return rows


def _error_factor(value: Number) -> Fraction:
    return within(value, "the error factor", Bounds(Fraction(1)), "give 1, for a figure that is certain, or more")


def _entry(table: Table, row: Row, field: Field) -> Entry | None:
    """The row's number for a field, once it is known to be in range, and the same in all columns that give it."""
    entries = [entry for entry in row.entries if entry.column.field is field]
    for entry in entries:
        with table.at(row.number, entry.column):
            (non_negative if field in (Field.RATE, Field.MTTR) else positive)(entry.value, "the number")
            if field is Field.ERROR_FACTOR:
                _error_factor(entry.value)
        _require_agreement(table, row, entries[0], entry, "it is")
    return entries[0] if entries else None


def _value(table: Table, row: Row, field: Field) -> Fraction | None:
    entry = _entry(table, row, field)
    return None if entry is None else entry.value


def _require_agreement(table: Table, row: Row, first: Entry, second: Entry, what: str) -> None:
    if abs(first.value - second.value) > _AGREEMENT * max(first.value, second.value):
        theirs, ours = (f"{Decimal(e.value.numerator) / e.value.denominator:.6g}" for e in (first, second))
        cause = f'{what} {ours}, which contradicts the {theirs} of "{first.column.heading}"; correct one, or keep one'
        table.fail(row.number, second.column, cause)


def _part(table: Table, row: Row, crews: dict[str, Crew]) -> Component:
    law, repair = _lifetime(table, row), _repair(table, row, crews)
    return Component(row.texts[Field.TAG], law, repair=repair, description=row.texts.get(Field.DESCRIPTION, ""))


def _lifetime(table: Table, row: Row) -> Lifetime | None:
    shape, scale, rates = _entry(table, row, Field.SHAPE), _entry(table, row, Field.SCALE), _mean_rates(table, row)
    law: Lifetime | None = None
    if shape and scale:
        with table.at(row.number, shape.column):
            law = Weibull(shape=shape.value, scale=scale.value)
        mean = scale.value * Fraction(math.gamma(1 + min(1 / shape.value, Fraction(100))))
        rates.insert(0, Entry(1 / mean, scale.column))
    elif scale:
        table.fail(row.number, scale.column, "a Weibull scale needs a shape; give one, or give an MTTF instead")
    elif shape and shape.value != 1:
        cause = "a Weibull shape needs a scale; give one, or rename the column if it is the share of a common cause"
        table.fail(row.number, shape.column, cause)
    for rate in rates[1:]:
        _require_agreement(table, row, rates[0], rate, "it means a failure rate of")
    if law or not rates:
        return law
    # A figure of many digits was computed from another, and rounded.
    return Exponential(min((rate.value for rate in rates), key=lambda r: r.numerator * r.denominator > 10**12))


def _mean_rates(table: Table, row: Row) -> list[Entry]:
    """One over the mean life, by each column that states it. Beside an MTTF, an MTBF may include the repair."""
    mttf, mtbf, rate, mttr = (_entry(table, row, f) for f in (Field.MTTF, Field.MTBF, Field.RATE, Field.MTTR))
    if mttf and mtbf and mttr and mttf.value <= mtbf.value <= mttf.value + mttr.value:
        mtbf = None
    return [Entry(1 / mean.value, mean.column) for mean in (mttf, mtbf) if mean] + ([rate] if rate else [])


def _repair(table: Table, row: Row, crews: dict[str, Crew]) -> Maintenance | None:
    mttr, interval = _entry(table, row, Field.MTTR), _value(table, row, Field.INTERVAL)
    crew = crews.get(_crew_key(row))
    if crew and not (mttr and mttr.value):
        table.fail(row.number, table.column_of(Field.CREW), "a crew needs an MTTR above 0; give one, or no crew")
    if interval:
        return ProofTest(interval=interval, mttr=mttr.value if mttr else 0, crew=crew)
    if mttr and not mttr.value:
        table.fail(row.number, mttr.column, "the MTTR is 0; give a time above 0, or none if the part stays failed")
    return mttr and Repair(mttr=mttr.value, crew=crew)


def _crew_key(row: Row) -> str:
    """Without case or punctuation, since "Fitters" and "fitters." as two crews would make the risk look smaller."""
    name = row.texts.get(Field.CREW, "")
    return " ".join(re.findall(r"\w+", units.plain(name))) or name


def _crews(table: Table, rows: Sequence[Row]) -> dict[str, Crew]:
    """Each by its `_crew_key`, under the first spelling of its name."""
    names: dict[str, str] = {}
    sizes: dict[str, int] = {}
    for row in rows:
        name, size = row.texts.get(Field.CREW, ""), _entry(table, row, Field.CREW_SIZE)
        if name:
            names.setdefault(_crew_key(row), name)
        if size:
            with table.at(row.number, size.column):
                if not name:
                    raise ModelError("the row has a crew size but no crew; name it in a column called crew")
                if (count := int(size.value)) != size.value or count > MAX_ELEMENTS:
                    raise ModelError(f"give a whole number from 1 to {MAX_ELEMENTS:,}")
                if (first := sizes.setdefault(_crew_key(row), count)) != count:
                    raise ModelError(f'the crew "{name}" has the size {first} in an earlier row; give it one size')
    if numbers := [name for key, name in names.items() if name.isdecimal() and key not in sizes]:
        warn(f"{table.place}: the crew {listed(numbers)} is read as a name; give its size in a column crew size")
    return {key: Crew(name, sizes.get(key, 1)) for key, name in names.items()}


def _uncertain(parts: dict[str, Component], factors: dict[str, Fraction | None]) -> dict[str, Component]:
    """The parts that have an error factor, with a parameter in their laws.

    Like figures come from one source, and err together. Drawing them apart would make redundancy look safer.
    """
    alike: dict[tuple[str, Fraction, Fraction], list[str]] = {}
    for tag, part in parts.items():
        if (factor := factors[tag]) and factor > 1:
            match part.lifetime:
                case Exponential(rate=rate) if rate:
                    alike.setdefault(("rate", rate, factor), []).append(tag)
                case Weibull(scale=scale):
                    alike.setdefault(("scale", scale, factor), []).append(tag)
    changed = {}
    for (kind, value, factor), tags in alike.items():
        owners = ", ".join(tags) if len(tags) <= _NAMED_PARTS else f"{tags[0]} and {len(tags) - 1} like it"
        drawn = Parameter(f"{kind} of {owners}", value, uncertainty=LogNormal.from_mean(value, error_factor=factor))
        for tag in tags:
            law = parts[tag].lifetime
            law = Weibull(shape=law.shape, scale=drawn) if isinstance(law, Weibull) else Exponential(drawn)
            changed[tag] = attrs.evolve(parts[tag], lifetime=law)
    return changed
