"""The commands that print rows."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from functools import partial
from signal import SIG_IGN, SIGINT, signal
from typing import TypedDict, Unpack

import click

import drbd_dsl as d
from drbd_dsl.cli.options import MEASURES, Times, Whole, precision, sampling, timed
from drbd_dsl.cli.output import Cell, report, say
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.cli.wording import for_the_command_line
from drbd_dsl.measures.importance import Measure
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.value import private_context
from drbd_dsl.simulation.confidence import tail_of


class _Precision(TypedDict):
    digits: int
    limits: d.Limits


@question(timed, *precision)
@click.option("--density", is_flag=True, help="Add the density of the time to failure.")
@click.option("--hazard", is_flag=True, help="Add the hazard rate.")
@click.option("--age", metavar="A", help="Add the chance of lasting a further T, given survival to the age A.")
def analyze(block: d.Block, times: Times, density: bool, hazard: bool, age: str, **how: Unpack[_Precision]) -> Rows:
    """Reliability and unreliability at each time."""
    asked = [d.reliability, d.unreliability, *[d.density] * density, *[d.hazard] * hazard]
    for t in counted(times, "times"):
        row: dict[str, Cell] = {"time": t, **{ask.__name__: ask(block, t, **how) for ask in asked}}
        if age is not None:
            row["conditional_reliability"] = d.conditional_reliability(block, t, age=age, **how)
        yield row


@question(*precision)
@click.option("--exact", "fraction", is_flag=True, help="Give it exactly. Needs exponential parts.")
def mttf(block: d.Block, fraction: bool, **how: Unpack[_Precision]) -> Rows:
    """Mean time to failure. It is inf if the system may never fail."""
    yield {"mttf": d.exact_mttf(block, limits=how["limits"]) if fraction else d.mttf(block, **how)}


@question(*precision)
@click.option(
    "-r", "--reliability", "targets", multiple=True, default=["0.9"], metavar="R", help="A target; repeatable."
)
def life(block: d.Block, targets: Iterable[str], **how: Unpack[_Precision]) -> Rows:
    """The time at which reliability falls to a target. The default is the B10 life."""
    for target in counted([exact(written, "the target") for written in targets], "targets"):
        yield {"reliability": target, "time": d.time_to_reliability(block, target, **how)}


@question()
@click.option("--kind", type=click.Choice(["cuts", "paths", "sequences"]), default="cuts", help="Which to find.")
@click.option("--max-size", type=Whole(0), metavar="N", help="1 gives the single points of failure.")
@click.option("--count", is_flag=True, help="Count them by size, without listing them.")
@click.option("--first", type=Whole(1), default=1000, metavar="N", help="List no more than this many.")
def cuts(block: d.Block, kind: str, max_size: int | None, count: bool, first: int) -> Rows:
    """Minimal cut sets, path sets or cut sequences. The smallest come first."""
    sets = d.cut_sets if kind == "cuts" else d.path_sets
    family = d.cut_sequences(block, max_size=max_size) if kind == "sequences" else sets(block, max_size=max_size)
    if count:
        yield from ({"size": size, "count": number} for size, number in sorted(family.count_by_size().items()))
    for listed, member in enumerate(() if count else family):
        if listed == first:
            return say(f"Warning: there are more than these {first:,}; see --first and --count")
        yield {"size": len(member), "parts": member if isinstance(member, tuple) else tuple(sorted(member))}


@question(timed, *precision)
@click.option("-m", "--measure", type=MEASURES, multiple=True, default=["birnbaum"], help="Repeat for more.")
def importance(block: d.Block, times: Times, measure: list[Measure], **how: Unpack[_Precision]) -> Rows:
    """The parts ranked by importance. The first measure decides the order."""
    for t in counted(times, "times"):
        columns = {str(name): d.importance(block, t, measure=name, **how) for name in measure}
        for part in columns[measure[0]]:
            yield {"time": t, "part": part, **{name: values[part] for name, values in columns.items()}}


@question(timed, *precision)
def sensitivity(block: d.Block, times: Times, **how: Unpack[_Precision]) -> Rows:
    """The derivative of reliability by each part's parameters."""
    for t in counted(times, "times"):
        for (part, parameter), value in d.sensitivity(block, t, **how).items():
            yield {"time": t, "part": part, "parameter": parameter, "derivative": value}


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    deaf = partial(signal, SIGINT, SIG_IGN)  # or Ctrl-C gives a traceback from each worker
    pool = ProcessPoolExecutor(jobs, initializer=deaf)
    try:
        yield pool
    except KeyboardInterrupt:
        deaf()  # a second one during the shutdown would leave the workers waiting for ever
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _sample(block: d.Block, times: Times, samples: int, seed: int, jobs: int) -> d.Simulation:
    with _pool(jobs) if jobs > 1 else nullcontext() as pool:
        return d.simulate(block, samples, seed=seed, times=times, executor=pool, progress=report("samples"))


@question(timed, *sampling)
@click.option("--confidence", default="0.95", metavar="P", help="The level of the intervals.")
@click.option("--mttf", is_flag=True, help="Add the mean life, with an approximate interval.")
def simulate(block: d.Block, times: Times, confidence: str, mttf: bool, **how: int) -> Rows:
    """Monte Carlo estimates with confidence intervals. It handles every model."""
    tail_of(confidence)  # a bad one is refused before the long run
    run = _sample(block, times, **how)
    for t in times:
        for ask in (run.reliability, run.unreliability):
            yield {"quantity": ask.__name__, "time": t, **ask(t, confidence=confidence)._asdict()}
    if mttf:
        yield {"quantity": "mttf", "time": None, **run.mttf(confidence=confidence)._asdict()}


@question(timed, *precision, *sampling)
def verify(block: d.Block, times: Times, digits: int, limits: d.Limits, **how: int) -> Rows:
    """The engine against an enclosure and a simulation. Exits with 1 if they disagree.

    Each interval must come within a unit of the engine's last digit. The simulation's misses the truth at most once
    in a million. Where there is no enclosure, a warning says why and the other two are compared.
    """
    values = [d.reliability(block, t, digits=digits, limits=limits) for t in counted(times, "times")]
    run = _sample(block, times, **how)
    for t, value in zip(counted(times, "times"), values):
        found: dict[str, tuple[Cell, d.Value | float, d.Value | float]] = {}
        try:
            found["enclosure"] = (None, *d.enclose(block, t, digits=digits, limits=limits))
        except (d.UnsupportedError, d.PrecisionError) as error:
            say(f"Warning: no enclosure: {for_the_command_line(error)}")
        found["simulation"] = run.reliability(t, confidence=1 - Fraction(1, 10**6))
        mp = private_context(4 * digits + 64)
        unit = mp.mpf(f"1e{int(mp.floor(mp.log10(value))) + 1 - digits}" if value else 0)
        yield {"time": t, "method": "engine", "reliability": value, "low": None, "high": None, "agrees": None}
        for method, (middle, low, high) in found.items():
            agrees = mp.mpf(low) - unit <= value <= mp.mpf(high) + unit
            yield {"time": t, "method": method, "reliability": middle, "low": low, "high": high, "agrees": agrees}
