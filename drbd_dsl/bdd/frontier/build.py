"""From a network's graph to its reduced decision diagram."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drbd_dsl import progress
from drbd_dsl.algebra.terms import Topology
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import DecisionDiagram
from drbd_dsl.bdd.frontier.order import narrow_order
from drbd_dsl.bdd.frontier.states import Ancestries, FrontierStates, Partitions
from drbd_dsl.bdd.manager import require_memory, too_many_nodes
from drbd_dsl.bdd.wide import Level, diagram_of_levels

_BYTES_PER_STATE = 1000
"""While a level is worked out: its table, doubled, in a few copies, and the keys that sort it."""
_BYTES_PER_NODE = 80
"""Two branches before and after the reduction, and later two tails."""
_MANY_STATES = 100_000
"""Below this the memory isn't worth asking about."""


class NetworkDiagram(NamedTuple):
    """No two nodes of the diagram are alike, and an element that never matters is no variable of it."""

    diagram: DecisionDiagram
    elements: list[int]
    """What each variable asks about, as a position among the network's links, followed by its nodes."""


def network_diagram(topology: Topology, can_fail: Sequence[bool], max_states: int) -> NetworkDiagram:
    """The diagram over the elements that can fail: `can_fail` has an entry for each link, and then for each node.

    Raises `TooLarge` once the levels have more than `max_states` states in all.
    """
    links = _ordered_links(topology)
    states = _no_states_yet(topology, links)
    levels: list[Level] = []
    first = np.zeros(0, dtype=np.intp)
    total, previous = 0, None
    for element in _decisions(topology, links, can_fail, states):
        fates = states.merge()
        if previous is None:
            first = fates
        else:
            levels.append(Level(previous, fates[: fates.size // 2], fates[fates.size // 2 :]))
        total, previous = total + states.table.shape[1], element
        if total > max_states:
            raise too_many_nodes(max_states)
        if total > _MANY_STATES:
            require_memory(_BYTES_PER_STATE * states.table.shape[1] + _BYTES_PER_NODE * total)
            progress.tick()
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


def _reduced(levels: list[Level], first: int) -> NetworkDiagram:
    """From the bottom up, skip the states whose element decides nothing, and merge those that lead to the same nodes.

    The given levels ask about elements, have the top one first, and lead to the two ends or to 2 plus a state of
    the next level.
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
            reduced.append(Level(element, *np.divmod(pairs, count)))
            count += pairs.size
    numbered = [level._replace(variable=len(reduced) - 1 - height) for height, level in enumerate(reduced)]
    return NetworkDiagram(diagram_of_levels(numbered, int(node_of[first])), [level.variable for level in reduced[::-1]])
