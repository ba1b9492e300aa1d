"""A fault tree in the making. Its elements get their names at the end, once it is known which of them are kept."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from drbd_dsl.algebra.structures import parts_of
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Component, Constant, Derived, Term, fold, rebuild, titles_of
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.formats.attributes import EventData
from drbd_dsl.formats.export.names import FileNames, NameRule
from drbd_dsl.formats.tree import AND_OR, NO_OUTPUT, SPARES, ElementKind
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential

_TOP = "System"
"""The name of a top gate that the user has not named."""


@attrs.define(eq=False)
class DraftNode:
    """A gate or an event. Each object stands for one, so `==` is identity."""

    kind: ElementKind
    name: str
    """Its name in the file once the draft is finished, and until then what that is to be made from."""
    inputs: Sequence["DraftNode"] = ()
    threshold: int = 0
    """For a vote: how many of its inputs must fail."""
    users_name: str | None = None
    """The name of the part or the sub-system that it stands for, if it stands for one."""
    leaf: Block | None = None
    """For an event: its part, or else `ALWAYS` or `NEVER`."""
    dormancy: Fraction = Fraction(1)

    @property
    def event_data(self) -> EventData:
        """For an event of a dynamic tree, in which a constant needs a law too."""
        if isinstance(self.leaf, Component) and self.leaf.lifetime is not None:
            return EventData(self.leaf.lifetime, self.dormancy, self.leaf.repair)
        return EventData(Bernoulli(1) if self.leaf is ALWAYS else Exponential(0), self.dormancy)


FAILED = DraftNode(ElementKind.EVENT, "always_failed", leaf=ALWAYS)
SAFE = DraftNode(ElementKind.EVENT, "never_failed", leaf=NEVER)
"""The constants. In the finished tree each use has an event of its own, since a shared one would join spares."""


def inputs_of(node: DraftNode) -> Sequence[DraftNode]:
    """The edges of a draft, for a walk."""
    return node.inputs


class DraftedTree(NamedTuple):
    """A finished draft, in which every element has a name that its format allows."""

    top: DraftNode
    gates: list[DraftNode]
    events: list[DraftNode]
    warnings: list[str]


class Draft:
    """The fault tree of one model."""

    def __init__(self, block: Block, parts: Mapping[str, Component]) -> None:
        self._titles: dict[int, dict[str, None]] = {}
        self.block = self._merged(block)
        """The model, with equal subterms as one object."""
        parts = {**parts, **parts_of(block)}  # the mentions that have descriptions
        self.parts = {name: DraftNode(ElementKind.EVENT, name, users_name=name, leaf=parts[name]) for name in parts}
        self.gates: list[DraftNode] = []
        """In the order made."""
        self._events = list(self.parts.values())
        self._known_gates: dict[tuple[object, ...], DraftNode] = {}

    def _merged(self, block: Block) -> Block:
        """Equal subterms may have different titles. The one that is kept stands for them all."""
        known: dict[Block, Block] = {}

        def visit(term: Term, operands: list[Block]) -> Block:
            built = rebuild(term, operands)
            kept = known.setdefault(built, built)
            if titles := titles_of(term):
                self._titles.setdefault(id(kept), {}).update(dict.fromkeys(reversed(titles)))
            return kept

        return fold(block, visit)

    def fill(
        self, node_for: Callable[[Term, list[DraftNode]], DraftNode], operands: Callable[[Term], Sequence[Block]]
    ) -> DraftNode:
        """The node of the whole model, given how to make that of a term from those of its `operands`."""

        def visit(term: Term, inputs: list[DraftNode]) -> DraftNode:
            node = node_for(term, inputs)
            for title in self._titles.get(id(term), ()):
                if node.users_name is not None or not node.inputs:
                    node = self.new_gate(ElementKind.OR, [node])
                node.users_name = title
            return node

        return fold(self.block, visit, operands)

    def without_a_gate(self, term: Component | Constant | Derived, inputs: list[DraftNode]) -> DraftNode:
        """The node that any format gives to a part, a constant, or a term whose one input is its definition."""
        if isinstance(term, Component):
            return self.parts[term.name]
        return inputs[0] if inputs else FAILED if term is ALWAYS else SAFE

    def either(self, x: DraftNode, y: DraftNode) -> DraftNode:
        """Fails with the first of the two."""
        return y if x is SAFE else x if y is SAFE else self.gate(ElementKind.OR, [x, y])

    def both(self, x: DraftNode, y: DraftNode) -> DraftNode:
        """Fails with the last of the two."""
        return y if x is FAILED else x if y is FAILED else self.gate(ElementKind.AND, [x, y])

    def gate(self, kind: ElementKind, inputs: Sequence[DraftNode], threshold: int = 0) -> DraftNode:
        """The gate of this kind over these inputs, which is made only once."""
        key = (kind, threshold, *inputs)
        if key not in self._known_gates:
            distinct: dict[DraftNode, None] = {}
            for node in inputs:  # a gate that counts can't list an input twice, so the second goes through a gate
                needs_gate = node in distinct and kind not in AND_OR
                distinct[self.new_gate(ElementKind.OR, [node]) if needs_gate else node] = None
            self._known_gates[key] = self.new_gate(kind, list(distinct))
            self._known_gates[key].threshold = threshold
        return self._known_gates[key]

    def new_gate(self, kind: ElementKind, inputs: Sequence[DraftNode], stem: str = "G") -> DraftNode:
        """A gate of its own, even if there is one like it. Its name will be the stem and a number."""
        self.gates.append(DraftNode(kind, stem, inputs))
        return self.gates[-1]

    def new_event(self, stem: str, constant: Block | None) -> DraftNode:
        """An event that is no part of the model, and by itself fails at time 0 or never."""
        self._events.append(DraftNode(ElementKind.EVENT, stem, leaf=constant))
        return self._events[-1]

    def finish(self, top: DraftNode, rule: NameRule) -> DraftedTree:
        """The gates that are used, from the top down, with each run of `and` or of `or` as one gate."""
        # These act wherever they stand. They stay in the order made, in which spare gates are served.
        acting = dict.fromkeys(gate for gate in self.gates if gate.kind in SPARES or gate.kind in NO_OUTPUT)
        if not top.inputs or top in postorder((node for gate in acting for node in gate.inputs), inputs_of):
            top = self.new_gate(ElementKind.OR, [top])
        used = [node for node in reversed(postorder([*acting, top], inputs_of)) if node.inputs]
        gates = [*(gate for gate in _join_runs(used) if gate not in acting), *acting]
        for gate in gates:
            gate.inputs = [self.new_event(n.name, n.leaf) if n in (FAILED, SAFE) else n for n in gate.inputs]
        nodes = [*self._events, *gates]
        names = FileNames(rule, (node.users_name for node in nodes if node.users_name is not None))
        for node in nodes:
            if node.users_name is not None:
                node.name = names.for_users_name(node.users_name)
            else:
                node.name = names.made_up(_TOP) if node is top else names.made_up(node.name, numbered=bool(node.inputs))
        return DraftedTree(top, gates, self._events, names.warnings())


def _join_runs(gates: list[DraftNode]) -> list[DraftNode]:
    """Let each `and` and `or` take in the nameless gates of its kind that only it uses. Users come before inputs."""
    uses = Counter(node for gate in gates for node in gate.inputs)
    taken_in: set[DraftNode] = set()

    def run_from(gate: DraftNode) -> list[DraftNode]:
        def inner(node: DraftNode) -> Sequence[DraftNode]:
            if node.kind is gate.kind and uses[node] == 1 and node.users_name is None:
                taken_in.add(node)
                return node.inputs
            return ()

        return [node for node in postorder(gate.inputs, inner) if node not in taken_in]

    for gate in gates:
        if gate.kind in AND_OR and gate not in taken_in:
            gate.inputs = run_from(gate)
    return [gate for gate in gates if gate not in taken_in]
