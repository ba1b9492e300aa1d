"""Users' numbers as exact fractions, and back to text."""

import re
from abc import ABCMeta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self, TypeAlias

import gmpy2
import numpy as np

from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.numerics.arithmetic import Array, Ratio

MAX_EXPONENT = 10_000
"""Numbers lie within 10**±MAX_EXPONENT, so that a slip such as "1e999999999" can't fill the memory."""
_MAX_BINARY_EXPONENT = MAX_EXPONENT * 3.33
"""A decimal digit is a little under 3.33 bits."""

IRRATIONAL_BITS = 4096
"""How closely `power` holds a result that is not rational: far past the most digits that can be asked for."""


class MpmathNumber(Protocol):
    """An mpmath number of any context."""

    @property
    def _mpf_(self) -> tuple[int, int, int, int]: ...


if TYPE_CHECKING:
    Number: TypeAlias = int | str | float | Fraction | Decimal | np.integer | np.floating | MpmathNumber
else:  # a class, so that `help()` shows its name in signatures and not the whole union

    class Number(metaclass=ABCMeta):  # noqa: B024
        """The type of every parameter and time: an int, str, float, Fraction, Decimal, NumPy scalar or mpmath `mpf`.

        Each is read exactly. A float means the decimal that it prints as, and a string may be a fraction.
        A `Parameter` is one too.

        Example:
            >>> def pump(name: str, rate: Number) -> Component:
            ...     return Component(name, Exponential(rate))
            >>> pump("P", 1e-5) == pump("P", "1/100000")
            True
        """

        __module__ = "drbd_dsl"

        @classmethod
        def __subclasshook__(cls, kind):
            plain = int | str | float | Fraction | Decimal | np.integer | np.floating
            return issubclass(kind, plain) or hasattr(kind, "_mpf_")


class Bounds(NamedTuple):
    """A range of numbers. It has no upper end if `high` is None, and leaves out `low` if it `is_open`."""

    low: Fraction
    high: Fraction | None = None
    is_open: bool = False

    def hold(self, x: Array) -> Array:
        """Which of some floats are finite and within it."""
        above = x > float(self.low) if self.is_open else x >= float(self.low)
        return np.asarray(above & (x < np.inf if self.high is None else x <= float(self.high)))


class Check(NamedTuple):
    """That a number is within bounds, with the name of the number and the mend for an error."""

    bounds: Bounds
    what: str
    mend: str

    def passed(self, number: Fraction) -> Fraction:
        """The number, or `ModelError`. One that holds parameters keeps the check, for when they get other values."""
        low, high, is_open = self.bounds
        if (number <= low if is_open else number < low) or (high is not None and number > high):
            raise ModelError(f"{self.what} is {text(number):.60}; {self.mend}")
        return number._checked(self) if isinstance(number, Varying) else number


class Varying(Fraction):
    """A number that holds parameters, as this module sees it. `expression.py` has the rest."""

    __slots__ = ()

    def _checked(self, check: Check) -> Self:
        raise NotImplementedError

    def __mpq__(self) -> gmpy2.mpq:
        """gmpy2 knows `Fraction`, but not its subclasses."""
        return gmpy2.mpq(self.numerator, self.denominator)


_NON_NEGATIVE = Bounds(Fraction(0))
_POSITIVE = Bounds(Fraction(0), is_open=True)
_PROPORTION = Bounds(Fraction(0), Fraction(1))


def plain(number: Fraction) -> Fraction:
    """The value alone, without the parameters that it may come from."""
    return Fraction(number.numerator, number.denominator) if isinstance(number, Varying) else number


def exact(value: object, what: str) -> Fraction:
    """The finite number that `value` stands for. A float means the decimal that it prints as.

    One that holds parameters keeps them. Raises `ModelError` otherwise, in which `what` names the value.
    So do the functions below.
    """
    try:
        if isinstance(value, str):
            return _parse(value)
        if isinstance(value, Fraction):
            is_plain = type(value) is Fraction and type(value.numerator) is type(value.denominator) is int
            is_ours = is_plain or isinstance(value, Varying)
            return _in_range(value if is_ours else Fraction(int(value.numerator), int(value.denominator)))
        if isinstance(value, int | np.integer) and not isinstance(value, bool):
            return _in_range(Fraction(int(value)))
        if isinstance(value, float | Decimal | np.floating):
            return _parse(str(value))
        if hasattr(value, "_mpf_"):
            return _binary(*value._mpf_[:3])
    except OverflowError:
        raise ModelError(f"{what} is beyond 1e±{MAX_EXPONENT}; choose units that bring it nearer to 1") from None
    except (ValueError, ZeroDivisionError):
        raise ModelError(f'{what} is {value!r:.60}; give a finite number such as 800, "1.5e-3" or "1/3"') from None
    raise KindError(
        f"{what} is of type {type(value).__name__}; give a number: an int, str, float, Fraction, Decimal or mpf"
    )


def non_negative(value: object, what: str) -> Fraction:
    """A number that is 0 or more."""
    return within(value, what, _NON_NEGATIVE, "give a number that is 0 or more")


def positive(value: object, what: str) -> Fraction:
    """A number above 0."""
    return within(value, what, _POSITIVE, "give a number above 0")


def proportion(value: object, what: str, ends: str = "0 to 1") -> Fraction:
    """A number from 0 to 1. `ends` may say what those mean."""
    return within(value, what, _PROPORTION, f"give a number from {ends}")


def within(value: object, what: str, bounds: Bounds, mend: str) -> Fraction:
    """A number within bounds. Checking a range in this way makes it hold for every value of a parameter."""
    return Check(bounds, what, mend).passed(exact(value, what))


def whole(value: object, what: str, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, float | np.floating) and value.is_integer():  # as in simulate(block, 1e5, ...)
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise KindError(f"{what} is {value!r:.60}; give a whole number from {low} to {high}")
    if not low <= int(value) <= high:
        raise ModelError(f"{what} is {text(Fraction(int(value))):.60}; give a whole number from {low} to {high}")
    return int(value)


def fraction_of(number: Ratio) -> Fraction:
    """A rational or binary number of any arithmetic, without rounding."""
    top, bottom = number.as_integer_ratio()
    return Fraction(int(top), int(bottom))


def power(base: Fraction, exponent: Fraction) -> tuple[Fraction, bool]:
    """base**exponent for a positive base, and whether that is exact or only right to IRRATIONAL_BITS."""
    base, exponent = plain(base), plain(exponent)
    if exponent.denominator < IRRATIONAL_BITS:
        top, top_is_exact = gmpy2.iroot(base.numerator, exponent.denominator)
        bottom, bottom_is_exact = gmpy2.iroot(base.denominator, exponent.denominator)
        if top_is_exact and bottom_is_exact:
            return Fraction(int(top), int(bottom)) ** exponent.numerator, True
    with gmpy2.context(precision=IRRATIONAL_BITS + 64):
        top, bottom = (gmpy2.mpfr(base) ** gmpy2.mpfr(exponent)).as_integer_ratio()
    return Fraction(int(top), int(bottom)), base == 1


def text(number: Fraction) -> str:
    """The shortest of "800", "0.3", "1e-5" and "1/3" that reads back as exactly this number."""
    rest, twos = gmpy2.remove(number.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest != 1:
        return f"{gmpy2.mpz(number.numerator)}/{gmpy2.mpz(number.denominator)}"
    if not number.numerator:
        return "0"
    places = max(twos, fives)
    digits, zeros = gmpy2.remove(number.numerator * 10**places // number.denominator, 10)
    decimal = Decimal(f"{digits}e{zeros - places}")
    return f"{decimal:f}" if -5 < decimal.adjusted() < 16 else f"{decimal:e}".replace("+", "")


def literal(number: Fraction) -> str:
    """Python source for the number, as our constructors take it."""
    if isinstance(number, Varying):
        return repr(number)
    written = text(number)
    return written if written.lstrip("-").isdigit() else f'"{written}"'


@lru_cache(maxsize=1024)
def _parse(written: str) -> Fraction:
    exponent = re.search(r"[eE]([-+]?[\d_]+)", written)
    if exponent and abs(int(exponent[1])) > MAX_EXPONENT:
        raise OverflowError
    return _in_range(Fraction(written))


def _in_range(number: Fraction) -> Fraction:
    top, bottom = number.as_integer_ratio()
    if abs(top.bit_length() - bottom.bit_length()) > _MAX_BINARY_EXPONENT:
        raise OverflowError
    return number


def _binary(sign: int, mantissa: int, exponent: int) -> Fraction:
    if exponent and not mantissa:  # mpmath's infinities and NaN
        raise ValueError
    if abs(exponent + int(mantissa).bit_length()) > _MAX_BINARY_EXPONENT:
        raise OverflowError
    return (-1 if sign else 1) * int(mantissa) * Fraction(2) ** int(exponent)
