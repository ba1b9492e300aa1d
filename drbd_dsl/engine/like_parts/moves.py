"""The moves of a pool or a shared load of exponential parts, with like parts counted instead of named.

A main with n like spares gets n + 2 states, where following each part by name would meet 2ⁿ. A slot is a rate.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.counting import Tally, is_dead, one_more
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.explorer import explore


def _rate(module: Module) -> mpq:
    return mpq(module.law.rate) if isinstance(module.law, Exponential) else mpq(0)


def _are_exponential(modules: Iterable[Module]) -> bool:
    """A part that is dead from the start counts too, since importance asks about one."""
    return all(isinstance(module.law, Exponential) or is_dead(module) for module in modules)


def chain_of_load(load: SharedLoad, max_states: int) -> Chain | None:
    """None unless its units are exponential."""
    if not _are_exponential(units.module for units in load.units):
        return None

    def moves(tally: Tally) -> Iterator[tuple[Tally, mpq, mpq]]:
        for position, after in load.moves(tally):
            speed = load.states[tally].speed or mpq(0)
            yield after, _rate(load.units[position].module), load.survivors(tally)[position] * speed

    return explore({load.first: mpq(1)}, moves, lambda tally: load.states[tally].outcome, max_states).bound(mpq)


class _Post(NamedTuple):
    """A kind of part in service: the class of its position, and its rate."""

    positions: int
    rate: mpq


class _PoolState(NamedTuple):
    serving: Tally
    """How many parts hold each `_Post`."""
    waiting: Tally
    """How many are left of each run of like spares."""
    failed: Tally
    """Of each class of positions."""


def chain_of_pool(pool: Pool, max_states: int) -> Chain | None:
    """None unless its parts are exponential, and no two mains are dead from the start, which would tie."""
    if not _are_exponential(pool.modules) or sum(map(is_dead, pool.all_mains)) > 1:
        return None
    runs = [(spare, len(list(run))) for spare, run in groupby(pool.spares)]
    mains = Counter(_Post(n, _rate(main)) for n, some in enumerate(pool.mains) for main in some if not is_dead(main))
    spares = (_Post(n, _rate(spare.module)) for n in range(len(pool.mains)) for spare, _ in runs)
    posts = {post: place for place, post in enumerate(dict.fromkeys([*mains, *spares]))}
    over = _PoolState((), (), ())  # every root has failed

    def vacated(state: _PoolState, positions: int) -> _PoolState:
        """The state once a position of this class, which has lost its part, has asked for a spare."""
        for run, left in enumerate(state.waiting):
            if left:
                serving = one_more(state.serving, posts[_Post(positions, _rate(runs[run][0].module))])
                return _PoolState(serving, one_more(state.waiting, run, -1), state.failed)
        failed = one_more(state.failed, positions)
        return over if pool.gates.outcome(failed) == pool.gates.all_failed else state._replace(failed=failed)

    def moves(state: _PoolState) -> Iterator[tuple[_PoolState, mpq, mpq | int]]:
        for (post, place), count in zip(posts.items(), state.serving):
            if count and post.rate:
                without = state._replace(serving=one_more(state.serving, place, -1))
                yield vacated(without, post.positions), post.rate, count
        for run, left in enumerate(state.waiting):
            if left and (rate := _rate(runs[run][0].module)):
                yield state._replace(waiting=one_more(state.waiting, run, -1)), rate, left * runs[run][0].dormancy

    def outcome(state: _PoolState) -> int:
        return pool.gates.all_failed if state == over else pool.gates.outcome(state.failed)

    first = _PoolState(tuple(mains[post] for post in posts), tuple(count for _, count in runs), (0,) * len(pool.mains))
    for positions, some in enumerate(pool.mains):
        if any(map(is_dead, some)):
            first = vacated(first, positions)
    return explore({first: mpq(1)}, moves, outcome, max_states).bound(mpq)
