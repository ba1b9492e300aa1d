"""A user's law on arrays of ages, to the digits that it has."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.calls import CHECK_BITS, EXTRA_BITS, Function, Law, call
from drbd_dsl.lifetimes.checks import LAWS_REMEMBERED, examine
from drbd_dsl.lifetimes.corners import density_after
from drbd_dsl.lifetimes.floating import restore_tails
from drbd_dsl.lifetimes.from_density import integrated
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, each, exact_array, to_exact

_NEARLY_UNDERFLOWS = 1e-290
"""Below this, the terms of a law that computes with floats may already have lost digits."""
_MAX_DOUBLINGS = 40
"""A tail that is still there at 2**40 times the law's scale falls slowly enough to be computed at any age."""
_AGE_BITS = 16
"""For the factor by which a steep tail magnifies the rounding of its age."""
_NEVER = mpq(10) ** 100_000


class _Support(NamedTuple):
    """The ages up to which the CDF is truly 0, and from which the survival is."""

    begins: mpq
    ends: mpq | float


def read(law: Law, ar: Arithmetic, x: Array) -> Reading:
    """The law at ages that are exact or in `ar`, by one call of the user's function for each."""
    ages = np.minimum(to_exact(x), exact_array([_last_age(law)]))
    traits, support = examine(law), _support(law)
    kinks = [mpq(kink) for kink in traits.kinks]

    def bits(age: mpq) -> int:
        """Enough for the distance from a kink to keep its digits too."""
        return ar.bits + max((int(age // abs(age - kink)).bit_length() for kink in kinks if kink != age), default=0)

    def tail(function: Function, may_be_zero: Callable[[mpq], bool]) -> Array:
        if law._has_only_a_density():  # its tails subtract nothing
            extra = _AGE_BITS + int(math.log2(traits.stiffness))
            return ar.convert(each(lambda age: call(function, age, bits(age) + extra), ages))
        return ar.convert(each(lambda age: _settled(function, age, bits(age), may_be_zero(age)), ages))

    def float_density(at: Array) -> Array:
        return FLOAT64.convert(each(lambda age: call(law.pdf, mpq(age), 64), at))

    def tails() -> tuple[Array, Array]:
        sf, cdf = tail(law.sf, lambda age: age >= support.ends), tail(law.cdf, lambda age: age <= support.begins)
        if traits.digits is not None:
            floats = FLOAT64.convert(ages), FLOAT64.convert(sf), FLOAT64.convert(cdf)
            sf, cdf = map(ar.convert, restore_tails(law, *floats, float_density))
        flag_lost_tails(law, ages, sf, cdf)
        return sf, cdf

    def density(age: mpq) -> mpfr:
        if not age or age in kinks:
            return density_after(law, age, traits.log_scale, ar.bits, traits.digits is not None)
        if age < _last_age(law) and (found := _settled(law.pdf, age, bits(age), True)):
            return found
        if (traits.digits or age >= _last_age(law)) and is_in_a_tail(law, exact_array([age]))[0]:
            gmpy2.get_context().underflow = True
        return mpfr(0)

    return Reading(tails, lambda: ar.convert(each(density, ages)))


@lru_cache(maxsize=LAWS_REMEMBERED)
def _support(law: Law) -> _Support:
    kinks = [mpq(kink) for kink in examine(law).kinks]
    with gmpy2.context(precision=CHECK_BITS):
        return _Support(
            begins=max((kink for kink in kinks if not call(law.cdf, kink, CHECK_BITS)), default=mpq(0)),
            ends=next((kink for kink in kinks if not call(law.sf, kink, CHECK_BITS)), math.inf),
        )


def is_in_a_tail(law: Law, ages: Array) -> Array:
    """Where a density of 0 may be one that is too small for the law to give. Between two kinks it is believed."""
    support, kinks = _support(law), [mpq(kink) for kink in examine(law).kinks]
    is_early = (ages < kinks[0]) & (support.begins == 0) if kinks else ages > 0
    is_late = (ages > kinks[-1]) & (support.ends == math.inf) if kinks else ages > 0
    return np.asarray((is_early | is_late) & (ages > 0))


def flag_lost_tails(law: Law, ages: Array, sf: Array, cdf: Array) -> None:
    """Report an underflow if a tail that is not truly 0 is too small for the law to give."""
    support, least = _support(law), _NEARLY_UNDERFLOWS if examine(law).digits else 0
    if (((sf <= least) & (ages < support.ends)) | ((cdf <= least) & (ages > support.begins))).any():
        gmpy2.get_context().underflow = True


@lru_cache(maxsize=LAWS_REMEMBERED)
def _last_age(law: Law) -> mpq:
    """An age from which nothing is left. Far beyond it, a law such as exp(−exp(t)) would take for ever."""
    traits = examine(law)
    if law._has_only_a_density() and not traits.digits:
        return integrated(law).last_age or _NEVER
    age = mpq(max([Fraction(math.exp(traits.log_scale)), *traits.kinks]))
    with gmpy2.context(precision=64):
        for _ in range(0 if traits.immortal else _MAX_DOUBLINGS):
            age *= 2
            if not (traits.digits and call(law.pdf, age, 64)) and not _settled(law.sf, age, 64, False):
                return age
    return _NEVER


def _settled(function: Function, age: mpq, bits: int, may_be_zero: bool) -> mpfr:
    """The value to `bits` bits, even if the function gets a tiny result as a difference, like 1 − exp(−t).

    A value that is not tiny beside the extra bits is right in any case. A tiny one must stand with 32 bits more.
    """
    extra = 96
    while True:
        value = call(function, age, bits + extra)
        if abs(value) > mpfr(2) ** (32 - extra) or (may_be_zero and not value):
            return value
        if value and abs(call(function, age, bits + extra + 32) / value - 1) <= mpfr(2) ** (2 - bits):
            return value
        if extra > EXTRA_BITS:  # nothing shows even now, so it is 0 or out of reach
            return value
        extra *= 4


def require_digits(law: object, traits: Traits, digits: int) -> None:
    """Raises `PrecisionError` if the law has fewer digits than these."""
    if traits.digits is not None and digits > traits.digits:
        raise PrecisionError(
            f"{law!r:.80} has only {traits.digits} digits, as it computes with floats; ask for digits={traits.digits} "
            "or fewer, or write its cdf and pdf with the `mp` that they are given"
        )
