"""The outcomes of Markov chains, on balls."""

from flint import acb, arb, ctx
from gmpy2 import mpq

from drbd_dsl.certified.balls import Age, ball
from drbd_dsl.derivation.expressions import Chance
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.closed_form import ExponentialSum, closed_form

_STEPS_PER_JUMP = 3
_BITS_PER_STEP = 8
"""Uniformisation takes about 3·Λt + bits/8 steps over all states. The closed form takes one for each distinct rate."""


class ChainBalls:
    """Keeps what it has worked out for each chain, and so serves one precision only."""

    def __init__(self) -> None:
        self._sums: dict[Chain, dict[int, ExponentialSum[arb]]] = {}
        self._uniformised: dict[tuple[Chain, mpq], dict[int, arb]] = {}

    def at(self, node: Chance, age: Age) -> acb:
        """The chance of an outcome, or its slope. Before age 0 it is as at age 0."""
        chain, age = node.chain, age.at_least_zero()
        jumps = chain.fastest * age.probe
        is_quicker = _STEPS_PER_JUMP * jumps + ctx.prec // _BITS_PER_STEP < len(set(chain.exits))
        if age.is_constant and not node.slope and is_quicker:
            if (chain, jumps) not in self._uniformised:
                self._uniformised[chain, jumps] = _uniformised(chain, jumps)
            return acb(self._uniformised[chain, jumps][node.outcome])
        if chain not in self._sums:
            self._sums[chain] = closed_form(chain, lambda value: ball(value).real)
        total, t = acb(), age.value
        for rate, coefficients in self._sums[chain][node.outcome].items():
            value = slope = acb()
            for coefficient in reversed(coefficients):  # Horner's rule, for a polynomial and its derivative
                value, slope = value * t + coefficient, slope * t + value
            total += (slope - ball(rate) * value if node.slope else value) * (ball(-rate) * t).exp()
        return total


def _uniformised(chain: Chain, jumps: mpq) -> dict[int, arb]:
    """exp(−Λt) Σ (Λt)ⁿ/n! · p(0) Pⁿ. Past n = 2Λt the weights at least halve, so the rest is under twice the next."""
    stays = [ball(1 - exit / chain.fastest).real for exit in chain.exits]
    moves = [[(to, ball(rate / chain.fastest).real) for to, rate in row.items()] for row in chain.moves]
    chances = [ball(chain.starts.get(state, 0)).real for state in range(len(moves))]
    mean, n, sums = ball(jumps).real, 0, dict.fromkeys(chain.by_label, arb())
    weight, small = (-mean).exp(), arb(2) ** -ctx.prec
    while n <= 2 * jumps or weight > small:
        later = [chance * stay for chance, stay in zip(chances, stays)]
        for chance, row, result in zip(chances, moves, chain.labels):
            sums[result] += weight * chance
            for to, share in row:
                later[to] += chance * share
        n += 1
        chances, weight = later, weight * mean / n
    return {result: total + (2 * weight).union(0) for result, total in sums.items()}
