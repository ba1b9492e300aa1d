"""The dates of proof tests."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.numerics.exact import fraction_of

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


def test_times(block: Block, until: Fraction) -> list[Fraction]:
    """When any part of a model is tested, up to a time. Its availability jumps there."""
    tests = {part.repair for part in graph_of(block, keep_networks=True).parts.values()}
    found: set[mpq] = set()
    for test in tests:
        if isinstance(test, ProofTest):
            found.update(dates(mpq(test.first), mpq(test.interval), mpq(0), mpq(until)))
            check_count(len(found))
    return [fraction_of(time) for time in sorted(found)]
