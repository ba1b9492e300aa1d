"""Split a model into modules: pieces that share no part with the rest, and so act as single parts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain, repeat
from typing import NamedTuple, TypeAlias, assert_never

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, graph_of
from drbd_dsl.algebra.terms import Block, Component, Constant, DormantLaw, KOfN, Operation, Operator, Paced, Standby
from drbd_dsl.algebra.waiting import own_law
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import (
    AFTER,
    BEFORE,
    INCLUSIVE,
    LEAF,
    NEVER_FAILS,
    SIMULTANEOUS,
    Clock,
    Gate,
    Module,
    Place,
    composite,
    part,
    remainder,
)
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime

_STANDBY, _PACED = -10, -11
_TEMPORAL = {
    Operator.AFTER: AFTER,
    Operator.BEFORE: BEFORE,
    Operator.SIMULTANEOUS: SIMULTANEOUS,
    Operator.INCLUSIVE_AFTER: INCLUSIVE,
}
_Key: TypeAlias = tuple[tuple[Gate, ...], int, tuple[Clock, ...], tuple[Module, ...]]


class _Survey(NamedTuple):
    order: list[int]
    """The nodes in use, operands first."""
    closed: set[int]
    uses: dict[int, int]


def plan_of(graph: Graph) -> Place:
    """The model as a tree of modules, in which equal modules are one object. It holds no times and no digits."""
    graph.require_lifetimes()
    graph.refuse_repair("this question")
    return _Planner(graph).plan()


def plan_for(block: Block) -> Place:
    """The plan for numeric questions, which may ignore ties that have no chance."""
    return plan_of(graph_of(block, almost_surely=True))


def _gates(graph: Graph) -> dict[int, Gate]:
    """The nodes as gates, with each run of series or parallel as one gate."""
    terms = graph.terms
    kinds: list[object] = [term.operator if type(term) is Operation else None for term in terms]
    for node in [node for node, term in enumerate(terms) if type(term) is Standby and term.waiting == 1]:
        kinds[node] = Operator.AND
    uses = Counter(chain.from_iterable(graph.operands))
    gates: dict[int, Gate] = {node: (LEAF, ()) for node, term in enumerate(terms) if type(term) is Component}
    pending = [graph.root]
    while pending:
        node = pending.pop()
        if node in gates:
            continue
        term, operands, kind = graph.terms[node], graph.operands[node], kinds[node]
        if kind is Operator.AND or kind is Operator.OR:
            run: dict[int, None] = {}
            stack = [node]
            while stack:
                top = stack.pop()
                if top != node and (kinds[top] is not kind or uses[top] > 1):
                    run[top] = None
                elif type(terms[top]) is Standby:  # a hot spare doesn't depend on its main
                    stack.append(graph.operands[top][1])
                else:
                    stack += graph.operands[top][::-1]
            operands = tuple(run) if kind is Operator.OR else _without_trichotomies(graph, kinds, run)
            code = 1 if kind is Operator.AND else len(operands)
        else:
            match term:
                case Component():
                    code = LEAF
                case Constant():
                    code = int(not term.failed)
                case Operation():
                    code = _TEMPORAL[term.operator]
                case KOfN():
                    code = len(operands) - term.k + 1
                case Standby() | Paced():
                    code = _STANDBY if isinstance(term, Standby) else _PACED
                case _:
                    assert_never(term)
        gates[node] = code, operands
        pending += [operand for operand in operands if operand not in gates]
    return gates


def _without_trichotomies(graph: Graph, kinds: list[object], series: dict[int, None]) -> tuple[int, ...]:
    """(X >> Y) * (X << Y) * (X @ Y) is X. That is what `Xa * Xd` unfolds to."""
    found: dict[tuple[int, ...], list[int]] = {}
    for node in series:
        if kinds[node] is not None and kinds[node] in (Operator.AFTER, Operator.BEFORE, Operator.SIMULTANEOUS):
            found.setdefault(graph.operands[node], []).append(node)
    same = {node: operands[0] for operands, nodes in found.items() if len(nodes) == 3 for node in nodes}
    return tuple(dict.fromkeys(same.get(node, node) for node in series) if same else series)


def _survey(gates: dict[int, Gate], root: int) -> _Survey:
    """Dutuit and Rauzy's test: a node is closed if a depth-first walk meets what is below it only from within it."""
    first, last, left, order = {root: 0}, {root: 0}, {}, []
    uses = dict.fromkeys(gates, 0)
    stack, clock = [(root, iter(gates[root][1]))], 0
    while stack:
        for operand in stack[-1][1]:
            clock += 1
            uses[operand] += 1
            last[operand] = clock
            if operand not in first:
                first[operand] = clock
                if gates[operand][1]:
                    stack.append((operand, iter(gates[operand][1])))
                    break
                order.append(operand)
        else:
            order.append(stack.pop()[0])
            left[order[-1]] = clock
    closed: set[int] = set()
    with_parts: set[int] = set()
    for node in order:
        if gates[node][0] == LEAF:
            closed.add(node)
            with_parts.add(node)
            continue
        below = [operand for operand in gates[node][1] if operand in with_parts]
        if below:
            earliest, latest = min([first[n] for n in below]), max([last[n] for n in below])
            if earliest > first[node] and latest <= left[node]:
                closed.add(node)
            first[node], last[node] = min(first[node], earliest), max(last[node], latest)
            with_parts.add(node)
    return _Survey(order, closed | {root}, uses)


class _Planner:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.gates = _gates(graph)
        self.places: dict[int, Place] = {}
        self.parts: dict[object, Module] = {}
        self.composites: dict[_Key, Module] = {}
        self.fresh = len(graph.terms)

    def plan(self) -> Place:
        order, closed, uses = _survey(self.gates, self.graph.root)
        for node in order:
            term, (code, operands) = self.graph.terms[node], self.gates[node]
            if isinstance(term, Component):
                self.places[node] = self._part(term.lifetime or NEVER_FAILS, term.name)
                continue
            if len(operands) > 2 and code in (1, len(operands)):
                own = [operand for operand in operands if operand in self.places and uses[operand] == 1]
                if code == 1:
                    own = self._gather(node, [n for n in own if type(self.places[n].module.law) is Exponential], own)
                self._gather(node, own, own)
            if node in closed:
                self.places[node] = self._module(node)
        return self.places[self.graph.root]

    def _part(self, law: Lifetime, name: str) -> Place:
        module = self.parts.get(id(law))  # a law is slow to hash, and many parts often hold the same object
        if module is None:
            key = law.rate.as_integer_ratio() if type(law) is Exponential else law
            module = self.parts[id(law)] = self.parts.get(key) or self.parts.setdefault(key, part(law))
        return Place(module, (), name)

    def _gather(self, node: int, some: list[int], own: list[int]) -> list[int]:
        """Make one module of some operands of a series or parallel gate, and return `own` with it in their place."""
        code, operands = self.gates[node]
        if not 1 < len(some) < len(operands):
            return own
        self.fresh = new = self.fresh + 1
        self.gates[new] = (1 if code == 1 else len(some), tuple(some))
        self.places[new] = self._module(new)
        taken = set(some)
        operands = (*(operand for operand in operands if operand not in taken), new)
        self.gates[node] = (1 if code == 1 else len(operands), operands)
        return [*(operand for operand in own if operand not in taken), new]

    def _inside(self, top: int) -> list[int]:
        """The nodes of one module, operands first, down to the modules that are its leaves."""
        return postorder([top], lambda node: () if node != top and node in self.places else self.gates[node][1])

    def _module(self, top: int) -> Place:
        code, operands = self.gates[top]
        if code > 0 and len(set(operands)) == len(operands) > 1 and all(map(self.places.__contains__, operands)):
            count = len(operands)  # the usual case, one static gate over modules, needs no draft
            gates = (*zip(repeat(LEAF), zip(range(count))), (code, tuple(range(count))))
            return self._composite(gates, count, (), tuple(map(self.places.__getitem__, operands)))
        draft = _Draft()
        at: dict[int, int] = {}
        for node in self._inside(top):
            if node in self.places:
                at[node] = draft.leaf(self.places[node])
                continue
            code, operands = self.gates[node][0], tuple([at[operand] for operand in self.gates[node][1]])
            if code == _PACED:
                for units, speed, start, until in self.graph.paces(node):
                    draft.clock([at[unit] for unit in units], speed, at[start], at[until])
                at[node] = operands[0]
            elif code == _STANDBY:
                at[node] = self._standby(draft, node, *operands)
            else:
                at[node] = operands[0] if code == len(operands) == 1 else draft.gate(code, *operands)
        places = tuple(draft.places)
        if len(draft.gates) == len(places) == 1:
            return places[0]
        return self._composite(tuple(draft.gates), at[top], tuple(draft.clocks), places)

    def _composite(
        self, gates: tuple[Gate, ...], root: int, clocks: tuple[Clock, ...], places: tuple[Place, ...]
    ) -> Place:
        key = gates, root, clocks, tuple([place.module for place in places])
        module = self.composites.get(key)
        if module is None:
            module = self.composites[key] = composite(*key, places)
        return Place(module, places, None)

    def _standby(self, draft: "_Draft", node: int, main: int, spare: int) -> int:
        term = self.graph.terms[node]
        waiting = term.waiting if isinstance(term, Standby) else Fraction(1)
        if not isinstance(waiting, DormantLaw):
            draft.clock([spare], waiting, draft.gate(0), main)
            return spare
        whole = self.graph.terms[self.graph.operands[node][1]]
        law = waiting.active if waiting.active and isinstance(whole, Component) else own_law(whole)
        if isinstance(law, Exponential) and isinstance(waiting.dormant, Exponential) and law.rate:
            draft.clock([spare], waiting.dormant.rate / law.rate, draft.gate(0), main)
            return spare
        # The wait and what remains after it are two parts. A stopwatch beside the second records the switch time.
        index = draft.gates[spare][1][0]
        name = draft.places[index].name or ""
        draft.places[index] = self._part(waiting.dormant, name)
        rest = draft.leaf(Place(remainder(waiting.dormant, law), (), name))
        stopwatch = draft.leaf(Place(part(NEVER_FAILS), (), None))
        draft.clock([rest], Fraction(0), draft.gate(0), main)
        draft.clock([stopwatch], Fraction(0), main, draft.gate(1))
        dies_waiting = draft.gate(BEFORE, spare, main), draft.gate(SIMULTANEOUS, spare, main)
        return draft.gate(1, *dies_waiting, draft.gate(2, rest, draft.gate(BEFORE, main, spare)))


class _Draft:
    """A module being written."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.clocks: list[Clock] = []
        self.places: list[Place] = []

    def gate(self, code: int, *operands: int) -> int:
        self.gates.append((code, operands))
        return len(self.gates) - 1

    def leaf(self, place: Place) -> int:
        self.places.append(place)
        return self.gate(LEAF, len(self.places) - 1)

    def clock(self, units: Iterable[int], speed: Fraction, start: int, until: int) -> None:
        # A unit that isn't a leaf has no parts. It fails at 0 or never, whatever its speed.
        leaves: Sequence[int] = [unit for unit in units if self.gates[unit][0] == LEAF]
        if leaves and speed != 1:
            self.clocks.append(Clock(tuple(leaves), mpq(speed), start, until))
