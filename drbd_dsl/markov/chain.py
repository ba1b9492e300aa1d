"""A continuous-time Markov chain with exact rates."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder, strong_components

Readout: TypeAlias = Mapping[int, mpq]
"""A sum of the chances of some states, each with a positive weight. All that is asked of a chain has this form."""

_ZERO, _ONE = mpq(0), mpq(1)


@attrs.frozen(eq=False, slots=False)
class Chain:
    """Its states are numbered from 0."""

    starts: Mapping[int, mpq]
    """The chance of each state in which it may start."""
    moves: Sequence[Mapping[int, mpq]]
    """For each state, its positive rates to other states."""
    labels: Sequence[int]
    """For each state, what can be seen of it from outside."""

    @property
    def size(self) -> int:
        return len(self.moves)

    @cached_property
    def exits(self) -> list[mpq]:
        """The total rate out of each state."""
        return [sum(row.values(), _ZERO) for row in self.moves]

    @cached_property
    def fastest(self) -> mpq:
        """The greatest total rate."""
        return max(self.exits)

    @cached_property
    def slowest(self) -> mpq:
        """The least rate of a move, or 0 if there is no move."""
        return min([rate for row in self.moves for rate in row.values()], default=_ZERO)

    @cached_property
    def is_acyclic(self) -> bool:
        """Whether every move goes to a later state. The explorer numbers them so wherever it can."""
        return all(state < min(row) for state, row in enumerate(self.moves) if row)

    @cached_property
    def reach(self) -> int:
        """Within this many moves it can be in any state that it ever can."""
        seen, fresh, count = set(self.starts), set(self.starts), 0
        while fresh := {target for state in fresh for target in self.moves[state]} - seen:
            seen |= fresh
            count += 1
        return count

    @cached_property
    def classes(self) -> list[list[int]]:
        """The states that it can get to, in sets that all reach each other."""
        return strong_components(postorder(self.starts, self.moves.__getitem__), self.moves.__getitem__)

    @cached_property
    def closed_classes(self) -> list[list[int]]:
        """The classes that it never leaves. Sooner or later it is in one of them."""
        return [some for some in self.classes if {target for s in some for target in self.moves[s]} <= set(some)]

    @property
    def final_labels(self) -> set[int]:
        """The labels that it may still have after any length of time."""
        return {self.labels[state] for states in self.closed_classes for state in states}

    @cached_property
    def by_label(self) -> dict[int, Readout]:
        """The chance of each label, in rising order of the labels."""
        found: dict[int, dict[int, mpq]] = {label: {} for label in sorted(set(self.labels))}
        for state, label in enumerate(self.labels):
            found[label][state] = _ONE
        return dict(found)

    @cached_property
    def by_change(self) -> dict[tuple[int, int], Readout]:
        """The frequency of the moves from one label to another, for each pair that has any."""
        found: dict[tuple[int, int], dict[int, mpq]] = {}
        for state, before in enumerate(self.labels):
            for target, rate in self.moves[state].items():
                if (after := self.labels[target]) != before:
                    weights = found.setdefault((before, after), {})
                    weights[state] = weights.get(state, _ZERO) + rate
        return dict(found)
