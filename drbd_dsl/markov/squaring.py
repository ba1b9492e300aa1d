"""A chain's chances from the matrices for the times 1/Λ, 2/Λ, 4/Λ and so on, each the square of the one before.

It takes any chain and any time, at the cost of the cube of the number of states. Each row is scaled to add up to 1.
Without that, rounding would double with each squaring; with it, even the tiniest entries keep nearly all their digits.
"""

import numpy as np

from drbd_dsl import progress
from drbd_dsl.markov.steps import Step
from drbd_dsl.numerics.arithmetic import Array, each


class Squaring:
    """Keeps the matrices that it has made. Use it inside the arithmetic's `active()`."""

    def __init__(self, step: Step) -> None:
        self._step, ar, size = step, step.ar, step.chain.size
        term = total = ar.full((size, size), 1) * np.eye(size, dtype=int)
        self._terms = 1
        """Of the series Σ Pᵏ/k!, as far as any entry feels them."""
        while (term > total * ar.epsilon).any():
            term = step.after(term) / self._terms
            total, self._terms = total + term, self._terms + 1
            progress.tick()
        self._powers = [_normalised(total)]
        self._is_at_limit = False

    def after(self, start: Array, means: Array) -> Array:
        """From the chances `start`, a row of chances for each of these mean numbers of steps, Λt."""
        whole = each(int, means)
        rest = means - self._step.ar.array(whole)
        series = [start]
        for count in range(1, self._terms):
            series.append(self._step.after(series[-1]) / count)
        chances = np.repeat(series[-1][None], means.size, axis=0)
        for term in reversed(series[:-1]):
            chances = chances * rest[:, None] + term
        level = 0
        while whole.any():
            power = self._power(level)
            is_last = self._is_at_limit and level == len(self._powers) - 1
            chosen = np.flatnonzero(whole if is_last else whole % 2)
            chances[chosen] = chances[chosen] @ power
            whole, level = whole * 0 if is_last else whole // 2, level + 1
        return _normalised(chances)

    def _power(self, level: int) -> Array:
        """For the time 2**level / Λ. One that is its own square serves for all later times."""
        if level == len(self._powers):
            last = self._powers[-1]
            self._powers.append(square := _normalised(last @ last))
            self._is_at_limit = bool((abs(square - last) <= last * (4 * self._step.ar.epsilon)).all())
            progress.tick()
        return self._powers[level]


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))
