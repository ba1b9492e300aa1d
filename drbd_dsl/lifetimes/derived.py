"""Laws made from other laws."""

import math
from fractions import Fraction
from functools import lru_cache

import attrs
import numpy as np

from drbd_dsl.errors import KindError
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Floats, to_exact
from drbd_dsl.numerics.exact import Number, positive


@attrs.frozen(init=False, repr=False)
class ScaledHazard(BuiltIn):
    """`law` with its hazard multiplied by `factor` at every age: R(t) = R_law(t)**factor."""

    law: Lifetime
    factor: Fraction

    def __init__(self, *, law: Lifetime, factor: Number) -> None:
        if not isinstance(law, Lifetime):
            raise KindError(f"the law of ScaledHazard is {law!r:.60}; give a Lifetime, such as Exponential(0.001)")
        self.__attrs_init__(law, positive(factor, "the factor of ScaledHazard"))

    def _traits(self) -> Traits:
        return _traits(self.law, self.factor)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        inner, factor = self.law._at(ar, x), ar.number(self.factor)
        if isinstance(ar, Floats) and self.factor < 1 and (inner.sf < 1e-290).any():
            # A root of a survival that underflows may be well within range.
            wide = Digits(ar.bits + 16)
            with wide.active():
                exact = self._at(wide, to_exact(x if x.dtype == object else np.minimum(x, np.finfo(x.dtype).max)))
                sf, cdf, pdf = map(ar.convert, (*exact.tails, exact.pdf))
            return Reading(lambda: (sf, cdf), lambda: pdf)

        def tails() -> tuple[Array, Array]:
            return ar.decay(-factor * np.where(inner.cdf < 0.5, ar.log1p(-inner.cdf), ar.log(inner.sf)))

        reading: Reading = Reading(
            tails, lambda: np.where(inner.sf > 0, factor * inner.pdf / inner.sf * reading.sf, ar.number(0))
        )
        return reading


@lru_cache(maxsize=256)
def _traits(law: Lifetime, factor: Fraction) -> Traits:
    """The inner law's, and the scale and peak at the age where the scaled cumulative hazard is 1."""
    inner, ar = law._traits(), Digits(64)
    traits = inner._replace(stiffness=2 * inner.stiffness + 2)
    with ar.active():
        age = age_at(law, ar, *ar.decay(ar.array([1 / factor])))
        if not 0 < age[0] < math.inf or inner.log_scale == math.inf:
            return traits
        log_scale = min(inner.log_scale, float(ar.log(age)[0]))
    peak = Fraction(*map(int, age[0].as_integer_ratio()))
    return traits._replace(log_scale=log_scale, peaks=tuple(sorted({*inner.peaks, peak})) if inner.peaks else ())
