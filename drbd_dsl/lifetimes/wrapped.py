"""Another package's law, of a family that we don't have, called as it stands."""

import math
import os
import pickle
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from gmpy2 import get_context, mpfr, mpq

from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.calls import FLOAT_DIGITS, LOG_LEAST_FLOAT
from drbd_dsl.lifetimes.checks import examine
from drbd_dsl.lifetimes.corners import density_after
from drbd_dsl.lifetimes.custom import flag_lost_tails, is_in_a_tail
from drbd_dsl.lifetimes.floating import restore_tails
from drbd_dsl.lifetimes.foreign import ForeignModel, Method, copy_of, pickled
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, each
from drbd_dsl.numerics.protocols import Maths, Real

Source = ForeignModel
"""The name under which the first release pickled it."""

_MULTIPLES = (0.5, 1, 1.01, 2, 10, 1000)
"""Of the law's scale. A CDF that has lost or changed a parameter differs at one of these ages."""
_SAME = 1e-9
"""Leaves room for another machine's rounding."""


class _Witness(NamedTuple):
    """The CDF of the user's own object at a few ages, which every copy must reproduce."""

    ages: tuple[float, ...]
    cdf: tuple[float, ...]


class Wrapped(Lifetime):
    """A copy of a foreign model, called on arrays of float64. It equals only itself and its pickles.

    It is checked against the original when it is made, and again on its first use after it has been unpickled.
    """

    _witness: _Witness | None = None
    _is_checked = False

    def __init__(self, original: ForeignModel, kinks: list[Fraction]) -> None:
        self._source = original._replace(model=copy_of(original.model))
        self._kinks, self._token = tuple(kinks), os.urandom(16)
        ages = math.exp(self._traits().log_scale) * np.array(_MULTIPLES)
        self._witness = _Witness(tuple(ages.tolist()), tuple(original.values(Method.CDF, ages).tolist()))
        self._check()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wrapped) and self._token == other._token

    def __hash__(self) -> int:
        return hash(self._token)

    def __repr__(self) -> str:
        return f"lifetime_from({self._source.title})"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, object]:
        """A model that only a more able pickler can hold, as one with a lambda, is left for the caller's to try."""
        state = vars(self) | {"_is_checked": False}
        if (model := pickled(self._source.model)) is not None:
            state |= {"_source": self._source._replace(model=None), "model": model}
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        model = state.pop("model", None)
        vars(self).update(state)
        if isinstance(model, bytes):
            self._source = self._source._replace(model=pickle.loads(model))

    def sf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._tail(Method.SF, np.array([float(t)]))[0])

    def cdf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._tail(Method.CDF, np.array([float(t)]))[0])

    def pdf(self, t: Real, mp: Maths) -> Real:
        return mp.mpf(self._density(np.array([float(t)]))[0])

    def kinks(self) -> tuple[Fraction, ...]:
        return self._kinks

    def _traits(self) -> Traits:
        if not self._is_checked:
            self._check()
        try:
            traits = examine(self)
            return traits._replace(digits=traits.digits or FLOAT_DIGITS, log_least=LOG_LEAST_FLOAT)
        except ModelError as error:
            fault = str(error).removeprefix("Wrapped.").partition(";")[0]
            raise ModelError(f"{self._source.title} is not usable: its {fault}; subclass Lifetime instead") from error

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        ages = FLOAT64.convert(x)
        given = x if x.dtype == object else ages

        def tails() -> tuple[Array, Array]:
            raw = self._tail(Method.SF, ages), self._tail(Method.CDF, ages)
            sf, cdf = restore_tails(self, ages, *raw, self._density)
            flag_lost_tails(self, given, sf, cdf)
            return ar.convert(sf), ar.convert(cdf)

        def density() -> Array:
            found, log_scale = self._density(ages), self._traits().log_scale
            is_corner = np.zeros(ages.shape, dtype=bool)
            for corner in (mpq(0), *map(mpq, self._kinks)):
                if (there := given == (corner if x.dtype == object else float(corner))).any():
                    found[there], is_corner = density_after(self, corner, log_scale, 53, True), is_corner | there
            if ((found < math.exp(LOG_LEAST_FLOAT)) & ~is_corner & is_in_a_tail(self, given)).any():
                get_context().underflow = True
            return ar.convert(found if np.isfinite(found).all() else each(mpfr, found))

        return Reading(tails, density)

    def _check(self) -> None:
        """Raises `ModelError` unless the copy that is held is still the user's law."""
        source = self._source
        if self._witness is None:  # a pickle of the first release, whose title is all that tells of the original
            is_same = type(source.model).__name__ != "StandardNormal" or "StandardNormal" in source.title
        else:
            found = source.values(Method.CDF, np.array(self._witness.ages))
            is_same = np.allclose(found, self._witness.cdf, rtol=_SAME, atol=_SAME**2, equal_nan=True)
        self._is_checked = is_same
        if not is_same:
            raise ModelError(
                f"{source.title} has lost its parameters in being copied or pickled; "
                "call lifetime_from again where the law is used, or subclass Lifetime"
            )

    def _tail(self, method: Method, ages: Array) -> Array:
        if not self._is_checked:
            self._check()
        found = self._source.values(method, ages)
        if np.isnan(found).any():
            raise PrecisionError(f"{self!r} gives NaN at t = {ages[np.isnan(found)][0]:g}; subclass Lifetime instead")
        return np.asarray(np.clip(found, 0, 1))

    def _density(self, ages: Array) -> Array:
        """Poles at the ends of the support, and ∞·0 far out, count as 0: no single age carries any weight."""
        if not self._is_checked:
            self._check()
        return np.asarray(np.nan_to_num(self._source.values(Method.PDF, ages), posinf=0))
