"""`uncertainty`: a question for every draw of the parameters, by the quickest way that serves the model."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from gmpy2 import mpfr

from drbd_dsl import engine, progress
from drbd_dsl.algebra.parameters import Template, expressions_in
from drbd_dsl.algebra.terms import Block, Component, Meets
from drbd_dsl.arguments import checked_limits
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import DrbdError, ModelError, ModelWarning
from drbd_dsl.measures.asked import Of, question_for
from drbd_dsl.measures.reliability import unreliability
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, plain, whole
from drbd_dsl.numerics.expression import Expression, in_floats, leaves
from drbd_dsl.simulation.jobs import completed
from drbd_dsl.simulation.uncertain.draws import BATCH, DIGITS, Columns, Design, Inquiry, Point, point_of
from drbd_dsl.simulation.uncertain.results import Uncertainty

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from drbd_dsl.simulation.uncertain.interpolation import Interpolant

_MAX_DRAWS = 20_000_000
"""The samples are kept, and reading them takes a few copies: some 600 MB at this many."""
_DRAWS_PER_JOB = 64
"""Where each is a question of its own. It divides `BATCH`."""
_AGREEMENT = 1e-5
_CHECKS_OF_A_GRID = 12
"""So many draws are held against an interpolant, beside those with the least and the greatest answer."""


class _Way(NamedTuple):
    """One way to answer. It gives NaN for the draws that must be put to the question itself."""

    method: str
    answers: Callable[[Columns, int], Array] | None = None
    checks: int = 1


_COMPILED = "one compiled model with an axis of draws"
_FOR_EACH_DRAW = _Way("the question itself for each draw")


def uncertainty(
    block: Block,
    t: Number | None = None,
    *,
    of: Of = unreliability,
    n: int = 10_000,
    seed: int,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Uncertainty:
    """How sure an answer is: draw the uncertain parameters `n` times, and answer the question for each draw.

    Parameters are drawn independently, and one draw serves all the parts that use it. Each sample is computed, not
    simulated, to about 5 digits or more. Where a quick method is used, some draws are checked against `of` itself.

    Args:
        block: The model. At least one of its parameters has an `uncertainty`.
        t: The time, if the question takes one.
        of: The question, such as `unreliability`, `mttf` or `mean_unavailability`.
        n: How many draws, from 2 to 20 million.
        seed: A parameter's draws depend only on this, its name and its law. So two designs that are given one seed
            are compared on the same draws, and no executor changes a number.
        executor: Any `concurrent.futures.Executor`. It pays where each draw is a question of its own.
        limits: Bounds on the work for one draw.

    Returns:
        The samples, with their mean and quantiles and each parameter's share of their variance.

    Raises:
        ModelError: If no parameter is uncertain, or a draw is out of range. It names the parameter.
        UnsupportedError: As `of` does. So for `PrecisionError`.

    Example:
        >>> rate = Parameter("rate", "1e-3", uncertainty=LogNormal.from_mean("1e-3", error_factor=3))
        >>> pumps = parallel(*copies(2, "line", Component("pump", Exponential(rate))))
        >>> found = uncertainty(pumps, 100, seed=1)
        >>> print(f"{found.point:.3f} {found.mean.value:.3f} {found.quantile(0.95).value:.2f}")
        0.009 0.013 0.05
    """
    template, question = Template(block), question_for(of, t)
    uncertain = tuple(each for each in template.parameters.values() if each.uncertainty is not None)
    design = Design(uncertain, whole(n, "the number of draws", 2, _MAX_DRAWS), whole(seed, "the seed", 0, 2**128 - 1))
    if not uncertain:
        raise ModelError(
            "no parameter of the model is uncertain; give one as Parameter(name, value, uncertainty=law), "
            "or load a file that has deviates with keep_parameters=True"
        )
    if any(leaf in uncertain for number in expressions_in((t, *question.options.values())) for leaf in leaves(number)):
        raise ModelError("the time holds an uncertain parameter, but only the model's are drawn; give a plain number")
    with engine.remembering_plants():
        typical = float(question.value(block, DIGITS, checked_limits(limits)))
        certain = {each: plain(each) for each in template.parameters.values() if each.uncertainty is None}
        inquiry = Inquiry(
            Template(template.with_values(dict(certain.items()))) if certain else template, question, limits
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # each was just given once
            for way in _ways(inquiry, design, typical, executor):
                samples = _samples(way, inquiry, design, executor)
                if _is_confirmed(way, samples, inquiry, design):
                    break
    return Uncertainty(samples, typical, design, question.name, t, way.method)


def _ways(inquiry: Inquiry, design: Design, typical: float, executor: Executor | None) -> Iterator[_Way]:
    from drbd_dsl.measures.probes import Declined
    from drbd_dsl.simulation.uncertain.interpolation import interpolated

    if any(isinstance(term, Meets) for term, _ in inquiry.template.holders):  # the answer has steps or corners
        yield _FOR_EACH_DRAW
        return
    with suppress(DrbdError):  # an error that is the model's own comes again below, with its draw
        yield from _compiled_ways(inquiry, design, typical, executor)
    with suppress(Declined):
        grid = interpolated(partial(_alone, inquiry) if inquiry.end is None else inquiry.tails_at, design, executor)
        yield _Way("interpolation over the parameters", partial(_from_grid, grid, inquiry.end), _CHECKS_OF_A_GRID)
    yield _FOR_EACH_DRAW


def _compiled_ways(inquiry: Inquiry, design: Design, typical: float, executor: Executor | None) -> Iterator[_Way]:
    from drbd_dsl.measures.capacity import at_random_demand
    from drbd_dsl.measures.probes import Declined
    from drbd_dsl.simulation.uncertain.arrays import ArrayModel
    from drbd_dsl.simulation.uncertain.compiling import Smooth, steps_for
    from drbd_dsl.simulation.uncertain.interpolation import interpolated_at_once
    from drbd_dsl.simulation.uncertain.sources import VaryingChain

    question, model = inquiry.question, inquiry.template
    if question.kind.is_of_flow:
        question = question._replace(kind=question.kind._replace(end=WORKS))
        model = Template(at_random_demand(model.block))
    steps = steps_for(inquiry._replace(template=model), design, executor)
    answers = ArrayModel(steps, question, inquiry.is_long_run, inquiry.horizon, typical).at
    if inquiry.horizon and any(isinstance(step, VaryingChain) for step in steps):  # each draw is dear
        if np.isnan(answers({each: np.array([x]) for each, x in design.point(0).items()}, 1)).any():
            raise Declined("a large chain takes too many jumps")
        is_near_1 = question.kind.end is not None and typical > 1 / 2  # then its distance from 1 is what matters
        with suppress(Declined):
            grid = interpolated_at_once(partial(_complement, answers) if is_near_1 else answers, design)
            fitted = partial(_from_grid, grid, None)
            method = f"interpolation in {_COMPILED}"
            yield _Way(method, partial(_complement, fitted) if is_near_1 else fitted, _CHECKS_OF_A_GRID)
    if any(isinstance(step, Smooth) for step in steps):
        yield _Way(f"{_COMPILED}, and interpolation for some of its parts", answers, _CHECKS_OF_A_GRID)
    else:
        yield _Way(_COMPILED, answers)


def _complement(chances: Callable[[Columns, int], Array], columns: Columns, size: int) -> Array:
    return 1 - chances(columns, size)


def _alone(inquiry: Inquiry, point: Point) -> tuple[mpfr]:
    return (inquiry.at(point),)


def _from_grid(grid: Interpolant, end: int | None, columns: Columns, size: int) -> Array:
    found = grid.at(columns, size)
    return np.asarray(found[0]) if end is None else engine.tail_of((found[0], found[1]), end)


def _samples(way: _Way, inquiry: Inquiry, design: Design, executor: Executor | None) -> Array:
    width, samples = BATCH if way.answers else _DRAWS_PER_JOB, np.empty(design.n)
    jobs = (partial(_job, way, inquiry, design, first, width) for first in range(0, design.n, width))
    with progress.task(
        "answering for each draw", total=design.n, way_out="ask for fewer draws, or give an executor"
    ) as work:
        for index, found in completed(jobs, executor):
            samples[index * width : (index + 1) * width] = found
            work.advance(found.size)
    return samples


def _job(way: _Way, inquiry: Inquiry, design: Design, first: int, width: int) -> Array:
    size = min(width, design.n - first)
    columns = {each: draws[first % BATCH :][:size] for each, draws in design.batch(first // BATCH).items()}
    suspects = _suspects(inquiry.template, columns, size)
    for index in np.flatnonzero(suspects).tolist():
        inquiry.model_at(point_of(columns, index))
    answers = way.answers(columns, size) if way.answers else np.full(size, math.nan)
    known: dict[tuple[float, ...], float] = {}
    for index in np.flatnonzero(suspects | ~np.isfinite(answers)).tolist():
        key = tuple((point := point_of(columns, index)).values())
        answers[index] = known[key] = known[key] if key in known else _one(inquiry, point)
        progress.tick()
    return answers


def _suspects(template: Template, columns: Columns, size: int) -> Array:
    """The draws that may be out of range somewhere in the model."""
    suspects = np.zeros(size, dtype=bool)
    for number in {id(number): number for _, numbers in template.holders for number in numbers}.values():
        suspects |= ~np.isfinite(in_floats(number, columns, suspects))
    repairs = (term.repair for term, _ in template.holders if isinstance(term, Component))
    times: set[Expression] = {number for repair in repairs for number in expressions_in(repair) if not number._checks}
    for number in times:  # `Component` checks these, and keeps no record of it
        suspects |= in_floats(number, columns, suspects) <= 0
    return suspects


def _one(inquiry: Inquiry, point: Point) -> float:
    return float(inquiry.at(point) if inquiry.end is None else inquiry.tails_at(point)[inquiry.end])


def _is_confirmed(way: _Way, samples: Array, inquiry: Inquiry, design: Design) -> bool:
    if way.answers is None:
        return True
    chosen = {int(samples.argmin()), int(samples.argmax()), *range(min(way.checks, design.n))}
    pairs = ((samples[index], _one(inquiry, design.point(index))) for index in sorted(chosen))
    return all(math.isclose(quick, sure, rel_tol=_AGREEMENT, abs_tol=1e-300) for quick, sure in pairs)
