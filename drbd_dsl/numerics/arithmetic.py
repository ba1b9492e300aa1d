"""The kinds of number that a calculation can run in, behind one interface.

Numbers travel in NumPy arrays: of hardware floats, or of MPFR objects when more digits are needed.
An *exact* array holds gmpy2 rationals, for times that must be compared or subtracted without rounding.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, cast, overload

import attrs
import gmpy2
import numpy as np
import numpy.typing as npt
from gmpy2 import mpfr, mpq

Array: TypeAlias = npt.NDArray[Any]
"""NumPy's types can't say "floats of some width, or MPFR objects", so the element type is left open."""
Rational: TypeAlias = "Fraction | mpq | int"
LOG_LEAST = -(2**30 - 2**20) * math.log(2)
"""The logarithm of a number a little above MPFR's underflow."""


class Ratio(Protocol):
    """A number whose exact value can be read: an integer, a rational, or a float of any width."""

    def as_integer_ratio(self) -> tuple[int, int]: ...


_Operand: TypeAlias = "Scalar | float"


class Scalar(Ratio, Protocol):
    """One number of an arithmetic: a NumPy float or an MPFR number. Which, is chosen at run time.

    It combines with its own kind, with Python's numbers and with arrays. It must not meet a `Fraction`, or a number
    of another arithmetic, which would round it to a double in silence.
    """

    @overload
    def __add__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __add__(self, other: Array, /) -> Array: ...
    @overload
    def __radd__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __radd__(self, other: Array, /) -> Array: ...
    @overload
    def __sub__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __sub__(self, other: Array, /) -> Array: ...
    @overload
    def __rsub__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __rsub__(self, other: Array, /) -> Array: ...
    @overload
    def __mul__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __mul__(self, other: Array, /) -> Array: ...
    @overload
    def __rmul__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __rmul__(self, other: Array, /) -> Array: ...
    @overload
    def __truediv__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __truediv__(self, other: Array, /) -> Array: ...
    @overload
    def __rtruediv__(self, other: _Operand, /) -> "Scalar": ...
    @overload
    def __rtruediv__(self, other: Array, /) -> Array: ...
    def __pow__(self, other: _Operand, /) -> "Scalar": ...
    def __neg__(self) -> "Scalar": ...
    def __abs__(self) -> "Scalar": ...
    def __float__(self) -> float: ...
    def __array__(self) -> Array:
        """NumPy takes one wherever it takes an array. This is how to tell that to a type checker."""

    def __lt__(self, other: _Operand, /) -> bool: ...
    def __le__(self, other: _Operand, /) -> bool: ...
    def __gt__(self, other: _Operand, /) -> bool: ...
    def __ge__(self, other: _Operand, /) -> bool: ...


def is_exact(x: Array) -> bool:
    return x.dtype == object and x.size > 0 and type(x.flat[0]) is mpq


def exact_array(values: Iterable[Rational]) -> Array:
    return np.array([mpq(value) for value in values], dtype=object)


def to_exact(x: Array) -> Array:
    return x if is_exact(x) else each(lambda value: mpq(*value.as_integer_ratio()), x)


def each(function: Callable[[Any], Any], x: Array) -> Array:
    """A function of one number, applied to each element. The result holds objects."""
    result: Array = np.frompyfunc(function, 1, 1)(x)
    return result


def log_of(x: Array) -> Array:
    """Logarithms as float64, of positive numbers of any kind and size."""
    if x.dtype != object:
        return np.asarray(np.log(x), dtype=float)
    with gmpy2.context(precision=53):
        return each(gmpy2.log, x).astype(float)


def log_exact(x: Rational) -> float:
    return math.log(int(x.numerator)) - math.log(int(x.denominator)) if x else -math.inf


class Arithmetic(ABC):
    """Elementwise functions at one precision. Use them inside `active()`."""

    __slots__ = ()
    bits: int

    @abstractmethod
    def active(self) -> AbstractContextManager[object]:
        """Set the precision for this thread only, and silence overflow: callers check their results."""

    @abstractmethod
    def number(self, value: "Rational | float | mpfr") -> Scalar: ...
    @abstractmethod
    def convert(self, x: Array) -> Array:
        """Round an exact array, or one from another arithmetic, to this one."""

    @abstractmethod
    def exp(self, x: Array) -> Array: ...
    @abstractmethod
    def expm1(self, x: Array) -> Array: ...
    @abstractmethod
    def log(self, x: Array) -> Array: ...
    @abstractmethod
    def log1p(self, x: Array) -> Array: ...
    @abstractmethod
    def power(self, x: Array, exponent: Fraction) -> Array: ...

    def underflowed(self) -> bool:
        """Whether a result may have been too small to hold, since `active()` began."""
        return True

    @property
    def epsilon(self) -> Scalar:
        return self.number(2) ** (1 - self.bits)

    def full(self, shape: int | tuple[int, ...], value: Rational) -> Array:
        return np.full(shape, self.number(value))

    def array(self, values: "Iterable[Rational | mpfr]") -> Array:
        return np.array([self.number(value) for value in values])

    def constant(self, compute: Callable[[], mpfr]) -> Scalar:
        """A number that MPFR works out with bits to spare."""
        with gmpy2.context(precision=self.bits + 64):
            value = compute()
        return self.number(value)

    def decay(self, z: Array) -> tuple[Array, Array]:
        """exp(−z) and 1 − exp(−z) for z ≥ 0. The one that may be tiny is computed, so both keep their digits."""
        small = z < 0.5
        left, gone = np.empty_like(z), np.empty_like(z)
        gone[small] = lost = -self.expm1(-z[small])
        left[small] = 1 - lost
        left[~small] = kept = self.exp(-z[~small])
        gone[~small] = 1 - kept
        return left, gone


@attrs.frozen
class Floats(Arithmetic):
    """Hardware floats: float64, or long double, which has 64 bits or more on some machines."""

    dtype: type[np.floating]
    bits: int

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def number(self, value: "Rational | float | mpfr") -> Scalar:
        return cast("Scalar", self._rounded(value))

    def _rounded(self, value: "Rational | float | mpfr") -> object:
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
            return self.dtype(value)
        rounded = mpfr(value, self.bits)
        if self.bits == 53 or not rounded or not rounded.is_finite():
            return self.dtype(float(rounded))
        mantissa, exponent = rounded.as_mantissa_exp()
        return np.ldexp(self.dtype(int(mantissa)), int(exponent))

    def convert(self, x: Array) -> Array:
        if x.dtype == object and self.bits == 53:
            with suppress(OverflowError):
                return x.astype(float)
        return (each(self.number, x) if x.dtype == object else x).astype(self.dtype, copy=False)

    def exp(self, x: Array) -> Array:
        return np.asarray(np.exp(x))

    def expm1(self, x: Array) -> Array:
        return np.asarray(np.expm1(x))

    def log(self, x: Array) -> Array:
        return np.asarray(np.log(x))

    def log1p(self, x: Array) -> Array:
        return np.asarray(np.log1p(x))

    def power(self, x: Array, exponent: Fraction) -> Array:
        return np.asarray(x ** self.number(exponent))

    def decay(self, z: Array) -> tuple[Array, Array]:
        return self.exp(-z), -self.expm1(-z)


@attrs.frozen
class Digits(Arithmetic):
    """MPFR numbers of any precision. They underflow only below about 1e-323,000,000."""

    bits: int

    @contextmanager
    def active(self) -> Iterator[None]:
        outer = gmpy2.get_context()
        with gmpy2.context(precision=self.bits) as context, np.errstate(all="ignore"):
            yield
        outer.underflow |= context.underflow

    def underflowed(self) -> bool:
        return gmpy2.get_context().underflow

    def number(self, value: "Rational | float | mpfr") -> Scalar:
        return cast("Scalar", mpfr(value, self.bits))

    def convert(self, x: Array) -> Array:
        if x.dtype == object and not is_exact(x):
            return x
        return each(mpfr, to_exact(x))

    def exp(self, x: Array) -> Array:
        return each(gmpy2.exp, x)

    def expm1(self, x: Array) -> Array:
        return each(gmpy2.expm1, x)

    def log(self, x: Array) -> Array:
        return each(gmpy2.log, x)

    def log1p(self, x: Array) -> Array:
        return each(gmpy2.log1p, x)

    def power(self, x: Array, exponent: Fraction) -> Array:
        top, bottom = exponent.numerator, exponent.denominator
        if top > 200 or bottom not in (1, 2, 4, 5, 10):
            return np.asarray(x ** self.number(exponent))
        x = x if top == 1 else x**top  # with these roots it takes a third of the time of a general power, or less
        while bottom % 2 == 0:
            x, bottom = each(gmpy2.sqrt, x), bottom // 2
        return x if bottom == 1 else each(lambda value: gmpy2.rootn(value, 5), x)


FLOAT64 = Floats(np.float64, 53)
LONG_DOUBLE = Floats(np.longdouble, np.finfo(np.longdouble).nmant + 1)


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))
