"""Tabulated functions of one variable, and the laws of lifetimes as such."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.pieces import Axis, Located, Piece, refined
from drbd_dsl.numerics.chebyshev.resolution import Resolution, as_array, doubles, sums_before
from drbd_dsl.numerics.double_double import rough

_BLOCK = 8192
"""Numbers to sum at once. The dozen arrays that a double-double operation makes then stay in the processor's cache."""
_SLACK = 8
"""How many tolerances a total that must be 1 may be off for each table that went into it."""


class Curves:
    """Several functions on one axis.

    Args:
        axis: Their pieces.
        coefficients: By piece, function and order.
        allowed: By piece and function, the error that a value may have.
    """

    def __init__(self, axis: Axis, coefficients: Array, allowed: Array) -> None:
        self.axis, self.coefficients = axis, coefficients
        self._leading = axis.resolution.leading_terms(abs(rough(coefficients)), allowed).max(axis=1)
        self._by_order = coefficients.swapaxes(0, 2)
        self._doubles = np.ascontiguousarray(doubles(self._by_order))

    def at(self, where: Located) -> Array:
        """A row of values for each function."""
        count = self.coefficients.shape[1]
        values, step = self.axis.resolution.ar.full((count, where.piece.size), 0), max(64, _BLOCK // count)
        order = np.argsort(self._leading[where.piece], kind="stable")
        for first in range(0, order.size, step):
            index = order[first : first + step]
            values[:, index] = self._summed(where.piece[index], where.z[index] * 2 - 1)
        return values

    def _summed(self, piece: Array, x: Array) -> Array:
        """Clenshaw's recurrence, which starts with the small terms, and so can start in doubles."""
        ar, leading = self.axis.resolution.ar, max(1, self._leading[piece].max())
        twice = 2 * doubles(x)
        b = c = np.zeros((self._doubles.shape[1], piece.size))
        for coefficients in self._doubles[: leading - 1 : -1]:
            b, c = twice * b + (coefficients.take(piece, axis=1) - c), b
        b, c, twice = ar.full(1, 0) + b, ar.full(1, 0) + c, x + x
        for order in range(leading - 1, 0, -1):
            b, c = twice * b + (self._by_order[order][:, piece] - c), b
        return as_array(x * b + (self._by_order[0][:, piece] - c))


class LawTable:
    """The laws of several lifetimes, up to the end of an axis whose pieces all point right.

    A density is held as the mass for each unit of z, so that a pole becomes a zero and the floor is a probability.
    Each tail is a sum of masses, and so keeps its digits however small it is.

    Args:
        axis: The pieces.
        masses: That mass, by piece, lifetime and point.
        dead_at_start: For each lifetime, the chance that it is 0.
        alive_at_end: For each, the chance that it outlasts the axis.
    """

    def __init__(self, axis: Axis, masses: Array, dead_at_start: Array, alive_at_end: Array) -> None:
        self.axis, self.dead_at_start, self.alive_at_end = axis, dead_at_start, alive_at_end
        self.masses, resolution = masses, axis.resolution
        self._allowed = resolution.allowed_in_masses(masses)
        self.curves = Curves(axis, masses @ resolution.basis.analysis, self._allowed)
        totals = (masses @ resolution.basis.weights)[..., 0]
        self._before, self._after = sums_before(totals), sums_before(totals[::-1])[::-1]

    def require_whole(self, tables: int) -> None:
        """Raises `Unresolved` unless each law, which is made from this many tables, has a total weight of 1."""
        resolution, total = self.axis.resolution, self.dead_at_start + self._after[0] + self.alive_at_end
        slack = _SLACK * tables * (resolution.tolerance + resolution.floor * len(self.axis.pieces))
        if not (abs(rough(total - 1)) <= slack).all():
            raise Unresolved("the chances don't add up to 1; a law may have a jump, or a peak that can't be found")

    def density(self, where: Located) -> Array:
        """A row for each lifetime, as in the methods below."""
        return self.curves.at(where) * where.pace

    def failed(self, where: Located) -> Array:
        """P(life ≤ x)."""
        inside = abs(self._mean_from_start.at(where)) * where.z
        return as_array(inside + (self._before[where.piece] + self.dead_at_start).swapaxes(0, 1))

    def mass_beyond(self, where: Located) -> Array:
        """P(x < life ≤ the end of the axis)."""
        return as_array(abs(self._to_end.at(where)) + self._after[where.piece + 1].swapaxes(0, 1))

    def working(self, where: Located) -> Array:
        """P(life > x)."""
        return self.mass_beyond(where) + self.alive_at_end[:, None]

    @cached_property
    def _mean_from_start(self) -> Curves:
        resolution = self.axis.resolution
        so_far = rough(self._before[:-1] + self.dead_at_start)
        allowed = abs(so_far) * resolution.tolerance + resolution.floor
        return Curves(self.axis, self.curves.coefficients @ resolution.basis.mean_from_start, allowed)

    @cached_property
    def _to_end(self) -> Curves:
        resolution = self.axis.resolution
        allowed = abs(rough(self._after[1:] + self.alive_at_end)) * resolution.tolerance + resolution.floor
        return Curves(self.axis, self.curves.coefficients @ resolution.basis.to_end, allowed)


def tabulate(
    resolution: Resolution, pieces: Sequence[Piece], density: Callable[[Axis, Array], Array]
) -> tuple[Axis, Array]:
    """The axis and masses for a `LawTable` of one lifetime. `density` gets an axis, and rows of distances on it."""

    def sample(some: list[Piece]) -> Array:
        axis = Axis(resolution, some)
        distances, slopes = axis.nodes()
        return (density(axis, distances) * slopes)[:, None]

    def judge(_: list[Piece], masses: Array) -> Array:
        return np.asarray((resolution.error(masses) > resolution.allowed_in_masses(masses))[:, 0])

    pieces, masses = refined(pieces, sample, judge)
    return Axis(resolution, pieces), masses
