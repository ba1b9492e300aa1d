"""The number that a question returns, and the bridges between mpmath and the working arithmetic."""

import operator
import re
import threading
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, overload

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr, mpq
from mpmath import libmp

from drbd_dsl.numerics.arithmetic import Ratio, bits_for
from drbd_dsl.numerics.exact import MpmathNumber, fraction_of
from drbd_dsl.numerics.protocols import Real

MAX_DIGITS = 1000
"""Irrational inputs are held to 4,096 bits, which leaves these some 200 digits to lose."""

_Raw = tuple[int, int, int, int]
"""mpmath's own form of a number: its sign, mantissa, exponent, and the mantissa's length in bits."""
_FLOAT_DIGITS, _FLOAT_EXPONENT = 15, 300
"""What a float holds safely."""
_NUMPY_FUNCTIONS = ("exp", "expm1", "log", "log10", "log1p", "log2")
"""NumPy applies these to an object by calling its method of that name."""
_contexts = threading.local()
_SPEC = re.compile(r"(?P<layout>.*?)(?:\.(?P<precision>\d+))?(?P<kind>[eEfFgG%n]?)", re.DOTALL)

if TYPE_CHECKING:  # mpmath ships no types, so in a user's project a subclass of mpf would go unchecked

    class _Mpf(Real):
        _mpf_: _Raw

        def __add__(self, other: Real | float, /) -> Real: ...
        def __radd__(self, other: Real | float, /) -> Real: ...
        def __sub__(self, other: Real | float, /) -> Real: ...
        def __rsub__(self, other: Real | float, /) -> Real: ...
        def __mul__(self, other: Real | float, /) -> Real: ...
        def __rmul__(self, other: Real | float, /) -> Real: ...
        def __truediv__(self, other: Real | float, /) -> Real: ...
        def __rtruediv__(self, other: Real | float, /) -> Real: ...
        def __pow__(self, other: Real | float, /) -> Real: ...
        def __rpow__(self, other: Real | float, /) -> Real: ...
        def __neg__(self) -> Real: ...
        def __abs__(self) -> Real: ...
        def __float__(self) -> float: ...
else:
    _Mpf = mpmath.mpf


class Value(_Mpf):
    """The answer to a question: an `mpmath.mpf` that prints the digits that were asked for, whatever `mp.dps` is.

    Arithmetic on it gives plain `mpf` numbers, rounded to the caller's `mp.dps` as always. Comparisons are exact.
    `float`, `round`, format specifications and NumPy's functions treat it as they would a float.

    Example:
        >>> r = reliability(Component("fan", Exponential("0.3")), 1, digits=20)
        >>> r, r.digits, r.error < 1e-20
        (0.74081822068171786607, 20, True)
        >>> round(r, 3), f"{r:.1%}"
        (0.741, '74.1%')
    """

    __slots__ = ("_digits", "_error", "_method")
    _digits: int
    _error: Real
    _method: str

    @property
    def digits(self) -> int:
        """How many significant digits were asked for, and are right."""
        return self._digits

    @property
    def error(self) -> Real:
        """An estimate of the absolute error. It is 0 for an exact result."""
        return self._error

    @property
    def method(self) -> str:
        """How the value was computed, in a line."""
        return self._method

    def __str__(self) -> str:
        return libmp.to_str(self._mpf_, self._digits, strip_zeros=not self._error, min_fixed=-5)

    __repr__ = __str__

    def __format__(self, spec: str) -> str:
        """As for a float, from the number as it was computed. With no precision or type, `digits` are shown."""
        parts = _SPEC.fullmatch(spec)
        if not spec or not parts:
            return str(self)
        precision, printed = int(parts["precision"] or 6), Decimal(str(self))
        if not parts["precision"] and not parts["kind"]:
            return format(printed, spec + "g")
        before_the_point = 3 + max(printed.adjusted(), 0) if parts["kind"] in ("f", "F", "%") else 1
        shown = before_the_point + precision
        fits_a_float = shown <= _FLOAT_DIGITS and (not printed or abs(printed.adjusted()) < _FLOAT_EXPONENT)
        if fits_a_float or not printed.is_finite():
            return format(float(self), spec)
        in_full = Decimal(libmp.to_str(self._mpf_, shown + _FLOAT_DIGITS))  # so that it is rounded only once
        return format(in_full, f"{parts['layout']}.{precision}{parts['kind'] or 'g'}")

    @overload
    def __round__(self, ndigits: None = None, /) -> int: ...
    @overload
    def __round__(self, ndigits: int, /) -> float: ...
    def __round__(self, ndigits: int | None = None, /) -> float:
        return round(fraction_of(from_mpf(self))) if ndigits is None else round(float(self), ndigits)

    def _compare(self, other: object, relation: Callable[[mpfr, mpq], bool]) -> bool:
        """mpmath refuses a `Fraction` or a `Decimal`, or rounds it to the caller's precision first."""
        if isinstance(other, Fraction) or (isinstance(other, Decimal) and other.is_finite()):
            return relation(from_mpf(self), mpq(*other.as_integer_ratio()))
        inherited: Callable[[object], bool] = getattr(super(), f"__{relation.__name__}__")
        return inherited(other)

    def __lt__(self, other: Real | float | Fraction | Decimal, /) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: Real | float | Fraction | Decimal, /) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: Real | float | Fraction | Decimal, /) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: Real | float | Fraction | Decimal, /) -> bool:
        return self._compare(other, operator.ge)

    def __eq__(self, other: object, /) -> bool:
        return self._compare(other, operator.eq)

    def __ne__(self, other: object, /) -> bool:
        return self._compare(other, operator.ne)

    def __hash__(self) -> int:
        return super().__hash__()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        """NumPy's functions work on it as on any object, and those that take no objects get a float."""
        apply = getattr(ufunc, method)
        try:
            return apply(*(np.array(x, dtype=object) if isinstance(x, Value) else x for x in inputs), **options)
        except (TypeError, AttributeError):
            return apply(*(float(x) if isinstance(x, Value) else x for x in inputs), **options)

    if not TYPE_CHECKING:  # a type checker would take this to allow any attribute

        def __getattr__(self, name):
            """`np.log` and its kind give floats, which are right even if the value itself is too small for one."""
            if name not in _NUMPY_FUNCTIONS:
                raise AttributeError(f"'Value' object has no attribute {name!r}")

            def as_float():
                with gmpy2.context(precision=53):
                    return float(getattr(gmpy2, name)(from_mpf(self)))

            return as_float

    def __reduce__(self) -> tuple[object, ...]:
        return _assemble, (_portable(self._mpf_), self._digits, _portable(self._error._mpf_), self._method)


def make_value(number: Ratio, *, digits: int, error: Ratio, method: str) -> Value:
    """Wrap a float, MPFR number or fraction. A fraction is rounded well past `digits`, and `error` grows to match."""
    if not isinstance(number, mpfr):
        rounded = number if isinstance(number, float) else mpq(*number.as_integer_ratio())
        number = mpfr(rounded, bits_for(digits) + 128)
        if number != rounded:
            error = error + abs(number) / 2 ** (bits_for(digits) + 126)
    return _assemble(_raw(number), digits, _raw(error), method)


def to_mpf(number: Ratio, context: mpmath.MPContext = mpmath.mp) -> mpmath.mpf:
    """The same binary number in mpmath, without rounding."""
    return context.make_mpf(_raw(number))


def from_mpf(number: MpmathNumber) -> mpfr:
    """The same number in MPFR, without rounding."""
    if number._mpf_ in (libmp.finf, libmp.fninf, libmp.fnan):
        return mpfr(libmp.to_str(number._mpf_, 5))
    sign, mantissa, exponent, size = number._mpf_
    with gmpy2.context(precision=max(size, 2)):
        return mpfr(-mantissa if sign else mantissa) * mpfr(2) ** exponent


def private_context(bits: int) -> mpmath.MPContext:
    """This thread's own mpmath context, set to `bits`. The global one is neither read nor written."""
    if not hasattr(_contexts, "context"):
        _contexts.context = mpmath.MPContext()
    context: mpmath.MPContext = _contexts.context
    context.prec = bits
    return context


def _raw(number: Ratio) -> _Raw:
    if not isinstance(number, mpfr):
        number = mpfr(number if isinstance(number, float) else mpq(*number.as_integer_ratio()), 128)
    if not number.is_finite():
        return libmp.from_float(float(number))
    mantissa, exponent = number.as_mantissa_exp()
    return libmp.from_man_exp(int(mantissa), int(exponent))


def _portable(raw: _Raw) -> _Raw:
    return raw[0], int(raw[1]), raw[2], raw[3]


def _assemble(raw: _Raw, digits: int, error: _Raw, method: str) -> Value:
    value = object.__new__(Value)
    value._mpf_ = (raw[0], libmp.MPZ(raw[1]), raw[2], raw[3])
    value._digits, value._method = digits, method
    value._error = mpmath.mp.make_mpf((error[0], libmp.MPZ(error[1]), error[2], error[3]))
    return value
