"""Pools and sequences of spares that share a cause. Given the time c at which that fails, they are independent again.

So each result is one integral over c, with a term for c = 0 and one for a cause that outlasts the time t. A density
has one more, for c = t. Let f_m be the density of the time T_m of `requests`, and h(x) any row of `further`.

A position whose main is *supplied*, and has the density f and the reliability S, asks for its first spare at c at the
latest. So its further requests follow ∫₀ᶜ f(x)·h(x) dx + S(c)·h(c), and `series` adds up those of the positions.

Behind a *switch*, a sequence works at t if its main does, or a spare that was handed out before c. The spare that
follows T_m has the reliability S_m and the dormancy 1 − β, so the second has the chance Σ ∫₀ᶜ f_m(y)·S_m(t − β·y) dy.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, reduce
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.causes import Dependent, Main, SharedCause
from drbd_dsl.engine.like_parts.counting import one_more
from drbd_dsl.engine.solvers.solver import Change, Input
from drbd_dsl.engine.solvers.tabled.fates import Result, total
from drbd_dsl.engine.solvers.tabled.further import BackwardRecursion, links_of
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.on_lines import ROOM_TO_CANCEL, OnLines, landmarks_of, switches_to_reach
from drbd_dsl.engine.solvers.tabled.requests import requests_of, traits_of_requests
from drbd_dsl.engine.solvers.tabled.series import Usage, usage_of
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator, with_tabulator
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.chebyshev.line_integrals import (
    LineIntegrals,
    LinePoints,
    Sample,
    Totals,
    between,
    difference,
    edges_within,
)
from drbd_dsl.numerics.chebyshev.resolution import as_array
from drbd_dsl.numerics.double_double import rough

_MAX_TALLIES = 512
"""Of failed dependents. Each is an array over the points of the integral, in a product with every dependent."""


class _Odds(NamedTuple):
    """Of a dependent at the time t, by point."""

    works: Array
    failed: Array
    failing: Array
    """The rate at which it fails, times t. If the cause fails at t, the chance that it goes with it."""


class GivenTheCause(OnLines):
    """Raises `TooLarge` if the gates tell too many sets of failed dependents apart."""

    method = "counts of the spares used, given when their shared cause fails"

    def __init__(self, shared: SharedCause) -> None:
        sizes = [len(members) for members in shared.gates.classes]
        if math.prod(size + 1 for size in sizes) > _MAX_TALLIES:
            raise TooLarge(f"share a cause among pools that can fail in over {_MAX_TALLIES} ways, a fixed limit")
        self.shared, self.outcome = shared, cache(shared.gates.outcome)
        every = [item for item, size in zip(shared.classes, sizes) if item for _ in range(size)]
        self.dependents = list(dict.fromkeys(every))
        modules = [shared.cause, *(main.module for item in every for main in item.mains)]
        modules += (spare.module for item in every for spare in item.spares)
        super().__init__(
            [Input(module, mpq(1)) for module in dict.fromkeys(modules)], 2 * ROOM_TO_CANCEL * len(modules)
        )
        self.outcomes = sorted(set(map(self.outcome, product(*(range(size + 1) for size in sizes)))))
        self.changes = [Change(a, b) for a, b in product(self.outcomes, repeat=2) if a != b and a & b == a]
        self.states = sum(len(dependent.spares) + 2 for dependent in self.dependents)

    def rates(self) -> Iterable[mpq]:
        return {spare.dormancy for dependent in self.dependents for spare in dependent.spares}

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        """The cause's kinks and peaks are passed on from spare to spare as those of a main are."""
        every = [
            traits_of_requests([self.shared.cause, *(main.module for main in mains)], spares, traits_of)
            for mains, spares in self.dependents
        ]
        kinks, peaks = {age for t in every for age in t.kinks}, {age for t in every for age in t.peaks}
        return Traits(min(traits.log_scale for traits in every), tuple(kinks), tuple(peaks))

    def _on_lines(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Totals:
        return _OverTheCause(self, tabulator, times[0], results).totals()


class _OverTheCause:
    """The integral over c, for one time."""

    def __init__(self, solver: GivenTheCause, tabulator: Tabulator, time: mpq, results: Sequence[Result]) -> None:
        self._solver, self._tabulator, self._results = solver, tabulator, results
        self.ar, self.time, self.is_density = tabulator.ar, time, isinstance(results[0], Change)
        self.tables, self.grading = solver.for_tables(tabulator), solver.grading(tabulator.laws)
        self.end, self._cause = self.ar.array([time]), self.tables.stored_law(solver.shared.cause)
        self._dependents = [
            (_Supplied if any(main.is_supplied for main in dependent.mains) else _Switched)(self, dependent)
            for dependent in solver.dependents
        ]

    def totals(self) -> Totals:
        at_ends = self._at_ends(0)
        exposure = abs(rough(self._at_ends(1) - at_ends)) if self.is_density else rough(at_ends) * 0
        if not self.time:
            return Totals(at_ends, exposure)
        own = self._solver.traits(self._tabulator.laws.traits)
        cuts = {*map(mpq, (*own.kinks, *own.peaks)), *(cut for dependent in self._dependents for cut in dependent.cuts)}
        edges = edges_within(self.end, [self.ar.array([cut]) for cut in cuts])
        found = LineIntegrals(self._tabulator.resolution, edges, self._sample).totals(self.grading, self._integrand)
        return Totals(found.values + at_ends, found.exposure + exposure)

    def _sample(self, c: LinePoints) -> Sample:
        rates, values = zip(*(dependent.sample(c) for dependent in self._dependents))
        return Sample(rates, [*values, TableLookup(self._cause, self.ar, c.position).density])

    def _integrand(self, sample: Sample, blur: float) -> Array:
        rows = map(add, sample.rates, sample.values)
        odds = [dependent.odds(own, blur) for dependent, own in zip(self._dependents, rows)]
        return as_array(self._by_result(odds, 1, 1) * sample.values[-1])

    def _at_ends(self, blur: float) -> Array:
        """The cause outlasts the time, or fails at 0, or for a density fails just at the end."""
        cause, dependents = TableLookup(self._cause, self.ar, self.end), self._dependents
        found = self._by_result([dependent.plain for dependent in dependents], 0, 0) * cause.working
        found = found + self._by_result([dependent.from_start for dependent in dependents], 1, 1) * cause.dead_at_start
        if self.is_density:
            odds = [_jump(dependent.plain, dependent.just_after, blur) for dependent in dependents]
            found = found + self._by_result(odds, 0, 1) * (cause.density * self.end)
        return as_array(found)

    def _by_result(self, odds: Sequence[_Odds], before: int, after: int) -> Array:
        """From the odds of each different dependent, and whether the cause has failed just before t and just after."""
        solver, zero = self._solver, odds[0].works * 0
        classes, odds_of = solver.shared.classes, dict(zip(solver.dependents, odds))
        first, last = (tuple(failed * (item is None) for item in classes) for failed in (before, after))
        weights = {(first, last): zero + 1}  # by the tallies just before t and just after
        for n, (item, members) in enumerate(zip(classes, solver.shared.gates.classes)):
            for own in [odds_of[item]] * len(members) if item else ():
                terms = [{(a, b): weight * own.works} for (a, b), weight in weights.items()]
                terms += [{(one_more(a, n), one_more(b, n)): weight * own.failed} for (a, b), weight in weights.items()]
                if self.is_density:  # only the cause makes two fail at once
                    may_fail = [(a, b) for a, b in weights if a == b or before != after]
                    terms += [{(a, one_more(b, n)): weights[a, b] * own.failing} for a, b in may_fail]
                weights = total(terms)
        rows: dict[Result, Array] = dict.fromkeys(self._results, zero)
        for (a, b), weight in weights.items():
            result = Change(solver.outcome(a), solver.outcome(b)) if self.is_density else solver.outcome(a)
            if result in rows:
                rows[result] = rows[result] + weight
        return np.stack(list(rows.values()))

    def usages(self, dependent: Dependent) -> Mapping[Module, TableLookup]:
        """For each main, the laws of its requests at the end, if the cause were never to fail."""
        tables = requests_of(self.tables, [main.module for main in dependent.mains], dependent.spares)
        return {main: TableLookup(table, self.ar, self.end) for main, table in tables.items()}

    def rows_of(self, law: TableLookup) -> Array:
        """By law, then by works, failed and the density times t, and by point."""
        return np.stack(
            [law.working, law.failed, law.density * self.end if self.is_density else law.failed * 0], axis=1
        )


def _jump(before: _Odds, after: _Odds, blur: float) -> _Odds:
    return _Odds(after.works, before.failed, between(before.works, after.works, before.failed, after.failed, blur))


class _Supplied:
    """Its rows are a `Usage` for each different main: by main, count, field and point."""

    def __init__(self, line: _OverTheCause, dependent: Dependent) -> None:
        self._line, self._mains, self._count = line, Counter(dependent.mains), len(dependent.spares)
        self._is_sequence, ar = len(dependent.mains) == 1, line.ar
        self._laws = {main: line.tables.stored_law(main.module) for main in self._mains}
        self._plain = {
            main: np.concatenate([abs(law.exactly)[:, None], line.rows_of(law)[:, 1:]], axis=1)
            for main, law in line.usages(dependent).items()
        }

        def recursion(tabulator: Tabulator) -> BackwardRecursion:
            links = links_of(dependent.spares)
            return BackwardRecursion(tabulator, links, line.time, at_most=self._is_sequence, densities=line.is_density)

        at_end = self._usage(recursion(line.tables).at_the_end())
        self.plain = self.odds(self._flat(self._plain[main.module] for main in self._mains), 0)
        self.just_after = self.from_start = self.odds(self._flat(map(self._cut_short(at_end), self._mains)), 0)
        self.cuts: Sequence[mpq] = []
        if line.time:
            laws, demand = line.tables.laws, line.tables.demand
            self._further = with_tabulator(laws, demand, lambda other: recursion(other).solve(line.grading))
            self.cuts, zero = self._further.kinks, ar.full(1, 0)
            self._at_zero = self._usage(self._further.at(ar, line.end))
            self.from_start = self.odds(self.sample(LinePoints(zero, zero, line.end, zero))[1], 0)

    def _usage(self, further: Array) -> Array:
        """From the rows of `further` at x, for a position that asks for its first spare then."""
        rows = further.reshape((self._count, -1, further.shape[-1]))
        rows = rows if self._line.is_density else np.concatenate([rows, rows[:, :1] * 0], axis=1)
        if self._is_sequence:  # its last row has all the chances of enough spares
            rows = rows * np.array([[count == self._count - 1, True, True] for count in range(self._count)])[:, :, None]
        return np.concatenate([rows[:1] * 0 + np.array([0, 1, 0])[:, None], rows])

    def _cut_short(self, at_end: Array) -> Callable[[Main], Array]:
        def rows(main: Main) -> Array:
            plain = self._plain[main.module]
            served = np.concatenate([plain[:1] * np.array([0, 1, 0])[:, None], plain[1:]])
            return served + at_end * plain[0, :1] if main.is_supplied else plain

        return rows

    @staticmethod
    def _flat(usages: Iterable[Array]) -> Array:
        return np.concatenate([rows.reshape((-1, rows.shape[-1])) for rows in usages])

    def sample(self, c: LinePoints) -> tuple[Array, Array]:
        """The rates whose running integrals are part of its rows, and the rest of those rows."""
        further = self._usage(self._further.at(self._line.ar, c.remaining))
        rates, values = [], []
        for main, table in self._laws.items():
            law = TableLookup(table, self._line.ar, c.position)
            rates.append(further * (law.density if main.is_supplied else 0))
            supplied = further * law.working + self._at_zero * law.dead_at_start
            values.append(supplied if main.is_supplied else self._plain[main.module] + further * 0)
        return self._flat(rates), self._flat(values)

    def odds(self, rows: Array, _: float) -> _Odds:
        rows = rows.reshape((len(self._mains), self._count + 1, len(Usage._fields), -1))
        usages = (Usage(own[:, 0], own[:, 1], own[:, 2] if self._line.is_density else None) for own in rows)
        exactly, more, density = usage_of(zip(usages, self._mains.values()))
        return _Odds(exactly.sum(axis=0), more[-1], (more if density is None else density)[-1])


class _Switched:
    """Its rows are the odds of its main, and then those of the spares that have been handed out, added up."""

    def __init__(self, line: _OverTheCause, dependent: Dependent) -> None:
        self._line, self._spares = line, dependent.spares
        (self._requests,) = requests_of(line.tables, [dependent.mains[0].module], self._spares).values()
        self._laws = {spare: line.tables.stored_law(spare.module) for spare in self._spares}
        at_end = TableLookup(self._requests, line.ar, line.end)
        rows, zero = line.rows_of(at_end), line.end * 0
        self.from_start = _Odds(*(rows[0, n] for n in range(3)))
        self.plain = self.just_after = _Odds(*(rows[-1, n] for n in range(3)))
        self._at_zero = np.concatenate([rows[0], self._handed_out(at_end.dead_at_start, zero, line.end)])
        ages, times = (landmarks_of(line.tables.laws, spare.module) for spare in self._laws), exact_array([line.time])
        self.cuts = [cut[0] for own, spare in zip(ages, self._laws) for cut in switches_to_reach(own, spare, times)]

    def _handed_out(self, weights: Array, y: Array, remaining: Array) -> Array:
        """The sum of each spare's odds at the end if it is switched in at y, times its row of weights."""
        ar, terms = self._line.ar, []
        for spare, table in self._laws.items():
            own = weights[np.flatnonzero([other == spare for other in self._spares])].sum(axis=0)
            terms.append(
                self._line.rows_of(TableLookup(table, ar, y * ar.array([spare.dormancy]) + remaining))[0] * own
            )
        return as_array(reduce(add, terms))

    def sample(self, c: LinePoints) -> tuple[Array, Array]:
        """As for `_Supplied`."""
        rates = self._handed_out(
            TableLookup(self._requests, self._line.ar, c.position).density, c.position, c.remaining
        )
        return np.concatenate([rates * 0, rates]), self._at_zero + c.position * 0

    def odds(self, rows: Array, blur: float) -> _Odds:
        main, spares = (_Odds(*(rows[first + n] for n in range(3))) for first in (0, 3))
        failed = difference(main.failed, spares.works, blur)
        return _Odds(main.works + spares.works, failed, main.failing + spares.failing)
