"""Where a model's reliability is not smooth, as far as that bears on taking its slope."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations_with_replacement

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.waiting import sampled_laws
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.differences import SMOOTH
from drbd_dsl.numerics.exact import fraction_of

_UNSEEN_CORNERS = Fraction(1, 10**8)
"""Not every corner is known, as those of a spare after `dormant=` aren't. This leaves little chance to span one."""
_SAMPLES = (*(Fraction(n, 8) for n in range(1, 9)), Fraction(1, 2**10))
"""The shares of the time at which an `active=` is sampled."""
_MAX_POWERS = 64
"""Pairs are formed of this many of the least powers."""


def laws_of(module: engine.Module, time: mpq) -> list[Lifetime]:
    """The law of a part, or those that a spare may follow after a switch before `time`. A composite has none."""
    law = module.remainder.then if module.remainder else module.law
    if law is None or isinstance(law, Lifetime):
        return [] if law is None else [law]
    return sampled_laws(law, {fraction_of(time) * share for share in _SAMPLES})


def part_traits(model: engine.CompiledModel, time: mpq) -> Iterator[list[Traits]]:
    """For each part, like ones too, the traits of the laws that it may follow up to `time`."""
    pending = [model.plan]
    while pending:
        occurrence = pending.pop()
        pending += occurrence.leaves
        if (module := occurrence.module).remainder:
            yield [law._traits() for law in laws_of(module, time)]
        elif not occurrence.leaves:
            yield [module.traits]


def is_corner(model: engine.CompiledModel, time: mpq) -> bool:
    """Whether the time is 0 or a kink of the model's law."""
    return not time or fraction_of(time) in model.program.traits(model.program.root).kinks


def clearance(model: engine.CompiledModel, time: mpq) -> Fraction:
    """The relative change of the time, or of a parameter, that stays clear of every corner but one at the time."""
    program, now = model.program, fraction_of(time)
    if not now or not any(module.timed or module.traits.kinks for module in program.order):
        return Fraction(1)
    return clearance_of(program.traits(program.root).kinks, now)


def clearance_of(kinks: Iterable[Fraction], now: Fraction) -> Fraction:
    return min([_UNSEEN_CORNERS, *(abs(kink / now - 1) for kink in kinks if kink != now)])


def roughness(model: engine.CompiledModel, time: mpq) -> float:
    """For `derivative` at a corner: how close to 1 a power may be. Parts that fail in turn add their powers."""
    return roughness_of(traits for part in part_traits(model, time) for traits in part)


def roughness_of(laws: Iterable[Traits]) -> float:
    found = {power for traits in laws for power in traits.powers}
    sums = (a + b for a, b in combinations_with_replacement(sorted(found)[:_MAX_POWERS], 2))
    return min([SMOOTH, *(float(abs(power - 1)) for power in (*found, *sums) if power != 1)])
