"""`drbd report`."""

import warnings
from fractions import Fraction
from itertools import product
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option
from drbd_dsl.cli.models import Setting, model_files, read_model
from drbd_dsl.cli.options import digits_option, limited, mission_time, varied
from drbd_dsl.cli.output import progress
from drbd_dsl.numerics.exact import text
from drbd_dsl.pictures.reports.kinds import KINDS, Kind
from drbd_dsl.pictures.reports.report import MAX_DESIGNS
from drbd_dsl.pictures.reports.wording import without_mend

_UNREPAIRED = "Any repairs and proof tests in the model's file were ignored."


@limited
@varied
@click.command
@click.argument("model")
@click.argument("output")
@mission_time
@click.option("--unit", metavar="UNIT", help="The unit of the model's times and of T, such as h or days.")
@click.option("--kind", type=click.Choice(KINDS), help="What to lead with. By default it is told from the model.")
@click.option("--against", "others", multiple=True, metavar="MODEL", help="Another design. Repeat for more.")
@click.option("--title", metavar="TEXT", help="The heading, in place of the name of the model.")
@click.option("--note", "notes", multiple=True, metavar="TEXT", help="A sentence for the reader. Repeat for more.")
@digits_option(default=6, help="Correct significant digits.")
@click.option("--seconds", default="60", metavar="S", help="About the longest that it may take.")
@force_option
def report(
    model: str,
    output: str,
    time: str,
    unit: str | None,
    kind: Kind | None,
    others: tuple[str, ...],
    title: str | None,
    notes: tuple[str, ...],
    digits: int,
    seconds: str,
    settings: list[Setting],
    limits: d.Limits,
    force: bool,
) -> None:
    """Write one HTML page with the figures, main contributors, diagram, parts and checks. OUTPUT ends in .html.

    With --against, or several values of a parameter, the designs are set side by side.
    """
    checked_ending(output, ".html", ".htm")
    _check_free(Path(output), force)
    with progress():
        designs, on_reading = _read_with_warnings(list(dict.fromkeys([model, *others])), settings)
        remarks = [*on_reading, *[_UNREPAIRED] * model_files().without_repair, *notes]
        block = designs.get("", designs)
        page = d.report(
            block, time, unit=unit, kind=kind, title=title, notes=remarks, digits=digits, seconds=seconds, limits=limits
        )
    page.save(output, overwrite=force)
    if page._is_hurried:
        click.echo(f"Warning: {output} leaves out what took too long; give more than --seconds {seconds}", err=True)


def _check_free(output: Path, force: bool) -> None:
    """The commonest reasons why saving would fail, found before a minute's work rather than after it."""
    if output.exists() and not force:
        raise click.UsageError(f"{output} exists; choose another name, or replace it with --force")
    if not output.parent.is_dir():
        raise click.UsageError(f"there is no folder {output.parent}; make it first")


def _read_with_warnings(models: list[str], settings: list[Setting]) -> tuple[dict[str, d.Block], list[str]]:
    """The designs by what tells them apart, and how any doubtful file was read. The terminal is told too, as always."""
    if len(models) * len(settings) > MAX_DESIGNS:
        raise click.UsageError(f"a report compares at most {MAX_DESIGNS} designs; give fewer models or values")
    varied = [key for key in settings[0] if any(setting[key] != settings[0][key] for setting in settings)]
    designs = {}
    with warnings.catch_warnings(record=True) as caught:
        for model, setting in product(models, settings):
            values = [f"{key} = {text(v) if isinstance(v := setting[key], Fraction) else v}" for key in varied]
            designs[", ".join([model] * (len(models) > 1) + values)] = read_model(model, setting)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    doubts = (without_mend(str(each.message)) for each in caught if issubclass(each.category, d.ModelWarning))
    return designs, list(dict.fromkeys(doubts))
