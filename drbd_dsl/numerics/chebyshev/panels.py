"""The pieces into which a segment [0, 1] is cut, and how each is mapped onto a polynomial's points z.

A segment is first tried as one PLAIN panel, s = z. If it has a singular end or a boundary layer it is graded:
s = 1 / (1 + exp(−y)), with y linear in z on each panel, so that every scale near either end gets equal care.
The panels that reach y = ±∞ take y linear in log z, which turns any power of s into a high power of z.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drbd_dsl.numerics.arithmetic import Array, Floats, to_exact
from drbd_dsl.numerics.chebyshev.basis import Rule

_INNER, _OUTER, _STEP = 1.5, 5.0, 4.5
"""Edges in y: ±_INNER, then ±_OUTER, and on by _STEP. The map from y to s has poles at y = ±πi, so a panel about
this wide converges at a good rate, and one near y = 0 must be narrower."""
_PLAIN_DEPTH = 4
"""One polynomial may follow a smooth integrand over exp(4), or some fifty, of its scales. Past that, grade at once."""


class Panel(NamedTuple):
    low: float
    high: float
    one_sided: bool
    """Whether the segment is smooth across its right end. Then s is doubled, and y stops at 0."""

    @property
    def is_plain(self) -> bool:
        return self.high - self.low == math.inf and self.low == -self.high


class Points(NamedTuple):
    s: Array
    rest: Array
    """1 − s, to its own digits."""
    slope: Array
    """ds/dz."""


def first_panels(depth: float, marks: Iterable[float], one_sided: bool, plain: bool) -> tuple[Panel, ...]:
    """For a segment exp(`depth`) times as long as the shortest scale in it, with narrow peaks at s in `marks`."""
    ys = [math.log(s / (2 - s if one_sided else 1 - s)) for s in marks]
    if plain and not ys and depth < _PLAIN_DEPTH:
        return (Panel(-math.inf, math.inf, one_sided),)
    steps = math.ceil(max([0, depth - 1, *(abs(y) + 1 - _OUTER for y in ys)]) / _STEP)
    return _graded(steps, tuple(ys), one_sided)


@lru_cache(maxsize=256)
def _graded(steps: int, marks: tuple[float, ...], one_sided: bool) -> tuple[Panel, ...]:
    side = [_INNER, *(_OUTER + _STEP * step for step in range(steps + 1)), math.inf]
    edges = {*(-y for y in side), *([0.0] if one_sided else side), *marks}
    return tuple(Panel(low, high, one_sided) for low, high in pairwise(sorted(edges)))


def finer(panel: Panel) -> tuple[Panel, ...]:
    low, high, one_sided = panel
    if panel.is_plain:
        return _graded(0, (), one_sided)
    middle = 2 * high if low == -math.inf else 2 * low if high == math.inf else (low + high) / 2
    return Panel(low, middle, one_sided), Panel(middle, high, one_sided)


def reach(rule: Rule, *, exact: bool = False) -> float:
    """How far y may go: so far that a product of two such s is in range, or that an `exact` s takes 200 kB."""
    return 300 if rule.ar.bits == 53 else 3000 if isinstance(rule.ar, Floats) else 1e6 if exact else 2e8


def end_power(rule: Rule) -> int:
    return (rule.size - 1) // 4


@lru_cache(maxsize=1024)
def points(rule: Rule, panel: Panel, exact: bool) -> Points:
    """With `exact`, s and 1 − s are fractions that add up to 1, so no point falls on the wrong side of a kink."""
    ar, z = rule.ar, rule.points
    low, high, one_sided = panel
    if exact:
        s, rest, slope = points(rule, panel, False)
        return Points(exact_s := np.where(s < rest, to_exact(s), 1 - to_exact(rest)), 1 - exact_s, slope)
    if panel.is_plain:
        s = np.concatenate([[ar.epsilon / 256], z[1:]])  # just inside, as the ends may be jumps or poles
        return Points(s, s[::-1], ar.full(z.shape, 1))
    if high == math.inf:
        rest, s, slope = points(rule, Panel(-math.inf, -low, False), False)
        return Points(s[::-1], rest[::-1], slope[::-1])
    if low == -math.inf:
        inside = np.concatenate([z[-1:], z[1:]])
        y = ar.number(high) + end_power(rule) * ar.log(inside)
        speed = np.where((z > 0) & (y > -reach(rule)), end_power(rule) / inside, ar.number(0))
        y = np.where(speed > 0, y, ar.number(high))
    else:
        speed = ar.full(z.shape, 1) * (ar.number(high) - ar.number(low))
        y = ar.number(low) + speed * z
    odds = ar.exp(y)
    rest = 1 / (1 + odds)
    s = odds * rest
    if one_sided:
        return Points(2 * s, abs(ar.expm1(y)) * rest, 2 * s * rest * speed)
    return Points(s, rest, s * rest * speed)
