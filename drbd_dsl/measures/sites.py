"""How the unreliability Q depends on each part, for all parts in one pass from the top down.

Q is linear in the unreliability F of any module that is a leaf of decision diagrams all the way up:

    Q = if_works · (1 − F) + if_failed · F,    critical = if_failed − if_works.

A part inside an entangled group has no such form. Its *site* is the module that holds the group. Any other part is
its own site. A part that can't matter has none.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS, Cofactors
from drbd_dsl.bdd.slopes import WideCofactors, cofactors_of
from drbd_dsl.engine import (
    Accuracy,
    CompiledModel,
    Evaluation,
    GateKind,
    Module,
    Occurrence,
    Source,
    names_in,
    tail_at,
    with_laws,
)
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.approx import Approx, settle
from drbd_dsl.numerics.arithmetic import Array, exact_array

_CofactorsOf: TypeAlias = Callable[[Module], Cofactors[Array] | WideCofactors]

_EXTRA_DIGITS = 20
"""A difference is tried with multiples of this many digits, so that all the parts share a few passes."""


class Figure(Enum):
    """What a measure of importance needs of a part. Q₁ is Q if it is dead, Q₀ if it is perfect, and F is its own."""

    RANGE = "Q₁ − Q₀"
    WEIGHTED_RANGE = "(Q₁ − Q₀)·F"
    EXCESS = "Q − Q₀"
    IF_DEAD = "Q₁"
    IF_PERFECT = "Q₀"


class Site(NamedTuple):
    occurrence: Occurrence
    critical: Approx
    """Negative if its failure is more likely to save the system than to fail it."""


class Extremes(NamedTuple):
    """The system's unreliability, given the state of a site."""

    if_works: Approx
    if_failed: Approx


class _Place(NamedTuple):
    """An occurrence in which Q is linear."""

    occurrence: Occurrence
    parent: int
    """An earlier place. The first is the whole model, and has none."""
    variable: int
    """What stands for it in the diagram of its parent."""
    is_negated: bool
    """Whether it, or a place above it, is a negated variable."""


class Sites:
    """The sites of one model at one time, and their own chances of failure, as they are or with other laws."""

    def __init__(self, model: CompiledModel, time: mpq) -> None:
        self._model, self._time = model, time
        self._places = [_Place(model.plan, 0, 0, False)]
        self._place_of: dict[str, int] = {}
        for number, (occurrence, _, _, is_negated) in enumerate(self._places):
            entangled = [occurrence]
            if occurrence.leaves:
                diagram, _, leaves = model.program.diagram_of(occurrence.module)
                self._places += [
                    _Place(occurrence.leaves[leaf], number, variable, is_negated or variable in diagram.negated)
                    for variable, leaf in enumerate(leaves)
                    if leaf is not None
                ]
                plain = set(leaves)
                entangled = [inner for n, inner in enumerate(occurrence.leaves) if n not in plain and None in plain]
            self._place_of |= dict.fromkeys(names_in(entangled), number)
        self._sites = list(dict.fromkeys(self._place_of.values()))
        self.method = ""
        """How the last answer was computed."""
        self._twins: dict[str, str] = {}
        self._made: dict[Hashable, Module] = {}
        self._models = {model.plan.module: model}
        self._tails: dict[tuple[CompiledModel, int, float], Approx] = {}

    def model_of(self, occurrence: Occurrence, laws: Mapping[str, Lifetime] | None = None) -> CompiledModel:
        """An occurrence alone, with any other laws for its parts. Copies share one model, with the first's names."""
        plan = with_laws(occurrence, laws, self._made) if laws else occurrence
        if plan.module not in self._models:
            self._models[plan.module] = self._model.like(plan)
        return self._models[plan.module]

    def twin(self, name: str) -> tuple[CompiledModel, str]:
        """The model of a part's site, and the name in it of a part that stands for this one.

        Copies of a site have the same answers, and so have the like units of a shared load.
        """
        site = self.model_of(occurrence := self.occurrence_of(name))
        if name not in self._twins:
            module, firsts = occurrence.module, dict[Module, Occurrence]()
            is_load = bool(module.gates) and module.gates[module.root].kind is GateKind.LOAD
            units = [firsts.setdefault(unit.module, unit) for unit in site.plan.leaves]
            for own, first in zip(occurrence.leaves, units) if is_load else [(occurrence, site.plan)]:
                twins = zip(names_in([own]), names_in([first]), strict=True)
                self._twins |= {one: other for one, other in twins if self._place_of.get(one) == self._place_of[name]}
        return site, self._twins[name]

    def tail(self, model: CompiledModel, end: int, digits: float) -> Approx:
        """The chance of `end` at the time."""
        if (model, end, digits) not in self._tails:
            self._tails[model, end, digits] = tail_at(model, self._time, end, digits).approx(0)
        return self._tails[model, end, digits]

    def smaller(self, model: CompiledModel) -> int:
        """The end in whose chances a difference cancels least."""
        return FAILS if self.tail(model, FAILS, 2).value < 0.5 else WORKS

    def occurrence_of(self, name: str) -> Occurrence:
        """The site of a part."""
        return self._places[self._place_of[name]].occurrence

    def plain_parts(self) -> list[str]:
        """Those that are their own sites, and below no negation."""
        places = ((name, self._places[site]) for name, site in self._place_of.items())
        return [name for name, place in places if not place.occurrence.leaves and not place.is_negated]

    def entangled(self) -> dict[str, frozenset[str]]:
        """For each part in a group, the names of all the parts in its site."""
        sites = {site: self._places[site].occurrence for site in self._sites}
        names = {site: frozenset(names_in([occurrence])) for site, occurrence in sites.items() if occurrence.leaves}
        return {name: names[site] for name, site in self._place_of.items() if site in names}

    def over_times(self, figure: Figure, names: Sequence[str], evaluation: Evaluation, times: Array) -> list[Array]:
        """A figure at many times, for each of these `plain_parts`."""
        readings, sites = evaluation.readings(evaluation.program.root, times), [self._place_of[name] for name in names]
        cofactors = _cofactors_in(evaluation, readings.chances)
        if figure in (Figure.IF_DEAD, Figure.IF_PERFECT):
            chances = dict(zip(self._sites, self._extremes(cofactors)[figure is Figure.IF_DEAD :: 2]))
            found = [chances[site] for site in sites]
        else:
            found = self._criticals(cofactors, sites)
        if figure in (Figure.WEIGHTED_RANGE, Figure.EXCESS):
            found = [x * readings.chances(self._places[site].occurrence.module)[FAILS] for x, site in zip(found, sites)]
        return [evaluation.ar.full(times.shape, 0) + values for values in found]

    def sites(self, digits: float) -> dict[str, Site]:
        """The site of each part. Below a negation `critical` is a difference, worked out until it has its digits."""
        plain = [site for site in self._sites if not self._places[site].is_negated]
        critical = dict(
            zip(plain, self._solve(lambda cofactors: self._criticals(cofactors, plain), len(plain), digits))
        )
        extremes = cache(self._extremes_of_sites)
        for site in self._sites:
            if site not in critical:

                def difference(working: float, site: int = site) -> Approx:
                    if_works, if_failed = extremes(working + -working % _EXTRA_DIGITS)[site]
                    return if_failed - if_works

                critical[site] = settle(difference, digits, self._model.spare_digits)
        return {name: Site(self._places[site].occurrence, critical[site]) for name, site in self._place_of.items()}

    def extremes(self, digits: float) -> dict[str, Extremes]:
        """For each part, those of its site."""
        found = self._extremes_of_sites(digits)
        return {name: found[site] for name, site in self._place_of.items()}

    def _extremes_of_sites(self, digits: float) -> dict[int, Extremes]:
        found = self._solve(self._extremes, 2 * len(self._sites), digits)
        return dict(zip(self._sites, map(Extremes, found[::2], found[1::2])))

    def _criticals(self, cofactors: _CofactorsOf, sites: Sequence[int]) -> list[Array | int]:
        """By the chain rule, each is the product of the slopes on the way down to it."""
        slope = cache(lambda module, variable: cofactors(module).critical(variable))
        found: list[Array | int] = [1]
        for _, parent, variable, is_negated in self._places[1:]:
            found.append(0 if is_negated else found[parent] * slope(self._places[parent].occurrence.module, variable))
        return [found[site] for site in sites]

    def _extremes(self, cofactors: _CofactorsOf) -> list[Array | int]:
        """Given the state of a place, its parent works or fails with some chances, and those weigh its own two."""

        @cache
        def given(module: Module, end: int) -> dict[int, tuple[Array | int, Array | int]]:
            variables = [n for n, leaf in enumerate(self._model.program.diagrams[module].leaves) if leaf is not None]
            return dict(zip(variables, cofactors(module).given(variables, end)))

        found: list[tuple[Array | int, Array | int]] = [(0, 1)]
        for _, parent, variable, _ in self._places[1:]:
            module, (if_works, if_failed) = self._places[parent].occurrence.module, found[parent]
            fails, works = given(module, FAILS)[variable], given(module, WORKS)[variable] if parent else (0, 0)
            best, worst = (if_works * works[state] + if_failed * fails[state] for state in (WORKS, FAILS))
            found.append((best, worst))
        return [chance for site in self._sites for chance in found[site]]

    def _solve(self, answers: Callable[[_CofactorsOf], list[Array | int]], count: int, digits: float) -> list[Approx]:
        """Work out `count` answers to these digits, from the cofactors of each module's diagram."""
        time = self._time

        def compute(accuracy: Accuracy, index: Array) -> Array:
            program = self._model.program
            evaluation = Evaluation(program, accuracy, time)
            cofactors = _cofactors_in(evaluation, evaluation.readings(program.root, exact_array([time])).chances)
            zero = accuracy.ar.full(1, 0)[0]
            return np.array([zero + answer for answer in answers(cofactors)])[index]

        if not count:
            return []
        solved = self._model.solve(compute, count, (time, time), digits=digits)
        self.method = solved.method
        return [solved.approx(index) for index in range(count)]


def _cofactors_in(evaluation: Evaluation, chances: Callable[[Source], Mapping[int, Array | int]]) -> _CofactorsOf:
    @cache
    def cofactors(module: Module) -> Cofactors[Array] | WideCofactors:
        diagram, sources, _ = evaluation.program.diagrams[module]
        return cofactors_of(diagram, [chances(source) for source in sources], evaluation.ar)

    return cofactors
