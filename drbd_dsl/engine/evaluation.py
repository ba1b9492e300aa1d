"""One pass of numbers through a program, in one arithmetic and to one accuracy."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.program import Program, inputs
from drbd_dsl.engine.readings import Readings
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.solver import Change, GroupSolver
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Array, Scalar, exact_array, log_of
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, Unresolved, mesh_over
from drbd_dsl.numerics.chebyshev.curves import LawTable, tabulate_law
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading, Spacing
from drbd_dsl.numerics.chebyshev.resolution import Resolution
from drbd_dsl.shortcuts import Shortcut

TABLES = Shortcut("tables")
"""A dynamic module that an inner integral reads is tabulated first, so a chain of spares costs a sum, not a power."""

_MAX_ELEMENTS = 20_000_000
"""Floats to hold at once, which keeps a pass within a few hundred megabytes."""
_MPFR_SIZE = 16
"""An MPFR object takes about as much memory as this many floats."""
_FEW_TIMES = 3
"""With more times than this, a question reads the model as densely as an integral over it would."""
_SLACK = 8
"""How many tolerances a total that must be 1 may be off, before we take it that quadrature has missed something."""
_OVERSHOOT = mpq(1025, 1024)
"""A table goes a little further than it must, so that its end is not on a kink."""


class Evaluation:
    """Reads a program's modules at about `times` times up to `horizon`. Use it inside the arithmetic's `active()`."""

    def __init__(
        self, program: Program, accuracy: Accuracy, horizon: mpq, times: int = 1, top: Module | None = None
    ) -> None:
        self.program, self.accuracy, self.ar = program, accuracy, accuracy.ar
        self._tables: dict[Module, LawTable] = {}
        self._depth = 0
        """How many integrals or tables the current reading is inside."""
        if program.integrated and horizon and TABLES.is_on:
            for module, reach in self._to_tabulate(top or program.root, horizon, times > _FEW_TIMES).items():
                self._tabulate(module, reach)

    def read(self, module: Module, ages: Array, floor: Array | None = None) -> Reading:
        """A module's law at these ages, which are exact or in the arithmetic. `floor` may loosen the pass's own."""
        if module.law:
            return module.law._at(self.ar, ages)
        if module in self.program.policies:
            return self.program.policies[module].at(self.ar, ages)
        if module in self._tables:
            return self._look_up(self._tables[module], ages)
        step = max(1, _MAX_ELEMENTS // self.program.size // (_MPFR_SIZE if ages.dtype == object else 1))
        if ages.size <= step:
            return self.readings(module, ages, floor).top

        def pieces() -> Iterator[Reading]:
            for cut in (slice(first, first + step) for first in range(0, ages.size, step)):
                yield self.readings(module, ages[cut], None if floor is None else floor[cut]).top

        def tails() -> tuple[Array, Array]:
            works, fails = map(np.concatenate, zip(*(piece.tails for piece in pieces())))
            return works, fails

        return Reading(tails, lambda: np.concatenate([piece.pdf for piece in pieces()]))

    def readings(self, module: Module, ages: Array, floor: Array | None = None) -> Readings:
        """As `read`, but keeping the chances of all that is below the module."""
        return Readings(self, module, ages, floor)

    def is_direct(self, module: Module) -> bool:
        """Whether a module is read from a law, a policy or a table, without its diagram."""
        return module.law is not None or module in self._tables or module in self.program.policies

    def traits(self, module: Module) -> Traits:
        return self.program.traits(module)

    def of_input(self, module: Module, accuracy: Accuracy, horizon: mpq) -> "Evaluation":
        return Evaluation(self.program, accuracy, horizon, _FEW_TIMES + 1, module)

    def mesh(self, module: Module, reach: mpq) -> Mesh:
        """A first mesh for a module's law, up to an end that is no special age."""
        traits = self.traits(module)
        array = exact_array if traits.kinks else self.ar.array
        kinks, peaks = ([array([age]) for age in ages] for ages in (traits.kinks, traits.peaks))
        end = array([reach])
        return mesh_over(self.accuracy.rule, end, traits.log_scale, kinks, peaks, smooth=traits.smooth, one_sided=True)

    def group_chances(self, solver: GroupSolver, times: Array, floor: Array | None) -> dict[int, Array]:
        """The chance of each outcome of a group. Those from quadrature are checked to add up to 1."""
        floor = np.full(times.shape, self.accuracy.floor) if floor is None else floor
        with self._inside():
            found = solver.chances(self, times, floor)
        if solver.integrates:
            self._require_one(sum(found.values(), self.ar.full(times.shape, 0)), floor)
            is_complete = len(found) == len(solver.outcomes)
            self._note(*(values[times > 0] for values in (found.values() if is_complete else [0 * floor])))
        return found

    def group_densities(self, solver: GroupSolver, times: Array, floor: Array | None) -> dict[Change, Array]:
        floor = np.full(times.shape, self.accuracy.floor) if floor is None else floor
        with self._inside():
            found = solver.densities(self, times, floor)
        if solver.integrates:
            self._note(0 * floor[times > 0])
        return found

    @contextmanager
    def _inside(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def _note(self, *chances: Array) -> None:
        """Only what enters the answer directly bears on how low the floor must be."""
        if not self._depth:
            self.accuracy.note(*chances)

    def _require_one(self, total: Array, floor: Scalar | Array) -> None:
        slack = _SLACK * (self.accuracy.tolerance + floor) + 16 * self.program.roundings * self.ar.epsilon
        if not self.accuracy.bounding and not (abs(total - 1) <= slack).all():
            raise Unresolved("the chances don't add up to 1; a law may have a jump, or a peak that can't be found")

    def _to_tabulate(self, top: Module, horizon: mpq, is_dense: bool) -> dict[Module, mpq]:
        """The dynamic modules that are read inside two integrals or more, leaves first, with their greatest ages."""
        program = self.program
        reach, nesting = {top: horizon}, {top: int(is_dense)}
        wanted: set[Module] = set()
        for module in reversed(program.order):
            if module not in reach:
                continue
            if module in wanted:
                nesting[module] = 1
                reach[module] *= _OVERSHOOT
            for source in program.diagrams[module].sources if module in program.diagrams else ():
                if isinstance(source, GroupSolver) and source.tabulates:  # it reads its inputs in passes of their own
                    continue
                depth = nesting[module] + (source.dimensions if isinstance(source, GroupSolver) else 0)
                for leaf, top_speed in inputs(source):
                    reach[leaf] = max(reach.get(leaf, mpq(0)), reach[module] * top_speed)
                    nesting[leaf] = max(nesting.get(leaf, 0), depth)
                    if isinstance(source, GroupSolver) and depth > 1 and leaf.dynamic:
                        wanted.add(leaf)
        return {module: reach[module] for module in program.order if module in wanted}

    def _tabulate(self, module: Module, reach: mpq) -> None:
        accuracy, traits = self.accuracy, self.traits(module)
        resolution = Resolution(self.ar, accuracy.digits, float(log_of(np.array([accuracy.floor]))[0]))
        edges = sorted({mpq(0), reach, *(mpq(kink) for kink in traits.kinks if kink < reach)})
        grading = Grading(traits.log_scale, traits.smooth, peaks=[mpq(peak) for peak in traits.peaks])

        def density(axis: Axis, distances: Array) -> Array:
            return self.read(module, axis.ages(distances, exact=bool(traits.kinks))).pdf

        with self._inside():
            ends, pieces = self.read(module, exact_array([0, reach])), grading.pieces_between(edges, two_sided=True)
            table = tabulate_law(resolution, pieces, density, ends.cdf[:1], ends.sf[1:])
        self._require_one(table.total, accuracy.floor)
        self._tables[module] = table

    def _look_up(self, law: LawTable, ages: Array) -> Reading:
        where = law.axis.locate(ages)

        def tails() -> tuple[Array, Array]:
            works, fails = law.working(where)[0], law.failed(where)[0]
            self._note(works, fails[ages > 0])
            return works, fails

        def density() -> Array:
            self._note(self.ar.full(1, 0))
            may_be_pole = (where.distance == 0) & (law.axis.spacings[where.piece] == Spacing.POWER)
            return np.where(may_be_pole, self.ar.number(np.nan), abs(law.density(where)[0]))

        return Reading(tails, density)
