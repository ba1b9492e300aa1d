"""A formula for the reliability of a level: products where its modules allow, and elsewhere a decision diagram.

The kinds of step are the constructors of `formula` in `theories/models.v`.
"""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.meaning import Time, apply
from drbd_dsl.algebra.terms import NEVER, Constant, KOfN, Operation, Operator
from drbd_dsl.algebra.walks import Survey, postorder, survey
from drbd_dsl.bdd.build import build
from drbd_dsl.bdd.circuit import INPUT, Circuit, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.proof.probability.decomposition import DecisionLevel, Decomposition, OrderedPair, Source


class Kind(StrEnum):
    IMPOSSIBLE = "Impossible"
    CERTAIN = "Certain"
    WORKS = "Works"
    """The reliability of a part."""
    BOTH = "Both"
    EITHER = "Either"
    PIVOT = "Pivot"
    """The second operand where the first works, and the third where it has failed."""
    CASES = "Cases"
    """One operand for each situation of a pair."""


class ProofStep(NamedTuple):
    """One operation of a formula, on earlier steps."""

    kind: Kind
    operands: tuple[int, ...] = ()
    source: Source | None = None


class Situation(NamedTuple):
    """An example of how a pair can stand: the two times of failure, on a scale on which the present is `_NOW`."""

    main: int
    second: int


_NOW = 2
SITUATIONS = (Situation(3, 4), Situation(3, 1), Situation(1, 3), Situation(1, 2), Situation(2, 1), Situation(1, 1))
"""Both work; only the main; only the second; both have failed, the main first; the second first; both at once."""

_IMPOSSIBLE, _CERTAIN = 0, 1


@attrs.frozen
class Conditioning:
    """The steps of a formula by their numbers, operands first and the result last."""

    steps: Mapping[int, ProofStep]
    sources: Sequence[Source]
    """Those of the level, in the order in which Coq's own decision diagram should ask them, the first asked last."""

    @property
    def result(self) -> int:
        return max(self.steps)


def condition(model: Decomposition, level: DecisionLevel, max_nodes: int) -> Conditioning:
    """The formula of a level. Raises `UnsupportedError` if a decision diagram needs over `max_nodes` nodes."""
    try:
        return _Builder(model, level, max_nodes).conditioning()
    except TooLarge:
        names = listed([part.name for part in model.components(level.root)])
        raise UnsupportedError(
            f"the parts {names} need a decision diagram of over {max_nodes:,} nodes, which is too large for Coq; "
            "enclose(block, t) gives guaranteed bounds without a proof"
        ) from None


class _Builder:
    def __init__(self, model: Decomposition, level: DecisionLevel, max_nodes: int) -> None:
        self._nodes, self._level, self._max_nodes = model.nodes, level, max_nodes
        self._numbers = {ProofStep(Kind.IMPOSSIBLE): _IMPOSSIBLE, ProofStep(Kind.CERTAIN): _CERTAIN}
        self._step_of: dict[int, int] = {}
        self._asked: dict[int, list[Source]] = {}
        """For each module, its sources from the first asked to the last."""
        self._gates = [INPUT] * len(model.nodes.terms)
        for node in level.gates:
            self._gates[node] = self._gate(node)

    def conditioning(self) -> Conditioning:
        found: Survey[Source] = survey(self._level.root, self._below)
        for node in found.order:
            if isinstance(node, int) and node in found.modules and (self._below(node) or node in self._level.leaves):
                self._add_module(node)
        if self._level.root not in self._step_of:
            self._add_module(self._level.root)
        steps = list(self._numbers)
        used = sorted(postorder([self._step_of[self._level.root]], lambda number: steps[number].operands))
        return Conditioning({number: steps[number] for number in used}, self._asked[self._level.root][::-1])

    def _gate(self, node: int) -> Vote:
        term, operands = self._nodes.terms[node], self._nodes.operands[node]
        if isinstance(term, KOfN):
            return Vote(operands, needed=len(operands) - term.k + 1)
        if isinstance(term, Operation):
            return Vote(operands, needed=1 if term.operator is Operator.AND else 2)
        return Vote((), needed=1 if term is NEVER else 0)

    def _below(self, node: Source) -> Sequence[Source]:
        """The edges along which modules are found. A pair is below all its leaves, and constants join nothing."""
        if isinstance(node, OrderedPair):
            return ()
        if node in self._level.leaves:
            return [source] if isinstance(source := self._level.leaves[node], OrderedPair) else []
        return [n for n in self._gates[node].operands if not isinstance(self._nodes.terms[n], Constant)]

    def _add_module(self, node: int) -> None:
        term, operands = self._nodes.terms[node], self._gates[node].operands
        if self._level.leaves.get(node) == node:
            self._step_of[node], self._asked[node] = self._step(Kind.WORKS, source=node), [node]
        elif isinstance(term, Operation) and len(self._step_of.keys() & set(operands)) == 2:
            kind = Kind.BOTH if term.operator is Operator.AND else Kind.EITHER
            self._step_of[node] = self._step(kind, *(self._step_of[n] for n in operands))
            self._asked[node] = [source for n in reversed(operands) for source in self._asked[n]]
        else:
            self._add_decisions(node)

    def _add_decisions(self, root: int) -> None:
        """Condition on the modules and the pairs below a node, one at a time."""
        ends: dict[int, Source] = self._level.leaves | {node: node for node in self._step_of}
        below = postorder([root], lambda node: () if node in ends else self._gates[node].operands)
        place = {node: position for position, node in enumerate(below)}
        gates = [INPUT if node in ends else self._gates[node] for node in below]
        gates = [Vote(tuple(place[n] for n in gate.operands), gate.needed) for gate in gates]
        leaves_of: dict[Source, list[int]] = {}
        for node in below:
            if node in ends:
                leaves_of.setdefault(ends[node], []).append(node)
        outcomes = {source: self._outcomes(source, leaves) for source, leaves in leaves_of.items()}
        source_of = {
            Variable(tuple(place[leaf] for leaf in leaves), tuple(sorted(set(outcomes[source])))): source
            for source, leaves in leaves_of.items()
        }
        diagram, variables = build(Circuit(tuple(gates), place[root], tuple(source_of)), self._max_nodes)
        asked = [source_of[variable] for variable in variables]
        steps = {WORKS: _CERTAIN, FAILS: _IMPOSSIBLE}
        for node, (variable, branches) in enumerate(diagram.nodes(), len(steps)):
            source = asked[variable]
            steps[node] = self._choice(source, [steps[branches[outcome]] for outcome in outcomes[source]])
        self._step_of[root] = steps[diagram.root]
        self._asked[root] = [s for top in asked for s in ([top] if isinstance(top, OrderedPair) else self._asked[top])]

    def _outcomes(self, source: Source, leaves: Sequence[int]) -> list[int]:
        """For each case of a source, a bit for each of these leaves that has failed then."""
        if not isinstance(source, OrderedPair):
            return [WORKS, FAILS]
        return [
            sum((self._time(leaf, source, situation) <= _NOW) << bit for bit, leaf in enumerate(leaves))
            for situation in SITUATIONS
        ]

    def _time(self, leaf: int, pair: OrderedPair, situation: Situation) -> Time:
        """When a term over a pair fails, in the example of a situation."""
        times: dict[int, Time] = {pair.main: Fraction(situation.main), pair.second_failure: Fraction(situation.second)}
        times.setdefault(self._nodes.add(NEVER), math.inf)
        for node in self._nodes.below([leaf], times):
            if node not in times and isinstance(term := self._nodes.terms[node], Operation):
                times[node] = apply(term.operator, *(times[n] for n in self._nodes.operands[node]))
        return times[leaf]

    def _choice(self, source: Source, branches: Sequence[int]) -> int:
        if len(set(branches)) == 1:
            return branches[0]
        if isinstance(source, OrderedPair):
            return self._step(Kind.CASES, *branches, source=source)
        module, (working, failed) = self._step_of[source], branches
        if failed == _IMPOSSIBLE:
            return module if working == _CERTAIN else self._step(Kind.BOTH, working, module)
        if working == _CERTAIN:
            return self._step(Kind.EITHER, failed, module)
        return self._step(Kind.PIVOT, module, working, failed)

    def _step(self, kind: Kind, *operands: int, source: Source | None = None) -> int:
        return self._numbers.setdefault(ProofStep(kind, operands, source), len(self._numbers))
