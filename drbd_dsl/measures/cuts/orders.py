"""What a model does when its parts fail one at a time, with lifetimes left out and only their order kept."""

from collections import defaultdict
from collections.abc import Mapping, Set
from functools import cache
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.minimal import Choice
from drbd_dsl.engine import Gate, GateKind, GatePace
from drbd_dsl.errors import TooLarge
from drbd_dsl.measures.cuts.logic import Logic, Outset
from drbd_dsl.measures.cuts.table import NO_FAILURE, Sequences

_STATES_PER_ALLOWED = 4
"""A state here carries no numbers, so it counts for a quarter against `Limits.states`."""
_RIVALS_PER_ALLOWED = 150
"""So many look-ups of the states that shorter sequences reach take about as long as one ordinary state."""
_RIVALS_PER_MOVE = 7
_DECIDED = -1
"""The state in which a group has failed the module around it."""
_TIME_ZERO = -1
"""The number of a gate that has failed from the start."""


class Split(NamedTuple):
    static: list[int]
    """The nodes that Boolean gates describe, with the groups' roots among them."""
    groups: list["OrderedGroup"]


def split(logic: Logic, max_states: int, *, into_modules: bool) -> Split:
    """Find the groups in which order matters.

    The *atoms* of a group are its parts or, with `into_modules`, its largest independent blocks. A dynamic module is
    then an atom to its users, under its own number, and the root of another group, under that number's complement.
    """
    atoms = logic.modules if into_modules else set(filter(logic.is_part, range(len(logic.gates))))
    outside, inside, roots = {logic.root}, set[int](), []
    links: dict[int, list[int]] = defaultdict(list)
    for node in range(logic.root, -1, -1):
        if into_modules and node in inside and node in atoms:
            outside.add(node)
        static = logic.is_static(node)
        if node in outside and static:
            outside.update(logic.open_operands(node))
        key = ~node if node in atoms and not static else node
        if node in outside and (not static or (node in inside and node in atoms and not into_modules)):
            roots.append(key)
        if (node in outside and not static) or (node in inside and node not in atoms):
            for below in logic.open_operands(node):
                inside.add(below)
                links[key].append(below)
                links[below].append(key)
    regions = _loose(_regions(roots, links, atoms), atoms) if into_modules else []
    placed = {key for region in regions for key in region} - atoms
    regions += _regions([root for root in roots if root not in placed], links, set(), placed)
    read, groups = set(roots), []
    for region in regions:
        nodes, outputs = (sorted(max(key, ~key) for key in keys) for keys in (region, region & read))
        groups.append(OrderedGroup(logic, nodes, outputs, region & atoms, max_states))
    return Split(sorted(outside), groups)


def _regions(
    starts: list[int], links: Mapping[int, list[int]], ends: set[int], barred: Set[int] = frozenset()
) -> list[set[int]]:
    """The connected sets of nodes around `starts`, which stop at `ends` and keep out of `barred`."""

    def onward(node: int) -> list[int]:
        return [other for other in links[node] if other not in barred]

    found, placed = [], set[int]()
    for start in starts:
        if start not in placed:
            found.append({start, *postorder(onward(start), lambda node: () if node in ends else onward(node), {start})})
            placed |= found[-1]
    return found


def _loose(regions: list[set[int]], atoms: set[int]) -> list[set[int]]:
    """The regions that hang on the rest by one atom at most. Any order of theirs can be merged with any other."""
    holders = defaultdict[int, set[int]](set)
    for index, region in enumerate(regions):
        for atom in region & atoms:
            holders[atom].add(index)
    loose, pending = dict[int, set[int]](), list(range(len(regions)))
    for index in pending:
        if index not in loose and sum(len(holders[atom]) > 1 for atom in regions[index] & atoms) < 2:
            loose[index] = regions[index]
            for atom in regions[index] & atoms:
                holders[atom].remove(index)
                pending += holders[atom] if len(holders[atom]) == 1 else ()
    return list(loose.values())


class _Position(NamedTuple):
    """Where some sequences lead, and where their proper subsequences do."""

    state: int
    shorter: frozenset[int]


class OrderedGroup:
    """Dynamic terms that share parts, with the engine's automaton of their orders of failure.

    Its `roots` are the nodes that the rest of the model reads. An outcome has bit n set if root n has failed.
    """

    def __init__(self, logic: Logic, nodes: list[int], roots: list[int], atoms: set[int], max_states: int) -> None:
        self.roots, self.atoms = roots, atoms
        self._logic, self._gates, self._max_states = logic, set(nodes) - atoms, max_states
        self._orders = engine.FailureOrders(self._all_gates(), self._paces(), roots, _STATES_PER_ALLOWED * max_states)
        self.start = self._orders.start
        self.moves, self._decides = cache(self._moves), cache(self._fails_its_module)

    def _all_gates(self) -> dict[int, Gate]:
        logic, gates = self._logic, {_TIME_ZERO: engine.ALWAYS_GATE}
        operands = (below for node in self._gates for below in logic.gates[node].operands)
        for node in sorted({*self._gates, *self.atoms, *operands}):
            gate = logic.gates[node]
            if logic.fates[node] is not Outset.OPEN:
                gates[node] = engine.ALWAYS_GATE if logic.fates[node] is Outset.FAILED else engine.NEVER_GATE
            elif node not in self._gates:
                gates[node] = Gate(GateKind.LEAF)
            else:
                gates[node] = Gate(GateKind.VOTE, gate.operands[:1], 1) if gate.kind is GateKind.PACED else gate
        return gates

    def _paces(self) -> list[GatePace]:
        def atoms_in(units: list[int]) -> tuple[int, ...]:
            below = postorder(units, lambda node: self._logic.open_operands(node) if node in self._gates else ())
            return tuple(self.atoms.intersection(below))

        holds = (hold for node in sorted(self._gates) for hold in self._logic.holds[node])
        return [GatePace(atoms_in(h.units), mpq(0), _TIME_ZERO if h.start is None else h.start, h.until) for h in holds]

    def outcome(self, state: int) -> int:
        return (1 << len(self.roots)) - 1 if state == _DECIDED else self._orders.outcome(state)

    def _fails_its_module(self, outcome: int) -> bool:
        failed = (root for position, root in enumerate(self.roots) if outcome >> position & 1)
        return len(self.roots) > 1 and self._logic.decides(self._gates, failed)

    def _moves(self, state: int) -> dict[int, int]:
        """The next state for each atom that matters and is ageing."""
        try:
            moves = {} if state == _DECIDED else self._orders.moves(state)
        except TooLarge:
            raise self._too_many_orders() from None
        return {atom: _DECIDED if self._decides(self.outcome(after)) else after for atom, after in moves.items()}

    def _too_many_orders(self) -> TooLarge:
        names = listed(self._logic.graph.names(*self.roots), 6)
        return TooLarge(f"need more than {self._max_states:,} states' work for the orders of {names} (Limits.states)")

    def states(self, depth: int) -> dict[int, dict[int, int]]:
        """The states within `depth` failures, and the moves that lead on within it."""
        found: dict[int, dict[int, int]] = {}
        layer = [self.start]
        while layer:
            found |= {state: self.moves(state) if depth else {} for state in layer}
            layer = list({after: None for state in layer for after in found[state].values() if after not in found})
            depth -= 1
        return found

    def choices(self, depth: int) -> list[tuple[Choice, Sequences]]:
        """The sequences of up to `depth` parts that fail some roots together which no subsequence does."""
        found: dict[tuple[Choice, int], list[tuple[Sequences, str]]] = defaultdict(list)
        layer, work = {_Position(self.start, frozenset()): NO_FAILURE}, 0
        outcome = cache(self.outcome)
        for _ in range(min(depth, len(self.atoms))):
            sources: dict[_Position, list[tuple[Sequences, str]]] = defaultdict(list)
            for (state, shorter), sequences in layer.items():
                for atom, after in self.moves(state).items():
                    if (work := work + _RIVALS_PER_MOVE + len(shorter)) > _RIVALS_PER_ALLOWED * self._max_states:
                        raise self._too_many_orders()
                    rivals = shorter | {state, *(self.moves(other).get(atom, other) for other in shorter)}
                    if after not in rivals:
                        sources[_Position(after, rivals)].append((sequences, self._logic.name(atom)))
            layer = {position: Sequences.of(ways) for position, ways in sources.items()}
            for (state, shorter), sequences in layer.items():
                choice = Choice(outcome(state), frozenset(map(outcome, shorter)))
                if all(choice.outcome & ~rival for rival in choice.rivals):
                    found[choice, sequences.length] += sequences.sources
        return [(choice, Sequences.of(ways)) for (choice, _), ways in found.items()]
