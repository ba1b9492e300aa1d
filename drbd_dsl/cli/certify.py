"""`drbd certify`."""

import re
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option, only_setting
from drbd_dsl.cli.models import Setting, read_model
from drbd_dsl.cli.options import Whole, limited, varied
from drbd_dsl.cli.output import progress, say
from drbd_dsl.numerics.value import MAX_DIGITS

_COQ_NAME = re.compile(r"[^\W\d]\w*\.v")


@limited
@varied
@click.command
@click.argument("model")
@click.argument("output", required=False)
@click.option("-t", "--time", required=True, metavar="T", help="The mission time.")
@click.option("-d", "--digits", type=Whole(1, MAX_DIGITS), default=10, metavar="N", help="How close the bounds are.")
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
        certificate = d.certify(read_model(model, only_setting(settings)), time, digits=digits, limits=limits)
    if output is None:
        click.echo(certificate.coq, nl=False)
        return
    certificate.save(output, overwrite=force)
    click.echo(certificate.statement)
    say(f"Not yet checked. Run: coqc {output}")
