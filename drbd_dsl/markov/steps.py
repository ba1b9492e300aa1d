"""A chain as the matrix of one step: P = 1 + Q/Λ, where Q holds the rates.

Steps come as a Poisson process of the rate Λ. That is at least every state's total rate, so no entry of P is negative,
and nothing cancels in its powers.
"""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits

_HEADROOM = mpq(5, 4)
"""Λ over the greatest total rate, in a chain with cycles. A chance of staying put keeps its steps from oscillating."""
CALL_SECONDS = 2e-5
"""The few NumPy calls of one step or one product, whatever their size."""
_SPARSE_SECONDS = 5e-9
"""A product in a sparse matrix takes at least this long."""


def dense_seconds(ar: Arithmetic) -> float:
    """Of a multiplication and an addition in a matrix. Only the ratios matter much, for the choice of a method."""
    return 2e-7 * (1 + (ar.bits / 512) ** 1.5) if isinstance(ar, Digits) else 5e-9 if ar.bits > 53 else 2e-10


def step_seconds(chain: Chain, ar: Arithmetic, more_products: int = 0) -> float:
    """Roughly how long one step takes."""
    products = sum(map(len, chain.moves)) + 4 * chain.size + more_products
    return products * max(dense_seconds(ar), _SPARSE_SECONDS) + CALL_SECONDS


def step_rate(chain: Chain) -> mpq:
    """Λ."""
    return (chain.fastest or mpq(1)) * (1 if chain.is_acyclic else _HEADROOM)


class Sums:
    """Some readouts in one arithmetic, which is a sparse matrix. None of them may be empty."""

    def __init__(self, readouts: Sequence[Readout], ar: Arithmetic, unit: mpq | None = None) -> None:
        """With a `unit`, each weight is divided by that."""
        weights = np.array([weight for readout in readouts for weight in readout.values()], dtype=object)
        self._weights = ar.convert(weights if unit is None else weights / unit)
        self._states = np.array([state for readout in readouts for state in readout])
        self._firsts = np.cumsum([0, *map(len, readouts[:-1])])

    def of(self, chances: Array) -> Array:
        """The readouts of the states' chances, for one row of chances or for many."""
        sums: Array = np.add.reduceat(chances.take(self._states, -1) * self._weights, self._firsts, -1)
        return sums


class Step:
    """P in one arithmetic."""

    def __init__(self, chain: Chain, ar: Arithmetic) -> None:
        self.chain, self.ar, rate = chain, ar, step_rate(chain)
        inflows = [{state: rate - exit} for state, exit in enumerate(chain.exits)]
        for state, row in enumerate(chain.moves):
            for target, move in row.items():
                inflows[target][state] = move
        self.after = Sums(inflows, ar, rate).of
        """The chances of the states a step later."""
        self.start = ar.full(chain.size, 0)
        self.start[list(chain.starts)] = ar.array(chain.starts.values())
