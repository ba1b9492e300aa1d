"""What the unreliability at one time would be if a part were otherwise."""

from functools import cached_property

from gmpy2 import mpq

from drbd_dsl.algebra.terms import Component
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine import (
    NEVER_FAILS,
    CompiledModel,
    Module,
    Occurrence,
    part_for,
    tail_at,
)
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.measures.sites import Extremes, Site, Sites, Variants
from drbd_dsl.numerics.approx import ZERO, Approx, settle

DEAD, PERFECT = Bernoulli(1), NEVER_FAILS
_SPARE_DIGITS = 0.6
"""A result combines up to four errors."""


class Influence:
    """Answers for one model at one time. Each figure is worked out for all the parts when it is first needed."""

    def __init__(self, model: CompiledModel, time: mpq) -> None:
        self._model, self._time, self._digits = model, time, model.digits + _SPARE_DIGITS
        self._all_sites, self._variants = Sites(model, time), Variants()
        self._models: dict[Module, CompiledModel] = {model.plan.module: model}
        self._parts: dict[object, Module] = {}
        self._tails: dict[tuple[Module, int, float], Approx] = {}

    @cached_property
    def _sites(self) -> dict[str, Site]:
        return self._all_sites.sites(self._digits)

    @cached_property
    def _extremes(self) -> dict[str, Extremes]:
        return self._all_sites.extremes(self._digits)

    @property
    def unreliability(self) -> Approx:
        return self._tail(self._model.plan, FAILS, self._digits)

    @property
    def method(self) -> str:
        """How the figures so far were computed."""
        return self._all_sites.method or tail_at(self._model, self._time, FAILS, 1).method

    def _model_of(self, occurrence: Occurrence) -> CompiledModel:
        if occurrence.module not in self._models:
            self._models[occurrence.module] = self._model.like(occurrence)
        return self._models[occurrence.module]

    def _tail(self, occurrence: Occurrence, end: int, digits: float) -> Approx:
        key = occurrence.module, end, digits
        if key not in self._tails:
            self._tails[key] = tail_at(self._model_of(occurrence), self._time, end, digits).approx(0)
        return self._tails[key]

    def _smaller(self, occurrence: Occurrence) -> int:
        """The tail in which differences cancel least."""
        return FAILS if self._tail(occurrence, FAILS, 2).value < 0.5 else WORKS

    def own(self, part: Component) -> Approx:
        """The chance that the part, in full service, is down at the time."""
        module = self._parts.setdefault((part.lifetime, part.repair), part_for(part))
        return self._tail(Occurrence(module), FAILS, self._digits)

    def given(self, name: str, *, dead: bool) -> Approx:
        """The unreliability if the part is dead from the start, or else never fails."""
        if name not in self._extremes:
            return self.unreliability
        (if_works, if_failed), occurrence = self._extremes[name], self._all_sites.occurrence_of(name)
        if not occurrence.leaves:
            return if_failed if dead else if_works
        variant = self._variants.of(occurrence, name, DEAD if dead else PERFECT)
        return if_works + self._sites[name].critical * self._tail(variant, FAILS, self._digits)

    def gain(self, name: str, *, dead: bool) -> Approx:
        """How much higher the unreliability is with the part dead, or else as it is, than with a perfect part."""
        if name not in self._sites or self._sites[name].critical.is_zero:
            return ZERO
        occurrence, critical = self._sites[name]
        if not occurrence.leaves:
            return critical if dead else critical * self._tail(occurrence, FAILS, self._digits)
        worse = self._variants.of(occurrence, name, DEAD) if dead else occurrence
        better, end = self._variants.of(occurrence, name, PERFECT), self._smaller(occurrence)

        def difference(digits: float) -> Approx:
            a, b = self._tail(worse, end, digits), self._tail(better, end, digits)
            return a - b if end == FAILS else b - a

        return critical * settle(difference, self._digits, self._model_of(occurrence).spare_digits)
