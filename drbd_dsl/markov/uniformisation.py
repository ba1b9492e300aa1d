"""Readouts from a chain's steps, one by one: after the time t their number is Poisson with the mean Λt.

In a chain whose states all reach each other, but perhaps for some that it never leaves, the chances given that it
hasn't yet stopped soon cease to change: they are *quasi-stationary*. From there on the sum over the steps has a
closed form. So the work depends on how fast the chain mixes, and not on the time.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from drbd_dsl import progress
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.steps import Step, Sums
from drbd_dsl.numerics.arithmetic import Array, Scalar, log_exact, log_of

_LN2 = math.log(2)
_MAX_PLAIN_MEAN = 500
"""Up to here exp(mean) fits in a double."""
_MAX_WEIGHTS = 500_000
"""How many Poisson weights to hold at once."""
_MAX_CHANCES = 5000
"""The readouts of several steps are taken at once, up to this many chances of states."""
_LOG_USUAL = -6 * math.log(10)
"""The first steps are enough for readouts down to this size, as most are."""
_STILL = 64
"""A step has changed nothing but by rounding if no chance has moved by more than this many units in its last place."""
_FURTHER = 1.25
"""Having become still, it goes on to this many times as many steps, which takes the distance to the limit down by the
fourth root of the rounding unit. That covers the slowest approach that is ever waited for."""


def steps_for(mean: float, log_chance: float) -> int:
    """A count that a Poisson number of this mean reaches with a chance below exp(`log_chance`), by Chernoff's bound."""
    count = int(mean + math.sqrt(-2 * log_chance * mean)) + 1
    while mean and count * (1 + math.log(mean) - math.log(count)) - mean > log_chance:
        count += 1
    return count


def may_settle(chain: Chain) -> bool:
    """Whether the states that it can leave all reach each other. Without that, stillness would prove nothing."""
    return not chain.is_acyclic and sum(bool(chain.moves[states[0]]) for states in chain.classes) == 1


class Uniformisation:
    """Keeps the steps that it has taken. Use it inside the arithmetic's `active()`."""

    def __init__(self, step: Step, readouts: Sequence[Readout]) -> None:
        self._step, self._read = step, Sums(readouts, step.ar).of
        self._log_ceilings = np.array([log_exact(max(readout.values())) for readout in readouts])
        self._chances = step.start
        self._rows = [self._read(step.start)]

    def at(self, means: Array) -> Array:
        """A row for each of these mean numbers of steps, Λt, with a column for each readout."""
        table, last = self._enough_for(means.max(keepdims=True))
        if means.size == 1:
            return last
        at_once = 1 + _MAX_WEIGHTS // len(table)
        return np.concatenate([self._mixed(table, means[n : n + at_once]) for n in range(0, means.size, at_once)])

    def _table(self, count: int) -> Array:
        """The readouts after 0 to count − 1 steps."""
        while len(self._rows) < count:
            steps = range(min(count - len(self._rows), 1 + _MAX_CHANCES // self._chances.size))
            chances = list(accumulate(steps, lambda before, _: self._step.after(before), initial=self._chances))
            self._chances = chances[-1]
            self._rows += list(self._read(np.array(chances[1:])))
            progress.tick()
        return np.array(self._rows[:count])

    def _enough_for(self, mean: Array) -> tuple[Array, Array]:
        """A table of so many steps that the rest are below the rounding of every readout, and the readouts from it.

        A lower mean needs no more.
        """
        near, log_epsilon = max(float(mean[0]), 1e-300) if mean[0] else 0.0, -self._step.ar.bits * _LN2
        count = steps_for(near, log_epsilon + _LOG_USUAL)
        while True:
            found = self._mixed(table := self._table(count), mean)
            logs = log_of(found[0]) - self._log_ceilings
            if (least := logs.min()) == -math.inf and near and count <= self._step.chain.reach:
                count = min(2 * count, self._step.chain.reach + 1)  # what is 0 by then stays 0
                continue
            if least >= _LOG_USUAL:
                return table, found
            needed = steps_for(near, log_epsilon + logs[logs > -math.inf].min(initial=0))
            if needed <= count:
                return table, found
            count = needed

    def _mixed(self, table: Array, means: Array) -> Array:
        """The mean of the table's rows under the Poisson weights of each mean."""
        ar = self._step.ar
        ones, ratios = ar.full((means.size, 1), 1), means[:, None] / ar.convert(np.arange(1.0, len(table)))
        if means.dtype == object or means.max() <= _MAX_PLAIN_MEAN:
            weights = np.cumprod(np.hstack([ones, ratios]), axis=1)
        else:  # outwards from the likeliest number, so that none overflows
            weights = np.cumprod(np.hstack([ones, np.minimum(ratios, 1)]), axis=1)
            weights[:, :-1] *= np.cumprod(np.minimum(1 / ratios[:, ::-1], 1), axis=1)[:, ::-1]
        return np.asarray(weights @ table / weights.sum(axis=1, keepdims=True))


class Settling(Uniformisation):
    """For a chain that `may_settle`. It follows the chances given that the chain is still *moving*: not yet stopped."""

    def __init__(self, step: Step, readouts: Sequence[Readout]) -> None:
        super().__init__(step, readouts)
        self._is_moving = np.array([bool(row) for row in step.chain.moves])
        self._moving_at_start = step.start[self._is_moving].sum()
        self._stopped_at_start = self._read(step.start * ~self._is_moving)
        self._chances = step.start * self._is_moving / self._moving_at_start
        self._rows = []
        self._hazards: list[Scalar] = []
        """The chance that each step stops it, if none before it has."""
        self._gains: list[Array] = []
        """What those stops add to the readouts."""
        self.settled_after: int | None = None
        """After this many steps all further ones are alike."""

    def at(self, means: Array) -> Array:
        ar, found = self._step.ar, self._step.ar.full((means.size, len(self._log_ceilings)), 0)
        self.take_steps(steps_for(float(min(means.max(), ar.number(1e15))), -ar.bits * _LN2))
        is_late = np.zeros(means.size, dtype=bool)
        if len(self._rows) == self.settled_after:
            # By Chernoff's bound, fewer steps than it takes to settle then have a chance far below the rounding.
            is_late = means * (1 - self._hazards[-1]) > 2 * self.settled_after + 6 * ar.bits
        for chosen, method in (is_late, self._settled), (~is_late, super().at):
            if chosen.any():
                found[chosen] = method(means[chosen])
        return found

    def take_steps(self, count: int) -> None:
        """Go on to this many steps, or until it has settled."""
        step, rows = self._step, self._rows
        while len(rows) < count and len(rows) != self.settled_after:
            before, after = self._chances, step.after(self._chances)
            stopped = after * ~self._is_moving
            rows.append(self._read(before))
            self._hazards.append(stopped.sum())
            self._gains.append(self._read(stopped))
            after[~self._is_moving] *= 0
            self._chances = after = after / after.sum()
            is_due = self.settled_after is None and len(rows) % 16 == 0
            if is_due and (abs(after - before) <= before * (_STILL * step.ar.epsilon)).all():
                self.settled_after = math.ceil(_FURTHER * len(rows))
            progress.tick()

    def _table(self, count: int) -> Array:
        self.take_steps(count)
        steps = np.minimum(np.arange(count), len(self._rows) - 1)
        moving, stopped = self._history(steps)
        return np.asarray(moving[:-1, None] * np.array(self._rows)[steps] + stopped[:-1])

    def _history(self, steps: Array) -> tuple[Array, Array]:
        """Before these steps and after each: the chance that it is moving, and the readouts of the stopped states."""
        ar = self._step.ar
        log_moving = np.cumsum(np.concatenate([ar.full(1, 0), ar.log1p(-np.array(self._hazards))[steps]]))
        moving = ar.exp(log_moving) * self._moving_at_start
        gains = moving[:-1, None] * np.array(self._gains)[steps]
        return moving, np.cumsum(np.vstack([self._stopped_at_start, gains]), axis=0)

    def _settled(self, means: Array) -> Array:
        """k steps after the n that settle it, (1 − δ)ᵏ still moves. The Poisson mean of that is (1 − δ)⁻ⁿ·exp(−δΛt)."""
        ar, count, hazard = self._step.ar, len(self._rows), self._hazards[-1]
        moving, stopped = self._history(np.arange(count))
        left, gone = ar.decay(means * hazard + count * ar.log1p(-np.array([hazard])))
        later = left[:, None] * self._rows[-1] + gone[:, None] * (self._gains[-1] / hazard if hazard else 0)
        return np.asarray(later * moving[-1] + stopped[-1])
