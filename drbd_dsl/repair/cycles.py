"""One cycle of a part with any law, a life and then a repair at the rate μ, as tables.

Everything here follows from G(t), the chance that a new part has failed and is still in its first repair at t:

    G(t) = F(0)·exp(−μt) + ∫ f(x)·exp(−μ(t − x)) dx.

μ·G is the density of the length of a cycle.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Array, Digits, exact_array, log_exact, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.repair.piecewise import (
    Panels,
    PiecewiseSeries,
    SeriesResolution,
    SeriesSamples,
    convolve,
    doublings,
    tabulate,
)

LOG_FLOORS = (-4, -6, -12, -18, -26, -50, -110)
"""For each level of refinement, the floor as a power of 10 times the tolerance and the usual size of the answer. The
first two serve ordinary times, and the others the far tails of a law."""
WIDE_FROM_LEVEL = 2
"""From this level on, tables are in long doubles even where doubles should do."""
_LEAST_TOLERANCE = 32
"""In units of the floats' spacing. Below this the last Chebyshev coefficients are only rounding noise."""
_MASS_SLACK = 64
"""A panel has stepped over a peak if its integral is off by this many times what the tolerance and rounding explain."""
_SLIVER = 1e-6
"""On a panel below this share of the shortest scale, it matters little where the mass lies."""
_WIDEST = 60 * math.log(10)
"""Scales beyond 1e±60 leave doubles too little range for the floors."""
_WIDE = Digits(128)


def resolution_for(
    laws: Sequence[Lifetime], repair_rate: mpq, horizon: mpq, digits: float, level: int
) -> SeriesResolution:
    """How finely to tabulate the lives of one part, of which the first comes first. Each `level` is finer.

    It takes the narrowest floats that can hold the digits. Just after a kink or a peak at the age a, G changes within
    1/μ, so the rounding of a time is magnified by μ·a.
    """
    traits, tolerance = [law._traits() for law in laws], 10.0**-digits / 8
    sharp = max([age for each in traits for age in (*each.kinks, *each.peaks) if age < horizon], default=0)
    steepness = math.exp(min(log_exact(mpq(sharp) * repair_rate), _WIDEST))
    noise = max(_LEAST_TOLERANCE, steepness, *(each.stiffness for each in traits))
    logs = (log_exact(horizon), log_exact(repair_rate), *(each.log_scale for each in traits))
    is_tame = all(abs(log) < _WIDEST for log in logs if log < math.inf)
    for ar in (FLOAT64, LONG_DOUBLE) if level < WIDE_FROM_LEVEL and is_tame else (LONG_DOUBLE,):
        least = noise * 2.0 ** (1 - ar.bits)
        if least <= tolerance / 4:
            floor = tolerance * 10.0 ** LOG_FLOORS[level] * _usual_size(laws[0], repair_rate, horizon)
            degree = max(10, math.ceil(1.5 * digits)) + 2 * level
            return SeriesResolution(ar, degree, max(least, tolerance / 4**level), floor)
    raise PrecisionError(
        f"with repair, {laws[0]!r:.80} has at most {math.floor(-math.log10(32 * least))} digits at a finite time; "
        "ask for fewer, or for the long run with math.inf"
    )


def _usual_size(law: Lifetime, repair_rate: mpq, horizon: mpq) -> float:
    """About the lesser of the chances of being down and of being up again, towards the horizon.

    That is the chance of a failure by then, times the lesser of the mttr and the mean time up over the greater.
    """
    edges = exact_array(doublings(_scale(law, horizon), horizon))
    with _WIDE.active():
        sf, cdf = law._at(_WIDE, edges).tails
        ratio = (sf[:-1] * np.diff(edges)).sum() * repair_rate
        return max(1e-100, float(cdf[-1] * min(ratio, 1 / ratio)))


def _scale(law: Lifetime, horizon: mpq) -> mpq:
    """The shortest time over which the law changes before the horizon, as a power of 2."""
    return mpq(2) ** math.floor(min(law._traits().log_scale, log_exact(horizon)) / math.log(2))


class Cycle:
    """The tables of one law up to `horizon`. Use them inside the `active()` of their arithmetic."""

    def __init__(self, law: Lifetime, repair_rate: mpq, horizon: mpq, resolution: SeriesResolution) -> None:
        self.law, self.repair_rate, self.horizon, self.traits = law, repair_rate, horizon, law._traits()
        self.resolution, self.ar = resolution, resolution.ar
        self.rate = self.ar.number(repair_rate)
        scale = _scale(law, horizon)
        self.shortest = min(scale, 1 / repair_rate)
        """The shortest time over which anything changes, kinks and peaks aside."""
        marks = [mpq(age) for age in (*self.traits.kinks, *self.traits.peaks) if age < horizon]
        self._edges = [*doublings(scale, horizon), *marks]
        self.rounding = max(float(self.ar.epsilon) * self.traits.stiffness, 10.0 ** -(self.traits.digits or math.inf))
        """The relative error of the law's own values."""
        with self.ar.active():
            self.dead = law._at(self.ar, exact_array([0])).cdf[0]

    @cached_property
    def density(self) -> PiecewiseSeries:
        """f. On a panel too narrow for its shape to matter, as beside a pole, it is the constant of the right mass."""
        ar, resolution = self.ar, self.resolution

        def sample(panels: Panels) -> SeriesSamples:
            times, widths = panels.exact_times(), panels.widths
            values = self.law._at(ar, times.ravel()).pdf.reshape(times.shape)
            values = values * (ar.convert(panels.ends - panels.starts) / widths)[:, None]  # rounding keeps the mass
            before, after = (self.law._at(ar, ages) for ages in (panels.starts, panels.ends))
            mass = abs(np.where(before.sf < 0.5, before.sf - after.sf, after.cdf - before.cdf))
            explained = resolution.tolerance * mass + self.rounding * np.minimum(before.sf, after.cdf)
            missed = abs(values @ resolution.rule.weights * widths - mass)
            are_good = resolution.resolves(values, widths) & (missed <= _MASS_SLACK * explained + resolution.floor)
            shares = widths / ar.number(self.shortest)
            misplaced = mass * np.where(shares < _SLIVER, shares, 1)
            are_slivers = ~are_good & ((misplaced <= resolution.floor) | (panels.blur > 1))
            values[are_slivers] = (mass / widths)[are_slivers, None]
            return SeriesSamples(values, are_good | are_slivers)

        return tabulate(sample, self._edges, resolution).without_tail(ar.number(resolution.floor))

    @cached_property
    def survival(self) -> PiecewiseSeries:
        """R."""
        return self._table(lambda panels: self.law._at(self.ar, panels.exact_times().ravel()).sf, self._edges)

    @cached_property
    def in_repair(self) -> PiecewiseSeries:
        """G. Its first edges are those of f, so it steps over nothing that f has."""
        lasting = self._table(
            lambda panels: self.ar.exp(panels.times() * -self.rate), doublings(1 / self.repair_rate, self.horizon)
        )

        def chances(panels: Panels) -> Array:
            times = panels.times()
            return np.asarray(
                convolve(self.density, lasting, times, self.resolution) + self.dead * self.ar.exp(times * -self.rate)
            )

        inner = [edge for edge in to_exact(self.density.edges[:-1]) if edge > self.shortest]
        return self._table(chances, [*inner, *self._edges, *doublings(self.shortest, self.horizon)])

    def _table(self, function: Callable[[Panels], Array], edges: list[mpq]) -> PiecewiseSeries:
        """Of a probability that is later integrated against the rate μ."""

        def sample(panels: Panels) -> SeriesSamples:
            values = function(panels).reshape(panels.starts.size, -1)
            if not np.isfinite(values).all():
                raise Unresolved("a law is infinite or undefined")
            return SeriesSamples(values, self.resolution.resolves(values, panels.widths * self.rate, panels.blur))

        return tabulate(sample, edges, self.resolution).without_tail(self.ar.number(self.resolution.floor) / self.rate)

    def with_floor(self, chances: Array, is_positive: Array) -> Array:
        """Chances read from tables, raised by the floor, and 0 exactly where they are known to be 0.

        Two levels may both have dropped the same tail, and would then agree on a wrong answer. Each adds its own floor,
        which bounds what it has dropped. So they agree only if that is negligible beside the answer of the whole model.
        """
        return np.asarray((abs(chances) + self.ar.number(self.resolution.floor)) * is_positive)
