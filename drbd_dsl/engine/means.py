"""The mean life of a model that is one group, where there is a shorter way than to integrate the reliability."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.precision import CompiledModel
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.first_failure import chain_to_failure
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.solver import GroupSolver
from drbd_dsl.engine.solvers.tabled.load import LoadTables
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, bits_for, exact_array, log_of
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, mesh_over, refine
from drbd_dsl.numerics.chebyshev.pieces import about_exp
from drbd_dsl.shortcuts import Shortcut

DIRECT_MEANS = Shortcut("direct means")

_GUARD_DIGITS = 10
_ROUGH_DIGITS = 2
"""Enough for the size of the mean, which sets the floor of the real pass."""
_TAIL_DIGITS = 6
"""The ages that are left out hold this many digits less than the error allowed, which then needn't count them."""


def direct_mean(model: CompiledModel, oldest_age: Callable[[float, mpq], mpq]) -> tuple[Approx, str] | None:
    """The mean and the method, for a model that fails for certain. None if there is no such way.

    `oldest_age(log_share, unit)` is an age past which the integral of any part's reliability is below
    exp(`log_share`)·`unit`.
    """
    solver = _only_solver(model) if DIRECT_MEANS.is_on else None
    if solver is None and any(each.period for each in model.program.solvers):  # R bends at every test
        solver = chain_to_failure(model.plan.module, set(), model.limits)
    if isinstance(solver, MarkovSolver):
        mean = solver.mean_time_in(WORKS, bits := bits_for(model.digits + _GUARD_DIGITS))
        return Approx(mean, mean / 2**bits), f"the mean stays in a Markov chain ({solver.states:,} states)"
    if not isinstance(solver, LoadTables):
        return None
    unit = about_exp(model.program.traits(model.program.root).log_scale)
    if rough := _mean_of_load(model, solver, unit, _ROUGH_DIGITS, oldest_age).value:
        unit = about_exp(log_of(np.array([rough]))[0] - 1)  # so that the floors are in proportion to the answer
    method = f"one integral over the age of the units that share the load ({solver.states:,} states)"
    return _mean_of_load(model, solver, unit, model.digits, oldest_age), method


def _only_solver(model: CompiledModel) -> GroupSolver | None:
    """The solver of a group with one root, if that root is the model's."""
    program = model.program
    if program.root.timed:
        return None
    if program.root.law or program.policies or len((found := program.diagrams[program.root]).sources) != 1:
        return None
    (solver,) = found.sources
    if not isinstance(solver, GroupSolver) or list(solver.outcomes) != [WORKS, FAILS]:
        return None
    is_same = all(found.diagram.tails([{end: 1, 1 - end: 0}])[end] == 1 for end in (WORKS, FAILS))
    return solver if is_same else None


def _mean_of_load(
    model: CompiledModel, solver: LoadTables, unit: mpq, digits: int, oldest_age: Callable[[float, mpq], mpq]
) -> Approx:
    """While the survivors' age rises by da, the time rises by da / speed. So the mean is one integral over that age."""
    program = model.program
    end = oldest_age(-(digits + _TAIL_DIGITS) * math.log(10), unit * min(mpq(1), *solver.speeds))
    traits = [program.traits(module) for module, _ in solver.inputs]

    def compute(accuracy: Accuracy, _: Array) -> Array:
        ar, floor = accuracy.ar, accuracy.floor
        accuracy.note(ar.full(1, 0))
        accuracy.floor = floor * ar.number(min(mpq(1), unit / end))
        evaluation = Evaluation(program, accuracy, end)
        inputs = {module: evaluation.of_input(module, accuracy, end) for module, _ in solver.inputs}
        array = exact_array if any(t.kinks for t in traits) else ar.array
        kinks, peaks = (
            [array([age]) for ages in some for age in ages] for some in zip(*((t.kinks, t.peaks) for t in traits))
        )
        mesh = mesh_over(accuracy.rule, array([end]), min(t.log_scale for t in traits), kinks, peaks, one_sided=True)

        def sample(rows: Mesh) -> dict[None, Array]:
            ages, _, slope = rows.nodes()
            readings = {module: laws.read(module, ages.ravel()) for module, laws in inputs.items()}
            return {None: solver.time_per_age(ar, readings).reshape(ages.shape) * slope / ar.number(unit)}

        def judge(rows: Mesh, data: Mapping[None, Array]) -> tuple[dict[None, Array], Array]:
            total = rows.totals(data[None])
            return {None: total}, rows.too_coarse(data[None], accuracy.tolerance * total + floor)

        return refine(mesh, sample, judge)[None]

    return model.solve(compute, 1, (unit, end), digits=digits, integrates=True).approx(0).times(unit)
