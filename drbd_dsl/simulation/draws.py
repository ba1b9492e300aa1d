"""Random lives, as floats or, for the samples that floats leave in doubt, as exact fractions.

Most laws are drawn by inversion: a part fails when its cumulative hazard −log R reaches a standard exponential *level*.
"""

import math
from fractions import Fraction

import gmpy2
import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.derived import ScaledHazard
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.laws import Bernoulli, BuiltIn, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import cumulative_hazard
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, each
from drbd_dsl.simulation.tables import FINE, table_of

TAME = 1e100
"""Floats are trusted from 1/TAME to TAME, so that no product or quotient of two leaves their range."""
_MAX_BITS = 400_000
"""An exact life is within 2 to ± this power, about 1e±120,000, which keeps a fraction to 50 kB."""
_CLOSED = Exponential | Weibull | Uniform | Fixed | Bernoulli
"""The laws whose cumulative hazard has an inverse in closed form."""


class Draws:
    """The random numbers of one batch: all its `size` samples in floats, or the `chosen` ones again, exactly."""

    def __init__(self, seed: tuple[int, ...], size: int, chosen: Array | None = None) -> None:
        self._rng, self._size = np.random.default_rng(seed), size
        self._chosen = slice(None) if chosen is None else chosen
        self.exact = chosen is not None
        self.ar: Arithmetic = FINE if self.exact else FLOAT64
        self.doubt: Array = np.zeros(size if chosen is None else chosen.size, dtype=bool)
        """The samples that floats can't be trusted with."""

    def number(self, value: Fraction | int) -> Array:
        """A constant, as an array without dimensions."""
        if self.exact:
            return np.array(mpq(value), dtype=object)
        if value and not 1 / TAME < value < TAME:
            self.doubt[:], value = True, 1
        return np.array(float(value))

    def full(self, value: Fraction | int | None) -> Array:
        """The same time in every sample. None is never."""
        return np.full(self.doubt.shape, math.inf if value is None else self.number(value), self.kind)

    @property
    def kind(self) -> type:
        return object if self.exact else float

    def checked(self, x: Array) -> Array:
        """Doubt the samples in which x is unknown or too extreme for floats."""
        if not self.exact and not 1 / TAME < x.min() <= x.max() < TAME:
            wild = ~((x == 0) | (x == math.inf) | ((x > 1 / TAME) & (x < TAME)))
            self.doubt |= wild
            return np.where(wild, 1.0, x)
        return x

    def level(self) -> Array:
        """A standard exponential for each sample."""
        return self._rng.standard_exponential(self._size)[self._chosen]

    def life(self, law: Lifetime) -> Array:
        """A new life for each sample."""
        ar = self.ar
        if isinstance(law, LogNormal):
            normal = ar.convert(self._rng.standard_normal(self._size)[self._chosen])
            return self._positive(law, ar.exp(ar.number(law.mu) + ar.number(law.sigma) * normal))
        if isinstance(law, Gamma):  # a variate of shape k+1 times U**(1/k) has shape k, and this form can't underflow
            larger = ar.convert(self._rng.standard_gamma(float(law.shape) + 1, self._size)[self._chosen])
            shrink = ar.exp(ar.convert(self.level()) / -ar.number(law.shape))
            return self._positive(law, larger * shrink * ar.number(law.scale))
        return self.age(law, self.level())

    def life_from(self, law: Lifetime, levels: Array) -> Array:
        """Lives that depend on nothing but each one's level. Quicker than `age` for a law that is met only once."""
        if not isinstance(law, Gamma | LogNormal):
            return self.age(law, levels)
        chosen = np.arange(1) if self.exact else None
        return np.concatenate([Draws((bits,), 1, chosen).life(law) for bits in levels.view(np.uint64).tolist()])

    def age(self, law: Lifetime, levels: Array) -> Array:
        """The least age at which the cumulative hazard reaches each level. A float that is unknown is NaN."""
        ar = self.ar
        never: Array = np.full(levels.shape, math.inf, self.kind)
        match law:
            case ScaledHazard(law=inner, factor=factor) if isinstance(inner, _CLOSED) and 1 / TAME < factor < TAME:
                return self.age(inner, levels / float(factor))
            case Exponential(rate=rate):
                ages = self._positive(law, ar.convert(levels) / ar.number(rate)) if rate else never
            case Weibull(shape=shape, scale=scale):
                levels_above_0 = ar.convert(np.where(levels > 0, levels, 1.0))
                ages = self._positive(law, ar.power(levels_above_0, 1 / shape) * ar.number(scale))
            case Uniform(low=low, high=high):
                share = -np.expm1(-levels)
                ages = self.number(low) + self.number(high - low) * (each(mpq, share) if self.exact else share)
            case Fixed(time=time):
                ages = np.full(levels.shape, self.number(time), self.kind)
            case Bernoulli(p=p):
                ages = np.where(-np.expm1(-levels) <= float(p), self.number(0), never)
            case _:
                ages = self._tabled(law, levels)
        return ages if levels.all() else np.where(levels > 0, ages, self.number(0))

    def hazard(self, law: Lifetime, ages: Array) -> Array:
        """The cumulative hazard at finite ages, in floats."""
        if self.exact or isinstance(law, BuiltIn):
            return FLOAT64.convert(cumulative_hazard(self.ar, *law._at(self.ar, ages).tails))
        table = table_of(law)
        levels: Array = table.start + np.where(ages > 0, np.exp(table.read(np.log(ages), inverse=False)), 0)
        unknown = np.isnan(levels)
        if unknown.any():
            levels[unknown] = cumulative_hazard(FLOAT64, *law._at(FLOAT64, ages[unknown]).tails)
        return levels

    def _tabled(self, law: Lifetime, levels: Array) -> Array:
        table = table_of(law)
        logs = table.read(np.log(levels - table.start), inverse=True)
        ages = np.where(levels <= table.start, self.number(0), np.full(levels.shape, math.inf, self.kind))
        inside = (levels > table.start) & (levels < table.end)
        known, unknown = inside & ~np.isnan(logs), inside & np.isnan(logs)
        ages[known] = self._positive(law, self.ar.exp(self.ar.convert(logs[known])))
        if not self.exact:
            ages[unknown] = math.nan
        elif unknown.any():
            ages[unknown] = self._positive(law, age_at(law, FINE, *FINE.decay(FINE.convert(levels[unknown]))))
        return ages

    def _positive(self, law: Lifetime, ages: Array) -> Array:
        """Ages that are neither 0 nor infinite, whatever rounding has made of them."""
        if not self.exact:
            return np.asarray(np.minimum(np.maximum(ages, 0.1 / TAME), 10 * TAME))
        if any(not age.is_finite() or abs(gmpy2.get_exp(age)) > _MAX_BITS for age in ages) or (
            isinstance(law, Weibull | Gamma | LogNormal) and not all(ages)
        ):
            raise PrecisionError(f"{law!r:.80} gives lives too extreme to simulate; give it less spread")
        return each(mpq, ages)
