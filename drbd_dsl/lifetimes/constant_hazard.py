"""Whether a law has no memory, whatever name it was given under."""

from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime


class ConstantHazard(NamedTuple):
    """A law that is dead at the start with the chance `dead`, and otherwise exponential."""

    rate: Fraction
    dead: Fraction = Fraction(0)


def constant_hazard(law: Lifetime) -> ConstantHazard | None:
    """The law in that form, under whichever name it was given, or None if it has no such form."""
    match law:
        case Exponential():
            return ConstantHazard(law.rate)
        case Bernoulli():
            return ConstantHazard(Fraction(0), law.p)
        case Fixed() if not law.time:
            return ConstantHazard(Fraction(0), Fraction(1))
        case Weibull() | Gamma() if law.shape == 1:
            return ConstantHazard(1 / law.scale)
        case Aged() if inner := constant_hazard(law.law):
            return ConstantHazard(inner.rate)
        case ScaledHazard() if (inner := constant_hazard(law.law)) and not inner.dead:
            return ConstantHazard(inner.rate * law.factor)
        case Adjusted() if not law.offset and not law.immortal and (inner := constant_hazard(law.law)):
            return ConstantHazard(inner.rate, law.dead + (1 - law.dead) * inner.dead)
    return None
