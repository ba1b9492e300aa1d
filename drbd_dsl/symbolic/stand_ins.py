"""The laws of a generic formula. Each stands for the law of one part, and keeps only what decides which ties occur."""

from typing import NoReturn, TypeAlias

import attrs

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import Component, DormantLaw, Primitive, Standby, Wired
from drbd_dsl.engine import Module
from drbd_dsl.lifetimes.laws import BuiltIn, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Traits


@attrs.frozen
class Unknown(BuiltIn):
    """Any law with a density, and with `dead_at_start` a chance of being 0."""

    name: str
    waiting: bool
    """Whether it stands for the part's wait as a spare, and not for its own life."""
    dead_at_start: bool

    def _traits(self) -> Traits:
        return Traits(0, dead_at_start=self.dead_at_start)

    def _at(self, ar: object, x: object) -> NoReturn:
        raise TypeError(f'the law of "{self.name}" in a generic formula has no values')


@attrs.frozen
class Deadline(Fixed):
    """A fixed life makes ties and jumps, so a formula has to know of it."""

    name: str
    waiting: bool


StandIn: TypeAlias = Unknown | Deadline


def stand_in(law: Lifetime | None, name: str, waiting: bool) -> StandIn:
    """What a formula keeps of a part's law, or of the law of its wait."""
    if isinstance(law, Fixed) and law.time:
        return Deadline(law.time, name, waiting)
    return Unknown(name, waiting, law is not None and law._traits().dead_at_start)


def stand_in_of(module: Module) -> StandIn | None:
    """That of a part. What remains of a spare after its wait goes by the stand-in of the wait."""
    law = module.remainder.dormant if module.remainder else module.law
    return law if isinstance(law, Unknown | Deadline) else None


def with_stand_ins(graph: Graph) -> Graph:
    """The same model with a different law for each part, so that the plan merges no two of them."""
    return graph.with_terms([_with_stand_in(term) for term in graph.terms])


def _with_stand_in(term: Primitive | Wired) -> Primitive | Wired:
    if isinstance(term, Component):
        return Component(term.name, stand_in(term.lifetime, term.name, waiting=False))
    if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) and isinstance(term.spare, Component):
        dormant = stand_in(term.waiting.dormant, term.spare.name, waiting=True)
        return Standby(term.spare, term.main, DormantLaw(dormant, term.waiting.active))
    return term
