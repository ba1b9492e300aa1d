"""The Markov chain of a circuit of exponential parts, for `theories/markov.v` to check.

It repeats the engine's work on purpose, in the one form that Coq has a theorem for. The bounds still come from the
engine, so Coq accepts a certificate only if the two agree.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import cache
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.terms import Component, Constant, Operator
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.certified.certificates.circuits import Circuit, Dormancy, Uncovered
from drbd_dsl.certified.certificates.intervals import Interval
from drbd_dsl.certified.certificates.sums import Sum
from drbd_dsl.proof.identifiers import rational

MAX_STATES = 2_000
_MAX_DRAWS = 8
"""Parts that may or may not be dead at time 0. Coq compares each combination of them with every other."""
_MAX_WORK = 10**9
"""Coq's time goes on reducing fractions, as the square of their bits. A tenth of this many took it 10 s."""


class _Fate(IntEnum):
    """What a failure does to a line, as `rank` orders them. Between failures no line is `NOW`."""

    PAST = 0
    NOW = 1
    LATER = 2
    NEVER = 3


_CODES = {_Fate.LATER: 0, _Fate.PAST: 1, _Fate.NEVER: 2}
"""As `statuses` decodes them."""
_State: TypeAlias = tuple[_Fate, ...]


class Part(NamedTuple):
    """It works at time 0 with the chance `sound`, and then has a constant rate."""

    sound: Fraction
    rate: Interval


class Forms(NamedTuple):
    """The chance of failing by t from each state, and the reliability of the whole."""

    by_state: list[Sum]
    reliability: Sum


class Chain:
    """`parts` are in the order of the circuit's. Raises `Uncovered` if it is too large for Coq."""

    def __init__(self, circuit: Circuit, parts: Sequence[Part], max_states: int) -> None:
        self._lines, self.parts, self._max_states = circuit.lines, parts, min(max_states, MAX_STATES)
        self._part_at = {n: circuit.parts.index(g) for n, (g, _) in enumerate(self._lines) if isinstance(g, Component)}
        self._speeds, self._moves = cache(self._speeds_in), cache(self._moves_from)
        if sum(0 < part.sound < 1 for part in parts) > _MAX_DRAWS:
            raise Uncovered(f"more than {_MAX_DRAWS} of them may be dead from the start or fail to start")
        choices = [[False] * (part.sound > 0) + [True] * (part.sound < 1) for part in parts]
        new = (_Fate.LATER,) * len(self._lines)
        self._starts = {
            dead: self._after(new, {j for j, d in enumerate(dead) if d}, _Fate.PAST) for dead in product(*choices)
        }
        order = postorder(self._starts.values(), lambda state: list(self._moves(state).values()))
        self._numbers = {state: number for number, state in enumerate(order)}

    def states(self) -> list[str]:
        """In Coq, each after those that it leads to."""
        lines, parts = [], range(len(self.parts))
        for state in self._numbers:
            speeds, moves = self._speeds(state), self._moves(state)
            code = sum(_CODES[fate] << 2 * place for place, fate in enumerate(reversed(state))) + 4 ** len(state)
            onward = "; ".join(str(self._numbers[moves[j]] if j in moves else 0) for j in parts)
            ageing = "; ".join(rational(speeds[j]) if speeds.get(j) else "0%Q" for j in parts)
            lines.append(f"State {code:#x} {_bits(speeds):#x} [{ageing}] [{onward}]%N")
        return lines

    def starts(self) -> list[str]:
        sets = ([j for j, is_dead in enumerate(dead) if is_dead] for dead in self._starts)
        return [f"({_bits(dead)}, {self._numbers[state]})%N" for dead, state in zip(sets, self._starts.values())]

    def forms(self, gain: Callable[[Interval], Fraction], loss: Callable[[Interval], Fraction]) -> Forms:
        """With states entered at one end of each rate's range, and left at another."""
        forms: dict[_State, Sum] = {}
        work = 0
        for state in self._numbers:
            speeds, moves = self._speeds(state), self._moves(state)
            flows = [Sum.constant(gain(self.parts[j].rate) * speeds[j]) * forms[moves[j]] for j in moves]
            outflow = sum((loss(self.parts[j].rate) * speeds[j] for j in moves), Fraction(0))
            has_failed = state[-1] is _Fate.PAST
            forms[state] = own = Sum.constant(1) if has_failed else sum(flows, Sum()).stored(outflow)
            numbers = [term.coefficient for form in (*flows, own, own, own) for term in form.terms]
            work += sum((c.numerator.bit_length() + c.denominator.bit_length() + 64) ** 2 for c in numbers)
            if work > _MAX_WORK:
                raise Uncovered("the closed form of their Markov chain is too long for Coq")
        failing = Sum()
        for dead, state in self._starts.items():
            chance = prod(1 - part.sound if is_dead else part.sound for part, is_dead in zip(self.parts, dead))
            failing += Sum.constant(chance) * forms[state]
        return Forms(list(forms.values()), Sum.constant(1) - failing)

    def _moves_from(self, state: _State) -> dict[int, _State]:
        if self._moves.cache_info().misses > self._max_states:
            raise Uncovered(f"their Markov chain has over {self._max_states:,} states")
        ageing = [j for j, speed in self._speeds(state).items() if speed * self.parts[j].rate.high]
        return {j: self._after(state, {j}, _Fate.NOW) for j in ageing}

    def _speeds_in(self, state: _State) -> Mapping[int, Fraction]:
        """Of the parts that have yet to fail. A line ages as the line above it does, but for a spare that waits."""
        speeds = {len(state) - 1: Fraction(1)}
        for number in reversed(range(len(state))):
            gate, operands = self._lines[number]
            for side, operand in enumerate(operands if state[number] is _Fate.LATER else ()):
                speed = speeds[number]
                if isinstance(gate, Dormancy) and side and state[operands[0]] is not _Fate.PAST:
                    speed *= gate.value
                if state[operand] is _Fate.LATER and speeds.setdefault(operand, speed) != speed:
                    raise Uncovered("one of them would age at two speeds at once")
        return {j: speeds[number] for number, j in self._part_at.items() if state[number] is _Fate.LATER}

    def _after(self, state: _State, failing: Collection[int], when: _Fate) -> _State:
        """`fates` of `theories/machines.v`. Then lines that no longer matter count as failed, so that states merge."""
        fates: list[_Fate] = []
        for number, (gate, operands) in enumerate(self._lines):
            if state[number] is not _Fate.LATER:
                fates.append(state[number])
            elif isinstance(gate, Component):
                fates.append(when if self._part_at[number] in failing else _Fate.LATER)
            else:
                fates.append(_fate(gate, [fates[operand] for operand in operands]))
        needed = set(postorder([len(fates) - 1], lambda n: self._lines[n].operands if fates[n] is _Fate.LATER else ()))
        return tuple(fate if n in needed and fate is not _Fate.NOW else _Fate.PAST for n, fate in enumerate(fates))


def _fate(gate: Constant | Operator | int | Dormancy, operands: Sequence[_Fate]) -> _Fate:
    if isinstance(gate, Constant):
        return _Fate.PAST if gate.failed else _Fate.NEVER
    if isinstance(gate, int):
        return sorted(operands)[-gate]
    a, b = operands
    if isinstance(gate, Dormancy):
        return _Fate.NEVER if a is _Fate.NEVER and b is not _Fate.PAST and not gate.value else b
    if gate in (Operator.AND, Operator.OR):
        return min(a, b) if gate is Operator.AND else max(a, b)
    may_fail = {Operator.AFTER: a > b, Operator.BEFORE: a < b, Operator.SIMULTANEOUS: a == b}.get(gate, a >= b)
    return a if may_fail or a == b == _Fate.LATER else _Fate.NEVER


def _bits(members: Collection[int]) -> int:
    return sum(1 << member for member in members)
