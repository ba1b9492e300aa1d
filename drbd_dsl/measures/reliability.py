"""The chance that a system still works at a time, or has failed by it."""

from collections.abc import Iterable

import numpy as np
import numpy.typing as npt

from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError
from drbd_dsl.measures.questions import checked_time, solver_for
from drbd_dsl.numerics.exact import Number, non_negative
from drbd_dsl.numerics.value import Value

_WORKS, _FAILS = 0, 1
_CURVE_DIGITS = 12


def reliability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """P(block > t), to `digits` correct significant digits."""
    return _tail(block, t, _WORKS, digits, limits)


def unreliability(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """P(block ≤ t), to `digits` correct significant digits, however small it is."""
    return _tail(block, t, _FAILS, digits, limits)


def reliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The reliability at each time, to about 1e-12 relative. The result has the shape of `times`."""
    return _curve(block, times, _WORKS, limits)


def unreliability_curve(
    block: Block, times: Iterable[Number], *, limits: Limits = DEFAULT_LIMITS
) -> npt.NDArray[np.float64]:
    """The unreliability at each time, to about 1e-12 relative. The result has the shape of `times`."""
    return _curve(block, times, _FAILS, limits)


def _tail(block: Block, t: Number, end: int, digits: int, limits: Limits) -> Value:
    from drbd_dsl.engine.tails import tail

    time = checked_time(block, t)
    return tail(solver_for(block, digits, limits), time, end)


def _curve(block: Block, times: Iterable[Number], end: int, limits: Limits) -> npt.NDArray[np.float64]:
    from drbd_dsl.engine.tails import curve

    as_block(block, "the model (which comes before the times)")
    if isinstance(times, str | bytes) or not isinstance(times, Iterable):
        raise KindError(f"times is {times!r:.60}; give a list or an array of times, or use reliability for one")
    given = np.asarray(times) if isinstance(times, np.ndarray) else np.array(list(times), dtype=object)
    flat = given.ravel()
    if flat.dtype == object and all(type(t) is float for t in flat):
        flat = flat.astype(float)
    if flat.dtype != np.float64 or not (np.isfinite(flat) & (flat >= 0)).all():
        flat = np.array([non_negative(t, "a time") for t in flat], dtype=object)
    return curve(solver_for(block, _CURVE_DIGITS, limits), flat, end).reshape(given.shape)
