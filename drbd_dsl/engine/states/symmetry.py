"""Merge states of a Markov chain that differ only in which of several like parts is which.

Colours only suggest a renaming. Any renaming among parts of one rate is sound, so a poor one costs only time.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import LEAF
from drbd_dsl.engine.states.automaton import Automaton, State
from drbd_dsl.engine.states.residuals import ZERO, members

_LITTLE_WORK = 5000
"""Chains that take less than this to build are not worth searching."""
_PATIENCE = 50


class Symmetry:
    def __init__(self, automaton: Automaton, rates: Sequence[mpq]) -> None:
        self._automaton, self._terms = automaton, automaton.terms
        self._alike: dict[mpq, list[int]] = {}
        for leaf, rate in list(enumerate(rates))[1:]:
            self._alike.setdefault(rate, []).append(leaf)
        self._kinds = {leaf: leaves[0] for leaves in self._alike.values() for leaf in leaves}
        self._chosen: dict[int, int] = {}
        self._classes: dict[int, list[list[int]]] = {}
        self._credit = _PATIENCE if len(self._alike) < len(self._kinds) else 0
        """Each search that merges nothing uses one up, and each that merges earns some."""

    def representative(self, state: int) -> int:
        automaton = self._automaton
        if state not in self._chosen and self._credit > 0 and self._terms.work > min(_LITTLE_WORK, automaton.most):
            nodes = self._nodes(state)
            self._terms.work += 5 * len(nodes)
            colours = self._colours(state, nodes)
            free = {leaves[0]: iter(leaves) for leaves in self._alike.values()}
            ranked = sorted(colours, key=colours.__getitem__)
            names = {leaf: next(free[self._kinds[leaf]]) for leaf in ranked}
            chosen = automaton.state(*self._renamed(state, nodes, names))
            automaton.merged += chosen != state
            self._credit += 3 if chosen in self._classes else -1
            self._classes[chosen] = [[names[leaf] for leaf in run] for _, run in groupby(ranked, colours.__getitem__)]
            self._chosen[state] = self._chosen.setdefault(chosen, chosen)
        return self._chosen.get(state, state)

    def speeds(self, state: int) -> dict[int, mpq]:
        """As for the automaton, but one leaf stands for all that a rotation of the state shows to be like it."""
        speeds = self._automaton.speeds(state)
        for leaves in self._classes.get(state, ()):
            if len(leaves) > 2:
                rotation = dict(zip(leaves, [*leaves[1:], leaves[0]]))
                if self._renamed(state, self._nodes(state), rotation) == self._automaton.states[state]:
                    speeds[leaves[0]] += sum(speeds.pop(leaf) for leaf in leaves[1:])
        return speeds

    def _nodes(self, state: int) -> list[int]:
        """The terms of a state, operands first."""
        roots, spells = self._automaton.states[state]
        gates, found = self._terms.gates, {*roots, *(term for spell in spells for term in spell[:2])}
        fresh = found
        while fresh:
            fresh = {operand for n in fresh if gates[n][0] != LEAF for operand in gates[n][1]} - found
            found |= fresh
        return sorted(found)

    def _colours(self, state: int, nodes: list[int]) -> dict[int, int]:
        """For each leaf, a hash of its rate and of how the state uses it, in which no leaf's name counts."""
        (roots, spells), gates = self._automaton.states[state], self._terms.gates
        own: dict[int, int] = {}
        for n in nodes:
            code, operands = gates[n]
            if code == LEAF:
                own[n] = hash((code, self._kinds[operands[0]]))
            else:
                below = [own[operand] for operand in operands]
                own[n] = hash((code, sum(below), 0) if code >= 0 else (code, *below))
        use = dict.fromkeys(nodes, 0)
        for position, root in enumerate(roots):
            use[root] += hash((position, 1))
        paced = dict.fromkeys(members(self._automaton.live[state]), 0)
        for start, until, speed, leaves in spells:
            colour = hash((own[start], own[until], speed))
            use[start] += hash((colour, 2))
            use[until] += hash((colour, 3))
            for leaf in members(leaves):
                paced[leaf] += colour
        for n in reversed(nodes):
            code, operands = gates[n]
            colour = hash((use[n], own[n]))
            if code == LEAF:
                paced[operands[0]] += colour
                continue
            for operand in operands:
                use[operand] += colour
            if code < 0:
                use[operands[0]] += hash((colour, 4))
        return {leaf: colour * len(self._automaton.leaves) + self._kinds[leaf] for leaf, colour in paced.items()}

    def _renamed(self, state: int, nodes: list[int], names: Mapping[int, int]) -> State:
        (roots, spells), terms = self._automaton.states[state], self._terms
        new: dict[int, int] = {}
        for n in nodes:
            code, operands = terms.gates[n]
            if n <= ZERO or code == LEAF:
                new[n] = n if n <= ZERO else terms.leaf(names.get(operands[0], operands[0]))
            else:
                new[n] = terms.make(code, [new[operand] for operand in operands])
        moved = [(new[a], new[b], s, sum([1 << names.get(n, n) for n in members(on)])) for a, b, s, on in spells]
        return tuple([new[root] for root in roots]), tuple(sorted(moved))
