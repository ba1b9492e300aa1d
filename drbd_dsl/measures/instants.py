"""A repaired model at one time, as a model without repair, for the questions that weigh its parts at that time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, Component, walk
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.availability_long_run import LongRun
from drbd_dsl.measures.availability_models import Laws, RepairedModel, confirmed, time_or_long_run
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array
from drbd_dsl.numerics.exact import Number
from drbd_dsl.repair.choice import Refinement
from drbd_dsl.repair.standin import StandIn

_WIDE = Digits(128)


class Instant(NamedTuple):
    block: Block
    time: mpq


class _Reading(NamedTuple):
    laws: Laws
    tails: Array
    """Those of the tabulated laws, at the time."""


def instant(block: Block, t: Number, digits: int, limits: Limits) -> Instant:
    """A block with the same names and structure, in which each part's CDF at `time` is its unavailability at t.

    That holds at no other time, and only while the parts stay under static gates. t may be infinite. A block without
    repair comes back as it is.
    """
    time = time_or_long_run(block, t)
    if time is not None and not any(type(term) is Component and term.repair for term in walk(block)):
        return Instant(block, time)
    model = RepairedModel(block, digits, limits)
    if time is None:
        time, laws_at = mpq(0), _long_run_laws(model)
    else:
        laws_at = model.up_to(time)
    laws = _confirmed_laws(model, laws_at, time)
    return Instant(substitute(block, {name: Component(name, law) for name, law in laws.items()}), time)


def _long_run_laws(model: RepairedModel) -> Callable[[Refinement], Laws]:
    long_run = LongRun(model)
    if long_run.tests or long_run.still_changing:
        raise UnsupportedError(
            f"{listed([*long_run.tests, *long_run.still_changing])} can't be weighed in the long run, being "
            "proof-tested, in a model with spares or orders, or able to last for ever; give a finite time"
        )
    return long_run.laws


def _confirmed_laws(model: RepairedModel, laws_at: Callable[[Refinement], Laws], time: mpq) -> Laws:
    """Any weight is a sum of products with one factor for each part, so their relative errors at most add up."""
    first = laws_at(Refinement(model.digits, 0))
    count = sum(isinstance(law, StandIn) and law.is_tabulated for law in first.values())
    digits = model.digits + math.log10(max(1, count))

    def read(laws: Laws) -> _Reading:
        tables = dict.fromkeys(law for law in laws.values() if isinstance(law, StandIn) and law.is_tabulated)
        with _WIDE.active():
            return _Reading(laws, np.array([law._at(_WIDE, exact_array([time])).tails for law in tables]))

    def merged(coarse: _Reading, fine: _Reading) -> _Reading | None:
        with _WIDE.active():
            return fine if (abs(fine.tails - coarse.tails) <= fine.tails * (10.0**-digits / 4)).all() else None

    return confirmed(laws_at, read, merged, digits).laws if count else first
