"""From a model with parameters to the steps that compute it for many draws at once."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import attrs
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import engine
from drbd_dsl.algebra.parameters import Template, expressions_in
from drbd_dsl.algebra.terms import Component, Term
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.measures.probes import Declined, Probes, inputs_of, is_a_chain, sources_of
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.expression import Expression, leaves
from drbd_dsl.repair.policy import Refinement
from drbd_dsl.simulation.uncertain.draws import DIGITS, Design, Inquiry, Point, exactly
from drbd_dsl.simulation.uncertain.interpolation import Interpolant, interpolated
from drbd_dsl.simulation.uncertain.sources import MAX_DENSE_STATES, VaryingChain, has_a_formula

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_SPARSE_STATES = 20_000
"""For a mean over a period. Finding the formulas of a chain's rates takes seconds at this size."""
_STATES_TO_TRY = 5000
_AT_A_TIME = engine.AtATime(mpq(0), Refinement(DIGITS, 0))
"""Its chains serve the long run too. The horizon is only for tables, and none is read here."""


class Gates(NamedTuple):
    """A decision diagram, and the earlier steps that are its variables."""

    diagram: DecisionDiagram
    inputs: list[int]


class Smooth(NamedTuple):
    """The chances of the outcomes of a part or a group, at the one time in question."""

    outcomes: list[int]
    chances: Interpolant


Step: TypeAlias = Component | VaryingChain | Smooth | Gates


def steps_for(inquiry: Inquiry, design: Design, executor: "Executor | None") -> list[Step]:
    """Each step after those that it reads. Raises `Declined` if some group or part has none."""
    most = _MAX_SPARSE_STATES if inquiry.horizon else MAX_DENSE_STATES
    limits = attrs.evolve(inquiry.limits, states=min(inquiry.limits.states, max(most, _STATES_TO_TRY)))
    query = engine.FIRST_FAILURE if inquiry.question.kind.first_failure else _AT_A_TIME

    def compiled(root: engine.Module, like: engine.Program | None) -> engine.Program:
        return engine.Program(root, limits, DIGITS, query=query, like=like)

    def own(holders: Iterable[Term]) -> Design:
        held = {leaf for term in holders for number in expressions_in(term._label) for leaf in leaves(number)}
        if inquiry.end is None or held.issuperset(design.parameters):
            raise Declined("a part or a group has no formula, and a grid is better laid over the whole answer")
        return design._replace(parameters=tuple(each for each in design.parameters if each in held))

    probes = Probes(inquiry.template, exactly(design.point(0)), compiled)
    position = {source: index for index, source in enumerate(probes.sources)}
    steps: list[Step] = []
    for index, source in enumerate(probes.sources):
        if is_a_chain(source, most):
            steps.append(VaryingChain.of(probes.chain(index)))
        elif not isinstance(source, engine.Module):
            grid, chances = own(probes.holders(index)), partial(_of_group, inquiry, probes.values, index)
            outcomes = list(chances(design.point(0)))
            steps.append(Smooth(outcomes, interpolated(partial(_in_order, outcomes, chances), grid, executor)))
        elif inputs := inputs_of(probes.program, source):
            steps.append(Gates(probes.program.diagrams[source].diagram, [position[each] for each in inputs]))
        elif not (source.law or source.repaired):
            steps.append(Component("constant", Bernoulli(probes.program.diagrams[source].diagram.root)))
        elif has_a_formula(part := probes.part(index)):
            steps.append(part)
        else:
            alone = inquiry._replace(template=Template(part))
            steps.append(Smooth([WORKS, FAILS], interpolated(alone.tails_at, own([part]), executor)))
    return steps


def _in_order(outcomes: list[int], chances: Callable[[Point], dict[int, mpfr]], point: Point) -> list[mpfr]:
    if (found := chances(point)).keys() != set(outcomes):
        raise Declined("which outcomes can happen depends on the values")
    return [found[outcome] for outcome in outcomes]


def _of_group(inquiry: Inquiry, others: dict[Expression, Fraction], index: int, point: Point) -> dict[int, mpfr]:
    """The chance of each possible outcome of the group that is source number `index`."""
    if inquiry.is_long_run:
        raise Declined("a group is no small Markov chain")
    time = mpq(exact(inquiry.question.t, "the time"))
    query = engine.FIRST_FAILURE if inquiry.question.kind.first_failure else attrs.evolve(_AT_A_TIME, horizon=time)
    # Nudged, as a probe is, so that two parameters never become equal.
    values = others | {
        each: value * (1 - others[each] / (1 + abs(others[each])) / 2**60) for each, value in exactly(point).items()
    }
    with engine.SUMS_OF_RATES.switched_off():
        plan = engine.plan_for(inquiry.template.with_values(values))
        model = engine.CompiledModel(plan, DIGITS, inquiry.limits, query=query)

    def group() -> engine.GroupSolver:
        """It is looked up anew in each pass, since the program is replaced if its tables fail."""
        if isinstance(found := next(iter(sources_of(model.program)[index:]), plan.module), engine.Module):
            raise Declined("the plan depends on the values")
        return found

    def compute(accuracy: engine.Accuracy, chosen: Array) -> Array:
        found = engine.Evaluation(model.program, accuracy, time).group_chances(group(), exact_array([time]), None)
        return np.concatenate([found.get(outcome, accuracy.ar.full(1, 0)) for outcome in outcomes])[chosen]

    outcomes = group().outcomes
    answers = model.solve(compute, len(outcomes), (time, time))
    return {outcome: chance for number, outcome in enumerate(outcomes) if (chance := answers.approx(number).value)}
