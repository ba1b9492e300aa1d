"""A model of another package, behind one way to call it, and copies of it that keep its parameters.

`scipy.stats.Normal(mu=10)` comes out of `copy` and `pickle` as the standard normal: both call `__new__` without
arguments, and that of scipy's newer distributions picks another class then. So those are rebuilt here without it.
"""

import copy
import io
import pickle
import threading
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Array

Foreign: TypeAlias = Any
"""An object of scipy.stats, surpyval or reliability, which ship no types."""
_ONE_AT_A_TIME = threading.Lock()
"""Some of the packages' models keep their last result in the object."""
_LAST_AGE = 1e300
"""Later ages are read as this one, so that other packages never get an infinity."""


class Method(IntEnum):
    """A position in `ForeignModel.methods`."""

    SF = 0
    CDF = 1
    PDF = 2


class ForeignModel(NamedTuple):
    """What has been read from another package's model. Pickles hold these fields by position."""

    title: str
    model: Foreign
    methods: tuple[str, str, str]
    """The names of its survival function, CDF and density."""
    kinks: list[float]
    """The ends of its support, which may be negative or infinite, and any corners that are known inside."""
    ours: Lifetime | None = None
    """What seems to be the same law in our own terms."""
    options: tuple[tuple[str, bool], ...] = ()
    """Keyword arguments for each call."""

    def values(self, method: Method, ages: Array) -> Array:
        """One of its functions at float64 ages."""
        padded = np.append(np.minimum(ages, _LAST_AGE), (1.0, 1.0))  # `reliability` treats shorter arrays specially
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            found = getattr(self.model, self.methods[method])(padded, **dict(self.options))
        return np.array(found, dtype=float)[:-2].reshape(ages.shape)


def copy_of(model: Foreign) -> Foreign:
    """A deep copy, so that a later fit or change of the user's object doesn't reach the law."""
    originals = [model] if _picks_its_class(model) else []
    for original in originals:
        originals += filter(_picks_its_class, [getattr(original, "_dist", None), *getattr(original, "components", ())])
    memo = {id(original): _blank(type(original)) for original in originals}
    for original in originals:
        vars(memo[id(original)]).update(copy.deepcopy(vars(original), memo))
    return copy.deepcopy(model, memo)


def pickled(model: Foreign) -> bytes | None:
    """A pickle that gives the same model back, or None if the standard `pickle` can't hold it."""
    stream = io.BytesIO()
    try:
        _Pickler(stream).dump(model)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Foreign) -> Foreign:
        return (_blank, (type(value),), vars(value)) if _picks_its_class(value) else NotImplemented


def _picks_its_class(value: object) -> bool:
    return any(kind.__name__ == "_ProbabilityDistribution" for kind in type(value).__mro__)


def _blank(kind: type[object]) -> object:
    """An instance without its state. Pickles name this function."""
    return object.__new__(kind)
