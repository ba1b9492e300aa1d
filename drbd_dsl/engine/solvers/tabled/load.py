"""A shared load with any laws, from a table in two variables for each of its states.

The survivors have one age a. If they go on at the state's speed v for the time r that remains, they end at the age
u = a + v·r. Let V(a, u) be the chance that they reach the age a, and that the group then ends in a given outcome.
Either nothing more fails, or a unit does so at an age x, after which the speed is v′:

    V(a, u) = Π S(u)·[the state has that outcome] + Σ ∫ₐᵘ f(x)·V′(x, x + (u − x)·v′/v) dx.

The product and the sum run over the survivors, each with its reliability S and density f, and V′ is the table of the
state that its failure leads to. For a fixed u that is one running integral. The answer at the time t is V(0, v·t) of
the first state. A density obeys the same equation, with the rate of a fatal failure at the age u as its first term.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import Tally
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.solvers.solver import Change, Input
from drbd_dsl.engine.solvers.store import TableKey
from drbd_dsl.engine.solvers.tabled.inputs import onset_of
from drbd_dsl.engine.solvers.tabled.load_kinks import KinkMap, kink_maps
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.tabulator import TablesFailed, Tabulator
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, log_exact, to_exact
from drbd_dsl.numerics.chebyshev.curves import LawTable
from drbd_dsl.numerics.chebyshev.pieces import Grading, Located, about_exp
from drbd_dsl.numerics.chebyshev.resolution import (
    TableArithmetic,
    as_array,
    greatest,
    least,
    raised,
    transferred,
)
from drbd_dsl.numerics.chebyshev.surfaces import Surface, SurfaceEquation, tabulate_surface
from drbd_dsl.numerics.double_double import rough
from drbd_dsl.numerics.exact import fraction_of

_Result = int | Change
_NEGLIGIBLE = 1 / 64
"""The share of the floor that may be left out beyond that age, so that the cut doesn't show as a kink."""


class LoadTables(TabledSolver):
    """Raises `TooLarge` if the kinks, which are given for each class of units, combine in too many ways."""

    method = "tables over the age and the time that remains"

    def __init__(self, load: SharedLoad, kinks: Sequence[Iterable[mpq]]) -> None:
        self.load = load
        self.speeds = {state.speed for state in load.states.values() if state.speed}
        modules = dict.fromkeys(units.module for units in load.units)
        # A product has a value of each unit's law, and one of each state on the way.
        tables = sum(units.number for units in load.units) + load.depth
        super().__init__([Input(module, max(mpq(1), *self.speeds)) for module in modules], tables)
        self.outcomes = sorted({load.all_failed, *(state.outcome for state in load.states.values())})
        self.states = len(load.states)
        self.onset = min(onset_of(module) for module in modules if module.dead_at_start or not module.inert)
        """No unit fails before this age, from which the tables count."""
        self.kinks = kink_maps(load, [{age - self.onset for age in ages if age > self.onset} for ages in kinks])

    def rates(self) -> Iterable[mpq]:
        return self.speeds

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        every = [traits_of(module) for module, _ in self.inputs]
        kinks = {
            (edge + self.onset) / speed
            for tally in self.load.starts
            if (speed := self.load.states[tally].speed)
            for edge in (mpq(0), *self.kinks[tally].edges)
        }
        peaks = {peak / fraction_of(min(self.speeds)) for traits in every for peak in traits.peaks}
        log_scale = min(traits.log_scale for traits in every) - log_exact(max(self.speeds))
        return Traits(log_scale, tuple(map(fraction_of, kinks - {0})), tuple(peaks))

    def time_per_age(self, ar: Arithmetic, readings: Mapping[Module, Reading]) -> Array:
        """The chance of each state in which no root has failed, over its speed, at the ages of the readings."""
        load, terms = self.load, []
        for tally, (outcome, speed) in load.states.items():
            if speed and not outcome:
                factors = (
                    readings[units.module].cdf ** failed * readings[units.module].sf ** (units.number - failed)
                    for units, failed in zip(load.units, tally)
                )
                terms.append(reduce(mul, factors) * ar.number(load.ways(tally) / speed))
        return as_array(reduce(add, terms))

    def _chances(self, tabulator: Tabulator, times: Array) -> Mapping[int, Array]:
        return dict(zip(self.outcomes, self._rows(tabulator, times, self.outcomes)))

    def _densities(self, tabulator: Tabulator, times: Array) -> Mapping[Change, Array]:
        if any(tabulator.laws.traits(module).peaks for module, _ in self.inputs):
            raise TablesFailed(
                "tables can't find the density of a shared load whose laws have narrow peaks; use simulate"
            )
        states = self.load.states
        steps = {Change(states[a].outcome, states[b].outcome) for a in states for _, b in self.load.moves(a)}
        changes = sorted(change for change in steps if change.before != change.after)
        return dict(zip(changes, self._rows(tabulator, times, changes))) if changes else {}

    def _rows(self, tabulator: Tabulator, times: Array, results: Sequence[_Result]) -> list[Array]:
        key = TableKey[_StateTables]((LoadTables, self.load.units, tuple(self.load.states.items()), tuple(results)))
        (tables,) = tabulator.stored([key], lambda builder, _: [_StateTables(self, builder, results)])
        with tables.ar.active():
            found = tables.at(times)
        return [transferred(found[row], tabulator.ar) for row in range(len(results))]


class _Range(NamedTuple):
    low: mpq
    high: mpq


class _Survivors:
    """The laws of the classes of units at some ages, each read once."""

    def __init__(self, laws: Sequence[LawTable], ages: Array) -> None:
        self._laws, self._ages = laws, ages
        self._located: dict[LawTable, Located] = {}

    def _read(self, position: int, what: Callable[[LawTable, Located], Array]) -> Array:
        law = self._laws[position]
        if law not in self._located:
            self._located[law] = law.axis.locate(self._ages)
        return as_array(what(law, self._located[law])[0])

    def density(self, position: int) -> Array:
        return self._read(position, LawTable.density)

    def failed(self, position: int) -> Array:
        return self._read(position, LawTable.failed)

    def all_work(self, numbers: Sequence[int]) -> Array:
        """The chance that so many of each class reach the ages."""
        factors = (raised(self._read(n, LawTable.working), number) for n, number in enumerate(numbers) if number)
        return as_array(reduce(mul, factors, self._ages * 0 + 1))

    def all_failed(self, numbers: Sequence[int]) -> Array:
        factors = (raised(self._read(n, LawTable.failed), number) for n, number in enumerate(numbers) if number)
        return as_array(reduce(mul, factors, self._ages * 0 + 1))


class _StateTables:
    """The tables of all the states, with a row for each result. A density is held times u / the lowest speed.

    That is at least the time, so that the floor means the same as for a chance.
    """

    def __init__(self, solver: LoadTables, tabulator: Tabulator, results: Sequence[_Result]) -> None:
        self._solver, self._load, self._results, self._resolution = solver, solver.load, results, tabulator.resolution
        self.ar: TableArithmetic = tabulator.ar
        self._is_density = isinstance(results[0], Change)
        self._ranges = self._ranges_of_u(tabulator.demand.earliest, tabulator.demand.latest)
        self._oldest = max(span.high for span in self._ranges.values())
        laws = {module: tabulator.law(module, self._oldest, solver.onset) for module, _ in solver.inputs}
        self._laws = [laws[units.module] for units in self._load.units]
        self._traits = [tabulator.laws.traits(module) for module in laws]
        self._peaks = [tabulator.laws.traits(units.module).peaks for units in self._load.units]
        self._oldest = self._age_that_none_outlives(is_exact=tabulator.laws.accuracy.bounding)
        self._surfaces: dict[Tally, Surface] = {}
        steps = {tally: sum(1 for _ in self._load.moves(tally)) for tally in reversed(self._ranges)}
        with progress.task("tabulating a shared load", sum(steps.values())) as work:
            for tally, count in steps.items():
                self._surfaces[tally] = self._tabulate(tally, solver.kinks[tally])
                work.advance(count)
        self._surfaces = {tally: self._surfaces[tally] for tally in self._load.starts if tally in self._surfaces}

    def _speed(self, tally: Tally) -> mpq:
        return self._load.states[tally].speed or mpq(0)

    def _ranges_of_u(self, earliest: mpq, latest: mpq) -> dict[Tally, _Range]:
        """For each state with a speed, in order. A failure moves u up or down by at most the ratio of the speeds."""
        onset, ranges = self._solver.onset, dict[Tally, list[_Range]]()
        for tally in self._load.starts:
            speed = self._speed(tally)
            ranges[tally] = [_Range(max(mpq(0), speed * earliest - onset), max(speed * latest - onset, onset / 64))]
        found = {}
        for tally in self._load.states:
            if tally in ranges and (speed := self._speed(tally)):
                low, high = found[tally] = _Range(min(r.low for r in ranges[tally]), max(r.high for r in ranges[tally]))
                for _, after in self._load.moves(tally):
                    ratio = self._speed(after) / speed
                    ranges.setdefault(after, []).append(_Range(low * min(mpq(1), ratio), high * max(mpq(1), ratio)))
        return found

    def _age_that_none_outlives(self, *, is_exact: bool) -> mpq:
        """If speeds only rise, all that will fail has failed by such an age, and a greater u changes nothing."""
        load, resolution = self._load, self._resolution
        if any(0 < self._speed(b) < self._speed(a) for a in self._ranges for _, b in load.moves(a)):
            return self._oldest
        edges = {piece.anchor + piece.far for law in self._laws for piece in law.axis.pieces}
        ages = sorted(
            age for age in {edge * about_exp(n / 8) for edge in edges for n in range(-11, 2, 2)} if age < self._oldest
        )
        left = reduce(add, (rough(law.mass_beyond(law.axis.locate(self.ar.array(ages))))[0] for law in self._laws))
        negligible = 0 if is_exact else resolution.floor * _NEGLIGIBLE / sum(units.number for units in load.units)
        return min([age for age, mass in zip(ages, left) if mass <= negligible], default=self._oldest)

    def _tabulate(self, tally: Tally, kinks: KinkMap) -> Surface:
        log_scale = min(traits.log_scale for traits in self._traits)
        fast_scale = log_scale - log_exact(max(self._solver.speeds) / self._speed(tally))
        smooth = all(traits.smooth or traits.kinks for traits in self._traits)
        high = min(self._ranges[tally].high, self._oldest)
        low = min(self._ranges[tally].low, high * mpq(63, 64))
        bands = kinks.bands(low, high, Grading(fast_scale, smooth, math.inf if kinks.edges else None))
        equation = SurfaceEquation(
            lambda u: self._with_steps(self._without_failure(tally, u), lambda: u * 0 + 1),
            lambda a, gap: self._with_steps(self._through_failure(tally, a, gap), lambda: self._steps(tally, a)),
            lambda a: self._floor(tally, a),
            Grading(log_scale, smooth, fast_scale),
        )
        return tabulate_surface(self._resolution, bands, equation)

    def _with_steps(self, rows: Array, steps: Callable[[], Array]) -> Array:
        """One more row if a law has a narrow peak. Points can miss a peak, but not the step that it makes in a CDF."""
        return np.concatenate([rows, steps()[None]]) if any(self._peaks) else rows

    def _steps(self, tally: Tally, a: Array) -> Array:
        now, row = _Survivors(self._laws, a), a * 0
        for position, (left, peaks) in enumerate(zip(self._load.survivors(tally), self._peaks)):
            if left and peaks:
                row = row + (now.failed(position) + 1) / (a + self.ar.array([min(peaks)]))
        return row

    def _floor(self, tally: Tally, ages: Array) -> Array:
        """An error counts only as much as the chance that the state's failures have happened by the age."""
        ways = self.ar.array([self._load.ways(tally)])
        reached = rough(_Survivors(self._laws, ages).all_failed(tally) * ways)
        return np.asarray(self._resolution.floor / (reached + self._resolution.floor))

    def _without_failure(self, tally: Tally, u: Array) -> Array:
        """The first term of the equation."""
        load, at_end = self._load, _Survivors(self._laws, u)
        outcome, rows = load.states[tally].outcome, self.ar.full((len(self._results), u.size), 0)
        if not self._is_density:
            rows[self._results.index(outcome)] = at_end.all_work(load.survivors(tally))
            return rows
        for position, after in load.moves(tally):
            if load.states[after].outcome != outcome:
                factor = load.survivors(tally)[position] * self._speed(tally) / min(self._solver.speeds)
                rate = at_end.density(position) * at_end.all_work(load.survivors(after)) * u * self.ar.array([factor])
                row = self._results.index(Change(outcome, load.states[after].outcome))
                rows[row] = rows[row] + rate
        return rows

    def _through_failure(self, tally: Tally, a: Array, gap: Array) -> Array:
        """The integrand of the second term, at the age a, for u = a + gap."""
        load, now = self._load, _Survivors(self._laws, a)
        rows = self.ar.full((len(self._results), a.size), 0)
        for position, after in load.moves(tally):
            if self._speed(after):
                later_gap = gap * self.ar.array([self._speed(after) / self._speed(tally)])
                later = self._surfaces[after].at(a, least(later_gap, self.ar.array([self._oldest]) - a))
                later = later[: len(self._results)]
                later = later * ((a + gap) / (a + later_gap)) if self._is_density else later
                rows = rows + later * (now.density(position) * load.survivors(tally)[position])
            elif not self._is_density:
                row, rate = self._results.index(load.states[after].outcome), now.density(position)
                rows[row] = rows[row] + rate * now.all_work(load.survivors(after)) * load.survivors(tally)[position]
        return rows

    def _end_age(self, times: Array, speed: mpq) -> Array:
        """u. Just after the onset it is a small difference, which is taken exactly."""
        if self._solver.onset:
            return transferred(to_exact(times) * speed - self._solver.onset, self.ar)
        return as_array(transferred(times, self.ar) * self.ar.array([speed]))

    def at(self, times: Array) -> Array:
        """The results at these times, of any kind: a sum over the units that may be dead from the start."""
        ar, load, zero = self.ar, self._load, self.ar.full(times.size, 0)
        at_start, rows = _Survivors(self._laws, zero[:1]), ar.full((len(self._results), times.size), 0)
        for tally in load.dead_at_start():
            weight = at_start.all_failed(tally) * ar.array([load.ways(tally)])
            if tally in self._surfaces:
                u = greatest(self._end_age(times, self._speed(tally)), zero)
                found = self._surfaces[tally].at(zero, least(u, ar.array([self._oldest])))[: len(self._results)]
                if self._is_density:
                    found = found * ar.array([min(self._solver.speeds)]) / np.where(u > 0, u, zero + 1) * (u > 0)
                elif self._solver.onset:
                    found = np.where(u > 0, found, self._without_failure(tally, zero))
                rows = rows + found * weight
            elif not self._is_density:
                row = self._results.index(load.states[tally].outcome if tally in load.states else load.all_failed)
                rows[row] = rows[row] + weight * at_start.all_work(load.survivors(tally))
        return rows
