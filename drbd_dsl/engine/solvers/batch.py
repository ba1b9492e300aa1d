"""Many copies of one question: from these ages, what happens in this much more time?"""

from collections.abc import Callable, Mapping

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.solvers.breakpoints import CONSTANT, LENGTH, Form
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array, is_exact

Reader = Callable[["Batch", int, Array], Reading]
"""A leaf's law at given ages."""


class Batch:
    """The first batch starts at age 0. Later ones take ages and readings from their parent where they can."""

    def __init__(self, ar: Arithmetic, read: Reader, length: Array) -> None:
        self.ar, self.length, self.size = ar, length, length.size
        self._read = read
        self._parent: Batch | None = None
        self._index = np.zeros(self.size, dtype=int)
        self._elapsed: Array | None = None
        self._speeds: Mapping[int, mpq] = {}
        self._ages: dict[int, Array] = {}
        self._readings: dict[tuple[int, mpq | int], Reading] = {}

    def take(self, index: Array) -> "Batch":
        return self.later(index, None, self.length[index], {})

    def later(self, index: Array, elapsed: Array | None, length: Array, speeds: Mapping[int, mpq]) -> "Batch":
        """The problems `index`, after running for `elapsed` at `speeds`, with `length` still to go."""
        child = Batch(self.ar, self._read, length)
        child._parent, child._index, child._elapsed, child._speeds = self, index, elapsed, speeds
        return child

    def _times(self, values: Array | int, factor: mpq) -> Array:
        """A product in the kind of number that times are in: exact, or that of the arithmetic."""
        return np.asarray(values * (exact_array if is_exact(self.length) else self.ar.array)([factor]))

    def _aged(self, ages: Array | None, speed: mpq | int, time: Array) -> Array:
        more = time if speed == 1 else self._times(time, mpq(speed))
        return more if ages is None else ages + more

    def _age(self, leaf: int) -> Array | None:
        """None stands for 0."""
        if leaf not in self._ages and self._parent:
            before = self._parent._age(leaf)
            ages = None if before is None else before[self._index]
            if self._elapsed is not None and self._speeds[leaf]:
                ages = self._aged(ages, self._speeds[leaf], self._elapsed)
            if ages is not None:
                self._ages[leaf] = ages
        return self._ages.get(leaf)

    def age(self, leaf: int) -> Array:
        ages = self._age(leaf)
        return self.length * 0 if ages is None else ages

    def reading(self, leaf: int, speed: mpq | int = 0) -> Reading:
        """The leaf's law at the end, if it runs at `speed` from now on. At speed 0 that is its law now."""
        if (leaf, speed) not in self._readings:
            if self._parent and (self._elapsed is None or self._speeds[leaf] == speed):
                found = self._parent.reading(leaf, speed).take(self._index)
            elif speed:
                found = self._read(self, leaf, self._aged(self._age(leaf), speed, self.length))
            elif self._parent:
                found = self._read(self, leaf, self.age(leaf))
            else:
                found = self._read(self, leaf, self.length[:1] * 0).take(self._index)
            self._readings[leaf, speed] = found
        return self._readings[leaf, speed]

    def value(self, form: Form) -> Array:
        total = self.length * 0
        for variable, coefficient in form:
            values = 1 if variable == CONSTANT else self.length if variable == LENGTH else self.age(variable)
            total = total + self._times(values, coefficient)
        return total
