"""How Coq is to bound an integral of k dF over [0, t], where both k and F rise.

On a stretch from a to b the integral lies between k(a) and k(b) times the rise of F, so those bounds are
(k(b) − k(a))·(F(b) − F(a)) apart. Around each kink, jump or infinite density a *short* stretch is shrunk until that is
close enough. On the *smooth* stretches between, the library Interval integrates k times the density. Its
polynomials fit a fractional power badly, so beside one a smooth stretch is *graded*: taken in the logarithm of the
distance from the power's root.
"""

from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from drbd_dsl.certified.certificates.intervals import Interval

_SHRINK = 10
"""Powers of ten keep the ends of the stretches short to write."""

MAX_SHRINKINGS = 120
"""Coq halves its way toward each short stretch, so its time grows with this. It lets Weibull shapes of 0.1 through."""


_GRADED_RATIO = 20
"""A stretch is graded if one end is this many times as far from a root as the other. At a ratio of 2 grading took twice
the time, and at 1e8 less than a sixth."""


class Stretch(NamedTuple):
    start: Fraction
    end: Fraction
    bounds: Interval | None = None
    """For Coq to confirm. On a short stretch it finds its own."""
    root: Fraction | None = None
    """The point outside it toward which it is graded."""


class Integrand(NamedTuple):
    """For the integral of `kernel` against `cdf`, with the `breaks` and `roots` of both as `Cdf` describes them."""

    kernel: Callable[[Fraction], Fraction]
    cdf: Callable[[Fraction], Fraction]
    up_to: Callable[[Fraction], Fraction]
    """The integral from 0 to a time, give or take a constant."""
    breaks: Collection[Fraction]
    roots: Collection[Fraction]


class TooSteep(Exception):
    """A stretch of `MAX_SHRINKINGS` orders of magnitude below the time still holds too much probability."""


def plan(integrand: Integrand, t: Fraction, error: Fraction) -> list[Stretch]:
    """Stretches that cover [0, t]. The sums of their lower and their upper bounds are within `error` of the truth."""
    kernel, cdf, up_to, breaks, roots = integrand
    inside = sorted({point for point in breaks if 0 <= point <= t})
    allowed = error / (2 * len(inside) + 2 * len(roots) + 1)

    def is_short(start: Fraction, end: Fraction) -> bool:
        return (kernel(end) - kernel(start)) * (cdf(end) - cdf(start)) <= allowed

    if is_short(Fraction(0), t):
        return [Stretch(Fraction(0), t)]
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
    reach = power_of_ten_below(spacing / 3)
    ends.update(end for root in roots for end in (root - reach, root + reach) if 0 < end < t)

    def smooth(start: Fraction, end: Fraction) -> Stretch:
        unit = power_of_ten_below(allowed / 10)
        bounds = Interval.around(up_to(end) - up_to(start), allowed - unit).outward(unit)
        return Stretch(start, end, bounds, _root_beside(start, end, roots))

    return [Stretch(a, b) if is_short(a, b) else smooth(a, b) for a, b in pairwise(sorted(ends))]


def _root_beside(start: Fraction, end: Fraction, roots: Iterable[Fraction]) -> Fraction | None:
    def distance(root: Fraction) -> Fraction:
        return max(start - root, root - end)

    nearest = min(roots, key=distance, default=None)
    is_graded = nearest is not None and end - start + distance(nearest) >= _GRADED_RATIO * distance(nearest)
    return nearest if is_graded else None


def power_of_ten_below(number: Fraction) -> Fraction:
    """The greatest power of ten that is at most this positive number."""
    guess = Fraction(10) ** int((number.numerator.bit_length() - number.denominator.bit_length()) * 0.30103 + 2)
    while guess > number:
        guess /= 10
    return guess
