"""Which way to the minimal solutions a model takes, and what is tried if it passes a limit."""

from contextlib import suppress
from functools import cached_property

import attrs

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.missions import without_clocks
from drbd_dsl.algebra.terms import Block, Constant
from drbd_dsl.bdd.manager import out_of_memory
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.measures.cuts.dynamic import dynamic_solutions
from drbd_dsl.measures.cuts.reading import constant_parts, is_boolean, negations
from drbd_dsl.measures.cuts.static import static_solutions
from drbd_dsl.measures.cuts.table import Question, SolutionTable
from drbd_dsl.repair.structure import refuse_repair_in_orders
from drbd_dsl.shortcuts import Shortcut

BY_MODULES = Shortcut("static cut sets by modules")

SMALL = 3
"""Up to this size a diagram that is cut off is nearly always quick to build."""
_QUICK_NODES = 1_000_000
"""Then the whole diagram gets only so many nodes at first, which take about a second."""


class Search:
    """One question to one model. Raises `UnsupportedError` if the question has no meaning for it."""

    _is_hard = False
    """Whether the whole diagram is known to take over `_QUICK_NODES`."""

    def __init__(self, block: Block, question: Question, limits: Limits, *, constants: bool) -> None:
        self._block, self._question, self._limits = without_clocks(block), question, limits
        graph = graph_of(self._block, keep_networks=True)
        refuse_repair_in_orders(graph)
        if question is Question.CUT_SEQUENCES:
            graph.refuse_repair("cut_sequences")
        self.constants = constant_parts(graph) if constants else {}
        self._graph = graph.with_parts(self.constants)
        self.parts = len(self._graph.parts)
        self._is_boolean, self._negations = is_boolean(self._graph), negations(self._graph)
        if self._negations and (question is Question.CUT_SEQUENCES or not self._is_boolean):
            raise UnsupportedError(
                f"the negation of {listed(self._graph.names(*self._negations))} is settled at time 0, and has no place "
                "in an order of failures; ask for the cut sets of a model without spares and orders"
            )

    @cached_property
    def _tables(self) -> dict[int, SolutionTable]:
        """Those found so far, by their largest size."""
        return {}

    def perfect_parts(self) -> dict[str, Constant]:
        """The parts of a static model that can never fail, and are not read as constants."""
        found = constant_parts(self._graph) if self._is_boolean else {}
        return {name: constant for name, constant in found.items() if not constant.failed}

    def is_hard(self, most: int) -> bool:
        """Whether the small solutions of a static model are far quicker to find than all of up to `most` parts."""
        if self._is_boolean and self._can_cut_off and most not in self._tables:
            self._try_quickly(most)
        return self._is_hard and most not in self._tables

    def solutions(self, most: int) -> SolutionTable:
        """Those of up to `most` parts. Raises `UnsupportedError` past the limits."""
        try:
            if most not in self._tables:
                self._tables[most] = self._by_any_way(most)
        except (TooLarge, MemoryError) as error:
            need = str(error if isinstance(error, TooLarge) else out_of_memory())
            higher = "pass higher limits=Limits(...), or " if "Limits." in need else ""
            raise UnsupportedError(f"the {self._question} {need}; {higher}give a small max_size") from None
        return self._tables[most]

    @property
    def _can_cut_off(self) -> bool:
        """Under negation, a small path set says something of any number of failures."""
        return not self._negations or self._question is Question.CUT_SETS

    def _try_quickly(self, most: int) -> None:
        if not self._is_hard and self._limits.nodes > _QUICK_NODES:
            try:
                self._tables[most] = self._whole(most, attrs.evolve(self._limits, nodes=_QUICK_NODES))
            except (TooLarge, MemoryError):
                self._is_hard = True

    def _by_any_way(self, most: int) -> SolutionTable:
        if most == self.parts or not self._can_cut_off:
            return self._whole(most, self._limits)
        first, second = self._whole, self._cut_off
        if most <= SMALL:
            self._try_quickly(most)
            first, second = (second, first) if self._is_hard else (first, second)
        with suppress(TooLarge):
            return self._tables.get(most) or first(most, self._limits)
        return second(most, self._limits)

    @without_collection()
    def _whole(self, most: int, limits: Limits) -> SolutionTable:
        if self._negations or (self._is_boolean and BY_MODULES.is_on):
            return static_solutions(self._graph, self._question, most, limits, cut_off=False)
        return dynamic_solutions(self._without_networks(), self._question, most, limits, cut_off=False)

    @without_collection()
    def _cut_off(self, most: int, limits: Limits) -> SolutionTable:
        if self._negations:
            return static_solutions(self._graph, self._question, most, limits, cut_off=True)
        return dynamic_solutions(self._without_networks(), self._question, most, limits, cut_off=True)

    def _without_networks(self) -> Graph:
        return graph_of(self._block).with_parts(self.constants)
