"""The laws that `theories/laws.v` defines, as Coq text."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.terms import Component
from drbd_dsl.certified.certificates.sums import Sum
from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import ConstantHazard
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.numerics.value import private_context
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


def cdf_of(law: Lifetime | None, written: Callable[[Fraction], str] = real) -> Cdf | None:
    """None for a law that Coq has no definition of. A subclass is such a law, as it may have changed its CDF."""

    def applied(function: str, *arguments: Fraction) -> str:
        return f"({' '.join([function, *map(written, arguments)])})"

    match law:
        case Exponential() if type(law) is Exponential:
            return Cdf(applied("Exponential", law.rate))
        case Weibull() if type(law) is Weibull:
            roots = frozenset([] if law.shape in _WHOLE_POWERS else [Fraction(0)])
            return Cdf(applied("Weibull", law.shape, law.scale), roots, roots)
        case Gamma() if type(law) is Gamma and law.shape.denominator == 1 and law.shape <= MAX_ERLANG_SHAPE:
            return Cdf(applied("Erlang", law.shape, law.scale))
        case Uniform() if type(law) is Uniform:
            return Cdf(applied("Uniform", law.low, law.high), frozenset([law.low, law.high]))
        case Bernoulli() if type(law) is Bernoulli:
            return Cdf(applied("Bernoulli", law.p))
        case Fixed() if type(law) is Fixed:
            return Cdf(applied("Fixed", law.time), frozenset([law.time]))
        case LogNormal() if type(law) is LogNormal:
            return Cdf(applied("LogNormal", law.mu, law.sigma), is_elementary=False)
        case ScaledHazard() | Adjusted() | Aged() if type(law) in (ScaledHazard, Adjusted, Aged):
            inner = cdf_of(law.law, written)
            return inner and _derived(law, inner, applied)
        case _:
            return None


def _derived(law: ScaledHazard | Adjusted | Aged, inner: Cdf, applied: Callable[..., str]) -> Cdf | None:
    if isinstance(law, ScaledHazard):  # its definition takes a logarithm of the survival, which must never be 0
        text = applied(f"ScaledHazard {inner.text}", law.factor)
        return inner._replace(text=text) if isinstance(law.law, Exponential | Weibull) else None
    if isinstance(law, Aged):
        return _delayed(inner, applied(f"Aged {inner.text}", law.age), -law.age) if inner.is_elementary else None
    text = applied(f"Adjusted {inner.text}", law.offset, law.dead, law.immortal)
    starts = {Fraction(0)} if law.offset > 0 else set()
    return _delayed(inner._replace(breaks=inner.breaks | starts), text, law.offset)


def _delayed(cdf: Cdf, text: str, delay: Fraction) -> Cdf:
    breaks, roots = (frozenset(age + delay for age in ages) for ages in (cdf.breaks, cdf.roots))
    return Cdf(text, breaks, roots, cdf.is_elementary)


def _layers(law: Lifetime | None) -> Iterator[Lifetime]:
    """A law, and those that it is derived from."""
    while law is not None:
        yield law
        law = law.law if isinstance(law, ScaledHazard | Adjusted | Aged) else None


def constant_hazard(law: Lifetime | None) -> ConstantHazard | None:
    """Where the tactic `has_rate` can show that a law has one."""
    return None if law is None or any(isinstance(layer, Aged) for layer in _layers(law)) else law._constant_hazard()


def survival_terms(law: Lifetime | None) -> Sum | None:
    """Where the tactic `has_rate` can show that a law's survival is such a sum."""
    if hazard := constant_hazard(law):
        return Sum([(1 - hazard.dead, 0, hazard.rate)])
    if isinstance(law, Gamma):
        return Sum((law.scale**-k / math.factorial(k), k, 1 / law.scale) for k in range(int(law.shape)))
    return None


def aged_bits(law: Lifetime | None) -> int:
    """The bits that cancel where Coq finds the chance that an `Aged` part had of reaching its age."""
    aged = [
        layer for layer in _layers(law) if isinstance(layer, Aged) and not isinstance(layer.law, Exponential | Weibull)
    ]
    chances = [reliability(Component("part", layer.law), layer.age, digits=1) for layer in aged]
    return -sum(int(private_context(64).log(chance, 2)) for chance in chances)
