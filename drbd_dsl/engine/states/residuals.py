"""Residuals: what is left of a gate once some of its leaves have failed.

If Y fails first, what is left of `X >> Y` is `X`; if X does, it is NEVER. Residuals are kept simplified in one
table, so that equal ones get equal numbers, and histories that leave the same future merge into one state.
"""

from collections.abc import Sequence
from typing import TypeAlias

from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, NEVER_GATE, VOTE, Gate, GateKind

LeafSet: TypeAlias = int
"""A set of leaves as a bit mask, with bit n for leaf n."""

NOW = 0
"""The residual of a gate that fails at the current instant, or has failed before."""
NEVER = 1
"""The residual of a gate that can no longer fail."""
AT_ZERO = 2
"""Leaf 0, which stands for all that fails at time 0 until that instant has been played, since those failures tie."""
AT_ZERO_SET: LeafSet = 1

_MAX_SPLICED = 8
"""A series inside a series is spliced into it if it has at most this many operands. Longer ones stay shared."""


class Residuals:
    """A table of simplified gates, known by their numbers. Operands have lower numbers than their gates."""

    def __init__(self) -> None:
        self.gates = [ALWAYS_GATE, NEVER_GATE, Gate(LEAF, leaf=0)]
        self.support: list[LeafSet] = [0, 0, AT_ZERO_SET]
        """The leaves below each residual."""
        self.ordered: list[LeafSet] = [0, 0, 0]
        """Those of them that are below a temporal gate."""
        self.work = 0
        """How many operands have been handled, as a measure of the time spent."""
        self._numbers: dict[tuple[GateKind, tuple[int, ...], int, int, object], int] = {}
        self._replaced: dict[tuple[LeafSet, int], dict[int, int]] = {}

    def leaf(self, index: int, companions: LeafSet = 0) -> int:
        """The residual of a leaf that still works. Its `companions` matter for as long as it does."""
        gate = Gate(LEAF, leaf=index)
        return self._numbers.get(gate) or self._add(gate, 1 << index | companions, 0)

    def like(self, gate: Gate, operands: Sequence[int]) -> int:
        """The residual of a gate of this kind on other operands. Any operand but NOW fails later than now, if ever."""
        self.work += len(operands)
        return self._vote(gate.needed, operands) if gate.kind is VOTE else self._temporal(gate.kind, *operands)

    def replace(self, residuals: Sequence[int], leaves: LeafSet, by: int) -> tuple[int, ...]:
        """What is left of these residuals with NOW, NEVER or AT_ZERO in place of some leaves."""
        known = self._replaced.get((leaves, by))
        if known is None:
            known = self._replaced[leaves, by] = {}
        support, gates = self.support, self.gates
        stack = [residual for residual in residuals if support[residual] & leaves and residual not in known]
        while stack:
            gate = gates[stack[-1]]
            if gate.kind is LEAF:
                residual = stack.pop()
                known[residual] = by if leaves >> gate.leaf & 1 else residual
                continue
            new = [known.get(operand, -1) if support[operand] & leaves else operand for operand in gate.operands]
            if -1 in new:  # some operands aren't worked out yet
                stack += [operand for operand, found in zip(gate.operands, new) if found < 0]
            else:
                known[stack.pop()] = self.like(gate, new)
        return tuple([known.get(residual, residual) for residual in residuals])

    def _add(self, gate: Gate, support: LeafSet, ordered: LeafSet) -> int:
        self._numbers[gate] = number = len(self.gates)
        self.gates.append(gate)
        self.support.append(support)
        self.ordered.append(ordered)
        return number

    def _vote(self, needed: int, operands: Sequence[int]) -> int:
        rest = sorted(operands)
        if not rest or rest[0] <= AT_ZERO:
            needed -= rest.count(NOW) + rest.count(AT_ZERO)
            if needed <= 0:
                return NOW if NOW in rest else AT_ZERO
            rest = [operand for operand in rest if operand > AT_ZERO]
            if needed > len(rest):
                return NEVER
        if needed == 1 or needed == len(rest):
            distinct = set(rest)
            if needed == 1 and len(distinct) > 1:  # splicing parallels too would give a chain of spares many shapes
                for operand in rest:
                    inner = self.gates[operand]
                    if inner.needed == 1 and len(inner.operands) <= _MAX_SPLICED:
                        distinct.discard(operand)
                        distinct.update(inner.operands)
            if len(distinct) == 1:
                return rest[0]
            rest = sorted(distinct)
            needed = min(needed, len(rest))
        fields = VOTE, tuple(rest), needed, 0, None  # equal to the Gate, and far quicker to make for a look-up
        number = self._numbers.get(fields)
        if number is not None:
            return number
        support = ordered = 0
        for operand in rest:
            support |= self.support[operand]
            ordered |= self.ordered[operand]
        return self._add(Gate(*fields), support, ordered)

    def _temporal(self, kind: GateKind, x: int, y: int) -> int:
        if x == NEVER:
            return NEVER
        if x == y:
            return x if kind in _ALLOW_TIES else NEVER
        if y == NOW:
            return x if kind in _FOLLOW else NEVER
        if x == NOW or y == NEVER:
            return x if kind is _BEFORE else NEVER
        both = self.support[x] | self.support[y]
        return self._numbers.get((kind, (x, y), 0, 0, None)) or self._add(Gate(kind, (x, y)), both, both)


_ALLOW_TIES = (GateKind.SIMULTANEOUS, GateKind.INCLUSIVE_AFTER)
_FOLLOW = (GateKind.AFTER, GateKind.INCLUSIVE_AFTER)
_BEFORE = GateKind.BEFORE


def members(leaves: LeafSet) -> list[int]:
    """The leaves in a set, lowest first."""
    found = []
    while leaves:
        low = leaves & -leaves
        found.append(low.bit_length() - 1)
        leaves ^= low
    return found


def outcome(roots: Sequence[int]) -> int:
    """A group's outcome, from what is left of its roots: bit n is set if root n has failed."""
    return sum([1 << position for position, residual in enumerate(roots) if residual == NOW])
