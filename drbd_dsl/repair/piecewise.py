"""Functions of time as piecewise polynomials in hardware floats, and their convolutions.

A function is held to a relative tolerance, except on *rough* panels: those so narrow, or where it is so small, that
the integral of the error is below a floor. That is how a power of t is followed to 0, and a tail to its end.
"""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.numerics.arithmetic import Array, Floats, Scalar, exact_array, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import Rule, rule

MAX_PANELS = 4000
"""A smooth law needs about 100. Far more means that rounding noise is being chased."""
_PIECES_AT_ONCE = 20_000
"""Each piece of a convolution holds a few arrays of Gauss points, so this keeps within some tens of megabytes."""
_BLURRED_PLACES = 8
"""A time is off by a few units in its last place, and the error estimate adds up three coefficients."""
_INSIDE = mpq(1, 2**90)
"""A law is read this share of a panel's width inside its ends, which may be jumps or poles."""


class SeriesResolution(NamedTuple):
    """How finely to tabulate."""

    ar: Floats
    degree: int
    tolerance: float
    """Relative to the least value on a panel."""
    floor: float
    """The chance that a rough panel may lose or misplace."""

    @property
    def rule(self) -> Rule:
        return rule(self.ar, self.degree)

    def resolves(self, values: Array, weight: Array | Scalar, blur: Array | Scalar | float = 0.0) -> Array:
        """Whether each row of values is fit to keep.

        `weight` turns an error on its panel into a chance. `blur` is from the method of that name, if the values were
        taken at rounded times: no halving can remove the error that this makes.
        """
        error, least = self.rule.tail(values), values.min(axis=-1)
        allowed = self.tolerance * abs(least) + (values.max(axis=-1) - least) * blur
        return np.asarray((error <= allowed) | (error * weight <= self.floor))

    def blur(self, ends: Array | Scalar, widths: Array | Scalar) -> Array:
        """The share of each panel's width by which rounding may move a time in it."""
        return np.asarray(ends / widths * self.ar.epsilon * _BLURRED_PLACES)


class PiecewiseSeries(NamedTuple):
    """On each panel a sum of Chebyshev polynomials T_k(1 − 2z), with z from 0 to 1. Past the last edge it is 0."""

    edges: Array
    coefficients: Array
    """A row for each panel."""

    def at(self, times: Array) -> Array:
        panels = self.panels_of(times)
        inside = times <= self.edges[-1]
        return np.asarray(self.on(panels, np.where(inside, times - self.edges[panels], 0)[:, None])[:, 0] * inside)

    def from_one_panel(self, times: Array) -> Array:
        """As `at`, for rising times on the panel of the first. So the last isn't read from the next panel's start."""
        if times[0] >= self.edges[-1]:
            return np.zeros_like(times)
        panel = self.panels_of(times[:1])
        return np.asarray(self.on(panel, (times - self.edges[panel])[None])[0])

    def panels_of(self, times: Array) -> Array:
        return np.asarray(np.clip(np.searchsorted(self.edges, times, side="right") - 1, 0, self.edges.size - 2))

    def on(self, panels: Array, offsets: Array) -> Array:
        """Its values at a row of offsets from the start of each of these panels."""
        twice = 2 * self.arguments(panels, offsets)
        first, *others = self.coefficients[panels].T[:, :, None]
        b, c = np.zeros_like(twice), np.zeros_like(twice)
        for coefficient in reversed(others):  # Clenshaw's recurrence, in place since the time goes here
            np.subtract(coefficient, c, out=c)
            c += twice * b
            b, c = c, b
        return np.asarray(twice / 2 * b + (first - c))

    def arguments(self, panels: Array, offsets: Array) -> Array:
        """1 − 2z. Rounding may put an offset outside a panel that is narrower than the spacing of floats near t."""
        widths = self.edges[panels + 1] - self.edges[panels]
        return np.asarray(np.clip(1 - offsets * (2 / widths)[:, None], -1.001, 1.001))

    def sizes(self) -> Array:
        """A bound on the integral of its absolute value over each panel."""
        return np.asarray(abs(self.coefficients).sum(axis=1) * np.diff(self.edges))

    def without_tail(self, negligible: Scalar) -> "PiecewiseSeries":
        """Without the last panels, as far as their integral is negligible."""
        kept = max(1, int((np.cumsum(self.sizes()[::-1]) > negligible).sum()))
        return PiecewiseSeries(self.edges[: kept + 1], self.coefficients[:kept])


class Panels(NamedTuple):
    """Stretches of time, with exact ends, and with those rounded to the floats that a table has as edges."""

    starts: Array
    ends: Array
    resolution: SeriesResolution

    @property
    def widths(self) -> Array:
        ar = self.resolution.ar
        return np.asarray(ar.convert(self.ends) - ar.convert(self.starts))

    @property
    def blur(self) -> Array:
        return self.resolution.blur(self.resolution.ar.convert(self.ends), self.widths)

    def times(self) -> Array:
        """A row of Chebyshev points for each panel."""
        starts = self.resolution.ar.convert(self.starts)
        return np.asarray(starts[:, None] + self.widths[:, None] * self.resolution.rule.points)

    def exact_times(self) -> Array:
        """The same as fractions, strictly inside, so that none falls on the wrong side of a kink."""
        shares = np.concatenate([[_INSIDE], to_exact(self.resolution.rule.points[1:-1]), [1 - _INSIDE]])
        return np.asarray(self.starts[:, None] + (self.ends - self.starts)[:, None] * shares)


class SeriesSamples(NamedTuple):
    values: Array
    """A row for each panel."""
    are_good: Array


def tabulate(
    sample: Callable[[Panels], SeriesSamples], edges: Iterable[mpq], resolution: SeriesResolution
) -> PiecewiseSeries:
    """Halve the panels between these edges until `sample` finds them all good."""
    ar = resolution.ar
    distinct = sorted({ar.number(edge): edge for edge in edges}.values())
    starts, ends = (exact_array(column) for column in zip(*pairwise(distinct)))
    kept_starts: list[Array] = []
    kept_values: list[Array] = []
    while starts.size:
        panels = Panels(starts, ends, resolution)
        if not panels.widths.all() or starts.size + sum(map(len, kept_starts)) > MAX_PANELS:
            raise Unresolved("a table doesn't settle")
        values, good = sample(panels)
        kept_starts.append(ar.convert(starts[good]))
        kept_values.append(values[good])
        starts, ends = starts[~good], ends[~good]
        middles = to_exact(ar.convert((starts + ends) / 2))
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    all_starts = np.concatenate(kept_starts)
    order = np.argsort(all_starts)
    coefficients = resolution.rule.coefficients(np.concatenate(kept_values)[order])
    return PiecewiseSeries(np.append(all_starts[order], ar.array(distinct[-1:])), coefficients)


def doublings(first: mpq, end: mpq) -> list[mpq]:
    """0, `end`, and the powers of 2 from about `first` up to it: first edges that step over no scale."""
    low, high = (time.numerator.bit_length() - time.denominator.bit_length() for time in (first, end))
    return [mpq(0), *(edge for power in range(low, high + 1) if (edge := mpq(2) ** power) < end), end]


def convolve(kernel: PiecewiseSeries, other: PiecewiseSeries, times: Array, resolution: SeriesResolution) -> Array:
    """∫ kernel(x)·other(t − x) dx from 0 to each time t. Of the two, `kernel` may be the one with a pole."""
    sums, flat = np.zeros(times.size, times.dtype), times.ravel()
    step = 1 + _PIECES_AT_ONCE // (kernel.edges.size + other.edges.size)
    for first in range(0, flat.size, step):
        pieces = Pieces.of(kernel, other, flat[first : first + step], resolution)
        np.add.at(sums, first + pieces.rows, (pieces.weights * other.on(pieces.panels, pieces.offsets)).sum(axis=1))
    return sums.reshape(times.shape)


class Pieces(NamedTuple):
    """Convolution integrals, cut wherever either factor has an edge, with a row of Gauss points for each piece."""

    rows: Array
    """The position of its integral among the times."""
    weights: Array
    """The weights of the points, times the kernel."""
    panels: Array
    """The other factor's panel."""
    offsets: Array
    """The points' offsets in that panel."""

    @staticmethod
    def of(kernel: PiecewiseSeries, other: PiecewiseSeries, times: Array, resolution: SeriesResolution) -> "Pieces":
        t = times[:, None]
        cuts = np.concatenate([np.broadcast_to(kernel.edges, (t.size, kernel.edges.size)), t - other.edges], axis=1)
        cuts = np.clip(cuts, np.maximum(t - other.edges[-1], 0), np.minimum(t, kernel.edges[-1]))
        cuts.sort(axis=1)
        rows, columns = np.nonzero(np.diff(cuts, axis=1))
        low, high = cuts[rows, columns], cuts[rows, columns + 1]
        points, weights = _gauss(resolution.ar, 3 * resolution.degree // 4)
        widths, own = high - low, kernel.panels_of(low)
        steps = widths[:, None] * points
        values = kernel.on(own, (low - kernel.edges[own])[:, None] + steps)
        latest = times[rows] - low
        panels = other.panels_of(latest - widths / 2)
        offsets = (latest - other.edges[panels])[:, None] - steps
        return Pieces(rows, values * widths[:, None] * weights, panels, offsets)

    def take(self, chosen: Array) -> "Pieces":
        return Pieces(*(column[chosen] for column in self))

    def moments(self, other: PiecewiseSeries, count: int) -> Array:
        """For each of `count` times, the integral of the kernel against each Chebyshev polynomial of the panels."""
        basis = np.polynomial.chebyshev.chebvander(
            other.arguments(self.panels, self.offsets), other.coefficients.shape[1] - 1
        )
        sums = np.zeros((count, basis.shape[-1]), self.weights.dtype)
        np.add.at(sums, self.rows, np.einsum("pq,pqk->pk", self.weights, basis))
        return sums


@cache
def _gauss(ar: Floats, count: int) -> tuple[Array, Array]:
    """Gauss–Legendre points and weights on [0, 1]. NumPy's are doubles, so Newton's method takes them further."""
    x = np.polynomial.legendre.leggauss(count)[0].astype(ar.dtype)
    for _ in range(3):
        before, last = np.polynomial.legendre.legvander(x, count).T[-2:]
        slope = count * (before - x * last) / ((1 - x) * (1 + x))
        x = x - last / slope
    weights = 1 / ((1 - x) * (1 + x) * slope**2)
    return (1 + x) / 2, weights / weights.sum()
