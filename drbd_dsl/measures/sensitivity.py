"""How an answer moves with each number of a model."""

from __future__ import annotations

from drbd_dsl import progress
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import DrbdError, PrecisionError, UnsupportedError, warn
from drbd_dsl.measures.asked import Of, question_for
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.numerics.differences import NoSlope
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value

_COST = ". A slope needs the answer to many more digits than its own"


def sensitivity(
    block: Block, t: Number | None = None, *, of: Of = reliability, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[tuple[str, str], Value]:
    """The derivative of an answer by each number of the built-in laws, the repairs, the tests and the constructs.

    Args:
        block: The model.
        t: The time, if `of` takes one. It may be `math.inf` if `of` takes that.
        of: One of the library's questions, such as `unavailability` or `mttf`.
        digits: How many significant digits of each slope must be right. Few are much quicker than many.
        limits: Bounds on the work.

    Returns:
        The slopes by (part, number). A `Parameter` has the key (its name, "value"). A dormancy, a `fails_to_start` or
        an exponent is listed under the first part that it applies to. If nested groups share that part, the outermost
        has "exponent", the next "exponent 2", and so on. With several tested parts, "all intervals" is the slope by the
        first one's interval if all dates of tests move in proportion. In the long run they have no slopes of their own.
        At a corner the slope is that for a rise, but for the date of a test or a replacement that for a fall. One that
        can't be told from 0 is 0, with a positive `error`. Under repair, a number with which the answer jumps, or whose
        change leaves no exact method, such as the shape of an Erlang law in a crew, is left out with a `ModelWarning`.
        So is a parameter that the time itself holds. In a `switched_spare` without repair, each spare has its own
        dormancy and `fails_to_start`.

    Raises:
        ModelError: If the model, the question or the time makes no sense.
        PrecisionError: If without repair the answer jumps with a number, or the digits can't be had.
        UnsupportedError: Past a limit.

    Example:
        >>> sensitivity(Component("bearing", Weibull(shape=2, scale=800)), 400, digits=4)
        {('bearing', 'shape'): 0.1350, ('bearing', 'scale'): 0.0004868}
        >>> sensitivity(Component("pump", Exponential("1e-3"), repair=Repair(mttr=8)), of=mean_down_time, digits=3)
        {('pump', 'rate'): 0.0, ('pump', 'mttr'): 1.00}
    """
    from drbd_dsl.measures.inputs import input_for, inputs_of
    from drbd_dsl.measures.slopes import slopes_for

    template = Template(as_block(block, "the model (which comes before the time)"))
    block = template.at_values()
    question = question_for(of, t)
    slopes = slopes_for(question, block, digits := checked_digits(digits), checked_limits(limits))
    inputs, found, refused = inputs_of(block, slopes.time), {}, dict[str, DrbdError]()
    is_repaired = any(part.repair for part in components(block).values())
    for name, parameter in template.parameters.items():
        try:
            question.refuse_to_vary(parameter)
            inputs.append(input_for(template, parameter, slopes.time))
        except UnsupportedError as error:
            refused[name] = error
    with progress.task("taking slopes", total=len(inputs), way_out="ask for fewer digits") as work:
        for number in inputs:
            try:
                found[number.part, number.name] = slopes.of(number).as_value(digits, slopes.method)
            except (PrecisionError, UnsupportedError) as error:
                if is_repaired and isinstance(error, NoSlope | UnsupportedError):
                    refused[f"{number.name} of {number.part}"] = error
                else:
                    cost = "" if isinstance(error, NoSlope | UnsupportedError) else _COST
                    raise type(error)(f'for {number.name} of "{number.part}", {error}{cost}') from None
            work.advance(1)
    if refused:
        reason = next(iter(refused.values()))
        warn(f"sensitivity leaves out {listed(list(refused))}. For the first: {reason}")
    return found
