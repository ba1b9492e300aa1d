"""A model with its lifetimes left out: what the failure of each input does to a node."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Set
from typing import TypeAlias, assert_never

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import Component, Constant, KOfN, Network, Operation, Operator, Paced, Standby
from drbd_dsl.algebra.walks import modules, postorder

WORKING, FAILED, SAFE = range(3)
"""The status of a node. A safe one can no longer fail."""
_Hold: TypeAlias = tuple[list[int], int | None, int]
"""(units, start, until): the units can't fail from the failure of `start`, or from 0, up to that of `until`."""


class Logic:
    """A model in which a speed of ageing is only zero or not. So a warm spare is just one more part.

    A node's rule is the number of its inputs that must fail, or a temporal operator, or a list of holds on its
    first input, or None for a part.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.steps = graph, 0
        self.rules: dict[int, int | Operator | list[_Hold] | None] = {}
        self.inputs: dict[int, list[int]] = {}
        self.initial: dict[int, int] = {}
        same: list[int] = []
        for node, term in enumerate(graph.terms):
            inputs = [same[operand] for operand in graph.operands[node]]
            rule: int | Operator | list[_Hold] | None
            match term:
                case Component():
                    rule = None
                case Constant():
                    rule = int(not term.failed)
                case Operation():
                    rule = {Operator.AND: 1, Operator.OR: 2}.get(term.operator, term.operator)
                case KOfN():
                    rule = len(inputs) - term.k + 1
                case Standby():
                    rule = [] if term.waiting else [(inputs[1:], None, inputs[0])]
                    inputs.reverse()
                case Paced():
                    stops = ((units, start, until) for units, speed, start, until in graph.paces(node) if not speed)
                    rule = [([same[u] for u in units], same[start], same[until]) for units, start, until in stops]
                    inputs[1:] = [n for units, start, until in rule for n in (start, until, *units) if n is not None]
                case Network():
                    raise NotImplementedError
                case _:
                    assert_never(term)
            same.append(inputs[0] if rule == [] else node)
            self.rules[node], self.inputs[node] = rule, inputs
            self.initial[node] = self.status(node, defaultdict(int), self.initial)
        self.root = same[-1]
        self.modules = modules(postorder([self.root], self.open_inputs), self.open_inputs)
        """The nodes below which nothing is used from elsewhere."""
        self._users = defaultdict[int, list[int]](list)
        self.needed: dict[int, int] = {}
        """For each static gate, how many of its open inputs must fail."""
        for node, rule in self.rules.items():
            if isinstance(rule, int):
                self.needed[node] = rule - sum(self.initial[below] == FAILED for below in self.inputs[node])
                for below in self.open_inputs(node):
                    self._users[below].append(node)

    def name(self, part: int) -> str:
        term = self.graph.terms[part]
        return term.name if isinstance(term, Component) else ""

    def open_inputs(self, node: int) -> list[int]:
        """The inputs that time 0 has left undecided."""
        return [] if self.initial[node] else [below for below in self.inputs[node] if not self.initial[below]]

    def status(self, node: int, before: Mapping[int, int], now: Mapping[int, int]) -> int:
        """What becomes of a working node at an instant, given its inputs just before that and at it."""
        rule, inputs = self.rules[node], [now[below] for below in self.inputs[node]]
        if isinstance(rule, int):
            return FAILED if inputs.count(FAILED) >= rule else SAFE * (len(inputs) - inputs.count(SAFE) < rule)
        if not isinstance(rule, Operator):
            return inputs[0] if rule else WORKING
        x, y = inputs
        if rule is Operator.BEFORE:
            return SAFE if y == FAILED else x
        if x == FAILED:
            return FAILED if (before[self.inputs[node][1]] if rule is Operator.AFTER else y) == FAILED else SAFE
        return SAFE if SAFE in inputs or (rule is Operator.SIMULTANEOUS and y == FAILED) else WORKING

    def decides(self, gates: Set[int], failed: Iterable[int]) -> bool:
        """Whether these leaves fail a module that holds all their group's `gates`, so that no other leaf matters."""
        pending, counts = list(failed), Counter[int]()
        for node in pending:
            for user in self._users[node]:
                counts[user] += 1
                if counts[user] == self.needed[user]:
                    if user in self.modules and user not in gates:
                        return True
                    pending.append(user)
        return False
