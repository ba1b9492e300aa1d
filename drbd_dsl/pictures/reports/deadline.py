"""Stopping a computation that takes too long.

The questions take no time limit, but each stops cleanly at Ctrl-C. So one runs in a thread of its own, and is sent the
same `KeyboardInterrupt` when its time is up. Unlike an alarm signal this works on Windows and from any thread, and
unlike a process it works with a user's laws that can't be pickled.
"""

import contextvars
import ctypes
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Generic, TypeVar

_T = TypeVar("_T")
_INTERRUPTS = 5
"""The most that a job is sent. One may be lost, as Python ignores what is raised in a finaliser."""
_PATIENCE = 0.3
"""Seconds to wait after each. A job that is inside a long call to compiled code stops later, when that returns."""
_POLL = 0.2
"""On Windows a wait can't be interrupted, so it is taken in steps of this many seconds."""


class OutOfTime(Exception):
    """A job was stopped because its time was up."""


class _TimeUp(KeyboardInterrupt):
    """The interrupt that a late job is sent."""


class _Hushed:
    """A `sys.unraisablehook` that passes on all but our interrupts, which Python prints if they hit a finaliser."""

    def __init__(self) -> None:
        self._usual = sys.unraisablehook

    def __call__(self, unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is not _TimeUp:
            self._usual(unraisable)


def within(seconds: float, job: Callable[[], _T]) -> _T:
    """What `job()` returns or raises, or `OutOfTime` if it is still running after `seconds`."""
    deadline, worker = time.monotonic() + seconds, _Worker(job)
    try:
        worker.start()
        # Not `join`: in Python 3.11, a Ctrl-C during that leaves the thread marked as ended while it runs on.
        while not worker.outcome.done() and (left := deadline - time.monotonic()) > 0:
            wait([worker.outcome], min(left, _POLL))
    finally:  # at the caller's own Ctrl-C too
        if is_late := not worker.outcome.done():
            worker.stop()
    if is_late:
        raise OutOfTime
    return worker.outcome.result()


class _Worker(threading.Thread, Generic[_T]):
    """Runs one job, with the context variables of its caller."""

    def __init__(self, job: Callable[[], _T]) -> None:
        super().__init__(name="drbd report", daemon=True)
        self._job, self._variables = job, contextvars.copy_context()
        self.outcome = Future[_T]()
        self._is_interruptible = False
        self._guard = threading.Lock()
        """Held while interrupting. The job can't end meanwhile, so its thread's number can't pass to another."""

    def run(self) -> None:
        with suppress(KeyboardInterrupt):  # one that was sent just as the job ended
            try:
                try:
                    self._is_interruptible = True
                    result = self._variables.run(self._job)
                finally:
                    self._is_interruptible = False  # no call comes first, in which an interrupt could skip this
                    with self._guard:  # so that one which is on its way arrives here
                        pass
            except BaseException as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(result)

    def stop(self) -> None:
        if not isinstance(sys.unraisablehook, _Hushed):  # it stays, since the job may stop long after this returns
            sys.unraisablehook = _Hushed()
        for _ in range(_INTERRUPTS):
            with self._guard:
                if self._is_interruptible and self.ident and self.is_alive():
                    interrupt = ctypes.py_object(_TimeUp)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.ident), interrupt)
            if self.is_alive():
                self.join(_PATIENCE)
