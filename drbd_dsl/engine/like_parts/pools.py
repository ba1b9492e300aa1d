"""A group that is one pool of spares, or a sequence: a pool with one main. Each main holds a *position*."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.engine.compile.gates import LEAF, VOTE, GateKind, PoolNode
from drbd_dsl.engine.compile.groups import EntangledGroup, opened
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
    """None unless the whole group is one pool of independent mains, with static gates over its positions."""
    pool = _own_pool(group)
    if pool and _is_sequence(pool):
        pool = _whole_sequence(pool)
    if pool is None or any(module.jumps or module.remainder for module in pool.modules):
        return None
    return pool._replace(spares=tuple(spare for spare in pool.spares if not is_dead(spare.module)))


def _own_pool(group: EntangledGroup) -> Pool | None:
    """The group as a pool, with each of its leaves as one block."""
    pools = [gate for gate in group.gates.values() if gate.kind is GateKind.POOL]
    if len(pools) != 1 or group.paces or not isinstance(node := group.nodes[pools[0].leaf], PoolNode):
        return None
    leaves = {number: group.module_leaves[gate.leaf] for number, gate in group.gates.items() if gate.kind is LEAF}
    if sorted(pools[0].operands) != sorted(leaves):
        return None
    # A position that nothing reads has no gate, but it still takes spares.
    positions = [-1 - main for main in range(node.mains)]
    for number, gate in group.gates.items():
        if gate.kind is GateKind.POSITION:
            positions[gate.needed] = number
    votes = {number: gate for number, gate in group.gates.items() if gate.kind is VOTE}
    read = {*group.roots, *(operand for gate in votes.values() for operand in gate.operands)}
    if not read <= {*votes, *positions}:
        return None
    gates, blocks = CountedGates(votes, dict.fromkeys(positions), group.roots), [leaves[n] for n in pools[0].operands]
    main_of = dict(zip(positions, blocks))
    mains = [[main_of[position] for position in members] for members in gates.classes]
    return Pool(mains, tuple(map(Spare, blocks[node.mains :], node.dormancies)), gates)


def _is_sequence(pool: Pool) -> bool:
    return len(pool.all_mains) == 1 and pool.is_series


def _whole_sequence(last: Pool) -> Pool:
    """A sequence is a nest of modules, each the main of the next spare."""
    (main,), spares = last.all_mains, list(last.spares)
    while main.nodes and not main.networks and (link := _own_pool(opened(main))) and _is_sequence(link):
        (main,) = link.all_mains
        spares += link.spares
    if immortal := [module for module in (main, *(spare.module for spare in spares)) if never_fails(module)]:
        return Pool([immortal[:1]], (), last.gates)
    return Pool([[main]], tuple(spares[::-1]), last.gates)
