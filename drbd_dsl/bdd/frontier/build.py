"""From a network's graph to its reduced decision diagram."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drbd_dsl.algebra.terms import Topology
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.frontier.order import narrow_order
from drbd_dsl.bdd.frontier.states import Ancestries, FrontierStates, Indices, Partitions
from drbd_dsl.errors import TooLarge


class NetworkLevel(NamedTuple):
    """The nodes of a diagram that ask about one link or node of the network, and where each leads."""

    element: int
    """A position among the network's links, followed by its nodes."""
    if_works: Indices
    if_fails: Indices


class NetworkDiagram(NamedTuple):
    """Node 0 is the end at which the network works, and 1 that at which it has failed.

    The others are numbered from 2 in the order of `levels`, which has the bottom one first. So a node leads only to
    lower numbers. No two nodes are alike, and an element that never matters has no level.
    """

    levels: list[NetworkLevel]
    root: int


def network_diagram(topology: Topology, can_fail: Sequence[bool], max_states: int) -> NetworkDiagram:
    """The diagram over the elements that can fail: `can_fail` has an entry for each link, and then for each node.

    Raises `TooLarge` once the levels have more than `max_states` states in all.
    """
    links = _ordered_links(topology)
    states = _no_states_yet(topology, links)
    levels: list[NetworkLevel] = []
    first = np.zeros(0, dtype=np.intp)
    total, previous = 0, None
    for element in _decisions(topology, links, can_fail, states):
        fates = states.merge()
        if previous is None:
            first = fates
        else:
            levels.append(NetworkLevel(previous, fates[: fates.size // 2], fates[fates.size // 2 :]))
        total, previous = total + states.table.shape[1], element
        if total > max_states:
            raise TooLarge(f"need over {max_states:,} nodes of a decision diagram (Limits.nodes)")
    return _reduced(levels, int(first[0]))


def _decisions(
    topology: Topology, links: list[int], can_fail: Sequence[bool], states: FrontierStates
) -> Iterator[int | None]:
    """Take the states through the links. Stops before each element that can fail, with that element, and at the end."""
    entered: set[int] = set()
    for step, link in enumerate(links):
        for node in topology.links[link]:
            if node not in entered:
                entered.add(node)
                if can_fail[element := len(topology.links) + node]:
                    yield element
                states.enter(node, can_fail[element])
        if can_fail[link]:
            yield link
        states.link(step, *topology.links[link], can_fail[link])
    yield None


def _ordered_links(topology: Topology) -> list[int]:
    """The links that may matter. Each comes with the later of its two nodes, and first if it is the other's last."""
    useful = _useful_links(topology)
    around: list[dict[int, None]] = [{} for _ in topology.nodes]
    for link in useful:
        u, v = topology.links[link]
        around[u][v] = around[v][u] = None
    place = {node: n for n, node in enumerate(narrow_order([list(nodes) for nodes in around], topology.terminals))}
    last_neighbour = {node: max(map(place.__getitem__, around[node])) for node in place}

    def position(link: int) -> tuple[int, int, int]:
        earlier, later = sorted(topology.links[link], key=place.__getitem__)
        return place[later], last_neighbour[earlier], place[earlier]

    return sorted(useful, key=position)


def _useful_links(topology: Topology) -> list[int]:
    """Without loops, links into the source, and links that lie on no way from the source to a terminal."""
    source = topology.terminals[0]
    onward: list[list[int]] = [[] for _ in topology.nodes]
    backward: list[list[int]] = [[] for _ in topology.nodes] if topology.directed else onward
    links = [(n, u, v) for n, (u, v) in enumerate(topology.links) if u != v and not (topology.directed and v == source)]
    for _, u, v in links:
        onward[u].append(v)
        backward[v].append(u)
    reached = set(postorder([source], onward.__getitem__))
    leading = set(postorder(topology.terminals, backward.__getitem__))
    return [n for n, u, v in links if u in reached and v in leading]


def _no_states_yet(topology: Topology, links: list[int]) -> FrontierStates:
    ends = [topology.links[link] for link in links]
    if not topology.directed:
        return Partitions(topology.terminals, {node: step for step, pair in enumerate(ends) for node in pair})
    last_in, last_out = ({pair[side]: step for step, pair in enumerate(ends)} for side in (1, 0))
    return Ancestries(topology.terminals, last_in, last_out)


def _reduced(levels: list[NetworkLevel], first: int) -> NetworkDiagram:
    """From the bottom up, skip the states whose element decides nothing, and merge those that lead to the same nodes.

    The given levels have the top one first, and lead to the two ends or to 2 plus a state of the next level.
    """
    ends = np.arange(2, dtype=np.intp)
    node_of, count, reduced = ends, 2, []
    while levels:
        element, works, fails = levels.pop()
        works, fails = node_of[works], node_of[fails]
        asking = np.flatnonzero(works != fails)
        pairs, which = np.unique(works[asking] * count + fails[asking], return_inverse=True)
        works[asking] = which + count
        node_of = np.concatenate([ends, works])
        if pairs.size:
            reduced.append(NetworkLevel(element, *np.divmod(pairs, count)))
            count += pairs.size
    return NetworkDiagram(reduced, int(node_of[first]))
