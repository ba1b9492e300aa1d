"""A network as its graph. Without the layout library, one that is too tangled is drawn as a list of its links."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from drbd_dsl.algebra.terms import Topology
from drbd_dsl.errors import how_to_install
from drbd_dsl.pictures.svg import figures
from drbd_dsl.pictures.svg.figures import Figure
from drbd_dsl.pictures.svg.graph_layout import Arrow, Columns, Connection, Extent, Placement, Route, place
from drbd_dsl.pictures.svg.lettering import FAINT_INK, INK, Font, Line, printable
from drbd_dsl.pictures.svg.plain_layout import place_plainly

_MAX_IN_COLUMNS = 30
"""Up to this many links, columns from one terminal to the other read best. More get too wide, and tangle."""
_MAX_NAMED_TERMINALS = 5
_LONGEST_NAME = 40
_ROWS_PER_WIDTH = 8
"""A column of a list of links is as wide as about this many of its rows are high, or somewhat less."""


def network_figure(topology: Topology, links: Sequence[Figure | None], nodes: Sequence[Figure]) -> tuple[Figure, str]:
    """The figure and its caption, from a solid figure for each node, and for each link that can fail."""
    names = [_name(topology, terminal) for terminal in topology.terminals]
    if len(names) > _MAX_NAMED_TERMINALS:
        names[1:] = [f"{len(names) - 1} other terminals"]
    if topology.directed:
        caption = f"network: {names[0]} must reach {', '.join(names[1:])}"
    else:
        caption = f"network: joins {', '.join(names[:-1])} and {names[-1]}"
    if graph := _as_graph(topology, links, nodes):
        return graph, caption
    advice = f"to see its graph: {how_to_install('pygraphviz', 'layout')}"
    return _as_list(topology, links, nodes), f"{caption}\n{advice}"


def junction(topology: Topology, node: int, block: Figure | None = None) -> Figure:
    """A node: its name in a rounded outline, which is filled for a terminal, and any block with which it fails."""
    is_terminal = node in topology.terminals
    name = Line(_name(topology, node), Font(10, "#fff" if is_terminal else FAINT_INK, is_terminal))
    width = max(20, name.width + 10, block.width + 10 if block else 0)
    height = 20 + (block.height + 5 if block else 0)
    svg = f'<rect width="{width}" height="{height}" rx="10" fill="{INK if is_terminal else "#fff"}"/>'
    svg += name.at(width // 2, 13.5) + (block.at((width - block.width) // 2, 20) if block else "")
    return Figure(svg, width, height, height // 2, height // 2, is_solid=True)


def _name(topology: Topology, node: int) -> str:
    return printable(str(topology.nodes[node]), _LONGEST_NAME)


def _as_list(topology: Topology, links: Sequence[Figure | None], nodes: Sequence[Figure]) -> Figure:
    """Each link between the names of its ends, and then the nodes that can fail."""
    names = [junction(topology, node) for node in range(len(nodes))]
    arrow = [Figure(figures.wire("M0 5H8M1 1l7 4l-7 4"), 8, 10, 5, 5)] if topology.directed else []
    rows = [
        figures.row([names[u], *filter(None, [link]), *arrow, names[v]]) for (u, v), link in zip(topology.links, links)
    ]
    rows += [node for node, name in zip(nodes, names) if node != name]
    per_column = math.ceil(len(rows) / math.ceil(math.sqrt(len(rows) / _ROWS_PER_WIDTH)))
    columns = [figures.column(rows[start : start + per_column]) for start in range(0, len(rows), per_column)]
    spaced = [column._replace(width=column.width + 2 * figures.GAP, entry=0, exit=0) for column in columns]
    return figures.outlined(figures.row(spaced, wired=False))


def _as_graph(topology: Topology, links: Sequence[Figure | None], nodes: Sequence[Figure]) -> Figure | None:
    """A link that can fail is a box of its own, with a wire to each of its ends. None if it can't be laid out."""
    in_columns = len(topology.terminals) == 2 and len(links) <= _MAX_IN_COLUMNS
    progress = _progress(topology) if in_columns else [0.0] * len(nodes)
    boxes, wires, level = list(nodes), list[Connection](), list[tuple[int, ...]]()
    for (u, v), link in zip(topology.links, links):
        stops = (u, len(boxes), v) if link else (u, v)
        if link:
            boxes.append(link)
        if progress[u] == progress[v] and u != v:
            level.append(stops)
        wires += _connections(stops, topology.directed, backward=progress[v] < progress[u])
    columns = Columns(topology.terminals[0], topology.terminals[1], tuple(level)) if in_columns else None
    if not (placement := _placed(tuple(Extent(box.width, box.height) for box in boxes), tuple(wires), columns)):
        return None
    centres, routes, (width, height) = placement
    svg = "".join(map(_wire, routes))
    svg += "".join(box.at(round(x - box.width / 2), round(y - box.height / 2)) for box, (x, y) in zip(boxes, centres))
    if not columns or not all(centres[columns.first].x <= x <= centres[columns.last].x for x, _ in centres):
        return figures.outlined(Figure(svg, width, height, 0, 0))
    start, end = centres[columns.first], centres[columns.last]
    leads = figures.wire(f"M0 {round(start.y)}H{start.x:.0f}M{end.x:.0f} {round(end.y)}H{width}")
    return Figure(leads + svg, width, height, round(start.y), round(end.y))


def _placed(boxes: tuple[Extent, ...], wires: tuple[Connection, ...], columns: Columns | None) -> Placement | None:
    try:
        return place(boxes, wires, columns)
    except ImportError:
        return place_plainly(boxes, wires, columns)


def _connections(stops: Sequence[int], directed: bool, *, backward: bool) -> list[Connection]:
    """The wires of one link, each given from left to right. Only the last has an arrow."""
    wires = []
    for step, (tail, head) in enumerate(pairwise(stops), 2):
        has_arrow = directed and step == len(stops)
        if backward:
            wires.append(Connection(head, tail, Arrow.AT_TAIL if has_arrow else Arrow.NONE))
        else:
            wires.append(Connection(tail, head, Arrow.AT_HEAD if has_arrow else Arrow.NONE))
    return wires


def _progress(topology: Topology) -> list[float]:
    """How far each node lies from the first terminal toward the second: its voltage, with each link a resistor.

    Current never runs in a circle, so links drawn along it all point one way. A balanced bridge carries none, and
    stands upright.
    """
    count, (first, last) = len(topology.nodes), topology.terminals
    conductance = np.eye(count) * 1e-12  # a leak, so that a piece which is joined to no terminal has a voltage too
    for u, v in topology.links:
        for node, other in ((u, v), (v, u)):
            conductance[node, node] += 1
            conductance[node, other] -= 1
    conductance[[first, last]] = np.eye(count)[[first, last]]
    progress = [round(float(voltage), 6) for voltage in np.linalg.solve(conductance, np.eye(count)[last])]
    progress[first], progress[last] = -1, 2  # a dead end has the voltage of its terminal, and must not lie outside it
    return progress


def _wire(route: Route) -> str:
    start, *rest = (f"{x:.1f} {y:.1f}" for x, y in route.points)
    svg = figures.wire(f"M{start}C{' '.join(rest)}")
    if tip := route.arrow_tip:
        base = route.points[-1]
        dx, dy = (tip.y - base.y) * 0.4, (base.x - tip.x) * 0.4  # half the width of the head, across the wire
        corners = f"{tip.x:.1f},{tip.y:.1f} {base.x + dx:.1f},{base.y + dy:.1f} {base.x - dx:.1f},{base.y - dy:.1f}"
        svg += f'<polygon points="{corners}" fill="{INK}"/>'
    return svg
