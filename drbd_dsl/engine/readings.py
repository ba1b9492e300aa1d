"""Numbers through the decision diagrams of a module and of the modules below it, all at the same ages."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.slopes import Rates, cofactors_of, failure_rate
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.program import Program
from drbd_dsl.engine.queries import FirstFailure
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Source
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Arithmetic, Array


class Sources(Protocol):
    """What lies below the diagrams: the laws that can be read directly, and the groups."""

    program: Program
    ar: Arithmetic

    def is_direct(self, module: Module) -> bool: ...
    def read(self, module: Module, ages: Array) -> Reading: ...
    def group_chances(self, solver: GroupSolver, times: Array, floor: Array | None) -> dict[int, Array]: ...
    def group_densities(self, solver: GroupSolver, times: Array, floor: Array | None) -> dict[Change, Array]: ...


class Readings:
    """The law of a module at some ages, in `top`, with the chances of every source below it on the way."""

    def __init__(self, sources: Sources, module: Module, ages: Array, floor: Array | None = None) -> None:
        self._sources, self._module, self._ages, self._floor = sources, module, ages, floor
        self._diagrams = sources.program.diagrams
        self._direct: dict[Module, Reading] = {}
        self._chances: dict[Source, Mapping[int, Array | int]] = {}
        self.top = Reading(self._tails, self._density)

    def chances(self, top: Source) -> Mapping[int, Array | int]:
        """The chance of each outcome of a source. Those of a module are WORKS and FAILS."""
        if top not in self._chances:
            for source in postorder([top], lambda s: [below for below in self._below(s) if below not in self._chances]):
                self._chances[source] = self._work_out(source)
        return self._chances[top]

    def _below(self, source: Source) -> list[Source]:
        is_composite = isinstance(source, Module) and not self._sources.is_direct(source)
        return self._diagrams[source].sources if isinstance(source, Module) and is_composite else []

    def _read(self, module: Module) -> Reading:
        if module not in self._direct:
            self._direct[module] = self._sources.read(module, self._ages)
        return self._direct[module]

    def _work_out(self, source: Source) -> Mapping[int, Array | int]:
        if not isinstance(source, Module):
            found = self._sources.group_chances(source, self._ages, self._floor)
            return {outcome: _bare(values) for outcome, values in found.items()}
        if self._sources.is_direct(source):
            return dict(enumerate(map(_bare, self._read(source).tails)))
        diagram, sources, _ = self._diagrams[source]
        return dict(enumerate(diagram.tails([self._chances[below] for below in sources])))

    def _array(self, values: Array | int) -> Array:
        return np.asarray(self._sources.ar.full(self._ages.shape, 0) + values)

    def _tails(self) -> tuple[Array, Array]:
        chances = self.chances(self._module)
        return self._array(chances[WORKS]), self._array(chances[FAILS])

    def _density(self) -> Array:
        """Σ over sources and their changes of outcome: the density of the change × the chance that it is fatal."""
        densities: dict[Module, Array | int] = {}

        def changes(source: Source) -> Rates:
            if isinstance(source, Module):
                return {Change(WORKS, FAILS): densities[source]}
            if not self._counts(source):
                return {}
            found = self._sources.group_densities(source, self._ages, self._floor)
            return {change: _bare(values) for change, values in found.items()}

        for module in postorder([self._module], lambda m: [s for s in self._below(m) if isinstance(s, Module)]):
            if self._sources.is_direct(module):
                densities[module] = _bare(self._read(module).pdf) if self._counts(module) else 0
                continue
            diagram, sources, _ = self._diagrams[module]
            chances = [self.chances(source) if len(sources) > 1 else {} for source in sources]
            cofactors = cofactors_of(diagram, chances, self._sources.ar)
            densities[module] = failure_rate(cofactors, [changes(source) for source in sources])
        return self._array(densities[self._module])

    def _counts(self, source: Source) -> bool:
        """Whether the query counts its failures. A group with proof tests tells its hidden ones apart by itself.

        A module without repair is read on its own only as the input of some solver, which needs its whole density.
        """
        program = self._sources.program
        if isinstance(program.query, FirstFailure) or not (program.query.hidden_only and self._module.holds_repair):
            return True
        course = program.policies.get(source) if isinstance(source, Module) else source
        return course is not None and course.period is not None


def _bare(values: Array) -> Array:
    """An array of one number as that number, which adds and multiplies in the same way and far quicker."""
    bare: Array = values[0] if values.size == 1 else values
    return bare
