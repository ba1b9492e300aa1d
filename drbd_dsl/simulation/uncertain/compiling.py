"""From a model with parameters to the steps that compute it for many draws at once."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import attrs
from gmpy2 import mpfr, mpq

from drbd_dsl import engine
from drbd_dsl.algebra.parameters import Template, expressions_in
from drbd_dsl.algebra.terms import Component, Term
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.measures.probes import Declined, Probes
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.expression import Expression, leaves
from drbd_dsl.numerics.value import from_mpf
from drbd_dsl.repair.policy import Refinement
from drbd_dsl.simulation.uncertain.draws import DIGITS, Design, Inquiry, Point, exactly
from drbd_dsl.simulation.uncertain.interpolation import Interpolant, interpolated
from drbd_dsl.simulation.uncertain.sources import VaryingChain, has_a_formula

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_STATES = 120
"""Past this, a chain's dense matrices cost more for each draw than the engine's sparse steps."""
_STATES_TO_TRY = 5000
_AT_A_TIME = engine.AtATime(mpq(0), Refinement(DIGITS, 0))
"""Its chains serve the long run too. The horizon is only for tables, and none is read here."""


class Gates(NamedTuple):
    """A decision diagram, and the earlier steps that are its variables."""

    diagram: DecisionDiagram
    inputs: list[int]


Step: TypeAlias = Component | VaryingChain | Interpolant | Gates


def steps_for(inquiry: Inquiry, design: Design, executor: "Executor | None") -> list[Step]:
    """Each step after those that it reads. Raises `Declined` if some group or part has none."""
    limits = attrs.evolve(inquiry.limits, states=min(inquiry.limits.states, _STATES_TO_TRY))
    query = engine.FIRST_FAILURE if inquiry.question.kind.first_failure else _AT_A_TIME

    def compiled(root: engine.Module, like: engine.Program | None) -> engine.Program:
        return engine.Program(root, limits, DIGITS, query=query, like=like)

    def smooth(tails: Callable[[Point], tuple[mpfr, mpfr]], holders: Iterable[Term]) -> Interpolant:
        if inquiry.end is None:
            raise Declined("a part or a group has no formula")
        held = {leaf for term in holders for number in expressions_in(term._label) for leaf in leaves(number)}
        return interpolated(
            tails, design._replace(parameters=tuple(p for p in design.parameters if p in held)), executor
        )

    probes = Probes(inquiry.template, exactly(design.point(0)), compiled, _MAX_STATES)
    position = {source: index for index, source in enumerate(probes.sources)}
    steps: list[Step] = []
    for index, source in enumerate(probes.sources):
        if not isinstance(source, engine.Module):
            steps.append(VaryingChain.of(probes.chain(index)))
        elif source.law or source.repaired:
            part = probes.part(index)
            steps.append(
                part if has_a_formula(part) else smooth(inquiry._replace(template=Template(part)).tails_at, [part])
            )
        elif inputs := probes.inputs(probes.program, source):
            steps.append(Gates(probes.program.diagrams[source].diagram, [position[each] for each in inputs]))
        elif source.holds_repair or inquiry.is_long_run or len(probes.sources) == 1:
            raise Declined("a group is no small Markov chain")
        else:
            names = engine.names_in(source.first_leaves)
            steps.append(smooth(partial(_tails_of_group, inquiry, probes.values, names), probes.holders(names)))
    return steps


def _tails_of_group(
    inquiry: Inquiry, others: dict[Expression, Fraction], names: list[str], point: Point
) -> tuple[mpfr, mpfr]:
    """Those of the module that holds just these parts."""
    inside = engine.plan_for(inquiry.template.with_values(others | exactly(point)))
    while set(engine.names_in([inside])) != set(names):
        if not inside.leaves:
            raise Declined("the plan depends on the values")
        inside = max(inside.leaves, key=lambda leaf: names[0] in engine.names_in([leaf]))
    model, time = engine.CompiledModel(inside, DIGITS, inquiry.limits), mpq(exact(inquiry.question.t, "the time"))
    return from_mpf(engine.value_of_tail(model, time, WORKS)), from_mpf(engine.value_of_tail(model, time, FAILS))
