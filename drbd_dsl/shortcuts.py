"""Named shortcuts: steps that only save time, and that tests switch off to hold them against the general path."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

_SWITCHED_OFF: ContextVar[frozenset[str]] = ContextVar("switched_off", default=frozenset())


@attrs.frozen
class Shortcut:
    """Each is a constant of the file that takes it, and is on unless a caller is inside its `switched_off()`."""

    name: str

    @property
    def is_on(self) -> bool:
        return self.name not in _SWITCHED_OFF.get()

    @contextmanager
    def switched_off(self) -> Iterator[None]:
        """Do without it, in this thread only."""
        token = _SWITCHED_OFF.set(_SWITCHED_OFF.get() | {self.name})
        try:
            yield
        finally:
            _SWITCHED_OFF.reset(token)
