"""The mean time to failure: the integral of the reliability, up to a horizon past which nothing is left."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.shares import warn_of_shares
from drbd_dsl.algebra.terms import Block, Component, Spared
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.measures.backends import Backend, checked_backend
from drbd_dsl.measures.horizons import TooHeavy, end_of_life, far_time, time_near
from drbd_dsl.measures.immortality import may_last
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import INFINITY, ZERO, Approx
from drbd_dsl.numerics.arithmetic import Array, log_exact, log_of
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, refine
from drbd_dsl.numerics.value import MAX_DIGITS, Value
from drbd_dsl.repair.replaced import Replaced, until_first_down

_ROUGH_DIGITS = 2
"""Enough for the size of the mean, which sets the floor of the real pass."""
_TAIL_DIGITS = 6
"""What lies past the horizon is this many digits below the last one asked for, and so is left out of the error."""
_FLOOR_FALL = 64
"""R at x units is read to 1/(1 + this·x) of the floor. Over 1e27 units that integrates to one floor."""
_MANY_TIMES = 1000
"""Tells the engine that R will be read densely, so that it builds its tables."""


def mttf(block: Block, *, digits: int = 15, backend: Backend = "auto", limits: Limits = DEFAULT_LIMITS) -> Value:
    """The mean time to failure. With repaired parts it is that to the system's first failure.

    Args:
        block: The model.
        digits: How many significant digits must be right.
        backend: "panels" for the engine, or "mpmath" for mpmath's own quadrature as a second opinion. That counts
            the mean as an integral, and takes no repair. "auto" is "panels", which measures no slower here.
        limits: Bounds on the work.

    Returns:
        The mean. It is infinite if the system has any chance of never failing.

    Raises:
        ModelError: If the model makes no sense.
        PrecisionError: If the digits can't be had, as for a tail so heavy that its mean may be infinite.
        UnsupportedError: Past a limit.

    Example:
        >>> mttf(Component("A", Exponential(1)) + Component("B", Exponential(2)), digits=6)
        1.16667
    """
    backend = checked_backend(backend)
    graph = graph_of(block, keep_networks=True)
    graph.require_lifetimes()
    if not graph.repaired:  # `compiled` warns of those
        warn_of_shares(graph.parts)
    total, methods = ZERO, []
    for piece in [block] if graph.repaired else _summands(block):
        model = compiled(piece, digits, limits)
        if may_last(piece, model):
            return INFINITY.as_value(model.digits, "the system may never fail")
        with progress.task("integrating the reliability"):
            found, method = _mean_by(backend, piece, model, limits)
        total += found
        methods.append(method)
    return total.as_value(model.digits, max(methods, key=len))


def _summands(block: Block) -> Iterator[Block]:
    """Blocks whose lives add up to this one's: a main and its cold spares, or else just the block."""
    pending = [block]
    while pending:
        piece = pending.pop()
        if isinstance(piece, Spared) and len(piece.mains) == 1 and not piece.waiting and piece._is_plain:
            pending += (*piece.mains, *piece.spares)
        else:
            yield piece


def _mean_by(backend: Backend, block: Block, model: engine.CompiledModel, limits: Limits) -> tuple[Approx, str]:
    if backend != "mpmath":
        return _mean_under_replacement(block, model.digits, limits) or _mean(model)
    from drbd_dsl.mpmath_backend.questions import mean_life

    return mean_life(block, model.digits, limits)


def _mean_under_replacement(block: Block, digits: int, limits: Limits) -> tuple[Approx, str] | None:
    """For one part that is replaced in no time, which may be so thousands of times before it fails. Or else None.

    With T the age of replacement, the mean from new is ∫ R(t) dt up to T, over F(T).
    """
    if not (isinstance(block, Component) and block.lifetime and isinstance(block.repair, Repair)):
        return None
    life = until_first_down(block.lifetime, block.repair, block.name)[0]
    if not isinstance(life, Replaced):
        return None

    def cut_short(law: Lifetime, age: Fraction) -> list[Approx]:
        """The mean of the lesser of the life and the age, and the two tails at that age."""
        whole = compiled(Component("life", law), digits, limits)
        cut = compiled(Component("life", law) * Component("age", Fixed(age)), min(digits + 1, MAX_DIGITS), limits)
        tails = (engine.tail_at(whole, mpq(age), end, digits + 1).approx(0) for end in (WORKS, FAILS))
        return [_mean(cut)[0] if age else ZERO, *tails]

    (first, survives, _), (later, _, fails) = cut_short(life.law, life.first), cut_short(as_new(life.law), life.every)
    return first + survives * later / fails, "the integral of the reliability up to the age of replacement"


def _mean(model: engine.CompiledModel) -> tuple[Approx, str]:
    """∫ R(t) dt and its method, for a model that fails for certain.

    Absolute tolerances must be in proportion to the answer, so a rough pass first finds a unit of time near it.
    """
    with suppress(TooHeavy):  # a lighter part may yet cut a heavy tail short
        if direct := engine.direct_mean(model, partial(far_time, model.program)):
            return direct
    traits = model.program.traits(model.program.root)
    shortest = min([traits.log_scale, *map(log_exact, traits.kinks)])
    unit = time_near(shortest if shortest < math.inf else 0)
    if rough := _mean_in(model, unit, _ROUGH_DIGITS).approx(0).value:
        unit *= time_near(log_of(np.array([rough]))[0] - 1)
    answers = _mean_in(model, unit, model.digits)
    return answers.approx(0).times(unit), f"the integral of the reliability; {answers.method}"


def _mean_in(model: engine.CompiledModel, unit: mpq, digits: int) -> engine.Answers:
    """The mean in this unit of time."""
    end = end_of_life(model, -(digits + _TAIL_DIGITS) * math.log(10), unit)

    def compute(accuracy: engine.Accuracy, _: Array) -> Array:
        program, ar, floor = model.program, accuracy.ar, accuracy.floor
        accuracy.note(ar.full(1, 0))  # R is read where it is all but 0, so the floor counts in full
        accuracy.floor = floor * ar.number(min(mpq(1), unit / end))  # an error in a table lasts up to the end
        evaluation = engine.Evaluation(program, accuracy, end, times=_MANY_TIMES)

        def sample(mesh: Mesh) -> dict[None, Array]:
            times, _, slope = mesh.nodes()
            floors = floor / (1 + _FLOOR_FALL * ar.convert(times.ravel()) / ar.number(unit))
            alive = evaluation.read(program.root, times.ravel(), floors).sf
            return {None: alive.reshape(times.shape) * slope / ar.number(unit)}

        def judge(mesh: Mesh, data: Mapping[None, Array]) -> tuple[dict[None, Array], Array]:
            total = mesh.totals(data[None])
            return {None: total}, mesh.too_coarse(data[None], accuracy.tolerance * total + floor)

        return refine(evaluation.mesh(program.root, end), sample, judge)[None]

    return model.solve(compute, 1, (unit, end), digits=digits, integrates=True)
