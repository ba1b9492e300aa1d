"""How the chance of failure depends on each variable of a large diagram, for all of them in one pass up and one down.

With `reach` the chance of passing through a node, and Q the chance of failing from a node on,

    slope of a variable = Σ over its nodes of reach · (Q(if it fails) − Q(if it works)).

`Cofactors` finds that difference without subtracting, by following pairs of nodes, but a fault tree has about ten
times more pairs than nodes. Here we subtract, in an arithmetic with bits to spare.

How many bits: over d levels each Q has a relative error below 4dε. The terms that are subtracted add up to at most
slope + 2·Q(root), since Σ reach · Q(if it works) ≤ Q(root). So with b bits more than the caller's arithmetic, a slope
above 2^(4 − b) · Q(root) is as good as one from d of the caller's roundings. The chance of working can stand in for
Q, and we take the smaller.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from drbd_dsl import progress
from drbd_dsl.bdd.diagram import FAILS, WORKS, Chances, Cofactors, DecisionDiagram
from drbd_dsl.bdd.wide import Nodes, WideDiagram
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Arithmetic, Array, Digits

Rates: TypeAlias = Mapping[tuple[int, int], Array | int]
"""How fast a variable goes from one outcome to another."""

_FEW_NODES = 1000
"""Below this size, following the pairs takes a few milliseconds."""
_MOST_NODES_FOR_PAIRS = 2_000_000
"""The pairs of a larger diagram wouldn't fit in memory."""
_SPARE_BITS = (64, 256, 1024, 4096)
"""Tried in turn. The first serves for slopes down to 1e-18 of the system's chance of failure."""


def cofactors_of(
    diagram: DecisionDiagram, chances: Sequence[Chances[Array]], ar: Arithmetic
) -> "Cofactors[Array] | WideCofactors":
    """The quicker of the two ways, for chances that are numbers or arrays of this arithmetic."""
    if not isinstance(diagram, WideDiagram) or diagram.size <= _FEW_NODES:
        return Cofactors(diagram, chances)
    is_curve = any(np.size(weight) > 1 for weight in chances[0].values())
    if diagram.is_vote and is_curve and diagram.size <= _MOST_NODES_FOR_PAIRS:  # a vote has only one pair for a node
        return Cofactors(diagram, chances)
    return WideCofactors(diagram, chances, ar)


def failure_rate(cofactors: "Cofactors[Array] | WideCofactors", rates: Sequence[Rates]) -> Array | int:
    """Σ over the variables and their changes: the rate of the change × the chance that it is fatal."""
    if isinstance(cofactors, WideCofactors):
        return cofactors.weighted_sum([changes.get((WORKS, FAILS), 0) for changes in rates])
    return sum(
        rate * cofactors.critical(variable, *change)
        for variable, changes in enumerate(rates)
        for change, rate in changes.items()
    )


class WideCofactors:
    """As `Cofactors`, on arrays. A *table* here has the chances by variable, outcome and perhaps time."""

    def __init__(self, diagram: WideDiagram, chances: Sequence[Chances[Array]], ar: Arithmetic) -> None:
        self._diagram, self._chances, self._ar = diagram, chances, ar
        weights = [chance.get(outcome, 0) for chance in chances for outcome in (WORKS, FAILS)]
        self._shape = np.broadcast_shapes(*{np.shape(weight) for weight in weights})
        self._table = self._by_time(weights).reshape(len(chances), 2, -1)
        self._counted = np.zeros(len(chances), dtype=bool)
        """The variables whose slopes are wanted, and aren't 0 for want of nodes."""
        self._counted[[level.variable for level in diagram.levels if level.variable not in diagram.negated]] = True
        self._counted[list(diagram.selectors)] = False
        self._has_long_double = ar is FLOAT64 and LONG_DOUBLE.bits > FLOAT64.bits

    def _by_time(self, weights: Sequence[Array | int]) -> Array:
        zeros = self._ar.full(self._shape or 1, 0)
        return np.array([zeros + weight for weight in weights])

    def _for_caller(self, by_time: Array) -> Array:
        result: Array = self._ar.convert(by_time).reshape(-1, *self._shape)
        return result

    def critical(self, variable: int, before: int = WORKS, after: int = FAILS) -> Array:
        """The slope of a variable that isn't negated. Its only change is from WORKS to FAILS."""
        slope: Array = self._all_slopes[variable]
        return slope

    @cached_property
    def _all_slopes(self) -> Array:
        return self._for_caller(self._slopes(None))

    def weighted_sum(self, rates: Sequence[Array | int]) -> Array:
        """Σ rate × slope. Only the sum keeps its digits, which takes fewer bits."""
        by_time = self._by_time(rates)
        total: Array = self._for_caller((self._slopes(by_time) * by_time).sum(axis=0))[0]
        return total

    def given(self, variables: Sequence[int], end: int) -> list[tuple[Array, Array]]:
        """For each of these variables, the chance of `end` if it works, and that if it has failed."""
        wider = LONG_DOUBLE if self._has_long_double else Digits(self._ar.bits + _SPARE_BITS[0])
        with wider.active():  # nothing is subtracted, but a node's reach may be a sum of a million terms
            times = np.moveaxis(wider.convert(self._table), -1, 0)
            found = np.stack([_given(self._diagram, table, end) for table in times], axis=-1)[list(variables)]
        return list(zip(self._for_caller(found[:, WORKS]), self._for_caller(found[:, FAILS])))

    def _slopes(self, rates: Array | None) -> Array:
        """By variable and time: in long doubles at the times at which they will do, and otherwise with more bits."""
        slopes = np.zeros_like(self._table[:, 0])
        pending: Array = np.ones(self._table.shape[-1], dtype=bool)
        if self._has_long_double:
            found, least = self._subtracted(self._table, LONG_DOUBLE)
            slopes, pending = self._ar.convert(found), np.any(self._doubtful(found, least, rates), axis=0)
        for time in np.flatnonzero(pending):
            slopes[:, time] = self._slopes_at(int(time), None if rates is None else rates[:, time])
        return slopes

    def _slopes_at(self, time: int, rates: Array | None) -> Array:
        table, matters = self._table[..., time], None
        for spare in _SPARE_BITS:
            found, least = self._subtracted(table, Digits(self._ar.bits + spare))
            if self._doubtful(found, least, rates).any():
                matters = _still_matter(self._diagram, table) if matters is None else matters
                found[~matters] = 0
                least = np.where(matters, least, 0)
            if not self._doubtful(found, least, rates).any():
                return self._ar.convert(found)
        if self._diagram.size > _MOST_NODES_FOR_PAIRS:
            raise PrecisionError(f"the influence of some part cancels in more than {_SPARE_BITS[-1]} bits")
        pairs = Cofactors(self._diagram, [dict(enumerate(row)) for row in table])
        return np.array([pairs.critical(variable) if wanted else 0 for variable, wanted in enumerate(self._counted)])

    def _subtracted(self, table: Array, wider: Arithmetic) -> tuple[Array, Array]:
        """The slopes, and for each the least value at which it would have kept its digits."""
        with FLOAT64.active():
            works, fails = self._diagram.tails([dict(enumerate(row)) for row in FLOAT64.convert(table)])
        with wider.active():
            table = wider.convert(table)
            table = table / table.sum(axis=1, keepdims=True)  # or the errors of the two chances wouldn't cancel
            values = _values(self._diagram, table, np.where(fails < works, FAILS, WORKS))
            reach, slopes = _reach(self._diagram, table), table[:, 0] * 0
            least = table[:, 0] * 0
            for level, span in zip(self._diagram.levels, self._diagram.spans):
                if self._counted[level.variable]:
                    gaps = values.take(level.if_fails, axis=0) - values.take(level.if_works, axis=0)
                    slopes[level.variable] = abs((reach[span] * gaps).sum(axis=0))
                    progress.tick()
            least[self._counted] = values[-1] * wider.number(2) ** (4 + self._ar.bits - wider.bits)
        return slopes, least

    @staticmethod
    def _doubtful(slopes: Array, least: Array, rates: Array | None) -> Array:
        if rates is None:
            return np.asarray(slopes < least)
        if slopes.dtype == object:
            rates = Digits(FLOAT64.bits).convert(rates)
        return np.atleast_2d((slopes * rates).sum(axis=0) < (least * rates).sum(axis=0))


def _values(diagram: WideDiagram, table: Array, end: Array | int) -> Array:
    """For each node, the chance of going on to `end`, which may differ from time to time."""
    values = np.empty((diagram.size, *table.shape[2:]), table.dtype)
    values[WORKS], values[FAILS] = np.asarray(1 - end).tolist(), np.asarray(end).tolist()
    for _ in diagram.fill(values, table):
        progress.tick()
    return values


def _reach(diagram: WideDiagram, table: Array) -> Array:
    """For each node, the chance that the path from the root passes through it."""
    reach = np.zeros((diagram.size, *table.shape[2:]), table.dtype)
    reach[diagram.root] = 1
    for level, span in zip(reversed(diagram.levels), reversed(diagram.spans)):
        works, fails = table[level.variable]
        np.add.at(reach, level.if_works, reach[span] * works)
        np.add.at(reach, level.if_fails, reach[span] * fails)
        progress.tick()
    return reach


def _given(diagram: WideDiagram, table: Array, end: int) -> Array:
    """By variable and outcome, the chance of `end`: on the paths that ask the variable, and on those that skip it."""
    values, reach = _values(diagram, table, end), _reach(diagram, table)
    found = np.full(table.shape, values[diagram.root], table.dtype)
    starts = np.array([span.start for span in diagram.spans])
    skipping: dict[int, Array] = {}  # the chance of the paths to `end` that jump from above to each level; -1: the end
    for height, (level, span) in reversed(list(enumerate(zip(diagram.levels, diagram.spans)))):
        skipping.pop(height, None)
        skipped = sum(skipping.values())
        for outcome, below in ((WORKS, level.if_works), (FAILS, level.if_fails)):
            paths = reach[span] * values[below]
            found[level.variable, outcome] = skipped + paths.sum()
            heights = np.searchsorted(starts, below, side="right") - 1
            jumps = np.flatnonzero((heights < height - 1) & (below != 1 - end))
            jumps = jumps[np.argsort(heights[jumps])]
            targets, firsts = np.unique(heights[jumps], return_index=True)
            sums = np.add.reduceat(paths[jumps], firsts) * table[level.variable, outcome]
            for target, chance in zip(targets.tolist(), sums):
                skipping[target] = skipping.get(target, 0) + chance
    return found


def _still_matter(diagram: WideDiagram, table: Array) -> Array:
    """Which variables have a slope above 0, although others may be certain to work or to fail.

    With those others fixed, some nodes can't be reached, and some come to have the same function.
    """
    is_possible = table != 0
    is_reached = _reach(diagram, is_possible)  # sums and products of truth values are `or` and `and`
    function: Nodes = np.arange(diagram.size)
    matters = np.zeros(len(table), dtype=bool)
    for level, span in zip(diagram.levels, diagram.spans):
        if_works, if_fails = function[level.if_works], function[level.if_fails]
        matters[level.variable] = (is_reached[span] & (if_works != if_fails)).any()
        may_work, may_fail = is_possible[level.variable]
        if may_work and may_fail:
            _, numbers = np.unique(if_works * diagram.size + if_fails, return_inverse=True)
            function[span] = np.where(if_works == if_fails, if_works, span.start + numbers)
        else:
            function[span] = if_works if may_work else if_fails
    return matters
