"""Which elements wait as part of which spare, and how fast each event ages while it does.

As in Storm, each input of a spare gate heads a module: all that the other kinds of gate join to it. A module is
activated as one. That of the top level is active from the start.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.walks import postorder, users_of
from drbd_dsl.formats.dynamic.equations import Equations
from drbd_dsl.formats.tree import NO_OUTPUT, SPARES, ElementKind, FaultTree, TreeElement
from drbd_dsl.numerics.exact import text

COLD, HOT = Fraction(0), Fraction(1)


class SpareClaim(NamedTuple):
    """A gate's right to a spare."""

    gate: TreeElement
    turn: int
    """How many other spares the gate tries first."""


class SpareModules:
    """The structure of a tree's spare gates. Building it reports the choices of reading, and what is malformed."""

    def __init__(self, tree: FaultTree, gates: list[TreeElement], equations: Equations) -> None:
        self._tree, self._elements, self._equations = tree, tree.elements, equations
        self.gates = gates
        self.users = users_of(tree.elements, tree.inputs_of)
        self.gate_of_main = self._find_mains()
        self.spares_of = {g.name: [name for name in g.inputs[1:] if name not in self.gate_of_main] for g in gates}
        """For each gate, in order. Another gate's main is never free, so it is left out."""
        self.claims: dict[str, list[SpareClaim]] = {}
        """For each spare, in the order that its gates are written."""
        for gate in gates:
            for turn, name in enumerate(self.spares_of[gate.name]):
                self.claims.setdefault(name, []).append(SpareClaim(gate, turn))
        self.heads = self._find_modules()
        """For each element that is dormant at the start, the heads of which any activates it."""
        self._activate_at_start()
        self.dormancy = {name: self._read_dormancy(name) for name in self.heads if self._elements[name].ages}
        """For each event that ages and is dormant at the start."""

    def _find_mains(self) -> dict[str, TreeElement]:
        gate_of_main: dict[str, TreeElement] = {}
        for gate in self.gates:
            other = gate_of_main.setdefault(gate.inputs[0], gate)
            if other is not gate:
                cause = f'"{other.name}" and "{gate.name}" both start with "{gate.inputs[0]}", but only one can hold it'
                self._tree.fail(gate.place, f"{cause}; give each its own event, and fail both by an fdep")
        return gate_of_main

    def _reach(self, name: str, edges: Callable[[str], Iterable[str]]) -> list[str]:
        found = postorder([name], edges)
        self._equations.spend(2 * len(found))  # one for the walk, and one for what the caller does with it
        return found

    def _joins(self, name: str) -> bool:
        """Whether an element is in one module with its inputs."""
        return self._elements[name].kind not in SPARES and self._elements[name].kind not in NO_OUTPUT

    def _joined_inputs(self, name: str) -> tuple[str, ...]:
        return self._tree.inputs_of(name) if self._joins(name) else ()

    def _find_modules(self) -> dict[str, list[str]]:
        """The heads of each element's module. Those joined to the top level, or to no head, are left out."""

        def neighbours(name: str) -> list[str]:
            return [*self._joined_inputs(name), *filter(self._joins, self.users[name])]

        seen: set[str] = set()
        heads: dict[str, list[str]] = {}
        with_top: set[str] = set()
        for head in (*self.gate_of_main, *self.claims):
            module = postorder([head], neighbours, seen)
            if self._tree.top in module:
                with_top.update(module)
                continue
            own_heads = [name for name in module if name in self.gate_of_main or name in self.claims]
            if len(own_heads) > 1:  # overlapping modules, which Storm refuses
                for name in own_heads:
                    for member in self._reach(name, self._joined_inputs):
                        heads.setdefault(member, []).append(name)
            heads |= {name: own_heads for name in module if name not in heads}
        for spare in filter(with_top.__contains__, self.claims):
            inside = (self._elements[name] for name in self._reach(spare, self._joined_inputs))
            if any(element.ages and element.event and element.event.dormancy not in (None, HOT) for element in inside):
                self._tree.doubt(spare, "the spare {} is also in use outside its gate, so it is active from the start")
        return heads

    def _activate_at_start(self) -> None:
        """An active gate activates the module of its main, and so any gates in that."""
        members: dict[str, list[str]] = {}
        for name, heads in self.heads.items():
            for head in heads:
                members.setdefault(head, []).append(name)

        def activates(name: str) -> list[str]:
            return members.get(self._tree.inputs_of(name)[0], []) if name in self.spares_of else []

        for name in postorder([gate.name for gate in self.gates if gate.name not in self.heads], activates):
            self.heads.pop(name, None)
        for gate in self.gates:
            if gate.inputs[0] in self.heads.get(gate.name, ()):
                self._tree.doubt(gate.name, "{} is joined by other gates to its own main, so nothing activates it")

    def _waits_under(self, name: str) -> set[ElementKind]:
        """The kinds of the nearest gates of which `name` is in a spare."""

        def gates_above(name: str) -> list[str]:
            return [self.gate_of_main[head].name for head in self.heads.get(name, ()) if head in self.gate_of_main]

        heads = (head for inner in self._reach(name, gates_above) for head in self.heads.get(inner, ()))
        return {claim.gate.kind for head in heads for claim in self.claims.get(head, ())}

    def _read_dormancy(self, name: str) -> Fraction:
        element, kinds = self._elements[name], self._waits_under(name)
        written = element.event.dormancy if element.event else None
        if written is None:
            if kinds not in ({ElementKind.COLD_SPARE}, {ElementKind.HOT_SPARE}):
                self._tree.doubt(name, "{} waits as a spare but has no dorm=; taking 1 (hot), as Storm does")
            return COLD if kinds == {ElementKind.COLD_SPARE} else HOT
        if written > HOT:
            cause = f'dorm of "{name}", which waits as a spare, is {text(written)}'
            self._tree.fail(element.place, f"{cause}; give a number from 0 (cold) to 1 (hot)")
        if (ElementKind.COLD_SPARE in kinds and written != COLD) or (ElementKind.HOT_SPARE in kinds and written != HOT):
            self._tree.doubt(name, "dorm= of {} contradicts the csp or hsp above it; going by dorm=, as Storm does")
        if len(self.heads[name]) > 1 and written != HOT:
            self._tree.doubt(name, "{} is in several spares, and is taken to be active as soon as one of them is")
        return written

    def is_watched_after_death(self, head: str) -> bool:
        """Whether anything outside goes on to watch the events of a module that has died waiting.

        Such a module is never activated. If nothing watches it, the simpler equation that activates it does no harm.
        """
        if not self._tree.inputs_of(head):
            return any(map(self._joins, self.users[head]))
        inside = set(self._reach(head, self._tree.inputs_of))
        outside_uses = ((name, user) for name in inside for user in self.users[name] if user not in inside)
        return any(self._watches(self._elements[user], name, head, inside) for name, user in outside_uses)

    def _watches(self, user: TreeElement, name: str, head: str, inside: set[str]) -> bool:
        """Whether an element outside a module can tell, by its input `name`, if the dead module was activated."""
        if user.kind in NO_OUTPUT and inside.issuperset(user.inputs):
            return False
        if user.kind is ElementKind.DEPENDENCY:
            return user.inputs[0] == name != head
        if not self._joins(user.name):
            return name != head
        is_under_a_rule = any(self._elements[other].kind in NO_OUTPUT for other in self.users[name])
        return bool(self._tree.inputs_of(name)) or is_under_a_rule or self.dormancy.get(name, HOT) != HOT
