"""The states of one level of a network's diagram, all at once: `table` has a column for each.

A method that decides a link or a node doubles the columns, with those in which it works first.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from drbd_dsl.errors import TooLarge

Table: TypeAlias = npt.NDArray[np.signedinteger]
Mask: TypeAlias = npt.NDArray[np.bool_]
Indices: TypeAlias = npt.NDArray[np.intp]

_MAX_WIDTH = 62
"""A frontier's labels must fit in a byte, and its sets in 64 bits. The states run out of memory far sooner."""


class FrontierStates(ABC):
    """How the nodes of the frontier are joined, in each state. `lost` marks those that can no longer work."""

    table: Table

    def __init__(self, terminals: Sequence[int]) -> None:
        self._terminals, self._unmet = set(terminals), len(terminals)
        self.lost: Mask = np.zeros(1, dtype=bool)
        self.won: Mask = np.zeros(1, dtype=bool)
        """The states in which the terminals are joined."""

    @abstractmethod
    def enter(self, node: int, can_fail: bool) -> None:
        """Put a node on the frontier, before its first link."""

    @abstractmethod
    def link(self, step: int, u: int, v: int, can_fail: bool) -> None:
        """Decide link number `step` of the order, and take off the frontier what it was the last link of."""

    @abstractmethod
    def _radices(self) -> list[int]:
        """For each row, a number above the spread of its entries."""

    def merge(self) -> Indices:
        """Drop the states that are won or lost, and make equal ones one.

        Returns what became of each: 0 if it was won, 1 if it was lost, and otherwise 2 plus its new column.
        """
        fates = (~self.won).astype(np.intp)
        undecided = np.flatnonzero(~(self.won | self.lost))
        words = [word[undecided] for word in self._packed()]
        order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words)
        is_first = np.zeros(undecided.size, dtype=bool)
        is_first[:1] = True
        for word in words:
            ranked = word[order]
            is_first[1:] |= ranked[1:] != ranked[:-1]
        columns = undecided[order]
        fates[columns] = np.cumsum(is_first) + 1
        self.table = self.table.take(columns[is_first], axis=1)
        self.won, self.lost = np.zeros((2, self.table.shape[1]), dtype=bool)
        return fates

    def _packed(self) -> list[Table]:
        """Each state as a few 64-bit words, which sort far quicker than the rows would."""
        words: list[Table] = [np.zeros(self.table.shape[1], dtype=np.int64)]
        room = 1 << 63
        for row, radix in zip(self.table, self._radices()):
            if radix > room:
                words.append(np.zeros_like(words[0]))
                room = 1 << 63
            words[-1] *= radix
            words[-1] += row
            room //= radix
        return words

    def _branch(self, if_it_works: Table, if_it_fails: Table) -> None:
        self.table = np.concatenate([if_it_works, if_it_fails], axis=1)
        self.won, self.lost = np.concatenate([self.won, self.won]), np.concatenate([self.lost, self.lost])

    def _win(self, joined: Mask) -> None:
        self.won |= joined & ~self.lost

    @staticmethod
    def _require_width(width: int) -> None:
        if width > _MAX_WIDTH:
            raise TooLarge(f"form a network with over {_MAX_WIDTH} nodes across its narrowest frontier, a fixed limit")


class Partitions(FrontierStates):
    """For an undirected network: which nodes of the frontier are connected to each other, and to a terminal.

    There is a row for each node, those that leave the frontier last on top. An entry is 0 if the node has failed.
    Otherwise it labels the node's component by the top row r in it, as 2r + 2, plus 1 if the component holds a
    terminal. So equal partitions have equal labels, and a node that leaves never takes a label away from others.
    """

    def __init__(self, terminals: Sequence[int], last_step: Mapping[int, int]) -> None:
        """`last_step` gives the position of each node's last link."""
        super().__init__(terminals)
        self.table = np.zeros((0, 1), dtype=np.int8)
        self._last_step = last_step
        self._rows: list[int] = []

    def enter(self, node: int, can_fail: bool) -> None:
        row = bisect_left(self._rows, -self._last_step[node], key=lambda other: -self._last_step[other])
        self._rows.insert(row, node)
        self._require_width(len(self._rows))
        is_terminal, label = node in self._terminals, 2 * row + 2
        self._unmet -= is_terminal
        old = self.table + (self.table >= label).view(np.int8) * np.int8(2)
        self.table = np.concatenate([old[:row], np.full((1, old.shape[1]), label + is_terminal, np.int8), old[row:]])
        if can_fail:
            self._branch(self.table, self.table)
            self.table[row, old.shape[1] :] = 0
            self.lost[old.shape[1] :] |= is_terminal

    def link(self, step: int, u: int, v: int, can_fail: bool) -> None:
        table = self.table
        a, b = table[self._rows.index(u)], table[self._rows.index(v)]
        top = np.minimum(a, b)
        is_joined = ((table == a) | (table == b)) & (top != 0)
        joined = table + is_joined.view(np.int8) * ((top | ((a | b) & 1)) - table)  # several times quicker than `where`
        if can_fail:
            self._branch(joined, table)
        else:
            self.table = joined
        if not self._unmet:
            terminal_labels = np.arange(3, 2 * len(self._rows) + 3, 2, dtype=np.int8)[:, None]
            self._win((self.table == terminal_labels).sum(axis=0, dtype=np.int8) == 1)
        while self._rows and self._last_step[self._rows[-1]] == step:
            self.lost |= self.table[-1] == 2 * len(self._rows) + 1  # a terminal's component leaves, joined to no other
            self.table = self.table[:-1]
            self._rows.pop()

    def _radices(self) -> list[int]:
        return list(range(4, 2 * len(self._rows) + 4, 2))


_REACHED = -1
"""All bits set, so that whatever it is joined to is reached too."""


class Ancestries(FrontierStates):
    """For a directed network: from where each node of the frontier can be reached.

    An entry is `_REACHED` if a path leads from the source. Otherwise it is a set, as a bit mask: the nodes that lead
    there and still have undecided links into them. The first rows are for the nodes with undecided links out of them.
    The others are for the terminals met so far, in no order, since all that matters is that each gets reached.
    """

    def __init__(self, terminals: Sequence[int], last_in: Mapping[int, int], last_out: Mapping[int, int]) -> None:
        """`last_in` and `last_out` give the position of the last link into and out of each node that has one."""
        super().__init__(terminals)
        self.table = np.zeros((0, 1), dtype=np.int64)
        self._source, self._last_in, self._last_out = terminals[0], last_in, last_out
        self._has_source = False
        self._rows: list[int] = []
        self._bits: dict[int, int] = {}

    def enter(self, node: int, can_fail: bool) -> None:
        if node in self._last_in:
            self._require_width(len(self._bits) + 1)
            self._bits[node] = min({1 << n for n in range(len(self._bits) + 1)} - set(self._bits.values()))
        leads_on, is_terminal = node in self._last_out, node in self._terminals
        self._has_source |= node == self._source
        self._unmet -= is_terminal
        self._rows[:0] = [node] * leads_on

        def with_entry(entry: int) -> Table:
            row = np.full((1, self.table.shape[1]), entry)
            return np.concatenate([*[row] * leads_on, self.table, *[row] * is_terminal])

        working = with_entry(_REACHED if node == self._source else self._bits.get(node, 0))
        if can_fail:
            self._branch(working, with_entry(0))
        else:
            self.table = working
        self._judge()

    def link(self, step: int, u: int, v: int, can_fail: bool) -> None:
        table, row = self.table, self._rows.index(u)
        joined = table | (table & self._bits[v] != 0) * table[row]
        if can_fail:
            self._branch(joined, table)
        else:
            self.table = joined
        if self._last_in[v] == step:
            self.table = (self.table & ~self._bits.pop(v)) | self.table >> 63  # the shift keeps `_REACHED` whole
        if self._last_out[u] == step:
            self.table = np.delete(self.table, row, axis=0)
            del self._rows[row]
        self._judge()

    def _judge(self) -> None:
        """Mark the states that are won or lost, and keep only the terminals that no other's being reached implies."""
        onward, wanted = self.table[: len(self._rows)], np.sort(self.table[len(self._rows) :], axis=0)
        if not self._unmet:
            self._win(wanted[-1] == _REACHED)
        self.lost |= (wanted == 0).any(axis=0)
        if self._has_source:
            self.lost |= (onward != _REACHED).all(axis=0)
        for row in range(len(wanted) - 1, 0, -1):
            wanted[row, (wanted[:row] & ~wanted[row] == 0).any(axis=0)] = _REACHED
        wanted.sort(axis=0)
        needless = int((wanted[:-1] == _REACHED).all(axis=1).sum())
        self.table = np.concatenate([onward, wanted[needless:]])

    def _radices(self) -> list[int]:
        return [max(1, *self._bits.values(), 1) * 2 + 1] * len(self.table)
