"""The tails of a law that gives only its density.

The smaller tail is integrated from its own end, and the other is 1 less that. So the density must integrate to 1,
which is checked at every precision in use. That check is also what shows that no peak has been stepped over.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.calls import EXTRA_BITS, FLOAT_DIGITS, MPMATH_LOCK, Law, call, declared_kinks, has_vanished
from drbd_dsl.lifetimes.density_panels import GUARD_BITS, Flank, Panel, integral
from drbd_dsl.lifetimes.reading import NARROW
from drbd_dsl.numerics.exact import non_negative
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import private_context, to_mpf

_FIRST_BITS = 96
"""The precision at which the weight is first looked for. Each further one is half as large again."""
_FLOAT_BITS = 41
"""What can be asked of the integral of a density that computes with floats: a little over 12 digits."""
_FLOAT_MASS = 2e-12
"""A mass this close to 1 is put down to floats, such as a constant 1 / 800."""
_STRIDE = 16
"""Between the distances that are scanned."""
_USUAL, _LEAP = 2**64, 2**32
"""Outside 1/`_USUAL` to `_USUAL`, where the density shows no weight, the scan goes by leaps."""
_LEAST, _GREATEST = mpq(1, 2**996), mpq(2**996)
_NEGLIGIBLE = 2.0**-_FIRST_BITS
_SEARCHES = 6
"""How often the panels are all halved in search of missing weight. That finds a peak 1e-4 as wide as its age."""
_OUT_OF_REACH = -EXTRA_BITS - 512
"""log₂ of a height beyond which a tail reads as 0, as does one that is got by subtraction."""
_NEARLY_UNDERFLOWS = 1e-300


def tail(law: Law, t: Real, mp: Maths, *, later: bool) -> Real:
    """P(life > t) if `later`, and otherwise P(life ≤ t), to the precision of `mp`."""
    bits, raw = mp.prec, getattr(t, "_mpf_", None)
    age = mpq(raw[1]) * mpq(2) ** raw[2] if raw and raw[1] and not raw[0] else mpq(non_negative(t, "the time"))
    try:
        with MPMATH_LOCK, gmpy2.context(precision=bits + GUARD_BITS):
            value = integrated(law).tail(age, bits, later)
    finally:
        ours = private_context(bits)  # it may be `mp`, and calling the density has changed its precision
    return mp.mpf(to_mpf(value, ours))


class Integrated:
    """A density whose weight has been found, and its panels at each precision so far.

    Raises:
        ModelError: If it is negative, has a corner that is not declared, or doesn't integrate to 1.
    """

    def __init__(self, law: Law) -> None:
        self._name = type(law).__name__
        self._panels: dict[int, list[Panel]] = {}
        with gmpy2.context(precision=_FIRST_BITS + GUARD_BITS):
            scanned = [_scanned(law, *side) for side in _sides(declared_kinks(law))]
            self._in_floats = any(flank.in_floats for flank, _ in scanned)
            panels = [
                Panel(flank, low, high, _FIRST_BITS + GUARD_BITS)
                for flank, edges in [(flank._replace(in_floats=self._in_floats), edges) for flank, edges in scanned]
                for low, high in pairwise(edges)
            ]
            is_exact = abs(self._find_weight(panels) - 1) <= 16 * self._tolerance(_FIRST_BITS)
            self.digits = None if is_exact and not self._in_floats else FLOAT_DIGITS
            weighty = {panel.flank for panel in panels if panel.area}
            self._panels[_FIRST_BITS] = panels = [panel for panel in panels if panel.flank in weighty]
            self._samples = _samples(panels)
        self._first, self._last = panels[0].flank, panels[-1].flank
        self._early, self._median, self._late = self.quantiles([1e-9, 0.5, 1 - 1e-9])

    @property
    def last_age(self) -> mpq | None:
        """An age from which the density has vanished, if the scan met one."""
        flank = self._last
        return flank.age(flank.last) if flank.unit > 0 and flank.last < flank.end else None

    def _tolerance(self, bits: int) -> mpfr:
        return mpfr(2) ** -(_FLOAT_BITS if self._in_floats else bits)

    def _find_weight(self, panels: list[Panel]) -> mpfr:
        """Refines the panels until they hold a mass of 1, and gives that mass."""
        tolerance = self._tolerance(_FIRST_BITS)
        mass = integral(panels, tolerance, mpq(0), later=True)
        for _ in range(_SEARCHES):
            if mass > 1 - _FLOAT_MASS:
                break
            panels[:] = [half for one in panels for half in (one.split() if _may_hide_a_peak(one) else [one])]
            mass = integral(panels, tolerance, mpq(0), later=True)
        if abs(mass - 1) > _FLOAT_MASS:
            mends = "divide it by that"
            if mass < 1:
                mends += "; or, if some parts are dead at the start or never fail, give the law its cdf too"
                mends += "; or, if it has a very narrow peak, return that age from kinks()"
            raise ModelError(f"{self._name}.pdf integrates to {float(mass):.13g}, and a density must give 1; {mends}")
        return mass

    def quantiles(self, levels: Sequence[float]) -> list[mpq]:
        """Roughly the ages by which these shares have failed."""
        log_ages, shares = self._samples
        return [mpq(math.exp(x)) for x in np.interp(levels, np.cumsum(shares) - shares / 2, log_ages)]

    def peaks(self) -> list[float]:
        """The ages of the narrow peaks, however light: the summits that it took a narrow panel to resolve."""
        found = []
        for panel in self._panels[_FIRST_BITS]:
            summit = panel.heights.index(max(panel.heights)) if panel.heights else 0
            if 0 < summit < len(panel.heights) - 1 and panel.high - panel.low < 4 * NARROW:
                found.append(float(panel.flank.age(panel.points[summit])))
        return found

    def tail(self, age: mpq, bits: int, later: bool) -> mpfr:
        is_late, small = age > self._median, mpfr(0)
        if not self._is_beyond_the_weight(age):
            level = _FIRST_BITS
            while level < bits and not self.digits:
                level += level // 2
            with gmpy2.context(precision=level + GUARD_BITS):
                small = integral(self._panels_for(level), self._tolerance(level), age, later=is_late)
        return small if later == is_late else 1 - small

    def _is_beyond_the_weight(self, age: mpq) -> bool:
        """Whether the smaller tail is 0, or too small to be told from it."""
        if self._early <= age <= self._late:
            return False
        flank = self._last if age > self._median else self._first
        place = (age - flank.corner) / flank.unit
        is_outside = (flank.unit > 0) == (age < self._median)
        if place <= 0 or gmpy2.log(place) > flank.end:
            return is_outside == (place <= 0)
        x = float(gmpy2.log(place))
        height = flank.height(x, flank.bits_for(x, 64))
        return bool(height <= (_NEARLY_UNDERFLOWS if self._in_floats else mpfr(2) ** _OUT_OF_REACH))

    def _panels_for(self, bits: int) -> list[Panel]:
        if bits not in self._panels:
            panels = [Panel(one.flank, one.low, one.high, bits + GUARD_BITS) for one in self._panels[_FIRST_BITS]]
            excess = integral(panels, self._tolerance(bits), mpq(0), later=True) - 1
            if abs(excess) > 16 * self._tolerance(bits):
                raise PrecisionError(
                    f"the integral of {self._name}.pdf differs from 1 by {abs(excess):.3g}; compute its constants "
                    "with `mp`, return the age of any narrow peak from kinks(), or ask for fewer digits"
                )
            self._panels[bits] = panels
        return self._panels[bits]


integrated = lru_cache(maxsize=256)(Integrated)
"""Each holds some hundred kilobytes."""


def _may_hide_a_peak(panel: Panel) -> bool:
    return bool(panel.points) and panel.high - panel.low > 2.0**-_SEARCHES and abs(panel.low + panel.high) < 64


def _samples(panels: Sequence[Panel]) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of the ages that were sampled, in order, and the weight that each stands for."""
    found = sorted(
        (max(float(gmpy2.log(one.flank.corner + one.flank.unit * gmpy2.exp(x))), math.log(_LEAST)), float(area))
        for one in panels
        for x, area in zip(one.points, one.areas)
    )
    log_ages, shares = np.array(found).T
    return np.minimum(log_ages, math.log(_GREATEST)), shares


def _sides(kinks: Sequence[Fraction]) -> Iterator[tuple[mpq, mpq | None]]:
    """The corner and the signed length of each flank, in order of age. The last has no end."""
    corners = [mpq(0), *map(mpq, kinks)]
    for before, after in pairwise(corners):
        yield from ((before, (after - before) / 2), (after, (before - after) / 2))
    yield corners[-1], None


def _scanned(law: Law, corner: mpq, length: mpq | None) -> tuple[Flank, list[float]]:
    """A flank, and edges for its first panels that take in all the weight which a coarse scan shows."""
    sign = -1 if length and length < 0 else 1
    heights, last = _scan(law, corner, sign, abs(length or _GREATEST))
    ranked = sorted(heights, key=heights.__getitem__, reverse=True)
    unit = length or (ranked[0] if ranked else corner or mpq(1))
    places = [float(gmpy2.log(d / abs(unit))) for d in ranked if heights[d] > heights[ranked[0]] * _NEGLIGIBLE]
    below, above = [-2.0], [2.0]
    for edges in (below, above):
        while any(x / edges[-1] > 1 for x in places):
            edges.append(2 * edges[-1])
    flank = Flank(
        law,
        corner,
        unit,
        end=0 if length else math.inf,
        last=float(gmpy2.log(last / abs(unit))) if last else math.inf,
        in_floats=any(_is_noisy(law, corner + sign * distance) for distance in ranked[:3]),
    )
    return flank, [-math.inf, *reversed(below), 0, *([] if length else [*above, math.inf])]


def _scan(law: Law, corner: mpq, sign: int, reach: mpq) -> tuple[dict[mpq, mpfr], mpq | None]:
    """The heights above 0 by distance from the corner, and the distance at which the density gives out, if it does."""
    heights: dict[mpq, mpfr] = {}
    distance = min(corner, reach) / 2**40 or _LEAST
    height, greatest, failure = mpfr(0), mpfr(0), None
    while True:
        is_idle = distance * _USUAL < 1 or (distance > _USUAL and height < greatest * _NEGLIGIBLE)
        scanned, distance = distance, distance * (_LEAP if is_idle and reach * _LEAP > 1 else _STRIDE)
        if distance >= reach:
            break
        age = corner + sign * distance
        try:
            height = abs(call(law.pdf, age, _FIRST_BITS)) * distance
        except ModelError as error:  # a law need not be defined far from its weight
            if height > greatest * _NEGLIGIBLE:
                raise
            if heights:
                return heights, scanned
            failure = error
            continue
        if height:
            heights[distance], greatest = height, max(greatest, height)
        elif heights and has_vanished(law, age):
            return heights, distance
    if failure and not heights:
        raise failure
    return heights, None


def _is_noisy(law: Law, age: mpq) -> bool:
    """Whether the density computes with floats. Its eighth difference over tiny steps then shows their rounding."""
    with gmpy2.context(precision=256):
        values = [call(law.pdf, age * (1 + mpq(j, 3**30)), 256) for j in range(9)]
        difference = sum((value * (-1) ** j * math.comb(8, j) for j, value in enumerate(values)), mpfr(0))
        return bool(abs(difference) > abs(values[0]) * 2.0**-90)
