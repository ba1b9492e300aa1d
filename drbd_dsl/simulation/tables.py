"""A law as a table between age and cumulative hazard, for drawing from laws that have no closed inverse."""

import math
from functools import lru_cache

import numpy as np
from gmpy2 import mpfr

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import cumulative_hazard
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, Digits

FINE = Digits(160)
"""For building tables and for exact samples: enough for a double's digits to survive two cancellations."""
_RARE = 1e-7
"""A stretch with less chance than this needs no piece, as few enough draws land in it to put each to the law."""
_TABLE_ERROR = 1e-9
"""Relative, in the cumulative hazard. It would take 1e18 samples to see."""
_LOG_RANGE = 690
"""Tables stay within the logarithms of the ages that a double can hold."""
_AGE, _LEVEL, _SLOPE, _CDF = range(4)
"""The rows of an array of nodes: log age, log level, the slope between them, and the chance of failure."""


class _Table:
    """Cubic pieces between log age and log level, halved until each is right at its middle to `_TABLE_ERROR`.

    The far tails, and slivers beside a kink, have no piece: a draw that lands there is put to the law itself.
    """

    def __init__(self, law: Lifetime) -> None:
        self._law, traits = law, law._traits()
        with FINE.active():
            self._start: mpfr = cumulative_hazard(FINE, *law._at(FINE, FINE.array([0])).tails)[0]
            self.start, self.end = float(self._start), math.inf
            nodes = [self._nodes(np.array([max(-600.0, min(600.0, traits.log_scale))]))]
            while nodes[0][_CDF] > _RARE / 100 - math.expm1(-self.start) and nodes[0][_AGE] > -_LOG_RANGE:
                nodes.insert(0, self._nodes(nodes[0][_AGE] - 2))
            last_kink = math.log(max(traits.kinks, default=1e-300))
            while nodes[-1][_CDF] < 1 - _RARE / 100 and nodes[-1][_AGE] < _LOG_RANGE:
                nodes.append(self._nodes(nodes[-1][_AGE] + 2))
                past = nodes[max(0, len(nodes) - 12)]
                if traits.immortal and len(nodes) > 12 and past[_CDF] == nodes[-1][_CDF] and past[_AGE] > last_kink:
                    break
            if traits.immortal:
                self.end = self.start + float(np.exp(nodes[-1][_LEVEL, 0]))
            row = np.concatenate(nodes, axis=1)
            self._lows, self._highs = self._refine(row[:, :-1], row[:, 1:])

    def _nodes(self, logs: Array) -> Array:
        """The nodes at these log ages."""
        ages = FINE.exp(FINE.convert(logs))
        reading = self._law._at(FINE, ages)
        levels = cumulative_hazard(FINE, *reading.tails) - self._start
        rows = FINE.log(levels), ages * reading.pdf / reading.sf / levels, reading.cdf
        return np.array([logs, *map(FLOAT64.convert, rows)])

    def _refine(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """The nodes at the two ends of each good piece, in order."""
        pieces = [np.full((8, 1), -math.inf)]
        while lows.size:
            middles = self._nodes((lows[_AGE] + highs[_AGE]) / 2)
            back = abs(_cubic(lows, highs, middles[_LEVEL], inverse=True) - middles[_AGE]) * middles[_SLOPE]
            forth = abs(_cubic(lows, highs, middles[_AGE], inverse=False) - middles[_LEVEL])
            # The second term allows for laws that compute with floats, and only in a piece that is all in a far tail.
            good = np.maximum(back, forth) < _TABLE_ERROR + 1e-15 / np.minimum(highs[_CDF], 1 - lows[_CDF])
            pieces.append(np.concatenate([lows, highs])[:, good])
            split = ~good & (highs[_CDF] - lows[_CDF] > _RARE) & (highs[_AGE] - lows[_AGE] > 1e-11)
            lows = np.concatenate([lows[:, split], middles[:, split]], axis=1)
            highs = np.concatenate([middles[:, split], highs[:, split]], axis=1)
        found = np.concatenate(pieces, axis=1)
        found = found[:, np.argsort(found[_AGE])]
        return found[:4], found[4:]

    def read(self, x: Array, *, inverse: bool) -> Array:
        """Log level from log age, or the inverse. NaN where there is no piece."""
        given = _LEVEL if inverse else _AGE
        at = np.searchsorted(self._lows[given], x, side="right") - 1
        highs = self._highs[:_CDF, at]
        return np.where(x <= highs[given], _cubic(self._lows[:_CDF, at], highs, x, inverse=inverse), math.nan)


def _cubic(low: Array, high: Array, x: Array, *, inverse: bool) -> Array:
    """Hermite interpolation, which meets the value and the slope at both ends."""
    given, wanted = (_LEVEL, _AGE) if inverse else (_AGE, _LEVEL)
    width, rise = high[given] - low[given], high[wanted] - low[wanted]
    a, b = (width / low[_SLOPE], width / high[_SLOPE]) if inverse else (width * low[_SLOPE], width * high[_SLOPE])
    s = (x - low[given]) / width
    return np.asarray(low[wanted] + s * rise + s * (1 - s) * ((1 - s) * (a - rise) - s * (b - rise)))


table_of = lru_cache(maxsize=1024)(_Table)
