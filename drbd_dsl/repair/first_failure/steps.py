"""A chain that ends in failure, as the matrix of one step: P = 1 + Q/Λ, where Q holds the rates.

Steps come as a Poisson process of the rate Λ. That is above every state's total rate, so no entry of P is negative.
"""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.numerics.arithmetic import Arithmetic, Array, exact_array
from drbd_dsl.repair.first_failure.chains import Chain

HEADROOM = mpq(5, 4)
"""Λ over the greatest total rate. A chance of staying put keeps the steps from oscillating."""


class Absorption(NamedTuple):
    """At some times, the chances of not having failed and of having failed, and the chance of failing in a step."""

    alive: Array
    failed: Array
    failing: Array


def step_rate(chain: Chain) -> mpq:
    """Λ."""
    return HEADROOM * max(sum(row.values(), mpq(0)) for row in chain.moves)


class Step:
    """P in one arithmetic. Its last state is the failure."""

    def __init__(self, chain: Chain, rate: mpq, ar: Arithmetic) -> None:
        self.ar, self.size = ar, len(chain.moves)
        entries = [(state, state, rate - sum(row.values())) for state, row in enumerate(chain.moves)]
        entries += [(target, state, move) for state, row in enumerate(chain.moves) for target, move in row.items()]
        entries.sort()
        targets, sources, rates = zip(*entries)
        self._firsts, self._sources = np.searchsorted(targets, range(self.size)), np.array(sources)
        self._chances = ar.convert(exact_array(each / rate for each in rates))
        self.start = ar.array([chain.starts.get(state, 0) for state in range(self.size)])
        self.failing = ar.array([row.get(self.size - 1, 0) / rate for row in chain.moves])
        """From each state, the chance that the next step is the failure."""

    def after(self, chances: Array) -> Array:
        """The chances of the states a step later, for one row of chances or for many."""
        return np.asarray(np.add.reduceat(chances[..., self._sources] * self._chances, self._firsts, axis=-1))
