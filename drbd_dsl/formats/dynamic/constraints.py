"""`seq`, `mutex` and `sand`: the periods in which they hold an event back, so that it doesn't age or fail."""

from collections.abc import Container, Mapping, Sequence
from itertools import accumulate, product
from typing import TypeAlias

from drbd_dsl.algebra.walks import postorder, survey, users_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.dynamic.equations import (
    END,
    START,
    EquationKind,
    Equations,
    Period,
    UnknownTime,
    all_of,
    any_of,
    sooner,
)
from drbd_dsl.formats.gate_terms import earliest, latest
from drbd_dsl.formats.tree import ElementKind, FaultTree, TreeElement

_Condition: TypeAlias = list[Period]
"""Holds during any of these periods."""

_MAX_PERIODS = 64
"""In one condition. Their number multiplies at each `and` over priority gates, and each becomes a pace."""
_OPAQUE = (EquationKind.PART, EquationKind.NEXT_WAVE, EquationKind.SPARED)
"""These don't fail in the same wave as an input, or are kept clear of constraints."""


class _TooIntricate(Exception):
    """A condition can't be put as a few periods."""


def held_back_inputs(rule: TreeElement) -> tuple[str, ...]:
    """The inputs of a `seq`, `mutex` or `sand` that may have to wait."""
    return rule.inputs if rule.kind is ElementKind.MUTEX else rule.inputs[1:]


def blocked_periods(
    tree: FaultTree, equations: Equations, rule: TreeElement, times: Mapping[str, UnknownTime], forced: Container[str]
) -> dict[str, _Condition]:
    """For each event or `forced` gate under the rule, when the rule holds it back."""
    positions: dict[str, list[int]] = {}
    for position, head in enumerate(rule.inputs):
        below = postorder([head], tree.inputs_of)
        equations.spend(len(below))
        for name in below:
            if name in forced or not tree.inputs_of(name):
                positions.setdefault(name, []).append(position)
    heads = [times[name] for name in rule.inputs]
    if rule.kind is ElementKind.SAND:
        starts = list(accumulate(heads, lambda earlier, head: all_of([earlier, head]), initial=START))
        return {name: [Period(START, starts[under[0]])] for name, under in positions.items() if under[0]}
    periods: dict[str, _Condition] = {}
    for name, under in positions.items():
        if rule.kind is ElementKind.SEQUENCE and under == [0]:
            continue
        try:
            periods[name] = _would_break(equations, rule.kind, heads, under, times[name])
        except _TooIntricate:
            raise UnsupportedError(
                f'{tree.place_of(rule.name)}: can\'t tell when the {rule.kind} "{rule.name}" holds back "{name}" '
                "through the dynamic gates between them; put the constraint on basic events or static gates"
            ) from None
    return periods


def _would_break(
    equations: Equations, kind: ElementKind, heads: list[UnknownTime], under: list[int], event: UnknownTime
) -> _Condition:
    """When the failure of an event, which is `under` these positions among the inputs, would break a constraint."""
    equations.spend(len(heads) if kind is ElementKind.MUTEX else 1)
    along = {position: _would_fail(equations, heads[position], event) for position in under}

    def is_down(position: int) -> _Condition:
        return along[position] if position in along else [Period(heads[position], END)]

    breaks: _Condition = []
    for position in under:
        if kind is ElementKind.MUTEX:
            others = [period for other in range(len(heads)) if other != position for period in is_down(other)]
            breaks += _both([along[position], _either(others)])
        elif position:
            breaks += _both([along[position], [Period(START, _for_good(is_down(position - 1)))]])
    return breaks


def _would_fail(equations: Equations, head: UnknownTime, event: UnknownTime) -> _Condition:
    """When `head` has failed, or would fail along with `event`, the dependents of that aside."""
    affected = {event: [Period(START, END)]}
    order = postorder([head], lambda time: () if time is event or time.kind in _OPAQUE else time.inputs)
    equations.spend(sum(len(time.inputs) for time in order))
    for time in order:
        if time is not event and time.kind not in _OPAQUE and not affected.keys().isdisjoint(time.inputs):
            inputs = [affected.get(other, [Period(other, END)]) for other in time.inputs]
            affected[time] = _gate_is_down(equations, time, inputs)
    return affected.get(head, [Period(head, END)])


def _gate_is_down(equations: Equations, gate: UnknownTime, inputs: list[_Condition]) -> _Condition:
    """When a gate would be down, given when each of its inputs would be."""
    if gate.kind is EquationKind.ANY:
        return _either([period for condition in inputs for period in condition])
    if gate.kind is EquationKind.ALL:
        return _both(inputs)
    if gate.kind is EquationKind.VOTE:
        return [
            Period(UnknownTime().define(gate.kind, gate.build, [_for_good(condition) for condition in inputs]), END)
        ]
    x, y = gate.inputs
    if gate.kind is EquationKind.BEFORE:
        return [Period(gate, END), *_both([inputs[0], [Period(START, _for_good(inputs[1]))]])]
    if gate.kind is EquationKind.BEFORE_OR_WITH:
        return _both([inputs[0], [Period(START, equations.before(y, x))]])
    if gate.kind is EquationKind.AFTER:
        return _both([inputs[0], [Period(equations.before(y, x), END)]])
    return _both([*inputs, [Period(START, equations.before(x, y))]])


def _either(periods: list[Period]) -> _Condition:
    """The same condition, with the periods that never end as one."""
    lasting = any_of(period.start for period in periods if period.until is END)
    brief = [period for period in periods if period.until is not END and lasting is not START]
    return brief if lasting is END else [Period(lasting, END), *brief]


def _both(conditions: list[_Condition]) -> _Condition:
    """When all the conditions hold."""
    periods = []
    for choice in product(*conditions):
        periods.append(Period(all_of(period.start for period in choice), any_of(period.until for period in choice)))
        if len(periods) > _MAX_PERIODS:
            raise _TooIntricate
    return [period for period in periods if period.start is not END and period.until is not START]


def _for_good(condition: _Condition) -> UnknownTime:
    """The start of a condition that never ends."""
    if any(period.until is not END for period in condition):
        raise _TooIntricate
    return any_of(period.start for period in condition)


def put_off(forced: UnknownTime, periods: Sequence[Period], equations: Equations) -> None:
    """Make a forced failure wait for the first moment outside the periods."""
    time = all_of([forced.inputs[0], *(period.until for period in periods if period.start is START)])
    later = [period for period in periods if period.start is not START]
    equations.spend(len(later) ** 2)
    for period in later * len(later):  # the end of one period may fall within another
        time = any_of([sooner(time, period.start), all_of([time, period.until])])
    forced.define(EquationKind.GUARDED_WAVE if later else EquationKind.NEXT_WAVE, earliest, (time,))


def define_race(
    equations: Equations, heads: Sequence[str], events: Sequence[Sequence[str]], times: Mapping[str, UnknownTime]
) -> dict[str, UnknownTime]:
    """A mutex over plain `or`s of events is a race between the lives that they would have without it.

    This defines `times` for the heads and their events, and returns the unknowns that are to hold those lives.
    """
    free = {name: UnknownTime() for names in events for name in names}
    runners = [any_of(free[name] for name in names) for names in events]
    equations.spend(len(runners) ** 2)
    for index, (head, names) in enumerate(zip(heads, events)):
        wins = equations.before_or_with(runners[index], any_of(runners[index + 1 :]))
        wins = equations.before(wins, any_of(runners[:index]))
        for name in names:
            times[name].define(EquationKind.ALL, latest, (free[name], wins))
        times[head].define_as(wins)
    return free


def sands_that_share(tree: FaultTree, sands: list[TreeElement]) -> list[str]:
    """The `sand` gates of which a later input, or something in it, is also reached from the top by another way."""
    order, modules, uses = survey(tree.top, tree.inputs_of)
    above_the_used = set(postorder(order, users_of(tree.elements, tree.inputs_of).__getitem__))

    def shares(sand: TreeElement) -> bool:
        if sand.name not in uses:  # the top doesn't reach it, but it may still hold back what the top does reach
            return not above_the_used.isdisjoint(held_back_inputs(sand))
        return not all(name in modules and uses[name] == 1 for name in held_back_inputs(sand))

    return [sand.name for sand in sands if shares(sand)]
