"""`seq` and `mutex`: the spells in which a failure would break one, and so does not happen."""

from collections.abc import Container, Mapping, Sequence
from itertools import product

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.dynamic.equations import (
    END,
    START,
    Equations,
    Spell,
    Time,
    all_of,
    any_of,
    earliest,
    latest,
    sooner,
)
from drbd_dsl.formats.tree import Element, Tree

_MAX_SPELLS = 64


def blocked_spells(
    tree: Tree, equations: Equations, rule: Element, times: Mapping[str, Time], forced: Container[str]
) -> dict[str, list[Spell]]:
    """For each event or `forced` gate under the rule, when its failure would break the rule."""
    spells: dict[str, list[Spell]] = {}
    under: dict[str, list[int]] = {}
    for index, head in enumerate(rule.inputs):
        for name in postorder([head], lambda name: tree.elements[name].inputs):
            under.setdefault(name, []).append(index)
    for name in (name for name in under if name in forced or not tree.elements[name].inputs):
        if rule.kind == "seq" and under[name] == [0]:
            continue
        equations.spend(len(rule.inputs) if rule.kind == "mutex" else 1)
        try:
            would = {index: _would_fail(equations, times[rule.inputs[index]], times[name]) for index in under[name]}

            def state(index: int, would: dict[int, list[Spell]] = would) -> list[Spell]:
                return would[index] if index in would else [Spell(times[rule.inputs[index]], END)]

            found = spells.setdefault(name, [])
            for index in would:
                if rule.kind == "mutex":
                    others = [spell for other in range(len(rule.inputs)) if other != index for spell in state(other)]
                    found += _both([would[index], _either(others)])
                elif index:
                    found += _both([would[index], [Spell(START, _for_good(state(index - 1)))]])
        except _TooIntricate:
            raise UnsupportedError(
                f'{tree.path}:{tree.line_of(rule.place)}: can\'t tell when the {rule.kind} "{rule.name}" holds back '
                f'"{name}" through the dynamic gates between them; put the constraint on basic events or static gates'
            ) from None
    return spells


class _TooIntricate(Exception):
    pass


def _would_fail(equations: Equations, head: Time, event: Time) -> list[Spell]:
    """The spells in which `head` has failed, or would fail along with `event`, its dependents aside."""
    changed = {event: [Spell(START, END)]}
    order = postorder([head], lambda t: () if t is event or t.kind in ("part", "wave", "spared") else t.inputs)
    equations.spend(sum(len(time.inputs) for time in order))
    for time in order:
        if time is event or time.kind in ("part", "wave", "spared") or changed.keys().isdisjoint(time.inputs):
            continue
        states = [changed.get(other, [Spell(other, END)]) for other in time.inputs]
        if time.kind == "any":
            changed[time] = _either([spell for state in states for spell in state])
        elif time.kind == "all":
            changed[time] = _both(states)
        elif time.kind == "vote":
            changed[time] = [Spell(Time().define("vote", time.build, [_for_good(state) for state in states]), END)]
        else:
            x, y = time.inputs
            if time.kind == "<":
                changed[time] = [Spell(time, END), *_both([states[0], [Spell(START, _for_good(states[1]))]])]
            elif time.kind == "<=":
                changed[time] = _both([states[0], [Spell(START, equations.compare(y, "<", x))]])
            elif time.kind == ">":
                changed[time] = _both([states[0], [Spell(equations.compare(y, "<", x), END)]])
            else:
                changed[time] = _both([*states, [Spell(START, equations.compare(x, "<", y))]])
    return changed.get(head, [Spell(head, END)])


def _either(spells: list[Spell]) -> list[Spell]:
    lasting = any_of(spell.start for spell in spells if spell.until is END)
    brief = [spell for spell in spells if spell.until is not END and lasting is not START]
    return brief if lasting is END else [Spell(lasting, END), *brief]


def _both(states: list[list[Spell]]) -> list[Spell]:
    spells = []
    for choice in product(*states):
        spells.append(Spell(all_of(spell.start for spell in choice), any_of(spell.until for spell in choice)))
        if len(spells) > _MAX_SPELLS:
            raise _TooIntricate
    return [spell for spell in spells if spell.start is not END and spell.until is not START]


def _for_good(state: list[Spell]) -> Time:
    if any(spell.until is not END for spell in state):
        raise _TooIntricate
    return any_of(spell.start for spell in state)


def put_off(wave: Time, spells: Sequence[Spell], equations: Equations) -> None:
    """Make a forced failure wait for the first moment outside the spells."""
    time = all_of([wave.inputs[0], *(spell.until for spell in spells if spell.start is START)])
    later = [spell for spell in spells if spell.start is not START]
    equations.spend(len(later) ** 2)
    for spell in later * len(later):  # the end of one spell may fall within another
        time = any_of([sooner(time, spell.start), all_of([time, spell.until])])
    wave.define("guarded wave" if later else "wave", earliest, (time,))


def define_race(
    equations: Equations, heads: Sequence[str], events: Sequence[Sequence[str]], times: Mapping[str, Time]
) -> dict[str, Time]:
    """A mutex over plain `or`s of events is a race between their free lives. Returns the times to hold those lives."""
    free = {name: Time() for names in events for name in names}
    runners = [any_of(free[name] for name in names) for names in events]
    equations.spend(len(runners) ** 2)
    for index, (head, names) in enumerate(zip(heads, events)):
        wins = equations.compare(runners[index], "<=", any_of(runners[index + 1 :]))
        wins = equations.compare(wins, "<", any_of(runners[:index]))
        for name in names:
            times[name].define("all", latest, (free[name], wins))
        times[head].define("any", earliest, (wins,))
    return free
