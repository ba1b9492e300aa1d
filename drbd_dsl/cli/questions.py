"""The commands that put one numeric question to a model."""

from collections.abc import Iterable
from typing import Unpack

import click

import drbd_dsl as d
from drbd_dsl.cli.options import MEASURES, Precision, Times, precision, timed, with_backend
from drbd_dsl.cli.output import Cell
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.measures.backends import Backend
from drbd_dsl.measures.importance import Measure
from drbd_dsl.numerics.exact import exact


@question(timed, *precision, with_backend)
@click.option("--density", is_flag=True, help="Add the density of the time to failure.")
@click.option("--hazard", is_flag=True, help="Add the hazard rate.")
@click.option("--age", metavar="A", help="Add the chance of lasting a further T, given survival to the age A.")
def analyze(
    block: d.Block, times: Times, backend: Backend, density: bool, hazard: bool, age: str, **how: Unpack[Precision]
) -> Rows:
    """Reliability and unreliability at each time."""
    rates = [d.density] * density + [d.hazard] * hazard
    for t in counted(times, "times"):
        row: dict[str, Cell] = {"time": t}
        row |= {ask.__name__: ask(block, t, backend=backend, **how) for ask in (d.reliability, d.unreliability)}
        row |= {ask.__name__: ask(block, t, **how) for ask in rates}
        if age is not None:
            row["conditional_reliability"] = d.conditional_reliability(block, t, age=age, **how)
        yield row


@question(*precision, with_backend)
@click.option("--exact", "fraction", is_flag=True, help="Give it exactly. Needs exponential parts.")
def mttf(block: d.Block, fraction: bool, backend: Backend, **how: Unpack[Precision]) -> Rows:
    """Mean time to failure. It is inf if the system may never fail."""
    yield {"mttf": d.exact_mttf(block, limits=how["limits"]) if fraction else d.mttf(block, backend=backend, **how)}


@question(*precision)
@click.option(
    "-r", "--reliability", "targets", multiple=True, default=["0.9"], metavar="R", help="A target; repeatable."
)
def life(block: d.Block, targets: Iterable[str], **how: Unpack[Precision]) -> Rows:
    """The time at which reliability falls to a target. The default is the B10 life."""
    for target in counted([exact(written, "the target") for written in targets], "targets"):
        yield {"reliability": target, "time": d.time_to_reliability(block, target, **how)}


@question(timed, *precision)
@click.option("-m", "--measure", type=MEASURES, multiple=True, default=["birnbaum"], help="Repeat for more.")
def importance(block: d.Block, times: Times, measure: list[Measure], **how: Unpack[Precision]) -> Rows:
    """The parts ranked by importance. The first measure decides the order."""
    for t in counted(times, "times"):
        columns = {str(name): d.importance(block, t, measure=name, **how) for name in measure}
        for part in columns[measure[0]]:
            yield {"time": t, "part": part, **{name: values[part] for name, values in columns.items()}}


@question(timed, *precision)
def sensitivity(block: d.Block, times: Times, **how: Unpack[Precision]) -> Rows:
    """The derivative of reliability by each part's parameters."""
    for t in counted(times, "times"):
        for (part, parameter), value in d.sensitivity(block, t, **how).items():
            yield {"time": t, "part": part, "parameter": parameter, "derivative": value}
