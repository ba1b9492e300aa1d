"""Laws made from other laws."""

from fractions import Fraction

import attrs
import numpy as np

from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array
from drbd_dsl.numerics.exact import Number, positive


@attrs.frozen(init=False, repr=False)
class ScaledHazard(BuiltIn):
    """`law` with its hazard multiplied by `factor` at every age: R(t) = R_law(t)**factor."""

    law: Lifetime
    factor: Fraction

    def __init__(self, *, law: Lifetime, factor: Number) -> None:
        self.__attrs_init__(law, positive(factor, "the factor of ScaledHazard"))

    def _traits(self) -> Traits:
        inner = self.law._traits()
        return inner._replace(stiffness=2 * inner.stiffness + 2)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        inner, factor = self.law._at(ar, x), ar.number(self.factor)

        def tails() -> tuple[Array, Array]:
            return ar.decay(-factor * np.where(inner.cdf < 0.5, ar.log1p(-inner.cdf), ar.log(inner.sf)))

        reading: Reading = Reading(
            tails, lambda: np.where(inner.sf > 0, factor * inner.pdf / inner.sf * reading.sf, ar.number(0))
        )
        return reading
