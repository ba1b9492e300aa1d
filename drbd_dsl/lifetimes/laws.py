"""The standard families of laws. Stored pickles look here for those of `plain_laws.py` too."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache

import attrs
import gmpy2
import numpy as np

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.builtin import BuiltIn as BuiltIn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.miscalls import explained
from drbd_dsl.lifetimes.plain_laws import Bernoulli as Bernoulli, Fixed as Fixed, Uniform as Uniform
from drbd_dsl.lifetimes.reading import NARROW, ConstantHazard, Hazards, Reading, Traits, rough_powers
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, log_exact
from drbd_dsl.numerics.exact import (
    IRRATIONAL_BITS,
    Bounds,
    Number,
    fraction_of,
    literal,
    non_negative,
    plain,
    positive,
    within,
)
from drbd_dsl.numerics.expression import Expression, applied
from drbd_dsl.numerics.special import gamma_kernel, gamma_tails, normal_tails

_MAX_MU = 700
"""The median exp(mu) then fits in a float."""
_MAX_HAZARD = 1e300
"""Nothing survives this cumulative hazard. Going on to a float's infinity would make the density ∞·0."""
_GUARD_BITS = 64
"""An exponential magnifies the rounding of its argument by the argument's size, which MPFR keeps below 2**64."""
_MEDIAN_DIGITS = 1100
"""More than can be asked for."""
_SHAPES = Bounds(Fraction(1, 10**15), Fraction(10**15))
_ERROR_FACTORS = Bounds(Fraction(1), is_open=True)


def _shape(value: Number, what: str) -> Fraction:
    """A shape within the range in which a float can tell a law's quantiles apart."""
    return within(positive(value, what), what, _SHAPES, "give a number from 1e-15 to 1e15")


def _with_onset(ar: Arithmetic, x: Array, density: Array, shape: Fraction, scale: Fraction) -> Array:
    """A density that starts like (x/scale)**(shape − 1) / scale, with that limit in place of 0/0 at age 0."""
    if x.all():
        return density
    return np.where(x > 0, density, ar.number(0 if shape > 1 else math.inf if shape < 1 else 1 / scale))


@attrs.frozen(init=False, repr=False)
class Exponential(BuiltIn):
    """A constant failure rate: R(t) = exp(−rate·t).

    Args:
        rate: Failures per unit of time, 0 or more. With 0 the part never fails.

    Raises:
        ModelError: If `rate` is negative or no number.

    Example:
        >>> reliability(Component("fan", Exponential("1e-3")), 1000, digits=6)
        0.367879
    """

    rate: Fraction

    @explained(
        "Exponential(rate), Exponential.from_mttf(mttf) or Exponential.from_fit(fit)",
        synonyms=dict.fromkeys(("lam", "lambd", "lambda_", "Lambda", "λ", "failure_rate"), "rate")
        | dict.fromkeys(("MTTF", "mtbf", "MTBF", "mean", "scale"), "mttf")
        | {"FIT": "fit"},
        other_calls={"mttf": "Exponential.from_mttf({})", "fit": "Exponential.from_fit({})"},
    )
    def __init__(self, rate: Number) -> None:
        self.__attrs_init__(non_negative(rate, "the rate of Exponential"))

    @staticmethod
    def from_mttf(mttf: Number) -> Exponential:
        """The exponential law with a given mean life.

        Args:
            mttf: The mean time to failure, above 0.

        Returns:
            The law whose rate is 1/mttf.

        Raises:
            ModelError: If `mttf` is not a number above 0.

        Example:
            >>> Exponential.from_mttf(2000)
            Exponential("0.0005")
        """
        return Exponential(1 / positive(mttf, "the MTTF of Exponential"))

    @staticmethod
    def from_fit(fit: Number) -> Exponential:
        """The exponential law of a part whose rate is given in FIT. Time is then in hours.

        Args:
            fit: Failures in 10⁹ hours, 0 or more.

        Returns:
            The law whose rate is fit/10⁹.

        Raises:
            ModelError: If `fit` is negative or no number.

        Example:
            >>> Exponential.from_fit(250)
            Exponential("2.5e-7")
        """
        return Exponential(non_negative(fit, "the FIT of Exponential") / 10**9)

    def _constant_hazard(self) -> ConstantHazard | None:
        return ConstantHazard(self.rate)

    def _traits(self) -> Traits:
        return Traits(-log_exact(self.rate), smooth=True) if self.rate > 0 else Traits(immortal=True, smooth=True)

    def _cumulative_hazard(self, ar: Arithmetic, x: Array) -> Array:
        return np.asarray(ar.convert(x) * ar.number(self.rate)) if self.rate else ar.full(x.shape, 0)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        z = self._cumulative_hazard(ar, x)
        return Reading(lambda: ar.decay(z), lambda: ar.exp(-z) * ar.number(self.rate))

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards:
        return Hazards(self._cumulative_hazard(ar, x), ar.full(x.shape, self.rate))


@attrs.frozen(init=False, repr=False)
class Weibull(BuiltIn):
    """Wear-out or infant mortality: R(t) = exp(−(t/scale)**shape).

    Args:
        shape: Often written β, from 1e-15 to 1e15. Above 1 the hazard rises with age, and below 1 it falls.
        scale: The characteristic life, often written η: the age by which 63.2% have failed.

    Raises:
        ModelError: If an argument is out of range, or is given without its name.

    Example:
        >>> mttf(Component("bearing", Weibull(shape=2, scale=800)), digits=6)
        708.982
    """

    shape: Fraction
    scale: Fraction

    @explained(
        "Weibull(shape=..., scale=...), for R(t) = exp(-(t/scale)**shape)",
        synonyms=dict.fromkeys(("beta", "β", "k", "c", "slope"), "shape") | dict.fromkeys(("eta", "η"), "scale"),
        other_calls=dict.fromkeys(("gamma", "loc", "offset"), "Adjusted(law=Weibull(shape=..., scale=...), offset={})"),
    )
    def __init__(self, *, shape: Number, scale: Number) -> None:
        self.__attrs_init__(_shape(shape, "the shape of Weibull"), positive(scale, "the scale of Weibull"))

    def _constant_hazard(self) -> ConstantHazard | None:
        return ConstantHazard(1 / self.scale) if self.shape == 1 else None

    def _exact_mean(self, bits: int) -> Fraction:
        with gmpy2.context(precision=bits + _GUARD_BITS):
            return self.scale * fraction_of(gmpy2.exp(gmpy2.lngamma(gmpy2.mpfr(1 + 1 / self.shape))))

    def _traits(self) -> Traits:
        return Traits(
            log_exact(self.scale),
            peaks=(self.scale,) if self.shape * NARROW > 1 else (),
            stiffness=1 + float(self.shape),
            smooth=self.shape.denominator == 1,
            powers=rough_powers(self.shape),
        )

    def _cumulative_hazard(self, ar: Arithmetic, x: Array) -> Array:
        return np.asarray(np.minimum(ar.power(x / ar.number(self.scale), self.shape), ar.number(_MAX_HAZARD)))

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        x = ar.convert(x)
        z = self._cumulative_hazard(ar, x)
        tails = cache(lambda: ar.decay(z))

        def density() -> Array:
            sf = tails()[0] if x.dtype == object else ar.exp(-z)  # in MPFR a second exponential is worth saving
            return _with_onset(ar, x, sf * z * ar.number(self.shape) / x, self.shape, self.scale)

        return Reading(tails, density)

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards:
        x = ar.convert(x)
        z = ar.power(x / ar.number(self.scale), self.shape)
        return Hazards(z, _with_onset(ar, x, z * ar.number(self.shape) / x, self.shape, self.scale))


@attrs.frozen(init=False, repr=False)
class Gamma(BuiltIn):
    """The law with density (t/scale)**(shape−1) · exp(−t/scale) / (scale·Γ(shape)), and mean shape·scale.

    Args:
        shape: From 1e-15 to 1e15. A whole number gives Erlang's law: that many exponential phases in a row.
        scale: The mean of one phase, which is 1/rate.

    Raises:
        ModelError: If an argument is out of range, or is given without its name.

    Example:
        >>> exact_mttf(Component("filter", Gamma(shape=3, scale=100)))
        Fraction(300, 1)
    """

    shape: Fraction
    scale: Fraction

    @explained(
        "Gamma(shape=..., scale=...), whose mean is shape * scale; the scale is 1 / rate",
        synonyms={"k": "shape", "a": "shape", "theta": "scale", "θ": "scale"},
    )
    def __init__(self, *, shape: Number, scale: Number) -> None:
        self.__attrs_init__(_shape(shape, "the shape of Gamma"), positive(scale, "the scale of Gamma"))

    def _constant_hazard(self) -> ConstantHazard | None:
        return ConstantHazard(1 / self.scale) if self.shape == 1 else None

    def _phase_rates(self, most: int) -> tuple[Fraction, ...] | None:
        phases = int(self.shape)
        return (1 / self.scale,) * phases if self.shape == phases <= most else None

    def _exact_mean(self, bits: int) -> Fraction:
        return self.shape * self.scale

    def _traits(self) -> Traits:
        k = float(self.shape)
        return Traits(
            log_exact(self.scale),
            peaks=(self.shape * self.scale,) if k * NARROW**2 > 1 else (),  # its relative width is 1/√k
            # The kernel is the exponential of terms of size k·log k, and an upper tail of about k is got as 1 − P.
            stiffness=4 + 4 / k + 2 * k * math.log(1 + k),
            smooth=self.shape.denominator == 1,
            powers=rough_powers(self.shape),
        )

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        x = ar.convert(x)
        z = x / ar.number(self.scale)
        return Reading(
            lambda: gamma_tails(ar, self.shape, z),
            lambda: _with_onset(ar, x, gamma_kernel(ar, self.shape, z) / x, self.shape, self.scale),
        )


@attrs.frozen(init=False, repr=False)
class LogNormal(BuiltIn):
    """A life whose logarithm is normal.

    Args:
        mu: The mean of the logarithm, within ±700. The median life is exp(mu).
        sigma: The standard deviation of the logarithm, from 1e-15 to 1e15.

    Raises:
        ModelError: If an argument is out of range, or is given without its name.

    Example:
        >>> time_to_reliability(Component("weld", LogNormal(mu=7, sigma="0.5")), "0.5", digits=6)
        1096.63
    """

    mu: Fraction
    sigma: Fraction

    @explained(
        "LogNormal(mu=..., sigma=...), with the mean and the standard deviation of the life's logarithm",
        synonyms={"meanlog": "mu", "μ": "mu", "sdlog": "sigma", "s": "sigma", "σ": "sigma", "scale": "median"},
        other_calls={"median": "LogNormal.from_median({}, sigma=...)"},
    )
    def __init__(self, *, mu: Number, sigma: Number) -> None:
        mend = f"give the mean of the life's logarithm, within ±{_MAX_MU}"
        mean = within(mu, "mu of LogNormal", Bounds(Fraction(-_MAX_MU), Fraction(_MAX_MU)), mend)
        self.__attrs_init__(mean, _shape(sigma, "sigma of LogNormal"))

    @staticmethod
    def from_median(median: Number, *, sigma: Number) -> LogNormal:
        """The lognormal law with a given median life.

        Args:
            median: The age by which half have failed.
            sigma: The standard deviation of the life's logarithm.

        Returns:
            The law with mu = log(median), which is held to more digits than can be asked for.

        Raises:
            ModelError: If an argument is out of range.

        Example:
            >>> reliability(Component("weld", LogNormal.from_median(1000, sigma=2)), 1000, digits=6)
            0.500000
        """
        return LogNormal(mu=_logarithm(positive(median, "the median of LogNormal")), sigma=sigma)

    @staticmethod
    def from_mean(mean: Number, *, error_factor: Number) -> LogNormal:
        """The lognormal law with a given mean and error factor, as handbooks give the uncertainty of a rate.

        Args:
            mean: The mean, above 0. The median is lower.
            error_factor: The 95th percentile over the median, above 1.

        Returns:
            The law with sigma = log(error_factor)/1.64485… and mu = log(mean) − sigma²/2.

        Raises:
            ModelError: If an argument is out of range.

        Example:
            >>> mttf(Component("weld", LogNormal.from_mean(1000, error_factor=3)), digits=6)
            1000.00
        """
        factor = within(error_factor, "the error factor of LogNormal", _ERROR_FACTORS, "give a number above 1")
        sigma = _logarithm(factor) / _upper_normal_quantile()
        sigma = sigma if isinstance(sigma, Expression) else _held(sigma)
        return LogNormal(mu=_logarithm(positive(mean, "the mean of LogNormal")) - sigma**2 / 2, sigma=sigma)

    def __repr__(self) -> str:
        if isinstance(self.mu, Expression) or self.mu.denominator > 10 ** (_MEDIAN_DIGITS - 200):
            with suppress(ModelError):  # mu may come from a short median, or from a short mean
                median = _antilogarithm(self.mu)
                if LogNormal.from_median(median, sigma=self.sigma) == self:
                    return f"LogNormal.from_median({literal(median)}, sigma={literal(self.sigma)})"
                mean = _antilogarithm(_undone(self.mu, "-", self.mu + self.sigma**2 / 2))
                factor = _antilogarithm(_undone(self.sigma, "/", self.sigma * _upper_normal_quantile()))
                for short in (mean, plain(mean).limit_denominator(10**18)):  # a rate is often one over a mean life
                    if LogNormal.from_mean(short, error_factor=factor) == self:
                        return f"LogNormal.from_mean({literal(short)}, error_factor={literal(factor)})"
        return BuiltIn.__repr__(self)

    def _exact_mean(self, bits: int) -> Fraction:
        with gmpy2.context(precision=bits + _GUARD_BITS):
            return fraction_of(gmpy2.exp(gmpy2.mpfr(self.mu + self.sigma**2 / 2)))

    def _traits(self) -> Traits:
        mu, sigma = float(self.mu), float(self.sigma)
        return Traits(mu, peaks=(Fraction(math.exp(mu)),) if sigma < NARROW else (), stiffness=2 + 2 / sigma)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        x, sigma = ar.convert(x), ar.number(self.sigma)
        z = ar.log(x / ar.constant(lambda: gmpy2.exp(gmpy2.mpfr(self.mu)))) / sigma

        def density() -> Array:
            width = sigma * ar.constant(lambda: gmpy2.sqrt(2 * gmpy2.const_pi()))
            return np.where(x > 0, ar.exp(z * z / -2) / (x * width), ar.number(0))

        return Reading(lambda: normal_tails(ar, z), density)


def _held(number: Fraction | gmpy2.mpfr, digits: int = _MEDIAN_DIGITS) -> Fraction:
    """An irrational number, as a decimal of so many digits."""
    return Fraction(f"{gmpy2.mpfr(number, IRRATIONAL_BITS):.{digits}g}")


def _logarithm(number: Fraction) -> Fraction:
    return applied("log", [number]) if isinstance(number, Expression) else _plain_logarithm(number)


@lru_cache(maxsize=256)
def _plain_logarithm(number: Fraction) -> Fraction:
    """A table of parts has the same few error factors throughout."""
    return _held(applied("log", [number]))


def _antilogarithm(number: Fraction) -> Fraction:
    """The short number, or the expression, whose `_logarithm` this may be."""
    with gmpy2.context(precision=256):
        return _undone(number, "log", _held(gmpy2.exp(gmpy2.mpfr(min(number, Fraction(2 * _MAX_MU)))), 40))


def _undone(number: Fraction, symbol: str, otherwise: Fraction) -> Fraction:
    """The first operand, if the number is an expression that ends with this operator."""
    return number._operands[0] if isinstance(number, Expression) and number._operator == symbol else otherwise


@cache
def _upper_normal_quantile() -> Fraction:
    """The 95th percentile of the standard normal law, by Newton's method, which doubles its digits at each step."""
    with gmpy2.context(precision=IRRATIONAL_BITS):
        x, root_pi = gmpy2.mpfr("1.1630871536766741"), gmpy2.sqrt(gmpy2.const_pi())
        for _ in range(7):
            x += (gmpy2.erfc(x) - gmpy2.mpfr("0.1")) * gmpy2.exp(x * x) * root_pi / 2
        return _held(x * gmpy2.sqrt(gmpy2.mpfr(2)))


def simplest(law: Lifetime) -> Lifetime:
    """The `Exponential` or `Bernoulli` that a law is by another name, or else the law itself.

    They agree on the first life. For the lives after a repair, take the `simplest` of `as_new(law)`.
    """
    hazard = law._constant_hazard()
    if hazard is None or (hazard.rate and hazard.dead) or isinstance(law, Exponential | Bernoulli):
        return law
    return Bernoulli(hazard.dead) if hazard.dead else Exponential(hazard.rate)
