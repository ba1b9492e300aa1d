"""The plan of a repaired model's first failure: its blocks in series, with a part for each that has repair."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs

from drbd_dsl import engine
from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.structures import series
from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.repair.choice import is_unchanging, stand_ins
from drbd_dsl.repair.first_failure.blocks import Blocks, Repaired
from drbd_dsl.repair.structure import refuse_dynamic_repair


def first_failure_plan(graph: Graph, limits: Limits) -> engine.Occurrence:
    """A plan without repair, whose time of failure has the law of this model's first failure.

    Raises `UnsupportedError` if a block with repair is no Markov chain, or too large a one.
    """
    refuse_dynamic_repair(graph)
    marks = stand_ins(graph, lambda law, repair: law if is_unchanging(law) else Repaired(law, repair))
    return _Rewriter(engine.plan_of(graph.with_laws(marks)), limits).plan()


class _Rewriter:
    """A leaf is *in series* if its module can't work without it. Then the module's first failure is the earlier of
    the leaf's own and that of the rest with the leaf always up, and those two are independent."""

    def __init__(self, top: engine.Occurrence, limits: Limits) -> None:
        self._top, self._limits, self._blocks = top, limits, Blocks(limits)
        self._with_repair: set[engine.Module] = set()
        for module in postorder([top.module], _leaves):
            if isinstance(module.law, Repaired) or not self._with_repair.isdisjoint(_leaves(module)):
                self._with_repair.add(module)
        self._rewritten: dict[engine.Module, engine.Occurrence] = {}
        """Like blocks are rewritten once. So a refusal may name the parts of the first for those of another."""

    def plan(self) -> engine.Occurrence:
        in_series: dict[engine.Module, Sequence[int]] = {}
        occurrences: dict[engine.Module, engine.Occurrence] = {self._top.module: self._top}

        def below(module: engine.Module) -> list[engine.Module]:
            in_series[module] = self._in_series(module) if module in self._with_repair else ()
            leaves = [occurrences[module].leaves[position] for position in in_series[module]]
            return [occurrences.setdefault(leaf.module, leaf).module for leaf in leaves]

        for module in postorder([self._top.module], below):
            if module in self._with_repair:
                self._rewritten[module] = self._rewrite(occurrences[module], in_series[module])
        return self._rewritten.get(self._top.module, self._top)

    @cached_property
    def _program(self) -> engine.Program:
        return engine.Program(self._top.module, self._limits, 1)

    def _in_series(self, module: engine.Module) -> Sequence[int]:
        """The positions of its leaves in series."""
        if module.law:
            return ()
        if module.is_vote:
            return range(len(module.leaves) if module.gates[-1].needed == 1 else 0)
        found = self._program.diagram_of(module)
        possible = [
            {WORKS: _Cases(~(1 << case)), FAILS: _EVERY_CASE}
            if isinstance(source, engine.Module)
            else dict.fromkeys(source.outcomes, _EVERY_CASE)
            for case, source in enumerate(found.sources)
        ]  # in its own case a leaf has failed, and anything else may have happened
        may_work = _NO_CASE + found.diagram.tails(possible)[WORKS]
        return [at for case, at in enumerate(found.leaves) if at is not None and not may_work.bits >> case & 1]

    def _rewrite(self, block: engine.Occurrence, in_series: Sequence[int]) -> engine.Occurrence:
        if not in_series:
            return self._as_part(block)
        own = {at: self._rewritten.get(block.leaves[at].module, block.leaves[at]) for at in in_series}
        if all(at in own or leaf.module not in self._with_repair for at, leaf in enumerate(block.leaves)):
            return _over(block, [own.get(at, leaf) for at, leaf in enumerate(block.leaves)])
        always_up = engine.Occurrence(engine.part(engine.NEVER_FAILS))
        rest = _over(block, [always_up if at in own else leaf for at, leaf in enumerate(block.leaves)])
        return _series_of([self._as_part(rest), *own.values()])

    def _as_part(self, block: engine.Occurrence) -> engine.Occurrence:
        return engine.Occurrence(engine.part(self._blocks.first_failure(block)), (), engine.names_in([block])[0])


def _leaves(module: engine.Module) -> tuple[engine.Module, ...]:
    return () if module.law else module.leaves


def _over(block: engine.Occurrence, leaves: Sequence[engine.Occurrence]) -> engine.Occurrence:
    """The same gates over other leaves."""
    block = block._replace(leaves=tuple(leaves))
    return block._replace(module=engine.with_leaves(block, tuple(leaf.module for leaf in leaves)))


def _series_of(blocks: Sequence[engine.Occurrence]) -> engine.Occurrence:
    """The engine plans a series of so many parts, which it can't merge, and these blocks take their places."""
    return _over(engine.plan_for(series(*(Component(str(n), Fixed(1)) for n in range(len(blocks))))), blocks)


@attrs.frozen
class _Cases:
    """A bit for each of many cases, of whether something is possible in it. A diagram adds and multiplies these as it
    does chances, with its own 0 and 1 for no case and for every case."""

    bits: int

    def __add__(self, other: _Cases | int) -> _Cases:
        return _Cases(self.bits | (other.bits if isinstance(other, _Cases) else -other))

    def __mul__(self, other: _Cases | int) -> _Cases:
        return _Cases(self.bits & (other.bits if isinstance(other, _Cases) else -other))

    __radd__, __rmul__ = __add__, __mul__


_NO_CASE, _EVERY_CASE = _Cases(0), _Cases(-1)
