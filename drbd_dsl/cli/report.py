"""`drbd report`."""

import warnings
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option, read_once
from drbd_dsl.cli.models import Setting, model_files
from drbd_dsl.cli.options import digits_option, limited, mission_time, varied
from drbd_dsl.cli.output import progress

_UNREPAIRED = "Any repairs and proof tests in the model's file were ignored."


@limited
@varied
@click.command
@click.argument("model")
@click.argument("output")
@mission_time
@click.option("--title", metavar="TEXT", help="The heading, in place of the name of the model.")
@click.option("--note", "notes", multiple=True, metavar="TEXT", help="A sentence for the reader. Repeat for more.")
@digits_option(default=6, help="Correct significant digits.")
@click.option("--seconds", default="60", metavar="S", help="About the longest that it may take.")
@force_option
def report(
    model: str,
    output: str,
    time: str,
    title: str | None,
    notes: tuple[str, ...],
    digits: int,
    seconds: str,
    settings: list[Setting],
    limits: d.Limits,
    force: bool,
) -> None:
    """Write one HTML page with the diagram, figures, curves, rankings and checks. OUTPUT ends in .html.

    A section that can't be computed says why, on the page.
    """
    checked_ending(output, ".html", ".htm")
    _check_free(Path(output), force)
    with progress():
        block, on_reading = _read_with_warnings(model, settings)
        remarks = [*on_reading, *[_UNREPAIRED] * model_files().without_repair, *notes]
        page = d.report(block, time, title=title, notes=remarks, digits=digits, seconds=seconds, limits=limits)
    page.save(output, overwrite=force)


def _check_free(output: Path, force: bool) -> None:
    """The commonest reasons why saving would fail, found before a minute's work rather than after it."""
    if output.exists() and not force:
        raise click.UsageError(f"{output} exists; choose another name, or replace it with --force")
    if not output.parent.is_dir():
        raise click.UsageError(f"there is no folder {output.parent}; make it first")


def _read_with_warnings(model: str, settings: list[Setting]) -> tuple[d.Block, list[str]]:
    """The reader of a report needs to know how a doubtful file was read. The terminal is told too, as always."""
    with warnings.catch_warnings(record=True) as caught:
        block = read_once(model, settings)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return block, [str(warning.message) for warning in caught if issubclass(warning.category, d.ModelWarning)]
