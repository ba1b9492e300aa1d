"""The definitions of `algebra.meaning`, on a batch of samples at a time.

A batch runs in floats, noting the samples in which rounding might have made or broken a tie. Those run again exactly.
Where order matters, a float time is a complex number: its imaginary part names the failure that it came from, so
that one failure met twice is told from two failures that are merely close.
"""

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterator, MutableMapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple, assert_never

import numpy as np

from drbd_dsl.algebra.terms import (
    Constant,
    Operator,
    Topology,
)
from drbd_dsl.algebra.timings import Duty, Window
from drbd_dsl.algebra.waiting import remaining_law
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.simulation.amounts import Supply
from drbd_dsl.simulation.draws import TAME, Draws
from drbd_dsl.simulation.paths import network_life
from drbd_dsl.simulation.plans import Life, OwnWait, Paces, Plan, SampledVote

CLOSE = 1e-9
"""Floats that differ by less than this share are not trusted to be in the right order."""
_CANCELLED = 1e-5
"""A difference below this share of its terms has lost five digits, which leaves too few to trust it to `CLOSE`."""
_EXACT_SHARE = 16
"""A fraction takes about as much room as this many floats, so exact samples run in batches that much smaller."""


class SampleBatch(NamedTuple):
    failures: Array
    """The failure times in floats, in no order."""
    counts: list[int]
    """Exactly how many are no later than each of some times."""


def run_batch(plan: Plan, seed: tuple[int, ...], size: int, times: Sequence[Fraction]) -> SampleBatch:
    """`size` lives of a plan with one output."""
    draws = Draws(seed, size)
    (failures,) = _Trial(plan, draws).run()
    marks = [to_float(t) for t in times]
    for mark in marks:
        draws.doubt |= abs(failures - mark) < CLOSE * mark
    sure = np.sort(failures[~draws.doubt])
    counts, settled = np.searchsorted(sure, marks, side="right"), [sure]
    for chosen in _doubted(plan, draws):
        (exact,) = _Trial(plan, Draws(seed, size, chosen)).run()
        counts += np.searchsorted(np.sort(exact), exact_array(times), side="right")
        settled.append(np.array([to_float(time) for time in exact]))
    return SampleBatch(np.concatenate(settled), counts.tolist())


def failure_times(plan: Plan, seed: tuple[int, ...], size: int) -> Array:
    """A row for each output of a plan, with a column for each sample. Their ties are settled exactly."""
    draws = Draws(seed, size)
    found = np.array(_Trial(plan, draws).run()).reshape(-1, size)
    for chosen in _doubted(plan, draws):
        found[:, chosen] = [[to_float(time) for time in row] for row in _Trial(plan, Draws(seed, size, chosen)).run()]
    return found


def _doubted(plan: Plan, draws: Draws) -> Iterator[Array]:
    """The samples that must run again, a few at a time."""
    doubted, step = np.flatnonzero(draws.doubt), 1 + plan.batch // _EXACT_SHARE
    return (doubted[start : start + step] for start in range(0, doubted.size, step))


def to_float(time: Fraction | float) -> float:
    """The nearest float within 1e±300, so that only 0 becomes 0 and only never becomes infinity."""
    return float(time if time in (0, math.inf) else max(1e-300, min(1e300, time)))


class _Ranking(NamedTuple):
    nodes: tuple[int, ...]
    times: Array
    """Their failure times in order, with a row for each sample."""


class _Trial:
    """One pass over a plan. A time is *tagged* while it has the imaginary part that names its failure."""

    def __init__(self, plan: Plan, draws: Draws) -> None:
        self.plan, self.draws = plan, draws
        self.tagged = plan.order_matters and not draws.exact
        self.ranked: _Ranking | None = None
        self.instants: dict[Fraction, int] = {}

    def run(self) -> list[Array]:
        """The failure times of the plan's outputs."""
        values: dict[int, Array] = {}
        with self.draws.ar.active():
            for node, finished in self.plan.steps.items():
                values[node] = self.time(node, values)
                for operand in finished:
                    del values[operand]
        return [self.plain(values[node]) for node in self.plan.outputs]

    def time(self, node: int, values: MutableMapping[int, Array]) -> Array:
        """When a node fails, given when its operands do."""
        draws, operands = self.draws, self.plan.operands[node]
        match rule := self.plan.rules[node]:
            case Operator():
                return self.apply(rule, *(values[operand] for operand in operands))
            case Life(law=law, origin=origin):
                return draws.level() if law is None else self.fresh(draws.life(law), origin)
            case Constant():
                return self.fresh(draws.full(0 if rule.failed else None), node)
            case SampledVote(k=k):
                if self.ranked is None or self.ranked.nodes != operands:  # a shared load votes often on its units
                    self.ranked = _Ranking(operands, np.stack([values[operand] for operand in operands], axis=1))
                    self.ranked.times.sort()
                    self.watch(self.ranked.times[:, 1:], self.ranked.times[:, :-1])
                return self.ranked.times[:, -k].copy()
            case Supply():
                lives = np.stack([self.fresh(draws.full(0), node), *(values[operand] for operand in operands)], axis=1)
                ranked = np.sort(lives)
                self.watch(ranked[:, 1:], ranked[:, :-1])
                return rule.first_short(ranked, self.plain(ranked), self.plain(lives[:, 1:]).T)
            case Topology():
                earlier, later = partial(self.apply, Operator.AND), partial(self.apply, Operator.OR)
                return network_life(rule, [values[operand] for operand in operands], earlier, later)
            case Fraction():
                return self.fresh(self.standby(rule, *(self.plain(values[operand]) for operand in operands)), node)
            case OwnWait():
                return self.fresh(self.own_wait(rule, values[operands[0]], values[operands[1]], node), node)
            case Window():
                return self.in_window(rule, values[operands[0]])
            case Duty():
                return self.on_duty(rule, values[operands[0]], node)
            case Paces():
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
        """Doubt the samples in which two different failures are too close for floats to order."""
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

    def in_window(self, window: Window, times: Array) -> Array:
        """The first instant in the window at which a block is down."""
        start, end = self.instant(window.start), self.instant(window.end)
        self.watch(times, end)
        return np.where(self.plain(times) <= self.plain(end), self.apply(Operator.OR, times, start), math.inf)

    def instant(self, time: Fraction) -> Array:
        """A set time in every sample. Equal ones have one tag, which no failure has."""
        tag = self.instants.setdefault(time, len(self.plan.rules) + len(self.instants))
        return self.fresh(self.draws.full(1) * self.draws.number(time), tag)

    def on_duty(self, duty: Duty, lives: Array, node: int) -> Array:
        """When a block reaches these ages. Where a speed changes, rounding may move that far."""
        draws, left, age = self.draws, self.plain(lives), Fraction(0)
        times = np.where(left == 0, left, math.inf)
        for start, end, speed in (*duty.spans(), (duty.edges[-1], math.inf, Fraction(1))):
            if speed:
                wait = (left - draws.number(age)) / draws.number(speed)
                times = np.where(left > draws.number(age), draws.number(start) + wait, times)
                if not draws.exact:
                    draws.doubt |= abs(left - draws.number(age)) < _CANCELLED * draws.number(age)
                age += speed * (end - start) if isinstance(end, Fraction) else 0
        return self.fresh(times, node)

    def standby(self, dormancy: Fraction, main: Array, life: Array) -> Array:
        """When a spare fails that ages at the speed `dormancy` until `main` fails, and at full speed from then on."""
        if dormancy == 1:
            return life
        if not dormancy:
            return np.where(life == 0, life, main + life)
        # It dies waiting at life/dormancy if that comes first. Neither form subtracts, so neither loses digits.
        speed, rest = self.draws.number(dormancy), self.draws.number(1 - dormancy)
        return np.asarray(np.minimum(life / speed, life + rest * main))

    def own_wait(self, rule: OwnWait, main: Array, levels: Array, node: int) -> Array:
        """When a spare fails that waits under a law of its own. The wait and then the service use up its level."""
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
                draws.doubt[used] |= (switch + left < _CANCELLED * age) | (life >= TAME) & (life < math.inf)
        else:
            left, groups = switch.copy(), defaultdict(list)
            for place, y in enumerate(switch.tolist()):
                groups[remaining_law(waiting.active, fraction_of(y))].append(place)
            for remaining, places in groups.items():
                left[places] = draws.life_from(remaining, levels[places] - spent[places])
        times[used] = switch + left
        return times

    def paced(self, paces: Paces, body: int, values: MutableMapping[int, Array]) -> Array:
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
