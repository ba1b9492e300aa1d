"""Samples in batches, each with a random stream that depends only on the seed and its number."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

from drbd_dsl.simulation.jobs import Progress, completed, reporter

if TYPE_CHECKING:
    from concurrent.futures import Executor

_T = TypeVar("_T")
Stream: TypeAlias = tuple[int, ...]
"""The words that seed NumPy's generator for one batch."""


class Sampling(NamedTuple):
    """What `simulate` was asked for. The same samples can be run any number of times."""

    n: int
    seed: int
    progress: Progress

    def run(
        self, run_batch: Callable[[Stream, int], _T], batch: int, per_job: int, executor: "Executor | None"
    ) -> Iterator[_T]:
        """The result of `run_batch(stream, size)` for each batch, in any order, `per_job` batches to a job."""
        n, step = self.n, batch * per_job
        jobs = (partial(_job, run_batch, self.seed, range(at, min(n, at + step), batch)) for at in range(0, n, step))
        report, done = reporter(self.progress, "samples", n), 0
        for index, results in completed(jobs, executor):
            yield from results
            report(done := done + min(step, n - index * step))


def _job(run_batch: Callable[[Stream, int], _T], seed: int, samples: range) -> list[_T]:
    """`samples` has the first of each batch."""
    words = (seed >> 96, *(seed >> shift & 0xFFFFFFFF for shift in (64, 32, 0)))
    return [run_batch((*words, first // samples.step), min(samples.step, samples.stop - first)) for first in samples]
