"""The rules for a spare that waits under a law of its own."""

import operator
from collections.abc import Callable
from fractions import Fraction

from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.numerics.exact import exact, power


def own_law(spare: Block) -> Lifetime:
    """The law in which a spare finds the age that has the same survival as its wait."""
    if not isinstance(spare, Component):
        raise UnsupportedError("a spare with dormant= must be one component; give a diagram dormancy= instead")
    if spare.lifetime is None or isinstance(spare.lifetime, Fixed | Bernoulli):
        raise ModelError(
            f'"{spare.name}" has dormant=, so it needs a lifetime with a density, in which to find the age '
            "that matches its wait; give it one, or use dormancy="
        )
    return spare.lifetime


def remaining_law(active: Callable[[Fraction], Lifetime], switch_time: Fraction) -> Lifetime:
    law = as_lifetime(active(_SwitchTime(switch_time)), "the result of active=")
    if law._traits().dead_at_start:
        raise UnsupportedError(
            f"active= gives {law!r}, which may be dead at the instant of the switch; "
            "a death up to and including that instant belongs in dormant="
        )
    return law


class _SwitchTime(Fraction):
    """A fraction that reads floats as the decimals they print as, so `0.001 * y` in a user's `active` stays exact."""

    __slots__ = ()


def _exactly(combine: Callable[[Fraction, Fraction], Fraction], swap: bool) -> Callable[[Fraction, object], object]:
    def method(self: Fraction, other: object) -> object:
        if not isinstance(other, int | float | Fraction) and not hasattr(other, "_mpf_"):
            return NotImplemented
        a, b = exact(self, "y"), exact(other, "a number in active=")
        return _SwitchTime(combine(b, a) if swap else combine(a, b))

    return method


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    return base**exponent.numerator if exponent.denominator == 1 or not base else power(base, exponent)[0]


for _name in ("add", "sub", "mul", "truediv", "pow"):
    _combine = _power if _name == "pow" else getattr(operator, _name)
    setattr(_SwitchTime, f"__{_name}__", _exactly(_combine, swap=False))
    setattr(_SwitchTime, f"__r{_name}__", _exactly(_combine, swap=True))
