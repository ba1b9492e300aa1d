"""A series of positions whose spares are alike but for one. Importance asks about these, with a spare that can't fail.

Say the odd spare is the k-th of s, and is handed out at y. The positions are independent before and after, as in
`series`. The system works at the time t if they have used k − 1 spares before y, and ask for at most s − k after it.
So each position needs the joint law of its two counts. With f_a from `requests` and h_q from `further`,

    U(a, q) = ∫₀ʸ f_(a−1)(x)·h_q(x) dx

is the chance that its a-th spare is handed out by y, and is followed by q more. That of exactly a by y, and q after
it, is U(a, q) − U(a + 1, q − 1). One integral over y then gives the answer for every k at once.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.like_parts.pools import Pool, Spare
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Laws
from drbd_dsl.engine.solvers.store import TableKey
from drbd_dsl.engine.solvers.tabled.fates import Result
from drbd_dsl.engine.solvers.tabled.further import BackwardRecursion, Link, links_of
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.on_lines import PoolOnLines
from drbd_dsl.engine.solvers.tabled.requests import requests_of
from drbd_dsl.engine.solvers.tabled.series import CountedSpares, convolved, repeated
from drbd_dsl.engine.solvers.tabled.tabulator import TablesFailed, Tabulator, with_tabulator
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.line_integrals import (
    LineIntegrals,
    LinePoints,
    Sample,
    Totals,
    difference,
    edges_within,
)
from drbd_dsl.numerics.chebyshev.resolution import transferred
from drbd_dsl.numerics.double_double import rough

MOST_SPARES = 60
"""The time grows with the fourth power of their number, and the memory with its square. These take some minutes."""


class _Further(NamedTuple):
    """Chances or rates by q and point, for one count before y."""

    exactly: Array
    more: Array


_Joint: TypeAlias = list[_Further]
"""For each count a before y, with q below s − a."""


def odd_place(spares: Sequence[Spare]) -> int | None:
    """Where the one spare is that differs from all the others, if there is such a one."""
    counts = Counter(spares).most_common()
    return spares.index(counts[1][0]) if len(counts) == 2 and counts[1][1] == 1 else None


class OddSpare(PoolOnLines):
    """For a series in which at most one main may be dead at the start, and no position can have failed by then."""

    method = "counts of the spares used before and after the odd one"

    def __init__(self, pool: Pool, place: int, for_densities: GroupSolver | None) -> None:
        super().__init__(pool)
        self._for_densities = for_densities
        self.place, self.odd, self.like = place, pool.spares[place], pool.spares[not place]

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        if not self._for_densities:
            raise TablesFailed("a pool with over three spares has a density only if they are all alike; use simulate")
        return self._for_densities.densities(laws, times, floor)

    def _on_lines(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Totals:
        mains, count = Counter(self.pool.all_mains), len(self.pool.spares)
        key = TableKey[Totals]((OddSpare, frozenset(mains.items()), self.like, self.odd, count, times[0]))
        store, demand = tabulator.laws.accuracy.store, tabulator.demand
        if tabulator.laws.accuracy.bounding or not (found := store.find(key, demand)):
            found = _OddSwitch(self, tabulator, times[0]).totals()
            if not tabulator.laws.accuracy.bounding:
                store.keep(key, demand, found)
        rows = slice(2 * self.place, 2 * self.place + 2)
        values = transferred(found.values[rows], tabulator.ar)
        return Totals(values, rough(transferred(found.exposure[rows], tabulator.ar)))


class _OddSwitch:
    """The integral over y for one time, with two rows for each k: the system works, and it has failed."""

    def __init__(self, solver: OddSpare, tabulator: Tabulator, time: mpq) -> None:
        self._solver, self._tabulator, self._ar, self._time = solver, tabulator, tabulator.ar, time
        self._count, self._mains = len(solver.pool.spares), Counter(solver.pool.all_mains)
        self._tables, self._end = solver.for_tables(tabulator), self._ar.array([time])
        self._likes = (solver.like,) * (self._count - 1)
        self._requests = requests_of(self._tables, self._mains, self._likes)
        self._at_end = [TableLookup(table, self._ar, self._end) for table in self._requests.values()]

    def totals(self) -> Totals:
        solver, laws = self._solver, self._tabulator.laws
        used = CountedSpares(solver.pool._replace(spares=self._likes)).total(self._tables, self._end).exactly
        not_asked_for = np.stack([row for k in range(self._count) for row in (used[: k + 1].sum(axis=0), used[0] * 0)])
        if not self._time:
            return Totals(not_asked_for, rough(not_asked_for) * 0)
        grading = solver.grading(laws)

        def recursion(other: Tabulator) -> BackwardRecursion:
            like = links_of([solver.like] * self._count)
            return BackwardRecursion(other, [*like, *(Link(solver.odd, behind) for _, behind in like)], self._time)

        self._further = with_tabulator(laws, self._tables.demand, lambda other: recursion(other).solve(grading))
        self._from_start = self._further_at(self._end)
        own = CountedSpares(solver.pool._replace(spares=self._likes)).traits(laws.traits)
        cuts = [self._ar.array([cut]) for cut in {*map(mpq, (*own.kinks, *own.peaks)), *self._further.kinks}]
        lines = LineIntegrals(self._tabulator.resolution, edges_within(self._end, cuts), self._sample)
        values, exposure = lines.totals(grading, self._integrand)
        return Totals(values + not_asked_for + self._at_start(), exposure)

    def _further_at(self, remaining: Array) -> tuple[Array, Array]:
        """The rows of `further` if the spare that is handed out is a like one, and if it is the odd one."""
        rows = self._further.at(self._ar, remaining)
        return rows[: 2 * self._count], rows[2 * self._count :]

    def _sample(self, points: LinePoints) -> Sample:
        """For each main, the rates of U(a, q) for each a from 1 on, and then its values at y = 0."""
        like, odd = self._further_at(points.remaining)
        rates, values, zero = [], [odd], points.position * 0
        for table, at_end in zip(self._requests.values(), self._at_end):
            now = TableLookup(table, self._ar, points.position)
            rates += [now.density[a - 1] * like[: 2 * (self._count - a)] for a in range(1, self._count)]
            values += [now.density, now.failed, *(rows + zero for rows in self._at_zero(at_end))]
        return Sample(rates, values)

    def _at_zero(self, at_end: TableLookup) -> list[Array]:
        """U(a, q) at y = 0, for each a. As in `further`, the rows for exactly q and for more alternate."""
        counts = np.stack([at_end.exactly, at_end.failed], axis=1).reshape((-1, 1))
        like = self._from_start[0]
        return [counts, *(at_end.dead_at_start[a - 1] * like[: 2 * (self._count - a)] for a in range(1, self._count))]

    def _integrand(self, sample: Sample, blur: float) -> Array:
        (odd, *values), count = sample.values, self._count
        joints, rates = [], []
        for n in range(len(self._mains)):
            density, passed, counts, *at_zero = values[n * (count + 2) : (n + 1) * (count + 2)]
            at_least = [counts, *map(add, at_zero, sample.rates[n * (count - 1) :])]
            joints.append(_joint(at_least, passed, blur))
            rates.append(density)
        return self._by_place(joints, rates, odd)

    def _at_start(self) -> Array:
        """The odd spare goes at time 0, to the one position whose main may be dead by then."""
        if not any(rough(at_end.dead_at_start).any() for at_end in self._at_end):
            return self._ar.full((2 * self._count, 1), 0)
        joints = [_joint(self._at_zero(at_end), at_end.dead_at_start, 0) for at_end in self._at_end]
        return self._by_place(joints, [at_end.dead_at_start for at_end in self._at_end], self._from_start[1])

    def _by_place(self, joints: Sequence[_Joint], rates: Sequence[Array], odd: Array) -> Array:
        """From each main's joint law, and the rates at which it asks for each spare."""
        everyone: _Joint | None = None
        taken: _Joint | None = None
        """With one of the positions so far taking the odd spare."""
        for n, (joint, rate, number) in enumerate(zip(joints, rates, self._mains.values())):
            rows = [odd[: 2 * (self._count - a)] * (rate[a] * number) for a in range(self._count)]
            others = repeated(joint, number - 1, _together) if number > 1 else None
            taking = _with(_with([_Further(row[0::2], row[1::2]) for row in rows], others), everyone)
            is_last = n == len(joints) - 1
            if taken or not is_last:
                these = _with(joint, others)
                taking = _sum([taking, _together(taken, these)]) if taken else taking
                everyone = None if is_last else _with(these, everyone)
            taken = taking
        return np.stack([row for exactly, more in taken or () for row in (exactly.sum(axis=0), more[-1])])


def _joint(at_least: Sequence[Array], passed: Array, blur: float) -> _Joint:
    """From U(a, q), and for each a the chance of more than a by y."""
    found = []
    for a, rows in enumerate(at_least):
        beyond = np.concatenate([passed[a : a + 1] * 0, passed[a : a + 1], *at_least[a + 1 : a + 2]])
        rows = difference(rows, beyond, blur)
        found.append(_Further(rows[0::2], rows[1::2]))
    return found


def _together(x: _Joint, y: _Joint) -> _Joint:
    """That of the sums of the counts of two independent sets of positions."""

    def pair(a: _Further, b: _Further, rows: int) -> _Further:
        more = a.more[:rows] * (b.exactly[0] + b.more[0]) + convolved(a.exactly[:rows], b.more[:rows])
        return _Further(convolved(a.exactly[:rows], b.exactly[:rows]), more)

    progress.tick()
    return [_added([pair(x[i], y[a - i], len(x) - a) for i in range(a + 1)]) for a in range(len(x))]


def _with(x: _Joint, y: _Joint | None) -> _Joint:
    return _together(x, y) if y else x


def _sum(joints: Sequence[_Joint]) -> _Joint:
    return [_added(terms) for terms in zip(*joints)]


def _added(terms: Sequence[_Further]) -> _Further:
    return _Further(*(reduce(add, column) for column in zip(*terms)))
