"""The pieces into which an axis is cut, and how each is mapped onto a polynomial's variable z in [0, 1].

Functions of lifetimes are singular at a few known places: age 0, the end of the time, and the kinks of the laws. Each
piece is *anchored* at the nearest such place and measures distances from it, so that a distance of 1e-60 keeps all
its digits. Pieces are graded towards their anchor, and are split for as long as a table finds them too coarse.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.numerics.arithmetic import Array, exact_array, is_exact, log_exact, log_of, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.resolution import OutOfRange, Resolution, as_array, greatest, least, transferred
from drbd_dsl.numerics.double_double import rough

MAX_PIECES = 1500
"""On one axis. A chain of 400 wear-out spares needs about 100, and a value of 1e-300 about 200."""
_FIRST_STEP = 1.5
"""The width, in the logarithm of the distance, of the pieces next to a law's scale. Further ones double."""
_LINEAR_DEPTH = 4.0
"""One linear piece is tried on a stretch up to exp(4) times a law's scale. On a longer one it could miss the law."""
_MAX_EVEN_STEPS = 6
"""Over more such widths than this, pieces that double in width take fewer."""
_FEW_EDGES = 2
"""Edges crowd in on a peak by halving, so a piece that holds no more than this is within a few widths of the peak."""
_NARROWEST = 1e-9
"""A piece narrower than this share of its distance is chasing a jump that its law doesn't declare."""
_LOG_LEAST_DISTANCE = -480.0
"""In doubles. The points of a piece may lie exp(130) times nearer still, and their reciprocals must be finite."""
_LOG_LEAST_WIDE_DISTANCE = -1e5
_NEAREST = 1e-290
"""In doubles, a distance below this is taken as 0."""


class Spacing(IntEnum):
    """How the distance d from the anchor depends on z."""

    LINEAR = 0
    """d = far·z, for a function that may be smooth at the anchor."""
    POWER = 1
    """d = far·zᵏ with k a quarter of the degree, which turns any power of d into a high, and so smooth, power of z."""
    LOG = 2
    """d = near·(far/near)^z, which gives every scale equal care."""


class Piece(NamedTuple):
    """The points `anchor` + `direction`·d, for distances d from `near` to `far`."""

    anchor: mpq
    direction: int
    near: mpq
    far: mpq
    spacing: Spacing
    step: float = 2 * _FIRST_STEP
    """Of a POWER piece: by how much the logarithm of `far` falls when it is split."""
    two_sided: bool = False
    """Of a LINEAR piece: whether its far end may be singular too."""

    @property
    def ends(self) -> list[mpq]:
        """The left one and the right one."""
        return [self.anchor + self.direction * distance for distance in (self.near, self.far)][:: self.direction]

    @property
    def log_width(self) -> float:
        return math.log1p(float((self.far - self.near) / self.near)) if self.far < 2 * self.near else self._log_ratio

    @property
    def _log_ratio(self) -> float:
        return log_exact(self.far) - log_exact(self.near)

    def split(self) -> list["Piece"]:
        """Finer pieces that cover it, from left to right."""
        anchor, direction, near, far = self.anchor, self.direction, self.near, self.far
        if self.two_sided:
            return [linear(anchor, 1, far / 2), linear(anchor + far, -1, far / 2)]
        if self.spacing is Spacing.LINEAR:
            return graded(anchor, direction, far)
        if self.spacing is Spacing.POWER:
            cut = far * about_exp(-self.step)
            inner = self._replace(far=cut, step=2 * self.step)
        elif self.log_width < _NARROWEST:
            raise Unresolved("a table doesn't settle; a law may have a kink or jump that it doesn't declare")
        else:
            cut = (near + far) / 2 if far < 2 * near else far * about_exp(-self.log_width / 2)
            inner = self._replace(far=cut)
        return [inner, Piece(anchor, direction, cut, far, Spacing.LOG)][::direction]


def about_exp(log: float) -> mpq:
    """A short fraction within 1% of exp(`log`)."""
    doublings, rest = divmod(log / math.log(2), 1)
    return mpq(2) ** int(doublings) * mpq(round(64 * 2**rest), 64)


def linear(anchor: mpq, direction: int, length: mpq) -> Piece:
    return Piece(anchor, direction, mpq(0), length, Spacing.LINEAR)


def graded(anchor: mpq, direction: int, length: mpq, depth: float = 0, marks: Iterable[mpq] = ()) -> list[Piece]:
    """Pieces from left to right, for a law whose scale is `length`·exp(−`depth`), with peaks at `marks`."""
    depth, step = max(depth, 0), _FIRST_STEP
    depths = [depth + 3 * step, depth + step]
    while depth > _FIRST_STEP / 2:
        depths.append(depth)
        depth, step = depth - step, 2 * step
    cuts = sorted({length, *(length * about_exp(-d) for d in depths), *(mark for mark in marks if 0 < mark < length)})
    pieces = [Piece(anchor, direction, near, far, Spacing.LOG) for near, far in pairwise(cuts)]
    return [Piece(anchor, direction, mpq(0), cuts[0], Spacing.POWER), *pieces][::direction]


def smoothly_graded(anchor: mpq, direction: int, length: mpq, depth: float) -> list[Piece]:
    """As `graded`, for a function that may well be smooth at the anchor, so that one linear piece may do there."""
    if depth < _LINEAR_DEPTH:
        return [linear(anchor, direction, length)]
    outer = [piece for piece in graded(anchor, 1, length, depth - _FIRST_STEP) if piece.near][2:]
    outer = [piece._replace(direction=direction) for piece in outer]
    return [linear(anchor, direction, outer[0].near), *outer][::direction]


class Grading(NamedTuple):
    """What the first pieces of a stretch must allow for."""

    log_scale: float
    """The logarithm of the shortest distance over which the function changes near the left end."""
    smooth: bool = False
    """Whether it may well be smooth there."""
    log_right_scale: float | None = None
    """As `log_scale`, near the right end. None if the function is smooth across that end."""
    peaks: Sequence[mpq] = ()
    """Where it has narrow peaks."""

    def pieces(self, start: mpq, end: mpq) -> list[Piece]:
        marks = [peak - start for peak in self.peaks if start < peak < end]
        length = end - start if self.log_right_scale is None else (end - start) / 2
        depth = log_exact(length) - self.log_scale
        is_plain = self.smooth and not marks
        pieces = smoothly_graded(start, 1, length, depth) if is_plain else graded(start, 1, length, depth, marks)
        if self.log_right_scale is not None:
            pieces += smoothly_graded(end, -1, length, log_exact(length) - self.log_right_scale)
            if len(pieces) == 2:
                return [linear(start, 1, end - start)._replace(two_sided=True)]
        return pieces

    def pieces_from_zero(self, start: mpq, end: mpq) -> list[Piece]:
        """For a function that is singular only at 0, even if it is wanted only from `start` on."""
        if not start:
            return self.pieces(start, end)
        count = math.ceil((log_exact(end) - log_exact(start)) / _FIRST_STEP)
        if count > _MAX_EVEN_STEPS:
            return [piece for piece in self.pieces(mpq(0), end) if piece.far > start]
        cuts = [start * about_exp((log_exact(end) - log_exact(start)) * n / count) for n in range(1, count)]
        return [Piece(mpq(0), 1, near, far, Spacing.LOG) for near, far in pairwise([start, *cuts, end])]

    def pieces_between(self, edges: Sequence[mpq], *, two_sided: bool = False) -> list[Piece]:
        """For the stretches between rising edges. Laws with kinks are mostly polynomials between them.

        With `two_sided` the function may be singular just before an inner edge too, as at a pole that ends a life.
        """
        last = self._replace(smooth=True) if len(edges) > 2 else self
        inner = last._replace(log_right_scale=math.inf) if two_sided else last
        return [piece for a, b in pairwise(edges) for piece in (inner if b < edges[-1] else last).pieces(a, b)]


def following(pieces: Iterable[Piece], guide: Sequence[Piece]) -> list[Piece]:
    """These pieces, split until none spans more than a few of `guide`. So they step over no peak that it has found."""
    edges, pending, found = [piece.ends[0] for piece in guide], list(pieces)[::-1], []
    while pending:
        piece = pending.pop()
        left, right = piece.ends
        if piece.spacing is not Spacing.POWER and bisect_left(edges, right) - bisect_right(edges, left) > _FEW_EDGES:
            pending += piece.split()[::-1]
        else:
            found.append(piece)
    return found


class Located(NamedTuple):
    """Points on an axis, as the polynomials see them."""

    piece: Array
    z: Array
    pace: Array
    """|dz/dx|."""
    distance: Array
    """From the piece's anchor."""


class Axis:
    """Pieces from left to right, with their numbers in one arithmetic. Use it while that is active."""

    def __init__(self, resolution: Resolution, pieces: Sequence[Piece]) -> None:
        self.resolution, self.pieces = resolution, pieces
        ar, self.power = resolution.ar, resolution.basis.size // 4
        if len(pieces) > MAX_PIECES:
            raise Unresolved(f"a table needs over {MAX_PIECES:,} pieces, a fixed limit")
        self._log_far = np.array([log_exact(piece.far) for piece in pieces])
        if self._log_far.min() < (_LOG_LEAST_WIDE_DISTANCE if resolution.is_wide else _LOG_LEAST_DISTANCE):
            raise OutOfRange("a law puts its weight on too many orders of magnitude")
        self.anchors = ar.array([piece.anchor for piece in pieces])
        self.near, self.far = ar.array([piece.near for piece in pieces]), ar.array([piece.far for piece in pieces])
        self._per_far = 1 / self.far
        self.directions = np.array([piece.direction for piece in pieces])
        self.spacings = np.array([piece.spacing for piece in pieces])
        self._widths = ar.log(ar.array([piece.far / piece.near if piece.near else 2 for piece in pieces]))
        self.arms: dict[tuple[mpq, int], list[int]] = {}
        """For each anchor and direction, its pieces from the anchor outwards."""
        for index, piece in enumerate(pieces):
            arm = self.arms.setdefault((piece.anchor, piece.direction), [])
            arm.insert(len(arm) if piece.direction > 0 else 0, index)

    def nodes(self) -> tuple[Array, Array]:
        """The distance d and dd/dz at the polynomial's points: a row for each piece."""
        return spread(self.resolution, self.spacings, self.far, self._widths, self.resolution.basis.points)

    def positions(self, distances: Array) -> Array:
        """The places on the axis that rows of distances stand for."""
        return as_array(distances * self.directions[:, None] + self.anchors[:, None])

    def ages(self, distances: Array, *, exact: bool) -> Array:
        """As `positions`, but flat. Which side of a kink an age is on, and how far from it, needs it `exact`.

        The distances may be in any arithmetic but double-doubles. Unless they are to be exact, all anchors must be 0.
        """
        if exact:
            anchors = exact_array(piece.anchor for piece in self.pieces)
            distances = to_exact(distances * self.directions[:, None]) + anchors[:, None]
        return distances.ravel()

    def locate(self, x: Array) -> Located:
        """For a flat array of points, exact or in any arithmetic. One between two arms belongs to the right one."""
        ar, outermost = self.resolution.ar, [arm[-1] for arm in self.arms.values()]
        x = x if is_exact(rough(x)) else transferred(x, ar)
        if len(outermost) == 1 and not self.pieces[0].anchor:
            return self.on_arms(np.zeros(x.size, dtype=int), transferred(x, ar))
        ends, array = [self.pieces[index] for index in outermost], exact_array if is_exact(rough(x)) else ar.array
        starts = array([end.anchor - (end.far if end.direction < 0 else 0) for end in ends])
        arm = np.maximum(np.searchsorted(rough(starts), rough(x), side="right") - 1, 0)
        arm -= (x < starts[arm]) & (arm > 0)
        return self.on_arms(arm, self.distances(np.array(outermost)[arm], x))

    def distances(self, piece: Array, x: Array) -> Array:
        """From the anchors of these pieces. One that is narrower than the rounding of x is not overshot."""
        anchors = exact_array(each.anchor for each in self.pieces) if is_exact(rough(x)) else self.anchors
        distance = transferred(x - anchors[piece], self.resolution.ar) * self.directions[piece]
        return least(greatest(distance, self.resolution.ar.full(1, 0)), self.far[piece])

    def on_arms(self, arm: Array, distance: Array) -> Located:
        """For points that are given by their arm's position in `arms`, and their distance from its anchor."""
        logs, piece, arms = log_of(abs(rough(distance))), np.empty(arm.size, dtype=int), list(self.arms.values())
        for number in np.unique(arm).tolist():
            chosen, members = arm == number, np.array(arms[number])
            piece[chosen] = members[np.searchsorted(self._log_far[members[:-1]], logs[chosen])]
        return self.within(piece, distance)

    def within(self, piece: Array, distance: Array) -> Located:
        """For points whose pieces are known."""
        ar, spacing, pace = self.resolution.ar, self.spacings[piece], self._per_far[piece]
        z, nearest = distance * pace, 0 if self.resolution.is_wide else _NEAREST
        is_inside = (z > nearest) & (distance > nearest)
        z = np.where(is_inside, z, ar.full(1, 0))
        if (index := np.flatnonzero((spacing == Spacing.LOG) & is_inside)).size:
            width = self._widths[piece[index]]
            z[index], pace[index] = ar.log(z[index]) / width + 1, 1 / (width * distance[index])
        if (index := np.flatnonzero((spacing == Spacing.POWER) & is_inside)).size:
            z[index] = ar.exp(ar.log(z[index]) / self.power)
            pace[index] = z[index] / (distance[index] * self.power)
        return Located(piece, z, pace, distance)


def spread(resolution: Resolution, spacings: Array, far: Array, widths: Array, z: Array) -> tuple[Array, Array]:
    """The distance d and dd/dz at the points z of each of some stretches. A LOG one starts at `far`·exp(−`width`)."""
    ar, power = resolution.ar, resolution.basis.size // 4
    ratio, slope = (ar.full((spacings.size, z.size), 1) for _ in range(2))
    ratio[spacings == Spacing.LINEAR] = z
    if (chosen := spacings == Spacing.POWER).any():
        powers = ar.exp(ar.log(z) * power)
        ratio[chosen], slope[chosen] = powers, powers * power / z
    if (chosen := spacings == Spacing.LOG).any():
        ratio[chosen] = ar.exp(widths[chosen][:, None] * (z - 1))
        slope[chosen] = ratio[chosen] * widths[chosen][:, None]
    return ratio * far[:, None], slope * far[:, None]


def refined(
    pieces: Sequence[Piece], sample: Callable[[list[Piece]], Array], judge: Callable[[list[Piece], Array], Array]
) -> tuple[list[Piece], Array]:
    """Split the pieces that `judge` finds too coarse until it finds none, and give them with their samples.

    `sample` gives an array with one entry on its first axis for each piece. No piece is sampled twice.
    """
    pieces = list(pieces)
    samples = sample(pieces)
    while (is_coarse := judge(pieces, samples)).any():
        progress.tick()
        known = {piece: index for index, piece in enumerate(pieces)}
        pieces = [part for piece, split in zip(pieces, is_coarse) for part in (piece.split() if split else [piece])]
        if len(pieces) > MAX_PIECES:
            raise Unresolved(f"a table needs over {MAX_PIECES:,} pieces, a fixed limit")
        new = [piece for piece in pieces if piece not in known]
        known |= {piece: len(samples) + index for index, piece in enumerate(new)}
        samples = np.concatenate([samples, sample(new)])[np.array([known[piece] for piece in pieces])]
    return pieces, samples
