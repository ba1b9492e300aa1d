"""Running many jobs, here or on any `concurrent.futures.Executor`, with progress."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from drbd_dsl.errors import KindError, UnsupportedError

if TYPE_CHECKING:
    from concurrent.futures import Executor

_T = TypeVar("_T")
Progress: TypeAlias = bool | Callable[[int, int], object] | None
_IN_FLIGHT = 256
"""Jobs submitted ahead: enough to keep a cluster busy, and few enough to cancel at once."""


def completed(jobs: Iterable[Callable[[], _T]], executor: "Executor | None") -> Iterator[tuple[int, _T]]:
    """(index, result) as each job ends. Only so many are submitted ahead, and an error cancels those."""
    numbered = enumerate(jobs)
    if executor is None:
        yield from ((index, job()) for index, job in numbered)
        return
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise KindError(f"executor is {executor!r:.60}; give an Executor, such as ProcessPoolExecutor()")
    from concurrent.futures import FIRST_COMPLETED, Future, wait

    running: dict[Future[_T], int] = {}
    try:
        while True:
            for index, job in islice(numbered, _IN_FLIGHT - len(running)):
                if not index:
                    _require_portable(job, executor)
                future = executor.submit(job)
                if not isinstance(future, Future):
                    raise KindError(f"executor is {executor!r:.60}; for a Dask client give client.get_executor()")
                running[future] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _require_portable(job: Callable[[], object], executor: "Executor") -> None:
    import pickle
    from concurrent.futures import ProcessPoolExecutor

    if type(executor) is ProcessPoolExecutor:
        try:
            pickle.dumps(job)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise UnsupportedError(
                f"the job can't be sent to another process ({error}); "
                "define its functions and laws at the top of a module, not as lambdas or inside a function"
            ) from error


def reporter(progress: Progress, unit: str, total: int) -> Callable[[int], object]:
    """A function to call with the amount done."""
    if callable(progress):
        return lambda done: progress(done, total)
    if not isinstance(progress, bool | None):
        raise KindError(f"progress is {progress!r:.60}; give True, False or a function of (done, total)")
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due = 0.0 if progress else time.monotonic() + 1 if progress is None and watched else math.inf
    shown = False

    def show(done: int) -> None:
        nonlocal due, shown
        if time.monotonic() >= due or (shown and done == total):
            due, shown = time.monotonic() + 0.2, True
            line = f"\r{done:,} of {total:,} {unit} ({100 * done // total}%)"
            print(line, end="\n" * (done == total), file=sys.stderr, flush=True)

    return show
