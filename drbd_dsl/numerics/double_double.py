"""Double-double arithmetic: each number is the sum of two floats, which gives about 31 digits on any machine.

An operation is ten to twenty NumPy calls on doubles, and so takes about a twentieth of MPFR's time for each number.
The range is that of a double, and infinities turn into NaN. The error of a sum is relative to its larger operand.

NumPy has no such dtype, so `Pairs` only imitates an array, with the operations that the tables use. Any other
raises `TypeError`, so nothing is rounded to a double in silence.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from types import EllipsisType
from typing import NoReturn, TypeAlias, cast

import attrs
import gmpy2
import numpy as np
from gmpy2 import mpfr

from drbd_dsl.numerics.arithmetic import Array, Rational, each

_Operand: TypeAlias = "Pairs | Array | float"
_Subscript: TypeAlias = int | slice | Array | EllipsisType | None
_Index: TypeAlias = _Subscript | tuple[_Subscript, ...]

_UPPER_26_BITS = np.int64(-1 << 27)
_SLICE_BITS = 22
"""Two slices of this many bits multiply exactly, and 512 such products add up exactly."""
_MAX_INNER = 256
"""The longest sum in a product of matrices. One partial result adds two such sums."""
_EXP_STEPS = 1024
"""exp reads 2**(n/1024) from a table, which leaves an argument below 3.4e-4 for its series."""
_EXP_TERMS, _EXP_PAIRED_TERMS = 8, 4
"""The ninth term of that series is below 1e-36, and the fifth below 1e-19, so that a double serves from there on."""


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and exactly what the rounding lost."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def _two_product(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded product, and what the rounding lost. Halves of the mantissas multiply without rounding."""
    a_upper, b_upper = ((x.view(np.int64) & _UPPER_26_BITS).view(np.float64) for x in (a, b))
    a_lower, b_lower = a - a_upper, b - b_upper
    product = a * b
    lost = a_upper * b_upper
    lost -= product
    lost += a_upper * b_lower
    lost += a_lower * b_upper
    lost += a_lower * b_lower
    return product, lost


def _normalised(large: Array, small: Array) -> "Pairs":
    high = large + small
    return Pairs(high, small - (high - large))


def _doubles(values: Array | float) -> Array:
    """Only what a double holds exactly may meet a pair without being converted first."""
    return np.asarray(values).astype(np.float64, casting="safe", copy=False)


def _paired(values: _Operand) -> "Pairs":
    return values if isinstance(values, Pairs) else Pairs(high := _doubles(values), np.zeros_like(high))


@attrs.define(eq=False)
class Pairs:
    """An array of numbers `high` + `low`, where `low` is at most half a unit in the last place of `high`."""

    high: Array
    low: Array

    __array_ufunc__ = None  # so that NumPy's arrays leave mixed operations to this class

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("double-double numbers can't become a NumPy array; use their .high, or convert them")

    def __array_function__(
        self, function: Callable[..., Array], _: object, arguments: Sequence["Array"], options: dict[str, object]
    ) -> "Pairs":
        if function.__name__ == "where":
            condition, (a, b) = arguments[0], map(_paired, arguments[1:])
            return Pairs(np.where(condition, a.high, b.high), np.where(condition, a.low, b.low))
        if function.__name__ not in ("concatenate", "stack"):
            raise TypeError(f"{function.__name__} doesn't take double-double numbers")
        parts = [_paired(part) for part in arguments[0]]
        highs, lows = [part.high for part in parts], [part.low for part in parts]
        return Pairs(function(highs, *arguments[1:], **options), function(lows, *arguments[1:], **options))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.high.shape)

    @property
    def size(self) -> int:
        return self.high.size

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: _Index) -> "Pairs":
        return Pairs(self.high[index], self.low[index])

    def __setitem__(self, index: _Index, values: _Operand) -> None:
        values = _paired(values)
        self.high[index], self.low[index] = values.high, values.low

    def reshape(self, shape: tuple[int, ...]) -> "Pairs":
        return Pairs(self.high.reshape(shape), self.low.reshape(shape))

    def ravel(self) -> "Pairs":
        return self.reshape((-1,))

    def swapaxes(self, a: int, b: int) -> "Pairs":
        return Pairs(self.high.swapaxes(a, b), self.low.swapaxes(a, b))

    def __neg__(self) -> "Pairs":
        return Pairs(-self.high, -self.low)

    def __abs__(self) -> "Pairs":
        return Pairs(abs(self.high), self.low * np.sign(self.high))

    def __add__(self, other: _Operand) -> "Pairs":
        if not isinstance(other, Pairs):
            total, lost = _two_sum(self.high, _doubles(other))
            return _normalised(total, lost + self.low)
        total, lost = _two_sum(self.high, other.high)
        return _normalised(total, lost + (self.low + other.low))

    def __sub__(self, other: _Operand) -> "Pairs":
        return self + -(other if isinstance(other, Pairs) else _doubles(other))

    def __rsub__(self, other: float) -> "Pairs":
        return -self + other

    def __mul__(self, other: _Operand) -> "Pairs":
        if not isinstance(other, Pairs):
            product, lost = _two_product(self.high, factor := _doubles(other))
            return _normalised(product, lost + self.low * factor)
        product, lost = _two_product(self.high, other.high)
        return _normalised(product, lost + (self.high * other.low + self.low * other.high))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: _Operand) -> "Pairs":
        other = _paired(other)
        first = self.high / other.high
        return _normalised(first, (self - other * first).high / other.high)

    def __rtruediv__(self, other: float) -> "Pairs":
        return _paired(other) / self

    def __lt__(self, other: _Operand) -> Array:
        other = _paired(other)
        return np.asarray((self.high < other.high) | ((self.high == other.high) & (self.low < other.low)))

    def __gt__(self, other: _Operand) -> Array:
        return _paired(other) < self

    def sum(self, axis: int) -> "Pairs":
        """Halves are added to each other, so that n terms take log₂ n operations on arrays."""
        terms = Pairs(np.moveaxis(self.high, axis, 0), np.moveaxis(self.low, axis, 0))
        while len(terms) > 1:
            half = len(terms) // 2
            sums = terms[:half] + terms[half : 2 * half]
            if len(terms) % 2:
                sums[:1] = sums[:1] + terms[-1:]
            terms = sums
        return terms[0]

    def __matmul__(self, other: "Pairs") -> "Pairs":
        """By six products of matrices of doubles, of which the three that matter most are exact.

        The error is about 1e-29 of the largest entry of the row times the largest of the column.
        """
        if self.shape[-1] > _MAX_INNER:
            raise ValueError(f"an exact product of matrices can add at most {_MAX_INNER} terms")
        (a1, a2, a3), (b1, b2, b3) = self._slices(-1), other._slices(-2)
        total, lost = _two_sum(a1 @ b1, a1 @ b2 + a2 @ b1)
        return _normalised(total, lost + (a1 @ b3 + a2 @ (b2 + b3) + a3 @ other.high))

    def _slices(self, axis: int) -> tuple[Array, Array, Array]:
        """The first `_SLICE_BITS` bits below the largest number along an axis, the next as many, and the rest."""
        _, exponent = np.frexp(abs(self.high).max(axis=axis, keepdims=True))
        rounder = np.ldexp(1.5, exponent + (52 - _SLICE_BITS))  # adding it rounds the lower bits away
        first = (self.high + rounder) - rounder
        rest, rounder = self.high - first, rounder * 2.0**-_SLICE_BITS
        second = (rest + rounder) - rounder
        return first, second, (rest - second) + self.low


def _as_array(pairs: Pairs) -> Array:
    """The code of the tables is typed for arrays, and is the same for every arithmetic."""
    return cast("Array", pairs)


def rough(values: "Array | Pairs") -> Array:
    """A NumPy array that is good for sizes and signs: the doubles of pairs, or any other array as it is."""
    return values.high if isinstance(values, Pairs) else values


def carried(values: "Array | Pairs", convert: Callable[[Array], Array]) -> Array:
    """Numbers of any arithmetic in another, given that one's `convert`. Call it while that one is active."""
    return np.asarray(convert(values.high) + convert(values.low)) if isinstance(values, Pairs) else convert(values)


@attrs.frozen
class DoubleDoubles:
    """The part of `Arithmetic` that tables need."""

    bits = 97
    """A pair holds 106. This is what a product of matrices keeps."""

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def convert(self, x: "Array | Pairs") -> Array:
        if isinstance(x, Pairs):
            return _as_array(x)
        high = x.astype(np.float64)
        if x.dtype != object:
            return _as_array(Pairs(high, (x - high).astype(np.float64)))
        with gmpy2.context(precision=128):
            return _as_array(Pairs(high, (each(mpfr, x) - high).astype(np.float64)))

    def array(self, values: "Iterable[Rational | mpfr]") -> Array:
        return self.convert(np.array(list(values), dtype=object))

    def full(self, shape: int | tuple[int, ...], value: int) -> Array:
        return _as_array(_paired(np.full(shape, float(value))))

    def exp(self, x: Array) -> Array:
        step, powers, coefficients = _exp_constants()
        steps = np.rint(rough(x) / step.high)
        rest = _paired(x) - step * steps
        series = _paired(np.polyval(coefficients.high[:_EXP_PAIRED_TERMS:-1], rest.high))
        for order in range(_EXP_PAIRED_TERMS, -1, -1):
            series = series * rest + coefficients[order : order + 1]
        doublings, index = np.divmod(np.nan_to_num(steps).astype(np.int32), _EXP_STEPS)
        found = series * powers[index]
        return _as_array(Pairs(np.ldexp(found.high, doublings), np.ldexp(found.low, doublings)))

    def log(self, x: Array) -> Array:
        """For x > 0. A double's logarithm y is corrected by log(x·exp(−y)), whose argument is all but 1."""
        guess = np.log(rough(x))
        excess = _paired(x) * self.exp(-guess) - 1
        return _as_array(excess + guess - excess.high**2 / 2)


DOUBLE_DOUBLE = DoubleDoubles()


@cache
def _exp_constants() -> tuple[Pairs, Pairs, Pairs]:
    """log(2) / `_EXP_STEPS`, the exponentials of its multiples, and the coefficients of the series."""
    with gmpy2.context(precision=128):
        step = gmpy2.log(mpfr(2)) / _EXP_STEPS
        powers = [gmpy2.exp(step * n) for n in range(_EXP_STEPS)]
        coefficients = [mpfr(1)]
        for order in range(1, _EXP_TERMS + 1):
            coefficients.append(coefficients[-1] / order)
    constants = [_paired(DOUBLE_DOUBLE.array(values)) for values in ([step], powers, coefficients)]
    return constants[0], constants[1], constants[2]
