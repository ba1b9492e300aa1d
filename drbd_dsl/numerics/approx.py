"""Numbers with estimated errors, and differences that keep their digits."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import attrs
import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl.numerics.arithmetic import Ratio, Rational, bits_for
from drbd_dsl.numerics.value import Value, make_value


@attrs.frozen
class Approx:
    """A number and its absolute error. Arithmetic on these carries the errors along, and rounds far below them."""

    value: mpfr
    error: mpfr

    @staticmethod
    def of(number: Ratio, log_error: float = -math.inf) -> "Approx":
        """From a binary number of any kind, without rounding, and the logarithm of its error."""
        if not isinstance(number, mpfr):
            number = mpfr(number if isinstance(number, float) else mpq(*number.as_integer_ratio()), 128)
        with gmpy2.context(precision=53):
            return Approx(number, gmpy2.exp(log_error))

    @staticmethod
    def near(number: Rational, digits: float) -> "Approx":
        """An exact number, rounded well past so many digits."""
        return Approx(mpfr(1, bits_for(digits)), mpfr(0)).times(number)

    def _wide(self, other: "Approx") -> AbstractContextManager[object]:
        return gmpy2.context(precision=max(self.value.precision, other.value.precision) + 32)

    def __add__(self, other: "Approx") -> "Approx":
        with self._wide(other):
            return Approx(self.value + other.value, self.error + other.error)

    def __sub__(self, other: "Approx") -> "Approx":
        with self._wide(other):
            return Approx(self.value - other.value, self.error + other.error)

    def __mul__(self, other: "Approx") -> "Approx":
        with self._wide(other):
            error = self.error * (abs(other.value) + other.error) + other.error * abs(self.value)
            return Approx(self.value * other.value, error)

    def __truediv__(self, other: "Approx") -> "Approx":
        with self._wide(other):
            ratio = self.value / other.value
            return Approx(ratio, (self.error + other.error * abs(ratio)) / abs(other.value))

    def times(self, factor: Rational) -> "Approx":
        """The product with an exact number."""
        with gmpy2.context(precision=self.value.precision + 32):
            product = self.value * mpq(factor)
            rounding = abs(product) / 2 ** (product.precision - 1) if product.rc else 0
            return Approx(product, self.error * abs(mpq(factor)) + rounding)

    @property
    def is_zero(self) -> bool:
        """Whether it is exactly 0."""
        return not self.value and not self.error

    @property
    def digits(self) -> float:
        """How many significant digits are right. It is 0 or less if even the sign is in doubt."""
        if not self.error:
            return math.inf
        with gmpy2.context(precision=53):
            return float(gmpy2.log(abs(self.value) / self.error)) / math.log(10)

    def as_value(self, digits: int, method: str) -> Value:
        """For the user, who never sees a negative zero."""
        return make_value(self.value if self.value else 0, digits=digits, error=self.error, method=method)


ZERO, ONE, INFINITY = Approx.of(0), Approx.of(1), Approx.of(math.inf)


def settle(difference: Callable[[float], Approx], digits: float, most: float) -> Approx:
    """Work out `difference(working digits)` again with more, until it has `digits`.

    A difference that shows some digits tells how many cancel. While it shows none, the extra digits are doubled.
    One that is still lost in its error with `most` more digits is taken as 0, with that error.
    """
    lost = 1.0
    while True:
        found = difference(digits + lost)
        if found.digits >= digits:
            return found
        if found.digits < 1 and lost >= most:
            return Approx(ZERO.value, abs(found.value) + found.error)
        lost = lost + digits - found.digits + 1 if found.digits >= 1 else min(2 * lost + digits + 2, most)
