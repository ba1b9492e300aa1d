"""The dates of proof tests."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError

MAX_TESTS = 200_000
"""The most dates to follow one by one. An integral over this many stretches takes a minute or two."""


def dates(first: mpq, interval: mpq, start: mpq, end: mpq) -> Iterator[mpq]:
    """Those of first, first + interval and so on that lie from `start` to `end`."""
    low, high = max(0, -int((first - start) // interval)), int((end - first) // interval)
    check_count(high - low)
    return (first + interval * number for number in range(low, high + 1))


def check_count(count: int) -> None:
    """Raises `UnsupportedError` if there are too many tests to follow."""
    if count > MAX_TESTS:
        raise UnsupportedError(
            f"there are over {MAX_TESTS:,} proof tests before the pattern repeats; take a shorter time, or intervals "
            "that are multiples of each other"
        )


def common_period(intervals: Iterable[Fraction]) -> mpq | None:
    """The least time that is a whole number of each interval, or None if there are no intervals."""
    distinct = set(intervals)
    if not distinct:
        return None
    return mpq(math.lcm(*(each.numerator for each in distinct)), math.gcd(*(each.denominator for each in distinct)))
