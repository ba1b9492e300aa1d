"""Repair beside dynamic gates.

A term accounts for repair under `and`, `or` and votes, under a dependency, which is an `or`, and in a pool of spares.
But the translation spells other gates out on the premise that a failure is for good, and so do the writers. What they
would make of a repaired event there must never be taken for its meaning.
"""

from collections.abc import Callable, Container

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.repaired import dynamic_with_repair, is_order, repaired_in
from drbd_dsl.algebra.structures import inclusive_after
from drbd_dsl.algebra.terms import ALWAYS, Block, Spared, Struck
from drbd_dsl.algebra.walks import postorder, users_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.tree import SPARES, STATIC, ElementKind, FaultTree

_SUPPORTED = (
    "repair is supported under and, or, votes, fdep, and spare gates that are pools: gates that share a spare list "
    "the same spares with one dorm=, and nothing else uses those"
)


def refuse_repair_inside_dynamics(block: Block, format_name: str, can_hold: Callable[[Block], bool]) -> None:
    """For a writer, which `can_hold` some terms as they stand. Spelled out, the others would mean something else."""
    for term in dynamic_with_repair(block):
        if can_hold(term):
            continue
        if isinstance(term, Spared) and not term._is_plain:
            place = "beside a spare with fails_to_start" if term.fails_to_start else "beside a switched spare"
        elif isinstance(term, Struck):
            place = "apart from its common cause"
        else:
            place = "inside a spare, an order or a shared load of this kind"
        raise UnsupportedError(
            f"{format_name} can't say that {repaired_in(term)} is repaired {place}; "
            "leave repair out by without_repair(block), or write Python (.py)"
        )


def with_repair_checked(tree: FaultTree, block: Block, pools: Container[str]) -> Block:
    """The tree's term, if it reads every repair rightly. `pools` are the spare gates that it has as such.

    If not, it is given under an order that changes no time of failure, so that questions refuse it until it has been
    through `without_repair`. Raises `UnsupportedError` if the gate at fault has left no trace in the term.
    """
    repaired = {name for name, element in tree.elements.items() if element.event and element.event.repair}
    if not repaired:
        return block
    gates = [element for element in tree.elements.values() if element.kind in SPARES]
    dependencies = [element for element in tree.elements.values() if element.kind is ElementKind.DEPENDENCY]
    causes = {name: [*element.inputs] for name, element in tree.elements.items()}
    for dependency in dependencies:
        for dependent in dependency.inputs[1:]:
            causes[dependent].append(dependency.inputs[0])
    for gate in gates:  # whether a spare is free depends on all the gates that may claim it
        for spare in gate.inputs[1:]:
            causes[spare].append(gate.name)
    affected = set(postorder(repaired, users_of(causes, causes.__getitem__).__getitem__))
    in_pools = dict.fromkeys(postorder([gate.name for gate in gates if gate.name in affected], causes.__getitem__))
    fatal = tree.fatal()
    watched: list[str] = []
    for element in tree.elements.values():
        if element.kind is ElementKind.DEPENDENCY:
            trigger, *dependents = element.inputs
            if element.probability != 1:  # each failure of its trigger would need a draw of its own
                watched.append(trigger)
            if trigger in fatal and not in_pools.keys().isdisjoint(dependents):
                watched += in_pools  # the term leaves it out, though it calls a spare while the system is down
        elif element.kind not in STATIC and element.name not in pools:
            watched.append(element.name)
    if misread := [name for name in postorder(watched, causes.__getitem__) if name in repaired]:
        return _unanswerable(tree, block, misread)
    for name in postorder([name for dependency in dependencies for name in dependency.inputs], tree.inputs_of):
        if name in repaired:
            tree.doubt(
                name, "{} is repaired under a dependency; a dependent counts as down for as long as its trigger is"
            )
    for gate in gates:
        if gate.name in affected and len(gate.inputs) > 2:
            tree.doubt(
                gate.name,
                "under {} a spare stays in service when an earlier one of the same dorm= is repaired; "
                "DFTCalc switches back to that one",
            )
    return block


def _unanswerable(tree: FaultTree, block: Block, misread: list[str]) -> Block:
    cause = "is repaired, but a priority gate, a constraint, a pdep or a spare gate that is no pool depends on it"
    if not (dynamic := dynamic_with_repair(block)):
        raise UnsupportedError(f"{tree.place_of(misread[0])}: {listed(misread)} {cause}; {_SUPPORTED}")
    if any(map(is_order, dynamic)):
        return block
    for name in misread:
        tree.doubt(name, f"{{}} {cause}, so only without_repair(block) can be asked; {_SUPPORTED}")
    return inclusive_after(block, ALWAYS)
