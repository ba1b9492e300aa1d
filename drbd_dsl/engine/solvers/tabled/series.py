"""A chain of spares, or a series of positions with a pool of like spares, from how many each position has used.

Like spares have one age while they wait, so it makes no difference who gets which. Let each position draw on an
endless supply of its own, and count a spare that died waiting as used. The positions are then independent, and the
series works for as long as their counts add up to at most the size of the pool.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import reduce

from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.solver import Change, Input
from drbd_dsl.engine.solvers.tabled.requests import Usage, peaks_of, requests_of, shifted
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import fraction_of


class PoolSolver(TabledSolver):
    """What the solvers of pools have in common."""

    def __init__(self, pool: Pool) -> None:
        # Each main and each spare enters a product through its own table, and through that of a T_m.
        super().__init__(
            [Input(module, mpq(1)) for module in pool.modules], 2 * (len(pool.all_mains) + len(pool.spares))
        )
        self.pool = pool
        self.outcomes, self.states = [WORKS, FAILS], len(pool.spares) + 2

    def rates(self) -> Iterable[mpq]:
        return {spare.dormancy for spare in self.pool.spares}

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        mains, spares = [traits_of(main) for main in set(self.pool.all_mains)], self.pool.spares
        kinks = shifted(
            [mpq(age) for main in mains for age in main.kinks], spares, lambda m: map(mpq, traits_of(m).kinks)
        )
        peaks = peaks_of([age for main in mains for age in main.peaks], spares, lambda m: traits_of(m).peaks)
        log_scale = min([traits_of(module).log_scale for module in self.pool.modules], default=math.inf)
        return Traits(log_scale, tuple(map(fraction_of, kinks)), tuple(map(fraction_of, peaks)))


class CountedSpares(PoolSolver):
    method = "counts of the spares used"

    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        total = self._total(tabulator, times, with_density=False)
        return {WORKS: total.exactly.sum(axis=0), FAILS: total.more[-1]}

    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]:
        density = self._total(tabulator, times, with_density=True).density
        return {} if density is None else {Change(WORKS, FAILS): density[-1]}

    def _total(self, tabulator: Tabulator, times: Array, *, with_density: bool) -> Usage:
        mains = Counter(self.pool.all_mains)
        requests = requests_of(tabulator, mains, self.pool.spares)
        usages = {main: requests[main].usage(tabulator.ar, times, with_density=with_density) for main in mains}
        return reduce(_together, (_repeated(usages[main], count) for main, count in mains.items()))


def _together(a: Usage, b: Usage) -> Usage:
    """That of the sum of two independent counts."""
    density = None
    if a.density is not None and b.density is not None:
        density = convolved(a.exactly, b.density) + convolved(b.exactly, a.density)
    return Usage(convolved(a.exactly, b.exactly), a.more + convolved(a.exactly, b.more), density)


def _repeated(usage: Usage, count: int) -> Usage:
    """That of `count` like positions, by doubling."""
    total = usage
    for digit in f"{count:b}"[1:]:
        total = _together(total, total)
        if digit == "1":
            total = _together(total, usage)
    return total


def convolved(a: Array, b: Array) -> Array:
    """Row m is the sum of a[i]·b[m − i], for as many rows as they have."""
    total = a[:1] * b
    for row in range(1, len(a)):
        total[row:] = total[row:] + a[row : row + 1] * b[:-row]
    return total
