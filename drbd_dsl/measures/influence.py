"""What the unreliability at one time would be if a part were otherwise."""

from functools import cache, cached_property, partial

from gmpy2 import mpq

from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.bdd.diagram import FAILS
from drbd_dsl.engine import NEVER_FAILS, CompiledModel, Module, Occurrence, each_part, part_for, tail_at
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.measures.pieces import pieces_of
from drbd_dsl.measures.sites import Extremes, Figure, Site, Sites
from drbd_dsl.numerics.approx import ZERO, Approx, settle

DEAD, PERFECT = Bernoulli(1), NEVER_FAILS
GUARD_DIGITS = 0.6
"""A result combines up to four errors."""


class Influence:
    """Answers for one model at one time. Each figure is worked out for all the parts when it is first needed."""

    def __init__(self, model: CompiledModel, time: mpq) -> None:
        self._model, self._time, self._digits = model, time, model.digits + GUARD_DIGITS
        self._parts: dict[object, Module] = {}
        self._all_sites = Sites(model, time)
        self._tail = self._all_sites.tail
        self._each_part = cache(partial(each_part, time=time))

    @cached_property
    def _sites(self) -> dict[str, Site]:
        return self._all_sites.sites(self._digits)

    @cached_property
    def _extremes(self) -> dict[str, Extremes]:
        return self._all_sites.extremes(self._digits)

    @property
    def risk(self) -> Approx:
        return self._tail(self._model, FAILS, self._digits)

    @property
    def method(self) -> str:
        """How the figures so far were computed."""
        return self._all_sites.method or tail_at(self._model, self._time, FAILS, 1).method

    def figure(self, figure: Figure, part: Component) -> Approx:
        if figure in (Figure.IF_DEAD, Figure.IF_PERFECT):
            return self.given(part.name, dead=figure is Figure.IF_DEAD)
        gain = self.gain(part.name, dead=figure is not Figure.EXCESS)
        return gain * self.own(part) if figure is Figure.WEIGHTED_RANGE else gain

    def pieces_of(self, block: Block) -> dict[str, Block]:
        return pieces_of(block, self._all_sites)

    def through_site(self, figure: Figure, name: str, of_site: Approx) -> Approx:
        """The system's figure for a part, given that of its site alone."""
        share = self._sites[name].critical * of_site
        return self._extremes[name].if_works + share if figure in (Figure.IF_DEAD, Figure.IF_PERFECT) else share

    def own(self, part: Component) -> Approx:
        """The chance that the part, in full service, is down at the time."""
        module = self._parts.setdefault((part.lifetime, part.repair), part_for(part))
        return self._tail(self._all_sites.model_of(Occurrence(module)), FAILS, self._digits)

    def given(self, name: str, *, dead: bool) -> Approx:
        """The unreliability if the part is dead from the start, or else never fails."""
        if name not in self._extremes:
            return self.risk
        (if_works, if_failed), occurrence = self._extremes[name], self._all_sites.occurrence_of(name)
        if not occurrence.leaves:
            return if_failed if dead else if_works
        return if_works + self._sites[name].critical * self._tail_given(name, FAILS, self._digits, dead=dead)

    def gain(self, name: str, *, dead: bool) -> Approx:
        """How much higher the unreliability is with the part dead, or else as it is, than with a perfect part."""
        if name not in self._sites or self._sites[name].critical.is_zero:
            return ZERO
        occurrence, critical = self._sites[name]
        if dead and not occurrence.leaves:
            return critical
        site = self._all_sites.model_of(occurrence)
        if not occurrence.leaves:
            return critical * self._tail(site, FAILS, self._digits)
        end = self._all_sites.smaller(site)

        def difference(digits: float) -> Approx:
            worse = self._tail_given(name, end, digits, dead=True) if dead else self._tail(site, end, digits)
            better = self._tail_given(name, end, digits, dead=False)
            return worse - better if end == FAILS else better - worse

        return critical * settle(difference, self._digits, site.spare_digits)

    def _tail_given(self, name: str, end: int, digits: float, *, dead: bool) -> Approx:
        """The chance of `end` for the site of an entangled part, if that part is dead or else perfect."""
        site, twin = self._all_sites.twin(name)
        if starts := self._each_part(site).get(twin):
            return starts.tail(twin, end, digits, dead=dead)
        return self._tail(self._all_sites.model_of(site.plan, {twin: DEAD if dead else PERFECT}), end, digits)
