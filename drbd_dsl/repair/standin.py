"""The base of the laws that stand in for repaired parts, and the simplest of them: the long run."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from fractions import Fraction

import attrs
from gmpy2 import mpq

from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array


class StandIn(BuiltIn):
    """A repaired part, in the form of a law: `sf` is its availability, `cdf` its unavailability, and `pdf` its
    failure frequency.

    Unlike a true CDF, that one may fall. It is sound only under static gates, where the engine just multiplies and
    adds the chances at one time, and gives as the density Σ (Birnbaum importance × pdf): the system's frequency.
    """

    __slots__ = ()
    __match_args__: tuple[str, ...] = ()

    @abstractmethod
    def regular_from(self, log_tolerance: float) -> mpq | None:
        """A time from which it is constant or repeats itself, to this relative tolerance. None if there is none."""

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        """The times between these two, and perhaps a few more, at which it jumps, bends or peaks."""
        return ()

    @property
    def is_tabulated(self) -> bool:
        """Whether it is read from a table, whose error the engine doesn't know of."""
        return False

    @property
    def method(self) -> str | None:
        """What `Value.method` should say of it, unless it is a closed form."""
        return None

    def __repr__(self) -> str:
        return "a repaired part"


@attrs.frozen(eq=False, repr=False, match_args=False)
class Steady(StandIn):
    """A part in the long run. Whatever its law, it is up for the share mean life / (mean life + mttr) of the time."""

    down: Fraction
    frequency: Fraction

    def _traits(self) -> Traits:
        return Traits(math.inf, dead_at_start=self.down > 0, immortal=self.down < 1, smooth=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        return Reading(
            lambda: (ar.full(x.shape, 1 - self.down), ar.full(x.shape, self.down)),
            lambda: ar.full(x.shape, self.frequency),
        )

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return mpq(0)
