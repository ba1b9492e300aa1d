"""The law of a part once it has been renewed. `Aged` describes only a first life."""

from fractions import Fraction

from drbd_dsl.lifetimes.derived import Adjusted, Aged, RestOfFixed, ScaledHazard
from drbd_dsl.lifetimes.down_at_first import DownAtFirst
from drbd_dsl.lifetimes.lifetime import Lifetime


def as_new(law: Lifetime) -> Lifetime:
    """The law of each life after a repair or a proof test: `law` without its `Aged`, at any depth.

    A law that holds no `Aged` is returned itself.
    """
    match law:
        case Aged() | RestOfFixed() | DownAtFirst():
            return as_new(law.law)
        case ScaledHazard() if (new := as_new(law.law)) is not law.law:
            return ScaledHazard(law=new, factor=law.factor)
        case Adjusted() if (new := as_new(law.law)) is not law.law:
            return Adjusted(law=new, offset=law.offset, dead=law.dead, immortal=law.immortal)
    return law


def age_at_start(law: Lifetime) -> Fraction:
    """How long a part has served when its first life starts: the sum of the ages that `as_new` takes away."""
    if not isinstance(law, Aged | RestOfFixed | ScaledHazard | Adjusted):
        return Fraction(0)
    return age_at_start(law.law) + (law.age if isinstance(law, Aged | RestOfFixed) else 0)


def rate_of_every_life(law: Lifetime) -> Fraction | None:
    """The failure rate, if the first life and those after a repair are all one exponential law, by whatever name."""
    rates = law._phase_rates(1)
    return rates[0] if rates and rates == as_new(law)._phase_rates(1) else None
