"""Decision diagrams over independent variables, and the sums over their paths. No sum here subtracts.

A variable is a leaf, or a group of entangled gates. Its *outcome* has a bit for each of its gates that has failed.
The numbers may be of any kind that adds and multiplies, with the integers 0 and 1 too.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Generic, TypeAlias

from drbd_dsl.numerics.semiring import Weight

Chances: TypeAlias = Mapping[int, Weight | int]
"""The chance of each outcome of a variable. One that is missing can't happen."""
Branches: TypeAlias = Sequence[int] | Mapping[int, int]
"""The node that each outcome leads to."""

WORKS, FAILS = 0, 1
"""The two ends of every diagram, and the two outcomes of a leaf."""
NO_VARIABLE = sys.maxsize
"""What the ends ask. It lies below every variable."""


class DecisionDiagram:
    """Node n > 1 asks variable `asks[n]` and goes on to `branches[n][outcome]`, an earlier node.

    Along every path the variables come in rising order. A new diagram has only its two ends.
    """

    root = WORKS
    negated: frozenset[int] = frozenset()
    """The variables whose failure may save the system. That of any other can only harm it."""
    selectors: frozenset[int] = frozenset()
    """The variables that only choose among several roots, and whose slopes nobody needs."""

    @cached_property
    def asks(self) -> list[int]:
        return [NO_VARIABLE, NO_VARIABLE]

    @cached_property
    def branches(self) -> list[Branches]:
        return [(), ()]

    @property
    def size(self) -> int:
        """How many nodes it has, with the two ends."""
        return len(self.asks)

    def add(self, variable: int, branches: Branches) -> int:
        """Append a node while the diagram is being written, and return its number."""
        self.asks.append(variable)
        self.branches.append(branches)
        return len(self.asks) - 1

    def nodes(self) -> Iterator[tuple[int, Branches]]:
        """The variable and the branches of each node from 2 on."""
        return zip(self.asks[2:], self.branches[2:])

    def follow(self, node: int, variable: int, outcome: int) -> int:
        """Where an outcome leads from a node at or below its variable."""
        return self.branches[node][outcome] if self.asks[node] == variable else node

    def chance(self, end: int, chances: Sequence[Chances[Weight]]) -> list[Weight | int]:
        """For each node, the chance of going on from it to `end`, which is WORKS or FAILS."""
        values: list[Weight | int] = [1 - end, end]
        for variable, branches in self.nodes():
            total = None
            for outcome, weight in chances[variable].items():
                branch = branches[outcome]
                if branch != 1 - end:
                    term = weight if branch == end else weight * values[branch]
                    total = term if total is None else total + term
            values.append(0 if total is None else total)
        return values

    def tails(self, chances: Sequence[Chances[Weight]]) -> tuple[Weight | int, Weight | int]:
        """The chances that the system works and that it has failed."""
        return self.chance(WORKS, chances)[self.root], self.chance(FAILS, chances)[self.root]

    def reached(self, chances: Sequence[Chances[Weight]]) -> dict[int, Weight | int]:
        """The chance of each node at which the path from the root stands, once these first variables are decided."""
        found: dict[int, Weight | int] = {self.root: 1}
        for node in range(self.root, FAILS, -1):
            if node in found and self.asks[node] < len(chances):
                reach, branches = found.pop(node), self.branches[node]
                for outcome, weight in chances[self.asks[node]].items():
                    found[branches[outcome]] = found.get(branches[outcome], 0) + reach * weight
        return found


class Cofactors(Generic[Weight]):
    """What the system does if one variable has a given outcome. All the variables together cost a few passes."""

    def __init__(self, diagram: DecisionDiagram, chances: Sequence[Chances[Weight]]) -> None:
        self._diagram, self._chances = diagram, chances
        self._ends = diagram.chance(WORKS, chances), diagram.chance(FAILS, chances)
        self._between_pairs: dict[tuple[int, int], Weight | int] = {}
        self._nodes_of: list[list[int]] = [[] for _ in chances]
        self._reach: dict[int, Weight | int] = {diagram.root: 1}
        """The chance that the path from the root passes through a node."""
        for node in range(diagram.root, FAILS, -1):
            if node in self._reach:
                self._nodes_of[diagram.asks[node]].append(node)
                self._pass_on(node, self._reach[node], self._reach)

    def _pass_on(self, node: int, reach: Weight | int, reached: dict[int, Weight | int]) -> None:
        for outcome, weight in self._chances[self._diagram.asks[node]].items():
            branch = self._diagram.branches[node][outcome]
            reached[branch] = reached.get(branch, 0) + reach * weight

    def given(self, variables: Sequence[int], end: int) -> list[tuple[Weight | int, Weight | int]]:
        """For each of these two-way variables, the chance of `end` if it works, and that if it has failed."""
        follow, values = self._diagram.follow, self._ends[end]
        frontier: dict[int, Weight | int] = {self._diagram.root: 1}  # where the variables above have led

        def chance(variable: int, outcome: int) -> Weight | int:
            return sum(reach * values[follow(node, variable, outcome)] for node, reach in frontier.items())

        wanted, found = set(variables), {}
        for variable, nodes in enumerate(self._nodes_of):
            if variable in wanted:
                found[variable] = chance(variable, WORKS), chance(variable, FAILS)
            for node in nodes:
                self._pass_on(node, frontier.pop(node), frontier)
        return [found[variable] for variable in variables]

    def critical(self, variable: int, before: int = WORKS, after: int = FAILS) -> Weight | int:
        """The chance that the system works with the outcome `before`, and has failed with the outcome `after`.

        For a leaf that isn't negated, this is the slope of the system's chance of failure by its own (Birnbaum).
        """
        here = [(self._diagram.branches[node], self._reach[node]) for node in self._nodes_of[variable]]
        return sum(reach * self._between(to[before], to[after]) for to, reach in here if to[before] != to[after])

    def _between(self, good: int, bad: int) -> Weight | int:
        """The chance that the same outcomes lead from `good` to WORKS and from `bad` to FAILS."""
        asks, follow = self._diagram.asks, self._diagram.follow
        known, stack = self._between_pairs, [(good, bad)]
        while stack:
            a, b = pair = stack[-1]
            if a == b or min(a, b) <= FAILS:
                known[pair] = self._ends[FAILS][b] if a == WORKS else self._ends[WORKS][a] if b == FAILS else 0
            elif pair not in known:
                variable = min(asks[a], asks[b])
                chances = self._chances[variable]
                below = [(follow(a, variable, outcome), follow(b, variable, outcome)) for outcome in chances]
                missing = [other for other in below if other not in known]
                if missing:
                    stack += missing
                    continue
                known[pair] = sum(weight * known[other] for weight, other in zip(chances.values(), below))
            stack.pop()
        return known[good, bad]
