"""Expected values that owe nothing to the engine."""

import math
from fractions import Fraction
from itertools import permutations, product

import mpmath

import drbd_dsl as d

mp = mpmath.MPContext()
mp.dps = 130


def number(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mp.mpf(x)


def assert_digits(value, expected, digits=None):
    """The value has its digits, and its true error is within the one that it states."""
    expected = number(expected)
    error = abs(mp.mpf(value) - expected)
    assert error <= abs(expected) * mp.mpf(10) ** -(digits or value.digits), f"{value} is not {mp.nstr(expected, 40)}"
    if digits is None:
        assert error <= mp.mpf(value.error) + abs(expected) * mp.mpf(10) ** -(value.digits + 8)


def tails(law, t):
    """R and F of a built-in law, from mpmath's own functions."""
    t = number(t)
    match law:
        case d.Exponential() | d.Weibull():
            z = t * number(law.rate) if isinstance(law, d.Exponential) else (t / number(law.scale)) ** number(law.shape)
            return mp.exp(-z), -mp.expm1(-z)
        case d.Gamma():
            k, z = number(law.shape), t / number(law.scale)
            return mp.gammainc(k, z, mp.inf, regularized=True), mp.gammainc(k, 0, z, regularized=True)
        case d.LogNormal():
            z = (mp.log(t) - number(law.mu)) / number(law.sigma)
            return mp.ncdf(-z), mp.ncdf(z)
        case d.Uniform():
            failed = min(1, max(0, (t - number(law.low)) / number(law.high - law.low)))
        case d.Fixed():
            failed = int(t >= number(law.time))
        case d.Bernoulli():
            failed = number(law.p)
    return mp.mpf(1 - failed), mp.mpf(failed)


def sum_over_states(block, t, forced=None):
    """The unreliability of a static diagram. `forced` gives some parts their chance of having failed."""
    chances = {name: tails(part.lifetime, t)[1] for name, part in d.components(block).items()} | (forced or {})
    total = mp.mpf(0)
    for failed in product((False, True), repeat=len(chances)):
        if d.failure_time(block, {name: 0 if down else math.inf for name, down in zip(chances, failed)}) == 0:
            total += mp.fprod(p if down else 1 - p for p, down in zip(chances.values(), failed))
    return total


def _in_order(rates, others, t):
    """The chance that exponential lives end by t in this order, and that none of the others does."""
    exits = [sum(rates[n:]) + others for n in range(len(rates) + 1)]
    spread = mp.fsum(mp.exp(-number(a) * t) / number(math.prod(b - a for b in exits if b != a)) for a in exits)
    return number(math.prod(rates)) * spread


def sum_over_orders(block, t):
    """The unreliability of a model without spares, whose parts are exponential or Bernoulli."""
    laws = {name: part.lifetime for name, part in d.components(block).items()}
    rates = {name: law.rate for name, law in laws.items() if isinstance(law, d.Exponential)}
    coins = {name: law.p for name, law in laws.items() if name not in rates}
    total = mp.mpf(0)
    for dead in product((False, True), repeat=len(coins)):
        weight = math.prod(p if down else 1 - p for p, down in zip(coins.values(), dead))
        for order in (order for count in range(len(rates) + 1) for order in permutations(rates, count)):
            times = dict.fromkeys(laws, math.inf) | {name: 0 for name, down in zip(coins, dead) if down}
            if d.failure_time(block, times | {name: n + 1 for n, name in enumerate(order)}) < math.inf:
                others = sum(rate for name, rate in rates.items() if name not in order)
                total += number(weight) * _in_order([rates[name] for name in order], others, number(t))
    return total


class Disguised(d.Adjusted):
    """`Disguised(law=law)` is that law, but doesn't say that its hazard is constant."""

    def _constant_hazard(self):
        return None


def in_disguise(block):
    """The same model, with exponential laws that the engine can't recognise and so must integrate."""
    laws = {name: part.lifetime for name, part in d.components(block).items()}
    return d.substitute(
        block, {name: Disguised(law=law) for name, law in laws.items() if isinstance(law, d.Exponential)}
    )
