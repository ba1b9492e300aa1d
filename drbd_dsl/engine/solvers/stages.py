"""A group with any laws, laid out as the stages of nested integrals. `integrals` puts numbers to it.

Only *watched* leaves, whose order or time of failure matters, move the automaton. Of the others it matters
only whether they have failed by the end. An edge on which no speed changes stays in one stage, as a running
integral. An edge that changes a speed starts a new stage at each point, which adds a dimension.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import LEAF
from drbd_dsl.engine.limits import TooLarge
from drbd_dsl.engine.states.automaton import Automaton, Spell
from drbd_dsl.engine.states.residuals import NEVER, NOW, ZERO_BIT, members, outcome
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.numerics.arithmetic import Scalar


class Stage(NamedTuple):
    """One state."""

    speeds: dict[int, mpq]
    settled: bool
    """Whether order and speed no longer matter, so that what is left is a static diagram."""
    steps: list[tuple[int, int]]
    """(leaf, next state) for each running watched leaf that has a density."""
    deadlines: dict[int, int]
    """The next state for each set of fixed lives that may end together."""


class Stages:
    def __init__(self, automaton: Automaton, dimensions: int) -> None:
        """Raises `TooLarge` if the integrals would nest more than `dimensions` deep."""
        self._most = dimensions
        self._ways: dict[int, tuple[int, int, bool]] = {}
        """For a state, one way to it: the state before, how many integrals are outside that, and if by a step."""
        self.automaton, self.leaves = automaton, automaton.leaves
        terms, (roots, spells) = automaton.terms, automaton.states[automaton.first]
        self.watched = 0
        for mask in [terms.ordered[root] for root in roots] + [terms.support[t] for s in spells for t in s[:2]]:
            self.watched |= mask
        self.stopwatches = sum(2 << index for index, leaf in enumerate(self.leaves) if leaf.remainder)
        self.watched &= ~ZERO_BIT & ~self.stopwatches
        self.fixed = {n: mpq(leaf.law.time) for n, leaf in enumerate(self.leaves) if isinstance(leaf.law, Fixed)}
        self.starts = list(automaton.starts(self.watched, lambda leaf: (1, int(leaf.dead_at_start))))
        self.stages: dict[int, Stage] = {}
        self.order = postorder([-1], self._explore)[:-1]
        """The states, each after all that it leads to."""
        nested: dict[int, int] = {}
        for state in self.order:
            stage = self.stages[state]
            inner = [max(1, nested[to] + (not self.stays(state, to))) for _, to in stage.steps]
            nested[state] = max([0, *inner, *(nested[to] for to in stage.deadlines.values())])
        self.dimensions = max(nested.values())
        self._require(self.dimensions)
        self.width = len(roots)
        self.outcomes = [0, 1] if self.width == 1 else sorted({o for s in self.order for o in self._possible(s)})

    def _explore(self, state: int) -> Sequence[int]:
        if state < 0:
            return self.starts
        automaton = self.automaton
        roots, spells = automaton.states[state]
        settled = not any(automaton.terms.ordered[r] for r in roots) and all(map(self._is_for_life, spells))
        stage = self.stages[state] = Stage(automaton.speeds(state), settled, [], {})
        running = [] if settled else [n for n in members(automaton.live[state] & self.watched) if stage.speeds[n]]
        stage.steps.extend((n, automaton.replace(state, 1 << n)) for n in running if n not in self.fixed)
        before, outside, by_step = self._ways.get(state, (state, 0, False))
        outside += by_step and not self.stays(before, state)
        self._require(outside + bool(stage.steps))
        self._ways |= {to: (state, outside, True) for _, to in stage.steps}
        timed = [n for n in running if n in self.fixed]
        automaton.check(3 ** len(timed) // 16)
        for due in _subsets(sum(1 << n for n in timed)):
            stage.deadlines[due] = automaton.replace(state, due)
            self._ways[stage.deadlines[due]] = state, outside, False
        return [*(to for _, to in stage.steps), *stage.deadlines.values()]

    def _is_for_life(self, spell: Spell) -> bool:
        start, until, _, leaves = spell
        terms = self.automaton.terms
        return start == NOW and (until == NEVER or (terms.gates[until][0] == LEAF and terms.support[until] == leaves))

    def stays(self, state: int, to: int) -> bool:
        """Whether an edge stays within the stage."""
        here, there = self.stages[state], self.stages[to]
        return not there.settled and there.speeds.items() <= here.speeds.items()

    def _possible(self, state: int) -> Iterator[int]:
        roots = self.automaton.states[state][0]
        if not self.stages[state].settled:
            roots = self.automaton.terms.replace(roots, self.watched, NEVER)
        return iter(self.spread(roots, dict.fromkeys(self.stages[state].speeds, (1, 1, None))))

    def spread(self, roots: tuple[int, ...], odds: Mapping[int, tuple[Scalar, Scalar, Scalar]]) -> dict[int, Scalar]:
        """The weight of each outcome of static terms. A leaf has weights for working, failed and either (None is 1)."""
        terms = self.automaton.terms
        weights: dict[tuple[int, ...], Scalar] = {roots: 1}
        for leaf, (works, failed, either) in odds.items():
            earlier, weights = weights, {}
            for left, weight in earlier.items():
                options = [(left, either)]
                if any(terms.support[term] >> leaf & 1 for term in left):
                    options = [(terms.replace(left, 1 << leaf, by), p) for by, p in ((NEVER, works), (NOW, failed))]
                for option, factor in options:
                    share = weight if factor is None else factor if weight is _ONE else weight * factor
                    weights[option] = weights[option] + share if option in weights else share
            self.automaton.check(len(weights))
        return {outcome(left): weight for left, weight in weights.items()}

    def _require(self, dimensions: int) -> None:
        if dimensions > self._most:
            raise TooLarge(f"need integrals nested more than {self._most} deep (Limits.dimensions)")


_ONE = 1


def _subsets(mask: int) -> Iterator[int]:
    subset = mask
    while subset:
        yield subset
        subset = (subset - 1) & mask
