"""Put actual laws into a generic formula, and integrate it as it stands."""

import math
from collections.abc import Sequence
from fractions import Fraction

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Standby
from drbd_dsl.arguments import checked_digits
from drbd_dsl.engine import (
    NEVER_FAILS,
    Accuracy,
    Remainder,
    remaining,
)
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.numerics.arithmetic import Array, Digits, Scalar, bits_for, exact_array
from drbd_dsl.numerics.value import MAX_DIGITS, Value, from_mpf, make_value
from drbd_dsl.symbolic.evaluator import Evaluator
from drbd_dsl.symbolic.expressions import Integral, Read
from drbd_dsl.symbolic.generic import Deadline, GenericDerivation, Unknown, stand_in

_MAX_POINTS = 400_000
_MAX_DIGITS = 20_000
_MEND = "reliability(block, t) computes it another way"


def evaluate(derivation: GenericDerivation, block: Block, t: Fraction, digits: int, limits: Limits) -> Value:
    graph = graph_of(block)
    graph.require_lifetimes()
    laws = {(name, False): part.lifetime or NEVER_FAILS for name, part in graph.parts.items()}
    for term in graph.terms:
        if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) and isinstance(term.spare, Component):
            laws[term.spare.name, True] = term.waiting.dormant
    for assumed in derivation.assumed():
        law = laws[assumed.name, assumed.waiting]
        if stand_in(law, assumed.name, assumed.waiting) not in (assumed, _with_density(assumed)):
            raise ModelError(
                f'{law!r} for "{assumed.name}" breaks a hypothesis of this formula, as it changes which failures may '
                "tie; give the lifetimes first, as in formula(substitute(block, lifetimes))"
            )
    derivation.require_nesting(2, _MEND)
    check = reliability(block, t, digits=min(checked_digits(digits) + 2, MAX_DIGITS), limits=limits)
    expected = from_mpf(check)
    # The paper's forms subtract from 1, so a small result costs as many more digits as it has leading zeros.
    wanted = digits + 3 + (max(0, math.ceil(-gmpy2.get_exp(expected) * math.log10(2))) if expected else 0)
    for level in range(8) if wanted < _MAX_DIGITS else ():
        numbers = _Numbers(derivation, laws, wanted, level)
        with numbers.ar.active():
            found = numbers.array(numbers.value(derivation.top, (exact_array([1]), exact_array([t]))), 1)[0]
            gap = abs(found - expected)
            if not expected and gap < mpfr(10) ** -wanted:
                return check
            if gap * 10 ** (digits + 1) <= expected:
                method = "the generic formula, confirmed by reliability"
                return make_value(found, digits=digits, error=gap + from_mpf(check.error), method=method)
    raise PrecisionError(f"the formula doesn't settle to {digits} digits; {_MEND}")


def _with_density(law: Unknown | Deadline) -> Unknown | Deadline:
    return Unknown(law.name, law.waiting, False) if isinstance(law, Unknown) else law


class _Numbers(Evaluator):
    """The variables' values are exact arrays of one size. Each level halves the step of the tanh-sinh rule."""

    def __init__(
        self, derivation: GenericDerivation, laws: dict[tuple[str, bool], Lifetime], digits: int, level: int
    ) -> None:
        super().__init__(derivation)
        self.ar, self._laws, self._points = Digits(bits_for(digits) + 64 * (level + 1)), laws, 0
        self._digits, self._level = digits, level
        self._rule: tuple[Array, Array] | None = None

    def number(self, value: mpq) -> Scalar:
        return self.ar.number(value)

    def array(self, value: Scalar, size: int) -> Array:
        return np.asarray(self.ar.full(size, 0) + value)

    def _actual(self, law: object) -> Lifetime:
        return self._laws[law.name, law.waiting] if isinstance(law, Unknown | Deadline) else NEVER_FAILS

    def marks(self, law: Lifetime) -> Sequence[Fraction]:
        traits = self._actual(law)._traits()
        return traits.kinks + traits.peaks

    def law(self, node: Read, values: Sequence[Array]) -> Array:
        ages, rest = np.maximum(node.age.at(values), exact_array([0])), node.module.remainder
        if rest:
            then = self._actual(rest.then) if isinstance(rest.then, Lifetime) else rest.then
            accuracy = Accuracy(self.ar, self._digits, self.ar.number(1))
            reading = remaining(Remainder(self._actual(rest.dormant), then), accuracy, ages, node.switched.at(values))
        else:
            reading = self._actual(node.module.law)._at(self.ar, ages)
        return (
            np.where(ages > 0, reading.pdf, self.ar.number(0)) if node.kind == "f" else reading.tails[node.kind == "F"]
        )

    def _spend(self, points: int) -> None:
        self._points += points * (1 + self._digits // 50)
        if self._points > _MAX_POINTS:
            raise PrecisionError(f"the formula's integrals need over {_MAX_POINTS:,} points; {_MEND}")

    def _nodes(self) -> tuple[Array, Array]:
        """On [0, 1]. The nodes are exact, so that distances from either end keep their digits."""
        if self._rule is None:
            step, turn = self.number(mpq(2, self._digits << self._level)), self.ar.constant(gmpy2.const_pi) / 2
            count = math.ceil(math.asinh(self._digits * (2 + 2 * self._level)) / step)
            self._spend(count)
            grown = self.ar.exp(self.ar.array(range(count + 1)) * step)
            near = 1 / (1 + self.ar.exp((grown - 1 / grown) * turn))
            weights = (grown + 1 / grown) * near * (1 - near) * turn * step
            nodes = exact_array(near)
            self._rule = np.concatenate([nodes, 1 - nodes[1:]]), np.concatenate([weights, weights[1:]])
        return self._rule

    def integral(self, node: Integral, values: Sequence[Array]) -> Array:
        (nodes, weights), totals = self._nodes(), self.ar.full(values[0].size, 0)
        for index, point in enumerate(zip(*values)):
            for low, high in self.pieces(node, point):
                self._spend(nodes.size)
                inner = (*(np.full(nodes.size, value) for value in point), low + nodes * (high - low))
                totals[index] += (self.value(node.integrand, inner) * weights).sum() * (high - low)
        return totals
