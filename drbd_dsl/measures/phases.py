"""In which phase a mission fails."""

from fractions import Fraction
from functools import cache, partial

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Block, Component, Mission, Phase, as_block, walk
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import ONE, ZERO, Approx, settle
from drbd_dsl.numerics.value import Value


def failure_by_phase(block: Block, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> dict[str, Value]:
    """The chance that a mission fails in each of its phases. They add up to its unreliability at the end.

    A phase that finds its block down at its start counts as the one that failed, whenever the parts were lost.

    Args:
        block: A mission.
        digits: The correct significant digits of each chance.
        limits: Bounds on the work.

    Returns:
        The chance for each phase by its name, in order.

    Raises:
        ModelError: If the block is not itself a mission.
        DrbdError: As for `reliability`.

    Example:
        >>> A, B = (Component(name, Bernoulli("0.1")) for name in "AB")
        >>> failure_by_phase(mission(Phase(5, A + B, name="cruise"), Phase(1, A * B)), digits=2)
        {'cruise': 0.010, 'phase 2': 0.18}
    """
    whole = at_values(as_block(block, "the mission"))
    if not isinstance(whole, Mission):
        raise KindError(f"failure_by_phase takes a mission, not {block!s:.60}; put all that it needs into its phases")
    model, windows = compiled(whole, digits, limits), whole.windows

    @cache
    def first(count: int) -> engine.CompiledModel:
        return model if count == len(windows) else model.like(engine.plan_for(_cut_short(whole, count)))

    @cache
    def tail(count: int, end: int, working: float) -> Approx:
        if not count:
            return ONE if end == WORKS else ZERO
        return engine.tail_at(first(count), mpq(windows[count - 1].end), end, working).approx(0)

    def rise(count: int, working: float) -> Approx:
        if tail(count - 1, FAILS, 1).value < 0.5:
            return tail(count, FAILS, working) - tail(count - 1, FAILS, working)
        return tail(count - 1, WORKS, working) - tail(count, WORKS, working)

    method = engine.tail_at(model, mpq(windows[-1].end), FAILS, model.digits).method
    return {
        title: settle(partial(rise, count), model.digits, model.spare_digits).as_value(model.digits, method)
        for count, title in enumerate(whole.titles, 1)
    }


def _cut_short(whole: Mission, count: int) -> Mission:
    """The first phases, with the speeds of the parts that they need."""
    kept = whole.phases[:count]
    needed = set(part_names(*(phase.block for phase in kept)))

    def speeds(phase: Phase) -> dict[Block, Fraction]:
        pairs = ((part, speed) for block, speed in phase.speeds for part in walk(block))
        return {part: speed for part, speed in pairs if isinstance(part, Component) and part.name in needed}

    return Mission(tuple(Phase(phase.duration, phase.block, speeds=speeds(phase)) for phase in kept))
