"""A mixture from another package, taken apart so that each of its laws keeps its own digits, scale and peaks."""

from collections.abc import Callable
from fractions import Fraction

import attrs
import numpy as np

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits, rough_powers
from drbd_dsl.numerics.arithmetic import Arithmetic, Array
from drbd_dsl.numerics.protocols import Maths, Real


@attrs.frozen(repr=False)
class Mixture(Lifetime):
    """A part follows each of the laws with the chance of its weight. The weights are positive and add up to 1."""

    laws: tuple[Lifetime, ...]
    weights: tuple[Fraction, ...]
    title: str = attrs.field(eq=False)

    def __repr__(self) -> str:
        return f"lifetime_from({self.title})"

    def sf(self, t: Real, mp: Maths) -> Real:
        return self._mean(lambda law: law.sf(t, mp), mp)

    def cdf(self, t: Real, mp: Maths) -> Real:
        return self._mean(lambda law: law.cdf(t, mp), mp)

    def pdf(self, t: Real, mp: Maths) -> Real:
        return self._mean(lambda law: law.pdf(t, mp), mp)

    def kinks(self) -> tuple[Fraction, ...]:
        return self._traits().kinks

    def _mean(self, value: Callable[[Lifetime], Real], mp: Maths) -> Real:
        terms = (value(law) * w.numerator / w.denominator for law, w in zip(self.laws, self.weights))
        return sum(terms, mp.mpf(0))

    def _traits(self) -> Traits:
        each = [law._traits() for law in self.laws]
        return Traits(
            log_scale=min(traits.log_scale for traits in each),
            kinks=tuple(sorted({kink for traits in each for kink in traits.kinks})),
            peaks=tuple(sorted({peak for traits in each for peak in traits.peaks})),
            stiffness=max(traits.stiffness for traits in each) + len(each),
            digits=min((traits.digits for traits in each if traits.digits), default=None),
            dead_at_start=any(traits.dead_at_start for traits in each),
            immortal=any(traits.immortal for traits in each),
            log_least=max(traits.log_least for traits in each),
            smooth=all(traits.smooth for traits in each),
            powers=rough_powers(*(power for traits in each for power in traits.powers)),
        )

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        readings = [law._at(ar, x) for law in self.laws]

        def mean(pick: Callable[[Reading], Array]) -> Array:
            return np.asarray(sum(pick(reading) * ar.number(w) for reading, w in zip(readings, self.weights)))

        return Reading(lambda: (mean(lambda r: r.sf), mean(lambda r: r.cdf)), lambda: mean(lambda r: r.pdf))
