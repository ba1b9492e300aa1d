"""The numbers for a group's stages.

A state's *weight* is the chance of the failures that lead to it, leaving out the survival of the leaves that still
matter. An edge multiplies it by the failing leaf's density, and by the survival of each leaf that stops mattering.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.solvers.batch import Batch
from drbd_dsl.engine.solvers.breakpoints import Features
from drbd_dsl.engine.solvers.effort import Effort
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.engine.states.residuals import NEVER, NOW, members
from drbd_dsl.numerics.arithmetic import Array, Scalar
from drbd_dsl.numerics.quadrature.adaptive import Mesh, mesh_over, refine

_K = TypeVar("_K")
Channels: TypeAlias = dict[int, Array]
"""As in `Chain`."""
_Speeds: TypeAlias = dict[int, mpq]
_STATE, _CHANNEL = 0, 1
_SHARE = 16
"""An inner integral gets this fraction of the floor at each point."""


class Layout(NamedTuple):
    stages: Stages
    kinks: Features
    peaks: Features
    log_scales: list[float]
    smooth: bool


def _add(total: dict[_K, Array], key: _K, values: Array) -> None:
    total[key] = total[key] + values if key in total else values


class Integrals:
    """Gives the chance of each outcome, or with `flux` the density of each change of outcome."""

    def __init__(self, layout: Layout, effort: Effort, flux: bool) -> None:
        self.layout, self.effort, self.flux = layout, effort, flux
        self.stages, self.automaton, self.ar = layout.stages, layout.stages.automaton, effort.ar

    def solve(self, weights: Mapping[int, Array | None], batch: Batch, floor: Array) -> Channels:
        """The channels at the end of each problem, from these states at its start. A weight of None is 1."""
        found: Channels = {}
        alike: list[tuple[_Speeds, dict[int, Array]]] = []
        for state, weight in weights.items():
            stage = self.stages.stages[state]
            if stage.settled:
                self._finish(found, state, weight, batch)
                continue
            fits = (pair for pair in alike if all(pair[0].get(n, v) == v for n, v in stage.speeds.items()))
            if (pair := next(fits, None)) is None:
                alike.append(pair := ({}, {}))
            pair[0].update(stage.speeds)
            pair[1][state] = self.ar.full(batch.size, 1) if weight is None else weight
        for speeds, entries in alike:
            sums: Channels = {}
            for index, due, span in self._deadlines(speeds, batch):
                chosen = {state: weight[index] for state, weight in entries.items()}
                for channel, values in self._stage(chosen, speeds, batch.take(index), floor[index], due, span).items():
                    if channel not in sums:
                        sums[channel] = self.ar.full(batch.size, 0)
                    sums[channel][index] = values
            for channel, values in sums.items():
                _add(found, channel, values)
        return found

    def _deadlines(self, speeds: _Speeds, batch: Batch) -> Iterator[tuple[Array, int, Array]]:
        """Chunks of problems, with the set of fixed lives that end first in them, if any do, and when."""
        watched = (n for n in self.stages.fixed if speeds.get(n) and self.stages.watched >> n & 1)
        ends = {leaf: (self.stages.fixed[leaf] - batch.age(leaf)) / speeds[leaf] for leaf in watched}
        span = reduce(np.minimum, ends.values(), batch.length)
        dues = sum(((end == span).astype(object) << leaf for leaf, end in ends.items()), np.zeros(batch.size, int))
        for due in sorted(set(dues.tolist())) if ends else [0]:
            index = np.flatnonzero(dues == due)
            for first in range(0, index.size, self.effort.batch):
                chunk = index[first : first + self.effort.batch]
                yield chunk, due, span[chunk]

    def _stage(
        self, entries: dict[int, Array], speeds: _Speeds, batch: Batch, floor: Array, due: int, span: Array
    ) -> Channels:
        """Follow the states that keep these speeds for `span`, and then go on past the deadline, if there is one."""
        sweep = _Sweep(self, entries, speeds, batch, floor, batch.length - span if due else None)
        results = sweep.run(span)
        found = {channel: values for (kind, channel), values in results.items() if kind == _CHANNEL}
        weights = {state: values for (kind, state), values in results.items() if kind == _STATE}
        if not due:
            for state, weight in weights.items():
                self._finish(found, state, weight, batch)
            return found
        later = batch.later(np.arange(batch.size), span, batch.length - span, speeds)
        onward: dict[int, Array] = {}
        for state, weight in weights.items():
            to = self.stages.stages[state].deadlines.get(due & self.automaton.live[state], state)
            _add(onward, to, reduce(mul, self.survivals(state, to, due, later), weight))
        for channel, values in self.solve(onward, later, floor).items():
            _add(found, channel, values)
        return found

    def survivals(self, state: int, to: int, failing: int, batch: Batch) -> list[Array]:
        """Of the watched leaves that stop mattering on an edge."""
        dropped = self.automaton.live[state] & ~self.automaton.live[to] & ~failing & self.stages.watched
        return [batch.reading(leaf).sf for leaf in members(dropped) if leaf not in self.stages.fixed]

    def _finish(self, found: Channels, state: int, weight: Array | None, batch: Batch) -> None:
        """Add what a state gives at the end. Unless it is settled, that is for no watched leaf failing till then."""
        stages, terms, stage = self.stages, self.automaton.terms, self.stages.stages[state]
        roots, held = self.automaton.states[state][0], 0 if stage.settled else stages.watched
        leaves = members(self.automaton.live[state] & ~stages.stopwatches)

        def odds(leaf: int) -> tuple[Scalar, Scalar, Scalar]:
            speed = stage.speeds[leaf]
            end = batch.reading(leaf, speed)
            if not stages.watched >> leaf & 1:
                return end.sf, end.cdf, None
            if held or not speed:
                return end.sf, 0, end.sf
            return end.sf, self.effort.between(batch.reading(leaf), end, batch.length), batch.reading(leaf).sf

        cases: list[tuple[int | None, tuple[int, ...], Array | None]] = [(None, roots, weight)]
        if self.flux:
            cases = []
            for leaf in leaves:
                both = (terms.replace(roots, 1 << leaf, by) for by in (NEVER, NOW))
                before, after = (terms.replace(side, held, NEVER) for side in both)
                if before != after and stage.speeds[leaf] and not stages.leaves[leaf].inert:
                    rate = _scaled(batch.reading(leaf, stage.speeds[leaf]).pdf, stage.speeds[leaf], batch)
                    cases.append((leaf, before + after, rate if weight is None else rate * weight))
        for failing, left, factor in cases:
            others = {leaf: odds(leaf) for leaf in leaves if leaf != failing}
            for channel, share in stages.spread(terms.replace(left, held, NEVER), others).items():
                if not self.flux or channel >> stages.width != channel & ~(-1 << stages.width):
                    values = share if factor is None else factor * share
                    _add(found, channel, self.ar.full(batch.size, values) if isinstance(values, int) else values)


def _scaled(values: Array, speed: mpq, batch: Batch) -> Array:
    return values if speed == 1 else np.asarray(values * batch.ar.number(speed))


def _first(leaves: list[int], rates: Mapping[int, Array], points: Batch) -> Array:
    """The rate at which one of these leaves fails while the others work."""
    rate, alive = rates[leaves[0]], None
    for earlier, leaf in pairwise(leaves):
        alive = points.reading(earlier).sf if alive is None else alive * points.reading(earlier).sf
        rate = rate * points.reading(leaf).sf + alive * rates[leaf]
    return rate


class _Sweep:
    """One stage of one chunk of problems."""

    def __init__(
        self,
        integrals: Integrals,
        entries: dict[int, Array],
        speeds: _Speeds,
        batch: Batch,
        floor: Array,
        beyond: Array | None,
    ) -> None:
        self.integrals, self.entries, self.speeds = integrals, entries, speeds
        self.batch, self.floor, self.beyond = batch, floor, beyond
        stages = integrals.stages
        reached = set(entries)
        self.states = []
        for state in reversed(stages.order):
            if state in reached:
                self.states.append(state)
                reached.update(to for _, to in stages.stages[state].steps if stages.stays(state, to))

    def run(self, span: Array) -> dict[tuple[int, int], Array]:
        """The weight of each state at the end of the span, and what has left the stage for each channel."""
        layout, entered = self.integrals.layout, {(_STATE, state): w for state, w in self.entries.items()}
        if not any(layout.stages.stages[state].steps for state in self.states):
            return entered
        kinks, peaks = (
            [self.batch.value(form) for form in set().union(*map(features.cuts, self.entries))]
            for features in (layout.kinks, layout.peaks)
        )
        scale = min(layout.log_scales[leaf] for leaf in self.speeds)
        mesh = mesh_over(self.integrals.effort.rule, span, scale, kinks, peaks, smooth=layout.smooth)
        return entered | refine(mesh, self.sample, self.judge) if mesh.panels else entered

    def sample(self, mesh: Mesh) -> dict[tuple[int, int, int], Array]:
        """For each state, the rate at which a unit of its weight flows to each state of the stage, and channel."""
        integrals, stages = self.integrals, self.integrals.stages
        elapsed, left, slope = mesh.nodes()
        if self.beyond is not None:
            left = left + self.beyond[mesh.owner, None]
        owner = np.repeat(mesh.owner, slope.shape[1])
        points = self.batch.later(owner, elapsed.ravel(), left.ravel(), self.speeds)
        rates: dict[int, Array] = {}
        flows: dict[tuple[int, int, int], Array] = {}
        exits: dict[int, dict[int, Array]] = {}
        for state in self.states:
            causes: dict[int, list[int]] = {}
            for leaf, to in stages.stages[state].steps:
                causes.setdefault(to, []).append(leaf)
                if leaf not in rates:
                    rates[leaf] = _scaled(points.reading(leaf).pdf * slope.ravel(), self.speeds[leaf], points)
            for to, leaves in causes.items():
                flow = reduce(
                    mul,
                    integrals.survivals(state, to, sum(1 << n for n in leaves), points),
                    _first(leaves, rates, points),
                )
                if stages.stays(state, to):
                    _add(flows, (state, _STATE, to), flow)
                else:
                    _add(exits.setdefault(to, {}), state, flow)
        for to, sources in exits.items():
            floor = self.floor[owner]
            if not stages.stages[to].settled:
                floor = floor / (_SHARE * (sum(sources.values()) + integrals.effort.floor))
            for channel, values in integrals.solve({to: None}, points, floor).items():
                for state, flow in sources.items():
                    _add(flows, (state, _CHANNEL, channel), flow * values)
        return {key: values.reshape(slope.shape) for key, values in flows.items()}

    def judge(
        self, mesh: Mesh, flows: Mapping[tuple[int, int, int], Array]
    ) -> tuple[dict[tuple[int, int], Array], Array]:
        effort = self.integrals.effort
        onward: dict[int, list[tuple[int, int, int]]] = {}
        for key in sorted(flows):
            onward.setdefault(key[0], []).append(key)
        inflows: dict[tuple[int, int], Array] = {}
        results: dict[tuple[int, int], Array] = {}
        coarse = np.zeros(mesh.owner.size, dtype=bool)
        for state in self.states:
            initial = self.entries[state] if state in self.entries else effort.ar.full(mesh.size, 0)
            if (_STATE, state) in inflows:
                inflow = inflows.pop((_STATE, state))
                weight, results[_STATE, state] = mesh.running(inflow, initial)
                # A weight must be right where it is least, as what follows may favour early failures.
                coarse |= mesh.too_coarse(inflow, effort.tolerance * abs(weight[:, 0]) + effort.floor)
                weight = abs(weight)
            else:
                weight = initial[mesh.owner, None]
            is_one = (weight == 1).all()
            for key in onward.get(state, ()):
                _add(inflows, key[1:], flows[key] if is_one else flows[key] * weight)
        for name, inflow in inflows.items():
            results[name] = mesh.totals(inflow)
            coarse |= mesh.too_coarse(inflow, (effort.tolerance * results[name] + self.floor)[mesh.owner])
        return results, coarse
