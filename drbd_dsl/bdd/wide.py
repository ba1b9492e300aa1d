"""Large diagrams of two-way variables, held on arrays and summed a level at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, repeat
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt
from gmpy2 import mpfr, mpq

from drbd_dsl.bdd.diagram import FAILS, NO_VARIABLE, WORKS, Branches, Chances, DecisionDiagram
from drbd_dsl.bdd.manager import require_memory, too_many_nodes
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.semiring import Weight

Nodes: TypeAlias = npt.NDArray[np.signedinteger]

FEW_NODES = 300
"""Up to about this size, a loop over the nodes is as quick as getting the arrays ready."""
_NODES_PER_LEVEL = 5
"""NumPy takes as long to start on a level as Python takes for this many nodes."""
_BYTES_PER_NODE = 80
"""Two branches, and two tails in long doubles, with the copies that a level makes on the way."""


class Level(NamedTuple):
    """The nodes that ask one variable, and where each leads."""

    variable: int
    if_works: Nodes
    if_fails: Nodes


class WideDiagram(DecisionDiagram):
    """Its nodes are numbered from 2 in the order of `levels`, which has the bottom one first, and the root last.

    The lists `asks` and `branches` are written out only if something reads them.
    """

    is_vote = False

    def __init__(self, levels: list[Level]) -> None:
        self.levels = levels
        starts = list(accumulate((level.if_works.size for level in levels), initial=2))
        self.spans = list(map(slice, starts, starts[1:]))
        """The nodes of each level."""
        self.root = starts[-1] - 1

    @property
    def size(self) -> int:
        return self.root + 1

    @cached_property
    def asks(self) -> list[int]:
        asks = [NO_VARIABLE, NO_VARIABLE]
        for level in self.levels:
            asks += repeat(level.variable, level.if_works.size)
        return asks

    @cached_property
    def branches(self) -> list[Branches]:
        return [(), (), *(branches for _, branches in self.nodes())]

    def nodes(self) -> Iterator[tuple[int, Branches]]:
        for level in self.levels:
            yield from zip(repeat(level.variable), zip(level.if_works.tolist(), level.if_fails.tolist()))

    def tails(self, chances: Sequence[Chances[Weight]]) -> tuple[Weight | int, Weight | int]:
        table = _table_of(chances) if self.size > _NODES_PER_LEVEL * len(self.levels) else None
        if table is None:
            return super().tails(chances)
        values = np.empty((self.size, 2, *table.shape[2:]), table.dtype)
        values[WORKS, WORKS], values[WORKS, FAILS], values[FAILS, WORKS], values[FAILS, FAILS] = 1, 0, 0, 1
        for level in self.fill(values, table):
            if table.dtype == object:  # each number takes a hundred bytes, so let go of those that are done with
                for below in (level.if_works, level.if_fails):
                    values[below[self._last_reader[below] == level.variable]] = None
        works, fails = values[self.root].copy()
        return works, fails

    def fill(self, values: Array, table: Array) -> Iterator[Level]:
        """Give each node the mean of its branches' values, from the ends up, and yield each level once it is done.

        `table[variable]` has the variable's two chances.
        """
        for level, span in zip(self.levels, self.spans):
            works, fails = table[level.variable]
            values[span] = values.take(level.if_works, axis=0) * works + values.take(level.if_fails, axis=0) * fails
            yield level

    @cached_property
    def _last_reader(self) -> Nodes:
        """For each node, the highest variable that leads to it."""
        readers = np.zeros(self.size, dtype=np.int32)
        for level in self.levels:
            readers[level.if_works] = readers[level.if_fails] = level.variable
        return readers


def _table_of(chances: Sequence[Chances[Weight]]) -> Array | None:
    """The chances as one array, by variable, outcome and time. None if they are no numbers, as in a formula."""
    weights: list[object] = [chance.get(outcome, 0) for chance in chances for outcome in (WORKS, FAILS)]
    if not all(isinstance(weight, int | float | np.generic | np.ndarray | mpfr | mpq) for weight in weights):
        return None
    arrays = [np.asarray(weight) for weight in weights if not isinstance(weight, int)]
    dtype = np.result_type(*{array.dtype for array in arrays}) if arrays else np.dtype(object)
    table = np.empty((len(weights), *np.broadcast_shapes(*{array.shape for array in arrays})), dtype)
    for row, weight in enumerate(weights):
        table[row] = weight
    return table.reshape(len(chances), 2, *table.shape[1:])


def diagram_of_levels(levels: list[Level], root: int) -> DecisionDiagram:
    """The diagram with these levels, numbered as in a `WideDiagram`, in the form that suits its size."""
    if root > FEW_NODES:
        return WideDiagram(levels)
    diagram = DecisionDiagram()
    for level in levels:
        for branches in zip(level.if_works.tolist(), level.if_fails.tolist()):
            diagram.add(level.variable, branches)
    diagram.root = root
    return diagram


def vote(needed: int, count: int, max_nodes: int) -> DecisionDiagram:
    """Fails when `needed` of `count` variables have. A node stands for the number of failures that are still needed.

    Raises `TooLarge` past `max_nodes` nodes.
    """
    size = needed * (count - needed + 1)
    if size > max_nodes:
        raise too_many_nodes(max_nodes)
    if size <= FEW_NODES:
        return _small_vote(needed, count)
    return _wide_vote(needed, count) if size > _NODES_PER_LEVEL * count else _narrow_vote(needed, count)


def _still_needed(needed: int, count: int, variable: int) -> range:
    """The numbers of failures that may be missing at a variable, while the vote is still open."""
    return range(max(1, needed - variable), min(needed, count - variable) + 1)


def _narrow_vote(needed: int, count: int) -> DecisionDiagram:
    diagram = DecisionDiagram()
    below: dict[int, int] = {}
    for variable in reversed(range(count)):
        below = {
            missing: diagram.add(variable, (below.get(missing, WORKS), below[missing - 1] if missing > 1 else FAILS))
            for missing in _still_needed(needed, count, variable)
        }
    diagram.root = below[needed]
    return diagram


_small_vote = lru_cache(maxsize=256)(_narrow_vote)


def _wide_vote(needed: int, count: int) -> WideDiagram:
    require_memory(_BYTES_PER_NODE * needed * (count - needed + 1))
    node_of = np.full(needed + 1, WORKS, dtype=np.int32)
    node_of[0] = FAILS
    levels, size = [], 2
    for variable in reversed(range(count)):
        span = _still_needed(needed, count, variable)
        missing = np.arange(span.start, span.stop)
        levels.append(Level(variable, node_of[missing], node_of[missing - 1]))
        node_of[missing] = np.arange(size, size := size + missing.size)
    diagram = WideDiagram(levels)
    diagram.is_vote = True
    return diagram
