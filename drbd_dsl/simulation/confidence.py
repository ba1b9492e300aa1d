"""Confidence intervals for what a simulation has counted."""

import math
from fractions import Fraction
from typing import NamedTuple

import gmpy2
import numpy as np

from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.exact import Number, exact, text


class Estimate(NamedTuple):
    """A sampled value and its confidence interval."""

    value: float
    low: float
    high: float


def tail_of(confidence: Number) -> float:
    """The chance that an interval may miss on each side."""
    level = exact(confidence, "the confidence")
    if not 0 < level <= 1 - Fraction(1, 10**30):
        raise ModelError(f"the confidence is {text(level)}; give a number between 0 and 1, such as 0.95")
    return float((1 - level) / 2)


def share(count: int, n: int, tail: float) -> Estimate:
    """count/n with the Clopper–Pearson interval: the chances at which so few, or so many, have probability `tail`."""
    low = 1 / (1 + math.exp(_upper_log_odds(n - count, n, tail))) if count else 0.0
    high = 1 / (1 + math.exp(-_upper_log_odds(count, n, tail))) if count < n else 1.0
    return Estimate(count / n, low, high)


def _upper_log_odds(k: int, n: int, tail: float) -> float:
    """log(p/(1−p)) for the p at which P(Binomial(n, p) ≤ k) = tail, by bisection."""
    # Above p = k/n the terms fall from the k-th downwards, and past ten deviations they add nothing.
    below = k - np.arange(min(k, 50 + 10 * math.isqrt(k * (n - k) // n + 1)), dtype=float)
    ratios = below / (n + 1 - below)
    low, high = math.log(k / (n - k)) if k else -200.0, 200.0
    with gmpy2.context(precision=160), np.errstate(under="ignore"):
        whole, chosen, rest = (gmpy2.lngamma(gmpy2.mpfr(m + 1)) for m in (n, k, n - k))
        for _ in range(60):
            middle = (low + high) / 2
            odds = gmpy2.mpfr(middle)
            last = float(whole - chosen - rest + k * odds - n * gmpy2.log1p(gmpy2.exp(odds)))
            total = last + math.log1p(np.cumprod(ratios * math.exp(-middle)).sum())
            low, high = (middle, high) if total > math.log(tail) else (low, middle)
    return high
