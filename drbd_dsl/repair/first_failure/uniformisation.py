"""A chain's law from its steps, one by one: after the time t their number is Poisson with the mean Λt.

If every part is repaired, then within some dozens of repair times the chances of the states, given that the system
hasn't failed, stop changing: they are *quasi-stationary*. From there on each step fails with the same chance, and the
rest of the sum has a closed form. So the steps depend on the spread of the repair rates, and not on the time.
"""

import math
from functools import cached_property

import numpy as np

from drbd_dsl import progress
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.arithmetic import Array, Scalar
from drbd_dsl.repair.first_failure.steps import Absorption, Step

_STILL = 64
"""A step has changed nothing but by rounding if no chance has moved by more than this many units in its last place."""
_FURTHER = 1.25
"""Having become still, it goes on to this many times as many steps, which takes the distance to the limit down by the
fourth root of the rounding unit. That covers the slowest approach that is ever waited for."""


class Uniformisation:
    """Keeps the steps that it has taken. Use it inside the arithmetic's `active()`."""

    def __init__(self, step: Step, max_steps: int, *, settles: bool) -> None:
        """`settles` says that each state leads to every other, without which stillness would prove nothing."""
        self._step, self._max_steps, self._settles = step, max_steps, settles
        self._alive_at_start, self._dead_at_start = step.start[:-1].sum(), step.start[-1]
        self._given_alive = _given_alive(step.start.copy())
        self._hazards: list[Scalar] = []
        """The chance that each step is the failure, if none before it was."""
        self._enough: int | None = None
        """After this many steps the hazard is constant."""
        self._table = self._tabulate(0)

    def at(self, steps: Array) -> Absorption:
        """At the times with these mean numbers of steps, Λt. Raises `TooLarge` if that needs too many."""
        return Absorption(*np.array([self._at(mean) for mean in steps]).T)

    def _at(self, mean: Scalar) -> Array:
        ar = self._step.ar
        near = float(min(mean, ar.number(1e15)))
        count = int(near + math.sqrt(2 * ar.bits * near)) + ar.bits // 2
        while True:
            self._take_steps(count)
            if len(self._hazards) == self._enough and mean * (1 - self._hazards[-1]) > 2 * self._enough + 6 * ar.bits:
                return self._settled(mean)
            if self._table.shape[1] < count:
                self._table = self._tabulate(2 * count if len(self._hazards) == self._enough else len(self._hazards))
            weights = self._poisson(mean, count)
            found: Array = self._table[:, :count] @ weights
            if weights[-1] <= ar.epsilon * found.min() or (not found.min() and count > self._step.size + 2 * near):
                return found
            count += count // 2

    def _poisson(self, mean: Scalar, count: int) -> Array:
        """The chances of 0 to count − 1 steps, built outwards from the likeliest, so that none overflows."""
        numbers, mode = self._step.ar.convert(np.arange(1.0, count)), int(float(mean))
        fewer, more = np.cumprod(numbers[:mode][::-1] / mean)[::-1], np.cumprod(mean / numbers[mode:])
        weights = np.concatenate([fewer, numbers[:1], more])
        return np.asarray(weights / weights.sum())

    def _take_steps(self, count: int) -> None:
        step, hazards = self._step, self._hazards
        while len(hazards) < count and len(hazards) != self._enough:
            if len(hazards) >= self._max_steps:
                raise TooLarge(f"need over {self._max_steps:,} steps")
            before, after = self._given_alive, step.after(self._given_alive)
            hazards.append(after[-1])
            self._given_alive = after = _given_alive(after)
            may_settle = self._settles and self._enough is None and len(hazards) % 16 == 0
            if may_settle and (abs(after - before) <= before * (_STILL * step.ar.epsilon)).all():
                self._enough = math.ceil(_FURTHER * len(hazards))
            progress.tick()

    def _tabulate(self, count: int) -> Array:
        """The three rows of `Absorption`, after each number of steps."""
        ar = self._step.ar
        if not count:
            return ar.full((3, 0), 0)
        hazards = np.array(self._hazards[:count] + self._hazards[-1:] * (count - len(self._hazards)))
        worn = np.cumsum(np.concatenate([ar.full(1, 0), -ar.log1p(-hazards[:-1])]))
        return self._rows(worn, hazards)

    def _settled(self, mean: Scalar) -> Array:
        """After n settling steps and k more the survival is m·(1 − δ)ᵏ, whose Poisson mean is m·(1 − δ)⁻ⁿ·exp(−δΛt).

        It is used only where fewer than n steps have a chance far below the rounding, by Chernoff's bound.
        """
        hazard = np.array(self._hazards[-1:])
        return self._rows(hazard * mean + self._head_start, hazard)[:, 0]

    @cached_property
    def _head_start(self) -> Array:
        """log(1/m) + n·log(1 − δ): by how much the settling steps wore it more than settled ones would have."""
        wear = -self._step.ar.log1p(-np.array(self._hazards))
        return np.asarray((wear - wear[-1]).sum(keepdims=True))

    def _rows(self, worn: Array, hazards: Array) -> Array:
        """From the cumulative hazard, which keeps the digits of both tails."""
        left, gone = self._step.ar.decay(worn)
        alive = left * self._alive_at_start
        return np.array([alive, gone * self._alive_at_start + self._dead_at_start, alive * hazards])


def _given_alive(chances: Array) -> Array:
    chances[-1] *= 0
    return np.asarray(chances / chances.sum())
