"""A model as static diagrams over independent sources, which is the form that `theories/models.v` has theorems for.

A source is a part, or a *pair*: two independent lives whose order of failure matters, such as a main and its spare.
Either life of a pair may be a whole block. That block then has a static diagram, a *level*, of its own.
Where the laws are given, a *sequence* of exponential spares counts as one part.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn, TypeAlias

import attrs

from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.terms import NEVER, Block, Component, DormantLaw, Operation, Operator, Paced, Standby, Timed
from drbd_dsl.algebra.walks import postorder, survey
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Exponential, Fixed
from drbd_dsl.proof.goal import Nodes

MAX_PARTS = 500
"""Coq's time grows with the square of the number of parts, as each hypothesis sees all that came before it."""

_MAX_PAIR_TERM = 500
"""Symbols of a term over a pair. Coq takes it as a tree, which sharing can make exponential."""


@attrs.frozen
class OrderedPair:
    """Two nodes that share no part. Once `main` has failed, `second` ages at full speed, and before at `dormancy`."""

    main: int
    second: int
    dormancy: Fraction
    second_failure: int
    """The node for when the second life ends: a `Standby`, or `second` itself if it always ages at full speed."""


Source: TypeAlias = int | OrderedPair
"""A part or a sequence by its node, or a pair."""


class Link(NamedTuple):
    """One spare of a sequence. `node` is the sequence up to and including it."""

    node: int
    spare: int
    dormancy: Fraction


class SpareSequence(NamedTuple):
    """An exponential main with exponential spares, which are used in order."""

    main: int
    links: tuple[Link, ...]


@attrs.frozen
class DecisionLevel:
    """The static diagram of the node `root`."""

    root: int
    gates: Sequence[int]
    """Its series, parallel and voting nodes and its constants, operands first."""
    leaves: dict[int, Source]
    """The nodes at which the gates end, each with the one source that decides whether it works."""

    @property
    def pairs(self) -> list[OrderedPair]:
        return list(dict.fromkeys(source for source in self.leaves.values() if isinstance(source, OrderedPair)))


class _Comparison(NamedTuple):
    """The lives whose times a temporal node compares, from left to right, and the spare among them if there is one."""

    lives: tuple[int, ...]
    standby: int | None


class Decomposition:
    """The levels of a model. `question` names the caller in refusals.

    Raises `UnsupportedError` for repair, for parts that age at changing speeds, for `dormant=`, and where the order
    of more than two lives matters.
    """

    def __init__(self, block: Block, question: str, *, with_sequences: bool = False) -> None:
        self._question = question
        self._check(graph_of(block, keep_networks=True))
        self.nodes = Nodes()
        self._never = self.nodes.add(NEVER)
        self.root = self.nodes.add(block)
        self.parts = [node for node, term in enumerate(self.nodes.terms) if isinstance(term, Component)]
        self._with_parts = set(self.parts)
        for node, operands in enumerate(self.nodes.operands):
            if not self._with_parts.isdisjoint(operands):
                self._with_parts.add(node)
        self._modules = survey(
            self.root, lambda n: [m for m in self.nodes.operands[n] if m in self._with_parts]
        ).modules
        self.sequences = self._sequences() if with_sequences else {}
        """Those with two spares or more whose parts are used nowhere else, by their nodes."""
        single = {*self.parts, *self.sequences}
        levels: dict[int, DecisionLevel] = {}
        pending = [self.root]
        while pending:
            if (root := pending.pop()) not in levels:
                levels[root] = self._level(root)
                pending += [n for pair in levels[root].pairs for n in (pair.main, pair.second) if n not in single]
        self.levels = dict(sorted(levels.items()))
        """By their roots. The lives of a pair come before the level that holds it, so the model's own is last."""

    def components(self, *nodes: int) -> list[Component]:
        """The parts at and below these nodes."""
        return [term for n in self.nodes.below(nodes) if isinstance(term := self.nodes.terms[n], Component)]

    def is_static(self, node: int) -> bool:
        return not any(self._is_temporal(n) for n in self.nodes.below([node]))

    def refuse(self, parts: Iterable[Component], why: str) -> NoReturn:
        names = listed([part.name for part in parts]) or "this model"
        raise UnsupportedError(f"{self._question} doesn't cover {names}: {why}; reliability(block, t) needs no proof")

    def _check(self, graph: Graph) -> None:
        graph.refuse_repair(self._question)
        if len(graph.parts) > MAX_PARTS:
            raise UnsupportedError(
                f"the model has {len(graph.parts):,} parts, and Coq would take too long past {MAX_PARTS}; "
                f"use {self._question} on its sub-systems"
            )
        for node, term in enumerate(graph.terms):
            if isinstance(term, Timed):
                self.refuse(map(graph.parts.__getitem__, graph.names(node)), "there is no theorem for a mission")
            if isinstance(term, Paced) and any(pace.speed != 1 for pace in term.paces):
                why = "there is no theorem for load sharing or paced parts"
                self.refuse(map(graph.parts.__getitem__, graph.names(node)), why)
            if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw):
                why = "a spare's wait must be given by dormancy=, not by dormant="
                self.refuse(map(graph.parts.__getitem__, graph.names(graph.operands[node][1])), why)

    def _sequences(self) -> dict[int, SpareSequence]:
        terms, operands = self.nodes.terms, self.nodes.operands
        exponential = {
            n for n in self.parts if isinstance(p := terms[n], Component) and type(p.lifetime) is Exponential
        }
        found = {part: SpareSequence(part, ()) for part in exponential}
        inner: set[int] = set()
        for node, term in enumerate(terms):
            if isinstance(term, Operation) and term.operator is Operator.OR and node in self._modules:
                main, second = operands[node]
                if main in found and isinstance(standby := terms[second], Standby) and operands[second][0] == main:
                    assert isinstance(standby.waiting, Fraction)
                    if (spare := operands[second][1]) in exponential:
                        found[node] = SpareSequence(
                            found[main].main, (*found[main].links, Link(node, spare, standby.waiting))
                        )
                        inner.add(main)
        return {node: sequence for node, sequence in found.items() if len(sequence.links) > 1 and node not in inner}

    def _is_temporal(self, node: int) -> bool:
        term = self.nodes.terms[node]
        static = (Operator.AND, Operator.OR)
        return isinstance(term, Standby) or (isinstance(term, Operation) and term.operator not in static)

    def _is_closed(self, node: int) -> bool:
        """Whether the rest of the model meets the parts below this node only through it."""
        return node in self._modules or node not in self._with_parts

    def _level(self, root: int) -> DecisionLevel:
        """Go down from the root. A node's users come before it, so it is known by then whether it is in a pair."""
        gates: list[int] = []
        comparisons: dict[int, _Comparison] = {}
        compared: set[int] = set()
        reached, ends = {root}, []
        for node in reversed(self.nodes.below([root])):
            if node not in reached:
                continue
            if node in compared or node in self.sequences or isinstance(self.nodes.terms[node], Component):
                ends.append(node)
            elif self._is_temporal(node):
                comparisons[node] = self._comparison(node)
                compared.update(self._with_parts.intersection(comparisons[node].lives))
            else:
                gates.append(node)
                reached.update(self.nodes.operands[node])
        leaves: dict[int, Source] = {}
        pair_of: dict[int, OrderedPair] = {}
        # A comparison of one life joins the pair that the life is in, so those of two lives go first.
        for node, comparison in sorted(comparisons.items(), key=lambda item: (-len(item[1].lives), item[0])):
            known = [pair_of[life] for life in comparison.lives if life in pair_of]
            pair = leaves[node] = known[0] if known else self._pair(comparison)
            if not {pair.main, pair.second_failure}.issuperset(comparison.lives):
                self._refuse_entangled(node, pair.main, pair.second)
            pair_of |= {life: pair for life in (pair.main, pair.second_failure) if life in self._with_parts}
        leaves |= {node: pair_of.get(node, node) for node in ends}
        return DecisionLevel(root, gates[::-1], leaves)

    def _comparison(self, top: int) -> _Comparison:
        def inside(node: int) -> Sequence[int]:
            is_life = not isinstance(self.nodes.terms[node], Operation) or (node != top and self._is_closed(node))
            return () if is_life else self.nodes.operands[node]

        sizes: dict[int, int] = {}
        for node in postorder([top], inside):
            sizes[node] = min(1 + sum(sizes[n] for n in inside(node)), _MAX_PAIR_TERM + 1)
        lives = [node for node in sizes if not inside(node) and node != self._never]
        standby = next((node for node in lives if isinstance(self.nodes.terms[node], Standby)), None)
        if standby is not None:
            lives = list(dict.fromkeys([self.nodes.operands[standby][0], *lives]))
        if len(lives) > 2 or not all(self._is_closed(life) for life in lives if life != standby):
            self._refuse_entangled(top)
        if sizes[top] > _MAX_PAIR_TERM:
            self.refuse(self.components(top), f"a temporal term over them has over {_MAX_PAIR_TERM} symbols")
        return _Comparison(tuple(lives), standby)

    def _pair(self, comparison: _Comparison) -> OrderedPair:
        """The theorems need a second life whose CDF doesn't jump. Of two that age alike, either can be the second."""
        if comparison.standby is not None:
            standby, (main, second) = self.nodes.terms[comparison.standby], self.nodes.operands[comparison.standby]
            assert isinstance(standby, Standby)
            assert isinstance(standby.waiting, Fraction)
            pair = OrderedPair(main, second, standby.waiting, comparison.standby)
        else:
            lives = (*comparison.lives, self._never, self._never)[:2]
            main, second = sorted(lives, key=lambda life: (not self._jumps(life), self.is_static(life)))
            pair = OrderedPair(main, second, Fraction(1), second)
        if jumping := self._jumps(pair.second):
            self.refuse(jumping, "a Fixed life can't be in a spare, nor on both sides of a temporal operator")
        return pair

    def _jumps(self, node: int) -> list[Component]:
        return [part for part in self.components(node) if isinstance(part.lifetime, Fixed) and part.lifetime.time]

    def _refuse_entangled(self, *nodes: int) -> NoReturn:
        self.refuse(
            self.components(*nodes),
            "the order of more than two lives matters here. A spare or a temporal operator may compare two parts or "
            "blocks that share no part with each other or the rest, and each of them with no third",
        )
