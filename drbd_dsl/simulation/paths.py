"""When a network fails, by a search for paths in many samples at once. It shares nothing with the diagrams."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.algebra.terms import Topology
from drbd_dsl.numerics.arithmetic import Array

_Combine: TypeAlias = Callable[[Array, Array], Array]


class _Step(NamedTuple):
    link: int
    to: int


def network_life(topology: Topology, lives: Sequence[Array], earlier: _Combine, later: _Combine) -> Array:
    """The time up to which the first terminal reaches all the others, in each sample.

    `lives` are those of the links and then of the nodes. A path lasts until the earliest failure on it, and a node is
    reached for as long as its longest-lasting path. That is the widest-path problem, solved here by Bellman and
    Ford's relaxation. Given whether each link and node is up in place of its life, it tells whether the network is up.
    """
    links, nodes = lives[: len(topology.links)], lives[len(topology.links) :]
    onward: list[list[_Step]] = [[] for _ in nodes]
    for link, (u, v) in enumerate(topology.links):
        onward[u].append(_Step(link, v))
        if not topology.directed:
            onward[v].append(_Step(link, u))
    source = topology.terminals[0]
    reached = {source: nodes[source]}
    queue, waiting = deque([source]), {source}
    while queue:
        node = queue.popleft()
        waiting.remove(node)
        for link, to in onward[node]:
            best = earlier(earlier(reached[node], links[link]), nodes[to])
            if to in reached:
                best = later(best, reached[to])
                if np.array_equal(best, reached[to]):
                    continue
            reached[to] = best
            if to not in waiting:
                waiting.add(to)
                queue.append(to)
    return reduce(earlier, [reached[terminal] for terminal in topology.terminals])
