"""Slopes by one-sided differences, each of the smallest piece of the model that holds the number."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import cache

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.missions import boundaries
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.arguments import checked_time
from drbd_dsl.bdd.diagram import FAILS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.measures.asked import Question
from drbd_dsl.measures.availability_models import time_or_long_run
from drbd_dsl.measures.capacity import as_lost_production, at_random_demand
from drbd_dsl.measures.corners import clearance, clearance_of, is_corner, roughness, roughness_of
from drbd_dsl.measures.influence import GUARD_DIGITS
from drbd_dsl.measures.inputs import Input, inputs_of
from drbd_dsl.measures.instants import instant_for
from drbd_dsl.measures.pieces import pieces_of
from drbd_dsl.measures.questions import compiled
from drbd_dsl.measures.sites import Sites
from drbd_dsl.measures.variants import Variants
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.differences import SMOOTH, derivative, digits_below_one
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.structure import dependent_parts


def slopes_for(question: Question, block: Block, digits: int, limits: Limits) -> _OfFirstFailure | _OfAnyQuestion:
    """Without repair, to be up at a time is not to have failed."""
    if question.kind.is_of_flow:
        return _OfProduction(*as_lost_production(question, block), digits, limits)
    is_repaired = any(part.repair for part in components(block).values())
    if question.is_chance and (
        question.kind.first_failure or (not is_repaired and time_or_long_run(block, question.t) is not None)
    ):
        time = checked_time(block, question.t)
        return _OfFirstFailure(compiled(block, digits, limits), time, question.kind.end)
    return _OfAnyQuestion(question, block, digits, limits)


def _slope(
    at: Callable[[Fraction, float], Approx], number: Input, room: Fraction, digits: float, most: int, cusp: float
) -> Approx:
    """As `derivative`, in the first of the number's units that shows one. Steps are cut to the share `room`."""
    room *= number.room
    for unit in number.units:
        found = derivative(lambda x, working: at(x, working + digits_below_one(room)), unit * room, digits, most, cusp)
        if found.value or not found.error:
            break
    return found


class _OfFirstFailure:
    """The slopes of the chance of `end` by a time. Like parts share their modules, and so their differences."""

    def __init__(self, model: engine.CompiledModel, time: mpq, end: int | None) -> None:
        self._model, self._time, self._end, self._digits = model, time, end, model.digits + GUARD_DIGITS
        self._all_sites = Sites(model, time)
        self._sites = cache(lambda: self._all_sites.sites(self._digits))
        self.time: Fraction | None = fraction_of(time)
        self.method = f"finite differences; {engine.tail_at(model, time, FAILS, 2).method}"

    def of(self, number: Input) -> Approx:
        """Above a part's site the reliability is linear in that of the site, so only the site is varied."""
        if (part := number.component) is None or self._model.plan.module.holds_repair:
            return self._slope(self._model, lambda x: self._model.like(engine.plan_for(number.block(x))), number)
        site = self._sites().get(number.part)
        if site is None or site.critical.is_zero:
            return ZERO
        model, twin = self._all_sites.twin(number.part)

        def varied(change: Fraction) -> engine.CompiledModel:
            return self._all_sites.model_of(model.plan, {twin: part(change).lifetime or engine.NEVER_FAILS})

        return site.critical * self._slope(model, varied, number)

    def _slope(
        self, model: engine.CompiledModel, varied: Callable[[Fraction], engine.CompiledModel], number: Input
    ) -> Approx:
        """The slope for `model`, which is `varied(0)`, from its smaller tail."""
        end = self._all_sites.smaller(model)
        cusp = roughness(model, self._time) if number.at_a_bound or is_corner(model, self._time) else SMOOTH

        def tail(change: Fraction, digits: float) -> Approx:
            return self._all_sites.tail(varied(change) if change else model, end, digits)

        found = _slope(tail, number, clearance(model, self._time), self._digits, model.spare_digits, cusp)
        return found if end == self._end else ZERO - found


class _OfAnyQuestion:
    """Each change is a model of its own. But a chance at a time is linear in that of each independent part."""

    def __init__(self, question: Question, block: Block, digits: int, limits: Limits) -> None:
        self._whole, self._digits = Variants(question, block, limits), digits + GUARD_DIGITS
        time = None if question.t is None else time_or_long_run(block, question.t)
        self.time = None if time is None else fraction_of(time)
        self.method = f"finite differences; {self._whole.rough.method}"
        self._critical: dict[str, Approx] = {}
        self._alone: dict[Hashable, Approx] = {}
        self._pieces: dict[str, Block] = {}
        self._about = cache(self._whole.about)
        self._inputs = cache(lambda piece: {(x.part, x.name): x for x in inputs_of(piece, self.time)})
        if moment := instant_for(question, block, digits + 1, limits):
            sites, dependent = Sites(moment.model, moment.time), dependent_parts(engine.graph_for(block))
            found, plain = sites.sites(self._digits), set(sites.plain_parts()) - dependent
            self._pieces = {} if moment.certain else pieces_of(block, sites)
            self._critical = {
                name: site.critical for name, site in found.items() if name in plain or name in self._pieces
            }

    def of(self, number: Input) -> Approx:
        critical, piece = self._critical.get(number.part), self._pieces.get(number.part)
        if critical is None or number.name in ("value", "all intervals"):  # those reach beyond any one piece
            return self._slope(self._whole, number.block, number)
        if critical.is_zero:
            return ZERO
        if piece is not None and (inner := self._inputs(piece).get((number.part, number.name))):
            return critical * self._slope(self._about(piece), inner.block, number)
        if piece is not None or number.component is None:
            return self._slope(self._whole, number.block, number)
        same = number.component(Fraction(0))
        if (key := (same.lifetime, same.repair, number.name)) not in self._alone:
            self._alone[key] = self._slope(self._about(same), number.component, number)
        return critical * self._alone[key]

    def _slope(self, variants: Variants, varied: Callable[[Fraction], Block], number: Input) -> Approx:
        parts = components(variants.block).values()
        traits = [law._traits() for law in _laws(parts)]
        kinks = [kink for law in traits for kink in law.kinks]
        kinks += [age for part in parts if isinstance(part.repair, Repair) and (age := part.repair.replace_at)]
        kinks += filter(None, boundaries(variants.block))
        room = clearance_of(kinks, self.time or max(kinks)) if kinks else Fraction(1)
        cusp = roughness_of(traits) if kinks or number.at_a_bound or self.time == 0 else SMOOTH

        def answer(change: Fraction, digits: float) -> Approx:
            return variants.shifted(varied(change) if change else variants.block, digits)

        return _slope(answer, number, room, self._digits, variants.spare_digits, cusp)


class _OfProduction(_OfAnyQuestion):
    """It is made for the question on the lost production, in which each change is a model with its own levels."""

    def of(self, number: Input) -> Approx:
        return ZERO - super().of(number._replace(block=lambda change: at_random_demand(number.block(change))))


def _laws(parts: Iterable[Component]) -> list[Lifetime]:
    repairs = [part.repair.time for part in parts if isinstance(part.repair, Repair)]
    return [law for law in (*(part.lifetime for part in parts), *repairs) if law]
