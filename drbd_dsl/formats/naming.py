"""Names on their way into a term and out of it: a gate's name on its term, and names that a format can hold."""

from collections import Counter
from collections.abc import Callable, Iterable

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Block, titled, titles_of

_MOST_TITLES = 16
"""Gates with one input pile their names on one term. A chain of thousands would take memory by its square."""


def under_gate_name(name: str, term: Block) -> Block:
    """The term of a gate, as the sub-system of that name."""
    return titled(term, (name, *titles_of(term)[1 - _MOST_TITLES :]))


class FileNames:
    """Hands out distinct names that a format allows. One that is allowed as it stands is kept, if it is free."""

    def __init__(self, allowed_form: Callable[[str], str], wanted: Iterable[str]) -> None:
        """`wanted` has all the names of the user's that will be asked for, so that no made-up name takes one."""
        self._allowed_form = allowed_form
        self._reserved = {name for name in wanted if allowed_form(name) == name}
        self._taken = set(self._reserved)
        self._last_number = Counter[str]()
        self._changed: dict[str, str] = {}

    def for_users_name(self, name: str) -> str:
        """The name in the file of a part or a sub-system. Each call gives another."""
        if name in self._reserved:
            self._reserved.remove(name)
            return name
        written = self.made_up(name)
        self._changed[written] = name
        return written

    def made_up(self, stem: str, *, numbered: bool = False) -> str:
        """A new name: the stem, with a number after it if that is asked for or needed."""
        name = stem = self._allowed_form(stem)
        while name in self._taken or (numbered and name == stem):
            self._last_number[stem] += 1
            name = f"{stem}{self._last_number[stem]}"
        self._taken.add(name)
        return name

    def warnings(self, reason: str) -> list[str]:
        """A warning that lists the user's names that were changed, if any were."""
        old, new = listed(list(self._changed.values()), 5), listed(list(self._changed), 5)
        return [f"{old} is written as {new}, since {reason}"] if self._changed else []
