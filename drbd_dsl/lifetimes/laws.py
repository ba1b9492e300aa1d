"""The built-in laws. Parameters are held as exact fractions."""

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import attrs
import gmpy2
import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import NARROW, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array, log_exact, to_exact
from drbd_dsl.numerics.exact import IRRATIONAL_BITS, Number, exact, literal, non_negative, positive, proportion, text
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.special import gamma_kernel, gamma_tails, normal_tails
from drbd_dsl.numerics.value import private_context, to_mpf


def _tame(number: Fraction, what: str) -> Fraction:
    if not Fraction(1, 10**15) <= number <= 10**15:
        raise ModelError(f"{what} is {text(number)}; give a number from 1e-15 to 1e15")
    return number


class BuiltIn(Lifetime):
    """A law that works on whole arrays. It offers `cdf`, `sf` and `pdf` too, for users' laws to build on."""

    __slots__ = ()

    @abstractmethod
    def _traits(self) -> Traits: ...
    @abstractmethod
    def _at(self, ar: Arithmetic, x: Array) -> Reading: ...

    def cdf(self, t: Real, mp: Maths) -> Real:
        return self._one(t, mp, lambda reading: reading.cdf)

    def sf(self, t: Real, mp: Maths) -> Real:
        return self._one(t, mp, lambda reading: reading.sf)

    def pdf(self, t: Real, mp: Maths) -> Real:
        return self._one(t, mp, lambda reading: reading.pdf)

    def kinks(self) -> tuple[Fraction, ...]:
        return self._traits().kinks

    def _one(self, t: Real, mp: Maths, pick: Callable[[Reading], Array]) -> Real:
        ar = Digits(mp.prec + 32)
        with ar.active():
            value = pick(self._at(ar, exact_array([non_negative(t, "the time")])))[0]
        return mp.mpf(to_mpf(value, private_context(mp.prec)))

    def _arguments(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in getattr(self, "__match_args__", ())}

    def __repr__(self) -> str:
        values = self._arguments()
        shown = {name: literal(v) if isinstance(v, Fraction) else repr(v) for name, v in values.items()}
        arguments = shown.values() if len(shown) == 1 else (f"{name}={value}" for name, value in shown.items())
        return f"{type(self).__name__}({', '.join(arguments)})"


@attrs.frozen(init=False, repr=False)
class Exponential(BuiltIn):
    """R(t) = exp(−rate·t). A rate of 0 never fails."""

    rate: Fraction

    def __init__(self, rate: Number) -> None:
        self.__attrs_init__(non_negative(rate, "the rate of Exponential"))

    @staticmethod
    def from_mttf(mttf: Number) -> "Exponential":
        """The exponential law with this mean life."""
        return Exponential(1 / positive(mttf, "the MTTF of Exponential"))

    @staticmethod
    def from_fit(fit: Number) -> "Exponential":
        """The exponential law with this many failures in 10⁹ hours. Time is then in hours."""
        return Exponential(non_negative(fit, "the FIT of Exponential") / 10**9)

    def _traits(self) -> Traits:
        return Traits(-log_exact(self.rate), smooth=True) if self.rate else Traits(immortal=True, smooth=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        rate = ar.number(self.rate)
        z = ar.convert(x) * rate if self.rate else ar.full(x.shape, 0)
        return Reading(lambda: ar.decay(z), lambda: ar.exp(-z) * rate)


@attrs.frozen(init=False, repr=False)
class Weibull(BuiltIn):
    """R(t) = exp(−(t/scale)**shape)."""

    shape: Fraction
    scale: Fraction

    def __init__(self, *, shape: Number, scale: Number) -> None:
        what = "the shape of Weibull"
        self.__attrs_init__(_tame(positive(shape, what), what), positive(scale, "the scale of Weibull"))

    def _traits(self) -> Traits:
        peaks, smooth = (self.scale,) * (self.shape * NARROW > 1), self.shape.denominator == 1
        return Traits(log_exact(self.scale), peaks=peaks, stiffness=1 + float(self.shape), smooth=smooth)

    def _at(self, ar: Arithmetic, x: Array, factor: Fraction | int = 1) -> Reading:
        x = ar.convert(x)
        z = ar.power(x / ar.number(self.scale), self.shape)
        z = np.minimum(z if factor == 1 else z * ar.number(factor), ar.number(1e300))
        tails = cache(lambda: ar.decay(z))
        return Reading(tails, lambda: (tails()[0] if x.dtype == object else ar.exp(-z)) * z * ar.number(self.shape) / x)


@attrs.frozen(init=False, repr=False)
class Gamma(BuiltIn):
    """The density is (t/scale)**(shape−1) · exp(−t/scale) / (scale·Γ(shape)). A whole shape gives Erlang's law."""

    shape: Fraction
    scale: Fraction

    def __init__(self, *, shape: Number, scale: Number) -> None:
        what = "the shape of Gamma"
        self.__attrs_init__(_tame(positive(shape, what), what), positive(scale, "the scale of Gamma"))

    def _traits(self) -> Traits:
        k = float(self.shape)
        peaks = (self.shape * self.scale,) * (k * NARROW**2 > 1)
        stiffness = 4 + 4 / k + 2 * k * math.log(1 + k)
        return Traits(log_exact(self.scale), peaks=peaks, stiffness=stiffness, smooth=self.shape.denominator == 1)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        x = ar.convert(x)
        z = x / ar.number(self.scale)
        return Reading(lambda: gamma_tails(ar, self.shape, z), lambda: gamma_kernel(ar, self.shape, z) / x)


@attrs.frozen(init=False, repr=False)
class LogNormal(BuiltIn):
    """The logarithm of the life is normal, with mean mu and standard deviation sigma."""

    mu: Fraction
    sigma: Fraction

    def __init__(self, *, mu: Number, sigma: Number) -> None:
        mean, what = exact(mu, "mu of LogNormal"), "sigma of LogNormal"
        if abs(mean) > 700:
            raise ModelError(f"mu of LogNormal is {text(mean)}; give the mean of the life's logarithm, within ±700")
        self.__attrs_init__(mean, _tame(positive(sigma, what), what))

    @staticmethod
    def from_median(median: Number, *, sigma: Number) -> "LogNormal":
        """The law with mu = log(median), which is held to 1100 digits: more than can be asked for."""
        with gmpy2.context(precision=IRRATIONAL_BITS):
            mu = gmpy2.log(gmpy2.mpfr(positive(median, "the median of LogNormal")))
        return LogNormal(mu=f"{mu:.1100g}", sigma=sigma)

    def __repr__(self) -> str:
        if self.mu.denominator.bit_length() > 3000:
            with gmpy2.context(precision=256):
                median = Fraction(f"{gmpy2.exp(gmpy2.mpfr(self.mu)):.40g}")
            if LogNormal.from_median(median, sigma=self.sigma) == self:
                return f"LogNormal.from_median({literal(median)}, sigma={literal(self.sigma)})"
        return BuiltIn.__repr__(self)

    def _traits(self) -> Traits:
        mu, sigma = float(self.mu), float(self.sigma)
        return Traits(mu, peaks=(Fraction(math.exp(mu)),) * (sigma < NARROW), stiffness=2 + 2 / sigma)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        x, sigma = ar.convert(x), ar.number(self.sigma)
        z = ar.log(x / ar.constant(lambda: gmpy2.exp(gmpy2.mpfr(self.mu)))) / sigma
        width = sigma * ar.constant(lambda: gmpy2.sqrt(2 * gmpy2.const_pi()))
        return Reading(lambda: normal_tails(ar, z), lambda: ar.exp(z * z / -2) / (x * width))


@attrs.frozen(init=False, repr=False)
class Uniform(BuiltIn):
    """Equally likely to fail at any time from low to high."""

    low: Fraction
    high: Fraction

    def __init__(self, *, low: Number, high: Number) -> None:
        start, end = non_negative(low, "low of Uniform"), non_negative(high, "high of Uniform")
        if start >= end:
            raise ModelError(f"Uniform has low={text(start)} and high={text(end)}; give low < high, or use Fixed")
        self.__attrs_init__(start, end)

    def _traits(self) -> Traits:
        return Traits(log_exact(self.high), kinks=(self.low, self.high) if self.low else (self.high,))

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        width = mpq(self.high - self.low)
        used = (to_exact(x) - mpq(self.low)) / width
        held = np.minimum(np.maximum(used, exact_array([0])), exact_array([1]))
        return Reading(
            lambda: (ar.convert(1 - held), ar.convert(held)),
            lambda: ar.full(x.shape, 1 / width) * ((used >= 0) & (used < 1)),
        )


@attrs.frozen(init=False, repr=False)
class Fixed(BuiltIn):
    """Fails at exactly this age."""

    time: Fraction

    def __init__(self, time: Number) -> None:
        self.__attrs_init__(non_negative(time, "the time of Fixed"))

    def _traits(self) -> Traits:
        return Traits(kinks=(self.time,)) if self.time else Traits(dead_at_start=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        failed = ar.full(x.shape, 1) * (to_exact(x) >= exact_array([self.time]))
        return Reading(lambda: (1 - failed, failed), lambda: ar.full(x.shape, 0))


@attrs.frozen(init=False, repr=False)
class Bernoulli(BuiltIn):
    """Dead at time 0 with chance p, and otherwise immortal."""

    p: Fraction

    def __init__(self, p: Number) -> None:
        self.__attrs_init__(proportion(p, "p of Bernoulli"))

    def _traits(self) -> Traits:
        return Traits(dead_at_start=self.p > 0, immortal=self.p < 1, smooth=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        return Reading(lambda: (ar.full(x.shape, 1 - self.p), ar.full(x.shape, self.p)), lambda: ar.full(x.shape, 0))
