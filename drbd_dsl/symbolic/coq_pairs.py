"""The pieces of a printed formula that speak of one pair of lives, as sums of the chances of its six situations.

Python finds the sum by trying numbers. Coq proves it, once `theories/printed.v` has brought each integral down to two.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import compress, product
from typing import TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block
from drbd_dsl.derivation.expressions import (
    FIRST_INNER,
    START,
    TIME,
    UNIT,
    Coefficient,
    Combination,
    Expression,
    Form,
    Integral,
    Named,
    Read,
    nodes,
)
from drbd_dsl.engine import Module
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.proof.identifiers import dormancy, real
from drbd_dsl.proof.probability.decomposition import OrderedPair
from drbd_dsl.proof.probability.gates import unbroken
from drbd_dsl.proof.probability.script import Script

_Reading: TypeAlias = tuple[int, Form]
"""The CDF of a life, by its node, at an age."""

_Y = Form.variable(FIRST_INNER)
_UNRELATED = [mpq(1, prime) for prime in (1009, 2003, 3001, 4001, 5003, 6007, 7001)]
"""Values for the CDFs and the integrals, at which no two different sums of situations agree."""
_CONSTANTS: Mapping[Block, tuple[mpq, str]] = {ALWAYS: (mpq(1), "cdf_always"), NEVER: (mpq(0), "cdf_never")}
"""The value of each one's CDF, and the lemma that says so."""


class Unmatched(Exception):
    """The printed formula has a piece that the Coq library has no theorem for."""


class CoqText:
    """Expressions as Coq text. ∫ f_Y(y)·k(y) dy is `integral (CDF Y) k`, which needs no density."""

    def __init__(self, script: Script, life_of: Callable[[Module], int]) -> None:
        self.script, self.life_of = script, life_of

    def cdf(self, life: int) -> str:
        return f"CDF {self.script.blocks.name(life)}"

    def of(self, node: Expression, unknowns: Mapping[_Reading, str] | None = None) -> str:
        """A small expression in full, with these names in the place of some readings."""
        match node:
            case Coefficient(value=value):
                return real(fraction_of(value))
            case Named(body=body):
                return self.of(body, unknowns)
            case Combination(left=left, right=right):
                return combined(node, self.of(left, unknowns), self.of(right, unknowns))
            case Integral(measure=measure, body=body):
                return f"integral ({self.measure(measure)}) (fun y => {self.of(body)}) 0 t"
            case Read(quantity=quantity, module=module, age=age):
                if unknown := (unknowns or {}).get((life := self.life_of(module), age)):
                    return unknown if quantity == "F" else f"(1 - {unknown})"
                return unbroken(
                    f"{'CDF' if quantity == 'F' else 'Rel'} {self.script.blocks.name(life)} {age_text(age)}"
                )
        raise Unmatched

    def measure(self, read: Read) -> str:
        return self.cdf(self.life_of(read.module)) if read.age == _Y else f"fun y => {self.of(read)}"


def combined(node: Combination, left: str, right: str, named: Callable[[Expression], bool] = lambda _: False) -> str:
    """A sum, a difference or a product of two texts, with the brackets that keep its grouping."""

    def operator(side: Expression) -> str:
        while isinstance(side, Named) and not named(side):
            side = side.body
        return side.operator if isinstance(side, Combination) and not named(side) else ""

    is_product = node.operator == "*"
    left = f"({left})" if is_product and operator(node.left) in ("+", "-") else left
    right = f"({right})" if operator(node.right) in ("+", "-", "*")[: 2 + is_product] else right
    return f"{left} {node.operator} {right}"


def age_text(age: Form) -> str:
    """As an argument of a function."""
    text = ""
    for weight, variable in sorted(zip(age.weights, ("", "t", "y")), key=lambda term: term[0] < 0):
        size = [] if abs(weight) == 1 and variable else [dormancy(abs(fraction_of(weight)))]
        text += f" {'-' if weight < 0 else '+'} {' * '.join([*size, *variable])}" if weight else ""
    text = text.removeprefix(" + ")
    return f"({text})" if " " in text else text or "0"


class PrintedPair:
    """A pair's situations, in the order of `theories/spares.v`. A life that is `alive` is not dead at time 0."""

    def __init__(self, pair: OrderedPair, text: CoqText, alive: Mapping[int, bool], deadline: Fraction | None) -> None:
        """With a `deadline`, the main is sure to fail just then."""
        self._pair, self._text, d = pair, text, mpq(pair.dormancy)
        self._pairing = f"Independent t T {text.script.pairing(pair, f'continuous{pair.second}')}"
        main_0, main_t, second_0, second_t, waited, served, died_waiting = _UNRELATED
        main_0, second_0 = main_0 * (not alive[pair.main]), second_0 * (not alive[pair.second])
        main, second = (_CONSTANTS.get(text.script.model.nodes.terms[life]) for life in (pair.main, pair.second))
        known, at_deadline = f"{self._pairing} {dormancy(pair.dormancy)} ltac:(lra)", dict[_Reading, mpq]()
        fact = ""
        if main:
            main_0, main_t, served, died_waiting = main[0], main[0], mpq(0), mpq(0)
            fact = f"(constant_main (FX := {text.cdf(pair.second)}) t T {dormancy(pair.dormancy)} _ (@{main[1]} space))"
        self._mass = main_t - main_0
        if second:
            second_0 = second_t = waited = second[0]
            served = died_waiting = second[0] * self._mass
            fact = fact or f"(constant_second {known} _ (@{second[1]} space))"
        elif deadline is not None:
            switch = UNIT * mpq(deadline)
            end, switched = TIME - switch + switch * d, switch * d
            at_deadline = {(pair.second, end): served, (pair.second, switched): died_waiting}
            served, died_waiting = served * main_t, died_waiting * main_t
            ages = f"{real(deadline)} {age_text(end)} {age_text(switched)}"
            fact = f"(with_deadline {known} {ages} deadline{pair.main} ltac:(lra))"
        self._closed = [f"rewrite ?(proj1 {fact}), ?(proj2 {fact})"] if fact else []
        """The steps that do away with both integrals, if a life is sure to end at a known time."""
        self._closed += ["rewrite ?cdf_always, ?cdf_never by lra"] if main or second else []
        waited = second_t if d == 1 else waited if d else second_0
        self._served = second_t * self._mass if d == 1 else served
        self._waiting = died_waiting if d else second_0 * self._mass
        self._by_parts = main_t * waited - main_0 * second_0 - self._waiting
        self._values = at_deadline | {
            (pair.main, START): main_0,
            (pair.main, TIME): main_t,
            (pair.second, START): second_0,
        }
        self._values |= {(pair.second, TIME): second_t, (pair.second, TIME * d): waited}
        self._at_end, self._at_switch = (pair.second, TIME - _Y + _Y * d), (pair.second, _Y * d)
        self._varying = {self._at_end: "p"} if d != 1 else {}
        self._varying |= {self._at_switch: "q"} if d else {}
        failed = [main_0 * (second_t - second_0) + self._served - self._waiting, self._waiting, main_0 * second_0]
        self._chances = [(1 - main_t) * (1 - waited), (1 - main_t) * waited, main_t - sum(failed), *failed]
        self.impossible = [not chance for chance in self._chances]
        self._alive = [life for life in (pair.main, pair.second) if alive[life]]
        self._relations = f"rewrite ?rel{pair.main}, ?rel{pair.second}"

    def situations(self, piece: Expression) -> tuple[bool, ...]:
        """Those whose chances add up to the piece, without any that is impossible."""
        value = self._value(piece, self._values)
        for chosen in product([False, True], repeat=len(self._chances)):
            if sum(compress(self._chances, chosen)) == value:
                return chosen
        raise Unmatched

    def proof(self, piece: Expression | None) -> str:
        """The tactic that compares a piece, or 0, with the chances of its situations."""
        integrals = [node for node in nodes(piece, inner=False) if isinstance(node, Integral)] if piece else []
        steps = [f"rewrite ?({self._in_terms(integral)}); cbv beta" for integral in integrals]
        speed = self._pair.dormancy
        warm = f"(serving_in_terms {self._pairing} {dormancy(speed)} ltac:(lra))"
        steps.append(f"rewrite ?{'order_waiting' if speed == 1 else warm if speed else 'cold_service'}")
        return "; ".join(
            [*steps, *self._closed, self._relations + "".join(f", ?alive{life}" for life in self._alive), "ring"]
        )

    def _is_over_main(self, integral: Integral) -> bool:
        measure = self._text.life_of(integral.measure.module), integral.measure.age
        if integral.low != START or measure not in ((self._pair.main, _Y), self._at_switch):
            raise Unmatched
        return measure[0] == self._pair.main

    def _in_terms(self, integral: Integral) -> str:
        """The equation that gives an integral in terms of the two."""
        text, given = self._text, f"{self._pairing} {dormancy(self._pair.dormancy)} ltac:(lra)"
        body, same = f"(fun y => {text.of(integral.body)})", f"ltac:(intros; cbv beta; {self._relations}; reflexivity)"
        linear = "ltac:(intros; cbv beta; ring)"
        if self._is_over_main(integral):
            ages = " ".join(f"(fun y => {age_text(age)})" for _, age in (self._at_end, self._at_switch))
            form = f"(fun p q => {text.of(integral.body, self._varying)})"
            return f"over_main {given} {body} {form} {ages} {same} ltac:(intros; cbv beta; split; lra) {linear}"
        form = f"(fun p => {text.of(integral.body, {(self._pair.main, _Y): 'p'})})"
        measure = f"({text.measure(integral.measure)})"
        return f"over_second {given} {measure} {body} {form} {same} ltac:(intros; cbv beta; f_equal; lra) {linear}"

    def _value(self, node: Expression, values: Mapping[_Reading, mpq]) -> mpq:
        match node:
            case Coefficient(value=value):
                return value
            case Named(body=body):
                return self._value(body, values)
            case Combination(operator=operator, left=left, right=right):
                a, b = self._value(left, values), self._value(right, values)
                return a * b if operator == "*" else a + b if operator == "+" else a - b
            case Read(quantity=quantity, module=module, age=age) if (self._text.life_of(module), age) in values:
                cdf = values[self._text.life_of(module), age]
                return cdf if quantity == "F" else 1 - cdf
            case Integral(body=body):
                if self._is_over_main(node):
                    mass, means = self._mass, {self._at_end: self._served, self._at_switch: self._waiting}
                    means = {reading: means[reading] for reading in self._varying}
                else:
                    second = self._pair.second
                    mass = values[second, TIME * mpq(self._pair.dormancy)] - values[second, START]
                    means = {(self._pair.main, _Y): self._by_parts}
                # An integrand of the first degree has the mean value that it has at the means of its readings.
                return mass * self._value(body, {**values, **{key: total / mass for key, total in means.items()}})
        raise Unmatched
