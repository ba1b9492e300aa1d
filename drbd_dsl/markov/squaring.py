"""A chain's chances from the matrices for the times 1/Λ, 2/Λ, 4/Λ and so on, each the square of the one before.

It takes any chain and any time, at the cost of the cube of the number of states. Each row is scaled to add up to 1.
Without that, rounding would double with each squaring; with it, even the tiniest entries keep nearly all their digits.
"""

import math

import numpy as np

from drbd_dsl import progress
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.steps import CALL_SECONDS, Step, dense_seconds, step_seconds
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, each

MAX_SECONDS = 300
"""A method that is expected to take longer is not started."""
_MAX_STATES = 1500
"""Some 40 matrices are kept, which at this size take a gigabyte."""


def squaring_seconds(chain: Chain, ar: Arithmetic, jumps: float, times: int) -> float:
    """Roughly how long it takes for so many times, the latest of which has this mean number of steps."""
    size, squarings, terms = chain.size, math.log2(1 + jumps), ar.bits / 3
    products = squarings * (size**2 * (size + times / 2) * dense_seconds(ar) + CALL_SECONDS)
    series = terms * (size * (step_seconds(chain, ar, times) - CALL_SECONDS) + CALL_SECONDS)
    return products + series if size <= _MAX_STATES else math.inf


class Powers:
    """Those of a matrix of chances. It keeps the squares that it has made."""

    def __init__(self, matrix: Array, ar: Arithmetic) -> None:
        self.matrix, self._ar = _normalised(matrix), ar
        self._squares, self._is_at_limit = [self.matrix], False

    def times(self, chances: Array, counts: Array) -> Array:
        """Each row of chances times the matrix to the power of its count, which is a Python integer."""
        chances, level = chances.copy(), 0
        while counts.any():
            square = self._square(level)
            is_last = self._is_at_limit and level == len(self._squares) - 1
            chosen = np.flatnonzero(counts if is_last else counts % 2)
            chances[chosen] = chances[chosen] @ square
            counts, level = counts * 0 if is_last else counts // 2, level + 1
        return _normalised(chances)

    def _square(self, level: int) -> Array:
        """The power 2**level. One that is its own square serves for all higher powers."""
        if level == len(self._squares):
            last = self._squares[-1]
            self._squares.append(square := _normalised(last @ last))
            self._is_at_limit = bool((abs(square - last) <= last * (4 * self._ar.epsilon)).all())
            progress.tick()
        return self._squares[level]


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
        self._powers = Powers(total, ar)

    def after(self, start: Array, means: Array) -> Array:
        """A row of chances for each of these mean numbers of steps, Λt. `start` is one row for all, or one for each."""
        whole = each(int, means)
        rest = (means - self._step.ar.array(whole))[:, None]
        series = [start]
        for count in range(1, self._terms):
            series.append(self._step.after(series[-1]) / count)
        chances = 0 * rest
        for term in reversed(series):
            chances = chances * rest + term
        return self._powers.times(chances, whole)


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))
