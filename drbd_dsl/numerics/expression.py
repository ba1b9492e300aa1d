"""Numbers that remember how they were worked out from named parameters.

An `Expression` is a `Fraction`, and so stands at its value wherever one does. Arithmetic on it gives another, so a
construct that computes with its arguments keeps the parameters in them with no code for that. Only `==` and `bool` look
past the value: an expression equals no plain number, not even 0, so neither `if beta` nor `if shape == 1` drops a
parameter for the value that it has today. `algebra/graph.py` puts the values in before anything is computed.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from typing import NoReturn, Self, TypeAlias, TypeVar

import gmpy2
import numpy as np

from drbd_dsl.errors import KindError, ModelError, warn
from drbd_dsl.numerics.arithmetic import Array, log_exact
from drbd_dsl.numerics.exact import (
    IRRATIONAL_BITS,
    MAX_EXPONENT,
    Check,
    Number,
    Varying,
    exact,
    fraction_of,
    literal,
    plain,
    power,
    text,
)

_T = TypeVar("_T")
_Row: TypeAlias = "tuple[str, tuple[int, ...], tuple[Check, ...]] | Fraction"
"""One step of an expression: a leaf, or an operator with the rows of its operands and the checks on its result."""
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 3}
_ATOM = 4


class Expression(Varying):
    """An operator applied to numbers, of which some hold parameters. A parameter itself has no operands."""

    __slots__ = ("_checks", "_digest", "_operands", "_operator")
    _operator: str
    _operands: tuple[Fraction, ...]
    _checks: tuple[Check, ...]
    """What was asked of it on its way into a model, and so is asked again of any other value."""
    _digest: int

    @classmethod
    def _new(cls, value: Fraction, symbol: str, operands: tuple[Fraction, ...], digest: int) -> Self:
        self = Fraction.__new__(cls, value.numerator, value.denominator)
        for name, field in ("_operator", symbol), ("_operands", operands), ("_checks", ()), ("_digest", digest):
            object.__setattr__(self, name, field)
        return self

    def _twin(self) -> Self:
        return self._new(self, self._operator, self._operands, self._digest)

    def _with_checks(self, checks: tuple[Check, ...]) -> Self:
        twin = self._twin()
        object.__setattr__(twin, "_checks", checks)
        return twin

    def _checked(self, check: Check) -> Self:
        is_known = any(check.bounds == other.bounds for other in self._checks)
        return self if is_known else self._with_checks((*self._checks, check))

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_digest"):  # until then `Fraction` is setting its own fields
            raise AttributeError("a parameter is immutable; use substitute(block, {parameter: number})")
        object.__setattr__(self, name, value)

    def __hash__(self) -> int:  # type: ignore[override]
        return self._digest

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression) or self._digest != other._digest:
            return False
        numbers: dict[Hashable, int] = {}

        def number(step: Fraction, operands: Sequence[int]) -> int:
            key = (step._operator, *operands) if isinstance(step, Expression) and operands else step
            return numbers.setdefault(key, len(numbers))

        return bool(other._operands) and fold(self, number) == fold(other, number)

    def __bool__(self) -> bool:
        return True

    def _richcmp(self, other: object, compare: Callable[[object, object], bool]) -> bool:
        """`Fraction` orders by this. Its own would make a parameter of a float."""
        return compare(plain(self), plain(other) if isinstance(other, Fraction) else other)

    def __repr__(self) -> str:
        return fold(self, _source)[0]

    def __str__(self) -> str:
        return repr(self)

    def __reduce__(self) -> tuple[Callable[..., Fraction], tuple[object, ...]]:
        rows: list[_Row] = []

        def row(step: Fraction, operands: Sequence[int]) -> int:
            rows.append(
                (step._operator, tuple(operands), step._checks) if isinstance(step, Expression) and operands else step
            )
            return len(rows) - 1

        fold(self, row)
        return _unflatten, (rows,)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    # Unlike those of `Fraction`, these read a float as the decimal that it prints as, and take a string.
    def __add__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("+", self, other)

    def __radd__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("+", other, self)

    def __sub__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("-", self, other)

    def __rsub__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("-", other, self)

    def __mul__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("*", self, other)

    def __rmul__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("*", other, self)

    def __truediv__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("/", self, other)

    def __rtruediv__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("/", other, self)

    def __pow__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("**", self, other)

    def __rpow__(self, other: Number) -> Expression:  # type: ignore[override]
        return _binary("**", other, self)

    def __neg__(self) -> Expression:
        return _binary("*", -1, self)

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Expression:
        return (self**2) ** Fraction(1, 2)

    @property
    def _mpf_(self) -> NoReturn:
        """An `mpf` on the left never hands over to `__rmul__` and its kind. It asks for this, then takes the value."""
        if sys._getframe(1).f_globals.get("__name__", "").startswith("mpmath."):
            warn(
                f"an mpf on the left of {self!r:.80} takes only its value, and loses the parameter; "
                "put the parameter on the left, or write .value to say that you mean that"
            )
        raise AttributeError("a parameter is no mpf")

    def _refuse(self, *others: object) -> NoReturn:
        raise KindError(f"rounding would lose the parameters of {self!r:.80}; use + - * / and **, or take .value")

    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refuse


def _binary(symbol: str, left: object, right: object) -> Expression:
    if not all(issubclass(type(operand), Number) for operand in (left, right)):
        return NotImplemented  # type: ignore[no-any-return]
    a, b = (exact(operand, f"an operand of {symbol} on a parameter") for operand in (left, right))
    neutral = int(symbol not in "+-")
    result = a if b == neutral else b if a == neutral and symbol in ("+", "*") else applied(symbol, (a, b))
    assert isinstance(result, Expression)
    return result


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if base and abs(Fraction(log_exact(abs(base))) * exponent) > 3 * MAX_EXPONENT:
        raise OverflowError
    if exponent.denominator == 1 and abs(exponent) < IRRATIONAL_BITS:
        return base**exponent.numerator
    if base < 0 or (not base and exponent < 0):
        raise ArithmeticError
    return power(base, exponent)[0] if base else base


def _log(number: Fraction) -> Fraction:
    if number <= 0:
        raise ArithmeticError
    with gmpy2.context(precision=IRRATIONAL_BITS):
        return fraction_of(gmpy2.log(gmpy2.mpfr(number)))


def _expm1(number: Fraction) -> Fraction:
    if number > MAX_EXPONENT:
        raise OverflowError
    with gmpy2.context(precision=IRRATIONAL_BITS):
        return fraction_of(gmpy2.expm1(gmpy2.mpfr(number)))


_RATIONAL = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_EXACTLY: dict[str, Callable[..., Fraction]] = {**_RATIONAL, "**": _power, "log": _log, "expm1": _expm1}
_IN_FLOATS: dict[str, Callable[..., Array]] = {**_RATIONAL, "**": np.power, "log": np.log, "expm1": np.expm1}


def applied(symbol: str, operands: Sequence[Fraction]) -> Fraction:
    """The result of one of + - * / **, log and expm1. It is an `Expression` if an operand is.

    An irrational result is held to `IRRATIONAL_BITS`. Raises `ModelError` if there is none within range.
    """
    try:
        value = _EXACTLY[symbol](*map(plain, operands))
    except ArithmeticError:
        shown = f" {symbol} ".join(f"{text(operand):.40}" for operand in operands)
        step = f"{symbol}({shown})" if symbol.isalnum() else shown
        raise ModelError(
            f"arithmetic on parameters comes to {step}, which is no real number within "
            f"1e±{MAX_EXPONENT}; give values for which it is one"
        ) from None
    if not any(isinstance(operand, Expression) for operand in operands):
        return value
    return Expression._new(value, symbol, tuple(operands), hash((symbol, *operands)))


def fold(number: Fraction, visit: Callable[[Fraction, Sequence[_T]], _T]) -> _T:
    """`visit(step, results for its operands)`, from the leaves up and once for each object. It doesn't recurse."""
    if not isinstance(number, Expression) or not number._operands:
        return visit(number, ())
    results: dict[int, _T] = {}
    stack: list[Fraction] = [number]
    while stack:
        step = stack[-1]
        operands = step._operands if isinstance(step, Expression) else ()
        if waiting := [operand for operand in reversed(operands) if id(operand) not in results]:
            stack += waiting
        elif id(stack.pop()) not in results:
            results[id(step)] = visit(step, [results[id(operand)] for operand in operands])
    return results[id(number)]


def leaves(number: Fraction) -> list[Expression]:
    """The parameters in a number, from left to right. One may be listed more than once."""
    steps: list[Fraction] = []
    fold(number, lambda step, operands: None if operands else steps.append(step))
    return [step for step in steps if isinstance(step, Expression)]


def replaced(number: Fraction, values: Mapping[Expression, Fraction]) -> Fraction:
    """The number with these in the place of its parameters. Raises `ModelError` if a step then fails its checks."""

    def visit(step: Fraction, operands: Sequence[Fraction]) -> Fraction:
        if not isinstance(step, Expression):
            return step
        if not operands:
            new = values.get(step, step)
        else:
            new = step if all(map(operator.is_, operands, step._operands)) else applied(step._operator, operands)
        for check in () if new is step else step._checks:
            new = check.passed(new)
        return new

    return fold(number, visit)


def in_floats(number: Fraction, values: Mapping[Expression, Array], suspects: Array) -> Array:
    """The number for arrays of values of its parameters. Those that may fail a check are marked in `suspects`."""

    def visit(step: Fraction, operands: Sequence[Array]) -> Array:
        if not isinstance(step, Expression):
            return np.asarray(float(gmpy2.mpfr(step, 53)))
        if not operands and step not in values:
            return visit(plain(step), ())
        new = _IN_FLOATS[step._operator](*operands) if operands else values[step]
        for check in step._checks:
            np.logical_or(suspects, ~check.bounds.hold(new), out=suspects)
        return new

    with np.errstate(all="ignore"):
        return fold(number, visit)


def _source(step: Fraction, operands: Sequence[tuple[str, int]]) -> tuple[str, int]:
    """Python for a step, and how tightly it binds."""
    if not isinstance(step, Expression):
        written = literal(step)
        is_float = "/" not in written and step.denominator > 1 and repr(float(text(step))) == text(step)
        return text(step) if is_float else written, _ATOM if step >= 0 else _PRECEDENCE["*"]
    if not operands:
        return repr(step), _ATOM
    if step._operator == "expm1":
        return f"{literal(applied('expm1', [Fraction(1)]) + 1)} ** ({operands[0][0]}) - 1", _PRECEDENCE["-"]
    if step._operator not in _PRECEDENCE:
        return f"{step._operator}({operands[0][0]})", _ATOM
    level, to_the_right = _PRECEDENCE[step._operator], step._operator == "**"
    needed = level + to_the_right, level + (not to_the_right)
    written_out = (f"({part})" if binds < least else part for (part, binds), least in zip(operands, needed))
    return f" {step._operator} ".join(written_out), level


def _unflatten(rows: Sequence[_Row]) -> Fraction:
    """A pickled expression. Pickles name this function."""
    built: list[Fraction] = []
    for row in rows:
        step = row if isinstance(row, Fraction) else applied(row[0], [built[index] for index in row[1]])
        built.append(step._with_checks(row[2]) if isinstance(row, tuple) and isinstance(step, Expression) else step)
    return built[-1]
