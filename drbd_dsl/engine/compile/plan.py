"""Split a model into a tree of independent modules: its plan. A plan holds no times, digits or query."""

import itertools
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, graph_of
from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Network, Standby, Wired
from drbd_dsl.algebra.waiting import breaks_of, own_law
from drbd_dsl.algebra.walks import Survey, postorder, survey
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, NEVER_GATE, VOTE, Gate, GateKind, GatePace, Node, Wiring
from drbd_dsl.engine.compile.lowering import dormancy_of, gates_of
from drbd_dsl.engine.compile.modules import (
    NEVER_FAILS,
    Blueprint,
    Module,
    Occurrence,
    composite,
    part,
    part_for,
    remainder,
    stopwatch,
)
from drbd_dsl.engine.compile.passes import simplified
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import check_crews
from drbd_dsl.shortcuts import Shortcut

MODULES = Shortcut("independent modules")
"""Without it the only modules are the parts, the whole model, and the blocks that age as one."""
SMALL_AS_WRITTEN = Shortcut("small modules stay as written")

_FEW_GATES = 24
"""A module with fewer gates than this, leaves aside, has a small diagram as it is, and a plainer formula."""


def plan_of(graph: Graph) -> Occurrence:
    """The model as a tree of modules, in which equal modules are one object."""
    graph.require_lifetimes()
    check_crews((name, part.repair) for name, part in graph.parts.items() if part.repair)
    return _Planner(graph).plan()


def graph_for(block: Block) -> Graph:
    """The graph for numeric questions, which take a network as it is."""
    return graph_of(block, keep_networks=True)


def plan_for(block: Block) -> Occurrence:
    """The plan for numeric questions."""
    return plan_of(graph_for(block))


@lru_cache(maxsize=64)
def _leaf_gates(count: int) -> tuple[Gate, ...]:
    return tuple([Gate(LEAF, (), 0, position) for position in range(count)])


def _survey(gates: dict[int, Gate], root: int) -> Survey[int]:
    """The independent gates. Sharing a constant ties nothing together, so gates without parts are left out."""
    operands = {node: gate.operands for node, gate in gates.items()}
    if ALWAYS_GATE in gates.values() or NEVER_GATE in gates.values():
        partless: set[int] = set()
        for node in postorder([root], operands.__getitem__):
            if not partless.isdisjoint(operands[node]):
                operands[node] = tuple([operand for operand in operands[node] if operand not in partless])
            if not operands[node] and gates[node].kind is not LEAF and not gates[node].timing:
                partless.add(node)
    found = survey(root, operands.__getitem__)
    if MODULES.is_on:
        return found
    paced = (gate for gate in gates.values() if gate.kind >= GateKind.STANDBY)
    return found._replace(modules=found.modules & {operand for gate in paced for operand in gate.operands})


class _Region(NamedTuple):
    """Gates that are being split into modules, by their numbers: the whole model's, or one module's once simplified."""

    gates: dict[int, Gate]
    occurrences: dict[int, Occurrence]
    """Of the gates that are known to be modules. To those above them they are leaves."""
    is_simplified: bool


class _Planner:
    """Works from the parts up. A gate that is an independent module gets an occurrence, and is then a leaf."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._gates, self._nodes = gates_of(graph)
        self._struck = graph.struck_parts
        self._parts: dict[object, Module] = {}
        self._composites: dict[Blueprint, Module] = {}
        self._simplified = cache(simplified)  # so that copies of a sub-system are simplified once
        self._new_numbers = itertools.count(-1, -1)

    def plan(self) -> Occurrence:
        parts = {
            node: self._repaired_part(term) if term.repair else self._part(term.lifetime or NEVER_FAILS, term.name)
            for node, term in enumerate(self._graph.terms)
            if isinstance(term, Component)
        }
        return self._split(_Region(self._gates, parts, is_simplified=False), self._graph.root)

    def _split(self, region: _Region, root: int) -> Occurrence:
        gates, occurrences, _ = region
        order, independent, uses = _survey(gates, root)
        gathers = MODULES.is_on
        for node in order:
            gate = gates[node]
            if gate.kind is LEAF:
                continue
            if gathers and len(gate.operands) > 2 and (gate.is_series or gate.is_parallel):
                self._gather_unshared(region, node, [n for n in gate.operands if n in occurrences and uses[n] == 1])
            if (node in independent and not gate.has_positions) or node == root:
                occurrences[node] = self._module(region, node)
        return occurrences[root]

    def _part(self, law: Lifetime, name: str) -> Occurrence:
        module = self._parts.get(id(law))  # a law is slow to hash, and many parts often hold the same object
        if module is None:
            key = law.rate.as_integer_ratio() if type(law) is Exponential else law
            module = self._parts[id(law)] = self._parts.get(key) or self._parts.setdefault(key, part(law))
        return Occurrence(module, (), name)

    def _repaired_part(self, term: Component) -> Occurrence:
        if term.name in self._struck:
            key = term.lifetime, term.repair, "struck"
            return Occurrence(self._parts.setdefault(key, part_for(term, is_struck=True)), (), term.name)
        identity, value = (id(term.lifetime), id(term.repair)), (term.lifetime, term.repair)
        if identity not in self._parts:
            self._parts[identity] = self._parts.get(value) or self._parts.setdefault(value, part_for(term))
        return Occurrence(self._parts[identity], (), term.name)

    def _gather_unshared(self, region: _Region, node: int, unshared: list[int]) -> None:
        """Make one module of the operands that a series or a parallel has to itself, and first of its exponentials."""
        if region.gates[node].is_series:
            exponentials = [n for n in unshared if type(region.occurrences[n].module.law) is Exponential]
            if (new := self._gather(region, node, exponentials)) is not None:
                taken = set(exponentials)
                unshared = [*(operand for operand in unshared if operand not in taken), new]
        self._gather(region, node, unshared)

    def _gather(self, region: _Region, node: int, some: list[int]) -> int | None:
        """Replace some operands of a series or a parallel by one new module, and return its number if there is one."""
        gate = region.gates[node]
        if not 1 < len(some) < len(gate.operands):
            return None
        new, taken = next(self._new_numbers), set(some)
        region.gates[new] = gate.over(some)
        region.occurrences[new] = self._module(region, new)
        region.gates[node] = gate.over([*(operand for operand in gate.operands if operand not in taken), new])
        return new

    def _module(self, region: _Region, top: int) -> Occurrence:
        """The module of an independent gate, down to the modules that are known."""
        gates, known, is_simplified = region
        gate, count = gates[top], len(gates[top].operands)
        if gate.kind is VOTE and len(set(gate.operands)) == count > 1 and all(map(known.__contains__, gate.operands)):
            # The usual case, one static gate over modules, needs no draft.
            own = (*_leaf_gates(count), Gate(VOTE, tuple(range(count)), gate.needed))
            return self._composite(own, count, tuple(map(known.__getitem__, gate.operands)))
        draft = _Draft()
        position: dict[int, int] = {}
        for node in postorder([top], lambda node: () if node in known else gates[node].operands):
            position[node] = (
                draft.leaf(known[node]) if node in known else self._write(draft, node, gates[node], position)
            )
        if len(draft.gates) == len(draft.leaves) == 1:
            return draft.leaves[0]
        if not is_simplified and draft.is_worth_simplifying:
            simpler, root = self._simplified(tuple(draft.gates), position[top])
            leaves = {n: draft.leaves[gate.leaf] for n, gate in enumerate(draft.gates) if gate.kind is LEAF}
            return self._split(_Region(dict(enumerate(simpler)), leaves, is_simplified=True), root)
        data = tuple(draft.paces), tuple(draft.networks), tuple(draft.nodes)
        return self._composite(tuple(draft.gates), position[top], tuple(draft.leaves), *data)

    def _composite(
        self,
        gates: tuple[Gate, ...],
        root: int,
        leaves: tuple[Occurrence, ...],
        paces: tuple[GatePace, ...] = (),
        networks: tuple[Wiring, ...] = (),
        nodes: tuple[Node, ...] = (),
    ) -> Occurrence:
        blueprint = Blueprint(gates, root, paces, tuple([leaf.module for leaf in leaves]), networks, nodes)
        module = self._composites.get(blueprint)
        if module is None:
            module = self._composites[blueprint] = composite(blueprint, leaves)
        return Occurrence(module, leaves)

    def _write(self, draft: "_Draft", node: int, gate: Gate, position: dict[int, int]) -> int:
        """Add a gate to a draft in which its operands have these positions, and return its own."""
        operands = tuple([position[operand] for operand in gate.operands])
        if gate.kind is GateKind.PACED:
            for units, speed, start, until in self._graph.paces(node):
                draft.pace([position[unit] for unit in units], speed, position[start], position[until])
            return operands[0]
        if gate.kind is GateKind.STANDBY:
            return self._standby(draft, node, *operands)
        if gate.kind is GateKind.NETWORK and isinstance(term := self._graph.terms[node], Wired):
            draft.networks.append(term.topology if isinstance(term, Network) else term.layout)
            return draft.add(Gate(gate.kind, operands, leaf=len(draft.networks) - 1))
        if gate.is_node:
            draft.nodes.append(self._nodes[node])
            return draft.add(Gate(gate.kind, operands, gate.needed, len(draft.nodes) - 1, gate.timing))
        is_alias = gate.kind is VOTE and gate.needed == len(operands) == 1
        return operands[0] if is_alias else draft.add(Gate(gate.kind, operands, gate.needed, timing=gate.timing))

    def _standby(self, draft: "_Draft", node: int, main: int, spare: int) -> int:
        """A spare is a leaf with a pace that lasts until its main fails."""
        term, dormancy = self._graph.terms[node], dormancy_of(self._graph, node)
        waiting = term.waiting if isinstance(term, Standby) else None
        if dormancy is not None or not isinstance(waiting, DormantLaw):
            draft.pace([spare], mpq(1) if dormancy is None else dormancy, draft.add(ALWAYS_GATE), main)
            return spare
        whole = self._graph.terms[self._graph.operands[node][1]]
        law = waiting.active if waiting.active and isinstance(whole, Component) else own_law(whole)
        # The wait and what remains after it are two leaves. A stopwatch beside the second records the switch time.
        position = draft.gates[spare].leaf
        name = draft.leaves[position].name or ""
        draft.leaves[position] = self._part(waiting.dormant, name)
        rest = draft.leaf(Occurrence(remainder(waiting.dormant, law), (), name))
        watch = draft.leaf(Occurrence(stopwatch(breaks_of(law))))
        draft.pace([rest], Fraction(0), draft.add(ALWAYS_GATE), main)
        draft.pace([watch], Fraction(0), main, draft.add(NEVER_GATE))
        dies_waiting = [draft.add(Gate(kind, (spare, main))) for kind in (GateKind.BEFORE, GateKind.SIMULTANEOUS)]
        is_switched_in = draft.add(Gate(GateKind.BEFORE, (main, spare)))
        dies_in_service = draft.add(Gate(VOTE, (rest, is_switched_in), needed=2))
        return draft.add(Gate(VOTE, (*dies_waiting, dies_in_service), needed=1))


class _Draft:
    """A module being written. Each method that adds a gate returns its position."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.paces: list[GatePace] = []
        self.leaves: list[Occurrence] = []
        self.networks: list[Wiring] = []
        self.nodes: list[Node] = []

    @property
    def is_worth_simplifying(self) -> bool:
        """The passes are for Boolean logic. The solvers of spares and orders rely on the shapes as written."""
        is_small = len(self.gates) - len(self.leaves) < _FEW_GATES and SMALL_AS_WRITTEN.is_on
        if self.paces or self.networks or self.nodes or is_small or any(gate.timing for gate in self.gates):
            return False
        return not max(self.gates).is_dynamic or all(leaf.module.timeless for leaf in self.leaves)

    def add(self, gate: Gate) -> int:
        self.gates.append(gate)
        return len(self.gates) - 1

    def leaf(self, occurrence: Occurrence) -> int:
        self.leaves.append(occurrence)
        return self.add(Gate(LEAF, leaf=len(self.leaves) - 1))

    def pace(self, units: Iterable[int], speed: Fraction | mpq, start: int, until: int) -> None:
        # A unit that isn't a leaf has no parts. It fails at 0 or never, whatever its speed.
        leaves = tuple(unit for unit in units if self.gates[unit].kind is LEAF)
        if leaves and speed != 1:
            self.paces.append(GatePace(leaves, mpq(speed), start, until))
