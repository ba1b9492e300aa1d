"""`drbd diagram` and `drbd plot`."""

import io
from itertools import product

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option, read_once
from drbd_dsl.cli.models import Setting, read_model
from drbd_dsl.cli.options import MEASURES, Times, limited, timed, varied
from drbd_dsl.cli.output import cell_text, progress
from drbd_dsl.measures.importance import Measure
from drbd_dsl.pictures.plots import new_figure
from drbd_dsl.writing import write_file

_LONGEST_RUN_HELP = "The most blocks in a line. Runs of over five times as many are folded."
_CURVES = {
    "reliability": d.plot_reliability,
    "unreliability": d.plot_unreliability,
    "availability": d.plot_availability,
    "unavailability": d.plot_unavailability,
    "density": d.plot_density,
    "hazard": d.plot_hazard,
}


@varied
@click.command
@click.argument("model")
@click.argument("output")
@click.option("--longest-run", default=8, metavar="N", help=_LONGEST_RUN_HELP)
@click.option("--laws", is_flag=True, help="Show each part's lifetime and repair under its name.")
@force_option
def diagram(model: str, output: str, settings: list[Setting], longest_run: int, laws: bool, force: bool) -> None:
    """Draw the block diagram. OUTPUT ends in .svg."""
    checked_ending(output, ".svg")
    d.diagram(read_once(model, settings), longest_run=longest_run, laws=laws).save(output, overwrite=force)


@limited
@varied
@timed
@click.command
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.argument("output")
@click.option("--curve", type=click.Choice(list(_CURVES)), help="What to plot against time.  [default: reliability]")
@click.option("--unreliability", is_flag=True, help="Short for --curve unreliability, which has a logarithmic scale.")
@click.option("--importance", "measure", type=MEASURES, help="Rank the parts of one model at one time.")
@force_option
def plot(
    models: list[str],
    output: str,
    times: Times,
    curve: str | None,
    unreliability: bool,
    measure: Measure | None,
    settings: list[Setting],
    limits: d.Limits,
    force: bool,
) -> None:
    """Plot each model and setting, from 0 up to a time. OUTPUT ends in .png, .svg or .pdf."""
    ending = checked_ending(output, ".png", ".svg", ".pdf")
    if sum(map(bool, (curve, unreliability, measure))) > 1:
        raise click.UsageError("give only one of --curve, --unreliability and --importance")
    if measure and len(models) * len(settings) * len(times) > 1:
        raise click.UsageError("--importance takes one model, one time and one value a parameter")
    figure, image, designs = new_figure(height=4), io.BytesIO(), {}
    with progress():
        for model, setting in product(models, settings):
            words = [f"{name}={cell_text(value)}" for name, value in setting.items()]
            block = designs[", ".join([model] * (len(models) > 1 or not words) + words)] = read_model(model, setting)
        if measure:
            d.plot_importance(block, times[0], measure=measure, ax=figure.add_subplot(), limits=limits)
        else:
            draw = _CURVES["unreliability" if unreliability else curve or "reliability"]
            draw(designs, times if len(times) > 1 else times[0], ax=figure.add_subplot(), limits=limits)
    figure.savefig(image, format=ending[1:], dpi=150)
    write_file(output, image.getvalue(), overwrite=force)
