"""The commands that sample a model, to answer past the engine's limits or to check it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from fractions import Fraction

import click
import gmpy2

import drbd_dsl as d
from drbd_dsl import Block, Limits
from drbd_dsl.analysis.confidence import tail_of
from drbd_dsl.cli.options import counted, digits_option, limits_option, question, times_option
from drbd_dsl.cli.output import Row, report, say
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.value import from_mpf

_FALSE_ALARMS = Fraction(1, 10**6)

_samples = click.option("-n", "--samples", type=click.IntRange(1), default=10**6, metavar="N", help="Lives to draw.")
_seed = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The same seed repeats a result.")
_jobs = click.option("-j", "--jobs", type=click.IntRange(1, 256), default=1, metavar="N", help="Processes to use.")


def _sample(block: Block, times: Sequence[Fraction], samples: int, seed: int, jobs: int) -> d.Simulation:
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool:
        return d.simulate(block, samples, seed=seed, times=times, executor=pool, progress=report("samples"))


@question
@times_option
@_samples
@_seed
@click.option("--confidence", default="0.95", metavar="P", help="The level of the intervals.")
@click.option("--mttf", is_flag=True, help="Add the mean life, with an approximate interval.")
@_jobs
def simulate(
    block: Block, times: Sequence[Fraction], samples: int, seed: int, confidence: str, mttf: bool, jobs: int
) -> Iterator[Row]:
    """Monte Carlo estimates with confidence intervals. It handles every model."""
    tail_of(confidence)
    run = _sample(block, times, samples, seed, jobs)
    for t in times:
        yield {"quantity": "reliability", "time": t, **run.reliability(t, confidence=confidence)._asdict()}
        yield {"quantity": "unreliability", "time": t, **run.unreliability(t, confidence=confidence)._asdict()}
    if mttf:
        yield {"quantity": "mttf", "time": None, **run.mttf(confidence=confidence)._asdict()}


@question
@times_option
@digits_option
@_samples
@_seed
@_jobs
@limits_option
def verify(
    block: Block, times: Sequence[Fraction], digits: int, samples: int, seed: int, jobs: int, limits: Limits
) -> Iterator[Row]:
    """The engine against an enclosure and a simulation. Exits with 1 if they disagree.

    Each interval must come within a unit of the engine's last digit. The simulation's misses the truth at most once
    in a million. Where there is no enclosure, a warning says why and the other two are compared.
    """
    values = [d.reliability(block, t, digits=digits, limits=limits) for t in counted(times, "times")]
    run = _sample(block, times, samples, seed, jobs)
    for t, value in zip(counted(times, "times"), values):
        sampled = run.reliability(t, confidence=1 - _FALSE_ALARMS)
        exactly = from_mpf(value)
        with gmpy2.context(precision=bits_for(digits) + 64):
            unit = 10 ** (gmpy2.floor(gmpy2.log10(exactly)) + 1 - digits)
            least, most = exactly - unit, exactly + unit
        yield {"time": t, "method": "engine", "reliability": value, "low": None, "high": None, "agrees": None}
        try:
            low, high = d.enclose(block, t, digits=digits)
        except (d.UnsupportedError, d.PrecisionError) as error:
            say(f"Warning: no enclosure: {error}")
        else:
            agrees = from_mpf(low) <= most and least <= from_mpf(high)
            yield {"time": t, "method": "enclosure", "reliability": None, "low": low, "high": high, "agrees": agrees}
        agrees = sampled.low <= most and least <= sampled.high
        interval = {"low": sampled.low, "high": sampled.high, "agrees": agrees}
        yield {"time": t, "method": "simulation", "reliability": sampled.value, **interval}


COMMANDS = (simulate, verify)
