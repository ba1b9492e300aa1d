"""What the solvers have in common that integrate, for each time, over one instant, such as that of a switch."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.pools import Pool, Spare
from drbd_dsl.engine.solvers.solver import Change, Laws
from drbd_dsl.engine.solvers.tabled.fates import Fates, Result
from drbd_dsl.engine.solvers.tabled.series import PoolSolver
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator, with_tabulator
from drbd_dsl.numerics.arithmetic import Array, log_of, to_exact
from drbd_dsl.numerics.chebyshev.line_integrals import Totals
from drbd_dsl.numerics.chebyshev.pieces import Grading
from drbd_dsl.numerics.chebyshev.resolution import as_array, transferred
from drbd_dsl.numerics.double_double import rough

ROOM_TO_CANCEL = 8
"""The tolerance is this many times finer than a product of tables needs, which pays for the usual subtractions."""
_FINER_TABLES = 1.0
"""In digits. An error that an integral could see in the tables that it reads would pass for a rough integrand."""


class LikePositions(NamedTuple):
    """Positions that neither the gates nor their mains tell apart."""

    positions: int
    """Their class."""
    main: Module


class OnLines(TabledSolver):
    """Its cost is that of one integral for each time, over tables that all the times share."""

    lines_at_once = 1
    """How many times to take together. They share NumPy's overhead, but also the finest mesh that any needs."""
    changes: Sequence[Change]
    """All that can happen, and perhaps more."""

    @abstractmethod
    def _on_lines(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Totals:
        """By result and time. The times are above 0, or else there is just one. A density is held times its time."""

    def for_tables(self, tabulator: Tabulator) -> Tabulator:
        """The tabulator for the tables that an integral reads."""
        more = max(0, min(_FINER_TABLES, self.most_digits - tabulator.demand.digits))
        demand = tabulator.demand.finer(more)._replace(earliest=mpq(0))
        return Tabulator(
            tabulator.laws, demand._replace(log_floor=demand.log_floor - more * math.log(10)), tabulator.ar
        )

    def grading(self, laws: Laws) -> Grading:
        every = [laws.traits(module) for module, _ in self.inputs]
        log_scale = min(traits.log_scale for traits in every)
        return Grading(log_scale, all(traits.smooth for traits in every), log_scale)

    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        rows = self._rows(tabulator, times, self.outcomes)
        return {outcome: rows[row] for row, outcome in enumerate(self.outcomes)}

    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]:
        rows = self._rows(tabulator, times, self.changes)
        rows = rows / transferred(np.where(times > 0, times, times + 1), tabulator.ar)
        return {change: rows[row] for row, change in enumerate(self.changes)}

    def _rows(self, tabulator: Tabulator, times: Array, results: Sequence[Result]) -> Array:
        distinct, places = np.unique(to_exact(times), return_inverse=True)
        start = int(not distinct[0])
        batches = [distinct[:start]] * start
        batches += [distinct[n : n + self.lines_at_once] for n in range(start, distinct.size, self.lines_at_once)]
        columns = []
        with progress.task("following the positions of a pool", len(batches)) as work:
            for batch in batches:
                columns.append(self._with_enough_digits(tabulator, list(batch), results))
                work.advance()
        return np.concatenate(columns, axis=1)[:, places]

    def _with_enough_digits(self, tabulator: Tabulator, times: Sequence[mpq], results: Sequence[Result]) -> Array:
        """Go round again with as many more digits as the subtractions turn out to lose, if that is more than usual."""
        resolution, work = tabulator.resolution, partial(self._on_lines, times=times, results=results)
        values, exposure = work(tabulator)
        if tabulator.laws.accuracy.bounding:
            return as_array(abs(values) + transferred(exposure, tabulator.ar))
        more = 0.0
        while True:
            bearable = (abs(rough(values)) + resolution.floor / resolution.tolerance) * (self.tables / 2)
            if (lost := log_of(exposure / bearable).max() / math.log(10)) <= more:
                return values
            more = lost + 1
            demand = tabulator.demand._replace(digits=tabulator.demand.digits + more)
            values = transferred(with_tabulator(tabulator.laws, demand, work).values, tabulator.ar)


class PoolOnLines(PoolSolver, OnLines):
    """One pool, whose positions have the `fates` that its gates tell apart."""

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, ROOM_TO_CANCEL)
        self.fates = Fates(pool)
        self.outcomes, self.changes = self.fates.outcomes, self.fates.changes
        self.states = len(pool.spares) + self.fates.count
        self.kinds = Counter(LikePositions(n, main) for n, mains in enumerate(pool.mains) for main in mains)


def landmarks_of(laws: Laws, module: Module) -> list[mpq]:
    """The ages of a law's kinks and narrow peaks, at which a line must be cut."""
    traits = laws.traits(module)
    return [mpq(age) for age in (*traits.kinks, *traits.peaks)]


def switches_to_reach(ages: Iterable[mpq], spare: Spare, times: Array) -> list[Array]:
    """For each age, when the spare must be switched in to have that age at these times. A hot one has no such times."""
    if spare.dormancy == 1:
        return []
    zero = times[:1] * 0
    return [(times - (zero + age)) / (zero + (1 - spare.dormancy)) for age in ages]
