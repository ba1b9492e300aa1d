"""Decision diagrams over independent variables, and the sums over their paths. No sum here subtracts.

A variable is a leaf, or a group of entangled gates. Its *outcome* has a bit for each of its gates that has failed.
The numbers may be of any kind that adds and multiplies, with the integers 0 and 1 too.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import and_, or_
from typing import Generic, NamedTuple, Protocol, TypeAlias

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.semiring import Weight

Chances: TypeAlias = Mapping[int, Weight | int]
"""The chance of each outcome of a variable. One that is missing can't happen."""

WORKS, FAILS = 0, 1
_BOTTOM = 1 << 62
_TALL = 16


class StaticGate(Protocol):
    """Fails once `needed` of its operands have. They are positions in a list of gates."""

    @property
    def needed(self) -> int: ...
    @property
    def operands(self) -> Sequence[int]: ...


class Variable(NamedTuple):
    gates: Sequence[int]
    outcomes: Sequence[int]


class DecisionDiagram:
    """Node n > 1 asks variable `asks[n]` and goes on to `branches[n][outcome]`, an earlier node."""

    def __init__(self) -> None:
        self.asks = [_BOTTOM, _BOTTOM]
        self.branches: list[Sequence[int] | Mapping[int, int]] = [(), ()]
        self.root = WORKS

    def _add(self, variable: int, branches: Sequence[int] | Mapping[int, int]) -> int:
        self.asks.append(variable)
        self.branches.append(branches)
        return len(self.asks) - 1

    def chance(self, end: int, chances: Sequence[Chances[Weight]]) -> list[Weight | int]:
        """For each node, the chance of going on from it to `end`, which is WORKS or FAILS."""
        values: list[Weight | int] = [1 - end, end]
        for variable, branches in zip(self.asks[2:], self.branches[2:]):
            total = None
            for outcome, weight in chances[variable].items():
                branch = branches[outcome]
                if branch != 1 - end:
                    term = weight if branch == end else weight * values[branch]
                    total = term if total is None else total + term
            values.append(0 if total is None else total)
        return values

    def tails(self, chances: Sequence[Chances[Weight]]) -> tuple[Weight | int, Weight | int]:
        return self.chance(WORKS, chances)[self.root], self.chance(FAILS, chances)[self.root]


class Cofactors(Generic[Weight]):
    """What the system does if one variable is set to given outcomes, for every variable in one pass."""

    def __init__(self, diagram: DecisionDiagram, chances: Sequence[Chances[Weight]]) -> None:
        self._diagram, self._chances = diagram, chances
        self._ends = diagram.chance(WORKS, chances), diagram.chance(FAILS, chances)
        self._apart: dict[tuple[int, int], Weight | int] = {}
        self._reached: dict[int, Weight | int] = {}
        self._variable = 0

    def __iter__(self) -> Iterator[int]:
        """Go through the variables. The other methods answer for the current one."""
        self._reached = {self._diagram.root: 1}
        for variable, chances in enumerate(self._chances):
            self._variable = variable
            yield variable
            for node in [node for node in self._reached if self._diagram.asks[node] == self._variable]:
                reach = self._reached.pop(node)
                for outcome, weight in chances.items():
                    branch = self._diagram.branches[node][outcome]
                    self._reached[branch] = self._reached.get(branch, 0) + reach * weight

    def given(self, outcome: int, end: int) -> Weight | int:
        values = self._ends[end]
        return sum(reach * values[self._next(node, self._variable, outcome)] for node, reach in self._reached.items())

    def critical(self, before: int, after: int) -> Weight | int:
        """The chance that the system works with outcome `before`, and has failed with the worse outcome `after`."""
        asks, branches = self._diagram.asks, self._diagram.branches
        here = [(branches[node], reach) for node, reach in self._reached.items() if asks[node] == self._variable]
        return sum(reach * self._between(to[before], to[after]) for to, reach in here if to[before] != to[after])

    def _next(self, node: int, variable: int, outcome: int) -> int:
        return self._diagram.branches[node][outcome] if self._diagram.asks[node] == variable else node

    def _between(self, good: int, bad: int) -> Weight | int:
        """The chance that the same outcomes lead from `good` to WORKS and from `bad` to FAILS."""
        known, stack = self._apart, [(good, bad)]
        while stack:
            a, b = pair = stack[-1]
            if a == b or min(a, b) <= FAILS:
                known[pair] = self._ends[FAILS][b] if a == WORKS else self._ends[WORKS][a] if b == FAILS else 0
            elif pair not in known:
                variable = min(self._diagram.asks[a], self._diagram.asks[b])
                chances = self._chances[variable]
                below = [(self._next(a, variable, outcome), self._next(b, variable, outcome)) for outcome in chances]
                missing = [other for other in below if other not in known]
                if missing:
                    stack += missing
                    continue
                known[pair] = sum(weight * known[other] for weight, other in zip(chances.values(), below))
            stack.pop()
        return known[good, bad]


def vote(needed: int, count: int, most: int) -> DecisionDiagram:
    """Fails when `needed` of `count` independent variables have."""
    if needed * (count - needed + 1) > most:
        raise TooLarge(f"need over {most:,} nodes of a decision diagram (Limits.nodes)")
    diagram = DecisionDiagram()
    row = {0: FAILS}  # by the number of failures still needed
    for variable in reversed(range(count)):
        span = range(max(1, needed - variable), min(needed, count - variable) + 1)
        row = {m: diagram._add(variable, (row.get(m, WORKS), row[m - 1] if m > 1 else FAILS)) for m in span}
    diagram.root = row[needed]
    return diagram


def visiting_order(gates: Sequence[StaticGate], root: int, ends: Mapping[int, object]) -> list[int]:
    """The gates down to `ends`, operands first. Sources met later go higher, so each step adds to the top."""
    height = [0] * len(gates)
    for index, gate in enumerate(gates):
        if index not in ends and gate.operands:
            height[index] = 1 + max([height[operand] for operand in gate.operands])

    def below(index: int) -> Sequence[int]:
        if index in ends:
            return ()
        operands = gates[index].operands
        return sorted(operands, key=lambda n: height[n] < height[index] - 1) if height[index] > _TALL else operands

    return postorder([root], below)


def decide(
    gates: Sequence[StaticGate], order: Sequence[int], variables: Sequence[Variable], most: int
) -> DecisionDiagram:
    """The diagram of the last gate in `order`, as a function of the variables' gates."""
    from oxidd.util import DDMemoryError

    for room in (min(most, 64 * len(order) + 20_000), most):  # making room takes time, so try a little first
        with suppress(DDMemoryError):
            return _decide(gates, order, variables, room)
    raise TooLarge(f"need over {most:,} nodes of a decision diagram (Limits.nodes)")


def _decide(
    gates: Sequence[StaticGate], order: Sequence[int], variables: Sequence[Variable], room: int
) -> DecisionDiagram:
    from oxidd.bdd import BDDFunction, BDDManager

    manager = BDDManager(room, max(1024, room // 8), 1)
    owner = [(index, bit) for index, variable in enumerate(variables) for bit in range(len(variable.gates))]
    manager.add_vars(len(owner))
    true, false = manager.true(), manager.false()
    failed = {variables[index].gates[bit]: manager.var(level) for level, (index, bit) in enumerate(owner)}
    rank = {gate: position for position, gate in enumerate(order)}
    for gate in order:
        if gate not in failed:
            needed, operands = gates[gate].needed, gates[gate].operands
            inputs = [failed[operand] for operand in sorted(operands, key=rank.__getitem__)]
            if needed in (1, len(inputs)):
                failed[gate] = reduce(or_, inputs, false) if needed == 1 else reduce(and_, inputs, true)
                continue
            at_least = [true] + [false] * needed
            for done, operand in enumerate(inputs):
                for m in range(min(needed, done + 1), max(0, needed - len(inputs) + done), -1):
                    at_least[m] = operand.ite(at_least[m - 1], at_least[m])
            failed[gate] = at_least[needed]

    def follow(node: BDDFunction, index: int, outcome: int) -> BDDFunction:
        while (level := node.node_var()) is not None and owner[level][0] == index:
            node = (node.cofactors() or (node, node))[not outcome >> owner[level][1] & 1]
        return node

    diagram, top = DecisionDiagram(), failed[order[-1]]
    number, stack = {false: WORKS, true: FAILS}, [top]
    opened: dict[BDDFunction, tuple[int, list[BDDFunction]]] = {}
    while stack:
        node = stack.pop()
        if node in opened:
            index, branches = opened.pop(node)
            number[node] = diagram._add(index, {o: number[to] for o, to in zip(variables[index].outcomes, branches)})
        elif node not in number:
            index = owner[node.node_var() or 0][0]
            opened[node] = index, [follow(node, index, outcome) for outcome in variables[index].outcomes]
            stack += [node, *opened[node][1]]
    diagram.root = number[top]
    return diagram
