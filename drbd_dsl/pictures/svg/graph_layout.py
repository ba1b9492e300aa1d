"""Placing the boxes and wires of a graph with Graphviz, which sees only numbers and never a user's text."""

import threading
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

_POINTS_PER_INCH = 72
"""Graphviz takes sizes in inches and gives places in points, which we use as pixels."""
_MAX_ROUTED = 200
"""Up to this many wires bend round the boxes in their way. That takes a second or two, and twice as many take ten."""
_GRAPHVIZ = threading.Lock()
"""Graphviz keeps its state in globals."""


class Spot(NamedTuple):
    x: float
    y: float


class Extent(NamedTuple):
    width: int
    height: int


class Arrow(Enum):
    """Which end of a wire has an arrowhead. The values are Graphviz's."""

    NONE = "none"
    AT_HEAD = "forward"
    AT_TAIL = "back"


class Connection(NamedTuple):
    """A wire between two boxes, by their numbers. In columns the tail is to the left of the head, or above it."""

    tail: int
    head: int
    arrow: Arrow


class Columns(NamedTuple):
    """A layout from left to right: the boxes at its two ends, and groups of boxes that share a column."""

    first: int
    last: int
    level: tuple[tuple[int, ...], ...]


class Route(NamedTuple):
    """A wire: its start, then three points for each Bézier segment. An arrowhead goes on from the last to its tip."""

    points: list[Spot]
    arrow_tip: Spot | None


class Placement(NamedTuple):
    centres: list[Spot]
    routes: list[Route]
    extent: Extent


@lru_cache(maxsize=16)  # a picture is drawn once for each depth that is tried
def place(boxes: tuple[Extent, ...], wires: tuple[Connection, ...], columns: Columns | None) -> Placement:
    """Lay a graph out in columns with `dot`, or else by the spring model of `neato`. Both are deterministic.

    Raises `ImportError` without pygraphviz.
    """
    import pygraphviz

    with _GRAPHVIZ:
        graph = pygraphviz.AGraph(string=_in_dot_language(boxes, wires, columns))
        graph.layout("dot" if columns else "neato")
        left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))
        centres = [graph.get_node(str(number)).attr["pos"] for number in range(len(boxes))]
        routes = [edge.attr["pos"] for edge in graph.edges()]
        graph.close()

    def spot(written: str) -> Spot:
        x, y = map(float, written.split(",")[-2:])
        return Spot(x - left, top - y)  # Graphviz measures upward

    def route(written: str) -> Route:
        """The tip of an arrow is written first, after "s," if it is at the start and "e," if at the end."""
        tips = [word for word in written.split() if word[0] in "se"]
        points = [spot(word) for word in written.split()[len(tips) :]]
        return Route(points[::-1] if written.startswith("s") else points, spot(tips[0]) if tips else None)

    return Placement([*map(spot, centres)], [*map(route, routes)], Extent(round(right - left), round(top - bottom)))


def _in_dot_language(boxes: tuple[Extent, ...], wires: tuple[Connection, ...], columns: Columns | None) -> str:
    splines = "true" if len(wires) <= _MAX_ROUTED else "line"
    statements = [
        f'rankdir=LR ranksep=0.3 nodesep=0.3 splines={splines} overlap=vpsc sep="+8" esep="+3"',
        'node [shape=box fixedsize=true label=""] edge [arrowsize=0.7 len=0.9]',
    ]
    for number, (width, height) in enumerate(boxes):
        statements.append(f"{number} [width={width / _POINTS_PER_INCH} height={height / _POINTS_PER_INCH}]")
    for tail, head, arrow in wires:
        # An end without an arrow runs on under its box, so that it meets a rounded outline too.
        clips = f"tailclip={arrow is Arrow.AT_TAIL or tail == head} headclip={arrow is Arrow.AT_HEAD or tail == head}"
        statements.append(f"{tail} -> {head} [dir={arrow.value} {clips}]")
    if columns:
        statements.append(f"{{rank=source {columns.first}}} {{rank=sink {columns.last}}}")
        statements += [f"{{rank=same {' '.join(map(str, group))}}}" for group in columns.level]
    return f"digraph {{{' '.join(statements)}}}"
