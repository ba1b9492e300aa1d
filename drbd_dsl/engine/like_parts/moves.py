"""The moves of a pool or a shared load of exponential parts, with like parts counted instead of named.

A main with n like spares gets n + 2 states, where following each part by name would meet 2ⁿ. A slot is a rate.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import Tally, is_dead, one_more
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.markov.explorer import TransitionSystem, explore


def _rate(module: Module) -> mpq:
    return mpq(module.law.rate) if isinstance(module.law, Exponential) else mpq(0)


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
    """None unless its parts are exponential, and no two mains are dead from the start, which would tie."""
    if not _are_exponential(pool.modules) or sum(map(is_dead, pool.all_mains)) > 1:
        return None
    moves = PoolMoves(pool)
    return explore(moves.starts(), moves.moves, moves.outcome, max_states)


class PoolMoves:
    """The states of a pool, which don't say how it began. So its starts with a part dead or perfect share them."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._gates = pool, pool.gates
        numbers = {mpq(0): 0}
        self._rate_of = {module: numbers.setdefault(_rate(module), len(numbers)) for module in pool.modules}
        kinds = {(0, mpq(0)): 0}
        self._spares = [kinds.setdefault((self._rate_of[m], dormancy), len(kinds)) for m, dormancy in pool.spares]
        self._places = {spare.module: place for place, spare in enumerate(pool.spares)}
        self._rates, self._kinds = list(numbers), list(kinds)
        """The different rates, and the kinds of spare: the number of a rate, and a dormancy. Each 0 never fails."""
        self._outcome = cache(pool.gates.outcome)

    def outcome(self, state: _PoolState) -> int:
        return self._outcome(state.failed) if state.failed else self._gates.all_failed

    def starts(self, odd: Module | None = None, *, dead: bool = False) -> dict[_PoolState, mpq]:
        """The one state at time 0. The part that alone has the module `odd` is `dead` by then, or else never fails."""
        spares, mains = [*self._spares], [(n, main) for n, some in enumerate(self._pool.mains) for main in some]
        if odd in self._places:
            spares[self._places[odd] : self._places[odd] + 1] = [] if dead else [0]
        if len(mains) == 1 and odd is not None and not dead:
            return {_SAFE: mpq(1)}
        serving = sorted(Counter((n, self._rate_of[m]) for n, m in mains if m is not odd and self._rate_of[m]).items())
        runs = tuple([(kind, len(list(run))) for kind, run in groupby(spares)])
        state = _PoolState(tuple(serving), runs, (0,) * len(self._pool.mains))
        for positions, main in mains:
            if is_dead(main) or (dead and main is odd):
                state = self._vacated(dict(state.serving), state, positions)
        return {state: mpq(1)}

    def _vacated(self, serving: dict[_Post, int], state: _PoolState, positions: int) -> _PoolState:
        """The state once a position of this class has asked for a spare. `serving` is without its last part."""
        waiting, failed = state.waiting, state.failed
        if not waiting:
            failed = one_more(failed, positions)
            if self._outcome(failed) == self._gates.all_failed:
                return _OVER
        else:
            post, waiting = (positions, self._kinds[waiting[0][0]][0]), _one_less(waiting, 0)
            serving[post] = serving.get(post, 0) + bool(post[1])
        return _PoolState(tuple(sorted([item for item in serving.items() if item[1]])), waiting, failed)

    def moves(self, state: _PoolState) -> Iterator[tuple[_PoolState, mpq, mpq | int]]:
        serving, waiting, failed = state
        for post, count in serving:
            yield self._vacated({**dict(serving), post: count - 1}, state, post[0]), self._rates[post[1]], count
        for run, (kind, left) in enumerate(waiting):
            rate, dormancy = self._kinds[kind]
            if rate and dormancy:
                yield _PoolState(serving, _one_less(waiting, run), failed), self._rates[rate], left * dormancy


def _one_less(runs: tuple[_Run, ...], run: int) -> tuple[_Run, ...]:
    kind, left = runs[run]
    return (*runs[:run], (kind, left - 1), *runs[run + 1 :]) if left > 1 else runs[:run] + runs[run + 1 :]
