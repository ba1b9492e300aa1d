"""`drbd convert`, and what all commands that write a file share."""

from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.models import Setting, read_model
from drbd_dsl.cli.options import varied
from drbd_dsl.formats.python_source import python_source

force_option = click.option("-f", "--force", is_flag=True, help="Replace the output file if it exists.")


def read_once(model: str, settings: list[Setting]) -> d.Block:
    """The block of a command that can't try several values of a parameter."""
    if len(settings) > 1:
        raise click.UsageError("this takes one value for each parameter")
    return read_model(model, settings[0])


def checked_ending(output: str, *endings: str) -> str:
    """The ending of the output's name, which must be one of these."""
    if Path(output).suffix.lower() not in endings:
        raise click.UsageError(f"can't tell what to write to {output!r}; end its name in {' or '.join(endings)}")
    return Path(output).suffix.lower()


@varied
@click.command
@click.argument("model")
@click.argument("output", required=False)
@force_option
def convert(model: str, output: str | None, settings: list[Setting], force: bool) -> None:
    """Write a model in another format.

    OUTPUT ends in .py (Python), .dft (Galileo), .json (Storm's JSON) or .xml (Open-PSA). Without it, Python is printed.
    """
    if output:
        checked_ending(output, ".py", ".dft", ".json", ".xml")
        d.save(read_once(model, settings), output, overwrite=force)
    else:
        click.echo(python_source(read_once(model, settings)).encode(), nl=False)
