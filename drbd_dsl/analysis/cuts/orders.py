"""What a model does when its parts fail one at a time, with lifetimes left out and only their order kept."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.terms import Component, Constant, KOfN, Operation, Operator, Paced, Standby
from drbd_dsl.errors import UnsupportedError

WORKING, FAILED, SAFE = range(3)
"""The status of a node. A safe one can no longer fail."""
MAX_STEPS = 30_000_000

_Hold: TypeAlias = tuple[list[int], int | None, int]
"""(units, start, until): the units can't fail from the failure of `start`, or from 0, up to that of `until`."""


class Logic:
    """A model in which a speed of ageing is only zero or not. So a warm spare is just one more part.

    A node's rule is the number of its inputs that must fail, or a temporal operator, or a list of holds on its
    first input, or None for a part.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.steps = graph, 0
        self.rules: dict[int, int | Operator | list[_Hold] | None] = {}
        self.inputs: dict[int, list[int]] = {}
        self.initial: dict[int, int] = {}
        same: list[int] = []
        for node, term in enumerate(graph.terms):
            inputs = [same[operand] for operand in graph.operands[node]]
            rule: int | Operator | list[_Hold] | None = None
            if isinstance(term, Constant):
                rule = int(not term.failed)
            elif isinstance(term, Operation):
                rule = {Operator.AND: 1, Operator.OR: 2}.get(term.operator, term.operator)
            elif isinstance(term, KOfN):
                rule = len(inputs) - term.k + 1
            elif isinstance(term, Standby):
                rule = [] if term.waiting else [(inputs[1:], None, inputs[0])]
                inputs.reverse()
            elif isinstance(term, Paced):
                rule = [([same[u] for u in us], same[a], same[b]) for us, speed, a, b in graph.paces(node) if not speed]
                inputs[1:] = [n for units, start, until in rule for n in (start, until, *units) if n is not None]
            same.append(inputs[0] if rule == [] else node)
            self.rules[node], self.inputs[node] = rule, inputs
            self.initial[node] = self.status(node, defaultdict(int), self.initial)
        self.root = same[-1]
        self._modules = self._find_modules()
        self._users = defaultdict[int, list[int]](list)
        self.needed: dict[int, int] = {}
        """For each static gate, how many of its open inputs must fail."""
        for node, rule in self.rules.items():
            if isinstance(rule, int):
                self.needed[node] = rule - sum(self.initial[below] == FAILED for below in self.inputs[node])
                for below in self.open_inputs(node):
                    self._users[below].append(node)

    def name(self, part: int) -> str:
        term = self.graph.terms[part]
        return term.name if isinstance(term, Component) else ""

    def open_inputs(self, node: int) -> list[int]:
        """The inputs that time 0 has left undecided."""
        return [] if self.initial[node] else [below for below in self.inputs[node] if not self.initial[below]]

    def status(self, node: int, before: Mapping[int, int], now: Mapping[int, int]) -> int:
        """What becomes of a working node at an instant, given its inputs just before that and at it."""
        rule, inputs = self.rules[node], [now[below] for below in self.inputs[node]]
        if isinstance(rule, int):
            return FAILED if inputs.count(FAILED) >= rule else SAFE * (len(inputs) - inputs.count(SAFE) < rule)
        if not isinstance(rule, Operator):
            return inputs[0] if rule else WORKING
        x, y = inputs
        if rule is Operator.BEFORE:
            return SAFE if y == FAILED else x
        if x == FAILED:
            return FAILED if (before[self.inputs[node][1]] if rule is Operator.AFTER else y) == FAILED else SAFE
        return SAFE if SAFE in inputs or (rule is Operator.SIMULTANEOUS and y == FAILED) else WORKING

    def _find_modules(self) -> set[int]:
        """The nodes below which nothing is used from elsewhere: a depth-first walk meets it all while inside them."""
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        left: dict[int, int] = {}
        stack, clock = [self.root], 0
        while stack:
            node, clock = stack.pop(), clock + 1
            if node < 0:
                left[~node] = clock
                continue
            last[node] = clock
            if first.setdefault(node, clock) == clock:
                stack += [~node, *self.open_inputs(node)]
        found = set()
        for node in sorted(first):
            earliest = min((first[below] for below in self.open_inputs(node)), default=clock)
            latest = max((last[below] for below in self.open_inputs(node)), default=0)
            if first[node] < earliest and latest < left[node]:
                found.add(node)
            first[node], last[node] = min(first[node], earliest), max(last[node], latest)
        return found

    def split(self, *, into_modules: bool) -> tuple[list[int], list["Group"]]:
        """The nodes that a Boolean function can describe, and the groups in which order matters.

        The atoms of a group are its parts or, with `into_modules`, its largest independent blocks.
        """
        atoms = self._modules if into_modules else {node for node, rule in self.rules.items() if rule is None}
        outside, inside, leaves = {self.root}, set[int](), []
        links: dict[int, list[int]] = defaultdict(list)
        for node in range(self.root, -1, -1):
            if into_modules and node in inside and node in atoms:
                outside.add(node)
            static = isinstance(self.rules[node], int | None) or self.initial[node]
            if node in outside and static:
                outside.update(self.open_inputs(node))
            key = ~node if node in atoms and not static else node  # a module's inside is apart from its users
            if node in outside and (not static or (node in inside and node in atoms and not into_modules)):
                leaves.append(key)
            if (node in outside and not static) or (node in inside and node not in atoms):
                for below in self.open_inputs(node):
                    inside.add(below)
                    links[key].append(below)
                    links[below].append(key)
        regions = _loose(_regions(leaves, links, atoms), atoms) if into_modules else []
        placed = {key for region in regions for key in region} - atoms
        regions += _regions([leaf for leaf in leaves if leaf not in placed], links, set(), placed)
        read, groups = set(leaves), []
        for region in regions:
            nodes, outputs = (sorted(max(key, ~key) for key in keys) for keys in (region, region & read))
            groups.append(Group(self, nodes, outputs, region & atoms))
        return sorted(outside), groups

    def decides(self, gates: Set[int], failed: Iterable[int]) -> bool:
        """Whether these leaves fail a module that holds all their group's `gates`, so that no other leaf matters."""
        pending, counts = list(failed), Counter[int]()
        for node in pending:
            for user in self._users[node]:
                counts[user] += 1
                if counts[user] == self.needed[user]:
                    if user in self._modules and user not in gates:
                        return True
                    pending.append(user)
        return False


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
