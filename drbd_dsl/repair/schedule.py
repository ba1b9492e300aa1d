"""The dates of proof tests."""

from collections.abc import Iterator

from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.periods import first_and_last

MAX_TESTS = 200_000
"""The most dates to follow one by one. An integral over this many stretches takes a minute or two."""


def dates(first: mpq, interval: mpq, start: mpq, end: mpq) -> Iterator[mpq]:
    """Those of first, first + interval and so on that lie from `start` to `end`."""
    low, high = first_and_last(first, interval, start, end)
    check_count(high - low)
    return (first + interval * number for number in range(low, high + 1))


def check_count(count: int) -> None:
    """Raises `UnsupportedError` if there are too many tests to follow."""
    if count > MAX_TESTS:
        raise UnsupportedError(
            f"there are over {MAX_TESTS:,} proof tests before the pattern repeats; take a shorter time, or intervals "
            "that are multiples of each other"
        )
