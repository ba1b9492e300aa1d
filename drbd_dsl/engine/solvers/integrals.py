"""The general solver: a group's outcomes as nested integrals over the times of its failures, for any laws.

`stages` says what the weight of a state is. A failure multiplies it by the density of the failing leaf, and by the
survival of each leaf that stops mattering. Within a stage the weights are running integrals on one mesh. Where a
failure starts a new stage, the same question is asked again from each point of that mesh, as one `Batch`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.batch import Batch
from drbd_dsl.engine.solvers.breakpoints import Breakpoints
from drbd_dsl.engine.solvers.remainders import remaining
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Input, Laws
from drbd_dsl.engine.solvers.stages import Odds, Stages
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Array, exact_array, log_exact, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Mesh, mesh_over, refine
from drbd_dsl.numerics.exact import fraction_of

_K = TypeVar("_K")
_Result: TypeAlias = int | Change
"""What is being integrated for: an outcome, or a change of outcome."""
_Speeds: TypeAlias = dict[int, mpq]
_TITLE = "integrating over the order of failures"
_INNER_SHARE = 16
"""At each point an inner integral gets this fraction of the floor, so that their errors leave room for the outer's."""


class _Landmarks(NamedTuple):
    """What a first mesh must know of the laws of a group's leaves."""

    kinks: Breakpoints
    peaks: Breakpoints
    log_scales: list[float]
    """For each leaf, the shortest time over which its law changes, at its top speed."""
    smooth: bool


class NestedIntegrals(GroupSolver):
    method = "quadrature over the order of failures"
    integrates = True

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.outcomes, self.states, self.dimensions = stages.outcomes, len(stages.order), stages.dimensions
        self._top_speeds = [mpq(1)] * len(stages.leaves)
        for transitions in stages.transitions.values():
            for leaf, speed in transitions.speeds.items():
                self._top_speeds[leaf] = max(self._top_speeds[leaf], speed)
        self.inputs = list(map(Input, stages.leaves, self._top_speeds))[1:]
        self._landmarks: _Landmarks | None = None

    def rates(self) -> Iterable[mpq]:
        return self.stages.pace_speeds

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        landmarks = self._landmarks_from(traits_of)

        def times(breakpoints: Breakpoints) -> tuple[Fraction, ...]:
            return tuple(map(fraction_of, breakpoints.overall()))

        return Traits(
            min(landmarks.log_scales), times(landmarks.kinks), times(landmarks.peaks), smooth=landmarks.smooth
        )

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        found = self._integrate(laws, times, floor, densities=False)
        return {result: values for result, values in found.items() if isinstance(result, int)}

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        found = self._integrate(laws, times, floor / laws.accuracy.ar.convert(times), densities=True)
        return {result: values for result, values in found.items() if isinstance(result, Change)}

    def _landmarks_from(self, traits_of: Callable[[Module], Traits]) -> _Landmarks:
        if self._landmarks is None:
            traits = [traits_of(leaf) for leaf in self.stages.leaves]
            self._landmarks = _Landmarks(
                kinks=Breakpoints(self.stages, {n: [mpq(age) for age in t.kinks] for n, t in enumerate(traits)}),
                peaks=Breakpoints(self.stages, {n: [mpq(age) for age in t.peaks] for n, t in enumerate(traits)}),
                log_scales=[t.log_scale - log_exact(speed) for t, speed in zip(traits, self._top_speeds)],
                smooth=all(t.smooth for t in traits),
            )
        return self._landmarks

    def _integrate(self, laws: Laws, times: Array, floor: Array, *, densities: bool) -> dict[_Result, Array]:
        stages, accuracy, ar = self.stages, laws.accuracy, laws.accuracy.ar

        def read(batch: Batch, index: int, ages: Array) -> Reading:
            leaf = stages.leaves[index]
            if leaf.remainder:
                return remaining(leaf.remainder, accuracy, ages, batch.age(index + 1)[: ages.size])
            return laws.read(leaf, ages)

        def at_zero(index: int) -> tuple[Array, Array]:
            alive, dead = laws.read(stages.leaves[index], exact_array([0])).tails
            return alive, dead

        has_kinks = any(laws.traits(leaf).kinks for leaf in stages.leaves)  # which side of one needs exact times
        batch = Batch(ar, read, to_exact(times) if has_kinks else ar.convert(times))
        weights = {state: ar.full(times.shape, 1) * weight for state, weight in stages.start_weights(at_zero).items()}
        integrator = _Integrator(stages, self._landmarks_from(laws.traits), accuracy, densities)
        return integrator.solve(weights, batch, floor)


def _add(total: dict[_K, Array], key: _K, values: Array) -> None:
    total[key] = total[key] + values if key in total else values


class _Entry(NamedTuple):
    """States that agree on the speeds, so that one sweep can follow them all, and their weights at its start."""

    speeds: _Speeds
    weights: dict[int, Array]


class _Chunk(NamedTuple):
    """Some problems of a batch, and how long their stage lasts: to the end, or until the fixed lives `due` end."""

    problems: Array
    due: frozenset[int]
    span: Array


class _Integrator:
    """Gives the chance of each outcome, or with `densities` the density of each change of outcome."""

    def __init__(self, stages: Stages, landmarks: _Landmarks, accuracy: Accuracy, densities: bool) -> None:
        self.stages, self.landmarks, self.accuracy, self.ar = stages, landmarks, accuracy, accuracy.ar
        self._densities = densities

    def solve(self, weights: Mapping[int, Array | None], batch: Batch, floor: Array) -> dict[_Result, Array]:
        """The results at the end of each problem, from these states at its start. A weight of None is 1."""
        found: dict[_Result, Array] = {}
        entries: list[_Entry] = []
        for state, weight in weights.items():
            speeds = self.stages.transitions[state].speeds
            if self.stages.transitions[state].settled:
                self._finish(found, state, weight, batch)
                continue
            fitting = (entry for entry in entries if all(entry.speeds.get(n, v) == v for n, v in speeds.items()))
            if (entry := next(fitting, None)) is None:
                entries.append(entry := _Entry({}, {}))
            entry.speeds.update(speeds)
            entry.weights[state] = self.ar.full(batch.size, 1) if weight is None else weight
        for entry in entries:
            for result, values in self._in_chunks(entry, batch, floor).items():
                _add(found, result, values)
        return found

    def _in_chunks(self, entry: _Entry, batch: Batch, floor: Array) -> dict[_Result, Array]:
        found: dict[_Result, Array] = {}
        chunks = list(self._chunks(entry.speeds, batch))
        with progress.task(_TITLE, len(chunks)) as work:
            for chunk in chunks:
                index = chunk.problems
                chosen = _Entry(entry.speeds, {state: weight[index] for state, weight in entry.weights.items()})
                for result, values in self._stage(chosen, batch.take(index), floor[index], chunk).items():
                    if result not in found:
                        found[result] = self.ar.full(batch.size, 0)
                    found[result][index] = values
                work.advance()
        return found

    def _chunks(self, speeds: _Speeds, batch: Batch) -> Iterator[_Chunk]:
        """The problems, sorted by which fixed lives end first in them, in chunks that fit in memory."""
        fixed = {n: life for n, life in self.stages.fixed.items() if speeds.get(n) and n in self.stages.watched}
        ends = {leaf: (life - batch.age(leaf)) / speeds[leaf] for leaf, life in fixed.items()}
        span = reduce(np.minimum, ends.values(), batch.length)
        masks = sum(((end == span).astype(object) << leaf for leaf, end in ends.items()), np.zeros(batch.size, int))
        for mask in sorted(set(masks.tolist())) if ends else [0]:
            problems, due = np.flatnonzero(masks == mask), frozenset(leaf for leaf in ends if mask >> leaf & 1)
            for first in range(0, problems.size, self.accuracy.batch_size):
                some = problems[first : first + self.accuracy.batch_size]
                yield _Chunk(some, due, span[some])

    def _stage(self, entry: _Entry, batch: Batch, floor: Array, chunk: _Chunk) -> dict[_Result, Array]:
        """Follow the states that keep these speeds through the stage, and then go on past its deadline, if any."""
        beyond = batch.length - chunk.span if chunk.due else None
        weights, found = _Sweep(self, entry, batch, floor, beyond).run(chunk.span)
        if beyond is None:
            for state, weight in weights.items():
                self._finish(found, state, weight, batch)
            return found
        later = batch.later(np.arange(batch.size), chunk.span, beyond, entry.speeds)
        onward: dict[int, Array] = {}
        for state, weight in weights.items():
            transitions = self.stages.transitions[state]
            to = transitions.deadlines.get(chunk.due.intersection(transitions.speeds), state)
            _add(onward, to, reduce(mul, self.survivals(state, to, chunk.due, later), weight))
        for result, values in self.solve(onward, later, floor).items():
            _add(found, result, values)
        return found

    def survivals(self, state: int, to: int, failing: Iterable[int], batch: Batch) -> list[Array]:
        """The reliabilities of the watched leaves that stop mattering when some others fail."""
        dropped = self.stages.dropped(state, to, set(failing))
        return [batch.reading(leaf).sf for leaf in dropped if leaf not in self.stages.fixed]

    def _finish(self, found: dict[_Result, Array], state: int, weight: Array | None, batch: Batch) -> None:
        """Add what a state gives at the end. Unless it is settled, that is for no watched leaf failing till then."""
        stages, speeds, leaves = self.stages, self.stages.transitions[state].speeds, self.stages.live(state)

        def add(result: _Result, share: Array | int, factor: Array | None) -> None:
            values = share if factor is None else factor * share
            _add(found, result, self.ar.full(batch.size, values) if isinstance(values, int) else values)

        if not self._densities:
            for outcome, share in stages.final_outcomes(
                state, {n: self._odds(state, n, batch) for n in leaves}
            ).items():
                add(outcome, share, weight)
            return
        for leaf in leaves:
            if speeds[leaf] and not stages.leaves[leaf].inert and stages.is_pivotal(state, leaf):
                rate = _scaled(batch.reading(leaf, speeds[leaf]).pdf, speeds[leaf], batch)
                others = {n: self._odds(state, n, batch) for n in leaves if n != leaf}
                for change, share in stages.final_changes(state, leaf, others).items():
                    add(change, share, rate if weight is None else rate * weight)

    def _odds(self, state: int, leaf: int, batch: Batch) -> Odds[Array]:
        """A watched leaf is known to work at the start of the batch, and the others are not."""
        transitions = self.stages.transitions[state]
        end = batch.reading(leaf, transitions.speeds[leaf])
        if leaf not in self.stages.watched:
            return Odds(end.sf, end.cdf)
        if not transitions.settled or not transitions.speeds[leaf]:
            return Odds(end.sf, 0, end.sf)
        start = batch.reading(leaf)
        return Odds(end.sf, self.accuracy.between(start, end, batch.length), start.sf)


def _scaled(values: Array, speed: mpq, batch: Batch) -> Array:
    return values if speed == 1 else np.asarray(values * batch.ar.number(speed))


def _first_failure(leaves: list[int], rates: Mapping[int, Array], points: Batch) -> Array:
    """The rate at which one of these leaves fails while the others work."""
    rate, alive = rates[leaves[0]], None
    for earlier, leaf in pairwise(leaves):
        alive = points.reading(earlier).sf if alive is None else alive * points.reading(earlier).sf
        rate = rate * points.reading(leaf).sf + alive * rates[leaf]
    return rate


class _Sink(NamedTuple):
    """Where weight flows to in a sweep: a state of the same stage, or out of the stage into a result."""

    state: int | None = None
    result: _Result = 0


class _Flow(NamedTuple):
    source: int
    sink: _Sink


class _Sweep:
    """One stage of one chunk of problems, integrated on a mesh that is refined until every flow is resolved."""

    def __init__(
        self, integrator: _Integrator, entry: _Entry, batch: Batch, floor: Array, beyond: Array | None
    ) -> None:
        """`beyond` is the time that is left after the stage, if a deadline ends it early."""
        self._integrator, self._stages, self._entry = integrator, integrator.stages, entry
        self._batch, self._floor, self._beyond = batch, floor, beyond
        self._states = []
        """Those of the stage, each before all that it leads to."""
        stages, reached = self._stages, set(entry.weights)
        for state in reversed(stages.order):
            if state in reached:
                self._states.append(state)
                reached.update(to for to in stages.transitions[state].failures.values() if stages.stays(state, to))

    def run(self, span: Array) -> tuple[dict[int, Array], dict[_Result, Array]]:
        """The weight of each state at the end of the span, and what has left the stage for each result."""
        landmarks, entry = self._integrator.landmarks, self._entry
        totals: dict[_Sink, Array] = {}
        if any(self._stages.transitions[state].failures for state in self._states):
            kinks, peaks = (
                [self._batch.value(form) for form in set().union(*map(breakpoints.cuts, entry.weights))]
                for breakpoints in (landmarks.kinks, landmarks.peaks)
            )
            scale = min(landmarks.log_scales[leaf] for leaf in entry.speeds)
            mesh = mesh_over(self._integrator.accuracy.rule, span, scale, kinks, peaks, smooth=landmarks.smooth)
            totals = refine(mesh, self._sample, self._judge) if mesh.panels else {}
        weights = entry.weights | {sink.state: values for sink, values in totals.items() if sink.state is not None}
        return weights, {sink.result: values for sink, values in totals.items() if sink.state is None}

    def _sample(self, mesh: Mesh) -> dict[_Flow, Array]:
        """At the points of a mesh, the rate at which a unit of each state's weight flows to each sink."""
        integrator, stages, speeds = self._integrator, self._stages, self._entry.speeds
        elapsed, left, slope = mesh.nodes()
        if self._beyond is not None:
            left = left + self._beyond[mesh.owner, None]
        owner = np.repeat(mesh.owner, slope.shape[1])
        points = self._batch.later(owner, elapsed.ravel(), left.ravel(), speeds)
        rates: dict[int, Array] = {}
        flows: dict[_Flow, Array] = {}
        exits: dict[int, dict[int, Array]] = {}
        for state in self._states:
            causes: dict[int, list[int]] = {}
            for leaf, to in stages.transitions[state].failures.items():
                causes.setdefault(to, []).append(leaf)
                if leaf not in rates:
                    rates[leaf] = _scaled(points.reading(leaf).pdf * slope.ravel(), speeds[leaf], points)
            for to, leaves in causes.items():
                flow = reduce(
                    mul, integrator.survivals(state, to, leaves, points), _first_failure(leaves, rates, points)
                )
                if stages.stays(state, to):
                    _add(flows, _Flow(state, _Sink(state=to)), flow)
                else:
                    _add(exits.setdefault(to, {}), state, flow)
        with progress.task(_TITLE, sum(not stages.transitions[to].settled for to in exits)) as work:
            for to, sources in exits.items():
                floor, is_integral = self._floor[owner], not stages.transitions[to].settled
                if is_integral:  # an inner error counts only as much as the flow that it scales
                    floor = floor / (_INNER_SHARE * (sum(sources.values()) + integrator.accuracy.floor))
                for result, values in integrator.solve({to: None}, points, floor).items():
                    for state, flow in sources.items():
                        _add(flows, _Flow(state, _Sink(result=result)), flow * values)
                work.advance(is_integral)
        return {flow: values.reshape(slope.shape) for flow, values in flows.items()}

    def _judge(self, mesh: Mesh, flows: Mapping[_Flow, Array]) -> tuple[dict[_Sink, Array], Array]:
        """What has reached each sink by the end, and which panels are too coarse for that to be trusted."""
        accuracy, entered = self._integrator.accuracy, self._entry.weights
        onward: dict[int, list[_Flow]] = {}
        for flow in flows:
            onward.setdefault(flow.source, []).append(flow)
        inflows: dict[_Sink, Array] = {}
        totals: dict[_Sink, Array] = {}
        coarse = np.zeros(mesh.owner.size, dtype=bool)
        for state in self._states:
            initial = entered[state] if state in entered else accuracy.ar.full(mesh.size, 0)
            if (inflow := inflows.pop(_Sink(state), None)) is not None:
                weight, totals[_Sink(state)] = mesh.running(inflow, initial)
                # A weight must be right where it is least, as what follows may favour early failures.
                coarse |= mesh.too_coarse(inflow, accuracy.tolerance * abs(weight[:, 0]) + accuracy.floor)
                weight = abs(weight)
            else:
                weight = initial[mesh.owner, None]
            is_one = (weight == 1).all()
            for flow in onward.get(state, ()):
                _add(inflows, flow.sink, flows[flow] if is_one else flows[flow] * weight)
        for sink, inflow in inflows.items():
            totals[sink] = mesh.totals(inflow)
            coarse |= mesh.too_coarse(inflow, (accuracy.tolerance * totals[sink] + self._floor)[mesh.owner])
        return totals, coarse
