"""Where a model is weak. Parts fail one at a time, after time 0 and only while they age; lifetimes play no role."""

import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import whole

if TYPE_CHECKING:
    from drbd_dsl.measures.cuts.minimal import Question, Solutions

_T = TypeVar("_T")


class Family(Generic[_T]):
    """Minimal sets or sequences of part names. Iterate for the smallest first, or count them without listing them."""

    def __init__(
        self, block: Block, question: "Question", max_size: int | None, member: Callable[[tuple[str, ...]], _T]
    ) -> None:
        self._graph, self._question, self._member = graph_of(block), question, member
        parts = len(self._graph.parts)
        self._most = parts if max_size is None else min(parts, whole(max_size, "max_size", 0, sys.maxsize))

    def _solve(self, most: int) -> "Solutions":
        from drbd_dsl.measures.cuts.minimal import Solutions

        return Solutions(self._graph, self._question, most)

    @cached_property
    def _all(self) -> "Solutions":
        return self._solve(self._most)

    def __iter__(self) -> Iterator[_T]:
        try:
            solutions = self._all
        except UnsupportedError:  # the smallest may still be in reach
            for size in range(self._most):
                yield from map(self._member, self._solve(size).listing(size - 1))
            raise
        yield from map(self._member, solutions.listing(-1))

    def count_by_size(self) -> dict[int, int]:
        """How many there are of each size that occurs."""
        return self._all.counts()

    def count(self) -> int:
        """How many there are. Unlike `len`, this has no upper bound."""
        return sum(self.count_by_size().values())

    def __len__(self) -> int:
        if self.count() > sys.maxsize:
            raise UnsupportedError(f"there are too many {self._question} for len or list; use .count(), or max_size")
        return self.count()

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def __repr__(self) -> str:
        return f"<minimal {self._question} of up to {self._most} parts: iterate, or call count()>"


def cut_sets(block: Block, *, max_size: int | None = None) -> Family[frozenset[str]]:
    """The minimal sets of parts whose failure, in some possible order and with no other, fails the system."""
    return Family(block, "cut sets", max_size, frozenset)


def path_sets(block: Block, *, max_size: int | None = None) -> Family[frozenset[str]]:
    """The minimal sets of parts whose survival keeps the system working, whichever others fail in whatever order."""
    return Family(block, "path sets", max_size, frozenset)


def cut_sequences(block: Block, *, max_size: int | None = None) -> Family[tuple[str, ...]]:
    """The possible orders of failure that fail the system, and of which no shorter subsequence is such an order."""
    return Family(block, "cut sequences", max_size, tuple)


def single_points_of_failure(block: Block) -> list[str]:
    """The parts that are a minimal cut set on their own, sorted by name."""
    return sorted(name for cut in cut_sets(block, max_size=1) for name in cut)
