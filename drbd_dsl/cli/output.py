"""Rows as a table, JSON or CSV on standard output; messages and progress on standard error."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import TypeAlias

import click

from drbd_dsl.numerics.exact import text
from drbd_dsl.numerics.value import Value
from drbd_dsl.progress import heartbeat, wipe

Cell: TypeAlias = str | int | float | Fraction | Value | tuple[str, ...] | None
Row: TypeAlias = Mapping[str, Cell]


def print_rows(rows: Sequence[Row], *, as_json: bool, as_csv: bool) -> None:
    grid: list[Iterable[Cell]] = [*rows[:1], *(row.values() for row in rows)]
    if as_json:  # numbers go as strings, because JSON's readers would round them to floats
        data = [
            {key: c if isinstance(c, int | tuple | None) else cell_text(c) for key, c in row.items()} for row in rows
        ]
        click.echo(json.dumps(data, indent=2))
    elif not rows:
        say("There are none.")
    elif as_csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(map(_inert, cells) for cells in grid)
    else:
        lines = [[_visible(cell_text(cell)) for cell in cells] for cells in grid]
        widths = [max(map(len, column)) for column in zip(*lines)]
        for line in lines:
            click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def cell_text(cell: Cell) -> str:
    if isinstance(cell, tuple):
        return ", ".join(json.dumps(name, ensure_ascii=False) if {*name} & {*',"'} else name for name in cell)
    return text(cell) if isinstance(cell, Fraction) else "" if cell is None else str(cell)


def _inert(cell: Cell) -> str:
    """A spreadsheet would run text that starts like a formula."""
    shown = _visible(cell_text(cell))
    return "'" * (isinstance(cell, str | tuple) and shown.lstrip().startswith(tuple("=+-@"))) + shown


def _visible(words: str) -> str:
    return words if words.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in words)


def say(message: str) -> None:
    wipe()
    click.echo("\n".join(map(_visible, message.split("\n"))), err=True)


@contextmanager
def progress() -> Iterator[None]:
    """On a terminal, show what the library is doing, the time taken, and whatever `report` has been told."""
    with heartbeat("working") as work:
        click.get_current_context().meta[__name__] = work
        yield


def report(unit: str) -> Callable[[int, int], None]:
    """A function of (done, total) that updates the line that `progress` shows."""
    work = click.get_current_context().meta.get(__name__)

    def update(done: int, total: int) -> None:
        if work and total > 1:
            work.remark = f"; {done:,} of {total:,} {unit} done"

    return update
