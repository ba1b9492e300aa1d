"""One question, put to models that differ a little from the user's. It serves any question and any model.

Importance, slopes and targets are all defined this way. Their quicker methods are held against it.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache

import attrs

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelWarning
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.maintenance import Maintenance, Repair
from drbd_dsl.measures.asked import Question
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.repair.structure import is_static

_ROUGH_DIGITS = 2
_KEPT_ANSWERS = 16
_SPARE_DIGITS, _SPARE_DIGITS_OF_INTEGRALS = 40, 12
"""How many digits more are spent on a difference that may well be 0, without nested integrals and with them."""


def repair_with(repair: Maintenance, **changes: object) -> Maintenance:
    """The same repair or test, with these arguments changed."""
    arguments = {field.alias: getattr(repair, field.name) for field in attrs.fields(type(repair)) if field.init}
    make: Callable[..., Maintenance] = type(repair)
    return make(**(arguments | changes))


def perfected(part: Component) -> Component:
    """The part if it never fails by itself. It keeps its repair, since a cause may strike it, or it may not start."""
    repair = (
        repair_with(part.repair, replace_at=None, replacement_time=0) if type(part.repair) is Repair else part.repair
    )
    return Component(part.name, Exponential(0), repair=repair)


def _quietly() -> AbstractContextManager[object]:
    """Warnings about a variant would repeat those about the model, or be about our changes."""
    return warnings.catch_warnings(action="ignore", category=ModelWarning)


class Variants:
    """Making one puts the question to the user's own model, which raises and warns as that question does."""

    def __init__(self, question: Question, block: Block, limits: Limits) -> None:
        self.question, self.block, self.limits = question, block, limits
        self.rough = question.value(block, _ROUGH_DIGITS, limits)
        self.shift = int(question.is_chance and self.rough > 0.5)
        """1 if the answer is a chance near 1, whose differences are best taken from the opposite chance. Else 0."""
        self._answer = lru_cache(_KEPT_ANSWERS)(self._ask)

    def _ask(self, block: Block, digits: int, is_opposite: bool) -> Approx:
        with _quietly():
            return (self.question.opposite() if is_opposite else self.question).approx(block, digits, self.limits)

    def about(self, block: Block) -> "Variants":
        """The same question, about a piece of the model."""
        with _quietly():
            return Variants(self.question, block, self.limits)

    def answer(self, block: Block, digits: float) -> Approx:
        return self._answer(block, math.ceil(digits), False)

    def shifted(self, block: Block, digits: float) -> Approx:
        """The answer less `shift`, to so many digits of that."""
        return ZERO - self._answer(block, math.ceil(digits), True) if self.shift else self.answer(block, digits)

    @cached_property
    def spare_digits(self) -> int:
        """As for `settle`."""
        graph = engine.graph_for(self.block)
        laws = [part.lifetime for part in graph.parts.values() if part.lifetime]
        if any(law._traits().digits for law in laws):
            return 0
        is_quick = graph.repaired or is_static(graph) or all(law._constant_hazard() for law in laws)
        return _SPARE_DIGITS if is_quick else _SPARE_DIGITS_OF_INTEGRALS
