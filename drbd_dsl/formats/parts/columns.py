"""The header of a table of parts: which row it is, and what each column holds."""

import re
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.formats.parts.sheets import Cells
from drbd_dsl.numerics import units


class Field(Enum):
    """What a column may hold, with its usual names. Of two columns of text, that with the earlier name is read."""

    TAG = (
        "tag, tag no, tag number, tag name, tag id, equipment tag, equipment id, equipment no, component id, part id, "
        "asset id, id, name, component name, part name, equipment name, component, part, equipment, asset, item"
    )
    DESCRIPTION = "description, desc, descr, equipment description, part description, label, service"
    MTTF = "mttf, mean time to failure, mean life"
    MTBF = "mtbf, mean time between failures, mean time between failure"
    RATE = "failure rate, fail rate, rate, lambda, λ, failures, fit rate, fit, fits, fpmh"
    SHAPE = "weibull shape, weibull beta, weibull β, shape parameter, shape factor, shape, beta, β"
    SCALE = "weibull scale, weibull eta, weibull η, scale parameter, characteristic life, scale, eta, η"
    MTTR = "mttr, mean time to repair, mean time to restore, mean repair time, time to repair, repair time"
    INTERVAL = "proof test interval, test interval, test period, inspection interval, interval, pti, ti, t1"
    CREW = "crew, repair crew, maintenance crew, crew name, repair team, team"
    CREW_SIZE = "crew size, team size"
    ERROR_FACTOR = "error factor, ef"

    @property
    def is_text(self) -> bool:
        return self in (Field.TAG, Field.DESCRIPTION, Field.CREW)

    @property
    def has_unit(self) -> bool:
        return not self.is_text and self not in (Field.SHAPE, Field.CREW_SIZE, Field.ERROR_FACTOR)

    def worth(self, unit: str) -> Fraction | None:
        """One of a `plain` unit in hours, or for a rate per hour. None if this field has no such unit."""
        if not self.has_unit:
            return None
        return units.per_hour_in(unit) if self is Field.RATE else units.hours_in(unit)


_NAMES = {field: field.value.split(", ") for field in Field}
_ANY_NAME = {
    field: "|".join(name.replace(" ", "[ -]?") for name in sorted(names, key=len, reverse=True))
    for field, names in _NAMES.items()
}
_LEADING_NAME = {field: re.compile(rf"[(\[]?({names})\b[)\]]?[ .,:*#]*") for field, names in _ANY_NAME.items()}
_LONGEST_HEADING = 100


class Column(NamedTuple):
    """A column that is read."""

    position: int
    heading: str
    field: Field
    unit: str
    """From the heading, and perhaps unknown."""
    rank: int
    """The place of its name among those of its field."""


class Header(NamedTuple):
    """The row of headings, counted from 0, and the columns that it names."""

    row: int
    columns: list[Column]

    @property
    def has_numbers(self) -> bool:
        return not all(column.field.is_text for column in self.columns)


def letters(position: int) -> str:
    """A column's name in a spreadsheet: A, B, … Z, AA."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def find_header(rows: list[Cells]) -> Header | None:
    """The first row that names a tag and a number, or else a tag and a text. Of a header in two rows, the fuller."""
    headers = [Header(number, _columns(row)) for number, row in enumerate(rows)]
    whole = [h for h in headers if len(h.columns) > 1 and any(column.field is Field.TAG for column in h.columns)]
    whole = [header for header in whole if header.has_numbers] or whole
    return max((h for h in whole if h.row <= whole[0].row + 1), key=lambda h: len(h.columns), default=None)


def _columns(row: Cells) -> list[Column]:
    found = [column for position, cell in enumerate(row) if (column := _column(position, " ".join(str(cell).split())))]
    tags = sorted((column for column in found if column.field is Field.TAG), key=lambda column: column.rank)
    names = [tag._replace(field=Field.DESCRIPTION) for tag in tags[1:] if tag.heading.lower().endswith("name")]
    ranked = [*sorted(found, key=lambda column: column.rank), *names]
    texts = {column.field: column for column in reversed(ranked) if column.field.is_text}
    return sorted([*texts.values(), *(column for column in found if not column.field.is_text)])


def _column(position: int, heading: str) -> Column | None:
    """A heading is one or more names of a field, and then perhaps a unit. Only one in brackets may be unknown."""
    words = units.plain(heading.replace("_", " ")).lstrip("# ") if len(heading) <= _LONGEST_HEADING else ""
    for field, leading in _LEADING_NAME.items():
        rest, names = words, []
        while found := leading.match(rest):
            rest = rest[found.end() :]
            names.append(re.sub("[ -]", "", found[1]))
        if not names:
            continue
        unit = re.sub(r"^[(\[]|[)\]]$", "", rest.rstrip(" *:")).strip().removeprefix("in ")
        if field is not Field.RATE:
            unit = unit.lstrip("/- ")
        unit = unit or next((name.removesuffix("rate") for name in names if name.startswith(("fit", "fpmh"))), "")
        if not rest or rest.startswith(("(", "[")) or field.worth(unit):
            rank = [name.replace(" ", "") for name in _NAMES[field]].index(names[0])
            return Column(position, heading, field, unit, rank)
    return None
