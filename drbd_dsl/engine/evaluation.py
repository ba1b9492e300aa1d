"""One pass of numbers through a program."""

import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import Chances, Pivots
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.program import Origin, Program, inputs, top_speeds
from drbd_dsl.engine.solvers.batch import Batch
from drbd_dsl.engine.solvers.effort import Effort
from drbd_dsl.engine.solvers.integrals import Channels, Integrals
from drbd_dsl.engine.solvers.markov import Chain
from drbd_dsl.engine.solvers.remainders import remaining
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.engine.states.residuals import members
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Array, Scalar, exact_array, to_exact
from drbd_dsl.numerics.quadrature.adaptive import Mesh, Unresolved, mesh_over
from drbd_dsl.numerics.quadrature.table import Table

_MAX_ELEMENTS = 20_000_000
_FEW_TIMES = 3
_SLACK = 8
"""How many tolerances a total that must be 1 may be off, before we take it that quadrature has missed something."""


class Evaluation:
    """Reads a program's modules at times up to `horizon`. Use it inside the arithmetic's `active()`.

    A dynamic module that an inner integral reads is tabulated first, so a chain of spares costs a sum, not a power.
    """

    def __init__(self, program: Program, effort: Effort, horizon: mpq, times: int = 1) -> None:
        self.program, self.effort, self.ar = program, effort, effort.ar
        self._tables: dict[Module, tuple[Table, Scalar, Scalar]] = {}
        self._depth = 0
        if program.integrated and horizon:
            for module, reach in self._to_tabulate(horizon, times > _FEW_TIMES):
                self._tabulate(module, reach)

    def _to_tabulate(self, horizon: mpq, is_dense: bool) -> list[tuple[Module, mpq]]:
        program = self.program
        reach, nesting = {program.root: horizon}, {program.root: int(is_dense)}
        wanted: set[Module] = set()
        for module in reversed(program.order):
            if module in wanted:
                nesting[module] = 1
                reach[module] *= mpq(1025, 1024)  # so that the end is not on a kink
            for source in program.routines[module].sources if module in program.routines else ():
                speeds = top_speeds(source)[1:] if isinstance(source, Stages) else [mpq(1)]
                depth = nesting[module] + (source.dimensions if isinstance(source, Stages) else 0)
                for leaf, speed in zip(inputs(source), speeds):
                    reach[leaf] = max(reach.get(leaf, mpq(0)), reach[module] * speed)
                    nesting[leaf] = max(nesting.get(leaf, 0), depth)
                    if isinstance(source, Stages) and depth > 1 and leaf.dynamic:
                        wanted.add(leaf)
        return [(module, reach[module]) for module in program.order if module in wanted]

    def mesh(self, module: Module, reach: mpq) -> Mesh:
        """A first mesh for a module's law, up to an end that is no special age."""
        traits = self.program.traits(module)
        array = exact_array if traits.kinks else self.ar.array
        kinks, peaks = ([array([age]) for age in ages] for ages in (traits.kinks, traits.peaks))
        end = array([reach])
        return mesh_over(self.effort.rule, end, traits.log_scale, kinks, peaks, smooth=traits.smooth, one_sided=True)

    def _tabulate(self, module: Module, reach: mpq) -> None:
        effort, mesh = self.effort, self.mesh(module, reach)
        self._depth += 1
        table = Table(mesh, lambda x: self.read(module, x).pdf, effort.tolerance, effort.floor)
        ends = self.read(module, exact_array([0, reach]))
        self._require_one(ends.cdf[:1] + table.mass + ends.sf[1], effort.floor)
        self._depth -= 1
        self._tables[module] = table, ends.cdf[0], ends.sf[1]

    def _require_one(self, total: Array, floor: Scalar) -> None:
        slack = _SLACK * (self.effort.tolerance + floor) + 16 * self.program.root.weight * self.ar.epsilon
        if not self.effort.bounding and not (abs(total - 1) <= slack).all():
            raise Unresolved("the chances don't add up to 1; a law may have a jump, or a peak that can't be found")

    def read(self, module: Module, x: Array, floor: Array | None = None) -> Reading:
        """A module's law at ages x, which are exact or in the arithmetic. `floor` may loosen the effort's own."""
        if module.law or module in self._tables:
            return self._simple(module, x)
        step = max(1, _MAX_ELEMENTS // self.program.size // (1 + 15 * (x.dtype == object)))
        if x.size <= step:
            return self.readings(module, x, floor).top
        cuts = [slice(first, first + step) for first in range(0, x.size, step)]

        def pieces(density: bool) -> list[Array]:
            found = (self.readings(module, x[cut], None if floor is None else floor[cut]).top for cut in cuts)
            return [np.concatenate(column) for column in zip(*((r.pdf,) if density else r.tails for r in found))]

        return Reading(lambda: ((both := pieces(False))[0], both[1]), lambda: pieces(True)[0])

    def _simple(self, module: Module, x: Array) -> Reading:
        if module.law:
            return module.law._at(self.ar, x)
        table, at_start, at_end = self._tables[module]

        def tails() -> tuple[Array, Array]:
            below, above = table.masses(x)
            if not self._depth:
                self.effort.note(above + at_end, (below + at_start)[x > 0])
            return above + at_end, below + at_start

        def density() -> Array:
            if not self._depth:
                self.effort.note(self.ar.full(1, 0))
            return table.density(x)

        return Reading(tails, density)

    def readings(self, top: Module, x: Array, floor: Array | None = None) -> "Readings":
        def below(module: Module) -> list[Module]:
            sources = () if module.law or module in self._tables else self.program.routines[module].sources
            return [source for source in sources if isinstance(source, Module)]

        return Readings(self, postorder([top], below), x, floor)

    def channels(self, source: Chain | Stages, x: Array, floor: Array | None, flux: bool) -> Channels:
        if isinstance(source, Chain):
            return source.at(self.ar, x, flux)
        ar, effort = self.ar, self.effort
        floor = np.full(x.shape, effort.floor) if floor is None else floor
        is_exact = any(self.program.traits(leaf).kinks for leaf in source.leaves)

        def read(batch: Batch, index: int, ages: Array) -> Reading:
            leaf = source.leaves[index]
            if leaf.remainder:
                return remaining(leaf.remainder, effort, ages, batch.age(index + 1)[: ages.size])
            return self.read(leaf, ages)

        self._depth += 1
        batch = Batch(ar, read, to_exact(x) if is_exact else ar.convert(x))
        weights = {state: np.full(x.shape, weight) for state, weight in self._starts(source).items()}
        found = Integrals(self.program.layout(source), effort, flux).solve(
            weights, batch, floor / ar.convert(x) if flux else floor
        )
        self._depth -= 1
        if not flux:
            self._require_one(sum(found.values(), ar.full(x.shape, 0)), floor)
        if not self._depth:
            complete = not flux and len(found) == len(source.outcomes)
            effort.note(*(values[x > 0] for values in (found.values() if complete else [0 * floor])))
        return found

    def _starts(self, stages: Stages) -> dict[int, Scalar]:
        alive: dict[Module, Scalar] = {}

        def at_zero(leaf: Module) -> tuple[Scalar, Scalar]:
            sf, cdf = self.read(leaf, exact_array([0])).tails
            alive[leaf] = sf[0]
            return sf[0], cdf[0]

        weights = {}
        for state, weight in stages.automaton.starts(stages.watched, at_zero).items():
            # A weight leaves out the survival of the leaves that still matter.
            live = members(stages.automaton.live[state] & stages.watched)
            weights[state] = self.ar.number(1) * weight / math.prod(alive.get(stages.leaves[n], 1) for n in live)
        return weights


class Readings:
    """A module and the leaves of its diagrams, all at the same ages."""

    def __init__(self, evaluation: Evaluation, order: Sequence[Module], x: Array, floor: Array | None) -> None:
        self._evaluation, self._order, self._x, self._floor = evaluation, order, x, floor
        self._routines = evaluation.program.routines
        self._simple = {m: evaluation._simple(m, x) for m in order if m.law or m in evaluation._tables}
        self._chances: dict[Origin, Chances] = {}
        self.top = Reading(self._tails, self._density)

    def _numbers(self, values: Array) -> Scalar:
        return values[0] if values.size == 1 else values  # a bare number is far quicker than an array of one

    def _array(self, values: Scalar) -> Array:
        return np.asarray(self._evaluation.ar.full(self._x.shape, 0) + values)

    def chances(self, top: Origin) -> Chances:
        if top not in self._chances:
            for source in postorder([top], self._missing):
                self._chances[source] = self._work_out(source)
        return self._chances[top]

    def _missing(self, source: Origin) -> list[Origin]:
        if isinstance(source, Module) and source.law and source not in self._simple:
            self._simple[source] = self._evaluation._simple(source, self._x)
        if not isinstance(source, Module) or source in self._simple:
            return []
        return [below for below in self._routines[source].sources if below not in self._chances]

    def _work_out(self, source: Origin) -> Chances:
        if not isinstance(source, Module):
            found = self._evaluation.channels(source, self._x, self._floor, flux=False)
            return {result: self._numbers(values) for result, values in found.items()}
        if source in self._simple:
            return dict(enumerate(map(self._numbers, self._simple[source].tails)))
        diagram, sources, _ = self._routines[source]
        return dict(enumerate(diagram.tails([self._chances[below] for below in sources])))

    def _tails(self) -> tuple[Array, Array]:
        chances = self.chances(self._order[-1])
        return self._array(chances[0]), self._array(chances[1])

    def _density(self) -> Array:
        """Σ over sources and their changes of outcome: the density of the change × the chance that it is fatal."""
        densities: dict[Module, Scalar] = {}

        def changes(source: Origin) -> list[tuple[int, int, Scalar]]:
            if isinstance(source, Module):
                return [(0, 1, densities[source])]
            found = self._evaluation.channels(source, self._x, self._floor, flux=True)
            return [(c & ~(-1 << source.width), c >> source.width, self._numbers(v)) for c, v in found.items()]

        for module in self._order:
            if module in self._simple:
                densities[module] = self._numbers(self._simple[module].pdf)
                continue
            diagram, sources, _ = self._routines[module]
            pivots = Pivots(diagram, [self.chances(s) if len(sources) > 1 else {} for s in sources])
            densities[module] = sum(
                rate * pivots.critical(before, after) for n in pivots for before, after, rate in changes(sources[n])
            )
        return self._array(densities[self._order[-1]])
