"""One pass of mpmath through a derivation."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint, IntegrandBreaks
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.evaluator import Evaluator
from drbd_dsl.derivation.expressions import (
    ONE,
    TIME,
    Chance,
    Combination,
    Expression,
    Integral,
    Quantity,
    Read,
    T,
    derivative,
    nodes,
)
from drbd_dsl.engine import Module
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, WithError, own_context, rounded
from drbd_dsl.mpmath_backend.law import ScalarLaw
from drbd_dsl.mpmath_backend.lookup import MpmathLaws
from drbd_dsl.mpmath_backend.markov import MarkovOutcomes
from drbd_dsl.mpmath_backend.nesting import Nesting
from drbd_dsl.mpmath_backend.quadrature import Integrator
from drbd_dsl.mpmath_backend.tables import Table, Tables

_RECENT_READINGS = 64
"""Enough to keep those that don't change along an integral, and those that one point needs twice."""
_SCAN = 32
"""Moving breakpoints are looked for between this many even steps. Halving the piece finds any that this misses."""
_NEAR_ONE = 1 - 2.0**-8
"""Two CDFs above this are subtracted as reliabilities instead, as they would lose over 8 bits."""
_CANCELLED = 1 << 16
"""A density whose error is this many times what was asked has cancelled, and its other formula is tried."""


class FormulaProblem(NamedTuple):
    """What all passes of one question share."""

    derivation: Derivation
    nesting: Nesting
    digits: int
    actual: Callable[[Lifetime], Lifetime] = lambda law: law
    """The law to use for one that a module holds."""


class MpmathEvaluator(Evaluator[WithError, mpq]):
    """Get one from `evaluator_for`."""

    def __init__(self, mp: MPContext, problem: FormulaProblem, settings: PassSettings) -> None:
        super().__init__(problem.derivation)
        self.mp, self.integrator = mp, Integrator(mp, settings)
        self._laws, self._markov = MpmathLaws(mp, problem.digits, problem.actual), MarkovOutcomes(mp)
        of_module = cache(self._laws.breakpoints)
        self.breakpoints = IntegrandBreaks(problem.derivation, lambda node: of_module(node.module))
        self._part_at = lru_cache(maxsize=_RECENT_READINGS)(self._read_part)
        self._integrates, self._remainders_in = cache(self._holds_an_integral), cache(_remainders_in)
        self._floor = mp.zero
        """An absolute error that is harmless in the expression at hand."""
        self._nesting, self._tables = problem.nesting, Tables(mp, settings)
        self._latest_time, self._reaches = mpq(0), problem.nesting.reaches(mpq(0))
        self._table_of, self._slope_of = cache(self._new_table), cache(derivative)
        self._module_at = lru_cache(maxsize=_RECENT_READINGS)(self._integrate_module)
        self._is_integrated = cache(lambda module: problem.derivation.nesting(module) > 0)
        self._is_in_an_integral = False

    def expect_times_up_to(self, time: mpq) -> None:
        """Let the tables serve all times up to this one. Otherwise each later time than before needs new ones."""
        if time > self._latest_time:
            self._latest_time, self._reaches = time, self._nesting.reaches(time)
            self._table_of.cache_clear()

    def at(self, top: Expression, time: mpq, floor: mpf | None = None) -> WithError:
        """An expression in t. Each integral gets the pass's relative tolerance, or an absolute error of `floor`."""
        self.expect_times_up_to(time)
        return self._value_within(floor or self.mp.zero, top, (mpq(1), time))

    def _value_within(self, floor: mpf, top: Expression, values: Sequence[mpq]) -> WithError:
        outer, self._floor = self._floor, floor
        try:
            return self.value(top, values)
        finally:
            self._floor = outer

    def read(self, node: Read, values: Sequence[mpq]) -> WithError:
        if not self._is_integrated(node.module):
            return super().read(node, values)
        age = node.age.at(values)
        if self._is_in_an_integral and node.module in self._nesting.tabulated:
            found = self._table_of(node.quantity, node.module).at(age, self._floor)
            if found is not None:
                return found
        return self._module_at(node.quantity, node.module, self._floor, age)

    def _new_table(self, quantity: Quantity, module: Module) -> Table:
        breakpoints = self.breakpoints.in_time(self.derivation.tails[module].works)
        sample = partial(self._integrate_module, quantity, module, self.mp.zero)
        return Table(self._tables, sample, breakpoints, self._reaches[module])

    def _integrate_module(self, quantity: Quantity, module: Module, floor: mpf, age: mpq) -> WithError:
        """A density is the slope of the CDF, which for spares is a sum of positive terms, or else that of −R."""
        values, definition = (mpq(1), age), self.derivation.definition(Read(quantity, module, TIME))
        if quantity != "f":
            return self._value_within(floor, definition, values)
        found = self._value_within(floor, self._slope_of(self.derivation.tails[module].fails), values)
        if found.error <= _CANCELLED * max(floor, abs(found.value) * self._tables.tolerance):
            return found
        return min(found, self._value_within(floor, definition, values), key=lambda density: density.error)

    def number(self, value: mpq) -> WithError:
        return WithError(rounded(self.mp, value))

    def chance(self, node: Chance, age: mpq) -> WithError:
        return WithError(self._markov.at(node, age))

    def law(self, node: Read, values: Sequence[mpq]) -> WithError:
        if not node.module.remainder:
            return self._part_at(node.quantity, node.module, node.age.at(values))
        law = self._laws.after_switch(node.module, node.switched.at(values))
        return _reading(law, node.quantity, node.age.at(values)) if law else WithError(self.mp.zero, self.mp.one)

    def _read_part(self, quantity: Quantity, module: Module, age: mpq) -> WithError:
        return _reading(self._laws.of_part(module), quantity, age)

    def difference(self, node: Combination, left: WithError, right: WithError, values: Sequence[mpq]) -> WithError:
        """Where tails cancel, their complements don't: 1 − R is F, and F(b) − F(a) is R(a) − R(b)."""
        first, second = node.left, node.right
        if not isinstance(second, Read) or second.quantity == "f":
            return left - right
        if first is ONE and right.value > _NEAR_ONE:
            return self._complement(second, values)
        if isinstance(first, Read) and first.module is second.module and first.quantity == second.quantity:
            if first.age.at(values) == second.age.at(values) and first.switched == second.switched:
                return WithError(self.mp.zero)
            if right.value > _NEAR_ONE:
                return self._complement(second, values) - self._complement(first, values)
        return left - right

    def _complement(self, node: Read, values: Sequence[mpq]) -> WithError:
        return self.read(Read("F" if node.quantity == "R" else "R", node.module, node.age, node.switched), values)

    def integral(self, node: Integral, values: Sequence[mpq]) -> WithError:
        low, high = node.low.at(values), values[T]
        if low >= high:
            return WithError(self.mp.zero)
        breakpoints = self.breakpoints.of_integral(node, values)
        for reading in self._remainders_in(node.integrand):
            breakpoints.update(map(Breakpoint, self._crossings(reading, values, low, high)))
        outer, self._is_in_an_integral = self._is_in_an_integral, True
        try:
            if law := self._steep_law(node.measure.module):
                return self._against_steep_law(law, node, values, breakpoints)
            integrand, nested = partial(self._integrand, node, values), self._integrates(node.integrand)
            return self.integrator.integrate(integrand, low, high, breakpoints, self._floor, nested=nested)
        finally:
            self._is_in_an_integral = outer

    def _integrand(self, node: Integral, values: Sequence[mpq], y: mpq, harmless: mpf) -> WithError:
        """A factor without integrals is taken first, as its size tells how few digits the other needs."""
        inner, first, second = (*values, y), node.density, node.body
        if harmless and not self._integrates(second):
            first, second = second, first
        factor = self._value_within(harmless, first, inner)  # where that matters, the other is taken to be at most 1
        if factor.is_zero:
            return factor
        return factor * self._value_within(harmless and harmless / (abs(factor.value) + factor.error), second, inner)

    def _steep_law(self, module: Module) -> ScalarLaw | None:
        if self.derivation.is_composite(module) or module.remainder:
            return None
        law = self._laws.of_part(module)
        return law if law.steep else None

    def _against_steep_law(
        self, law: ScalarLaw, node: Integral, values: Sequence[mpq], breakpoints: set[Breakpoint]
    ) -> WithError:
        """The first stretch is so short that the body is all but constant, and it weighs what the CDF gains there."""
        age, speed, high = node.measure.age, node.measure.age[node.variable], values[T]
        low = max(node.low.at(values), (law.begins - age.at((*values, mpq(0)))) / speed)
        if low >= high:
            return WithError(self.mp.zero)
        distances = {max(abs(position - low), width) for position, width in breakpoints} - {mpq(0)}
        stretch = min(distances) / 2**self.integrator.settings.working_bits
        ends = (*values, low), (*values, low + stretch)
        before, after = (law.estimate("F", age.at(end)) for end in ends)
        first, last = (self.value(node.body, end) for end in ends)
        head = (after - before) * WithError(last.value, abs(last.value - first.value) + first.error + last.error)

        def integrand(y: mpq, _: mpf) -> WithError:
            density = law.estimate("f", age.at((*values, y))) * self.number(speed)
            return density * self._value_within(self.mp.zero, node.body, (*values, y))

        floor = max(self._floor, abs(head.value) * self._tables.tolerance)
        graded = [*breakpoints, Breakpoint(low, stretch)]
        return head + self.integrator.integrate(integrand, low + stretch, high, graded, floor)

    def _crossings(self, reading: Read, values: Sequence[mpq], low: mpq, high: mpq) -> Iterator[mpq]:
        """Where a spare's time in service meets a breakpoint that moves with the time of its switch.

        That is not linear, so it is found by bisection on the number of breakpoints still ahead.
        """

        def ahead(y: mpq) -> int:
            age, switched = reading.age.at((*values, y)), reading.switched.at((*values, y))
            return sum(age < position for position in self._laws.moving_breakpoints(reading.module, switched))

        margin = (high - low) / 2**self.integrator.settings.working_bits
        grid = [low + margin, *(low + (high - low) * step / _SCAN for step in range(1, _SCAN)), high - margin]
        pending = list(pairwise((y, ahead(y)) for y in grid))
        while pending:
            (a, before), (b, after) = pending.pop()
            if before != after and b - a <= margin:
                yield a
            elif before != after:
                middle = (a + b) / 2, ahead((a + b) / 2)
                pending += [((a, before), middle), (middle, (b, after))]

    def _holds_an_integral(self, top: Expression) -> bool:
        return any(
            isinstance(node, Integral) or (isinstance(node, Read) and self.derivation.nesting(node.module) > 0)
            for node in nodes(top)
        )


@contextmanager
def evaluator_for(problem: FormulaProblem, settings: PassSettings) -> Iterator[MpmathEvaluator]:
    """One pass, with this thread's context at its precision for as long as it lasts."""
    mp = own_context()
    with mp.workprec(settings.working_bits):
        yield MpmathEvaluator(mp, problem, settings)


def _reading(law: ScalarLaw, quantity: Quantity, age: mpq) -> WithError:
    if quantity == "f":
        law.refuse_if_steep()
    return law.estimate(quantity, age)


def _remainders_in(top: Expression) -> list[Read]:
    """One reading for each age at which an expression reads what remains of a spare."""
    readings = (node for node in nodes(top, inner=False) if isinstance(node, Read) and node.module.remainder)
    return list({(node.module, node.age, node.switched): node for node in readings}.values())
