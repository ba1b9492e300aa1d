"""Distinct names that a format can hold, as near as may be to the user's."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from drbd_dsl.algebra.graph import listed


class NameRule(NamedTuple):
    """What a format allows as a name."""

    allowed_form: Callable[[str], str]
    """The name itself if it is allowed, and otherwise one like it that is, with or without a number after it."""
    reason: str
    """Why the others are changed, for the warning."""


class FileNames:
    """Hands out the names of one file. One that is allowed as it stands is kept, if it is free."""

    def __init__(self, rule: NameRule, wanted: Iterable[str]) -> None:
        """`wanted` has all the names of the user's that will be asked for, so that no made-up name takes one."""
        self._rule = rule
        self._reserved = {name for name in wanted if rule.allowed_form(name) == name}
        self._taken = set(self._reserved)
        self._last_number = Counter[str]()
        self._changes: dict[str, dict[str, str]] = {}
        """For each reason, the user's names by the names that they got."""

    def for_users_name(self, name: str) -> str:
        """The name in the file of a part or a sub-system. Each call gives another."""
        if name in self._reserved:
            self._reserved.remove(name)
            return name
        is_allowed = self._rule.allowed_form(name) == name
        reason = "another part or sub-system has that name" if is_allowed else self._rule.reason
        written = self.made_up(name)
        self._changes.setdefault(reason, {})[written] = name
        return written

    def made_up(self, stem: str, *, numbered: bool = False) -> str:
        """A new name: the stem, with a number after it if that is asked for or needed."""
        name = stem = self._rule.allowed_form(stem)
        while name in self._taken or (numbered and name == stem):
            self._last_number[stem] += 1
            name = f"{stem}{self._last_number[stem]}"
        self._taken.add(name)
        return name

    def warnings(self) -> list[str]:
        """Lists of the user's names that were changed, if any were."""
        return [
            f"{listed(list(changed.values()), 5)} is written as {listed(list(changed), 5)}, since {reason}"
            for reason, changed in self._changes.items()
        ]
