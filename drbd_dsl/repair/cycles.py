"""One cycle of a part with any law, a life and then a repair at the rate μ, as tables.

Everything here follows from G(t), the chance that a new part has failed and is still in its first repair at t:

    G(t) = F(0)·exp(−μt) + ∫ f(x)·exp(−μ(t − x)) dx.

μ·G is the density of the length of a cycle.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Array, Digits, exact_array, log_exact, to_exact
from drbd_dsl.numerics.quadrature.adaptive import Unresolved
from drbd_dsl.repair.piecewise import (
    Panels,
    PiecewiseSeries,
    SeriesResolution,
    SeriesSamples,
    convolve,
    doublings,
    tabulate,
)

LOG_FLOORS = (-2, -3, -8, -20, -50, -110)
"""For each level of refinement, the floor as a power of 10 times the tolerance. The first two serve ordinary times,
and the others the far tails of a law."""
WIDE_FROM_LEVEL = 2
"""From this level on, tables are in long doubles even where doubles should do."""
_LEAST_TOLERANCE = 32
"""In units of the floats' spacing. Below this the last Chebyshev coefficients are only rounding noise."""
_MISSED_MASS = 1e-9
"""A panel whose integral is off by more than this has stepped over a peak. Laws in floats have about 12 digits."""
_WIDEST = 60 * math.log(10)
"""Scales beyond 1e±60 leave doubles too little range for the floors."""
_WIDE = Digits(128)


class Cycle:
    """The tables up to `horizon`, for answers of `digits`. Each `level` is finer than the one before."""

    def __init__(self, law: Lifetime, repair_rate: mpq, horizon: mpq, digits: float, level: int) -> None:
        self.law, self.repair_rate, self.horizon, self.traits = law, repair_rate, horizon, law._traits()
        self.resolution = self._resolution(digits, level)
        self.ar = ar = self.resolution.ar
        self.rate = ar.number(repair_rate)
        scale = mpq(2) ** math.floor(min(self.traits.log_scale, log_exact(horizon)) / math.log(2))
        self.shortest = min(scale, 1 / repair_rate)
        """The shortest time over which anything changes, kinks and peaks aside."""
        marks = [mpq(age) for age in (*self.traits.kinks, *self.traits.peaks) if age < horizon]
        self._edges = [*doublings(scale, horizon), *marks]
        with ar.active():
            self.dead = law._at(ar, exact_array([0])).cdf[0]

    def _resolution(self, digits: float, level: int) -> SeriesResolution:
        """The narrowest floats that can hold the digits. Just after a kink or a peak at the age a, G changes within
        1/μ, so the rounding of a time is magnified by μ·a."""
        traits, tolerance = self.traits, 10.0**-digits / 8
        sharp = max([age for age in (*traits.kinks, *traits.peaks) if age < self.horizon], default=0)
        steepness = math.exp(min(log_exact(mpq(sharp) * self.repair_rate), _WIDEST))
        noise = max(_LEAST_TOLERANCE, traits.stiffness, steepness)
        logs = (log_exact(self.horizon), log_exact(self.repair_rate), traits.log_scale)
        is_tame = all(abs(log) < _WIDEST for log in logs if log < math.inf)
        for ar in (FLOAT64, LONG_DOUBLE) if level < WIDE_FROM_LEVEL and is_tame else (LONG_DOUBLE,):
            least = noise * 2.0 ** (1 - ar.bits)
            if least <= tolerance / 4:
                floor = tolerance * 10.0 ** LOG_FLOORS[level] * self._share_by_horizon()
                degree = max(10, math.ceil(1.5 * digits)) + 2 * level
                return SeriesResolution(ar, degree, max(least, tolerance / 4**level), floor)
        raise PrecisionError(
            f"with repair, {self.law!r:.80} has at most {math.floor(-math.log10(32 * least))} digits at a finite time; "
            "ask for fewer, or for the long run with math.inf"
        )

    def _share_by_horizon(self) -> float:
        """About the chance that a cycle ends by the horizon, to which the floors are in proportion."""
        with _WIDE.active():
            failed = float(self.law._at(_WIDE, exact_array([self.horizon])).cdf[0])
        return max(1e-100, failed * float(min(mpq(1), self.horizon * self.repair_rate)))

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
            is_whole = abs(values @ resolution.rule.weights * widths - mass) <= _MISSED_MASS + resolution.floor
            are_good = resolution.resolves(values, widths) & is_whole
            misplaced = mass * np.minimum(widths / ar.number(self.shortest), 1)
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

    def at_least_noise(self, values: Array, is_positive: Array) -> Array:
        """Values read from tables, with 0 exactly where they are known to be 0 and nowhere else.

        What a table has lost below its floor comes out as a number that differs from level to level, so that two
        levels don't agree on it.
        """
        noise = self.ar.number(self.resolution.floor) ** 2 * 1e-30
        return np.asarray(np.maximum(abs(values), noise) * is_positive)
