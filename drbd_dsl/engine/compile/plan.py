"""Split a model into a tree of independent modules: its plan. A plan holds no times and no digits."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, graph_of
from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Standby
from drbd_dsl.algebra.waiting import breaks_of, own_law
from drbd_dsl.algebra.walks import Survey, postorder, survey
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, NEVER_GATE, VOTE, Gate, GateKind, GatePace
from drbd_dsl.engine.compile.lowering import gates_of
from drbd_dsl.engine.compile.modules import (
    NEVER_FAILS,
    Circuit,
    Module,
    Occurrence,
    composite,
    part,
    remainder,
    stopwatch,
)
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.shortcuts import Shortcut

MODULES = Shortcut("independent modules")
"""Without it the only modules are the parts, the whole model, and the blocks that age as one."""


def plan_of(graph: Graph) -> Occurrence:
    """The model as a tree of modules, in which equal modules are one object."""
    graph.require_lifetimes()
    graph.refuse_repair("this question")
    return _Planner(graph).plan()


def plan_for(block: Block) -> Occurrence:
    """The plan for numeric questions, which may ignore ties that have no chance."""
    return plan_of(graph_of(block, almost_surely=True))


@lru_cache(maxsize=64)
def _leaf_gates(count: int) -> tuple[Gate, ...]:
    return tuple([Gate(LEAF, (), 0, position) for position in range(count)])


class _Planner:
    """Works from the parts up. A node that is an independent module gets an occurrence, and is then a leaf."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._gates = gates_of(graph)
        self._occurrences: dict[int, Occurrence] = {}
        self._parts: dict[object, Module] = {}
        self._composites: dict[Circuit, Module] = {}
        self._last_node = len(graph.terms)

    def plan(self) -> Occurrence:
        order, independent, uses = self._survey()
        gathers = MODULES.is_on
        for node in order:
            term, gate = self._graph.terms[node], self._gates[node]
            if isinstance(term, Component):
                self._occurrences[node] = self._part(term.lifetime or NEVER_FAILS, term.name)
                continue
            if gathers and len(gate.operands) > 2 and (gate.is_series or gate.is_parallel):
                self._gather_unshared(node, [n for n in gate.operands if n in self._occurrences and uses[n] == 1])
            if node in independent or node == self._graph.root:
                self._occurrences[node] = self._module(node)
        return self._occurrences[self._graph.root]

    def _survey(self) -> Survey[int]:
        """The independent gates. Sharing a constant ties nothing together, so gates without parts are left out."""
        operands = {node: gate.operands for node, gate in self._gates.items()}
        if ALWAYS_GATE in self._gates.values() or NEVER_GATE in self._gates.values():
            partless: set[int] = set()
            for node in sorted(operands):
                operands[node] = tuple([operand for operand in operands[node] if operand not in partless])
                if not operands[node] and self._gates[node].kind is not LEAF:
                    partless.add(node)
        found = survey(self._graph.root, operands.__getitem__)
        if MODULES.is_on:
            return found
        paced = (gate for gate in self._gates.values() if gate.kind in (GateKind.STANDBY, GateKind.PACED))
        return found._replace(modules=found.modules & {operand for gate in paced for operand in gate.operands})

    def _part(self, law: Lifetime, name: str) -> Occurrence:
        module = self._parts.get(id(law))  # a law is slow to hash, and many parts often hold the same object
        if module is None:
            key = law.rate.as_integer_ratio() if type(law) is Exponential else law
            module = self._parts[id(law)] = self._parts.get(key) or self._parts.setdefault(key, part(law))
        return Occurrence(module, (), name)

    def _gather_unshared(self, node: int, unshared: list[int]) -> None:
        """Make one module of the operands that a series or a parallel has to itself, and first of its exponentials."""
        if self._gates[node].is_series:
            exponentials = [n for n in unshared if type(self._occurrences[n].module.law) is Exponential]
            if (new := self._gather(node, exponentials)) is not None:
                taken = set(exponentials)
                unshared = [*(operand for operand in unshared if operand not in taken), new]
        self._gather(node, unshared)

    def _gather(self, node: int, some: list[int]) -> int | None:
        """Replace some operands of a series or a parallel by one new module, and return its node if there is one."""
        gate, taken = self._gates[node], set(some)
        if not 1 < len(some) < len(gate.operands):
            return None
        self._last_node = new = self._last_node + 1
        self._gates[new] = gate.over(some)
        self._occurrences[new] = self._module(new)
        self._gates[node] = gate.over([*(operand for operand in gate.operands if operand not in taken), new])
        return new

    def _module(self, top: int) -> Occurrence:
        gate, known = self._gates[top], self._occurrences
        count = len(gate.operands)
        if gate.kind is VOTE and len(set(gate.operands)) == count > 1 and all(map(known.__contains__, gate.operands)):
            # The usual case, one static gate over modules, needs no draft.
            gates = (*_leaf_gates(count), Gate(VOTE, tuple(range(count)), gate.needed))
            return self._composite(gates, count, (), tuple(map(known.__getitem__, gate.operands)))
        draft = _Draft()
        position: dict[int, int] = {}
        for node in postorder([top], lambda node: () if node in known else self._gates[node].operands):
            position[node] = draft.leaf(known[node]) if node in known else self._write(draft, node, position)
        if len(draft.gates) == len(draft.leaves) == 1:
            return draft.leaves[0]
        return self._composite(tuple(draft.gates), position[top], tuple(draft.paces), tuple(draft.leaves))

    def _composite(
        self, gates: tuple[Gate, ...], root: int, paces: tuple[GatePace, ...], leaves: tuple[Occurrence, ...]
    ) -> Occurrence:
        circuit = Circuit(gates, root, paces, tuple([leaf.module for leaf in leaves]))
        module = self._composites.get(circuit)
        if module is None:
            module = self._composites[circuit] = composite(circuit, leaves)
        return Occurrence(module, leaves)

    def _write(self, draft: "_Draft", node: int, position: dict[int, int]) -> int:
        """Add a node to a draft in which its operands have these positions, and return its own."""
        gate = self._gates[node]
        operands = tuple([position[operand] for operand in gate.operands])
        if gate.kind is GateKind.PACED:
            for units, speed, start, until in self._graph.paces(node):
                draft.pace([position[unit] for unit in units], speed, position[start], position[until])
            return operands[0]
        if gate.kind is GateKind.STANDBY:
            return self._standby(draft, node, *operands)
        return operands[0] if gate.needed == len(operands) == 1 else draft.add(Gate(gate.kind, operands, gate.needed))

    def _standby(self, draft: "_Draft", node: int, main: int, spare: int) -> int:
        """A spare is a leaf with a pace that lasts until its main fails."""
        term = self._graph.terms[node]
        waiting = term.waiting if isinstance(term, Standby) else Fraction(1)
        if not isinstance(waiting, DormantLaw):
            draft.pace([spare], waiting, draft.add(ALWAYS_GATE), main)
            return spare
        whole = self._graph.terms[self._graph.operands[node][1]]
        law = waiting.active if waiting.active and isinstance(whole, Component) else own_law(whole)
        if isinstance(law, Exponential) and isinstance(waiting.dormant, Exponential) and law.rate:
            draft.pace([spare], waiting.dormant.rate / law.rate, draft.add(ALWAYS_GATE), main)
            return spare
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

    def add(self, gate: Gate) -> int:
        self.gates.append(gate)
        return len(self.gates) - 1

    def leaf(self, occurrence: Occurrence) -> int:
        self.leaves.append(occurrence)
        return self.add(Gate(LEAF, leaf=len(self.leaves) - 1))

    def pace(self, units: Iterable[int], speed: Fraction, start: int, until: int) -> None:
        # A unit that isn't a leaf has no parts. It fails at 0 or never, whatever its speed.
        leaves = tuple(unit for unit in units if self.gates[unit].kind is LEAF)
        if leaves and speed != 1:
            self.paces.append(GatePace(leaves, mpq(speed), start, until))
