"""What every way of computing an independent repaired part offers, and the two simplest: its start and its long run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, Protocol

import attrs
from gmpy2 import mpq

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array


class Refinement(NamedTuple):
    """How finely to tabulate what has no closed form: for answers of `digits`, each `level` finer than the last."""

    digits: float
    level: int = 0


class MeanLife(Protocol):
    """Gives the mean of a law, which may be infinite, or that of its lives cut short at the age `until`."""

    def __call__(self, law: Lifetime, until: Fraction | None = None, /) -> Fraction | float: ...


class Course:
    """What a mean over time needs to know of a solver, beside its traits. The defaults suit one without repair."""

    @property
    def period(self) -> Fraction | None:
        """The time between its tests, if it has any."""
        return None

    @property
    def may_end_in_a_pole(self) -> bool:
        """Whether it may grow infinitely steep just before a breakpoint, as at the end of a bounded life."""
        return False

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        """The times between these two, and perhaps a few more, at which it jumps, bends or peaks."""
        return ()

    def regular_from(self, log_tolerance: float) -> mpq | None:
        """A time from which it is constant or repeats itself, to this relative tolerance. None if there is none."""
        return None


class Policy(Course, ABC):
    """One part under its policy of repair. It is no `Lifetime`, since its chance of being down may fall."""

    @abstractmethod
    def at(self, ar: Arithmetic, x: Array) -> Reading:
        """The tails are its chances of being up and down at these times, and the density is its failure frequency."""

    @abstractmethod
    def traits(self) -> Traits:
        """The shortest time over which those change, and how many digits they have."""

    @property
    def table(self) -> str | None:
        """For `Value.method`, the table that it is read from. Only a finer one shows its error. None if it is exact."""
        return None


@attrs.frozen(eq=False)
class FirstLife(Policy):
    """A part at time 0, when nothing has been mended yet."""

    law: Lifetime

    def traits(self) -> Traits:
        return self.law._traits()

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        return self.law._at(ar, x)


@attrs.frozen(eq=False)
class Steady(Policy):
    """A part in the long run. Whatever its law, it is up for the share mean life / (mean life + mttr) of the time."""

    down: Fraction
    frequency: Fraction = Fraction(0)

    def traits(self) -> Traits:
        return Traits(math.inf, smooth=True)

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        return Reading(
            lambda: (ar.full(x.shape, 1 - self.down), ar.full(x.shape, self.down)),
            lambda: ar.full(x.shape, self.frequency),
        )

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return mpq(0)
