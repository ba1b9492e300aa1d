"""The tables that a question has built so far, so that its many passes, times and variants build each only once."""

import math
from collections.abc import Hashable
from typing import Generic, NamedTuple, TypeVar, cast

import attrs
from gmpy2 import mpq

_Table = TypeVar("_Table")

MOST_PAIRED_DIGITS = 26.5
"""Double-doubles keep 29 digits, and a polynomial needs some to spare, as its values span orders of magnitude."""
_MORE_DIGITS = 3
"""A question that comes back for more digits is taking a difference or closing in on a root, and will come again."""
_ROUGH_DIGITS = 10
"""A table with fewer digits only served to find a size or a bracket, so the next has no need of `_MORE_DIGITS`."""
_FLOOR_MARGIN = math.log(16)
"""The floor follows the size of the answer, which varies a little from pass to pass."""
_TIME_MARGIN = mpq(65, 64)
"""A table goes a little further than it must, so that its end is not on a kink, and serves the times next to it."""
OUTERMOST_POINT = mpq(1, 1024)
"""The outermost points of a polynomial lie about this share of its piece from the ends."""


class Demand(NamedTuple):
    """What a table must be good for."""

    digits: float
    """Relative to each value."""
    log_floor: float
    """The logarithm of the absolute error that doesn't matter."""
    earliest: mpq
    latest: mpq

    def finer(self, digits: float) -> "Demand":
        """With so many more digits, in the floor too."""
        return self._replace(digits=self.digits + digits, log_floor=self.log_floor - digits * math.log(10))

    def is_as_fine_as(self, other: "Demand") -> bool:
        return self.digits >= other.digits and self.log_floor <= other.log_floor

    def spans(self, other: "Demand") -> bool:
        return self.earliest <= other.earliest and other.latest <= self.latest and not self.dwarfs(other)

    def dwarfs(self, other: "Demand") -> bool:
        """Whether the few times of the other may lie before the first point of this table, where nothing checks it."""
        return other.earliest > 0 and other.latest < self.latest * OUTERMOST_POINT


@attrs.frozen
class TableKey(Generic[_Table]):
    """Says which table is meant. Its type says what kind of thing that is."""

    description: Hashable


class TableStore:
    def __init__(self) -> None:
        self._tables: dict[Hashable, list[tuple[Demand, object]]] = {}

    def find(self, key: TableKey[_Table], demand: Demand) -> _Table | None:
        """The first table that was kept under this key and meets the demand."""
        for met, table in self._tables.get(key, ()):
            if met.is_as_fine_as(demand) and met.spans(demand):
                return cast("_Table", table)
        return None

    def keep(self, key: TableKey[_Table], met: Demand, table: _Table) -> None:
        others = self._tables.get(key, [])
        still_useful = [entry for entry in others if not (met.is_as_fine_as(entry[0]) and met.spans(entry[0]))]
        self._tables[key] = [*still_useful, (met, table)]

    def with_room(self, key: TableKey[_Table], demand: Demand) -> Demand:
        """What to build for, given the tables that have turned out too coarse or too short."""
        digits, earliest, latest = demand.digits, demand.earliest / _TIME_MARGIN, demand.latest * _TIME_MARGIN
        earlier = [met for met, _ in self._tables.get(key, ())]
        if as_fine := [met for met in earlier if met.is_as_fine_as(demand) and not met.dwarfs(demand)]:
            earliest, latest = min(earliest / 2, as_fine[-1].earliest), max(2 * latest, as_fine[-1].latest)
        elif any(met.digits > _ROUGH_DIGITS and met.spans(demand) for met in earlier) and digits < MOST_PAIRED_DIGITS:
            digits = min(digits + _MORE_DIGITS, MOST_PAIRED_DIGITS)
        log_floor = demand.log_floor - (digits - demand.digits) * math.log(10) - _FLOOR_MARGIN
        return Demand(digits, log_floor, earliest, latest)
