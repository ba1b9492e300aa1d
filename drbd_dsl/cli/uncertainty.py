"""`drbd uncertainty`."""

from collections.abc import Sequence
from fractions import Fraction

import click

import drbd_dsl as d
from drbd_dsl.cli.options import limited, sampling_of
from drbd_dsl.cli.questions import _moments, _of, _when
from drbd_dsl.cli.rows import Rows, question
from drbd_dsl.cli.simulate import workers
from drbd_dsl.numerics.exact import proportion, text

_QUANTILES = ["0.05", "0.5", "0.95"]


@question(_when, _of("unreliability"), limited, *sampling_of(10_000, "Draws of the parameters."))
@click.option("-q", "--quantile", "levels", multiple=True, default=_QUANTILES, metavar="P", help="Repeat for more.")
@click.option("--shares", is_flag=True, help="Add each parameter's share of the variance.")
def uncertainty(
    block: d.Block,
    times: Sequence[Fraction | float],
    of: str,
    levels: Sequence[str],
    shares: bool,
    limits: d.Limits,
    **how: int,
) -> Rows:
    """How sure an answer is, from draws of the model's uncertain parameters.

    Low and high are the 95% interval of the sampling error. The spread of the answer shows in its quantiles.
    """
    checked = [proportion(level, "the level of a quantile") for level in levels]
    for t, row in _moments(times, of):
        with workers(how["jobs"]) as pool:
            found = d.uncertainty(
                block, t, of=getattr(d, of), n=how["samples"], seed=how["seed"], executor=pool, limits=limits
            )
        figures: dict[str, Sequence[float]] = {"at the values": [found.point], "mean": found.mean}
        figures |= {f"quantile {text(level)}": found.quantile(level) for level in checked}
        figures |= {f"share of {name}": [round(x, 3)] for name, x in found.variance_shares.items()} if shares else {}
        for name, numbers in figures.items():
            value, low, high, *_ = *(float(f"{number:.7g}") for number in numbers), None, None
            yield {**row, "of": of, "quantity": name, "value": value, "low": low, "high": high}
