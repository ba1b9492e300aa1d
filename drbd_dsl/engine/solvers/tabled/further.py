"""How many further spares a position asks for by the time t, if it is handed one at the time x.

With g and G the density and the distribution function of the spare's life, S = 1 − G, and β = 1 − α for its dormancy α:

    P(none) = S(t − β·x),    P(more than none) = G(t − β·x),
    h_(q+1)(x) = G(α·x)·h_q(x) + ∫ₓᵗ g(z − β·x)·h_q(z) dz,

where h_q is the chance of exactly q, or else of more than q. This is the recursion of `requests` run backwards, so the
tables are over the time that remains, t − x, and serve only this t. The chance of at most q, and the density in t of
that of more than q, obey it too, with one term added: S(t − β·x), and g(t − β·x) times the chance that the q + 1 later
spares are all dead at t.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.like_parts.pools import Spare
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.requests import MAX_KINKS
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.convolution import Ages, applied, march, moments
from drbd_dsl.numerics.chebyshev.curves import Curves, LawTable
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading
from drbd_dsl.numerics.chebyshev.resolution import TableArithmetic, transferred


class Link(NamedTuple):
    """A spare that is handed out at x, with those behind it."""

    spare: Spare
    behind: int | None
    """The position of the link that serves the next request, earlier in the list. None if this is the last."""


def links_of(spares: Sequence[Spare]) -> list[Link]:
    """For spares in their order of use. Link q has q spares behind it."""
    return [Link(spare, q - 1 if q else None) for q, spare in enumerate(reversed(spares))]


class FurtherRequests(NamedTuple):
    curves: Curves
    kinks: Sequence[mpq]
    """The values of x at which they have one."""

    def at(self, ar: TableArithmetic, remaining: Array) -> Array:
        """The rows of each link in turn."""
        own = self.curves.axis.resolution.ar
        with own.active():
            found = self.curves.at(self.curves.axis.locate(transferred(remaining, own)))
        return transferred(found, ar)


class _Step(NamedTuple):
    """One step of the recursion at the points of a piece."""

    first: Array
    """The rows for q = 0."""
    died_waiting: Array
    kernel: Array


class BackwardRecursion:
    """A link with q spares behind it has a row for exactly q further requests, or `at_most` q, and one for more.

    With `densities` it has a third, for the density of the second times t.
    """

    def __init__(
        self, tabulator: Tabulator, links: Sequence[Link], time: mpq, *, at_most: bool = False, densities: bool = False
    ) -> None:
        self._tabulator, self._resolution, self._ar = tabulator, tabulator.resolution, tabulator.ar
        self._links, self._time, self._end = links, time, self._ar.array([time])
        self._at_most, self._width = at_most, 2 + densities
        self._laws: dict[Spare, LawTable] = {}
        self._at_the_end: list[Array] = []
        for spare, behind in links:
            law = TableLookup(
                tabulator.stored_law(spare.module), self._ar, self._end * self._ar.array([spare.dormancy])
            )
            first = np.concatenate([law.working, law.failed, law.failed * 0][: self._width])
            rows = first if behind is None else self._at_the_end[behind] * law.failed + first * self._added(behind)
            self._at_the_end.append(rows)

    def _added(self, behind: int) -> Array:
        """The factors with which the rows for q = 0 enter those of a link that has another behind it."""
        all_dead = self._at_the_end[behind][1:2]
        return np.concatenate([all_dead * 0 + int(self._at_most), all_dead * 0, all_dead][: self._width])

    def at_the_end(self) -> Array:
        """The rows at x = t, but for the densities. They need no table."""
        return np.concatenate(self._at_the_end)

    def solve(self, grading: Grading) -> FurtherRequests:
        tabulator, kinks, resolution = self._tabulator, self._kinks(), self._resolution
        self._laws = {spare: tabulator.law(spare.module, tabulator.demand.latest) for spare in dict(self._links)}
        pieces = grading.pieces_between([mpq(0), *(self._time - kink for kink in reversed(kinks)), self._time])
        axis, values = march(resolution, pieces, self._extend, "tabulating the further use of spares")
        return FurtherRequests(Curves.through(axis, values), kinks)

    def _kinks(self) -> list[mpq]:
        by_link: list[set[mpq]] = []
        for (module, dormancy), behind in self._links:
            ages = [mpq(age) for age in self._tabulator.laws.traits(module).kinks]
            later = {self._time} if behind is None else by_link[behind]
            found = {(z - age) / (1 - dormancy) for z in later for age in ages if dormancy * z <= age < z}
            by_link.append(later | found | {age / dormancy for age in ages if age < dormancy * self._time})
            if len(by_link[-1]) > MAX_KINKS:
                raise Unresolved(f"the kinks of the laws combine in over {MAX_KINKS} ways, a fixed limit")
        return sorted(set[mpq]().union(*by_link) - {self._time, mpq(0)})

    def _extend(self, axis: Axis, earlier: Array | None) -> Array | None:
        """The values on the last piece of the axis, or None if that is too coarse for any of them."""
        resolution, piece, last = self._resolution, axis.pieces[-1], Axis(self._resolution, axis.pieces[-1:])
        distances = last.nodes()[0]
        switch = self._ar.array([self._time - piece.anchor]) - distances[0] * piece.direction
        step_of = cache(lambda spare: self._step(spare, axis, switch, last.positions(distances)[0]))
        by_link: list[Array] = []
        for spare, behind in self._links:
            rows, died_waiting, kernel = step_of(spare)
            if behind is not None:
                later = (by_link[behind] @ resolution.basis.analysis)[None]
                if earlier is not None:
                    later = np.concatenate([earlier[:, behind * self._width : (behind + 1) * self._width], later])
                rows = by_link[behind] * died_waiting + applied(kernel, later) + rows * self._added(behind)
            if not resolution.is_fine(rows):
                return None
            by_link.append(rows)
        return np.concatenate(by_link)

    def _step(self, spare: Spare, axis: Axis, switch: Array, remaining: Array) -> _Step:
        law, waited = self._laws[spare], switch * self._ar.array([spare.dormancy])
        at_end = TableLookup(law, self._ar, waited + remaining)
        first = [at_end.working, at_end.failed, *([at_end.density * self._end] if self._width > 2 else [])]
        ages = Ages(waited + remaining, mpq(1), remaining, waited)
        kernel = moments(axis, law.axis, law.density, ages, of_density=False)
        return _Step(np.concatenate(first), TableLookup(law, self._ar, waited).failed, kernel)
