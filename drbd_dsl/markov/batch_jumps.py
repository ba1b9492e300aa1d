"""One sparse chain with many sets of rates, in doubles, by uniformisation.

All sets share one clock, so a single run of jumps serves every time up to a horizon. That makes a mean over time cheap.
"""

import math
from typing import NamedTuple

import numpy as np

from drbd_dsl.numerics.arithmetic import Array

_MARGIN = 1.05
"""Of the clock over the fastest state. Every state may then stay, so the jumps settle rather than alternate."""
_NEGLIGIBLE = 1e-9
"""Relative to a reading: for what jumps that were not taken could add."""


class Moves(NamedTuple):
    """The moves of a chain, with their rates by move and sample."""

    sources: Array
    targets: Array
    rates: Array


class Jumps(NamedTuple):
    """What was read of a chain after 0, 1, 2, ... ticks of a Poisson clock."""

    clock: float
    readings: Array
    """By tick, reading and sample."""
    is_settled: bool
    """Whether later ticks change nothing."""

    def at(self, time: float) -> Array:
        """By reading and sample. It is NaN where the ticks that were not taken might matter."""
        mean, count = self.clock * time, len(self.readings)
        if not mean:
            return np.asarray(self.readings[0])
        weights = np.exp(np.cumsum(np.r_[-mean, np.log(mean / np.arange(1, count))]))
        if self.is_settled and _reach(mean) > count:
            weights[-1] += max(0, 1 - weights.sum())
        found = np.tensordot(weights, self.readings, 1)
        if self.is_settled:
            return found
        left_out = weights[-1] * count * self.readings[-1]
        return np.where((left_out >= _NEGLIGIBLE * found) & (weights[-1] > 0), np.nan, found)


def jumps(moves: Moves, starts: Array, of_states: Array, of_moves: Array, horizon: float, most: int) -> Jumps | None:
    """Follow the chain to the horizon, or until it settles. It gives None if that takes over `most` ticks.

    `starts` is by state and sample. The readings are the sums of chances that the rows of `of_states` pick, and then
    the sums of the moves' frequencies that those of `of_moves` pick.
    """
    exits = np.zeros_like(starts)
    np.add.at(exits, moves.sources, moves.rates)
    clock = _MARGIN * float(exits.max()) or 1 / horizon
    if not math.isfinite(clock * horizon):
        return None
    order, layers = _layers(moves.targets)
    sources, targets, leaving = moves.sources[order], moves.targets[order], moves.rates[order] / clock
    staying, of_moves, ticks = 1 - exits / clock, of_moves[:, order] * clock, _reach(clock * horizon)
    chances, readings = starts, list[Array]()
    while len(readings) < min(ticks, most):
        moved, following = chances[sources], chances * staying
        moved *= leaving
        readings.append(np.concatenate([of_states @ chances, of_moves @ moved]))
        for layer in layers:
            following[targets[layer]] += moved[layer]
        # No entry of a step is negative, so no later tick changes any chance by a greater share than this one.
        if len(readings) % 8 == 0 and (abs(following - chances) <= _NEGLIGIBLE / ticks * chances).all():
            return Jumps(clock, np.array(readings), is_settled=True)
        chances = following
    return Jumps(clock, np.array(readings), is_settled=False) if ticks <= most else None


def _reach(mean: float) -> int:
    """A Poisson count of this mean exceeds it with a chance below 1e-18."""
    return math.ceil(mean + 9 * math.sqrt(mean) + 40)


def _layers(targets: Array) -> tuple[Array, list[slice]]:
    """An order of the moves, and slices of it in each of which no target comes twice."""
    by_target = np.argsort(targets, kind="stable")
    ranks = np.arange(targets.size) - np.searchsorted(targets[by_target], targets[by_target])
    ends = np.cumsum(np.bincount(ranks)).tolist()
    return by_target[np.argsort(ranks, kind="stable")], list(map(slice, [0, *ends], ends))
