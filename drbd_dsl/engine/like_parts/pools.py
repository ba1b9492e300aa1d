"""Recognise a pool of spares, or a chain, which is a pool with one main.

Each main holds a *position*. `algebra/definitions.py` hands the spares out one by one, and each adds a layer of gates:

    first = the series of the positions so far           the time at which this spare is asked for
    claim = spare * (first << position) [* (rivals @ position)]
    position = position + claim                          for each position

The term in brackets is there if positions can tie, and makes the earlier one win. This file reads such layers back.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, VOTE, Gate, GateKind
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import CountedGates, is_dead, never_fails, one_more


class Spare(NamedTuple):
    module: Module
    dormancy: mpq


class Pool(NamedTuple):
    mains: Sequence[Sequence[Module]]
    """For each class of positions in `gates`, their mains."""
    spares: tuple[Spare, ...]
    """In the order of their use, without those that are dead from the start."""
    gates: CountedGates
    """How the group's roots follow from the positions that have failed."""

    @property
    def all_mains(self) -> list[Module]:
        return [main for mains in self.mains for main in mains]

    @property
    def modules(self) -> list[Module]:
        """Each different main and spare."""
        return list(dict.fromkeys([*self.all_mains, *(spare.module for spare in self.spares)]))

    @property
    def is_series(self) -> bool:
        """Whether the group has one root, which fails with the first position to do so."""
        none = (0,) * len(self.mains)
        is_fatal = (self.gates.outcome(one_more(none, n)) for n in range(len(none)))
        return len(self.gates.roots) == 1 and not self.gates.outcome(none) and all(is_fatal)


def pool_in(group: EntangledGroup) -> Pool | None:
    """None unless the whole group is one pool, with static gates over its positions."""
    pool = _chain_in(group) or _Layers(group).pool()
    if pool is None or any(module.jumps or module.remainder for module in pool.modules):
        return None
    return pool._replace(spares=tuple(spare for spare in pool.spares if not is_dead(spare.module)))


def _link_in(group: EntangledGroup) -> tuple[Module, Spare] | None:
    """The main and the spare, if the group is just one of each."""
    if len(group.paces) != 1 or len(group.roots) != 1 or len(group.leaf_positions) != 2:
        return None
    gates, pace, root = group.gates, group.paces[0], group.gates[group.roots[0]]
    if len(pace.leaves) != 1 or gates[pace.start] != ALWAYS_GATE or gates[pace.until].kind is not LEAF:
        return None
    if not root.is_parallel or len(root.operands) != 2 or set(root.operands) != {pace.until, *pace.leaves}:
        return None
    main, spare = (group.module_leaves[gates[number].leaf] for number in (pace.until, *pace.leaves))
    return main, Spare(spare, pace.speed)


def _chain_in(group: EntangledGroup) -> Pool | None:
    """A chain is a nest of modules, each the main of the next spare."""
    link, spares = _link_in(group), []
    while link:
        main, spare = link
        spares.append(spare)
        inner = EntangledGroup(dict(enumerate(main.gates)), list(main.paces), main.leaves, [main.root])
        link = _link_in(inner) if main.paces else None
    if not spares:
        return None
    gates = CountedGates({}, {0: None}, [0])
    if immortal := [module for module in (main, *(spare.module for spare in spares)) if never_fails(module)]:
        return Pool([immortal[:1]], (), gates)
    return Pool([[main]], tuple(spares[::-1]), gates)


class _Claim(NamedTuple):
    gate: int
    spare: int
    rivals: frozenset[int]
    """The positions that win a tie against this one."""


class _Layers:
    """Checks a group's gates against the layers of a pool. Each method gives None at the first that doesn't fit."""

    def __init__(self, group: EntangledGroup) -> None:
        self._group, self._gates = group, group.gates
        self._users: dict[int, list[int]] = {number: [] for number in group.gates}
        self._races: dict[int, dict[int, int]] = {}
        """For each `first`, the gate `first << position` of each position."""
        for number, gate in group.gates.items():
            for operand in gate.operands:
                self._users[operand].append(number)
            if gate.kind is GateKind.BEFORE:
                self._races.setdefault(gate.operands[0], {})[gate.operands[1]] = number

    def pool(self) -> Pool | None:
        if not self._races:
            return None
        firsts = sorted(self._races)
        positions = mains = sorted(self._in_series(firsts[0]))
        spares: list[int] = []
        claims: dict[int, _Claim] = {}
        breaks_ties = True
        for first in firsts:
            if spares:
                positions = [self._served(position, claims.get(position)) for position in positions]
            if self._in_series(first) != set(positions) or not (claims := self._claims(first, positions)):
                return None
            spares += {claim.spare for claim in claims.values()}
            breaks_ties &= _is_ranking(claims, len(positions))
        leaves = [number for number, gate in self._gates.items() if gate.kind is LEAF]
        if len(spares) != len(firsts) or Counter(mains + spares) != Counter(leaves):
            return None
        dormancies, gates = self._dormancies(spares, firsts), self._above(positions, claims)
        may_tie = sum(self._module(main).dead_at_start for main in mains) > 1
        if dormancies is None or gates is None or (may_tie and not breaks_ties):
            return None
        main_of = {position: self._module(main) for position, main in zip(positions, mains)}
        by_class = [[main_of[position] for position in members] for members in gates.classes]
        return Pool(by_class, tuple(map(Spare, map(self._module, spares), dormancies)), gates)

    def _module(self, leaf: int) -> Module:
        return self._group.module_leaves[self._gates[leaf].leaf]

    def _in_series(self, top: int) -> set[int]:
        """What a gate is the series of, through any nest of series. Any other gate is the series of itself."""

        def below(number: int) -> Sequence[int]:
            return self._gates[number].operands if self._gates[number].is_series else ()

        return {number for number in postorder([top], below) if not below(number)}

    def _claims(self, first: int, positions: Sequence[int]) -> dict[int, _Claim]:
        """The claims of one layer by position, or nothing."""
        claims, known = {}, set(positions)
        for position, race in self._races[first].items():
            gate = self._gates[user := self._users[race][0]] if len(self._users[race]) == 1 else ALWAYS_GATE
            spares = [operand for operand in gate.operands if self._gates[operand].kind is LEAF]
            rivals: set[int] = set()
            for tie in (self._gates[operand] for operand in gate.operands if operand not in (race, *spares)):
                if tie.kind is not GateKind.SIMULTANEOUS or tie.operands[1] != position:
                    return {}
                rivals |= self._in_series(tie.operands[0])
            if not gate.is_series or len(spares) != 1 or position in rivals or not rivals | {position} <= known:
                return {}
            claims[position] = _Claim(user, spares[0], frozenset(rivals))
        return claims

    def _served(self, position: int, claim: _Claim | None) -> int:
        """The gate `position + claim`, or −1."""
        for user in self._users[claim.gate] if claim else ():
            gate = self._gates[user]
            if claim and gate.is_parallel and sorted(gate.operands) == sorted([position, claim.gate]):
                return user
        return -1

    def _dormancies(self, spares: Sequence[int], firsts: Sequence[int]) -> list[mpq] | None:
        """A spare has one pace, up to the time at which it is asked for, or none if it is hot."""
        waits, speeds = dict(zip(spares, firsts)), dict.fromkeys(spares, mpq(1))
        for pace in self._group.paces:
            if len(pace.leaves) != 1 or self._gates[pace.start] != ALWAYS_GATE:
                return None
            if waits.pop(pace.leaves[0], None) != pace.until:
                return None
            speeds[pace.leaves[0]] = pace.speed
        return list(speeds.values())

    def _above(self, positions: Sequence[int], claims: Mapping[int, _Claim]) -> CountedGates | None:
        """The gates from the last layer up to the roots, with each `position + claim` as one item.

        Such a parallel may have been merged into a parallel above it, so we look for the pair among the operands.
        """
        position_of = {claim.gate: position for position, claim in claims.items()}
        votes: dict[int, Gate] = {}
        pending = list(self._group.roots)
        while pending:
            if (number := pending.pop()) in votes:
                continue
            gate = self._gates[number]
            items = [position_of[operand] for operand in gate.operands if operand in position_of]
            if gate.kind is not VOTE or (items and not (gate.is_parallel and set(items) <= set(gate.operands))):
                return None
            paired = {*items, *position_of}
            others = [operand for operand in gate.operands if operand not in paired]
            if not set(others).isdisjoint(positions):
                return None
            votes[number] = Gate(VOTE, (*items, *others), len(items) + len(others)) if items else gate
            pending += others
        return _without_lone_parallels(dict(sorted(votes.items())), positions, self._group.roots)


def _without_lone_parallels(votes: Mapping[int, Gate], items: Iterable[int], roots: Sequence[int]) -> CountedGates:
    """A gate with one operand is that operand. Left in, it would put each item in a class of its own."""
    same = {number: gate.operands[0] for number, gate in votes.items() if gate.needed == len(gate.operands) == 1}
    for number, operand in same.items():
        same[number] = same.get(operand, operand)
    kept = {
        n: g._replace(operands=tuple(same.get(o, o) for o in g.operands)) for n, g in votes.items() if n not in same
    }
    return CountedGates(kept, dict.fromkeys(items), [same.get(root, root) for root in roots])


def _is_ranking(claims: Mapping[int, _Claim], positions: int) -> bool:
    """Whether every tie has one winner: each position gives way to all those before it, in some order."""
    earlier: set[int] = set()
    for position, claim in sorted(claims.items(), key=lambda item: len(item[1].rivals)):
        if claim.rivals != earlier:
            return False
        earlier.add(position)
    return len(earlier) == positions
