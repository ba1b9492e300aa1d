"""The commands that put a question to the engine, or to the structure of a model."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import get_args

import click

import drbd_dsl as d
from drbd_dsl import Block, Limits
from drbd_dsl.analysis.importance import Measure
from drbd_dsl.cli.options import counted, digits_option, limits_option, question, times_option
from drbd_dsl.cli.output import Cell, Row, say
from drbd_dsl.numerics.exact import exact

MEASURES = click.Choice(get_args(Measure))
_FAMILIES = {"cuts": d.cut_sets, "paths": d.path_sets, "sequences": d.cut_sequences}


@question
@times_option
@digits_option
@click.option("--density", is_flag=True, help="Add the density of the time to failure.")
@click.option("--hazard", is_flag=True, help="Add the hazard rate.")
@click.option("--age", metavar="T", help="Add the chance of lasting that much longer, given survival to this age.")
@click.option("--method", is_flag=True, help="Add how the reliability was computed.")
@limits_option
def analyze(
    block: Block,
    times: Sequence[Fraction],
    digits: int,
    density: bool,
    hazard: bool,
    age: str | None,
    method: bool,
    limits: Limits,
) -> Iterator[Row]:
    """Reliability and unreliability at each time."""
    for t in counted(times, "times"):
        value = d.reliability(block, t, digits=digits, limits=limits)
        row: dict[str, Cell] = {"time": t, "reliability": value}
        row["unreliability"] = d.unreliability(block, t, digits=digits, limits=limits)
        if density:
            row["density"] = d.density(block, t, digits=digits, limits=limits)
        if hazard:
            row["hazard"] = d.hazard(block, t, digits=digits, limits=limits)
        if age is not None:
            row["conditional_reliability"] = d.conditional_reliability(block, t, age=age, digits=digits, limits=limits)
        if method:
            row["method"] = value.method
        yield row


@question
@digits_option
@click.option("--exact", "as_fraction", is_flag=True, help="Give it exactly. Needs exponential parts.")
@limits_option
def mttf(block: Block, digits: int, as_fraction: bool, limits: Limits) -> Iterator[Row]:
    """Mean time to failure. It is inf if the system may never fail."""
    yield {"mttf": d.exact_mttf(block, limits=limits) if as_fraction else d.mttf(block, digits=digits, limits=limits)}


@question
@click.option("-r", "--reliability", "targets", multiple=True, default=["0.9"], metavar="R", help="Repeat for more.")
@digits_option
@limits_option
def life(block: Block, targets: Sequence[str], digits: int, limits: Limits) -> Iterator[Row]:
    """The time at which reliability falls to a target. The default is the B10 life."""
    for target in counted([exact(written, "the target") for written in targets], "targets"):
        yield {"reliability": target, "time": d.time_to_reliability(block, target, digits=digits, limits=limits)}


@question
@click.option("--kind", type=click.Choice(list(_FAMILIES)), default="cuts", help="Cut sets, path sets or sequences.")
@click.option("--max-size", type=click.IntRange(0), metavar="N", help="1 gives the single points of failure.")
@click.option("--count", is_flag=True, help="Count them by size, without listing them.")
@click.option("--first", type=click.IntRange(1), default=1000, metavar="N", help="List no more than this many.")
def cuts(block: Block, kind: str, max_size: int | None, count: bool, first: int) -> Iterator[Row]:
    """Minimal cut sets, path sets or cut sequences. The smallest come first."""
    family = _FAMILIES[kind](block, max_size=max_size)
    if count:
        yield from ({"size": size, "count": number} for size, number in sorted(family.count_by_size().items()))
        return
    for listed, member in enumerate(family):
        if listed == first:
            say(f"Warning: there are more than these {first:,}; see --first and --count")
            return
        yield {"size": len(member), "parts": member if isinstance(member, tuple) else tuple(sorted(member))}


@question
@times_option
@click.option(
    "-m", "--measure", "measures", type=MEASURES, multiple=True, default=["birnbaum"], help="Repeat for more."
)
@digits_option
@limits_option
def importance(
    block: Block, times: Sequence[Fraction], measures: Sequence[Measure], digits: int, limits: Limits
) -> Iterator[Row]:
    """The parts ranked by importance. The first measure decides the order."""
    for t in counted(times, "times"):
        values = {
            measure: d.importance(block, t, measure=measure, digits=digits, limits=limits) for measure in measures
        }
        ranking = values[measures[0]]
        for part in sorted(ranking, key=lambda name: -abs(ranking[name])):
            yield {"time": t, "part": part, **{str(measure): values[measure][part] for measure in values}}


@question
@times_option
@digits_option
@limits_option
def sensitivity(block: Block, times: Sequence[Fraction], digits: int, limits: Limits) -> Iterator[Row]:
    """The derivative of reliability by each part's parameters."""
    for t in counted(times, "times"):
        for (part, parameter), value in d.sensitivity(block, t, digits=digits, limits=limits).items():
            yield {"time": t, "part": part, "parameter": parameter, "derivative": value}


COMMANDS = (analyze, mttf, life, cuts, importance, sensitivity)
