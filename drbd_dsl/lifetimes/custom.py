"""A user's law on arrays of ages, to the digits that it has."""

import math
from collections.abc import Callable

from gmpy2 import mpfr, mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.checks import CHECK_BITS, Function, Law, call, examine
from drbd_dsl.lifetimes.floating import restore_tails
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, Digits, each, to_exact

_EXTRA_BITS = 8192


def read(law: Law, ar: Arithmetic, x: Array) -> Reading:
    ages = to_exact(x)
    traits = examine(law)
    kinks = [mpq(kink) for kink in traits.kinks]
    with Digits(CHECK_BITS).active():
        begins = max((kink for kink in kinks if not call(law.cdf, kink, CHECK_BITS)), default=0)
        ends = min((kink for kink in kinks if not call(law.sf, kink, CHECK_BITS)), default=math.inf)

    def bits(age: mpq) -> int:
        """Enough for the distance from a kink to keep its digits too."""
        return ar.bits + max((int(age // abs(age - kink)).bit_length() for kink in kinks if kink != age), default=0)

    def values(function: Function, may_be_zero: Callable[[mpq], bool]) -> Array:
        return ar.convert(each(lambda age: _settled(function, age, bits(age), may_be_zero(age)), ages))

    def density(at: Array) -> Array:
        return FLOAT64.convert(each(lambda age: call(law.pdf, mpq(age), 64), at))

    def tails() -> tuple[Array, Array]:
        sf, cdf = values(law.sf, lambda age: age >= ends), values(law.cdf, lambda age: age <= begins)
        if traits.digits is None:
            return sf, cdf
        sf, cdf = restore_tails(law, FLOAT64.convert(ages), FLOAT64.convert(sf), FLOAT64.convert(cdf), density)
        return ar.convert(sf), ar.convert(cdf)

    return Reading(tails, lambda: values(lambda t, mp: law.pdf(t, mp) if t else t, lambda _: True))


def _settled(function: Function, age: mpq, bits: int, may_be_zero: bool) -> mpfr:
    """The value to `bits` bits, even if the function gets a tiny result as a difference, like 1 − exp(−t)."""
    extra = 96
    while True:
        value = call(function, age, bits + extra)
        if abs(value) > mpfr(2) ** (32 - extra) or (may_be_zero and not value):
            return value
        if value and abs(call(function, age, bits + extra + 32) / value - 1) <= mpfr(2) ** (2 - bits):
            return value
        if extra > _EXTRA_BITS:  # nothing shows even now, so it is 0 or under 1e-2400
            return value
        extra *= 4


def require_digits(law: object, traits: Traits, digits: int) -> None:
    if traits.digits is not None and digits > traits.digits:
        raise PrecisionError(
            f"{law!r:.80} has only {traits.digits} digits, as it computes with floats; ask for digits={traits.digits} "
            "or fewer, or write its cdf and pdf with the `mp` that they are given"
        )
