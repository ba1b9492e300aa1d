"""An order in which to take the nodes of a graph so that the frontier stays narrow.

The best order is NP-hard to find. We try plain searches first, and then beam searches of growing width for as long as
they cost less than building the diagram in the best order so far would.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.walks import postorder

Neighbours: TypeAlias = Sequence[Sequence[int]]
"""For each node, the other nodes that it has a link with, in either direction, each once."""

_GROWTH = 3.0
"""Each node on the frontier multiplies the states by about this: a grid's 10 give some 40,000."""
_WIDEST = 600
"""Frontiers wider than this count as this wide, which keeps their cost within a float."""
_STATES_PER_TRIAL = 30
"""Trying one node in a search takes as long as building about this many states."""
_MAX_TRIALS = 1_000_000
"""A few seconds. No diagram that fits in memory is worth a longer search."""


class _Order(NamedTuple):
    cost: float
    """An estimate of the number of states."""
    nodes: list[int]


def narrow_order(neighbours: Neighbours, terminals: Sequence[int]) -> list[int]:
    """The nodes that are connected to the first terminal."""
    from_source = _breadth_first(neighbours, terminals[0])
    from_rim = _breadth_first(neighbours, from_source[-1])
    depth_first = postorder([from_rim[-1]], neighbours.__getitem__)[::-1]
    best = min(_Order(_cost(neighbours, nodes), nodes) for nodes in (from_source, from_rim, depth_first))
    starts = list(dict.fromkeys([terminals[0], from_source[-1], from_rim[-1], terminals[-1]]))
    search, width = _BeamSearch(neighbours, len(from_source)), 1
    while True:
        for start in starts:
            found = search.run(start, width, min(best.cost / _STATES_PER_TRIAL, _MAX_TRIALS))
            if found is None:
                return best.nodes
            best = min(best, found)
        width *= 4


def _breadth_first(neighbours: Neighbours, start: int) -> list[int]:
    order, seen = [start], {start}
    for node in order:
        fresh = [other for other in neighbours[node] if other not in seen]
        order += fresh
        seen.update(fresh)
    return order


def _states(width: int) -> float:
    return float(_GROWTH ** min(width, _WIDEST))


def _cost(neighbours: Neighbours, order: list[int]) -> float:
    """The states on the frontier after each node, counted once for each link that comes with that node."""
    untaken: dict[int, int] = {}
    cost = 0.0
    for node in order:
        links = _take(neighbours[node], node, untaken)
        cost += links * _states(len(untaken))
    return cost


def _take(around: Sequence[int], node: int, untaken: dict[int, int]) -> int:
    """Add a node to a frontier, which maps each node to its count of untaken neighbours. Returns the links decided."""
    links = 0
    for other in around:
        if other in untaken:
            links += 1
            untaken[other] -= 1
            if not untaken[other]:
                del untaken[other]
    if links < len(around):
        untaken[node] = len(around) - links
    return links


class _Start(NamedTuple):
    """The first nodes of an order."""

    cost: float
    last: int
    earlier: "_Start | None"
    taken: int
    """The nodes, as a bit mask."""
    frontier: dict[int, int]
    candidates: dict[int, None]
    """The untaken neighbours of the frontier, those met first in front."""


class _BeamSearch:
    """Extends the `width` most promising starts by one node at a time."""

    def __init__(self, neighbours: Neighbours, size: int) -> None:
        self._neighbours, self._size, self._trials = neighbours, size, 0

    def run(self, first: int, width: int, max_trials: float) -> _Order | None:
        """The best order found, or None once this and earlier runs together have made too many trials."""
        beam = [self._extended(_Start(0, first, None, 0, {}, {}), first)]
        for _ in range(self._size - 1):
            self._trials += sum(len(start.candidates) for start in beam)
            if self._trials > max_trials:
                return None
            beam = [self._extended(start, node) for start, node in self._most_promising(beam, width)]
        end, nodes = min(beam, key=lambda start: start.cost), []
        start = end
        while start.earlier is not None:
            nodes.append(start.last)
            start = start.earlier
        return _Order(end.cost, nodes[::-1])

    def _most_promising(self, beam: list[_Start], width: int) -> list[tuple[_Start, int]]:
        """The narrowest frontier is best, then the lowest cost so far, and then the node with most links decided."""
        best: dict[int, tuple[int, float, int, int, int, int]] = {}
        for index, start in enumerate(beam):
            frontier = start.frontier
            for rank, node in enumerate(start.candidates):
                counts = [frontier[other] for other in self._neighbours[node] if other in frontier]
                open_links = len(self._neighbours[node]) - len(counts)
                new_width = len(frontier) + bool(open_links) - counts.count(1)
                score = new_width, start.cost, open_links - len(counts), rank, index, node
                taken = start.taken | 1 << node
                best[taken] = min(score, best.get(taken, score))
        return [(beam[index], node) for *_, index, node in heapq.nsmallest(width, best.values())]

    def _extended(self, start: _Start, node: int) -> _Start:
        frontier, around = dict(start.frontier), self._neighbours[node]
        candidates = start.candidates | {other: None for other in around if other not in frontier}
        candidates.pop(node, None)
        cost = start.cost + _take(around, node, frontier) * _states(len(frontier))
        return _Start(cost, node, start, start.taken | 1 << node, frontier, candidates)
