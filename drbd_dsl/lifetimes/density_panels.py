"""Integrals of a user's density, each to a precision that is relative to its own size.

The ages are cut into *flanks*, each of which leads away from one corner: age 0 or a kink. On a flank the variable is
x = log(distance from the corner), in which a pole, a heavy tail and a change of scale are all smooth. A flank is
covered by Chebyshev panels. These are halved, and extended outwards, only when an integral needs it.

Both backends read such a law through this file, so it uses the quadrature of neither.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.calls import EXTRA_BITS, Law, call

GUARD_BITS = 32
"""For rounding in the sums, and for the factor by which a steep tail magnifies an error in x."""
_FURTHEST = 2**16
"""The largest |x|. It lies beyond the logarithm of any time that can be given."""
_NARROWEST = 2.0**-36
"""A panel of this width in x that is still unresolved holds a corner of the density."""
_MAX_SPLITS = 2000
"""For one integral. A smooth density takes a few dozen for each peak."""
_ROUNDING_IN_FLOATS = 1e-14
"""A density that computes with floats may be negative by this much weight, for each unit of x."""


class Flank(NamedTuple):
    """The ages corner + unit·exp(x) for x ≤ `end`. The unit is negative on the flank that leads up to a kink."""

    law: Law
    corner: mpq
    unit: mpq
    end: float
    last: float = math.inf
    """The x beyond which the density has vanished, and may not be computable."""
    in_floats: bool = False

    def age(self, x: mpfr | float) -> mpq:
        return self.corner + self.unit * mpq(gmpy2.exp(x))

    def height(self, x: mpfr | float, bits: int) -> mpfr:
        """The density in x. It is called with enough further bits to tell the age from the corner."""
        if x > self.last:
            return mpfr(0)
        distance = self.unit * mpq(gmpy2.exp(x))
        nearness = int(self.corner // abs(distance)).bit_length()
        return call(self.law.pdf, self.corner + distance, bits + nearness) * abs(distance)

    def bits_for(self, x: float, bits: int) -> int:
        """The precision at which the density has `bits` bits here, though it may cancel like exp(−t) − exp(−2t)."""
        extra = 0
        while extra < EXTRA_BITS and not self.in_floats:
            rough, fine = self.height(x, bits + extra), self.height(x, bits + 2 * extra + 64 + 2 * int(abs(x)))
            if abs(rough - fine) <= abs(fine) * mpfr(2) ** (GUARD_BITS // 2 - bits):
                break
            extra = 2 * extra + 64
        return bits + extra


class _Rule(NamedTuple):
    """Clenshaw and Curtis's rule of an even degree n, on the points cos(jπ/n) of [−1, 1]."""

    cosines: list[mpfr]
    """cos(jπ/n) for j below 2n."""
    weights: list[mpfr]


@lru_cache(maxsize=16)
def _rule(bits: int) -> _Rule:
    n = 2 * (bits // 6)  # three bits a degree: a panel may then be half as wide as the nearest singularity is far
    cosines = [gmpy2.cos(gmpy2.const_pi() * j / n) for j in range(2 * n)]
    moments = [mpfr(0 if k % 2 else 2) / (1 - k * k or 1) for k in range(n + 1)]
    return _Rule(cosines, _halve_ends([_cosine_sum(cosines, moments, j) for j in range(n + 1)]))


def _halve_ends(values: Sequence[mpfr]) -> list[mpfr]:
    return [values[0] / 2, *values[1:-1], values[-1] / 2]


def _cosine_sum(cosines: Sequence[mpfr], values: Sequence[mpfr], k: int) -> mpfr:
    """The coefficient of T_k in the polynomial through `values`, doubled if k is 0 or n."""
    period = len(cosines)
    return _dot(_halve_ends(values), (cosines[j * k % period] for j in range(len(values)))) * 4 / period


def _dot(left: Iterable[mpfr], right: Iterable[mpfr]) -> mpfr:
    return sum(map(mul, left, right), mpfr(0))


class Panel:
    """The density over low ≤ x ≤ high. One with an infinite end stands for all that has not been sampled yet.

    The error is the size of the last Chebyshev coefficients. That of an infinite panel is its height h at the finite
    end, times 16·|x|: a height that falls like exp(−p·|x|) leaves h/p, and p·|x| is large once h is negligible.
    """

    def __init__(self, flank: Flank, low: float, high: float, bits: int) -> None:
        self.flank, self.low, self.high, self._bits = flank, low, high, bits
        self.points: list[mpfr] = []
        self.heights: list[mpfr] = []
        self.areas: list[mpfr] = []
        if math.isinf(high - low):
            edge = min(low, high, key=abs)
            self.area, self.error = mpfr(0), abs(flank.height(edge, flank.bits_for(edge, bits)) * edge) * 16
            return
        rule, radius = _rule(bits), mpfr(high - low) / 2
        needed, n = max(flank.bits_for(low, bits), flank.bits_for(high, bits)), len(rule.weights) - 1
        self.points = [low + radius * (1 + cosine) for cosine in rule.cosines[: n + 1]]
        self.heights = [flank.height(x, needed) for x in self.points]
        self._refuse_negative()
        self.areas = [height * weight * radius for height, weight in zip(self.heights, rule.weights)]
        self.area = sum(self.areas, mpfr(0))
        last_terms = (abs(_cosine_sum(rule.cosines, self.heights, k)) for k in (n - 2, n - 1, n))
        self.error = 2 * radius * max(*last_terms, max(self.heights) * mpfr(2) ** -bits)

    def _refuse_negative(self) -> None:
        least, x = min(zip(self.heights, self.points))
        flank = self.flank
        if least < -(_ROUNDING_IN_FLOATS if flank.in_floats else max(self.heights) * mpfr(2) ** -(self._bits // 2)):
            raise ModelError(
                f"{type(flank.law).__name__}.pdf is negative at t = {float(flank.age(x)):g}; "
                "a density is 0 or more at every age, so return 0 outside its range"
            )

    @cached_property
    def _antiderivative(self) -> list[mpfr]:
        """Its Chebyshev coefficients, from that of T_1 on."""
        cosines = _rule(self._bits).cosines
        terms = [_cosine_sum(cosines, self.heights, k) for k in range(len(self.heights))]
        terms[-1:] = [terms[-1] / 2, mpfr(0), mpfr(0)]
        return [(terms[k - 1] - terms[k + 1]) * (self.high - self.low) / (4 * k) for k in range(1, len(terms) - 1)]

    def _area_below(self, x: mpfr) -> mpfr:
        twice = 4 * (x - self.low) / (self.high - self.low) - 2
        nearer = further = at_low = mpfr(0)
        for term in reversed(self._antiderivative):  # Clenshaw's recurrence
            nearer, further, at_low = term + twice * nearer - further, nearer, -at_low - term
        return nearer * twice / 2 - further - at_low

    def part(self, x: mpfr, above: bool) -> tuple[mpfr, mpfr]:
        """The area on one side of x, and its error."""
        if not self.low < x < self.high:
            return (self.area, self.error) if (x <= self.low) == above else (mpfr(0), mpfr(0))
        if not self.points:
            return mpfr(0), mpfr(math.inf)
        if self.error > self.area * 2.0**-30:  # so rough that it will be split in any case
            return mpfr(0), self.error
        below = self._area_below(x)
        return self.area - below if above else below, self.error

    def split(self) -> list["Panel"]:
        """Its halves. Of an infinite panel, a finite one that doubles the reach, and the rest."""
        low, high = self.low, self.high
        middle = (low + high) / 2 if self.points else 2 * min(low, high, key=abs)
        if abs(middle) > _FURTHEST:
            where = "infinity" if middle > 0 else f"t = {float(self.flank.corner):g}"
            raise ModelError(
                f"the integral of {type(self.flank.law).__name__}.pdf doesn't settle towards {where}; "
                "a density must integrate to 1. If it does, but slowly, give the law its cdf too"
            )
        if high - low < _NARROWEST:
            raise ModelError(
                f"{type(self.flank.law).__name__}.pdf is not smooth near t = {float(self.flank.age(middle)):.9g}; "
                "return from kinks() each age at which it starts, stops, jumps or bends"
            )
        return [Panel(self.flank, low, middle, self._bits), Panel(self.flank, middle, high, self._bits)]


def integral(panels: list[Panel], tolerance: mpfr, age: mpq, *, later: bool) -> mpfr:
    """The density's integral on one side of an age. Panels are split in the list until it has this relative error."""
    places: dict[int, mpfr] = {}

    def part(panel: Panel) -> tuple[mpfr, mpfr]:
        flank = panel.flank
        if id(flank) not in places:
            places[id(flank)] = gmpy2.log(max((age - flank.corner) / flank.unit, mpq(0)))
        return panel.part(places[id(flank)], later == (flank.unit > 0))

    parts = [part(panel) for panel in panels]
    for _ in range(_MAX_SPLITS):
        areas, errors = zip(*parts)
        total: mpfr = sum(areas, mpfr(0))
        if sum(errors) <= total * tolerance:
            return total
        worst = errors.index(max(errors))
        panels[worst : worst + 1] = halves = panels[worst].split()
        parts[worst : worst + 1] = map(part, halves)
    raise PrecisionError(
        f"{type(panels[0].flank.law).__name__}.pdf is too rough to be integrated to all its digits; "
        "compute it with `mp`, or give the law its cdf too"
    )
