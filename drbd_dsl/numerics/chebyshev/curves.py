"""Tabulated functions of one variable, and the laws of lifetimes as such."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from drbd_dsl.numerics.arithmetic import Array, each
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.pieces import Axis, Located, Piece, refined
from drbd_dsl.numerics.chebyshev.resolution import Resolution, as_array, doubles, sums_before
from drbd_dsl.numerics.double_double import rough

_BLOCK = 8192
"""Numbers to sum at once. The dozen arrays that a double-double operation makes then stay in the processor's cache."""
_GUARD_BITS = 14
"""Clenshaw's recurrence can magnify a rounding by about the square of the degree."""
_MOST_INTEGER_BITS = 900
"""Whole numbers are quicker than MPFR's. Past this size, the doubles in which a sum starts could overflow."""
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
        self._bits = axis.resolution.ar.bits + _GUARD_BITS
        self._in_integers = axis.resolution.is_wide and self._bits < _MOST_INTEGER_BITS
        if self._in_integers:
            sizes = abs(self._by_order).max(axis=0)
            self._units = np.where(sizes > 0, sizes, axis.resolution.ar.full(1, 1)) / 2**self._bits
            self._by_order = self._by_order / self._units
        self._doubles = np.ascontiguousarray(doubles(self._by_order))
        self._by_order = each(int, self._by_order) if self._in_integers else self._by_order

    @staticmethod
    def through(axis: Axis, values: Array) -> "Curves":
        """From their values by piece, function and point."""
        return Curves(axis, values @ axis.resolution.basis.analysis, axis.resolution.allowed(values))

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
            term = coefficients.take(piece, axis=1)
            term -= c
            term += twice * b
            b, c = term, b
        if self._in_integers:
            b, c, twice = each(int, b), each(int, c), each(int, x * (2 << self._bits))
            for order in range(leading - 1, 0, -1):
                b, c = (twice * b >> self._bits) + (self._by_order[order][:, piece] - c), b
            return as_array(((twice * b >> self._bits + 1) + (self._by_order[0][:, piece] - c)) * self._units[:, piece])
        b, c, twice = ar.full(1, 0) + b, ar.full(1, 0) + c, x + x
        for order in range(leading - 1, 0, -1):
            b, c = twice * b + (self._by_order[order][:, piece] - c), b
        return as_array(x * b + (self._by_order[0][:, piece] - c))


class LawTable:
    """The laws of several lifetimes, up to the end of an axis.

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
        totals = resolution.basis.integral(masses)
        self._before, self._after = sums_before(totals), sums_before(totals[::-1])[::-1]

    @property
    def total(self) -> Array:
        """For each lifetime, the sum of all its chances, which should be 1."""
        return as_array(self.dead_at_start + self._after[0] + self.alive_at_end)

    def require_whole(self, tables: int) -> None:
        """Raises `Unresolved` unless each law, which is made from this many tables, has a total weight of 1."""
        resolution = self.axis.resolution
        slack = _SLACK * tables * (resolution.tolerance + resolution.floor * len(self.axis.pieces))
        if not (abs(rough(self.total - 1)) <= slack).all():
            raise Unresolved("the chances don't add up to 1; a law may have a jump, or a peak that can't be found")

    def density(self, where: Located) -> Array:
        """A row for each lifetime, as in the methods below."""
        return self.curves.at(where) * where.pace

    def failed(self, where: Located) -> Array:
        """P(life ≤ x)."""
        inside = self._inside(self._to_the_left, 1, where)
        return as_array(inside + (self._before[where.piece] + self.dead_at_start).swapaxes(0, 1))

    def mass_beyond(self, where: Located) -> Array:
        """P(x < life ≤ the end of the axis)."""
        return as_array(self._inside(self._to_the_right, -1, where) + self._after[where.piece + 1].swapaxes(0, 1))

    def working(self, where: Located) -> Array:
        """P(life > x)."""
        return self.mass_beyond(where) + self.alive_at_end[:, None]

    @cached_property
    def _to_the_left(self) -> Curves:
        return self._integrals(1, self._before[:-1] + self.dead_at_start)

    @cached_property
    def _to_the_right(self) -> Curves:
        return self._integrals(-1, self._after[1:] + self.alive_at_end)

    def _integrals(self, direction: int, outside: Array) -> Curves:
        """The mass within a piece on one side of x, to which the mass `outside` the piece will be added.

        For pieces of this `direction` that is the side of z = 0, and the mass is held divided by z.
        """
        resolution, coefficients = self.axis.resolution, self.curves.coefficients
        found = resolution.basis.integral_to_end(coefficients)
        if (chosen := self.axis.directions == direction).any():
            found[chosen, :, :-1], found[chosen, :, -1] = coefficients[chosen] @ resolution.basis.mean_from_start, 0
        return Curves(self.axis, found, abs(rough(outside)) * resolution.tolerance + resolution.floor)

    def _inside(self, integrals: Curves, direction: int, where: Located) -> Array:
        found, is_mean = abs(integrals.at(where)), self.axis.directions[where.piece] == direction
        return np.where(is_mean, found * where.z, found) if is_mean.any() else found


def tabulate(
    resolution: Resolution,
    pieces: Sequence[Piece],
    function: Callable[[Axis, Array, Array], Array],
    allowed: Callable[[list[Piece], Array], Array],
) -> tuple[Axis, Array]:
    """Split the pieces until one function is resolved on all.

    Args:
        resolution: That of the table.
        pieces: A first guess at its pieces.
        function: Gets an axis, and the distances and slopes of its `nodes`. It gives a value for each.
        allowed: The error that each piece may have, given its row of values.

    Returns:
        The axis, and the values by piece, function and point.
    """

    def sample(some: list[Piece]) -> Array:
        axis = Axis(resolution, some)
        return function(axis, *axis.nodes()).reshape((len(some), -1))

    pieces, values = refined(pieces, sample, lambda some, rows: resolution.error(rows) > allowed(some, rows))
    return Axis(resolution, pieces), values[:, None]


def tabulate_law(
    resolution: Resolution, pieces: Sequence[Piece], density: Callable[[Axis, Array], Array], dead: Array, alive: Array
) -> LawTable:
    """The table of one lifetime. `density` gets an axis and rows of distances, and the rest is as for `LawTable`."""

    def masses(axis: Axis, distances: Array, slopes: Array) -> Array:
        return as_array(density(axis, distances).reshape(slopes.shape) * slopes)

    axis, found = tabulate(resolution, pieces, masses, lambda _, rows: resolution.allowed_in_masses(rows))
    return LawTable(axis, found, dead, alive)
