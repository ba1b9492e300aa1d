"""A model at one time, for the questions that weigh its parts at that time."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import components, substitute
from drbd_dsl.algebra.terms import Block, Constant
from drbd_dsl.arguments import checked_time
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.asked import Question, Span
from drbd_dsl.measures.availability_long_run import LongRun
from drbd_dsl.measures.availability_models import Compiler, RepairedModel, confirmed, time_or_long_run
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array
from drbd_dsl.numerics.exact import Number
from drbd_dsl.repair.policy import Refinement

_WIDE = Digits(128)


class Instant(NamedTuple):
    block: Block
    """In the long run, its parts without repair have the laws of their limits."""
    model: engine.CompiledModel
    """Its chance of FAILS at `time` is the unavailability, and so is that of any model `like` it."""
    time: mpq
    certain: dict[str, Constant]
    """The events of probability 0 and 1 that are constants in `model`, and no parts of it."""


class _Unsettled(UnsupportedError):
    """In the long run the model is not that of any one time."""


def instant_for(question: Question, block: Block, digits: int, limits: Limits) -> Instant | None:
    """The model at a time, if the question comes down to its chance of being up or down then."""
    if question.kind.end is None or question.t is None:
        return None
    if question.kind.first_failure:
        checked_time(block, question.t)
        if any(part.repair for part in components(block).values()):
            return None
    if question.kind.span is Span.PERIOD and time_or_long_run(block, question.t) is not None:
        return None
    with suppress(_Unsettled):
        return instant(block, question.t, digits, limits)
    return None


def instant(block: Block, t: Number, digits: int, limits: Limits) -> Instant:
    """The model at t, which may be infinite. The tables of its repaired parts are confirmed at that time only."""
    time = time_or_long_run(block, t)
    model = RepairedModel(block, digits, limits, keeps_parts=time is None)
    if time is not None:
        return Instant(block, _confirmed_at(model.up_to(time), time, model.digits), time, model.certain)
    long_run = LongRun(model)
    if long_run.tests or long_run.still_changing:
        raise _Unsettled(
            f"{listed([*long_run.tests, *long_run.still_changing])} can't be weighed in the long run, being "
            "proof-tested, in a model with spares or orders, or able to last for ever; give a finite time"
        )
    return Instant(substitute(block, long_run.settled), long_run.compile(Refinement(model.digits)), mpq(0), {})


def _confirmed_at(compiler: Compiler, time: mpq, model_digits: int) -> engine.CompiledModel:
    """Any weight is a sum of products with one factor for each part, so their relative errors at most add up."""
    first = compiler(Refinement(model_digits))
    tabulated = [module for module, policy in first.program.policies.items() if policy.table]
    if not tabulated:
        return first
    digits = model_digits + math.log10(max(1, first.program.occurrences(tabulated)))

    def tails(model: engine.CompiledModel) -> Array:
        return np.array([model.program.policies[part].at(_WIDE, exact_array([time])).tails for part in tabulated])

    def merged(coarse: engine.CompiledModel, fine: engine.CompiledModel) -> engine.CompiledModel | None:
        with _WIDE.active():
            found = tails(fine)
            return fine if (abs(found - tails(coarse)) <= found * (10.0**-digits / 4)).all() else None

    return confirmed(compiler, lambda model: model, merged, digits)
