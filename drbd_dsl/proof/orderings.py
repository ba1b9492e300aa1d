"""The decision step: try an equation on every way in which its atoms can be ordered among themselves, 0 and infinity.

A time is held as its rank in that order, and all orderings are tried at once, one to a column of an array.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from drbd_dsl.algebra.meaning import apply
from drbd_dsl.algebra.terms import KOfN, Operation, Operator
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.goal import Goal

_Ranks: TypeAlias = NDArray[np.uint8]

MAX_ATOMS = 8
"""Eight times have 2.2 million orderings, and nine have 28 million."""
_MAX_WORK = 10**10
"""Operands times orderings: some tens of seconds."""
_TOP = 15
"""The rank of infinity, small enough for two ranks to share a byte. Time 0 has rank 0."""
_BATCH_COLUMNS, _BATCH_BYTES = 2**15, 2**26
"""A batch of orderings stays near the size of a processor's cache, and the ranks of all its nodes within 64 MB."""


def is_decidable(goal: Goal) -> bool:
    """Whether the goal is small enough to try every ordering."""
    size = sum(len(term._operands) for _, term in goal.steps)
    return len(goal.atoms) <= MAX_ATOMS and size * _orderings(len(goal.atoms)).shape[1] <= _MAX_WORK


def refutations(goal: Goal) -> Iterator[dict[int, float]]:
    """The time of every node, for each ordering of the atoms that meets the conditions and parts the two sides.

    An operator only compares its operands, and gives one of them or infinity. So these orderings are all the cases.
    """
    if not is_decidable(goal):
        raise UnsupportedError(f"a goal with {len(goal.atoms)} atoms and {len(goal.steps)} operators is too large")
    orderings = _orderings(len(goal.atoms))
    width = min(_BATCH_COLUMNS, 1 + _BATCH_BYTES // (1 + len(goal.steps)))
    for start in range(0, orderings.shape[1], width):
        batch = orderings[:, start : start + width]
        ranks: dict[int, _Ranks] = dict(zip(goal.atoms, batch))
        for node, term in goal.steps:
            below = [ranks[operand] for operand in goal.nodes.operands[node]]
            if isinstance(term, Operation):
                ranks[node] = _table(term.operator).take(below[0] * np.uint8(_TOP + 1) + below[1])
            elif isinstance(term, KOfN):
                ranks[node] = np.sort(below, axis=0)[-term.k].copy()
            else:
                ranks[node] = np.full(batch.shape[1], 0 if term.failed else _TOP, np.uint8)
        refuted = ranks[goal.lhs] != ranks[goal.rhs]
        for x, sign, y in goal.conditions:
            refuted &= ranks[x] < ranks[y] if sign == "<" else ranks[x] == ranks[y]
        for case in np.flatnonzero(refuted):
            yield {node: math.inf if row[case] == _TOP else int(row[case]) for node, row in ranks.items()}


@cache
def _table(operator: Operator) -> _Ranks:
    """The operator on ranks: its result for x and y stands at 16 x + y."""
    times = [*range(_TOP), math.inf]
    return np.array([min(apply(operator, x, y), _TOP) for x in times for y in times], np.uint8)


@cache
def _orderings(count: int) -> _Ranks:
    """A column for each way to order `count` times among themselves, 0 and infinity, with the fewest ties first."""
    by_levels: list[_Ranks] = [np.zeros((0, 1), np.uint8)]
    for _ in range(count):
        grown: list[list[_Ranks]] = [[] for _ in range(len(by_levels) + 1)]
        for levels, old in enumerate(by_levels):
            for rank in (*range(levels + 1), _TOP):  # the next time ties with a level or an end,
                grown[levels].append(np.insert(old, len(old), rank, axis=0))
            for rank in range(1, levels + 2):  # or opens a level of its own
                grown[levels + 1].append(np.insert(old + ((old >= rank) & (old < _TOP)), len(old), rank, axis=0))
        by_levels = [np.hstack(columns) for columns in grown]
    return np.hstack(by_levels[::-1])
