"""Merge states of a Markov chain that differ only in which of several like parts is which.

Each leaf gets a colour from its rate and from how the state uses it, and like leaves are renamed in the order of
their colours. Any renaming among parts of one rate is sound, so a poor colouring costs only time.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby

from gmpy2 import mpq

from drbd_dsl.engine.compile.gates import LEAF, VOTE
from drbd_dsl.engine.states.automaton import Automaton, ResidualPace, State
from drbd_dsl.engine.states.residuals import AT_ZERO, members
from drbd_dsl.shortcuts import Shortcut

SYMMETRY = Shortcut("symmetry")
LATE_SYMMETRY = Shortcut("no search for symmetry in small chains")

_LITTLE_WORK = 5000
"""Chains that take less than this to build, a few milliseconds, are not worth searching."""
_PATIENCE = 50
"""How many searches may merge nothing before we stop. Each that does merge earns `_REWARD` more."""
_REWARD = 3
_WORK_PER_NODE = 5
"""A search passes over each residual of the state about this many times."""
_AS_ROOT, _AS_START, _AS_UNTIL, _AS_FIRST_OPERAND = range(1, 5)
"""Salts, so that different uses of a residual hash apart."""


class Symmetry:
    """Picks one state to stand for all that are like it."""

    def __init__(self, automaton: Automaton, rates: Sequence[mpq]) -> None:
        self._automaton, self._residuals = automaton, automaton.residuals
        self._alike: dict[mpq, list[int]] = {}
        for leaf, rate in list(enumerate(rates))[1:]:
            self._alike.setdefault(rate, []).append(leaf)
        self._kinds = {leaf: leaves[0] for leaves in self._alike.values() for leaf in leaves}
        """For each leaf, the first that has its rate."""
        self._representatives: dict[int, int] = {}
        self._same_colour: dict[int, list[list[int]]] = {}
        self._patience = _PATIENCE if len(self._alike) < len(self._kinds) and SYMMETRY.is_on else 0
        self._least_work = min(_LITTLE_WORK, automaton.max_states) if LATE_SYMMETRY.is_on else 0

    def representative(self, state: int) -> int:
        """The state that stands for this one: itself, or itself with like leaves renamed."""
        automaton, known = self._automaton, self._representatives
        if state not in known and self._patience > 0 and self._residuals.work > self._least_work:
            nodes = self._nodes(state)
            self._residuals.work += _WORK_PER_NODE * len(nodes)
            colours = self._colours(state, nodes)
            free = {leaves[0]: iter(leaves) for leaves in self._alike.values()}
            ranked = sorted(colours, key=colours.__getitem__)
            names = {leaf: next(free[self._kinds[leaf]]) for leaf in ranked}
            chosen = automaton.state(*self._renamed(state, nodes, names))
            automaton.merged += chosen != state
            self._patience += _REWARD if chosen in self._same_colour else -1
            self._same_colour[chosen] = [[names[n] for n in run] for _, run in groupby(ranked, colours.__getitem__)]
            known[state] = known.setdefault(chosen, chosen)
        return known.get(state, state)

    def speeds(self, state: int) -> dict[int, mpq]:
        """As for the automaton, but leaves that can be rotated without changing the state are one, at their total."""
        speeds = self._automaton.speeds(state)
        for leaves in self._same_colour.get(state, ()):
            if len(leaves) > 2:
                rotation = dict(zip(leaves, [*leaves[1:], leaves[0]]))
                if self._renamed(state, self._nodes(state), rotation) == self._automaton.states[state]:
                    speeds[leaves[0]] += sum(speeds.pop(leaf) for leaf in leaves[1:])
        return speeds

    def _nodes(self, state: int) -> list[int]:
        """The residuals of a state, operands first."""
        roots, paces = self._automaton.states[state]
        gates, found = self._residuals.gates, {*roots, *(n for pace in paces for n in (pace.start, pace.until))}
        fresh = found
        while fresh:
            fresh = {operand for n in fresh for operand in gates[n].operands} - found
            found |= fresh
        return sorted(found)

    def _colours(self, state: int, nodes: list[int]) -> dict[int, int]:
        """For each leaf, a hash of its rate and of how the state uses it, in which no leaf's name counts."""
        (roots, paces), gates = self._automaton.states[state], self._residuals.gates
        shape: dict[int, int] = {}
        for n in nodes:
            gate = gates[n]
            if gate.kind is LEAF:
                shape[n] = hash((LEAF, self._kinds[gate.leaf]))
            else:
                below = [shape[operand] for operand in gate.operands]
                shape[n] = hash((VOTE, gate.needed, sum(below)) if gate.kind is VOTE else (gate.kind, *below))
        use = dict.fromkeys(nodes, 0)
        for position, root in enumerate(roots):
            use[root] += hash((position, _AS_ROOT))
        colours = dict.fromkeys(members(self._automaton.live[state]), 0)
        for pace in paces:
            colour = hash((shape[pace.start], shape[pace.until], pace.speed))
            use[pace.start] += hash((colour, _AS_START))
            use[pace.until] += hash((colour, _AS_UNTIL))
            for leaf in members(pace.leaves):
                colours[leaf] += colour
        for n in reversed(nodes):
            gate, colour = gates[n], hash((use[n], shape[n]))
            if gate.kind is LEAF:
                colours[gate.leaf] += colour
                continue
            for operand in gate.operands:
                use[operand] += colour
            if gate.kind is not VOTE:
                use[gate.operands[0]] += hash((colour, _AS_FIRST_OPERAND))
        return {leaf: colour * len(self._automaton.leaves) + self._kinds[leaf] for leaf, colour in colours.items()}

    def _renamed(self, state: int, nodes: list[int], names: Mapping[int, int]) -> State:
        (roots, paces), residuals = self._automaton.states[state], self._residuals
        new: dict[int, int] = {}
        for n in nodes:
            gate = residuals.gates[n]
            if n <= AT_ZERO:
                new[n] = n
            elif gate.kind is LEAF:
                new[n] = residuals.leaf(names.get(gate.leaf, gate.leaf))
            else:
                new[n] = residuals.like(gate, [new[operand] for operand in gate.operands])
        moved = [
            ResidualPace(new[p.start], new[p.until], p.speed, sum([1 << names.get(n, n) for n in members(p.leaves)]))
            for p in paces
        ]
        return State(tuple([new[root] for root in roots]), tuple(sorted(moved)))
