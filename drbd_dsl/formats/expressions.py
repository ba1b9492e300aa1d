"""Exact arithmetic on numbers and named parameters, as Galileo and Storm's JSON write it: `100*x`, `(/ 3 4)`."""

import re
from fractions import Fraction

from drbd_dsl.errors import ModelError
from drbd_dsl.formats.limits import MAX_EXACT_BITS, MAX_EXPRESSION_LENGTH, arithmetic_allowance, bit_length
from drbd_dsl.numerics.exact import MAX_EXPONENT, exact

NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
"""A decimal number without a sign."""

_TOKEN = re.compile(rf"{NUMBER.pattern}|\w+|\S")
_PREFIX_FRACTION = re.compile(r"\(\s*/\s+([^\s()]+)\s+([^\s()]+)\s*\)")
_NEGATE = "negate"
_PRECEDENCE = {"(": 0, ")": 1, "+": 1, "-": 1, "*": 2, "/": 2, _NEGATE: 3, "^": 4}
_PREFIXES = {"(": ["("], "-": [_NEGATE], "+": []}
"""What may come before a value, with the operators that it puts on the stack."""


class Calculator:
    """Evaluates the expressions of one file, within its allowance of work."""

    def __init__(self) -> None:
        self.parameters: dict[str, Fraction | None] = {}
        """Those that the file declares. One is None if it has been given no value."""
        self._allowance = arithmetic_allowance()
        self._known: dict[str, Fraction] = {}

    def evaluate(self, written: str, what: str) -> Fraction:
        """The value of an expression in + - * / ^ and brackets. `what` says whose it is, for a `ModelError`."""
        if len(written) > MAX_EXPRESSION_LENGTH:
            raise ModelError(f"{what} is longer than the limit of {MAX_EXPRESSION_LENGTH} characters")
        if written not in self._known:
            is_number = NUMBER.fullmatch(written)
            value = exact(written, what) if is_number else self._compute(written, f"{what} is {written[:60]!r}")
            self._allowance.spend_on(value)
            self._known[written] = value
        return self._known[written]

    def _compute(self, written: str, what: str) -> Fraction:
        """Dijkstra's shunting yard: an operator waits on a stack until one that binds less tightly comes."""
        if re.search(r"\d, ?\d", written):
            raise ModelError(f"{what}, with a comma; write a decimal point and no separators, as in 0.5 or 1200")
        malformed = ModelError(f"{what}; give a number such as 1.5e-3, or an expression such as 2*x, and end with ;")
        tokens = _TOKEN.findall(_PREFIX_FRACTION.sub(r"((\1)/(\2))", written.replace("−", "-")))
        self._allowance.spend(len(tokens))
        values: list[Fraction] = []
        operators: list[str] = []
        wants_value = True
        for token in ("(", *tokens, ")"):
            if wants_value and token in _PREFIXES:
                operators += _PREFIXES[token]
            elif wants_value and (NUMBER.fullmatch(token) or token.isidentifier()):
                values.append(self._parameter(token, what) if token.isidentifier() else exact(token, what))
                wants_value = False
            elif not wants_value and operators and token in (")", "+", "-", "*", "/", "^"):
                while token != "^" and _PRECEDENCE[operators[-1]] >= _PRECEDENCE[token]:  # ^ groups to the right
                    self._apply(operators.pop(), values, what)
                wants_value = token != ")"
                if wants_value:
                    operators.append(token)
                else:
                    operators.pop()
            else:
                raise malformed
        if operators:
            raise malformed
        return values[0]

    def _parameter(self, name: str, what: str) -> Fraction:
        if name not in self.parameters:
            raise ModelError(f'{what}, but "{name}" is not a number or a parameter; declare one by `param {name};`')
        value = self.parameters[name]
        if value is None:
            raise ModelError(
                f'{what}, but the parameter "{name}" has no value; give it one by parameters={{"{name}": ...}}'
            )
        return value

    def _apply(self, operator: str, values: list[Fraction], what: str) -> None:
        """Replace the operator's operands, which are the last of the values, by its result."""
        b = values.pop()
        a = Fraction(0) if operator == _NEGATE else values.pop()
        if (operator == "/" and not b) or (operator == "^" and not a and b < 0):
            raise ModelError(f"{what}, which divides by zero")
        if operator == "^" and b.denominator > 1:
            raise ModelError(f"{what}; only whole powers are exact, so write the number out")
        if (bit_length(a) * abs(b) if operator == "^" else bit_length(a) + bit_length(b)) > MAX_EXACT_BITS:
            raise ModelError(f"{what}, which is beyond 1e±{MAX_EXPONENT}")
        if operator in ("*", "/", "^"):
            values.append(a * b if operator == "*" else a / b if operator == "/" else a**b.numerator)
        else:
            values.append(a + b if operator == "+" else a - b)
        self._allowance.spend_on(max(a, b, values[-1], key=bit_length))
