"""Minimal solutions, held as sums and products of families and not as a list. They are counted, or taken in order."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from itertools import count
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.manager import too_many_nodes
from drbd_dsl.bdd.minimal import EMPTY_SET, NO_SET, SetFamily, SetNode


class Question(StrEnum):
    CUT_SETS = "cut sets"
    PATH_SETS = "path sets"
    CUT_SEQUENCES = "cut sequences"


class Sequences(NamedTuple):
    """Sequences of parts of one length, any of which serves as well as another."""

    length: int
    ways: int
    """How many there are."""
    sources: Sequence[tuple["Sequences", str]]
    """Each is some shorter sequences, and the part that follows them."""

    @staticmethod
    def of(sources: Sequence[tuple["Sequences", str]]) -> "Sequences":
        return Sequences(sources[0][0].length + 1, sum(shorter.ways for shorter, _ in sources), sources)

    def numbered(self, rank: int) -> list[str]:
        """The one with this number, from 0 up to `ways`."""
        names, rest = [], self
        while rest.sources:
            for shorter, name in rest.sources:
                if rank < shorter.ways:
                    names.append(name)
                    break
                rank -= shorter.ways
            rest = shorter
        return names[::-1]


NO_FAILURE = Sequences(0, 1, ())


def alone(name: str) -> Sequences:
    return Sequences(1, 1, [(NO_FAILURE, name)])


class _Goal(NamedTuple):
    """A linked list of what a partial solution still needs: a member of a row that has this size, and so on."""

    row: int
    size: int
    rest: "_Goal | None"


class _Chosen(NamedTuple):
    """A linked list of what a partial solution has."""

    last: Sequences
    earlier: "_Chosen | None"


_Costs: TypeAlias = Callable[[int, int], int]
"""The least cost of a member of a row that has a given size."""


class SolutionTable:
    """Each row is a family: NO_SET, EMPTY_SET, some `Sequences`, or a `SetNode` whose element is a row too.

    So the family of an independent block stands in the place of one part. Members of over `most` parts are left out.
    Past `max_entries` counts, one for each row and size, it raises `TooLarge`.
    """

    def __init__(self, question: Question, most: int, max_entries: int) -> None:
        self._is_ordered, self._most = question is Question.CUT_SEQUENCES, most
        self._entries, self._max_entries = 0, max_entries
        self._rows: list[SetNode | Sequences] = [NO_FAILURE, NO_FAILURE]
        self._counts: list[dict[int, int | mpq]] = [{}, {0: 1}]
        """For each row by size. Sequences of lengths a, b, … interleave in (a + b + …)!/(a! b! …) ways, so a count of
        sequences is held divided by the factorial of their length. Then counts multiply as those of sets do."""
        self.root = NO_SET

    def add_sequences(self, sequences: Sequences) -> int:
        """A row for these, and its number."""
        length, ways, _ = sequences
        self._rows.append(sequences)
        self._counts.append({length: ways if length == 1 else mpq(ways, math.factorial(length))})
        return len(self._rows) - 1

    def add_family(self, family: SetFamily, elements: Sequence[int]) -> int:
        """Rows for a family with these rows as its elements, and the number of the whole."""
        counts, most, rows = self._counts, self._most, [NO_SET, EMPTY_SET]
        for element, branches in family.nodes():
            node = SetNode(elements[element], rows[branches[FAILS]], rows[branches[WORKS]])
            total = counts[node.lacking].copy()
            for own_size, own in counts[node.element].items():
                for size, others in counts[node.having].items():
                    if (size := size + own_size) <= most:
                        total[size] = total.get(size, 0) + own * others
            rows.append(len(counts))
            self._rows.append(node)
            counts.append(total)
            self._entries += len(total)
            if self._entries > self._max_entries:
                raise too_many_nodes(self._max_entries)
            progress.tick()
        return rows[family.root]

    def counts(self) -> dict[int, int]:
        """How many solutions there are of each size, smallest first."""
        found = sorted(self._counts[self.root].items())
        return {size: int(number * (math.factorial(size) if self._is_ordered else 1)) for size, number in found}

    def smallest_first(self, above: int = -1) -> Iterator[tuple[str, ...]]:
        """The solutions of more than `above` parts."""
        for _, pieces in self._search(lambda _, size: size, above):
            for rank in range(math.prod(piece.ways for piece in pieces)):
                chains = []
                for piece in pieces:
                    rank, own = divmod(rank, piece.ways)
                    chains.append(piece.numbered(own))
                yield from _interleavings(chains) if self._is_ordered else [tuple(name for (name,) in chains)]

    def cheapest_first(self, cost: Callable[[str], int]) -> Iterator[tuple[int, frozenset[str]]]:
        """Each set, with the sum of the costs of its parts."""
        least: list[dict[int, int]] = [{}, {0: 0}]
        for row in self._rows[2:]:
            if isinstance(row, Sequences):
                least.append({1: cost(row.numbered(0)[0])})
                continue
            least.append(best := least[row.lacking].copy())
            for own_size, own in least[row.element].items():
                for size, others in least[row.having].items():
                    if (size := size + own_size) <= self._most and (size not in best or own + others < best[size]):
                        best[size] = own + others
        for total, pieces in self._search(lambda row, size: least[row][size], -1):
            yield total, frozenset(piece.numbered(0)[0] for piece in pieces)

    def _search(self, least: _Costs, above: int) -> Iterator[tuple[int, list[Sequences]]]:
        """Best first. The estimates are exact and a tie goes to the newest, so no step is wasted."""
        newer, sizes = count(0, -1), sorted(self._counts[self.root], reverse=True)
        queue: list[tuple[int, int, _Goal | None, _Chosen | None]] = sorted(
            (least(self.root, size), next(newer), _Goal(self.root, size, None), None) for size in sizes if size > above
        )
        while queue:
            cost, _, goal, chosen = heapq.heappop(queue)
            while goal and (not goal.size or isinstance(self._rows[goal.row], Sequences)):
                if goal.size and isinstance(row := self._rows[goal.row], Sequences):
                    chosen = _Chosen(row, chosen)
                goal = goal.rest
            if goal is None:
                yield cost, _listed(chosen)
            elif isinstance(node := self._rows[goal.row], SetNode):
                size, spent = goal.size, cost - least(goal.row, goal.size)
                if size in self._counts[node.lacking]:
                    onward = _Goal(node.lacking, size, goal.rest)
                    heapq.heappush(queue, (spent + least(node.lacking, size), next(newer), onward, chosen))
                for own in self._counts[node.element]:
                    if size - own in self._counts[node.having]:
                        onward = _Goal(node.element, own, _Goal(node.having, size - own, goal.rest))
                        total = spent + least(node.element, own) + least(node.having, size - own)
                        heapq.heappush(queue, (total, next(newer), onward, chosen))


def _listed(chosen: _Chosen | None) -> list[Sequences]:
    pieces = []
    while chosen:
        pieces.append(chosen.last)
        chosen = chosen.earlier
    return pieces


def _interleavings(chains: list[list[str]]) -> Iterator[tuple[str, ...]]:
    """Every merge that keeps each chain's order, by stepping through the permutations of whose turn it is."""
    chains = sorted(chains)
    turns = [index for index, chain in enumerate(chains) for _ in chain]
    while True:
        readers = [iter(chain) for chain in chains]
        yield tuple([next(readers[turn]) for turn in turns])
        pivot = next((i for i in range(len(turns) - 2, -1, -1) if turns[i] < turns[i + 1]), None)
        if pivot is None:
            return
        swap = next(i for i in range(len(turns) - 1, pivot, -1) if turns[i] > turns[pivot])
        turns[pivot], turns[swap] = turns[swap], turns[pivot]
        turns[pivot + 1 :] = turns[:pivot:-1]
