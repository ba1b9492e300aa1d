"""A costly density as piecewise polynomials, with its integrals from either end."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from drbd_dsl.numerics.arithmetic import Array, Scalar, is_exact, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, refine
from drbd_dsl.numerics.chebyshev.basis import Series, antiderivative
from drbd_dsl.numerics.chebyshev.panels import locate


class Table:
    """Holds `density` over a one-sided mesh, each panel to a relative `tolerance` or to an absolute `floor` of mass."""

    def __init__(self, mesh: Mesh, density: Callable[[Array], Array], tolerance: Scalar, floor: Scalar) -> None:
        def sample(rows: Mesh) -> dict[None, Array]:
            x, _, slope = rows.nodes()
            return {None: density(x.ravel()).reshape(x.shape) * slope}

        def judge(rows: Mesh, data: Mapping[None, Array]) -> tuple[dict[None, Array], Array]:
            self._mesh, self._values = rows, data[None]
            return {}, rows.too_coarse(data[None], tolerance * data[None].min(axis=1) + floor)

        refine(mesh, sample, judge)
        self._rule = mesh.rule
        masses = self._values @ mesh.rule.weights
        self.mass = masses.sum()
        self._before = [0, *np.cumsum(masses)]
        self._after = [*np.cumsum(masses[::-1])[-2::-1], 0]
        self._coefficients = mesh.rule.coefficients(self._values)
        self._slacks = tolerance * self._values.min(axis=1) + floor
        self._series = self._expand(self._coefficients)

    def _expand(self, coefficients: Array) -> list[Series]:
        return [Series(self._rule.ar, row, slack) for row, slack in zip(coefficients, self._slacks)]

    @cached_property
    def _integrals(self) -> list[list[Series]]:
        mirrored = self._coefficients.copy()
        mirrored[:, 1::2] *= -1
        return [self._expand(antiderivative(c)) for c in (self._coefficients, mirrored)]

    def density(self, x: Array) -> Array:
        result = np.full(x.shape, self._rule.ar.number(math.nan))
        for row, index, z, pace in self._find(x):
            result[index] = abs(self._series[row].at(z)) * pace
        return result

    def masses(self, x: Array) -> tuple[Array, Array]:
        """The integral up to x, and from x on."""
        below, above = self._rule.ar.full(x.shape, 0), self._rule.ar.full(x.shape, 0)
        for row, index, z, _ in self._find(x):
            below[index] = abs(self._integrals[0][row].at(z)) * (z > 0) + self._before[row]
            above[index] = abs(self._integrals[1][row].at(1 - z)) + self._after[row]
        return below, above

    def _find(self, x: Array) -> list[tuple[int, Array, Array, Array]]:
        """For each row that holds some of x: which, their z, and dz/dx."""
        mesh, ar = self._mesh, self._rule.ar
        x = to_exact(x) if is_exact(mesh.width) else ar.convert(x)
        firsts = np.flatnonzero([panel.low == -math.inf for panel in mesh.panels]).tolist()
        segment = np.searchsorted(mesh.start[firsts], x, side="right") - 1
        found = []
        for number, (first, end) in enumerate(zip(firsts, [*firsts[1:], len(mesh.panels)])):
            index = np.flatnonzero(segment == number)
            if not index.size:
                continue
            width, panels = mesh.width[first], mesh.panels[first:end]
            used = x[index] - mesh.start[first] if number else x[index]
            if panels[0].is_plain:
                found.append((first, index, ar.convert(used / width), 1 / ar.convert(mesh.width[first : first + 1])))
                continue
            whole = 2 * width if panels[0].one_sided else width
            near, far = ar.convert(used), ar.convert(whole - used)
            y, pace = ar.log(near / far), 1 / near + 1 / far
            which = np.searchsorted([panel.high for panel in panels[:-1]], y.astype(float))
            for offset in np.unique(which).tolist():
                chosen = which == offset
                z, slope = locate(self._rule, panels[offset], y[chosen])
                found.append((first + offset, index[chosen], z, slope * pace[chosen]))
        return found
