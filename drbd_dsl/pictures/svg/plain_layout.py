"""Placing a small graph without Graphviz, so that a bridge or a ring is still drawn as one.

The boxes are put where their distances best match those along the wires (stress majorisation), and the wires are
straight. Nothing steers a wire round a box, so a graph for which that would be needed is declined.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from drbd_dsl.pictures.svg.graph_layout import Arrow, Columns, Connection, Extent, Placement, Route, Spot

_Array: TypeAlias = npt.NDArray[np.float64]

_MAX_BOXES = 120
"""The work grows with the cube of their number, and larger graphs seldom come out clear."""
_ROUNDS = 200
"""After which the boxes of such a graph move by less than a pixel."""
# In pixels:
_CLEARANCE, _ARROW_LENGTH, _MAX_SIDE = 18, 7, 2500
_ENLARGEMENTS = (1, 1.3, 1.7, 2.2)
"""Tried in turn, since moving the boxes apart may clear a wire. Any more, and the picture is mostly empty."""
_SAMPLES = 200
"""Points along a wire that are tested for lying under a box. They are closer together than any box is wide."""


@lru_cache(maxsize=16)  # a picture is drawn once for each depth that is tried
def place_plainly(
    boxes: tuple[Extent, ...], wires: tuple[Connection, ...], columns: Columns | None
) -> Placement | None:
    """The layout, or None if it would mislead or be huge. Of `columns` it takes only which way is left to right."""
    if len(boxes) > _MAX_BOXES or any(wire.tail == wire.head for wire in wires):
        return None
    points = _with_least_stress(_distances(len(boxes), wires))
    if columns:
        x, y = points[columns.last] - points[columns.first]
        points = points @ np.array([[x, -y], [y, x]])
    points[:, 1] *= math.copysign(1, points[-1, 1] - points[0, 1])  # what was written last goes below
    sizes = np.array(boxes, dtype=float)
    tightest = _spread(points, sizes + _CLEARANCE)
    for enlargement in _ENLARGEMENTS:
        centres = enlargement * tightest
        centres -= (centres - sizes / 2).min(axis=0)
        width, height = map(math.ceil, (centres + sizes / 2).max(axis=0))
        if max(width, height) < _MAX_SIDE and not any(_is_hidden(wire, centres, sizes) for wire in wires):
            routes = [_route(wire, centres, sizes) for wire in wires]
            return Placement([Spot(*centre) for centre in centres], routes, Extent(width, height))
    return None


def _distances(count: int, wires: Sequence[Connection]) -> _Array:
    """The fewest wires between each two boxes, by Floyd and Warshall. Pieces that aren't joined lie a step further."""
    steps = np.where(np.eye(count), 0, np.inf)
    for wire in wires:
        steps[wire.tail, wire.head] = steps[wire.head, wire.tail] = 1
    for via in range(count):
        steps = np.minimum(steps, steps[:, [via]] + steps[[via], :])
    return np.where(np.isfinite(steps), steps, steps[np.isfinite(steps)].max() + 1)


def _with_least_stress(distances: _Array) -> _Array:
    """Points x that make Σ (|xᵢ − xⱼ| − dᵢⱼ)² / dᵢⱼ² locally least, from classical scaling as a start."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    spreads, axes = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    points: _Array = axes[:, -2:] * np.sqrt(np.abs(spreads[-2:]))
    points += np.random.default_rng(0).normal(scale=0.01, size=points.shape)  # parallel links start at one point
    weights = 1 / (distances + np.eye(count)) ** 2
    solver = np.linalg.pinv(_laplacian(weights), rcond=1e-10)
    for _ in range(_ROUNDS):
        apart = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count)
        points = solver @ _laplacian(weights * distances / apart) @ points
    return points


def _laplacian(weights: _Array) -> _Array:
    return np.asarray(np.diag(weights.sum(axis=1)) - weights)


def _spread(points: _Array, rooms: _Array) -> _Array:
    """The points stretched to the shape of the usual box, and enlarged until no two boxes' rooms overlap."""
    points = points * rooms.mean(axis=0)
    first, second = np.triu_indices(len(points), 1)
    gaps, needed = np.abs(points[first] - points[second]), (rooms[first] + rooms[second]) / 2
    return np.asarray(points / (gaps / needed).max(axis=1).min())


def _is_hidden(wire: Connection, centres: _Array, sizes: _Array) -> bool:
    """Whether a wire passes under a box that it doesn't join."""
    along = np.linspace(centres[wire.tail], centres[wire.head], _SAMPLES)
    is_crossed = (np.abs(along[:, None] - centres) < sizes / 2 + 2).all(axis=2).any(axis=0)
    return bool(np.delete(is_crossed, [wire.tail, wire.head]).any())


def _route(wire: Connection, centres: _Array, sizes: _Array) -> Route:
    """From centre to centre, or with an arrow, to the edge of the box that it points at."""
    source, target = (wire.head, wire.tail) if wire.arrow is Arrow.AT_TAIL else (wire.tail, wire.head)
    start, end, tip = centres[source], centres[target], None
    if wire.arrow is not Arrow.NONE:
        back = (start - end) / np.linalg.norm(start - end)
        edge = end + back / (np.abs(back) / (sizes[target] / 2)).max()
        end, tip = edge + _ARROW_LENGTH * back, Spot(*edge)
    return Route([Spot(*start), Spot(*start), Spot(*end), Spot(*end)], tip)
