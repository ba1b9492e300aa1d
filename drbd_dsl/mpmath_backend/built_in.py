"""The built-in laws, from their definitions, with mpmath's own functions."""

import math
from collections.abc import Sequence
from fractions import Fraction

from gmpy2 import mpq
from mpmath import MPContext, libmp, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.derivation.expressions import Quantity
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.laws import Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.mpmath_backend.arithmetic import GUARD_BITS, WithError, as_fraction, binary_size
from drbd_dsl.mpmath_backend.law import NEW, LawByHazard, ScalarLaw
from drbd_dsl.mpmath_backend.quadrature import FLATTEST_POWER

_PEAKED = 4
"""A density is listed as a peak if its position is over this many times its width."""
_PARAMETER_BITS = 128
"""Parameters are rounded this far past the precision, so that none of 1e±15 magnifies its own rounding too much."""
_LONGEST_TAIL = 1 << 14
"""log₂ of the furthest age, in a law's scales, that is listed as mattering to its mean."""


def _bits_lost_to(magnification: float) -> int:
    """The guard bits cover a factor of a hundred or so."""
    return math.ceil(math.log2(magnification)) if magnification > 128 else 0


def _if_steep(law: object, exponent: Fraction) -> object:
    """The law, if its CDF rises as so low a power of the age that it counts as `steep`."""
    return law if exponent * FLATTEST_POWER < 1 else None


class StepLaw(ScalarLaw):
    """Fails at one age with some chance, and otherwise never: `Fixed`, `Bernoulli`, and an exponential of rate 0."""

    def __init__(self, mp: MPContext, age: Fraction | int, chance: Fraction | int) -> None:
        super().__init__(mp)
        self._age, self._chance = mpq(age), mpq(chance)
        self.least_sf = self.least_cdf = mp.zero

    def sf(self, age: mpq) -> mpf:
        return self.number(1 - self._chance) if age >= self._age else self.mp.one

    def cdf(self, age: mpq) -> mpf:
        return self.number(self._chance) if age >= self._age else self.mp.zero

    def pdf(self, age: mpq) -> mpf:
        return self.mp.zero

    def breakpoints(self) -> Sequence[Breakpoint]:
        return [Breakpoint(self._age)]

    def age_at(self, hazard: mpf) -> mpq | None:
        return NEW if not hazard else self._age if hazard <= self.hazard(self._age) else None


class UniformLaw(ScalarLaw):
    def __init__(self, mp: MPContext, law: Uniform) -> None:
        super().__init__(mp)
        self.begins = self._low = mpq(law.low)
        self.ends = self._high = mpq(law.high)

    def _used(self, age: mpq) -> mpq:
        return min(max((age - self._low) / (self._high - self._low), mpq(0)), mpq(1))

    def sf(self, age: mpq) -> mpf:
        return self.number(1 - self._used(age))

    def cdf(self, age: mpq) -> mpf:
        return self.number(self._used(age))

    def pdf(self, age: mpq) -> mpf:
        return self.number(1 / (self._high - self._low)) if self._low < age < self._high else self.mp.zero

    def breakpoints(self) -> Sequence[Breakpoint]:
        return [Breakpoint(self._low), Breakpoint(self._high)]

    def age_at(self, hazard: mpf) -> mpq | None:
        width = self._high - self._low
        if hazard > 1:
            return self._high - width * as_fraction(self.mp.exp(-hazard))
        return self._low - width * as_fraction(self.mp.expm1(-hazard)) if hazard else NEW


class ExponentialLaw(LawByHazard):
    def __init__(self, mp: MPContext, rate: Fraction) -> None:
        super().__init__(mp)
        self._rate = mpq(rate)

    def hazard(self, age: mpq) -> mpf:
        return self.number(age * self._rate)

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        return self.number(self._rate)

    def breakpoints(self) -> Sequence[Breakpoint]:
        return [Breakpoint(NEW, 1 / self._rate)]

    def age_at(self, hazard: mpf) -> mpq | None:
        return as_fraction(hazard) / self._rate


class WeibullLaw(LawByHazard):
    def __init__(self, mp: MPContext, law: Weibull) -> None:
        super().__init__(mp)
        self._law, self._scale = law, mpq(law.scale)
        self.extra_bits, self.steep = _bits_lost_to(float(law.shape)), _if_steep(law, law.shape)
        with mp.extraprec(_PARAMETER_BITS):
            self._shape = self.number(mpq(law.shape))

    def hazard(self, age: mpq) -> mpf:
        return self.number(age / self._scale) ** self._shape

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        return self._shape * hazard / self.number(age)

    def breakpoints(self) -> Sequence[Breakpoint]:
        shape, found = self._law.shape, [Breakpoint(NEW, self._scale)]
        if shape > _PEAKED:
            found.append(Breakpoint(self._scale, self._scale / shape))
        elif shape < 1:  # age·R(age) is greatest at scale·shape^(−1/shape)
            found.append(Breakpoint(NEW, self._scale * 2 ** min(int(-math.log2(shape) / shape), _LONGEST_TAIL)))
        return found

    def age_at(self, hazard: mpf) -> mpq | None:
        return as_fraction(hazard ** (1 / self._shape)) * self._scale


class LogNormalLaw(ScalarLaw):
    def __init__(self, mp: MPContext, law: LogNormal) -> None:
        super().__init__(mp)
        self._law, self.extra_bits = law, _bits_lost_to(float((abs(law.mu) + 1) / law.sigma))
        self.steep = _if_steep(law, 1 / law.sigma)
        with mp.extraprec(_PARAMETER_BITS):
            self._mu, self._width = self.number(mpq(law.mu)), self.number(mpq(law.sigma)) * mp.sqrt(2)
            self._area = self._width * mp.sqrt(mp.pi)

    def _deviation(self, age: mpq) -> mpf:
        return (self.mp.ln(self.number(age)) - self._mu) / self._width

    def sf(self, age: mpq) -> mpf:
        return self.mp.erfc(self._deviation(age)) / 2 if age else self.mp.one

    def cdf(self, age: mpq) -> mpf:
        return self.mp.erfc(-self._deviation(age)) / 2 if age else self.mp.zero

    def pdf(self, age: mpq) -> mpf:
        return self.mp.exp(-(self._deviation(age) ** 2)) / (self._area * self.number(age))

    def breakpoints(self) -> Sequence[Breakpoint]:
        with self.mp.workprec(_PARAMETER_BITS):
            median, sigma = as_fraction(self.mp.exp(self._mu)), self._law.sigma
        if sigma * _PEAKED < 1:
            return [Breakpoint(NEW, median), Breakpoint(median, median * sigma)]
        heaviest = min(int(sigma**2 / math.log(2)), _LONGEST_TAIL)  # age·R(age) is greatest near median·exp(σ²)
        return [Breakpoint(NEW, median), Breakpoint(NEW, median * 2**heaviest)]


class GammaLaw(ScalarLaw):
    """With z = age/scale and K = zᵏ·exp(−z)/Γ(k), F = K·₁F₁(1; k + 1; z)/k, a series of positive terms.

    R is 1 − F with as many more bits as cancel, which R ≥ K/(z + 1) bounds. Once that would double the precision,
    `gammainc` takes over, as its asymptotic series then converges.
    """

    def __init__(self, mp: MPContext, law: Gamma) -> None:
        super().__init__(mp)
        self._law, self._shape, self._scale = law, mpq(law.shape), mpq(law.scale)
        self.extra_bits = _bits_lost_to(float(law.shape) * math.log(2 + law.shape))
        self.steep = _if_steep(law, law.shape)
        self._log_gamma, self._log_gamma_bits = mp.zero, 0

    def estimate(self, quantity: Quantity, age: mpq) -> WithError:
        try:
            return super().estimate(quantity, age)
        except libmp.NoConvergence:
            raise PrecisionError(f"mpmath's gamma function doesn't converge for {self._law!r:.80}") from None

    def _kernel(self, z: mpf) -> mpf:
        mp = self.mp
        if self._log_gamma_bits < mp.prec:
            with mp.extraprec(_PARAMETER_BITS):
                self._log_gamma, self._log_gamma_bits = mp.loggamma(self.number(self._shape)), mp.prec
        return mp.exp(self.number(self._shape) * mp.ln(z) - z - self._log_gamma)

    def _series(self, z: mpf, kernel: mpf) -> mpf:
        above = self._shape + 1  # as a pair of integers it makes each term of the series several times cheaper
        return kernel * self.mp.hyp1f1(1, (int(above.numerator), int(above.denominator)), z) / self.number(self._shape)

    def _cancelling_bits(self, age: mpq, z: mpf, kernel: mpf) -> int:
        if age < self._shape * self._scale:  # R is then over a third, or for a small shape over that shape
            return max(0, -binary_size(self._shape))
        return max(0, -self.mp.mag(kernel / (z + 1)))

    def cdf(self, age: mpq) -> mpf:
        if not age:
            return self.mp.zero
        z = self.number(age / self._scale)
        kernel = self._kernel(z)
        return self.mp.one if self._cancelling_bits(age, z, kernel) > 2 * self.mp.prec else self._series(z, kernel)

    def sf(self, age: mpq) -> mpf:
        if not age:
            return self.mp.one
        mp, z = self.mp, self.number(age / self._scale)
        kernel = self._kernel(z)
        lost = self._cancelling_bits(age, z, kernel)
        if lost <= GUARD_BITS // 4:
            return 1 - self._series(z, kernel)
        if lost > 2 * mp.prec:
            return mp.gammainc(self.number(self._shape), z, regularized=True)
        with mp.extraprec(lost):
            z = self.number(age / self._scale)
            return 1 - self._series(z, self._kernel(z))

    def pdf(self, age: mpq) -> mpf:
        return self._kernel(self.number(age / self._scale)) / self.number(age)

    def breakpoints(self) -> Sequence[Breakpoint]:
        mean, found = self._shape * self._scale, [Breakpoint(NEW, max(self._shape, mpq(1)) * self._scale)]
        if self._shape > _PEAKED**2:
            found.append(Breakpoint(mean, mean / math.isqrt(int(self._shape))))
        return found
