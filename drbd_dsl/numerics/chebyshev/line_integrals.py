"""Adaptive integrals along lines, of functions that are themselves made from running integrals along the same lines.

Such an integrand may subtract one running integral from another, and so magnify their errors. `difference` can blur
each subtraction by a small share of its terms. By how much that moves the result tells, to first order, what an error
of one tolerance in every term would do to it.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.lines import first_pieces, integrals, points_on, running_integrals
from drbd_dsl.numerics.chebyshev.pieces import Grading, Piece, refined
from drbd_dsl.numerics.chebyshev.resolution import Resolution, as_array, greatest, least
from drbd_dsl.numerics.double_double import rough

_BLUR = 2.0**-20
"""Small enough for a product of a thousand blurred factors to move in proportion, and large enough for doubles."""


class LinePoints(NamedTuple):
    """Flat arrays, with an entry for each point."""

    line: Array
    position: Array
    remaining: Array
    slope: Array
    """|d position / dz|."""


class Sample(NamedTuple):
    """Arrays by function and point."""

    rates: Sequence[Array]
    """The functions whose running integrals are wanted."""
    values: Sequence[Array]
    """Whatever else the integrand is made from."""


Integrand: TypeAlias = Callable[[Sample, float], Array]
"""Gives an array by function and point, from a sample with the rates' running integrals in their place, and a blur."""


class Totals(NamedTuple):
    """Arrays by function and line."""

    values: Array
    exposure: Array
    """If every term of a difference is off by some share of itself, a value is off by up to that share of this."""


def difference(larger: Array, smaller: Array, blur: float) -> Array:
    return as_array(larger - smaller + larger * blur if blur else larger - smaller)


def between(works_before: Array, works_after: Array, failed_before: Array, failed_after: Array, blur: float) -> Array:
    """The chance of a failure between two times, from whichever pair of tails is the smaller."""
    is_late = rough(works_before) < rough(failed_after)
    return difference(
        np.where(is_late, works_before, failed_after), np.where(is_late, works_after, failed_before), blur
    )


def edges_within(ends: Array, cuts: Sequence[Array]) -> Array:
    """The edges of lines from 0 to `ends`, which are above 0. A cut has a place for each line, or one for all."""
    zero = ends * 0
    edges = np.stack([zero, *(least(greatest(cut + zero, zero), ends) for cut in cuts), ends])
    edges = edges[np.argsort(rough(edges), axis=0, kind="stable"), np.arange(ends.size)]
    is_apart = (rough(edges[1:] - edges[:-1]) > 0).any(axis=1)
    return as_array(edges[np.concatenate([[True], is_apart])])


class LineIntegrals:
    """`totals` integrates along each line from its first edge to its last. Use it while the arithmetic is active.

    Args:
        resolution: The tolerance and floor of each total, and of each running integral where it is least.
        edges: Where the lines are cut, by edge and line.
        sample: Reads the functions at some points.
    """

    def __init__(self, resolution: Resolution, edges: Array, sample: Callable[[LinePoints], Sample]) -> None:
        self._resolution, self._edges, self._read = resolution, edges, sample
        self._rate_rows: list[int] = []
        self._value_rows: list[int] = []
        self._totals = self._exposure = np.zeros(0)

    def totals(self, grading: Grading, integrand: Integrand, *, subtracts: bool = True) -> Totals:
        """Raises `Unresolved` if they don't settle."""
        pieces = first_pieces(self._edges, grading)
        refined(pieces, self._sample, lambda some, samples: self._too_coarse(some, samples, integrand, subtracts))
        return Totals(self._totals, self._exposure)

    def _sample(self, pieces: list[Piece]) -> Array:
        """By piece, function, line and point: the rates times the slope, the values, and the slope."""
        position, remaining, slope = points_on(self._resolution, pieces, self._edges)
        line = np.broadcast_to(np.arange(slope.shape[1])[:, None], slope.shape)
        points = LinePoints(line.ravel(), position.ravel(), remaining.ravel(), slope.ravel())
        rates, values = self._read(points)
        self._rate_rows, self._value_rows = [len(rows) for rows in rates], [len(rows) for rows in values]
        rows = np.concatenate([*(rate * points.slope for rate in rates), *values, points.slope[None]])
        return rows.reshape((-1, *slope.shape)).swapaxes(0, 1)

    def _too_coarse(self, pieces: list[Piece], samples: Array, integrand: Integrand, subtracts: bool) -> Array:
        """The pieces to split. The integrand costs most, so it waits until the running integrals are fine."""
        resolution, count = self._resolution, sum(self._rate_rows)
        running = rates = samples[:, :count]
        if count:
            running = running_integrals(resolution, pieces, rates, to_end=False)
            if (is_coarse := (resolution.error(rates) > resolution.allowed(running)).any(axis=(1, 2))).any():
                return np.asarray(is_coarse)
        masses = self._masses(integrand, running, samples[:, count:], 0)
        self._totals = integrals(resolution, masses)
        if not self._exposure.size:  # only its size matters, which the first mesh shows well enough
            self._exposure = rough(self._totals) * 0
            if subtracts:
                moved = self._masses(integrand, rough(running), rough(samples[:, count:]), _BLUR) - rough(masses)
                self._exposure = (abs(moved) @ rough(resolution.basis.weights)).sum(axis=0)[..., 0] / _BLUR
        allowed = (abs(rough(self._totals)) + self._exposure) * resolution.tolerance + resolution.floor
        return np.asarray((resolution.error(masses) > allowed).any(axis=(1, 2)))

    def _masses(self, integrand: Integrand, running: Array, values: Array, blur: float) -> Array:
        """The integrand times the slope, by piece, function, line and point."""
        slope = values[:, -1]
        sample = Sample(_split(running, self._rate_rows), _split(values[:, :-1], self._value_rows))
        return as_array((integrand(sample, blur).reshape((-1, *slope.shape)) * slope).swapaxes(0, 1))


def _split(values: Array, counts: Sequence[int]) -> list[Array]:
    """Arrays by function and point, with so many functions each."""
    bounds = pairwise([0, *accumulate(counts)])
    return [values[:, first:last].swapaxes(0, 1).reshape((last - first, -1)) for first, last in bounds]
