"""Tables of functions V(a, u) = diagonal(u) + ∫ integrand(x, u − x) dx, from x = a to u, on the triangle 0 ≤ a ≤ u.

The triangle is cut across u into *strips*, within which no two of the straight lines that carry the kinks meet.
A strip is made of *bands*, each one piece wide in u. Along a, a band is cut at those lines and then into *cells*.
A cell holds a polynomial in two variables: the z of its band, and the z of its place between two lines.
"""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import chebyshev
from drbd_dsl.numerics.chebyshev.lines import first_pieces, points_on, running_integrals, segment_of
from drbd_dsl.numerics.chebyshev.pieces import MAX_PIECES, Axis, Grading, Located, Piece, refined
from drbd_dsl.numerics.chebyshev.resolution import Resolution, as_array, doubles, least, transferred
from drbd_dsl.numerics.double_double import rough

_BLOCK = 4096
"""Points to look up at once, so that their polynomials stay in the processor's cache."""
_CLEARLY = 100
"""A band is split before its cells are all fine enough, if its error across is this many times their errors along."""


class Slant(NamedTuple):
    """The line a = `intercept` + `slope`·u.

    A steep one crosses only a narrow band, and those two terms cancel. So it is reckoned from that band's anchor.
    """

    intercept: mpq
    slope: mpq

    def at(self, u: mpq) -> mpq:
        return self.intercept + self.slope * u


BASE, DIAGONAL = Slant(mpq(0), mpq(0)), Slant(mpq(0), mpq(1))


class Band(NamedTuple):
    piece: Piece
    """Its range of u."""
    slants: Sequence[Slant]
    """From `BASE` up to `DIAGONAL`."""
    cells: Sequence[Piece] = ()
    """Its pieces along a, on the scale of `lines`. A band that has none gets a first guess."""


class SurfaceEquation(NamedTuple):
    """The functions to tabulate. Each callable takes flat arrays."""

    diagonal: Callable[[Array], Array]
    """A row for each function."""
    integrand: Callable[[Array, Array], Array]
    floor: Callable[[Array], Array]
    """For each a, the absolute error that doesn't matter up to it. It never rises with a."""
    grading: Grading
    """Along a."""


class _Solved(NamedTuple):
    band: Band
    values: Array
    """By cell, function, point along u, and point along a."""
    allowed: Array
    """The error that a value may have, by cell and function."""


def tabulate_surface(resolution: Resolution, bands: Sequence[Band], equation: SurfaceEquation) -> "Surface":
    """Split these bands, which run from left to right, and their cells, until all are fine enough."""
    pending, solved = list(bands)[::-1], list[_Solved]()
    while pending:
        found = _BandSolver(resolution, pending.pop(), equation).solve()
        if isinstance(found, Band):
            pending += [found._replace(piece=piece) for piece in found.piece.split()[::-1]]
        else:
            solved.append(found)
        if len(pending) + sum(len(done.band.cells) for done in solved) > MAX_PIECES:
            raise Unresolved(f"a table needs over {MAX_PIECES:,} cells, a fixed limit")
        progress.tick()
    return Surface(resolution, solved)


class _BandSolver:
    def __init__(self, resolution: Resolution, band: Band, equation: SurfaceEquation) -> None:
        self._resolution, self._band, self._equation = resolution, band, equation
        axis, ar = Axis(resolution, [band.piece]), resolution.ar
        at_anchor = ar.array([slant.at(band.piece.anchor) for slant in band.slants])
        slopes = ar.array([slant.slope * band.piece.direction for slant in band.slants])
        self._edges = slopes[:, None] * axis.nodes()[0][0] + at_anchor[:, None]
        self._on_diagonal = equation.diagonal(self._edges[-1])
        self._found: _Solved | None = None

    def solve(self) -> _Solved | Band:
        """The values. Or, if the band is too wide, the band with the cells that it has got so far."""
        cells = self._band.cells or first_pieces(self._edges, self._equation.grading)
        cells, _ = refined(cells, self._sample, self._judge)
        return self._found or self._band._replace(cells=cells)

    def _sample(self, cells: list[Piece]) -> Array:
        points = points_on(self._resolution, cells, self._edges)
        values = self._equation.integrand(points.position.ravel(), points.remaining.ravel())
        return (values.reshape((-1, *points.slope.shape)) * points.slope).swapaxes(0, 1)

    def _judge(self, cells: list[Piece], samples: Array) -> Array:
        """Which cells to split: none, once the band is either solved or seen to be too wide."""
        resolution, floors = self._resolution, self._floors(cells)[:, None, None]
        values = running_integrals(resolution, cells, samples, to_end=True) + self._on_diagonal[:, :, None]
        along, allowed = resolution.error(samples), resolution.allowed(values, floors)
        is_coarse = (along > allowed).any(axis=(1, 2))
        turned = values.swapaxes(2, 3)
        across = resolution.error(turned)
        is_wide = across > resolution.allowed(turned, floors)
        if is_coarse.any():
            is_wide &= across > _CLEARLY * along.max(axis=2).sum(axis=0)[:, None]
        elif not is_wide.any():
            self._found = _Solved(self._band._replace(cells=cells), values, allowed.min(axis=2))
        return np.asarray(is_coarse & ~is_wide.any())

    def _floors(self, cells: list[Piece]) -> Array:
        """For each cell, the floor at the greatest a in it."""
        ar, edges = self._resolution.ar, rough(self._edges)
        segments = np.array([segment_of(cell) for cell in cells])
        shares = rough(ar.array([cell.far if cell.direction > 0 else 1 - cell.near for cell in cells]))
        greatest = (edges[segments] + (edges[segments + 1] - edges[segments]) * shares[:, None]).max(axis=1)
        return self._equation.floor(transferred(greatest, ar))


class Surface:
    """Use it while its arithmetic is active."""

    def __init__(self, resolution: Resolution, solved: Sequence[_Solved]) -> None:
        self.resolution, ar, analysis = resolution, resolution.ar, resolution.basis.analysis
        bands = [done.band for done in solved]
        self._across = Axis(resolution, [band.piece for band in bands])
        # All segments of all bands go on one axis, and the slants in rows of equal length.
        self._stride = max(len(band.slants) for band in bands)
        slants = [[*band.slants, *[DIAGONAL] * (self._stride - len(band.slants))] for band in bands]
        on_bands = [(slant, band.piece) for band, row in zip(bands, slants) for slant in row]
        self._at_anchors = ar.array([slant.at(piece.anchor) for slant, piece in on_bands])
        self._slopes = ar.array([slant.slope * piece.direction for slant, piece in on_bands])
        self._last_segments = np.array([len(band.slants) - 2 for band in bands])
        cells = [c._replace(anchor=c.anchor + n * self._stride) for n, band in enumerate(bands) for c in band.cells]
        self._along = Axis(resolution, cells)
        self._arms = {direction: np.full(len(bands) * self._stride, -1) for direction in (1, -1)}
        """For each segment, the arm that runs in each direction, or −1."""
        for arm, members in enumerate(self._along.arms.values()):
            self._arms[cells[members[0]].direction][segment_of(cells[members[0]])] = arm
        coefficients = np.concatenate([(done.values @ analysis).swapaxes(2, 3) @ analysis for done in solved])
        sizes, orders = abs(rough(coefficients)), np.arange(resolution.basis.size)
        shells = np.stack([sizes[..., np.maximum.outer(orders, orders) == order].sum(axis=-1) for order in orders], -1)
        allowed = np.concatenate([done.allowed for done in solved])
        self._leading = np.maximum(1, resolution.leading_terms(shells, allowed).max(axis=1))
        self._coefficients = coefficients
        """By cell, function, order along a, and order along u."""

    def at(self, a: Array, gap: Array) -> Array:
        """A row for each function, at these a and u = a + gap."""
        u = a + gap
        across = self._across.locate(u)
        along = self._locate(across.piece, a, gap, u)
        values = self.resolution.ar.full((self._coefficients.shape[1], a.size), 0)
        order = np.lexsort((along.piece, self._leading[along.piece]))
        for first in range(0, order.size, _BLOCK):
            index = order[first : first + _BLOCK]
            values[:, index] = self._summed(along.piece[index], along.z[index] * 2 - 1, across.z[index] * 2 - 1)
        return values

    def _locate(self, band: Array, a: Array, gap: Array, u: Array) -> Located:
        """The cells of points whose bands are known."""
        first, segment = band * self._stride, band * self._stride
        if self._stride == 2:
            below, above, width = a, gap, u
        else:
            distance = self._across.distances(band, u)
            for number in range(1, self._stride - 1):
                is_passed = self._slant(first + number, distance) < a
                segment = segment + (is_passed & (number <= self._last_segments[band]))
            low, high, top = (self._slant(n, distance) for n in (segment, segment + 1, first + self._stride - 1))
            below, above, width = a - low, gap - (top - high), high - low
        one = self.resolution.ar.full(1, 1)
        is_right = (above < below) & (self._arms[-1][segment] >= 0)
        share = least(np.where(is_right, above, below) / np.where(width > 0, width, one), one)
        return self._along.on_arms(np.where(is_right, self._arms[-1][segment], self._arms[1][segment]), share)

    def _slant(self, number: Array, distance: Array) -> Array:
        return as_array(self._slopes[number] * distance + self._at_anchors[number])

    def _summed(self, cells: Array, x: Array, y: Array) -> Array:
        """Σ c_kl T_k(x) T_l(y) for points sorted by cell: the low orders in the arithmetic, and the rest in doubles."""
        size, leading = self.resolution.basis.size, self._leading[cells].max()
        in_x, in_y = (np.stack(chebyshev(doubles(values), size)) for values in (x, y))
        low_in_x, low_in_y = (np.stack(chebyshev(values, leading)) for values in (x, y))
        low_orders, high_orders, start = [], [], 0
        for cell, run in groupby(cells.tolist()):
            points = slice(start, start := start + len(list(run)))
            coefficients = self._coefficients[cell]
            low_orders.append(coefficients[:, :leading, :leading] @ low_in_y[:, points])
            rest = doubles(coefficients).copy()
            rest[:, :leading, :leading] = 0
            high_orders.append(np.einsum("fkp,kp->fp", rest @ in_y[:, points], in_x[:, points]))
        low = (np.concatenate(low_orders, axis=2) * low_in_x).sum(axis=1)
        return as_array(low + np.concatenate(high_orders, axis=1))
