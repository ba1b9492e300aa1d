"""Dependencies between parts: triggers, switches, common causes, rival modes and fixed orders."""

from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import overload

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.spares import cold_spare, served_by_pool
from drbd_dsl.algebra.structures import as_blocks
from drbd_dsl.algebra.terms import Block, Component, SplitName, Struck, as_block, recurs
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.derived import ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.exact import Number, proportion


def trigger(
    cause: Block, *dependents: Block, probability: Number = 1, name: str | None = None, apart: bool = False
) -> tuple[Block, ...]:
    """A functional dependency: when the cause fails, its dependents fail at that instant.

    Args:
        cause: The block whose failure takes the others down.
        *dependents: The blocks that depend on it.
        probability: The chance that it does so. One draw decides for all of them.
        name: The name of the part that stands for that draw. Plain components get one by default.
        apart: Whether each dependent is then found and repaired on its own, and not by the repair of the cause. The
            cause is then an instant that recurs: a component with an `Exponential` life and no repair.

    Returns:
        One block for each dependent, to use in its place.

    Raises:
        ModelError: If the probability is out of range, a draw has no name, or `apart` doesn't suit the blocks.

    Example:
        >>> power, A, B = variables("power A B")
        >>> print(parallel(*trigger(power, A, B)))
        A * power + B * power
    """
    cause, members = as_block(cause, "the cause of trigger"), as_blocks(dependents, "trigger")
    chance = proportion(probability, "the probability of trigger")
    if apart:
        return _struck(cause, members, chance)
    if chance != 1:
        if name is None:
            if not all(isinstance(block, Component) for block in (cause, *members)):
                raise ModelError('a trigger with a probability draws it as a part; name that, as in name="surge"')
            name = f"{cause} takes down {', '.join(map(str, members))}"
        cause = cause + Component(name, Bernoulli(chance))
    return tuple(member * cause for member in members)


def _struck(cause: Block, dependents: tuple[Block, ...], chance: Fraction) -> tuple[Block, ...]:
    if not isinstance(cause, Component) or not recurs(cause) or chance != 1:
        raise ModelError(
            f"with apart=True the cause {cause!s:.60} is an instant that recurs; make it a component with an "
            "Exponential life and no repair, and put any probability into its rate"
        )
    for block in dependents:
        if not isinstance(block, Component) or block.name == cause.name:
            raise ModelError(f'with apart=True "{cause.name}" strikes other components, not {block!s:.60}; list those')
    return tuple(Struck(part, cause) for part in dependents if isinstance(part, Component))


@overload
def switched_spare(
    main: Block, *spares: Block, switch: Block, dormancy: Number, fails_to_start: Number = 0
) -> Block: ...
@overload
def switched_spare(
    main: Block, *spares: Block, switch: Block, dormant: Lifetime, fails_to_start: Number = 0
) -> Block: ...
def switched_spare(
    main: Block,
    *spares: Block,
    switch: Block,
    dormancy: Number | None = None,
    dormant: Lifetime | None = None,
    fails_to_start: Number = 0,
) -> Block:
    """`warm_spare`, but a spare can be switched in only while a switch works. Once in, it doesn't need the switch.

    When a repaired switch returns, an empty place is served.

    Args:
        main: The block that serves first.
        *spares: Its spares, in order of use.
        switch: Any block. A `Bernoulli` part is a switch that may not respond on demand.
        dormancy: The speed at which the spares age while they wait, from 0 (cold) to 1 (hot).
        dormant: The law of their wait, in place of `dormancy`.
        fails_to_start: The chance that a waiting spare fails as it is switched in. The next is then tried.

    Returns:
        A block that fails when no spare is left, or one is needed and the switch has failed.

    Raises:
        ModelError: As for `warm_spare`.

    Example:
        >>> A, B, S = variables("A B S")
        >>> print(failure_time(switched_spare(A, B, switch=S, dormancy=0), {"A": 5, "B": 7, "S": 4}))
        5
    """
    switch, mains = as_block(switch, "the switch"), [as_block(main, "the main")]
    return served_by_pool(mains, as_blocks(spares, "switched_spare"), dormancy, dormant, fails_to_start, switch)[0]


def common_cause(*parts: Component, beta: Number, name: str | None = None, apart: bool = False) -> tuple[Block, ...]:
    """The beta-factor model: a share of the parts' hazard comes from one event that takes them all down.

    Each block returned still has the parts' law. Some tools split the probability of failure rather than the hazard,
    which agrees only while that is small.

    Args:
        *parts: Components with one lifetime. Unless they are repaired apart they have one repair, which the common
            event gets too, and which mends them all at once.
        beta: The common share, from 0 to 1.
        name: The name of the common event.
        apart: Whether each part that the event fails is found and repaired on its own. That is always so for parts
            that are proof-tested on unlike dates.

    Returns:
        One block for each part, to use in its place.

    Raises:
        ModelError: If the parts' laws or repairs differ, or their law has no hazard.
        UnsupportedError: If their hazard changes with age, and a repair that takes time leaves them of unlike ages,
            or they are repaired apart. If they are replaced by age.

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
    name = name or f"common cause of {', '.join(part.name for part in members)}"
    own = [attrs.evolve(part, name=SplitName(part.name), lifetime=_scaled(law, 1 - share)) for part in members]
    if (apart or _are_tested_on_unlike_dates(members)) and any(part.repair for part in members):
        if not isinstance(law, Exponential):
            raise UnsupportedError(
                f"the parts {listed([part.name for part in members])} of common_cause are repaired apart, which needs "
                f"an Exponential life, not {law!r:.60}; give the cause its own rate, and use trigger with apart=True"
            )
        return trigger(Component(name, _scaled(law, share)), *own, apart=True)
    if len({part.repair for part in members}) > 1:
        raise ModelError(
            f"the parts {listed([part.name for part in members])} of common_cause have different repairs, so their "
            "common cause has no one repair; give apart=True, or make it a Component with its own and use trigger"
        )
    if share and isinstance(members[0].repair, Repair) and members[0].repair.replace_at is not None:
        raise UnsupportedError(
            f"the parts {listed([part.name for part in members])} of common_cause are replaced by age, and their "
            "common cause has no age; make it a Component with its own law and repair, and use trigger"
        )
    if share not in (0, 1) and _come_to_unlike_hazards(law, members[0].repair):
        raise UnsupportedError(
            f"the parts {listed([part.name for part in members])} of common_cause come back from repair at different "
            f"ages, where {law!r:.60} has different hazards, so they have no one hazard to share; "
            "make the common cause a Component with its own law and repair, and use trigger"
        )
    shock = Component(name, _scaled(law, share), repair=members[0].repair)
    return trigger(shock, *own, apart=apart and recurs(shock))


def _are_tested_on_unlike_dates(parts: list[Component]) -> bool:
    tests = [part.repair for part in parts if isinstance(part.repair, ProofTest)]
    return len(tests) == len(parts) and len({(test.first, test.interval) for test in tests}) > 1


def _come_to_unlike_hazards(law: Lifetime, repair: Maintenance | None) -> bool:
    """Parts stay of one age if none is ever renewed, or if each test renews them all at once."""
    if repair is None or (isinstance(repair, ProofTest) and repair.renews and not repair.mttr):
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
