"""A pool of three unlike spares, under any static gates, in two dimensions where the general solver takes three.

The spares are handed out at the times y₁ ≤ y₂ ≤ y₃ = y, and one switched in at x has the age z − β·x at the time z,
where β = 1 − dormancy. The first two go

    to one position, at the rate at y₂ that `requests` tabulates for a main and one spare,
    or to two, whose mains fail at y₁ and at y₂.

Each of them then has a *course*: it is the one that fails at y, or it fails between y and the end, or it lasts. For a
fixed y that is a function of its own switch time alone. So the integrals over y₁ and y₂ are running integrals along one
line from 0 to y, and that over y is the second dimension. A fourth spare would add a third.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.solver import Change
from drbd_dsl.engine.solvers.tabled.fates import Fate, Polynomial, Result, scaled, total
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.on_lines import LikePositions, PoolOnLines, landmarks_of, switches_to_reach
from drbd_dsl.engine.solvers.tabled.requests import MAX_KINKS, requests_of
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.line_integrals import LineIntegrals, LinePoints, Sample, Totals, between, edges_within
from drbd_dsl.numerics.chebyshev.resolution import as_array
from drbd_dsl.numerics.double_double import rough

SPARES = 3
_ROWS_AT_ONCE = 1200
"""Functions times lines. With some 400 points on a line, an array of them takes 8 MB."""


class _Factor(IntEnum):
    """What a spare's law gives to an integrand. Its courses are these, or differences of them."""

    FAILING_AT_Y = 0
    WORKS_AT_Y = 1
    FAILED_BY_Y = 2
    WORKS = 3
    FAILED = 4
    FAILING = 5
    """Only for a density."""


class _Past(NamedTuple):
    """The integrals over the switch times of the first two spares, by `_Factor` and point."""

    first: dict[Module, Array]
    """The first goes to a position with this main."""
    both: dict[Module, Array]
    """So does the second, which the factor is of."""
    apart: dict[tuple[Module, Module], Array]
    """They go to two positions. By the first one's factor, the second's, and the point."""


class UnlikeSpares(PoolOnLines):
    method = "integrals over the switch times of three spares"

    def _on_lines(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Totals:
        return _ThirdSpare(self, _FirstTwo(self, tabulator, times[0], isinstance(results[0], Change)), results).totals()


class _FirstTwo:
    """The inner integrals, for one time."""

    def __init__(self, solver: UnlikeSpares, tabulator: Tabulator, time: mpq, is_density: bool) -> None:
        self.tabulator, self.ar, self.time, self.is_density = tabulator, tabulator.ar, time, is_density
        self._spares, tables, mains = solver.pool.spares, solver.for_tables(tabulator), solver.pool.all_mains
        self.requests = requests_of(tables, mains, self._spares[:2])
        self._laws = [tables.stored_law(spare.module) for spare in self._spares]
        self.end, self.grading = self.ar.array([time]), solver.grading(tabulator.laws)
        counts = Counter(mains)
        self._pairs = [(a, b) for a, b in product(counts, repeat=2) if a is not b or counts[a] > 1]
        self._factors = len(_Factor) - (not is_density)
        self._ages = [landmarks_of(tabulator.laws, spare.module) for spare in self._spares]
        own = solver.traits(tabulator.laws.traits)
        self._cuts = {mpq(place) for place in (*own.kinks, *own.peaks)}
        for ages, spare in zip(self._ages, self._spares):
            self._cuts.update(place[0] for place in switches_to_reach(ages, spare, exact_array([time])))
            self._cuts.update(age / spare.dormancy for age in ages if spare.dormancy)
        self._cuts = {cut for cut in self._cuts if 0 < cut < time}

    def outer_cuts(self) -> set[mpq]:
        """The values of y at which a cut of the inner line meets another, or its end."""
        moved = (
            age + (1 - spare.dormancy) * cut
            for ages, spare in zip(self._ages[:2], self._spares)
            for age, cut in product(ages, [mpq(0), *self._cuts])
            if spare.dormancy * cut <= age
        )
        found = self._cuts | {cut for cut in moved if cut < self.time}
        for (ages, a), (others, b) in permutations(zip(self._ages[:2], self._spares)):
            if a.dormancy < b.dormancy:
                switches = ((age, (other - age) / (b.dormancy - a.dormancy)) for age, other in product(ages, others))
                found |= {age + (1 - a.dormancy) * x for age, x in switches if x > 0 and a.dormancy * x <= age}
        if len(found) > MAX_KINKS:
            raise Unresolved(f"the kinks or peaks of the laws combine in over {MAX_KINKS} ways, a fixed limit")
        return found

    def law_of(self, spare: int, switch: Array, served: Array) -> TableLookup:
        """A spare's law once it has served for so long since its switch."""
        return TableLookup(self._laws[spare], self.ar, switch * self.ar.array([self._spares[spare].dormancy]) + served)

    def fates_in(self, law: TableLookup) -> list[Array]:
        """The last factors, from a law at the end."""
        return [law.working[:1], law.failed[:1], *([law.density[:1] * self.end] if self.is_density else [])]

    def at(self, y: LinePoints) -> list[Array]:
        """The arrays of a `_Past`, by function and point."""
        count, factors = y.position.size, self._factors
        step = max(1, _ROWS_AT_ONCE // (len(self._pairs) * factors**2))
        batches = []
        with progress.task("integrating over the first two switches", count) as work:
            for first in range(0, count, step):
                batches.append(self._along(LinePoints(*(column[first : first + step] for column in y))))
                work.advance(step)
        return [np.concatenate(rows, axis=1) for rows in zip(*batches)]

    def past(self, rows: Sequence[Array]) -> _Past:
        mains, shape = len(self.requests), (self._factors, self._factors, -1)
        apart = {pair: values.reshape(shape) for pair, values in zip(self._pairs, rows[2 * mains :])}
        return _Past(dict(zip(self.requests, rows)), dict(zip(self.requests, rows[mains:])), apart)

    def _along(self, y: LinePoints) -> list[Array]:
        """Inside, a density at y is held times the slope there, so that the floor is a probability."""
        lines, zero = np.arange(y.position.size), y.position * 0
        from_start = [self._factors_of(spare, y, LinePoints(lines, zero, y.position, zero)) for spare in (0, 1)]
        dead = [TableLookup(table, self.ar, zero[:1]).dead_at_start for table in self.requests.values()]
        at_zero = [atoms[spare] * from_start[spare] for spare in (0, 1) for atoms in dead]
        rows = [*at_zero, *[self.ar.full((self._factors**2, zero.size), 0)] * len(self._pairs)]
        if self.time:
            values = self._integrals(y, at_zero[: len(dead)])
            starts = np.cumsum([0, *map(len, rows)]).tolist()
            rows = [row + values[start : start + len(row)] for row, start in zip(rows, starts)]
        units = np.stack([1 / y.slope, *[zero + 1] * (self._factors - 1)])
        both_units = (units[:, None] * units).reshape((-1, zero.size))
        return [row * (units if len(row) == self._factors else both_units) for row in rows]

    def _integrals(self, y: LinePoints, first_at_zero: Sequence[Array]) -> Array:
        mains = list(self.requests)

        def sample(x: LinePoints) -> Sample:
            first, second = (self._factors_of(spare, y, x) for spare in (0, 1))
            densities = [TableLookup(table, self.ar, x.position).density for table in self.requests.values()]
            rates = [density[0] * first for density in densities]
            return Sample(rates, [first, second, *densities, *(rows[:, x.line] for rows in first_at_zero)])

        def integrand(found: Sample, _: float) -> Array:
            first, second, *values = found.values
            density = dict(zip(mains, values))
            so_far = {main: rows + start for main, rows, start in zip(mains, found.rates, values[len(mains) :])}
            apart = (so_far[a][:, None] * (density[b][0] * second) for a, b in self._pairs)
            alone = (density[main][spare] * factors for spare, factors in enumerate([first, second]) for main in mains)
            return np.concatenate([*alone, *(rows.reshape((self._factors**2, -1)) for rows in apart)])

        cuts = [self.ar.array([cut]) for cut in self._cuts]
        for ages, spare in zip(self._ages[:2], self._spares):
            if spare.dormancy < 1:
                cuts += [(y.position - self.ar.array([age])) / self.ar.array([1 - spare.dormancy]) for age in ages]
        lines = LineIntegrals(self.tabulator.resolution, edges_within(y.position, cuts), sample)
        return lines.totals(self.grading, integrand, subtracts=False).values

    def _factors_of(self, spare: int, y: LinePoints, x: LinePoints) -> Array:
        """By `_Factor` and point, for a spare that is switched in at x."""
        now = self.law_of(spare, x.position, x.remaining)
        at_end = self.law_of(spare, x.position, x.remaining + y.remaining[x.line])
        return np.concatenate([now.density * y.slope[x.line], now.working, now.failed, *self.fates_in(at_end)])


class _ThirdSpare:
    """The outer integral, for one time."""

    def __init__(self, solver: UnlikeSpares, inner: _FirstTwo, results: Sequence[Result]) -> None:
        self._kinds, self._fates, self._inner, self._results = solver.kinds, solver.fates, inner, results
        self._ar, self._mains = inner.ar, list(inner.requests)

    def totals(self) -> Totals:
        inner, at_end = self._inner, self._at_the_end()
        if not inner.time:
            return Totals(at_end, rough(at_end) * 0)
        edges = edges_within(inner.end, [self._ar.array([cut]) for cut in inner.outer_cuts()])
        lines = LineIntegrals(inner.tabulator.resolution, edges, self._sample)
        values, exposure = lines.totals(inner.grading, self._integrand)
        return Totals(values + at_end, exposure)

    def _sample(self, y: LinePoints) -> Sample:
        """The fates of the third spare, the chance that the second is dead, each main's factors and rates, the past."""
        inner, zero = self._inner, y.position * 0
        values = [np.concatenate(inner.fates_in(inner.law_of(2, y.position, y.remaining)))]
        values.append(inner.law_of(1, y.position, zero).failed)
        for table in inner.requests.values():
            now, at_end = (
                TableLookup(table, self._ar, y.position),
                inner.fates_in(TableLookup(table, self._ar, inner.end)),
            )
            factors = [now.density[:1], now.working[:1], now.failed[:1], *(row + zero for row in at_end)]
            values += [np.concatenate(factors), now.density[2:]]
        return Sample([], [*values, *inner.at(y)])

    def _integrand(self, sample: Sample, blur: float) -> Array:
        third = sample.values[0]

        def holder(positions: int, factors: Array) -> Polynomial:
            """A position whose part has these factors, by `_Factor`, perhaps another factor, and point."""
            works, failed, *failing = (factors[n : n + 1] for n in range(_Factor.WORKS, len(factors)))
            failed = between(factors[_Factor.WORKS_AT_Y][None], works, factors[_Factor.FAILED_BY_Y][None], failed, blur)
            taking = [factors[:1] * third[fate] for fate in range(len(third))]
            own = self._fates.position(positions, [works, failed, *failing])
            return own | self._fates.position(positions, taking, took_last=True)

        return self._fates.rows(self._histories(sample, holder, with_fewer=False), self._results, third[0] * 0)

    def _at_the_end(self) -> Array:
        """Either the third spare is left, or for a density it is asked for just now, and is dead."""
        inner, zero = self._inner, self._ar.full(1, 0)
        sample = self._sample(
            LinePoints(np.zeros(1, dtype=int), inner.end, zero, inner.end if inner.time else zero + 1)
        )
        dead = sample.values[0][1] * inner.end

        def holder(positions: int, factors: Array) -> Polynomial:
            works = self._fates.position(positions, [factors[_Factor.WORKS][None]])
            return works | (self._fates.failing_at_once(positions, factors[:1] * dead) if inner.is_density else {})

        histories = self._histories(sample, holder, with_fewer=not inner.is_density)
        rows = self._fates.rows(histories, self._results, zero)
        if not inner.is_density:
            rows[0] = histories[Fate(self._fates.none)][0]
        return as_array(rows)

    def _histories(self, sample: Sample, holder: Callable[[int, Array], Polynomial], *, with_fewer: bool) -> Polynomial:
        """The sum over the positions that the first two spares go to. `with_fewer` adds that one or none has gone."""
        (_, second_is_dead, *values), count, fates = sample.values, 2 * len(self._mains), self._fates
        mains, all_three = dict(zip(self._mains, values[0:count:2])), dict(zip(self._mains, values[1:count:2]))
        past = self._inner.past(values[count:])

        @cache
        def mains_of(kind: LikePositions, number: int) -> Polynomial:
            return fates.power(holder(kind.positions, mains[kind.main]), number)

        def with_the_rest(polynomial: Polynomial, *served: LikePositions) -> Polynomial:
            rest = self._kinds - Counter(served)
            return fates.product([polynomial, *(mains_of(kind, number) for kind, number in rest.items())])

        histories = [with_the_rest({Fate(fates.none): second_is_dead * 0 + 1})] if with_fewer else []
        for a, number in self._kinds.items():
            both = past.both[a.main]
            own = [holder(a.positions, np.concatenate([all_three[a.main], both[1:]]))]
            own += [fates.position(a.positions, [past.first[a.main][_Factor.WORKS][None]])] if with_fewer else []
            histories.append(with_the_rest(scaled(total(own), number), a))
            for b, others in (self._kinds - Counter([a])).items():
                apart = past.apart[a.main, b.main].swapaxes(0, 1)
                at_once = past.first[a.main] * (mains[b.main][:1] * second_is_dead)
                seconds = holder(b.positions, np.concatenate([apart[:1] + at_once, apart[1:]]))
                ones = second_is_dead * 0 + 1
                pairs = (fates.product([{fate: ones}, holder(a.positions, rows[0])]) for fate, rows in seconds.items())
                histories.append(with_the_rest(scaled(total(pairs), number * others), a, b))
        return total(histories)
