"""Where the kinks of the units' laws run through the tables of a shared load.

In the plane of the age a and the time r that remains, every kink lies on a straight line a + speed·r = age. A law's
own kink gives one line with the speed 0, and one with the speed of the state. A state's table is an integral along the
lines of its own speed. So it keeps the kinks of the tables that follow it, and gains one at its own speed through each
point at which two of those meet.
"""

from collections.abc import Collection, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.engine.like_parts.counting import Tally
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.chebyshev.pieces import Grading
from drbd_dsl.numerics.chebyshev.surfaces import BASE, DIAGONAL, Band, Slant

_MAX_LINES = 32
"""A table has about half the square of this many cells, each of which takes some milliseconds."""


class _KinkLine(NamedTuple):
    speed: mpq
    age: mpq


class KinkMap(NamedTuple):
    """The kinks of one state's table, in a and u = a + speed·r."""

    slants: Sequence[Slant]
    edges: Collection[mpq]
    """The values of u at which there is a kink, or at which two slants meet, or one meets a side of the triangle."""

    def bands(self, low: mpq, high: mpq, grading: Grading) -> list[Band]:
        """A first cut of the triangle, for u from `low` to `high`."""
        edges = [low, *sorted(edge for edge in self.edges if low < edge < high), high]
        bands = []
        for start, end in pairwise(edges):
            middle = (start + end) / 2
            inside = sorted((s for s in self.slants if 0 < s.at(middle) < middle), key=lambda s: s.at(middle))
            pieces = grading.pieces(start, end) if self.edges else grading.pieces_from_zero(start, end)
            bands += [Band(piece, [BASE, *inside, DIAGONAL]) for piece in pieces]
        return bands


def kink_maps(load: SharedLoad, kinks: Sequence[Collection[mpq]]) -> dict[Tally, KinkMap]:
    """For each state that has a speed, given the kinks of each class of units. Raises `TooLarge` if too many."""
    lines: dict[Tally, set[_KinkLine]] = {}
    maps: dict[Tally, KinkMap] = {}
    for tally, (_, speed) in reversed(list(load.states.items())):
        ages = {age for left, own in zip(load.survivors(tally), kinks) if left for age in own}
        found = lines[tally] = {_KinkLine(mpq(0), age) for age in ages}
        if speed is None:
            continue
        found.update(line for _, after in load.moves(tally) for line in lines[after])
        slants = [_slant(line, speed) for line in found if line.speed != speed]
        own = {line.age for line in found if line.speed == speed} | _meetings([*slants, DIAGONAL])
        found.update(_KinkLine(speed, age) for age in own)
        if len(found) > _MAX_LINES:
            raise TooLarge(f"have laws whose kinks combine in over {_MAX_LINES} ways, a fixed limit")
        maps[tally] = KinkMap(slants, own | {u for slant in slants for u in _meetings([slant, BASE])})
    return maps


def _slant(line: _KinkLine, speed: mpq) -> Slant:
    ratio = line.speed / speed
    return Slant(line.age / (1 - ratio), ratio / (ratio - 1))


def _meetings(slants: Sequence[Slant]) -> set[mpq]:
    """The values of u at which two of them meet, within the triangle."""
    crossing = (
        (a, (b.intercept - a.intercept) / (a.slope - b.slope)) for a, b in combinations(slants, 2) if a.slope != b.slope
    )
    return {u for slant, u in crossing if u > 0 and 0 <= slant.at(u) <= u}
