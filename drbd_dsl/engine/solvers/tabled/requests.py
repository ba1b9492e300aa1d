"""The times at which one position of a pool asks for its spares, if it may have them all.

Let T₀ be the main's life, and T_m the time at which the position has used up m spares. A spare with the life L that
waits at the speed α is dead if L ≤ α·T_m, and otherwise serves for L − α·T_m. So

    T_(m+1) = max(T_m, (1 − α)·T_m + L),
    f_(m+1)(t) = f_m(t)·G(α·t) + ∫₀ᵗ f_m(y)·g(t − (1 − α)·y) dy,

where f_m is the density of T_m, and g and G are the density and the distribution function of L. Like spares give
the same integral at every step, so its moments are worked out once, and serve every m and every main.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.pools import Spare
from drbd_dsl.engine.solvers.store import TableKey
from drbd_dsl.engine.solvers.tabled.tabulator import Tabulator
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.convolution import Ages, applied, march, moments
from drbd_dsl.numerics.chebyshev.curves import LawTable
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading, Piece
from drbd_dsl.numerics.exact import fraction_of

MAX_KINKS = 300
"""Each kink needs a piece, and each piece an integral over all those before it."""


def requests_of(tabulator: Tabulator, mains: Iterable[Module], spares: tuple[Spare, ...]) -> dict[Module, LawTable]:
    """The laws of T₀, T₁ and so on for each of the different mains, from the store if they are there."""
    distinct = list(dict.fromkeys(mains))

    def build(builder: Tabulator, missing: list[int]) -> list[LawTable]:
        return _Recursion(builder, [distinct[n] for n in missing], spares).solve()

    return dict(zip(distinct, tabulator.stored([TableKey[LawTable]((_Recursion, m, spares)) for m in distinct], build)))


def shifted(of_mains: Iterable[mpq], spares: Sequence[Spare], of_spare: Callable[[Module], Iterable[mpq]]) -> set[mpq]:
    """The times at which kinks, or peaks, of the mains and spares show in some T_m. Raises `TooLarge` if too many."""
    found = {mpq(0), *of_mains}
    for module, dormancy in spares:
        for age, before in [(age, tuple(found)) for age in of_spare(module)]:
            found.update(age + (1 - dormancy) * time for time in before if dormancy * time <= age)
            found.update([age / dormancy] if dormancy else [])
        if len(found) > MAX_KINKS:
            raise TooLarge(f"have laws whose kinks or peaks combine in over {MAX_KINKS} ways, a fixed limit")
    return found - {0}


def traits_of_requests(
    mains: Iterable[Module], spares: Sequence[Spare], traits_of: Callable[[Module], Traits]
) -> Traits:
    """The shortest scale, the kinks and the peaks of the times at which a position with any of these mains asks."""
    of_mains = [traits_of(main) for main in set(mains)]
    kinks = shifted(
        [mpq(age) for main in of_mains for age in main.kinks], spares, lambda m: map(mpq, traits_of(m).kinks)
    )
    peaks = _peaks_of([age for main in of_mains for age in main.peaks], spares, lambda m: traits_of(m).peaks)
    every = [*of_mains, *(traits_of(spare.module) for spare in spares)]
    return Traits(min(t.log_scale for t in every), tuple(map(fraction_of, kinks)), tuple(map(fraction_of, peaks)))


def _peaks_of(
    mains: Iterable[Fraction], spares: Sequence[Spare], of_spare: Callable[[Module], Iterable[Fraction]]
) -> set[mpq]:
    """Where some T_m may have a narrow peak: each at the last one's, moved on by a spare's."""
    latest = set(map(mpq, mains))
    found = set(latest)
    for module, dormancy in spares:
        ages = [mpq(age) for age in of_spare(module)]
        latest = {mpq(float(max(time, age + (1 - dormancy) * time))) for time in latest or [mpq(0)] for age in ages}
        latest = set(sorted(latest)[:: 1 + len(latest) // MAX_KINKS])
        found |= latest
    return found


class _Run(NamedTuple):
    """Like spares in a row, which lead on from T_m for each m in `levels`."""

    law: LawTable
    dormancy: mpq
    levels: range


class _Recursion:
    """Tabulates f₀, f₁ and so on for several mains. A table's rows run over the mains, and then over m."""

    def __init__(self, tabulator: Tabulator, mains: Sequence[Module], spares: Sequence[Spare]) -> None:
        self._tabulator, self._resolution, self._ar = tabulator, tabulator.resolution, tabulator.ar
        self._end, self._main_modules, self._spares = tabulator.demand.latest, mains, spares
        laws = {module: tabulator.law(module, self._end) for module in {*mains, *(spare.module for spare in spares)}}
        self._mains = [laws[main] for main in mains]
        self._runs: list[_Run] = []
        self._dead_at_start = [np.concatenate([law.dead_at_start for law in self._mains])]
        """For each m, the chances that T_m is 0."""
        for spare, run in groupby(spares):
            first = len(self._dead_at_start) - 1
            for _ in run:
                self._dead_at_start.append(self._dead_at_start[-1] * laws[spare.module].dead_at_start)
            self._runs.append(_Run(laws[spare.module], spare.dormancy, range(first, len(self._dead_at_start) - 1)))

    def solve(self) -> list[LawTable]:
        axis, masses = march(self._resolution, self._first_pieces(), self._extend, "tabulating the use of spares")
        alive = self._alive_at_end(axis, masses @ self._resolution.basis.analysis)
        dead, count = np.concatenate(self._dead_at_start), len(self._mains)
        tables = [LawTable(axis, masses[:, n::count], dead[n::count], alive[n::count]) for n in range(count)]
        for table in tables:
            table.require_whole(2 * len(self._dead_at_start))
        return tables

    def _first_pieces(self) -> list[Piece]:
        traits_of = self._tabulator.laws.traits
        own = traits_of_requests(self._main_modules, self._spares, traits_of)
        smooth = all(traits_of(m).smooth for m in {*self._main_modules, *(spare.module for spare in self._spares)})
        kinks = sorted(kink for kink in map(mpq, own.kinks) if kink < self._end)
        grading = Grading(own.log_scale, smooth, peaks=sorted(map(mpq, own.peaks)))
        return grading.pieces_between([mpq(0), *kinks, self._end])

    def _rows(self, levels: range) -> slice:
        return slice(levels.start * len(self._mains), levels.stop * len(self._mains))

    def _extend(self, axis: Axis, earlier: Array | None) -> Array | None:
        """The masses on the last piece of the axis, or None if that is too coarse for any of them."""
        resolution, last = self._resolution, Axis(self._resolution, axis.pieces[-1:])
        distances, slopes = last.nodes()
        times = last.positions(distances)[0]
        levels = [np.concatenate([law.density(law.axis.locate(times)) for law in self._mains]) * slopes]
        for run in self._runs:
            if not self._is_fine(levels[-1]):
                return None
            law, ages = run.law, Ages(times, 1 - run.dormancy, times, times * self._ar.array([run.dormancy]))
            died_waiting, from_start = law.failed(law.axis.locate(ages.lowest)), law.density(law.axis.locate(times))
            kernel = moments(axis, law.axis, law.density, ages, of_density=True)
            served = self._ar.full((len(run.levels) * len(self._mains), times.size), 0)
            if earlier is not None:
                served = applied(kernel[:-1], earlier[:, self._rows(run.levels)])
            for step, level in enumerate(run.levels):
                here = applied(kernel[-1:], (levels[-1] @ resolution.basis.analysis)[None])
                here = (
                    here + served[self._rows(range(step, step + 1))] + self._dead_at_start[level][:, None] * from_start
                )
                levels.append(levels[-1] * died_waiting + here * slopes)
        masses = np.concatenate(levels)
        return masses if self._is_fine(masses) else None

    def _is_fine(self, masses: Array) -> bool:
        return bool((self._resolution.error(masses) <= self._resolution.allowed_in_masses(masses)).all())

    def _alive_at_end(self, axis: Axis, coefficients: Array) -> Array:
        """P(T_(m+1) > t) = P(T_m > t) + P(T_m ≤ t, and the spare lasts till t), at the end of the axis."""
        end = self._ar.array([self._end])
        alive = [np.concatenate([law.alive_at_end for law in self._mains])]
        for run in self._runs:
            law, ages = run.law, Ages(end, 1 - run.dormancy, end, end * self._ar.array([run.dormancy]))
            kernel = moments(axis, law.axis, law.working, ages, of_density=True)
            serving = applied(kernel, coefficients[:, self._rows(run.levels)])[:, 0]
            for step, level in enumerate(run.levels):
                since_start = self._dead_at_start[level] * law.alive_at_end
                alive.append(alive[-1] + serving[self._rows(range(step, step + 1))] + since_start)
        return np.concatenate(alive)
