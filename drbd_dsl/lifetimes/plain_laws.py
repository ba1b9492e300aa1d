"""The laws whose chances are exact fractions: `Uniform`, `Fixed` and `Bernoulli`."""

from __future__ import annotations

from fractions import Fraction

import attrs
import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.miscalls import explained
from drbd_dsl.lifetimes.reading import ConstantHazard, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array, log_exact, to_exact
from drbd_dsl.numerics.exact import Number, non_negative, proportion, text


@attrs.frozen(init=False, repr=False)
class Uniform(BuiltIn):
    """A life that is equally likely to end at any age between two.

    Args:
        low: The earliest age, 0 or more.
        high: The latest, above `low`.

    Raises:
        ModelError: If the ages are out of order, or are given without their names.

    Example:
        >>> reliability(Component("battery", Uniform(low=100, high=500)), 200, digits=3)
        0.750
    """

    low: Fraction
    high: Fraction

    @explained("Uniform(low=..., high=...)", synonyms={"a": "low", "min": "low", "b": "high", "max": "high"})
    def __init__(self, *, low: Number, high: Number) -> None:
        start, end = non_negative(low, "low of Uniform"), non_negative(high, "high of Uniform")
        if start >= end:
            raise ModelError(f"Uniform has low={text(start)} and high={text(end)}; give low < high, or use Fixed")
        self.__attrs_init__(start, end)

    def _exact_mean(self, bits: int) -> Fraction:
        return (self.low + self.high) / 2

    def _traits(self) -> Traits:
        return Traits(log_exact(self.high), kinks=(self.low, self.high) if self.low else (self.high,))

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        width = mpq(self.high - self.low)
        used = (to_exact(x) - mpq(self.low)) / width
        held = np.minimum(np.maximum(used, exact_array([0])), exact_array([1]))
        return Reading(
            lambda: (ar.convert(1 - held), ar.convert(held)),
            lambda: ar.full(x.shape, 1 / width) * ((used >= 0) & (used < 1)),
        )


@attrs.frozen(init=False, repr=False)
class Fixed(BuiltIn):
    """A life that ends at exactly one age.

    Args:
        time: That age, 0 or more. At it the part has already failed.

    Raises:
        ModelError: If `time` is negative or no number.

    Example:
        >>> reliability_curve(Component("fuel", Fixed(72)), [71, 72]).tolist()
        [1.0, 0.0]
    """

    time: Fraction

    @explained("Fixed(time)")
    def __init__(self, time: Number) -> None:
        self.__attrs_init__(non_negative(time, "the time of Fixed"))

    def _constant_hazard(self) -> ConstantHazard | None:
        return None if self.time else ConstantHazard(Fraction(0), dead=Fraction(1))

    def _exact_mean(self, bits: int) -> Fraction:
        return self.time

    def _traits(self) -> Traits:
        return Traits(kinks=(self.time,)) if self.time else Traits(dead_at_start=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        failed = ar.full(x.shape, 1) * (to_exact(x) >= exact_array([self.time]))
        return Reading(lambda: (1 - failed, failed), lambda: ar.full(x.shape, 0))


@attrs.frozen(init=False, repr=False)
class Bernoulli(BuiltIn):
    """A part that has **failed** at time 0 with chance p, and otherwise never does.

    Args:
        p: The chance of failure, from 0 to 1. For a chance of working, use `Bernoulli.from_reliability`.

    Raises:
        ModelError: If `p` is not a number from 0 to 1.

    Example:
        >>> reliability(Component("switch", Bernoulli("0.02")), 100, digits=3)
        0.980
    """

    p: Fraction

    @explained(
        "Bernoulli(p) for a chance of having failed, or Bernoulli.from_reliability(r) for one of working",
        synonyms={"r": "reliability", "R": "reliability", "q": "p", "unreliability": "p"},
        other_calls={"reliability": "Bernoulli.from_reliability({})"},
    )
    def __init__(self, p: Number) -> None:
        self.__attrs_init__(proportion(p, "p of Bernoulli"))

    @staticmethod
    def from_reliability(r: Number) -> Bernoulli:
        """A part that **works** with a fixed chance, at every time.

        Args:
            r: That chance, from 0 to 1.

        Returns:
            `Bernoulli(1 − r)`, subtracted exactly.

        Raises:
            ModelError: If `r` is not a number from 0 to 1.

        Example:
            >>> Bernoulli.from_reliability(0.95)
            Bernoulli("0.05")
        """
        return Bernoulli(1 - proportion(r, "the reliability of Bernoulli"))

    def _constant_hazard(self) -> ConstantHazard | None:
        return ConstantHazard(Fraction(0), dead=self.p)

    def _traits(self) -> Traits:
        return Traits(dead_at_start=self.p > 0, immortal=self.p < 1, smooth=True)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        return Reading(lambda: (ar.full(x.shape, 1 - self.p), ar.full(x.shape, self.p)), lambda: ar.full(x.shape, 0))
