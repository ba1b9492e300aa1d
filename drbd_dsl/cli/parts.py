"""`--parts FILE`: a table's data for the parts of a model."""

import re
from collections.abc import Mapping

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import parts_of, substitute
from drbd_dsl.algebra.terms import Block, Component, SplitName
from drbd_dsl.errors import ModelError, warn
from drbd_dsl.formats.parts.reader import read_parts
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair


def read_table(argument: str, unit: str) -> dict[str, Component]:
    """The parts in FILE, or in FILE.xlsx:SHEET."""
    found = re.fullmatch(r"(.*\.xls[xm]):([^:/\\]+)", argument, re.IGNORECASE)
    return read_parts(found[1], unit=unit, sheet=found[2]) if found else read_parts(argument, unit=unit)


def with_table(block: Block, table: Mapping[str, Component], path: str) -> Block:
    """Each part with the lifetime, repair and description of its row. A row with no lifetime only adds what it has.

    Raises `ModelError` if no part has a row, or one that has is only a share of a common-cause group.
    """
    parts = parts_of(block)
    rows = {part.name: row for part in parts.values() if (row := _row_for(part.name, table)) is not None}
    if not rows:
        raise ModelError(f"{path} lists {listed(list(table))}, but the model's parts are {listed(list(parts))}")
    if shares := [n for n, row in rows.items() if isinstance(n, SplitName) and (row.lifetime or row.repair)]:
        raise ModelError(
            f"{listed(shares)} shares its failures with a common cause, which {path} would leave as it is; "
            "take it out of the table, or call read_parts in a Python model, before common_cause"
        )
    if missing := [name for name in parts if name not in rows]:
        warn(f"{path} doesn't list {listed(missing)}, which keeps the model's own data")
    new = {name: _updated(parts[name], row) for name, row in rows.items()}
    if unrepaired := [name for name in new if parts[name].repair and not new[name].repair]:
        warn(f"{path} has no MTTR or test interval for {listed(unrepaired)}, which is no longer repaired")
    if untested := [n for n in new if isinstance(parts[n].repair, ProofTest) and isinstance(new[n].repair, Repair)]:
        warn(f"{path} has no test interval for {listed(untested)}, whose failures are no longer hidden")
    return substitute(block, new)


def _row_for(name: str, table: Mapping[str, Component]) -> Component | None:
    """The part `train 1/pump` of a sub-system takes the row of that name, or else the row `pump`."""
    steps = name.split("/")
    return next((table[tag] for start in range(len(steps)) if (tag := "/".join(steps[start:])) in table), None)


def _updated(part: Component, row: Component) -> Component:
    lifetime, repair = (row.lifetime, row.repair) if row.lifetime else (part.lifetime, row.repair or part.repair)
    return attrs.evolve(part, lifetime=lifetime, repair=repair, description=row.description or part.description)
