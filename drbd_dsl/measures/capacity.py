"""How much a flow delivers: the chance of each level, and the share of a demand that is met.

Both come from one plan, that of a `Meets` with a demand for each level. So they have all the engine's methods.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.flows import Flow, Layout, Meets, as_flow, as_meets, meets
from drbd_dsl.algebra.levels import levels_of
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.measures.asked import Question, question_for
from drbd_dsl.measures.availability import unavailability
from drbd_dsl.measures.availability_long_run import LongRun
from drbd_dsl.measures.availability_means import checked_span, mean_tail, mean_unavailability, means
from drbd_dsl.measures.availability_models import RepairedModel, Result, confirmed
from drbd_dsl.numerics.approx import ONE, ZERO, Approx, settle
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.exact import Number, fraction_of, plain
from drbd_dsl.numerics.value import Value
from drbd_dsl.shortcuts import Shortcut

ALL_LEVELS = Shortcut("all the levels of a flow in one pass")

_SPARE_DIGITS = 200
"""Where a level's chance is a difference, one that is still lost with so many more digits is taken as 0."""
_DIGITS_AT_A_STEP = 5
"""Such differences take their digits in steps, so that two neighbours share the chance between them."""


def production_availability(
    flow: Flow, t: Number, *, demand: Number, start: Number = 0, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The share of a demand that is delivered: the mean of min(flow, demand) / demand from `start` to t.

    As `of=` in `importance`, `sensitivity`, `solve` and `uncertainty`, it is asked of `meets(flow, demand)`. The
    Fussell–Vesely importance is then the share of the lost production that a perfect part would save.

    Args:
        flow: What is delivered. A surplus at one time doesn't make up for a shortfall at another.
        t: The end of the period, or `math.inf` for the long run.
        demand: What is needed, in the unit of the capacities.
        start: The beginning of the period. If it is t, the answer is for that instant.
        digits: How many significant digits must be right.
        limits: How large the calculation may grow.

    Returns:
        A number from 0 to 1.

    Raises:
        ModelError: If the demand is not above 0, or `start` is after t.
        UnsupportedError: As for `availability`, or if the flow has over 25,000 levels below the demand.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> a, b = copies(2, "train", Component("pump", Exponential("1e-3"), repair=Repair(mttr=50)))
        >>> production_availability(rated(a, 60) + rated(b, 60), float("inf"), demand=100, digits=6)
        0.961451
    """
    block = at_random_demand(meets(as_flow(flow, "the flow (which comes before the time)"), demand))
    model, (begin, end) = RepairedModel(block, digits, limits), checked_span(block, start, t)
    lost = mean_tail(model, begin, end, FAILS, 2)
    if lost.number.value > 0.5:
        return model.value(mean_tail(model, begin, end, WORKS, model.digits))
    if (needed := model.digits + 0.4 + math.log10(max(float(lost.number.value), 1e-300))) > 2:
        lost = mean_tail(model, begin, end, FAILS, needed)
    rounding = Approx.of(0, -(model.digits + 5) * math.log(10)) if lost.number.value else ZERO
    return model.value(Result(Approx.near(Fraction(1), model.digits + 5) - lost.number + rounding, lost.method))


def at_random_demand(block: Block) -> Meets:
    """The block whose availability is the production availability of a `meets`.

    Under a demand that is uniform from 0 to d, a flow f is enough with the chance min(f, d) / d. The selectors draw
    that demand, rounded up to a level: given that it is at most one level, it is at most the next lower with a chance
    that is their ratio.
    """
    term = as_meets(block)
    levels = sorted({*levels_of(term.layout.steps, term.demand), plain(term.demand)})
    return _with_demands(term, levels, (1 - lower / higher for lower, higher in pairwise(levels)))


def as_lost_production(question: Question, block: Block) -> tuple[Question, Meets]:
    """For a question on production, one on a block's unavailability whose answer is 1 less its own."""
    begin, end = checked_span(block, question.options.get("start", 0), question.t)
    lost = unavailability if begin == end else partial(mean_unavailability, start=fraction_of(begin))
    return question_for(lost, question.t), at_random_demand(block)


def _with_demands(term: Meets, demands: Sequence[Fraction], chances: Iterable[Fraction]) -> Meets:
    """`chances` are those that each selector has failed."""
    stem, names = "demand level ", part_names(term)
    while any(name.startswith(stem) for name in names):
        stem += "+"
    selectors = (Component(f"{stem}{number}", Bernoulli(chance)) for number, chance in enumerate(chances, 2))
    return Meets(Layout(term.layout.steps, tuple(demands)), (*term.blocks, *selectors))


def capacity_distribution(
    flow: Flow, t: Number, *, start: Number | None = None, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[Fraction, Value]:
    """The chance of each amount that a flow may deliver at a time.

    Args:
        flow: What is delivered.
        t: The time, or `math.inf` for the share of the time in the long run.
        start: If it is given, the answer is the share of the time from then to t.
        digits: How many significant digits of each chance must be right, however small it is.
        limits: How large the calculation may grow.

    Returns:
        The chances by their exact levels, from the lowest up. A level whose chance is 0 is left out.

    Raises:
        ModelError: If `flow` is no flow, or `start` is after t.
        UnsupportedError: As for `availability`, or if the flow has over 25,000 levels.
        PrecisionError: If the digits can't be had, as for `availability`.

    Example:
        >>> a, b = copies(2, "train", Component("pump", Bernoulli("0.1")))
        >>> for level, chance in capacity_distribution(rated(a, 60) + rated(b, 60), 1, digits=2).items():
        ...     print(level, chance)
        0 0.010
        60 0.18
        120 0.81
    """
    term = as_meets(meets(as_flow(flow, "the flow (which comes before the time)"), 1))
    begin, end = checked_span(term, 0 if start is None else start, t)
    begin = end if start is None and end is not None else begin
    levels = levels_of(term.layout.steps) or [Fraction(1)]
    model = RepairedModel(block := _with_demands(term, levels, [Fraction(1, 2)] * (len(levels) - 1)), digits, limits)
    chances, method = _in_one_pass(model, block, begin, end) or _by_differences(model, block, begin, end)
    found = zip([Fraction(0), *levels], chances)
    return {level: chance.as_value(model.digits, method) for level, chance in found if chance.value}


class _Chances(NamedTuple):
    of_levels: list[Approx]
    """Of 0, and of each demand in turn."""
    method: str


def _in_one_pass(model: RepairedModel, block: Meets, start: mpq, end: mpq | None) -> _Chances | None:
    """The chance of a level is that of entering the chain of selectors at the next demand. Nothing is subtracted.

    None if the selectors are no variables at the bottom of the diagram, or the long run is that of no one time.
    """
    long_run, count = LongRun(model) if end is None else None, len(block.layout.demands)
    if not ALL_LEVELS.is_on or (long_run and long_run.still_changing):
        return None
    start, end = (mpq(0), mpq(long_run.period or 0)) if long_run else (start, mpq(end or 0))
    level_of = {name: level for level, name in enumerate(part_names(*block.blocks[len(block.flow._blocks) :]), 1)}

    def chances(
        compiled: engine.CompiledModel, evaluation: engine.Evaluation, times: Array, index: Array
    ) -> list[Array]:
        program = evaluation.program
        diagram, sources, _ = program.diagrams[program.root]
        levels, of_source = selectors(compiled), evaluation.readings(program.root, times).chances
        found = diagram.reached([of_source(source) for source in sources[: len(sources) - len(levels)]])
        ends = {FAILS: 0, WORKS: count}
        by_level = {ends[n] if n in ends else levels[diagram.asks[n] - len(sources)]: x for n, x in found.items()}
        return [evaluation.ar.full(times.shape, 0) + by_level.get(level, 0) for level in index]

    def selectors(compiled: engine.CompiledModel) -> list[int]:
        """The levels of the variables from the first selector on, with 0 for any other variable."""
        leaves = compiled.program.diagrams[compiled.program.root].leaves
        levels = [0 if at is None else level_of.get(compiled.plan.leaves[at].name or "", 0) for at in leaves]
        return levels[next((at for at, level in enumerate(levels) if level), len(levels)) :]

    def ask(compiled: engine.CompiledModel) -> _Chances | None:
        if not _are_at_the_bottom(compiled, selectors(compiled), count):
            return None

        def at_the_time(accuracy: engine.Accuracy, index: Array) -> Array:
            evaluation = engine.Evaluation(compiled.program, accuracy, end)
            return np.concatenate(chances(compiled, evaluation, exact_array([end]), index))

        if start == end:
            found = compiled.solve(at_the_time, count + 1, (end, end))
        else:
            found = means(compiled, partial(chances, compiled), count + 1, start, end, model.digits)
        return _Chances([found.approx(n) for n in range(count + 1)], "the long run; " * bool(long_run) + found.method)

    def merged(coarse: _Chances | None, fine: _Chances | None) -> _Chances | None:
        if not coarse or not fine:
            return _Chances([], "")
        both = [x + Approx(ZERO.value, abs((x - y).value)) for x, y in zip(fine.of_levels, coarse.of_levels)]
        return fine._replace(of_levels=both) if all(x.digits >= model.digits for x in both) else None

    found = confirmed(long_run.compile if long_run else model.up_to(end), ask, merged, model.digits)
    return found if found and found.of_levels else None


def _are_at_the_bottom(model: engine.CompiledModel, levels: list[int], demands: int) -> bool:
    """Whether the selectors are the last variables, in order. A solver that takes the whole model hides them."""
    is_whole = model.program.diagrams[model.program.root].leaves == [None]
    return 0 not in levels and levels == sorted(levels) and not (is_whole and demands > 1)


def _by_differences(model: RepairedModel, block: Meets, start: mpq, end: mpq | None) -> _Chances:
    """From a question of its own on whether the flow meets each level."""
    demands = block.layout.demands

    @cache
    def tail(level: int, which: int, digits: int) -> Result:
        if not 0 < level <= len(demands):
            return Result(ONE if (which == WORKS) == (level == 0) else ZERO, "")
        own = RepairedModel(meets(block.flow, demands[level - 1]), digits, model.limits)
        return mean_tail(own, start, end, which, digits)

    def chance(level: int, working: float) -> Approx:
        digits = model.digits + _DIGITS_AT_A_STEP * math.ceil((working - model.digits - 2) / _DIGITS_AT_A_STEP) + 2
        if tail(level, FAILS, model.digits + 2).number.value < 0.5:
            return tail(level + 1, FAILS, digits).number - tail(level, FAILS, digits).number
        return tail(level, WORKS, digits).number - tail(level + 1, WORKS, digits).number

    found = []
    with progress.task("going from level to level", total=len(demands) + 1, way_out="round the capacities") as work:
        for level in range(len(demands) + 1):
            found.append(settle(partial(chance, level), model.digits, _SPARE_DIGITS))
            work.advance()
    return _Chances(found, f"a model for each level; {tail(len(demands), FAILS, model.digits + 2).method}")
