"""Constructs in which a part's ageing depends on other failures: spares, pools and shared loads."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import islice
from typing import overload

from drbd_dsl.algebra.graph import refuse_waiting_on_itself
from drbd_dsl.algebra.structures import as_blocks
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Active,
    Block,
    Component,
    Dormant,
    DormantLaw,
    LoadSharing,
    Pace,
    Paced,
    Spared,
    Waiting,
    as_block,
)
from drbd_dsl.algebra.waiting import with_breaks
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.numerics.exact import Bounds, Number, non_negative, proportion, whole, within

_GLANCE = 64
"""How many terms a constructor looks at to report a shared part at once, at the line that made the mistake."""
_MAX_EXPONENT = 100
"""Far past any physical law, and it keeps the exact speeds to a few hundred digits."""


@overload
def spare_states(spare: Block, *, main: Block, dormancy: Number) -> tuple[Active, Dormant]: ...
@overload
def spare_states(spare: Block, *, main: Block, dormant: Lifetime) -> tuple[Active, Dormant]: ...
@overload
def spare_states(
    spare: Block,
    *,
    main: Block,
    dormant: Lifetime,
    active: Callable[[Fraction], Lifetime] | None,
    active_breaks: Iterable[Number] | None = None,
) -> tuple[Active, Dormant]: ...
def spare_states(
    spare: Block,
    *,
    main: Block,
    dormancy: Number | None = None,
    dormant: Lifetime | None = None,
    active: Callable[[Fraction], Lifetime] | None = None,
    active_breaks: Iterable[Number] | None = None,
) -> tuple[Active, Dormant]:
    """The paper's two states of a spare: when it dies after being switched in, and when it dies waiting.

    Args:
        spare: The block that waits.
        main: The block whose failure switches it in.
        dormancy: The speed of ageing while it waits, from 0 (cold) to 1 (hot).
        dormant: In place of `dormancy`, a law for the wait. The spare then resumes at the age that has the same
            survival as its wait, unless `active` is given.
        active: With `dormant`, a function from the switch time to the law of the life that remains. It is only
            sampled, so it is **assumed to vary smoothly** with the switch time, except at `active_breaks`.
        active_breaks: The switch times at which `active` jumps or bends: one for each `if` in it.

    Returns:
        `(Xa, Xd)`, an `Active` and a `Dormant`, of which at most one is finite.

    Raises:
        ModelError: If the spare and the main share a part, or the arguments for the wait don't go together.

    Example:
        >>> Y, X = Component("Y", Exponential(1)), Component("X", Exponential(2))
        >>> Xa, Xd = spare_states(X, main=Y, dormancy="0.5")
        >>> exact_mttf((Xa >> Y) * (Y >> Xd))
        Fraction(5, 4)
    """
    spare, main = as_block(spare, "the spare"), as_block(main, "the main")
    _check_apart([main], [spare])
    if (dormancy is None) == (dormant is None) or (active is not None and dormant is None):
        raise ModelError(f"for the spare {_title(spare)} give either dormancy=, or dormant=, or dormant= with active=")
    if active is None and active_breaks is not None:
        raise ModelError(f"the spare {_title(spare)} has active_breaks= but no active=; give both, or neither")
    waiting = _waiting(spare, dormancy, dormant)
    if active is not None and isinstance(waiting, DormantLaw):
        if not callable(active):
            raise KindError(
                f"active of {_title(spare)} is {active!r:.60}; give a function such as lambda y: {active!r}"
            )
        breaks = () if active_breaks is None else active_breaks
        waiting = DormantLaw(waiting.dormant, with_breaks(active, breaks, f"active_breaks of {_title(spare)}"))
    return Active(spare, main, waiting), Dormant(spare, main, waiting)


@overload
def warm_spare(main: Block, *spares: Block, dormancy: Number, fails_to_start: Number = 0) -> Block: ...
@overload
def warm_spare(main: Block, *spares: Block, dormant: Lifetime, fails_to_start: Number = 0) -> Block: ...
def warm_spare(
    main: Block,
    *spares: Block,
    dormancy: Number | None = None,
    dormant: Lifetime | None = None,
    fails_to_start: Number = 0,
) -> Block:
    """Standby with spares that age more slowly while they wait. One switched in at y has the age `dormancy * y`.

    With repair, a main that is mended takes its place back at once, and its spare waits again. A spare in
    service stays there when an earlier spare is mended.

    Args:
        main: The block that serves first.
        *spares: Its spares, in order of use. Like the main, each may be a whole diagram.
        dormancy: The speed at which they age while they wait, from 0 (cold) to 1 (hot).
        dormant: In place of `dormancy`, a law for the wait, as in `spare_states`.
        fails_to_start: The chance that a waiting spare fails as it is switched in. The next is then tried.

    Returns:
        A block that fails when the main and all its spares have failed.

    Raises:
        ModelError: If two of the blocks share a part, a number is out of range, or not just one of `dormancy` and
            `dormant` is given.

    Example:
        >>> main, spare = Component("main", Exponential(1)), Component("spare", Exponential(1))
        >>> print(exact_mttf(warm_spare(main, spare, dormancy="0.5")))
        5/3
    """
    mains = [as_block(main, "the main")]
    return served_by_pool(mains, as_blocks(spares, "warm_spare"), dormancy, dormant, fails_to_start)[0]


def cold_spare(main: Block, *spares: Block, fails_to_start: Number = 0) -> Block:
    """Standby with spares that don't age while they wait: without repair, the lives add up.

    With repair it follows the rules of `warm_spare`.

    Args:
        main: The block that serves first.
        *spares: Its spares, in order of use. Like the main, each may be a whole diagram.
        fails_to_start: The chance that a waiting spare fails as it is switched in. The next is then tried.

    Returns:
        A block that fails when the main and all its spares have failed.

    Raises:
        ModelError: If two of the blocks share a part, or `fails_to_start` is out of range.

    Example:
        >>> main, spare = Component("main", Exponential(1)), Component("spare", Exponential(1))
        >>> print(exact_mttf(cold_spare(main, spare)), exact_mttf(cold_spare(main, spare, fails_to_start="0.1")))
        2 19/10
    """
    return warm_spare(main, *spares, dormancy=0, fails_to_start=fails_to_start)


def hot_spare(main: Block, *spares: Block) -> Block:
    """Standby with spares that age at full speed while they wait, which is parallel, with repair too.

    Args:
        main: The block that serves first.
        *spares: Its spares, in order of use. Like the main, each may be a whole diagram.

    Returns:
        A block that fails when the main and all its spares have failed.

    Raises:
        ModelError: If two of the blocks share a part.

    Example:
        >>> main, spare = Component("main", Exponential(1)), Component("spare", Exponential(1))
        >>> print(exact_mttf(hot_spare(main, spare)))
        3/2
    """
    return warm_spare(main, *spares, dormancy=1)


@overload
def shared_spares(
    mains: Iterable[Block], spares: Iterable[Block], *, dormancy: Number, fails_to_start: Number = 0
) -> tuple[Block, ...]: ...
@overload
def shared_spares(
    mains: Iterable[Block], spares: Iterable[Block], *, dormant: Lifetime, fails_to_start: Number = 0
) -> tuple[Block, ...]: ...
def shared_spares(
    mains: Iterable[Block],
    spares: Iterable[Block],
    *,
    dormancy: Number | None = None,
    dormant: Lifetime | None = None,
    fails_to_start: Number = 0,
) -> tuple[Block, ...]:
    """A pool of spares for several mains. For k-out-of-n standby, put the k blocks returned in series.

    Spares are taken in order, first come first served. Mains that fail at the same instant are served in order.
    With repair, a mended main takes its place back, and a spare that is free goes to the place empty longest.

    Args:
        mains: The blocks that serve first.
        spares: The pool, in order of use.
        dormancy: The speed at which they age while they wait, from 0 (cold) to 1 (hot).
        dormant: In place of `dormancy`, a law for the wait, as in `spare_states`.
        fails_to_start: The chance that a waiting spare fails as it is switched in. The next is then tried.

    Returns:
        One block for each main, which fails when it needs a spare and the pool has none.

    Raises:
        ModelError: If there is no main, a spare shares a part with a main or another spare, or the wait isn't given.

    Example:
        >>> A, B, S = variables("A B S")
        >>> left, right = shared_spares([A, B], [S], dormancy=0)
        >>> print(*(failure_time(block, {"A": 1, "B": 2, "S": 5}) for block in (left, right)))
        6 2
    """
    return served_by_pool(mains, spares, dormancy, dormant, fails_to_start)


def served_by_pool(
    mains: Iterable[Block],
    spares: Iterable[Block],
    dormancy: Number | None,
    dormant: Lifetime | None,
    fails_to_start: Number,
    switch: Block | None = None,
) -> tuple[Block, ...]:
    """`shared_spares`, for a caller that only passes on what it was given for the wait."""
    slots, pool = as_blocks(mains, "shared_spares"), as_blocks(spares, "shared_spares")
    if not slots:
        raise ModelError("shared_spares has no mains; give at least one")
    _check_apart(slots, pool)
    waiting = _waiting((pool or slots)[0], dormancy, dormant)
    chance = proportion(fails_to_start, f"fails_to_start of {_title((pool or slots)[0])}")
    return tuple(Spared(slots, pool, waiting, index, chance, switch if pool else None) for index in range(len(slots)))


def load_sharing(*units: Block, k: int = 1, exponent: Number = 1) -> Block:
    """Units that share a load. With m of n units left, each ages `(n/m)**exponent` times as fast.

    A unit that is repaired takes its share again.

    Args:
        *units: The blocks that share it. No part of one may be used anywhere else.
        k: How many must work.
        exponent: How strongly ageing follows the load, from 0 (not at all) to 100.

    Returns:
        A block that works while `k` units work.

    Raises:
        ModelError: If there is no unit, one is listed twice, or `k` or the exponent is out of range.

    Example:
        >>> print(failure_time(load_sharing(*variables("A B")), {"A": 2, "B": 6}))
        4
    """
    members = as_blocks(units, "load_sharing")
    if not members:
        raise ModelError("load_sharing has no units; give at least one")
    if len(set(members)) < len(members):
        raise ModelError("load_sharing lists one unit twice; give each unit its own name")
    steepness = non_negative(exponent, "the exponent of load_sharing")
    mend = f"give one from 0 to {_MAX_EXPONENT}"
    steepness = within(steepness, "the exponent of load_sharing", Bounds(Fraction(0), Fraction(_MAX_EXPONENT)), mend)
    return LoadSharing(members, whole(k, f"k of load_sharing with {len(members)} units", 1, len(members)), steepness)


def pace(*parts: Block, speed: Number, start: Block = ALWAYS, until: Block = NEVER) -> Pace:
    """A rule for `paced`: from one failure up to another, some parts age at another speed.

    With repair, it holds whenever `start` is down and `until` is up.

    Args:
        *parts: The blocks whose ageing changes.
        speed: The factor on it. 0 stops it.
        start: The block whose failure begins the rule. By default it holds from time 0.
        until: The block whose failure ends it. By default it holds for ever.

    Returns:
        The rule.

    Raises:
        ModelError: If there is no part, one is listed twice, or the speed is negative.

    Example:
        >>> motor, fan = variables("motor fan")
        >>> overheating = pace(motor, speed=4, start=fan)
        >>> print(failure_time(paced(motor, overheating), {"motor": 10, "fan": 2}))
        4
    """
    members = as_blocks(parts, "pace")
    if not members or len(set(members)) < len(members):
        raise ModelError("pace needs at least one part, and each only once")
    factor = non_negative(speed, f"the speed of {_title(members[0])}")
    return Pace(members, factor, as_block(start, "start of pace"), as_block(until, "until of pace"))


def paced(block: Block, *paces: Pace) -> Block:
    """A block whose parts age at speeds that depend on other failures: the general form of spares and shared loads.

    Everywhere inside, a paced part means its actual time of failure. No part inside may be used outside.

    Args:
        block: The system.
        *paces: Rules from `pace`. They may depend on each other, and speeds that overlap multiply.

    Returns:
        The block under those rules.

    Raises:
        ModelError: If a rule isn't from `pace`.

    Example:
        >>> A, B = variables("A B")
        >>> each_loads_the_other = pace(A, speed=2, start=B), pace(B, speed=2, start=A)
        >>> print(failure_time(paced(A + B, *each_loads_the_other), {"A": 2, "B": 6}))
        4
    """
    for rule in paces:
        if not isinstance(rule, Pace):
            raise KindError(f"a rule of paced is {rule!r:.60}; make each with pace(part, speed=...)")
    return Paced(as_block(block, "the block of paced"), paces)


def _title(block: Block) -> str:
    name = next(iter(_glance([block])), "a constant")
    return f'"{name}"' if isinstance(block, Component) else f'the diagram with "{name}"'


def _waiting(spare: Block, dormancy: Number | None, dormant: Lifetime | None) -> Waiting:
    if (dormancy is None) == (dormant is None):
        raise KindError(
            f"for the spare {_title(spare)} give either dormancy=, from 0 (cold) to 1 (hot), or dormant=, a law"
        )
    if dormant is None:
        return proportion(dormancy, f"dormancy of {_title(spare)}", "0 (cold) to 1 (hot)")
    return DormantLaw(as_lifetime(dormant, f"dormant of {_title(spare)}"), None)


def _glance(blocks: Iterable[Block]) -> list[str]:
    """The names nearest the top. Reading all would make long chains quadratic; `graph_of` sees the rest."""
    queue = list(blocks)
    for block in islice(queue, len(queue) + _GLANCE):
        queue.extend(block._operands[:_GLANCE])
    return [block.name for block in queue if isinstance(block, Component)]


def _check_apart(mains: Iterable[Block], spares: Iterable[Block]) -> None:
    earlier = set(_glance(mains))
    for spare in spares:
        names = _glance([spare])
        refuse_waiting_on_itself(earlier, names)
        earlier.update(names)
