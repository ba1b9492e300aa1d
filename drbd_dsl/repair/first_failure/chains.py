"""Markov chains of independent blocks, and the chain of a static gate over them."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.errors import TooLarge

_ZERO, _ONE = mpq(0), mpq(1)
_MET_PER_STATE = 8
"""Failed states are not kept in a chain that ends in them, but are remembered. They may be this many times as many."""
_BATCH = 256
"""How many states go through a decision diagram at once."""
_SYMMETRY_WORK = 5_000_000
"""The nodes of a diagram to visit in search of exchangeable blocks: a few seconds. Past it they stay apart."""


@attrs.frozen(eq=False)
class Chain:
    """The states of a block, numbered from 0."""

    moves: Sequence[dict[int, mpq]]
    """The rates from each state to others."""
    starts: dict[int, mpq]
    """The chance of each state at time 0."""
    outcomes: Sequence[int]
    """WORKS or FAILS in each state. For an entangled group, the engine's outcome."""
    mixing_rate: mpq
    """About how fast it forgets where it started. 0 if it may never, as when some part isn't repaired."""


def part_chain(phases: int, rate: mpq, repair_rate: mpq, starts_down: mpq) -> Chain:
    """A part that passes through so many exponential phases, fails, and with a repair rate above 0 starts anew."""
    moves = [{phase + 1: rate} if rate else {} for phase in range(phases)] + [{0: repair_rate} if repair_rate else {}]
    starts = {state: chance for state, chance in ((0, 1 - starts_down), (phases, starts_down)) if chance}
    mixing_rate = rate + repair_rate if rate and repair_rate and phases == 1 else _ZERO
    return Chain(moves, starts, [WORKS] * phases + [FAILS], mixing_rate)


class Alike(NamedTuple):
    """Blocks that have one chain and can change places, so that it only matters how many are in each state."""

    chain: Chain
    positions: list[int]
    """Among the variables of the gate."""


class _Place(NamedTuple):
    kind: int
    """A position in a list of `Alike`."""
    state: int


_State: TypeAlias = frozenset[tuple[_Place, int]]
"""How many blocks are in each place. Those in their state 0, which are most, are left out."""
_Judge: TypeAlias = Callable[[Sequence[_State]], list[bool]]
"""Whether the gate has failed in each of some states."""


def vote_chain(chains: Sequence[Chain], needed: int, max_states: int, *, ends_in_failure: bool) -> Chain:
    """Of a gate that is down while `needed` of these blocks are. With `ends_in_failure`, down is one last state."""
    positions: dict[Chain, list[int]] = {}
    for position, chain in enumerate(chains):
        positions.setdefault(chain, []).append(position)
    kinds = [Alike(*item) for item in positions.items()]
    down_at_first = sum(chain.outcomes[0] for chain in chains)

    def has_failed(state: _State) -> bool:
        changes = ((kinds[kind].chain.outcomes, own, count) for (kind, own), count in state)
        return down_at_first + sum((outcomes[own] - outcomes[0]) * count for outcomes, own, count in changes) >= needed

    return _Product(kinds, lambda states: [*map(has_failed, states)], max_states, ends_in_failure).explore()


def diagram_chain(
    chains: Sequence[Chain], diagram: DecisionDiagram, max_states: int, *, ends_in_failure: bool
) -> Chain:
    """As `vote_chain`, for the decision diagram whose variables these blocks are."""
    kinds = _exchangeable(chains, diagram)

    def have_failed(states: Sequence[_State]) -> list[bool]:
        outcomes = np.array([[chain.outcomes[0]] for chain in chains]).repeat(len(states), axis=1)
        for column, state in enumerate(states):
            used: Counter[int] = Counter()
            for (kind, own), count in state:
                chain, positions = kinds[kind]
                outcomes[positions[used[kind] : used[kind] + count], column] = chain.outcomes[own]
                used[kind] += count
        certain = [{outcome: (row == outcome) * 1.0 for outcome in set(row.tolist())} for row in outcomes]
        return [bool(chance) for chance in np.zeros(len(states)) + diagram.tails(certain)[FAILS]]

    def judge(states: Sequence[_State]) -> list[bool]:
        return [failed for at in range(0, len(states), _BATCH) for failed in have_failed(states[at : at + _BATCH])]

    return _Product(kinds, judge, max_states, ends_in_failure).explore()


def _exchangeable(chains: Sequence[Chain], diagram: DecisionDiagram) -> list[Alike]:
    """Gather the like blocks whose exchange leaves the diagram's function as it is.

    The chance of failure is a polynomial of degree n in the blocks' chances, and fixes the function. Two different
    such polynomials agree at a random point of 128-bit integers with a chance below n/2¹²⁸ (Schwartz and Zippel).
    """
    draw = random.Random(0).getrandbits
    point: list[dict[int, int]] = []
    for chain in chains:
        last, *others = sorted(set(chain.outcomes))
        weights = {outcome: draw(128) for outcome in others}
        point.append(weights | {last: 1 - sum(weights.values())})
    tests_left = _SYMMETRY_WORK // diagram.size
    value = diagram.tails(point)[FAILS] if tests_left else None

    def can_swap(first: int, second: int) -> bool:
        nonlocal tests_left
        tests_left -= 1
        swapped = [*point]
        swapped[first], swapped[second] = point[second], point[first]
        return bool(diagram.tails(swapped)[FAILS] == value)

    kinds: dict[Chain, list[Alike]] = {}
    for position, chain in enumerate(chains):
        known = kinds.setdefault(chain, [])
        for kind in known if tests_left > 0 else ():
            if can_swap(kind.positions[0], position):
                kind.positions.append(position)
                break
        else:
            known.append(Alike(chain, [position]))
    return [kind for known in kinds.values() for kind in known]


class _Product:
    """Independent chains side by side. Each goes on, ageing and being repaired, whatever the others do."""

    def __init__(self, kinds: Sequence[Alike], judge: _Judge, max_states: int, ends_in_failure: bool) -> None:
        self._kinds, self._judge, self._max_states, self._ends_in_failure = kinds, judge, max_states, ends_in_failure
        self._numbers: dict[_State, int] = {}
        self._states: list[_State] = []
        self._outcomes: list[int] = []

    def explore(self) -> Chain:
        """With `ends_in_failure`, all the failed states are one: the last, which has no moves."""
        starts, moves = self._numbered(self._starts()), []
        for state in self._states:  # which grows
            rates: dict[_State, mpq] = {}
            for target, rate in self._moves(state):
                rates[target] = rates.get(target, _ZERO) + rate
            moves.append(self._numbered(rates))
        mixing_rate = min(kind.chain.mixing_rate for kind in self._kinds)
        if not self._ends_in_failure:
            return Chain(moves, starts, self._outcomes, mixing_rate)
        for row in (starts, *moves):
            if -1 in row:
                row[len(moves)] = row.pop(-1)
        return Chain([*moves, {}], starts, [*self._outcomes, FAILS], mixing_rate)

    def _numbered(self, weights: dict[_State, mpq]) -> dict[int, mpq]:
        """The same by the states' numbers, with −1 for the end. New states get theirs."""
        new = [state for state in weights if state not in self._numbers]
        for state, has_failed in zip(new, self._judge(new)):
            if has_failed and self._ends_in_failure:
                self._numbers[state] = -1
            else:
                self._numbers[state] = len(self._states)
                self._states.append(state)
                self._outcomes.append(FAILS if has_failed else WORKS)
        self._check(max(len(self._states), len(self._numbers) // _MET_PER_STATE))
        found: dict[int, mpq] = {}
        for state, weight in weights.items():
            found[self._numbers[state]] = found.get(self._numbers[state], _ZERO) + weight
        return found

    def _check(self, states: int) -> None:
        if states > self._max_states:
            raise TooLarge(f"need over {self._max_states:,} states (Limits.states)")

    def _starts(self) -> dict[_State, mpq]:
        found: dict[_State, mpq] = {frozenset(): _ONE}
        for kind, (chain, positions) in enumerate(self._kinds):
            for _ in positions if chain.starts != {0: _ONE} else ():
                earlier, found = found, {}
                for state, chance in earlier.items():
                    for own, share in chain.starts.items():
                        placed = _moved(dict(state), kind, 0, own)
                        found[placed] = found.get(placed, _ZERO) + chance * share
                self._check(len(found))
        return found

    def _moves(self, state: _State) -> Iterator[tuple[_State, mpq]]:
        counts = dict(state)
        at_first = [len(kind.positions) for kind in self._kinds]
        for place, count in state:
            at_first[place.kind] -= count
        occupied = [*((_Place(kind, 0), count) for kind, count in enumerate(at_first) if count), *sorted(state)]
        for (kind, own), count in occupied:
            for target, rate in self._kinds[kind].chain.moves[own].items():
                yield _moved(counts, kind, own, target), count * rate


def _moved(counts: dict[_Place, int], kind: int, source: int, target: int) -> _State:
    """The state after one block of this kind has moved."""
    after = counts.copy()
    for own, change in ((source, -1), (target, 1)):
        if own:
            place = _Place(kind, own)
            after[place] = after.get(place, 0) + change
    return frozenset([item for item in after.items() if item[1]])
