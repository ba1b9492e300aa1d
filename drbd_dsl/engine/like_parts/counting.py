"""Static gates over items that are told apart only where some gate does so."""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TypeAlias

from drbd_dsl.engine.compile.gates import Gate
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.lifetimes.laws import Bernoulli

Tally: TypeAlias = tuple[int, ...]
"""For each class of items, how many of them have failed."""


class CountedGates:
    """Items are in one *class* if they have the same label and are operands of the same votes, equally often.

    Args:
        votes: The gates by number, operands first. An operand is another of them or an item.
        labels: For each item's number, whatever else tells it from the others.
        roots: The gates and items whose failures make up the outcome.
        read: Any others whose failures will be asked for. An item among these or the roots is a class of its own.
    """

    def __init__(
        self,
        votes: Mapping[int, Gate],
        labels: Mapping[int, Hashable],
        roots: Sequence[int],
        read: Collection[int] = (),
    ) -> None:
        users: dict[int, list[int]] = {item: [] for item in labels}
        for number, gate in votes.items():
            for operand in gate.operands:
                if operand in users:
                    users[operand].append(number)
        classes: dict[Hashable, list[int]] = {}
        singled_out = {*roots, *read}
        for item, label in labels.items():
            classes.setdefault(item if item in singled_out else (label, *users[item]), []).append(item)
        self.classes = list(classes.values())
        """The items of each class."""
        self.roots = roots
        self.all_failed = (1 << len(roots)) - 1
        """The outcome that nothing can follow."""
        self._needed = {number: gate.needed for number, gate in votes.items()}
        # The first item of a class stands for all, and the number of failures takes the place of its 0 or 1.
        others = {item for members in self.classes for item in members[1:]}
        self._operands = {n: Counter(o for o in gate.operands if o not in others) for n, gate in votes.items()}

    def failed(self, tally: Tally) -> dict[int, int]:
        """For each gate, and each item that is read, 1 if it has failed and 0 if not."""
        found = {members[0]: count for members, count in zip(self.classes, tally)}
        for number, operands in self._operands.items():
            found[number] = int(sum([found[n] * times for n, times in operands.items()]) >= self._needed[number])
        return found

    def outcome(self, tally: Tally) -> int:
        """A bit for each root that has failed."""
        failed = self.failed(tally)
        return sum(failed[root] << position for position, root in enumerate(self.roots))


def one_more(tally: Tally, position: int, step: int = 1) -> Tally:
    return (*tally[:position], tally[position] + step, *tally[position + 1 :])


def is_dead(module: Module) -> bool:
    """Whether it is a part that has surely failed at time 0."""
    return isinstance(module.law, Bernoulli) and module.law.p == 1


def never_fails(module: Module) -> bool:
    """Whether it is a part that is sure to last for ever."""
    return module.inert and not module.dead_at_start
