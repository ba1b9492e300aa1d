"""A sequence of spares, or a series of positions with a pool of like spares, from how many each position has used.

Like spares have one age while they wait, so it makes no difference who gets which. Let each position draw on an
endless supply of its own, and count a spare that died waiting as used. The positions are then independent, and the
series works for as long as their counts add up to at most the size of the pool.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import NamedTuple, TypeVar

from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.solver import Change, Input
from drbd_dsl.engine.solvers.tabled.lookups import TableLookup
from drbd_dsl.engine.solvers.tabled.requests import requests_of, traits_of_requests
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.resolution import transferred

_Factor = TypeVar("_Factor")


class Usage(NamedTuple):
    """How many spares N have been asked for by some times. Each array has a row for each count m from 0 up."""

    exactly: Array
    """P(N = m)."""
    more: Array
    """P(N > m)."""
    density: Array | None
    """The density of the time at which N passes m."""


class PoolSolver(TabledSolver):
    """What the solvers of pools have in common."""

    def __init__(self, pool: Pool, room: int = 1) -> None:
        """The tables get a tolerance `room` times finer than a product of them needs, for a solver that subtracts."""
        # Each main and each spare enters a product through its own table, and through that of a T_m.
        tables = 2 * (len(pool.all_mains) + len(pool.spares))
        super().__init__([Input(module, mpq(1)) for module in pool.modules], tables * room)
        self.pool = pool
        self.outcomes, self.states = [WORKS, FAILS], len(pool.spares) + 2

    def rates(self) -> Iterable[mpq]:
        return {spare.dormancy for spare in self.pool.spares}

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        return traits_of_requests(self.pool.all_mains, self.pool.spares, traits_of)


class CountedSpares(PoolSolver):
    method = "counts of the spares used"

    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        total = self.total(tabulator, transferred(times, tabulator.ar))
        return {WORKS: total.exactly.sum(axis=0), FAILS: total.more[-1]}

    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]:
        density = self.total(tabulator, transferred(times, tabulator.ar), with_density=True).density
        return {} if density is None else {Change(WORKS, FAILS): density[-1]}

    def total(self, tabulator: Tabulator, times: Array, *, with_density: bool = False) -> Usage:
        """That of all the positions together."""
        mains, usages = Counter(self.pool.all_mains), []
        for table in requests_of(tabulator, mains, self.pool.spares).values():
            found = TableLookup(table, tabulator.ar, times)
            usages.append(Usage(abs(found.exactly), found.failed, found.density if with_density else None))
        return usage_of(zip(usages, mains.values()))


def usage_of(positions: Iterable[tuple[Usage, int]]) -> Usage:
    """That of independent positions together, from each different usage and the number that have it."""
    return reduce(_together, (repeated(usage, number, _together) for usage, number in positions))


def _together(a: Usage, b: Usage) -> Usage:
    """That of the sum of two independent counts."""
    density = None
    if a.density is not None and b.density is not None:
        density = convolved(a.exactly, b.density) + convolved(b.exactly, a.density)
    return Usage(convolved(a.exactly, b.exactly), a.more + convolved(a.exactly, b.more), density)


def repeated(factor: _Factor, count: int, times: Callable[[_Factor, _Factor], _Factor]) -> _Factor:
    """The product of `count` like factors, by doubling."""
    total = factor
    for digit in f"{count:b}"[1:]:
        total = times(total, total)
        if digit == "1":
            total = times(total, factor)
    return total


def convolved(a: Array, b: Array) -> Array:
    """Row m is the sum of a[i]·b[m − i], for as many rows as they have."""
    total = a[:1] * b
    for row in range(1, len(a)):
        total[row:] = total[row:] + a[row : row + 1] * b[:-row]
    return total
