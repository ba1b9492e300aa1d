"""Calling a user's law, and checking it before any number rests on it."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.reading import NARROW, Traits
from drbd_dsl.numerics.arithmetic import Digits, Rational
from drbd_dsl.numerics.exact import exact, non_negative
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import from_mpf, private_context

Function = Callable[[Real, Maths], Real]
CHECK_BITS = 384
EXTRA_BITS = 8192
"""The most that is spent on a tail that a law gets by subtracting from 1."""
FLOAT_DIGITS = 11
LOG_LEAST_FLOAT = -700.0
_FAR = mpq(10) ** 300
_MAX_PANELS = 1500
_ONE_AT_A_TIME = threading.RLock()
"""All mpmath contexts share their caches of constants, and update them in two steps."""


class Law(Protocol):
    def __hash__(self) -> int: ...
    def cdf(self, t: Real, mp: Maths) -> Real: ...
    def pdf(self, t: Real, mp: Maths) -> Real: ...
    def sf(self, t: Real, mp: Maths) -> Real: ...
    def kinks(self) -> object: ...


def call(function: Function, age: Rational, bits: int) -> mpfr:
    """One of the user's functions, at this precision."""
    mp = private_context(bits)
    try:
        with _ONE_AT_A_TIME:
            result: object = function(mp.mpf(int(age.numerator)) / int(age.denominator), mp)
    except (ArithmeticError, ValueError, TypeError) as error:
        mend = "it must take (t, mp), both from mpmath" if isinstance(error, TypeError) else "define it there"
        raise ModelError(f"{_name(function)} fails at t = {float(age):g} with {error!r}; {mend}") from error
    value = from_mpf(result) if hasattr(result, "_mpf_") else mpfr(exact(result, _name(function)), bits)
    if not value.is_finite():
        raise ModelError(f"{_name(function)} is {value} at t = {float(age):g}; it must be finite")
    return value


def _name(function: Function) -> str:
    return getattr(function, "__qualname__", "a lifetime's function")


@lru_cache(maxsize=256)
def examine(law: Law) -> Traits:
    """Find the law's scale and peaks from its quantiles, and refuse it unless its functions agree."""
    with Digits(CHECK_BITS).active():
        kinks = law.kinks()
        if not isinstance(kinks, list | tuple):
            raise ModelError(f"{type(law).__name__}.kinks gives {kinks!r}; return a tuple of times")
        listed = sorted({non_negative(kink, f"a kink of {type(law).__name__}") for kink in kinks} - {Fraction(0)})
        start = call(law.cdf, 0, CHECK_BITS)
        horizon = horizon_of(law, listed)
        end = call(law.cdf, horizon, CHECK_BITS)
        if not 0 <= start < end <= 1 + 1e-14:
            raise ModelError(
                f"{type(law).__name__}.cdf goes from {float(start):g} to {float(end):g}; it must rise, within 0 to 1"
            )
        levels = [1e-6, 1e-3, *np.arange(1, 20) / 20, 1 - 1e-3]
        ages = [quantile(law, start + (end - start) * float(level), horizon) for level in levels]
        far = [quantile(law, start + (end - start) * mpfr(level), horizon) for level in (1e-12, 1 - 1e-12)]
        corners = [mpq(kink) for kink in listed]
        for age in (*ages, *corners):
            _refuse_jump(law, age)
        digits = _check(
            law, [age for age in ages if all(abs(age / kink - 1) > 1e-3 for kink in corners)] or ages[10:11]
        )
        narrow = _check_between(law, sorted({*ages, *far, *corners}))
        # A normal law of relative width w has these quantiles about w/8 apart at its mode.
        gaps = [float(b / a - 1) * 8 for a, b in pairwise(ages[2:-1])]
        padded = [math.inf, *gaps, math.inf]
        peaks = [age for age, a, gap, b in zip(ages[2:], padded, gaps, padded[2:]) if a > gap <= b and gap < NARROW]
        return Traits(
            log_scale=math.log(ages[3]),
            kinks=tuple(listed),
            peaks=tuple(Fraction(float(age)) for age in peaks)
            + tuple(
                Fraction(age) for age in narrow if all(abs(age / float(peak) - 1) > 4 * min(gaps) for peak in peaks)
            ),
            stiffness=4 + 4 / max(min(gaps), 1e-15),
            digits=digits,
            log_least=LOG_LEAST_FLOAT if digits else -EXTRA_BITS * math.log(2),
            dead_at_start=start > 0,
            immortal=end < 1 and call(law.cdf, horizon * 2, CHECK_BITS) == end,
        )


def horizon_of(law: Law, kinks: Sequence[Fraction]) -> mpq:
    """A time by which the CDF has stopped rising, found without calling it far beyond."""
    age, start = mpq(max(1, 2 * max(kinks, default=0))), call(law.cdf, 0, CHECK_BITS)
    last = start
    while age < _FAR:
        value = call(law.cdf, age, CHECK_BITS)
        if value >= 1 or start < value <= last:
            break
        age, last = age * 16, value
    return age


def quantile(law: Law, level: mpfr, horizon: mpq) -> mpq:
    low, high = -690.0, math.log(horizon)
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if call(law.cdf, mpq(math.exp(middle)), 80) < level else (low, middle)
    return mpq(math.exp(high))


def _check(law: Law, ages: list[mpq]) -> int | None:
    """Compare `pdf` with the slope of `cdf`. They agree to 50 digits, or the law computes with floats."""
    name, digits = type(law).__name__, None
    for age in ages:
        density, failed = call(law.pdf, age, CHECK_BITS), call(law.cdf, age, CHECK_BITS)
        slack = abs(call(law.sf, age, CHECK_BITS) + failed - 1)
        if slack > 1e-13:
            raise ModelError(f"{name}.sf and .cdf don't add up to 1 at t = {float(age):g}; correct one of them")
        if slack < 1e-50 and abs(_slope(law, age, age / 2**120) - density) <= density * 1e-45:
            continue
        digits = FLOAT_DIGITS
        slopes = [_slope(law, age, age / 2**shift) for shift in (14, 18, 22, 26)]
        if min(abs(slope - density) for slope in slopes) > density * 1e-7 + 1e-10 / float(age):
            raise ModelError(
                f"{name}.pdf is {float(density):.9g} at t = {float(age):g}, but the slope of its cdf there is "
                f"{float(slopes[1]):.9g}; make the density the derivative of the CDF"
            )
    return digits


def _check_between(law: Law, ages: list[mpq]) -> list[float]:
    """Integrate `pdf` from each age to the next, halving a panel until it gives the rise of `cdf`.

    Return the ages where that went deepest: peaks too light to show in the quantiles.
    """
    nodes, weights = np.polynomial.legendre.leggauss(10)
    pending = deque((float(low), float(high), 0) for low, high in pairwise(ages))
    done: list[tuple[float, float, int]] = []
    for _ in range(_MAX_PANELS):
        if not pending:
            done.sort()
            halves = [math.inf, *(half for _, half, _ in done), math.inf]
            dips = (panel for panel, a, b in zip(done, halves, halves[2:]) if 0.99 * a > panel[1] <= 1.01 * b)
            return [age for age, half, depth in dips if depth > 2 and half < NARROW / 4]
        low, high, depth = pending.popleft()
        half = math.log1p((high - low) / low) / 2
        points = low * np.exp(half * (nodes + 1))
        heights = [float(call(law.pdf, mpq(t), 96)) * t for t in points]
        area, rise = half * (weights @ heights), float(call(law.cdf, mpq(high), 96) - call(law.cdf, mpq(low), 96))
        if abs(area - rise) <= 2e-12 * rise + 1e-14 + 2e-15 * max(heights):
            done.append((low * math.exp(half), half, depth))
            continue
        if half < 2**-50:
            _refuse_jump(law, mpq(high))
        else:
            pending += [(low, low * math.exp(half), depth + 1), (low * math.exp(half), high, depth + 1)]
    raise ModelError(
        f"{type(law).__name__}.pdf integrates to {area:.12g} from t = {low:.9g} to {high:.9g}, but its cdf rises by "
        f"{rise:.12g}; make the density the derivative of the CDF"
    )


def _refuse_jump(law: Law, age: mpq) -> None:
    near, far = (_slope(law, age, step) * 2 * step for step in (age / 2**43, age / 2**39))
    if near > 1e-13 and near > 0.99 * far:
        raise ModelError(
            f"{type(law).__name__}.cdf jumps by {float(near):.3g} at t = {float(age):g}; "
            "keep the law continuous, and model the jump with parts that have Fixed and Bernoulli lifetimes"
        )


def _slope(law: Law, age: mpq, step: mpq) -> mpfr:
    return (call(law.cdf, age + step, CHECK_BITS) - call(law.cdf, age - step, CHECK_BITS)) / (2 * step)
