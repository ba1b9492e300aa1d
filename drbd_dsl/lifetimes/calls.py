"""Calling a user's law at one age, and finding ages from its CDF."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Protocol

from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.arithmetic import Rational
from drbd_dsl.numerics.exact import exact, non_negative
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import from_mpf, private_context

Function = Callable[[Real, Maths], Real]
CHECK_BITS = 384
"""A central difference with a step of 2**-120 is good to 2**-240, and this leaves that after its cancellation."""
EXTRA_BITS = 8192
"""The most that is spent on a tail that is got by subtraction. It reaches about 1e-2400."""
FLOAT_DIGITS = 11
"""What a law that computes with floats is trusted with: a float's 16 digits, less 5 for its special functions."""
LOG_LEAST_FLOAT = -700.0
"""About 1e-304, where a float starts to lose digits."""

_FAR = mpq(10) ** 300
"""Near the largest float."""
_LOG_EARLIEST = -690.0
"""About 1e-300, near the least float."""
_BISECTIONS = 56
"""Enough to halve the whole range of a float's logarithm down to a relative 2e-14."""
_STRIDE = 16
"""Between the ages that are probed, so that some 250 steps reach the end of a float's range."""
_VANISHED = -(2**60)
"""A density below 2 to this power is gone for good. One stride on, a law such as exp(−exp(t)) is still computable."""
MPMATH_LOCK = threading.RLock()
"""All mpmath contexts share their caches of constants, and update them in two steps."""


class Law(Protocol):
    """What a user's `Lifetime` offers."""

    def __hash__(self) -> int: ...
    def cdf(self, t: Real, mp: Maths) -> Real: ...
    def pdf(self, t: Real, mp: Maths) -> Real: ...
    def sf(self, t: Real, mp: Maths) -> Real: ...
    def kinks(self) -> object: ...
    def _has_only_a_density(self) -> bool: ...


def call(function: Function, age: Rational, bits: int) -> mpfr:
    """One of the user's functions, at this precision. Raises `ModelError` if it fails or isn't finite."""
    result = _raw_call(function, age, bits)
    value = from_mpf(result) if hasattr(result, "_mpf_") else mpfr(exact(result, _name(function)), bits)
    if not value.is_finite():
        raise ModelError(f"{_name(function)} is {value} at t = {float(age):g}; it must be finite")
    return value


def _raw_call(function: Function, age: Rational, bits: int) -> Real:
    mp = private_context(bits)
    try:
        with MPMATH_LOCK:
            return function(mp.mpf(int(age.numerator)) / int(age.denominator), mp)
    except (ArithmeticError, ValueError, TypeError) as error:
        mend = "it must take (t, mp), both from mpmath" if isinstance(error, TypeError) else "define it there"
        raise ModelError(f"{_name(function)} fails at t = {float(age):g} with {error!r}; {mend}") from error


def _name(function: Function) -> str:
    return getattr(function, "__qualname__", "a lifetime's function")


def declared_kinks(law: Law) -> tuple[Fraction, ...]:
    kinks = law.kinks()
    if not isinstance(kinks, list | tuple):
        raise ModelError(f"{type(law).__name__}.kinks gives {kinks!r}; return a tuple of times")
    return tuple(sorted({non_negative(kink, f"a kink of {type(law).__name__}") for kink in kinks} - {Fraction(0)}))


def horizon_of(law: Law, kinks: Sequence[Fraction]) -> mpq:
    """An age by which the CDF has stopped rising. It looks across level stretches, as between a mixture's modes."""
    age, start = mpq(max(1, 2 * max(kinks, default=0))), call(law.cdf, 0, CHECK_BITS)
    last = start
    while age < _FAR:
        value = call(law.cdf, age, CHECK_BITS)
        if value >= 1 or (start < value <= last and not _rises_again(law, age, value)):
            break
        age, last = age * _STRIDE, value
    return age


def _rises_again(law: Law, age: mpq, level: mpfr) -> bool:
    with suppress(ModelError):  # a law need not be defined so far beyond its weight
        while age < _FAR and not has_vanished(law, age):
            age *= _STRIDE
            if call(law.cdf, age, CHECK_BITS) > level:
                return True
    return False


def has_vanished(law: Law, age: mpq) -> bool:
    """Whether the density is above 0, but so small that it is gone for good."""
    _, mantissa, exponent, _ = getattr(_raw_call(law.pdf, age, 53), "_mpf_", (0, 0, 0, 0))
    return bool(mantissa and exponent < _VANISHED)


def quantile(law: Law, level: mpfr, horizon: mpq) -> mpq:
    """Roughly the age at which the CDF reaches `level`, by bisection of its logarithm."""
    low, high = _LOG_EARLIEST, math.log(horizon)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if call(law.cdf, mpq(math.exp(middle)), 80) < level else (low, middle)
    return mpq(math.exp(high))
