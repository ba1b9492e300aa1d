"""Expressions in the laws of independent modules. Formulas print them, and enclosures put balls through them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Literal, TypeAlias, cast

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine import (
    MarkovChain,
    Module,
)
from drbd_dsl.numerics.arithmetic import Scalar

_NONE = mpq(0)


@attrs.frozen
class Form:
    """A linear combination of the *variables*: 1, the time t, and those of integration from the outermost in."""

    weights: tuple[mpq, ...] = ()

    @staticmethod
    def variable(index: int) -> "Form":
        return Form((_NONE,) * index + (mpq(1),))

    def __getitem__(self, index: int) -> mpq:
        return self.weights[index] if index < len(self.weights) else _NONE

    def __add__(self, other: "Form") -> "Form":
        sums = [a + b for a, b in zip_longest(self.weights, other.weights, fillvalue=_NONE)]
        while sums and not sums[-1]:
            sums.pop()
        return Form(tuple(sums))

    def __sub__(self, other: "Form") -> "Form":
        return self + other * mpq(-1)

    def __mul__(self, factor: mpq) -> "Form":
        return Form(tuple([weight * factor for weight in self.weights]) if factor else ())

    def at(self, values: Sequence[Scalar]) -> Scalar:
        """Its value for these values of the variables, which may be forms themselves."""
        return sum([value * weight for value, weight in zip(values, self.weights) if weight], values[0] * _NONE)


START, UNIT, TIME = Form(), Form.variable(0), Form.variable(1)


@attrs.frozen(eq=False)
class Expression:
    """The integers 0 and 1 may stand in for ZERO and ONE, as they do in the engine's sums."""

    def __add__(self, other: "Expression | int") -> "Expression":
        other = lift(other)
        return other if self is ZERO else self if other is ZERO else Binary("+", self, other)

    def __mul__(self, other: "Expression | int") -> "Expression":
        other = lift(other)
        if self is ONE or other is ZERO:
            return other
        return self if other is ONE or self is ZERO else Binary("*", self, other)

    def __sub__(self, other: "Expression") -> "Expression":
        if self is ONE and isinstance(other, Binary) and other.operator == "-" and other.left is ONE:
            return other.right
        return self if other is ZERO else ZERO if self is other else Binary("-", self, other)

    __radd__, __rmul__ = __add__, __mul__


@attrs.frozen(eq=False)
class Ratio(Expression):
    value: mpq


@attrs.frozen(eq=False)
class Binary(Expression):
    operator: Literal["+", "-", "*"]
    left: Expression
    right: Expression


Kind: TypeAlias = Literal["R", "F", "f"]
Label: TypeAlias = tuple[str, str]
"""As text and as LaTeX."""


@attrs.frozen(eq=False)
class Read(Expression):
    """A module's reliability, CDF or density at an age. For what remains of a spare, `switched` is when it came in."""

    kind: Kind
    module: Module
    age: Form
    switched: Form = START


@attrs.frozen(eq=False)
class Integral(Expression):
    """∫ body dF from `low` to t, and 0 if t is earlier. `measure` reads F at an age that grows with the variable."""

    variable: int
    low: Form
    measure: Read
    body: Expression

    @cached_property
    def integrand(self) -> Expression:
        return ratio(self.measure.age[self.variable]) * attrs.evolve(self.measure, kind="f") * self.body


@attrs.frozen(eq=False)
class AtEnd(Expression):
    """`body` with t for the variable."""

    variable: int
    body: Expression


@attrs.frozen(eq=False)
class Chance(Expression):
    """The chance of an outcome of a Markov chain at t, or its derivative."""

    chain: MarkovChain
    outcome: int
    slope: bool = False


@attrs.frozen(eq=False)
class Named(Expression):
    """`body`, shown as a label that is defined apart, or that explains itself in terms of the modules `over`."""

    label: Label
    body: Expression
    over: tuple[Module, ...] = ()


Node: TypeAlias = Ratio | Binary | Read | Integral | AtEnd | Chance | Named
ZERO: Expression = Ratio(mpq(0))
ONE: Expression = Ratio(mpq(1))


def lift(value: Expression | int) -> Expression:
    return value if isinstance(value, Expression) else ratio(mpq(value))


def ratio(value: mpq) -> Expression:
    return ONE if value == mpq(1) else Ratio(value) if value else ZERO


def read(kind: Kind, module: Module, age: Form, switched: Form = START) -> Expression:
    if age == START and not module.dead_at_start and kind != "f":
        return ONE if kind == "R" else ZERO
    return Read(kind, module, age, switched)


def operands(node: Expression) -> tuple[Expression, ...]:
    """Those with the same variables. The bodies of `Integral` and `AtEnd` have one more."""
    return (node.left, node.right) if isinstance(node, Binary) else (node.body,) if isinstance(node, Named) else ()


def everything(node: Expression) -> tuple[Expression, ...]:
    if isinstance(node, Integral):
        return node.measure, node.body
    return (node.body,) if isinstance(node, AtEnd) else operands(node)


def nodes(top: Expression, *, inner: bool = True) -> Iterator[Node]:
    """Each node once, operands first, with or without those under integrals."""
    return cast("Iterator[Node]", postorder([top], everything if inner else operands))


def derivative(top: Expression) -> Expression:
    """With respect to t, by Leibniz's rule. No density in `top` is read at an age that depends on t."""
    slopes: dict[Expression, Expression] = {}
    for node in nodes(top):
        match node:
            case Binary(operator="*", left=left, right=right):
                slope = slopes[left] * right + left * slopes[right]
            case Binary(operator=operator, left=left, right=right):
                slope = slopes[left] + slopes[right] if operator == "+" else slopes[left] - slopes[right]
            case Read(kind=kind, age=age):
                slope = ratio(age[1] if kind == "F" else -age[1]) * attrs.evolve(node, kind="f")
            case Integral(body=body):
                slope = AtEnd(node.variable, node.integrand)
                slope += ZERO if slopes[body] is ZERO else attrs.evolve(node, body=slopes[body])
            case Chance():
                slope = attrs.evolve(node, slope=True)
            case Named(body=body):
                slope = slopes[body]
            case _:
                slope = ZERO
        slopes[node] = slope
    return slopes[top]
