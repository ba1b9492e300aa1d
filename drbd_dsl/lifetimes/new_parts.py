"""The law of a part once it has been renewed. `Aged` describes only a first life."""

from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
from drbd_dsl.lifetimes.down_at_first import DownAtFirst
from drbd_dsl.lifetimes.lifetime import Lifetime


def as_new(law: Lifetime) -> Lifetime:
    """The law of each life after a repair or a proof test: `law` without its `Aged`, at any depth.

    A law that holds no `Aged` is returned itself.
    """
    match law:
        case Aged() | DownAtFirst():
            return as_new(law.law)
        case ScaledHazard() if (new := as_new(law.law)) is not law.law:
            return ScaledHazard(law=new, factor=law.factor)
        case Adjusted() if (new := as_new(law.law)) is not law.law:
            return Adjusted(law=new, offset=law.offset, dead=law.dead, immortal=law.immortal)
    return law
