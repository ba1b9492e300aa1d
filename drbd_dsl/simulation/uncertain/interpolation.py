"""Answers as smooth functions of a few parameters, from a Chebyshev grid over the box that holds all their draws.

The logarithms of the answers are fitted, so the tolerance is relative. So are those of parameters that stay positive.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
import numpy as np

from drbd_dsl import progress
from drbd_dsl.errors import DrbdError
from drbd_dsl.measures.probes import Declined
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.expression import Expression
from drbd_dsl.simulation.jobs import completed
from drbd_dsl.simulation.uncertain.draws import Columns, Design, Point

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TOLERANCE = 1e-6
"""Of the last two coefficients along each parameter. The noise of answers of 7 digits stays below it."""
_LOG_OF_0 = -1000.0
"""For an answer that is 0 all over the grid, as at time 0. In doubles its exponential is 0 too."""
_FIRST_DEGREE, _MAX_DEGREE = 4, 128
_MAX_SHARE = 1 / 3
"""A grid is given up when it has this many points for each draw. Answering every draw is then not much slower."""
_MAX_POINTS = 20_000
"""A batch of draws holds a number for each coefficient but those of one axis."""


class _Axis(NamedTuple):
    parameter: Expression
    low: float
    high: float

    def value(self, x: float) -> float:
        """From −1 for the least draw to 1 for the greatest."""
        share = (x + 1) / 2
        inner = (
            self.low * (self.high / self.low) ** share if self.low > 0 else self.low + (self.high - self.low) * share
        )
        return min(inner, self.high)

    def place(self, values: Array) -> Array:
        if self.low > 0:
            return np.asarray(2 * np.log(values / self.low) / math.log(self.high / self.low) - 1)
        return 2 * (values - self.low) / (self.high - self.low) - 1


class Interpolant(NamedTuple):
    """Some positive functions of the parameters on its axes."""

    axes: list[_Axis]
    coefficients: Array
    """By the degree on each axis, and then by function."""

    def at(self, columns: Columns, size: int) -> Array:
        """By function and draw."""
        sums = np.broadcast_to(self.coefficients, (size, *self.coefficients.shape))
        for axis in self.axes:
            basis = np.polynomial.chebyshev.chebvander(axis.place(columns[axis.parameter]), sums.shape[1] - 1)
            sums = np.einsum("ni,ni...->n...", basis, sums)
        return np.asarray(np.exp(sums).T)


def interpolated(
    function: Callable[[Point], Sequence[gmpy2.mpfr]], design: Design, executor: "Executor | None"
) -> Interpolant:
    """Of a function that answers for one point at a time. Raises `Declined` if no grid will do."""

    def logs_at(points: list[Point]) -> Array:
        found = {}
        with progress.task("answering on a grid of the parameters", total=len(points)) as work:
            for index, logs in completed((partial(_logs, function, point) for point in points), executor):
                found[index] = logs
                work.advance()
        return np.array([found[index] for index in range(len(points))])

    return _refined(logs_at, design)


def interpolated_at_once(function: Callable[[Columns, int], Array], design: Design) -> Interpolant:
    """Of one function that answers for many points at a time. Raises `Declined` if no grid will do."""

    def logs_at(points: list[Point]) -> Array:
        columns: Columns = {each: np.array([point[each] for point in points]) for each in design.parameters}
        with np.errstate(all="ignore"):
            return np.asarray(np.log(function(columns, len(points)))[:, None])

    return _refined(logs_at, design)


def _refined(logs_at: Callable[[list[Point]], Array], design: Design) -> Interpolant:
    """Double the degree along each parameter until its last coefficients are negligible."""
    most = min(_MAX_POINTS, max(1, design.n * _MAX_SHARE))
    if (_FIRST_DEGREE + 1) ** len(design.parameters) > most:
        raise Declined("there are too many parameters for a grid")
    spans = [_Axis(each, float((draws := design.column(each)).min()), float(draws.max())) for each in design.parameters]
    axes, fixed = [axis for axis in spans if axis.low < axis.high], {axis.parameter: axis.low for axis in spans}
    degrees = [_FIRST_DEGREE] * len(axes)
    known: dict[tuple[float, ...], Array] = {}
    while max(degrees, default=0) <= _MAX_DEGREE and math.prod(degree + 1 for degree in degrees) <= most:
        nodes = [np.cos(np.pi * (np.arange(degree + 1) / degree)) for degree in degrees]
        grid = list(product(*(each.tolist() for each in nodes)))
        new = [node for node in grid if node not in known]
        points: list[Point] = [fixed | {axis.parameter: axis.value(x) for axis, x in zip(axes, node)} for node in new]
        known.update(zip(new, logs_at(points)))
        fitted = np.array([known[node] for node in grid]).reshape(*map(len, nodes), -1)
        fitted[..., np.isneginf(fitted).reshape(len(grid), -1).all(axis=0)] = _LOG_OF_0
        if axes and not np.isfinite(fitted).all():
            raise Declined("an answer is 0 or infinite")
        for number, places in enumerate(nodes):
            inverse = np.linalg.inv(np.polynomial.chebyshev.chebvander(places, places.size - 1))
            fitted = np.moveaxis(np.tensordot(inverse, fitted, (1, number)), 0, number)
        rough = [abs(np.take(fitted, [-2, -1], number)).max() > _TOLERANCE for number in range(len(axes))]
        if not any(rough):
            return Interpolant(axes, fitted)
        degrees = [degree * (1 + is_rough) for degree, is_rough in zip(degrees, map(int, rough))]
    raise Declined("the answer is not smooth enough in the parameters")


def _logs(function: Callable[[Point], Sequence[gmpy2.mpfr]], point: Point) -> list[float]:
    try:
        return [float(gmpy2.log(value)) for value in function(point)]
    except DrbdError as error:  # a corner of the box is no draw, so it may be out of range where they are not
        raise Declined(str(error)) from None
