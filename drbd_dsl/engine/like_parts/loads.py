"""A shared load: a `LOAD` gate, or `paced` static gates, in which all the parts that still work age at one speed.

They then have one age, and fail in the order of their lives. So all that matters of the past is that age, and how
many parts of each class have failed.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.engine.compile.gates import LEAF, VOTE, Gate, GateKind, LoadNode
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import CountedGates, Tally, is_dead, never_fails, one_more
from drbd_dsl.errors import TooLarge


class LikeUnits(NamedTuple):
    """Units with one law, which no gate or pace tells apart."""

    module: Module
    number: int


class LoadState(NamedTuple):
    outcome: int
    speed: mpq | None
    """That of the survivors, or None if nothing more can happen that matters."""


class SharedLoad(NamedTuple):
    units: tuple[LikeUnits, ...]
    states: Mapping[Tally, LoadState]
    """Those that can be reached, each before all that follow it. Only the first at which all roots fail are listed."""
    all_failed: int
    """The outcome in which every root has failed."""

    @property
    def first(self) -> Tally:
        return next(iter(self.states))

    @property
    def depth(self) -> int:
        """The most failures that can follow each other."""
        return max(map(sum, self.states)) - sum(self.first)

    @property
    def starts(self) -> list[Tally]:
        """The states that it may be in just after time 0."""
        return [tally for tally in self.dead_at_start() if tally in self.states]

    def dead_at_start(self) -> Iterator[Tally]:
        """How many units of each class may have failed at time 0."""
        most = (units.number * units.module.dead_at_start for units in self.units)
        return product(*(range(least, highest + 1) for least, highest in zip(self.first, most)))

    def survivors(self, tally: Tally) -> list[int]:
        """How many of each class still work."""
        return [units.number - failed for units, failed in zip(self.units, tally)]

    def moves(self, tally: Tally) -> Iterator[tuple[int, Tally]]:
        """Each class from which a unit may fail after time 0, and the state that this leads to."""
        for position, left in enumerate(self.survivors(tally)):
            if left and self.states[tally].speed and not self.units[position].module.inert:
                yield position, one_more(tally, position)

    def ways(self, tally: Tally) -> int:
        """In how many ways the failed units can be chosen."""
        return math.prod(math.comb(units.number, failed) for units, failed in zip(self.units, tally))


def shared_load_in(group: EntangledGroup, max_states: int) -> SharedLoad | None:
    """None unless the group is one. Raises `TooLarge` past `max_states`."""
    leaves = {number: group.module_leaves[gate.leaf] for number, gate in group.gates.items() if gate.kind is LEAF}
    votes = {number: gate for number, gate in group.gates.items() if gate.kind is VOTE}
    load, top = None, group.gates[group.roots[0]]
    if top.kind is GateKind.LOAD and len(group.roots) == 1 and not group.paces and not votes:
        load, votes = group.nodes[top.leaf], {group.roots[0]: Gate(VOTE, top.operands, top.needed)}
    if not (load or group.paces) or len(leaves) + len(votes) < len(group.gates):
        return None
    if any(leaf.jumps or leaf.remainder for leaf in leaves.values()):
        return None
    paces_of: dict[int, list[int]] = {number: [] for number in leaves}
    for position, pace in enumerate(group.paces):
        for number in pace.leaves:
            paces_of[number].append(position)
    # In an order that doesn't depend on which unit is which, so that like groups get equal descriptions.
    ranked = sorted(leaves, key=lambda number: (leaves[number].size, leaves[number].traits.log_scale))
    ends = [number for pace in group.paces for number in (pace.start, pace.until)]
    gates = CountedGates(votes, {number: (leaves[number], *paces_of[number]) for number in ranked}, group.roots, ends)
    units = tuple(LikeUnits(leaves[members[0]], len(members)) for members in gates.classes)
    queue = [tuple(like.number * is_dead(like.module) for like in units)]
    states: dict[Tally, LoadState] = {}
    seen = set(queue)
    for tally in queue:
        failed, outcome = gates.failed(tally), gates.outcome(tally)
        mortal = [n for n, like in enumerate(units) if tally[n] < like.number and not never_fails(like.module)]
        mortal = mortal if outcome != gates.all_failed else []
        factors = [pace.speed if failed[pace.start] and not failed[pace.until] else 1 for pace in group.paces]
        ageing = [gates.classes[n][0] for n in mortal if not units[n].module.inert]
        speeds = {mpq(math.prod(factors[position] for position in paces_of[leaf])) for leaf in ageing}
        speeds = {load.speeds[sum(tally)]} if isinstance(load, LoadNode) and speeds else speeds
        if len(speeds) > 1 or 0 in speeds:
            return None
        states[tally] = LoadState(outcome, speeds.pop() if speeds else None)
        queue += (fresh := [after for n in mortal if (after := one_more(tally, n)) not in seen])
        seen.update(fresh)
        if len(queue) > max_states:
            raise TooLarge(f"need over {max_states:,} states (Limits.states)")
    return SharedLoad(units, states, gates.all_failed)
