"""Evaluating a user's law, and checking it before any number rests on it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.reading import NARROW, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Rational, each, to_exact
from drbd_dsl.numerics.exact import exact, non_negative
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import from_mpf, private_context

_Function = Callable[[Real, Maths], Real]
_CHECK_BITS = 256
_EXTRA_BITS = 8192
_FLOAT_DIGITS = 11
_FAR = mpq(10) ** 300


class _Law(Protocol):
    def __hash__(self) -> int: ...
    def cdf(self, t: Real, mp: Maths) -> Real: ...
    def pdf(self, t: Real, mp: Maths) -> Real: ...
    def sf(self, t: Real, mp: Maths) -> Real: ...
    def kinks(self) -> object: ...


def read(law: _Law, ar: Arithmetic, x: Array) -> Reading:
    ages = to_exact(x)
    traits = examine(law)

    def values(function: _Function, may_be_zero: Callable[[mpq], bool]) -> Array:
        return ar.convert(each(lambda age: _settled(function, age, ar.bits, may_be_zero(age)), ages))

    def before_a_kink(age: mpq) -> bool:
        return not age or (bool(traits.kinks) and age <= traits.kinks[-1])

    return Reading(
        lambda: (values(law.sf, lambda _: False), values(law.cdf, before_a_kink)),
        lambda: values(lambda t, mp: law.pdf(t, mp) if t else t, lambda _: True),
    )


def _call(function: _Function, age: Rational, bits: int) -> mpfr:
    """One of the user's functions, at this precision."""
    mp = private_context(bits)
    try:
        result: object = function(mp.mpf(int(age.numerator)) / int(age.denominator), mp)
    except (ArithmeticError, ValueError, TypeError) as error:
        raise ModelError(f"{_name(function)} fails at t = {float(age):g} with {error!r}; define it there") from error
    value = from_mpf(result) if hasattr(result, "_mpf_") else mpfr(exact(result, _name(function)), bits)
    if not value.is_finite():
        raise ModelError(f"{_name(function)} is {value} at t = {float(age):g}; it must be finite")
    return value


def _name(function: _Function) -> str:
    return getattr(function, "__qualname__", "a lifetime's function")


def _settled(function: _Function, age: mpq, bits: int, may_be_zero: bool) -> mpfr:
    """The value to `bits` bits, even if the function gets a tiny result as a difference, like 1 − exp(−t)."""
    extra = 96
    while True:
        value = _call(function, age, bits + extra)
        if abs(value) > mpfr(2) ** (32 - extra) or (may_be_zero and not value):
            return value
        if value and abs(_call(function, age, bits + extra + 32) / value - 1) <= mpfr(2) ** (2 - bits):
            return value
        if extra > _EXTRA_BITS:  # nothing shows even now, so it is 0 or under 1e-2400
            return value
        extra *= 4


@lru_cache(maxsize=256)
def examine(law: _Law) -> Traits:
    """Find the law's scale and peaks from its quantiles, and refuse it unless its functions agree."""
    with Digits(_CHECK_BITS).active():
        kinks = law.kinks()
        if not isinstance(kinks, list | tuple):
            raise ModelError(f"{type(law).__name__}.kinks gives {kinks!r}; return a tuple of times")
        listed = sorted({non_negative(kink, f"a kink of {type(law).__name__}") for kink in kinks} - {Fraction(0)})
        start = _call(law.cdf, 0, _CHECK_BITS)
        horizon = _horizon(law)
        end = _call(law.cdf, horizon, _CHECK_BITS)
        if not 0 <= start < end <= 1 + 1e-14:
            raise ModelError(
                f"{type(law).__name__}.cdf goes from {float(start):g} to {float(end):g}; it must rise, within 0 to 1"
            )
        levels = [1e-6, 1e-3, *np.arange(1, 20) / 20, 1 - 1e-3]
        ages = [_quantile(law, start + (end - start) * float(level), horizon) for level in levels]
        digits = _check(law, [age for age in ages if age not in listed])
        # A normal law of relative width w has these quantiles about w/8 apart at its mode.
        gaps = [float(b / a - 1) * 8 for a, b in pairwise(ages[2:-1])]
        padded = [math.inf, *gaps, math.inf]
        peaks = [age for age, a, gap, b in zip(ages[2:], padded, gaps, padded[2:]) if a > gap <= b and gap < NARROW]
        return Traits(
            log_scale=math.log(ages[3]),
            kinks=tuple(listed),
            peaks=tuple(Fraction(float(age)) for age in peaks),
            stiffness=4 + 4 / max(min(gaps), 1e-15),
            digits=digits,
            dead_at_start=start > 0,
            immortal=end < 1 and _call(law.cdf, horizon * 2, _CHECK_BITS) == end,
        )


def _horizon(law: _Law) -> mpq:
    """A time by which the CDF has stopped rising, found without calling it far beyond."""
    age, start = mpq(1), _call(law.cdf, 0, _CHECK_BITS)
    last = start
    while age < _FAR:
        value = _call(law.cdf, age, _CHECK_BITS)
        if value >= 1 or start < value <= last:
            break
        age, last = age * 16, value
    return age


def _quantile(law: _Law, level: mpfr, horizon: mpq) -> mpq:
    low, high = -690.0, math.log(horizon)
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if _call(law.cdf, mpq(math.exp(middle)), 80) < level else (low, middle)
    return mpq(math.exp(high))


def _check(law: _Law, ages: list[mpq]) -> int | None:
    """Compare `pdf` with the slope of `cdf`. They agree to 50 digits, or the law computes with floats."""
    name, digits = type(law).__name__, None
    for age in ages:
        density, failed = _call(law.pdf, age, _CHECK_BITS), _call(law.cdf, age, _CHECK_BITS)
        slack = abs(_call(law.sf, age, _CHECK_BITS) + failed - 1)
        if slack > 1e-13:
            raise ModelError(f"{name}.sf and .cdf don't add up to 1 at t = {float(age):g}; correct one of them")
        if slack < 1e-50 and abs(_slope(law, age, age / 2**90) - density) <= density * 1e-45:
            continue
        digits = _FLOAT_DIGITS
        slopes = [_slope(law, age, age / 2**shift) for shift in (14, 18, 22, 26)]
        if min(abs(slope - density) for slope in slopes) > density * 1e-7 + 1e-10 * failed / age:
            raise ModelError(
                f"{name}.pdf is {float(density):.9g} at t = {float(age):g}, but the slope of its cdf there is "
                f"{float(slopes[1]):.9g}; make the density the derivative of the CDF"
            )
    return digits


def _slope(law: _Law, age: mpq, step: mpq) -> mpfr:
    return (_call(law.cdf, age + step, _CHECK_BITS) - _call(law.cdf, age - step, _CHECK_BITS)) / (2 * step)


def require_digits(law: object, traits: Traits, digits: int) -> None:
    if traits.digits is not None and digits > traits.digits:
        raise PrecisionError(
            f"{law!r:.80} has only {traits.digits} digits, as it computes with floats; ask for digits={traits.digits} "
            "or fewer, or write its cdf and pdf with the `mp` that they are given"
        )
