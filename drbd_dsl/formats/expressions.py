"""Exact arithmetic on numbers and named parameters, as Galileo and Storm's JSON write it: `100*x`, `(/ 3 4)`."""

import re
from collections.abc import Callable
from fractions import Fraction
from operator import add, mul, sub, truediv
from typing import TypeAlias

from gmpy2 import mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.formats.limits import (
    BITS_OF_ONE_STEP,
    MAX_EXACT_BITS,
    MAX_EXPRESSION_LENGTH,
    ArithmeticAllowance,
    bit_length,
)
from drbd_dsl.numerics.exact import MAX_EXPONENT, exact, fraction_of
from drbd_dsl.numerics.expression import Expression, applied

_Value: TypeAlias = "mpq | Fraction"
"""GMP's fractions are quicker, but only ours can hold parameters."""

NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
"""A decimal number without a sign."""

_TOKEN = re.compile(rf"{NUMBER.pattern}|\w+|\S")
_PREFIX_FRACTION = re.compile(r"\(\s*/\s+([^\s()]+)\s+([^\s()]+)\s*\)")
_DECIMAL_COMMA = re.compile(r"\d, ?\d")
_NEGATE = "negate"
_PRECEDENCE = {"(": 0, ")": 1, "+": 1, "-": 1, "*": 2, "/": 2, _NEGATE: 3, "^": 4}
_PREFIXES = {"(": ["("], "-": [_NEGATE], "+": []}
"""What may come before a value, with the operators that it puts on the stack."""
_INFIXES = frozenset(")+-*/^")
_OPERATIONS: dict[str, Callable[[_Value, _Value], _Value]] = {"+": add, "-": sub, _NEGATE: sub, "*": mul, "/": truediv}
_TOKENS_PER_STEP = 5
"""With GMP's fractions, that many take about as long as one step of the allowance."""
_TOO_LARGE = f", which is beyond 1e±{MAX_EXPONENT}"
_MALFORMED = "; give a number such as 1.5e-3, or an expression such as 2*x, and end with ;"


class _Fault(Exception):
    """What is wrong with an expression, worded to follow its text."""


class Calculator:
    """Evaluates the expressions of one file, within its allowance of work."""

    def __init__(self) -> None:
        self.parameters: dict[str, Fraction | None] = {}
        """Those that the file declares. One is None if it has been given no value."""
        self._allowance = ArithmeticAllowance()
        self._known: dict[str, Fraction] = {}

    def evaluate(self, written: str, what: str) -> Fraction:
        """The value of an expression in + - * / ^ and brackets. `what` says whose it is, for a `ModelError`."""
        if len(written) > MAX_EXPRESSION_LENGTH:
            raise ModelError(f"{what} is longer than the limit of {MAX_EXPRESSION_LENGTH} characters")
        if written not in self._known:
            try:
                value = (
                    exact(written, what) if NUMBER.fullmatch(written) else _as_fraction(self._compute(written, what))
                )
            except _Fault as fault:
                raise ModelError(f"{what} is {written[:60]!r}{fault}") from None
            self._allowance.spend_on(value)
            self._known[written] = value
        return self._known[written]

    def _compute(self, written: str, what: str) -> _Value:
        """Dijkstra's shunting yard: an operator waits on a stack until one that binds less tightly comes."""
        if _DECIMAL_COMMA.search(written):
            raise _Fault(", with a comma; write a decimal point and no separators, as in 0.5 or 1200")
        tokens = _TOKEN.findall(_PREFIX_FRACTION.sub(r"((\1)/(\2))", written.replace("−", "-")))
        self._allowance.spend(len(tokens) // _TOKENS_PER_STEP)
        values: list[_Value] = []
        operators: list[str] = []
        wants_value = True
        for token in ("(", *tokens, ")"):
            if wants_value and token in _PREFIXES:
                operators += _PREFIXES[token]
            elif wants_value:
                values.append(self._operand(token, what))
                wants_value = False
            elif operators and token in _INFIXES:
                while token != "^" and _PRECEDENCE[operators[-1]] >= _PRECEDENCE[token]:  # ^ groups to the right
                    self._apply(operators.pop(), values)
                wants_value = token != ")"
                if wants_value:
                    operators.append(token)
                else:
                    operators.pop()
            else:
                raise _Fault(_MALFORMED)
        if operators:
            raise _Fault(_MALFORMED)
        return values[0]

    def _operand(self, token: str, what: str) -> _Value:
        """The value of a number or a parameter."""
        if not token.isidentifier():
            if token not in self._known and not NUMBER.fullmatch(token):
                raise _Fault(_MALFORMED)
            return self._charged(mpq(self.evaluate(token, what)))
        if token not in self.parameters:
            raise _Fault(f', but "{token}" is not a number or a parameter; declare one by `param {token};`')
        value = self.parameters[token]
        if value is None:
            raise _Fault(f', but the parameter "{token}" has no value; give it one by parameters={{"{token}": ...}}')
        return self._charged(value if isinstance(value, Expression) else mpq(value))

    def _apply(self, operator: str, values: list[_Value]) -> None:
        """Replace the operator's operands, which are the last of the values, by its result."""
        b = values.pop()
        a: _Value = mpq(0) if operator == _NEGATE else values.pop()
        if isinstance(a, Expression) or isinstance(b, Expression):
            a, b = _as_fraction(a), _as_fraction(b)
        try:
            values.append(self._charged(_power(a, b) if operator == "^" else _OPERATIONS[operator](a, b)))
        except ZeroDivisionError:
            raise _Fault(", which divides by zero") from None

    def _charged(self, value: _Value) -> _Value:
        """The value, once the allowance has paid for computing with one of its length."""
        if (length := bit_length(value)) > BITS_OF_ONE_STEP:
            if length > MAX_EXACT_BITS:
                raise _Fault(_TOO_LARGE)
            self._allowance.spend_on(value)
        return value


def _as_fraction(value: _Value) -> Fraction:
    return value if isinstance(value, Fraction) else fraction_of(value)


def _power(base: _Value, exponent: _Value) -> _Value:
    if exponent.denominator > 1:
        raise _Fault("; only whole powers are exact, so write the number out")
    if bit_length(base) * abs(int(exponent)) > MAX_EXACT_BITS:
        raise _Fault(_TOO_LARGE)
    return applied("**", (base, _as_fraction(exponent))) if isinstance(base, Fraction) else base ** int(exponent)
