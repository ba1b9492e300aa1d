"""Independent Markov chains side by side, under a static gate. Each ages and is repaired whatever the others do."""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.explorer import explore

_ZERO, _ONE = mpq(0), mpq(1)
_MET_PER_STATE = 8
"""Failed states are not kept in a chain that ends in them, but are remembered. They may be this many times as many."""
_BATCH = 256
"""How many states go through a decision diagram at once."""
_SYMMETRY_WORK = 5_000_000
"""The nodes of a diagram to visit in search of exchangeable blocks: a few seconds. Past it they stay apart."""


class _Alike(NamedTuple):
    """Blocks that have one chain and can change places, so that it only matters how many are in each state."""

    chain: Chain
    positions: list[int]
    """Among the variables of the gate."""


_Place: TypeAlias = tuple[int, int]
"""A position in a list of `_Alike`, and a state of their chain."""
_State: TypeAlias = frozenset[tuple[_Place, int]]
"""How many blocks are in each place. Those in their state 0, which are most, are left out."""
_Slot: TypeAlias = tuple[int, int, int]
"""Stands for the rate from a place to another state of its chain."""
_Judge: TypeAlias = Callable[[Sequence[_State]], Iterable[bool]]
"""Whether the gate is down in each of some states."""


def vote_chain(chains: Sequence[Chain], needed: int, max_states: int, *, ends_in_failure: bool) -> Chain:
    """The chain of a gate that is down while `needed` of these blocks are. Its labels are WORKS and FAILS.

    With `ends_in_failure`, all the states in which it is down are one, which is never left. Raises `TooLarge` past
    `max_states` other states.
    """
    positions: dict[Chain, list[int]] = {}
    for position, chain in enumerate(chains):
        positions.setdefault(chain, []).append(position)
    kinds = [_Alike(*item) for item in positions.items()]
    down_at_first = sum(chain.labels[0] for chain in chains)

    def is_down(state: _State) -> bool:
        changes = ((kinds[kind].chain.labels, own, count) for (kind, own), count in state)
        return down_at_first + sum((labels[own] - labels[0]) * count for labels, own, count in changes) >= needed

    return _Product(kinds, lambda states: map(is_down, states), max_states, ends_in_failure).chain()


def diagram_chain(
    chains: Sequence[Chain], diagram: DecisionDiagram, max_states: int, *, ends_in_failure: bool
) -> Chain:
    """As `vote_chain`, for a decision diagram. The labels of each chain are the outcomes of one of its variables."""
    kinds = _exchangeable(chains, diagram)

    def are_down(states: Sequence[_State]) -> list[bool]:
        outcomes = np.array([[chain.labels[0]] for chain in chains]).repeat(len(states), axis=1)
        for column, state in enumerate(states):
            used: Counter[int] = Counter()
            for (kind, own), count in state:
                chain, positions = kinds[kind]
                outcomes[positions[used[kind] : used[kind] + count], column] = chain.labels[own]
                used[kind] += count
        certain = [{outcome: (row == outcome) * 1.0 for outcome in set(row.tolist())} for row in outcomes]
        return [bool(chance) for chance in np.zeros(len(states)) + diagram.tails(certain)[FAILS]]

    def judge(states: Sequence[_State]) -> list[bool]:
        return [down for at in range(0, len(states), _BATCH) for down in are_down(states[at : at + _BATCH])]

    return _Product(kinds, judge, max_states, ends_in_failure).chain()


def _exchangeable(chains: Sequence[Chain], diagram: DecisionDiagram) -> list[_Alike]:
    """Gather the like blocks whose exchange leaves the diagram's function as it is.

    The chance of failure is a polynomial of degree n in the blocks' chances, and fixes the function. Two different
    such polynomials agree at a random point of 128-bit integers with a chance below n/2¹²⁸ (Schwartz and Zippel).
    """
    draw = random.Random(0).getrandbits
    point: list[dict[int, int]] = []
    for chain in chains:
        last, *others = sorted(set(chain.labels))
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

    kinds: dict[Chain, list[_Alike]] = {}
    for position, chain in enumerate(chains):
        known = kinds.setdefault(chain, [])
        for kind in known if tests_left > 0 else ():
            if can_swap(kind.positions[0], position):
                kind.positions.append(position)
                break
        else:
            known.append(_Alike(chain, [position]))
    return [kind for known in kinds.values() for kind in known]


class _Product:
    """Supplies the moves to `explore`. None is the one failed state of a chain that ends in failure."""

    def __init__(self, kinds: Sequence[_Alike], judge: _Judge, max_states: int, ends_in_failure: bool) -> None:
        self._kinds, self._judge, self._max_states, self._ends_in_failure = kinds, judge, max_states, ends_in_failure
        self._is_down: dict[_State | None, bool] = {None: True}
        self._kept = 0

    def chain(self) -> Chain:
        chances, starts = self._starts(), dict[_State | None, mpq]()
        for state, chance in zip(self._as_kept(list(chances)), chances.values()):
            starts[state] = starts.get(state, _ZERO) + chance
        system = explore(starts, self._moves, lambda s: FAILS if self._is_down[s] else WORKS, self._max_states + 1)
        return system.bound(lambda slot: self._kinds[slot[0]].chain.moves[slot[1]][slot[2]])

    def _as_kept(self, states: list[_State]) -> Sequence[_State | None]:
        """These states as the chain has them. The new ones are judged together, which is quicker than one by one."""
        new = [state for state in states if state not in self._is_down]
        self._is_down.update(zip(new, self._judge(new)))
        self._kept += sum(not (self._ends_in_failure and self._is_down[state]) for state in new)
        self._check(max(self._kept, len(self._is_down) // _MET_PER_STATE))
        return [None if self._is_down[state] else state for state in states] if self._ends_in_failure else states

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

    def _moves(self, state: _State | None) -> Iterator[tuple[_State | None, _Slot, int]]:
        """One block moves at a time, and any of those in a place may be that one."""
        if state is None:
            return
        counts, at_first = dict(state), [len(kind.positions) for kind in self._kinds]
        for (kind, _), count in state:
            at_first[kind] -= count
        occupied = [*(((kind, 0), count) for kind, count in enumerate(at_first) if count), *sorted(state)]
        moves = [((kind, own, to), n) for (kind, own), n in occupied for to in self._kinds[kind].chain.moves[own]]
        for target, move in zip(self._as_kept([_moved(counts, *slot) for slot, _ in moves]), moves):
            yield target, *move


def _moved(counts: dict[_Place, int], kind: int, source: int, target: int) -> _State:
    """The state after one block of this kind has moved."""
    after = counts.copy()
    for own, change in ((source, -1), (target, 1)):
        if own:
            after[kind, own] = after.get((kind, own), 0) + change
    return frozenset([item for item in after.items() if item[1]])
