"""What the solvers that work from tables have in common: what they demand of those tables."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Input, Laws
from drbd_dsl.engine.solvers.store import MOST_PAIRED_DIGITS, OUTERMOST_POINT, Demand
from drbd_dsl.engine.solvers.tabled.inputs import digits_of
from drbd_dsl.engine.solvers.tabled.tabulator import TablesFailed, Tabulator, with_tabulator
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Array, exact_array, is_exact, log_exact, log_of, to_exact
from drbd_dsl.numerics.chebyshev.pieces import about_exp
from drbd_dsl.numerics.chebyshev.resolution import transferred

_Result = TypeVar("_Result", int, Change)

_FEW_TIMES = 3
"""A question about more times than this is a curve or an integral, and gets tables that reach back to time 0."""
_FEW_MORE_DIGITS = 10
"""The cost of tables in MPFR rises too steeply to spend more than these on a time beside a kink."""
_LN10 = math.log(10)
_LOG_SHORT = 8.0
"""Up to exp(−this) times a law's scale, a table is only its first few pieces."""


class TabledSolver(GroupSolver):
    """A result is a sum of products of values from tables, none of them negative.

    So relative errors add up along a product, and absolute ones are never magnified. With `tables` values in the
    longest product, each table gets that share of the pass's tolerance and of its floor.
    """

    integrates = tabulates = True
    dimensions = 2

    def __init__(self, inputs: Sequence[Input], tables: int) -> None:
        self.inputs, self.tables = inputs, tables
        self.most_digits = min(digits_of(module) for module, _ in inputs) + 1

    @abstractmethod
    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        """As `chances`, with the results in the tabulator's arithmetic."""

    @abstractmethod
    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]: ...

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        return self._solve(laws, times, floor, self._chances)

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        found = self._solve(laws, times, floor * self._nearness_to_a_kink(laws, times), self._densities)
        # A table holds masses, which say nothing of the density's limit where it may have a pole.
        is_edge = times == 0
        if is_exact(times):
            is_edge |= np.isin(times, exact_array(self.traits(laws.traits).kinks))
        return {change: np.where(is_edge, laws.accuracy.ar.number(math.nan), rates) for change, rates in found.items()}

    def _solve(
        self, laws: Laws, times: Array, floor: Array, work: Callable[[Tabulator, Array], Mapping[_Result, Array]]
    ) -> dict[_Result, Array]:
        """Raises `TablesFailed` on laws that tables can't hold."""
        found = with_tabulator(laws, self._demand(laws, times, floor), lambda tabulator: work(tabulator, times))
        return {result: abs(transferred(values, laws.accuracy.ar)) for result, values in found.items()}

    def _nearness_to_a_kink(self, laws: Laws, times: Array) -> Array:
        """The least share of a time that has passed since a kink, or 1.

        A table's floor is one of masses, so at a distance d from a kink it leaves a density an error of floor / d.
        Among many times, those of an integral, such an error counts only for the stretch d, and needs no lower floor.
        """
        kinks = [mpq(kink) for kink in self.traits(laws.traits).kinks] if times.size <= _FEW_TIMES else []
        shares = [1 - kink / time for time in to_exact(times) for kink in kinks if kink < time]
        return laws.accuracy.ar.array([min(shares, default=1)])

    def _short_time(self, laws: Laws) -> mpq:
        """For a question about time 0 alone, a span that makes small tables."""
        log_scale = self.traits(laws.traits).log_scale
        return about_exp(log_scale - _LOG_SHORT) if log_scale < math.inf else mpq(1)

    def _demand(self, laws: Laws, times: Array, floor: Array) -> Demand:
        digits = laws.accuracy.digits
        digits = max(digits, min(digits + math.log10(self.tables), self.most_digits))
        positive = times[times > 0] if times.any() else exact_array([self._short_time(laws)])
        earliest, latest = (mpq(*time.as_integer_ratio()) for time in (positive.min(), positive.max()))
        log_floor = float(log_of(floor).min()) - math.log(self.tables)
        if times.size > _FEW_TIMES:
            return Demand(digits, log_floor, mpq(0), latest)
        return Demand(self._beside_kinks(laws, times, digits, log_floor), log_floor, earliest, latest)

    def _beside_kinks(self, laws: Laws, times: Array, digits: float, log_floor: float) -> float:
        """The digits that tables need if a time is closer to a kink than their polynomials' points are.

        A result may vanish at the kink, like a power of the distance, and no point shows that. So tables get the digits
        that this may lose, or else those that put all their errors below the floor.
        """
        if (distance := _distance_to_a_kink(self.traits(laws.traits), times)) >= OUTERMOST_POINT:
            return digits
        wanted = digits + self.tables * log_exact(OUTERMOST_POINT / distance) / _LN10
        if not laws.accuracy.bounding:  # that looks for exact zeros, so no floor excuses an error
            wanted = min(wanted, -log_floor / _LN10)
        if wanted > max(digits + _FEW_MORE_DIGITS, MOST_PAIRED_DIGITS):
            raise TablesFailed("the time is too close to a kink of the law for so small a result; take another time")
        return max(digits, min(wanted, self.most_digits))


def _distance_to_a_kink(traits: Traits, times: Array) -> mpq:
    """The least above 0, as a share of the kink's time."""
    kinks = [mpq(kink) for kink in traits.kinks if kink]
    return min([abs(1 - time / kink) for time in to_exact(times) for kink in kinks if kink != time], default=mpq(1))


def batches_for_tables(traits: Traits, times: Array) -> list[Array]:
    """The positions of rising times, in the batches in which tables give each value its own digits.

    Among many times a table is only as good as an integral over them needs. So one beside a kink goes alone, and the
    early ones go apart from those that are far later.
    """
    exact = to_exact(times)
    log_shares = log_of(exact) - log_of(exact[-1:]) if exact[-1] else np.zeros(exact.size)
    ranks = np.floor(np.where(exact > 0, log_shares, 0) / log_exact(OUTERMOST_POINT))
    ranks[exact == 0] = ranks.max()
    for kink in map(mpq, traits.kinks):
        beside = np.flatnonzero((abs(exact - kink) < kink * OUTERMOST_POINT) & (exact != kink))
        ranks[beside] = -1 - beside
    return np.split(np.arange(exact.size), np.flatnonzero(np.diff(ranks)) + 1)
