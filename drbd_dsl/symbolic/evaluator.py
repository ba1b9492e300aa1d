"""Put numbers of any kind through a derivation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise
from operator import add, mul, sub
from typing import assert_never

from gmpy2 import mpq

from drbd_dsl.engine import (
    NEVER_FAILS,
)
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Scalar
from drbd_dsl.symbolic.derivation import Derivation
from drbd_dsl.symbolic.expressions import (
    TIME,
    UNIT,
    AtEnd,
    Binary,
    Chance,
    Expression,
    Form,
    Integral,
    Named,
    Node,
    Ratio,
    Read,
    nodes,
)

_OPERATORS: dict[str, Callable[[Scalar, Scalar], Scalar]] = {"+": add, "-": sub, "*": mul}


class Evaluator(ABC):
    """The value of an expression, given `values` for its variables. Subclasses choose the kinds of number."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation
        self._order: Callable[[Expression], list[Node]] = cache(lambda top: list(nodes(top, inner=False)))
        self.creases = cache(self._creases)

    @abstractmethod
    def number(self, value: mpq) -> Scalar: ...
    @abstractmethod
    def law(self, node: Read, values: Sequence[Scalar]) -> Scalar:
        """A reading of a module that has no definition. Before age 0 it must be as at age 0."""

    @abstractmethod
    def integral(self, node: Integral, values: Sequence[Scalar]) -> Scalar: ...
    def marks(self, law: Lifetime) -> Sequence[Fraction]:
        """The positive ages at which to split an integral over this law."""
        return law._traits().kinks

    def chance(self, node: Chance, age: Scalar) -> Scalar:
        raise NotImplementedError

    def read(self, node: Read, values: Sequence[Scalar]) -> Scalar:
        if node.module not in self.derivation.program.diagrams:
            return self.law(node, values)
        return self.value(self.derivation.definition(node.module, node.kind), (values[0], node.age.at(values)))

    def value(self, top: Expression, values: Sequence[Scalar]) -> Scalar:
        known: dict[Expression, Scalar] = {}
        for node in self._order(top):
            match node:
                case Binary():
                    known[node] = _OPERATORS[node.operator](known[node.left], known[node.right])
                case Read():
                    known[node] = self.read(node, values)
                case Ratio():
                    known[node] = self.number(node.value)
                case Named():
                    known[node] = known[node.body]
                case Integral():
                    known[node] = self.integral(node, values[: node.variable])
                case AtEnd():
                    known[node] = self.value(node.body, (*values[: node.variable], values[1]))
                case Chance():
                    known[node] = self.chance(node, values[1])
                case _:
                    assert_never(node)
        return known[top]

    def _creases(self, top: Expression) -> set[Form]:
        """Forms such that the expression is smooth wherever none of them is 0."""
        found: set[Form] = set()
        for node in self._order(top):
            if isinstance(node, Read) and node.module in self.derivation.program.diagrams:
                inside = self.creases(self.derivation.tails[node.module][0])
                found |= {node.age, *(form.at((UNIT, node.age)) for form in inside)}
            elif isinstance(node, Read):
                rest = node.module.remainder
                age, law = (node.switched, rest.dormant) if rest else (node.age, node.module.law or NEVER_FAILS)
                found |= {node.age, age, *(age - UNIT * mpq(mark) for mark in self.marks(law))}
            elif isinstance(node, Integral):
                found |= {a - b for a, b in combinations(self._cuts(node), 2)}
                found |= {form for form in self.creases(node.body) if not form[node.variable]}
        return found

    def _cuts(self, node: Integral) -> set[Form]:
        y, forms = node.variable, self.creases(node.measure) | self.creases(node.body)
        return {node.low, TIME, *(Form.variable(y) - form * (1 / form[y]) for form in forms if form[y])}

    def pieces(self, node: Integral, values: Sequence[mpq]) -> list[tuple[mpq, mpq]]:
        """The range of an integral, cut wherever its integrand may not be smooth."""
        low, high = node.low.at(values), values[1]
        cuts = sorted({cut for form in self._cuts(node) if low <= (cut := form.at(values)) <= high})
        return list(pairwise(cuts))
