"""The numbers in a model that `sensitivity` varies, and how far each may be moved."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import attrs

from drbd_dsl.algebra.definitions import one_spare_at_a_time
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.parameters import Template, at_values
from drbd_dsl.algebra.structures import components, substitute
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    LoadSharing,
    Spared,
    SpareState,
    fold,
    rebuild,
    walk,
)
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.laws import LogNormal
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.measures.cuts.reading import spares_with_dormant_laws
from drbd_dsl.measures.variants import repair_with

_T = TypeVar("_T")
_U = TypeVar("_U")
_AGES = frozenset({"age", "low", "offset", "time"})
_CHANCES = frozenset({"dead", "immortal", "p"})
"""With "rate", the parameters of laws that may be 0, and so can't always be measured against their own size."""
_DATES = ("interval", "first", "replace_at")
_SHRINKINGS = (0, *(9 * 2**n for n in range(11)))
"""The powers of ten by which a change is cut until the law takes it. The last is as small as a number may be."""
_TINY = Fraction(1, 10**6)
"""A parameter this far below its natural size may move the reliability by less than differences can show."""


class Input(NamedTuple):
    """One number of a model. Its functions take a change of that number."""

    part: str
    name: str
    block: Callable[[Fraction], Block]
    component: Callable[[Fraction], Component] | None
    """The part, if putting that into the compiled model is all that a change does."""
    units: tuple[Fraction, ...]
    """Changes over which the answer may move much, to try in turn. Falls are for dates, and at an upper bound."""
    at_a_bound: bool
    room: Fraction = Fraction(1)
    """The share of a unit by which it can change, if a bound is near."""


class _Own(NamedTuple, Generic[_T]):
    """A number of a law or of a repair."""

    name: str
    make: Callable[[Fraction], _T]
    units: tuple[Fraction, ...]
    at_a_bound: bool
    room: Fraction

    def inside(self, holder: Callable[[_T], _U], prefix: str = "") -> _Own[_U]:
        """As a number of what holds the law or the repair."""
        return _Own(prefix + self.name, lambda x: holder(self.make(x)), self.units, self.at_a_bound, self.room)


class _Setting(NamedTuple):
    """A parameter of a construct, known by the blocks whose ageing it sets. The slots of a pool share one."""

    blocks: tuple[Block, ...]
    name: str
    value: Fraction


def inputs_of(block: Block, time: Fraction | None) -> list[Input]:
    """Those of each part in turn, then of the tests together, then of the constructs. None is the long run."""
    graph = graph_of(block, keep_networks=True)
    resuming, parts, found = set(spares_with_dormant_laws(graph)), components(block), []
    tests = {name: part.repair for name, part in parts.items() if isinstance(part.repair, ProofTest)}
    for name, part in parts.items():
        for own in _of_part(part, time or Fraction(0)):
            if time is None and own.name == "interval" and len(tests) > 1:
                continue  # its tests would drift past the others', so the mean in the long run jumps
            varied, alone = partial(_with_part, block, own.make), None if name in resuming else own.make
            found.append(Input(name, own.name, varied, alone, own.units, own.at_a_bound, own.room))
    if len(tests) > 1:
        name, test = next(iter(tests.items()))
        varied = partial(_with_tests_stretched, block, tests, test.interval)
        found.append(Input(name, "all intervals", varied, None, (-test.interval,), True))
    return found + _of_constructs(_with_switched_spares_apart(block))


def input_for(template: Template, parameter: Parameter, time: Fraction | None) -> Input:
    """It goes the way that brings any tests forward, or else up if it can.

    Raises `UnsupportedError` if in the long run it moves the tests of some parts past those of others.
    """
    varied, size = partial(_with_parameter, template, parameter), abs(parameter.value)
    sizes = (Fraction(1),) if not size else (size, Fraction(1)) if size < _TINY else (size,)
    room = _room_to_rise(varied, sizes[-1])
    dates: list[tuple[tuple[str, Fraction], tuple[str, Fraction]]] = []
    if any(isinstance(term, Component) and term.repair for term, _ in template.holders):
        change = sizes[-1] * room / 10 if room else -sizes[0] / 10**6
        dates = list(zip(_dates(varied(Fraction(0))), _dates(varied(change))))
    if time is None and len({new / old for (name, old), (_, new) in dates if name == "interval"}) > 1:
        raise UnsupportedError(
            f'"{parameter.name}" moves some proof tests past others, so over all time the answer has no smooth course '
            "in it; give a finite time, such as the plant's life, or make every interval a multiple of the parameter"
        )
    moves_dates = any(old != new for old, new in dates)
    if room and not any(old < new for old, new in dates):
        return Input(parameter.name, "value", varied, None, sizes, moves_dates or not size, room)
    return Input(parameter.name, "value", varied, None, (-sizes[0],), True)


def _with_parameter(template: Template, parameter: Parameter, change: Fraction) -> Block:
    return at_values(template.with_values({parameter: parameter.value + change}))


def _dates(block: Block) -> list[tuple[str, Fraction]]:
    repairs = (part.repair for part in components(block).values())
    return [(name, date) for repair in repairs for name in _DATES if (date := getattr(repair, name, None)) is not None]


def _of_part(part: Component, time: Fraction) -> Iterator[_Own[Component]]:
    yield from (own.inside(lambda law: attrs.evolve(part, lifetime=law)) for own in _of_law(part.lifetime, time))
    yield from (own.inside(lambda new: attrs.evolve(part, repair=new)) for own in _of_repair(part.repair))


def _of_repair(repair: Maintenance | None) -> Iterator[_Own[Maintenance]]:
    """Those that are not 0. The date of a test falls, since at the time of a test that test has been done."""
    if repair is None:
        return
    if isinstance(repair, Repair):
        for own in _of_law(repair.time, Fraction(0)):
            yield own.inside(lambda law: repair_with(repair, time=law), "time.")
        names = ["mttr", "replace_at", "replacement_time"]
    else:
        names = ["interval", "mttr"] if repair.first == repair.interval else ["interval", "first", "mttr"]
    for name in names:
        if value := getattr(repair, name):
            fields = [name, "first"] if name == "interval" and "first" not in names else [name]
            make = partial(_with_fields, repair, fields, value)
            is_date = name in _DATES
            yield _Own(name, make, (-value if is_date else value,), is_date, Fraction(1))


def _of_law(law: Lifetime | None, time: Fraction) -> Iterator[_Own[Lifetime]]:
    if not isinstance(law, BuiltIn):
        return
    for name, value in law._arguments().items():
        if isinstance(value, Lifetime):
            for inner in _of_law(value, time):
                yield inner._replace(name=f"{name}.{inner.name}", make=partial(_with_argument, law, name, inner.make))
        elif isinstance(value, Fraction):
            varied = partial(_with_argument, law, name, value.__add__)
            sizes = _sizes(law, name, abs(value), time)
            if room := _room_to_rise(varied, sizes[-1]):
                yield _Own(name, varied, sizes, not value, room)
            else:
                yield _Own(name, varied, (-sizes[0],), True, Fraction(1))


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


def _room_to_rise(varied: Callable[[Fraction], object], size: Fraction) -> Fraction:
    """A share of `size` of which the law takes a tenth, which covers every step. It is 0 at an upper bound."""
    for share in (Fraction(1, 10**power) for power in _SHRINKINGS):
        with suppress(ModelError):
            varied(size * share / 10)
            return share
    return Fraction(0)


def _with_argument(law: BuiltIn, name: str, varied: Callable[[Fraction], object], change: Fraction) -> Lifetime:
    return type(law)(**(law._arguments() | {name: varied(change)}))


def _with_fields(repair: Maintenance, fields: list[str], value: Fraction, change: Fraction) -> Maintenance:
    return repair_with(repair, **dict.fromkeys(fields, value + change))


def _with_part(block: Block, changed: Callable[[Fraction], Component], change: Fraction) -> Block:
    part = changed(change)
    return substitute(block, {part.name: part})


def _with_tests_stretched(block: Block, tests: Mapping[str, ProofTest], interval: Fraction, change: Fraction) -> Block:
    """All the dates of all the tests grow in the proportion in which `interval` does."""
    parts, factor = components(block), 1 + change / interval
    new = {name: repair_with(x, interval=x.interval * factor, first=x.first * factor) for name, x in tests.items()}
    return substitute(block, {name: attrs.evolve(parts[name], repair=test) for name, test in new.items()})


def _with_switched_spares_apart(block: Block) -> Block:
    """The same model, in which each spare behind a switch has settings of its own. Under repair they stay one pool."""

    def visit(term: Block, operands: list[Block]) -> Block:
        new = rebuild(term, operands)
        if not isinstance(new, Spared) or new.switch is None or len(new.spares) < 2:
            return new
        return new if any(part.repair for part in components(new).values()) else one_spare_at_a_time(new, new.switch)

    has_switches = any(isinstance(term, Spared) and term.switch is not None for term in walk(block))
    return fold(block, visit) if has_switches else block


def _of_constructs(block: Block) -> list[Input]:
    """Inner ones first. Those that would share a key are numbered from the outermost."""
    found: list[Input] = []
    uses: Counter[tuple[str, str]] = Counter()
    for setting in reversed(dict.fromkeys(setting for term in walk(block) for setting in _settings(term))):
        if part := next((name for unit in setting.blocks for name in components(unit)), None):
            uses[part, setting.name] += 1
            name = setting.name if uses[part, setting.name] == 1 else f"{setting.name} {uses[part, setting.name]}"
            is_tiny = setting.name != "exponent" and 0 < setting.value < _TINY
            units = (setting.value, Fraction(1)) if is_tiny else (Fraction(1),)
            if setting.name == "fails_to_start" and setting.value > Fraction(1, 2):
                units = (Fraction(-1),)  # it may be at its bound, and everything is smooth in it
            found.append(Input(part, name, partial(_with_setting, block, setting), None, units, not setting.value))
    return found[::-1]


def _settings(term: Block) -> Iterator[_Setting]:
    if isinstance(term, Spared) and term.spares and isinstance(term.waiting, Fraction):
        yield _Setting(term.spares, "dormancy", term.waiting)
    if isinstance(term, Spared) and term.spares and term.fails_to_start:
        yield _Setting(term.spares, "fails_to_start", term.fails_to_start)
    if isinstance(term, SpareState) and isinstance(term.waiting, Fraction):
        yield _Setting((term.spare,), "dormancy", term.waiting)
    if isinstance(term, LoadSharing):
        yield _Setting(term.units, "exponent", term.exponent)


def _with_setting(block: Block, setting: _Setting, change: Fraction) -> Block:
    def visit(term: Block, operands: list[Block]) -> Block:
        new, value = rebuild(term, operands), setting.value + change
        if setting not in _settings(term):
            return new
        if isinstance(new, Spared) and setting.name == "fails_to_start":
            return attrs.evolve(new, fails_to_start=value)
        if isinstance(new, SpareState | Spared):
            return attrs.evolve(new, waiting=value)
        return attrs.evolve(new, exponent=value) if isinstance(new, LoadSharing) else new

    return fold(block, visit)
