"""Integrals along many lines at once.

Each line is cut into the same number of *segments*, at `edges` of its own: an array with a row for each edge and a
column for each line. The lines share their pieces, which are laid out on a scale on which segment n runs from n to
n + 1. Values on them are arrays by piece, function, line and point.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.numerics.arithmetic import Array, log_of
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading, Piece, linear
from drbd_dsl.numerics.chebyshev.resolution import Resolution, as_array, sums_before
from drbd_dsl.numerics.double_double import rough


class LinePoints(NamedTuple):
    """Arrays by piece, line and point."""

    position: Array
    remaining: Array
    """The distance to the end of the line, to its own digits."""
    slope: Array
    """|d position / dz|."""


def segment_of(piece: Piece) -> int:
    return int(piece.anchor) - (piece.direction < 0)


def first_pieces(edges: Array, grading: Grading) -> list[Piece]:
    """Pieces for each segment, graded for the line on which it is longest."""
    pieces: list[Piece] = []
    right_scale = math.inf if grading.log_right_scale is None else grading.log_right_scale
    for segment, log_width in enumerate(log_of(abs(rough(edges[1:] - edges[:-1])).max(axis=1)).tolist()):
        if log_width == -math.inf:  # its edges are closer than the arithmetic can tell
            pieces.append(linear(mpq(segment), 1, mpq(1)))
            continue
        own = Grading(grading.log_scale - log_width, grading.smooth or len(edges) > 2, right_scale - log_width)
        pieces += own.pieces(mpq(segment), mpq(segment + 1))
    return pieces


def points_on(resolution: Resolution, pieces: Sequence[Piece], edges: Array) -> LinePoints:
    axis = Axis(resolution, pieces)
    distances, slopes = axis.nodes()
    segments, anchors = np.array([segment_of(piece) for piece in pieces]), np.array([int(p.anchor) for p in pieces])
    widths, starts = (edges[segments + 1] - edges[segments])[:, :, None], edges[anchors][:, :, None]
    offsets = widths * (distances * axis.directions[:, None])[:, None]
    return LinePoints(starts + offsets, (edges[-1][:, None] - starts) - offsets, widths * slopes[:, None])


def running_integrals(resolution: Resolution, pieces: Sequence[Piece], values: Array, *, to_end: bool) -> Array:
    """At each point, the integral from the start of its line, or `to_end`. The values already hold the slope."""
    basis, inside = resolution.basis, resolution.ar.full(values.shape, 0)
    is_with_z = np.array([(piece.direction > 0) == to_end for piece in pieces])
    for chosen, matrix in ((is_with_z, basis.running_to_end), (~is_with_z, basis.running_from_start)):
        if chosen.any():
            inside[chosen] = values[chosen] @ matrix
    totals = values @ basis.weights
    outside = sums_before(totals[::-1])[-2::-1] if to_end else sums_before(totals)[:-1]
    return inside + outside


def integrals(resolution: Resolution, values: Array) -> Array:
    """The whole integral, by function and line."""
    return as_array(resolution.basis.integral(values).sum(axis=0))
