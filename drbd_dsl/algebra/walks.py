"""Walks over directed graphs that may have cycles. None of them recurses."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

_N = TypeVar("_N")


def postorder(roots: Iterable[_N], edges: Callable[[_N], Iterable[_N]], seen: set[_N] | None = None) -> list[_N]:
    """All that the roots reach, each after what it leads to, but for edges that close a cycle. Adds to `seen`."""
    seen = set() if seen is None else seen
    order: list[_N] = []
    path: list[_N] = []
    stack = [iter(roots)]
    while stack:
        for node in stack[-1]:
            if node not in seen:
                seen.add(node)
                if onward := edges(node):
                    path.append(node)
                    stack.append(iter(onward))
                    break
                order.append(node)
        else:
            stack.pop()
            if path:
                order.append(path.pop())
    return order


def spelled_out(pieces: Sequence[str | _N], expand: Callable[[_N], Sequence[str | _N]]) -> str:
    """The text of pieces that are text or nodes. `expand` gives those of a node, and is asked from left to right."""
    text: list[str] = []
    stack = list(reversed(pieces))
    while stack:
        if isinstance(piece := stack.pop(), str):
            text.append(piece)
        else:
            stack += reversed(expand(piece))
    return "".join(text)


def users_of(nodes: Iterable[_N], edges: Callable[[_N], Iterable[_N]]) -> dict[_N, list[_N]]:
    """The edges reversed. They must stay among `nodes`."""
    users: dict[_N, list[_N]] = {node: [] for node in nodes}
    for node in users:
        for other in edges(node):
            users[other].append(node)
    return users


def strong_components(order: list[_N], edges: Callable[[_N], Iterable[_N]]) -> list[list[_N]]:
    """Kosaraju's algorithm on a `postorder`: the sets of nodes that reach each other, each after those it leads to."""
    users, seen = users_of(order, edges), set[_N]()
    return [postorder([node], users.__getitem__, seen) for node in reversed(order) if node not in seen][::-1]


class Survey(NamedTuple, Generic[_N]):
    """What one depth-first walk finds out about a graph."""

    order: list[_N]
    """As from `postorder`."""
    modules: set[_N]
    """The nodes that are the only way in to all that they reach, and lead nowhere above themselves."""
    uses: dict[_N, int]
    """How many edges lead to each node."""


def survey(root: _N, edges: Callable[[_N], Sequence[_N]]) -> Survey[_N]:
    """Find the modules in linear time, by the test of Dutuit and Rauzy (1996).

    A node is a module if the walk meets all that is below it only between entering that node and leaving it.
    """
    first_met, last_met, uses = {root: 0}, {root: 0}, {root: 0}
    left: dict[_N, int] = {}
    order: list[_N] = []
    stack, step = [(root, iter(edges(root)))], 0
    while stack:
        for node in stack[-1][1]:
            last_met[node] = step = step + 1
            if node in first_met:
                uses[node] += 1
                continue
            first_met[node], uses[node] = step, 1
            if onward := edges(node):
                stack.append((node, iter(onward)))
                break
            order.append(node)
        else:
            order.append(stack.pop()[0])
            left[order[-1]] = step
    # From the leaves up, widen each node's span to cover all below it. An edge that closes a cycle finds `latest` 0.
    found, latest = set(order), dict.fromkeys(order, 0)
    for node in order:
        last_below = 0
        if below := edges(node):
            first_below, last_below = min(map(first_met.__getitem__, below)), max(map(latest.__getitem__, below))
            if first_below < first_met[node] or last_below > left[node]:
                found.remove(node)
            first_met[node] = min(first_met[node], first_below)
        latest[node] = max(last_met[node], last_below)
    return Survey(order, found, uses)
