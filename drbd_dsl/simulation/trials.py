"""The definitions of `algebra.meaning`, on a batch of samples at a time.

A batch runs in floats, noting the samples in which rounding might have made or broken a tie. Those run again exactly.
Where order matters, a float time is a complex number: its imaginary part names the failure that it came from, so
that one failure met twice is told from two failures that are merely close.
"""

import math
from collections import ChainMap, defaultdict
from collections.abc import MutableMapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple, assert_never

import numpy as np

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import (
    Component,
    Constant,
    DormantLaw,
    KOfN,
    Network,
    Operation,
    Operator,
    Paced,
    Standby,
    Topology,
)
from drbd_dsl.algebra.waiting import own_law, remaining_law
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.simulation.draws import Draws
from drbd_dsl.simulation.paths import network_life

CLOSE = 1e-9
"""Floats that differ by less than this share are not trusted to be in the right order."""
_CANCELLED = 1e-5
_CELLS = 1 << 23
_MAX_BATCH = 1 << 15


class _Life(NamedTuple):
    law: Lifetime | None
    """None for a spare that waits under a law of its own, which is drawn as a level."""
    origin: int


class _Vote(NamedTuple):
    k: int


class _OwnWait(NamedTuple):
    waiting: DormantLaw
    law: Lifetime


class _Paces(NamedTuple):
    rules: dict[tuple[int, ...], list[tuple[Fraction, int, int]]]
    """(speed, start, until) by the units that they apply to."""
    affected: list[int]


_Rule = _Life | Constant | Operator | _Vote | Fraction | _OwnWait | _Paces | Topology


class Plan:
    """A model as flat data, which is cheap to send to a worker, with an order that holds few arrays at once."""

    def __init__(self, graph: Graph) -> None:
        self.operands = graph.operands
        self.rules: list[_Rule] = []
        fixed: dict[Lifetime, int] = {}
        for node in range(len(graph.terms)):
            self.rules.append(self._rule(graph, node, fixed))
        self.order_matters = any(
            isinstance(rule, _OwnWait | _Paces)
            or (isinstance(rule, Operator) and rule not in (Operator.AND, Operator.OR))
            for rule in self.rules
        )
        last_use: dict[int, int] = {}
        order: dict[int, None] = {}
        for node, rule in enumerate(self.rules):
            if self.operands[node] or node == graph.root:  # a leaf waits for its first user
                order.update(dict.fromkeys((*self.operands[node], node)))
                for user in (*(rule.affected if isinstance(rule, _Paces) else ()), node):
                    last_use.update(dict.fromkeys(self.operands[user], node))
        self.steps: dict[int, list[int]] = {node: [] for node in order}
        """Each node, with those that can be forgotten after it."""
        for node, user in last_use.items():
            self.steps[user].append(node)
        held = widest = 0
        for node, finished in self.steps.items():
            widest = max(widest, held + len(self.operands[node]) * (6 if self.order_matters else 1))
            held += 1 - len(finished)
        self.batch = max(4, min(_MAX_BATCH, _CELLS // (1 + widest) // (1 + self.order_matters)))

    def _rule(self, graph: Graph, node: int, fixed: dict[Lifetime, int]) -> _Rule:
        match term := graph.terms[node]:
            case Component(lifetime=law):
                return _Life(law, fixed.setdefault(law, node) if isinstance(law, Fixed) else node)
            case Constant():
                return term
            case Operation():
                return term.operator
            case KOfN():
                return _Vote(term.k)
            case Network():
                return term.topology
            case Standby(spare=spare, waiting=waiting):
                if not isinstance(waiting, DormantLaw):
                    return waiting
                self.rules[graph.operands[node][1]] = _Life(None, node)
                return _OwnWait(waiting, waiting.dormant if waiting.active and not spare._operands else own_law(spare))
            case Paced():
                rules = defaultdict(list)
                for units, speed, start, until in graph.paces(node):
                    rules[tuple(units)].append((speed, start, until))
                changed, affected = {unit for units in rules for unit in units}, []
                for other in range(min(changed, default=node), node):
                    if not isinstance(graph.terms[other], Paced) and not changed.isdisjoint(graph.operands[other]):
                        changed.add(other)
                        affected.append(other)
                return _Paces(dict(rules), affected)
            case _:
                assert_never(term)


def run_batch(plan: Plan, seed: tuple[int, ...], size: int, times: Sequence[Fraction]) -> tuple[Array, list[int]]:
    """The failure times in floats, and exactly how many are no later than each of `times`."""
    draws = Draws(seed, size)
    failures = _Trial(plan, draws).run()
    marks = [to_float(t) for t in times]
    for mark in marks:
        draws.doubt |= abs(failures - mark) < CLOSE * mark
    sure, doubted = np.sort(failures[~draws.doubt]), np.flatnonzero(draws.doubt)
    counts, settled = np.searchsorted(sure, marks, side="right"), [sure]
    step = 1 + plan.batch // 16  # fractions take more room
    for start in range(0, doubted.size, step):
        again = Draws(seed, size, doubted[start : start + step])
        exact = np.sort(_Trial(plan, again).run())
        counts += np.searchsorted(exact, exact_array(times), side="right")
        settled.append(np.array([to_float(time) for time in exact]))
    return np.concatenate(settled), counts.tolist()


def to_float(time: Fraction | float) -> float:
    """The nearest float within 1e±300, so that only 0 becomes 0 and only never becomes infinity."""
    return float(time if time in (0, math.inf) else max(1e-300, min(1e300, time)))


class _Trial:
    def __init__(self, plan: Plan, draws: Draws) -> None:
        self.plan, self.draws = plan, draws
        self.tagged = plan.order_matters and not draws.exact
        self.ranked: tuple[tuple[int, ...], Array] | None = None

    def run(self) -> Array:
        values: dict[int, Array] = {}
        with self.draws.ar.active():
            for node, finished in self.plan.steps.items():
                values[node] = self.time(node, values)
                for operand in finished:
                    del values[operand]
        return self.plain(values[len(self.plan.rules) - 1])

    def time(self, node: int, values: MutableMapping[int, Array]) -> Array:
        draws, operands = self.draws, self.plan.operands[node]
        match rule := self.plan.rules[node]:
            case Operator():
                return self.apply(rule, *(values[operand] for operand in operands))
            case _Life(law=law, origin=origin):
                return draws.level() if law is None else self.fresh(draws.life(law), origin)
            case Constant():
                return self.fresh(draws.full(0 if rule.failed else None), node)
            case _Vote(k=k):
                if self.ranked is None or self.ranked[0] != operands:  # a shared load votes many times on its units
                    self.ranked = operands, np.stack([values[operand] for operand in operands], axis=1)
                    self.ranked[1].sort()
                    self.watch(self.ranked[1][:, 1:], self.ranked[1][:, :-1])
                return self.ranked[1][:, -k].copy()
            case Topology():
                earlier, later = partial(self.apply, Operator.AND), partial(self.apply, Operator.OR)
                return network_life(rule, [values[operand] for operand in operands], earlier, later)
            case Fraction():
                return self.fresh(self.standby(rule, *(self.plain(values[operand]) for operand in operands)), node)
            case _OwnWait():
                return self.fresh(self.own_wait(rule, values[operands[0]], values[operands[1]], node), node)
            case _Paces():
                return self.paced(rule, operands[0], ChainMap({}, values))
            case _:
                assert_never(rule)

    def plain(self, times: Array) -> Array:
        return times.real if self.tagged else times

    def fresh(self, times: Array, origin: int) -> Array:
        """Times of a new failure. All failures at 0 tie, and so do all that never come."""
        times = self.draws.checked(times)
        if not self.tagged:
            return times
        tagged = times.astype(complex)
        tagged.imag = ((times > 0) & (times < math.inf)) * origin
        return tagged

    def watch(self, x: Array, y: Array) -> None:
        if self.tagged:
            close = (abs(x.real - y.real) < CLOSE * x.real) & (x.imag != y.imag)
            self.draws.doubt |= close if close.ndim == 1 else close.any(axis=1)

    def apply(self, operator: Operator, x: Array, y: Array) -> Array:
        self.watch(x, y)
        a, b = self.plain(x), self.plain(y)
        match operator:
            case Operator.AND:
                return np.where(a < b, x, y) if self.tagged else np.asarray(np.minimum(x, y))
            case Operator.OR:
                return np.where(a > b, x, y) if self.tagged else np.asarray(np.maximum(x, y))
            case Operator.AFTER:
                return np.where(a > b, x, math.inf)
            case Operator.SIMULTANEOUS:
                return np.where(a == b, x, math.inf)
            case Operator.INCLUSIVE_AFTER:
                return np.where(a >= b, x, math.inf)
            case Operator.BEFORE:
                return np.where(a < b, x, math.inf)
            case _:
                assert_never(operator)

    def standby(self, dormancy: Fraction, main: Array, life: Array) -> Array:
        if dormancy == 1:
            return life
        if not dormancy:
            return np.where(life == 0, life, main + life)
        # It dies waiting at life/dormancy if that comes first. Neither form subtracts, so neither loses digits.
        speed, rest = self.draws.number(dormancy), self.draws.number(1 - dormancy)
        return np.asarray(np.minimum(life / speed, life + rest * main))

    def own_wait(self, rule: _OwnWait, main: Array, levels: Array, node: int) -> Array:
        draws, (waiting, law) = self.draws, rule
        dies_waiting = self.fresh(draws.age(waiting.dormant, levels), node)
        self.watch(dies_waiting, main)
        times, main = self.plain(dies_waiting).copy(), self.plain(main)
        used = np.flatnonzero((times > main) & ~draws.doubt)
        if not used.size:
            return times
        switch, levels = main[used], levels[used]
        spent = np.minimum(draws.hazard(waiting.dormant, switch), np.nextafter(levels, 0))
        if waiting.active is None:
            life, age = draws.age(law, levels), draws.age(law, spent)
            left = np.where(life == math.inf, life, np.maximum(life - age, draws.number(0)))
            if not draws.exact:
                draws.doubt[used] |= (switch + left < _CANCELLED * age) | (life > 1e99) & (life < math.inf)
        else:
            left, groups = switch.copy(), defaultdict(list)
            for place, y in enumerate(switch.tolist()):
                groups[remaining_law(waiting.active, fraction_of(y))].append(place)
            for remaining, places in groups.items():
                left[places] = draws.life_from(remaining, levels[places] - spent[places])
        times[used] = switch + left
        return times

    def paced(self, paces: _Paces, body: int, values: MutableMapping[int, Array]) -> Array:
        """Go from event to event: a unit fails or a speed changes. Till it fails, a unit counts as never failing."""
        draws, zero = self.draws, self.draws.number(0)
        now, never, one = self.fresh(draws.full(0), 0), self.fresh(draws.full(None), 0), draws.full(1)
        left = {unit: self.plain(values[unit]) for units in paces.rules for unit in units}
        worn = dict.fromkeys(left, draws.full(0))
        values.update(dict.fromkeys(left, never))
        while True:
            self.ranked = None
            for node in paces.affected:
                values[node] = self.time(node, values)
            clock, speeds, changes = self.plain(now), dict.fromkeys(left, one), {}
            for units, rules in paces.rules.items():
                factor = one
                for change, start, until in rules:
                    changes[start], changes[until] = (self.plain(values[end]) > clock for end in (start, until))
                    on = ~changes[start] & changes[until]
                    factor = draws.checked(np.where(on, factor * draws.number(change), factor))
                speeds.update({unit: draws.checked(speeds[unit] * factor) for unit in units})
            due = {}
            for unit, speed in speeds.items():
                if not draws.exact:  # the rounding of past wear is magnified if the unit has slowed down
                    draws.doubt |= left[unit] + speed * clock < _CANCELLED * worn[unit]
                wait = np.where(speed > 0, left[unit] / np.where(speed > 0, speed, one), math.inf)
                due[unit] = self.fresh(clock + np.where(left[unit] == 0, zero, wait), -1 - unit)
            events = [*due.values(), *(np.where(ahead, values[node], never) for node, ahead in changes.items())]
            if not any((self.plain(time) < math.inf).any() for time in events):
                self.ranked = None
                return values[body]
            first = reduce(lambda x, y: self.apply(Operator.AND, x, y), events)
            for node in changes:
                self.watch(values[node], now)
            self.watch(first, now)
            going = self.plain(first) < math.inf
            now = np.where(going, first, now)
            for unit, speed in speeds.items():
                fails = going & (self.plain(due[unit]) == self.plain(now))
                values[unit] = np.where(fails, now, values[unit])
                left[unit] = np.where(fails, math.inf, left[unit] - speed * (self.plain(now) - clock))
                if not draws.exact:
                    worn[unit] = worn[unit] + speed * now.real
                    left[unit][draws.doubt] = math.inf
