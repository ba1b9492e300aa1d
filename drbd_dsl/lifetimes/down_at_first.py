"""The law of a repaired part that starts in repair, as an Open-PSA file may have one."""

from fractions import Fraction

import attrs

from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.lifetime import Lifetime


@attrs.frozen(init=False, repr=False)
class DownAtFirst(Bernoulli):  # type: ignore[override]
    """A first life that is over at time 0. Each life after a repair follows `law`, as `as_new` says."""

    __match_args__ = ("law",)

    law: Lifetime

    def __init__(self, law: Lifetime) -> None:
        self.__attrs_init__(Fraction(1), law)
