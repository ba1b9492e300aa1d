"""The number that a question returns, and the bridges between mpmath and the working arithmetic."""

import re
import threading
from decimal import Decimal
from typing import TYPE_CHECKING

import gmpy2
import mpmath
from gmpy2 import mpfr, mpq
from mpmath import libmp

from drbd_dsl.numerics.arithmetic import Ratio, bits_for
from drbd_dsl.numerics.exact import Binary
from drbd_dsl.numerics.protocols import Real

MAX_DIGITS = 1000

_Raw = tuple[int, int, int, int]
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
        def __lt__(self, other: Real | float, /) -> bool: ...
        def __le__(self, other: Real | float, /) -> bool: ...
        def __gt__(self, other: Real | float, /) -> bool: ...
        def __ge__(self, other: Real | float, /) -> bool: ...
else:
    _Mpf = mpmath.mpf


class Value(_Mpf):
    """An `mpmath.mpf` that prints the digits that were asked for, whatever `mp.dps` is.

    Arithmetic on it gives plain `mpf` numbers, rounded to the caller's `mp.dps` as always.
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
        """As for a float, from the printed digits. With no precision or type, all of them are shown."""
        parts = _SPEC.fullmatch(spec)
        if not spec or not parts:
            return str(self)
        precision, number = int(parts["precision"] or 6), Decimal(str(self))
        if not parts["precision"] and not parts["kind"]:
            return format(number, spec + "g")
        shown = precision + 3 + max(number.adjusted(), 0) if parts["kind"] in ("f", "F", "%") else precision + 1
        fits_a_float = shown <= 15 and (not number or abs(number.adjusted()) < 300)
        if fits_a_float or not number.is_finite():
            return format(float(number), spec)
        return format(number, f"{parts['layout']}.{precision}{parts['kind'] or 'g'}")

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


def from_mpf(number: Binary) -> mpfr:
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
