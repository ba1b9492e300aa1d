"""A model's program with its numbers as formulas in the parameters, found by compiling it at a few nearby points.

At such a *probe* no two different numbers of the model are equal or special. So what the engine merges as alike is
alike at all values, and each law in its program shows which of the model's it is.

Each rate of a chain is a sum of *products*: the rate of a part's life or repair, times some dormancies, speeds and
chances. So is each chance of starting. Their multiples are solved for in rationals, and one probe more than that needs
confirms them. So this serves every construct that makes a chain, and knows none of them.
"""

from __future__ import annotations

import math
import operator
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.parameters import Template, bound_part, expressions_in
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Component, LoadSharing, Spared, Term
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, simplest
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.markov.chain import Chain
from drbd_dsl.numerics.expression import Expression, applied, replaced

_MAX_PRODUCTS = 80
"""Each costs one compilation, and the elimination their cube."""
_MAX_PHASES = 64
_NUDGE = Fraction(1, 2**80)
"""Probes differ by up to 2**20 such shares, so little that the engine takes the same decisions at all of them."""
_ONE = Fraction(1)


class Declined(UnsupportedError):
    """A way that keeps the parameters free doesn't serve this model. The caller then takes a plainer one."""


class ChainOfFormulas(NamedTuple):
    """A chain whose rates and chances of starting are sums of multiples of some products."""

    chain: Chain
    """As it is at the first probe."""
    moves: list[tuple[int, int]]
    """The source and the target of each. A start is a move from −1."""
    products: list[Fraction]
    multiples: list[list[mpq]]
    """By product and move."""


class _Probe(NamedTuple):
    values: dict[Expression, Fraction]
    program: engine.Program
    sources: list[engine.Source]


class Probes:
    """The program of one model. Its methods raise `Declined` where they find no formula.

    Args:
        template: The model.
        near: Values within range for all its parameters.
        compiled: Gives the program of a plan's root, given an earlier one that it is like, if any.
    """

    def __init__(
        self,
        template: Template,
        near: Mapping[Expression, Fraction],
        compiled: Callable[[engine.Module, engine.Program | None], engine.Program],
    ) -> None:
        self._template, self._near, self._compiled = template, near, compiled
        self._probes: list[_Probe] = []
        self.values, self.program, self.sources = self._probe(0)
        self._owners = {inner: source for source in self.sources for inner in inputs_of(self.program, source)}
        terms = [term for term, _ in template.holders]
        self._parts = {term.name: term for term in terms if isinstance(term, Component)}
        self._constructs = [(term, set(part_names(term))) for term in terms if not isinstance(term, Component)]
        self._originals = {_identity(bound_part(part, self.values)): part for part in _as_compiled(terms)}

    def _probe(self, number: int) -> _Probe:
        while len(self._probes) <= number:
            nudges = random.Random(len(self._probes))
            values = {p: x + (-x or _NUDGE) * _NUDGE * nudges.randrange(1, 2**20) for p, x in self._near.items()}
            with engine.SUMS_OF_RATES.switched_off():  # a sum would not show what it is the sum of
                root = engine.plan_for(self._template.with_values(values)).module
                program = self._compiled(root, self._probes[0].program if self._probes else None)
            self._probes.append(_Probe(values, program, sources_of(program)))
            if [*map(type, self._probes[-1].sources)] != [*map(type, self._probes[0].sources)]:
                raise Declined("the plan depends on the values")
        return self._probes[number]

    def holders(self, index: int) -> list[Term]:
        """The terms with parameters that may bear on the group that is source number `index`."""
        owner = self._owners[self.sources[index]]
        assert isinstance(owner, engine.Module)
        loose = self.program.diagrams[owner].leaves
        names = engine.names_in(leaf for position, leaf in enumerate(owner.first_leaves) if position not in loose)
        parts: list[Term] = [self._parts[name] for name in names if name in self._parts]
        return parts + [term for term, inside in self._constructs if not inside.isdisjoint(names)]

    def part(self, index: int) -> Component:
        """The part that is source number `index`, with its parameters."""
        first, second = (_as_part(self._probe(number).sources[index]) for number in (0, 1))
        part = self._originals.get(_identity(first), first)
        if _identity(bound_part(part, self._probe(1).values)) != _identity(second):
            raise Declined("a law of the program is none of the model's")
        return part

    def chain(self, index: int) -> ChainOfFormulas:
        """The chain that is source number `index`."""
        first = _chain_of(self.sources[index])
        products, moves, rows = _products(self.holders(index)), _moves(first), []
        for values, _, sources in map(self._probe, range(len(products) + 1)):
            if (chain := _chain_of(sources[index])).labels != first.labels or _moves(chain) != moves:
                raise Declined("the states of a chain depend on the values")
            numbers = [chain.starts[to] if source < 0 else chain.moves[source][to] for source, to in moves]
            rows.append([*(mpq(replaced(each, values)) for each in products), *numbers])
        return ChainOfFormulas(first, moves, products, _solved(rows, len(products)))


def inputs_of(program: engine.Program, source: engine.Source) -> list[engine.Source]:
    """The variables of a module's diagram. A part or a group has none."""
    is_composite = isinstance(source, engine.Module) and not source.law and not source.repaired
    return program.diagrams[source].sources if isinstance(source, engine.Module) and is_composite else []


def sources_of(program: engine.Program) -> list[engine.Source]:
    """The parts, groups and modules that its root is computed from, each after its own inputs."""
    return postorder([program.root], partial(inputs_of, program))


def is_a_chain(source: engine.Source, max_states: int) -> bool:
    return type(source) is engine.MarkovSolver and source.states <= max_states


def _as_compiled(terms: Iterable[Term]) -> Iterator[Component]:
    """The parts that a program may hold for these terms."""
    for term in terms:
        if isinstance(term, Component) and term.lifetime:
            yield Component(term.name, simplest(term.lifetime))
            yield from [term] if term.repair else []
        elif isinstance(term, Spared) and term.fails_to_start:
            yield Component("start", Bernoulli(term.fails_to_start))


def _as_part(module: engine.Source) -> Component:
    assert isinstance(module, engine.Module)
    if module.repaired:
        return Component(module.repaired.name, module.repaired.law, repair=module.repaired.repair)
    return Component("part", module.law)


def _identity(part: Component) -> object:
    return part.lifetime, part.repair


def _chain_of(solver: engine.Source) -> Chain:
    assert isinstance(solver, engine.MarkovSolver)
    return solver.chain


def _moves(chain: Chain) -> list[tuple[int, int]]:
    return [(source, to) for source, row in enumerate([chain.starts, *chain.moves], -1) for to in sorted(row)]


def _products(holders: Iterable[Term]) -> list[Fraction]:
    rates, degrees = [_ONE], Counter[Fraction]()
    choices: list[list[Fraction]] = []
    for term in holders:
        if isinstance(term, Component):
            rates += _rates_of(term)
            hazard = term.lifetime and term.lifetime._constant_hazard()
            degrees.update([hazard.dead] if hazard else [])
        elif isinstance(term, LoadSharing):
            count = len(term.units)
            choices.append([applied("**", (Fraction(count, working), term.exponent)) for working in range(1, count)])
        else:
            degrees |= Counter(expressions_in(term._label))
            if isinstance(term, Spared):
                degrees |= Counter({term.fails_to_start: len(term.spares)})
    choices += [[base**power for power in range(1, most + 1)] for base, most in degrees.items()]
    factors = [[_ONE, *dict.fromkeys(x for x in some if isinstance(x, Expression))] for some in (rates, *choices)]
    if math.prod(map(len, factors)) > _MAX_PRODUCTS:
        raise Declined("a chain has too many uncertain rates")
    return [reduce(operator.mul, chosen) for chosen in product(*factors)]


def _rates_of(part: Component) -> Iterator[Fraction]:
    repair = part.repair
    for law in part.lifetime, repair.time if isinstance(repair, Repair) else None:
        if law is not None:
            hazard = law._constant_hazard()
            yield from [hazard.rate] if hazard else law._phase_rates(_MAX_PHASES) or ()
    if repair is not None and repair.mttr is not None and repair.mttr > 0:
        yield 1 / repair.mttr


def _solved(rows: Sequence[list[mpq]], unknowns: int) -> list[list[mpq]]:
    """For each unknown, its value for each right side. A column that earlier ones make up gets 0."""
    left, pivots = list(rows), dict[int, list[mpq]]()
    for column in range(unknowns):
        if pivot := next((row for row in left if row[column]), None):
            left.remove(pivot)
            pivot = [entry / pivot[column] for entry in pivot]
            for row in (*left, *pivots.values()):
                row[:] = [entry - row[column] * other for entry, other in zip(row, pivot)]
            pivots[column] = pivot
    if any(map(any, left)):
        raise Declined("the rates of a chain are no sums of products")
    return [pivots.get(column, left[0])[unknowns:] for column in range(unknowns)]
