"""Expressions in the laws of independent modules.

Their *variables* are numbered: 0 is the constant 1, 1 is the time t, and those of integration follow from the
outermost in. Nodes are compared by identity and may be shared, so an expression is as large as its graph.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Literal, NamedTuple, TypeAlias, TypeVar, cast

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine import Module
from drbd_dsl.markov.chain import Chain

CONSTANT, T, FIRST_INNER = 0, 1, 2
"""The numbers of the variables 1 and t, and of the outermost variable of integration."""

_NO_WEIGHT = mpq(0)


@attrs.frozen
class Form:
    """A linear combination of the variables, with exact weights. Every age and every bound of an integral is one."""

    weights: tuple[mpq, ...] = ()
    """Without trailing zeros, so that equal forms compare equal."""

    @staticmethod
    def variable(index: int) -> "Form":
        return Form((_NO_WEIGHT,) * index + (mpq(1),))

    def __getitem__(self, index: int) -> mpq:
        return self.weights[index] if index < len(self.weights) else _NO_WEIGHT

    def __add__(self, other: "Form") -> "Form":
        sums = [a + b for a, b in zip_longest(self.weights, other.weights, fillvalue=_NO_WEIGHT)]
        while sums and not sums[-1]:
            sums.pop()
        return Form(tuple(sums))

    def __sub__(self, other: "Form") -> "Form":
        return self + other * mpq(-1)

    def __mul__(self, factor: mpq) -> "Form":
        return Form(tuple([weight * factor for weight in self.weights]) if factor else ())

    def at(self, values: Sequence["Coordinate"]) -> "Coordinate":
        """Its value for these values of the variables."""
        total = values[CONSTANT] * self[CONSTANT]
        for value, weight in zip(values[T:], self.weights[T:]):
            if weight:
                total += value * weight
        return total


Coordinate = TypeVar("Coordinate", mpq, Form)
"""The value of a variable: an exact number, or a form in other variables."""

START, UNIT, TIME = Form(), Form.variable(CONSTANT), Form.variable(T)


@attrs.frozen(eq=False)
class Expression:
    """Its operators drop what is plainly 0 or 1. Those integers may stand for ZERO and ONE, as in the engine's sums."""

    def __add__(self, other: "Expression | int") -> "Expression":
        other = lift(other)
        return other if self is ZERO else self if other is ZERO else Combination("+", self, other)

    def __mul__(self, other: "Expression | int") -> "Expression":
        other = lift(other)
        if self is ONE or other is ZERO:
            return other
        return self if other is ONE or self is ZERO else Combination("*", self, other)

    def __sub__(self, other: "Expression") -> "Expression":
        if self is ONE and isinstance(other, Combination) and other.operator == "-" and other.left is ONE:
            return other.right
        return self if other is ZERO else ZERO if self is other else Combination("-", self, other)

    __radd__, __rmul__ = __add__, __mul__


@attrs.frozen(eq=False)
class Coefficient(Expression):
    """An exact number."""

    value: mpq


@attrs.frozen(eq=False)
class Combination(Expression):
    """A sum, a difference or a product."""

    operator: Literal["+", "-", "*"]
    left: Expression
    right: Expression


Quantity: TypeAlias = Literal["R", "F", "f"]
"""The reliability, the CDF or the density, by the letter that a formula shows."""


@attrs.frozen(eq=False)
class Read(Expression):
    """A module's reliability, CDF or density at an age. For what remains of a spare, `switched` is when it came in."""

    quantity: Quantity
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
    def density(self) -> Expression:
        """The derivative of `measure` with respect to the variable."""
        return coefficient(self.measure.age[self.variable]) * attrs.evolve(self.measure, quantity="f")

    @cached_property
    def integrand(self) -> Expression:
        return self.density * self.body


@attrs.frozen(eq=False)
class AtEnd(Expression):
    """`body` with t for the variable: what an integral's upper bound adds to its derivative."""

    variable: int
    body: Expression


@attrs.frozen(eq=False)
class Chance(Expression):
    """The chance of an outcome of a Markov chain at t, or with `slope` its derivative."""

    chain: Chain
    outcome: int
    slope: bool = False


class Label(NamedTuple):
    """A name as a formula shows it."""

    text: str
    latex: str


@attrs.frozen(eq=False)
class Named(Expression):
    """`body`, shown as a label that is defined apart, or that explains itself in terms of the modules `over`."""

    label: Label
    body: Expression
    over: tuple[Module, ...] = ()


Node: TypeAlias = Coefficient | Combination | Read | Integral | AtEnd | Chance | Named
ZERO: Expression = Coefficient(mpq(0))
ONE: Expression = Coefficient(mpq(1))


def lift(value: Expression | int) -> Expression:
    """An expression, for a result of the engine's sums that may be a bare integer."""
    return value if isinstance(value, Expression) else coefficient(mpq(value))


def coefficient(value: mpq) -> Expression:
    return ONE if value == mpq(1) else Coefficient(value) if value else ZERO


def read(quantity: Quantity, module: Module, age: Form, switched: Form = START) -> Expression:
    """A `Read`, unless the age is 0 and the module is sure to be alive then."""
    if age == START and not module.dead_at_start and quantity != "f":
        return ONE if quantity == "R" else ZERO
    return Read(quantity, module, age, switched)


def operands(node: Expression) -> tuple[Expression, ...]:
    """The children of a node that have the same variables as it has."""
    if isinstance(node, Combination):
        return node.left, node.right
    return (node.body,) if isinstance(node, Named) else ()


def children(node: Expression) -> tuple[Expression, ...]:
    """Its operands, or those parts of an `Integral` or an `AtEnd` that have one variable more."""
    if isinstance(node, Integral):
        return node.measure, node.body
    return (node.body,) if isinstance(node, AtEnd) else operands(node)


def nodes(top: Expression, *, inner: bool = True) -> Iterator[Node]:
    """Each node once, children first, with or without those under integrals."""
    return cast("Iterator[Node]", postorder([top], children if inner else operands))


def derivative(top: Expression) -> Expression:
    """With respect to t, by Leibniz's rule. No density in `top` may be read at an age that depends on t."""
    slopes: dict[Expression, Expression] = {}
    for node in nodes(top):
        match node:
            case Combination(operator="*", left=left, right=right):
                slope = slopes[left] * right + left * slopes[right]
            case Combination(operator=operator, left=left, right=right):
                slope = slopes[left] + slopes[right] if operator == "+" else slopes[left] - slopes[right]
            case Read(quantity=quantity, age=age):
                slope = coefficient(age[T] if quantity == "F" else -age[T]) * attrs.evolve(node, quantity="f")
            case Integral(body=body):
                slope = ZERO if _vanishes_at_end(node) else AtEnd(node.variable, node.integrand)
                slope += ZERO if slopes[body] is ZERO else attrs.evolve(node, body=slopes[body])
            case Chance():
                slope = attrs.evolve(node, slope=True)
            case Named(body=body):
                slope = slopes[body]
            case _:
                slope = ZERO
        slopes[node] = slope
    return slopes[top]


def _vanishes_at_end(integral: Integral) -> bool:
    """Whether its body is plainly 0 where its variable y reaches t, as F(t − y) and F(t) − F(y) are."""

    def at_end(form: Form) -> Form:
        return form + (TIME - Form.variable(integral.variable)) * form[integral.variable]

    zeros: set[Expression] = set()
    for node in nodes(integral.body, inner=False):
        match node:
            case Read(quantity=quantity, module=module, age=age) if read(quantity, module, at_end(age)) is ZERO:
                zeros.add(node)
            case Combination(operator="*") if zeros.intersection(operands(node)):
                zeros.add(node)
            case Combination(operator="-", left=Read() as a, right=Read() as b) if (
                a.quantity,
                a.module,
                at_end(a.age),
                a.switched,
            ) == (b.quantity, b.module, at_end(b.age), b.switched):
                zeros.add(node)
    return integral.body in zeros
