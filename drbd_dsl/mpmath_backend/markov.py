"""The outcomes of Markov chains. They stand in for groups of exponential parts whose integrals would nest."""

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.expressions import Chance
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.calls import MPMATH_LOCK
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.closed_form import ExponentialSum, closed_form
from drbd_dsl.mpmath_backend.arithmetic import rounded, sum_without_cancellation

_MAX_CANCELLED = 1 << 17
"""The most bits to spend on cancellation in a closed form: about 40,000 digits."""
_MAX_TERMS = 3_000_000
"""States times distinct rates, which bounds the size of a closed form. This many take about a minute."""
_STEPS_PER_JUMP = 3
"""Uniformisation takes about 3·Λt steps over all states, where the closed form takes one for each distinct rate."""
_FIRST_STEPS = 30
"""It takes about this many however short the time is."""


class MarkovOutcomes:
    """Keeps what it has worked out for each chain, for one pass."""

    def __init__(self, mp: MPContext) -> None:
        self._mp = mp
        self._closed_forms: dict[Chain, dict[int, ExponentialSum[mpq]]] = {}
        self._uniformised: dict[tuple[Chain, mpq], dict[int, mpf]] = {}

    def at(self, node: Chance, age: mpq) -> mpf:
        """The chance of an outcome, or its slope, to the present precision however small it is."""
        chain, age = node.chain, max(age, mpq(0))
        rates = len(set(chain.exits))
        with MPMATH_LOCK:
            if not node.slope and _FIRST_STEPS + _STEPS_PER_JUMP * chain.fastest * age < rates:
                if (chain, age) not in self._uniformised:
                    self._uniformised[chain, age] = _uniformised(self._mp, chain, chain.fastest * age)
                return self._uniformised[chain, age][node.outcome]
            if chain not in self._closed_forms:
                if len(chain.moves) * rates > _MAX_TERMS:
                    raise PrecisionError(f"a Markov chain of {len(chain.moves):,} states is too large for mpmath")
                self._closed_forms[chain] = closed_form(chain, mpq)
            return _summed(self._mp, self._closed_forms[chain][node.outcome], age, node.slope)


def _summed(mp: MPContext, terms: ExponentialSum[mpq], age: mpq, slope: bool) -> mpf:
    """Σ p(t)·exp(−λt), or its derivative. The polynomials are worked out exactly."""
    factors: dict[mpq, mpq] = {}
    for rate, coefficients in terms.items():
        value = derivative = mpq(0)
        for coefficient in reversed(coefficients):
            value, derivative = value * age + coefficient, derivative * age + value
        factors[rate] = derivative - rate * value if slope else value
    if not age:
        return rounded(mp, sum(factors.values(), mpq(0)))

    def summands() -> list[mpf]:
        return [rounded(mp, factor) * mp.exp(rounded(mp, -rate * age)) for rate, factor in factors.items()]

    total = sum_without_cancellation(mp, summands, _MAX_CANCELLED)
    if total is None:
        raise PrecisionError(f"the closed form of a Markov chain cancels in more than {_MAX_CANCELLED:,} bits")
    return total


def _uniformised(mp: MPContext, chain: Chain, jumps: mpq) -> dict[int, mpf]:
    """exp(−Λt) Σ (Λt)ⁿ/n! · p(0) Pⁿ. Nothing cancels, and past n = 2Λt the weights at least halve with each step."""
    stays = [rounded(mp, 1 - exit / chain.fastest) for exit in chain.exits]
    moves = [{to: rounded(mp, rate / chain.fastest) for to, rate in row.items()} for row in chain.moves]
    chances = {state: rounded(mp, chance) for state, chance in chain.starts.items()}
    mean, steps, sums = rounded(mp, jumps), 0, dict.fromkeys(chain.by_label, mp.zero)
    weight = mp.exp(-mean)
    while weight and (steps <= 2 * jumps or weight > mp.ldexp(min(sums.values()), -mp.prec)):
        later = {state: chance * stays[state] for state, chance in chances.items()}
        for state, chance in chances.items():
            sums[chain.labels[state]] += weight * chance
            for to, share in moves[state].items():
                later[to] = later.get(to, 0) + chance * share
        steps += 1
        chances, weight = later, weight * mean / steps
    return sums
