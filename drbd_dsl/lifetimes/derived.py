"""Laws made from other laws."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

import attrs
import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.intervals import MAX_CANCELLATION, chance_within, tails_at
from drbd_dsl.lifetimes.inverse import LOG_REACH, age_at
from drbd_dsl.lifetimes.laws import Exponential, Fixed, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.lifetimes.miscalls import explained
from drbd_dsl.lifetimes.reading import ConstantHazard, Hazards, Reading, Traits, cumulative_hazard, rough_powers
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, log_of, to_exact
from drbd_dsl.numerics.exact import Number, Varying, exact, fraction_of, non_negative, positive, proportion, text

_ROUGH = Digits(64)
"""For traits, which need range and not digits."""
_NEARLY_UNDERFLOWS = 1e-290
"""Below this a float may have lost digits, which a small power would bring into view."""
_LOG_MODERATE = 30 * math.log(10)
"""Hardware floats have the range for a factor within 1e±30 on top of any hazard that matters."""
_LEAST_INVERTIBLE = 1e-8
"""MPFR holds exp(−1/factor) for factors above this."""
_YOUNG = 4
"""Up to this cumulative hazard, dividing by a part's survival so far costs few enough bits to need no more."""


@attrs.frozen(init=False, repr=False)
class ScaledHazard(BuiltIn):
    """A law with its hazard multiplied at every age, as in a harsher environment: R(t) = R_law(t)**factor.

    Args:
        law: Any law but `Fixed`, which has no hazard.
        factor: The multiplier, above 0.

    Raises:
        ModelError: If an argument is out of range, or is given without its name.

    Example:
        >>> mttf(Component("pump", ScaledHazard(law=Exponential("1e-3"), factor=4)), digits=4)
        250.0
    """

    law: Lifetime
    factor: Fraction

    @explained("ScaledHazard(law=..., factor=...)")
    def __init__(self, *, law: Lifetime, factor: Number) -> None:
        checked = non_negative if isinstance(factor, Varying) else positive  # a share of a common cause may come to 0
        self.__attrs_init__(as_lifetime(law, "the law of ScaledHazard"), checked(factor, "the factor of ScaledHazard"))
        if isinstance(law, Fixed):
            raise ModelError(f"{law!r} has no hazard to scale; use it as it is")

    def _with_arguments(self, changes: dict[str, object]) -> Lifetime:
        return Exponential(0) if changes.get("factor") == 0 else BuiltIn._with_arguments(self, changes)

    def _constant_hazard(self) -> ConstantHazard | None:
        inner = self.law._constant_hazard()
        return ConstantHazard(inner.rate * self.factor) if inner and not inner.dead else None

    def _traits(self) -> Traits:
        return _scaled_traits(self) if self.factor > 0 else Exponential(0)._traits()

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards | None:
        inner = self.law._hazards(ar, x)
        return inner and self._scaled(ar, inner)

    def _scaled(self, ar: Arithmetic, inner: Hazards) -> Hazards:
        return Hazards(inner.cumulative * ar.number(self.factor), inner.rate * ar.number(self.factor))

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        has_little_range = not isinstance(ar, Digits)
        if has_little_range and abs(log_exact(self.factor)) > _LOG_MODERATE:
            return _in_mpfr(self._at, ar, x)
        if hazards := self._hazards(ar, x):
            return hazards.reading(ar)
        inner = self.law._at(ar, x)
        if has_little_range and self.factor < 1 and (inner.sf < _NEARLY_UNDERFLOWS).any():
            return _in_mpfr(self._at, ar, x)  # a root of a survival that underflows may be well within range
        return self._scaled(ar, Hazards(cumulative_hazard(ar, *inner.tails), inner.pdf / inner.sf)).reading(ar)


@lru_cache(maxsize=256)
def _scaled_traits(scaled: ScaledHazard) -> Traits:
    """The inner law's, with the scale and the peak moved to the age at which the scaled cumulative hazard is 1."""
    law, factor, ar = scaled.law, scaled.factor, _ROUGH
    inner = law._traits()
    traits = inner._replace(stiffness=2 * inner.stiffness + 2)
    with ar.active():
        if law._hazards(ar, exact_array([1])) is None:  # a root of a tail that is lost may not be small
            traits = traits._replace(log_least=inner.log_least * float(min(factor, Fraction(1))))
            if inner.kinks:  # if the law ends at one, it does so with its own power times the factor
                ends = (factor * power for power in (Fraction(1), *inner.powers))
                traits = traits._replace(powers=rough_powers(*inner.powers, *ends))
        age = _age_of_unit_hazard(scaled)
        if not 0 < age[0] < math.inf or inner.log_scale == math.inf:
            return traits
        log_scale = min(inner.log_scale, float(ar.log(age)[0]))
    peak = fraction_of(age[0])
    return traits._replace(log_scale=log_scale, peaks=tuple(sorted({*inner.peaks, peak})) if inner.peaks else ())


def _age_of_unit_hazard(scaled: ScaledHazard) -> Array:
    """As an array of one number. Where the inner law's survival would underflow, the scaled law itself is bisected."""
    ar = _ROUGH
    if scaled.factor > _LEAST_INVERTIBLE:
        return age_at(scaled.law, ar, *ar.decay(ar.array([1 / scaled.factor])))
    low, high = ar.array([-LOG_REACH]), ar.array([LOG_REACH])
    for _ in range(ar.bits):
        middle = (low + high) / 2
        low, high = (middle, high) if scaled._at(ar, ar.exp(middle)).sf[0] > 1 / math.e else (low, middle)
    return ar.exp(high) if high[0] < LOG_REACH else high * math.inf


@attrs.frozen(init=False, repr=False)
class Adjusted(BuiltIn):
    """A law with a delay, and with shares of parts that are dead on arrival or never fail.

    F(t) = dead + (1 − dead − immortal)·F_law(t − offset).

    Args:
        law: The law of the other parts. It may not be `Fixed`.
        offset: The time before which they don't fail. If it is negative, failures before 0 happen at 0.
        dead: The share that has failed at time 0.
        immortal: The share that never fails.

    Raises:
        ModelError: If the shares leave no parts to follow `law`, or if the result would jump after time 0.

    Example:
        >>> three_parameters = Adjusted(law=Weibull(shape=2, scale=800), offset=100)
        >>> mttf(Component("bearing", three_parameters), digits=6)
        808.982
    """

    law: Lifetime
    offset: Fraction
    dead: Fraction
    immortal: Fraction

    @explained("Adjusted(law=..., offset=0, dead=0, immortal=0)", synonyms={"loc": "offset", "gamma": "offset"})
    def __init__(self, *, law: Lifetime, offset: Number = 0, dead: Number = 0, immortal: Number = 0) -> None:
        shares = proportion(dead, "dead of Adjusted"), proportion(immortal, "immortal of Adjusted")
        if sum(shares) >= 1:
            raise ModelError(
                f"dead and immortal of Adjusted add up to {text(shares[0] + shares[1])}; "
                "leave some parts to follow the law, or use Bernoulli"
            )
        self.__attrs_init__(as_lifetime(law, "the law of Adjusted"), exact(offset, "the offset of Adjusted"), *shares)
        if isinstance(law, Fixed) or (self.offset > 0 and law._traits().dead_at_start):
            raise ModelError(f"Adjusted would make {law!r:.60} jump after time 0; use Fixed and Bernoulli parts")

    def _constant_hazard(self) -> ConstantHazard | None:
        inner = None if self.offset or self.immortal else self.law._constant_hazard()
        return inner and ConstantHazard(inner.rate, self.dead + (1 - self.dead) * inner.dead)

    def _traits(self) -> Traits:
        inner = self.law._traits()
        return inner._replace(
            kinks=_shifted((Fraction(0), *inner.kinks), self.offset),
            peaks=_shifted(inner.peaks, self.offset),
            dead_at_start=bool(tails_at(self, _ROUGH, mpq(0))[1][0]),
            immortal=inner.immortal or self.immortal > 0,
        )

    def _inner_ages(self, x: Array) -> tuple[Array, Array]:
        """The ages in the inner law, and whether it has begun."""
        ages = _exact_ages(x) - exact_array([self.offset])
        return np.maximum(ages, exact_array([0])), ages >= 0

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        ages, has_begun = self._inner_ages(x)
        inner = self.law._at(ar, ages)
        dead, immortal, share = map(ar.number, (self.dead, self.immortal, 1 - self.dead - self.immortal))
        return Reading(
            lambda: (inner.sf * share + immortal, inner.cdf * share + dead),
            lambda: np.where(has_begun, inner.pdf * share, ar.number(0)),
        )

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards | None:
        ages, has_begun = self._inner_ages(x)
        if self.immortal or not (inner := self.law._hazards(ar, ages)):
            return None
        at_start = cumulative_hazard(ar, ar.array([1 - self.dead]), ar.array([self.dead]))
        return Hazards(inner.cumulative + at_start, np.where(has_begun, inner.rate, ar.number(0)))


@attrs.frozen(init=False, repr=False)
class Aged(BuiltIn):
    """The remaining life of a part that has survived to some age: R(t) = R_law(age + t) / R_law(age).

    It describes only the first life. After a repair or a proof test the part follows `law`.

    Args:
        law: The law of a new part. What remains of a `Fixed` life is a shorter `Fixed`, which is returned instead.
            A part remembers the whole life only if it is given its repair together with this law.
        age: How long it has served, 0 or more.

    Raises:
        ModelError: If no part survives to that age, or an argument is given without its name.

    Example:
        >>> used = Component("pump", Aged(law=Weibull(shape=2, scale=800), age=600))
        >>> reliability(used, 200, digits=6)
        0.645649
    """

    law: Lifetime
    age: Fraction

    if not TYPE_CHECKING:  # to a type checker either result is just a `Lifetime`

        def __new__(cls, *args: object, **kwargs: Number) -> Lifetime:
            if isinstance(law := kwargs.get("law"), Fixed) and kwargs.keys() == {"law", "age"} and not args:
                return RestOfFixed(law=law, age=kwargs["age"])
            return object.__new__(cls)

        __new__.__signature__ = inspect.signature(lambda cls, *, law, age: None)  # what `help()` shows

    @explained("Aged(law=..., age=...)")
    def __init__(self, *, law: Lifetime, age: Number) -> None:
        self.__attrs_init__(as_lifetime(law, "the law of Aged"), _survivable(law, age))

    def _constant_hazard(self) -> ConstantHazard | None:
        inner = self.law._constant_hazard()
        return inner and ConstantHazard(inner.rate)

    def _traits(self) -> Traits:
        return _aged_traits(self)

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards | None:
        law = self.law
        if not isinstance(law, Exponential | Weibull):
            return None
        if isinstance(law, Exponential) or not self.age:
            return law._hazards(ar, x)
        # H(age + x) − H(age) = H(age)·((1 + x/age)**shape − 1), which subtracts nothing in this form.
        x, age, shape = ar.convert(x), ar.number(self.age), ar.number(law.shape)
        growth, later = ar.log1p(x / age) * shape, law._hazards(ar, x + age)
        return Hazards(later.cumulative * -ar.expm1(-growth), later.rate)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        if not isinstance(ar, Digits) and self.age and abs(log_exact(self.age)) > _LOG_MODERATE:
            return _in_mpfr(self._at, ar, x)
        if hazards := self._hazards(ar, x):
            return hazards.reading(ar)
        wear = _wear(self.law, self.age)
        if wear > _YOUNG:  # an error in the exponent of each survival is magnified by the exponent's size
            return _in_mpfr(self._conditioned, ar, x, math.ceil(math.log2(wear)))
        return self._conditioned(ar, x)

    def _conditioned(self, ar: Arithmetic, x: Array) -> Reading:
        spans, age = _exact_ages(x), mpq(self.age)
        (alive, _), later = tails_at(self.law, ar, age), self.law._at(ar, spans + exact_array([age]))

        def tails() -> tuple[Array, Array]:
            cdf = chance_within(self.law, ar, age, spans) / alive
            return np.where(cdf < 0.5, 1 - cdf, later.sf / alive), cdf

        return Reading(tails, lambda: later.pdf / alive)


@attrs.frozen(init=False, repr=False, eq=False, match_args=False)
class RestOfFixed(Fixed):  # type: ignore[override]
    """What `Aged` makes of a `Fixed` life. It equals the shorter `Fixed`, unless it is only the first of many lives."""

    __match_args__ = ("law", "age")

    law: Fixed
    age: Fraction
    is_first: bool

    def __init__(self, *, law: Fixed, age: Number, is_first: bool = False) -> None:
        served = _survivable(law, age)
        self.__attrs_init__(law.time - served, law, served, is_first)

    def for_a_part(self, *, is_repaired: bool) -> Fixed:
        return RestOfFixed(law=self.law, age=self.age, is_first=True) if is_repaired else Fixed(self.time)

    def __eq__(self, other: object) -> bool:
        if self.is_first:
            return isinstance(other, RestOfFixed) and other.is_first and self._arguments() == other._arguments()
        return Fixed(self.time) == other

    def __hash__(self) -> int:
        return hash(Fixed(self.time))

    def __repr__(self) -> str:
        return super().__repr__().replace("RestOfFixed", "Aged", 1)


def _survivable(law: Lifetime, age: Number) -> Fraction:
    served = non_negative(age, "the age of Aged")
    if not isinstance(law, Exponential | Weibull) and _wear(law, served) == math.inf:
        raise ModelError(
            f"the age of Aged is {text(served)}, and {law!r:.80} has no chance, that can be held, of lasting so long; "
            "give a lower age"
        )
    return served


@lru_cache(maxsize=256)
def _wear(law: Lifetime, age: Fraction) -> float:
    """The cumulative hazard by this age."""
    with _ROUGH.active():
        return float(cumulative_hazard(_ROUGH, *tails_at(law, _ROUGH, mpq(age)))[0])


@lru_cache(maxsize=256)
def _aged_traits(aged: Aged) -> Traits:
    """The inner law's, seen from the age. A worn part changes within the inverse of its present hazard."""
    inner, ar = aged.law._traits(), _ROUGH
    with ar.active():
        log_hazard = float(log_of(aged._at(ar, exact_array([0])).pdf)[0])
    traits = inner._replace(
        log_scale=min(inner.log_scale, -log_hazard if math.isfinite(log_hazard) else math.inf),
        kinks=_shifted(inner.kinks, -aged.age),
        peaks=_shifted(inner.peaks, -aged.age),
        dead_at_start=False,
        powers=inner.powers if not aged.age or any(kink >= aged.age for kink in inner.kinks) else (),
    )
    if isinstance(aged.law, Exponential | Weibull):
        return traits._replace(stiffness=2 * inner.stiffness + 4)
    wear = _wear(aged.law, aged.age)
    stiffness = MAX_CANCELLATION * inner.stiffness * (1 + min(wear, _YOUNG))
    return traits._replace(stiffness=stiffness, log_least=inner.log_least + wear)


def _shifted(ages: tuple[Fraction, ...], by: Fraction) -> tuple[Fraction, ...]:
    return tuple(age + by for age in ages if age + by > 0)


def _exact_ages(x: Array) -> Array:
    """The largest float stands in for one that has overflowed."""
    return to_exact(x if x.dtype == object else np.minimum(x, np.finfo(x.dtype).max))


def _in_mpfr(read: Callable[[Arithmetic, Array], Reading], ar: Arithmetic, x: Array, extra_bits: int = 0) -> Reading:
    """A reading for `ar` that is worked out with MPFR's range, and with some bits to spare."""
    wide = Digits(ar.bits + 16 + extra_bits)
    with wide.active():
        precise = read(wide, _exact_ages(x))

    def tails() -> tuple[Array, Array]:
        with wide.active():
            return ar.convert(precise.sf), ar.convert(precise.cdf)

    def density() -> Array:
        with wide.active():
            return ar.convert(precise.pdf)

    return Reading(tails, density)
