"""Dependencies between parts. Each is a plain function of the operators and spares, and adds no kind of term."""

from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import overload

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.spares import cold_spare, served_by_pool
from drbd_dsl.algebra.structures import as_blocks, inclusive_after, series
from drbd_dsl.algebra.terms import Block, Component, as_block
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.derived import ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.exact import Number, proportion


def trigger(cause: Block, *dependents: Block, probability: Number = 1, name: str | None = None) -> tuple[Block, ...]:
    """A functional dependency: when the cause fails, its dependents fail at that instant.

    Args:
        cause: The block whose failure takes the others down.
        *dependents: The blocks that depend on it.
        probability: The chance that it does so. One draw decides for all of them.
        name: The name of the part that stands for that draw. Plain components get one by default.

    Returns:
        One block for each dependent, to use in its place.

    Raises:
        ModelError: If the probability is out of range, or a draw has no name.

    Example:
        >>> power, A, B = variables("power A B")
        >>> print(parallel(*trigger(power, A, B)))
        A * power + B * power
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


@overload
def switched_spare(main: Block, *spares: Block, switch: Block, dormancy: Number) -> Block: ...
@overload
def switched_spare(main: Block, *spares: Block, switch: Block, dormant: Lifetime) -> Block: ...
def switched_spare(
    main: Block, *spares: Block, switch: Block, dormancy: Number | None = None, dormant: Lifetime | None = None
) -> Block:
    """`warm_spare`, but a spare can be switched in only while a switch works. Once in, it doesn't need the switch.

    Args:
        main: The block that serves first.
        *spares: Its spares, in order of use.
        switch: Any block. A `Bernoulli` part is a switch that may not respond on demand.
        dormancy: The speed at which the spares age while they wait, from 0 (cold) to 1 (hot).
        dormant: The law of their wait, in place of `dormancy`.

    Returns:
        A block that fails when no spare is left, or one is needed and the switch has failed.

    Raises:
        ModelError: As for `warm_spare`.

    Example:
        >>> A, B, S = variables("A B S")
        >>> print(failure_time(switched_spare(A, B, switch=S, dormancy=0), {"A": 5, "B": 7, "S": 4}))
        5
    """
    switch = as_block(switch, "the switch")
    served: Block = as_block(main, "the main")
    if not spares:
        return served_by_pool([served], [], dormancy, dormant)[0]
    stuck = []
    for spare in as_blocks(spares, "switched_spare"):
        stuck.append(inclusive_after(served, switch))
        served = served_by_pool([served], [spare], dormancy, dormant)[0]
    return series(served, *stuck)


def common_cause(*parts: Component, beta: Number, name: str | None = None) -> tuple[Block, ...]:
    """The beta-factor model: a share of the parts' hazard comes from one event that takes them all down.

    Each block returned still has the parts' law. Some tools split the probability of failure rather than the hazard,
    which agrees only while that is small.

    Args:
        *parts: Components with one lifetime and one repair. The common event gets that repair too.
        beta: The common share, from 0 to 1.
        name: The name of the common event.

    Returns:
        One block for each part, to use in its place.

    Raises:
        ModelError: If the parts' laws or repairs differ, or their law has no hazard.
        UnsupportedError: If their hazard changes with age, and a repair that takes time leaves them of unlike ages.

    Example:
        >>> A, B = (Component(name, Exponential(10)) for name in "AB")
        >>> common_cause(A, B, beta="0.1", name="flood")[0]
        Component("A", Exponential(9)) * Component("flood", Exponential(1))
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
    if 0 < share < 1 and _come_to_unlike_hazards(law, members[0].repair):
        raise UnsupportedError(
            f"the parts {listed([part.name for part in members])} of common_cause come back from repair at different "
            f"ages, where {law!r:.60} has different hazards, so they have no one hazard to share; "
            "make the common cause a Component with its own law and repair, and use trigger"
        )
    name = name or f"common cause of {', '.join(part.name for part in members)}"
    shock = Component(name, _scaled(law, share), repair=members[0].repair)
    return tuple(Component(part.name, _scaled(law, 1 - share), repair=part.repair) * shock for part in members)


def _come_to_unlike_hazards(law: Lifetime, repair: Maintenance | None) -> bool:
    """Parts stay of one age if none is ever renewed, or if each test renews them all at once."""
    if repair is None or (isinstance(repair, ProofTest) and not repair.mttr):
        return False
    hazard = as_new(law)._constant_hazard()
    return hazard is None or hazard.dead > 0


def _scaled(law: Lifetime, factor: Fraction) -> Lifetime:
    if isinstance(law, Exponential):
        return Exponential(law.rate * factor)
    return ScaledHazard(law=law, factor=factor) if factor else Exponential(0)


def mutually_exclusive(*modes: Block) -> tuple[Block, ...]:
    """Failure modes of which only the first happens, such as stuck open and stuck shut.

    Args:
        *modes: The rival blocks. On a tie the one written first happens.

    Returns:
        One block for each mode, which never fails if another came first.

    Raises:
        ModelError: If a mode is no block.

    Example:
        >>> stuck_open, stuck_shut = mutually_exclusive(*variables("A B"))
        >>> failure_time(stuck_shut, {"A": 1, "B": 2})
        inf
    """
    members = as_blocks(modes, "mutually_exclusive")
    if len(members) < 2:
        return members
    *earlier, first = accumulate(members, mul)
    wins = (first @ mode for mode in members)
    return next(wins), *(win << rivals for win, rivals in zip(wins, earlier))


def in_order(*blocks: Block) -> tuple[Block, ...]:
    """Blocks that can fail only in this order: each starts to age when the one before it has failed.

    Args:
        *blocks: The blocks, first to last. They share no part.

    Returns:
        One block for each, to use in its place.

    Raises:
        ModelError: If two share a part.

    Example:
        >>> first, second = in_order(*variables("A B"))
        >>> print(failure_time(second, {"A": 5, "B": 1}))
        6
    """
    return tuple(accumulate(as_blocks(blocks, "in_order"), cold_spare))
