"""A group of pools that are tied together by one block, the *cause*: a supply, a common cause or a switch."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.engine.compile.gates import LEAF, VOTE, Gate, GateKind, PoolNode
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import NEVER_FAILS, Blueprint, Module, composite, part
from drbd_dsl.engine.like_parts.counting import CountedGates, is_dead
from drbd_dsl.engine.like_parts.pools import Spare
from drbd_dsl.errors import TooLarge


class Main(NamedTuple):
    module: Module
    """Without the cause."""
    is_supplied: bool
    """Whether the cause takes it down."""


class Dependent(NamedTuple):
    """A sequence of spares, or the series of a pool's positions. If no main is supplied, the cause is its switch."""

    mains: tuple[Main, ...]
    spares: tuple[Spare, ...]


class SharedCause(NamedTuple):
    cause: Module
    gates: CountedGates
    """How the group's roots follow from the dependents that have failed, and from the cause."""
    classes: Sequence[Dependent | None]
    """What the items of each class in `gates` are. None is the cause."""


def shared_cause_in(group: EntangledGroup) -> SharedCause | None:
    """None unless the group is one. Raises `TooLarge` if it is one but for the gates above a pool."""
    gates = group.gates
    if group.paces or not any(gate.kind is GateKind.POOL for gate in gates.values()):
        return None
    users: dict[int, list[int]] = {number: [-1] * (number in group.roots) for number in gates}
    for number, gate in gates.items():
        for operand in gate.operands:
            users[operand].append(number)
    shared = {gate.operands[1] for gate in gates.values() if gate.kind is GateKind.INCLUSIVE_AFTER}
    shared = shared or {number for number, gate in gates.items() if gate.kind is LEAF and len(users[number]) > 1}
    if not shared or any(gates[number].kind is not LEAF for number in shared):
        return None
    reader = _Reader(group, users, shared)
    pools = [number for number in reversed(gates) if gates[number].kind is GateKind.POOL]
    for pool in pools:
        if pool not in reader.inside and not reader.add_dependent(pool):
            return None
    return reader.shared_cause()


class _Reader:
    """Sorts a group's gates into those inside the dependents and the static ones above them."""

    def __init__(self, group: EntangledGroup, users: dict[int, list[int]], shared: set[int]) -> None:
        """`shared` are the leaves whose series is the cause."""
        self._group, self._gates, self._users, self._shared = group, group.gates, users, shared
        self._items: dict[frozenset[int], Dependent | None] = {frozenset(shared): None}
        """The cause and each dependent, by the gates that it is the series of."""
        self._private: list[int] = []
        """The leaves of the mains and spares."""
        self.inside: set[int] = set()

    def add_dependent(self, last: int) -> bool:
        """Take in a pool, and the one-main pools below it if it ends a sequence. False if it is no dependent."""
        gates, ends = self._gates, set(self._users[last])
        spares: list[Spare] = []
        stages: list[int] = []
        """The gates at whose failure a spare is asked for."""
        pool = last
        while isinstance(node := self._group.nodes[gates[pool].leaf], PoolNode):
            mains, waiting = gates[pool].operands[: node.mains], gates[pool].operands[node.mains :]
            if len(self._users[pool]) != node.mains or (pool != last and node.mains > 1):
                return False
            spares[:0] = map(Spare, map(self._module, waiting), node.dormancies)
            self._private += waiting
            self.inside |= {pool, *waiting, *mains, *self._users[pool]}
            stages += mains
            if node.mains > 1 or gates[mains[0]].kind is not GateKind.POSITION:
                break
            (pool,) = gates[mains[0]].operands
        stuck = {n for n, gate in gates.items() if gate.kind is GateKind.INCLUSIVE_AFTER and gate.operands[0] in stages}
        found = [main for main in map(self._main, mains) if main]
        is_supplied = any(main.is_supplied for main in found)
        is_switched = len(self._shared) == len(mains) == 1 and len({gates[n].operands for n in stuck}) == len(spares)
        if len(found) < len(mains) or is_supplied == bool(stuck) or (stuck and not is_switched):
            return False
        self.inside |= stuck
        usable = tuple(spare for spare in spares if not is_dead(spare.module))
        self._items[frozenset(ends | stuck)] = Dependent(tuple(found), usable)
        return bool(usable)

    def _main(self, number: int) -> Main | None:
        """A leaf or a series of leaves, among which are all those of the cause or none."""
        gate = self._gates[number]
        leaves = gate.operands if gate.is_series else (number,)
        own = [leaf for leaf in leaves if leaf not in self._shared]
        is_supplied = len(own) < len(leaves)
        if any(self._gates[leaf].kind is not LEAF for leaf in leaves) or (is_supplied and self._shared - set(leaves)):
            return None
        self._private += own
        self.inside.update(own)
        return Main(self._in_series(own), is_supplied)

    def shared_cause(self) -> SharedCause | None:
        """With one gate of each item standing for it."""
        above = {n: gate for n, gate in self._gates.items() if n not in self.inside and n not in self._shared}
        read = [set(gate.operands) for gate in above.values()] + [{root} for root in self._group.roots]
        if set().union(*read) - set(above).union(*self._items) or any(g.kind is not VOTE for g in above.values()):
            return None
        if max(Counter(self._private).values()) > 1:
            return None
        for members in self._items:
            readers = {user for member in members for user in self._users[member]} - self.inside
            for user in readers if len(members) > 1 else ():
                if user not in above or not above[user].is_series or not members <= set(above[user].operands):
                    raise TooLarge("share a cause, and have a pool's positions under another gate than one series")
                above[user] = above[user].over([min(members), *(n for n in above[user].operands if n not in members)])
        labels = {min(members): item for members, item in self._items.items()}
        gates = CountedGates(above, labels, self._group.roots)
        return SharedCause(self._in_series(sorted(self._shared)), gates, [labels[like[0]] for like in gates.classes])

    def _module(self, leaf: int) -> Module:
        return self._group.module_leaves[self._gates[leaf].leaf]

    def _in_series(self, leaves: Sequence[int]) -> Module:
        modules, count = tuple(map(self._module, leaves)), len(leaves)
        if count <= 1:
            return modules[0] if modules else part(NEVER_FAILS)
        gates = (*(Gate(LEAF, leaf=n) for n in range(count)), Gate(VOTE, tuple(range(count)), 1))
        return composite(Blueprint(gates, count, (), modules), ())
