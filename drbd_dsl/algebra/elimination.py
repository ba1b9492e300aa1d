"""A network as a term of `*` and `+` alone, found by taking its nodes out one at a time.

Taking out a node v joins each pair of its neighbours a and b by `link(a, v) * v * link(v, b)`, in parallel with any
link that they had. The new links are shared, never copied, so a graph of n nodes whose neighbourhoods stay within w
gives about n·w² terms, however many paths it has.
"""

import heapq
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Network


class Bypass(NamedTuple):
    """A node that was taken out, and the links between its neighbours after that."""

    node: int
    links: list[tuple[int, int, Block]]


def as_series_and_parallel(network: Network, record: list[Bypass] | None = None) -> Block:
    """A term that fails exactly when the network does. Each step is added to `record`, for a proof to follow."""
    topology = network.topology
    links = _Links(len(topology.nodes), topology.directed, record)
    for (u, v), block in zip(topology.links, network.links):
        links.join(u, v, block)
    others = topology.terminals[1:]
    for node in links.by_degree(set(range(len(topology.nodes))) - set(topology.terminals)):
        links.bypass(node, network.nodes[node])
    # All the terminals are reached if one has a link from the rest, and the rest are reached once it is bypassed.
    needed = [network.nodes[terminal] for terminal in topology.terminals]
    for node in links.by_degree(set(others)):
        needed.append(reduce(_either, links.into[node].values(), ALWAYS))
        links.bypass(node, NEVER)
    return reduce(_both, needed)


def _both(x: Block, y: Block) -> Block:
    return y if x is NEVER else x if y is NEVER else x * y


def _either(x: Block, y: Block) -> Block:
    return y if x is ALWAYS else NEVER if x is NEVER or y is NEVER else x + y


class _Links:
    """The links that are left, with those in parallel merged: `out_of[u][v]` is `into[v][u]`."""

    def __init__(self, count: int, directed: bool, record: list[Bypass] | None) -> None:
        self._directed, self._record = directed, record
        self.out_of: list[dict[int, Block]] = [{} for _ in range(count)]
        self.into: list[dict[int, Block]] = [{} for _ in range(count)] if directed else self.out_of

    def join(self, u: int, v: int, block: Block) -> None:
        if u != v:
            self.out_of[u][v] = self.into[v][u] = _either(self.out_of[u].get(v, ALWAYS), block)

    def bypass(self, node: int, block: Block) -> None:
        """Take out a node that works while `block` does, and join its neighbours directly."""
        for u, arriving in self.into[node].items():
            through = _both(arriving, block)
            for v, leaving in self.out_of[node].items():
                if self._directed or u < v:
                    self.join(u, v, _both(through, leaving))
        if self._record is not None:
            joined = [(u, v, self.out_of[u][v]) for u in self.into[node] for v in self.out_of[node] if u != v]
            self._record.append(Bypass(node, joined))
        for u in self.into[node]:
            self.out_of[u].pop(node, None)
        for v in self.out_of[node]:
            self.into[v].pop(node, None)

    def by_degree(self, nodes: set[int]) -> Iterator[int]:
        """The nodes, each time the one that adds the fewest links. Bypass each before asking for the next."""

        def cost(node: int) -> tuple[int, int]:
            return len(self.into[node]) * len(self.out_of[node]), node

        queue = sorted(map(cost, nodes))
        while queue:
            entry = heapq.heappop(queue)
            if (node := entry[1]) in nodes and entry == cost(node):
                nodes.remove(node)
                neighbours = {*self.into[node], *self.out_of[node]} & nodes
                yield node
                for neighbour in neighbours:
                    heapq.heappush(queue, cost(neighbour))
