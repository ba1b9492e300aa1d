"""A law as a table between age and cumulative hazard, for drawing from laws that have no closed inverse."""

import math
from functools import lru_cache

import numpy as np
from gmpy2 import mpfr

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import cumulative_hazard
from drbd_dsl.numerics.arithmetic import FLOAT64, Array, Digits

FINE = Digits(160)
_RARE = 1e-7
_TABLE_ERROR = 1e-9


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
            while nodes[0][3] > _RARE / 100 - math.expm1(-self.start) and nodes[0][0] > -690:
                nodes.insert(0, self._nodes(nodes[0][0] - 2))
            last_kink = math.log(max(traits.kinks, default=1e-300))
            while nodes[-1][3] < 1 - _RARE / 100 and nodes[-1][0] < 690:
                nodes.append(self._nodes(nodes[-1][0] + 2))
                past = nodes[max(0, len(nodes) - 12)]
                if traits.immortal and len(nodes) > 12 and past[3] == nodes[-1][3] and past[0] > last_kink:
                    break
            if traits.immortal:
                self.end = self.start + float(np.exp(nodes[-1][1, 0]))
            row = np.concatenate(nodes, axis=1)
            self._lows, self._highs = self._refine(row[:, :-1], row[:, 1:])

    def _nodes(self, logs: Array) -> Array:
        """Rows of log age, log level, the slope between them, and the chance of failure."""
        ages = FINE.exp(FINE.convert(logs))
        reading = self._law._at(FINE, ages)
        levels = cumulative_hazard(FINE, *reading.tails) - self._start
        rows = FINE.log(levels), ages * reading.pdf / reading.sf / levels, reading.cdf
        return np.array([logs, *map(FLOAT64.convert, rows)])

    def _refine(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        pieces = [np.full((8, 1), -math.inf)]
        while lows.size:
            middles = self._nodes((lows[0] + highs[0]) / 2)
            back = abs(_cubic(lows, highs, middles[1], inverse=True) - middles[0]) * middles[2]
            forth = abs(_cubic(lows, highs, middles[0], inverse=False) - middles[1])
            # The second term allows for laws that compute with floats.
            good = np.maximum(back, forth) < _TABLE_ERROR + 1e-15 / np.minimum(middles[3], 1 - middles[3])
            pieces.append(np.concatenate([lows, highs])[:, good])
            split = ~good & (highs[3] - lows[3] > _RARE) & (highs[0] - lows[0] > 1e-11)
            lows = np.concatenate([lows[:, split], middles[:, split]], axis=1)
            highs = np.concatenate([middles[:, split], highs[:, split]], axis=1)
        found = np.concatenate(pieces, axis=1)
        found = found[:, np.argsort(found[0])]
        return found[:4], found[4:]

    def read(self, x: Array, *, inverse: bool) -> Array:
        """Log level from log age, or the inverse. NaN where there is no piece."""
        at = np.searchsorted(self._lows[int(inverse)], x, side="right") - 1
        highs = self._highs[:3, at]
        return np.where(x <= highs[int(inverse)], _cubic(self._lows[:3, at], highs, x, inverse=inverse), math.nan)


def _cubic(low: Array, high: Array, x: Array, *, inverse: bool) -> Array:
    """Hermite interpolation, which meets the value and the slope at both ends."""
    given, wanted = (1, 0) if inverse else (0, 1)
    width, rise = high[given] - low[given], high[wanted] - low[wanted]
    a, b = (width / low[2], width / high[2]) if inverse else (width * low[2], width * high[2])
    s = (x - low[given]) / width
    return np.asarray(low[wanted] + s * rise + s * (1 - s) * ((1 - s) * (a - rise) - s * (b - rise)))


table_of = lru_cache(maxsize=1024)(_Table)
