"""One pass of mpmath through a derivation."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint, IntegrandBreaks
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.evaluator import Evaluator
from drbd_dsl.derivation.expressions import ONE, Chance, Combination, Expression, Integral, Quantity, Read, T, nodes
from drbd_dsl.engine import Module
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, WithError, own_context, rounded
from drbd_dsl.mpmath_backend.chains import Chains
from drbd_dsl.mpmath_backend.lookup import MpmathLaws
from drbd_dsl.mpmath_backend.quadrature import Integrator

_RECENT_READINGS = 64
"""Enough to keep those that don't change along an integral, and those that one point needs twice."""
_SCAN = 32
"""Moving breakpoints are looked for between this many even steps. Halving the piece finds any that this misses."""
_NEAR_ONE = 1 - 2.0**-8
"""Two CDFs above this are subtracted as reliabilities instead, as they would lose over 8 bits."""


class FormulaProblem(NamedTuple):
    """What all passes of one question share."""

    derivation: Derivation
    digits: int
    actual: Callable[[Lifetime], Lifetime] = lambda law: law
    """The law to use for one that a module holds."""


class MpmathEvaluator(Evaluator[WithError, mpq]):
    """Get one from `evaluator_for`."""

    def __init__(self, mp: MPContext, problem: FormulaProblem, settings: PassSettings) -> None:
        super().__init__(problem.derivation)
        self.mp, self.integrator = mp, Integrator(mp, settings)
        self._laws, self._chains = MpmathLaws(mp, problem.digits, problem.actual), Chains(mp)
        of_module = cache(self._laws.breakpoints)
        self.breakpoints = IntegrandBreaks(problem.derivation, lambda node: of_module(node.module))
        self._part_at = lru_cache(maxsize=_RECENT_READINGS)(self._read_part)
        self._integrates, self._remainders_in = cache(self._holds_an_integral), cache(_remainders_in)
        self._floor = mp.zero
        """An absolute error that is harmless in the expression at hand."""

    def at(self, top: Expression, time: mpq, floor: mpf | None = None) -> WithError:
        """An expression in t. Each integral gets the pass's relative tolerance, or an absolute error of `floor`."""
        return self._value_within(floor or self.mp.zero, top, (mpq(1), time))

    def _value_within(self, floor: mpf, top: Expression, values: Sequence[mpq]) -> WithError:
        outer, self._floor = self._floor, floor
        found = self.value(top, values)
        self._floor = outer
        return found

    def number(self, value: mpq) -> WithError:
        return WithError(rounded(self.mp, value))

    def chance(self, node: Chance, age: mpq) -> WithError:
        return WithError(self._chains.at(node, age))

    def law(self, node: Read, values: Sequence[mpq]) -> WithError:
        if not node.module.remainder:
            return self._part_at(node.quantity, node.module, node.age.at(values))
        law = self._laws.after_switch(node.module, node.switched.at(values))
        return law.estimate(node.quantity, node.age.at(values)) if law else WithError(self.mp.zero, self.mp.one)

    def _read_part(self, quantity: Quantity, module: Module, age: mpq) -> WithError:
        return self._laws.of_part(module).estimate(quantity, age)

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
        def integrand(y: mpq, harmless: mpf) -> WithError:
            inner = (*values, y)
            density = self._value_within(harmless, node.density, inner)  # the body is a chance, and so at most 1
            if density.is_zero:
                return density
            weighted = harmless and harmless / (abs(density.value) + density.error)
            return density * self._value_within(weighted, node.body, inner)

        low, high = node.low.at(values), values[T]
        breakpoints = self.breakpoints.of_integral(node, values)
        for reading in self._remainders_in(node.integrand) if low < high else ():
            breakpoints.update(map(Breakpoint, self._crossings(reading, values, low, high)))
        nested = self._integrates(node.integrand)
        return self.integrator.integrate(integrand, low, high, breakpoints, self._floor, nested=nested)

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


def _remainders_in(top: Expression) -> list[Read]:
    """One reading for each age at which an expression reads what remains of a spare."""
    readings = (node for node in nodes(top, inner=False) if isinstance(node, Read) and node.module.remainder)
    return list({(node.module, node.age, node.switched): node for node in readings}.values())
