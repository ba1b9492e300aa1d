"""A part with any law that is repaired as soon as it fails, by the renewal equation.

Repairs end at the rate μ·U(s), where U is the unavailability, and each starts a new cycle. Let ∗ be convolution, G the
chance that a new part is in its first repair, and let the index 1 mark the first life, which may be a used part's.
That gives an equation for U, and from U the rest:

    U = G₁ + μ·G∗U        availability = R₁ + μ·R∗U        failure frequency = f₁ + μ·f∗U

No term is negative, so a tiny U keeps its digits. U is found piece by piece, by collocation at Chebyshev points. A
piece may span many cycles, so the cost grows only with the logarithms of the time and of μ.
"""

from collections.abc import Iterable

import numpy as np
from gmpy2 import mpq

from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import chebyshev
from drbd_dsl.numerics.chebyshev.convolution import applied, convolve, march, moments, whole_ages
from drbd_dsl.numerics.chebyshev.curves import Curves
from drbd_dsl.numerics.chebyshev.pieces import Axis, Piece, following
from drbd_dsl.repair.cycles import Cycle
from drbd_dsl.repair.policy import Policy

_MAX_WORK = 1_000_000
"""The pairs of pieces that one solution may convolve: about half a minute in doubles."""
_MAX_KINKS = 40
"""Sums of the laws' kinks to cut U at. Each further life makes them smoother, so halving soon finds the rest."""
_DRIFT = 1000
"""The errors of all the pieces so far may add up to this many tolerances. More means that one stepped over a peak."""
_GROWTH = 8
"""After the first cycle a piece ends at most this many times later than it starts. Rounding adds up over the cycles in
a piece, so U must be seen to be flat before they are too many."""
MOSTLY_UP = 0.75
"""While the unavailability is below this, 1 less it is the availability to nearly all its digits."""


class Renewed(Policy):
    """The solution for one part, from the tables of its `first` cycle and of each later one, up to their horizon."""

    def __init__(self, first: Cycle, cycle: Cycle) -> None:
        self._first, self._cycle = first, cycle
        with cycle.ar.active():
            marching = Marching(first, cycle, first.in_repair)
            self._down, self._flat_from = marching.solve(), marching.flat_from

    @property
    def table(self) -> str | None:
        return "the renewal equation"

    def traits(self) -> Traits:
        return self._first.traits._replace(log_scale=min(self._first.log_scale, self._cycle.log_scale), stiffness=1)

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        cycle, own, table = self._cycle, self._cycle.ar, self._down
        first_life = self._first.law._at(ar, x)
        has_failed = first_life.cdf > 0
        with own.active():
            times = own.convert(x)
        may_be_repaired = has_failed & (times > 0)

        def tails() -> tuple[Array, Array]:
            with own.active():
                down = np.where(times > 0, ar.convert(cycle.read(table, x, has_failed)), first_life.cdf)
                up, chosen = 1 - down, np.flatnonzero(down > MOSTLY_UP)
                if chosen.size:
                    up_again = cycle.with_floor(_up_again(cycle, table, times[chosen]), may_be_repaired[chosen])
                    up[chosen] = first_life.sf[chosen] + ar.convert(up_again)
            return up, down

        def frequency() -> Array:
            with own.active():
                found = convolve(cycle.life.curves, table.axis, table.at, times, times * 0, of_density=True)
                return np.asarray(first_life.pdf + ar.convert(cycle.with_floor(found, may_be_repaired) * cycle.rate))

        return Reading(tails, frequency)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        return [piece.ends[0] for piece in self._down.axis.pieces]

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return self._flat_from


def _up_again(cycle: Cycle, down: Curves, times: Array) -> Array:
    """μ·R∗U, the chance of being up in a life after the first."""
    life = cycle.life
    return np.asarray(convolve(down, life.axis, life.working, times, times * 0, of_density=False) * cycle.rate)


class Marching:
    """Solves U = `forcing` + (the law of a cycle)∗U a piece at a time, until the horizon or until U is flat.

    The forcing ends with the `first` cycle.
    """

    def __init__(self, first: Cycle, cycle: Cycle, forcing: Curves) -> None:
        self._first, self._cycle, self._forcing = first, cycle, forcing
        self._resolution, self._work = cycle.resolution, 0
        self._first_over, (self._memory, self._mean) = _lengths(first)[0], _lengths(cycle)
        self._kernel = _without_tail(cycle)
        self.flat_from: mpq | None = None
        """The time from which U was found to be constant."""

    def solve(self) -> Curves:
        pieces = self._first.first_pieces(min(self._first.log_scale, self._cycle.log_scale), self._kinks())
        pieces = following(pieces, self._forcing.axis.pieces)
        reach = max(self._memory, self._kernel.pieces[-1].ends[1], *(lag for lag, _ in self._cycle.lags))
        return Curves.through(*march(self._resolution, pieces, self._extend, "solving the renewal equation", reach))

    def _kinks(self) -> list[mpq]:
        """Those of the first life, and the first few sums with those of later lives."""
        found = {mpq(0), *self._first.kinks}
        for _ in range(self._resolution.basis.size // 3):
            more = found | {
                time + age for time in found for age in self._cycle.kinks if time + age < self._cycle.horizon
            }
            found = more if len(more) <= _MAX_KINKS else found
        return sorted(found)[1:]

    def _extend(self, axis: Axis, earlier: Array | None) -> Array | None:
        """U on the last piece of the axis, or None if that is too coarse."""
        piece, resolution = axis.pieces[-1], self._resolution
        start, end = piece.ends
        if earlier is not None and (self.flat_from or self._is_flat(axis, earlier)):
            self.flat_from = self.flat_from or start
            return np.full((1, resolution.basis.size), earlier[-1, 0, 0])
        if piece.near and end > _GROWTH * max(start, self._mean):
            return None
        self._work += len(axis.pieces) * len(self._kernel.pieces)
        if self._work > _MAX_WORK:
            raise Unresolved("the renewal equation doesn't settle")
        values = self._collocate(axis, earlier)[None]
        allowed = self._cycle.allowed([piece], values)
        if resolution.error(values) > allowed:
            return None
        coefficients = (values @ resolution.basis.analysis)[None]
        so_far = coefficients if earlier is None else np.concatenate([earlier, coefficients])
        return values if self._adds_up(axis, so_far, allowed) else None

    def _collocate(self, axis: Axis, earlier: Array | None) -> Array:
        """U at the points of the last piece: the solution of (1 − μ·G∗) U = G₁ + μ·G∗(U so far)."""
        cycle, forcing, basis, piece = self._cycle, self._forcing, self._resolution.basis, axis.pieces[-1]
        last = Axis(self._resolution, [piece])
        anchors, excess = np.repeat(last.anchors, basis.size), last.nodes()[0][0] * piece.direction
        weights = moments(axis, self._kernel, cycle.ending.at, whole_ages(anchors, excess), of_density=False)
        times = to_exact(excess) + exact_array([piece.anchor])
        for lag, chance in cycle.lags:
            if (points := np.flatnonzero(times > lag)).size:
                past = axis.locate(times[points] - exact_array([lag]))
                polynomials = np.stack(chebyshev(past.z * 2 - 1, basis.size), axis=1)
                weights[past.piece, points] += polynomials * (chance / cycle.rate)
        # Beyond the longest cycle μ·G has the weight 1. Any error in that would make U drift from cycle to cycle.
        is_late = piece.ends[0] >= self._memory
        weights = weights / weights[..., :1].sum(axis=0) if is_late else weights * cycle.rate
        known = forcing.at(forcing.axis.locate(times))[0]
        matrix = np.eye(basis.size, dtype=known.dtype) - weights[-1] @ basis.analysis.T
        if earlier is not None:
            known = known + applied(weights[:-1], earlier)[0]
            if piece.far - piece.near > self._mean:  # the past may be beyond the reach of every point, so join on to it
                row = 0 if piece.direction > 0 else -1
                matrix[row] = basis.analysis @ (-piece.direction) ** np.arange(basis.size)
                known[row] = _at_right_end(axis.pieces[-2], earlier[-1, 0])
        return _solve(matrix, known)

    def _adds_up(self, axis: Axis, coefficients: Array, own_error: Array) -> bool:
        """Whether the `_balance` holds at the end of the axis. It doesn't once a piece has stepped over a peak."""
        resolution, end = self._resolution, exact_array(axis.pieces[-1].ends[1:])
        found, wanted = self._balance(Curves(axis, coefficients, np.ones(coefficients.shape[:2])), end)
        allowed = (resolution.tolerance + self._first.rounding) * wanted + resolution.floor + own_error
        return bool(abs(found - wanted)[0] <= _DRIFT * allowed[0])

    def _balance(self, down: Curves, end: Array) -> tuple[Array, Array]:
        """A part that has failed is either down or up again: U + μ·R∗U = F₁."""
        ar, now = self._cycle.ar, _at_right_end(down.axis.pieces[-1], down.coefficients[-1, 0])
        return now + _up_again(self._cycle, down, ar.convert(end)), self._first.law._at(ar, end).cdf

    def _is_flat(self, axis: Axis, earlier: Array) -> bool:
        """Once the first cycle is over, U is a weighted mean of its own past, as far back as a cycle can last. So if it
        has been constant for that long, it stays so."""
        if (start := axis.pieces[-1].ends[0]) < self._first_over + self._memory:
            return False
        recent = earlier[[piece.ends[1] > start - self._memory for piece in axis.pieces[:-1]], 0]
        spread = np.ptp(recent[:, 0]) + abs(recent[:, 1:]).sum(axis=1).max()
        return bool(spread <= 2 * self._resolution.tolerance * recent[-1, 0])


def _at_right_end(piece: Piece, coefficients: Array) -> Array:
    return np.asarray(coefficients @ piece.direction ** np.arange(coefficients.size))


def _without_tail(cycle: Cycle) -> Axis:
    """The pieces of G, but for the last ones, on which G and the integral of μ·G are below the floor."""
    table, axis = cycle.ending, cycle.ending.axis
    sizes = abs(table.coefficients).sum(axis=(1, 2)) * np.maximum((axis.far - axis.near) * cycle.rate, 1)
    kept = (np.cumsum(sizes[::-1]) > cycle.resolution.floor).sum()
    return Axis(cycle.resolution, axis.pieces[: max(1, kept)])


def _lengths(cycle: Cycle) -> tuple[mpq, mpq]:
    """A length that a cycle hardly ever passes, or else the horizon; and about its mean length up to the horizon.

    The cycles that pass the first are a negligible share of all cycles, and also of all the time that cycles take.
    """
    table, tolerance = cycle.in_repair, cycle.resolution.tolerance
    starts = exact_array(piece.ends[0] for piece in table.axis.pieces)
    going_on = cycle.in_first_life(starts) + abs(table.at(table.axis.locate(starts))[0])
    time_left = np.cumsum((going_on * (table.axis.far - table.axis.near))[::-1])[::-1]
    are_past = (going_on <= tolerance) & (time_left <= tolerance * time_left[0])
    return min(starts[are_past], default=cycle.horizon), to_exact(time_left[:1])[0]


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
