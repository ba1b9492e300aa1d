"""A group of entangled gates as an acyclic automaton over the order of failures."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import LEAF, NEVER_FAILS, Clock, Gate, Module, part
from drbd_dsl.engine.limits import TooLarge
from drbd_dsl.engine.states.residuals import NEVER, NOW, ZERO, ZERO_BIT, Residuals, members
from drbd_dsl.lifetimes.laws import Exponential, Gamma
from drbd_dsl.numerics.arithmetic import Scalar

Spell: TypeAlias = tuple[int, int, int, int]
"""What is left of a clock: (start, until, number of the speed, set of leaves). It is on once `start` is NOW."""
State: TypeAlias = tuple[tuple[int, ...], tuple[Spell, ...]]
"""What is left of the group's gates, and of the clocks of the leaves that still matter."""

_ONE = mpq(1)
_WORK_PER_STATE = 100


class Group(NamedTuple):
    """The gates `roots`, with all the gates and clocks that they depend on."""

    gates: list[tuple[int, Gate]]
    clocks: list[Clock]
    leaves: Sequence[Module]
    roots: Sequence[int]


class Automaton:
    """States are numbered as they are met. `opened` says which leaves to write out in terms of their own leaves."""

    def __init__(self, group: Group, opened: Callable[[Module], bool], most: int, few: int | None = None) -> None:
        """It may take the work of `most` states, and have that many, or only `few`."""
        self.terms = Residuals()
        self.leaves = [part(NEVER_FAILS)]
        self.factors: list[mpq] = []
        self.states: list[State] = []
        self.live: list[int] = []
        """For each state, the leaves that still matter."""
        self.most, self._states = most, min(most, few or most)
        self.merged = 0
        """How many states were found to be others by another name."""
        self._numbers: dict[State, int] = {}
        self._spells: list[Spell] = []
        roots = self._write(group, opened)
        self.first = self.state(roots, self._spells)
        """The state before time 0."""

    def _write(self, group: Group, opened: Callable[[Module], bool]) -> list[int]:
        """Enter the group's terms, with a stack of the modules that are open."""
        stack = [(group, iter(group.gates), dict[int, int](), dict[int, int](), 0, 0)]
        while True:
            current, gates, at, inside, _, _ = stack[-1]
            for index, (code, operands) in gates:
                if code != LEAF:
                    at[index] = self.terms.make(code, [at[operand] for operand in operands])
                    continue
                leaf, start = current.leaves[operands[0]], len(self.leaves)
                if leaf.law is None and leaf.gates and opened(leaf):
                    inner = Group(list(enumerate(leaf.gates)), list(leaf.clocks), leaf.leaves, [leaf.root])
                    stack.append((inner, iter(inner.gates), {}, {}, index, start))
                    break
                at[index] = self._erlang(leaf.law) if isinstance(leaf.law, Gamma) and opened(leaf) else self._leaf(leaf)
                inside[index] = (1 << len(self.leaves)) - (1 << start)
            else:
                for clock in current.clocks:
                    self._spell(at[clock.start], at[clock.until], clock.speed, sum(inside[n] for n in clock.leaves))
                *_, index, start = stack.pop()
                if not stack:
                    return [at[root] for root in current.roots]
                stack[-1][2][index] = at[current.roots[0]]
                stack[-1][3][index] = (1 << len(self.leaves)) - (1 << start)

    def _leaf(self, module: Module) -> int:
        self.leaves.append(module)
        index = len(self.leaves) - 1
        return self.terms.leaf(index, 2 << index if module.remainder else 0)  # its stopwatch is the next leaf

    def _erlang(self, law: Gamma) -> int:
        phase = part(Exponential(1 / law.scale))
        last = self._leaf(phase)
        for _ in range(int(law.shape) - 1):
            self._spell(ZERO, last, mpq(0), 1 << len(self.leaves))
            last = self._leaf(phase)
        return last

    def _spell(self, start: int, until: int, speed: mpq, leaves: int) -> None:
        if speed not in self.factors:
            self.factors.append(speed)
        self._spells.append((start, until, self.factors.index(speed), leaves))

    def state(self, roots: Sequence[int], spells: Sequence[Spell]) -> int:
        support, live = self.terms.support, 0
        for root in roots:
            live |= support[root]
        kept: list[Spell] = []
        pending = [spell for spell in spells if spell[0] != NEVER and spell[1] != NOW and spell[0] != spell[1]]
        while pending:
            idle, before = [], live
            for spell in pending:
                if spell[3] & live:
                    live |= support[spell[0]] | support[spell[1]]
                    kept.append(spell)
                else:
                    idle.append(spell)
            pending = idle if live != before else []
        state = tuple(roots), tuple(sorted([s if s[3] & live == s[3] else (*s[:3], s[3] & live) for s in kept]))
        number = self._numbers.get(state)
        if number is None:
            number = self._numbers[state] = len(self.states)
            self.states.append(state)
            self.live.append(live)
            self.check(number - self.merged)
        return number

    def check(self, states: int) -> None:
        allowed = _WORK_PER_STATE * (self.most + 100) * min(4, 1 + len(self.leaves) / 300)
        if states > self._states or self.terms.work > allowed / (1 if self._states == self.most or self.merged else 2):
            raise TooLarge(f"need over {self.most:,} states, or as much work in larger ones (Limits.states)")

    def replace(self, state: int, leaves: int, by: int = NOW) -> int:
        """The state after these leaves fail at one instant, or are found to be NEVER or ZERO."""
        roots, spells = self.states[state]
        count = len(roots)
        new = self.terms.replace([*roots, *[term for spell in spells for term in spell[:2]]], leaves, by)
        return self.state(
            new[:count], [(a, b, s[2], s[3]) for a, b, s in zip(new[count::2], new[count + 1 :: 2], spells)]
        )

    def speeds(self, state: int) -> dict[int, mpq]:
        """The speed of each leaf that still matters."""
        speeds, stopped = dict.fromkeys(members(self.live[state]), _ONE), 0
        for start, _, factor, leaves in self.states[state][1]:
            if start == NOW and not self.factors[factor]:
                stopped |= leaves
            elif start == NOW:
                for leaf in members(leaves):
                    speeds[leaf] *= self.factors[factor]
        speeds.update(dict.fromkeys(members(stopped), mpq(0)))
        return speeds

    def starts(self, leaves: int, at_zero: Callable[[Module], tuple[Scalar, Scalar]]) -> dict[int, Scalar]:
        """The chance of each state just after time 0, given which of `leaves` are dead by then.

        `at_zero` gives the chances that a leaf is alive and dead.
        """
        weights: dict[int, Scalar] = {self.first: 1}
        for index in members(leaves & self.live[self.first] & ~ZERO_BIT):
            leaf, bit = self.leaves[index], 1 << index
            if leaf.dead_at_start or leaf.inert:
                alive, dead = at_zero(leaf)
                earlier, weights = weights, {}
                for state, weight in earlier.items():
                    options = [(state, weight)]
                    if self.live[state] & bit:
                        survivor = self.replace(state, bit, NEVER) if leaf.inert else state
                        options = [(survivor, weight * alive), (self.replace(state, bit, ZERO), weight * dead)]
                    for option, chance in options:
                        if chance:
                            weights[option] = weights.get(option, 0) + chance
        found: dict[int, Scalar] = {}
        for state, weight in weights.items():
            state = self.replace(state, ZERO_BIT)
            found[state] = found.get(state, 0) + weight
        return found
