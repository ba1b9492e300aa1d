"""The definition of a mission: a series of its phases' blocks, each in its window of time and under its duties."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import NoReturn

from drbd_dsl.algebra.terms import (
    Block,
    Component,
    KOfN,
    Mission,
    Operation,
    Operator,
    Phase,
    Spared,
    SpareState,
    Standby,
    Term,
    Timed,
    Wired,
    fold,
    rebuild,
    walk,
)
from drbd_dsl.algebra.timings import Duty
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.numerics.exact import text

_FULL_SPEED = Duty()


def as_windows(mission: Mission) -> Block:
    """Sub-systems that share no part, and are in series in every phase, get windows of their own.

    Each is then a module, so their costs add up instead of multiplying.
    """
    factors = _factors([phase.block for phase in mission.phases])
    under_duties = _under_duties([factor for _, _, factor in factors], duties_of(mission))
    strands = defaultdict[int, dict[int, list[Block]]](dict)
    for (strand, phase, _), factor in zip(factors, under_duties):
        strands[strand].setdefault(phase, []).append(factor)
    windows = mission.windows
    timed = ([Timed(reduce(mul, blocks), windows[phase]) for phase, blocks in own.items()] for own in strands.values())
    return reduce(mul, (KOfN(len(own), tuple(own)) for own in timed))  # a vote isn't merged into the series around it


def duties_of(mission: Mission) -> dict[str, Duty]:
    """That of each part with a speed. Raises `ModelError` for a part outside the mission, or with two speeds."""
    if not any(phase.speeds for phase in mission.phases):
        return {}
    parts = _parts(KOfN(1, tuple(phase.block for phase in mission.phases)))
    speeds = [_speeds_in(phase, title, parts) for phase, title in zip(mission.phases, mission.titles)]
    ends = [window.end for window in mission.windows]
    names = {name for own in speeds for name in own}
    return {name: Duty.of(zip(ends, (own.get(name, Fraction(1)) for own in speeds))) for name in names}


def _speeds_in(phase: Phase, title: str, parts: dict[str, Component]) -> dict[str, Fraction]:
    found: dict[str, Fraction] = {}
    for block, speed in phase.speeds:
        for name, part in _parts(block).items():
            if parts.get(name) != part:
                what = "has another lifetime or repair in" if name in parts else "is in no phase of"
                raise ModelError(
                    f'"{title}" has a speed for "{name}", which {what} the mission; '
                    "give speeds only to blocks that are made of the mission's own parts"
                )
            if found.setdefault(name, speed) != speed:
                raise ModelError(
                    f'"{name}" has two speeds in "{title}", {text(found[name])} and {text(speed)}; '
                    "give it one, in a block of its own"
                )
    return found


def _parts(block: Block) -> dict[str, Component]:
    return {term.name: term for term in walk(block) if isinstance(term, Component)}


def _in_series(term: Term) -> Sequence[Block]:
    return term._operands if isinstance(term, Operation) and term.operator is Operator.AND else ()


def _factors(blocks: Sequence[Block]) -> list[tuple[int, int, Block]]:
    """The blocks, cut at their series between *strands*: (strand, which block, piece). Strands share no part."""
    pieces = {id(term): term for block in blocks for term in walk(block, _in_series) if not _in_series(term)}
    joined = defaultdict[int | str, list[int | str]](list)
    for key, piece in pieces.items():
        for name in _parts(piece):
            joined[key].append(name)
            joined[name].append(key)
    strand_of: dict[int | str, int | None] = {}
    seen: set[int | str] = set()
    for key in pieces:
        strand_of |= dict.fromkeys(postorder([key], joined.__getitem__, seen), key)

    def visit(term: Term, below: list[int | None]) -> int | None:
        return strand_of.setdefault(id(term), below[0] if len(set(below)) == 1 else None)

    found: list[tuple[int, int, Block]] = []
    for number, block in enumerate(blocks):
        fold(block, visit, _in_series)
        for term in walk(block, lambda term: _in_series(term) if strand_of[id(term)] is None else ()):
            if (strand := strand_of[id(term)]) is not None:
                found.append((strand, number, term))
    return found


def _under_duties(blocks: list[Block], duties: dict[str, Duty]) -> Sequence[Block]:
    """Each duty is put around the largest blocks whose parts all have it.

    A change of clock keeps the order of failures, so a spare or a load inside is the same block on another clock.
    """
    if not duties:
        return blocks
    inside: dict[int, set[Duty]] = {}
    new: dict[int, Block] = {}
    *terms, _ = walk(KOfN(1, tuple(blocks)))
    for term in terms:
        below = (inside[id(operand)] for operand in term._operands)
        own = {duties.get(term.name, _FULL_SPEED)} if isinstance(term, Component) else set[Duty]().union(*below)
        inside[id(term)] = own = own | {_FULL_SPEED} if isinstance(term, Mission) else own  # it keeps its own clock
        if len(own) < 2:
            new[id(term)] = Timed(term, *own) if own - {_FULL_SPEED} else term
        elif (waiting := _waiting_in(term)) is None or any(inside[id(spare)] - {_FULL_SPEED} for spare in waiting):
            _refuse_unlike_speeds(term, duties)
        else:
            new[id(term)] = rebuild(term, [new[id(operand)] for operand in term._operands])
    return [new[id(block)] for block in blocks]


def _waiting_in(term: Term) -> Sequence[Block] | None:
    """Its spares, unless they are hot. None for a construct that sets the speeds of its operands in some other way."""
    if isinstance(term, Spared):
        return () if term.waiting == 1 else term.spares
    if isinstance(term, SpareState | Standby):
        return (term.spare,)
    return () if isinstance(term, Operation | KOfN | Wired) else None


def _refuse_unlike_speeds(term: Term, duties: dict[str, Duty]) -> NoReturn:
    name = next(name for name in _parts(term) if duties.get(name, _FULL_SPEED) != _FULL_SPEED)
    if any(isinstance(inner, Mission) for inner in walk(term)):
        raise UnsupportedError(f'"{name}" has a speed from outside the inner mission beside it; give it in that one')
    raise UnsupportedError(
        f'"{name}" is in a standby group, a shared load or a common cause whose parts have unlike speeds; '
        "give each speed to the whole of it, or only to a main"
    )
