"""Dependencies between parts. Each is a plain function of the operators and spares, and adds no kind of term."""

from fractions import Fraction
from itertools import accumulate
from operator import mul

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.spares import cold_spare, warm_spare
from drbd_dsl.algebra.structures import as_blocks, inclusive_after, series
from drbd_dsl.algebra.terms import Block, Component, as_block
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.derived import ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.exact import Number, proportion


def trigger(cause: Block, *dependents: Block, probability: Number = 1, name: str | None = None) -> tuple[Block, ...]:
    """The dependents, each of which now also fails at the instant that `cause` does.

    With a `probability` below 1, one draw decides for all of them. The draw is a part, so it needs a `name`.
    """
    cause, members = as_block(cause, "the cause of trigger"), as_blocks(dependents, "trigger")
    chance = proportion(probability, "the probability of trigger")
    if chance < 1:
        if name is None:
            if not all(isinstance(block, Component) for block in (cause, *members)):
                raise ModelError('a trigger with a probability draws it as a part; name that, as in name="surge"')
            name = f"{cause} takes down {', '.join(map(str, members))}"
        cause = cause + Component(name, Bernoulli(chance))
    return tuple(member * cause for member in members)


def switched_spare(
    main: Block, *spares: Block, switch: Block, dormancy: Number | None = None, dormant: Lifetime | None = None
) -> Block:
    """`warm_spare`, but a spare can only be switched in while `switch` works.

    A `Bernoulli` switch is one that won't respond on demand. Once a spare is in, it doesn't need the switch.
    """
    switch = as_block(switch, "the switch")
    served: Block = as_block(main, "the main")
    if not spares:
        return warm_spare(served, dormancy=dormancy, dormant=dormant)
    stuck = []
    for spare in as_blocks(spares, "switched_spare"):
        stuck.append(inclusive_after(served, switch))
        served = warm_spare(served, spare, dormancy=dormancy, dormant=dormant)
    return series(served, *stuck)


def common_cause(*parts: Component, beta: Number, name: str | None = None) -> tuple[Block, ...]:
    """The beta-factor model: a share `beta` of the parts' hazard comes from one event that takes them all down.

    The parts have one lifetime, and each block returned has that law still. Use the blocks in place of the parts.
    """
    members = [part for part in as_blocks(parts, "common_cause") if isinstance(part, Component)]
    law = members[0].lifetime if members else None
    if law is None or len(members) < len(parts) or any(part.lifetime != law for part in members):
        raise ModelError("common_cause takes components that all have one lifetime; for unlike parts use trigger")
    if len(set(members)) < len(members):
        raise ModelError("common_cause lists one part twice; give each part its own name")
    if law._traits().log_scale == float("inf") and not isinstance(law, Exponential):
        raise ModelError(f"{law!r} has no hazard for common_cause to share; use trigger")
    share = proportion(beta, "beta of common_cause")
    if len({part.repair for part in members}) > 1:
        raise ModelError(
            f"the parts {listed([part.name for part in members])} of common_cause have different repairs, so their "
            "common cause has no one repair; make it a Component with its own, and use trigger"
        )
    name = name or f"common cause of {', '.join(part.name for part in members)}"
    shock = Component(name, _scaled(law, share), repair=members[0].repair)
    return tuple(Component(part.name, _scaled(law, 1 - share), repair=part.repair) * shock for part in members)


def _scaled(law: Lifetime, factor: Fraction) -> Lifetime:
    if isinstance(law, Exponential):
        return Exponential(law.rate * factor)
    return ScaledHazard(law=law, factor=factor) if factor else Exponential(0)


def mutually_exclusive(*modes: Block) -> tuple[Block, ...]:
    """Failure modes of which only the first happens. On a tie it is the one written first."""
    members = as_blocks(modes, "mutually_exclusive")
    if len(members) < 2:
        return members
    *earlier, first = accumulate(members, mul)
    wins = (first @ mode for mode in members)
    return next(wins), *(win << rivals for win, rivals in zip(wins, earlier))


def in_order(*blocks: Block) -> tuple[Block, ...]:
    """Blocks that can only fail in this order: each starts to age when the one before it has failed."""
    return tuple(accumulate(as_blocks(blocks, "in_order"), cold_spare))
