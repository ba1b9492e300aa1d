"""Exact arithmetic on numbers and named parameters, as in `100*x` or `(x)/(1)`."""

import re
from collections.abc import Mapping
from fractions import Fraction

from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.exact import MAX_EXPONENT, exact

MAX_LENGTH = 4000

_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\w+|\S")
_BINDING = {"(": 0, "+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "^": 4}
_MAX_BITS = 4 * MAX_EXPONENT


def evaluate(written: str, parameters: Mapping[str, Fraction | None], what: str) -> Fraction:
    """The value of an expression in + - * / ^ and brackets. A parameter is None if the caller gave it no value."""
    if len(written) > MAX_LENGTH:
        raise ModelError(f"{what} is longer than the limit of {MAX_LENGTH} characters")
    if _NUMBER.fullmatch(written):
        return exact(written, what)
    what = f"{what} is {written[:60]!r}"
    if re.search(r"\d, ?\d", written):
        raise ModelError(f"{what}, with a comma; write a decimal point and no separators, as in 0.5 or 1200")
    malformed = ModelError(f"{what}; give a number such as 1.5e-3, or an expression such as 2*x, and end with ;")
    values: list[Fraction] = []
    waiting: list[str] = []
    wants_value = True
    for token in ("(", *_TOKEN.findall(written.replace("−", "-")), ")"):
        if wants_value and token in ("(", "-", "+"):
            waiting += {"(": ["("], "-": ["negate"], "+": []}[token]
        elif wants_value and (_NUMBER.fullmatch(token) or token.isidentifier()):
            values.append(_parameter(token, parameters, what) if token.isidentifier() else exact(token, what))
            wants_value = False
        elif not wants_value and waiting and token in (")", "+", "-", "*", "/", "^"):
            while token != "^" and _BINDING[waiting[-1]] >= _BINDING.get(token, 1):
                _apply(waiting.pop(), values, what)
            wants_value = token != ")"
            waiting[:] = [*waiting, token] if wants_value else waiting[:-1]
        else:
            raise malformed
    if waiting:
        raise malformed
    return values[0]


def _parameter(name: str, parameters: Mapping[str, Fraction | None], what: str) -> Fraction:
    if name not in parameters:
        raise ModelError(f'{what}, but "{name}" is not a number or a parameter; declare one by `param {name};`')
    value = parameters[name]
    if value is None:
        raise ModelError(
            f'{what}, but the parameter "{name}" has no value; give it one by parameters={{"{name}": ...}}'
        )
    return value


def _apply(operator: str, values: list[Fraction], what: str) -> None:
    b = values.pop()
    a = Fraction(0) if operator == "negate" else values.pop()
    if (operator == "/" and not b) or (operator == "^" and not a and b < 0):
        raise ModelError(f"{what}, which divides by zero")
    if operator == "^" and b.denominator > 1:
        raise ModelError(f"{what}; only whole powers are exact, so write the number out")
    if (_bits(a) * abs(b) if operator == "^" else _bits(a) + _bits(b)) > _MAX_BITS:
        raise ModelError(f"{what}, which is beyond 1e±{MAX_EXPONENT}")
    if operator in ("*", "/", "^"):
        values.append(a * b if operator == "*" else a / b if operator == "/" else a**b.numerator)
    else:
        values.append(a + b if operator == "+" else a - b)


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())
