"""Which parts the risk owes most to."""

from typing import Literal, TypeAlias, get_args

from drbd_dsl import progress
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.measures.asked import Of, Question, question_for
from drbd_dsl.numerics.approx import INFINITY
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value

Measure: TypeAlias = Literal["birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction"]

_OF_A_FREQUENCY = ("fussell_vesely", "risk_reduction"), "a system that is down for good fails no more"
_OF_A_SPELL = (), "a better part may lengthen or shorten the spells"
_MEASURES_OF: dict[str, tuple[tuple[str, ...], str]] = {
    "failure_frequency": _OF_A_FREQUENCY,
    "mean_failure_frequency": _OF_A_FREQUENCY,
    "mttf": (("fussell_vesely", "risk_achievement", "risk_reduction"), "it is a difference of chances"),
    "mean_up_time": _OF_A_SPELL,
    "mean_down_time": _OF_A_SPELL,
}
"""For the questions that are no chances: the measures that make sense, and why the others don't."""


def importance(
    block: Block,
    t: Number | None = None,
    *,
    of: Of | None = None,
    measure: Measure = "birnbaum",
    digits: int = 15,
    limits: Limits = DEFAULT_LIMITS,
) -> dict[str, Value]:
    """How much each part matters to a risk. All the independent parts together cost a few times one answer.

    Q is the risk, Q₁ the same with the part dead for good from the start, and Q₀ with a part that never fails. F is the
    part's own chance of being down, in full service and with no wait for a crew.

    Args:
        block: The system.
        t: The time, if `of` takes one. It may be `math.inf` if `of` takes that.
        of: The question that gives Q. By default `unavailability`, which without repair is `unreliability`.
            `mean_unavailability` gives shares of a PFDavg. For `reliability`, `availability` and
            `production_availability` Q is 1 less the answer, and for `mttf` 1 over it. A failure frequency takes only
            the measures of Q and Q₀.
        measure: `"birnbaum"` is Q₁ − Q₀, `"criticality"` (Q₁ − Q₀)·F/Q, `"fussell_vesely"` (Q − Q₀)/Q,
            `"risk_achievement"` Q₁/Q, and `"risk_reduction"` Q/Q₀, which is infinite if the part is in every cut set.
            Over a period, each numerator and each denominator is a mean.
        digits: The correct significant digits of each value.
        limits: How much work it may take.

    Returns:
        The measure for each part by its name, largest first. A difference is negative if the part's failure is more
        likely to save the system than to fail it.

    Raises:
        ModelError: If `of` or `measure` is unknown, they don't go together, or the measure divides by a Q of 0.
        UnsupportedError: If the model is past a limit.
        PrecisionError: If the digits can't be had.

    Example:
        >>> valve, a, b = (Component(name, Bernoulli("0.1")) for name in ("valve", "pump a", "pump b"))
        >>> importance(valve * (a + b), 1, digits=2)
        {'valve': 0.99, 'pump a': 0.090, 'pump b': 0.090}
    """
    from drbd_dsl.measures.availability import unavailability
    from drbd_dsl.measures.capacity import as_lost_production
    from drbd_dsl.measures.sites import Figure
    from drbd_dsl.measures.weighers import weighers

    block = at_values(as_block(block, "the model (which comes before the time)"))
    question, digits = question_for(of or unavailability, t), checked_digits(digits)
    parts, values = components(block), dict[str, Value]()
    if question.kind.is_of_flow:
        question, block = as_lost_production(question, block)
    _check_measure(measure, question)
    figure = {
        "birnbaum": Figure.RANGE,
        "criticality": Figure.WEIGHTED_RANGE,
        "fussell_vesely": Figure.EXCESS,
        "risk_achievement": Figure.IF_DEAD,
        "risk_reduction": Figure.IF_PERFECT,
    }[measure]
    with progress.task("weighing the parts", total=len(parts)) as work:
        for weigher, some in weighers(question, block, parts, figure, digits, checked_limits(limits)):
            found, risk = {}, None if measure == "birnbaum" else weigher.risk
            if risk and not 0 < risk.value < INFINITY.value:
                name = "unreliability" if of is None else f"risk by {question.name}"
                size = "infinite" if risk.value else "0 at this time"
                way_out = "use birnbaum" if question.kind.end is not None else "ask it of unreliability"
                raise ModelError(f"{measure} divides by the {name}, which is {size}; {way_out}")
            for part in some:
                number = weigher.figure(figure, part)
                if risk and measure == "risk_reduction":
                    number = risk / number if number.value else INFINITY
                elif risk and number != INFINITY:
                    number /= risk
                found[part.name] = number
                work.advance()
            method = weigher.method
            values |= {name: number.as_value(digits, method) for name, number in found.items()}
    return {name: values[name] for name in sorted(parts, key=values.__getitem__, reverse=True)}


def _check_measure(measure: str, question: Question) -> None:
    if measure not in get_args(Measure):
        raise ModelError(f"measure is {measure!r:.60}; give one of {', '.join(get_args(Measure))}")
    measures, reason = _MEASURES_OF.get(question.name, (get_args(Measure), ""))
    if measure not in measures:
        way_out = (
            f"give the measure {' or '.join(measures)}" if measures else "weigh unavailability, or use sensitivity"
        )
        raise ModelError(f"{measure} makes no sense for {question.name}, since {reason}; {way_out}")
