"""Parts whose failures stay hidden until a proof test.

Just after a test a part is either new or in repair. So from test to test it is a Markov chain with two states, and
between tests it follows one of two laws: that of a new part, or that of a repair followed by a new part.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from gmpy2 import mpq

from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, log_of, to_exact
from drbd_dsl.repair.alternating import ConstantHazard, constant_hazard
from drbd_dsl.repair.cycles import Cycle
from drbd_dsl.repair.schedule import dates
from drbd_dsl.repair.standin import StandIn

_FromRepair: TypeAlias = Callable[[Arithmetic, Array], Reading]
"""For a part that is in repair at time 0, and whose next failure stays hidden: its chances of being up and down at
these exact times, and the density of that failure."""

_ROUNDINGS = 8
"""About how many rounding errors the mixture of the two laws adds to those of the part's own."""
_WIDE = Digits(128)


class _State(NamedTuple):
    """The chances that a part is new and in repair, just after a test."""

    new: Array
    in_repair: Array

    def then(self, from_new: "_State", from_repair: "_State") -> "_State":
        """After a step of the chain. The two are scaled to add up to 1, or rounding would grow with each squaring."""
        new = self.new * from_new.new + self.in_repair * from_repair.new
        in_repair = self.new * from_new.in_repair + self.in_repair * from_repair.in_repair
        return _State(new / (new + in_repair), in_repair / (new + in_repair))


@attrs.frozen(eq=False, repr=False, match_args=False)
class Tested(StandIn):
    """At the time of a test it gives the state just after that test."""

    law: Lifetime
    test: ProofTest
    from_repair: _FromRepair | None
    """None if a test mends the part at once."""
    has_table: bool
    in_the_long_run: bool
    """Whether the tests have been going on for ever, so that every interval is like the others."""

    @staticmethod
    def of(law: Lifetime, test: ProofTest, cycle: Callable[[], Cycle], *, in_the_long_run: bool) -> "Tested":
        """`cycle` gives the tables up to one interval, and is called only for a law without a closed form."""
        if not test.mttr:
            return Tested(law, test, None, False, in_the_long_run)
        rate = 1 / mpq(test.mttr)
        if hazard := constant_hazard(law):
            return Tested(law, test, partial(_exponential_from_repair, hazard, rate), False, in_the_long_run)
        if isinstance(law, Fixed):
            return Tested(law, test, partial(_fixed_from_repair, mpq(law.time), rate), False, in_the_long_run)
        return Tested(law, test, partial(_tabulated_from_repair, cycle()), True, in_the_long_run)

    @property
    def is_tabulated(self) -> bool:
        return self.has_table

    @property
    def method(self) -> str | None:
        return "a tabulated convolution of life and repair" if self.has_table else None

    def _traits(self) -> Traits:
        own, test = self.law._traits(), self.test
        log_scale = min(own.log_scale, log_exact(test.mttr) if test.mttr else math.inf)
        kinks = (test.first or test.interval,)  # the first of many, which tells callers to keep times exact
        return own._replace(log_scale=log_scale, kinks=kinks, peaks=(), stiffness=own.stiffness + _ROUNDINGS)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        times, first, interval = to_exact(x), exact_array([self.test.first]), exact_array([self.test.interval])
        tests = (times - first) // interval
        since = times - first - tests * interval
        is_untested = np.zeros(times.shape, bool) if self.in_the_long_run else times < first
        ages, which = _distinct(np.where(is_untested, times, since))
        if self.from_repair is None:
            return self.law._at(ar, ages).take(which)
        new, repaired = self.law._at(ar, ages).take(which), self.from_repair(ar, ages).take(which)
        state = self._after_tests(ar, np.where(is_untested, 0, tests), self.from_repair)
        was_new = np.where(is_untested, ar.number(1), state.new)
        was_in_repair = np.where(is_untested, ar.number(0), state.in_repair)
        return Reading(
            lambda: (was_new * new.sf + was_in_repair * repaired.sf, was_new * new.cdf + was_in_repair * repaired.cdf),
            lambda: was_new * new.pdf + was_in_repair * repaired.pdf,
        )

    def _steps(self, ar: Arithmetic, from_repair: _FromRepair) -> tuple[_State, _State]:
        """Where one interval leads from a new part, and from one in repair."""
        interval = exact_array([self.test.interval])
        return _State(*self.law._at(ar, interval).tails), _State(*from_repair(ar, interval).tails)

    def _after_tests(self, ar: Arithmetic, intervals: Array, from_repair: _FromRepair) -> _State:
        """The state this many intervals after the first test, by repeated squaring of the step."""
        from_new, from_repaired = self._steps(ar, from_repair)
        if self.in_the_long_run:
            total = from_repaired.new + from_new.in_repair
            return _State(from_repaired.new / total, from_new.in_repair / total)
        counts, which = _distinct(intervals)
        state = _State(*self.law._at(ar, exact_array([self.test.first])).take(np.zeros(counts.size, int)).tails)
        while counts.any():
            is_odd, counts = counts % 2 == 1, counts // 2
            state = _State(*(np.where(is_odd, *pair) for pair in zip(state.then(from_new, from_repaired), state)))
            step = from_new, from_repaired
            from_new, from_repaired = from_new.then(*step), from_repaired.then(*step)
        return _State(state.new[which], state.in_repair[which])

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        first, interval, own = mpq(self.test.first), mpq(self.test.interval), self.law._traits()
        marks = [mpq(age) for age in (*own.kinks, *own.peaks)]
        if self.in_the_long_run:
            first -= (first // interval + 1) * interval
        yield from (age for age in marks if age < first)
        for age in (mpq(0), *(age for age in marks if age < interval)):
            yield from dates(first + age, interval, start, end)

    def regular_from(self, log_tolerance: float) -> mpq | None:
        """The chain's distance from its limit shrinks by the factor |1 − p − q| an interval, where p and q are its
        chances of changing state."""
        if self.in_the_long_run:
            return mpq(0)
        if self.from_repair is None:
            return mpq(self.test.first)
        with _WIDE.active():
            from_new, from_repaired = self._steps(_WIDE, self.from_repair)
            p, q = from_new.in_repair, from_repaired.new
            log_factor = max(log_of(abs(1 - p - q) + _WIDE.epsilon)[0], log_tolerance)
            log_least = log_of(np.minimum(p, q) / (p + q))[0]
        if not log_least > -math.inf or log_factor >= 0:
            return None
        return mpq(self.test.first + self.test.interval * math.ceil((log_tolerance + log_least) / log_factor))

    def __repr__(self) -> str:
        return repr(self.law)


def _distinct(values: Array) -> tuple[Array, Array]:
    """The different values, and the position of each value among them. Ages recur from one interval to the next."""
    positions: dict[object, int] = {}
    which = np.array([positions.setdefault(value, len(positions)) for value in values], dtype=int)
    return np.array(list(positions), dtype=object), which


def _exponential_from_repair(law: ConstantHazard, repair_rate: mpq, ar: Arithmetic, times: Array) -> Reading:
    """With a the lesser of the two rates, and d their difference, let J = exp(−at)·(1 − exp(−dt))/d.

    Then it is up with the chance μ·J, and has been repaired and has failed again with the chance 1 − exp(−at) − a·J.
    That difference cancels only while t is short beside both rates, and then it is nearly sure to be in repair.
    """
    rate, t = mpq(law.rate), ar.convert(times)
    slower, gap = ar.number(min(rate, repair_rate)), ar.number(abs(rate - repair_rate))
    left, gone = ar.decay(t * slower)
    overlap = left * (t if rate == repair_rate else ar.decay(t * gap)[1] / gap)
    down = ar.exp(t * -ar.number(repair_rate)) + abs(gone - overlap * slower)
    up = overlap * ar.number(repair_rate * mpq(1 - law.dead))
    if law.dead:
        down = down * ar.number(1 - law.dead) + ar.number(law.dead)
    return Reading(lambda: (up, down), lambda: up * ar.number(rate))


def _fixed_from_repair(life: mpq, repair_rate: mpq, ar: Arithmetic, times: Array) -> Reading:
    """It is up if the repair ended within the last `life`."""
    rate, lives = ar.number(repair_rate), exact_array([life])
    in_life = np.minimum(times, lives)
    outlasted, has_failed = ar.decay(ar.convert(times - in_life) * rate)
    is_unmended, is_mended = ar.decay(ar.convert(in_life) * rate)
    return Reading(
        lambda: (outlasted * is_mended, outlasted * is_unmended + has_failed),
        lambda: outlasted * rate * (times >= lives),
    )


def _tabulated_from_repair(cycle: Cycle, ar: Arithmetic, times: Array) -> Reading:
    """A repair and then a life last as long as a life and then a repair. So both are over with the chance F − G."""
    life = cycle.law._at(ar, times)
    with cycle.ar.active():
        tabulated = ar.convert(cycle.at_least_noise(cycle.in_repair.at(cycle.ar.convert(times)), life.cdf > 0))
    in_first_repair = np.where(times > 0, tabulated, life.cdf)
    rate = ar.number(cycle.repair_rate)
    unmended, mended = ar.decay(ar.convert(times) * rate)
    both_over = abs(life.cdf - in_first_repair)
    up = abs(np.where(life.cdf < 0.5, mended - both_over, life.sf - unmended + in_first_repair))

    def density() -> Array:
        dead = cycle.law._at(ar, exact_array([Fraction(0)])).cdf
        return np.asarray(abs(in_first_repair - dead * unmended) * rate)

    return Reading(lambda: (up, unmended + both_over), density)
