"""`drbd certify`."""

import re
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl.cli.files import checked_ending, force_option, read_once
from drbd_dsl.cli.models import Setting
from drbd_dsl.cli.options import digits_option, limited, varied
from drbd_dsl.cli.output import progress, say

_COQ_NAME = re.compile(r"[^\W\d]\w*\.v")


@limited
@varied
@click.command
@click.argument("model")
@click.argument("output", required=False)
@click.option("-t", "--time", metavar="T", help="The mission time. The mttf takes none.")
@click.option(
    "--of", type=click.Choice(["reliability", "unreliability", "mttf"]), default="reliability", help="What to bound."
)
@click.option("--check", is_flag=True, help="Run coqc on the proof. The exit code is 1 if it isn't accepted.")
@digits_option(default=10, help="How close the bounds are.")
@force_option
def certify(
    model: str,
    output: str | None,
    time: str | None,
    of: str,
    check: bool,
    digits: int,
    settings: list[Setting],
    limits: d.Limits,
    force: bool,
) -> None:
    """Write a Coq proof of bounds on an answer. OUTPUT ends in .v; without it or --check, the proof is printed.

    Otherwise the theorem is printed, for you to compare with your model. It counts once Coq accepts it, by --check or
    `coqc OUTPUT`. That needs Coq with Coquelicot and Interval.
    """
    if time is None and of != "mttf":
        raise click.UsageError("Missing option '-t' / '--time'.")
    if output is not None:
        checked_ending(output, ".v")
        if not _COQ_NAME.fullmatch(Path(output).name):
            raise click.UsageError(f"coqc can't read {output!r}; name it by letters, digits and _, as in Pump_1.v")
    with progress():
        certificate = d.certify(read_once(model, settings), time, of=getattr(d, of), digits=digits, limits=limits)
    if output is None and not check:
        click.echo(certificate.coq, nl=False)
        return
    if output is not None:
        certificate.save(output, overwrite=force)
    click.echo(certificate.statement)
    if not check:
        say(f"Not yet checked. Run: coqc {output}")
        return
    with progress():
        verdict = certificate.check()
    say(str(verdict))
    if not verdict:
        raise click.exceptions.Exit(1)
