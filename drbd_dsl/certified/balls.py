"""The built-in laws on complex balls.

Each formula is the analytic continuation of one smooth piece of a law, since the error bound of Gauss's rule needs
the integrand off the real line.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq
from gmpy2 import mpq

from drbd_dsl.derivation.expressions import START, UNIT, Form
from drbd_dsl.engine import Remainder
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime

_MAX_TERMS = 200_000
"""Of the series for the gamma function. Near the mode it takes about √(shape × bits) terms."""


class NotAnalytic(Exception):
    """A ball may hold a singularity, or cross a branch cut."""


def ball(value: mpq | Fraction | int) -> acb:
    """An exact number, rounded to a ball at the present precision."""
    return acb(fmpq(int(value.numerator), int(value.denominator)))


def _log(value: acb) -> acb:
    result = value.log(analytic=True)
    if not result.is_finite():
        raise NotAnalytic
    return result


class Position:
    """A ball of s = exp(u), and a real `probe` from the stretch of s on which the laws keep their present formulas."""

    def __init__(self, u: acb, probe: mpq) -> None:
        self.u, self.probe = u, probe

    @cached_property
    def s(self) -> acb:
        return self.u.exp()


class Age(NamedTuple):
    """The age form[0] + form[1]·s."""

    form: Form
    position: Position

    @property
    def is_constant(self) -> bool:
        return not self.form[1]

    @property
    def probe(self) -> mpq:
        """A real age from the same smooth piece, by which a law chooses its formula."""
        return self.form[0] + self.form[1] * self.position.probe

    @property
    def value(self) -> acb:
        return ball(self.form[0]) if self.is_constant else ball(self.form[0]) + ball(self.form[1]) * self.position.s

    @property
    def log(self) -> acb:
        """Where the age vanishes with s this is linear in u, which takes the singularity at 0 out of the laws."""
        return _log(self.value) if self.form[0] else _log(ball(self.form[1])) + self.position.u

    def less(self, amount: Fraction) -> "Age":
        return Age(self.form - UNIT * mpq(amount), self.position)

    def at_least_zero(self) -> "Age":
        return self if self.probe > 0 else Age(START, self.position)


class Balls(NamedTuple):
    """A law at one age. The density is computed only on request, as it may be singular there."""

    sf: acb
    cdf: acb
    pdf: Callable[[], acb] = acb


def _flat(failed: Fraction | int) -> Balls:
    return Balls(ball(1 - failed), ball(failed))


def _decay(hazard: acb, rate: Callable[[], acb]) -> Balls:
    """From the cumulative hazard and its derivative."""
    survival = (-hazard).exp()
    return Balls(survival, -(-hazard).expm1(), lambda: rate() * survival)


def is_covered(law: Lifetime) -> bool:
    """Whether `law_at` knows a law. A subclass of a built-in one may have other formulas, and so is not covered."""
    while isinstance(law, ScaledHazard | Adjusted):
        law = law.law
        if isinstance(law, Fixed):  # wrapped, its jump would be hidden from the integrals
            return False
    return type(law) in (Exponential, Weibull, Gamma, LogNormal, Uniform, Fixed, Bernoulli)


def law_at(law: Lifetime, age: Age) -> Balls:
    """The analytic continuation of a law from the piece that holds the probe. Before age 0 it is as at age 0."""
    match law:
        case Bernoulli(p=p):
            return _flat(p)
        case Fixed(time=time):
            return _flat(int(max(age.probe, mpq(0)) >= time))
        case Uniform(low=low, high=high):
            if not low < age.probe < high:
                return _flat(int(age.probe >= high))
            height = ball(1 / (high - low))
            return Balls(-age.less(high).value * height, age.less(low).value * height, lambda: height)
        case Adjusted():
            inner = law_at(law.law, age.at_least_zero().less(law.offset))
            share = ball(1 - law.dead - law.immortal)
            sf, cdf = inner.sf * share + ball(law.immortal), inner.cdf * share + ball(law.dead)
            return Balls(sf, cdf, lambda: inner.pdf() * share)
        case ScaledHazard():
            inner, factor = law_at(law.law, age), ball(law.factor)
            if inner.sf.is_zero():
                return inner
            return _decay(factor * _hazard(law.law, age), lambda: factor * inner.pdf() / inner.sf)
        case _ if age.probe <= 0:
            return _flat(0)
        case Exponential(rate=rate):
            return _decay(ball(rate) * age.value, lambda: ball(rate))
        case Weibull(shape=shape, scale=scale):
            log = age.log - _log(ball(scale))
            return _decay((ball(shape) * log).exp(), lambda: ball(shape / scale) * (ball(shape - 1) * log).exp())
        case LogNormal(mu=mu, sigma=sigma):
            log, width = age.log, ball(sigma) * acb(2).sqrt()
            z = (log - ball(mu)) / width
            return Balls(z.erfc() / 2, (-z).erfc() / 2, lambda: (-z * z - log).exp() / (width * acb.pi().sqrt()))
        case Gamma(shape=shape, scale=scale):
            return _gamma(ball(shape), age.log - _log(ball(scale)), ball(scale))
    raise TypeError(f"{law!r} is not covered")


def _gamma(shape: acb, log: acb, scale: acb) -> Balls:
    """F is entire in log = ln(age/scale), so it differs from its value at the centre by distance × a mean slope."""
    centre, k = log.real.mid(), shape.real
    z, step = centre.exp(), log - centre
    # exp(step) − 1 − step, in a form that doesn't widen a narrow ball. A large shape would magnify that.
    size = step.abs_upper()
    bend = step * step * acb(arb(0.5, size / 3), arb(0, size / 3)) if size < 0.5 else step.expm1() - step
    height = k * centre - z - k.lgamma()
    slope = height + (k - z) * step - z * bend
    if z < k:
        cdf = height.exp() * _gamma_series(k, z) + step * slope.exp()
        sf = 1 - cdf
    else:
        sf = z.gamma_upper(k, regularized=1) - step * slope.exp()
        cdf = 1 - sf
    return Balls(sf, cdf, lambda: (slope - log).exp() / scale)


def _gamma_series(k: arb, z: arb) -> arb:
    """Σ zⁿ / (k(k+1)…(k+n)) for z < k, with a geometric bound on the rest. Arb's own is slow for large k."""
    total, term, small = arb(), 1 / k, arb(2) ** -ctx.prec / k
    for n in range(1, _MAX_TERMS):
        total, term = total + term, term * z / (k + n)
        if term < small:
            return total + (term / (1 - z / (k + n))).union(0)
    raise PrecisionError(f"the gamma function of shape {float(k):g} takes too many terms; use a smaller shape")


def _hazard(law: Lifetime, age: Age) -> acb:
    """−ln R."""
    if isinstance(law, Exponential | Weibull) and age.probe > 0:
        return ball(law.rate) * age.value if isinstance(law, Exponential) else _log_hazard(law, age).exp()
    sf, cdf, _ = law_at(law, age)
    return -(-cdf).log1p() if cdf.real < 0.5 else -_log(sf)


def _log_hazard(law: Lifetime, age: Age) -> acb:
    """ln(−ln R), which for these laws is linear in the logarithm of the age."""
    if isinstance(law, Weibull):
        return ball(law.shape) * (age.log - _log(ball(law.scale)))
    return _log(ball(law.rate)) + age.log if isinstance(law, Exponential) else _log(_hazard(law, age))


def remainder_at(remainder: Remainder, age: Age, switched: Age) -> Balls:
    """A spare with an exponential or Weibull life resumes at the age whose cumulative hazard is that of its wait."""
    dormant, law = remainder.dormant, remainder.then
    if not isinstance(law, Exponential | Weibull):
        raise TypeError(f"a spare that resumes in {law!r} is not covered")
    waited = law_at(dormant, switched)
    if isinstance(law, Exponential) or age.probe <= 0 or waited.cdf.is_zero():
        return law_at(law, age)
    if waited.sf.is_zero():  # no spare gets this far, and those that nearly do may have any chance
        return Balls(acb(arb(0.5, 0.5)), acb(arb(0.5, 0.5)))
    before, shape, scale = _log_hazard(dormant, switched), ball(law.shape), ball(law.scale)
    log = _log((before / shape).exp() + age.value / scale)
    return _decay((shape * log).exp() - before.exp(), lambda: shape / scale * ((shape - 1) * log).exp())
