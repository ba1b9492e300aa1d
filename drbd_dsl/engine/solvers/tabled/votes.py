"""A pool of like spares under any static gates: a vote, a parallel, or a diagram of its positions.

No position fails before the last of the s spares is handed out. Say that happens at y. Up to then each position draws
on the pool as on an endless supply of its own, as in `series`, and after that each fails at its next request. Let f_m
be the density of the time T_m of `requests`, S the spare's reliability, and β = 1 − dormancy. Then by the time t

    a position asks for its (m + 1)-th spare at y, and works    at the rate f_m(y)·S(t − β·y),
    one that holds its m-th spare at y works                    with the chance ∫₀ʸ f_(m−1)(x)·S(t − β·x) dx,

and the chance that it holds that spare at y and has failed is what the second leaves of P(T_(m−1) ≤ y < T_m).
The product over the positions, with their counts adding up to s, is integrated over y. So one time costs a single
integral, whatever the number of spares.
"""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.solver import Change
from drbd_dsl.engine.solvers.tabled.fates import Fate, Polynomial, Result
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.on_lines import PoolOnLines, landmarks_of, switches_to_reach
from drbd_dsl.engine.solvers.tabled.requests import requests_of
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.chebyshev.line_integrals import LineIntegrals, LinePoints, Sample, Totals, between, edges_within
from drbd_dsl.numerics.chebyshev.resolution import as_array, transferred
from drbd_dsl.numerics.double_double import rough

_COEFFICIENTS_AT_ONCE, _MOST_LINES = 400, 8
"""Beyond these, more lines together only leave the processor's cache."""
_VALUES_PER_MAIN = 4
"""In a sample: the density, the chance of each count and that of a higher one, and the main's own law at the end."""


class PoolUnderGates(PoolOnLines):
    method = "counts of the spares used until the last"

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool)
        self.lines_at_once = max(1, min(_MOST_LINES, _COEFFICIENTS_AT_ONCE // (self.fates.count * len(pool.spares))))

    def _on_lines(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Totals:
        return _LastSpare(self, tabulator, times, results).totals()


class _LastSpare:
    """The integral over y, for some times."""

    def __init__(
        self, solver: PoolUnderGates, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]
    ) -> None:
        self._solver, self._fates, self._tabulator, self._results = solver, solver.fates, tabulator, results
        self._ar, self._spare, tables = tabulator.ar, solver.pool.spares[0], solver.for_tables(tabulator)
        self._exact_times, self._times = exact_array(times), self._ar.array(times)
        self._is_density = isinstance(results[0], Change)
        self._requests = requests_of(tables, solver.pool.all_mains, solver.pool.spares[1:])
        self._law = tables.stored_law(self._spare.module)
        self._at_end = {main: TableLookup(table, self._ar, self._times) for main, table in self._requests.items()}
        self._dormancy = self._ar.array([self._spare.dormancy])
        self._from_start = self._fates_of(TableLookup(self._law, self._ar, self._times), np.arange(len(times)))
        """Those of a spare that is handed out at time 0."""

    def totals(self) -> Totals:
        at_ends = self._at_start() + self._at_the_end()
        if not self._exact_times[0]:
            return Totals(at_ends, rough(at_ends) * 0)
        laws, solver = self._tabulator.laws, self._solver
        own = solver.traits(laws.traits)
        cuts = [exact_array([time]) for time in (*own.kinks, *own.peaks)]
        cuts += switches_to_reach(landmarks_of(laws, self._spare.module), self._spare, self._exact_times)
        edges = edges_within(self._times, [transferred(cut, self._ar) for cut in cuts])
        lines = LineIntegrals(self._tabulator.resolution, edges, self._sample)
        values, exposure = lines.totals(solver.grading(laws), self._integrand)
        return Totals(values + at_ends, exposure)

    def _fates_of(self, law: TableLookup, line: Array) -> Array:
        """Rows for the first of some laws: it works, it has failed, and if need be it fails just at the end."""
        density = [law.density[:1] * self._times[line]] if self._is_density else []
        return np.concatenate([law.working[:1], law.failed[:1], *density])

    def _sample(self, points: LinePoints) -> Sample:
        age = points.position * self._dormancy + points.remaining
        spare = self._fates_of(TableLookup(self._law, self._ar, age), points.line)
        rates, values = [], [spare]
        for main, table in self._requests.items():
            now = TableLookup(table, self._ar, points.position)
            rates += [now.density[:-1] * spare[fate] for fate in range(len(spare))]
            values += [now.density, now.exactly, now.failed, self._held_from_start(self._at_end[main])[:, points.line]]
        return Sample(rates, values)

    def _held_from_start(self, at_end: TableLookup) -> Array:
        """By fate and count, then by line: the fates of the main, and of each spare that is handed out at time 0."""
        main = self._fates_of(at_end, np.arange(self._times.size))
        held = np.concatenate([main[:, None], self._from_start[:, None] * at_end.dead_at_start[:-1]], axis=1)
        return held.reshape((-1, self._times.size))

    def _integrand(self, sample: Sample, blur: float) -> Array:
        spare, *values = sample.values
        fates, held, taking = len(spare), {}, {}
        for n, main in enumerate(self._requests):
            density, exactly, more, since_start = values[n * _VALUES_PER_MAIN : (n + 1) * _VALUES_PER_MAIN]
            later = np.stack([np.concatenate([spare[:1] * 0, rows]) for rows in sample.rates[n * fates :][:fates]])
            chances = since_start.reshape(later.shape) + later
            failed = between(exactly, chances[0], more, chances[1], blur)
            held[main] = [chances[0], failed, *(chances[fate] for fate in range(2, fates))]
            taking[main] = [density * spare[fate] for fate in range(fates)]
        position = self._fates.position
        polynomials = [position(n, held[m]) | position(n, taking[m], took_last=True) for n, m in self._solver.kinds]
        return self._fates.rows(self._product(polynomials), self._results, spare[0] * 0)

    def _product(self, polynomials: Sequence[Polynomial]) -> Polynomial:
        """Over all the positions, from a polynomial for each kind."""
        return self._fates.product(map(self._fates.power, polynomials, self._solver.kinds.values()))

    def _at_start(self) -> Array:
        """The last spare goes at time 0. `choice` sees to it that then only one position can have asked for any."""
        zero, polynomials = self._times * 0, []
        if not any(rough(at_end.dead_at_start[-1]).any() for at_end in self._at_end.values()):
            return np.stack([zero] * len(self._results))
        for positions, main in self._solver.kinds:
            at_end, fates = self._at_end[main], range(len(self._from_start))
            own, dead = self._fates_of(at_end, np.arange(zero.size)), at_end.dead_at_start
            is_first = (np.arange(len(dead)) == 0)[:, None]
            held = [(own[fate] - dead[0] if fate == 1 else own[fate]) * is_first for fate in fates]
            taking = [dead * self._from_start[fate] for fate in fates]
            polynomials.append(
                self._fates.position(positions, held) | self._fates.position(positions, taking, took_last=True)
            )
        return self._fates.rows(self._product(polynomials), self._results, zero)

    def _at_the_end(self) -> Array:
        """Either some spare is left, or for a density the last one is asked for just now, and is dead."""
        dead = TableLookup(self._law, self._ar, self._times * self._dormancy).failed * self._times
        polynomials = []
        for positions, main in self._solver.kinds:
            at_end = self._at_end[main]
            failing = self._fates.failing_at_once(positions, at_end.density * dead) if self._is_density else {}
            polynomials.append(self._fates.position(positions, [at_end.exactly]) | failing)
        product = self._product(polynomials)
        rows = self._fates.rows(product, self._results, self._times * 0)
        if not self._is_density:
            rows[0] = product[Fate(self._fates.none)].sum(axis=0)
        return as_array(rows)
