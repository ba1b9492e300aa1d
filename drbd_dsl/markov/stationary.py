"""The stationary chances of a chain whose states all reach each other, each to nearly the precision in force.

The elimination of Grassmann, Taksar and Heyman subtracts nothing, so no stiffness can cost it a digit. Where it would
fill the matrix, iteration in doubles is tried first, and is refined against residuals at full precision.
"""

import heapq
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.steps import Sums
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, Digits, log_exact
from drbd_dsl.shortcuts import Shortcut

Rates: TypeAlias = Sequence[Mapping[int, mpq]]
"""For each state, its positive rates to the others."""

ITERATION = Shortcut("iteration for the long run")

_QUICK_PRODUCTS = 100_000
"""An elimination with this many products, and a few for each move, is done before an iteration would be."""
_MAX_PRODUCTS = 100_000_000
"""About a minute, and some gigabytes."""
_MAX_ITERATIONS = 20_000
"""A chain that needs more has parts that run at very different speeds, which only elimination copes with."""
_GAIN = 1e-10
"""Each round of iteration takes the residual down by this factor, which stays clear of the rounding of doubles."""
_DAMPING = 0.75
"""The share of a jump that an iteration takes. A whole one would swing for ever between odd and even states."""
_GUARD_BITS = 32


def stationary(rates: Rates) -> list[mpfr]:
    """Raises `TooLarge` if neither method can finish."""
    weights = _eliminated(rates, _QUICK_PRODUCTS + 4 * sum(map(len, rates)))
    weights = weights or (_iterated(rates) if ITERATION.is_on else None) or _eliminated(rates, _MAX_PRODUCTS)
    if weights is None:
        raise TooLarge(f"need a Markov chain of {len(rates):,} states, too many for the long run at these rates")
    total = sum(weights, mpfr(0))
    return [weight / total for weight in weights]


def _eliminated(rates: Rates, max_products: int) -> list[mpfr] | None:
    """Multiples of the chances, or None past `max_products`.

    Each state in turn is taken out, the least connected first, and its inflows go straight on to its targets.
    """
    onward = [{target: mpfr(rate) for target, rate in row.items()} for row in rates]
    sources: list[set[int]] = [set() for _ in rates]
    for state, targets in enumerate(rates):
        for target in targets:
            sources[target].add(state)
    queue = sorted((len(sources[state]) * len(row), state) for state, row in enumerate(rates))
    taken: list[tuple[int, dict[int, mpfr]]] = []
    while len(queue) > 1:
        expected, state = heapq.heappop(queue)
        row = onward[state]
        if (products := len(sources[state]) * len(row)) > expected:
            heapq.heappush(queue, (products, state))
            continue
        if (max_products := max_products - products) < 0:
            return None
        exit = sum(row.values(), mpfr(0))
        shares = {source: onward[source].pop(state) / exit for source in sources[state]}
        for target, rate in row.items():
            sources[target] |= sources[state]
            sources[target] -= {state, target}
            for source, share in shares.items():
                if source != target:
                    onward[source][target] = onward[source].get(target, 0) + share * rate
        taken.append((state, shares))
        progress.tick()
    weights = [mpfr(1)] * len(rates)
    for state, shares in reversed(taken):
        weights[state] = sum([weights[source] * share for source, share in shares.items()], mpfr(0))
    return weights


def _iterated(rates: Rates) -> list[mpfr] | None:
    """Multiples of the chances, from the flow y through each state, which the jumps J leave as it is: y = yJ.

    The residual of every state is taken below the precision in force, times the least chance of a jump, since a part
    of the chain that only such a jump leads to would show its error that much fainter. None if it doesn't converge.
    """
    exits = [sum(row.values(), mpq(0)) for row in rates]
    inflows: list[dict[int, mpq]] = [{} for _ in rates]
    for state, row in enumerate(rates):
        for target, rate in row.items():
            inflows[target][state] = rate / exits[state]
    rarest = min(min(row.values()) for row in inflows)
    bits = mpfr(1).precision + math.ceil(-log_exact(rarest) / math.log(2))
    with (wide := Digits(bits + _GUARD_BITS)).active():
        rough_jump, jump = Sums(inflows, FLOAT64), Sums(inflows, wide)
        if (sizes := _relaxed(rough_jump, np.ones(len(rates)), np.zeros(len(rates)), None)) is None:
            return None
        flows = wide.convert(sizes)
        for _ in range(bits // 8):
            residuals = jump.of(flows) - flows
            if (worst := abs(residuals / flows).max()) <= mpfr(2) ** -bits:
                return [flow / exit for flow, exit in zip(flows, exits)]
            if (change := _relaxed(rough_jump, 0 * sizes, FLOAT64.convert(residuals / worst), sizes)) is None:
                break
            flows = flows + wide.convert(change) * worst
    return None


def _relaxed(jump: Sums, flows: Array, supply: Array, sizes: Array | None) -> Array | None:
    """The y with y = yJ + supply, from a first guess, to `_GAIN` of the `sizes` or else of y itself."""
    for _ in range(_MAX_ITERATIONS):
        change = jump.of(flows) - flows + supply
        flows = flows + _DAMPING * change
        if (abs(change) < _GAIN * (flows if sizes is None else sizes)).all():
            return np.asarray(flows)
        progress.tick()
    return None
