"""From every state at once: the mean reward of the state that a chain is in at a time. That is exp(Qt)·r.

With Λ and P as in `steps.py` it is Σ Poisson(n; Λt)·Pⁿr, so it costs what one forward solution does. No term is
negative. So the relative error is at most the number of roundings on any path, plus the share of the terms left out.
"""

import math
from collections.abc import Sequence

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.steps import step_rate
from drbd_dsl.markov.uniformisation import steps_for
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, Digits, bits_for, log_of
from drbd_dsl.numerics.double_double import DOUBLE_DOUBLE, DoubleDoubles, carried, rough

_GUARD_BITS = 24
"""Half of the error goes to 2²² roundings, which is a hundred moves from a state for tens of thousands of steps."""
_LOG_LEAST_PAIR = -200 * math.log(10)
"""What underflow loses in double-doubles is far below the rounding of any result above this."""


def mean_rewards(chain: Chain, rewards: Sequence[mpfr], time: mpq, digits: float) -> dict[int, Approx]:
    """For each of the chain's `starts`, to `digits` or more. It takes about twice Λt steps.

    The chain must have no cycle, the time must be positive, and the rewards must lie between 0 and 1.
    """
    can_gain = [reward > 0 for reward in rewards]
    for state in reversed(range(chain.size)):
        can_gain[state] = can_gain[state] or any(can_gain[target] for target in chain.moves[state])
    wanted = [state for state in chain.starts if can_gain[state]]
    wide = Digits(64 * math.ceil((bits_for(digits) + _GUARD_BITS) / 64))
    is_paired = bits_for(digits) + _GUARD_BITS <= DOUBLE_DOUBLE.bits
    with wide.active():
        found = _summed(chain, rewards, time, wanted, DOUBLE_DOUBLE) if is_paired else None
        found = found or _summed(chain, rewards, time, wanted, wide) or {}
    return {state: found.get(state, Approx.of(0)) for state in chain.starts}


def _summed(
    chain: Chain, rewards: Sequence[mpfr], time: mpq, wanted: list[int], ar: Digits | DoubleDoubles
) -> dict[int, Approx] | None:
    """For the states whose results are positive. None if one is too small for the arithmetic."""
    if not wanted:
        return None
    rate, width = step_rate(chain), 1 + max(map(len, chain.moves))
    targets, chances = np.zeros((width, chain.size), dtype=int), np.zeros((width, chain.size), dtype=int)
    numbers = {mpq(0): 0}  # few rates differ, and each is converted once
    for state, (row, exit) in enumerate(zip(chain.moves, chain.exits)):
        for place, (target, move) in enumerate([(state, rate - exit), *row.items()]):
            targets[place, state], chances[place, state] = target, numbers.setdefault(move, len(numbers))
    with gmpy2.context(precision=ar.bits + 64), np.errstate(all="ignore"):
        mean, log_share = mpfr(rate * time), (_GUARD_BITS - 1 - ar.bits) * math.log(2)
        step, values = ar.array(move / rate for move in numbers)[chances], ar.array(rewards)
        weight, total, taken = gmpy2.exp(-mean), ar.full(chain.size, 0), 0
        count = steps_for(float(mean) or math.ulp(0), log_share)
        while taken < count:
            weights = [weight, *[weight := weight * mean / n for n in range(taken + 1, count + 1)]]
            converted: Array = ar.array(weights)
            for n in range(count - taken):
                total, values = total + values * converted[n : n + 1], (values[targets] * step).sum(0)
                progress.tick()
            taken, least = count, float(log_of(rough(total)[wanted]).min())
            if isinstance(ar, DoubleDoubles) and least < _LOG_LEAST_PAIR and (least > -math.inf or taken > chain.size):
                return None
            count = steps_for(float(mean) or math.ulp(0), log_share + least) if least > -math.inf else 2 * taken
        share = mpfr(2) ** -ar.bits * (2 ** (_GUARD_BITS - 1) + 2 * taken * (width + 4))
        results = carried(total[np.array(wanted)], Digits(ar.bits + 64).convert)
        return {state: Approx(result, result * share) for state, result in zip(wanted, results)}
