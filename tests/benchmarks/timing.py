"""Time one piece of work in a process of its own, which may hang or crash."""

import gc
import multiprocessing
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from multiprocessing.connection import Connection
from typing import Literal

import attrs

from drbd_dsl import DrbdError

Work = Callable[[], Sequence[object]]
"""Builds or loads a model and answers a question. What it returns must print as numbers."""

_WARM_UP_SECONDS = 120
_STEADY_SECONDS = 2  # a run this long is not repeated
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


@attrs.frozen
class Run:
    outcome: Literal["answered", "refused", "raised", "timed out", "crashed"]
    seconds: float = 0
    megabytes: float = 0
    """How far the work raised the process's peak resident memory."""
    values: tuple[Decimal, ...] = ()
    cause: str = ""

    @property
    def answered(self) -> bool:
        return self.outcome == "answered"


def measure(work: Work, warm_up: Work, *, seconds: float, repeats: int) -> Run:
    """The fastest of some runs. Each is in a new fork, so that no cache has seen its input.

    `warm_up` goes first, untimed, to pay for late imports. It must use another model.
    """
    runs = [_once(work, warm_up, seconds)]
    while len(runs) < repeats and runs[-1].answered and runs[-1].seconds < _STEADY_SECONDS:
        runs.append(_once(work, warm_up, seconds))
    return min(runs, key=lambda run: (not run.answered, run.seconds))


def _once(work: Work, warm_up: Work, seconds: float) -> Run:
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(work, warm_up, writer))
    process.start()
    writer.close()
    try:
        if not reader.poll(_WARM_UP_SECONDS):
            return Run("crashed", cause="the warm-up hung")
        run: Run | None = reader.recv()
        if run is None and reader.poll(seconds):
            run = reader.recv()
        return run or Run("timed out", seconds)
    except EOFError:
        process.join(1)
        return Run("crashed", cause=f"exit code {process.exitcode}")
    finally:
        process.kill()
        process.join()
        reader.close()


def _child(work: Work, warm_up: Work, pipe: Connection) -> None:
    for stream in (1, 2):  # Storm logs from C++, into the tables
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore")
    gc.freeze()  # or each side would pay for collecting the other's modules
    first = _timed(warm_up)
    if not first.answered:
        pipe.send(Run("crashed", cause=f"in the warm-up: {first.cause}"))
        return
    pipe.send(None)
    pipe.send(_timed(work))


def _timed(work: Work) -> Run:
    memory, start = _peak(), time.perf_counter()
    try:
        values = work()
    except Exception as error:
        spent, cause = time.perf_counter() - start, f"{type(error).__name__}: {error}"
        return Run("refused" if isinstance(error, DrbdError) else "raised", spent, _peak() - memory, cause=cause)
    return Run("answered", time.perf_counter() - start, _peak() - memory, tuple(Decimal(str(v)) for v in values))


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MB
