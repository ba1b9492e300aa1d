"""How far in time a model must be followed before nothing more happens.

A horizon is first reasoned out from the parts' laws, since no reading of R can rule out a faint but very long tail.
It is then checked against R, since the reasoning knows only some of what a model can do.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.waiting import sampled_laws
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.errors import PrecisionError, TooLarge
from drbd_dsl.lifetimes.derived import Adjusted
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Digits, exact_array, log_exact, log_of

FAR_BEYOND = 2**100
"""By this many times a horizon, what is still left of R is taken to stay for ever."""
_LOG_REACH = 2300
"""How far past its own scale a tail is followed: 1e1000 times."""
_LOG_REACH_BY_QUADRATURE = 150
"""The same where each reading is an integral, whose mesh in floats spans no more than twice this."""
_LOG_FLOAT_RANGE = 700
"""exp of more than this is near the end of a float's range."""
_SWITCH_TIMES = (Fraction(1, 64), Fraction(1), Fraction(64))
"""The multiples of the wait's own scale at which an `active=` is sampled."""
_FIRST_STRIDE, _STRIDE_GROWTH = 0.125, 1.3
"""In the logarithm of the age. A scan then overshoots a light tail by little, and crosses its reach in 35 strides."""
_TABLE_STRIDE, _MOST_STRIDES = math.log(2), 16
"""Wear-out takes R from 1 to nothing within a few doublings of the time. A tail that outlasts these is a heavy one."""


class TooHeavy(PrecisionError):
    """A tail can't be followed to its end."""


def time_near(log: float) -> mpq:
    """A short fraction, a little above exp(log)."""
    whole, rest = divmod(log / math.log(2), 1)
    return mpq(2) ** int(whole) * mpq(math.ceil(64 * 2**rest), 64)


def far_time(program: engine.Program, log_chance: float, per: mpq | None = None) -> mpq:
    """A time after which parts go on failing with a chance below exp(`log_chance`).

    With `per` that holds for the integral of the chance over time, in units of `per`. Until the last failure some
    part that will fail is always running, so that failure comes no later than the sum of all finite lives, each at its
    lowest speed. The sum is at most the number of parts times its longest term. A block that is repaired until its
    first failure counts as one part, whose life is the time that its chain takes to settle. So does a mission's clock.
    """
    root = program.root
    log_stretch = _log_slowness(_modules(root)) + math.log(root.size)
    allowed = log_chance - math.log(root.size) - (0 if per is None else log_stretch - log_exact(per))
    laws = {law for module in _unrepaired_modules(program) for law in _laws(module)}
    ages = [_far_age(law, allowed, per is not None) for law in laws]
    ages += [_settling_age(solver, allowed, per is not None) for solver in _solvers_with_repair(program)]
    ages += [log_exact(edge)] if (edge := last_edge(root)) else []
    oldest = max(ages, default=-math.inf)
    return time_near(oldest + log_stretch + 0.01 if oldest > -math.inf else 0)  # just past a law that ends there


def last_edge(root: engine.Module) -> Fraction:
    """When the last phase of any mission ends, on its own clock."""
    gates = (gate for module in _modules(root) if module.timed for gate in module.gates) if root.timed else ()
    return max((edge for gate in gates if gate.timing for edge in gate.timing.edges), default=Fraction(0))


def end_of_life(model: engine.CompiledModel, log_share: float, per: mpq) -> mpq:
    """A time past which ∫ R dt is below exp(`log_share`)·`per`, for a model that fails for certain."""
    program, start = model.program, log_exact(per)
    allowed, reach = log_share + start, _LOG_REACH_BY_QUADRATURE if program.integrated else _LOG_REACH

    def log_left(log_time: float, depth: float = reach) -> float:
        found = engine.tail_at(model, time_near(log_time), WORKS, 1, allowed - log_time - depth).approx(0)
        return float(log_of(np.array([found.value + found.error]))[0])

    with suppress(TooHeavy):  # a lighter part may cut a heavy tail short
        end = far_time(program, log_share, per)
        start = log_exact(end)
        # R never rises, so one low reading clears all the way to the end. Tables gain much from a nearer end.
        nearer = np.arange(log_exact(per), start, _TABLE_STRIDE)[:_MOST_STRIDES].tolist() if program.tabulates else []
        for at in [] if _is_sampled(program.root) else [*nearer, start]:
            if log_left(at, depth=2 + start - at) + start <= allowed:
                return end if at == start else time_near(at)
    return time_near(_scan(log_left, start, reach, allowed, True, "the system"))


def _modules(root: engine.Module) -> list[engine.Module]:
    return postorder([root], lambda module: () if module.law else module.leaves)


def _unrepaired_modules(program: engine.Program) -> list[engine.Module]:
    """Those of the plan, and the first lives of the repaired parts in series."""

    def below(module: engine.Module) -> Sequence[engine.Module]:
        if module.holds_repair:
            return [*program.below(module), *(leaf for leaf in module.leaves if not leaf.holds_repair)]
        return () if module.law else module.leaves

    return postorder([program.root], below)


def _solvers_with_repair(program: engine.Program) -> list[engine.MarkovSolver]:
    sources = (source for module, found in program.diagrams.items() if module.holds_repair for source in found.sources)
    return [source for source in sources if isinstance(source, engine.MarkovSolver) and source.chain.fastest]


def _is_sampled(root: engine.Module) -> bool:
    """Whether it has a spare whose law depends on the switch time, so that only samples of its laws are known."""
    return any(m.remainder and not isinstance(m.remainder.then, Lifetime) for m in _modules(root))


def _laws(module: engine.Module) -> list[Lifetime]:
    law = module.remainder.then if module.remainder else module.law
    if law is None or isinstance(law, Lifetime):
        return [] if law is None else [law]
    scale = Fraction(math.exp(max(-_LOG_FLOAT_RANGE, min(module.traits.log_scale, _LOG_FLOAT_RANGE))))
    return sampled_laws(law, [scale * multiple for multiple in _SWITCH_TIMES])


def _log_slowness(modules: list[engine.Module]) -> float:
    """By how much a running part can be slowed at most, if all the slow paces on it and above it overlap."""
    slowness: dict[engine.Module, float] = {}
    for module in modules:
        own: defaultdict[int, float] = defaultdict(float)
        for gate, speed in module.speeds():
            if 0 < speed < 1:
                own[module.gates[gate].leaf] -= log_exact(speed)
        leaves = () if module.law else module.leaves
        slowness[module] = max([own[position] + slowness[leaf] for position, leaf in enumerate(leaves)], default=0)
    return slowness[modules[-1]]


def _far_age(law: Lifetime, allowed: float, weighted: bool) -> float:
    """As `_scan`, for the chance that a life of this law is finite and yet longer."""
    traits = law._traits()
    if traits.log_scale == math.inf:
        return max(map(log_exact, traits.kinks), default=-math.inf)
    if isinstance(law, Adjusted):  # its inner law has the tail without the immortal share to subtract
        return max(_far_age(law.law, allowed - 1, weighted), log_exact(max(law.offset, Fraction(0)))) + math.log(2)
    start = max([traits.log_scale, *map(log_exact, (*traits.kinks, *traits.peaks))])
    # The immortal share is read at a very great age and subtracted, which takes bits for all that may cancel.
    log_never = min(start + 600, _LOG_FLOAT_RANGE)
    ar = Digits(64 + traits.immortal * math.ceil(2 * (abs(allowed) + abs(start) + 300 * weighted)))

    def log_left(log_age: float) -> float:
        ages = [log_age, max(log_age, log_never)] if traits.immortal else [log_age]
        with ar.active():
            left = law._at(ar, exact_array(map(time_near, ages))).sf
            return float(log_of(abs(left[:1] - left[1:].sum()))[0])

    return _scan(log_left, start, _LOG_REACH, allowed, weighted, f"{law!r:.80}")


def _settling_age(solver: engine.MarkovSolver, allowed: float, weighted: bool) -> float:
    """As `_scan`, for the chance that a chain is not yet among the states that it never leaves."""
    start = -log_exact(solver.chain.fastest)
    try:
        return _scan(lambda at: solver.log_unsettled(time_near(at)), start, _LOG_REACH, allowed, weighted, "a chain")
    except TooLarge as error:
        raise TooHeavy(f"to be followed to their first failure, the repaired parts {error}") from None


def _scan(
    log_left: Callable[[float], float], start: float, reach: float, allowed: float, weighted: bool, owner: str
) -> float:
    """The logarithm of an age from which a falling chance, or with `weighted` its integral, is below exp(`allowed`).

    `log_left` gives the logarithm of the chance from that of the age. A chance at one age bounds it at all later
    ones, so each reading clears a stretch for the integral. The stretches must join up to the end of the `reach`.
    """
    at, clear_from, stride = start, None, _FIRST_STRIDE
    while at < start + reach:
        room = allowed - log_left(at) - weighted * at
        if room > 1:
            clear_from = at if clear_from is None else clear_from
            at += room if weighted else math.inf
        else:
            clear_from, at, stride = None, at + stride, stride * _STRIDE_GROWTH
    if clear_from is None:
        raise TooHeavy(
            f"the tail of {owner} is too heavy to follow, and its mean may be infinite; ask for a time_to_reliability"
        )
    return clear_from
