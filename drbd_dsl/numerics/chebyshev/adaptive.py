"""Many adaptive integrals at once, each over its own panels, with running integrals too."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from drbd_dsl import progress
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import Array, Floats, Scalar, is_exact, log_of
from drbd_dsl.numerics.chebyshev.basis import Rule
from drbd_dsl.numerics.chebyshev.panels import Panel, finer, first_panels, points, reach

_K = TypeVar("_K")
_L = TypeVar("_L")
_MAX_PANELS = 4000
"""That one integral may gain before it counts as not settling. In floats it gets a tenth, since there
rounding noise is the likelier cause, and a wider arithmetic the mend."""


class Unresolved(PrecisionError):
    """A calculation didn't reach its tolerance in this arithmetic. It may in a wider one."""


class Mesh(NamedTuple):
    """Rows of points. Each row is one panel of one segment of one integral; an integral's rows are in order."""

    rule: Rule
    size: int
    """How many integrals there are. One of length 0 has no rows."""
    owner: Array
    panels: Sequence[Panel]
    start: Array
    """Where the row's segment starts."""
    width: Array
    beyond: Array
    """From the end of the segment to the end of the integral."""

    def nodes(self) -> tuple[Array, Array, Array]:
        """For each point: the distance from the start, the distance to the end, and dx/dz."""
        exact = is_exact(self.width)
        kinds = {panel: index for index, panel in enumerate(dict.fromkeys(self.panels))}
        which = np.array([kinds[panel] for panel in self.panels])
        s, rest, slope = (np.array(rows)[which] for rows in zip(*(points(self.rule, k, exact) for k in kinds)))
        x, left = self.width[:, None] * s, self.width[:, None] * rest
        if self.start.any():
            x, left = x + self.start[:, None], left + self.beyond[:, None]
        elif self.beyond.any():
            left = left + self.beyond[:, None]
        return x, left, self.rule.ar.convert(self.width)[:, None] * slope

    def take(self, rows: Array, panels: Sequence[Panel] | None = None) -> "Mesh":
        chosen = panels or [self.panels[row] for row in rows.tolist()]
        return Mesh(
            self.rule, self.size, self.owner[rows], chosen, self.start[rows], self.width[rows], self.beyond[rows]
        )

    def totals(self, values: Array) -> Array:
        """Each integral of `values`, which already hold the factor dx/dz."""
        sums = self.rule.ar.full(self.size, 0)
        np.add.at(sums, self.owner, self.rule.integral(values))
        return sums

    def running(self, values: Array, initial: Array) -> tuple[Array, Array]:
        """`initial` plus the integral up to each point, and up to the end."""
        inside, sums = values @ self.rule.running_from_start, initial.copy()
        rank = np.arange(self.owner.size) - np.searchsorted(self.owner, self.owner)
        for position in range(rank.max() + 1):
            rows = np.flatnonzero(rank == position)
            inside[rows] += sums[self.owner[rows], None]
            sums[self.owner[rows]] = inside[rows, -1]
        return inside, sums

    def too_coarse(self, values: Array, allowed: Array) -> Array:
        """The rows whose estimated error is more than is allowed."""
        tails = self.rule.tail(values)
        if not (tails < math.inf).all():
            raise Unresolved("an integrand is infinite or undefined")
        return np.asarray(tails > allowed)


def mesh_over(
    rule: Rule,
    lengths: Array,
    log_scale: float,
    kinks: Sequence[Array] = (),
    peaks: Sequence[Array] = (),
    *,
    smooth: bool = False,
    one_sided: bool = False,
) -> Mesh:
    """A first mesh on each [0, length]. Each array of kinks or peaks has a position for every integral."""
    owner = np.flatnonzero(lengths > 0)
    width = lengths[owner]
    start = beyond = width * 0
    if kinks and owner.size:
        edges = [sorted({0 * end, end, *(k for k in row if 0 < k < end)}) for end, *row in zip(lengths, *kinks)]
        segments = [(index, a, b - a, row[-1] - b) for index, row in enumerate(edges) for a, b in pairwise(row)]
        owner, start, width, beyond = (np.array(column) for column in zip(*segments))
    depths = np.clip(np.ceil(log_of(width) - log_scale), 0, None)
    if (depths > reach(rule, exact=True) - 20).any():
        raise Unresolved("the time is too many orders of magnitude beyond the lifetimes")
    sides = ((beyond == 0) & one_sided).tolist()
    plain = smooth or bool(kinks)
    if peaks:
        marks = [[_inside((p[i] - a) / w) for p in peaks] for i, a, w in zip(owner, start, width)]
        pieces = [
            first_panels(d, set(filter(None, m)), side, plain) for d, m, side in zip(depths.tolist(), marks, sides)
        ]
    else:
        kinds = {key: first_panels(key[0], (), key[1], plain) for key in set(zip(depths.tolist(), sides))}
        pieces = [kinds[key] for key in zip(depths.tolist(), sides)]
    rows = np.repeat(np.arange(owner.size), np.array([len(piece) for piece in pieces], dtype=int))
    panels = [panel for piece in pieces for panel in piece]
    return Mesh(rule, lengths.size, owner[rows], panels, start[rows], width[rows], beyond[rows])


def _inside(s: Scalar) -> float:
    """Where to mark a peak, or 0 for nowhere. Any mark grades the segment, which serves a peak at or near its end."""
    return 0 if not -0.5 < s < 1.5 else float(s) if 0 < s < 1 - 1e-15 else 0.5


def refine(
    mesh: Mesh,
    sample: Callable[[Mesh], Mapping[_K, Array]],
    judge: Callable[[Mesh, Mapping[_K, Array]], tuple[Mapping[_L, Array], Array]],
) -> dict[_L, Array]:
    """Split the rows that `judge` finds too coarse, until it finds none, and return its results for each integral.

    `sample` gives arrays of values on the rows of a mesh; one that it leaves out is 0. No row is sampled twice.
    """
    ar, data = mesh.rule.ar, sample(mesh)
    most = np.bincount(mesh.owner).max() * 8 + (_MAX_PANELS // 10 if isinstance(ar, Floats) else _MAX_PANELS)
    results: dict[_L, Array] = {}
    while True:
        progress.tick()
        found, coarse = judge(mesh, data)
        for key, values in found.items():
            results.setdefault(key, values)[mesh.owner] = values[mesh.owner]
        if not coarse.any():
            return results
        going = np.flatnonzero(np.isin(mesh.owner, mesh.owner[coarse]))
        pieces = [finer(mesh.panels[row]) if coarse[row] else (mesh.panels[row],) for row in going.tolist()]
        parents = np.repeat(going, [len(piece) for piece in pieces])
        mesh, fresh = mesh.take(parents, [panel for piece in pieces for panel in piece]), coarse[parents]
        children = mesh.take(np.flatnonzero(fresh))
        furthest = reach(mesh.rule, exact=is_exact(mesh.width)) - 20
        if any(min(abs(panel.low), abs(panel.high)) > furthest for panel in set(children.panels)):
            raise Unresolved("a law puts its weight on too many orders of magnitude; use simulate")
        if np.bincount(mesh.owner).max() > most or any(panel.low == panel.high for panel in children.panels):
            raise Unresolved("an integral doesn't settle; a law may have a kink or jump that it doesn't declare")
        new, old, merged = sample(children), data, {}
        for name in old.keys() | new.keys():
            merged[name] = old[name][parents] if name in old else ar.full((parents.size, mesh.rule.size), 0)
            merged[name][fresh] = new.get(name, ar.number(0))
        data = merged
