"""An entangled group as a sum over the orders in which its watched leaves may fail, with an integral for each time.

A watched leaf enters each product once: by its density when it fails, or else by its reliability at the age at which
it stops mattering, or at the end. A fixed life needs no integral, only R(age now)·F(age at the end).
`engine/solvers/stages.py` says which leaves are watched.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

from drbd_dsl.derivation.expressions import (
    FIRST_INNER,
    ONE,
    START,
    TIME,
    UNIT,
    ZERO,
    Expression,
    Form,
    Integral,
    Quantity,
    Read,
    lift,
    nodes,
    read,
)
from drbd_dsl.engine import Odds, Stages
from drbd_dsl.errors import TooLarge

Outcomes: TypeAlias = dict[int, Expression]
"""The chance of each outcome of a group or a module. One that is missing can't happen."""

MAX_FAILURES = 20
"""The longest history that is written out. Each failure in it is a level of recursion, and an integral."""


class _Entry(NamedTuple):
    """The moment at which a history enters a state."""

    state: int
    time: Form
    ages: Mapping[int, Form]
    """Of each leaf, at that time."""
    free_variable: int
    failures: int


def outcomes_of(stages: Stages, max_terms: int) -> Outcomes:
    """The chance of each outcome at t. Raises `TooLarge` past `max_terms` entries, or `MAX_FAILURES` in a row."""
    return _Histories(stages, max_terms).outcomes()


class _Histories:
    def __init__(self, stages: Stages, max_terms: int) -> None:
        self._stages, self._max_terms = stages, max_terms
        self._known: dict[object, Outcomes] = {}

    def outcomes(self) -> Outcomes:
        new = dict.fromkeys(range(len(self._stages.leaves)), START)
        weights = self._stages.start_weights(lambda leaf: (self._read("R", leaf, new), self._read("F", leaf, new)))
        total: Outcomes = {}
        for state, weight in weights.items():
            _add_to(total, lift(weight), self._from(_Entry(state, START, new, FIRST_INNER, 0)))
        return total

    def _from(self, entry: _Entry) -> Outcomes:
        """The weight of each outcome at t, for the histories that go on from this entry."""
        speeds = self._stages.transitions[entry.state].speeds
        key = entry.state, entry.time, entry.free_variable, *(entry.ages[leaf] for leaf in speeds)
        if key not in self._known:
            if len(self._known) > self._max_terms or entry.failures > MAX_FAILURES:
                raise TooLarge(
                    f"need over {self._max_terms:,} terms (Limits.states), or {MAX_FAILURES} failures in a row"
                )
            total = self._known[key] = self._without_a_failure(entry)
            self._add_failures(total, entry)
            self._add_deadlines(total, entry)
        return self._known[key]

    def _without_a_failure(self, entry: _Entry) -> Outcomes:
        """The state lasts until t. Unless it is settled, that takes all its watched leaves to survive."""
        stages, final = self._stages, self._ages_at(TIME, entry)
        transitions = stages.transitions[entry.state]
        survival, odds = ONE, dict[int, Odds[Expression]]()
        for leaf in stages.live(entry.state):
            works, failed = self._read("R", leaf, final), self._read("F", leaf, final)
            if leaf not in stages.watched:
                odds[leaf] = Odds(works, failed)
            elif transitions.settled:
                failed_since = failed - self._read("F", leaf, entry.ages) if transitions.speeds[leaf] else ZERO
                odds[leaf] = Odds(works, failed_since, self._read("R", leaf, entry.ages))
            else:
                survival *= works
        total: Outcomes = {}
        _add_to(total, survival, stages.final_outcomes(entry.state, odds))
        return total

    def _add_failures(self, total: Outcomes, entry: _Entry) -> None:
        """A leaf with a density is the next to fail, at a time y that is integrated over."""
        y = Form.variable(entry.free_variable)
        then, final = self._ages_at(y, entry), self._ages_at(TIME, entry)
        for leaf, to in self._stages.transitions[entry.state].failures.items():
            measure = Read("F", self._stages.leaves[leaf], then[leaf], self._switch_time(leaf, then))
            for outcome, body in self._after(entry, [leaf], to, y, entry.free_variable + 1).items():
                if _is_constant_in(entry.free_variable, body):
                    share = (self._read("F", leaf, final) - self._read("F", leaf, entry.ages)) * body
                else:
                    share = Integral(entry.free_variable, entry.time, measure, body)
                total[outcome] = total.get(outcome, ZERO) + share

    def _add_deadlines(self, total: Outcomes, entry: _Entry) -> None:
        """Fixed lives are the next to end. Two of them do so together whatever the variables are, or almost never."""
        transitions, final = self._stages.transitions[entry.state], self._ages_at(TIME, entry)
        due: dict[Form, frozenset[int]] = {}
        for leaf, life in self._stages.fixed.items():
            if frozenset([leaf]) in transitions.deadlines:
                time = entry.time + (UNIT * life - entry.ages[leaf]) * (1 / transitions.speeds[leaf])
                due[time] = due.get(time, frozenset()) | {leaf}
        for time, leaves in due.items():
            happens = self._read("R", min(leaves), entry.ages) * self._read("F", min(leaves), final)
            _add_to(
                total, happens, self._after(entry, leaves, transitions.deadlines[leaves], time, entry.free_variable)
            )

    def _after(self, entry: _Entry, failed: Collection[int], to: int, time: Form, free_variable: int) -> Outcomes:
        """The weight of each outcome once these leaves have failed at `time`, which leads to the state `to`."""
        then = self._ages_at(time, entry)
        dropped = self._stages.dropped(entry.state, to, failed)
        survival = math.prod([self._read("R", leaf, then) for leaf in dropped], start=ONE)
        total: Outcomes = {}
        _add_to(total, survival, self._from(_Entry(to, time, then, free_variable, entry.failures + 1)))
        return total

    def _ages_at(self, time: Form, entry: _Entry) -> Mapping[int, Form]:
        speeds = self._stages.transitions[entry.state].speeds
        return {leaf: entry.ages[leaf] + (time - entry.time) * speed for leaf, speed in speeds.items()}

    def _read(self, quantity: Quantity, leaf: int, ages: Mapping[int, Form]) -> Expression:
        return read(quantity, self._stages.leaves[leaf], ages[leaf], self._switch_time(leaf, ages))

    def _switch_time(self, leaf: int, ages: Mapping[int, Form]) -> Form:
        """The next leaf after what remains of a spare is a stopwatch, which stopped at the switch."""
        return ages[leaf + 1] if self._stages.leaves[leaf].remainder else START


def _is_constant_in(variable: int, body: Expression) -> bool:
    """Whether it plainly doesn't depend on the variable, so that its integral is only a difference of the CDF."""
    return not any(
        isinstance(node, Integral) or (isinstance(node, Read) and (node.age[variable] or node.switched[variable]))
        for node in nodes(body, inner=False)
    )


def _add_to(total: Outcomes, factor: Expression, more: Mapping[int, Expression | int]) -> None:
    for outcome, weight in more.items():
        if (share := factor * weight) is not ZERO:
            total[outcome] = total.get(outcome, ZERO) + share
