"""A group with any laws, laid out for integration over the times of its failures. `integrals` puts numbers to it.

Only *watched* leaves, whose order or time of failure matters, move the automaton. Of the others it matters only
whether they have failed by the end. A *stage* is a stretch in which no speed changes. A failure within a stage adds
one running integral. One that changes a speed starts a new stage at each point in time, which adds a dimension.

The *weight* of a state is the chance of the failures that lead to it, leaving out the survival of the leaves that
still matter. So each watched leaf enters a product once: by its density when it fails, or else by its reliability
at the age at which it stops mattering, or at the end.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Generic, NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import LEAF
from drbd_dsl.engine.solvers.solver import Change
from drbd_dsl.engine.states.automaton import Automaton, ResidualPace
from drbd_dsl.engine.states.residuals import AT_ZERO_SET, NEVER, NOW, LeafSet, members, outcome
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.numerics.semiring import Weight


class Transitions(NamedTuple):
    """What can happen in one state."""

    speeds: dict[int, mpq]
    """Of each leaf that still matters."""
    settled: bool
    """Whether order and speed no longer matter, so that what is left is a static diagram."""
    failures: dict[int, int]
    """The next state for each running watched leaf that has a density."""
    deadlines: dict[frozenset[int], int]
    """The next state for each set of fixed lives that may end together."""


class Odds(NamedTuple, Generic[Weight]):
    """The factors that a leaf puts in a state's weight at the end."""

    works: Weight | int
    failed: Weight | int
    either: Weight | int = 1
    """Their sum, for the cases in which the leaf decides nothing."""


class _Way(NamedTuple):
    """One way into a state, for refusing a deep group before all its states are built."""

    before: int
    outer_integrals: int
    by_density: bool


class Stages:
    """The states that the watched leaves can lead to. Raises `TooLarge` if the integrals nest too deep."""

    def __init__(self, automaton: Automaton, max_dimensions: int) -> None:
        self._automaton, self._residuals, self._max_dimensions = automaton, automaton.residuals, max_dimensions
        self._ways: dict[int, _Way] = {}
        self.leaves, self.pace_speeds = automaton.leaves, automaton.pace_speeds
        roots, paces = automaton.states[automaton.first]
        self.root_count = len(roots)
        self._stopwatches: LeafSet = sum(2 << index for index, leaf in enumerate(self.leaves) if leaf.remainder)
        self._watched: LeafSet = 0
        for root in roots:
            self._watched |= self._residuals.ordered[root]
        for pace in paces:
            self._watched |= self._residuals.support[pace.start] | self._residuals.support[pace.until]
        self._watched &= ~AT_ZERO_SET & ~self._stopwatches
        self.watched = frozenset(members(self._watched))
        self.fixed = {n: mpq(leaf.law.time) for n, leaf in enumerate(self.leaves) if isinstance(leaf.law, Fixed)}
        """The leaves that have fixed lives, and those lives."""
        self.starts = list(self.start_weights(lambda _: (1, 1)))
        self.transitions: dict[int, Transitions] = {}
        self.order = postorder(self.starts, self._explore)
        """The states, each after all that it leads to."""
        self.dimensions = self._nesting()
        self._require_dimensions(self.dimensions)
        self.outcomes = [0, 1] if self.root_count == 1 else sorted({o for s in self.order for o in self._possible(s)})

    def start_weights(self, at_zero: Callable[[int], tuple[Weight | int, Weight | int]]) -> dict[int, Weight | int]:
        """The weight of each state just after time 0. `at_zero` gives a leaf's chances of being alive and dead."""
        return self._automaton.starts(self._watched, at_zero)

    def live(self, state: int) -> list[int]:
        """The leaves that still matter, without the stopwatches."""
        return members(self._automaton.live[state] & ~self._stopwatches)

    def dropped(self, state: int, to: int, failing: Collection[int]) -> list[int]:
        """The watched leaves that stop mattering, still at work, when the `failing` ones lead to another state."""
        live = self._automaton.live
        return [leaf for leaf in members(live[state] & ~live[to] & self._watched) if leaf not in failing]

    def after(self, state: int, leaf: int) -> int:
        """The state after any one leaf fails, watched or not."""
        return self._automaton.after(state, 1 << leaf)

    def speeds(self, state: int) -> dict[int, mpq]:
        return self._automaton.speeds(state)

    def outcome(self, state: int) -> int:
        return outcome(self._automaton.states[state].roots)

    def stays(self, state: int, to: int) -> bool:
        """Whether a failure stays within the stage."""
        here, there = self.transitions[state], self.transitions[to]
        return not there.settled and there.speeds.items() <= here.speeds.items()

    def final_outcomes(self, state: int, odds: Mapping[int, Odds[Weight]]) -> dict[int, Weight | int]:
        """The weight of each outcome at the end. Unless the state is settled, that is for no watched leaf failing."""
        return self._spread(self._held(state, self._automaton.states[state].roots), odds)

    def is_pivotal(self, state: int, leaf: int) -> bool:
        """Whether the failure of this leaf, just at the end, may change the outcome."""
        before, after = self._sides(state, leaf)
        return before != after

    def final_changes(self, state: int, leaf: int, odds: Mapping[int, Odds[Weight]]) -> dict[Change, Weight | int]:
        """The weight of each change of outcome if this leaf fails just at the end. `odds` are those of the others."""
        before, after = self._sides(state, leaf)
        both = self._spread(before + after, odds).items()
        changes = {Change(bits % (1 << self.root_count), bits >> self.root_count): weight for bits, weight in both}
        return {change: weight for change, weight in changes.items() if change.before != change.after}

    def _sides(self, state: int, leaf: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        roots = self._automaton.states[state].roots
        before, after = (self._held(state, self._residuals.replace(roots, 1 << leaf, fate)) for fate in (NEVER, NOW))
        return before, after

    def _held(self, state: int, roots: tuple[int, ...]) -> tuple[int, ...]:
        return roots if self.transitions[state].settled else self._residuals.replace(roots, self._watched, NEVER)

    def _spread(self, roots: tuple[int, ...], odds: Mapping[int, Odds[Weight]]) -> dict[int, Weight | int]:
        """The weight of each outcome of static residuals, by conditioning on one leaf at a time."""
        residuals = self._residuals
        weights: dict[tuple[int, ...], Weight | int] = {roots: 1}
        for leaf, (works, failed, either) in odds.items():
            earlier, weights = weights, {}
            for left, weight in earlier.items():
                cases = [(left, either)]
                if any(residuals.support[residual] >> leaf & 1 for residual in left):
                    cases = [(residuals.replace(left, 1 << leaf, by), p) for by, p in ((NEVER, works), (NOW, failed))]
                for case, factor in cases:
                    share = weight if _is_one(factor) else factor if _is_one(weight) else weight * factor
                    weights[case] = weights[case] + share if case in weights else share
            self._automaton.require_room(len(weights))
        return {outcome(left): weight for left, weight in weights.items()}

    def _possible(self, state: int) -> Iterator[int]:
        return iter(self.final_outcomes(state, dict.fromkeys(self.transitions[state].speeds, Odds[int](1, 1))))

    def _explore(self, state: int) -> Sequence[int]:
        """Work out the transitions of a state, and return the states that they lead to."""
        automaton = self._automaton
        roots, paces = automaton.states[state]
        settled = not any(self._residuals.ordered[root] for root in roots) and all(map(self._is_for_life, paces))
        speeds = automaton.speeds(state)
        running = [] if settled else [n for n in members(automaton.live[state] & self._watched) if speeds[n]]
        failures = {leaf: self.after(state, leaf) for leaf in running if leaf not in self.fixed}
        found = self.transitions[state] = Transitions(speeds, settled, failures, {})
        way = self._ways.get(state, _Way(state, 0, False))
        outer = way.outer_integrals + (way.by_density and not self.stays(way.before, state))
        self._require_dimensions(outer + bool(failures))
        self._ways |= dict.fromkeys(failures.values(), _Way(state, outer, True))
        timed = [leaf for leaf in running if leaf in self.fixed]
        automaton.require_room(3 ** len(timed) // 16)  # each is yet to end, ends now or has ended; 16 such make a state
        for due in (due for count in range(len(timed), 0, -1) for due in combinations(timed, count)):
            found.deadlines[frozenset(due)] = to = automaton.after(state, sum(1 << leaf for leaf in due))
            self._ways[to] = _Way(state, outer, False)
        return [*failures.values(), *found.deadlines.values()]

    def _is_for_life(self, pace: ResidualPace) -> bool:
        """Whether a pace is in force, and stays so for as long as its leaves work."""
        ends_with_its_leaf = (
            self._residuals.gates[pace.until].kind is LEAF and self._residuals.support[pace.until] == pace.leaves
        )
        return pace.start == NOW and (pace.until == NEVER or ends_with_its_leaf)

    def _nesting(self) -> int:
        depths: dict[int, int] = {}
        for state in self.order:
            transitions = self.transitions[state]
            inner = [max(1, depths[to] + (not self.stays(state, to))) for to in transitions.failures.values()]
            depths[state] = max([0, *inner, *(depths[to] for to in transitions.deadlines.values())])
        return max(depths.values())

    def _require_dimensions(self, dimensions: int) -> None:
        if dimensions > self._max_dimensions:
            raise TooLarge(f"need integrals nested more than {self._max_dimensions} deep (Limits.dimensions)")


def _is_one(factor: object) -> bool:
    """Multiplying an array of MPFR numbers by 1 takes as long as any other product."""
    return type(factor) is int and factor == 1
