"""What is left of a term after some of its leaves have failed. Equal residuals get equal numbers."""

from collections.abc import Sequence

from drbd_dsl.engine.compile.modules import AFTER, BEFORE, INCLUSIVE, LEAF, Gate

NOW, NEVER, ZERO = 0, 1, 2
"""Failing at the current instant; never failing; and failing at time 0, before that instant has been played."""
ZERO_BIT = 1
"""Sets of leaves are bit masks. Leaf 0 is ZERO."""

_FLAT = 8


class Residuals:
    """A table of simplified terms. Operands have lower numbers than their terms."""

    def __init__(self) -> None:
        self.gates: list[Gate] = [(0, ()), (1, ()), (LEAF, (0,))]
        self.support = [0, 0, ZERO_BIT]
        """The leaves of each term."""
        self.ordered = [0, 0, 0]
        """Those of them that are under a temporal operator."""
        self.work = 0
        """How many operands have been handled."""
        self._numbers: dict[Gate, int] = {}
        self._replaced: dict[tuple[int, int], dict[int, int]] = {}

    def leaf(self, index: int, companions: int = 0) -> int:
        return self._numbers.get((LEAF, (index,))) or self._add((LEAF, (index,)), 1 << index | companions, 0)

    def _add(self, gate: Gate, support: int, ordered: int) -> int:
        self._numbers[gate] = number = len(self.gates)
        self.gates.append(gate)
        self.support.append(support)
        self.ordered.append(ordered)
        return number

    def make(self, code: int, operands: Sequence[int]) -> int:
        """The gate on these operands, simplified. Any operand but NOW fails later than now, if ever."""
        self.work += len(operands)
        if code < 0:
            return self._temporal(code, *operands)
        rest = sorted(operands)
        if not rest or rest[0] <= ZERO:
            code -= rest.count(NOW) + rest.count(ZERO)
            if code <= 0:
                return NOW if NOW in rest else ZERO
            rest = [operand for operand in rest if operand > ZERO]
            if code > len(rest):
                return NEVER
        if code == 1 or code == len(rest):
            is_series, members = code == 1, set(rest)
            if is_series and len(members) > 1:  # merging runs in parallel would give a chain of spares many shapes
                for operand in rest:
                    inner, below = self.gates[operand]
                    if inner == 1 and len(below) <= _FLAT:
                        members.discard(operand)
                        members.update(below)
            if len(members) == 1:
                return rest[0]
            rest = sorted(members)
            code = 1 if is_series else len(rest)
        gate = code, tuple(rest)
        number = self._numbers.get(gate)
        if number is not None:
            return number
        support = ordered = 0
        for operand in rest:
            support |= self.support[operand]
            ordered |= self.ordered[operand]
        return self._add(gate, support, ordered)

    def _temporal(self, code: int, x: int, y: int) -> int:
        if x == NEVER:
            return NEVER
        if x == y:
            return NEVER if code in (AFTER, BEFORE) else x
        if y == NOW:
            return x if code in (AFTER, INCLUSIVE) else NEVER
        if x == NOW or y == NEVER:
            return x if code == BEFORE else NEVER
        both = self.support[x] | self.support[y]
        return self._numbers.get((code, (x, y))) or self._add((code, (x, y)), both, both)

    def replace(self, terms: Sequence[int], leaves: int, by: int) -> tuple[int, ...]:
        """The terms with NOW, NEVER or ZERO in place of these leaves."""
        known = self._replaced.get((leaves, by))
        if known is None:
            known = self._replaced[leaves, by] = {}
        support, gates = self.support, self.gates
        stack = [term for term in terms if support[term] & leaves and term not in known]
        while stack:
            code, operands = gates[stack[-1]]
            if code == LEAF:
                term = stack.pop()
                known[term] = by if leaves >> operands[0] & 1 else term
                continue
            new = [known.get(operand, -1) if support[operand] & leaves else operand for operand in operands]
            if -1 in new:
                stack += [operand for operand, found in zip(operands, new) if found < 0]
            else:
                known[stack.pop()] = self.make(code, new)
        return tuple([known.get(term, term) for term in terms])


def members(mask: int) -> list[int]:
    """The leaves in a set."""
    found = []
    while mask:
        low = mask & -mask
        found.append(low.bit_length() - 1)
        mask ^= low
    return found


def outcome(terms: Sequence[int]) -> int:
    return sum([1 << position for position, term in enumerate(terms) if term == NOW])
