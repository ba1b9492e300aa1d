"""Dates that recur at exact intervals."""

import math
from collections.abc import Iterable
from fractions import Fraction

from gmpy2 import mpq


def first_and_last(first: mpq, interval: mpq, start: mpq, end: mpq) -> tuple[int, int]:
    """The least and the greatest n ≥ 0 for which first + n·interval lies from `start` to `end`, if there is any."""
    return max(0, -int((first - start) // interval)), int((end - first) // interval)


def common_period(intervals: Iterable[Fraction | mpq]) -> mpq | None:
    """The least time that is a whole number of each interval, or None if there are no intervals."""
    ratios = {(int(each.numerator), int(each.denominator)) for each in intervals}
    if not ratios:
        return None
    tops, bottoms = zip(*ratios)
    return mpq(math.lcm(*tops), math.gcd(*bottoms))
