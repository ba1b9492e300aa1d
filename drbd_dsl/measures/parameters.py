"""The numbers in a model that `sensitivity` varies, and how far each may be moved."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import attrs

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import components, substitute
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    DormantLaw,
    LoadSharing,
    Spared,
    SpareState,
    Standby,
    fold,
    rebuild,
    walk,
)
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.laws import LogNormal
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair

_AGES = frozenset({"age", "low", "offset", "time"})
_CHANCES = frozenset({"dead", "immortal", "p"})
"""With "rate", the parameters of laws that may be 0, and so can't always be measured against their own size."""
_SHRINKINGS = (0, *(9 * 2**n for n in range(11)))
"""The powers of ten by which a change is cut until the law takes it. The last is as small as a number may be."""
_TINY = Fraction(1, 10**6)
"""A parameter this far below its natural size may move the reliability by less than differences can show."""


class Parameter(NamedTuple):
    """One number of a model. Its functions take a change of that number."""

    part: str
    name: str
    block: Callable[[Fraction], Block]
    law: Callable[[Fraction], Lifetime] | None
    """The part's law, if putting that into the compiled model is all that a change does."""
    units: tuple[Fraction, ...]
    """Changes over which the reliability may move much, to try in turn. They are falls only if it can't rise."""
    at_a_bound: bool
    room: Fraction = Fraction(1)
    """The share of a unit by which it can change, if a bound is near."""


class _OfLaw(NamedTuple):
    name: str
    law: Callable[[Fraction], Lifetime]
    units: tuple[Fraction, ...]
    at_a_bound: bool
    room: Fraction


class _Setting(NamedTuple):
    """A parameter of a construct, known by the blocks whose ageing it sets. The slots of a pool share one."""

    blocks: tuple[Block, ...]
    name: str
    value: Fraction


def parameters_of(block: Block, time: Fraction) -> list[Parameter]:
    """Those of each part in turn, and then those of the constructs. `time` is the time in question."""
    graph = graph_of(block, keep_networks=True)
    own_waits = (term for term in graph.terms if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw))
    resuming = {name for term in own_waits for name in components(term.spare)}
    found = []
    for name, part in components(block).items():
        is_local = name not in resuming and not graph.repaired
        for own in _of_law(part.lifetime, time):
            varied = partial(_with_law, block, name, own.law)
            law = own.law if is_local else None
            found.append(Parameter(name, own.name, varied, law, own.units, own.at_a_bound, own.room))
        if isinstance(part.repair, Repair) and part.repair.mttr:
            varied = partial(_with_mttr, block, part, part.repair, part.repair.mttr)
            found.append(Parameter(name, "mttr", varied, None, (part.repair.mttr,), False))
    return found + _of_constructs(block)


def _of_law(law: Lifetime | None, time: Fraction) -> Iterator[_OfLaw]:
    if not isinstance(law, BuiltIn):
        return
    for name, value in law._arguments().items():
        if isinstance(value, Lifetime):
            for inner in _of_law(value, time):
                yield inner._replace(name=f"{name}.{inner.name}", law=partial(_with_argument, law, name, inner.law))
        elif isinstance(value, Fraction):
            varied = partial(_with_argument, law, name, value.__add__)
            sizes = _sizes(law, name, abs(value), time)
            if room := _room_to_rise(varied, sizes[-1]):
                yield _OfLaw(name, varied, sizes, not value, room)
            else:
                yield _OfLaw(name, varied, (-sizes[0],), True, Fraction(1))


def _sizes(law: Lifetime, name: str, size: Fraction, time: Fraction) -> tuple[Fraction, ...]:
    """The parameter's own size, and a natural one for its kind if its own is tiny or 0."""
    if isinstance(law, LogNormal) and name == "mu":
        return (min(law.sigma, Fraction(1)),)
    if name in _AGES:
        log_scale = law._traits().log_scale
        scales = [Fraction(2) ** round(log_scale / math.log(2))] if log_scale < math.inf else []
        natural = min([*scales, time] if time else scales, default=Fraction(1))
    else:
        natural = 1 / (time or Fraction(1)) if name == "rate" else Fraction(1) if name in _CHANCES else size
    return (natural,) if not size else (size, natural) if size < natural * _TINY else (size,)


def _room_to_rise(varied: Callable[[Fraction], Lifetime], size: Fraction) -> Fraction:
    """A share of `size` of which the law takes a tenth, which covers every step. It is 0 at an upper bound."""
    for share in (Fraction(1, 10**power) for power in _SHRINKINGS):
        with suppress(ModelError):
            varied(size * share / 10)
            return share
    return Fraction(0)


def _with_argument(law: BuiltIn, name: str, varied: Callable[[Fraction], object], change: Fraction) -> Lifetime:
    return type(law)(**(law._arguments() | {name: varied(change)}))


def _with_law(block: Block, name: str, law: Callable[[Fraction], Lifetime], change: Fraction) -> Block:
    return substitute(block, {name: law(change)})


def _with_mttr(block: Block, part: Component, repair: Repair, mttr: Fraction, change: Fraction) -> Block:
    varied = Repair(
        mttr=mttr + change, crew=repair.crew, replace_at=repair.replace_at, replacement_time=repair.replacement_time
    )
    return substitute(block, {part.name: Component(part.name, part.lifetime, repair=varied)})


def _of_constructs(block: Block) -> list[Parameter]:
    """Inner ones first. Those that would share a key are numbered from the outermost."""
    found: list[Parameter] = []
    uses: Counter[tuple[str, str]] = Counter()
    for setting in reversed(dict.fromkeys(filter(None, map(_setting, walk(block))))):
        if part := next((name for unit in setting.blocks for name in components(unit)), None):
            uses[part, setting.name] += 1
            name = setting.name if uses[part, setting.name] == 1 else f"{setting.name} {uses[part, setting.name]}"
            is_tiny = setting.name == "dormancy" and 0 < setting.value < _TINY
            units = (setting.value, Fraction(1)) if is_tiny else (Fraction(1),)
            found.append(Parameter(part, name, partial(_with_setting, block, setting), None, units, not setting.value))
    return found[::-1]


def _setting(term: Block) -> _Setting | None:
    if isinstance(term, Spared) and term.spares and isinstance(term.waiting, Fraction):
        return _Setting(term.spares, "dormancy", term.waiting)
    if isinstance(term, SpareState) and isinstance(term.waiting, Fraction):
        return _Setting((term.spare,), "dormancy", term.waiting)
    return _Setting(term.units, "exponent", term.exponent) if isinstance(term, LoadSharing) else None


def _with_setting(block: Block, setting: _Setting, change: Fraction) -> Block:
    def visit(term: Block, operands: list[Block]) -> Block:
        new = rebuild(term, operands)
        if _setting(term) != setting:
            return new
        if isinstance(new, SpareState | Spared):
            return attrs.evolve(new, waiting=setting.value + change)
        return attrs.evolve(new, exponent=setting.value + change) if isinstance(new, LoadSharing) else new

    return fold(block, visit)
