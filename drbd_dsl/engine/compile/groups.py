"""Within a module, find the groups of gates that order or speed entangles, and the static gates above them.

Two leaves are entangled if a temporal gate compares them, or the failure of one changes the speed of the other.
Different groups share no leaf, so they are independent, and a decision diagram can combine them. Leaves that all
fail at time 0 or never have no order to follow, and form no group.
"""

from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, NEVER_GATE, VOTE, Gate, GateKind, GatePace, Node
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.compile.nodes import Unfolding, without_networks


class EntangledGroup(NamedTuple):
    """Gates of one module that must be solved together."""

    gates: dict[int, Gate]
    """By their positions in the module, operands first."""
    paces: list[GatePace]
    module_leaves: Sequence[Module]
    """The leaves of the whole module, which `Gate.leaf` counts in."""
    roots: Sequence[int]
    """The gates that the rest of the module reads. An *outcome* of the group has a bit for each that has failed."""
    nodes: Sequence[Node] = ()
    """The data of the whole module's pools and loads, which `Gate.leaf` counts in."""

    @property
    def leaf_positions(self) -> list[int]:
        return [gate.leaf for gate in self.gates.values() if gate.kind is LEAF]

    @property
    def is_maintained(self) -> bool:
        """Whether repair makes its parts depend on each other."""
        return bool(self.nodes) and any(gate.is_maintained for gate in self.gates.values())


class Division(NamedTuple):
    """A module's gates, divided among its groups."""

    module: Module
    """The module, with its networks unfolded if one lies in a group, and its pools and loads if one lies in none."""
    gates: list[Gate]
    """Those of the module, and some more that gather operands of one group."""
    owners: dict[int, int]
    """For each gate that lies wholly in one group, a number for that group."""


def divide(module: Module) -> Division:
    """The smallest groups that are independent of each other."""
    gates = _with_constants_folded(module.gates)
    if not module.nodes and (module.timeless or not (module.paces or max(gates).is_dynamic)):
        return Division(module, gates, {})
    owners = _entangled(module, gates)
    if module.networks and any(gates[index].kind is GateKind.NETWORK for index in owners):
        return divide(without_networks(module))
    leaves = ((index, gate.leaf) for index, gate in enumerate(gates) if gate.kind is LEAF and index in owners)
    timed = {owners[index] for index, leaf in leaves if not module.leaves[leaf].timeless}
    timed.update(owners[index] for index, gate in enumerate(gates) if gate.is_maintained)
    division = Division(module, gates, {index: owner for index, owner in owners.items() if owner in timed})
    if module.nodes and any(gate.is_node and index not in division.owners for index, gate in enumerate(gates)):
        return divide(without_networks(module, keeps_nodes=False))  # with no order to follow, it is Boolean logic
    _absorb_static_gates(division)
    return division


def undivided(module: Module) -> Division:
    """The whole module as one group."""
    module = without_networks(module)
    gates = _with_constants_folded(module.gates)
    return Division(module, gates, {index: 0 for index, gate in enumerate(gates) if not gate.is_constant})


def opened(module: Module) -> EntangledGroup:
    """All the gates of a module as they stand, for a solver that writes it out inside another group."""
    module = without_networks(module)
    return EntangledGroup(dict(enumerate(module.gates)), list(module.paces), module.leaves, [module.root], module.nodes)


def unfolded(group: EntangledGroup) -> EntangledGroup:
    """The same group, with plain gates and paces in the place of its pools and loads."""
    if not group.nodes:
        return group
    plain = Unfolding(group.gates, group.module_leaves, group.nodes, ())
    return group._replace(gates=plain.gates, paces=[*group.paces, *plain.paces], nodes=())


def roots_of(division: Division) -> dict[int, list[int]]:
    """For each group by its number, those of its gates that the static gates above it read."""
    module, gates, owners = division
    roots: dict[int, list[int]] = {}
    for gate in postorder([module.root], lambda n: () if n in owners else gates[n].operands) if owners else ():
        if gate in owners:
            roots.setdefault(owners[gate], []).append(gate)
    return roots


def groups_of(division: Division, roots: dict[int, list[int]]) -> dict[int, EntangledGroup]:
    """Each group by its number."""
    module, gates, owners = division
    groups = {owner: EntangledGroup({}, [], module.leaves, tops, module.nodes) for owner, tops in roots.items()}
    starts = {owner: list(tops) for owner, tops in roots.items()}
    for pace in module.paces:
        for owner in groups.keys() & map(owners.get, pace.leaves):
            own = pace._replace(leaves=tuple(leaf for leaf in pace.leaves if owners.get(leaf) == owner))
            groups[owner].paces.append(own)
            starts[owner] += (*own.leaves, pace.start, pace.until)
    for owner, group in groups.items():
        group.gates.update((n, gates[n]) for n in sorted(postorder(starts[owner], lambda n: gates[n].operands)))
    return groups


def _entangled(module: Module, gates: Sequence[Gate]) -> dict[int, int]:
    """A number for the group of each gate that is at or below a temporal gate or a pace, by union-find."""
    parent = list(range(len(gates)))
    entangled: set[int] = set()

    def find(gate: int) -> int:
        while parent[gate] != gate:
            parent[gate] = parent[parent[gate]]
            gate = parent[gate]
        return gate

    def join(some: Sequence[int]) -> None:
        varying = [gate for gate in some if not gates[gate].is_constant]
        entangled.update(varying)
        for gate in varying[1:]:
            parent[find(gate)] = find(varying[0])

    for pace in module.paces:
        for leaf in pace.leaves:
            stopwatch = [leaf + 1] if module.leaves[gates[leaf].leaf].remainder else []
            join([leaf, pace.start, pace.until, *stopwatch])
    for index, gate in reversed(list(enumerate(gates))):
        if gate.is_dynamic or index in entangled:
            join([index, *gate.operands])
    return {gate: find(gate) for gate in entangled}


def _absorb_static_gates(division: Division) -> None:
    """Move into a group each static gate, or share of a series or parallel, that reads nothing else.

    With one root in place of several, the group has fewer outcomes to tell apart.
    """
    _, gates, owners = division
    for index, gate in enumerate(gates[:]):
        if gate.kind is not VOTE or index in owners:
            continue
        shares: dict[int | None, list[int]] = {}
        for operand in gate.operands:
            if not gates[operand].is_constant:
                shares.setdefault(owners.get(operand), []).append(operand)
        for owner, share in shares.items():
            if owner is not None and len(shares) == 1:
                owners[index] = owner
            elif owner is not None and len(share) > 1 and (gate.is_series or gate.is_parallel):
                owners[len(gates)] = owner
                gates[index] = gate.over([*(n for n in gates[index].operands if owners.get(n) != owner), len(gates)])
                gates.append(gate.over(share))


def _with_constants_folded(gates: Sequence[Gate]) -> list[Gate]:
    """With each gate that has no leaf below it reduced to ALWAYS or NEVER."""
    result = list(gates)
    has_failed: dict[int, bool] = {}
    for index, gate in enumerate(gates):
        if gate.kind not in (LEAF, GateKind.NETWORK) and all(map(has_failed.__contains__, gate.operands)):
            has_failed[index] = _fails_at_zero(gate, [has_failed[operand] for operand in gate.operands])
            result[index] = ALWAYS_GATE if has_failed[index] else NEVER_GATE
    return result


def _fails_at_zero(gate: Gate, failed: list[bool]) -> bool:
    """Whether a gate fails, if each operand does so at time 0 or never."""
    if gate.kind is VOTE:
        return sum(failed) >= gate.needed
    x, y = failed
    return x and not y if gate.kind is GateKind.BEFORE else x and y and gate.kind is not GateKind.AFTER
