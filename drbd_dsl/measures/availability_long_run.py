"""A repaired model once its start is forgotten.

Each repaired part then has a constant availability, or one that repeats with its tests. The parts without repair have
failed if they ever will. In a static model such a part is simply set to its limit. Spares and orders have no such
shortcut, and are read at a time so late that the chance of any further failure can't affect the digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, partial

import attrs
import gmpy2
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, Component, Spared, Timed, fold, rebuild
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.measures.availability_models import RepairedModel, Result
from drbd_dsl.measures.horizons import far_time
from drbd_dsl.measures.immortality import may_last
from drbd_dsl.measures.mttf import mttf
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.periods import common_period
from drbd_dsl.repair.policy import Refinement
from drbd_dsl.repair.structure import is_static, is_unchanging

_DEAD, _PERFECT = Bernoulli(1), Exponential(0)
_LN10 = math.log(10)
_MARGIN_DIGITS = 12
"""The chance of a further failure is put this far below the last digit. It bounds the error of an availability, and
the margin is for a frequency, whose error is that chance times some rate of the model."""
_LEAST_LOG_CHANCE = -2000.0
"""An answer that is still below the chance of a further failure when that is exp(−2000) is taken as 0."""


class NoLimit(ModelError):
    """A question on the long run has no answer, because proof tests keep it going up and down."""


class LongRun:
    """The model for the long run, and when to read it."""

    def __init__(self, model: RepairedModel) -> None:
        self.model = model
        parts, struck = model.graph.parts, model.graph.struck_parts
        self._causes = model.graph.names(*model.graph.recurring_causes)
        timed = {node for node, term in enumerate(model.graph.terms) if isinstance(term, Timed)}
        outside = postorder([model.graph.root], lambda node: () if node in timed else model.graph.operands[node])
        lasting = {term.name for node in outside if isinstance(term := model.graph.terms[node], Component)}
        self.tests = {
            name: part.repair
            for name, part in parts.items()
            if isinstance(part.repair, ProofTest)
            and part.lifetime
            and (name in lasting or not timed)
            and (name in struck or not is_unchanging(as_new(part.lifetime)))
        }
        self.period = common_period(test.interval for test in self.tests.values())
        """After which it repeats itself, or None if it is constant."""
        unrepaired = {
            name: part.lifetime for name, part in parts.items() if not part.repair and name not in self._causes
        }
        mortal = [name for name, law in unrepaired.items() if law and not law._traits().immortal]
        self.settled = dict.fromkeys(mortal, _DEAD) if is_static(model.graph) else {}
        """The laws in the limit of the parts without repair that have one."""
        self.still_changing = [
            name
            for name, law in unrepaired.items()
            if name not in self.settled and not (isinstance(law, Bernoulli) or law == _PERFECT)
        ]
        """The parts without repair that can't be set to a limit, and those of missions, which must be read late too."""
        if timed:
            self.still_changing += [
                name for name in model.graph.names(*timed) or ["a mission"] if name not in self.still_changing
            ]
        self._mean_life = cache(partial(_mean_life, model))

    @cached_property
    def _plan(self) -> engine.Occurrence:
        return engine.plan_of(self.model.graph.with_laws(self.settled)) if self.settled else self.model.plan

    def compile(self, refinement: Refinement) -> engine.CompiledModel:
        return self.model.compile(engine.InTheLongRun(self._mean_life, refinement, self.model.hidden_only), self._plan)

    @cached_property
    def _without_repaired(self) -> tuple[bool, engine.Program]:
        """With each repaired part always up, if it ever is: whether the system may last for ever, and its program."""
        parts = self.model.graph.parts
        laws = {name: parts[name].lifetime for name in (*self.model.graph.repaired, *self._causes)}
        best = {name: law if law and is_unchanging(law) else _PERFECT for name, law in laws.items()}
        block = fold(self.model.block, _sure_to_start_if_repaired)
        plan = engine.plan_of(engine.graph_for(block).with_laws({**self.settled, **best}))
        model = engine.CompiledModel(plan, self.model.digits, self.model.limits)
        block = substitute(block, {name: Component(name, law) for name, law in best.items()})
        return may_last(block, model), model.program

    @property
    def ends_for_good(self) -> bool:
        """Whether the parts without repair are sure to take the system down for ever."""
        return not self._without_repaired[0]

    def require_limit(self, question: str) -> None:
        if self.tests and not self.ends_for_good:
            raise NoLimit(
                f"the {question} has no limit, as it jumps at every proof test of {listed(list(self.tests))}; "
                "ask for mean_unavailability(block, math.inf) or mean_up_time, or give a time"
            )

    def answer(self, ask: Callable[[engine.CompiledModel, mpq], Result], if_ended: Approx, digits: float = 0) -> Result:
        """What `ask` finds at a time in the long run, or `if_ended` if the system is sure to be down for ever."""
        if (self.still_changing or self.tests) and self.ends_for_good:
            return Result(if_ended, "parts without repair are sure to take the system down")
        if not self.still_changing:
            return self._at(ask, mpq(0), digits)
        wanted = -(self.model.digits + _MARGIN_DIGITS) * _LN10
        log_chance = 1.5 * wanted
        while True:
            found = self._at(ask, far_time(self._without_repaired[1], log_chance), digits)
            if not found.number.value or log_chance <= wanted + min(0, float(gmpy2.log(found.number.value))):
                return found
            if log_chance < _LEAST_LOG_CHANCE + wanted:
                return found._replace(number=Approx(ZERO.value, found.number.value + found.number.error))
            log_chance *= 3

    def _at(self, ask: Callable[[engine.CompiledModel, mpq], Result], time: mpq, digits: float) -> Result:
        number, method = self.model.answer(self.compile, lambda model: ask(model, time), digits)
        return Result(number, f"the long run; {method}")


def _sure_to_start_if_repaired(term: Block, operands: list[Block]) -> Block:
    """A spare that fails to start is mended, and then starts. So that failure ends nothing for good."""
    new = rebuild(term, operands)
    if isinstance(new, Spared) and any(isinstance(spare, Component) and spare.repair for spare in new.spares):
        return attrs.evolve(new, fails_to_start=Fraction(0))
    return new


def _mean_life(model: RepairedModel, law: Lifetime, until: Fraction | None = None) -> Fraction | float:
    """So closely that the errors of all the parts together stay well below the model's last digit."""
    traits, digits = law._traits(), model.digits + 2 + math.ceil(math.log10(len(model.graph.parts)))
    life: Block = Component("life", law)
    if until is not None:
        life *= Component("replacement", Fixed(until))
    elif traits.immortal:
        return math.inf
    elif (mean := law._exact_mean(bits_for(digits) + 64)) is not None:
        return mean
    found = mttf(life, digits=min(digits, traits.digits or digits), limits=model.limits)
    return exact(found, "the mean life")
