"""The laws that `theories/laws.v` defines, as Coq text."""

from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.proof.identifiers import real

MAX_ERLANG_SHAPE = 40
"""Coq writes out a term for each stage, and the derivative that an integral needs grows with their square."""

_WHOLE_POWERS = (1, 2, 3, 4, 5)
"""The Weibull shapes that `whole_power` in `theories/bounds.v` writes as products."""

COVERED = (
    f"Exponential, Weibull, Gamma with a whole shape up to {MAX_ERLANG_SHAPE}, Uniform, Bernoulli, Fixed, LogNormal, "
    "Adjusted or Aged of these, and ScaledHazard of the first two"
)


class Cdf(NamedTuple):
    """A CDF as a Coq term."""

    text: str
    breaks: frozenset[Fraction] = frozenset()
    """The ages at which its expression changes, or is not smooth."""
    roots: frozenset[Fraction] = frozenset()
    """Those of the breaks from which it grows as a fractional power."""
    is_elementary: bool = True
    """Whether it holds no integral. Only then can Coq bound an integral over it."""


def cdf_of(law: Lifetime | None) -> Cdf | None:
    """None for a law that Coq has no definition of. A subclass is such a law, as it may have changed its CDF."""
    match law:
        case Exponential() if type(law) is Exponential:
            return Cdf(_applied("Exponential", law.rate))
        case Weibull() if type(law) is Weibull:
            roots = frozenset([] if law.shape in _WHOLE_POWERS else [Fraction(0)])
            return Cdf(_applied("Weibull", law.shape, law.scale), roots, roots)
        case Gamma() if type(law) is Gamma and law.shape.denominator == 1 and law.shape <= MAX_ERLANG_SHAPE:
            return Cdf(_applied("Erlang", law.shape, law.scale))
        case Uniform() if type(law) is Uniform:
            return Cdf(_applied("Uniform", law.low, law.high), frozenset([law.low, law.high]))
        case Bernoulli() if type(law) is Bernoulli:
            return Cdf(_applied("Bernoulli", law.p))
        case Fixed() if type(law) is Fixed:
            return Cdf(_applied("Fixed", law.time), frozenset([law.time]))
        case LogNormal() if type(law) is LogNormal:
            return Cdf(_applied("LogNormal", law.mu, law.sigma), is_elementary=False)
        case ScaledHazard() | Adjusted() | Aged() if type(law) in (ScaledHazard, Adjusted, Aged):
            inner = cdf_of(law.law)
            return inner and _derived(law, inner)
        case _:
            return None


def _derived(law: ScaledHazard | Adjusted | Aged, inner: Cdf) -> Cdf | None:
    if isinstance(law, ScaledHazard):  # its definition takes a logarithm of the survival, which must never be 0
        text = _applied(f"ScaledHazard {inner.text}", law.factor)
        return inner._replace(text=text) if isinstance(law.law, Exponential | Weibull) else None
    if isinstance(law, Aged):
        return _delayed(inner, _applied(f"Aged {inner.text}", law.age), -law.age) if inner.is_elementary else None
    text = _applied(f"Adjusted {inner.text}", law.offset, law.dead, law.immortal)
    starts = {Fraction(0)} if law.offset > 0 else set()
    return _delayed(inner._replace(breaks=inner.breaks | starts), text, law.offset)


def _delayed(cdf: Cdf, text: str, delay: Fraction) -> Cdf:
    breaks, roots = (frozenset(age + delay for age in ages) for ages in (cdf.breaks, cdf.roots))
    return Cdf(text, breaks, roots, cdf.is_elementary)


def _applied(function: str, *parameters: Fraction) -> str:
    return f"({' '.join([function, *map(real, parameters)])})"
