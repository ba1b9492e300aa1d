"""An entangled group as an acyclic automaton, whose moves are the failures of its leaves.

A state is what is left of the group: the residuals of its roots, and of the paces of the leaves that still matter.
It holds no times. The solvers add those.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.clocks import with_fixed_lives
from drbd_dsl.engine.compile.gates import LEAF, Gate
from drbd_dsl.engine.compile.groups import EntangledGroup, opened
from drbd_dsl.engine.compile.modules import NEVER_FAILS, Module, part
from drbd_dsl.engine.states.residuals import AT_ZERO, AT_ZERO_SET, NEVER, NOW, LeafSet, Residuals, members
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.laws import Exponential, Gamma
from drbd_dsl.numerics.semiring import Weight

_ONE = mpq(1)
_WORK_PER_STATE = 100
"""The operands that an ordinary state takes to build. Far larger states count for more against the limit."""


class ResidualPace(NamedTuple):
    """What is left of a pace. It is in force once `start` is NOW, and is dropped when `until` is."""

    start: int
    until: int
    speed: int
    """A position in `Automaton.pace_speeds`, which is quicker to hash than the fraction."""
    leaves: LeafSet


class State(NamedTuple):
    roots: tuple[int, ...]
    paces: tuple[ResidualPace, ...]


@attrs.define
class _OpenGroup:
    """A group, or a module inside it, whose gates are being entered into the table of residuals."""

    group: EntangledGroup
    unwritten: Iterator[tuple[int, Gate]]
    gate_above: int
    """The leaf gate that stands for it in the group around it."""
    first_leaf: int
    residuals: dict[int, int] = attrs.Factory(dict)
    leaves_below: dict[int, LeafSet] = attrs.Factory(dict)
    """For each leaf gate, the automaton's leaves that it was written out into."""


class Automaton:
    """States are numbered as they are met, and moves are worked out on request.

    Args:
        group: The gates and paces.
        is_opened: Which of its leaves to write out in terms of their own leaves, or of exponential phases.
        max_states: Past this many states, or as much work as that many ordinary ones, it raises `TooLarge`.
        trial_states: For a quick trial, a lower number of states at which to give up.
    """

    def __init__(
        self,
        group: EntangledGroup,
        is_opened: Callable[[Module], bool],
        max_states: int,
        trial_states: int | None = None,
    ) -> None:
        self.residuals = Residuals()
        self.leaves = [part(NEVER_FAILS)]
        """Leaf 0 is AT_ZERO, and has no law."""
        self.pace_speeds: list[mpq] = []
        self.states: list[State] = []
        self.live: list[LeafSet] = []
        """For each state, the leaves that still matter."""
        self.max_states = max_states
        self.merged = 0
        """How many states were found to be others with like parts renamed. They don't count against the limit."""
        self._state_budget = min(max_states, trial_states or max_states)
        self._numbers: dict[State, int] = {}
        self._first_paces: list[ResidualPace] = []
        roots = self._write(with_fixed_lives(group), is_opened)
        self.first = self.state(roots, self._first_paces)
        """The state before time 0."""

    def _write(self, group: EntangledGroup, is_opened: Callable[[Module], bool]) -> list[int]:
        """Enter the group's gates and paces, and return the residuals of its roots."""
        stack = [_OpenGroup(group, iter(group.gates.items()), 0, 0)]
        while True:
            top = stack[-1]
            for index, gate in top.unwritten:
                if gate.kind is not LEAF:
                    top.residuals[index] = self.residuals.like(gate, [top.residuals[n] for n in gate.operands])
                    continue
                leaf, first_leaf = top.group.module_leaves[gate.leaf], len(self.leaves)
                if leaf.law is None and leaf.gates and is_opened(leaf):
                    inner = with_fixed_lives(opened(leaf))
                    stack.append(_OpenGroup(inner, iter(inner.gates.items()), index, first_leaf))
                    break
                law = leaf.law
                top.residuals[index] = (
                    self._phases(law) if isinstance(law, Gamma) and is_opened(leaf) else self._leaf(leaf)
                )
                top.leaves_below[index] = self._leaves_since(first_leaf)
            else:
                stack.pop()
                for pace in top.group.paces:
                    leaves = sum(top.leaves_below[n] for n in pace.leaves)
                    self._pace(top.residuals[pace.start], top.residuals[pace.until], pace.speed, leaves)
                roots = [top.residuals[root] for root in top.group.roots]
                if not stack:
                    return roots
                stack[-1].residuals[top.gate_above] = roots[0]
                stack[-1].leaves_below[top.gate_above] = self._leaves_since(top.first_leaf)

    def _leaves_since(self, first: int) -> LeafSet:
        return (1 << len(self.leaves)) - (1 << first)

    def _leaf(self, module: Module) -> int:
        self.leaves.append(module)
        index = len(self.leaves) - 1
        return self.residuals.leaf(index, 2 << index if module.remainder else 0)  # its stopwatch is the next leaf

    def _phases(self, erlang: Gamma) -> int:
        """An Erlang life as exponential phases, each of which stands still until the one before it has ended."""
        phase = part(Exponential(1 / erlang.scale))
        last = self._leaf(phase)
        for _ in range(int(erlang.shape) - 1):
            self._pace(AT_ZERO, last, mpq(0), 1 << len(self.leaves))
            last = self._leaf(phase)
        return last

    def _pace(self, start: int, until: int, speed: mpq, leaves: LeafSet) -> None:
        if speed not in self.pace_speeds:
            self.pace_speeds.append(speed)
        self._first_paces.append(ResidualPace(start, until, self.pace_speeds.index(speed), leaves))

    def state(self, roots: Sequence[int], paces: Sequence[ResidualPace]) -> int:
        """The number of a state. A leaf matters if a root reads it, or a pace of another leaf that matters does."""
        support, live = self.residuals.support, 0
        for root in roots:
            live |= support[root]
        kept: list[ResidualPace] = []
        pending = [pace for pace in paces if pace.start != NEVER and pace.until != NOW and pace.start != pace.until]
        while pending:
            idle, before = [], live
            for pace in pending:
                if pace.leaves & live:
                    live |= support[pace.start] | support[pace.until]
                    kept.append(pace)
                else:
                    idle.append(pace)
            pending = idle if live != before else []
        kept = [ResidualPace(p.start, p.until, p.speed, p.leaves & live) if p.leaves & ~live else p for p in kept]
        state = State(tuple(roots), tuple(sorted(kept)))
        number = self._numbers.get(state)
        if number is None:
            number = self._numbers[state] = len(self.states)
            self.states.append(state)
            self.live.append(live)
            self.require_room(number - self.merged)
            progress.tick()
        return number

    def require_room(self, states: int) -> None:
        """Raises `TooLarge` if this many states, or the work so far, is past the limit."""
        size = min(4, 1 + len(self.leaves) / 300)  # a group with many leaves has larger states, within reason
        work_budget = _WORK_PER_STATE * (self.max_states + 100) * size
        if self._state_budget < self.max_states and not self.merged:
            work_budget /= 2  # a trial that finds no like parts gives up sooner
        if states > self._state_budget or self.residuals.work > work_budget:
            raise TooLarge(f"need over {self.max_states:,} states, or as much work in larger ones (Limits.states)")

    def after(self, state: int, leaves: LeafSet, fate: int = NOW) -> int:
        """The state after these leaves fail at one instant, or turn out to have the `fate` NEVER or AT_ZERO."""
        roots, paces = self.states[state]
        ends = [residual for pace in paces for residual in (pace.start, pace.until)]
        new, count = self.residuals.replace([*roots, *ends], leaves, fate), len(roots)
        moved = [
            pace if pace.start == start and pace.until == until else ResidualPace(start, until, pace.speed, pace.leaves)
            for start, until, pace in zip(new[count::2], new[count + 1 :: 2], paces)
        ]
        return self.state(new[:count], moved)

    def speeds(self, state: int) -> dict[int, mpq]:
        """The speed of each leaf that still matters: the product of its paces that are in force."""
        speeds, stopped = dict.fromkeys(members(self.live[state]), _ONE), 0
        for pace in self.states[state].paces:
            if pace.start == NOW and not self.pace_speeds[pace.speed]:
                stopped |= pace.leaves
            elif pace.start == NOW:
                for leaf in members(pace.leaves):
                    speeds[leaf] *= self.pace_speeds[pace.speed]
        speeds.update(dict.fromkeys(members(stopped), mpq(0)))
        return speeds

    def starts(
        self, leaves: LeafSet, at_zero: Callable[[int], tuple[Weight | int, Weight | int]], first: int = 0
    ) -> dict[int, Weight | int]:
        """The weight of each state just after time 0, given which of `leaves` are dead by then.

        `at_zero` gives the chances that a leaf is alive and dead at time 0. A weight is the chance of the state,
        leaving out the survival of the leaves that still matter in it. `first` is the state before time 0.
        """
        weights: dict[int, Weight | int] = {first: 1}
        survivors: dict[int, Weight | int] = {}

        def move(state: int, which: LeafSet, fate: int, weight: Weight | int) -> None:
            to = self.after(state, which, fate)
            for leaf in members(self.live[state] & ~self.live[to] & ~which) if survivors else ():
                weight = weight * survivors.get(leaf, 1)
            weights[to] = weights.get(to, 0) + weight

        for index in members(leaves & self.live[first] & ~AT_ZERO_SET):
            leaf, bit = self.leaves[index], 1 << index
            if not leaf.dead_at_start and not leaf.inert:
                continue
            alive, dead = at_zero(index)
            earlier, weights = weights, {}
            for state, weight in earlier.items():
                matters = self.live[state] & bit
                if not (matters and leaf.inert):
                    weights[state] = weights.get(state, 0) + weight
                elif alive != 0:
                    move(state, bit, NEVER, weight * alive)
                if matters and leaf.dead_at_start and dead != 0:
                    move(state, bit, AT_ZERO, weight * dead)
            if not leaf.inert:
                survivors[index] = alive
        earlier, weights = weights, {}
        for state, weight in earlier.items():
            move(state, AT_ZERO_SET, NOW, weight)
        return weights
