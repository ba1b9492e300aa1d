"""What the solvers that work from tables have in common: their error budget, and a way back to the general solver."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Input, Laws
from drbd_dsl.engine.solvers.store import Demand
from drbd_dsl.engine.solvers.tabled.inputs import digits_of
from drbd_dsl.engine.solvers.tabled.tabulator import TablesFailed, Tabulator, with_tabulator
from drbd_dsl.numerics.arithmetic import Array, exact_array, is_exact, log_of
from drbd_dsl.numerics.tables.resolution import transferred

_Result = TypeVar("_Result", int, Change)

_FEW_TIMES = 3
"""A question about more times than this is a curve or an integral, and gets tables that reach back to time 0."""
_LOG_RARE = -20 * math.log(10)
"""A table has digits wherever its values are above the answer, so its size grows with the answer's exponent, and that
of nested integrals doesn't. Below this they are the quicker, if they nest no deeper than tables count as."""


class TabledSolver(GroupSolver):
    """A result is a sum of products of values from tables, none of them negative.

    So relative errors add up along a product, and absolute ones are never magnified. With `tables` values in the
    longest product, each table gets that share of the pass's tolerance and of its floor.
    """

    integrates = True
    dimensions = 2

    def __init__(self, inputs: Sequence[Input], tables: int) -> None:
        self.inputs, self.tables = inputs, tables
        self.most_digits = min(digits_of(module) for module, _ in inputs) + 1
        self.fallback: Callable[[], GroupSolver | None] = lambda: None
        """Gives a solver with the same inputs, for laws on which the tables don't settle."""
        self._has_failed = False

    @abstractmethod
    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        """As `chances`, with the results in the tabulator's arithmetic."""

    @abstractmethod
    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]: ...

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        return self._solve(laws, times, floor, self._chances, lambda general: general.chances(laws, times, floor))

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        found = self._solve(laws, times, floor, self._densities, lambda general: general.densities(laws, times, floor))
        # A table holds masses, which say nothing of the density's limit where it may have a pole.
        is_edge = times == 0
        if is_exact(times):
            is_edge |= np.isin(times, exact_array(self.traits(laws.traits).kinks))
        return {change: np.where(is_edge, laws.accuracy.ar.number(math.nan), rates) for change, rates in found.items()}

    def _solve(
        self,
        laws: Laws,
        times: Array,
        floor: Array,
        by_tables: Callable[[Tabulator, Array], Mapping[_Result, Array]],
        otherwise: Callable[[GroupSolver], dict[_Result, Array]],
    ) -> dict[_Result, Array]:
        demand = self._demand(laws, times, floor)
        is_far_out = demand.log_floor + demand.digits * math.log(10) < _LOG_RARE and times.size <= _FEW_TIMES
        if (self._has_failed or is_far_out) and self.general and (self._has_failed or self._is_quick(self.general)):
            return otherwise(self.general)
        try:
            found = with_tabulator(laws, demand, lambda tabulator: by_tables(tabulator, times))
        except TablesFailed:
            if not self.general:
                raise
            self._has_failed = True
            return otherwise(self.general)
        return {result: abs(transferred(values, laws.accuracy.ar)) for result, values in found.items()}

    def _is_quick(self, general: GroupSolver) -> bool:
        return not isinstance(general, TabledSolver) and general.dimensions <= self.dimensions

    @cached_property
    def general(self) -> GroupSolver | None:
        return self.fallback()

    def _demand(self, laws: Laws, times: Array, floor: Array) -> Demand:
        digits = laws.accuracy.digits
        digits = max(digits, min(digits + math.log10(self.tables), self.most_digits))
        positive = times[times > 0] if times.any() else exact_array([1])
        earliest, latest = (mpq(*time.as_integer_ratio()) for time in (positive.min(), positive.max()))
        log_floor = float(log_of(floor).min()) - math.log(self.tables)
        return Demand(digits, log_floor, earliest if times.size <= _FEW_TIMES else mpq(0), latest)
