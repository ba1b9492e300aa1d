"""Walks over directed graphs that may have cycles. None of them recurses."""

from collections.abc import Callable, Iterable
from typing import TypeVar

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


def modules(order: list[_N], edges: Callable[[_N], Iterable[_N]]) -> set[_N]:
    """The nodes of a one-root `postorder` that are the only way in to all they reach, and lead nowhere above."""
    place = {node: index for index, node in enumerate(order)}
    last_user = {other: index for index, node in enumerate(order) for other in edges(node)}
    entry: dict[_N, int] = {}

    def enter(node: _N) -> Iterable[_N]:
        entry[node] = len(entry)
        return edges(node)

    postorder(order[-1:], enter)
    earliest, latest = dict(entry), dict(place)
    for node in order:
        for other in edges(node):
            earliest[node] = min(earliest[node], earliest[other])
            if place[other] < place[node]:
                latest[node] = max(latest[node], latest[other], last_user[other])
    return {node for node in order if earliest[node] == entry[node] and latest[node] == place[node]}
