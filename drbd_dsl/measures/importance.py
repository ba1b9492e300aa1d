"""Which parts the unreliability owes most to."""

from typing import Literal, TypeAlias, get_args

from drbd_dsl import progress
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value

Measure: TypeAlias = Literal["birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction"]


def importance(
    block: Block, t: Number, *, measure: Measure = "birnbaum", digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[str, Value]:
    """How much each part matters to the system's failure by a time. All the parts cost a few times one reliability.

    Q is the unreliability at t, Q₁ the same with the part dead from the start, Q₀ with a part that never fails,
    and F the part's own unreliability in full service. Where parts are repaired, these are unavailabilities.

    Args:
        block: The system.
        t: The time. With repair it may be `math.inf`, for the long run.
        measure: `"birnbaum"` is Q₁ − Q₀, `"criticality"` (Q₁ − Q₀)·F/Q, `"fussell_vesely"` (Q − Q₀)/Q,
            `"risk_achievement"` Q₁/Q, and `"risk_reduction"` Q/Q₀, which is infinite if the part is in every cut set.
        digits: The correct significant digits of each value.
        limits: How much work it may take.

    Returns:
        The measure for each part by its name, largest first. A difference is negative if the part's failure is more
        likely to save the system than to fail it.

    Raises:
        ModelError: If `measure` is unknown, or divides by a Q of 0.
        UnsupportedError: If the model is past a limit.
        PrecisionError: If the digits can't be had.

    Example:
        >>> valve, a, b = (Component(name, Bernoulli("0.1")) for name in ("valve", "pump a", "pump b"))
        >>> importance(valve * (a + b), 1, digits=2)
        {'valve': 0.99, 'pump a': 0.090, 'pump b': 0.090}
    """
    from drbd_dsl.measures.batches import batches
    from drbd_dsl.measures.influence import Influence
    from drbd_dsl.measures.instants import instant
    from drbd_dsl.numerics.approx import INFINITY, Approx

    if measure not in get_args(Measure):
        raise ModelError(f"measure is {measure!r:.60}; give one of {', '.join(get_args(Measure))}")
    moment = instant(block, t, digits, limits)
    parts = components(moment.block)

    def of(name: str, influence: Influence) -> Approx:
        match measure:
            case "birnbaum":
                return influence.gain(name, dead=True)
            case "criticality":
                if parts[name].lifetime is None:
                    raise ModelError(f'criticality needs a lifetime for "{name}"; give one, or use fussell_vesely')
                return influence.gain(name, dead=True) * influence.own(parts[name]) / influence.unreliability
            case "fussell_vesely":
                return influence.gain(name, dead=False) / influence.unreliability
            case "risk_achievement":
                return influence.given(name, dead=True) / influence.unreliability
            case "risk_reduction":
                without = influence.given(name, dead=False)
                return influence.unreliability / without if without.value else INFINITY

    values: dict[str, Value] = {}
    with progress.task("weighing the parts", total=len(parts)) as work:
        for model, names in batches(moment, limits):
            influence, found = Influence(model, moment.time), dict[str, Approx]()
            if measure != "birnbaum" and not influence.unreliability.value:
                raise ModelError(f"{measure} divides by the unreliability, which is 0 at this time; use birnbaum")
            for name in names:
                found[name] = of(name, influence)
                work.advance()
            method = influence.method
            values |= {name: approx.as_value(model.digits, method) for name, approx in found.items()}
    return {name: values[name] for name in sorted(parts, key=values.__getitem__, reverse=True)}
