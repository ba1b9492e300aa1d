"""The commands that write a file."""

import io
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl import Block, Limits
from drbd_dsl.analysis.importance import Measure
from drbd_dsl.analysis.plots import new_figure
from drbd_dsl.cli.models import Setting, read
from drbd_dsl.cli.options import limits_option, parameters_option, times_option
from drbd_dsl.cli.output import progress, cell_text
from drbd_dsl.cli.questions import MEASURES
from drbd_dsl.formats.python_source import python_source
from drbd_dsl.formats.text import write_text

_force = click.option("-f", "--force", is_flag=True, help="Replace the output file if it exists.")


def _only(settings: Sequence[Setting]) -> Setting:
    if len(settings) > 1:
        raise click.UsageError("this takes one value for each parameter")
    return settings[0]


def _ending(output: str, *endings: str) -> str:
    ending = Path(output).suffix.lower()
    if ending not in endings:
        raise click.UsageError(f"can't tell what to write to {output!r}; end its name in {' or '.join(endings)}")
    return ending


@click.command
@click.argument("model")
@click.argument("output", required=False)
@parameters_option
@_force
def convert(model: str, output: str | None, settings: Sequence[Setting], force: bool) -> None:
    """Turn a fault tree into Python, or back.

    OUTPUT ends in .py, or in .dft for Galileo. Without it, Python is printed. The Python names the model Q.
    """
    ending = _ending(output, ".py", ".dft") if output else ".py"
    with progress():
        block, gates = read(model, _only(settings))
    if not output:
        click.echo(python_source(block, gates).encode(), nl=False)
    elif ending == ".py":
        write_text(output, python_source(block, gates), overwrite=force)
    else:
        d.save(block, output, overwrite=force)


@click.command
@click.argument("model")
@click.argument("output")
@parameters_option
@click.option("--longest-run", default=8, metavar="N", help="Fold runs of more blocks than this.")
@_force
def diagram(model: str, output: str, settings: Sequence[Setting], longest_run: int, force: bool) -> None:
    """Draw the block diagram. OUTPUT ends in .svg."""
    _ending(output, ".svg")
    with progress():
        picture = d.diagram(read(model, _only(settings))[0], longest_run=longest_run)
    write_text(output, f"{picture}\n", overwrite=force)


@click.command
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.argument("output")
@times_option
@click.option("--unreliability", is_flag=True, help="Plot the chance of failure, on a logarithmic scale.")
@click.option("--importance", "measure", type=MEASURES, help="Rank the parts of one model at one time.")
@parameters_option
@limits_option
@_force
def plot(
    models: Sequence[str],
    output: str,
    times: Sequence[Fraction],
    unreliability: bool,
    measure: Measure | None,
    settings: Sequence[Setting],
    limits: Limits,
    force: bool,
) -> None:
    """Plot reliability, unreliability or importance. OUTPUT ends in .png, .svg or .pdf.

    There is a curve for each model and setting of the parameters. One time means from 0 up to it.
    """
    ending = _ending(output, ".png", ".svg", ".pdf")
    if measure and (unreliability or len(models) * len(settings) * len(times) > 1):
        raise click.UsageError("--importance takes one model, one time, one value a parameter, and no --unreliability")
    with progress():
        designs: dict[str, Block] = {}
        for model, setting in product(models, settings):
            words = [f"{name}={cell_text(value)}" for name, value in setting.items()]
            designs[", ".join([model] * (len(models) > 1 or not words) + words)] = read(model, setting)[0]
        figure = new_figure(height=5 if measure else 4)
        ax = figure.add_subplot()
        if measure:
            (block,) = designs.values()
            d.plot_importance(block, times[0], measure=measure, ax=ax, limits=limits)
        else:
            draw = d.plot_unreliability if unreliability else d.plot_reliability
            draw(designs, times if len(times) > 1 else times[0], ax=ax, limits=limits)
        image = io.BytesIO()
        figure.savefig(image, format=ending[1:], dpi=150)
    write_text(output, image.getvalue(), overwrite=force)


COMMANDS = (convert, diagram, plot)
