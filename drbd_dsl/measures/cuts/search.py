"""Which way to the minimal solutions a model takes, and what is tried if it passes a limit."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import attrs

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.manager import out_of_memory
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.measures.cuts.dynamic import dynamic_solutions
from drbd_dsl.measures.cuts.reading import constant_parts, is_boolean, negations
from drbd_dsl.measures.cuts.static import static_solutions
from drbd_dsl.measures.cuts.table import Question, SolutionTable
from drbd_dsl.repair.structure import refuse_dynamic_repair
from drbd_dsl.shortcuts import Shortcut

BY_MODULES = Shortcut("static cut sets by modules")

_SMALL = 3
"""Up to this size a diagram that is cut off is nearly always quick to build."""
_QUICK_NODES = 1_000_000
"""Then the whole diagram gets only so many nodes at first, which take about a second."""


class Search:
    """One question to one model. Raises `UnsupportedError` if the question has no meaning for it."""

    def __init__(self, block: Block, question: Question, limits: Limits, *, constants: bool) -> None:
        self._block, self._question, self._limits = block, question, limits
        graph = graph_of(block, keep_networks=True)
        refuse_dynamic_repair(graph)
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

    def solutions(self, most: int) -> SolutionTable:
        """Those of up to `most` parts. Raises `UnsupportedError` past the limits."""
        *first, last = self._attempts(most)
        try:
            with without_collection():
                for attempt in first:
                    with suppress(TooLarge):
                        return attempt()
                return last()
        except (TooLarge, MemoryError) as error:
            need = str(error if isinstance(error, TooLarge) else out_of_memory())
            higher = "pass higher limits=Limits(...), or " if "Limits." in need else ""
            raise UnsupportedError(f"the {self._question} {need}; {higher}give a small max_size") from None

    def _attempts(self, most: int) -> list[Callable[[], SolutionTable]]:
        whole, cut_off = partial(self._whole, most, self._limits), partial(self._cut_off, most)
        if most == self.parts or self._negations:
            return [whole]
        if most > _SMALL or self._limits.nodes <= _QUICK_NODES:
            return [whole, cut_off]
        return [partial(self._whole, most, attrs.evolve(self._limits, nodes=_QUICK_NODES)), cut_off, whole]

    def _whole(self, most: int, limits: Limits) -> SolutionTable:
        if self._negations or (self._is_boolean and BY_MODULES.is_on):
            return static_solutions(self._graph, self._question, most, limits)
        return dynamic_solutions(self._without_networks(), self._question, most, limits, cut_off=False)

    def _cut_off(self, most: int) -> SolutionTable:
        return dynamic_solutions(self._without_networks(), self._question, most, self._limits, cut_off=True)

    def _without_networks(self) -> Graph:
        return graph_of(self._block).with_parts(self.constants)
