"""Laws made from other laws."""

import math
from fractions import Fraction
from functools import lru_cache

import attrs
import numpy as np

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.laws import BuiltIn, Exponential, Fixed, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits, cumulative_hazard
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Floats, exact_array, to_exact
from drbd_dsl.numerics.exact import Number, exact, fraction_of, positive, proportion, text


@attrs.frozen(init=False, repr=False)
class ScaledHazard(BuiltIn):
    """`law` with its hazard multiplied by `factor` at every age: R(t) = R_law(t)**factor."""

    law: Lifetime
    factor: Fraction

    def __init__(self, *, law: Lifetime, factor: Number) -> None:
        self.__attrs_init__(as_lifetime(law, "the law of ScaledHazard"), positive(factor, "the factor of ScaledHazard"))
        if isinstance(law, Fixed):
            raise ModelError(f"{law!r} has no hazard to scale; use it as it is")

    def _traits(self) -> Traits:
        return _traits(self.law, self.factor)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        if isinstance(self.law, Exponential):
            return Exponential(self.law.rate * self.factor)._at(ar, x)
        if isinstance(self.law, Weibull) and (isinstance(ar, Digits) or 1e-30 < self.factor < 1e30):
            return self.law._at(ar, x, self.factor)
        inner, factor = self.law._at(ar, x), ar.number(self.factor)
        if isinstance(ar, Floats) and self.factor < 1 and (inner.sf < 1e-290).any():
            # A root of a survival that underflows may be well within range.
            wide = Digits(ar.bits + 16)
            with wide.active():
                precise = self._at(wide, _exact_ages(x))
                sf, cdf, pdf = map(ar.convert, (*precise.tails, precise.pdf))
            return Reading(lambda: (sf, cdf), lambda: pdf)

        def tails() -> tuple[Array, Array]:
            return ar.decay(factor * cumulative_hazard(ar, *inner.tails))

        reading: Reading = Reading(
            tails, lambda: np.where(inner.sf > 0, factor * inner.pdf / inner.sf * reading.sf, ar.number(0))
        )
        return reading


@attrs.frozen(init=False, repr=False)
class Adjusted(BuiltIn):
    """`law` delayed by `offset`, for all but a fraction that is `dead` from the start and one that is `immortal`.

    F(t) = dead + (1 − dead − immortal)·F_law(t − offset). With a negative offset, failures before 0 happen at 0.
    """

    law: Lifetime
    offset: Fraction
    dead: Fraction
    immortal: Fraction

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

    def _traits(self) -> Traits:
        inner, ar = self.law._traits(), Digits(64)
        with ar.active():
            return inner._replace(
                kinks=tuple(age + self.offset for age in (Fraction(0), *inner.kinks) if age + self.offset > 0),
                peaks=tuple(age + self.offset for age in inner.peaks if age + self.offset > 0),
                dead_at_start=bool(self._at(ar, exact_array([0])).cdf[0]),
                immortal=inner.immortal or self.immortal > 0,
            )

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        ages = _exact_ages(x) - exact_array([self.offset])
        inner = self.law._at(ar, np.maximum(ages, exact_array([0])))
        dead, immortal, share = map(ar.number, (self.dead, self.immortal, 1 - self.dead - self.immortal))
        return Reading(
            lambda: (inner.sf * share + immortal, inner.cdf * share + dead),
            lambda: np.where(ages > 0, inner.pdf * share, ar.number(0)),
        )


def _exact_ages(x: Array) -> Array:
    """The largest float stands in for one that has overflowed."""
    return to_exact(x if x.dtype == object else np.minimum(x, np.finfo(x.dtype).max))


@lru_cache(maxsize=256)
def _traits(law: Lifetime, factor: Fraction) -> Traits:
    """The inner law's, and the scale and peak at the age where the scaled cumulative hazard is 1."""
    inner, ar = law._traits(), Digits(64)
    traits = inner._replace(stiffness=2 * inner.stiffness + 2)
    if not isinstance(law, Exponential | Weibull):  # a root of a tail that is lost may not be small
        traits = traits._replace(log_least=inner.log_least * min(float(factor), 1))
    with ar.active():
        age = age_at(law, ar, *ar.decay(ar.array([1 / factor])))
        if not 0 < age[0] < math.inf or inner.log_scale == math.inf:
            return traits
        log_scale = min(inner.log_scale, float(ar.log(age)[0]))
    peak = fraction_of(age[0])
    return traits._replace(log_scale=log_scale, peaks=tuple(sorted({*inner.peaks, peak})) if inner.peaks else ())
