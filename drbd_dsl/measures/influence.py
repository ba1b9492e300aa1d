"""What the unreliability at one time would be if a part were otherwise."""

from collections.abc import Callable
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine import (
    NEVER_FAILS,
    CompiledModel,
    Module,
    Occurrence,
    tail_at,
)
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.sites import Site, Variants, sites
from drbd_dsl.numerics.approx import ONE, ZERO, Approx, derivative, settle

DEAD, PERFECT = Bernoulli(1), NEVER_FAILS
_SPARE_DIGITS = 0.6
"""A result combines up to four errors."""


class Influence:
    def __init__(self, model: CompiledModel, time: mpq) -> None:
        self._model, self._time, self._digits = model, time, model.digits + _SPARE_DIGITS
        self._sites = sites(model, time, self._digits)
        self._variants = Variants()
        self._models: dict[Module, CompiledModel] = {model.plan.module: model}
        self._tails: dict[tuple[Module, int, float], Approx] = {}
        answers = tail_at(model, time, FAILS, self._digits)
        self.unreliability, self.method = answers.approx(0), answers.method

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

    def own(self, law: Lifetime) -> Approx:
        """The chance that a life of this law is over by the time."""
        return self._tail(self._variants.of(Occurrence(Module(), (), ""), "", law), FAILS, self._digits)

    def given(self, name: str, law: Lifetime) -> Approx:
        """The unreliability if the part had this law."""
        if name not in self._sites:
            return self.unreliability
        occurrence, rest, critical = self._sites[name]
        return rest + critical * self._tail(self._variants.of(occurrence, name, law), FAILS, self._digits)

    def gain(self, name: str, law: Lifetime | None) -> Approx:
        """By how much the unreliability is higher with this law, or the part's own, than with a perfect part."""
        if name not in self._sites or self._sites[name].critical.is_zero:
            return ZERO
        occurrence, _, critical = self._sites[name]
        worse = occurrence if law is None else self._variants.of(occurrence, name, law)
        if not occurrence.leaves:
            return critical * self._tail(worse, FAILS, self._digits)
        better, end = self._variants.of(occurrence, name, PERFECT), self._smaller(occurrence)

        def difference(digits: float) -> Approx:
            a, b = self._tail(worse, end, digits), self._tail(better, end, digits)
            return a - b if end == FAILS else b - a

        return critical * settle(difference, self._digits, self._model_of(occurrence).spare_digits)

    def slope_by_law(self, name: str, law: Callable[[Fraction], Lifetime], unit: Fraction) -> Approx:
        """dR/dx at 0, where the part's law is `law(x)`."""
        if name not in self._sites or self._sites[name].critical.is_zero:
            return ZERO
        site = self._sites[name]
        return self._slope(site, lambda x: self._variants.of(site.occurrence, name, law(x)), unit)

    def slope_by_plan(self, plan: Callable[[Fraction], Occurrence], unit: Fraction) -> Approx:
        """dR/dx at 0, where the whole model is `plan(x)`."""
        return self._slope(Site(self._model.plan, ZERO, ONE), plan, unit)

    def _slope(self, site: Site, varied: Callable[[Fraction], Occurrence], unit: Fraction) -> Approx:
        end, most = self._smaller(site.occurrence), self._model_of(site.occurrence).spare_digits
        if any(module.traits.kinks for module in self._model_of(site.occurrence).program.order):
            unit /= 10**8  # so as not to step over a corner nearby
        found = derivative(
            lambda x, d: self._tail(varied(x) if x else site.occurrence, end, d), unit, self._digits, most
        )
        return site.critical * (found if end == WORKS else ZERO - found)
