"""Cut sets by weight. That of a cut set is the chance that the system has failed if no other part can fail.

In a static model that is the product of its parts' chances. In a dynamic one the product, at the highest speeds at
which the parts ever age, is an upper bound. So the sets are taken in the order of that bound, and each is held back
until no later one can pass it.

Parts that depend on each other under repair have no such bound, and are not independent of the parts outside the set,
which may hold their crew or take their spare. Their set weighs the chance that the system is down with all of them
down. A set with a common cause or a failure to start, which are instants and never down, is weighed as the others are.
"""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, reduce
from operator import mul

import attrs
import gmpy2
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, Component, KOfN, Paced, Standby, Timed
from drbd_dsl.algebra.timings import Duty
from drbd_dsl.bdd.diagram import FAILS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance
from drbd_dsl.measures.cuts.reading import is_boolean, spares_with_dormant_laws
from drbd_dsl.measures.cuts.table import SolutionTable
from drbd_dsl.measures.instants import instant
from drbd_dsl.measures.variants import perfected
from drbd_dsl.numerics.approx import ONE, Approx
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value
from drbd_dsl.repair.structure import dependent_parts, dynamic_nodes, nodes_with_repair

_SPARE_DIGITS = 0.6
"""A share combines two errors, and is then rounded."""
_COST_BITS = 64
"""A cost is −log of a chance, in whole multiples of 2⁻⁶⁴, so that equal products have equal sums."""
_IMPOSSIBLE = 1 << 4 * _COST_BITS
"""The cost of a chance of 0: more than any sum of other costs."""
_MAX_HELD_BACK = 2_000
"""Each takes a reliability of its own to weigh."""


class Scales:
    """Weighs the cut sets of one model at one time. The parts named in `kept` can fail beside those of any set."""

    def __init__(self, block: Block, t: Number, digits: int, limits: Limits, kept: set[str]) -> None:
        block, self._model, self._time, _ = instant(block, t, digits, limits)
        self._graph, self._kept = engine.graph_for(block), kept
        if names := spares_with_dormant_laws(self._graph):
            raise UnsupportedError(
                f"by_probability can't weigh {listed(names)}, whose wait has a law of its own; "
                "give a dormancy in place of dormant=, or list the cut sets by size"
            )
        self._digits = self._model.digits + _SPARE_DIGITS
        system = engine.tail_at(self._model, self._time, FAILS, self._digits)
        self._unreliability, self._method = system.approx(0), system.method
        if not self._unreliability.value:
            raise ModelError("the system can't have failed at this time, so no cut set has a share; give a later one")
        self._chance_of_part = cache(self._chance_by)
        graph = self._graph
        self._dependent = dependent_parts(graph)
        unrepaired = set(dynamic_nodes(graph)) - nodes_with_repair(graph) if self._dependent else set()
        wrapped = [graph.operands[node][1] if type(graph.terms[node]) is Standby else node for node in unrepaired]
        wrapped += [node for node, term in enumerate(graph.terms) if type(term) is Timed]
        self._readable = components(block).keys() - set(graph.names(*graph.recurring_causes, *wrapped))
        """The parts whose own nodes say whether they are down. A mission may have failed by parts that are up again."""

    def heaviest_first(self, table: SolutionTable) -> Iterator[tuple[frozenset[str], Value, Value]]:
        """Each set with its probability and its share."""
        digits = self._digits + math.log10(max([1, *table.counts()]))
        speeds = _highest_speeds(self._graph)

        def chance(name: str) -> Approx:
            if name in self._dependent:
                return ONE
            part = self._graph.parts[name]
            return self._chance_of_part(part.lifetime, part.repair, self._time * mpq(speeds.get(name, 1)), digits)

        bounded = table.cheapest_first(lambda name: _cost(chance(name)))
        weighed: Iterator[tuple[frozenset[str], Approx, str]]
        if is_boolean(self._graph) and not self._dependent:
            weighed = ((cut, reduce(mul, map(chance, cut), ONE), "product of the parts' chances") for _, cut in bounded)
        else:
            weighed = self._settled(bounded)
        for cut, weight, method in weighed:
            share = (weight / self._unreliability).as_value(self._model.digits, self._method)
            yield cut, weight.as_value(self._model.digits, method), share

    def _chance_by(self, law: Lifetime | None, repair: Maintenance | None, time: mpq, digits: float) -> Approx:
        part = engine.Occurrence(engine.part_for(Component("part", law, repair=repair)))
        return engine.tail_at(self._model.like(part), time, FAILS, digits).approx(0)

    def _settled(self, bounded: Iterator[tuple[int, frozenset[str]]]) -> Iterator[tuple[frozenset[str], Approx, str]]:
        held: list[tuple[int, int, tuple[frozenset[str], Approx, str]]] = []
        slack = (1 << _COST_BITS) // 10 ** min(self._model.digits, 15)  # a tie within the digits holds nothing back
        for rank, (bound, cut) in enumerate(bounded):
            while held and held[0][0] <= bound + slack:
                yield heapq.heappop(held)[-1]
            if len(held) == _MAX_HELD_BACK:
                raise UnsupportedError(
                    f"over {_MAX_HELD_BACK:,} cut sets of this dynamic model could be the next most probable; "
                    "give a small max_size"
                )
            is_together = not self._dependent.isdisjoint(cut) and cut <= self._readable
            graph = _with_all_down(self._graph, cut) if is_together else self._with_only(cut)
            found = engine.tail_at(self._model.like(engine.plan_of(graph)), self._time, FAILS, self._digits)
            heapq.heappush(held, (_cost(found.approx(0)), rank, (cut, found.approx(0), found.method)))
        yield from (entry[-1] for entry in sorted(held))

    def _with_only(self, cut: frozenset[str]) -> Graph:
        others = self._graph.parts.keys() - cut - self._kept
        return self._graph.with_parts({name: perfected(self._graph.parts[name]) for name in others})


def _with_all_down(graph: Graph, cut: frozenset[str]) -> Graph:
    """The graph with a new root: the system in parallel with these parts. No term can say so of a spare."""
    nodes = [node for node, term in enumerate(graph.terms) if isinstance(term, Component) and term.name in cut]
    operands = (graph.root, *nodes)
    root = KOfN(1, tuple([graph.terms[node] for node in operands]))
    return attrs.evolve(graph, terms=[*graph.terms, root], operands=[*graph.operands, operands])


def _cost(chance: Approx) -> int:
    with gmpy2.context(precision=2 * _COST_BITS):
        return int(-gmpy2.log(chance.value) * (1 << _COST_BITS)) if chance.value else _IMPOSSIBLE


def _highest_speeds(graph: Graph) -> dict[str, Fraction]:
    """A bound for each part that may age faster than in ordinary service."""
    speeds: dict[str, Fraction] = {}
    for node, term in enumerate(graph.terms):
        paces = [(units, speed) for units, speed, _, _ in graph.paces(node)] if isinstance(term, Paced) else []
        if isinstance(term, Standby) and isinstance(term.waiting, Fraction):
            paces.append((graph.operands[node][1:], term.waiting))
        for units, speed in paces:
            for name in graph.names(*units) if speed > 1 else ():
                speeds[name] = speeds.get(name, 1) * speed
    timed = ((node, term.timing) for node, term in enumerate(graph.terms) if isinstance(term, Timed))
    for name, duty in {name: duty for n, duty in timed if isinstance(duty, Duty) for name in graph.names(n)}.items():
        speeds[name] = speeds.get(name, 1) * max(Fraction(1), *(speed for _, speed in duty.stretches))
    return speeds
