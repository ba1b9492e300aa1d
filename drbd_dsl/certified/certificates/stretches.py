"""How Coq is to bound an integral of k dF over [0, t], where both k and F rise.

On a stretch from a to b the integral lies between k(a) and k(b) times the rise of F, so those bounds are
(k(b) − k(a))·(F(b) − F(a)) apart. Around each kink, jump or infinite density a *short* stretch is shrunk until that is
close enough. On the *smooth* stretches between, the library Interval integrates k times the density.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

_SHRINK = 10
"""Powers of ten keep the ends of the stretches short to write."""

MAX_SHRINKINGS = 120
"""Coq halves its way toward each short stretch, so its time grows with this. It lets Weibull shapes of 0.1 through."""


class Stretch(NamedTuple):
    start: Fraction
    end: Fraction
    is_short: bool


class TooSteep(Exception):
    """A stretch of `MAX_SHRINKINGS` orders of magnitude below the time still holds too much probability."""


def plan(
    kernel: Callable[[Fraction], Fraction],
    cdf: Callable[[Fraction], Fraction],
    t: Fraction,
    breaks: Iterable[Fraction],
    width: Fraction,
) -> list[Stretch]:
    """Stretches that cover [0, t], such that bounds on each that are `width / their number` apart can be had."""
    inside = sorted({point for point in breaks if 0 <= point <= t})
    allowed = width / (2 * len(inside) + 1)

    def is_short(start: Fraction, end: Fraction) -> bool:
        return (kernel(end) - kernel(start)) * (cdf(end) - cdf(start)) <= allowed

    if is_short(Fraction(0), t):
        return [Stretch(Fraction(0), t, True)]
    spacing = min(b - a for a, b in pairwise(sorted({Fraction(0), *inside, t})))
    ends = {Fraction(0), t}
    for point in inside:
        radius = power_of_ten_below(spacing / 3)
        for _ in range(MAX_SHRINKINGS):
            around = max(point - radius, Fraction(0)), min(point + radius, t)
            if is_short(*around):
                break
            radius /= _SHRINK
        else:
            raise TooSteep
        ends.update(around)
    return [Stretch(a, b, is_short(a, b)) for a, b in pairwise(sorted(ends))]


def power_of_ten_below(number: Fraction) -> Fraction:
    """The greatest power of ten that is at most this positive number."""
    guess = Fraction(10) ** int((number.numerator.bit_length() - number.denominator.bit_length()) * 0.30103 + 2)
    while guess > number:
        guess /= 10
    return guess
