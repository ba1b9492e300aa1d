"""From a model with parameters to one program whose numbers are formulas in them.

The engine compiles it at one draw. No two different numbers of the model are equal there, so what the engine merges
as alike is alike at every draw, and each law in its program shows which of the model's it is.
"""

import random
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import attrs
from gmpy2 import mpfr, mpq

from drbd_dsl import engine
from drbd_dsl.algebra.parameters import Template, bound_part, expressions_in
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Component, Spared, Term
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.lifetimes.laws import Bernoulli, simplest
from drbd_dsl.markov.chain import Chain
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.expression import Expression, leaves
from drbd_dsl.numerics.value import from_mpf
from drbd_dsl.repair.policy import Refinement
from drbd_dsl.simulation.uncertain.draws import DIGITS, Declined, Design, Inquiry, Point, exactly
from drbd_dsl.simulation.uncertain.interpolation import Interpolant, interpolated
from drbd_dsl.simulation.uncertain.rates import varying_chain
from drbd_dsl.simulation.uncertain.sources import VaryingChain, has_a_formula

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_STATES = 120
"""Past this, a chain's dense matrices cost more for each draw than the engine's sparse steps."""
_STATES_TO_TRY = 5000
_NUDGE = Fraction(1, 2**64)
"""Probes are so close to each other that the engine takes the same decisions at all of them."""
_AT_A_TIME = engine.AtATime(mpq(0), Refinement(DIGITS, 0))
"""Its chains serve the long run too. The horizon is only for tables, and none is read here."""


class Gates(NamedTuple):
    """A decision diagram, and the earlier steps that are its variables."""

    diagram: DecisionDiagram
    inputs: list[int]


Step: TypeAlias = Component | VaryingChain | Interpolant | Gates


class _Probe(NamedTuple):
    values: dict[Expression, Fraction]
    program: engine.Program
    sources: list[engine.Source]
    """All that the answer is computed from, each after its own inputs."""


class Compiler:
    """Finds the steps that compute a model for many draws. Its methods raise `Declined` where there are none."""

    def __init__(self, inquiry: Inquiry, design: Design, executor: "Executor | None") -> None:
        self._inquiry, self._design, self._executor = inquiry, design, executor
        self._probes: list[_Probe] = []
        self._near = exactly(design.point(0))
        self._parts: dict[str, Term] = {}
        self._constructs: list[tuple[Term, set[str]]] = []
        self._originals: dict[object, Component] = {}
        """Each part with parameters, by its law and repair as the first probe's program has them."""
        for term, _ in inquiry.template.holders:
            if isinstance(term, Component):
                self._parts[term.name] = term
            else:
                self._constructs.append((term, set(part_names(term))))
        for part in self._parts_to_recognise():
            self._originals[_identity(bound_part(part, self._probe(0).values))] = part

    def _parts_to_recognise(self) -> Iterator[Component]:
        for term, _ in self._inquiry.template.holders:
            if isinstance(term, Component) and term.lifetime:
                yield Component(term.name, simplest(term.lifetime))
                yield from [term] if term.repair else []
            elif isinstance(term, Spared) and term.fails_to_start:
                yield Component("start", Bernoulli(term.fails_to_start))

    def steps(self) -> list[Step]:
        _, program, sources = self._probe(0)
        position = {source: index for index, source in enumerate(sources)}
        owners = {inner: source for source in sources for inner in _inputs(program, source)}
        steps: list[Step] = []
        for index, source in enumerate(sources):
            if not isinstance(source, engine.Module):
                owner = owners[source]
                assert isinstance(owner, engine.Module)
                holders = self._holders(engine.names_in(owner.first_leaves))
                steps.append(varying_chain(holders, partial(self._chain, index)))
            elif source.law or source.repaired:
                steps.append(self._part(index))
            elif _is_opened(program, source):
                steps.append(Gates(program.diagrams[source].diagram, [position[s] for s in _inputs(program, source)]))
            elif source.holds_repair or len(sources) == 1:
                raise Declined("a group is no small Markov chain")
            else:
                steps.append(self._group(engine.names_in(source.first_leaves)))
        return steps

    def _probe(self, number: int) -> _Probe:
        while len(self._probes) <= number:
            nudges, question = random.Random(len(self._probes)), self._inquiry.question
            values = {p: x + (-x or _NUDGE) * _NUDGE * nudges.randrange(1, 2**20) for p, x in self._near.items()}
            limits = self._inquiry.limits
            limits = attrs.evolve(limits, states=min(limits.states, _STATES_TO_TRY))
            query = engine.FIRST_FAILURE if question.kind.first_failure else _AT_A_TIME
            with engine.SUMS_OF_RATES.switched_off():  # a sum would not show what it is the sum of
                root = engine.plan_for(self._inquiry.template.with_values(values)).module
                like = self._probes[0].program if self._probes else None
                program = engine.Program(root, limits, DIGITS, like=like, query=query)
            self._probes.append(_Probe(values, program, postorder([root], partial(_inputs, program))))
            if [*map(type, self._probes[-1].sources)] != [*map(type, self._probes[0].sources)]:
                raise Declined("the plan depends on the values")
        return self._probes[number]

    def _holders(self, names: list[str]) -> list[Term]:
        """The terms with parameters that bear on these parts."""
        parts = [self._parts[name] for name in names if name in self._parts]
        return parts + [term for term, inside in self._constructs if not inside.isdisjoint(names)]

    def _chain(self, index: int, number: int) -> tuple[dict[Expression, Fraction], Chain]:
        values, _, sources = self._probe(number)
        solver = sources[index]
        assert isinstance(solver, engine.MarkovSolver)
        return values, solver.chain

    def _part(self, index: int) -> Step:
        first, second = (_as_part(self._probe(number).sources[index]) for number in (0, 1))
        part = self._originals.get(_identity(first), first)
        if _identity(bound_part(part, self._probe(1).values)) != _identity(second):
            raise Declined("a law of the program is none of the model's")
        if has_a_formula(part):
            return part
        return self._smooth(self._inquiry._replace(template=Template(part)).tails_at, [part])

    def _group(self, names: list[str]) -> Interpolant:
        if self._inquiry.is_long_run:
            raise Declined("a group is no small Markov chain")
        return self._smooth(partial(_tails_of_group, self._inquiry, self._probe(0).values, names), self._holders(names))

    def _smooth(self, tails: Callable[[Point], tuple[mpfr, mpfr]], holders: Iterable[Term]) -> Interpolant:
        if self._inquiry.end is None:
            raise Declined("a part or a group has no formula")
        held = {leaf for term in holders for number in expressions_in(term._label) for leaf in leaves(number)}
        own = self._design._replace(parameters=tuple(each for each in self._design.parameters if each in held))
        return interpolated(tails, own, self._executor)


def _is_opened(program: engine.Program, module: engine.Module) -> bool:
    """Whether it is computed from its diagram here, since its only groups are small chains."""
    sources = program.diagrams[module].sources if module in program.diagrams else None
    groups = [source for source in sources or () if not isinstance(source, engine.Module)]
    return sources is not None and all(type(g) is engine.MarkovSolver and g.states <= _MAX_STATES for g in groups)


def _inputs(program: engine.Program, source: engine.Source) -> list[engine.Source]:
    if not isinstance(source, engine.Module) or source.law or source.repaired or not _is_opened(program, source):
        return []
    return program.diagrams[source].sources


def _as_part(module: engine.Source) -> Component:
    assert isinstance(module, engine.Module)
    if module.repaired:
        return Component(module.repaired.name, module.repaired.law, repair=module.repaired.repair)
    return Component("part", module.law)


def _identity(part: Component) -> object:
    return part.lifetime, part.repair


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
