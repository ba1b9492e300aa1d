"""What the clock of a mission does to a block: when the block is needed, and how fast it ages."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

import attrs

Time: TypeAlias = Fraction | float
"""An exact time, or `math.inf`."""


@attrs.frozen(order=True)
class Window:
    """The block is needed from `start` to `end`, both included."""

    start: Fraction
    end: Fraction

    @property
    def edges(self) -> tuple[Fraction, ...]:
        return self.start, self.end

    def failure(self, time: Time) -> Time:
        """The first instant in the window at which a block that fails at `time` is down."""
        return max(time, self.start) if time <= self.end else math.inf


@attrs.frozen(order=True, cache_hash=True)
class Duty:
    """All the parts of the block age at a speed that depends on the time alone."""

    stretches: tuple[tuple[Fraction, Fraction], ...] = ()
    """The end of each stretch, and the speed in it. The first starts at 0, and after the last the speed is 1."""

    @staticmethod
    def of(stretches: Iterable[tuple[Fraction, Fraction]]) -> "Duty":
        """In its shortest form, so that equal ageing is an equal duty."""
        kept: list[tuple[Fraction, Fraction]] = []
        for end, speed in stretches:
            if end > (kept[-1][0] if kept else 0):
                kept[len(kept) - (bool(kept) and kept[-1][1] == speed) :] = [(end, speed)]
        return Duty(tuple(kept[:-1] if kept and kept[-1][1] == 1 else kept))

    @property
    def edges(self) -> tuple[Fraction, ...]:
        return tuple(end for end, _ in self.stretches)

    def spans(self) -> Iterator[tuple[Fraction, Fraction, Fraction]]:
        """The start, the end and the speed of each stretch."""
        return ((start, end, speed) for start, (end, speed) in zip((Fraction(0), *self.edges), self.stretches))

    def speed(self, time: Fraction) -> Fraction:
        """The speed just after a time."""
        return next((speed for end, speed in self.stretches if time < end), Fraction(1))

    def failure(self, life: Time) -> Time:
        """When a block reaches the age `life`."""
        for start, end, speed in self.spans():
            if life <= speed * (end - start):
                return start + life / speed if life else start
            life -= speed * (end - start)
        return life + max(self.edges, default=0)


Timing: TypeAlias = Window | Duty
