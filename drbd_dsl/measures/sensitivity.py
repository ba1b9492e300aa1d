"""How the reliability moves with each parameter."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import attrs

from drbd_dsl import engine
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
from drbd_dsl.arguments import checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.value import Value

_Varied: TypeAlias = Callable[[Fraction], Lifetime]


def sensitivity(
    block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> dict[tuple[str, str], Value]:
    """∂R(t)/∂θ for each (part, parameter): those of the built-in laws, `dormancy`, and a shared load's `exponent`.

    A dormancy or an exponent is listed under the first part that it applies to. Where R has a corner, the
    derivative is that for a rise in θ.
    """
    from drbd_dsl.measures.influence import Influence

    time, model = checked_time(block, t), compiled(block, digits, limits)
    influence = Influence(model, time)
    standbys = [term for term in graph_of(block).terms if isinstance(term, Standby)]
    waits = {name for term in standbys if isinstance(term.waiting, DormantLaw) for name in components(term.spare)}
    found = {}

    def by_model(varied: Callable[[Fraction], Block], unit: Fraction) -> Value:
        slope = influence.slope_by_plan(lambda x: engine.plan_for(varied(x)), unit)
        return slope.as_value(model.digits, method)

    method = f"finite differences; {influence.method}"
    for name, part in components(block).items():
        for parameter, law, unit in _parameters(part.lifetime):
            if name in waits:
                found[name, parameter] = by_model(partial(_with_law, block, name, law), unit)
            else:
                found[name, parameter] = influence.slope_by_law(name, law, unit).as_value(model.digits, method)
    for setting in dict.fromkeys(filter(None, map(_setting, walk(block)))):
        units, parameter = setting
        key = next(iter(components(units[0])), ""), parameter
        if key[0]:
            found[key] = by_model(partial(_with_setting, block, setting), Fraction(1))
    return found


def _parameters(law: Lifetime | None) -> Iterator[tuple[str, _Varied, Fraction]]:
    """The name, the law for each change, and a change of the parameter's own size in a direction that it can take."""
    if not isinstance(law, BuiltIn):
        return
    for name, value in law._arguments().items():
        if isinstance(value, Lifetime):
            for inner, varied, unit in _parameters(value):
                yield f"{name}.{inner}", partial(_around, law, name, varied), unit
        elif isinstance(value, Fraction):
            varied, unit = partial(_around, law, name, value.__add__), abs(value) or Fraction(1)
            yield name, varied, next(u for u in (unit, unit / 10**9, -unit) if u < 0 or _takes(varied, u / 100))


def _takes(varied: _Varied, change: Fraction) -> bool:
    try:
        varied(change)
    except ModelError:
        return False
    return True


def _around(law: BuiltIn, name: str, varied: Callable[[Fraction], object], x: Fraction) -> Lifetime:
    return type(law)(**(law._arguments() | {name: varied(x)}))


def _with_law(block: Block, name: str, law: _Varied, x: Fraction) -> Block:
    return substitute(block, {name: law(x)})


def _setting(term: Block) -> tuple[tuple[Block, ...], str] | None:
    """The blocks whose ageing a term sets, and by which parameter."""
    if isinstance(term, Spared) and term.spares and isinstance(term.waiting, Fraction):
        return term.spares, "dormancy"
    if isinstance(term, SpareState) and isinstance(term.waiting, Fraction):
        return (term.spare,), "dormancy"
    return (term.units, "exponent") if isinstance(term, LoadSharing) else None


def _with_setting(block: Block, setting: tuple[tuple[Block, ...], str], x: Fraction) -> Block:
    def visit(term: Block, operands: list[Block]) -> Block:
        new = term if isinstance(term, Component) else rebuild(term, operands)
        if _setting(term) != setting:
            return new
        if isinstance(new, SpareState | Spared) and isinstance(new.waiting, Fraction):
            return attrs.evolve(new, waiting=new.waiting + x)
        return attrs.evolve(new, exponent=new.exponent + x) if isinstance(new, LoadSharing) else new

    return fold(block, visit)
