"""Checking a user's law before any number rests on it, and finding its traits on the way."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.calls import (
    CHECK_BITS,
    EXTRA_BITS,
    FLOAT_DIGITS,
    LOG_LEAST_FLOAT,
    MPMATH_LOCK,
    Law,
    call,
    declared_kinks,
    horizon_of,
    quantile,
)
from drbd_dsl.lifetimes.corners import corner_powers
from drbd_dsl.lifetimes.from_density import integrated
from drbd_dsl.lifetimes.reading import NARROW, Traits
from drbd_dsl.numerics.arithmetic import Array, Digits

_BODY = [step / 20 for step in range(1, 20)]
"""The levels of the quantiles that show the law's scale and peaks."""
_TAILS = (1e-6, 1e-3, 1 - 1e-3)
"""Further levels at which the density is compared with the slope."""
_ENDS = (1e-12, 1 - 1e-12)
"""The levels between which it is integrated."""
_GAPS_IN_A_WIDTH = 8
"""At the mode of a normal law, the quantiles of `_BODY` are an eighth of a standard deviation apart."""
_FLOAT_NOISE = 1e-13
"""What rounding may leave in a probability that is computed with floats."""
_MAX_NOISE = 1e-9
"""Tails that add up to 1 less well than floats allow, as from a quadrature of the law's own, cost it digits."""
_MAX_PANELS = 1500
"""Enough to bisect down to some 30 jumps of the density."""
_ALIKE = 1.25
"""Two laws are alike if their cumulative hazards are within this factor at the quantiles of one."""
_PROBES = (-1, 0, 1, 3, 8, 12, 16, 21, -2)
"""Which of the 24 quantiles are compared for that. The outermost come first, as they differ soonest."""
_MAX_RELATIVES = 32
LAWS_REMEMBERED = 4096
"""An `active=` gives a law for each switch time, and one pass may read some thousands together."""


class _Survey(NamedTuple):
    """Where the weight of a law lies. Finding that takes far longer than checking the law there."""

    horizon: mpq
    body: list[mpq]
    """The quantiles of `_BODY`."""
    probes: dict[mpq, float]
    """The cumulative hazard at some quantiles."""
    slopes: list[mpq]
    """The ages at which to compare the density with the slope."""
    edges: list[mpq]
    """Those between which to integrate it."""


_relatives: ContextVar[deque[_Survey] | None] = ContextVar("relatives", default=None)


@contextmanager
def as_relatives(family: Hashable) -> Iterator[None]:
    """Laws that are first examined inside belong to this family. Each is checked, but alike ones share a survey."""
    token = _relatives.set(_surveys_of(family))
    try:
        yield
    finally:
        _relatives.reset(token)


@lru_cache(maxsize=16)
def _surveys_of(family: Hashable) -> deque[_Survey]:
    return deque(maxlen=_MAX_RELATIVES)


@lru_cache(maxsize=LAWS_REMEMBERED)
def examine(law: Law) -> Traits:
    """The law's traits, from its quantiles. Raises `ModelError` if it jumps, or if its functions disagree."""
    with Digits(CHECK_BITS).active():
        kinks, relatives = declared_kinks(law), _relatives.get()
        if law._has_only_a_density():
            with MPMATH_LOCK:
                found = integrated(law)
                return _traits(law, kinks, found.quantiles(_BODY), found.peaks(), found.digits)
        for survey in tuple(relatives or ()):
            if _is_alike(law, survey):
                with suppress(ModelError):  # a survey of its own will give the better message
                    if not (traits := _checked(law, kinks, survey)).peaks:
                        return traits
                break
        survey = _surveyed(law, kinks)
        traits = _checked(law, kinks, survey)
        if relatives is not None and not traits.peaks:  # a relative's peak would lie elsewhere
            with suppress(ModelError):
                relatives.appendleft(_thinned(law, survey, traits))
        return traits


def _surveyed(law: Law, kinks: tuple[Fraction, ...]) -> _Survey:
    horizon = horizon_of(law, kinks)
    start, end = _range(law, horizon)
    body, tails, ends = (
        [quantile(law, start + (end - start) * mpfr(level), horizon) for level in levels]
        for levels in (_BODY, _TAILS, _ENDS)
    )
    edges = sorted([*body, *tails, *ends])
    return _Survey(horizon, body, {edges[i]: _hazard(law, edges[i]) for i in _PROBES}, edges[1:-1], edges)


def _thinned(law: Law, survey: _Survey, traits: Traits) -> _Survey:
    """For relatives: fewer slopes, and the fewest stretches over which the density can be integrated."""
    ends = [survey.edges[0], survey.edges[-1]]
    stretches = _compare_with_integral(law, sorted({*ends, *map(mpq, traits.kinks)}), traits.digits)
    edges = [*ends, *(mpq(stretch.high) for stretch in stretches)]
    return survey._replace(horizon=2 * survey.horizon, slopes=survey.slopes[::5], edges=edges)


def _hazard(law: Law, age: mpq) -> float:
    return float(-gmpy2.log1p(-call(law.cdf, age, 96)))


def _is_alike(law: Law, survey: _Survey) -> bool:
    """Whether the survey takes in the weight of this law too, so that none is left beyond its horizon."""
    with suppress(ModelError):
        if all(h / _ALIKE <= _hazard(law, age) <= h * _ALIKE for age, h in survey.probes.items()):
            return call(law.cdf, survey.horizon, CHECK_BITS) >= 1 and not call(law.cdf, 0, CHECK_BITS)
    return False


def _range(law: Law, horizon: mpq) -> tuple[mpfr, mpfr]:
    start, end = call(law.cdf, 0, CHECK_BITS), call(law.cdf, horizon, CHECK_BITS)
    if not 0 <= start < end <= 1 + 1e-14:
        raise ModelError(
            f"{type(law).__name__}.cdf goes from {float(start):g} to {float(end):g}; it must rise, within 0 to 1"
        )
    return start, end


def _checked(law: Law, kinks: tuple[Fraction, ...], survey: _Survey) -> Traits:
    """The traits of a law whose density is the slope of its CDF, and integrates to its rise."""
    horizon, corners = survey.horizon, [mpq(kink) for kink in kinks]
    start, end = _range(law, horizon)
    for age in (*survey.slopes, *corners):
        _refuse_jump(law, age)
    clear_of_kinks = [age for age in survey.slopes if all(abs(age / kink - 1) > 1e-3 for kink in corners)]
    digits = _compare_with_slope(law, clear_of_kinks or [survey.body[len(_BODY) // 2]])
    light_peaks = _shortest(_compare_with_integral(law, sorted({*survey.edges, *corners}), digits))
    return _traits(law, kinks, survey.body, light_peaks, digits)._replace(
        dead_at_start=start > 0,
        immortal=end < 1 and call(law.cdf, horizon * 2, CHECK_BITS) == end and _is_left_over(law, horizon, digits),
    )


def _traits(
    law: Law, kinks: tuple[Fraction, ...], body: list[mpq], light_peaks: list[float], digits: int | None
) -> Traits:
    widths = [float(b / a - 1) * _GAPS_IN_A_WIDTH for a, b in pairwise(body)]
    log_scale = math.log(body[1])
    return Traits(
        log_scale=log_scale,
        kinks=kinks,
        peaks=_peaks(body, widths, light_peaks),
        stiffness=4 + 4 / max(min(widths), 1e-15),
        digits=digits,
        log_least=LOG_LEAST_FLOAT if digits else -EXTRA_BITS * math.log(2),
        powers=corner_powers(law, kinks, log_scale, digits is not None),
    )


def _is_left_over(law: Law, horizon: mpq, digits: int | None) -> bool:
    """Whether the survival at the horizon is more than rounding, as of weights that should add up to 1."""
    return call(law.sf, horizon, CHECK_BITS) > (2.0**-50 if digits else 2.0 ** (16 - CHECK_BITS))


def _peaks(body: list[mpq], widths: list[float], light_peaks: list[float]) -> tuple[Fraction, ...]:
    """The quantiles that are closer together than their neighbours and narrow, and the light peaks apart from them."""
    padded = [math.inf, *widths, math.inf]
    heavy = [
        float(age)
        for age, before, width, after in zip(body, padded, widths, padded[2:])
        if before > width <= after and width < NARROW
    ]
    apart = [age for age in light_peaks if all(abs(age / peak - 1) > 4 * min(widths) for peak in heavy)]
    return tuple(map(Fraction, (*heavy, *apart)))


def _compare_with_slope(law: Law, ages: list[mpq]) -> int | None:
    """Compare `pdf` with the slope of `cdf`. Gives None if they agree to 45 digits, or else the digits of floats."""
    name, digits = type(law).__name__, None
    for age in ages:
        density, failed = call(law.pdf, age, CHECK_BITS), call(law.cdf, age, CHECK_BITS)
        slack = abs(call(law.sf, age, CHECK_BITS) + failed - 1)
        if slack > _MAX_NOISE:
            raise ModelError(f"{name}.sf and .cdf don't add up to 1 at t = {float(age):g}; correct one of them")
        if slack < 1e-50 and abs(_slope(law, age, age / 2**120) - density) <= density * 1e-45:
            continue
        digits = min(digits or FLOAT_DIGITS, math.floor(-math.log10(max(float(slack), _FLOAT_NOISE / 2))) - 2)
        # In floats the best step depends on the law's width, and the best difference has some 8 digits.
        slopes = [_slope(law, age, age / 2**halvings) for halvings in (14, 18, 22, 26)]
        if min(abs(slope - density) for slope in slopes) > density * 1e-7 + 1e-10 / float(age):
            raise ModelError(
                f"{name}.pdf is {float(density):.9g} at t = {float(age):g}, but the slope of its cdf there is "
                f"{float(slopes[1]):.9g}; make the density the derivative of the CDF"
            )
    return digits


class _Stretch(NamedTuple):
    """A stretch of ages over which the density is integrated."""

    low: float
    high: float
    halvings: int = 0

    @property
    def radius(self) -> float:
        """Half its length, in the logarithm of the age."""
        return math.log1p((self.high - self.low) / self.low) / 2

    @property
    def middle(self) -> float:
        return self.low * math.exp(self.radius)


def _compare_with_integral(law: Law, ages: list[mpq], digits: int | None) -> list[_Stretch]:
    """Integrate `pdf` from each age to the next, halving a stretch until it gives the rise of `cdf`."""
    nodes, weights = _gauss_rule()
    pending = deque(_Stretch(float(low), float(high)) for low, high in pairwise(ages))
    done: list[_Stretch] = []
    for _ in range(_MAX_PANELS):
        if not pending:
            return sorted(done)
        low, high, halvings = stretch = pending.popleft()
        heights = [float(call(law.pdf, mpq(t), 96)) * t for t in low * np.exp(stretch.radius * (nodes + 1))]
        area = stretch.radius * (weights @ heights)
        rise = float(call(law.cdf, mpq(high), 96) - call(law.cdf, mpq(low), 96))
        # The three terms are for rounding in the density, in the CDF, and in the ages.
        if abs(area - rise) <= 2e-12 * rise + 10.0 ** -((digits or FLOAT_DIGITS) + 3) + 2e-15 * max(heights):
            done.append(stretch)
        elif stretch.radius < 2**-50:
            _refuse_jump(law, mpq(high))
        else:
            pending += [_Stretch(low, stretch.middle, halvings + 1), _Stretch(stretch.middle, high, halvings + 1)]
    raise ModelError(
        f"{type(law).__name__}.pdf integrates to {area:.12g} from t = {low:.9g} to {high:.9g}, but its cdf rises by "
        f"{rise:.12g}; make the density the derivative of the CDF"
    )


@cache
def _gauss_rule() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(10)


def _shortest(stretches: list[_Stretch]) -> list[float]:
    """Peaks too light to show in the quantiles: the narrow, often halved stretches shorter than their neighbours."""
    radii = [math.inf, *(stretch.radius for stretch in stretches), math.inf]
    return [
        stretch.middle
        for stretch, before, after in zip(stretches, radii, radii[2:])
        if 0.99 * before > stretch.radius <= 1.01 * after and stretch.halvings > 2 and stretch.radius < NARROW / 4
    ]


def _refuse_jump(law: Law, age: mpq) -> None:
    """The CDF jumps if it rises as much over a tiny stretch as over one that is 16 times as long."""
    near, far = (_slope(law, age, step) * 2 * step for step in (age / 2**43, age / 2**39))
    if near > _FLOAT_NOISE and near > 0.99 * far:
        raise ModelError(
            f"{type(law).__name__}.cdf jumps by {float(near):.3g} at t = {float(age):g}; "
            "keep the law continuous, and model the jump with parts that have Fixed and Bernoulli lifetimes"
        )


def _slope(law: Law, age: mpq, step: mpq) -> mpfr:
    return (call(law.cdf, age + step, CHECK_BITS) - call(law.cdf, age - step, CHECK_BITS)) / (2 * step)
