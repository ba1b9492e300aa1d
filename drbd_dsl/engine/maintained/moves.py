"""The transition system of a plant. Failures and repairs are moves at a rate, and tests are moves on set dates."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.engine.maintained.like_units import LikeUnits, State
from drbd_dsl.engine.maintained.plant import Part, Plant, Tests
from drbd_dsl.engine.maintained.rules import IN_REPAIR, QUEUED, Rules, Situation
from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.explorer import TransitionSystem, explore

_FAILED: State = ()
"""For a first failure, the one state that stands for all in which the root is down."""


class Rate(NamedTuple):
    """The slot of a move that comes at a rate."""

    rate: mpq
    is_hidden: bool
    """Whether it is the failure of a proof-tested part, or a common cause of such parts."""


class Round(NamedTuple):
    """The slot of a test of some parts. The multiplier of such a move is its chance."""

    tests: Tests
    turn: int
    """Rounds on one date come in this order."""


Slot: TypeAlias = Rate | Round
_Move: TypeAlias = tuple[State, Slot, mpq | int]


def system_of(plant: Plant, max_states: int, *, ends_in_failure: bool) -> TransitionSystem[Slot]:
    """Its labels are the plant's outcomes. With `ends_in_failure` the plant has one root, and stops once that is down.

    Raises `TooLarge` past `max_states` states.
    """
    moves = _Moves(plant, max_states, ends_in_failure)
    return explore(moves.starts(), partial(moves.of, moves.rules), moves.outcomes.__getitem__, max_states)


def systems_in_turn(plant: Plant, max_states: int, *, ends_in_failure: bool) -> list[TransitionSystem[Slot | None]]:
    """As `system_of`, for a plant with a mission: one system from each of its edges on, all with the same states.

    The moves whose slot is None are made at the edge, where the windows that open look at their blocks.
    """
    moves, edges = _Moves(plant, max_states, ends_in_failure), plant.edges
    at_edges = [Rules(plant, edge) for edge in edges]
    between = [Rules(plant, (start + end) / 2) for start, end in zip(edges, [*edges[1:], edges[-1] + 1])]
    if plant.is_latched:
        between.pop()

    def at_any_time(state: State) -> Iterator[tuple[State, tuple[int, Slot | None], mpq | int]]:
        for leg, rules in enumerate(at_edges):
            yield from ((target, (leg, None), chance) for target, chance in moves.looked_at(rules, state))
        for leg, rules in enumerate(between):
            yield from ((target, (leg, slot), multiplier) for target, slot, multiplier in moves.of(rules, state))

    whole = explore(moves.starts(), at_any_time, moves.outcomes.__getitem__, max_states)
    rows: list[list[list[tuple[int, Slot | None, mpq | int]]]] = [[[] for _ in whole.moves] for _ in edges]
    for state, own in enumerate(whole.moves):
        for target, (leg, slot), multiplier in own:
            rows[leg][state].append((target, slot, multiplier))
    return [TransitionSystem(whole.starts, own, whole.labels) for own in rows]


class _Moves:
    def __init__(self, plant: Plant, max_states: int, ends_in_failure: bool) -> None:
        self._plant, self._max_states, self._ends_in_failure = plant, max_states, ends_in_failure
        self._parts, self.rules, self._like = plant.parts, Rules(plant), LikeUnits(plant)
        self._rounds = _rounds(plant)
        self.outcomes: dict[State, int] = {}
        """Of all the states that have been met."""
        for crew, kinds in zip(plant.crews, self._like.least_queues()) if not ends_in_failure else ():
            orders = math.factorial(sum(kinds)) // math.prod(map(math.factorial, [*kinds, min(crew.size, sum(kinds))]))
            self._require_room(orders)  # in which all of them can be waiting

    def _require_room(self, states: int) -> None:
        if states > self._max_states:
            has_queue = any(map(self._plant.queues, self._parts.values()))
            mend = ", as the order of a crew's queue counts. A Crew with time_sharing=True has no queue"
            raise TooLarge(f"need over {self._max_states:,} states (Limits.states){mend if has_queue else ''}")

    def starts(self) -> dict[State, mpq]:
        new = self.rules.situation([0] * len(self._plant.nodes))
        drawn = [new.branch()]
        for number, part in self._parts.items():
            drawn = [result for now in drawn for result in self.rules.perhaps_dead(now, number, part.dead_at_start)]
            self._require_room(len(drawn))
        chances: dict[State, mpq] = {}
        for state, chance in self._states(self.rules, drawn, new):
            chances[state] = chances.get(state, mpq(0)) + chance
        return chances

    def of(self, rules: Rules, state: State) -> Iterator[_Move]:
        if state == _FAILED:
            return
        before = rules.situation(self._like.named(state))
        weights, speeds, crew_speeds = self._like.weights(state), rules.speeds(before), rules.crew_speeds(before)
        for number, part in self._parts.items():
            code, weight = before.codes[number], weights.get(number, 1)
            if weight and code >= 0 and part.life[code] and (speed := speeds.get(number, 1)):
                struck = self._plant.causes.get(number, [number])
                slot = Rate(part.life[code], any(self._parts[n].tests for n in struck))
                results = [self._aged(before.branch(weight * speed), number, part)]
            elif weight and part.repair and QUEUED < code <= IN_REPAIR:
                slot = Rate(part.repair[IN_REPAIR - code], is_hidden=False)
                now = before.branch(weight * (1 if part.crew is None else crew_speeds[part.crew]))
                now.codes[number] -= 1
                results = rules.renew(now, number) if IN_REPAIR - code + 1 == len(part.repair) else [now]
            else:
                continue
            yield from ((target, slot, multiplier) for target, multiplier in self._states(rules, results, before))
        for tests, numbers in self._rounds.items():
            results = [before.branch()]
            for number in numbers:
                results = [result for now in results for result in rules.test(now, number)]
                self._require_room(len(results))
            yield from ((target, tests, chance) for target, chance in self._states(rules, results, before))

    def looked_at(self, rules: Rules, state: State) -> Iterator[tuple[State, mpq | int]]:
        """What a state becomes with no event but that the time is that of the rules."""
        if state != _FAILED:
            before = rules.situation(self._like.named(state))
            yield from self._states(rules, [before.branch()], before)

    def _aged(self, now: Situation, number: int, part: Part) -> Situation:
        """At the end of a phase of its life."""
        if now.codes[number] + 1 < len(part.life):
            now.codes[number] += 1
            return now
        for failing in self._plant.causes.get(number, [number]):
            if not now.down[failing]:
                self.rules.fail(now, failing)
        return now

    def _states(
        self, rules: Rules, results: Iterable[Situation], before: Situation
    ) -> Iterator[tuple[State, mpq | int]]:
        """The states that the results of an event settle into, each with its chance."""
        for result in results:
            for now in rules.settled(result, before):
                outcome = sum([now.down[root] << bit for bit, root in enumerate(self._plant.roots)])
                state = _FAILED if outcome and self._ends_in_failure else self._like.representative(now.codes)
                self.outcomes[state] = outcome
                self._require_room(len(self.outcomes) - 1)
                yield state, now.chance


def _rounds(plant: Plant) -> dict[Round, list[int]]:
    """The parts that are tested together. Those that may join a queue keep the order in which they were written."""
    rounds: dict[Round, list[int]] = {}
    latest: Round | None = None
    for number, part in plant.parts.items():
        if part.tests and not plant.queues(part):
            rounds.setdefault(Round(part.tests, 0), []).append(number)
        elif part.tests:
            latest = latest if latest and latest.tests == part.tests else Round(part.tests, number + 1)
            rounds.setdefault(latest, []).append(number)
    return rounds
