"""`drbd simulate`."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import partial
from signal import SIG_IGN, SIGINT, signal

import click

import drbd_dsl as d
from drbd_dsl.cli.options import Times, sampling, timed
from drbd_dsl.cli.output import report
from drbd_dsl.cli.rows import Rows, question
from drbd_dsl.simulation.confidence import tail_of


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


def sample(block: d.Block, times: Times, samples: int, seed: int, jobs: int) -> d.Simulation:
    with _pool(jobs) if jobs > 1 else nullcontext() as pool:
        return d.simulate(block, samples, seed=seed, times=times, executor=pool, progress=report("samples"))


@question(timed, *sampling)
@click.option("--confidence", default="0.95", metavar="P", help="The level of the intervals.")
@click.option("--mttf", is_flag=True, help="Add the mean life, with an approximate interval.")
def simulate(block: d.Block, times: Times, confidence: str, mttf: bool, **how: int) -> Rows:
    """Monte Carlo estimates with confidence intervals. It handles every model."""
    tail_of(confidence)  # a bad one is refused before the long run
    run = sample(block, times, **how)
    for t in times:
        for ask in (run.reliability, run.unreliability):
            yield {"quantity": ask.__name__, "time": t, **ask(t, confidence=confidence)._asdict()}
    if mttf:
        yield {"quantity": "mttf", "time": None, **run.mttf(confidence=confidence)._asdict()}
