"""Standby under repair: which spare serves in which place, in a batch of samples at once."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drbd_dsl.numerics.arithmetic import Array

_FREE = -1
"""The place of a spare that serves in none."""


class Pool:
    """The nodes of its mains, spares and switch. `members` has the units of each spare, and `dormancies` its speed."""

    def __init__(
        self,
        mains: Sequence[int],
        spares: Sequence[int],
        switch: int | None,
        members: Sequence[Sequence[int]],
        dormancies: Sequence[float],
        fails_to_start: float,
        in_inner_spares: Container[int],
    ) -> None:
        self.mains, self.spares, self.switch, self.fails_to_start = mains, spares, switch, fails_to_start
        self.units = np.array([unit for units in members for unit in units], dtype=int)
        self.spare_of = np.array([spare for spare, units in enumerate(members) for _ in units], dtype=int)
        """Like the next two, it has a row for each of `units`."""
        self.dormancy = np.array(dormancies)[self.spare_of, None]
        self.reveals = np.array([unit not in in_inner_spares for unit in self.units.tolist()])[:, None]
        """Whether this pool's demands and service show a hidden failure. Only those of the innermost pool do."""

    def lasting(self, lasts: Mapping[int, Array]) -> Array:
        """The places that are sure to stay filled, given the mains and spares that never fail."""
        is_sure = len(self.mains) == 1 and self.switch is None and not self.fails_to_start
        backed = is_sure & np.any([lasts[spare] for spare in self.spares], axis=0)
        return np.array([lasts[main] | backed for main in self.mains])


class Demand(NamedTuple):
    """What one call of `Places.serve` did. `filled` has a row for each place, and the others for each spare."""

    filled: Array
    tried: Array
    not_started: Array


class Places(NamedTuple):
    """The state of a pool. Each array has a column for each sample, and is changed in place."""

    place: Array
    """Of each spare."""
    waiting: Array
    """Whether each spare is free and was working already, as opposed to one that has just been freed or repaired."""
    empty_since: Array
    """The round in which each place was left empty, or infinity."""

    @staticmethod
    def at_first(pool: Pool, size: int) -> "Places":
        shape = len(pool.spares), size
        return Places(np.full(shape, _FREE), np.ones(shape, dtype=bool), np.full((len(pool.mains), size), math.inf))

    @property
    def in_service(self) -> Array:
        return np.asarray(self.place != _FREE)

    def serve(self, pool: Pool, up: Mapping[int, Array], unlucky: Array | None, ready: Array, turn: int) -> Demand:
        """In the samples that are `ready`, free the spares that have failed or aren't needed, and fill empty places.

        A waiting spare that is `unlucky` fails to start if it is tried.
        """
        place, waiting, empty_since = self
        filled, working = np.array([up[main] for main in pool.mains]), np.array([up[spare] for spare in pool.spares])
        spares, samples = (place != _FREE).nonzero()
        places = place[spares, samples]
        leaves = ready[samples] & (filled[places, samples] | ~working[spares, samples])
        place[spares, samples] = np.where(leaves, _FREE, places)
        filled[places, samples] |= ~leaves
        np.copyto(empty_since, np.where(filled, math.inf, np.minimum(empty_since, turn)), where=ready)

        free = place == _FREE
        needed = (~filled).sum(axis=0) * (ready if pool.switch is None else ready & up[pool.switch])
        starts = free & working if unlucky is None else free & working & ~(waiting & unlucky)
        ahead = starts.cumsum(axis=0) - starts  # so many places are filled before this spare's turn
        tried = free & (ahead < needed)
        spares, samples = (tried & starts).nonzero()
        longest_empty_first = empty_since[:, samples].argsort(axis=0, kind="stable")
        place[spares, samples] = places = longest_empty_first[ahead[spares, samples], np.arange(samples.size)]
        filled[places, samples], empty_since[places, samples] = True, math.inf
        np.copyto(waiting, free & working & ~tried, where=ready)
        return Demand(filled, tried, tried & working & ~starts)
