"""Types of part, read from a CSV table with the columns in `COLUMNS`. All times are in hours."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from drbd_dsl import Component, Exponential, Lifetime, ModelError, ProofTest, Repair, Weibull

COLUMNS = ("type", "scale", "shape", "mttr", "test_interval")
"""`scale` is the mean life if `shape` is empty, and otherwise Weibull's. The last two may be empty too."""


@dataclass(frozen=True)
class PartType:
    """What all parts of one make have in common. A part itself also needs a name."""

    lifetime: Lifetime
    repair: Repair | ProofTest | None = None

    def part(self, name: str) -> Component:
        return Component(name, self.lifetime, repair=self.repair)


def read_parts(path: Path) -> dict[str, PartType]:
    """Each row by its `type`. Numbers stay text until a law reads them, so none is rounded on the way."""
    types: dict[str, PartType] = {}
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, restval="")
        if missing := [column for column in COLUMNS if column not in (rows.fieldnames or ())]:
            raise ModelError(f"{path} has no column {missing[0]!r}; its first line must be {','.join(COLUMNS)}")
        for row in rows:
            cells = {column: row[column].strip() for column in COLUMNS}
            try:
                if cells["type"] in types:
                    raise ModelError(f"the type {cells['type']!r} is listed twice; keep one row")
                types[cells["type"]] = PartType(_lifetime(cells), _repair(cells))
            except ModelError as error:
                raise ModelError(f"{path}:{rows.line_num}: {error}") from None
    return types


def _lifetime(row: Mapping[str, str]) -> Lifetime:
    return Weibull(shape=row["shape"], scale=row["scale"]) if row["shape"] else Exponential.from_mttf(row["scale"])


def _repair(row: Mapping[str, str]) -> Repair | ProofTest | None:
    if row["test_interval"]:
        return ProofTest(interval=row["test_interval"], mttr=row["mttr"] or 0)
    return Repair(mttr=row["mttr"]) if row["mttr"] else None
