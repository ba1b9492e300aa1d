"""How far in time a model must be followed before nothing more happens."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.waiting import remaining_law
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.derived import Adjusted
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Digits, exact_array, log_exact, log_of

_REACH = 2300
"""The logarithm of how far past its own scale a tail is followed."""
_REACH_BY_QUADRATURE = 150


class TooHeavy(PrecisionError):
    """A tail can't be followed to its end."""


def time_near(log: float) -> mpq:
    """A short fraction, a little above exp(log)."""
    whole, rest = divmod(log / math.log(2), 1)
    return mpq(2) ** int(whole) * mpq(math.ceil(64 * 2**rest), 64)


def is_open_ended(root: engine.Module) -> bool:
    """Whether it has a spare whose law depends on the switch time, and so can only be sampled."""
    return any(m.remainder and not isinstance(m.remainder.then, Lifetime) for m in _modules(root))


def _modules(root: engine.Module) -> list[engine.Module]:
    return postorder([root], lambda module: () if module.law else module.leaves)


def _laws(module: engine.Module) -> list[Lifetime]:
    law = module.remainder.then if module.remainder else module.law
    if law is None or isinstance(law, Lifetime):
        return [law] if law else []
    scale = Fraction(math.exp(max(-700, min(module.traits.log_scale, 700))))
    return [remaining_law(law, scale * 2**n / 64) for n in (0, 6, 12)]


def far_time(root: engine.Module, log_chance: float, per: mpq | None = None) -> mpq:
    """A time after which parts go on failing with a chance below exp(`log_chance`).

    With `per` that holds for the integral of the chance over time, in units of `per`. The last failure comes no
    later than the sum of all finite lives, at the lowest speed.
    """
    modules = _modules(root)
    slowness: dict[engine.Module, float] = {}
    for module in modules:
        own = -math.fsum(map(log_exact, {pace.speed for pace in module.paces if 0 < pace.speed < 1}))
        slowness[module] = 0 if module.law else own + max([slowness[leaf] for leaf in module.leaves], default=0)
    stretch = slowness[root] + math.log(root.size)
    allowed = log_chance - math.log(root.size) - (0 if per is None else stretch - log_exact(per))
    laws = {law for module in modules for law in _laws(module)}
    oldest = max([_far_age(law, allowed, per is not None) for law in laws], default=-math.inf)
    return time_near(oldest + stretch + 0.01 if oldest > -math.inf else 0)


def end_of_life(model: engine.CompiledModel, log_share: float, per: mpq) -> mpq:
    """A time past which ∫ R dt is below exp(`log_share`)·`per`, for a model that fails for certain."""
    program, start = model.program, log_exact(per)
    allowed, reach = log_share + start, _REACH_BY_QUADRATURE if program.integrated else _REACH
    with suppress(TooHeavy):  # a lighter part may cut a heavy tail short
        end = far_time(program.root, log_share, per)
        if not is_open_ended(program.root):
            return end
        start = log_exact(end)

    def log_left(log_time: float) -> float:
        found = engine.tail_at(model, time_near(log_time), WORKS, 1, allowed - log_time - reach).approx(0)
        return float(log_of(np.array([found.value + found.error]))[0])

    return time_near(_scan(log_left, start, reach, allowed, True, "the system"))


def _far_age(law: Lifetime, allowed: float, weighted: bool) -> float:
    traits = law._traits()
    if traits.log_scale == math.inf:
        return max(map(log_exact, traits.kinks), default=-math.inf)
    if isinstance(law, Adjusted):
        return max(_far_age(law.law, allowed - 1, weighted), log_exact(max(law.offset, Fraction(0)))) + math.log(2)
    start = max([traits.log_scale, *map(log_exact, (*traits.kinks, *traits.peaks))])
    ar = Digits(64 + traits.immortal * math.ceil(2 * (abs(allowed) + abs(start) + 300 * weighted)))

    def log_left(log_age: float) -> float:
        ages = [log_age, max(log_age, min(start + 600, 700))] if traits.immortal else [log_age]
        with ar.active():
            left = law._at(ar, exact_array(map(time_near, ages))).sf
            return float(log_of(abs(left[:1] - left[1:].sum()))[0])

    return _scan(log_left, start, _REACH, allowed, weighted, f"{law!r:.80}")


def _scan(
    log_left: Callable[[float], float], start: float, reach: float, allowed: float, weighted: bool, owner: str
) -> float:
    """The logarithm of an age from which a falling chance, or with `weighted` its integral, is below exp(`allowed`).

    A chance at one age bounds that at all later ones, so each reading clears a stretch for the integral.
    """
    at, clear_from, step = start, None, 0.125
    while at < start + reach:
        room = allowed - log_left(at) - weighted * at
        if room > 1:
            clear_from = at if clear_from is None else clear_from
            at += room if weighted else math.inf
        else:
            clear_from, at, step = None, at + step, step * 1.3
    if clear_from is None:
        raise TooHeavy(
            f"the tail of {owner} is too heavy to follow, and its mean may be infinite; ask for a time_to_reliability"
        )
    return clear_from
