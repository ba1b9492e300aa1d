"""The rules for a spare that waits under a law of its own."""

import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import islice, pairwise

import attrs

from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Waiting
from drbd_dsl.errors import DrbdError, KindError, ModelError, UnsupportedError
from drbd_dsl.lifetimes.checks import as_relatives
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.numerics.exact import Number, Varying, exact, literal, non_negative, power
from drbd_dsl.numerics.expression import applied

ASSUMED_OF_ACTIVE = "assuming that active= is smooth in the switch time, but for its active_breaks"
"""For the `method` of any value that rests on such a function, which can only be sampled."""
_EARLY_SWITCHES = (Fraction(1, 2**20), Fraction(1, 2**21))
"""Two switch times at which to probe the law. A kink that both show is taken not to move with the switch."""
_MAX_BREAKS = 500
"""Each break is a cut in the integral over the switch time, and an integral takes at most 600."""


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


def speed_of_wait(spare: Block, waiting: Waiting) -> Fraction | None:
    """The speed at which a spare ages while it waits. With `dormant=` it has one only if both laws are exponential."""
    if not isinstance(waiting, DormantLaw):
        return waiting
    match waiting.active, waiting.dormant, spare.lifetime if isinstance(spare, Component) else None:
        case None, Exponential(rate=slow), Exponential(rate=full) if full:
            return slow / full
    return None


@attrs.frozen(repr=False)
class Piecewise:
    """A user's `active=`, with the switch times at which the law that it gives may jump or bend."""

    function: Callable[[Fraction], Lifetime]
    breaks: tuple[Fraction, ...]

    def __call__(self, switch_time: Fraction) -> Lifetime:
        return self.function(switch_time)

    def __repr__(self) -> str:
        """As it follows `active=` in a call of `spare_states`."""
        name = getattr(self.function, "__name__", self.function)
        return f"{name}, active_breaks=[{', '.join(map(literal, self.breaks))}]"


def with_breaks(
    active: Callable[[Fraction], Lifetime], breaks: Iterable[Number], what: str
) -> Callable[[Fraction], Lifetime]:
    """`active`, carrying its declared breaks if it has any. `what` names them in an error."""
    if isinstance(breaks, str) or not isinstance(breaks, Iterable):
        raise KindError(f"{what} is {breaks!r:.60}; give a list of switch times, such as [100, 250]")
    times = {non_negative(time, f"one of {what}") for time in islice(breaks, _MAX_BREAKS + 1)}
    if len(times) > _MAX_BREAKS:
        raise UnsupportedError(f"{what} has more than {_MAX_BREAKS} times; give fewer")
    return Piecewise(active, tuple(sorted(times - {Fraction(0)}))) if any(times) else active


def breaks_of(active: object) -> tuple[Fraction, ...]:
    """The declared breaks of an `active=`, in order. Anything else has none."""
    return active.breaks if isinstance(active, Piecewise) else ()


def remaining_law(active: Callable[[Fraction], Lifetime], switch_time: Fraction) -> Lifetime:
    """What the user's `active=` gives for a switch at this time, once it is known to be usable."""
    with as_relatives(id(active)):  # a reused id does no harm, since likeness is tested
        law = as_lifetime(active(_SwitchTime(switch_time)), "the result of active=")._at_values()
        traits = law._traits()
    if traits.dead_at_start:
        raise UnsupportedError(
            f"active= gives {law!r}, which may be dead at the instant of the switch; "
            "a death up to and including that instant belongs in dormant="
        )
    return law


def sampled_laws(active: Callable[[Fraction], Lifetime], switch_times: Iterable[Fraction]) -> list[Lifetime]:
    """The laws for these switch times, and for one in each piece that the declared breaks make."""
    edges = (Fraction(0), *breaks_of(active))
    inside = [(start + end) / 2 for start, end in pairwise((*edges, 2 * edges[-1])) if end]
    return [remaining_law(active, time) for time in (*switch_times, *inside)]


def steady_kinks(active: Callable[[Fraction], Lifetime]) -> tuple[Fraction, ...]:
    """The kinks that the remaining life has at the same ages for two early switch times, and so probably for all.

    They only tell quadrature where to split, so nothing is lost if the function isn't meant for such times.
    """
    try:
        first, second = (set(remaining_law(active, time)._traits().kinks) for time in _EARLY_SWITCHES)
    except (DrbdError, ArithmeticError, ValueError, LookupError):
        return ()
    return tuple(sorted(first & second))


class _SwitchTime(Fraction):
    """A fraction that reads floats as the decimals they print as, so `0.001 * y` in a user's `active` stays exact.

    Comparisons do too: at the switch time 7/10, `y <= 0.7` holds.
    """

    __slots__ = ()


def _exactly(combine: Callable[[Fraction, Fraction], Fraction], swap: bool) -> Callable[[Fraction, object], object]:
    def method(self: Fraction, other: object) -> object:
        if not isinstance(other, int | float | Fraction) and not hasattr(other, "_mpf_"):
            return NotImplemented
        a, b = exact(self, "y"), exact(other, "a number in active=")
        result = combine(b, a) if swap else combine(a, b)
        return result if isinstance(result, Varying) else _SwitchTime(result)

    return method


def _as_printed(compare: Callable[[Fraction, object], bool]) -> Callable[[Fraction, object], bool]:
    def method(self: Fraction, other: object) -> bool:
        is_decimal = isinstance(other, float) and math.isfinite(other)
        return compare(self, exact(other, "a number in active=") if is_decimal else other)

    return method


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if isinstance(base, Varying) or isinstance(exponent, Varying):
        return applied("**", (base, exponent))
    return base**exponent.numerator if exponent.denominator == 1 or not base else power(base, exponent)[0]


for _name in ("add", "sub", "mul", "truediv", "pow"):
    _combine = _power if _name == "pow" else getattr(operator, _name)
    setattr(_SwitchTime, f"__{_name}__", _exactly(_combine, swap=False))
    setattr(_SwitchTime, f"__r{_name}__", _exactly(_combine, swap=True))
for _name in ("lt", "le", "gt", "ge"):
    setattr(_SwitchTime, f"__{_name}__", _as_printed(getattr(Fraction, f"__{_name}__")))
