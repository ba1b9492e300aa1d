"""Confidence intervals for what a simulation has counted."""

import math
from fractions import Fraction
from typing import NamedTuple

import gmpy2
import numpy as np

from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, exact, text

_FEW = 10
"""Fewer numbers above 0 than this say too little about how large the next may be."""


class Estimate(NamedTuple):
    """A sampled value and its confidence interval, as a named tuple of floats.

    Attributes:
        value: The estimate.
        low: The lower end of the interval.
        high: Its upper end.

    Example:
        >>> run = simulate(Component("pump", Exponential(1)), 10_000, seed=1)
        >>> value, low, high = run.reliability(1, confidence=0.999)
        >>> low < 0.3679 < high
        True
    """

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


class Moments(NamedTuple):
    """Of some numbers that are 0 or more. The sums are exact, so the order in which jobs end doesn't matter."""

    total: Fraction = Fraction(0)
    squares: Fraction = Fraction(0)
    greatest: float = 0.0
    above_0: int = 0

    @staticmethod
    def of(values: Array) -> "Moments":
        greatest = float(values.max())
        if not 0 < greatest < math.inf:
            return Moments(greatest=greatest)
        unit = math.ldexp(1, math.frexp(greatest)[1])  # so that squares don't overflow
        scaled = values / unit
        shifted = scaled - scaled[0]  # so that equal values have no variance at all
        mean = Fraction(np.mean(shifted)) + Fraction(scaled[0])
        square = Fraction(np.var(shifted)) + mean**2
        total, squares = Fraction(unit) * values.size * mean, Fraction(unit) ** 2 * values.size * square
        return Moments(total, squares, greatest, int(np.count_nonzero(values)))

    def plus(self, other: "Moments") -> "Moments":
        greatest, above_0 = max(self.greatest, other.greatest), self.above_0 + other.above_0
        return Moments(self.total + other.total, self.squares + other.squares, greatest, above_0)

    def mean(self, n: int, tail: float) -> Estimate:
        """The mean of the n numbers, with the interval of the normal approximation."""
        from statistics import NormalDist

        mean = self.total / n
        if n == 1:
            return Estimate(float(mean), 0.0, math.inf)
        variance = (self.squares / n - mean**2) / (n - 1)
        reach = -NormalDist().inv_cdf(tail) * float(gmpy2.sqrt(gmpy2.mpfr(variance)))
        return Estimate(float(mean), max(0.0, float(mean) - reach), float(mean) + reach)

    def sparse_mean(self, n: int, tail: float) -> Estimate:
        """The mean of n shares or counts, most of which may be 0.

        Each end is a quantile of the gamma law with the mean and variance of their sum, which tends to the normal
        approximation. To allow for what no sample has met, the lower end's sum loses an average number, and the upper
        end's gains one more of the greatest, or a 1 if few are above 0.
        """
        if not self.greatest:
            return share(0, n, tail)
        total, mean = self.total, self.total / n
        variance = max(Fraction(0), self.squares - total * mean) * n / max(1, n - 1)
        unseen = Fraction(max(self.greatest, self.above_0 < _FEW))
        low = _gamma_quantile(total - mean, variance + mean**2, tail, -1) if n > 1 else 0
        return Estimate(float(mean), low / n, _gamma_quantile(total + unseen, variance + unseen**2, tail, 1) / n)


def _gamma_quantile(mean: Fraction, variance: Fraction, tail: float, side: int) -> float:
    """The point with `tail` beyond it on that side, by Wilson and Hilferty's cube, which errs outward in far tails."""
    from statistics import NormalDist

    spread = math.sqrt(variance / mean**2) / 3
    return float(mean) * max(0.0, 1 - spread**2 - side * NormalDist().inv_cdf(tail) * spread) ** 3
