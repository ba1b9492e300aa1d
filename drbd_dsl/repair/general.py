"""A part that is repaired as soon as it fails, in a time with any law, and that may be replaced by age.

A *cycle* runs from one new part to the next: a life, which may be cut short, and then a repair or a planned stop. Let
K be the law of its length, and z the chance of being up, that of being down, or the failure frequency, counted within
the first cycle only. Then the same figure Z for all time solves

    Z = z + K∗Z,        and for a part that starts used, whose first cycle has the index 1,        Z₁ = z₁ + K₁∗Z.

No term is negative. K has a density, and perhaps *lags*: single lengths with a chance above 0, as that of a part that
is replaced in no time. `renewal.py` solves the equation.
"""

import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.laws import Exponential, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array, log_exact, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.convolution import convolve
from drbd_dsl.numerics.chebyshev.curves import Curves
from drbd_dsl.numerics.chebyshev.pieces import Axis, Located, about_exp, following, linear
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.cycles import Cycle, cycles_of
from drbd_dsl.repair.policy import Policy, Refinement
from drbd_dsl.repair.renewal import MOSTLY_UP, Marching
from drbd_dsl.repair.replaced import first_replacement

_ZERO = exact_array([0])
_MOST_KINKS = 400
"""Each takes several pieces, and a table has at most 1,500."""


class _Figure(Enum):
    UP = auto()
    DOWN = auto()
    FREQUENCY = auto()


class _SetEnd(NamedTuple):
    """An age at which a life ends with a chance above 0, and the law of the time down that follows."""

    age: mpq
    chance: Array
    stop: Lifetime


class _GeneralCycle(Cycle):
    """The tables of one cycle. μ is here only a typical rate of repair, by which its density is scaled."""

    def __init__(self, life: Cycle, mending: Cycle, replaced_at: Fraction | None, planned: Fraction) -> None:
        super().__init__(life.law, life.repair_rate, life.horizon, life.ar, life.resolution, life.level)
        law, self._mending = self.law, mending
        self.oldest = self.horizon if replaced_at is None else min(mpq(replaced_at), self.horizon)
        self._cut = Cycle(law, self.repair_rate, self.oldest, self.ar, self.resolution, self.level)
        at_ends = law._at(self.ar, exact_array([0, self.oldest]))
        self._has_density = not isinstance(law, Fixed) and self.traits.log_scale < math.inf and self.oldest > 0
        ends = [_SetEnd(mpq(0), at_ends.cdf[:1], mending.law)]
        if isinstance(law, Fixed):
            ends = [_SetEnd(mpq(law.time), at_ends.cdf[1:], mending.law)]
        ends.append(_SetEnd(self.oldest, at_ends.sf[1:], Exponential(1 / planned) if planned else Fixed(0)))
        self.ends = [end for end in ends if end.chance[0] and end.age < self.horizon]
        self.lags = [(age + mpq(stop.time), chance) for age, chance, stop in self.ends if isinstance(stop, Fixed)]
        ages = [mpq(0), *self._cut.kinks]
        ages += [self.oldest] * bool(at_ends.sf[1] or self.oldest in map(mpq, self.traits.kinks))
        self.kinks = self._before_horizon(age + time for age in ages for time in (mpq(0), *mending.kinks))
        likely = [Fraction(0), *self.traits.peaks, *(fraction_of(end.age) for end in self.ends)]
        peaks = {age + time for age in likely for time in (Fraction(0), *mending.traits.peaks)}
        self.traits = self.traits._replace(smooth=self.traits.smooth and mending.traits.smooth, peaks=tuple(peaks))
        self.log_scale = min(self.log_scale, mending.log_scale, log_exact(planned) if planned else math.inf)
        self.rounding += mending.rounding

    def _before_horizon(self, times: Iterable[mpq]) -> list[mpq]:
        return sorted({time for time in times if 0 < time < self.horizon})

    def in_first_life(self, ages: Array) -> Array:
        return np.asarray(super().in_first_life(ages) * (ages < self.oldest))

    def tabulated(self, function: Callable[[Array], Array], shifts: Iterable[mpq] = ()) -> Curves:
        """A function of exact ages that bends where the cycle does, and again after each of `shifts`."""
        kinks = self._before_horizon(age + shift for age in (mpq(0), *self.kinks) for shift in (mpq(0), *shifts))
        pieces = self.first_pieces(self.log_scale, kinks)
        pieces = following(pieces, self._cut.life.axis.pieces) if self._has_density else pieces
        return self.table(lambda axis, distances, _: function(axis.ages(distances, exact=True)), pieces)

    @cached_property
    def in_repair(self) -> Curves:
        return self.tabulated(partial(self._stopped, is_ending=False))

    @cached_property
    def ending(self) -> Curves:
        return self.tabulated(lambda ages: self._stopped(ages, is_ending=True) / self.rate)

    @cached_property
    def going_on(self) -> Curves:
        """The chance that the cycle isn't over."""
        return self.tabulated(lambda ages: self.in_first_life(ages) + _shifted(self.in_repair, ages, mpq(0)))

    def _stopped(self, ages: Array, *, is_ending: bool) -> Array:
        """The chance of being in the stop that ends the cycle, or the density of the end of that stop."""
        found = self._after_failure(ages, is_ending=is_ending) if self._has_density else self.ar.full(ages.shape, 0)
        for age, chance, stop in self.ends:
            later = np.flatnonzero(ages >= age)
            if later.size:
                reading = stop._at(self.ar, ages[later] - exact_array([age]))
                found[later] += chance * (reading.pdf if is_ending else reading.sf)
        return found

    def _after_failure(self, ages: Array, *, is_ending: bool) -> Array:
        """As `_stopped`, after the failures that have a density."""
        time, life = self._mending.law, self._cut.life.curves
        if not isinstance(time, Fixed):
            repair = self._mending.life
            return _convolved(life, repair.axis, repair.density if is_ending else repair.working, ages, of_density=True)
        if is_ending:
            return self._density(ages - exact_array([time.time]))
        lasting = Axis(self.resolution, [linear(mpq(0), 1, mpq(time.time))])
        return _convolved(life, lasting, _one, ages, of_density=True)

    def _density(self, ages: Array) -> Array:
        is_inside = (ages >= 0) & (ages < self.oldest)
        return np.where(is_inside, self.law._at(self.ar, np.maximum(ages, _ZERO)).pdf, self.ar.number(0))

    def within_cycle(self, figure: _Figure, new: "_GeneralCycle", ages: Array) -> Array:
        """z. The frequency takes in the failures at set ages of the next, `new` part, which Z has no density for."""
        if figure is _Figure.UP:
            return self.in_first_life(ages)
        if figure is _Figure.DOWN:
            return _shifted(self.in_repair, ages, mpq(0))
        later = (_shifted(self.ending, ages, age) * chance * self.rate for age, chance, _ in new.set_failures)
        return sum(later, self._density(ages))

    @cached_property
    def set_failures(self) -> list[_SetEnd]:
        """The ends that take a working part down. A part that is replaced in no time stays up."""
        return [end for end in self.ends if end.age and end.stop != Fixed(0)]

    @property
    def fails_at_countless_set_times(self) -> bool:
        """Whether lags repeat its `set_failures`, or a working part may give way to one that is dead on arrival."""
        may_be_dead = self.traits.dead_at_start and any(end.stop == Fixed(0) for end in self.ends)
        return may_be_dead or bool(self.lags and self.set_failures)

    def then(self, solution: Curves, times: Array) -> Array:
        """K∗Z."""
        found = _convolved(solution, self.ending.axis, self.ending.at, times, of_density=False) * self.rate
        return sum((_shifted(solution, times, lag) * chance for lag, chance in self.lags), found)


def _one(where: Located) -> Array:
    return np.ones_like(where.z)


def _shifted(table: Curves, times: Array, lag: mpq) -> Array:
    """A table at exact times less `lag`, and 0 before that."""
    return np.asarray(table.at(table.axis.locate(np.maximum(times - exact_array([lag]), _ZERO)))[0] * (times >= lag))


def _convolved(
    table: Curves, law: Axis, kernel: Callable[[Located], Array], times: Array, *, of_density: bool
) -> Array:
    """`convolve` at exact times. What rounding takes from each is passed on, since it may be close to a kink."""
    ar = table.axis.resolution.ar
    rounded = ar.convert(times)
    return convolve(table, law, kernel, rounded, ar.convert(times - to_exact(rounded)), of_density=of_density)


class _GeneralMarching(Marching):
    """Solves for one figure of a new part."""

    def __init__(self, cycle: _GeneralCycle, figure: _Figure) -> None:
        def within(ages: Array) -> Array:
            return cycle.within_cycle(figure, cycle, ages) / (cycle.rate if figure is _Figure.FREQUENCY else 1)

        shifts = [end.age for end in cycle.set_failures if figure is _Figure.FREQUENCY]
        super().__init__(cycle, cycle, cycle.in_repair if figure is _Figure.DOWN else cycle.tabulated(within, shifts))
        self._first_over += max(shifts, default=0)
        self._general, self._going_on = cycle, cycle.going_on

    def _kinks(self) -> list[mpq]:
        """Those of the first few cycles, and their echoes after each part that reaches a set age, while any does."""
        cycle, found = self._general, {mpq(0), *super()._kinks()}
        for age, chance, stop in cycle.ends:
            step, weight = age + (mpq(stop.time) if isinstance(stop, Fixed) else 0), chance[0]
            echoes = found if isinstance(stop, Fixed) else {mpq(0)}
            while step and echoes and weight > self._resolution.tolerance:
                echoes, weight = {time + step for time in echoes if time + step < cycle.horizon}, weight * chance[0]
                found |= echoes
                if len(found) > _MOST_KINKS:
                    raise Unresolved("there are too many replacements to follow up to this time")
        return sorted(found)[1:]

    def _balance(self, solution: Curves, end: Array) -> tuple[Array, Array]:
        """The integral of the equation: Z∗(the chance that a cycle is still going on) = ∫ z."""
        going_on, forcing = self._going_on, self._forcing
        always = Axis(self._resolution, [linear(mpq(0), 1, 2 * self._cycle.horizon)])
        found = _convolved(solution, going_on.axis, going_on.at, end, of_density=False)
        return found * self._cycle.rate, _convolved(forcing, always, _one, end, of_density=False) * self._cycle.rate


class GenerallyRenewed(Policy):
    """The solution for one part, for times before `horizon`. Each figure is solved for when it is first needed."""

    def __init__(self, law: Lifetime, repair: Repair, horizon: mpq, refinement: Refinement) -> None:
        time, replaced_at, planned = repair._time_law(), first_replacement(law, repair), repair.replacement_time
        log_time = log_exact(time.time) if isinstance(time, Fixed) else time._traits().log_scale
        first, new, mending = cycles_of([law, as_new(law), time], about_exp(-log_time), horizon, *refinement)
        self._ar, self._repair = first.ar, repair
        with self._ar.active():
            self._new = _GeneralCycle(new, mending, None if replaced_at is None else repair.replace_at, planned)
            self._first = self._new if law is new.law else _GeneralCycle(first, mending, replaced_at, planned)
            marching = _GeneralMarching(self._new, _Figure.DOWN)
            self._solutions, self._flat_from = {_Figure.DOWN: marching.solve()}, marching.flat_from
            _ = (
                self._first.in_repair,
                self._first.ending,
            )  # built now, while a failure can still be put down to this part

    @property
    def table(self) -> str | None:
        return "the renewal equation"

    @property
    def may_end_in_a_pole(self) -> bool:
        return any(law._traits().kinks for law in (self._first.law, self._new.law, self._repair._time_law()))

    def traits(self) -> Traits:
        first, new = self._first, self._new
        digits = [cycle.law._traits().digits for cycle in (first, new)] + [self._repair._time_law()._traits().digits]
        return first.traits._replace(
            log_scale=min(first.log_scale, new.log_scale),
            kinks=tuple(map(fraction_of, first.kinks)),
            stiffness=1,
            digits=min(filter(None, digits), default=None),
        )

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        first, times = self._first, to_exact(x)
        replaced = exact_array([first.oldest])
        life = first.law._at(ar, np.minimum(times, replaced))
        has_been_down = life.cdf > 0
        may_fail = life.pdf > 0
        if (is_replaced := times >= replaced).any():
            second = self._new.law._at(ar, np.clip(times - replaced, _ZERO, exact_array([self._new.oldest])))
            has_been_down |= is_replaced & ((second.cdf > 0) | bool(self._repair.replacement_time))
            may_fail = np.where(is_replaced, second.pdf > 0, may_fail)

        def tails() -> tuple[Array, Array]:
            at_start = ar.number(1) if not first.oldest and self._repair.replacement_time else life.cdf
            down = np.where(times > 0, self._read(_Figure.DOWN, ar, times) * has_been_down, at_start)
            up, chosen = 1 - down, np.flatnonzero((down > MOSTLY_UP) & (times > 0))
            if chosen.size:
                up[chosen] = self._read(_Figure.UP, ar, times[chosen])
            return up, down

        def frequency() -> Array:
            if self._new.fails_at_countless_set_times:
                raise UnsupportedError(
                    f"with {self._repair!r:.80}, the law {self._new.law!r:.60} fails at countless set times, which no "
                    "frequency counts; ask for the long run with math.inf, or use simulate"
                )
            is_at_start = (times == 0) & ~is_replaced & ~has_been_down  # where a pole of the law is read exactly
            return np.where(
                is_at_start, life.pdf, self._read(_Figure.FREQUENCY, ar, times) * (has_been_down | may_fail)
            )

        return Reading(tails, frequency)

    def _read(self, figure: _Figure, ar: Arithmetic, times: Array) -> Array:
        """Z₁, raised by the floor."""
        first, new = self._first, self._new
        unit = new.rate if figure is _Figure.FREQUENCY else 1
        with self._ar.active():
            solution = self._solution(figure)
            if first is new:
                found = _shifted(solution, times, mpq(0))
            else:
                found = first.within_cycle(figure, new, times) / unit + first.then(solution, times)
            return ar.convert((abs(found) + new.resolution.floor) * unit)

    def _solution(self, figure: _Figure) -> Curves:
        if figure not in self._solutions:
            try:
                self._solutions[figure] = _GeneralMarching(self._new, figure).solve()
            except Unresolved as error:  # no wider arithmetic in the caller would mend it
                raise PrecisionError(f"{error}; ask for fewer digits, or for the long run with math.inf") from None
        return self._solutions[figure]

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        shifts = {mpq(0), *(() if self._first is self._new else self._first.kinks)}
        pieces = self._solutions[_Figure.DOWN].axis.pieces
        return [piece.ends[0] + shift for piece in pieces for shift in shifts]

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return self._flat_from if self._first is self._new else None
