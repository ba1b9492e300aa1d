"""Within a module, find the groups of gates that order or speed entangles, and the static gates above them."""

from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import LEAF, Gate, Module
from drbd_dsl.engine.states.automaton import Group
from drbd_dsl.engine.states.residuals import NEVER, NOW, Residuals


class Division(NamedTuple):
    gates: list[Gate]
    """The module's gates, and some more."""
    owners: dict[int, int]
    """For each gate that lies wholly in one group, a number for that group."""


def divide(module: Module) -> Division:
    gates = _without_constants(module.gates)
    if not module.clocks and min(gates)[0] >= LEAF:
        return Division(gates, {})
    parent = list(range(len(gates)))

    def find(gate: int) -> int:
        while parent[gate] != gate:
            parent[gate] = parent[parent[gate]]
            gate = parent[gate]
        return gate

    entangled: set[int] = set()

    def join(some: Sequence[int]) -> None:
        varying = [gate for gate in some if gates[gate][1]]
        entangled.update(varying)
        for gate in varying[1:]:
            parent[find(gate)] = find(varying[0])

    for clock in module.clocks:
        for leaf in clock.leaves:
            stopwatch = [leaf + 1] if module.leaves[gates[leaf][1][0]].remainder else []
            join([leaf, clock.start, clock.until, *stopwatch])
    for index in reversed(range(len(gates))):
        code, operands = gates[index]
        if code < LEAF or (code != LEAF and index in entangled):
            join([index, *operands])
    owners = {gate: find(gate) for gate in entangled}
    for index, (code, operands) in enumerate(gates[:]):
        if code < 0 or index in owners:
            continue
        shares: dict[int | None, list[int]] = {}
        for operand in operands:
            if gates[operand][1]:
                shares.setdefault(owners.get(operand), []).append(operand)
        for owner, some in shares.items():
            if owner is not None and len(shares) == 1:
                owners[index] = owner
            elif owner is not None and len(some) > 1 and code in (1, len(operands)):
                # One gate in place of several gives the group fewer outcomes to tell apart.
                owners[len(gates)] = owner
                rest = (*(operand for operand in gates[index][1] if owners.get(operand) != owner), len(gates))
                gates[index] = (1 if code == 1 else len(rest), rest)
                gates.append((1 if code == 1 else len(some), tuple(some)))
    return Division(gates, owners)


def undivided(module: Module) -> Division:
    """The whole module as one group."""
    gates = _without_constants(module.gates)
    return Division(gates, {index: 0 for index, (_, operands) in enumerate(gates) if operands})


def groups_of(module: Module, division: Division, roots: dict[int, list[int]]) -> dict[int, Group]:
    """Each group, given which of its gates the static gates use."""
    gates, owners = division
    groups = {owner: Group([], [], module.leaves, tops) for owner, tops in roots.items()}
    starts = {owner: list(tops) for owner, tops in roots.items()}
    for clock in module.clocks:
        for owner in {owners[leaf] for leaf in clock.leaves} & groups.keys():
            own = clock._replace(leaves=tuple(leaf for leaf in clock.leaves if owners[leaf] == owner))
            groups[owner].clocks.append(own)
            starts[owner] += (*own.leaves, clock.start, clock.until)
    for owner, group in groups.items():
        group.gates.extend((index, gates[index]) for index in _below(gates, starts[owner]))
    return groups


def _below(gates: Sequence[Gate], tops: Sequence[int]) -> list[int]:
    return sorted(postorder([-1], lambda n: tops if n < 0 else () if gates[n][0] == LEAF else gates[n][1]))[1:]


def _without_constants(gates: Sequence[Gate]) -> list[Gate]:
    """With each gate that has no leaf below it reduced to ALWAYS or NEVER."""
    result = list(gates)
    values: dict[int, int] = {}
    for index, (code, operands) in enumerate(gates):
        if code != LEAF and (not operands or (operands[0] in values and all(n in values for n in operands))):
            never = Residuals().make(code, [values[operand] for operand in operands]) == NEVER
            values[index], result[index] = NEVER if never else NOW, (int(never), ())
    return result
