"""A model as flat data, which is cheap to send to a worker, in an order that holds few arrays at once."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias, assert_never

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import (
    Component,
    Constant,
    DormantLaw,
    KOfN,
    Meets,
    Network,
    Operation,
    Operator,
    Paced,
    Standby,
    Timed,
    Topology,
)
from drbd_dsl.algebra.timings import Timing
from drbd_dsl.algebra.waiting import own_law
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.simulation.amounts import Supply

CELLS = 1 << 23
"""The floats that a batch may hold at once: 64 MB."""
_MAX_BATCH = 1 << 15
"""Larger arrays fall out of the processor's cache, and gain nothing more on Python's overhead."""
_COPIES_IN_ORDER = 6
"""Where order matters, a step holds about this many arrays for each operand while it compares them."""


class Life(NamedTuple):
    law: Lifetime | None
    """None for a spare that waits under a law of its own, which is drawn as a level."""
    origin: int
    """The tag of its failure. Equal fixed lives have the same one, as they tie."""


class SampledVote(NamedTuple):
    k: int


class OwnWait(NamedTuple):
    """A spare with `dormant=`, and its law in service."""

    waiting: DormantLaw
    law: Lifetime


class Speed(NamedTuple):
    """A factor on ageing, from the failure of the node `start` up to that of `until`."""

    factor: Fraction
    start: int
    until: int


class Paces(NamedTuple):
    rules: dict[tuple[int, ...], list[Speed]]
    """By the units that they apply to."""
    affected: list[int]
    """The nodes that must be worked out again when a unit fails."""


Rule: TypeAlias = Life | Constant | Operator | SampledVote | Topology | Supply | Fraction | OwnWait | Paces | Timing
"""How a node's time follows from those of its operands. A fraction is the dormancy of a spare."""


class Plan:
    """The steps that give the failure times of `outputs`, which are nodes of the graph: by default its root."""

    def __init__(self, graph: Graph, outputs: Sequence[int] | None = None) -> None:
        self.operands, self.outputs = graph.operands, [graph.root] if outputs is None else outputs
        self.rules: list[Rule] = []
        fixed: dict[Lifetime, int] = {}
        for node in range(len(graph.terms)):
            self.rules.append(self._rule(graph, node, fixed))
        self.order_matters = any(
            isinstance(rule, OwnWait | Paces | Timing)
            or (isinstance(rule, Operator) and rule not in (Operator.AND, Operator.OR))
            for rule in self.rules
        )
        self.steps = self._steps(graph.below(*self.outputs))
        """Each node, with those that can be forgotten after it."""
        self.batch = max(4, min(_MAX_BATCH, CELLS // (1 + self._most_held()) // (1 + self.order_matters)))

    def _steps(self, nodes: list[int]) -> dict[int, list[int]]:
        outputs = set(self.outputs)
        last_use: dict[int, int] = {}
        steps: dict[int, list[int]] = {}
        for node in nodes:
            if self.operands[node] or node in outputs:  # a leaf waits for its first user
                steps.update({step: [] for step in (*self.operands[node], node)})
                rule = self.rules[node]
                for user in (*(rule.affected if isinstance(rule, Paces) else ()), node):
                    last_use.update(dict.fromkeys(self.operands[user], node))
        for node, user in last_use.items():
            if node not in outputs:
                steps[user].append(node)
        return steps

    def _most_held(self) -> int:
        held = most = 0
        for node, finished in self.steps.items():
            most = max(most, held + len(self.operands[node]) * (_COPIES_IN_ORDER if self.order_matters else 1))
            held += 1 - len(finished)
        return most

    def _rule(self, graph: Graph, node: int, fixed: dict[Lifetime, int]) -> Rule:
        match term := graph.terms[node]:
            case Component(lifetime=law):
                return Life(law, fixed.setdefault(law, node) if isinstance(law, Fixed) else node)
            case Constant():
                return term
            case Operation():
                return term.operator
            case KOfN():
                return SampledVote(term.k)
            case Meets():
                return Supply.of(term.layout)
            case Network():
                return term.topology
            case Standby(spare=spare, waiting=waiting):
                if not isinstance(waiting, DormantLaw):
                    return waiting
                self.rules[graph.operands[node][1]] = Life(None, node)
                return OwnWait(waiting, waiting.dormant if waiting.active and not spare._operands else own_law(spare))
            case Timed():
                return term.timing
            case Paced():
                return _paces(graph, node)
            case _:
                assert_never(term)


def _paces(graph: Graph, node: int) -> Paces:
    rules = defaultdict(list)
    for units, factor, start, until in graph.paces(node):
        rules[tuple(units)].append(Speed(factor, start, until))
    changed, affected = {unit for units in rules for unit in units}, []
    for other in range(min(changed, default=node), node):
        if not isinstance(graph.terms[other], Paced) and not changed.isdisjoint(graph.operands[other]):
            changed.add(other)
            affected.append(other)
    return Paces(dict(rules), affected)
