"""What is read from the answers for all draws."""

import math
from functools import cached_property

import numpy as np

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, proportion
from drbd_dsl.simulation.confidence import Estimate, Moments, tail_of
from drbd_dsl.simulation.uncertain.draws import Design

_LEAST_BIN = 4
"""A line through a bin of so many draws leaves two degrees of freedom for the scatter about it."""


class Uncertainty:
    """The answers to one question for many draws of a model's parameters. It comes from `uncertainty`.

    The interval of an `Estimate` here is only the error of sampling, and shrinks with more draws. How sure the answer
    is shows in the quantiles.

    Attributes:
        samples: The answer for each draw, in the order drawn. It can't be changed.
        point: The answer at the parameters' own values.
        method: How the samples were computed.

    Example:
        >>> p = Parameter("p", "0.2", uncertainty=Uniform(low="0.1", high="0.3"))
        >>> uncertainty(Component("valve", Bernoulli(p)), 1, seed=1)
        <unreliability: mean 0.2, and from 0.11 to 0.29 in 90% of 10,000 draws>
    """

    def __init__(self, samples: Array, point: float, design: Design, of: str, t: Number | None, method: str) -> None:
        self.samples, self.point, self.method = samples, point, method
        self._design, self._of, self._t = design, of, t
        samples.flags.writeable = False

    def _shown(self, number: float) -> str:
        """With enough digits to tell the 5th percentile from the 95th, and a chance from 1."""
        low, high = (self.quantile(p).value for p in ("0.05", "0.95"))
        spread = (high - low) / high if 0 < high < math.inf else 1
        if 0 < self._ceiling - number < spread:
            spread = self._ceiling - number
        return f"{number:.{2 - math.ceil(math.log10(spread)) if spread else 7}g}"

    def __repr__(self) -> str:
        mean, low, high = map(self._shown, (self.mean.value, self.quantile("0.05").value, self.quantile("0.95").value))
        return f"<{self._of}: mean {mean}, and from {low} to {high} in 90% of {self.samples.size:,} draws>"

    @cached_property
    def mean(self) -> Estimate:
        """The mean of the samples, with a 95% interval by the normal approximation.

        That interval is too narrow if a few draws carry most of the mean, as with wide laws and few draws.
        """
        if self.samples.max() == math.inf:
            return Estimate(math.inf, math.inf, math.inf)
        found = Moments.of(self.samples).mean(self.samples.size, tail_of("0.95"))
        return found._replace(high=min(found.high, self._ceiling))

    @property
    def _ceiling(self) -> float:
        return 1.0 if self._of.endswith("ability") else math.inf

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.samples)

    def quantile(self, p: Number, *, confidence: Number = "0.95") -> Estimate:
        """The answer that a share `p` of the draws don't exceed.

        Args:
            p: From 0 to 1. With "0.95" it is an upper bound of which one is 95% sure.
            confidence: The level of the sampling interval.

        Returns:
            The quantile, and an interval between two samples that holds for any distribution. With too few draws
            beyond it, that reaches to the least or the greatest answer possible.

        Raises:
            ModelError: If an argument is out of range.

        Example:
            >>> p = Parameter("p", "0.5", uncertainty=Uniform(low=0, high=1))
            >>> found = uncertainty(Component("valve", Bernoulli(p)), 1, seed=1)
            >>> value, low, high = found.quantile("0.9", confidence="0.999")
            >>> low < 0.9 < high
            True
        """
        level, tail, n = proportion(p, "the level of a quantile"), tail_of(confidence), self.samples.size
        ranks = _binomial_range(n, float(level), tail)
        low = float(self._sorted[ranks[0] - 1]) if ranks[0] else 0.0
        high = float(self._sorted[ranks[1]]) if ranks[1] < n else self._ceiling
        value = float(self._sorted[max(0, math.ceil(level * n) - 1)])
        return Estimate(value, min(low, value), max(high, value))

    def draws(self, parameter: Parameter | str) -> Array:
        """The values of one parameter that gave the samples.

        Args:
            parameter: An uncertain parameter, or its name.

        Returns:
            Its draws, in the order of `samples`.

        Raises:
            ModelError: If it was not drawn.

        Example:
            >>> p = Parameter("p", "0.5", uncertainty=Uniform(low=0, high=1))
            >>> found = uncertainty(Component("valve", Bernoulli(p)), 1, n=100, seed=1)
            >>> bool(abs(found.draws(p) - found.samples).max() < 1e-15)
            True
        """
        name = parameter.name if isinstance(parameter, Parameter) else parameter
        for each in self._design.parameters:
            if each.name == name:
                return self._design.column(each)
        raise ModelError(f'"{name}" was not drawn; give one of the model\'s parameters that has an uncertainty')

    @cached_property
    def variance_shares(self) -> dict[str, float]:
        """By name, from the greatest: the share of the variance that would go if one parameter were known exactly.

        These are estimates of Sobol's first-order indices. What they leave of 1 is owed to parameters acting together.
        """
        spread = float(self._sorted[-1] - self._sorted[0]) if self._sorted[-1] < math.inf else 0
        parameters = self._design.parameters
        if len(parameters) == 1 or not spread:
            return {each.name: float(spread > 0) for each in parameters}
        scaled = (self.samples - self._sorted[0]) / spread
        shares = {each.name: _explained(self._design.column(each), scaled) for each in parameters}
        total = max(1.0, sum(shares.values()))  # the true shares add up to at most 1
        return {name: share / total for name, share in sorted(shares.items(), key=lambda item: -item[1])}


def _binomial_range(n: int, p: float, tail: float) -> tuple[int, int]:
    """The counts that a binomial falls below, and above, with a chance of at most `tail` each."""
    if p in (0, 1):
        return round(n * p), round(n * p)
    reach = 50 + 13 * math.sqrt(n * p * (1 - p))  # the chances further out are below any `tail`
    counts = np.arange(max(0, int(n * p - reach)), min(n, int(n * p + reach)) + 1)
    logs = np.cumsum(np.log(np.r_[1, (n - counts[:-1]) / counts[1:] * p / (1 - p)]))
    chances = np.exp(logs - logs.max())
    least = tail * chances.sum()
    return int(counts[np.cumsum(chances) > least][0]), int(counts[::-1][np.cumsum(chances[::-1]) > least][0])


def _explained(x: Array, y: Array) -> float:
    """1 − E[Var(y | x)]/Var(y), from the scatter about a line in each of √n bins of x, which narrow at both ends."""
    if (n := x.size) < 2 * _LEAST_BIN:
        return 0.0
    order = np.argsort(x)
    x, y = x[order], y[order]
    places = (1 - np.cos(np.linspace(0, np.pi, math.isqrt(n) // 2 + 1)[:-1])) / 2
    starts = np.unique((places * (n // _LEAST_BIN - 1)).astype(int)) * _LEAST_BIN
    sizes = np.diff(starts, append=n)
    dx, dy = (v - np.repeat(np.add.reduceat(v, starts) / sizes, sizes) for v in (x, y))
    xx, xy, yy = (np.add.reduceat(v, starts) for v in (dx * dx, dx * dy, dy * dy))
    scatter = (yy - xy**2 / np.where(xx > 0, xx, 1)) / (sizes - 1 - (xx > 0))
    return min(1.0, max(0.0, 1 - float(scatter @ sizes / n / y.var(ddof=1))))
