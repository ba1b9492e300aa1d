"""A user's law on arrays of ages, to the digits that it has."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.checks import CHECK_BITS, EXTRA_BITS, Function, Law, call, examine
from drbd_dsl.lifetimes.floating import restore_tails
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, each, exact_array, to_exact


def read(law: Law, ar: Arithmetic, x: Array) -> Reading:
    ages = np.minimum(to_exact(x), exact_array([_last_age(law)]))
    traits = examine(law)
    kinks = [mpq(kink) for kink in traits.kinks]
    begins, ends = _support(law)

    def bits(age: mpq) -> int:
        """Enough for the distance from a kink to keep its digits too."""
        return ar.bits + max((int(age // abs(age - kink)).bit_length() for kink in kinks if kink != age), default=0)

    def values(function: Function, may_be_zero: Callable[[mpq], bool]) -> Array:
        return ar.convert(each(lambda age: _settled(function, age, bits(age), may_be_zero(age)), ages))

    def density(at: Array) -> Array:
        return FLOAT64.convert(each(lambda age: call(law.pdf, mpq(age), 64), at))

    def tails() -> tuple[Array, Array]:
        sf, cdf = values(law.sf, lambda age: age >= ends), values(law.cdf, lambda age: age <= begins)
        if traits.digits is not None:
            sf, cdf = map(
                ar.convert,
                restore_tails(law, FLOAT64.convert(ages), FLOAT64.convert(sf), FLOAT64.convert(cdf), density),
            )
        flag_lost_tails(law, ages, sf, cdf)
        return sf, cdf

    return Reading(
        tails, lambda: values(lambda t, mp: law.pdf(t, mp) if t else t, lambda _: True) * (ages < _last_age(law))
    )


@lru_cache(maxsize=256)
def _support(law: Law) -> tuple[mpq, mpq | float]:
    kinks = [mpq(kink) for kink in examine(law).kinks]
    with gmpy2.context(precision=CHECK_BITS):
        begins = max((kink for kink in kinks if not call(law.cdf, kink, CHECK_BITS)), default=mpq(0))
        return begins, next((kink for kink in kinks if not call(law.sf, kink, CHECK_BITS)), math.inf)


def flag_lost_tails(law: Law, ages: Array, sf: Array, cdf: Array) -> None:
    """Report an underflow if a tail that is not truly 0 is too small for the law to give."""
    (begins, ends), least = _support(law), 1e-290 if examine(law).digits else 0
    if (((sf <= least) & (ages < ends)) | ((cdf <= least) & (ages > begins))).any():
        gmpy2.get_context().underflow = True


@lru_cache(maxsize=256)
def _last_age(law: Law) -> mpq:
    """An age from which nothing is left. Far beyond it, a law such as exp(−exp(t)) would take for ever."""
    traits = examine(law)
    age = mpq(max([Fraction(math.exp(traits.log_scale)), *traits.kinks]))
    with gmpy2.context(precision=64):
        for _ in range(0 if traits.immortal else 40):
            age *= 2
            if not (traits.digits and call(law.pdf, age, 64)) and not _settled(law.sf, age, 64, False):
                return age
    return mpq(10) ** 100_000


def _settled(function: Function, age: mpq, bits: int, may_be_zero: bool) -> mpfr:
    """The value to `bits` bits, even if the function gets a tiny result as a difference, like 1 − exp(−t)."""
    extra = 96
    while True:
        value = call(function, age, bits + extra)
        if abs(value) > mpfr(2) ** (32 - extra) or (may_be_zero and not value):
            return value
        if value and abs(call(function, age, bits + extra + 32) / value - 1) <= mpfr(2) ** (2 - bits):
            return value
        if extra > EXTRA_BITS:  # nothing shows even now, so it is 0 or under 1e-2400
            return value
        extra *= 4


def require_digits(law: object, traits: Traits, digits: int) -> None:
    if traits.digits is not None and digits > traits.digits:
        raise PrecisionError(
            f"{law!r:.80} has only {traits.digits} digits, as it computes with floats; ask for digits={traits.digits} "
            "or fewer, or write its cdf and pdf with the `mp` that they are given"
        )
