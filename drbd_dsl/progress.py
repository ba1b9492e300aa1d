"""Signs of life during a long question: a line of progress, and a warning once it looks set to take over a minute.

Long loops report to a task:

    with progress.task("sampling", total=batches) as work:
        for batch in range(batches):
            ...
            work.advance()

Tasks nest, and an inner one counts as a share of the current step of the task around it. Nothing is shown for the
first seconds. The line goes to stderr, only if that is a terminal or a notebook, and is wiped when the outermost task
ends. Elsewhere the warning is a `SlowWarning`, which Python hides unless asked to show it.
"""

import math
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

QUIET_SECONDS = 2.0
"""Most questions end sooner than this, and a line that only flashed would distract."""
LONG_SECONDS = 60.0
_REDRAW_SECONDS = 0.25
_WAY_OUT = "ask for fewer digits, or estimate the answer with simulate"


class SlowWarning(ResourceWarning):
    """A question is expected to take over a minute. Like any `ResourceWarning`, it is hidden by default."""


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
    way_out: str
    _display: "_Display"
    started: float
    done: float = 0

    def advance(self, steps: float = 1) -> None:
        """Record that more steps are done. It costs a reading of the clock, so call it per batch, not per number."""
        self.done += steps
        self._display.refresh()


class _Display:
    """The line of progress of one outermost task."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        """Those under way, outermost first."""
        self._due = time.monotonic() + QUIET_SECONDS
        self._width = 0
        """Of the line that is on the screen."""
        self._has_warned = False

    def refresh(self) -> None:
        now = time.monotonic()
        if now < self._due or not self.tasks:
            return
        self._due = now + _REDRAW_SECONDS
        elapsed, left = now - self.tasks[0].started, self._seconds_left(now)
        if not self._has_warned and elapsed + (left or 0) > LONG_SECONDS:
            self._warn(elapsed, left)
        if _is_watched():
            innermost = self.tasks[-1]
            count = f" ({innermost.done:,.0f})" if innermost.total is None and innermost.done else ""
            estimate = "" if left is None else f", about {_duration(left)} more"
            self.show(f"{innermost.title}{count}: {_duration(elapsed)} so far{estimate}")

    def _seconds_left(self, now: float) -> float | None:
        """For the outermost task that knows its total, if it goes on at the pace that it has kept so far."""
        share, started = 0.0, now
        for work in reversed(self.tasks):
            if work.total:
                share, started = min(1.0, (work.done + share) / work.total), work.started
        if not share or now - started < QUIET_SECONDS / 2:
            return None
        left = (now - started) * (1 - share) / share
        return left if math.isfinite(left) else None

    def _warn(self, elapsed: float, left: float | None) -> None:
        self._has_warned = True
        outlook = f"has taken {_duration(elapsed)}" if left is None else f"may take {_duration(elapsed + left)} or more"
        message = f"this question {outlook}; {self.tasks[-1].way_out}"
        if _is_watched():
            self.show("")
            sys.stderr.write(f"warning: {message}\n")
        else:
            warnings.warn(message, SlowWarning, stacklevel=1)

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
def task(title: str, total: float | None = None, *, way_out: str = _WAY_OUT) -> Iterator[Task]:
    """Report on some work while it lasts.

    Args:
        title: What is being done, such as "building a decision diagram".
        total: How many steps of about equal cost it has. Without it there is no estimate, only a count.
        way_out: What the user can do for a quicker answer, to end the warning with.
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
