"""Failures, proof tests and repairs, one after another, in a batch of samples at once.

A *unit* is a repaired part, or a largest block without repair, which fails once, at a time from `trials.py`. In each
round every sample moves on to the next event of any of its units. Its k-th event always gets the same random number, so
a sample's history doesn't depend on how far it is followed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.terms import Component, Operator, Topology
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.repair.structure import nodes_with_repair
from drbd_dsl.simulation.draws import Draws
from drbd_dsl.simulation.paths import network_life
from drbd_dsl.simulation.plans import CELLS, Plan, SampledVote
from drbd_dsl.simulation.sampling import Stream
from drbd_dsl.simulation.trials import failure_times, to_float

SAME_TIME = 1 + 1e-12
"""Times within this factor are one instant, so that 3 × 0.1 and 0.3 are the same test."""
_ARRAYS_PER_UNIT = 4
"""A batch holds about this many floats for each unit of each sample."""


class System:
    """A model as its units and the static gates above them. The repaired parts are the first units."""

    def __init__(self, graph: Graph) -> None:
        with_repair = nodes_with_repair(graph)
        self._gates = sorted(node for node in with_repair if graph.operands[node])
        repaired = sorted(with_repair.difference(self._gates))
        needed = {graph.root, *(operand for gate in self._gates for operand in graph.operands[gate])}
        self.unrepaired = Plan(graph, sorted(needed - with_repair))
        self._units, self._root = [*repaired, *self.unrepaired.outputs], graph.root
        parts = [term for node in repaired if isinstance(term := graph.terms[node], Component)]
        self.parts = _Parts.of([(part.lifetime, part.repair) for part in parts if part.lifetime and part.repair])
        self.batch = max(4, min(self.unrepaired.batch, CELLS // (_ARRAYS_PER_UNIT * len(self._units))))

    def is_up(self, units: Array) -> Array:
        """For each sample, given a row for each unit of whether that is up."""
        up = dict(zip(self._units, units))
        for gate in self._gates:
            operands = [up[operand] for operand in self.unrepaired.operands[gate]]
            match self.unrepaired.rules[gate]:
                case SampledVote(k=k):
                    up[gate] = np.sum(operands, axis=0) >= k
                case Topology() as topology:
                    up[gate] = network_life(topology, operands, np.logical_and, np.logical_or)
                case operator:
                    up[gate] = np.logical_and(*operands) if operator is Operator.AND else np.logical_or(*operands)
        return np.asarray(up[self._root])


class _Parts(NamedTuple):
    """The repaired parts, as an array for each of their properties."""

    laws: list[Lifetime]
    """Those that aren't exponential, each once."""
    law: Array
    """For a new part: a position in `laws`, or −1 for an exponential life."""
    rate: Array
    """Of an exponential life."""
    mttr: Array
    first_test: Array
    interval: Array
    """NaN, like `first_test`, for a part whose failure shows at once."""
    first_law: Array | None = None
    """As `law`, for a first life, which may be that of a used part. A pickle of the second release has none."""

    @staticmethod
    def of(parts: Sequence[tuple[Lifetime, Maintenance]]) -> "_Parts":
        first, new = [law for law, _ in parts], [as_new(law) for law, _ in parts]
        others = dict.fromkeys(law for law in (*first, *new) if not isinstance(law, Exponential))
        position = {law: number for number, law in enumerate(others)}
        tests = [repair if isinstance(repair, ProofTest) else None for _, repair in parts]
        return _Parts(
            list(others),
            np.array([position.get(law, -1) for law in new], dtype=int),
            np.array([to_float(law.rate) if isinstance(law, Exponential) else math.nan for law in new]),
            np.array([math.nan if repair.mttr is None else to_float(repair.mttr) for _, repair in parts]),
            np.array([to_float(test.first) if test else math.nan for test in tests]),
            np.array([to_float(test.interval) if test else math.nan for test in tests]),
            np.array([position.get(law, -1) for law in first], dtype=int),
        )

    def lives(self, parts: Array, laws: Array, levels: Array) -> Array:
        """A life for each of these parts, from the position of its law and a standard exponential level."""
        found = levels / self.rate[parts]
        for position in np.unique(laws[laws >= 0]).tolist():
            found[laws == position] = _ages(self.laws[position], levels[laws == position])
        return np.asarray(found)

    def test_after(self, parts: Array, times: Array) -> Array:
        """The first test of each part that is later than its time. NaN for a part without tests."""
        first, interval = self.first_test[parts], self.interval[parts]
        return np.asarray(first + interval * np.maximum(0, np.floor((times * SAME_TIME - first) / interval) + 1))


def _ages(law: Lifetime, levels: Array) -> Array:
    """In floats, and from the law itself where its table has no piece."""
    ages = Draws((0,), 1).age(law, levels)
    if (unknown := np.isnan(ages)).any():
        exact = Draws((0,), 1, np.arange(1))
        with exact.ar.active():
            ages[unknown] = [to_float(age) for age in exact.age(law, levels[unknown])]
    return ages


class Samples:
    """The state of the samples that are still being followed. Use it with NumPy's warnings off."""

    def __init__(self, system: System, stream: Stream, size: int) -> None:
        self._system, self._size, self._repaired = system, size, system.parts.law.size
        self._rng = np.random.default_rng((*stream, 1))
        self.numbers, self.now = np.arange(size), np.zeros(size)
        """Which samples of the batch these are, and how far each has come."""
        shape = self._repaired, size
        self._due = np.concatenate([np.empty(shape), failure_times(system.unrepaired, stream, size)])
        """When each unit's next event is."""
        self._up = np.ones(self._due.shape, dtype=bool)
        self._will_fail = self._up.copy()
        """Whether that event is a failure. The other kind leaves it as good as new: a repair, or a test passed."""
        self._found = np.empty(shape)
        """When the coming failure of a repaired part will be known."""
        first_law = system.parts.law if system.parts.first_law is None else system.parts.first_law
        for part in range(self._repaired):
            parts = np.full(size, part)
            lives = system.parts.lives(parts, first_law[parts], self._rng.standard_exponential(size))
            self._start(parts, self.numbers, lives, system.parts.first_test[parts])
        self._look_ahead()

    def _look_ahead(self) -> None:
        self._next_unit = self._due.argmin(axis=0)
        self.until = self._due[self._next_unit, np.arange(self.now.size)]
        """The time of each sample's next event."""
        self.is_down = ~self._system.is_up(self._up)
        """Whether the system is down from now until then."""

    def may_last(self) -> Array:
        """Whether the units that never fail keep each sample up, whatever the others do."""
        never_fails = self._due == math.inf
        never_fails[: self._repaired] = (self._system.parts.rate == 0)[:, None]
        return self._system.is_up(never_fails)

    def advance(self, going: Array) -> None:
        """Drop the samples that aren't `going`, and take the others through their next event."""
        self.now, units = self.until[going], self._next_unit[going]
        if not going.all():
            self.numbers = self.numbers[going]
            state = self._due, self._up, self._will_fail, self._found
            self._due, self._up, self._will_fail, self._found = (rows.compress(going, axis=1) for rows in state)
        levels = self._rng.standard_exponential(self._size)[self.numbers]
        fails = self._will_fail[units, np.arange(units.size)]
        failing, renewed = np.flatnonzero(fails), np.flatnonzero(~fails)
        self._fail(units[failing], failing, levels[failing])
        parts, known = units[renewed], self._system.parts
        lives = known.lives(parts, known.law[parts], levels[renewed])
        self._start(parts, renewed, lives, known.test_after(parts, self.now[renewed]))
        self._look_ahead()

    def _fail(self, units: Array, samples: Array, levels: Array) -> None:
        self._up[units, samples] = self._will_fail[units, samples] = False
        self._due[units, samples] = math.inf
        is_repaired = units < self._repaired
        parts, samples = units[is_repaired], samples[is_repaired]
        self._due[parts, samples] = self._found[parts, samples] + levels[is_repaired] * self._system.parts.mttr[parts]

    def _start(self, parts: Array, samples: Array, lives: Array, next_tests: Array) -> None:
        """Start a life. A test that an exponential life passes changes nothing, so those are skipped."""
        known = self._system.parts
        failures = self.now[samples] + lives
        tests = np.where(known.law[parts] < 0, known.test_after(parts, failures), next_tests)
        self._up[parts, samples] = True
        self._will_fail[parts, samples] = ~(failures > tests * SAME_TIME)
        self._due[parts, samples] = np.fmin(failures, tests)
        self._found[parts, samples] = np.where(np.isnan(tests), failures, tests)
