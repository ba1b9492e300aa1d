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
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Array, Digits, Floats, exact_array, log_exact
from drbd_dsl.numerics.chebyshev.convolution import convolve
from drbd_dsl.numerics.chebyshev.curves import Curves, LawTable, tabulate
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading, Located, Piece, about_exp, following, refined
from drbd_dsl.numerics.chebyshev.resolution import Resolution

LOG_FLOORS = (-4, -6, -12, -18, -26, -50, -110)
"""For each level of refinement, the floor as a power of 10 times the tolerance and the usual size of the answer. The
first two serve ordinary times, and the others the far tails of a law."""
WIDE_FROM_LEVEL = 2
"""From this level on, tables are in long doubles even where doubles should do."""
_LEAST_TOLERANCE = 32
"""In units of the floats' spacing. Below this the last Chebyshev coefficients are only rounding noise."""
_GAUSS_SHARE = 1.3
"""Points for each coefficient, on a graded stretch of a convolution. With the usual 0.7, G of a Weibull life was
off by four tolerances."""
_MASS_SLACK = 64
"""A piece has stepped over a peak if its integral is off by this many times what the tolerance and rounding explain."""
_SLIVER = 1e-6
"""On a piece below this share of the shortest scale, it matters little where the mass lies."""
_WIDEST = 60 * math.log(10)
"""Scales beyond 1e±60 leave doubles too little range for the floors."""
_WIDE = Digits(128)


def cycles_of(laws: Sequence[Lifetime], repair_rate: mpq, horizon: mpq, digits: float, level: int) -> list["Cycle"]:
    """The tables of the lives of one part, in the order in which it lives them. Each `level` is finer.

    They share one resolution, in the narrowest floats that can hold the digits.
    """
    traits, tolerance = [law._traits() for law in laws], 10.0**-digits / 8
    noise = max(_LEAST_TOLERANCE, *(each.stiffness for each in traits))
    logs = (log_exact(horizon), log_exact(repair_rate), *(each.log_scale for each in traits))
    is_tame = all(abs(log) < _WIDEST for log in logs if log < math.inf)
    for ar in (FLOAT64, LONG_DOUBLE) if level < WIDE_FROM_LEVEL and is_tame else (LONG_DOUBLE,):
        least = noise * 2.0 ** (1 - ar.bits)
        if least <= tolerance / 4:
            floor = tolerance * 10.0 ** LOG_FLOORS[level] * _usual_size(laws[0], repair_rate, horizon)
            fewest = 16 if digits >= 3 else 12  # more would let them fall too slowly for the error estimate
            size = max(fewest, min(math.ceil(2.2 * digits), math.ceil(digits) + 13)) + 2 * level  # quickest by trial
            own_digits = -math.log10(max(least, tolerance / 4**level))
            resolution = Resolution(ar, own_digits, math.log(floor), size, math.ceil(_GAUSS_SHARE * size) + 2)
            return [Cycle(law, repair_rate, horizon, ar, resolution, level) for law in laws]
    raise PrecisionError(
        f"with repair, {laws[0]!r:.80} has at most {math.floor(-math.log10(32 * least))} digits at a finite time; "
        "ask for fewer, or for the long run with math.inf"
    )


def _usual_size(law: Lifetime, repair_rate: mpq, horizon: mpq) -> float:
    """About the lesser of the chances of being down and of being up again, towards the horizon.

    That is the chance of a failure by then, times the lesser of the mttr and the mean time up over the greater.
    """
    depth = math.ceil(max(0, log_exact(horizon) - law._traits().log_scale))
    edges = exact_array([0, *(horizon * about_exp(-step) for step in range(depth, -1, -1))])
    with _WIDE.active():
        sf, cdf = law._at(_WIDE, edges).tails
        ratio = (sf[:-1] * np.diff(edges)).sum() * repair_rate
        return max(1e-100, float(cdf[-1] * min(ratio, 1 / ratio)))


class Cycle:
    """The tables of one law up to `horizon`. Use them while `ar`, the arithmetic of the resolution, is active."""

    lags: Sequence[tuple[mpq, Array]] = ()
    """The lengths that a cycle has with a chance above 0, each with that chance. Exponential repairs leave none."""

    def __init__(
        self, law: Lifetime, repair_rate: mpq, horizon: mpq, ar: Floats, resolution: Resolution, level: int
    ) -> None:
        self.law, self.repair_rate, self.horizon, self.ar, self.resolution = law, repair_rate, horizon, ar, resolution
        self.level = level
        self.traits = traits = law._traits()
        self.rate = ar.number(repair_rate)
        self.kinks = [mpq(age) for age in traits.kinks if age < horizon]
        self.log_scale = min(traits.log_scale, log_exact(horizon), -log_exact(repair_rate))
        """The logarithm of the shortest time over which anything changes, kinks and peaks aside."""
        self.rounding = max(float(ar.epsilon) * traits.stiffness, 10.0 ** -(traits.digits or math.inf))
        """The relative error of the law's own values."""

    def first_pieces(self, log_scale: float, kinks: Sequence[mpq]) -> list[Piece]:
        """For a function with these rising kinks, which changes on this scale after each."""
        grading = Grading(log_scale, self.traits.smooth, peaks=[mpq(age) for age in self.traits.peaks])
        return grading.pieces_between([mpq(0), *kinks, self.horizon], two_sided=True)

    @cached_property
    def life(self) -> LawTable:
        """f and R. Each piece must hold the mass that the law's tails give it, however small that is."""
        resolution = self.resolution

        def is_coarse(pieces: list[Piece], masses: Array) -> Array:
            mass, tail = self._masses_within(pieces)
            explained = resolution.tolerance * mass + self.rounding * tail
            is_whole = abs(resolution.basis.integral(masses) - mass) <= _MASS_SLACK * explained + resolution.floor
            return np.asarray(~is_whole | (resolution.error(masses) > resolution.allowed_in_masses(masses)))

        first = self.first_pieces(self.traits.log_scale, self.kinks)
        pieces, masses = refined(first, self._sample_life, is_coarse)
        works, fails = self.law._at(self.ar, exact_array([0, self.horizon])).tails
        return LawTable(Axis(resolution, pieces), masses[:, None], fails[:1], works[1:])

    def _sample_life(self, pieces: list[Piece]) -> Array:
        """The masses at the points.

        A pole is followed until what is left is a *sliver*, so narrow that only its mass matters. That is spread along
        a line whose slope depends on the level, so that two levels don't agree on a time inside it.
        """
        axis = Axis(self.resolution, pieces)
        distances, slopes = axis.nodes()
        masses = self.law._at(self.ar, axis.ages(distances, exact=bool(self.kinks))).pdf.reshape(slopes.shape) * slopes
        mass, shares = self._masses_within(pieces)[0], axis.far / self.ar.number(about_exp(self.log_scale))
        are_slivers = (axis.near == 0) & (shares < _SLIVER) & (mass * shares <= self.resolution.floor)
        are_slivers &= self.resolution.error(masses) > self.resolution.allowed_in_masses(masses)
        line = (1 + self.level * self.resolution.basis.points) / (1 + self.level / 2)
        return np.where(are_slivers[:, None], mass[:, None] * line, masses)

    def _masses_within(self, pieces: list[Piece]) -> tuple[Array, Array]:
        """The chance of failing on each piece, and the tail from which that was found by a subtraction."""
        before, after = (self.law._at(self.ar, exact_array(ends)) for ends in zip(*(piece.ends for piece in pieces)))
        mass = np.where(before.sf < after.cdf, before.sf - after.sf, after.cdf - before.cdf)
        return abs(mass), np.minimum(before.sf, after.cdf)

    @cached_property
    def in_repair(self) -> Curves:
        """G."""
        ar, life = self.ar, self.life
        longest_repair = math.ceil(1 - math.log(self.resolution.floor)) / self.repair_rate
        pieces = Grading(-log_exact(self.repair_rate), smooth=True).pieces(mpq(0), min(self.horizon, longest_repair))
        repairs = self.table(lambda _, distances, __: ar.exp(distances * -self.rate), pieces).axis

        def lasting(where: Located) -> Array:
            return ar.exp(where.distance * -self.rate)

        def chances(axis: Axis, distances: Array, _: Array) -> Array:
            anchors, excess = np.repeat(axis.anchors, distances.shape[1]), (distances.T * axis.directions).T.ravel()
            failed_since = convolve(life.curves, repairs, lasting, anchors, excess, of_density=True)
            return np.asarray(failed_since + life.dead_at_start * ar.exp((anchors + excess) * -self.rate))

        return self.table(chances, following(self.first_pieces(self.log_scale, self.kinks), life.axis.pieces))

    @property
    def ending(self) -> Curves:
        """The density of the length of a cycle, over μ."""
        return self.in_repair

    def in_first_life(self, ages: Array) -> Array:
        """The chance that the life which starts a cycle is still going on at these exact ages."""
        return self.law._at(self.ar, ages).sf

    def table(self, function: Callable[[Axis, Array, Array], Array], pieces: list[Piece]) -> Curves:
        return Curves.through(*tabulate(self.resolution, pieces, function, self.allowed))

    def allowed(self, pieces: Sequence[Piece], chances: Array) -> Array:
        """The error on each piece, for a chance that is later integrated against the rate μ."""
        repairs = self.ar.array([(piece.far - piece.near) * self.repair_rate for piece in pieces])
        return self.resolution.allowed(chances, self.resolution.floor / repairs)

    def read(self, table: Curves, times: Array, is_positive: Array) -> Array:
        """A table's chances at these times, `with_floor`."""
        return self.with_floor(table.at(table.axis.locate(times))[0], is_positive)

    def with_floor(self, chances: Array, is_positive: Array) -> Array:
        """Chances read from tables, raised by the floor, and 0 exactly where they are known to be 0.

        Two levels may both have dropped the same tail, and would then agree on a wrong answer. Each adds its own floor,
        which bounds what it has dropped. So they agree only if that is negligible beside the answer of the whole model.
        """
        return np.asarray((abs(chances) + self.resolution.floor) * is_positive)
