"""Integrals ∫ φ(y)·K(offset − slope·y) dy of a tabulated function φ against the law K of a lifetime.

The integral is linear in φ. So we work out once what it gives for each polynomial of each piece, the *moments*, and
any number of functions φ then cost a product of matrices each. That is why a long chain of like spares is cheap.

The range of y is cut wherever either factor passes to another piece. Between two cuts both are known to be smooth,
with a known degree, so one Gauss rule is enough, and no peak of either can be stepped over. Each such *stretch* is
measured from whichever of its two pieces' anchors is nearer.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.basis import chebyshev
from drbd_dsl.numerics.chebyshev.curves import Curves
from drbd_dsl.numerics.chebyshev.pieces import Axis, Located, Piece, Spacing, spread
from drbd_dsl.numerics.chebyshev.resolution import OutOfRange, Resolution, as_array, doubles, greatest, least

_RUNGS = (2.0**-40, 2.0**-7, 2.0**-3, 2.0**2, 2.0**7)
"""A stretch is graded towards its own anchor, so the other factor, which changes over some distance D, is squeezed
into one end of it. Cuts at these multiples of D keep that factor's singularity a third of a stretch's width away."""
_EVEN_RATIO = 2.5
"""Over distances within this ratio of each other, points that are even in the logarithm are nearly even."""
_LEAST_SLOPE = 1e-100
"""In doubles. Ages are divided by the slope, and must stay in range."""
_BABY_STEPS = 8
"""About the square root of the number of polynomials, which makes the fewest of them have to be evaluated."""
_EXTENDED_BITS = 64
"""These long doubles have three digits more than doubles, and are far slower. Coefficients fall by over three digits
within `_BABY_STEPS` orders, so doubles serve for the moments of the higher orders."""
_BLOCK = 256
"""Stretches to integrate at once, so that their points stay in the processor's cache."""
_PAIRS_AT_ONCE = 100_000
"""Pairs of pieces to hold at once, over all the integrals, which keeps within some tens of megabytes."""


class Ages(NamedTuple):
    """For each of several integrals, the age at which the law is read: `offset` − `slope`·y, for y up to `end`."""

    offset: Array
    slope: mpq
    end: Array
    lowest: Array
    """The age at y = `end`. Both are given, as either would lose its digits if it were worked out from the other."""
    excess: Array | None = None
    """A part of `offset` / `slope` that is kept apart, as it may be far below the rounding of `offset`."""


def whole_ages(times: Array, excess: Array) -> Ages:
    """For a plain convolution, ∫ φ(y)·K(t − y) dy from 0 to each t = `times` + `excess`.

    It ends where the age is 0, so any `end` beyond t will do.
    """
    return Ages(times, mpq(1), (times + abs(excess)) * 2, times * 0, excess)


class _Extent(NamedTuple):
    """Pieces as the distances in y that they cover."""

    near: Array
    far: Array
    is_linear: Array

    def until(self, room: Array, grows_with_y: Array) -> "_Extent":
        """Cut off where y is `room` beyond the anchor."""
        return self._replace(
            near=np.where(grows_with_y, self.near, greatest(self.near, -room)),
            far=np.where(grows_with_y, least(self.far, room), self.far),
        )


class _Stretches(NamedTuple):
    """Ranges of a distance d from one piece's anchor. The other piece's distance is `gap` + `sign`·d."""

    integral: Array
    piece: Array
    law_piece: Array
    low: Array
    high: Array
    gap: Array
    sign: Array
    is_linear: Array
    is_from_law: Array
    """Whether d is the distance on the law's piece."""


def moments(axis: Axis, law: Axis, kernel: Callable[[Located], Array], ages: Ages, *, of_density: bool) -> Array:
    """By piece, integral and order k: ∫ T_k·`kernel` dy over that piece, or with `of_density` the same in dz.

    A slope of 0 is taken only with `of_density`.
    """
    resolution = axis.resolution
    if not ages.slope:
        return _moments_of_constant(axis, kernel(law.locate(ages.offset)))
    if ages.slope < _LEAST_SLOPE and not resolution.is_wide:
        raise OutOfRange("a dormancy is too close to 1")
    found = resolution.ar.full((len(axis.pieces) * ages.offset.size, resolution.basis.size), 0)
    stretches, blocks, places = _stretches(axis, law, ages), [], []
    is_even = stretches.is_linear | (stretches.high < stretches.low * _EVEN_RATIO)
    for rows, gauss in resolution.gauss_rules(is_even):
        for first in range(0, rows.size, _BLOCK):
            some = _Stretches(*(column[rows[first : first + _BLOCK]] for column in stretches))
            blocks.append(_integrate(axis, law, kernel, ages.slope, some, gauss, of_density))
            places.append(some.piece * ages.offset.size + some.integral)
            progress.tick()
    if blocks:
        _add_rows(found, np.concatenate(places), np.concatenate(blocks))
    return found.reshape((len(axis.pieces), ages.offset.size, -1))


def _moments_of_constant(axis: Axis, kernel: Array) -> Array:
    """With a slope of 0 the ages don't say where the integrals end: at the last piece's points, or one at its end."""
    basis = axis.resolution.basis
    areas = axis.resolution.ar.full((len(axis.pieces), kernel.size, 1), 1) * basis.areas[:, 0]
    if kernel.size > 1:
        areas[-1] = basis.partial_areas.swapaxes(0, 1)
    return as_array(areas * kernel.reshape((-1, 1)))


def applied(moments: Array, coefficients: Array) -> Array:
    """The integrals by function and integral, from `moments`, and coefficients by piece, function and order."""
    return as_array((coefficients @ moments.swapaxes(1, 2)).sum(axis=0))


def convolve(
    function: Curves, law: Axis, kernel: Callable[[Located], Array], times: Array, excess: Array, *, of_density: bool
) -> Array:
    """∫ `function`(y)·`kernel`(t − y) dy for one function, at each t = `times` + `excess`, by its `moments`."""
    step = 1 + _PAIRS_AT_ONCE // (len(function.axis.pieces) * len(law.pieces))
    found = function.axis.resolution.ar.full(times.size, 0)
    for some in (slice(first, first + step) for first in range(0, times.size, step)):
        weights = moments(function.axis, law, kernel, whole_ages(times[some], excess[some]), of_density=of_density)
        found[some] = applied(weights, function.coefficients)[0]
    return found


def _is_doubles(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == float


def _add_rows(total: Array, places: Array, rows: Array) -> None:
    """total[places] += rows, where places may repeat."""
    if _is_doubles(total):
        width = total.shape[1]
        np.add.at(total.reshape(-1), (places[:, None] * width + np.arange(width)).ravel(), rows.ravel())
        return
    left = np.arange(places.size)
    while left.size:
        distinct, first = np.unique(places[left], return_index=True)
        total[distinct] = total[distinct] + rows[left[first]]
        left = np.delete(left, first)


def _stretches(axis: Axis, law: Axis, ages: Ages) -> _Stretches:
    """Where each piece of the function meets each piece of the law, for each integral."""
    ar = axis.resolution.ar
    unit, zeros = ar.array([1 / ages.slope]), ar.full((ages.offset.size, len(axis.pieces), len(law.pieces)), 0)
    gap = (ages.offset[:, None, None] - law.anchors) * unit - axis.anchors[:, None]
    gap = gap if ages.excess is None else gap + ages.excess[:, None, None]
    directions = np.broadcast_to(axis.directions[:, None], gap.shape)
    own = _Extent(axis.near[:, None], axis.far[:, None], axis.spacings[:, None] == Spacing.LINEAR)
    laws = _Extent(law.near * unit, law.far * unit, law.spacings == Spacing.LINEAR)
    # Each side ends the integral in the distance that it measures itself, so that no length is a small difference.
    own_until_end = own.until((ages.end[:, None, None] - axis.anchors[:, None]) + zeros, directions > 0)
    laws_until_end = laws.until((law.anchors - ages.lowest[:, None, None]) * unit, law.directions < 0)
    sign = -directions * law.directions
    sides = [
        _overlaps(own_until_end, laws, gap * law.directions, sign, zeros, is_from_law=False),
        _overlaps(laws_until_end, own, gap * directions, sign, zeros, is_from_law=True),
    ]
    return _Stretches(*(np.concatenate(column) for column in zip(*sides)))


def _overlaps(own: _Extent, other: _Extent, gap: Array, sign: Array, zeros: Array, *, is_from_law: bool) -> _Stretches:
    """The stretches on which the `own` piece's anchor is the nearer, rung by rung."""
    is_opposed = sign < 0
    low = greatest(own.near, np.where(is_opposed, gap - other.far, other.near - gap))
    high = least(own.far, np.where(is_opposed, least(gap - other.near, gap / 2), other.far - gap))
    is_nearer = is_opposed | (gap > 0 if is_from_law else ~(gap < 0))
    index = np.nonzero((low < high) & is_nearer)

    def chosen(values: Array) -> Array:
        return np.where(is_nearer, values, zeros)[index]

    own_linear, other_linear = (np.broadcast_to(extent.is_linear, sign.shape)[index] for extent in (own, other))
    low, high, gap, is_linear = low[index], high[index], gap[index], own_linear & other_linear
    scale = chosen(other.far - other.near)
    scale = np.where(gap > 0, least(gap, scale), scale)
    scale = np.where(own_linear, least(scale, chosen(own.far)), scale)
    rungs = np.where(is_linear, low, greatest(low, least(high, scale * np.array(_RUNGS)[:, None])))
    cuts = np.concatenate([low[None], rungs, high[None]])
    rung, rows = np.nonzero(cuts[:-1] < cuts[1:])
    integral, piece, law_piece = (column[rows] for column in index)
    ends, side = (cuts[rung, rows], cuts[rung + 1, rows]), np.full(rows.size, is_from_law)
    return _Stretches(integral, piece, law_piece, *ends, gap[rows], sign[index][rows], is_linear[rows], side)


def _integrate(
    axis: Axis,
    law: Axis,
    kernel: Callable[[Located], Array],
    slope: mpq,
    stretches: _Stretches,
    gauss: tuple[Array, Array],
    of_density: bool,
) -> Array:
    """A row of moments for each stretch."""
    resolution, ar = axis.resolution, axis.resolution.ar
    points, weights = gauss
    low, high, is_linear = stretches.low, stretches.high, stretches.is_linear
    is_log = ~is_linear & (low > 0)
    spacings = np.where(is_linear, Spacing.LINEAR, np.where(is_log, Spacing.LOG, Spacing.POWER))
    widths = ar.log(high / np.where(is_log, low, high))
    distance, steps = spread(resolution, spacings, np.where(is_linear, high - low, high), widths, points)
    distance = distance + (low * is_linear)[:, None]
    other, is_from_law = stretches.gap[:, None] + distance * stretches.sign[:, None], stretches.is_from_law[:, None]
    own = axis.within(np.repeat(stretches.piece, points.size), np.where(is_from_law, other, distance).ravel())
    age = np.where(is_from_law, distance, other).ravel() * ar.array([slope])
    factor = kernel(law.within(np.repeat(stretches.law_piece, points.size), age)).ravel()
    factor = factor * steps.ravel()  # first, since a pole times a pace may overflow
    factor = (factor * own.pace if of_density else factor).reshape(steps.shape) * weights
    x = (own.z * 2 - 1).reshape(steps.shape)
    if ar.bits != _EXTENDED_BITS:
        return _weighted_sums(factor, x, resolution.basis.size)
    sums = ar.convert(_weighted_sums(doubles(factor), doubles(x), resolution.basis.size))
    sums[:, :_BABY_STEPS] = np.stack([(factor * values).sum(axis=1) for values in chebyshev(x, _BABY_STEPS)], axis=1)
    return sums


def _weighted_sums(weights: Array, x: Array, count: int) -> Array:
    """Σ weights·T_k(x) along each row, for each k below `count`.

    Only a few polynomials are evaluated. The rest follow from T_(a+b) = 2·T_a·T_b − T_(a−b), as a product of matrices.
    """
    small = _stacked(x, _BABY_STEPS + 1)
    large = _stacked(small[-1], -(-count // _BABY_STEPS)) * weights
    products = large.swapaxes(0, 1) @ small[:-1].swapaxes(0, 1).swapaxes(1, 2)
    sums = [products[:, 0]]
    for step in range(1, large.shape[0]):
        later = products[:, step, 1:] * 2 - sums[-1][:, :0:-1]
        sums.append(np.concatenate([products[:, step, :1], later], axis=1))
    return np.concatenate(sums, axis=1)[:, :count]


def _stacked(x: Array, count: int) -> Array:
    """`chebyshev` as one array. Doubles are written in place, since a copy would cost as much as the recurrence."""
    if not _is_doubles(x):
        return np.stack(chebyshev(x, count))
    found, twice = np.empty((count, *x.shape)), x + x
    found[0], found[1:2] = 1, x
    for order in range(2, count):
        np.multiply(twice, found[order - 1], out=found[order])
        found[order] -= found[order - 2]
    return found


def march(
    resolution: Resolution,
    pieces: Sequence[Piece],
    extend: Callable[[Axis, Array | None], Array | None],
    title: str,
    reach: mpq | None = None,
) -> tuple[Axis, Array]:
    """Tabulate functions whose values depend only on what lies to their left, a piece at a time.

    Args:
        resolution: That of the table.
        pieces: A first guess at its pieces.
        extend: Gets the axis so far, and the coefficients on all its pieces but the last. It gives the values on the
            last by function and point, or None if that piece is too coarse.
        title: For the line of progress.
        reach: How far to the left they look, if that is limited. `extend` doesn't get the pieces beyond.

    Returns:
        The axis, and the values by piece, function and point.
    """
    pending, done, first = list(pieces)[::-1], list[Piece](), 0
    values: list[Array] = []
    coefficients: list[Array] = []
    with progress.task(title) as work:
        while pending:
            piece = pending.pop()
            while reach and done and done[first].ends[1] < piece.ends[0] - reach:
                first += 1
            earlier = np.stack(coefficients[first:]) if done else None
            found = None if _is_too_bold(piece, done) else extend(Axis(resolution, [*done[first:], piece]), earlier)
            if found is None:
                pending += piece.split()[::-1]
                continue
            done.append(piece)
            values.append(found)
            coefficients.append(found @ resolution.basis.analysis)
            work.advance()
    return Axis(resolution, done), np.stack(values)


def _is_too_bold(piece: Piece, done: Sequence[Piece]) -> bool:
    """A piece over twice as wide as the last one that passed seldom does, and a try costs as much as a success."""
    if not done or piece.spacing is not Spacing.LOG or done[-1].spacing is not Spacing.LOG:
        return False
    return piece.direction > 0 and piece.log_width > 2.2 * done[-1].log_width
