"""How the reliability moves with each parameter: one-sided differences of the smallest module that holds it."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from gmpy2 import mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_time
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import PrecisionError
from drbd_dsl.measures.corners import clearance, is_corner, roughness
from drbd_dsl.measures.parameters import Parameter, parameters_of
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.differences import SMOOTH, derivative, digits_below_one
from drbd_dsl.numerics.exact import Number, fraction_of
from drbd_dsl.numerics.value import Value

_GUARD_DIGITS = 0.6
"""A slope combines up to four errors."""


def sensitivity(
    block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[tuple[str, str], Value]:
    """∂R(t)/∂θ for each parameter θ: those of the built-in laws, `mttr`, `dormancy`, and a shared load's `exponent`.

    Args:
        block: The model.
        t: The time.
        digits: How many significant digits of each slope must be right. Few are much quicker than many.
        limits: Bounds on the work.

    Returns:
        The slopes by (part, parameter). A dormancy or an exponent is listed under the first part that it applies to.
        If nested groups share that part, the outermost has "exponent", the next "exponent 2", and so on. Where R has
        a corner, the slope is that for a rise in θ. One that can't be told from 0 is 0, with a positive `error`.

    Raises:
        ModelError: If the model or the time makes no sense.
        PrecisionError: If R jumps with a parameter, or the digits can't be had.
        UnsupportedError: Past a limit.

    Example:
        >>> sensitivity(Component("bearing", Weibull(shape=2, scale=800)), 400, digits=4)
        {('bearing', 'shape'): 0.1350, ('bearing', 'scale'): 0.0004868}
    """
    time, model = checked_time(block, t), compiled(block, digits, limits)
    slopes, found = _Slopes(model, time), {}
    parameters = parameters_of(block, fraction_of(time))
    with progress.task("taking slopes", total=len(parameters), way_out="ask for fewer digits") as work:
        for parameter in parameters:
            try:
                slope = slopes.of(parameter)
            except PrecisionError as error:
                raise PrecisionError(f'for {parameter.name} of "{parameter.part}", {error}') from None
            found[parameter.part, parameter.name] = slope.as_value(model.digits, slopes.method)
            work.advance(1)
    return found


class _Slopes:
    """The slopes of one model at one time. Like parts share their modules, and so their differences."""

    def __init__(self, model: engine.CompiledModel, time: mpq) -> None:
        from drbd_dsl.measures.sites import Sites

        self._model, self._time, self._digits = model, time, model.digits + _GUARD_DIGITS
        self._all_sites = Sites(model, time)
        self._sites = cache(lambda: self._all_sites.sites(self._digits))
        self.method = f"finite differences; {engine.tail_at(model, time, FAILS, 2).method}"

    def of(self, parameter: Parameter) -> Approx:
        """Above a part's site the reliability is linear in that of the site, so only the site is varied."""
        if (law := parameter.law) is None:
            return self._slope(self._model, lambda x: self._model.like(engine.plan_for(parameter.block(x))), parameter)
        site = self._sites().get(parameter.part)
        if site is None or site.critical.is_zero:
            return ZERO
        model, twin = self._all_sites.twin(parameter.part)
        return site.critical * self._slope(
            model, lambda x: self._all_sites.model_of(model.plan, {twin: law(x)}), parameter
        )

    def _slope(
        self, model: engine.CompiledModel, varied: Callable[[Fraction], engine.CompiledModel], parameter: Parameter
    ) -> Approx:
        """The slope of the reliability of `model`, which is `varied(0)`, from its smaller tail."""
        end = self._all_sites.smaller(model)
        may_be_rough = parameter.at_a_bound or is_corner(model, self._time)
        cusp, room = roughness(model, self._time) if may_be_rough else SMOOTH, clearance(model, self._time)

        def tail(change: Fraction, digits: float) -> Approx:
            return self._all_sites.tail(
                varied(change) if change else model, end, digits + digits_below_one(room * parameter.room)
            )

        for unit in parameter.units:
            found = derivative(tail, unit * room * parameter.room, self._digits, model.spare_digits, cusp)
            if found.value or not found.error:
                break
        return found if end == WORKS else ZERO - found
