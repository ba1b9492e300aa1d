"""Block diagrams drawn as graphs: building one from a user's links and nodes, and checking its terminals."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

from drbd_dsl.algebra.terms import NEVER, Block, Network, Topology, as_block
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import KindError, ModelError, warn

_Node = TypeVar("_Node", bound=Hashable)
Link: TypeAlias = tuple[Hashable, Hashable] | tuple[Hashable, Hashable, Block]


@runtime_checkable
class _NetworkXGraph(Protocol):
    """What we read of a NetworkX graph, so that the package itself is never imported."""

    def is_directed(self) -> bool: ...
    def edges(self, *, data: bool) -> Iterable[tuple[Hashable, Hashable, Mapping[str, object]]]: ...
    def nodes(self, *, data: bool) -> Iterable[tuple[Hashable, Mapping[str, object]]]: ...


class _Graph(Protocol):
    """As much of a NetworkX graph as a type checker needs to tell it from a list of links."""

    def is_directed(self) -> bool: ...


def network(
    links: Iterable[Link] | _Graph,
    *,
    terminals: Iterable[Hashable],
    nodes: Mapping[_Node, Block] | None = None,
    directed: bool = False,
) -> Block:
    """A block that works while its terminals are joined by working links through working nodes.

    The blocks of the links and nodes are any terms, and may share parts.

    Args:
        links: Each is `(u, v, block)`, or `(u, v)` if it can't fail. Nodes are any hashable values. A NetworkX graph
            whose edges and nodes carry a `block` attribute may stand for the list; a directed one makes it `directed`.
        terminals: Two or more nodes.
        nodes: The block of each node that can fail. A terminal that has failed is joined to nothing.
        directed: Whether a link leads only from `u` to `v`. Then the first terminal must reach all the others.

    Returns:
        A term whose size is that of the graph.

    Raises:
        ModelError: If a link is malformed, or a terminal or failing node isn't in the graph, or a terminal can't be
            reached even with everything working.

    Example:
        >>> a, b, c, d, e = (Component(name, Bernoulli("0.1")) for name in "abcde")
        >>> bridge = network([("in", 1, a), ("in", 2, b), (1, 2, c), (1, "out", d), (2, "out", e)],
        ...                  terminals=["in", "out"])
        >>> reliability(bridge, 1, digits=5)
        0.97848
    """
    if not isinstance(directed, bool):
        raise KindError(f"directed of network is {directed!r:.60}; give True or False")
    if nodes is not None and not isinstance(nodes, Mapping):
        raise KindError(f'nodes of network is {nodes!r:.60}; give a dictionary of blocks, as in {{"hub": switch}}')
    failing: dict[Hashable, object] = {}
    if isinstance(links, _NetworkXGraph):
        if directed and not links.is_directed():
            raise ModelError("directed=True needs a graph whose edges have directions; give a networkx.DiGraph")
        directed = links.is_directed()
        failing = {node: data["block"] for node, data in links.nodes(data=True) if "block" in data}
        known = [node for node, _ in links.nodes(data=True)]
        checked = [_checked_link((u, v, data.get("block", NEVER))) for u, v, data in links.edges(data=True)]
    elif isinstance(links, Iterable) and not isinstance(links, str | Mapping):
        known, checked = [], [_checked_link(link) for link in links]
    else:
        raise KindError(f"links of network is {links!r:.60}; give a list of (u, v, block), or a NetworkX graph")
    failing.update((nodes or {}).items())
    number = {node: n for n, node in enumerate(dict.fromkeys(end for u, v, _ in checked for end in (u, v)))}
    for node in failing:
        if node not in number and node not in known:
            raise ModelError(f"the node {node!r:.60} is on no link of the network; {_the_nodes(number)}")
    ends = tuple((number[u], number[v]) for u, v, _ in checked)
    topology = Topology(tuple(number), ends, _checked_terminals(terminals, number), directed)
    _require_reachable(topology)
    node_blocks = tuple(as_block(failing.get(node, NEVER), f"the block of the node {node!r:.60}") for node in number)
    if isinstance(links, _NetworkXGraph) and not failing and not any("block" in e[2] for e in links.edges(data=True)):
        warn(
            'no edge or node of the graph has a "block" attribute, so the network can never fail; '
            "give them, as in graph.add_edge(u, v, block=part)"
        )
    return Network(topology, tuple(block for _, _, block in checked), node_blocks)


def _checked_link(link: object) -> tuple[Hashable, Hashable, Block]:
    if not isinstance(link, tuple | list) or len(link) not in (2, 3):
        raise KindError(f"a link of network is {link!r:.60}; give (u, v, block), or (u, v) if it can't fail")
    u, v, block = (*link, NEVER)[:3]
    for end in (u, v):
        if isinstance(end, Block) or not _is_hashable(end):
            raise KindError(
                f"an end of a link is {end!s:.60}; name a node by a number or a string, with the link's block "
                "third, as in (u, v, block), and give the blocks of nodes in nodes="
            )
    return u, v, block if isinstance(block, Block) else as_block(block, f"the block of the link {(u, v)!r:.60}")


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _checked_terminals(terminals: Iterable[Hashable], number: Mapping[Hashable, int]) -> tuple[int, ...]:
    if isinstance(terminals, str) or not isinstance(terminals, Iterable):
        raise KindError(f'terminals of network is {terminals!r:.60}; give a list of nodes, as in ["in", "out"]')
    found: dict[int, None] = {}
    for terminal in terminals:
        if not _is_hashable(terminal) or terminal not in number:
            raise ModelError(f"the terminal {terminal!r:.60} is on no link of the network; {_the_nodes(number)}")
        found[number[terminal]] = None
    if len(found) < 2:
        raise ModelError("a network needs two or more different terminals; list the nodes that must be joined")
    return tuple(found)


def _the_nodes(number: Mapping[Hashable, int], most: int = 12) -> str:
    shown = ", ".join(f"{node!r:.30}" for node in list(number)[:most])
    return f"its nodes are {shown}{', ...' * (len(number) > most)}" if number else "give it some links"


def _require_reachable(topology: Topology) -> None:
    onward: list[list[int]] = [[] for _ in topology.nodes]
    for u, v in topology.links:
        onward[u].append(v)
        if not topology.directed:
            onward[v].append(u)
    source, *others = topology.terminals
    reached = set(postorder([source], onward.__getitem__))
    for terminal in others:
        if terminal not in reached:
            mend = "add a link, or check their directions" if topology.directed else "add a link"
            raise ModelError(
                f"the terminal {topology.nodes[terminal]!r:.60} can never be reached from "
                f"{topology.nodes[source]!r:.60}, even with everything working; {mend}"
            )
