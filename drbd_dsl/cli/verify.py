"""`drbd verify`."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeVar

import click

import drbd_dsl as d
from drbd_dsl.cli.options import Times, precision, sampling, timed
from drbd_dsl.cli.output import say
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.cli.simulate import sample
from drbd_dsl.cli.wording import for_the_command_line
from drbd_dsl.numerics.value import private_context

_T = TypeVar("_T")
_CONFIDENCE = 1 - Fraction(1, 10**6)
"""A verdict of "disagrees" must hardly ever come by chance."""
_UNSEEN = 15
"""At that confidence, so many samples that are down throughout may have been expected where none was met."""
_MEANS = ("mean_unavailability", "mean_failure_frequency")


class _Opinion(NamedTuple):
    """What one method finds: a value, an interval, or both."""

    method: str
    value: d.Value | float | None
    low: d.Value | float | None = None
    high: d.Value | float | None = None


@question(timed, *precision, *sampling)
@click.option("--mean", is_flag=True, help="Also check the mean unavailability and failure frequency up to T.")
def verify(block: d.Block, times: Times, digits: int, limits: d.Limits, mean: bool, **how: int) -> Rows:
    """The engine against an enclosure, a simulation and the mpmath backend. Exits with 1 if they disagree.

    Each must come within a unit of the engine's last digit. The simulation's interval misses the truth at most once
    in a million. Where a method can't answer, a warning says why and the others are compared. With repair, the
    availability is checked too, and the simulation is the only second opinion.
    """
    has_repair = any(part.repair for part in d.components(block).values())
    by_engine = partial(d.reliability, block, digits=digits, limits=limits, backend="panels")
    if has_repair:
        available = [d.availability(block, t, digits=digits, limits=limits) for t in counted(times, "times")]
        reliable = [_if_possible("time to the first failure", partial(by_engine, t)) for t in times]
    else:
        reliable = [by_engine(t) for t in counted(times, "times")]
    run = sample(block, times, **how)
    for index, t in enumerate(counted(times, "times")):
        blank = {"time": t, "method": None, "reliability": None} | ({"availability": None} if has_repair else {})
        blank |= dict.fromkeys(_MEANS if mean else ())
        if (value := reliable[index]) is not None:
            sampled = _Opinion("simulation", *run.reliability(t, confidence=_CONFIDENCE))
            opinions = [sampled] if has_repair else _second_opinions(block, t, sampled, digits, limits)
            yield from ({**blank, **row} for row in _compared("reliability", value, list(opinions), digits))
        if has_repair:
            sampled = _Opinion("simulation", *run.availability(t, confidence=_CONFIDENCE))
            yield from ({**blank, **row} for row in _compared("availability", available[index], [sampled], digits))
        if mean and t:
            yield from ({**blank, **row} for row in _means(block, run, t, digits, limits))


def _means(block: d.Block, run: d.Simulation, t: Fraction, digits: int, limits: d.Limits) -> Rows:
    down = run.mean_unavailability(t, confidence=_CONFIDENCE)
    down = down._replace(high=min(1.0, down.high + _UNSEEN / run.n))
    sampled = down, run.mean_failure_frequency(t, confidence=_CONFIDENCE)
    for column, ask, estimate in zip(_MEANS, (d.mean_unavailability, d.mean_failure_frequency), sampled):
        value = _if_possible(column.replace("_", " "), partial(ask, block, t, digits=digits, limits=limits))
        if value is not None:
            yield from _compared(column, value, [_Opinion("simulation", *estimate)], digits)


def _second_opinions(
    block: d.Block, t: Fraction, sampled: _Opinion, digits: int, limits: d.Limits
) -> Iterator[_Opinion]:
    if bounds := _if_possible("enclosure", partial(d.enclose, block, t, digits=digits, limits=limits)):
        yield _Opinion("enclosure", None, *bounds)
    yield sampled
    by_mpmath = partial(d.reliability, block, t, digits=digits, limits=limits, backend="mpmath")
    if (value := _if_possible("value from mpmath", by_mpmath)) is not None:
        yield _Opinion("mpmath", value)


def _if_possible(what: str, compute: Callable[[], _T]) -> _T | None:
    try:
        return compute()
    except (d.UnsupportedError, d.PrecisionError) as error:
        say(f"Warning: no {what}: {for_the_command_line(error)}")
        return None


def _compared(column: str, value: d.Value, opinions: list[_Opinion], digits: int) -> Rows:
    """The engine's row, and a row with a verdict for each other method."""
    mp = private_context(4 * digits + 64)
    unit = mp.mpf(f"1e{int(mp.floor(mp.log10(value))) + 1 - digits}" if value else 0)
    yield {"method": "engine", column: value, "low": None, "high": None, "agrees": None}
    for method, middle, low, high in opinions:
        claimed = [mp.mpf(number) for number in (middle, low, high) if number is not None]
        agrees = min(claimed) - unit <= value <= max(claimed) + unit
        yield {"method": method, column: middle, "low": low, "high": high, "agrees": agrees}
