"""Put numbers of any kind through a derivation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, Protocol, Self, TypeVar, assert_never

from gmpy2 import mpq

from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.expressions import (
    CONSTANT,
    AtEnd,
    Chance,
    Coefficient,
    Combination,
    Coordinate,
    Expression,
    Integral,
    Named,
    Node,
    Read,
    T,
    nodes,
)


class _Ring(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Result = TypeVar("Result", bound=_Ring)


class Evaluator(ABC, Generic[Result, Coordinate]):
    """The value of an expression, given `values` for its variables. A subclass chooses the kinds of both."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation
        self._orders: dict[Expression, list[Node]] = {}

    @abstractmethod
    def number(self, value: mpq) -> Result:
        """An exact coefficient."""

    @abstractmethod
    def law(self, node: Read, values: Sequence[Coordinate]) -> Result:
        """A reading of a module that is not composite. Before age 0 it must be as at age 0."""

    @abstractmethod
    def integral(self, node: Integral, values: Sequence[Coordinate]) -> Result:
        """An integral. `values` are those of the variables before its own."""

    @abstractmethod
    def chance(self, node: Chance, age: Coordinate) -> Result:
        """An outcome of a Markov chain. Before age 0 it must be as at age 0."""

    def read(self, node: Read, values: Sequence[Coordinate]) -> Result:
        """A reading of any module."""
        if not self.derivation.is_composite(node.module):
            return self.law(node, values)
        return self.value(self.derivation.definition(node), (values[CONSTANT], node.age.at(values)))

    def difference(self, node: Combination, left: Result, right: Result, values: Sequence[Coordinate]) -> Result:
        """A subtraction, which a subclass may know a better way to."""
        return left - right

    def value(self, top: Expression, values: Sequence[Coordinate]) -> Result:
        """It recurses only into integrals and definitions, so no deeper than those are nested."""
        if top not in self._orders:
            self._orders[top] = list(nodes(top, inner=False))
        known: dict[Expression, Result] = {}
        for node in self._orders[top]:
            if isinstance(node, Read):  # this loop runs at every point of an integral, where `match` is too slow
                known[node] = self.read(node, values)
            elif not isinstance(node, Combination):
                known[node] = known[node.body] if isinstance(node, Named) else self._leaf(node, values)
            elif node.operator == "*":
                known[node] = known[node.left] * known[node.right]
            elif node.operator == "+":
                known[node] = known[node.left] + known[node.right]
            else:
                known[node] = self.difference(node, known[node.left], known[node.right], values)
        return known[top]

    def _leaf(self, node: Coefficient | Integral | AtEnd | Chance, values: Sequence[Coordinate]) -> Result:
        match node:
            case Coefficient():
                return self.number(node.value)
            case Integral():
                return self.integral(node, values[: node.variable])
            case AtEnd(variable=variable, body=body):
                return self.value(body, list(values[:variable]) + list(values[T : T + 1]))
            case Chance():
                return self.chance(node, values[T])
            case _:
                assert_never(node)
