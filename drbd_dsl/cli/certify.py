"""`drbd certify`."""

import re
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option, read_once
from drbd_dsl.cli.models import Setting
from drbd_dsl.cli.options import digits_option, limited, mission_time, varied
from drbd_dsl.cli.output import progress, say

_COQ_NAME = re.compile(r"[^\W\d]\w*\.v")


@limited
@varied
@click.command
@click.argument("model")
@click.argument("output", required=False)
@mission_time
@digits_option(default=10, help="How close the bounds are.")
@force_option
def certify(
    model: str, output: str | None, time: str, digits: int, settings: list[Setting], limits: d.Limits, force: bool
) -> None:
    """Write a Coq proof of bounds on the reliability. OUTPUT ends in .v; without it, the proof is printed.

    With OUTPUT, the theorem is printed for you to compare with your model. It counts once `coqc OUTPUT` accepts it,
    which needs Coq with Coquelicot and Interval.
    """
    if output is not None:
        checked_ending(output, ".v")
        if not _COQ_NAME.fullmatch(Path(output).name):
            raise click.UsageError(f"coqc can't read {output!r}; name it by letters, digits and _, as in Pump_1.v")
    with progress():
        certificate = d.certify(read_once(model, settings), time, digits=digits, limits=limits)
    if output is None:
        click.echo(certificate.coq, nl=False)
        return
    certificate.save(output, overwrite=force)
    click.echo(certificate.statement)
    say(f"Not yet checked. Run: coqc {output}")
