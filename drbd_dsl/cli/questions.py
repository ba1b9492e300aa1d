"""The commands that put one numeric question to a model."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Unpack

import click

import drbd_dsl as d
from drbd_dsl.cli.options import MEASURES, Option, Precision, Times, precision, timed, times_or_inf, with_backend
from drbd_dsl.cli.output import Cell
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.measures.asked import KINDS, Span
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


def _of(default: str) -> Option:
    return click.option("--of", type=click.Choice(list(KINDS)), default=default, help="The question to ask.")


_when: Option = times_or_inf(help="A time, a range START:STOP:STEP or inf, if --of takes one. Repeat for more.")


def _moments(times: Sequence[Fraction | float], of: str) -> Iterator[tuple[Fraction | float | None, dict[str, Cell]]]:
    """Each time with the start of its rows. A question without a time is asked once."""
    if not times and KINDS[of].span in (Span.INSTANT, Span.PERIOD):
        raise click.UsageError("Missing option '-t' / '--time'.")
    if not times:
        yield None, {}
    for t in counted(times, "times"):
        yield t, {"time": t}


@question(_when, *precision, _of("unavailability"))
@click.option("-m", "--measure", type=MEASURES, multiple=True, default=["birnbaum"], help="Repeat for more.")
def importance(
    block: d.Block, times: Sequence[Fraction | float], of: str, measure: list[Measure], **how: Unpack[Precision]
) -> Rows:
    """The parts ranked by importance. The first measure decides the order."""
    for t, row in _moments(times, of):
        columns = {str(name): d.importance(block, t, of=getattr(d, of), measure=name, **how) for name in measure}
        for part in columns[measure[0]]:
            yield {**row, "part": part, **{name: values[part] for name, values in columns.items()}}


@question(_when, *precision, _of("reliability"))
def sensitivity(block: d.Block, times: Sequence[Fraction | float], of: str, **how: Unpack[Precision]) -> Rows:
    """The derivative of an answer by each number of the model."""
    for t, row in _moments(times, of):
        for (part, parameter), value in d.sensitivity(block, t, of=getattr(d, of), **how).items():
            yield {**row, "part": part, "parameter": parameter, "derivative": value}


@question(_when, *precision, _of("reliability"))
@click.option("--parameter", "name", required=True, metavar="NAME", help="The parameter to solve for.")
@click.option("--target", "targets", multiple=True, required=True, metavar="X", help="The answer wanted; repeatable.")
@click.option("--between", nargs=2, metavar="LOW HIGH", help="The range in which to look.")
def solve(
    block: d.Block,
    times: Sequence[Fraction | float],
    of: str,
    name: str,
    targets: Iterable[str],
    between: tuple[str, str] | None,
    **how: Unpack[Precision],
) -> Rows:
    """The value of a parameter at which an answer meets a target."""
    for t, row in _moments(times, of):
        for target in [exact(written, "the target") for written in targets]:
            found = d.solve(block, t, of=getattr(d, of), target=target, parameter=name, between=between, **how)
            yield {**row, of: target, "parameter": name, "value": found}
