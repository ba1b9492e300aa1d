"""`drbd simulate`."""

import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from signal import SIG_IGN, SIGINT, signal

import click

import drbd_dsl as d
from drbd_dsl.cli.models import python_files, run_again
from drbd_dsl.cli.options import Times, sampling, timed
from drbd_dsl.cli.output import report
from drbd_dsl.cli.rows import Rows, question
from drbd_dsl.simulation.confidence import tail_of

_MAX_WORKERS_ON_WINDOWS = 61
"""It can wait on no more processes than this at once, so `ProcessPoolExecutor` refuses more."""


def _start_worker(model_files: Mapping[str, str]) -> None:
    signal(SIGINT, SIG_IGN)  # or Ctrl-C gives a traceback from each worker
    run_again(model_files)


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    workers = min(jobs, _MAX_WORKERS_ON_WINDOWS) if sys.platform == "win32" else jobs
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(python_files(),))
    try:
        yield pool
    except KeyboardInterrupt:
        signal(SIGINT, SIG_IGN)  # a second one during the shutdown would leave the workers waiting for ever
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def workers(jobs: int) -> AbstractContextManager[ProcessPoolExecutor | None]:
    """The executor that `--jobs` asks for."""
    return _pool(jobs) if jobs > 1 else nullcontext()


def sample(block: d.Block, times: Times, samples: int, seed: int, jobs: int) -> d.Simulation:
    """The simulation that the `sampling` options ask for."""
    with workers(jobs) as pool:
        return d.simulate(block, samples, seed=seed, times=times, executor=pool, progress=report("samples"))


@question(timed, *sampling)
@click.option("--confidence", default="0.95", metavar="P", help="The level of the intervals.")
@click.option("--mean", is_flag=True, help="Add the mean unavailability up to T, with an approximate interval.")
@click.option("--frequency", is_flag=True, help="Add the mean failure frequency up to T, likewise.")
@click.option("--mttf", is_flag=True, help="Add the mean life, with an approximate interval.")
def simulate(
    block: d.Block, times: Times, confidence: str, mean: bool, frequency: bool, mttf: bool, **how: int
) -> Rows:
    """Monte Carlo estimates with confidence intervals, for any laws.

    With repair it adds the availability, and the reliability is that up to the first failure.
    """
    tail_of(confidence)  # a bad one is refused before the long run
    run = sample(block, times, **how)
    has_repair = any(part.repair for part in d.components(block).values())
    asked = [run.reliability, run.unreliability, *[run.availability, run.unavailability] * has_repair]
    for t in times:
        for ask in (*asked, *[run.mean_unavailability] * mean, *[run.mean_failure_frequency] * (frequency and t > 0)):
            yield {"quantity": ask.__name__, "time": t, **ask(t, confidence=confidence)._asdict()}
    if mttf:
        yield {"quantity": "mttf", "time": None, **run.mttf(confidence=confidence)._asdict()}
