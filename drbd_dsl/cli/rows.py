"""The frame of a command that prints rows."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from typing import TypeAlias, TypeVar

import click

from drbd_dsl.algebra.structures import descriptions
from drbd_dsl.algebra.terms import Block
from drbd_dsl.cli.models import Setting, read_model
from drbd_dsl.cli.options import Option, varied
from drbd_dsl.cli.output import Row, print_rows, progress, report

Rows: TypeAlias = Iterator[Row]
_T = TypeVar("_T")
_json: Option = click.option("--json", "as_json", is_flag=True, help="Print a JSON list of rows.")
_csv: Option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")


def counted(items: Sequence[_T], unit: str) -> Iterator[_T]:
    """The items, with progress shown as they are taken."""
    for done, item in enumerate(items):
        report(unit)(done, len(items))
        yield item


def _described(rows: Rows, block: Block) -> Rows:
    """If the model has descriptions, rows that name parts get them as a last column."""
    known = descriptions(block)
    for row in rows:
        if known and isinstance(part := row.get("part"), str):
            yield {**row, "description": known.get(part, "")}
        elif known and isinstance(parts := row.get("parts"), tuple):
            yield {**row, "descriptions": tuple(known.get(name, name) for name in parts)}
        else:
            yield row


def question(*shared: Option) -> Callable[[Callable[..., Rows]], click.Command]:
    """Make a command that prints the rows of `answer(block, **options)` for each setting of the parameters."""

    def command(answer: Callable[..., Rows]) -> click.Command:
        @wraps(answer)
        def run(model: str, settings: list[Setting], as_json: bool, as_csv: bool, **options: object) -> None:
            if as_json and as_csv:
                raise click.UsageError("give --json or --csv, not both")
            rows: list[Row] = []
            with progress():
                for setting in counted(settings, "settings"):
                    block = read_model(model, setting)
                    for row in _described(answer(block, **options), block):
                        rows.append({f"param {key}" if key in row else key: v for key, v in setting.items()} | {**row})
            print_rows(rows, as_json=as_json, as_csv=as_csv)
            if any(row.get("agrees") is False for row in rows):
                raise click.ClickException("the methods disagree; trust none of them for this model")

        made = click.command(epilog="MODEL is a fault tree (.dft, .json or .xml), or FILE.py:NAME.")(run)
        for option in (click.argument("model"), *shared, varied, _json, _csv):
            option(made)
        return made

    return command
