"""Another package's law, of a family that we don't have, called as it stands."""

import os
import threading
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.calls import FLOAT_DIGITS, LOG_LEAST_FLOAT
from drbd_dsl.lifetimes.checks import examine
from drbd_dsl.lifetimes.custom import flag_lost_tails
from drbd_dsl.lifetimes.floating import restore_tails
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array
from drbd_dsl.numerics.protocols import Maths, Real

Foreign: TypeAlias = Any
"""An object of scipy.stats, surpyval or reliability, which ship no types."""
_ONE_AT_A_TIME = threading.Lock()
"""Some of the packages' models keep their last result in the object."""


class Source(NamedTuple):
    """A foreign model, the names of its sf, cdf and pdf, and the same law in our terms if we have it."""

    title: str
    model: Foreign
    methods: tuple[str, str, str]
    kinks: list[float]
    ours: Lifetime | None = None
    options: tuple[tuple[str, bool], ...] = ()

    def values(self, which: int, ages: Array) -> Array:
        padded = np.append(np.minimum(ages, 1e300), (1.0, 1.0))  # `reliability` treats shorter arrays specially
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            found = getattr(self.model, self.methods[which])(padded, **dict(self.options))
        return np.array(found, dtype=float)[:-2].reshape(ages.shape)


class Wrapped(Lifetime):
    """A foreign law, called on arrays of float64. It equals only itself and its copies."""

    def __init__(self, source: Source, kinks: list[Fraction]) -> None:
        self._source, self._kinks, self._token = source, tuple(kinks), os.urandom(16)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wrapped) and self._token == other._token

    def __hash__(self) -> int:
        return hash(self._token)

    def __repr__(self) -> str:
        return f"lifetime_from({self._source.title})"

    def sf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._values(0, np.array([float(t)]))[0])

    def cdf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._values(1, np.array([float(t)]))[0])

    def pdf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._density(np.array([float(t)]))[0])

    def kinks(self) -> tuple[Fraction, ...]:
        return self._kinks

    def _traits(self) -> Traits:
        try:
            return examine(self)._replace(digits=FLOAT_DIGITS, log_least=LOG_LEAST_FLOAT)
        except ModelError as error:
            fault = str(error).removeprefix("Wrapped.").partition(";")[0]
            raise ModelError(f"{self._source.title} is not usable: its {fault}; subclass Lifetime instead") from error

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        ages = FLOAT64.convert(x)

        def tails() -> tuple[Array, Array]:
            sf, cdf = restore_tails(self, ages, self._values(0, ages), self._values(1, ages), self._density)
            flag_lost_tails(self, x if x.dtype == object else ages, sf, cdf)
            return ar.convert(sf), ar.convert(cdf)

        return Reading(tails, lambda: ar.convert(self._density(ages)))

    def _values(self, which: int, ages: Array) -> Array:
        found = self._source.values(which, ages)
        if np.isnan(found).any():
            raise PrecisionError(f"{self!r} gives NaN at t = {ages[np.isnan(found)][0]:g}; subclass Lifetime instead")
        return np.asarray(np.clip(found, 0, 1))

    def _density(self, ages: Array) -> Array:
        """Poles at the ends of the support, and ∞·0 far out, count as 0: no single age carries any weight."""
        return np.asarray(np.nan_to_num(self._source.values(2, ages), posinf=0))
