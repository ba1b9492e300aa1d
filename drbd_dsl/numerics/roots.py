"""Where a function changes its sign, or turns, when each of its values is dear and comes with an error."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import log_exact
from drbd_dsl.numerics.exact import fraction_of

_WIDE = 4
"""Ends of one sign that differ by more than this factor are far apart, and are split at their geometric mean."""
_SLOW_STEPS = 4
"""After this many steps that haven't halved the bracket, the next one does."""
_STEPS_TO_A_TURN = 24
"""Each two halve its bracket, so the value at a smooth turn is then right to about seven digits."""
_MOST_HALVINGS = 400
"""Beyond those that the digits need. Only a root that is all but 0 takes so many."""


class Point(NamedTuple):
    x: Fraction
    y: Approx

    @property
    def sign(self) -> int:
        """That of y, or 0 if it is lost in the error."""
        return 0 if abs(self.y.value) <= self.y.error else 1 if self.y.value > 0 else -1


def rounded(x: Fraction, digits: int) -> Fraction:
    """To so many significant decimals, which keeps the fractions in a model short."""
    return round(x, digits - math.ceil(log_exact(abs(x)) / math.log(10))) if x else x


def middle(a: Fraction, b: Fraction) -> Fraction:
    """A short number near the middle, which for ends that are far apart is that of their logarithms."""
    if a * b > 0 and not 1 / _WIDE < a / b < _WIDE:
        return a * Fraction(2) ** round(log_exact(b / a) / math.log(4))
    return a + (b - a) / 2


def narrowed(at: Callable[[Fraction], Point], a: Point, b: Point, digits: int) -> tuple[Point, Point]:
    """Close in on a change of sign, by the false position of Anderson and Björck (1973) and by halving.

    Returns:
        Two points of opposite signs within a quarter of the last digit, or twice a point whose sign is lost. They are
        further apart only if the root is all but 0.
    """
    tolerance, weight, slow, width = Fraction(1, 4 * 10**digits), Fraction(1), 0, abs(b.x - a.x)
    for _ in range((_SLOW_STEPS + 1) * (4 * digits + _MOST_HALVINGS)):
        low, high = sorted((a.x, b.x))
        if high - low <= tolerance * min(abs(low), abs(high)):
            break
        x = middle(low, high)
        is_finite = a.y.value.is_finite() and b.y.value.is_finite()
        if is_finite and slow < _SLOW_STEPS and x == (low + high) / 2:
            ya, yb = fraction_of(a.y.value) * weight, fraction_of(b.y.value)
            x = rounded(b.x - yb * (b.x - a.x) / (yb - ya), digits + 3)
            margin = rounded(min(tolerance * abs(x), high - low) / 2, 2)  # so the root is soon passed, and enclosed
            x = min(max(x, low + margin), high - margin)
        if not (new := at(x)).sign:
            return new, new
        if new.sign != b.sign:
            a, weight = b, Fraction(1)
        elif is_finite:
            gain = 1 - fraction_of((new.y / b.y).value) if new.y.value.is_finite() else Fraction(0)
            weight *= gain if gain > 0 else Fraction(1, 2)
        b = new
        slow, width = (0, abs(b.x - a.x)) if abs(b.x - a.x) <= width / 2 else (slow + 1, width)
    return a, b


def direction(a: Point, b: Point) -> int:
    """1 if the function is surely higher at b than at a, −1 if it is surely lower, and else 0."""
    return 0 if a.y.value == b.y.value else Point(b.x, b.y - a.y).sign


def turn_between(at: Callable[[Fraction], Point], a: Point, b: Point, c: Point) -> Point:
    """The highest point from a to c if b is above them, or else the lowest."""
    way = direction(a, b)
    for _ in range(_STEPS_TO_A_TURN):
        is_left = b.x - a.x > c.x - b.x
        new = at(middle(a.x, b.x) if is_left else middle(b.x, c.x))
        if direction(b, new) == way:
            a, b, c = (a, new, b) if is_left else (b, new, c)
        else:
            a, c = (new, c) if is_left else (a, new)
    return b
