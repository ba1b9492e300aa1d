"""How many further spares a position asks for by the time t, if it is handed one at the time x.

With g and G the density and the distribution function of the spare's life, S = 1 − G, and β = 1 − α for its dormancy α:

    P(none) = S(t − β·x),    P(more than none) = G(t − β·x),
    h_(q+1)(x) = G(α·x)·h_q(x) + ∫ₓᵗ g(z − β·x)·h_q(z) dz,

where h_q is the chance of exactly q, or else of more than q. This is the recursion of `requests` run backwards, so the
tables are over the time that remains, t − x, and serve only this t.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.like_parts.pools import Spare
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.requests import MAX_KINKS
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.quadrature.adaptive import Unresolved
from drbd_dsl.numerics.tables.convolution import Ages, applied, march, moments
from drbd_dsl.numerics.tables.curves import Curves
from drbd_dsl.numerics.tables.pieces import Axis, Grading
from drbd_dsl.numerics.tables.resolution import TableArithmetic, transferred


class FurtherRequests(NamedTuple):
    curves: Curves
    kinks: Sequence[mpq]
    """The values of x at which they have one."""

    def at(self, ar: TableArithmetic, remaining: Array) -> tuple[Array, Array]:
        """For a like spare and for the odd one. Each has rows for exactly q and for more than q, by turns."""
        own = self.curves.axis.resolution.ar
        with own.active():
            found = self.curves.at(self.curves.axis.locate(transferred(remaining, own)))
        rows = transferred(found, ar)
        return rows[: len(rows) // 2], rows[len(rows) // 2 :]


class _Step(NamedTuple):
    """One step of the recursion at the points of a piece."""

    first: Array
    """The rows for q = 0."""
    died_waiting: Array
    kernel: Array


class BackwardRecursion:
    """For q below `count`. The spare that is handed out at x is `like` or `odd`, and all later ones are `like`."""

    def __init__(self, tabulator: Tabulator, like: Spare, odd: Spare, count: int, time: mpq) -> None:
        self._tabulator, self._resolution, self._ar = tabulator, tabulator.resolution, tabulator.ar
        self._like, self._odd, self._count, self._time = like, odd, count, time
        self._laws = {spare: tabulator.law(spare.module, tabulator.demand.latest) for spare in {like, odd}}

    def solve(self, grading: Grading) -> FurtherRequests:
        kinks, resolution = self._kinks(), self._resolution
        pieces = grading.pieces_between([mpq(0), *(self._time - kink for kink in reversed(kinks)), self._time])
        axis, values = march(resolution, pieces, self._extend, "tabulating the further use of spares")
        return FurtherRequests(Curves(axis, values @ resolution.basis.analysis, resolution.allowed(values)), kinks)

    def _kinks(self) -> list[mpq]:
        def earlier(spare: Spare, later: set[mpq]) -> set[mpq]:
            ages, dormancy = [mpq(age) for age in self._tabulator.laws.traits(spare.module).kinks], spare.dormancy
            found = {(z - age) / (1 - dormancy) for z in later for age in ages if dormancy * z <= age < z}
            return later | found | {age / dormancy for age in ages if age < dormancy * self._time}

        found = {self._time}
        for spare in [*[self._like] * self._count, self._odd]:
            if len(found := earlier(spare, found)) > MAX_KINKS:
                raise Unresolved(f"the kinks of the laws combine in over {MAX_KINKS} ways, a fixed limit")
        return sorted(found - {self._time, mpq(0)})

    def _extend(self, axis: Axis, earlier: Array | None) -> Array | None:
        """The values on the last piece of the axis, or None if that is too coarse for any of them."""
        resolution, piece, last = self._resolution, axis.pieces[-1], Axis(self._resolution, axis.pieces[-1:])
        distances = last.nodes()[0]
        switch = self._ar.array([self._time - piece.anchor]) - distances[0] * piece.direction
        remaining, like = last.positions(distances)[0], list[Array]()
        rows = []
        for spare in (self._like, self._odd):
            step = self._step(spare, axis, switch, remaining)
            if not resolution.is_fine(step.first):
                return None
            served = self._ar.full((2 * self._count, switch.size), 0)
            if earlier is not None:
                served = applied(step.kernel[:-1], earlier[:, : 2 * self._count])
            own = [step.first]
            like = like or own
            for q in range(self._count - 1):
                here = applied(step.kernel[-1:], (like[q] @ resolution.basis.analysis)[None])
                own.append(like[q] * step.died_waiting + here + served[2 * q : 2 * q + 2])
            rows += own
            if not resolution.is_fine(np.concatenate(own)):
                return None
        return np.concatenate(rows)

    def _step(self, spare: Spare, axis: Axis, switch: Array, remaining: Array) -> _Step:
        law, waited = self._laws[spare], switch * self._ar.array([spare.dormancy])
        at_end = TableLookup(law, self._ar, waited + remaining)
        ages = Ages(waited + remaining, mpq(1), remaining, waited)
        kernel = moments(axis, law.axis, law.density, ages, of_density=False)
        return _Step(np.concatenate([at_end.working, at_end.failed]), TableLookup(law, self._ar, waited).failed, kernel)
