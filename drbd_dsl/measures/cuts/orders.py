"""What a model does when its parts fail one at a time, with lifetimes left out and only their order kept."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from functools import cache, partial
from typing import NamedTuple

from drbd_dsl.algebra.graph import listed
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.cuts.logic import FAILED, SAFE, WORKING, Logic

MAX_STEPS = 30_000_000


def split(logic: Logic, *, into_modules: bool) -> tuple[list[int], list["Group"]]:
    """The nodes that a Boolean function can describe, and the groups in which order matters.

    The atoms of a group are its parts or, with `into_modules`, its largest independent blocks.
    """
    atoms = logic.modules if into_modules else {node for node, rule in logic.rules.items() if rule is None}
    outside, inside, leaves = {logic.root}, set[int](), []
    links: dict[int, list[int]] = defaultdict(list)
    for node in range(logic.root, -1, -1):
        if into_modules and node in inside and node in atoms:
            outside.add(node)
        static = isinstance(logic.rules[node], int | None) or logic.initial[node]
        if node in outside and static:
            outside.update(logic.open_inputs(node))
        key = ~node if node in atoms and not static else node  # a module's inside is apart from its users
        if node in outside and (not static or (node in inside and node in atoms and not into_modules)):
            leaves.append(key)
        if (node in outside and not static) or (node in inside and node not in atoms):
            for below in logic.open_inputs(node):
                inside.add(below)
                links[key].append(below)
                links[below].append(key)
    regions = _loose(_regions(leaves, links, atoms), atoms) if into_modules else []
    placed = {key for region in regions for key in region} - atoms
    regions += _regions([leaf for leaf in leaves if leaf not in placed], links, set(), placed)
    read, groups = set(leaves), []
    for region in regions:
        nodes, outputs = (sorted(max(key, ~key) for key in keys) for keys in (region, region & read))
        groups.append(Group(logic, nodes, outputs, region & atoms))
    return sorted(outside), groups


def _regions(
    starts: list[int], links: Mapping[int, list[int]], ends: set[int], barred: Set[int] = frozenset()
) -> list[set[int]]:
    """The connected sets of nodes around `starts`, which stop at `ends` and keep out of `barred`."""
    found, placed = [], set[int]()
    for start in starts:
        if start not in placed:
            members, pending = {start}, [start]
            while pending:
                fresh = set(links[pending.pop()]) - members - barred
                members |= fresh
                pending += fresh - ends
            found.append(members)
            placed |= members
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


class Stage(NamedTuple):
    """Sequences that can't be told apart by what follows: how many, and each (earlier stage, last part)."""

    ways: int
    sources: Sequence[tuple["Stage", int]]

    def sequence(self, rank: int) -> list[int]:
        parts, stage = [], self
        while stage.sources:
            for earlier, part in stage.sources:
                if rank < earlier.ways:
                    parts.append(part)
                    break
                rank -= earlier.ways
            stage = earlier
        return parts[::-1]


class Kind(NamedTuple):
    """Sequences of one length that fail the same leaves, and whose proper subsequences fail the same sets of them."""

    failed: frozenset[int]
    rivals: frozenset[frozenset[int]]
    length: int


class Group:
    """Dynamic terms that share parts, as an automaton. Its leaves are the nodes that the rest of the model reads.

    A state is the status of each node that still matters, so like histories merge.
    """

    def __init__(self, logic: Logic, nodes: list[int], leaves: list[int], atoms: set[int]) -> None:
        self.logic, self.leaves, self.atoms = logic, leaves, atoms
        self._gates = [node for node in nodes if node not in atoms]
        self._nodes = sorted({*nodes, *(below for node in self._gates for below in logic.inputs[node])})
        self._moves: dict[bytes, dict[int, bytes]] = {}
        self._decides = cache(partial(logic.decides, set(self._gates)))
        self.start = self._state(logic.initial)

    def failed(self, state: bytes) -> frozenset[int]:
        status = dict(zip(self._nodes, state))
        return frozenset(leaf for leaf in self.leaves if status[leaf] == FAILED)

    def moves(self, state: bytes) -> dict[int, bytes]:
        """The next state for each atom that matters and is ageing."""
        if state not in self._moves:
            logic, before = self.logic, dict(zip(self._nodes, state))
            gates, held = [node for node in self._gates if before[node] == WORKING], set[int]()
            for node in reversed(gates):
                for units, start, until in rule if isinstance(rule := logic.rules[node], list) else ():
                    if (start is None or before[start] == FAILED) and before[until] != FAILED:
                        held.update(units)
                if node in held:
                    held.update(logic.inputs[node])
            free = [atom for atom in sorted(self.atoms - held) if before[atom] == WORKING]
            self._spend(len(free) * (len(self._nodes) + sum(len(logic.inputs[node]) for node in gates)))
            self._moves[state] = moves = {}
            for atom in free:
                now, changed = before | {atom: FAILED}, {atom}
                for node in gates:
                    if not changed.isdisjoint(logic.inputs[node]) and (status := logic.status(node, before, now)):
                        now[node] = status
                        changed.add(node)
                moves[atom] = self._state(now)
        return self._moves[state]

    def _state(self, status: Mapping[int, int]) -> bytes:
        matters = set(self.leaves)
        if len(matters) > 1 and self._decides(tuple(leaf for leaf in self.leaves if status[leaf] == FAILED)):
            return bytes([FAILED if node in matters else SAFE for node in self._nodes])
        for node in reversed(self._gates):
            if node in matters and status[node] == WORKING:
                matters.update(self.logic.inputs[node])
        return bytes([status[node] if node in matters else SAFE for node in self._nodes])

    def _spend(self, steps: int) -> None:
        self.logic.steps += steps
        if self.logic.steps > MAX_STEPS:
            raise UnsupportedError(
                f"the orders in which {listed(self.logic.graph.names(*self.leaves), 6)} can fail take over "
                f"{MAX_STEPS:,} steps to follow; ask for cut sets or sequences with a small max_size"
            )

    def states(self, depth: int) -> dict[bytes, dict[int, bytes]]:
        """The states within `depth` failures and the moves that lead on within it, later states first."""
        found: dict[bytes, dict[int, bytes]] = {}
        layer = [self.start]
        while layer:
            found |= {state: self.moves(state) if depth else {} for state in layer}
            layer = list({after: None for state in layer for after in found[state].values() if after not in found})
            depth -= 1
        return dict(sorted(found.items(), key=lambda item: item[0].count(WORKING)))

    def kinds(self, depth: int) -> dict[Kind, Stage]:
        """The sequences of up to `depth` parts that achieve something that no subsequence does."""
        found: dict[Kind, list[tuple[Stage, int]]] = defaultdict(list)
        layer = {(self.start, frozenset[bytes]()): Stage(1, ())}  # by the state, and those of proper subsequences
        outcomes = {self.start: frozenset[int]()}
        for length in range(1, min(depth, len(self.atoms)) + 1):
            sources: dict[tuple[bytes, frozenset[bytes]], list[tuple[Stage, int]]] = defaultdict(list)
            for (state, shorter), stage in layer.items():
                for atom, after in self.moves(state).items():
                    self._spend(30 + 4 * len(shorter))
                    rivals = shorter | {state, *(self.moves(other).get(atom, other) for other in shorter)}
                    if after not in rivals:
                        sources[after, rivals].append((stage, atom))
            layer = {key: _stage(ways) for key, ways in sources.items()}
            for (state, shorter), stage in layer.items():
                outcomes |= {other: self.failed(other) for other in (state, *shorter) if other not in outcomes}
                kind = Kind(outcomes[state], frozenset(outcomes[other] for other in shorter), length)
                if not any(kind.failed <= rival for rival in kind.rivals):
                    found[kind] += stage.sources
        return {kind: _stage(ways) for kind, ways in found.items()}


def _stage(sources: list[tuple[Stage, int]]) -> Stage:
    return Stage(sum(earlier.ways for earlier, _ in sources), sources)
