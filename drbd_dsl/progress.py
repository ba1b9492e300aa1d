"""Signs of life during a long question: a line of progress, and a warning once it looks set to take over a minute.

Long loops report to a task:

    with progress.task("sampling", total=batches) as work:
        for batch in range(batches):
            ...
            work.advance()

Tasks nest, and an inner one is part of the current step of the task around it. Nothing is shown for the first seconds.
The line goes to stderr, only if that is a terminal or a notebook, and is wiped when the outermost task ends. The
warning is a `SlowWarning`, wherever stderr goes.
"""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

from drbd_dsl.errors import SlowWarning, warn

QUIET_SECONDS = 2.0
"""Most questions end sooner than this, and a line that only flashed would distract."""
LONG_SECONDS = 60.0
_STEADY_SECONDS = 4.0
"""An estimate must stay above `LONG_SECONDS` for this long. A first step often builds what the later ones reuse."""
_REDRAW_SECONDS = 0.25
"""Often enough to look alive, and seldom enough not to flood a notebook."""
_WAY_OUT = "ask for fewer digits, or estimate the answer with simulate"


def _is_watched() -> bool:
    """Whether stderr is a terminal, or the output of a notebook's cell."""
    stream = sys.stderr
    if stream is None or getattr(stream, "closed", False):
        return False
    return type(stream).__module__.startswith("ipykernel") or (hasattr(stream, "isatty") and stream.isatty())


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


@attrs.define
class Task:
    """A piece of work under way. Get one from `task`."""

    title: str
    total: float | None
    way_out: str | None
    _display: "_Display"
    started: float
    done: float = 0
    remark: str = ""
    """Shown at the end of the line."""

    def advance(self, steps: float = 1) -> None:
        """Record that more steps are done. It costs a reading of the clock, so call it per batch, not per number."""
        self.done += steps
        self._display.refresh()


def _seconds_left(tasks: list[Task], now: float) -> float | None:
    """If each task that knows its total keeps its mean pace. A step under way ends when the tasks inside it do."""
    left = None
    for work in reversed(tasks):
        spent = now - work.started
        if work.total and left is not None:
            left += (spent + left) * max(0, work.total - work.done - 1) / (work.done + 1)
        elif work.total and work.done:
            left = spent * max(0, work.total - work.done) / work.done
    return left


class _Display:
    """The line of progress of one outermost task."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        """Those under way, outermost first."""
        self._due = time.monotonic() + QUIET_SECONDS
        self._width = 0
        """Of the line that is on the screen."""
        self._has_warned = False
        self._long_since: float | None = None
        """Since when the estimate has been above `LONG_SECONDS`."""

    def refresh(self) -> None:
        if (now := time.monotonic()) < self._due or not (tasks := self.tasks[:]):
            return
        self._due = now + _REDRAW_SECONDS
        elapsed, left = now - tasks[0].started, _seconds_left(tasks, now)
        self._warn_if_long(tasks, now, left)
        if _is_watched():
            innermost = tasks[-1]
            count = f" ({innermost.done:,.0f})" if innermost.total is None and innermost.done else ""
            estimate = "" if left is None else f", about {_duration(left)} more"
            self.show(f"{innermost.title}{count}: {_duration(elapsed)} so far{estimate}{tasks[0].remark}")

    def _warn_if_long(self, tasks: list[Task], now: float, left: float | None) -> None:
        advising = [work for work in tasks if work.way_out]
        if self._has_warned or not advising:
            return
        elapsed = now - advising[0].started
        if left is not None and elapsed + left <= LONG_SECONDS:
            self._long_since = None
        elif left is not None and self._long_since is None:
            self._long_since = now
        is_steady = self._long_since is not None and now - self._long_since >= _STEADY_SECONDS
        if left is not None and is_steady:
            outlook = f"may take {_duration(elapsed + left)} or more"
        elif elapsed > LONG_SECONDS:
            outlook = f"has taken {_duration(elapsed)} so far"
        else:
            return
        self._has_warned = True
        self.show("")
        warn(f"this question {outlook}; {advising[-1].way_out}", SlowWarning)

    def show(self, line: str) -> None:
        """Write over the last line, with only carriage returns, which notebooks and old consoles understand too."""
        line = line[: shutil.get_terminal_size().columns - 1]
        if (line or self._width) and _is_watched():
            sys.stderr.write(f"\r{line.ljust(self._width)}" + ("" if line else "\r"))
            sys.stderr.flush()
        self._width = len(line)

    def close(self) -> None:
        if self._width:
            self.show("")


_DISPLAY: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def task(title: str, total: float | None = None, *, way_out: str | None = _WAY_OUT) -> Iterator[Task]:
    """Report on some work while it lasts.

    Args:
        title: What is being done, such as "building a decision diagram".
        total: How many steps of about equal cost it has. Without it there is no estimate, only a count.
        way_out: What the user can do for a quicker answer, to end the warning with. None for no warning.
    """
    display = _DISPLAY.get() or _Display()
    token = _DISPLAY.set(display)
    display.tasks.append(work := Task(title, total, way_out, display, time.monotonic()))
    try:
        display.refresh()
        yield work
    finally:
        display.tasks.pop()
        _DISPLAY.reset(token)
        if not display.tasks:
            display.close()


def tick() -> None:
    """Keep the line alive from a loop that has no task of its own. Outside any task it does nothing."""
    if display := _DISPLAY.get():
        display.refresh()


def wipe() -> None:
    """Clear the line, so that a message can be written in its place. It comes back by itself."""
    if display := _DISPLAY.get():
        display.close()


@contextmanager
def heartbeat(title: str) -> Iterator[Task]:
    """A task whose line a thread keeps alive, even while the work waits on another program. It warns of nothing."""
    with task(title, way_out=None) as work:
        is_over = threading.Event()

        def beat() -> None:
            while not is_over.wait(4 * _REDRAW_SECONDS):
                work.advance(0)

        thread = threading.Thread(target=beat if _is_watched() else None, daemon=True)
        thread.start()
        try:
            yield work
        finally:
            is_over.set()
            thread.join()
