"""A part with any law that is repaired as soon as it fails, by the renewal equation.

Repairs end at the rate μ·U(s), where U is the unavailability, and each starts a new cycle. Let ∗ be convolution, G the
chance that a new part is in its first repair, and let the index 1 mark the first life, which may be a used part's.
That gives an equation for U, and from U the rest:

    U = G₁ + μ·G∗U        availability = R₁ + μ·R∗U        failure frequency = f₁ + μ·f∗U

No term is negative, so a tiny U keeps its digits. U is found panel by panel, by collocation at Chebyshev points. A
panel may span many cycles, so the cost grows with the logarithm of the time and not at all with μ.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Scalar, log_exact, to_exact
from drbd_dsl.numerics.quadrature.adaptive import Unresolved
from drbd_dsl.repair.cycles import Cycle
from drbd_dsl.repair.piecewise import MAX_PANELS, Pieces, PiecewiseSeries, convolve
from drbd_dsl.repair.policy import Policy

_MAX_PIECES = 5_000_000
"""The pieces of convolution that one solution may take: about half a minute in doubles."""
_DRIFT = 1000
"""The errors of all the panels so far may add up to this many tolerances. More means that one stepped over a peak."""
_WORTH_DOUBLING = 300
"""A panel twice as wide is tried if this one has its error this many times over to spare."""
_MOSTLY_UP = 0.75
"""While the unavailability is below this, 1 less it is the availability to nearly all its digits."""


class Renewed(Policy):
    """The solution for one part, from the tables of its `first` cycle and of each later one, up to their horizon."""

    def __init__(self, first: Cycle, cycle: Cycle) -> None:
        self._first, self._cycle = first, cycle
        with cycle.ar.active():
            self._down, self._flat_from = _Marching(first, cycle).solve()

    @property
    def table(self) -> str | None:
        return "the renewal equation"

    def traits(self) -> Traits:
        shortest = min(self._first.shortest, self._cycle.shortest)
        return self._first.traits._replace(log_scale=log_exact(shortest), stiffness=1)

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        cycle, own = self._cycle, self._cycle.ar
        first_life = self._first.law._at(ar, x)
        has_failed = first_life.cdf > 0
        with own.active():
            times = own.convert(x)

        def renewed(table: PiecewiseSeries, chosen: Array, rate: Scalar | int) -> Array:
            """rate·table∗U, a chance that comes from the lives after the first."""
            found = convolve(table, self._down, times[chosen], cycle.resolution) * rate
            return cycle.with_floor(found, has_failed[chosen] & (times[chosen] > 0))

        def tails() -> tuple[Array, Array]:
            with own.active():
                down = ar.convert(cycle.with_floor(self._down.at(times), has_failed))
                down = np.where(times > 0, down, first_life.cdf)
                up, mostly_down = 1 - down, np.flatnonzero(down > _MOSTLY_UP)
                if mostly_down.size:
                    up_again = ar.convert(renewed(cycle.survival, mostly_down, cycle.rate))
                    up[mostly_down] = first_life.sf[mostly_down] + up_again
            return up, down

        def frequency() -> Array:
            with own.active():
                failing_again = renewed(cycle.density, np.arange(times.size), 1) * cycle.rate
                return np.asarray(first_life.pdf + ar.convert(failing_again))

        return Reading(tails, frequency)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        return list(to_exact(self._down.edges))

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return self._flat_from


class _Solution(NamedTuple):
    down: PiecewiseSeries
    flat_from: mpq | None
    """The time from which it was found to be constant."""


class _Marching:
    """Extends U a panel at a time. A panel that isn't resolved is halved, and one with digits to spare is doubled."""

    def __init__(self, first: Cycle, cycle: Cycle) -> None:
        self._first, self._cycle, self._kernel, self._resolution = first, cycle, cycle.in_repair, cycle.resolution
        self._rule, self._pieces = cycle.resolution.rule, 0
        self._horizon = cycle.ar.number(cycle.horizon)
        self._edges = first.in_repair.edges
        """U has all that G₁ has, so it keeps these edges."""
        self._memory, self._first_over = _longest(cycle), _longest(first)

    def solve(self) -> _Solution:
        ar, resolution = self._cycle.ar, self._resolution
        down = PiecewiseSeries(ar.full(1, 0), ar.full((0, resolution.degree + 1), 0))
        width = self._edges[1]
        while (start := down.edges[-1]) < self._horizon:
            if self._is_flat(down):
                constant = down.coefficients[-1] * (np.arange(resolution.degree + 1) == 0)
                return _Solution(_extended(down, self._horizon, constant), to_exact(down.edges[-1:])[0])
            end = min(start + width, self._horizon, self._next_edge(start))
            if end == start or down.edges.size > MAX_PANELS or self._pieces > _MAX_PIECES:
                raise Unresolved("the renewal equation doesn't settle")
            values = self._collocate(down, end)
            longer = _extended(down, end, self._rule.coefficients(values))
            weight, blur = (end - start) * self._cycle.rate, resolution.blur(end, end - start)
            if resolution.resolves(values, weight, blur) and self._adds_up(longer, values[-1]):
                has_room = self._rule.tail(values) * _WORTH_DOUBLING <= resolution.tolerance * values.min()
                is_early = end <= self._edges[-1] or down.edges.size % 4 == 0
                down, width = longer, max(width, (end - start) * (2 if has_room or is_early else 1))
            else:
                width = (end - start) / 2
        return _Solution(down, None)

    def _next_edge(self, start: Scalar) -> Scalar:
        later = self._edges[self._edges > start]
        edge: Scalar = later[0] if later.size else self._horizon
        return edge

    def _collocate(self, down: PiecewiseSeries, end: Scalar) -> Array:
        """U at the points of a new panel up to `end`: the solution of (1 − μ·G∗) U = G₁ + μ·G∗(U so far)."""
        rate, start, count = self._cycle.rate, down.edges[-1], self._resolution.degree + 1
        times = start + (end - start) * self._rule.points
        times[-1] = end
        trial = _extended(down, end, np.zeros(count, times.dtype))
        pieces = Pieces.of(self._kernel, trial, times, self._resolution)
        self._pieces += pieces.rows.size
        is_new = pieces.panels == down.coefficients.shape[0]
        old = pieces.take(~is_new)
        known = self._first.in_repair.from_one_panel(times)
        np.add.at(known, old.rows, (old.weights * trial.on(old.panels, old.offsets)).sum(axis=1) * rate)
        identity = np.eye(count, dtype=times.dtype)
        matrix = identity - pieces.take(is_new).moments(trial, count) @ self._rule.coefficients(identity).T * rate
        return _solve(matrix, known)

    def _adds_up(self, down: PiecewiseSeries, last: Scalar) -> bool:
        """Whether, at the end of the last panel, a part that has failed is either down or up again: F₁ = U + μ·R∗U."""
        cycle, resolution, end = self._cycle, self._resolution, down.edges[-1:]
        failed = self._first.law._at(cycle.ar, to_exact(end)).cdf[0]
        up_again = convolve(cycle.survival, down, end, resolution)[0] * cycle.rate
        allowed = (resolution.tolerance + self._first.rounding) * failed + resolution.floor
        return bool(abs(last + up_again - failed) <= _DRIFT * allowed)

    def _is_flat(self, down: PiecewiseSeries) -> bool:
        """Once the first cycle is over, U is a weighted mean of its own past, as far back as a cycle can last. So if it
        has been constant for that long, it stays so."""
        since = down.edges[-1] - self._memory
        if since < self._first_over:
            return False
        recent = down.coefficients[down.edges[1:] > since]
        spread = np.ptp(recent[:, 0]) + abs(recent[:, 1:]).sum(axis=1).max()
        return bool(spread <= 2 * self._resolution.tolerance * recent[-1, 0])


def _longest(cycle: Cycle) -> Scalar:
    """A length that a cycle hardly ever passes, or infinity if there is none within the horizon.

    The cycles that pass it are a negligible share of all cycles, and also of all the time that cycles take.
    """
    tolerance, edges = cycle.resolution.tolerance, cycle.in_repair.edges
    going_on = cycle.law._at(cycle.ar, to_exact(edges)).sf + abs(cycle.in_repair.at(edges))
    time_left = np.cumsum((going_on * np.diff(edges, append=edges[-1]))[::-1])[::-1]
    are_past = (going_on <= tolerance) & (time_left <= tolerance * time_left[0])
    length: Scalar = edges[are_past][0] if are_past.any() else cycle.ar.number(math.inf)
    return length


def _extended(table: PiecewiseSeries, end: Scalar, coefficients: Array) -> PiecewiseSeries:
    return PiecewiseSeries(np.append(table.edges, end), np.concatenate([table.coefficients, coefficients[None]]))


def _solve(matrix: Array, known: Array) -> Array:
    """LAPACK has only doubles, so its solution is corrected from the residual in the matrix's own floats."""
    try:
        inverse = np.linalg.inv(matrix.astype(float)).astype(matrix.dtype)
    except np.linalg.LinAlgError:
        raise Unresolved("the renewal equation is singular") from None
    solution: Array = inverse @ known
    for _ in range(2):
        solution = solution + inverse @ (known - matrix @ solution)
    return solution
