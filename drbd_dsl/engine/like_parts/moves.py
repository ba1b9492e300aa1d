"""The moves of a pool or a shared load of exponential parts, with like parts counted instead of named.

A main with n like spares gets n + 2 states, where following each part by name would meet 2ⁿ. A slot is a rate.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import Tally, is_dead, one_more
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.markov.explorer import TransitionSystem, explore


def _in_series(module: Module) -> Sequence[Module]:
    """The leaves of a series that has no one law, as a spare and its draw of a failure to start. Or just the module."""
    is_series = module.law is None and bool(module.gates) and module.is_vote and module.gates[-1].is_series
    return module.leaves if is_series else [module]


def _rate(module: Module) -> mpq:
    return sum((mpq(leaf.law.rate) for leaf in _in_series(module) if isinstance(leaf.law, Exponential)), mpq(0))


def _chance_of_starting(spare: Module) -> mpq:
    draws = (leaf.law for leaf in _in_series(spare) if isinstance(leaf.law, Bernoulli))
    return math.prod((1 - mpq(draw.p) for draw in draws), start=mpq(1))


def own_part(spare: Module) -> Module:
    """A spare without its draw of a failure to start, if that leaves one part."""
    ageing = [leaf for leaf in _in_series(spare) if not isinstance(leaf.law, Bernoulli)]
    return ageing[0] if len(ageing) == 1 else spare


def _are_exponential(modules: Iterable[Module]) -> bool:
    """A part that is dead from the start counts too, since importance asks about one."""
    return all(isinstance(module.law, Exponential) or is_dead(module) for module in modules)


def system_of_load(load: SharedLoad, max_states: int) -> TransitionSystem[mpq] | None:
    """None unless its units are exponential."""
    if not _are_exponential(units.module for units in load.units):
        return None

    def moves(tally: Tally) -> Iterator[tuple[Tally, mpq, mpq]]:
        for position, after in load.moves(tally):
            speed = load.states[tally].speed or mpq(0)
            yield after, _rate(load.units[position].module), load.survivors(tally)[position] * speed

    return explore({load.first: mpq(1)}, moves, lambda tally: load.states[tally].outcome, max_states)


_Post: TypeAlias = tuple[int, int]
"""A kind of part in service: the class of its position, and the number of its rate."""
_Run: TypeAlias = tuple[int, int]
"""Like spares that are next to each other in the order of use: the number of their kind, and how many they are."""


class _PoolState(NamedTuple):
    serving: tuple[tuple[_Post, int], ...]
    """Sorted, with how many parts hold each. Those that never fail are left out."""
    waiting: tuple[_Run, ...]
    failed: Tally
    """Of each class of positions."""


_OVER, _SAFE = _PoolState((), (), ()), _PoolState((), (), (0,))
"""Every root has failed. And none ever will, since the only position holds or is due a part that never fails."""


def system_of_pool(pool: Pool, max_states: int) -> TransitionSystem[mpq] | None:
    """None unless its parts are exponential, and no two mains are dead from the start, which would tie.

    A spare may have a chance of being dead from the start. That is drawn only when it is asked for.
    """
    if not _are_exponential(pool.all_mains) or sum(map(is_dead, pool.all_mains)) > 1:
        return None
    if not all(isinstance(leaf.law, Exponential | Bernoulli) for m, _ in pool.spares for leaf in _in_series(m)):
        return None
    moves = PoolMoves(pool)
    return explore(moves.starts(), moves.moves, moves.outcome, max_states)


class PoolMoves:
    """The states of a pool, which don't say how it began. So its starts with a part dead or perfect share them."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._gates = pool, pool.gates
        numbers = {mpq(0): 0}
        self._rate_of = {module: numbers.setdefault(_rate(module), len(numbers)) for module in pool.modules}
        kinds = {(0, mpq(0), mpq(1)): 0}
        spares = [(self._rate_of[module], dormancy, _chance_of_starting(module)) for module, dormancy in pool.spares]
        self._spares = [kinds.setdefault(spare, len(kinds)) for spare in spares]
        self._places = {own_part(spare.module): place for place, spare in enumerate(pool.spares)}
        self._perfect = [kinds.setdefault((0, mpq(0), starts), len(kinds)) for _, _, starts in spares]
        """The kind of each spare if it never wore out. It may still fail to start."""
        self._rates, self._kinds = list(numbers), list(kinds)
        """The different rates, and the kinds of spare: the number of a rate, a dormancy, and a chance of starting.

        The first of each never fails.
        """
        self._outcome = cache(pool.gates.outcome)

    def outcome(self, state: _PoolState) -> int:
        return self._outcome(state.failed) if state.failed else self._gates.all_failed

    def starts(self, odd: Module | None = None, *, dead: bool = False) -> dict[_PoolState, mpq]:
        """The states at time 0. The part that alone has the module `odd` is `dead` by then, or else never fails."""
        spares, mains = [*self._spares], [(n, main) for n, some in enumerate(self._pool.mains) for main in some]
        is_sure = odd is not None and not dead
        if odd in self._places:
            place = self._places[odd]
            spares[place : place + 1] = [] if dead else [self._perfect[place]]
            is_sure &= self._perfect[place] == 0
        if len(mains) == 1 and is_sure:
            return {_SAFE: mpq(1)}
        serving = sorted(Counter((n, self._rate_of[m]) for n, m in mains if m is not odd and self._rate_of[m]).items())
        runs = tuple([(kind, len(list(run))) for kind, run in groupby(spares)])
        state = _PoolState(tuple(serving), runs, (0,) * len(self._pool.mains))
        empty = next((positions for positions, main in mains if is_dead(main) or (dead and main is odd)), None)
        return {state: mpq(1)} if empty is None else self._vacated(dict(serving), state, empty)

    def _vacated(self, serving: dict[_Post, int], state: _PoolState, positions: int) -> dict[_PoolState, mpq]:
        """The states, with their chances, once a position of this class has asked for a spare.

        `serving` is without its last part. The spares are tried in turn until one starts.
        """
        ends: dict[_PoolState, mpq] = {}
        waiting, unserved = state.waiting, mpq(1)
        while waiting and unserved:
            (rate, _, starts), waiting = self._kinds[waiting[0][0]], _one_less(waiting, 0)
            if starts:
                served = serving | {(positions, rate): serving.get((positions, rate), 0) + bool(rate)}
                ends[_PoolState(_in_order(served), waiting, state.failed)] = unserved * starts
                unserved *= 1 - starts
        if unserved:
            failed = one_more(state.failed, positions)
            is_over = self._outcome(failed) == self._gates.all_failed
            ends[_OVER if is_over else _PoolState(_in_order(serving), waiting, failed)] = unserved
        return ends

    def moves(self, state: _PoolState) -> Iterator[tuple[_PoolState, mpq, mpq | int]]:
        serving, waiting, failed = state
        for post, count in serving:
            for after, chance in self._vacated({**dict(serving), post: count - 1}, state, post[0]).items():
                yield after, self._rates[post[1]], count * chance
        for run, (kind, left) in enumerate(waiting):
            rate, dormancy, _ = self._kinds[kind]
            if rate and dormancy:
                yield _PoolState(serving, _one_less(waiting, run), failed), self._rates[rate], left * dormancy


def _in_order(serving: dict[_Post, int]) -> tuple[tuple[_Post, int], ...]:
    return tuple(sorted([item for item in serving.items() if item[1]]))


def _one_less(runs: tuple[_Run, ...], run: int) -> tuple[_Run, ...]:
    kind, left = runs[run]
    return (*runs[:run], (kind, left - 1), *runs[run + 1 :]) if left > 1 else runs[:run] + runs[run + 1 :]
