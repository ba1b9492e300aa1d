"""Which parts the unreliability owes most to."""

from typing import Literal, TypeAlias, get_args

from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value

Measure: TypeAlias = Literal["birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction"]


def importance(
    block: Block, t: Number, *, measure: Measure = "birnbaum", digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[str, Value]:
    """One measure for every part, largest first.

    Q is the unreliability at t, Q₁ the same with the part dead from the start, Q₀ with a part that never fails,
    and F the part's own unreliability in full service.

    birnbaum: Q₁ − Q₀.  criticality: (Q₁ − Q₀)·F/Q.  fussell_vesely: (Q − Q₀)/Q.
    risk_achievement: Q₁/Q.  risk_reduction: Q/Q₀, which is infinite if the part is in every cut set.
    """
    from drbd_dsl.measures.influence import DEAD, PERFECT, Influence
    from drbd_dsl.numerics.approx import INFINITY, Approx

    time = checked_time(block, t)
    if measure not in get_args(Measure):
        raise ModelError(f"measure is {measure!r:.60}; give one of {', '.join(get_args(Measure))}")
    model, parts = compiled(block, digits, limits), components(block)
    influence = Influence(model, time)
    total = influence.unreliability
    if measure != "birnbaum" and not total.value:
        raise ModelError(f"{measure} divides by the unreliability, which is 0 at this time; use birnbaum")

    def of(name: str) -> Approx:
        match measure:
            case "birnbaum":
                return influence.gain(name, DEAD)
            case "criticality":
                if (law := parts[name].lifetime) is None:
                    raise ModelError(f'criticality needs a lifetime for "{name}"; give one, or use fussell_vesely')
                return influence.gain(name, DEAD) * influence.own(law) / total
            case "fussell_vesely":
                return influence.gain(name, None) / total
            case "risk_achievement":
                return influence.given(name, DEAD) / total
            case "risk_reduction":
                without = influence.given(name, PERFECT)
                return total / without if without.value else INFINITY

    values = {name: of(name).as_value(model.digits, influence.method) for name in parts}
    return dict(sorted(values.items(), key=lambda item: item[1], reverse=True))
