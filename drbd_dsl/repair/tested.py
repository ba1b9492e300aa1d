"""Parts whose failures stay hidden until a proof test.

Just after a test a part is either new or in repair. So from test to test it is a Markov chain with two states, and
between tests it follows one of two laws: that of a new part, or that of a repair followed by a new part. Up to the
first test it follows the law that it was given, which may be that of a used part.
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
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.lifetimes.reading import ConstantHazard, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, log_of, to_exact
from drbd_dsl.repair.cycles import Cycle
from drbd_dsl.repair.policy import Policy
from drbd_dsl.repair.schedule import dates

FromRepair: TypeAlias = Callable[[Arithmetic, Array], Reading]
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


@attrs.frozen(eq=False)
class Tested(Policy):
    """At the time of a test it gives the state just after that test."""

    first_life: Lifetime
    law: Lifetime
    """Of a new part."""
    test: ProofTest
    from_repair: FromRepair | None
    """None if a test mends the part at once."""
    has_table: bool
    in_the_long_run: bool
    """Whether the tests have been going on for ever, so that every interval is like the others."""

    @staticmethod
    def of(first_life: Lifetime, test: ProofTest, cycle: Callable[[], Cycle], *, in_the_long_run: bool) -> "Tested":
        """`cycle` gives a new part's tables up to one interval, and is called only for a law without a closed form."""
        law = as_new(first_life)
        tested = partial(Tested, first_life, law, test, in_the_long_run=in_the_long_run)
        if not test.mttr:
            return tested(None, has_table=False)
        rate = 1 / mpq(test.mttr)
        if hazard := law._constant_hazard():
            return tested(partial(_exponential_from_repair, hazard, rate), has_table=False)
        if isinstance(law, Fixed):
            return tested(partial(_fixed_from_repair, mpq(law.time), rate), has_table=False)
        return tested(partial(_tabulated_from_repair, cycle()), has_table=True)

    @property
    def period(self) -> Fraction | None:
        return self.test.interval

    @property
    def may_end_in_a_pole(self) -> bool:
        return bool(self.law._traits().kinks or self.first_life._traits().kinks)

    @property
    def table(self) -> str | None:
        return "a tabulated convolution of life and repair" if self.has_table else None

    def traits(self) -> Traits:
        own, first, test = self.law._traits(), self.first_life._traits(), self.test
        return own._replace(
            log_scale=min(own.log_scale, first.log_scale, log_exact(test.mttr) if test.mttr else math.inf),
            kinks=(test.first or test.interval,),  # the first of many, which tells callers to keep times exact
            peaks=(),
            stiffness=max(own.stiffness, first.stiffness) + _ROUNDINGS,
            log_least=max(own.log_least, first.log_least),
        )

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        times, first = to_exact(x), exact_array([self.test.first])
        is_untested = np.zeros(times.shape, bool) if self.in_the_long_run else times < first
        if not is_untested.any():
            return self._tested_at(ar, times - first)
        before = self.first_life._at(ar, times[is_untested])
        if is_untested.all():
            return before
        after = self._tested_at(ar, times[~is_untested] - first)

        def joined(early: Array, late: Array) -> Array:
            values = ar.full(times.shape, 0)
            values[is_untested], values[~is_untested] = early, late
            return values

        return Reading(
            lambda: (joined(before.sf, after.sf), joined(before.cdf, after.cdf)), lambda: joined(before.pdf, after.pdf)
        )

    def _tested_at(self, ar: Arithmetic, spans: Array) -> Reading:
        """At these exact times after the first test."""
        interval = exact_array([self.test.interval])
        tests = spans // interval
        ages, which = distinct(spans - tests * interval)
        new = self.law._at(ar, ages).take(which)
        if self.from_repair is None:
            return new
        repaired = self.from_repair(ar, ages).take(which)
        was_new, was_in_repair = self._after_tests(ar, tests, self.from_repair)
        return Reading(
            lambda: (was_new * new.sf + was_in_repair * repaired.sf, was_new * new.cdf + was_in_repair * repaired.cdf),
            lambda: was_new * new.pdf + was_in_repair * repaired.pdf,
        )

    def _steps(self, ar: Arithmetic, from_repair: FromRepair) -> tuple[_State, _State]:
        """Where one interval leads from a new part, and from one in repair."""
        interval = exact_array([self.test.interval])
        return _State(*self.law._at(ar, interval).tails), _State(*from_repair(ar, interval).tails)

    def _after_tests(self, ar: Arithmetic, intervals: Array, from_repair: FromRepair) -> _State:
        """The state this many intervals after the first test, by repeated squaring of the step."""
        from_new, from_repaired = self._steps(ar, from_repair)
        if self.in_the_long_run:
            total = from_repaired.new + from_new.in_repair
            return _State(from_repaired.new / total, from_new.in_repair / total)
        counts, which = distinct(intervals)
        at_first_test = self.first_life._at(ar, exact_array([self.test.first]))
        state = _State(*at_first_test.take(np.zeros(counts.size, int)).tails)
        while counts.any():
            is_odd, counts = counts % 2 == 1, counts // 2
            state = _State(*(np.where(is_odd, *pair) for pair in zip(state.then(from_new, from_repaired), state)))
            step = from_new, from_repaired
            from_new, from_repaired = from_new.then(*step), from_repaired.then(*step)
        return _State(state.new[which], state.in_repair[which])

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        first, interval = mpq(self.test.first), mpq(self.test.interval)
        if self.in_the_long_run:
            first -= (first // interval + 1) * interval
        yield from marks(self.first_life, first)
        for age in (mpq(0), *marks(self.law, interval)):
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


def marks(law: Lifetime, end: mpq) -> list[mpq]:
    """The ages before `end` at which a law has a kink or a narrow peak."""
    traits = law._traits()
    return [mpq(age) for age in (*traits.kinks, *traits.peaks) if age < end]


def distinct(values: Array) -> tuple[Array, Array]:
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
        tabulated = ar.convert(cycle.read(cycle.in_repair, times, life.cdf > 0))
    in_first_repair = np.where(times > 0, tabulated, life.cdf)
    rate = ar.number(cycle.repair_rate)
    unmended, mended = ar.decay(ar.convert(times) * rate)
    both_over = abs(life.cdf - in_first_repair)
    up = abs(np.where(life.cdf < 0.5, mended - both_over, life.sf - unmended + in_first_repair))

    def density() -> Array:
        dead = cycle.law._at(ar, exact_array([Fraction(0)])).cdf
        return np.asarray(abs(in_first_repair - dead * unmended) * rate)

    return Reading(lambda: (up, unmended + both_over), density)
