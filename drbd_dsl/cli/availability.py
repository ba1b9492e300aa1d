"""`drbd availability`."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Unpack

import click

import drbd_dsl as d
from drbd_dsl.cli.options import Precision, precision, times_or_inf
from drbd_dsl.cli.output import Cell
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.measures.availability_long_run import NoLimit


@question(*precision)
@times_or_inf(default=["inf"], help="A time, a range START:STOP:STEP, or inf for the long run. Repeat for more.")
@click.option("--mean", is_flag=True, help="Add the mean unavailability up to T: the PFDavg.")
@click.option("--start", metavar="S", help="Take the means from S on, not from 0.")
@click.option("--frequency", is_flag=True, help="Add the failure frequency.")
@click.option("--mean-frequency", is_flag=True, help="Add the mean failure frequency up to T.")
@click.option("--hidden-only", is_flag=True, help="Count in it only failures of proof-tested parts: the PFH.")
@click.option("--up-down", is_flag=True, help="Add the mean up and down times, which are those of the long run.")
def availability(
    block: d.Block,
    times: Sequence[Fraction | float],
    mean: bool,
    start: str | None,
    frequency: bool,
    mean_frequency: bool,
    hidden_only: bool,
    up_down: bool,
    **how: Unpack[Precision],
) -> Rows:
    """Availability and unavailability under repair and proof tests.

    Proof tests leave these no limit in the long run. With a mean or --up-down their cells are then left empty.
    """
    mean_frequency |= hidden_only
    mean |= start is not None and not mean_frequency
    at_a_time = [d.availability, d.unavailability, *[d.failure_frequency] * frequency]
    spells = {ask.__name__: ask(block, **how) for ask in (d.mean_up_time, d.mean_down_time) if up_down}
    for t in counted(times, "times"):
        row: dict[str, Cell] = {"time": t}
        try:
            row |= {ask.__name__: ask(block, t, **how) for ask in at_a_time}
        except NoLimit:
            if not (mean or mean_frequency or up_down):
                raise
            row |= dict.fromkeys(ask.__name__ for ask in at_a_time)
        if mean:
            row["mean_unavailability"] = d.mean_unavailability(block, t, start=start or 0, **how)
        if mean_frequency:
            found = d.mean_failure_frequency(block, t, start=start or 0, hidden_only=hidden_only, **how)
            row["mean_failure_frequency"] = found
        yield row | spells
